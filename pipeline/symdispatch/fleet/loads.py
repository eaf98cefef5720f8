"""Which loads a fleet can serve, and the refusal of the others."""

from collections.abc import Callable, Sequence
from math import fsum
from typing import Any

import numpy as np

from symdispatch.base.arrays import Array, Interval
from symdispatch.base.errors import FleetError, LoadError
from symdispatch.fleet.bands import merged, nearest_band
from symdispatch.fleet.costs.curves import CostPiece
from symdispatch.fleet.values import shown

# A load this fraction of the range outside it is the end itself: sums of limits carry rounding.
LOAD_ROUNDING = 1e-13
MAX_COMBINATIONS = 200_000
_TOO_MANY = (
    f"the feasible loads depend on more than {MAX_COMBINATIONS:,} combinations of running units "
    "and zones; use fewer units that may be off"
)


def as_loads(loads: Any) -> Array:
    """One load or a list of loads, as floats."""
    try:
        if loads is None or np.asarray(loads).dtype.kind in "cmMSUb":
            raise TypeError
        array = np.asarray(loads, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise LoadError(f"a load must be a number, not {shown(loads)}") from None
    if array.ndim > 1:
        raise LoadError(f"loads must be one number or a flat list, not of shape {array.shape}")
    return array


def nearest_loads(loads: Array, feasible: Sequence[Interval]) -> Array:
    """The nearest feasible load to each; the lower one from the middle of a gap."""
    lows, highs = np.array(feasible).T
    which = nearest_band(feasible, loads)
    return np.clip(loads, lows[which], highs[which])


def random_loads(feasible: Sequence[Interval], count: int, rng: "np.random.Generator") -> Array:
    """Loads spread uniformly over the feasible ones."""
    lows, highs = np.array(feasible).T
    widths = highs - lows
    which = rng.choice(len(lows), count, p=widths / widths.sum() if widths.any() else None)
    return np.minimum(lows[which] + widths[which] * rng.random(count), highs[which])


def check_loads(loads: Any, feasible: Sequence[Interval], clip: bool = False) -> Array:
    """The loads to serve, once they are known to be feasible.

    Parameters
    ----------
    loads
        One load or a flat list, in the fleet's power unit.
    feasible
        Closed intervals of load, as in `Fleet.feasible_loads`.
    clip
        Turn a finite load outside them into the nearest that is inside.

    Returns
    -------
    Array
        The loads as floats, in the same shape.

    Raises
    ------
    LoadError
        For the first load that is not a feasible number, with its position and why.
    """
    array = as_loads(loads)
    served = nearest_loads(array, feasible)
    slack = LOAD_ROUNDING * max(abs(feasible[0][0]), abs(feasible[-1][1]))
    good = np.isfinite(array) if clip else np.abs(served - array) <= slack
    if good.all():
        return served
    position = int(np.argmin(good))
    load = float(array.flat[position])
    where = f" at position {position}" if array.ndim else ""
    others = f" ({(~good).sum()} loads in all cannot be served)" if (~good).sum() > 1 else ""
    raise LoadError(f"load {load:.12g}{where} {why_infeasible(load, feasible)}{others}")


def why_infeasible(load: float, feasible: Sequence[Interval]) -> str:
    """A phrase that completes "load 100 ..."."""
    low, high = feasible[0][0], feasible[-1][1]
    span = f"the feasible range {low:.12g} to {high:.12g}"
    if not np.isfinite(load):
        return f"is not a finite number; give one in {span}"
    for start, end in gaps_between(feasible):
        if start < load < end:
            return (
                f"lies in the gap between {start:.12g} and {end:.12g}, which no dispatch can "
                f"serve, inside {span}"
            )
    return f"is {'below' if load < low else 'above'} {span}"


def gaps_between(feasible: Sequence[Interval]) -> tuple[Interval, ...]:
    return tuple((feasible[i][1], feasible[i + 1][0]) for i in range(len(feasible) - 1))


def summed_bands(bands: Sequence[Sequence[Interval]], slack: float) -> tuple[Interval, ...]:
    """Every total of one output per unit, each from one of that unit's bands."""

    whole = [unit[0] for unit in bands if len(unit) == 1]
    totals: tuple[Interval, ...] = ((fsum(b[0] for b in whole), fsum(b[1] for b in whole)),)
    for unit in bands:
        if len(unit) > 1:
            totals = merged(((a + c, b + d) for a, b in totals for c, d in unit), slack)
            if len(totals) > MAX_COMBINATIONS:
                raise FleetError(_TOO_MANY)
    return totals


def searched_bands(
    curves: Sequence[Sequence[CostPiece]],
    served: Callable[[Array], Array],
    reserve: float | None,
    slack: float,
) -> tuple[Interval, ...]:
    """The feasible loads when losses or a reserve tie the units together.

    One band per unit serves every load between those of its two corners, since more output serves
    more. The search skips a partial choice whose loads are all known to be feasible already.
    """
    choices = [_choices(curve) for curve in curves]
    open_units = [unit for unit, choice in enumerate(choices) if len(choice) > 1]
    hull = np.array([[c[:, 0].min(), c[:, 1].max(), c[:, 2].max()] for c in choices])
    found: tuple[Interval, ...] = ()
    stack = [(0, hull)]
    for _ in range(MAX_COMBINATIONS):
        if not stack:
            return found
        depth, box = stack.pop()
        low, high = float(served(box[:, 0])), float(served(box[:, 1]))
        if reserve is not None:
            high = min(high, float(box[:, 2].sum()) - reserve)
        if low > high + slack or any(a <= low + slack and high <= b + slack for a, b in found):
            continue
        if depth == len(open_units):
            found = merged([*found, (low, max(low, high))], slack)
            continue
        for choice in choices[open_units[depth]]:
            child = box.copy()
            child[open_units[depth]] = choice
            stack.append((depth + 1, child))
    raise FleetError(_TOO_MANY)


def _choices(curve: Sequence[CostPiece]) -> Array:
    """Rows of (low, high, running capacity)."""
    bands = merged((piece.low, piece.high) for piece in curve if piece.running)
    rows = [(low, high, bands[-1][1]) for low, high in bands]
    may_stop = any(not piece.running for piece in curve)
    return np.array([(0.0, 0.0, 0.0), *rows] if may_stop else rows)
