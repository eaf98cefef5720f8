"""Bounds on a model that hold at every load of a cell, and not only at samples.

Over a cell, an expression is its chord plus or minus a radius. The radius is mere rounding where
the expression is straight, and shrinks with the square of the cell's width where it is curved.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from symdispatch.base.arrays import Array, Interval, chunks
from symdispatch.runtime.breakpoints import table_breaks
from symdispatch.runtime.expressions import (
    LOAD,
    OPERATORS,
    Expression,
    Model,
    Operation,
    Table,
    horner,
)
from symdispatch.runtime.surrogate import Surrogate

_ROUNDING = 2 * np.finfo(float).eps
_SPLIT = 4
_NARROWEST = 1e-14  # of its load: a cell of so few floats gains nothing from a split
_PROBES = 64


class Enclosure(NamedTuple):
    """`left` and `right` are the runtime's values at a cell's ends. In between, its value is within
    `radius` of their chord, and from `low` to `high`. What cannot be bounded is infinite or NaN.
    """

    left: Array
    right: Array
    radius: Array
    low: Array
    high: Array

    @property
    def magnitude(self) -> Array:
        return np.maximum(np.abs(self.low), np.abs(self.high))


def cells(surrogate: Surrogate, cuts: Array | None = None) -> tuple[Array, Array]:
    """The first and last loads of cells that hold every feasible float between them.

    A cell starts at each breakpoint and at each of `cuts`, so none spans a table's break.
    """
    known = [table_breaks(surrogate.model), surrogate.breakpoints]
    return cells_at(surrogate.feasible_loads, known if cuts is None else [*known, cuts])


def cells_at(feasible: Sequence[Interval], cuts: list[Array]) -> tuple[Array, Array]:
    """As `cells`, starting one only at each feasible interval and at each of `cuts`."""
    lows, highs = np.array(feasible).T
    starts = np.unique(np.concatenate([lows, *cuts]))
    interval = (np.searchsorted(lows, starts, side="right") - 1).clip(0)
    inside = (lows[interval] <= starts) & (starts <= highs[interval])
    starts, interval = starts[inside], interval[inside]
    return starts, np.minimum(np.nextafter([*starts[1:], np.inf], -np.inf), highs[interval])


def enclose(model: Model, starts: Array, ends: Array) -> Enclosure:
    """The enclosure of the outputs, each part (cells, units). No cell may span a table's break."""
    names = {LOAD: Enclosure(starts, ends, np.zeros(len(starts)), starts, ends)}
    with np.errstate(all="ignore"):
        for name, term in model.terms.items():
            names[name] = _enclose(term, names)
        outputs = [_enclose(output, names) for output in model.outputs]
    return Enclosure(*(np.stack(part, axis=-1) for part in zip(*outputs, strict=True)))


def tighten(
    measure: Callable[[Array, Array], tuple[Array, Array]],
    starts: Array,
    ends: Array,
    goals: Array,
    width: int,
) -> Array:
    """The largest value of some quantities over all cells, as tight as splitting cells makes it.

    `measure` gives, per cell and quantity, a bound over the cell and a value attained in it. A cell
    is split while a bound is above its goal and well above all that is attained, or that the
    narrowest cells still give. `width` is the work per cell, which limits their number.
    """

    def measured(starts: Array, ends: Array) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            parts = [measure(starts[r], ends[r]) for r in chunks(len(starts), width, 2**19)]
        bounds, seen = (np.concatenate(part) for part in zip(*parts, strict=True))
        return np.where(np.isnan(bounds), np.inf, bounds), np.where(np.isnan(seen), np.inf, seen)

    settled, attained = np.zeros(len(goals)), np.zeros(len(goals))
    budget = max(20_000_000 // width, 4 * len(starts))
    while len(starts):
        budget -= len(starts)
        bounds, seen = measured(starts, ends)
        attained = np.maximum(attained, seen.max(axis=0))
        narrowest = _NARROWEST * np.maximum(np.abs(starts), np.abs(ends)) + 1e-100
        loose = (bounds > np.maximum(goals, 1.02 * attained)).any(axis=1)
        loose &= ends - starts > narrowest
        if loose.sum() > _PROBES:
            # A bound's allowance for rounding is never attained, and no split removes it.
            some = np.flatnonzero(loose)[:: loose.sum() // _PROBES]
            floor = measured(starts[some], starts[some] + narrowest[some] / _SPLIT)[0]
            attained = np.maximum(attained, floor.max(axis=0))
            loose &= (bounds > np.maximum(goals, 1.02 * attained)).any(axis=1)
        loose &= _SPLIT * loose.sum() <= budget
        settled = np.maximum(settled, bounds[~loose].max(axis=0, initial=0))
        edges = np.linspace(starts[loose], ends[loose], _SPLIT + 1, axis=1)
        starts, ends = edges[:, :-1].ravel(), edges[:, 1:].ravel()
    return settled


def _enclose(node: Expression, names: Mapping[str, Enclosure]) -> Enclosure:
    match node:
        case Operation(operator, left, right):
            return _operate(operator, _enclose(left, names), _enclose(right, names))
        case Table():
            return _table(node, names[LOAD].left, names[LOAD].right)
        case str():
            return names[node]
    value = np.full(len(names[LOAD].left), node)
    return Enclosure(value, value, np.zeros(len(value)), value, value)


def _operate(operator: str, a: Enclosure, b: Enclosure) -> Enclosure:
    function = OPERATORS[operator]
    left, right = function(a.left, b.left), function(a.right, b.right)
    # Rounding is monotonic, so the rounded corners bound the rounded result with nothing to spare.
    corners = np.array([function(x, y) for x in (a.low, a.high) for y in (b.low, b.high)])
    low, high = corners.min(axis=0), corners.max(axis=0)
    if operator in ("min", "max"):
        radius = _switch_radius(a, b) if operator == "max" else _switch_radius(_flip(a), _flip(b))
    elif operator in ("+", "-"):
        radius = a.radius + b.radius
    elif operator == "*":
        radius = np.abs((a.right - a.left) * (b.right - b.left)) / 4
        radius += a.magnitude * b.radius + (b.magnitude + b.radius) * a.radius
    else:
        # a/b - chord = (a - chord·b)/b, and the numerator vanishes at both ends.
        pole = ~((b.low > 0) | (b.high < 0))
        radius = a.radius + np.maximum(abs(left), abs(right)) * b.radius
        radius += np.abs((right - left) * (b.right - b.left)) / 4
        radius = np.where(pole, np.inf, radius / np.minimum(abs(b.low), abs(b.high)))
        low, high = np.where(pole, np.nan, low), np.where(pole, np.nan, high)
    if operator not in ("min", "max"):
        radius = radius + _ROUNDING * (np.maximum(abs(left), abs(right)) + radius)
    low = np.maximum(low, np.minimum(left, right) - radius)
    high = np.minimum(high, np.maximum(left, right) + radius)
    return Enclosure(left, right, np.minimum(radius, high - low), low, high)


def _flip(a: Enclosure) -> Enclosure:
    return Enclosure(-a.left, -a.right, a.radius, -a.high, -a.low)


def _switch_radius(a: Enclosure, b: Enclosure) -> Array:
    """The radius of max(a, b): that of the winner, or both and the depth of the kink."""
    first, last, both = a.left - b.left, a.right - b.right, a.radius + b.radius
    kink = np.where(first * last < 0, np.abs(first * last / (first - last)), 0.0)
    a_wins = (np.minimum(first, last) >= both) | (a.low >= b.high)
    b_wins = (np.maximum(first, last) <= -both) | (b.low >= a.high)
    return np.select([a_wins, b_wins], [a.radius, b.radius], np.maximum(a.radius, b.radius) + kink)


def _table(table: Table, starts: Array, ends: Array) -> Enclosure:
    piece = np.searchsorted(table.breaks, starts, side="right")
    terms, origins = table.coefficients[piece].T, table.origins[piece]
    first, last = starts - origins, ends - origins
    left, right = horner(terms, first), horner(terms, last)
    reach, width = np.maximum(abs(first), abs(last)), ends - starts
    rounding = _ROUNDING * len(terms) * horner(abs(terms), reach) * terms[1:].any(axis=0)
    bend = np.zeros(len(starts))  # a bound on |second derivative| · width²
    if table.degree > 1:
        powers = np.arange(2, len(terms))[:, None]
        second = terms[2:] * powers * (powers - 1)
        bend = np.maximum(abs(horner(second, first)), abs(horner(second, last)))
        if table.degree > 3:
            bend = horner(abs(second), reach)
        bend = bend * width**2
    # A straight piece is monotonic to the bit; a curved one is if it rises faster than it bends.
    beyond = np.where(bend > 0, rounding + np.where(abs(right - left) > bend, 0, bend / 8), 0)
    low, high = np.minimum(left, right) - beyond, np.maximum(left, right) + beyond
    return Enclosure(left, right, bend / 8 + rounding, low, high)
