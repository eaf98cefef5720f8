"""Fewer regions for a little cost: a region runs on over its neighbours while it stays cheap."""

import numpy as np

from symdispatch.arrays import Array, Indices, chunks
from symdispatch.fleet import Fleet
from symdispatch.solvers.nonconvex.arcs import Arcs, between, ratio
from symdispatch.solvers.nonconvex.regions import Regions
from symdispatch.solvers.nonconvex.shapes import concavity_bound, running_capacities

_CANDIDATES = 24
_SHARES = np.linspace(0, 1, 3)[:, None]
# The cost is compared at three loads of each arc, and can stray a quarter further between them.
_SAFETY = 0.75


def thinned(fleet: Fleet, regions: Regions, arcs: Arcs, max_gap: float) -> Regions:
    """From the lowest load up, take the region that reaches furthest within `max_gap`.

    `regions` are the optimal ones, and `arcs` their costs.
    """
    lines = _Lines(fleet, regions, arcs, max_gap)
    # No region runs on across loads that cannot be served.
    stops = np.append(np.flatnonzero(arcs.high[:-1] < arcs.low[1:]) + 1, arcs.size)
    kept, start, window = [], 0, _CANDIDATES
    while start < arcs.size:
        limit = stops[np.searchsorted(stops, start, side="right")]
        stop = min(start + window, limit)
        candidates = np.unique(np.linspace(start, stop - 1, _CANDIDATES).astype(np.intp))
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
    return Regions(arcs.low[opening], arcs.high[closing], first, last, regions.rounding)


class _Lines:
    """The regions as lines without end, along which each moving unit keeps to its cost piece."""

    def __init__(self, fleet: Fleet, regions: Regions, arcs: Arcs, max_gap: float) -> None:
        self.first, self.rounding = regions.first, regions.rounding
        self.served = regions.first.sum(axis=1)
        self.loads = between(arcs.low, arcs.high, _SHARES)
        self.ceilings = arcs.cost_at_share(_SHARES)
        self.ceilings += _SAFETY * max_gap * abs(self.ceilings)
        self.pieces, self.concavity = fleet.pieces, concavity_bound(fleet.pieces)
        self.rates = regions.last - regions.first
        self.rates[:] = ratio(self.rates, self.rates.sum(axis=1, keepdims=True))
        self.active = np.empty(regions.first.shape, dtype=np.intp)
        self.costs, self.most = np.empty(arcs.size), np.full(arcs.size, np.inf)
        capacities = running_capacities(fleet)
        for rows in chunks(arcs.size, len(fleet.pieces)):
            middle = (regions.first[rows] + regions.last[rows]) / 2
            self.active[rows] = fleet.active_pieces(middle)
            self.costs[rows] = self.pieces[self.active[rows]].cost(self.first[rows]).sum(axis=1)
            if fleet.rules.reserve:
                self.most[rows] = fleet.running(middle) @ capacities - fleet.rules.reserve

    def outputs(self, region: Indices, loads: Array) -> Array:
        outputs = self.first[region] + self.rates[region] * (loads - self.served[region])[:, None]
        return outputs.clip(*(ends[self.active[region]] for ends in self.pieces.columns[:2]))

    def reach(self, candidates: Indices, start: int, stop: int) -> Indices:
        """How many arcs from `start` on each candidate can take the place of."""
        which, unit = np.nonzero(self.rates[candidates])
        region = candidates[which]
        piece, first = self.active[region, unit], self.first[region, unit]
        pieces, loads = self.pieces[piece], self.loads[:, start:stop, None]
        outputs = first + self.rates[region, unit] * (loads - self.served[region])
        outside = (outputs < pieces.low - self.rounding) | (outputs > pieces.high + self.rounding)
        change = pieces.cost(outputs.clip(pieces.low, pieces.high)) - pieces.cost(first)
        change += self.concavity[piece] * (outputs[1] - outputs[0]) ** 2 / 8
        belongs = (which[:, None] == np.arange(len(candidates))).astype(float)
        good = self.costs[candidates] + change @ belongs <= self.ceilings[:, start:stop, None]
        good &= (outside @ belongs == 0) & belongs.any(axis=0) & (loads <= self.most[candidates])
        whole = good.all(axis=0)
        whole[candidates - start, np.arange(len(candidates))] = True
        return np.logical_and.accumulate(whole).sum(axis=0)
