"""The lower envelope of many arcs: the cheapest at every load, with each crossing solved for."""

from typing import NamedTuple

import numpy as np

from symdispatch.base.arrays import Array, Indices, Mask, ranges, ratio
from symdispatch.solvers.nonconvex.parabolas import Parabolas, Rounding, free_ends

_NOBODY = -1


class _Spans(NamedTuple):
    """Stretches of load, each of one arc."""

    arc: Indices
    low: Array
    high: Array

    def take(self, which: Indices) -> "_Spans":
        return _Spans(self.arc[which], self.low[which], self.high[which])


class _Coefficients:
    def __init__(self, arcs: Parabolas) -> None:
        self.low, self.cost, self.slope = arcs.low, arcs.cost, arcs.slope_low
        self.bend = arcs.curvature / 2

    def about(self, arc: Indices, load: Array) -> tuple[Array, Array, Array]:
        """The coefficients of some arcs, in powers of the distance from `load`."""
        run, slope, bend = load - self.low[arc], self.slope[arc], self.bend[arc]
        turn = bend * run
        return self.cost[arc] + run * (slope + turn), slope + 2 * turn, bend


def lower_envelope(arcs: Parabolas, rounding: Rounding) -> tuple[Parabolas, Indices]:
    """The curve of least cost, and the arc that each part of it is cut from.

    Of arcs that cost the same the first wins, so that ties do not break the curve into bits.
    """
    wide = np.flatnonzero(~arcs.is_point)
    spans = _Spans(wide, arcs.low[wide], arcs.high[wide])
    if len(wide):
        parabolas = _Coefficients(arcs)
        spans = _without_slivers(_winners(parabolas, spans, rounding.cost), parabolas, rounding)
    curve = arcs.take(spans.arc).cut(spans.low, spans.high, rounding.load)
    points = _lone_points(arcs, curve, rounding)
    if not len(points):
        return curve, spans.arc
    return Parabolas.joined([curve, arcs.take(points)]), np.concatenate([spans.arc, points])


def undercuts(arcs: Parabolas, curve: Parabolas) -> Mask:
    """Which arcs are below a curve without points somewhere, or reach where it is not."""
    edges = np.concatenate([[-np.inf], np.column_stack([curve.low, curve.high]).ravel(), [np.inf]])
    owners = np.full(len(edges) - 1, _NOBODY)
    owners[1::2] = np.arange(curve.size)
    wide = edges[1:] > edges[:-1]
    spans = _Spans(np.arange(arcs.size) + curve.size, arcs.low, arcs.high)
    spans, cell = _split(spans, np.append(edges[:-1][wide], np.inf))
    better = _better(
        _Coefficients(Parabolas.joined([curve, arcs])), spans, owners[wide][cell], 0.0
    )[0]
    return np.bincount(better.arc - curve.size, minlength=arcs.size) > 0


def widened(curve: Parabolas, margin: float, rounding: Rounding) -> tuple[Parabolas, Indices]:
    """A curve without points, whose cheap side runs on by `margin` wherever the cost steps; and
    the arc that each part of it comes from. Here an arc holds its low end but not its high end.
    """
    arcs, points = curve.take(~curve.is_point), curve.take(curve.is_point)
    _, low, high = free_ends(arcs, rounding)

    def beyond(loads: Array) -> Array:
        return loads + margin + np.spacing(np.maximum(abs(loads), rounding.load))

    parts = [
        arcs.cut(arcs.low - margin * low, np.where(high, beyond(arcs.high), arcs.high), 0.0),
        points.cut(points.low - margin, beyond(points.high), 0.0),
    ]
    return lower_envelope(Parabolas.joined(parts), rounding._replace(load=0.0))


def _winners(parabolas: _Coefficients, spans: _Spans, tie: float) -> _Spans:
    """In every cell at once, put one span in place, and drop what that beats. Repeat."""
    lows = np.sort(spans.low)
    sample = slice(None, None, 1 + len(lows) // 1000)
    starts_inside = np.searchsorted(lows, spans.high[sample]) - np.searchsorted(
        lows, spans.low[sample]
    )
    # Cells about as wide as the arcs cut each arc in two, however deep the arcs lie.
    edges = np.unique(np.append(lows[:: max(1, int(starts_inside.mean()))], spans.high.max()))
    owners = np.full(len(edges) - 1, _NOBODY)
    spans, cell = _split(spans, edges)
    while len(cell):
        chosen = _most_central(parabolas, spans, cell, edges, tie)
        edges, owners = _inserted(spans.take(chosen), cell[chosen], edges, owners)
        spans, cell = _split(spans.take(np.delete(np.arange(len(cell)), chosen)), edges)
        spans, source = _better(parabolas, spans, owners[cell], tie)
        cell = cell[source]
    first = np.flatnonzero(np.diff(owners, prepend=_NOBODY - 1))
    found = _Spans(owners[first], edges[first], np.append(edges[first[1:]], edges[-1]))
    return found.take(np.flatnonzero(found.arc != _NOBODY))


def _split(spans: _Spans, edges: Array) -> tuple[_Spans, Indices]:
    """The spans cut at the edges, and the cell of each part."""
    first = np.searchsorted(edges, spans.low, side="right") - 1
    which, cell = ranges(first, np.searchsorted(edges, spans.high))
    low, high = spans.low[which], spans.high[which]
    return _Spans(
        spans.arc[which], np.maximum(low, edges[cell]), np.minimum(high, edges[cell + 1])
    ), cell


def _most_central(
    parabolas: _Coefficients, spans: _Spans, cell: Indices, edges: Array, tie: float
) -> Indices:
    """For each cell that has spans, the cheapest at its middle, or else the nearest to that."""
    left, right = edges[cell], edges[cell + 1]
    middle = (left + right) / 2
    away = np.maximum(spans.low - middle, middle - spans.high) / (right - left)
    score = np.where(away > 0, 1e200 * (1 + away), parabolas.about(spans.arc, middle)[0])
    best, chosen = np.full(len(edges), np.inf), np.full(len(edges), len(cell))
    np.minimum.at(best, cell, score)
    good = np.flatnonzero(score <= best[cell] + tie)
    np.minimum.at(chosen, cell[good], good)
    return chosen[chosen < len(cell)]


def _inserted(spans: _Spans, cell: Indices, edges: Array, owners: Indices) -> tuple[Array, Indices]:
    """The cells after some have given a part of themselves to a span."""
    before, after = spans.low > edges[cell], spans.high < edges[cell + 1]
    parts = np.ones(len(owners), dtype=np.intp)
    parts[cell] += before.astype(np.intp) + after
    place = np.cumsum(parts)[cell] - 1 - after
    edges, owners = np.append(np.repeat(edges[:-1], parts), edges[-1]), np.repeat(owners, parts)
    edges[place], edges[place + 1], owners[place] = spans.low, spans.high, spans.arc
    return edges, owners


def _better(
    parabolas: _Coefficients, spans: _Spans, rivals: Indices, tie: float
) -> tuple[_Spans, Indices]:
    """The parts of the spans that beat their rivals, and the span that each is part of."""
    ours, theirs = parabolas.about(spans.arc, spans.low), parabolas.about(rivals, spans.low)
    # Our excess is a + b·x + c·x², which is monotonic on either side of `turn`.
    a, b, c = (mine - other for mine, other in zip(ours, theirs, strict=True))
    width = spans.high - spans.low
    turn = np.minimum(np.maximum(ratio(b, -2 * c), 0), width)
    at_turn, at_end = a + turn * (b + turn * c), a + width * (b + width * c)
    wins = np.minimum(np.minimum(a, at_end), at_turn) < -tie
    loses = np.maximum(np.maximum(a, at_end), at_turn) > tie
    whole = (rivals == _NOBODY) | (~loses & (wins | (spans.arc < rivals)))
    mixed = np.flatnonzero(wins & ~whole)

    twice = np.concatenate([mixed, mixed])
    origin, limit = spans.low[twice], spans.high[twice]
    pivot = np.where(turn[mixed] < width[mixed], spans.low[mixed] + turn[mixed], spans.high[mixed])
    low, high = np.append(spans.low[mixed], pivot), np.append(pivot, spans.high[mixed])
    first, last = np.append(a[mixed], at_turn[mixed]), np.append(at_turn[mixed], at_end[mixed])
    slope, bend = b[twice] + 2 * c[twice] * (low - origin), c[twice]
    reach = abs(slope) + np.sqrt(np.maximum(slope**2 - 4 * bend * first, 0))
    crossing = np.minimum(low + ratio(2 * abs(first), reach), high)
    low = np.where(first > tie, crossing, low)
    high = np.minimum(np.where(last > tie, crossing, high), limit)
    kept = (np.minimum(first, last) < -tie) & (low < high)

    source = np.concatenate([np.flatnonzero(whole), twice[kept]])
    low, high = np.append(spans.low[whole], low[kept]), np.append(spans.high[whole], high[kept])
    return _Spans(spans.arc[source], low, high), source


def _without_slivers(spans: _Spans, parabolas: _Coefficients, rounding: Rounding) -> _Spans:
    """Close what rounding leaves between sums taken in different orders.

    Only the cheaper side ever grows, so the curve does not rise by more than a tie.
    """
    arc, low, high = spans
    first, last = parabolas.about(arc, low)[0], parabolas.about(arc, high)[0]
    near = low[1:] - high[:-1] <= rounding.load
    border = np.where(last[:-1] <= first[1:], low[1:], high[:-1])
    low[1:], high[:-1] = np.where(near, border, low[1:]), np.where(near, border, high[:-1])

    thin = high - low <= rounding.load
    slivers, position = np.flatnonzero(thin), np.arange(len(arc))
    left = np.maximum.accumulate(np.where(thin, 0, position))[slivers]
    right = np.minimum.accumulate(np.where(thin, len(arc) - 1, position)[::-1])[::-1][slivers]
    reach, most = 2 * rounding.load, first[slivers] + rounding.cost
    to_left = ~thin[left] & (high[slivers] - high[left] <= reach) & (last[left] <= most)
    to_right = ~thin[right] & (low[right] - low[slivers] <= reach) & (first[right] <= most)
    heir = position.copy()
    heir[slivers] = np.where(to_left, left, np.where(to_right, right, slivers))
    owners = arc[heir]
    apart = (owners[1:] != owners[:-1]) | ~near
    starts, ends = np.append(True, apart), np.append(apart, True)
    return _Spans(owners[starts], low[starts], high[ends])


def _lone_points(arcs: Parabolas, curve: Parabolas, rounding: Rounding) -> Indices:
    """The points among the arcs that neither the curve nor another point matches."""
    points = np.flatnonzero(arcs.is_point)
    if not len(points):
        return points
    points = points[np.argsort(arcs.low[points], kind="stable")]
    place = np.cumsum(np.diff(arcs.low[points], prepend=-np.inf) > rounding.load)
    order = np.lexsort((arcs.cost[points], place))
    points = points[order[np.diff(place[order], prepend=-1) > 0]]
    loads = arcs.low[points]
    which, near = ranges(
        np.searchsorted(curve.high, loads - rounding.load),
        np.searchsorted(curve.low, loads + rounding.load, side="right"),
    )
    matched = curve.take(near).cost_at(loads[which]) <= arcs.cost[points[which]] + rounding.cost
    return np.delete(points, which[matched])
