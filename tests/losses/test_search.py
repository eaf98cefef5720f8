"""Single loads against brute force and SCIP, and the loads that can be served."""

import re
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import symdispatch as sd
from losses_support import brute_force, is_feasible, random_fleet, with_losses
from support import fleet_of, quadratic_fleet
from symdispatch.base.errors import FleetError, InputError, LoadError, SolverError
from symdispatch.checks.bounds import relative_gap
from symdispatch.fleet import Losses
from symdispatch.fleet.loads import random_loads
from symdispatch.solvers import make_solver
from symdispatch.solvers.losses import branch, scip, search
from symdispatch.solvers.losses.sweep import sweep


def some_loads(fleet, count):
    random = random_loads(fleet.feasible_loads, count, np.random.default_rng(0))
    return np.append(random, fleet.feasible_loads)


@pytest.mark.parametrize("seed", range(40))
def test_brute_force_finds_nothing_cheaper(seed):
    fleet = random_fleet(seed)
    loads = some_loads(fleet, 4)
    outputs = make_solver(fleet).dispatch(loads)
    assert is_feasible(fleet, outputs, loads).all()
    least = np.array([brute_force(fleet, load) for load in loads[:4]])
    assert relative_gap(fleet, fleet.cost(outputs[:4]), least).max() < 1e-7


@pytest.mark.parametrize("seed", range(40, 52))
def test_scip_agrees(seed):
    fleet = random_fleet(seed, 5)
    loads = some_loads(fleet, 2)[:4]
    own, reference = (make_solver(fleet, name).dispatch(loads) for name in ("branch", "scip"))
    assert is_feasible(fleet, reference, loads).all()
    assert np.abs(relative_gap(fleet, fleet.cost(own), fleet.cost(reference))).max() < 1e-5


@pytest.mark.parametrize("seed", range(60))
def test_feasible_loads_are_those_of_every_choice_of_bands(seed):
    fleet = random_fleet(seed)
    spans = []
    for pieces in product(*fleet.curves):
        low, high = fleet.served(np.array([piece[:2] for piece in pieces]).T)
        if fleet.rules.reserve:
            running = fleet.running_capacity @ [piece.running for piece in pieces]
            high = min(high, running - fleet.rules.reserve)
        spans.append((low, high))
    ends = np.ravel(spans)
    loads = np.concatenate([ends - 1e-7, ends + 1e-7])

    def within(intervals):
        return np.any([(low <= loads) & (loads <= high) for low, high in intervals], axis=0)

    assert (within(fleet.feasible_loads) == within(spans)).all()


def test_a_load_in_a_gap_is_refused_by_name():
    unit = {"p_min": 10, "p_max": 100, "cost": [0, 10], "zones": [[20, 80]]}
    fleet = fleet_of(unit, losses=Losses([[1e-4]]))
    assert fleet.gaps == (pytest.approx((19.96, 79.36)),)
    with pytest.raises(LoadError, match=r"load 50 lies in the gap between 19\.96 and 79\.36"):
        sd.solve(fleet, 50)
    assert sd.solve(fleet, 79.36).outputs == pytest.approx([80])


@pytest.mark.parametrize("name", ["zones6", "zones15"])
def test_a_wrong_base_is_named(name):
    fleet = sd.read_fleet(name)
    with pytest.raises(FleetError, match=r"absurd.*Check base, now 1:"):
        replace(fleet, losses=replace(fleet.losses, base=1))


def test_tied_lines_share_by_width():
    free = [{"p_min": 0, "p_max": size, "cost": [0, 0]} for size in (30, 90)]
    fleet = with_losses(fleet_of(*free, {"p_min": 10, "p_max": 50, "cost": [0, 20]}), fraction=1e-3)
    outputs = sd.solve(fleet, 70).outputs
    assert outputs == pytest.approx([15, 45, 10], abs=0.2)


def test_a_large_convex_fleet_meets_the_conditions_of_an_optimum():
    fleet = with_losses(quadratic_fleet(150), skew=0.3)
    best = sd.solve(fleet, 0.6 * fleet.capacity)
    prices = fleet.unit_slopes(best.outputs) / fleet.delivery(best.outputs)
    assert is_feasible(fleet, best.outputs, best.load)
    assert prices[best.outputs > fleet.p_min].max() <= best.marginal_cost + 1e-8
    assert prices[best.outputs < fleet.p_max].min() >= best.marginal_cost - 1e-8


def test_work_is_bounded(monkeypatch):
    monkeypatch.setattr(search, "MAX_WORK", 10_000)
    with pytest.raises(SolverError, match=r"limit of work.*`max_gap"):
        sd.solve(sd.read_fleet("valve6"), 1263)


def test_a_sweep_that_cannot_finish_is_refused_at_once_with_a_gap_that_works(monkeypatch):
    monkeypatch.setattr(search, "MAX_WORK", 100_000_000)
    fleet = sd.read_fleet("valve13")
    fleet = with_losses(replace(fleet, units=fleet.units[3:9]))
    monkeypatch.setattr(branch, "sweep", lambda *_: pytest.fail("the sweep was begun"))
    with pytest.raises(SolverError, match="limit of work") as error:
        sd.build(fleet, max_gap=1e-7)
    monkeypatch.setattr(branch, "sweep", sweep)
    advised = float(re.search(r"Give `max_gap=(\S+)`,", str(error.value))[1])
    assert sd.build(fleet, max_gap=advised).certificate.max_cost_gap <= advised


def test_a_hard_sweep_settles_for_the_certificates_default_gap(monkeypatch, notes):
    monkeypatch.setattr(branch, "_GAP", -1e-3)  # no bound reaches this
    monkeypatch.setattr(search, "MAX_WORK", 50_000_000)
    assert sd.build(sd.read_fleet("engines10")).certificate.max_cost_gap < 1e-4
    assert "the sweep is good to 0.0001" in notes()


def test_straight_costs_with_indefinite_losses_take_little_work(monkeypatch):
    monkeypatch.setattr(search, "MAX_WORK", 1_000_000)
    points = [[15, 104], [48, 401], [81, 830], [114, 1259]]
    units = [
        (17, 121, [90, 10]),
        (-20, 118, [109, 10, 0.0212, -2.34e-5]),
        (52, 116, [84, 11]),
        (40, 110, [77, 8, 0.0256, 3.54e-5]),
        (0, 61, [166, 12, 0.0182, 8.06e-5]),
    ]
    fleet = fleet_of(
        {"p_min": 15, "p_max": 114, "cost_points": points},
        *({"p_min": low, "p_max": high, "cost": cost} for low, high, cost in units),
    )
    fleet = with_losses(fleet, 44, skew=1.0, fraction=0.08)
    assert sd.solve(fleet, 280).cost == pytest.approx(sd.solve(fleet, 280, "scip").cost, rel=1e-6)


def test_scip_says_when_it_stops_short(monkeypatch, notes):
    monkeypatch.setattr(scip, "MAX_WORK", 200)
    fleet = sd.read_fleet("valve6")
    assert is_feasible(fleet, sd.solve(fleet, 1263, "scip").outputs, 1263)
    assert "SCIP stopped short" in notes()


@pytest.mark.parametrize("solver", ["branch", "scip"])
def test_countless_valve_points_are_refused(solver):
    unit = {"p_min": 0, "p_max": 1e3, "cost": [0, 10], "valve": [5, 1e6]}
    with pytest.raises(SolverError, match="valve points"):
        sd.solve(fleet_of(unit, losses=Losses([[1e-5]])), 50, solver)


@pytest.mark.parametrize("max_gap", [0, -1, float("nan")])
def test_the_gap_must_be_positive(max_gap):
    with pytest.raises(InputError, match="max_gap"):
        sd.solve(sd.read_fleet("zones6"), 1000, max_gap=max_gap)
