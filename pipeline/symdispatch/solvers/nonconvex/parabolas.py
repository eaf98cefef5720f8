"""Cost against load as arcs of parabolas, each of which remembers how it came about."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from symdispatch.base.arrays import Array, Indices, Mask, between, ratio

# The slope of the wall at which a curve ends. It is finite, so that it vanishes over no width.
_WALL = 1e150


class Rounding(NamedTuple):
    """Loads, and costs, that are no further apart than this are the same."""

    load: float
    cost: float


class Parabolas(NamedTuple):
    """From `low` to `high` the cost starts at `cost`, and its slope runs evenly between two values.

    Meanwhile the unit added last gives `output_low` to `output_high`, and the units before it go
    along their arc `parent`, from `share_low` to `share_high` of its width.

    An arc without width is a point. A *curve* is arcs in rising order that do not overlap, followed
    by the points that lie below them or between them.
    """

    low: Array
    high: Array
    cost: Array
    slope_low: Array
    slope_high: Array
    output_low: Array
    output_high: Array
    parent: Indices
    share_low: Array
    share_high: Array

    @classmethod
    def of(cls, low: Array, high: Array, cost: Array, first: Array, last: Array) -> "Parabolas":
        """Arcs of one unit, with slopes from `first` to `last`."""
        count = len(low)
        shares = np.zeros(count), np.ones(count)
        return cls(low, high, cost, first, last, low, high, np.arange(count), *shares)

    @classmethod
    def joined(cls, parts: Iterable["Parabolas"]) -> "Parabolas":
        first, *others = parts
        return cls(*map(np.concatenate, zip(first, *others, strict=True))) if others else first

    @property
    def size(self) -> int:
        return len(self.low)

    @property
    def is_point(self) -> Mask:
        return self.high == self.low

    @property
    def curvature(self) -> Array:
        return ratio(self.slope_high - self.slope_low, self.high - self.low)

    def take(self, which: Any) -> "Parabolas":
        if isinstance(which, np.ndarray) and which.dtype == bool:
            # A mask is searched once, not once a column; and most masks keep every arc.
            which = slice(None) if which.all() else np.flatnonzero(which)
        return Parabolas(*(column[which] for column in self))

    def as_parents(self, first: int) -> "Parabolas":
        """These arcs as the start of a further step, numbered from `first`."""
        fresh = Parabolas.of(*self[:5])
        return fresh._replace(parent=fresh.parent + first)

    def cost_at_share(self, share: Array | float) -> Array:
        mean_slope = self.slope_low + (self.slope_high - self.slope_low) * share / 2
        return self.cost + (self.high - self.low) * share * mean_slope

    def cost_at(self, loads: Array) -> Array:
        return self.cost_at_share(ratio(loads - self.low, self.high - self.low).clip(0, 1))

    def cut(self, low: Array, high: Array, rounding: float) -> "Parabolas":
        """Each arc over other loads. An end that moves outward, or by mere rounding, keeps its
        dispatch, so a unit on a limit stays exactly on it.
        """
        width = self.high - self.low
        start = np.where(low <= self.low + rounding, 0.0, ratio(low - self.low, width).clip(0, 1))
        end = np.where(high >= self.high - rounding, 1.0, ratio(high - self.low, width).clip(0, 1))
        return Parabolas(
            low,
            high,
            self.cost_at_share(start),
            between(self.slope_low, self.slope_high, start),
            between(self.slope_low, self.slope_high, end),
            between(self.output_low, self.output_high, start),
            between(self.output_low, self.output_high, end),
            self.parent,
            between(self.share_low, self.share_high, start),
            between(self.share_low, self.share_high, end),
        )

    def within(self, low: float, high: float, rounding: float) -> "Parabolas":
        """What lies from `low` to `high`. An arc that only touches them leaves a point."""
        arcs = self.take((self.high >= low - rounding) & (self.low <= high + rounding))
        return arcs.cut(arcs.low.clip(low, high), arcs.high.clip(low, high), rounding)

    def tilted_range(self, price: Array) -> tuple[Array, Array]:
        """The least and the most of cost - price · load over each arc."""
        turn = ratio(price - self.slope_low, self.slope_high - self.slope_low).clip(0, 1)
        first = self.cost - price * self.low
        middle, last = (
            self.cost_at_share(share) - price * (self.low + share * (self.high - self.low))
            for share in (turn, 1.0)
        )
        return np.minimum(np.minimum(first, last), middle), np.maximum(
            np.maximum(first, last), middle
        )


def free_ends(arcs: Parabolas, rounding: Rounding) -> tuple[Mask, Mask, Mask]:
    """For a curve without points: which arcs join the next without a step in cost, and which
    low and which high ends face a hole or a step up.
    """
    touch = arcs.low[1:] <= arcs.high[:-1]
    step = arcs.cost[1:] - arcs.cost_at_share(1.0)[:-1]
    joins, low, high = np.zeros(arcs.size, bool), np.ones(arcs.size, bool), np.ones(arcs.size, bool)
    joins[:-1] = touch & (abs(step) <= 2 * rounding.cost)
    low[1:] = ~touch | (step < -2 * rounding.cost)
    high[:-1] = ~touch | (step > 2 * rounding.cost)
    return joins, low, high


def corners(curve: Parabolas, rounding: Rounding) -> Parabolas:
    """The points of a curve at which an optimum can rest while the price runs through a range.

    They are its convex kinks, its free ends and its lone points; their slopes give the range.
    """
    arcs, points = curve.take(~curve.is_point), curve.take(curve.is_point)
    joins, free_low, free_high = free_ends(arcs, rounding)
    onward = np.where(joins, np.roll(arcs.slope_low, -1), _WALL)
    rests = free_high | (joins & (onward > arcs.slope_high))
    starts, ends = arcs.take(free_low), arcs.take(rests)
    return Parabolas.joined(
        [
            starts._replace(
                high=starts.low,
                slope_low=np.full(starts.size, -_WALL),
                slope_high=starts.slope_low,
                share_high=starts.share_low,
            ),
            ends._replace(
                low=ends.high,
                cost=ends.cost_at_share(1.0),
                slope_low=ends.slope_high,
                slope_high=onward[rests],
                share_low=ends.share_high,
            ),
            points._replace(
                slope_low=np.full(points.size, -_WALL), slope_high=np.full(points.size, _WALL)
            ),
        ]
    )


def is_lone(arcs: Parabolas) -> Mask:
    """Which of some corners are lone points."""
    return (arcs.slope_low == -_WALL) & (arcs.slope_high == _WALL)
