"""The certificate's cost gap with losses: proved, sampled, and facing a solver that is wrong."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

import symdispatch as sd
from losses_support import brute_force, is_feasible, random_convex_fleet, random_fleet, with_losses
from support import fleet_of, quadratic_fleet
from symdispatch.base.errors import SurrogateError
from symdispatch.checks import shortcomings
from symdispatch.checks.bounds import relative_gap
from symdispatch.checks.proofs import sampled_gap
from symdispatch.checks.proofs.dual_gap import DualBound
from symdispatch.fleet import Losses
from symdispatch.fleet.loads import nearest_loads, random_loads
from symdispatch.solvers import make_solver
from symdispatch.solvers.losses.branch import BranchAndBound
from symdispatch.solvers.losses.smooth_fleet import SmoothFleet
from symdispatch.stages import build_with_table, certified

ZONES = with_losses(
    fleet_of(
        {"p_min": 100, "p_max": 500, "cost": [240, 7, 0.007], "zones": [[210, 240]]},
        {"p_min": 50, "p_max": 200, "cost": [200, 10, 0.0095], "zones": [[90, 110]]},
        {"p_min": 80, "p_max": 300, "cost": [220, 8.5, 0.009]},
    )
)
FLEETS = {"convex": with_losses(quadratic_fleet(5)), "zones": ZONES}
VALVES = fleet_of(
    {"p_min": 153, "p_max": 403, "cost": [124.5, 12.57, 0.009834], "valve": [52.31, 0.06744]},
    {"p_min": 52, "p_max": 424, "cost": [552.8, 11.43, 0.003153], "valve": [283.9, 0.07774]},
    {"p_min": 125, "p_max": 276, "cost": [359.7, 12.93, 0.006376], "valve": [71.11, 0.0702]},
    losses=Losses(
        [
            [4.008e-05, 7.259e-07, -8.377e-06],
            [7.259e-07, 3.573e-05, -2.666e-07],
            [-8.377e-06, -2.666e-07, 3.753e-05],
        ]
    ),
)


def gaps_against(solver, surrogate, loads):
    fleet = surrogate.fleet
    optimum = fleet.cost(make_solver(fleet, solver).dispatch(loads))
    return relative_gap(fleet, surrogate.cost(loads), optimum)


def mispriced(fleet):
    """The same limits and losses, with the middle unit a fifth dearer."""
    units = list(fleet.units)
    middle = len(units) // 2
    units[middle] = replace(units[middle], cost=np.multiply(units[middle].cost, 1.2))
    return replace(fleet, units=units)


@pytest.mark.parametrize("seed", range(8))
def test_a_proved_gap_covers_what_scip_finds(seed):
    fleet = random_convex_fleet(seed)
    fine = sd.build(fleet).certificate
    assert fine.proved or not DualBound(fleet).convex
    assert fine.max_cost_gap < 1e-4

    rough = sd.build(fleet, step=np.ptp(fleet.load_range) / 7, max_gap=0.5)
    loads = np.linspace(*fleet.load_range, 300)
    worst = loads[[gaps_against("branch", rough, loads).argmax()]]
    assert rough.certificate.proved
    assert gaps_against("scip", rough, worst)[0] <= rough.certificate.max_cost_gap


@pytest.mark.parametrize("seed", range(40))
def test_the_dual_bound_is_valid_around_any_dispatch(seed):
    rng, fleet = np.random.default_rng(seed), random_convex_fleet(4 * seed + seed % 2)
    if seed % 3 == 0:  # costs that fall, and so negative prices
        falling = fleet_of(*[{"p_min": 5, "p_max": 90, "cost": [0, -9, c]} for c in (0, 0.02)])
        fleet = with_losses(falling, seed, skew=seed % 2, fraction=0.1)
    loads = random_loads(fleet.feasible_loads, 3, rng)
    least = np.array([brute_force(fleet, load) for load in loads])
    anywhere = rng.uniform(fleet.p_min - 5, fleet.p_max + 5, (3, len(fleet.units)))
    for around in (anywhere, make_solver(fleet).dispatch(loads)):
        height, price = DualBound(fleet).lines(loads, around)
        lines = height[:, None] + price[:, None] * (loads - loads[:, None])
        assert (lines <= least + 1e-9 * fleet.cost_size).all()


def test_an_indefinite_matrix_is_proved_where_the_costs_outweigh_it():
    fleet = with_losses(quadratic_fleet(6), skew=1.0, fraction=0.01)
    assert np.linalg.eigvalsh(fleet.losses.quadratic)[0] < 0
    assert DualBound(fleet).convex
    certificate = sd.build(fleet).certificate
    assert certificate.proved
    assert certificate.max_cost_gap < 1e-6


def test_convex_costs_with_a_duality_gap_are_sampled():
    line = {"p_min": 0, "p_max": 100, "cost": [0, 10]}
    fleet = fleet_of(line, line, losses=Losses([[0, 5e-4], [5e-4, 0]]))
    certificate = sd.build(fleet).certificate
    assert not certificate.proved
    assert certificate.max_cost_gap < 1e-6


def test_a_thinned_sweep_states_its_worst_gap():
    surrogate = sd.build(VALVES, max_gap=1e-3)
    loads = np.append(np.linspace(*surrogate.load_range, 500), 927.458770498253)
    worst = gaps_against("branch", surrogate, loads).max()
    assert worst > 1.85e-4
    assert worst <= surrogate.certificate.max_cost_gap < 1.1 * worst


@pytest.mark.parametrize("seed", [3, 101, 110])
def test_a_sampled_gap_covers_many_solved_loads(seed):
    surrogate = sd.build(random_fleet(seed, 5), max_gap=1e-2)
    feasible = surrogate.feasible_loads
    beside = nearest_loads(np.add.outer(surrogate.breakpoints, [-1e-7, 1e-7]).ravel(), feasible)
    loads = np.append(beside, random_loads(feasible, 200, np.random.default_rng(seed)))
    assert gaps_against("branch", surrogate, loads).max() <= surrogate.certificate.max_cost_gap


def test_branch_and_bound_finds_the_worst_gap_without_the_grid(monkeypatch):
    monkeypatch.setattr(sampled_gap, "grid_rivals", lambda *_: np.empty((0, 3)))
    thinned = sd.train(VALVES, sd.sweep(VALVES, max_gap=1e-3)).replace(max_gap=1e-3)
    assert 1.85e-4 < sd.certify(thinned).certificate.max_cost_gap < 2e-4


@pytest.mark.parametrize("name", FLEETS)
def test_a_solver_that_misreads_a_cost_is_caught(name, monkeypatch, notes):
    """Every part of the solver is wrong in the same way, also when the check calls on it."""
    fleet, prepare = FLEETS[name], SmoothFleet.__init__
    with monkeypatch.context() as patch:
        patch.setattr(SmoothFleet, "__init__", lambda self, own: prepare(self, mispriced(own)))
        surrogate = sd.build(fleet)
    worst = gaps_against("branch", surrogate, np.linspace(*fleet.load_range, 300)).max()
    assert worst > 1e-3
    assert 0.95 * worst < surrogate.certificate.max_cost_gap < 1.3 * worst
    assert surrogate.certificate.proved == (name == "convex")
    assert "above the optimum" in shortcomings(surrogate)[0]
    assert "not met" in notes()


def misread(fleet, fault):
    if fault == "miss the load":
        return replace(fleet, losses=replace(fleet.losses, B=np.multiply(fleet.losses.B, 0.5)))
    first, *others = fleet.units
    return replace(fleet, units=[replace(first, p_max=first.p_max + 20, zones=()), *others])


@pytest.mark.parametrize("name", FLEETS)
@pytest.mark.parametrize("fault", ["miss the load", "limit, zone or reserve"])
def test_an_infeasible_sweep_never_becomes_unsafe_equations(name, fault, monkeypatch):
    fleet = FLEETS[name]
    wrong, table = build_with_table(misread(fleet, fault))
    assert not is_feasible(fleet, table.outputs, table.loads, balance=1e-6).all()
    # Equations that follow the table as it is are refused.
    with pytest.raises(SurrogateError, match=fault):
        certified(wrong.replace(fleet=fleet))

    # The regression may instead mend the table. What it then gives must be safe, and honest.
    monkeypatch.setattr(BranchAndBound, "sweep", lambda _: (table.loads, table.outputs))
    with suppress(SurrogateError):
        mended = sd.build(fleet)
        loads = random_loads(mended.feasible_loads, 100, np.random.default_rng(0))
        assert is_feasible(fleet, mended(loads), loads, balance=2e-9).all()
        assert gaps_against("branch", mended, loads).max() <= mended.certificate.max_cost_gap
