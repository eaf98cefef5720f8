"""Short numbers for the levels at which units rest: limits, zone edges and valve points.

Nearly every cell of a large sweep is such a level. Written in five digits it still names the level,
since the fleet is known, so the table reads back to the bit.
"""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.fleet import Fleet
from symdispatch.regression.segmented.table import EXACT
from symdispatch.solvers.nonconvex.shapes import smooth_parts, too_many_valve_points

DIGITS = 5


def shortened(fleet: Fleet, loads: Array, outputs: Array) -> Array:
    """The outputs with their levels rounded, in each row that `restored` would get back."""
    short = _swapped(outputs, fleet.derived(_levels))
    safe = (restored(fleet, loads, short) == outputs).all(axis=1, keepdims=True)
    return np.where(safe, short, outputs)


def restored(fleet: Fleet, loads: Array, outputs: Array) -> Array:
    """The outputs with rounded levels made exact, in each row that balances only then."""

    def balanced(rows: Array) -> Array:
        return abs(fleet.served(rows) - loads)[:, None] <= EXACT * fleet.capacity

    if (already := balanced(outputs)).all() or too_many_valve_points(fleet):
        return outputs
    exact = _swapped(outputs, [pairs[::-1] for pairs in fleet.derived(_levels)])
    np.copyto(exact, outputs, where=np.logical_or(already, np.logical_not(balanced(exact))))
    return exact


def _levels(fleet: Fleet) -> list[Array]:
    """For each unit its levels, and below them their short forms. None leaves its band."""
    down, up = Context(DIGITS, ROUND_FLOOR), Context(DIGITS, ROUND_CEILING)
    found = []
    for curve, bands in zip(fleet.curves, fleet.stepless_bands, strict=True):
        pairs = []
        for level in sorted({end for part in smooth_parts(curve) for end in part[:2]}):
            forms = [float(way.create_decimal(repr(float(level)))) for way in (down, up)]
            near = [x for x in forms for a, b in bands if a <= min(x, level) <= max(x, level) <= b]
            pairs.append((level, min([(abs(x - level), x) for x in near] or [(0, level)])[1]))
        found.append(np.array(pairs).T)
    return found


def _swapped(outputs: Array, pairs: list[Array]) -> Array:
    swapped = outputs.copy()
    for column, (old, new) in zip(swapped.T, pairs, strict=True):
        place = np.searchsorted(old, column).clip(0, len(old) - 1)
        np.copyto(column, new[place], where=old[place] == column)
    return swapped
