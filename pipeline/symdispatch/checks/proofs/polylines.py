"""Equations that are straight between kinks, as one list of segments, and sums of such lists."""

from typing import NamedTuple

import numpy as np

from symdispatch.base.arrays import Array, Indices, Interval, Mask, ratio
from symdispatch.runtime import Expression, Model
from symdispatch.runtime.expressions import LOAD, Table, as_clipped_line

# What evaluating a clipped line can lose, relative to the size of its terms.
ROUNDING = 8 * np.finfo(float).eps


class NotStraight(Exception):
    """An expression is not a clipped line, or table of lines, in one variable."""


class Segments(NamedTuple):
    """From `start` up to `end` a unit gives `first + slope · (x - start)`, within `rounding`.

    Whatever the rounding, it gives no less than `floor` and no more than `ceiling`.
    """

    unit: Indices
    start: Array
    end: Array
    first: Array
    slope: Array
    rounding: Array
    floor: Array
    ceiling: Array

    def take(self, which: Indices | Mask) -> "Segments":
        return Segments._make(column[which] for column in self)

    def at(self, x: Array) -> Array:
        return self.first + self.slope * (x - self.start)


def segments_of(model: Model, spans: dict[str, Interval]) -> list[Segments]:
    """For each variable, the segments of the outputs that depend on it, over its half-open span."""
    rows: dict[str, list[tuple[float, ...]]] = {name: [] for name in spans}
    for unit, output in enumerate(model.outputs):
        variable, lines, *bounds = _lines(output)
        rows[variable] += ((unit, *line, *bounds) for line in lines)
    return [_cut(np.reshape(rows[name], (-1, 9)).T, *span) for name, span in spans.items()]


def summed(start: Array, end: Array, first: Array, slope: Array) -> Table:
    """The sum of lines that each hold from `start` up to `end`, in O(n log n)."""
    order = np.argsort(np.append(start, end), kind="stable")
    x = np.append(start, end)[order]
    slopes = _running_sum(np.append(slope, -slope)[order])
    steps = np.append(first, -(first + slope * (end - start)))[order]
    values = _running_sum(steps) + _running_sum(np.append(0, slopes[:-1] * np.diff(x))[: len(x)])
    last = np.flatnonzero(np.diff(x, append=np.inf) > 0)
    lines = np.column_stack([values[last], slopes[last]])
    return Table(x[last], np.append(0, x[last]), np.vstack([[0, 0], lines]))


def _running_sum(terms: Array) -> Array:
    """`cumsum`, without the rounding of a large term staying behind once it is taken away again."""
    grid = np.spacing(4 * np.abs(terms).sum())
    coarse = np.round(terms / grid) * grid  # whole multiples of the grid add up exactly
    return np.cumsum(coarse) + np.cumsum(terms - coarse)


def _lines(expression: Expression) -> tuple[str, list[tuple[float, ...]], float, float, float]:
    """Its variable; rows of (from, to, origin, value, slope); its clip; the size of its terms."""
    source, k, b, low, high = as_clipped_line(expression)
    floor, ceiling, size = -np.inf, np.inf, 0.0
    rows: list[tuple[float, ...]]
    if isinstance(source, str):
        variable, rows = source, [(-np.inf, np.inf, 0.0, 0.0, 1.0)]
    elif isinstance(source, Table) and source.degree <= 1:
        edges = [-np.inf, *source.breaks.tolist(), np.inf]
        pieces = zip(edges, edges[1:], source.origins, source.coefficients.tolist(), strict=False)
        variable, rows = LOAD, [(*piece, *terms, 0.0)[:5] for *piece, terms in pieces]
        size = max(abs(row[3]) for row in rows)
    elif source is not expression:
        variable, rows, floor, ceiling, size = _lines(source)
    else:
        raise NotStraight
    if not (k >= 0 and low <= high):
        raise NotStraight
    floor, ceiling = (min(max(k * end + b if k else b, low), high) for end in (floor, ceiling))
    rows = [(*row[:3], k * row[3] + b, k * row[4]) for row in rows]
    return variable, rows, floor, ceiling, k * size + abs(b)


def _cut(columns: Array, least: float, most: float) -> Segments:
    """Each clipped line as up to three segments: before, between and after its two kinks."""
    unit, start, end, origin, value, slope, floor, ceiling, size = columns
    start, end = start.clip(least, most), end.clip(least, most)
    with np.errstate(invalid="ignore"):
        kinks = np.sort(origin + ratio(np.array([floor, ceiling]) - value, slope), axis=0)
    edges = np.array([start, *np.where(slope == 0, start, kinks.clip(start, end)), end])
    start, end = edges[:-1], edges[1:]
    slopes = slope * np.array([[0], [1], [0]])
    at = np.where(slopes != 0, start, (start + end) / 2)
    first = (value + slope * (at - origin)).clip(floor, ceiling)
    reach = np.maximum(abs(start), abs(end)) + abs(origin)
    rounding = ROUNDING * np.where(slopes != 0, size + abs(slopes) * reach, abs(first))
    parts = np.broadcast_arrays(
        unit.astype(int), start, end, first, slopes, rounding, floor, ceiling
    )
    return Segments(*(part[start < end] for part in parts))
