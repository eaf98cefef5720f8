"""The dispatch at every feasible load, as regions in which each output is straight."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from symdispatch.base.arrays import Array, Indices, Mask, between, chunks, ranges, ratio
from symdispatch.fleet import Fleet
from symdispatch.fleet.bands import band_limits
from symdispatch.fleet.loads import LOAD_ROUNDING
from symdispatch.solvers.nonconvex.envelope import widened
from symdispatch.solvers.nonconvex.parabolas import Parabolas
from symdispatch.solvers.nonconvex.recursion import Recursion
from symdispatch.solvers.nonconvex.shapes import identical_units, step_margin

_SAME_RATE = 1e-11  # shares of the load that agree this well differ by rounding alone


@dataclass(frozen=True, eq=False)
class Regions:
    """From `starts` to `ends` the outputs go from `first` to `last`, both (regions, units).

    A load on which two regions meet belongs to the later one.
    """

    fleet: Fleet
    starts: Array
    ends: Array
    first: Array
    last: Array

    @property
    def rounding(self) -> float:
        return LOAD_ROUNDING * self.fleet.capacity

    def dispatch(self, loads: Array) -> Array:
        outputs = np.empty((len(loads), self.first.shape[1]))
        for rows in chunks(*outputs.shape):
            region = (np.searchsorted(self.starts, loads[rows], side="right") - 1).clip(0)
            first, last = self.first[region], self.last[region]
            above, below = loads[rows] - first.sum(axis=1), last.sum(axis=1) - loads[rows]
            share = ratio(above, above + below)
            # Within rounding of either end, units are exactly on their limits and valve points.
            share = np.where(np.minimum(above, below) <= self.rounding, below < above, share)
            outputs[rows] = between(first, last, share[:, None])
        return outputs

    def sweep_loads(self, inner: bool = True) -> Array:
        """Both ends of each region, two `inner` loads, and both sides of each jump."""
        meets = np.append(self.ends[:-1] == self.starts[1:], False)
        before_jumps = np.nextafter(self.ends[meets & ~self._continues()], -np.inf)
        shares = (0, 1 / 3, 2 / 3, 1) if inner else (0, 1)
        inside = [between(self.starts, self.ends, share) for share in shares]
        return np.unique(np.concatenate([*inside, before_jumps]))

    def merged(self) -> "Regions":
        """The same dispatch, with neighbours that run on in a straight line made one."""
        closing = self.closing
        opening = np.append(0, closing[:-1] + 1)
        spans = self.starts[opening], self.ends[closing]
        return Regions(self.fleet, *spans, self.first[opening], self.last[closing])

    @cached_property
    def closing(self) -> Indices:
        """The regions that the next one does not carry on in a straight line."""
        in_line = self._continues()
        for rows in chunks(len(self.starts) - 1, self.first.shape[1]):
            both = slice(rows.start, rows.stop + 1)
            rise = self.last[both] - self.first[both]
            rates = ratio(rise, rise.sum(axis=1, keepdims=True))
            in_line[rows] &= abs(np.diff(rates, axis=0)).max(axis=1) <= _SAME_RATE
        return np.flatnonzero(~in_line)

    def _continues(self) -> Mask:
        """Which regions end on the dispatch that the next one starts with, at the same cost."""
        continues = np.append(self.ends[:-1] == self.starts[1:], False)
        for rows in chunks(len(continues) - 1, self.first.shape[1], 2**19):
            before, after = self.last[rows], self.first[1:][rows]
            low, high = band_limits(self.fleet.stepless_bands, before)
            same = (abs(after - before) <= self.rounding) & (low <= after) & (after <= high)
            continues[rows] &= same.all(axis=1)
        return continues


def optimal_regions(recursion: Recursion) -> tuple[Regions, Parabolas]:
    """A region for each arc of the optimal cost over the feasible loads, and those arcs."""
    margin = step_margin(recursion.fleet) + 2 * recursion.drift
    curve, source = widened(recursion.curve, margin, recursion.rounding)
    feasible = np.array(recursion.fleet.feasible_loads)
    lows, highs = feasible[:, 0], feasible[:, 1]
    interval, arc = ranges(
        np.searchsorted(curve.high, lows, side="right"), np.searchsorted(curve.low, highs, "right")
    )
    low, high = (
        ends[arc].clip(lows[interval], highs[interval]) for ends in (curve.low, curve.high)
    )
    arcs = recursion.curve.take(source[arc]).cut(low, high, recursion.rounding.load)
    first, last = recursion.outputs(arcs.parent, np.array([arcs.share_low, arcs.share_high]))
    for twins in identical_units(recursion.fleet):
        if len(twins) > 1:
            _put_in_order(first, last, twins)
    return Regions(recursion.fleet, arcs.low, arcs.high, first, last), arcs


def _put_in_order(first: Array, last: Array, twins: Indices) -> None:
    """Of identical units the earlier gives more, or regions would differ by mere swaps."""
    order = np.argsort(-(first[:, twins] + last[:, twins]), axis=1, kind="stable")
    for outputs in (first, last):
        outputs[:, twins] = np.take_along_axis(outputs[:, twins], order, axis=1)
