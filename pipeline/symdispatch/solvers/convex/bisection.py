"""The optimum of a convex fleet without losses, by bisection on the price, for checks alone.

It repeats the work of `lp` and `exact` on purpose. Those share one table of prices, `Blocks`, and
this reads nothing but the fleet's cost pieces, so that no one fault can be in both a sweep and its
check. Keep it that way.

The prices at which a piece starts or ends are levels. A stage is a level with its flat pieces
either empty or full, and supply rises from stage to stage. Each load's stage is found by bisection,
and then, if some marginal cost is not straight, its price.
"""

from functools import cached_property

import numpy as np

from symdispatch.base.arrays import Array, Indices, between, chunks, ranges, ratio
from symdispatch.fleet import Fleet
from symdispatch.fleet.problem import SAME_PRICE
from symdispatch.solvers.base import Solver, needs_convex_costs, needs_no_losses

# Fractions of the capacity left open, which is then interpolated, and of a piece's width.
_OPEN, _SETTLED = 1e-9, 1e-9
_MOST_STEPS, _PAST = 300, 1e-3


class Bisection(Solver):
    """Equal incremental cost. Tied flat costs share in proportion to width. It has no options.

    Attributes
    ----------
    pieces
        The cost pieces that have a width. A unit gives p_min plus the fill of its pieces.
    curved
        Those whose marginal cost is not straight.
    prices
        That of each stage.
    """

    name = "bisection"
    loads_per_step = 256

    @classmethod
    def refusal(cls, fleet: Fleet) -> str | None:
        return needs_convex_costs(fleet) or needs_no_losses(fleet)

    @classmethod
    def affordable_loads(cls, fleet: Fleet) -> int:
        return int(np.clip(250_000 // len(fleet.pieces), 6, 5000))

    def __init__(self, fleet: Fleet) -> None:
        super().__init__(fleet)
        self.pieces = pieces = fleet.pieces[fleet.pieces.high > fleet.pieces.low]
        self._width = pieces.high - pieces.low
        first, last = pieces.slope(pieces.low), pieces.slope(pieces.high)
        last = np.where(last - first > SAME_PRICE * abs(first), last, first)
        stated = np.unique([first, last])
        levels = stated[np.diff(stated, prepend=-np.inf) > SAME_PRICE / 2 * abs(stated)]
        opens, closes = np.searchsorted(levels, [first, last], side="right") - 1
        flat = opens == closes
        self.curved = ~flat & ((pieces.c3 != 0) | (pieces.k != 0))
        self.prices = np.repeat(levels if len(levels) else [0.0], 2)
        # The last stage at which each piece is empty, and the first at which it is full.
        self._empty, self._full = 2 * opens + ~flat, 2 * closes + flat
        self._first, self._span = levels[opens], levels[closes] - levels[opens]

    @cached_property
    def stage_loads(self) -> Array:
        """The load at each stage. The dispatch changes form only at these."""
        count, (low, high) = len(self.prices), self.fleet.served(self._limits)
        supply = np.cumsum(np.bincount(self._full, self._width, count), dtype=float)
        for some in chunks(len(self._width), int((self._full - self._empty).max(initial=1)), 2**20):
            piece, stage = ranges(self._empty[some] + 1, self._full[some])
            supply += np.bincount(stage, self._at_stages(stage, piece + some.start), count)
        return np.maximum.accumulate(np.append(low + supply[:-1], high).clip(low, high))

    def dispatch(self, loads: Array) -> Array:
        outputs = np.empty((len(loads), len(self.fleet.units)))
        for rows in chunks(len(loads), len(self._width)):
            outputs[rows] = self.outputs(self.fill(loads[rows])[0])
        return outputs

    def outputs(self, fill: Array) -> Array:
        """The units' outputs, (loads, units), for the pieces' fill, (loads, pieces)."""
        low, high = self._limits
        outputs = np.tile(low, (len(fill), 1))
        units, starts = np.unique(self.pieces.unit, return_index=True)
        if len(units):
            full = np.logical_and.reduceat(fill >= self._width, starts, axis=1)
            outputs[:, units] += np.where(full, np.inf, np.add.reduceat(fill, starts, axis=1))
        return outputs.clip(low, high)

    def fill(self, loads: Array) -> tuple[Array, Array]:
        """Each piece's fill, (loads, pieces), and the price at each load."""
        wanted, every = loads - self.fleet.p_min.sum(), np.arange(len(self._width))
        low, high = np.zeros(len(loads), np.intp), np.full(len(loads), len(self.prices) - 1)
        while (high - low > 1).any():
            stage = (low + high) // 2
            stages, rows = np.unique(stage, return_inverse=True)
            supply = self._at_stages(stages[:, None], every).sum(axis=1)[rows]
            over = (supply > wanted) & (stage > low)
            low, high = np.where(over, low, stage), np.where(over, stage, high)
        below, above = (self._at_stages(stage[:, None], every) for stage in (low, high))
        cheap, dear = self.prices[low], self.prices[high]
        if self.curved.any():
            self._narrow(wanted, below, above, cheap, dear)
        share = _share(wanted, below, above)
        return between(below, above, share[:, None]), between(cheap, dear, share)

    @property
    def _limits(self) -> Array:
        return np.array([self.fleet.p_min, self.fleet.p_max])

    def _at_stages(self, stage: Indices, piece: Indices) -> Array:
        """The fill of pieces at stages, which are broadcast together."""
        price, width = self.prices[stage], self._width[piece]
        share = ratio(price - self._first[piece], self._span[piece]).clip(0, 1)
        fill = np.where(stage >= self._full[piece], 1.0, share) * width
        if self.curved.any():
            moving = self.curved[piece] & (self._empty[piece] < stage) & (stage < self._full[piece])
            piece, price, width = (x[moving] for x in np.broadcast_arrays(piece, price, width))
            fill[moving] = self._reaching(piece, price, 0 * width, fill[moving], width)
        return fill

    def _narrow(self, wanted: Array, below: Array, above: Array, cheap: Array, dear: Array) -> None:
        """Narrow each load's bracket in place, until the supply is as good as straight."""
        for step in range(_MOST_STEPS):
            wide = (above - below).sum(axis=1) > _OPEN * self.fleet.capacity
            wide &= np.nextafter(cheap, np.inf) < dear
            if not wide.any():
                return
            # Just past the straight line's answer, so that both ends close in; now and then, halve.
            share = _share(wanted, below, above)
            share += np.where(share < 0.5, _PAST, -_PAST)
            share = np.full_like(share, 0.5) if step % 5 == 4 else share
            price, trial = between(cheap, dear, share), between(below, above, share[:, None])
            row, piece = at = np.nonzero(wide[:, None] & self.curved & (above > below))
            trial[at] = self._reaching(piece, price[row], below[at], trial[at], above[at])
            over = trial.sum(axis=1) > wanted
            for side, fill, prices in ((wide & over, above, dear), (wide & ~over, below, cheap)):
                fill[side], prices[side] = trial[side], price[side]

    def _reaching(
        self, piece: Indices, price: Array, least: Array, fill: Array, most: Array
    ) -> Array:
        """Where each marginal cost reaches its price, by Newton's method inside a bracket."""
        pieces, settled = self.pieces[piece], _SETTLED * self._width[piece]
        for _ in range(_MOST_STEPS):
            excess = pieces.slope(pieces.low + fill) - price
            least, most = np.where(excess <= 0, fill, least), np.where(excess >= 0, fill, most)
            with np.errstate(all="ignore"):
                step = fill - excess / pieces.curvature(pieces.low + fill)
            last, fill = fill, np.where((least <= step) & (step <= most), step, (least + most) / 2)
            if (abs(fill - last) <= settled).all():
                break
        return fill


def _share(wanted: Array, below: Array, above: Array) -> Array:
    """How far from one fill to another each total is reached."""
    return ratio(wanted - below.sum(axis=1), (above - below).sum(axis=1)).clip(0, 1)
