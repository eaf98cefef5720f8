"""Fewer regions for a little cost: a region runs on over its neighbours while it stays cheap."""

from bisect import bisect_right

import numpy as np

from symdispatch.base.arrays import Array, Indices, Mask, between, chunks, ranges, ratio
from symdispatch.fleet.bands import band_limits
from symdispatch.solvers.nonconvex.parabolas import Parabolas
from symdispatch.solvers.nonconvex.regions import Regions
from symdispatch.solvers.nonconvex.shapes import concavity_bound

_CANDIDATES = 24
_SHARES = np.linspace(0, 1, 3)[:, None]
# The cost is compared at three loads of each arc, and can stray a quarter further between them.
_SAFETY = 0.75


def thinned(regions: Regions, arcs: Parabolas, max_gap: float) -> Regions:
    """From the lowest load up, take the region that reaches furthest within `max_gap`.

    `regions` are the optimal ones, and `arcs` their costs.
    """
    lines = _Lines(regions, arcs, max_gap)
    # No region runs on across loads that cannot be served.
    stops = np.append(np.flatnonzero(arcs.high[:-1] < arcs.low[1:]) + 1, arcs.size).tolist()
    kept, start, window = [], 0, _CANDIDATES
    while start < arcs.size:
        limit = stops[bisect_right(stops, start)]
        stop = min(start + window, limit)
        candidates = np.arange(start, stop)
        if len(candidates) > _CANDIDATES:
            candidates = np.linspace(start, stop - 1, _CANDIDATES).astype(np.intp)
        reach = lines.reach(candidates, start, stop)
        best = int(reach.argmax())
        if start + reach[best] == stop < limit:
            window *= 2
            continue
        kept.append((candidates[best], start, start + reach[best] - 1))
        start, window = start + reach[best], max(2 * reach[best], _CANDIDATES)
    region, opening, closing = np.array(kept).T
    first, last = regions.first[region], regions.last[region]
    for outputs, arc, loads in ((first, opening, arcs.low), (last, closing, arcs.high)):
        moved = np.flatnonzero(arc != region)
        outputs[moved] = lines.outputs(region[moved], loads[arc[moved]])
    return Regions(regions.fleet, arcs.low[opening], arcs.high[closing], first, last)


class _Lines:
    """The regions as lines that run on for as long as each moving unit keeps to its cost piece.

    Few units move in a region, so only those are listed: region r has the movers from
    `firsts[r]` up to `firsts[r + 1]`.
    """

    def __init__(self, regions: Regions, arcs: Parabolas, max_gap: float) -> None:
        self.regions, self.served = regions, regions.first.sum(axis=1)
        self.loads = between(arcs.low, arcs.high, _SHARES)
        least, most = arcs.tilted_range(np.zeros(arcs.size))
        size = np.maximum(least, -most).clip(0)
        self.ceilings = arcs.cost_at_share(_SHARES) + _SAFETY * max_gap * size
        self.costs, self.lowest, self.highest = np.empty((3, arcs.size))
        pieces = regions.fleet.pieces
        found = [self._movers(rows) for rows in chunks(arcs.size, len(pieces))]
        region, piece, self.rate = map(np.concatenate, zip(*found, strict=True))
        self.firsts = np.searchsorted(region, np.arange(arcs.size + 1))
        self.pieces, self.concavity = pieces[piece], concavity_bound(pieces)[piece]
        self.output = regions.first[region, self.pieces.unit]
        self.cost = self.pieces.cost(self.output)
        self._block_start, self._block = 0, np.empty((0, 0), dtype=bool)

    def _movers(self, rows: slice) -> tuple[Indices, Indices, Array]:
        """The region, piece and rate of each mover; and the regions' costs and spans are set."""
        fleet, first, served = self.regions.fleet, self.regions.first[rows], self.served[rows]
        pieces, rise = fleet.pieces, self.regions.last[rows] - first
        middle = first + rise / 2
        rates, active = ratio(rise, rise.sum(axis=1, keepdims=True)), fleet.active_pieces(middle)
        costs = pieces.cost(first[:, pieces.unit])
        self.costs[rows] = np.take_along_axis(costs, active, axis=1).sum(axis=1)
        moves = region, _ = np.nonzero(rates)
        (low, high), piece = band_limits(fleet.stepless_bands, middle), active[moves]
        limits = (
            np.maximum(low[moves], pieces.low[piece]),
            np.minimum(high[moves], pieces.high[piece]),
        )
        down, up = (
            np.sort((np.array(limits) - first[moves]) / rates[moves], axis=0) + served[region]
        )
        lowest, highest = self.lowest[rows], self.highest[rows]
        lowest[:], highest[:] = -np.inf, np.where(rates.any(axis=1), np.inf, -np.inf)
        np.maximum.at(lowest, region, down)
        np.minimum.at(highest, region, up)
        if fleet.rules.reserve:
            held = fleet.running(middle) @ fleet.running_capacity - fleet.rules.reserve
            np.minimum(highest, held, out=highest)
        return region + rows.start, piece, rates[moves]

    def outputs(self, region: Indices, loads: Array) -> Array:
        which, mover = ranges(self.firsts[region], self.firsts[region + 1])
        outputs, pieces = self.regions.first[region], self.pieces[mover]
        moved = self.output[mover] + self.rate[mover] * (loads - self.served[region])[which]
        outputs[which, pieces.unit] = moved.clip(pieces.low, pieces.high)
        return outputs

    def reach(self, candidates: Indices, start: int, stop: int) -> Indices:
        """How many arcs from `start` on each candidate can take the place of."""
        if len(candidates) < stop - start:
            covers = self._covers(candidates, start, stop)
        else:  # short windows overlap, so a block of twice their size serves several
            if stop > self._block_start + len(self._block):
                end = min(start + 2 * _CANDIDATES, len(self.served))
                self._block_start, self._block = (
                    start,
                    self._covers(np.arange(start, end), start, end),
                )
            window = slice(start - self._block_start, stop - self._block_start)
            covers = self._block[window, window]
        return np.logical_and.accumulate(covers).sum(axis=0)

    def _covers(self, candidates: Indices, start: int, stop: int) -> Mask:
        """Whether each of these arcs, a row each, can be left to each candidate."""
        which, mover = ranges(self.firsts[candidates], self.firsts[candidates + 1])
        pieces, loads = self.pieces[mover], self.loads[:, start:stop, None]
        outputs = self.output[mover] + self.rate[mover] * (loads - self.served[candidates[which]])
        change = pieces.cost(outputs.clip(pieces.low, pieces.high)) - self.cost[mover]
        change += self.concavity[mover] * (outputs[1] - outputs[0]) ** 2 / 8
        costs = self.costs[candidates] + change @ (which[:, None] == np.arange(len(candidates)))
        good = (self.lowest[candidates] <= loads) & (loads <= self.highest[candidates])
        whole = (good & (costs <= self.ceilings[:, start:stop, None])).all(axis=0)
        whole[candidates - start, np.arange(len(candidates))] = True
        return whole
