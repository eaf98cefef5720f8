"""The marginal cost of a dispatch on one bus, as the slope of its own cost."""

from collections.abc import Callable, Sequence

import numpy as np

from symdispatch.base.arrays import Array, Interval, Mask
from symdispatch.fleet import Fleet
from symdispatch.fleet.loads import nearest_loads

_PRICE_STEP = 1e-10  # of capacity: far above rounding, and inside nearly every region


def cost_slopes(
    dispatch: Callable[[Array], Array], fleet: Fleet, feasible: Sequence[Interval], loads: Array
) -> Array:
    """Each unit's slope times its share of a small step in load: upward, or else downward.

    Unlike the optimality conditions, this also suits equations that are only near the optimum.
    """
    outputs = dispatch(loads)
    prices = np.full(len(loads), np.nan)
    for step in (_PRICE_STEP * fleet.capacity, -_PRICE_STEP * fleet.capacity):
        rows = np.flatnonzero(np.isnan(prices))
        moved = dispatch(nearest_loads(loads[rows] + step, feasible))
        moves = moved - outputs[rows]
        served = (moves * fleet.delivery(outputs[rows])).sum(axis=1)
        smooth = (np.abs(moves).sum(axis=1) < 100 * abs(step)) & (abs(served / step - 1) < 0.5)
        if fleet.rules.allow_off:
            smooth &= ~_cost_steps(fleet, outputs[rows], moved)
        spent = (moves * fleet.unit_slopes(outputs[rows], moves / 2)).sum(axis=1)
        prices[rows[smooth]] = spent[smooth] / served[smooth]
    isolated = np.isnan(prices)
    prices[isolated] = fleet.marginal_cost(outputs[isolated])
    return prices


def _cost_steps(fleet: Fleet, before: Array, after: Array) -> Mask:
    """Whether a no-load cost starts or ends. With a `p_min` of 0, the outputs do not show it."""
    runs = fleet.running(after)
    near_zero = np.where(runs, after, before)
    steps = abs(fleet.unit_costs(near_zero)) > 100 * abs(near_zero * fleet.unit_slopes(near_zero))
    return (steps & (runs != fleet.running(before))).any(axis=1)
