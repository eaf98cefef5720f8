"""The supply curve of a convex fleet without losses, which is its exact solution, in O(N log N).

At a price λ every block produces until its marginal cost reaches λ. Total output only rises with
λ, and changes form only where some block starts or ends. These knots are sorted once; a load then
lies between two of them. With convex costs, equal incremental cost is sufficient for the optimum
(the Karush-Kuhn-Tucker conditions; Wood and Wollenberg, chapter 3).
"""

from fractions import Fraction
from itertools import accumulate
from math import fsum

import numpy as np

from symdispatch.base.arrays import Array, Indices, chunks, freeze
from symdispatch.fleet import Fleet, Pieces
from symdispatch.fleet.costs.blocks import Blocks

# Cubic costs: the price is bisected until the outputs left open are this fraction of capacity.
# Over so little the curve is straight to the last digit, and the rest is interpolated.
_HALVINGS, _NEARLY_STRAIGHT = 45, 1e-9


class SupplyCurve:
    """`knot_loads` and `knot_prices` trace the marginal cost against the load.

    Each price appears twice: knot 2k with the flat blocks of that price empty, 2k + 1 with them
    full. Between the two they fill together, which shares ties in proportion to width.
    """

    def __init__(self, fleet: Fleet) -> None:
        self.fleet = fleet
        self.blocks = blocks = fleet.derived(Blocks)
        self.curved = ~blocks.flat & ((blocks.pieces.c3 != 0) | (blocks.pieces.k != 0))
        prices = np.unique(np.concatenate([blocks.first_price, blocks.last_price]))
        self.knot_prices = np.repeat(prices if len(prices) else [0.0], 2)
        # The knots at which each block starts to fill, and at which it is full.
        self.starts = 2 * np.searchsorted(prices, blocks.first_price) + ~blocks.flat
        self.ends = 2 * np.searchsorted(prices, blocks.last_price) + blocks.flat
        self._span = np.where(blocks.flat, 1.0, blocks.last_price - blocks.first_price)
        self.knot_steps = self._knot_steps()
        filled, low, top = np.cumsum(self.knot_steps), fsum(fleet.p_min), fsum(fleet.p_max)
        self.knot_loads = np.where(filled >= filled[-1], top, np.minimum(low + filled, top))
        freeze(self)

    @property
    def breakpoints(self) -> Array:
        """The loads at which the dispatch changes form, with both ends of the range."""
        low, high = self.fleet.load_range
        return np.unique(self.knot_loads.clip(low, high))

    def dispatch(self, loads: Array) -> Array:
        """The optimal outputs, (loads, units)."""
        outputs = np.empty((len(loads), len(self.fleet.units)))
        for rows in chunks(len(loads), len(self.blocks)):
            outputs[rows] = self.blocks.outputs(self.fill(loads[rows])[0])
        return outputs

    def fill(self, loads: Array) -> tuple[Array, Array]:
        """Each block's fill, (loads, blocks), and the price at each load."""
        knot = np.searchsorted(self.knot_loads[1:-1], loads, side="right")
        wanted = loads - self.knot_loads[0]
        cheap, dear = self.knot_prices[knot], self.knot_prices[knot + 1]
        below, above = self.fill_at_knots(knot), self.fill_at_knots(knot + 1)
        if self.curved.any():
            for _ in range(_HALVINGS):
                undecided = (above - below).sum(axis=1) * (cheap < dear)
                if undecided.max() < _NEARLY_STRAIGHT * self.fleet.capacity:
                    break
                price = (cheap + dear) / 2
                trial = np.where(self.blocks.flat, below, self._response(price))
                short = (trial.sum(axis=1) <= wanted) & (cheap < dear)
                over = ~short & (cheap < dear)
                below[short], above[over] = trial[short], trial[over]
                cheap, dear = np.where(short, price, cheap), np.where(over, price, dear)
        # Interpolating the fills, and not the price, balances even when costs are nearly flat.
        least, extra = below.sum(axis=1), (above - below).sum(axis=1)
        share = np.divide(wanted - least, extra, out=np.zeros(len(loads)), where=extra > 0)
        share = np.where(loads <= self.knot_loads[knot], 0.0, share.clip(0, 1))
        fill = below + share[:, None] * (above - below)
        fill[loads >= self.knot_loads[-1]] = self.blocks.width
        return fill, cheap + share * (dear - cheap)

    def fill_at_knots(self, knots: Indices, which: Indices | slice = slice(None)) -> Array:
        """The fill of `which` blocks at each knot, (knots, blocks)."""
        inside = self._response(self.knot_prices[knots], which)
        inside[knots[:, None] <= self.starts[which]] = 0
        return np.where(knots[:, None] >= self.ends[which], self.blocks.width[which], inside)

    def _response(self, prices: Array, which: Indices | slice = slice(None)) -> Array:
        """The fill at which each block that is not flat reaches each price."""
        blocks, span = self.blocks, self._span[which]
        rise = (prices[:, None] - blocks.first_price[which]).clip(0, span)
        fill = rise / span * blocks.width[which]
        curved = self.curved[which]
        if curved.any():
            indices = np.arange(len(blocks))[which][curved]
            fill[:, curved] = self._curved_response(rise[:, curved], indices)
        return fill

    def _curved_response(self, rise: Array, which: Indices) -> Array:
        pieces, width = self.blocks.pieces[which], self.blocks.width[which]
        if pieces.k.any():
            fill = _by_newton(pieces, rise, rise / self._span[which] * width)
        else:
            bend = pieces.curvature(pieces.low)
            divisor = bend + np.sqrt(np.maximum(bend**2 + 12 * pieces.c3 * rise, 0))
            fill = np.divide(2 * rise, divisor, out=np.zeros_like(rise), where=divisor > 0)
        return np.where(rise >= self._span[which], width, np.minimum(fill, width))

    def _knot_steps(self) -> Array:
        """The load that is added from the knot before to each knot."""
        blocks, count = self.blocks, len(self.knot_prices)
        added = np.bincount(self.ends[blocks.flat], blocks.width[blocks.flat], count).astype(float)
        # The rate of output per price is summed exactly: a nearly flat block has a vast rate,
        # whose rounding would otherwise stay behind after the block is full.
        changes = [Fraction(0)] * count
        for block in np.flatnonzero(~blocks.flat & ~self.curved):
            rate = Fraction(blocks.width[block] / self._span[block])
            changes[self.starts[block]] += rate
            changes[self.ends[block]] -= rate
        rates = np.array([float(rate) for rate in accumulate(changes)])
        added[1:] += rates[:-1] * np.diff(self.knot_prices)
        if self.curved.any():
            curved, knots = np.flatnonzero(self.curved), np.arange(count)
            parts = (self.fill_at_knots(knots[rows], curved) for rows in chunks(count, len(curved)))
            added[1:] += np.diff(np.concatenate([part.sum(axis=1) for part in parts])).clip(0)
        return added


def _by_newton(pieces: Pieces, rise: Array, fill: Array) -> Array:
    """The fill at which each piece's slope has risen by `rise`, from a first guess."""
    price, width = pieces.slope(pieces.low) + rise, pieces.high - pieces.low
    least, most = np.zeros_like(fill), np.broadcast_to(width, fill.shape)
    for _ in range(200):
        excess = pieces.slope(pieces.low + fill) - price
        least, most = np.where(excess <= 0, fill, least), np.where(excess >= 0, fill, most)
        with np.errstate(all="ignore"):
            better = (fill - excess / pieces.curvature(pieces.low + fill)).clip(0, width)
        better = np.where((least <= better) & (better <= most), better, (least + most) / 2)
        settled = (np.abs(better - fill) <= 1e-9 * width).all()  # the next step would be its square
        fill = better
        if settled:
            break
    return fill
