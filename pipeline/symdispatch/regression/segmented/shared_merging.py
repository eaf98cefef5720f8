"""Fewer regions for units that are all clipped lines in the shared term.

A chord would cost each unit that form, and so lengthen the equations. Instead, units that reach a
limit at nearly the same price are made to reach it at the very same. The term is then worked out
again, as the price at which they add up to the load.
"""

from collections.abc import Iterator

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.regression.segmented.snapping import shortest_decimal, snapped_line
from symdispatch.regression.segmented.table import Sweep
from symdispatch.runtime.breakpoints import table_breaks
from symdispatch.runtime.expressions import ClippedLine, Model, Table, as_clipped_line, clip, line
from symdispatch.solvers.convex.closed_form import PRICE

_HALVINGS = 5


def with_fewer_prices(model: Model, sweep: Sweep, error: float) -> Iterator[Model]:
    """Forms of the model with fewer regions, within `error` in power."""
    lines = {i: as_clipped_line(p) for i, p in enumerate(model.outputs) if not isinstance(p, float)}
    if error <= 0 or not lines or any(form.source != PRICE for form in lines.values()):
        return
    # The price moves too, with a unit or against it, so the largest move that fits is searched for.
    good, bad, ends = 0.0, 2 * error, sweep.loads[[0, -1]]
    for _ in range(_HALVINGS):
        fewer = _moved(model, lines, sweep, move := (good + bad) / 2)
        before, after = table_breaks(model), table_breaks(fewer)
        loads = np.r_[ends, before, after].clip(*ends)
        fits = abs(fewer.evaluate(loads) - model.evaluate(loads)).max() <= error
        if len(after) == len(before) and fits and move >= error:
            return
        good, bad = (move, bad) if fits else (good, move)
        if fits and len(after) < len(before):
            yield fewer


def _moved(model: Model, lines: dict[int, ClippedLine], sweep: Sweep, move: float) -> Model:
    rates, offsets, low, high = np.array([form[1:] for form in lines.values()]).T
    exact = (np.array([low, high]) - offsets) / rates
    prices = _gathered(exact.ravel(), np.tile(np.minimum(move, (high - low) / 3) / rates, 2))
    first, last = prices.reshape(2, -1)
    slack, outputs = sweep.exact_noise / 4 / len(lines), list(model.outputs)
    for k in np.flatnonzero((exact != [first, last]).any(axis=0)).tolist():
        rates[k], offsets[k] = snapped_line(first[k], last[k], low[k], high[k], slack, slack)
        outputs[list(lines)[k]] = clip(line(rates[k], PRICE, offsets[k]), low[k], high[k])

    prices, fixed = np.unique(prices), sum(p for p in outputs if isinstance(p, float))
    loads = fixed + np.array([(rates * p + offsets).clip(low, high).sum() for p in prices])
    starts, terms = [], []
    for k in np.flatnonzero(np.diff(loads) > 100 * sweep.exact_noise).tolist():
        precision = sweep.exact_noise * (prices[k + 1] - prices[k]) / (loads[k + 1] - loads[k])
        ends = loads[k], loads[k + 1], prices[k], prices[k + 1]
        starts.append(shortest_decimal(loads[k], slack))
        terms.append(snapped_line(*ends, precision, precision / 8)[::-1])
    return Model(tuple(outputs), {PRICE: Table(starts[1:], np.zeros(len(terms)), terms)})


def _gathered(values: Array, reach: Array) -> Array:
    """The fewest points such that each value has one within its reach, for each value."""
    points, waiting = values.copy(), np.ones(len(values), dtype=bool)
    while waiting.any():
        upto = (values + reach)[waiting].min()
        group = waiting & (values - reach <= upto)
        if group.sum() > 1:
            middle = np.average(values[group], weights=1 / reach[group])
            points[group] = np.clip(middle, (values - reach)[group].max(), upto)
        waiting &= ~group
    return points
