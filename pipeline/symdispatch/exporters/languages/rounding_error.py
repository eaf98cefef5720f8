"""How far a float32 program can be from its surrogate: a bound for every load, not for samples.

Over a cell of loads, each step has an enclosure of its value in double precision, and a bound on
its error: what its operands bring, and half a unit in its own last place. Fused or wider
arithmetic only leaves out roundings, so the bound holds for that too. This is a running error
analysis in the standard model of IEEE 754 arithmetic, carried out on intervals.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from symdispatch.base.arrays import Array, chunks
from symdispatch.exporters.languages.rounding import Intervals, recentred, single
from symdispatch.exporters.steps import in_steps
from symdispatch.runtime import Expression, Model, Surrogate
from symdispatch.runtime.enclosure import cells, enclose, tighten
from symdispatch.runtime.expressions import LOAD, OPERATORS, Operation, Table, horner

# A cell is split until its bound is within this factor of the largest bound at any single load.
_LOOSENESS = 1.2
_UNITS_AT_ONCE = 16


class _Value(NamedTuple):
    """From `low` to `high` in float64. In float32, within `error` of that, `least` to `most`."""

    low: Array
    high: Array
    error: Array
    least: Array
    most: Array

    @classmethod
    def of(cls, low: Array, high: Array, error: Array) -> "_Value":
        return cls(low, high, error, low - error, high + error)

    @property
    def size(self) -> Array:
        return np.maximum(np.abs(self.low), np.abs(self.high))


def error_bounds(surrogate: Surrogate, bands: Sequence[Intervals]) -> tuple[float, float]:
    """The most by which any output, and the sum of the outputs, can be off.

    Parameters
    ----------
    surrogate
        The equations in double precision.
    bands
        For each unit, those that the program moves its output into at the end.

    Returns
    -------
    tuple[float, float]
        The two bounds, in the fleet's power unit. They may be infinite.
    """
    loads = Intervals.of(surrogate.feasible_loads)
    model, parts = surrogate.model, list(chunks(len(bands), 1, _UNITS_AT_ONCE))
    groups = [in_steps(Model(model.outputs[part], model.terms), longest=1) for part in parts]
    sizes = [len(steps.terms) + len(steps.outputs) for steps in groups]
    width = max(*sizes, sum(sizes) // 16)

    def bounds(starts: Array, ends: Array, load_error: Array) -> Array:
        each, total = np.zeros((2, len(starts)))
        for steps, part in zip(groups, parts, strict=True):
            outputs = _outputs(steps, loads, _Value.of(starts, ends, load_error))
            errors = np.array(list(map(_projected_error, outputs, bands[part])))
            each, total = np.maximum(each, errors.max(axis=0)), total + errors.sum(axis=0)
        return np.column_stack([each, total])

    def measure(starts: Array, ends: Array) -> tuple[Array, Array]:
        middles, count = (starts + ends) / 2, len(starts)
        both = bounds(np.append(starts, middles), np.append(ends, middles), np.zeros(2 * count))
        return both[:count], _LOOSENESS * both[count:]

    worst = tighten(measure, *cells(surrogate), np.zeros(2), width)
    # An end of the feasible loads is served at the float32 just outside it.
    ends = np.append(loads.lows, loads.highs)
    moved = np.abs(np.append(*loads.outward()[:2]) - ends)
    with np.errstate(all="ignore"):
        for rows in chunks(len(ends), width, 2**19):
            worst = np.maximum(worst, bounds(ends[rows], ends[rows], moved[rows]).max(axis=0))
    return float(worst[0]), float(worst[1])


def _outputs(steps: Model, loads: Intervals, load: _Value) -> list[_Value]:
    """The outputs over some cells, from steps of one operation each."""
    outputs = {f"P{unit}": output for unit, output in enumerate(steps.outputs, 1)}
    terms, values = {**steps.terms, **outputs}, {LOAD: load}
    exact = enclose(Model(tuple(terms), terms), load.low, load.high)
    for (name, term), low, high in zip(terms.items(), exact.low.T, exact.high.T, strict=True):
        if isinstance(term, Table):
            values[name] = _Value.of(low, high, _table_error(term, *recentred(term, loads), load))
        elif isinstance(term, Operation):
            operands = (_operand(side, values) for side in term[1:])
            values[name] = _operate(term.operator, *operands, low=low, high=high)
        else:
            values[name] = _operand(term, values)
    return [values[name] for name in outputs]


def _rounded(size: Array, error: Array) -> Array:
    """The error after rounding a result of this size; a little over, for the float64 side."""
    last_place = np.spacing((size + error).astype(np.float32)).astype(float)
    return error + 0.500001 * last_place + float(np.finfo(np.float32).tiny)


def _operand(node: Expression, values: dict[str, _Value]) -> _Value:
    if isinstance(node, str):
        return values[node]
    value = np.full(len(values[LOAD].low), node)
    rounded = single(value)
    return _Value(value, value, np.abs(rounded - value), rounded, rounded)


def _operate(operator: str, a: _Value, b: _Value, *, low: Array, high: Array) -> _Value:
    if operator in ("min", "max"):
        return _switch(operator, a, b, low, high)
    size = np.maximum(np.abs(low), np.abs(high))
    if operator == "*":
        error = a.size * b.error + (b.size + b.error) * a.error
    elif operator == "/":
        divisor = np.maximum(b.least, -b.most)
        error = np.where(divisor > 0, (a.error + size * b.error) / divisor, np.inf)
    else:
        error = a.error + b.error
    return _Value.of(low, high, _rounded(size, error))


def _switch(operator: str, a: _Value, b: _Value, low: Array, high: Array) -> _Value:
    """min or max. It keeps a divisor from zero, or a wild quotient in bounds, in float32 too."""
    least, most = OPERATORS[operator](a.least, b.least), OPERATORS[operator](a.most, b.most)
    a_less, b_less = ((x.high <= y.low) & (x.most <= y.least) for x, y in ((a, b), (b, a)))
    wins = [a_less, b_less] if operator == "min" else [b_less, a_less]
    error = np.select(wins, [a.error, b.error], np.maximum(a.error, b.error))
    error = np.minimum(error, np.maximum(most - low, high - least))
    # An operand without a bound may be NaN, which languages treat in different ways.
    return _Value(low, high, np.where(np.isfinite(a.error + b.error), error, np.inf), least, most)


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
    first, last = bands.which(output.least), bands.which(output.most)
    outside = np.maximum(bands.lows[first] - output.low, output.high - bands.highs[last])
    widest_zone = np.max(bands.lows[1:] - bands.highs[:-1], initial=0)
    return np.maximum(output.error + widest_zone * (first != last), outside)
