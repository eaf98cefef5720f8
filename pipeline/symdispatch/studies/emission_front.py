"""The front of cost against emission, and the cheapest dispatch under a cap."""

from collections.abc import Callable
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np
import pandas as pd

from symdispatch.base.arrays import Array
from symdispatch.base.errors import InputError
from symdispatch.base.feedback import note, progress, showing_progress
from symdispatch.fleet import Fleet, values
from symdispatch.fleet.values import whole_number
from symdispatch.solvers import solve
from symdispatch.studies.common import MAX_POINTS, one_load, result, with_outputs

# At the ends of the front one objective outweighs the other by this much, and that breaks ties.
_END_WEIGHT = 1e7
_ROUNDING = 1e-13  # relative, of a sum of the units' costs or emissions
_BALANCE_TOLERANCE = 1e-10  # of capacity: with losses, a mix of two dispatches may not balance
_NOTABLE_GAP = 1e-7  # of the cost: the ends of the front are only as exact as 1 / _END_WEIGHT
_MAX_SPLITS = 100  # each about halves the chord, so rounding ends the search sooner


class _Point(NamedTuple):
    price: float
    cost: float
    emission: float
    outputs: Array


Priced = Callable[[float], _Point]


def emissions(
    fleet: Fleet,
    load: float,
    *,
    cap: float | None = None,
    points: int = 21,
    solver: str | None = None,
) -> pd.DataFrame:
    """The front of cost against emission, or the cheapest dispatch under a cap.

    This is the weighted-sum method. A dispatch that minimises cost + price · emission is on the
    front, since one that beat it in both would have a lower sum. The slope of the chord between two
    points is the price that finds a new point below the chord, if there is any. So nothing lies
    below the last chord across a cap, which bounds the cost there. With convex curves a mix of that
    chord's ends meets the bound; otherwise the front may have points that no price finds.

    Parameters
    ----------
    fleet
        The units, with emission curves and without an emission price.
    load
        In the fleet's power unit.
    cap
        The most emission per hour, in the units of the curves.
    points
        The most rows of the front.
    solver
        A solver's name. By default, one that fits the fleet.

    Returns
    -------
    DataFrame
        Dispatches from the cheapest to the cleanest, or with `cap` one: `cost` and `emission` per
        hour, the `emission_price` at which the dispatch is the cheapest, and each `P_<name>`. With
        `cap`, no dispatch under it costs less than `cost_bound`.

    Raises
    ------
    InputError
        If no unit has an emission curve, the fleet has an emission price, or no dispatch meets the
        cap.
    LoadError
        If no dispatch serves the load.
    SolverError
        If the solver cannot take the fleet.
    """
    load, points = one_load(fleet, load), whole_number(points, "points", 2, MAX_POINTS)
    cap = None if cap is None else values.number(cap, "cap")
    _check_curves(fleet)

    def priced(price: float) -> _Point:
        with showing_progress(None):
            outputs = solve(fleet, load, solver, emission_price=price).outputs
        return _point(fleet, price, outputs)

    free = priced(0.0)
    scale = _price_penalty_factor(fleet)
    tied, cleanest = priced(scale / _END_WEIGHT), priced(scale * _END_WEIGHT)
    no_dearer = tied.cost <= free.cost + _ROUNDING * abs(free.cost)
    cheapest = tied._replace(price=0.0) if no_dearer and tied.emission < free.emission else free
    if cap is None:
        front, bound = _front(priced, cheapest, cleanest, points), {}
        if fleet.nonconvexity:
            note(f"{fleet.nonconvexity}, so the front may have further points between these")
    else:
        best, least = _under_cap(fleet, load, priced, cheapest, cleanest, cap)
        front, bound = [best], {"cost_bound": least}
    prices, costs, emitted, outputs = map(np.array, zip(*front, strict=True))
    prices[prices == cleanest.price] = np.inf
    table = pd.DataFrame({"cost": costs, "emission": emitted, "emission_price": prices, **bound})
    return result("emissions", fleet, with_outputs(table, fleet, outputs))


def _front(priced: Priced, cheapest: _Point, cleanest: _Point, points: int) -> list[_Point]:
    """Split the longest chord first, which spreads the points evenly."""
    if not _is_trade_off(cheapest, cleanest):
        return [cheapest]
    spans = cleanest.cost - cheapest.cost, cheapest.emission - cleanest.emission
    front, chords = [cheapest, cleanest], [(0.0, 0.0, cheapest, cleanest)]
    with progress("Tracing the front", points - 2) as advance:
        while chords and len(front) < points:
            *_, dirty, clean = heappop(chords)
            if middle := _between(priced, dirty, clean):
                front.append(middle)
                for a, b in ((dirty, middle), (middle, clean)):
                    sides = (b.cost - a.cost) / spans[0], (a.emission - b.emission) / spans[1]
                    heappush(chords, (-np.hypot(*sides), a.emission, a, b))
                advance(1)
    return sorted(front, key=lambda point: -point.emission)


def _under_cap(
    fleet: Fleet, load: float, priced: Priced, dirty: _Point, clean: _Point, cap: float
) -> tuple[_Point, float]:
    """The cheapest dispatch found under the cap, and a cost that none under it is below."""
    if dirty.emission <= cap:
        return dirty, dirty.cost
    if clean.emission > cap:
        raise InputError(
            f"no dispatch of {load:g} {fleet.power_unit} emits as little as {cap:.10g}; "
            f"the least is {clean.emission:.10g}"
        )
    for _ in range(_MAX_SPLITS):
        if not (middle := _between(priced, dirty, clean)):
            break
        dirty, clean = (middle, clean) if middle.emission > cap else (dirty, middle)
    # Nothing lies below the chord. With convex curves, a mix of its ends lies on it.
    share = (cap - clean.emission) / (dirty.emission - clean.emission)
    bound = clean.cost + share * (dirty.cost - clean.cost)
    outputs = clean.outputs + share * (dirty.outputs - clean.outputs)
    outputs = outputs.clip(fleet.p_min, fleet.p_max)
    mix = _point(fleet, _slope(dirty, clean), outputs)
    feasible = (
        not fleet.violation(outputs).any()
        and (fleet.running(outputs) >= fleet.running(clean.outputs)).all()
        and abs(fleet.served(outputs) - load) <= _BALANCE_TOLERANCE * fleet.capacity
        and mix.emission <= cap + _ROUNDING * abs(cap)
    )
    best = mix if feasible and mix.cost < clean.cost else clean
    if best.cost - bound > _NOTABLE_GAP * abs(bound):
        note(
            "the problem is not convex, so a dispatch under the cap may exist that is cheaper by "
            f"up to {best.cost - bound:.4g} {fleet.currency}/h"
        )
    return best, min(bound, best.cost)


def _between(priced: Priced, dirty: _Point, clean: _Point) -> _Point | None:
    if not _is_trade_off(dirty, clean):
        return None
    middle = priced(price := _slope(dirty, clean))
    gain = dirty.cost - middle.cost + price * (dirty.emission - middle.emission)
    rounding = _ROUNDING * (abs(dirty.cost) + price * abs(dirty.emission))
    return middle if gain > rounding and clean.emission < middle.emission < dirty.emission else None


def _is_trade_off(dirty: _Point, clean: _Point) -> bool:
    saving = dirty.emission - clean.emission
    return clean.cost > dirty.cost and saving > _ROUNDING * abs(dirty.emission)


def _slope(dirty: _Point, clean: _Point) -> float:
    return (clean.cost - dirty.cost) / (dirty.emission - clean.emission)


def _point(fleet: Fleet, price: float, outputs: Array) -> _Point:
    return _Point(price, float(fleet.cost(outputs)), float(fleet.emissions(outputs).sum()), outputs)


def _price_penalty_factor(fleet: Fleet) -> float:
    """A price at which cost and emission weigh about the same."""
    outputs = np.linspace(fleet.p_min, fleet.p_max, 5)
    money, emitted = (
        np.ptp(of(outputs), axis=0).sum() for of in (fleet.unit_costs, fleet.emissions)
    )
    return float((money or 1.0) / (emitted or 1.0))


def _check_curves(fleet: Fleet) -> None:
    if fleet.rules.emission_price:
        raise InputError("this study sets the emission price itself; give the fleet without one")
    without = [unit.name for unit in fleet.units if not (unit.emission or unit.emission_exp)]
    if len(without) == len(fleet.units):
        raise InputError(f"no unit of {fleet.name} has an emission curve; give each an `emission`")
    if without:
        note(f"units without an emission curve count as clean: {values.shown(without)}")
