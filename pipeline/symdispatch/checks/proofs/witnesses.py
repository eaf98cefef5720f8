"""Feasible dispatches, costed from the fleet alone, which no true lower bound can be above.

The min-plus lower bound comes from the recursion that also sweeps. Its step for each unit is right
only if moving that one unit, from any dispatch, never lands below the bound (Bellman's inequality).
So that is tried for every unit, at its limits, zone edges, valve points and between them.
"""

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.fleet import Pieces
from symdispatch.fleet.loads import random_loads
from symdispatch.runtime import Surrogate
from symdispatch.solvers.nonconvex.shapes import smooth_parts

_DISPATCHES = 500_000  # about a twentieth of a second
_MOST_LOADS = 2000


def one_unit_moves(surrogate: Surrogate) -> tuple[Array, Array]:
    """The load and the cost of dispatches that differ from the surrogate's in one unit."""
    fleet, rng = surrogate.fleet, np.random.default_rng(0)
    curves = [smooth_parts(curve) for curve in fleet.curves]
    parts, runs = Pieces.of(curves), np.array([p.running for curve in curves for p in curve])
    count = int(np.clip(_DISPATCHES // (3 * len(parts)), 1, _MOST_LOADS))
    outputs = surrogate(random_loads(surrogate.feasible_loads, count, rng))
    outputs = outputs[~fleet.violation(outputs).any(axis=1)]
    shape = len(outputs), len(parts)
    shares = np.array([np.zeros(shape), rng.random(shape), np.ones(shape)])
    moved = (parts.low + shares * (parts.high - parts.low)).clip(parts.low, parts.high)

    def total(before: Array, after: Array) -> Array:
        return before.sum(axis=1, keepdims=True) - before[:, parts.unit] + after

    loads, costs = total(outputs, moved), total(fleet.unit_costs(outputs), parts.cost(moved))
    sizes = fleet.running_capacity
    spare = total(fleet.running(outputs) * sizes, runs * sizes[parts.unit]) - loads
    allowed = spare >= (fleet.rules.reserve or -np.inf)
    return loads[allowed], costs[allowed]
