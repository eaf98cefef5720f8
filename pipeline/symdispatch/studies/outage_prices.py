"""The marginal cost by load with each unit out (Qader, table 9)."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from symdispatch.base.arrays import Array, chunks
from symdispatch.base.errors import FleetError, InputError
from symdispatch.base.feedback import progress, quietly
from symdispatch.fleet import Fleet, check_loads
from symdispatch.fleet.edits import without_units
from symdispatch.fleet.loads import LOAD_ROUNDING, nearest_loads
from symdispatch.solvers import make_solver
from symdispatch.studies.common import MAX_POINTS, one_load, result

_DEFAULT_STEPS = 20
_STEP_ROUNDING = 1e-9  # of a step: 0.3 / 0.1 falls just short of 3, and would lose the last load


def outages(
    fleet: Fleet, loads: ArrayLike | None = None, *, solver: str | None = None
) -> pd.DataFrame:
    """The marginal cost by load, with each unit out in turn.

    The remaining units are dispatched afresh at each load, as in table 9 of Qader (2021).

    Parameters
    ----------
    fleet
        Two units or more, under their rules.
    loads
        Up to 10,000, in the fleet's power unit. By default, 21 even loads over the range.
    solver
        A solver's name. By default, one that fits the fleet.

    Returns
    -------
    DataFrame
        A row per load: the marginal cost (money per energy) `intact`, then `without_<name>` for
        each unit. A load that the other units cannot serve gives NaN.

    Raises
    ------
    InputError
        If there is only one unit, or there are no loads or too many.
    LoadError
        If the intact fleet cannot serve a load.
    SolverError
        If the solver cannot take the fleet.
    """
    if len(fleet.units) < 2:
        raise InputError("an outage study needs at least two units")
    loads = stepped_loads(fleet) if loads is None else loads
    served = check_loads(loads, fleet.feasible_loads).reshape(-1)
    if not 1 <= len(served) <= MAX_POINTS:
        raise InputError(f"an outage study takes 1 to {MAX_POINTS:,} loads, not {len(served):,}")
    columns = {"intact": _marginal_costs(fleet, served, solver)}
    known: dict[object, Array] = {}
    with progress("Taking out each unit", len(fleet.units)) as advance:
        for unit, curve in zip(fleet.units, fleet.curves, strict=True):
            name = unit.name
            # Equal units leave equal fleets, unless losses or their buses tell them apart.
            key = name if fleet.losses else (curve, unit.bus)
            if key not in known:
                known[key] = _marginal_costs(without_units(fleet, [name]), served, solver)
            columns[f"without_{name}"] = known[key]
            advance(1)
    return result("outages", fleet, pd.DataFrame(columns, pd.Index(served, name="load")))


def stepped_loads(
    fleet: Fleet, first: float | None = None, last: float | None = None, step: float | None = None
) -> Array:
    """Even loads; one that falls in a gap gives way to the nearest feasible load.

    Parameters
    ----------
    fleet
        The units, under their rules.
    first, last
        In the fleet's power unit. By default, the ends of the feasible range.
    step
        In the fleet's power unit. By default, a twentieth of the way.

    Returns
    -------
    Array
        Rising loads, each once.

    Raises
    ------
    InputError
        If an end is infeasible, the loads would fall, or there would be too many.
    """
    low, high = fleet.load_range
    first = low if first is None else one_load(fleet, first)
    last = high if last is None else one_load(fleet, last)
    if last < first:
        raise InputError(f"the loads must rise, and {first:g} is above {last:g}")
    step = ((last - first) / _DEFAULT_STEPS or 1.0) if step is None else step
    if not (last - first) / MAX_POINTS < step < np.inf:
        raise InputError(f"the step must be positive and give at most {MAX_POINTS:,} loads")
    loads = first + step * np.arange(int((last - first) / step + _STEP_ROUNDING) + 1)
    return np.unique(nearest_loads(loads, fleet.feasible_loads))


def _marginal_costs(fleet: Fleet, loads: Array, solver: str | None) -> Array:
    prices = np.full(len(loads), np.nan)
    try:
        with quietly():
            nearest = nearest_loads(loads, fleet.feasible_loads)
    except FleetError:
        if not fleet.network and (fleet.rules.allow_off or not fleet.rules.reserve):
            raise
        return prices  # what is left holds the reserve, or keeps the ratings, at no load
    served = np.flatnonzero(np.abs(nearest - loads) <= LOAD_ROUNDING * fleet.capacity)
    method = make_solver(fleet, solver or fleet.problem.fastest_solver)
    for rows in chunks(len(served), len(fleet.pieces)):
        prices[served[rows]] = fleet.marginal_cost(method.dispatch(nearest[served[rows]]))
    return prices
