"""Spatial branch and bound, for many loads or spans of loads at once.

A box is dropped once its lower bound is within the gap of the best dispatch known, and is split
otherwise: on how many units run, on a unit's pieces, or on its output. The boxes always cover every
dispatch that could be cheaper by more than the gap, so when none is left the best is proved (Horst
and Tuy, Global Optimization: Deterministic Approaches, 1996, chapter IV).
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from symdispatch.base.arrays import Array, Indices, Mask, chunks
from symdispatch.base.errors import SolverError
from symdispatch.solvers.losses.descent import descend, follow
from symdispatch.solvers.losses.relaxation import Relaxation
from symdispatch.solvers.losses.smooth_fleet import Boxes, Dispatches, SmoothFleet

_BATCH = 2**16  # boxes times pieces
# Pieces priced in all, which takes a few minutes. A limit on time would not be reproducible.
MAX_WORK = 1_000_000_000
# Prices are sought until the bound is this near its best, relatively, even where the gap is wider.
_BOUND_ACCURACY = 1e-7
# A blend of dispatches whose count of running units is this near a whole number has that count.
_WHOLE_COUNT = 1e-2
# The choice of the unit to split affects speed alone. A gap that no unit accounts for is a choice
# of pieces that fails by rounding, so a share of it, up to a relative cap, goes to units with such
# a choice. Among units with no error at all, a trace of their room decides.
_UNEXPLAINED_SHARE, _UNEXPLAINED_CAP, _ROOM_WEIGHT = 0.02, 1e-5, 1e-13
# Keeps a division by 1 / penalty factor finite.
_LEAST_DELIVERY = 1e-9


class WorkLimitError(SolverError):
    """A search or sweep that needs more work than it is allowed. `branch` words the advice."""


class _Nodes(NamedTuple):
    """Open boxes, the span of loads of each, and a dispatch and prices near its optimum."""

    boxes: Boxes
    span: Indices
    around: Array
    prices: Array

    def take(self, rows: Indices | Mask | slice) -> "_Nodes":
        return _Nodes(self.boxes.take(rows), self.span[rows], self.around[rows], self.prices[rows])

    def join(self, other: "_Nodes") -> "_Nodes":
        pairs = zip((*self.boxes, *self[1:]), (*other.boxes, *other[1:]), strict=True)
        columns: list[Any] = [np.concatenate(pair) for pair in pairs]
        return _Nodes(Boxes(*columns[:4]), *columns[4:])


class Search:
    """Finds optima to the relative `gap`.

    All its searches together may do `allowance` times `MAX_WORK`, and then raise `WorkLimitError`.
    """

    def __init__(self, fleet: SmoothFleet, gap: float, allowance: float = 1.0) -> None:
        self.fleet, self.gap, self._work_left = fleet, gap, allowance * MAX_WORK

    def optima(self, loads: Array) -> Dispatches:
        """The global optimum at each load."""
        fleet = self.fleet
        low, high = fleet.boxes(loads[:1], loads[:1]).hull()
        share = (loads[:, None] - low[:, :-1].sum()) / ((high - low).sum() or 1.0)
        around = low + share.clip(0, 1) * (high - low)
        found = self.cheapest(loads, loads, np.zeros(len(loads)), around, np.inf + loads)
        if np.isinf(found.cost).any():
            raise SolverError(f"no dispatch serves the load {loads[found.cost.argmax()]:.12g}")
        return follow(fleet, found, loads)  # frees them from the borders of their boxes

    def cheapest(
        self, first: Array, last: Array, load_price: Array, around: Array, known: Array
    ) -> Dispatches:
        """The dispatch of each span of loads that lies furthest below a line of cost.

        Parameters
        ----------
        first, last
            The ends of each span, in the fleet's power unit.
        load_price, known
            The slope and the intercept of each line.
        around
            A dispatch in each span, to start from.

        Returns
        -------
        Dispatches
            Their `cost` is net of load_price · load, and is `known` where nothing is below that.
        """
        fleet = self.fleet
        best = Dispatches(around.copy(), np.zeros(around.shape, dtype=np.intp), known.copy())
        self._best, self._earned = best, load_price * first
        size = max(_BATCH // fleet.low.size, 8)
        for rows in chunks(len(first), 1, size):
            boxes = fleet.boxes(first[rows], last[rows], load_price[rows])
            prices = np.column_stack([boxes.load_price, np.zeros_like(boxes.load_price)])
            stack = [_Nodes(boxes, np.arange(rows.start, rows.stop), around[rows], prices)]
            while stack:
                nodes = stack.pop()
                while stack and len(nodes.span) < size // 2:
                    nodes = stack.pop().join(nodes)
                if children := self._explore(nodes):
                    stack += map(children.take, chunks(len(children.span), 1, size))
        return best

    def _explore(self, nodes: _Nodes) -> _Nodes | None:
        """Bound the boxes, descend in those left, bound again around the result, and split."""
        fleet = self.fleet
        if not (bounded := self._bounded(nodes)):
            return None
        nodes, relaxed, kept = bounded
        outputs, piece = relaxed.outputs[kept], relaxed.nearest_pieces()[0][kept]
        local = descend(fleet, relaxed.boxes.take(kept), outputs, piece)
        self._update_incumbents(nodes.span, local)
        around = np.where(np.isfinite(local.cost)[:, None], local.outputs, outputs)
        if not (bounded := self._bounded(nodes._replace(around=around))):
            return None
        nodes, relaxed, kept = bounded
        nodes = nodes._replace(around=relaxed.outputs[kept])
        error = relaxed.nearest_pieces()[1][kept]
        gap = (relaxed.goal - relaxed.bound).clip(0, _UNEXPLAINED_CAP * fleet.scale(relaxed.bound))
        error += _UNEXPLAINED_SHARE * gap[kept, None] * (nodes.boxes.alive.sum(axis=2) > 1)
        count = relaxed.running[kept][:, fleet.stoppable].sum(axis=1)
        whole = np.abs(count - count.round()) < _WHOLE_COUNT
        children = self._split(nodes.take(whole), relaxed.piece[kept][whole], error[whole])
        children = children.join(_split_count(nodes.take(~whole), count[~whole]))
        return children.take(np.argsort(children.span, kind="stable"))

    def _update_incumbents(self, spans: Indices, found: Dispatches) -> None:
        order = np.lexsort((found.cost, spans))
        rows = order[np.unique(spans[order], return_index=True)[1]]
        rows = rows[found.cost[rows] < self._best.cost[spans[rows]]]
        self._best.put(spans[rows], found.take(rows))

    def _bounded(self, nodes: _Nodes) -> tuple[_Nodes, Relaxation, Mask] | None:
        """The nodes that may hold something better, narrowed, and their rows in the relaxation."""
        fleet = self.fleet
        nodes = nodes.take(_tighten(fleet, nodes.boxes))
        if not len(nodes.span):
            return None
        best = self._best.cost[nodes.span]
        cost = np.where(np.isfinite(best), best + self._earned[nodes.span], 0.0)
        goal = best - self.gap * fleet.scale(cost)
        accuracy = min(self.gap, _BOUND_ACCURACY) * fleet.scale(cost)
        relaxed = Relaxation(fleet, nodes.boxes, nodes.around, nodes.prices, goal, accuracy)
        self._work_left -= relaxed.work
        if self._work_left < 0:
            raise WorkLimitError
        if not (kept := relaxed.bound < relaxed.goal).any():
            return None
        nodes = nodes._replace(boxes=relaxed.narrowed(), prices=relaxed.prices)
        return nodes.take(kept), relaxed, kept

    def _split(self, nodes: _Nodes, mean_piece: Array, error: Array) -> _Nodes:
        """Halve each box in the unit that is relaxed most: by pieces, or else by output."""
        fleet, alive = self.fleet, nodes.boxes.alive
        low, high = nodes.boxes.hull()
        room = np.where(high - low > fleet.slack, high - low, 0.0)
        room += fleet.capacity * (alive.sum(axis=2) > 1)
        error = np.where(room > 0, error.clip(0) + _ROOM_WEIGHT * fleet.typical_price * room, -1.0)
        rows = np.flatnonzero(room.any(axis=1))
        unit = error[rows].argmax(axis=1)
        low, high, alive = low[rows, unit], high[rows, unit], alive[rows, unit]

        index = np.arange(alive.shape[1])
        first, last = alive.argmax(axis=1), index[-1] - alive[:, ::-1].argmax(axis=1)
        lower = index <= np.floor(mean_piece[rows, unit]).clip(first, last - 1)[:, None]
        by_pieces, edge = (first < last)[:, None], (high - low) / 5
        at = nodes.around[rows, unit].clip(low + edge, high - edge)[:, None]
        below, above, here = nodes.take(rows), nodes.take(rows), (np.arange(len(rows)), unit)
        starts, ends = below.boxes.low[here], below.boxes.high[here]
        below.boxes.high[here] = np.where(
            by_pieces, np.where(lower, ends, -np.inf), ends.clip(None, at)
        )
        above.boxes.high[here] = np.where(by_pieces & lower, -np.inf, ends)
        above.boxes.low[here] = np.where(by_pieces, starts, starts.clip(at))
        return below.join(above)


def _split_count(nodes: _Nodes, count: Array) -> _Nodes:
    """Split by how many units run. Among like units, barring one would only bring in the next."""
    fewer, more = nodes.boxes.running.copy(), nodes.boxes.running.copy()
    fewer[:, 1], more[:, 0] = np.floor(count), np.ceil(count)
    below, above = (nodes._replace(boxes=nodes.boxes._replace(running=r)) for r in (fewer, more))
    return below.join(above)


def _tighten(fleet: SmoothFleet, boxes: Boxes) -> Mask:
    """Cut from the boxes what the balance and reserve rule out. Says which still hold anything."""
    for group in fleet.identical:
        _break_symmetry(boxes, group)
    if fleet.reserve:
        _keep_reserve(fleet, boxes)
    possible = boxes.all_units_alive()
    low, high = (np.where(possible[:, None], ends, 0.0) for ends in boxes.hull())
    # More output always serves more, so the two corners bound what each unit must make up.
    turn = np.abs(np.diag(fleet.quadratic)) * (high - low)
    at_low, at_high = ((fleet.delivery(end) - turn).clip(_LEAST_DELIVERY) for end in (low, high))
    rise = (2 * fleet.slack - fleet.surplus(low))[:, None] / at_low
    fall = (2 * fleet.slack + fleet.surplus(high))[:, None] / at_high
    np.minimum(boxes.high, (low + rise)[:, :, None], out=boxes.high)
    np.maximum(boxes.low, (high - fall)[:, :, None], out=boxes.low)
    alive = boxes.alive[:, fleet.stoppable]
    possible &= (~alive[:, :, 0]).sum(axis=1) <= boxes.running[:, 1]
    possible &= alive[:, :, 1:].any(axis=2).sum(axis=1) >= boxes.running[:, 0]
    return possible & boxes.all_units_alive()


def _keep_reserve(fleet: SmoothFleet, boxes: Boxes) -> None:
    """Cap the load by the capacity that can run, and run the units it cannot do without."""
    # Stricter than the descent, which must accept every choice of units that is left here.
    alive, needed = boxes.alive, fleet.reserve - 0.75 * fleet.slack
    sizes = np.where(alive, fleet.running_capacity, -fleet.capacity).max(axis=2)
    optional = alive[:, fleet.stoppable, 0]
    places = boxes.running[:, 1] - (~optional).sum(axis=1)
    largest = -np.sort(-sizes[:, fleet.stoppable] * optional, axis=1)
    left_out = np.arange(len(fleet.stoppable)) >= places[:, None]
    spare = sizes.sum(axis=1) - needed + boxes.high[:, -1, 0]
    boxes.high[sizes[:, :, None] - fleet.running_capacity > spare[:, None, None]] = -np.inf
    most = sizes.sum(axis=1) - (largest.clip(0) * left_out).sum(axis=1) - needed
    boxes.low[:, -1, 0] = np.maximum(boxes.low[:, -1, 0], -most)


def _break_symmetry(boxes: Boxes, group: list[int]) -> None:
    """Of units that can swap outputs, the earlier takes the higher piece."""
    for earlier, later in pairwise(group):
        alive = boxes.low[:, earlier] <= boxes.high[:, earlier]
        boxes.high[:, later][~np.logical_or.accumulate(alive[:, ::-1], axis=1)[:, ::-1]] = -np.inf
    for later, earlier in pairwise(reversed(group)):
        alive = boxes.low[:, later] <= boxes.high[:, later]
        boxes.high[:, earlier][~np.logical_or.accumulate(alive, axis=1)] = -np.inf
