"""A fault in what makes the equations must show in the certificate."""

import numpy as np
import pytest

import symdispatch as sd
from support import awkward_fleet, fleet_of, loads_to_try, quadratic_fleet
from symdispatch.checks import shortcomings
from symdispatch.runtime.expressions import Model, Operation, Table, as_clipped_line, clip, line
from symdispatch.solvers import sampling
from symdispatch.solvers.convex.closed_form import closed_form
from symdispatch.solvers.convex.exact import Exact
from symdispatch.solvers.convex.supply_curve import SupplyCurve
from symdispatch.solvers.nonconvex import recursion


def build_with(monkeypatch, change):
    monkeypatch.setattr(sampling, "closed_form", lambda curve: change(closed_form(curve)))
    return sd.build(quadratic_fleet(400))


@pytest.mark.parametrize(
    ("wrong", "fault"),
    [
        (lambda p: Operation("+", p, 500.0), "limit.* broken by up to 500"),
        (
            lambda p: Operation("min", p, as_clipped_line(p).high - 0.5),
            "miss the load by up to 0.5",
        ),
        (lambda p: Operation("*", p, p), "limit"),
    ],
)
def test_a_wrong_closed_form_is_refused(monkeypatch, wrong, fault):
    with pytest.raises(sd.SurrogateError, match=fault):
        build_with(monkeypatch, lambda m: m._replace(outputs=(wrong(m.outputs[0]), *m.outputs[1:])))


def test_a_closed_form_that_is_feasible_but_for_other_costs_fails(monkeypatch):
    fleet = quadratic_fleet(400)
    units = [{"p_min": u.p_min, "p_max": u.p_max, "cost": list(u.cost)} for u in fleet.units]
    units[7]["cost"][1] += 0.01
    other = closed_form(Exact(fleet_of(*units)))
    surrogate = build_with(monkeypatch, lambda model: other)
    loads = np.linspace(*fleet.load_range, 2000)
    error = np.abs(surrogate(loads) - Exact(fleet).dispatch(loads)).max()
    assert surrogate.tolerance < error <= surrogate.certificate.max_output_error < 4 * error
    assert shortcomings(surrogate)


def shaken(expression, rng):
    """The same form with other numbers."""
    if isinstance(expression, Table):
        noise = rng.normal(0, 1e-3, expression.coefficients.shape)
        return Table(expression.breaks, expression.origins, expression.coefficients * (1 + noise))
    source, slope, intercept, low, high = as_clipped_line(expression)
    source = shaken(source, rng) if isinstance(source, Table) else source
    return clip(line(slope, source, intercept + rng.normal(0, 0.1)), max(low, -1e9), min(high, 1e9))


@pytest.mark.parametrize("seed", range(60))
def test_the_bounds_hold_for_closed_forms_with_any_numbers(seed):
    fleet, rng = awkward_fleet(seed, cubic=False), np.random.default_rng(seed)
    right = closed_form(Exact(fleet))
    outputs = tuple(shaken(p, rng) if rng.random() < 0.4 else p for p in right.outputs)
    terms = {name: shaken(term, rng) if seed % 2 else term for name, term in right.terms.items()}
    surrogate = sd.certify(sd.Surrogate(fleet, Model(outputs, terms), engine="exact"))
    found, loads = surrogate.certificate, loads_to_try(surrogate)
    assert "optimality conditions" in found.method
    given, best = surrogate(loads), Exact(fleet).dispatch(loads)
    assert fleet.violation(given).max() <= found.max_limit_violation
    assert np.abs(given.sum(axis=1) - loads).max() <= found.max_balance_error
    extra = (fleet.cost(given) - fleet.cost(best)) / abs(fleet.cost(best)).clip(fleet.cost_floor)
    assert extra.max() <= found.max_cost_gap + 1e-15
    assert np.abs(given - best).max() <= found.max_output_error + 1e-12 * fleet.capacity


@pytest.mark.parametrize("units", [60, 400])
def test_a_wrong_exact_solution_does_not_vouch_for_itself(monkeypatch, units):
    right, fleet = SupplyCurve.__init__, quadratic_fleet(units)
    costs = [{"p_min": u.p_min, "p_max": u.p_max, "cost": list(u.cost)} for u in fleet.units]
    costs[3]["cost"][1] *= 1.2

    def for_other_costs(self, asked):
        right(self, fleet_of(*costs))
        self.fleet = asked

    monkeypatch.setattr(SupplyCurve, "__init__", for_other_costs)
    assert "from the optimum" in shortcomings(sd.build(fleet))[0]


@pytest.mark.parametrize(
    ("name", "rules"),
    [("valve3", {}), ("multifuel10", {}), ("thermal10", {"allow_off": True, "reserve": 200})],
)
def test_a_recursion_that_loses_dispatches_does_not_vouch_for_itself(monkeypatch, name, rules):
    right, calls = recursion.unit_curve, []
    fleet = sd.read_fleet(name).operated(**rules)

    def first_unit_dearer(pieces, error, rounding):
        calls.append(pieces)
        if pieces and pieces[-1] == fleet.curves[0][-1]:
            pieces = [p._replace(c1=p.c1 + 2 * abs(p.c1)) for p in pieces]
        return right(pieces, error, rounding)

    monkeypatch.setattr(recursion, "unit_curve", first_unit_dearer)
    surrogate = sd.build(fleet)
    assert calls and not surrogate.certificate.proved
    assert "above the optimum" in shortcomings(surrogate)[0]
