"""The pipeline of Al-Subhi (2022), figure 3: sweep the loads, train the equations, certify them."""

from typing import TYPE_CHECKING, Any

import numpy as np

from symdispatch.arrays import Array, Interval, chunks
from symdispatch.checks import bounds, certify, shortcomings
from symdispatch.errors import InputError, SurrogateError
from symdispatch.feedback import inform, note
from symdispatch.fleet import Fleet, check_loads, values
from symdispatch.fleet.loads import nearest_loads
from symdispatch.regression import make_engine
from symdispatch.runtime import Surrogate
from symdispatch.runtime.surrogate import default_tolerance
from symdispatch.solvers import Solver, make_solver
from symdispatch.solvers.closed_form import closed_form
from symdispatch.solvers.exact import Exact
from symdispatch.solvers.sampling import even_loads, is_sparse

if TYPE_CHECKING:
    from pandas import DataFrame

_RULES = ("ramp_from_initial", "allow_off", "reserve", "emission_price")
_REFINEMENTS = 12
_MOST_NEW_LOADS = 20_000


def sweep(
    fleet: Fleet, solver: str | None = None, *, step: float | None = None, **options: Any
) -> "DataFrame":
    """The optimal dispatch over all feasible loads: load, P_<name>..., cost, marginal_cost.

    `step` gives even steps. `options` are the rules of `Fleet.operated`, such as `allow_off=True`,
    and the solver's own, such as `segments=100` or `max_gap=1e-3`.
    """
    fleet = _operated(fleet, options)
    return _table(fleet, *_sweep(make_solver(fleet, solver, **options), step))


def train(
    fleet: Fleet,
    table: Any,
    engine: str = "segmented",
    *,
    tolerance: float | None = None,
    max_gap: float | None = None,
    **options: Any,
) -> Surrogate:
    """Certified equations for a sweep table, given as a DataFrame or a path.

    `options` are the rules that the table was swept under, unless `sweep` made this DataFrame and
    so it knows them, and the engine's own, such as `seed`. A missed tolerance is noted.
    """
    from symdispatch.readers import read_sweep

    fleet = _operated(fleet.operated(**getattr(table, "attrs", {}).get("rules", {})), options)
    table = read_sweep(table, fleet)
    loads, outputs = table["load"].to_numpy(), table[_output_columns(fleet)].to_numpy()
    prices = table["marginal_cost"].to_numpy() if "marginal_cost" in table else None
    _check_table(fleet, loads, outputs)
    return certified(_fit(fleet, loads, outputs, prices, engine, tolerance, max_gap, **options))


def build(fleet: Fleet, engine: str = "segmented", **options: Any) -> Surrogate:
    """Sweep and train, sweeping more finely wherever the fit misses. Takes the options of both."""
    return _build(fleet, engine, **options)[0]


def build_with_table(fleet: Fleet, **options: Any) -> tuple[Surrogate, "DataFrame"]:
    """As `build`, with the table that the equations were trained on."""
    surrogate, loads, outputs = _build(fleet, **options)
    return surrogate, _table(surrogate.fleet, loads, outputs)


def _build(
    fleet: Fleet,
    engine: str = "segmented",
    *,
    solver: str | None = None,
    segments: int | None = None,
    step: float | None = None,
    tolerance: float | None = None,
    max_gap: float | None = None,
    **options: Any,
) -> tuple[Surrogate, Array, Array]:
    fleet = _operated(fleet, options)
    _check_accuracy(tolerance, max_gap)
    shared = {"max_gap": max_gap, "seed": options.get("seed")}
    method = make_solver(fleet, solver, where_known=shared, segments=segments)
    loads, outputs = _sweep(method, step)

    if engine == "segmented" and step is None and is_sparse(fleet):
        inform("A whole table would be too large, so the equations come from the exact solver")
        model = closed_form(Exact(fleet))
        assert model is not None  # only a fleet that has a closed form is swept sparsely
        exact = Surrogate(fleet, model, engine="exact", tolerance=tolerance, max_gap=max_gap)
        return certified(exact), loads, outputs

    finds_regions = type(method).sweep is not Solver.sweep and step is None
    noise = 0.0 if finds_regions else _table_error(fleet, loads, outputs)
    for _ in range(_REFINEMENTS):
        prices = _per_row(fleet, fleet.marginal_cost, outputs) if fleet.is_simple else None
        surrogate = _fit(
            fleet, loads, outputs, prices, engine, tolerance, max_gap, noise=noise, **options
        )
        if finds_regions or engine != "segmented" or not fleet.is_simple:
            break
        missed = _missed_loads(surrogate, loads)
        if not 0 < len(missed) <= _MOST_NEW_LOADS:
            break
        loads, order = np.unique(np.concatenate([loads, missed]), return_index=True)
        outputs = np.vstack([outputs, method.dispatch_showing_progress(missed, "Refining")])[order]
    return certified(surrogate), loads, outputs


def _operated(fleet: Fleet, options: dict[str, Any]) -> Fleet:
    """The fleet under the rules among the options, which are taken out of them."""
    return fleet.operated(**{rule: options.pop(rule, None) for rule in _RULES})


def _sweep(solver: Solver, step: float | None) -> tuple[Array, Array]:
    if step is None:
        loads, outputs = solver.sweep()
    else:
        loads = even_loads(solver.fleet, step)
        outputs = solver.dispatch_showing_progress(loads, "Sweeping")
    sparse = step is None and is_sparse(solver.fleet)
    inform(f"Swept {len(loads):,} loads{', a sparse sample,' * sparse} with {solver.name}")
    return loads, outputs


def _fit(
    fleet: Fleet,
    loads: Array,
    outputs: Array,
    prices: Array | None,
    engine: str,
    tolerance: float | None,
    max_gap: float | None,
    **options: Any,
) -> Surrogate:
    _check_accuracy(tolerance, max_gap)
    feasible = _covered_loads(fleet, loads)
    regressor = make_engine(engine, fleet, tolerance=tolerance, **options)
    regressor.fit(nearest_loads(loads, feasible)[:, None], outputs, marginal_cost=prices)
    if tolerance is None and getattr(regressor, "noise_", 0) > default_tolerance(fleet) / 3:
        note(
            f"the table is good to about {regressor.noise_:.2g} {fleet.power_unit}, so the "
            f"tolerance is {regressor.tolerance_:g}; --tolerance sets another"
        )
    model, front = regressor.model_, regressor.front_
    return Surrogate(fleet, model, feasible, engine, regressor.tolerance_, None, front, max_gap)


def certified(surrogate: Surrogate) -> Surrogate:
    """The surrogate with its certificate. One that could give an infeasible answer is refused."""
    surrogate = certify(surrogate)
    found = surrogate.certificate
    assert found is not None
    if broken := bounds.unsafe(surrogate.fleet, found.max_limit_violation, found.max_balance_error):
        raise SurrogateError(
            f"no safe equations fit the table: {'; '.join(broken)}. Sweep more finely, or without "
            "--step so that jumps are located exactly"
        )
    for shortcoming in shortcomings(surrogate):
        note(f"the accuracy asked for is not met: {shortcoming}")
    return surrogate


def _missed_loads(surrogate: Surrogate, loads: Array) -> Array:
    """Loads between the rows, wherever the equations stray from the exact solution."""
    exact = Exact(surrogate.fleet)
    probes = np.concatenate([(loads[:-1] + loads[1:]) / 2, exact.breakpoints])
    errors = np.abs(surrogate(probes) - exact.dispatch(probes)).max(axis=1)
    allowed = (0.6 if exact.curved.any() else 1.0) * surrogate.tolerance
    after = np.unique(np.searchsorted(loads, probes[errors > allowed]).clip(1, len(loads) - 1))
    thirds = [loads[after - 1] + share * (loads[after] - loads[after - 1]) for share in (0.3, 0.7)]
    return np.setdiff1d(np.concatenate([probes[errors > allowed], *thirds]), loads)


def _table_error(fleet: Fleet, loads: Array, outputs: Array) -> float | None:
    """How far a table is from the optimum, where that can be known: few segments make it rough."""
    if not fleet.is_simple:
        return None
    return 1.5 * float(np.abs(outputs - Exact(fleet).dispatch(loads)).max())


def _covered_loads(fleet: Fleet, loads: Array) -> tuple[Interval, ...]:
    """The feasible loads that a table spans. Its ends may be those of the range, but rounded."""
    (low, high), near = fleet.load_range, 1e-5 * fleet.capacity
    first = low if loads.min() <= low + near else float(loads.min())
    last = high if loads.max() >= high - near else float(loads.max())
    if (first, last) != (low, high):
        note(
            f"the table spans only {first:g} to {last:g} of {low:g} to {high:g}; so will the result"
        )
    spans = ((max(a, first), min(b, last)) for a, b in fleet.feasible_loads)
    return tuple((a, b) for a, b in spans if a <= b)


def _check_table(fleet: Fleet, loads: Array, outputs: Array) -> None:
    """Refuse a table that belongs to another fleet, or to other rules."""
    if len(np.unique(loads)) < 2 and np.ptp(fleet.load_range) > 0:
        raise InputError("the sweep table needs at least two different loads")
    rough, hint = 0.01 * fleet.capacity, "is the table for this fleet, with the same options?"
    stray = np.abs(nearest_loads(loads, fleet.feasible_loads) - loads) > 1e-3 * fleet.capacity
    check_loads(np.where(stray, loads, fleet.load_range[0]), fleet.feasible_loads)
    outside = _per_row(fleet, fleet.violation, outputs) / np.maximum(np.abs(outputs), rough)
    if outside.max() > 0.05:
        row, unit = np.unravel_index(outside.argmax(), outside.shape)
        raise InputError(
            f"at load {loads[row]:g} the table has {fleet.unit_names[unit]} at "
            f"{outputs[row, unit]:g}, which its limits or zones forbid; {hint}"
        )
    served = fleet.served(outputs)
    if abs(served - loads)[row := int(np.abs(served - loads).argmax())] > rough:
        raise InputError(
            f"at load {loads[row]:g} the table's outputs serve {served[row]:g}; {hint}"
        )


def _check_accuracy(tolerance: float | None, max_gap: float | None) -> None:
    for key, value in (("tolerance", tolerance), ("max_gap", max_gap)):
        if value is not None and values.number(value, key) <= 0:
            raise InputError(f"{key} must be positive, not {value:g}")


def _output_columns(fleet: Fleet) -> list[str]:
    return [f"P_{name}" for name in fleet.unit_names]


def _per_row(fleet: Fleet, function: Any, outputs: Array) -> Array:
    return np.concatenate([function(outputs[r]) for r in chunks(len(outputs), len(fleet.pieces))])


def _table(fleet: Fleet, loads: Array, outputs: Array) -> "DataFrame":
    from pandas import DataFrame

    costs = [_per_row(fleet, function, outputs) for function in (fleet.cost, fleet.marginal_cost)]
    columns = ["load", *_output_columns(fleet), "cost", "marginal_cost"]
    table = DataFrame(np.column_stack([loads, outputs, *costs]), columns=columns)
    table.attrs["rules"] = dict(vars(fleet.rules))
    return table
