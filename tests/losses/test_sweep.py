"""The table that `branch` hands to the regression, and the surrogates made from it."""

from dataclasses import replace

import numpy as np
import pytest

import symdispatch as sd
from losses_support import is_feasible, random_fleet, with_losses
from support import fleet_of, loads_to_try, quadratic_fleet
from symdispatch.checks.bounds import relative_gap
from symdispatch.fleet import Losses
from symdispatch.solvers import make_solver


def assert_optimal(surrogate, count=60):
    fleet, loads = surrogate.fleet, loads_to_try(surrogate, count)
    assert is_feasible(fleet, surrogate(loads), loads, balance=2e-9).all()
    optimum = fleet.cost(make_solver(fleet).dispatch(loads[:count]))
    assert relative_gap(fleet, surrogate.cost(loads[:count]), optimum).max() < 1e-5


def test_the_table_has_exact_ends_kinks_and_jumps():
    fleet = sd.read_fleet("zones6")
    solver = make_solver(fleet)
    loads, outputs = solver.sweep()
    assert (np.diff(loads) > 0).all()
    assert np.isin(fleet.feasible_loads, loads).all()
    assert is_feasible(fleet, outputs, loads).all()
    assert np.array_equal(outputs, solver.sweep()[1])

    moves = np.diff(outputs, axis=0)
    jumps = np.nextafter(loads[:-1], np.inf) == loads[1:]
    assert jumps.sum() > 5
    assert (jumps == (np.abs(moves).max(axis=1) > 2 * np.diff(loads))).all()
    # The same units move for 13 steps or more at a time, and the others do not stir by a bit.
    changes = np.flatnonzero(np.diff(moves != 0, axis=0).any(axis=1)) + 1
    for steps in np.split(np.arange(len(moves)), changes):
        assert len(steps) > 12 or jumps[steps].all()
    # Each side of a jump is the cheaper one just beside it.
    for rows, beside in ((np.flatnonzero(jumps), -0.1), (np.flatnonzero(jumps) + 1, 0.1)):
        assert solver.dispatch(loads[rows] + beside) == pytest.approx(outputs[rows], abs=0.2)


@pytest.mark.parametrize("seed", range(16))
def test_random_fleets_build(seed):
    assert_optimal(sd.build(random_fleet(seed)))


def test_a_regime_far_narrower_than_any_grid_is_found():
    dear = {"p_min": 0, "p_max": 100, "cost": [0, 30]}
    narrow = {"p_min": 41.3, "p_max": 41.301, "cost": [0, 10]}
    block = {"p_min": 41.302, "p_max": 41.302, "cost": [0, 5]}
    losses = Losses((1e-4 * np.eye(3)).tolist())
    fleet = fleet_of(dear, narrow, block, losses=losses).operated(allow_off=True)
    load = fleet.served([0, 41.3005, 0])
    assert sd.build(fleet)(load) == pytest.approx([0, 41.3005, 0], abs=1e-6)


def test_a_cost_that_drops_between_fuels_is_a_jump_though_outputs_do_not_jump():
    fuels = [{"p_max": 40, "cost": [50, 5]}, {"p_max": 90, "cost": [20, 5]}]
    units = {"p_min": 0, "p_max": 90, "fuels": fuels}, {"p_min": 10, "p_max": 50, "cost": [0, 20]}
    fleet = fleet_of(*units, losses=Losses([[1e-4, 0], [0, 2e-4]]))
    border = fleet.served([40, 10])
    costs = sd.build(fleet).cost(border + np.array([-1e-6, 0, 1e-6, 0.1]))
    assert costs == pytest.approx([450, 420, 420, 420.504], abs=1e-3)


@pytest.mark.parametrize("size", [1e6, 1e-3])
def test_the_unit_of_power_does_not_matter(size):
    fleet = sd.read_fleet("zones6")
    units = [
        sd.Unit(
            unit.name,
            unit.p_min * size,
            unit.p_max * size,
            cost=np.divide(unit.cost, [1, size, size**2]),
            zones=np.multiply(unit.zones, size).tolist(),
        )
        for unit in fleet.units
    ]
    scaled = replace(fleet, units=units, losses=replace(fleet.losses, base=100 * size))
    surrogate = sd.build(scaled)
    assert surrogate.cost(1263 * size) == pytest.approx(15449.90, abs=0.01)
    assert sd.solve(scaled, 1263 * size, "scip").cost == pytest.approx(15449.90, abs=0.01)
    assert_optimal(surrogate)


@pytest.mark.parametrize("skew", [0.0, 1.0])
def test_linear_costs_build(skew):
    assert_optimal(sd.build(with_losses(sd.read_fleet("thermal10"), skew=skew)))


def test_forty_convex_units_build():
    assert_optimal(sd.build(with_losses(quadratic_fleet(40), skew=0.3)))


def test_engines_that_may_stop_keep_their_reserve():
    surrogate = sd.build(sd.read_fleet("engines10"), allow_off=True, reserve=3)
    assert_optimal(surrogate, 20)
    # At a jump, the cheaper choice of units misses the reserve by rounding alone.
    loads = loads_to_try(surrogate, 0)[::5]
    assert is_feasible(surrogate.fleet, make_solver(surrogate.fleet).dispatch(loads), loads).all()
    assert sd.validate(surrogate, [5, 14, 26]).passed
    assert 0 < surrogate.fleet.running(surrogate(5)).sum() < 4
