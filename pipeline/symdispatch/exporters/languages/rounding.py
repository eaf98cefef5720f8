"""A surrogate's numbers in single precision, rounded so that every decision stays as it was.

A float32 load stands for the feasible load nearest to it. Breaks are rounded so that it falls in
that load's piece, so a jump never moves past a load. Limits and zones are rounded inward.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from symdispatch.base.arrays import Array, Interval
from symdispatch.runtime import Expression, Model
from symdispatch.runtime.expressions import Table, with_leaves

# Processors that flush subnormal numbers to zero, and spreadsheets, keep a number of this size.
TINY = 2.0**-100


class Intervals(NamedTuple):
    """Closed intervals. From `borders[i]` on, interval i + 1 is nearer than interval i."""

    lows: Array
    highs: Array
    borders: Array

    @classmethod
    def of(cls, intervals: Sequence[Interval]) -> "Intervals":
        """From (low, high) pairs in order. Halfway between two, the lower is the nearer."""
        lows, highs = np.array(intervals, dtype=float).T
        return cls(lows, highs, off_zero(np.nextafter((highs[:-1] + lows[1:]) / 2, np.inf)))

    def which(self, values: Array) -> Any:
        """The index of the interval nearest to each value."""
        return np.searchsorted(self.borders, values, side="right")

    def nearest(self, values: Any) -> Array:
        """Each value, moved to the nearest point of any interval."""
        which = self.which(values)
        return np.clip(values, self.lows[which], self.highs[which])

    def outward(self) -> "Intervals":
        """The intervals widened to float32 ends."""
        return Intervals(below(self.lows), above(self.highs), above(self.borders))

    def inward(self) -> "Intervals":
        """An interval that holds no float32, such as a fixed output of 0.1, becomes the nearest."""
        lows, highs, middles = above(self.lows), below(self.highs), (self.lows + self.highs) / 2
        ends = np.where(lows <= highs, [lows, highs], single(middles))
        return Intervals(ends[0], ends[1], above(self.borders))


def off_zero(breaks: Array) -> Array:
    """Breaks that still have 0 on the same side if numbers nearer to it than `TINY` are lost."""
    return np.where(np.abs(breaks) < TINY, TINY * (breaks > 0), breaks)


def single(values: Any) -> Array:
    """The nearest float32 to each value that is not subnormal, held as a float64."""
    with np.errstate(over="ignore"):
        rounded = np.asarray(values, dtype=np.float32).astype(float)
    return np.where(np.abs(rounded) < np.finfo(np.float32).tiny, 0.0, rounded)


def above(values: Array) -> Array:
    """The least float32 at or above each value."""
    rounded = single(values)
    return np.where(rounded < values, np.nextafter(rounded.astype(np.float32), np.inf), rounded)


def below(values: Array) -> Array:
    """The greatest float32 at or below each value."""
    return -above(-values)


def recentred(table: Table, loads: Intervals) -> tuple[Array, Array]:
    """Origins at the pieces' starts, and the coefficients about them: less cancels that way."""
    starts = np.concatenate([[-np.inf], table.breaks])
    origins = single(np.clip(starts, loads.lows[0], loads.highs[-1]))
    terms = table.coefficients.copy()
    for done in range(table.degree):
        for power in range(table.degree - 1, done - 1, -1):
            terms[:, power] += (origins - table.origins) * terms[:, power + 1]
    return origins, terms


def rounded_model(steps: Model, loads: Intervals, precision: str) -> Model:
    """The model that a program in this precision holds."""

    def rounded(leaf: Expression) -> Expression:
        if isinstance(leaf, Table) and precision == "float32":
            origins, terms = recentred(leaf, loads)
            return _table(_single_breaks(leaf.breaks, loads), origins, single(terms))
        if isinstance(leaf, Table):
            return _table(off_zero(leaf.breaks), leaf.origins, leaf.coefficients)
        return float(single(leaf)) if isinstance(leaf, float) and precision == "float32" else leaf

    return Model(
        tuple(with_leaves(output, rounded) for output in steps.outputs),
        {name: with_leaves(term, rounded) for name, term in steps.terms.items()},
    )


def _single_breaks(breaks: Array, loads: Intervals) -> Array:
    """For each break, the least float32 whose nearest feasible load is at or past it."""
    following = np.searchsorted(loads.highs, breaks)
    in_gap = breaks <= np.append(loads.lows, np.inf)[following]
    borders = np.concatenate([[-np.inf], loads.borders, [np.inf]])
    return above(np.where(in_gap, borders[following], off_zero(breaks)))


def _table(breaks: Array, origins: Array, coefficients: Array) -> Table:
    """A table without the pieces that rounding has left no load in."""
    starts, ends = np.concatenate([[-np.inf], breaks]), np.append(breaks, np.inf)
    kept = starts < ends
    return Table(starts[kept][1:], origins[kept], coefficients[kept])
