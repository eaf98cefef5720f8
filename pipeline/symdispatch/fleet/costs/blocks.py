"""A convex fleet as blocks of output, each with a marginal cost that does not fall."""

from functools import cached_property

import numpy as np

from symdispatch.base.arrays import Array, Indices, freeze
from symdispatch.fleet.costs.curves import OUTPUT_ROUNDING, Pieces
from symdispatch.fleet.fleet import Fleet
from symdispatch.fleet.problem import SAME_PRICE


class Blocks:
    """The cost pieces that have a width. A unit gives p_min plus the fill of its blocks.

    A block's price runs from `first_price` when empty to `last_price` when full. It is `flat` if
    these are the same, and flat blocks that are tied have exactly the same price.
    """

    def __init__(self, fleet: Fleet, pieces: Pieces | None = None) -> None:
        pieces = fleet.pieces if pieces is None else pieces
        self.fleet = fleet
        self.pieces = pieces = pieces[pieces.high > pieces.low]
        self.width = pieces.high - pieces.low
        first, last = pieces.slope(pieces.low), pieces.slope(pieces.high)
        self.flat = last - first <= SAME_PRICE * np.abs(first)
        prices = _with_ties_equal(np.concatenate([first, np.where(self.flat, first, last)]))
        self.first_price, self.last_price = np.split(prices, 2)
        self.flat |= self.last_price <= self.first_price
        self._units, self._starts = np.unique(pieces.unit, return_index=True)
        freeze(self, self.pieces)

    def __len__(self) -> int:
        return len(self.width)

    def outputs(self, fill: Array) -> Array:
        """The units' outputs, (loads, units), for the blocks' fill, (loads, blocks)."""
        outputs = np.tile(self.fleet.p_min, (len(fill), 1))
        if len(self):
            low, high = self.fleet.p_min[self._units], self.fleet.p_max[self._units]
            total = low + np.add.reduceat(fill, self._starts, axis=1)
            # A sum of widths carries rounding, and a full block must end exactly on its border.
            borders = np.where(fill >= self.width, self.pieces.high, -np.inf)
            border = np.maximum.reduceat(borders, self._starts, axis=1)
            on_border = np.abs(total - border) <= OUTPUT_ROUNDING * np.maximum(-low, high)
            outputs[:, self._units] = np.where(on_border, border, total.clip(low, high))
        return outputs

    def prices(self, which: Indices, fill: Array) -> Array:
        """The marginal cost of `which` blocks at this fill, meeting their first and last prices."""
        pieces, share = self.pieces[which], fill / self.width[which]
        first, last = self.first_price[which], self.last_price[which]
        moved = first - pieces.slope(pieces.low), last - pieces.slope(pieces.high)
        sloped = pieces.slope(pieces.low + fill) + (moved[0] + share * (moved[1] - moved[0]))
        return np.where(self.flat[which], first, sloped)

    @cached_property
    def tie_groups(self) -> list[Indices]:
        """The sets of flat blocks that have one price."""
        flat = np.flatnonzero(self.flat)
        flat = flat[np.argsort(self.first_price[flat], kind="stable")]
        groups = np.split(flat, np.flatnonzero(np.diff(self.first_price[flat])) + 1)
        return [group for group in groups if len(group) > 1]

    def share_ties(self, fill: Array) -> Array:
        """Change the fill, (loads, blocks), so that tied blocks share in proportion to width."""
        for tied in self.tie_groups:
            width = self.width[tied]
            fill[:, tied] = fill[:, tied].sum(axis=1, keepdims=True) / width.sum() * width
        return fill


def _with_ties_equal(prices: Array) -> Array:
    order = np.argsort(prices, kind="stable")
    rising = prices[order]
    is_new = np.diff(rising, prepend=-np.inf) > SAME_PRICE / 2 * np.abs(rising)
    equal = np.empty_like(prices)
    equal[order] = rising[is_new][np.cumsum(is_new) - 1]
    return equal
