"""How far a float32 program can be from its surrogate: a bound for every load, not for samples.

Over a cell of loads, each step has an enclosure of its value in double precision, and a bound on
its error: what its operands bring, and half a unit in its own last place. Fused or wider
arithmetic only leaves out roundings, so the bound holds for that too.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from symdispatch.arrays import Array, chunks
from symdispatch.checks.enclosure import cells, enclose, tighten
from symdispatch.exporters.rounding import Intervals, recentred, single
from symdispatch.exporters.steps import in_steps, tables_of
from symdispatch.runtime import Expression, Model, Surrogate
from symdispatch.runtime.expressions import LOAD, Operation, Table, horner

# A cell is split until its bound is within this factor of the largest bound at any single load.
_LOOSENESS = 1.2


class _Value(NamedTuple):
    low: Array
    high: Array
    error: Array

    @property
    def size(self) -> Array:
        return np.maximum(np.abs(self.low), np.abs(self.high))


def error_bounds(surrogate: Surrogate, bands: Sequence[Intervals]) -> tuple[float, float]:
    """The most by which any output, and the sum of the outputs, can be off. It may be infinite.

    `bands` are those that the program moves each output into at the end.
    """
    loads = Intervals.of(surrogate.feasible_loads)
    steps = in_steps(surrogate.model, longest=1)
    outputs = {f"P{unit}": output for unit, output in enumerate(steps.outputs, 1)}
    terms = {**steps.terms, **outputs}
    with np.errstate(all="ignore"):
        pieces = {name: recentred(table, loads) for name, table in tables_of(steps).items()}

    def bounds(starts: Array, ends: Array, load_error: Array) -> Array:
        exact = enclose(Model(tuple(terms), terms), starts, ends)
        values = {LOAD: _Value(starts, ends, load_error)}
        for (name, term), low, high in zip(terms.items(), exact.low.T, exact.high.T, strict=True):
            if isinstance(term, Table):
                error = _table_error(term, *pieces[name], values[LOAD])
            else:
                error = _error(term, values, np.maximum(np.abs(low), np.abs(high)))
            values[name] = _Value(low, high, error)
        errors = np.array(list(map(_projected_error, map(values.get, outputs), bands)))
        return np.column_stack([errors.max(axis=0), errors.sum(axis=0)])

    def measure(starts: Array, ends: Array) -> tuple[Array, Array]:
        middles, count = (starts + ends) / 2, len(starts)
        both = bounds(np.append(starts, middles), np.append(ends, middles), np.zeros(2 * count))
        return both[:count], _LOOSENESS * both[count:]

    worst = tighten(measure, *cells(surrogate), np.zeros(2), len(terms))
    # An end of the feasible loads is served at the float32 just outside it.
    ends = np.append(loads.lows, loads.highs)
    moved = np.abs(np.append(*loads.outward()[:2]) - ends)
    with np.errstate(all="ignore"):
        for rows in chunks(len(ends), len(terms), 2**19):
            worst = np.maximum(worst, bounds(ends[rows], ends[rows], moved[rows]).max(axis=0))
    return float(worst[0]), float(worst[1])


def _rounded(size: Array, error: Array) -> Array:
    """The error after rounding a result of this size; a little over, for the float64 side."""
    last_place = np.spacing((size + error).astype(np.float32)).astype(float)
    return error + 0.500001 * last_place + float(np.finfo(np.float32).tiny)


def _operand(node: Expression, values: dict[str, _Value]) -> _Value:
    if isinstance(node, str):
        return values[node]
    value = np.full(len(values[LOAD].low), node)
    return _Value(value, value, np.abs(single(node) - value))


def _error(node: Expression, values: dict[str, _Value], size: Array) -> Array:
    if not isinstance(node, Operation):
        return _operand(node, values).error
    a, b = _operand(node.left, values), _operand(node.right, values)
    if node.operator in ("min", "max"):
        a_less = a.high + a.error <= b.low - b.error
        b_less = b.high + b.error <= a.low - a.error
        wins = [a_less, b_less] if node.operator == "min" else [b_less, a_less]
        return np.select(wins, [a.error, b.error], np.maximum(a.error, b.error))
    if node.operator == "*":
        return _rounded(size, a.size * b.error + (b.size + b.error) * a.error)
    if node.operator == "/":
        divisor = np.maximum(b.low, -b.high) - b.error
        return _rounded(size, np.where(divisor > 0, (a.error + size * b.error) / divisor, np.inf))
    return _rounded(size, a.error + b.error)


def _table_error(table: Table, origins: Array, coefficients: Array, load: _Value) -> Array:
    piece = np.searchsorted(table.breaks, load.low, side="right")
    terms = coefficients[piece].T
    slips = np.abs(single(terms) - terms)

    def reach(origin: Array) -> Array:
        return np.maximum(np.abs(load.low - origin), np.abs(load.high - origin))

    x = reach(origins[piece])
    x_error = _rounded(x, load.error)
    size, error = np.abs(terms[-1]), slips[-1]
    for term, slip in zip(terms[-2::-1], slips[-2::-1], strict=True):
        product = _rounded(size * x, size * x_error + (x + x_error) * error)
        total = size * x + np.abs(term)
        size, error = total, np.where(size > 0, _rounded(total, product + slip), slip)
    # The runtime's own rounding, and that of moving the origin.
    largest = horner(np.abs(table.coefficients[piece].T), reach(table.origins[piece]) + x)
    return error + 1e-14 * largest


def _projected_error(output: _Value, bands: Intervals) -> Array:
    """The error once the output has been moved to the nearest point of its bands."""
    first, last = bands.index(output.low - output.error), bands.index(output.high + output.error)
    outside = np.maximum(bands.lows[first] - output.low, output.high - bands.highs[last])
    widest_zone = np.max(bands.lows[1:] - bands.highs[:-1], initial=0)
    return np.maximum(output.error + widest_zone * (first != last), outside)
