"""The exact solution written out as a model, whose size grows only as the number of units."""

import numpy as np

from symdispatch.arrays import Array, Indices, Mask
from symdispatch.runtime.expressions import LOAD, Expression, Model, Table, clip, line
from symdispatch.solvers.exact import Exact

PRICE = "lam"
_EPSILON = np.finfo(float).eps


def closed_form(exact: Exact) -> Model:
    """For a fleet without curved blocks, whose optimum is therefore piecewise linear."""
    assert not exact.curved.any()
    fleet, blocks = exact.fleet, exact.blocks
    first = np.searchsorted(blocks.pieces.unit, np.arange(len(fleet.units) + 1))
    rates, follows = _rates(exact), _follows_price(exact)
    outputs: list[Expression] = []
    for unit, (low, high) in enumerate(zip(fleet.p_min, fleet.p_max, strict=True)):
        block, count = first[unit], first[unit + 1] - first[unit]
        if not count:
            outputs.append(float(low))
        elif follows[block]:
            intercept = low - rates[block] * blocks.first_price[block]
            outputs.append(clip(line(rates[block], PRICE, intercept), low, high))
        else:
            outputs.append(clip(_own_path(exact, np.arange(block, block + count)), low, high))
    terms = {PRICE: _polyline(exact.knot_loads, exact.knot_prices)} if follows.any() else {}
    return Model(tuple(outputs), terms)


def closed_form_rounding(exact: Exact) -> tuple[Array, float]:
    """Bounds on the rounding in `closed_form`: each unit's own, and one that they share."""
    fleet, blocks = exact.fleet, exact.blocks
    # A knot's load is a running sum over the knots, and its error is shared among the units.
    knots = (len(exact.knot_loads) + 16) * _EPSILON * fleet.capacity
    reach = np.abs(blocks.first_price) + np.abs(blocks.last_price)
    of_price = 8 * _EPSILON * _rates(exact) * reach * _follows_price(exact)
    errors = np.bincount(blocks.pieces.unit, of_price, len(fleet.units))
    return errors + 8 * _EPSILON * (abs(fleet.p_min) + abs(fleet.p_max)), knots


def _rates(exact: Exact) -> Array:
    """Output per unit of price; zero for a flat block."""
    blocks = exact.blocks
    span = blocks.last_price - blocks.first_price
    return np.divide(blocks.width, span, out=np.zeros(len(blocks)), where=~blocks.flat)


def _follows_price(exact: Exact) -> Mask:
    """The blocks that are a whole unit, and steep enough for the price's rounding not to matter."""
    blocks = exact.blocks
    alone = np.bincount(blocks.pieces.unit)[blocks.pieces.unit] == 1
    return alone & (blocks.last_price - blocks.first_price > 1e-5 * np.abs(blocks.last_price))


def _own_path(exact: Exact, which: Indices) -> Expression:
    """A unit's output through the knots at which its own blocks move."""
    knots = np.unique(
        np.concatenate([np.arange(exact.starts[b], exact.ends[b] + 1) for b in which])
    )
    loads = exact.knot_loads[knots]
    outputs = exact.blocks.pieces.low[which[0]] + exact.fill_at_knots(knots, which).sum(axis=1)
    if len(knots) == 2 and loads[1] > loads[0]:
        slope = (outputs[1] - outputs[0]) / (loads[1] - loads[0])
        return line(slope, line(1.0, LOAD, -loads[0]), outputs[0])
    ends = exact.knot_loads[[0, -1]]
    return _polyline(np.r_[ends[0], loads, ends[1]], np.r_[outputs[0], outputs, outputs[-1]])


def _polyline(loads: Array, values: Array) -> Table:
    """Straight pieces through the points; two points at one load make a jump."""
    wide = np.flatnonzero(np.diff(loads) > 0)
    if not len(wide):
        return Table([], [0.0], [[values[-1]]])
    slopes = np.diff(values)[wide] / np.diff(loads)[wide]
    return Table(
        loads[wide[1:]], loads[wide] * (slopes != 0), np.column_stack([values[wide], slopes])
    )
