"""The convex proofs and the reference solvers share no table and no method with the sweep."""

from dataclasses import replace

import numpy as np
import pytest

import symdispatch as sd
from network_support import FIVE_BUSES, five_buses
from support import awkward_fleet, by_price_bisection, fleet_of, quadratic_fleet
from symdispatch.base.findings import Kind
from symdispatch.checks import shortcomings
from symdispatch.fleet.costs import blocks
from symdispatch.solvers import default_solver, reference_solver
from symdispatch.solvers.convex.bisection import Bisection
from symdispatch.solvers.convex.closed_form import closed_form
from symdispatch.solvers.convex.exact import Exact
from symdispatch.solvers.convex.lp import LinearProgram
from symdispatch.solvers.convex.supply_curve import SupplyCurve


def with_one_price_raised(monkeypatch, block, by):
    right = blocks._with_ties_equal

    def wrong(prices):
        prices = prices.copy()
        prices[[block, block + len(prices) // 2]] += by
        return right(prices)

    monkeypatch.setattr(blocks, "_with_ties_equal", wrong)


def linear_fleet(count):
    return fleet_of(*({"p_min": 5, "p_max": 50, "cost": [0, 10 + i / 100]} for i in range(count)))


@pytest.mark.parametrize("units", [16, 30, 60, 320])
def test_a_wrong_table_of_prices_fails_the_proof_and_validation(monkeypatch, units):
    with_one_price_raised(monkeypatch, 5, 0.3)
    fleet = quadratic_fleet(units)
    surrogate, loads = sd.build(fleet), np.linspace(*fleet.load_range, 60)[1:-1]
    error = abs(surrogate(loads) - [by_price_bisection(fleet, load) for load in loads]).max()
    assert 1 < error <= surrogate.certificate.max_output_error
    assert [finding.kind for finding in sd.validate(surrogate).findings] == [Kind.OUTPUT_ERROR]


def test_a_wrong_merit_order_fails_where_the_equations_hold_no_price(monkeypatch):
    with_one_price_raised(monkeypatch, 5, 0.305)
    surrogate = sd.build(linear_fleet(400))
    assert surrogate.engine == "exact" and not surrogate.model.terms
    assert surrogate.certificate.max_output_error >= 45  # the sixth unit waits, and should be full
    assert sd.validate(surrogate).max_output_error == pytest.approx(45)


def test_a_wrong_table_of_prices_fails_on_a_network(monkeypatch):
    with_one_price_raised(monkeypatch, 0, 3)
    surrogate = sd.build(sd.read_fleet(FIVE_BUSES))
    assert shortcomings(surrogate)
    assert Kind.COST_GAP in [finding.kind for finding in sd.validate(surrogate).findings]


def test_the_solver_that_swept_does_not_vouch_for_itself(monkeypatch):
    fleet, right = quadratic_fleet(6), LinearProgram.__init__
    dearer = replace(fleet.units[2], cost=np.add(fleet.units[2].cost, [0, 1, 0]))
    other = replace(fleet, units=(*fleet.units[:2], dearer, *fleet.units[3:]))
    monkeypatch.setattr(LinearProgram, "__init__", lambda self, fleet: right(self, other))
    assert default_solver(fleet) == "lp" != reference_solver(fleet)
    surrogate = sd.train(fleet, sd.sweep(fleet))
    assert not sd.validate(surrogate).passed
    with pytest.raises(sd.CheckError, match="from the optimum"):
        sd.Checked(surrogate, every=1)(np.linspace(*fleet.load_range, 30))


@pytest.mark.parametrize(
    "make",
    [
        lambda: sd.build("rts26"),
        lambda: sd.build(quadratic_fleet(320)),
        lambda: sd.build(linear_fleet(400)),
    ],
)
def test_checks_run_without_the_tables_of_the_sweep(monkeypatch, tmp_path, make):
    make().save(tmp_path / "s.json")
    for table in (blocks.Blocks, SupplyCurve):
        monkeypatch.setattr(table, "__init__", None)
    stored = sd.read_surrogate(tmp_path / "s.json")
    assert sd.certify(stored).certificate == stored.certificate
    assert shortcomings(stored) == [] and sd.validate(stored).passed


def test_a_network_is_checked_without_them_too(monkeypatch, tmp_path):
    five_buses().save(tmp_path / "s.json")
    monkeypatch.setattr(blocks.Blocks, "__init__", None)
    stored = sd.read_surrogate(tmp_path / "s.json")
    assert shortcomings(sd.certify(stored)) == [] and sd.validate(stored).passed


@pytest.mark.parametrize("units", [8, 400])
def test_a_fault_in_the_reference_proves_no_wrong_equations(monkeypatch, units):
    fleet, right = linear_fleet(units), Bisection.__init__
    costs = [unit.cost for unit in fleet.units[::-1]]
    other = replace(
        fleet, units=[replace(u, cost=c) for u, c in zip(fleet.units, costs, strict=True)]
    )
    monkeypatch.setattr(Bisection, "__init__", lambda self, fleet: right(self, other))
    engine = "exact" if units > 8 else "segmented"
    wrong = sd.Surrogate(fleet, closed_form(Exact(other)), engine=engine)
    assert sd.certify(wrong).certificate.max_output_error >= 45


@pytest.mark.parametrize("seed", range(80))
def test_the_reference_agrees_with_the_supply_curve_on_awkward_fleets(seed):
    fleet = awkward_fleet(seed)
    ours, exact = Bisection(fleet), Exact(fleet)
    loads = np.append(exact.breakpoints, np.random.default_rng(seed).uniform(*fleet.load_range, 30))
    assert abs(ours.dispatch(loads) - exact.dispatch(loads)).max() <= 1e-8 * fleet.capacity
    assert abs(ours.stage_loads - exact.knot_loads).max() <= 1e-8 * fleet.capacity


def test_prices_that_differ_by_rounding_are_one_price():
    tied = [{"p_min": 0, "p_max": 50, "cost": [0, 10 * (1 + k * 2e-12)]} for k in (0, 1, 2)]
    fleet = fleet_of(*tied, {"p_min": 0, "p_max": 50, "cost": [0, 9, 0.02]})
    surrogate = sd.certify(sd.Surrogate(fleet, closed_form(Exact(fleet)), engine="exact"))
    assert surrogate(85) == pytest.approx([20, 20, 20, 25])
    assert shortcomings(surrogate) == [] and sd.validate(surrogate).passed
