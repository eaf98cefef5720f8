"""The exact solution written out as a model, whose size grows only as the number of units."""

import numpy as np

from symdispatch.base.arrays import Array, Indices, Mask, ratio
from symdispatch.runtime.expressions import LOAD, Expression, Model, Table, clip, line
from symdispatch.solvers.convex.supply_curve import SupplyCurve

PRICE = "lam"
# A unit is written as a line in the price if its marginal cost rises by this fraction or more. The
# price's own rounding then moves it by no more than 1e-11 of its range.
STEEP = 1e-5


def closed_form(curve: SupplyCurve) -> Model:
    """For a fleet without curved blocks, whose optimum is therefore piecewise linear."""
    assert not curve.curved.any()
    fleet, blocks = curve.fleet, curve.blocks
    first = np.searchsorted(blocks.pieces.unit, np.arange(len(fleet.units) + 1))
    rates, follows = _rates(curve), _follows_price(curve)
    loads = _knot_loads(curve)
    outputs: list[Expression] = []
    for unit, (low, high) in enumerate(zip(fleet.p_min, fleet.p_max, strict=True)):
        block, count = first[unit], first[unit + 1] - first[unit]
        if not count:
            outputs.append(float(low))
        elif follows[block]:
            intercept = low - rates[block] * blocks.first_price[block]
            outputs.append(clip(line(rates[block], PRICE, intercept), low, high))
        else:
            outputs.append(
                clip(_own_path(curve, loads, np.arange(block, block + count)), low, high)
            )
    return Model(tuple(outputs), {PRICE: price_table(curve)} if follows.any() else {})


def price_table(curve: SupplyCurve) -> Table:
    """The marginal cost as a function of the load."""
    loads, prices = _knot_loads(curve), curve.knot_prices
    return _lines(loads, prices[:-1], ratio(np.diff(prices), np.diff(loads)))


def _knot_loads(curve: SupplyCurve) -> Array:
    return np.array([_short(load) for load in curve.knot_loads])


def _rates(curve: SupplyCurve) -> Array:
    """Output per unit of price; zero for a flat block."""
    blocks = curve.blocks
    span = blocks.last_price - blocks.first_price
    return np.divide(blocks.width, span, out=np.zeros(len(blocks)), where=~blocks.flat)


def _follows_price(curve: SupplyCurve) -> Mask:
    """The blocks that are a whole unit, and steep enough for the price's rounding not to matter."""
    blocks = curve.blocks
    alone = np.bincount(blocks.pieces.unit)[blocks.pieces.unit] == 1
    return alone & (blocks.last_price - blocks.first_price > STEEP * np.abs(blocks.last_price))


def _own_path(curve: SupplyCurve, loads: Array, which: Indices) -> Expression:
    """A unit's output through the knots at which its own blocks move."""
    spans = [np.arange(curve.starts[block], curve.ends[block] + 1) for block in which]
    knots = np.unique(np.concatenate(spans))
    fill = curve.fill_at_knots(knots, which)
    outputs = [_short(curve.blocks.pieces.low[which[0]] + total) for total in fill.sum(axis=1)]
    # The unit's share of each step, which is exactly 1 where it moves alone.
    steps = curve.knot_steps[knots[1:]]
    slopes = ratio(np.diff(fill, axis=0).sum(axis=1), steps)
    if len(knots) == 2 and slopes[0]:
        return line(slopes[0], line(1.0, LOAD, -loads[knots[0]]), outputs[0])
    borders = np.r_[loads[0], loads[knots], loads[-1]]
    return _lines(borders, np.r_[outputs[0], outputs], np.r_[0, slopes, 0])


def _lines(borders: Array, values: Array, slopes: Array) -> Table:
    """A line from each border to the next, leaving out those without width."""
    wide = np.flatnonzero(np.diff(borders) > 0)
    if not len(wide):
        return Table([], [0.0], [[values[-1]]])
    origins = np.where(slopes != 0, borders[:-1], 0.0)
    return Table(borders[wide[1:]], origins[wide], np.column_stack([values, slopes])[wide])


def _short(value: float) -> float:
    """Without the stray last digits that sums of decimals have."""
    return float(f"{value:.14g}")
