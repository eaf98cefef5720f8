"""Cheap dispatches for a fleet with losses, found with none of the solver's search or bounds.

Each unit gets a grid of outputs that holds its limits, zone edges and valve points. Dynamic
programming then adds one unit at a time, and keeps the cheapest dispatch in each narrow band of
load (Wood, Wollenberg and Sheblé, Power Generation, Operation, and Control, 2014, chapter 3).
Losses tie the units together, so that is a heuristic, and coordinate descent improves on it.
"""

from typing import NamedTuple

import numpy as np

from symdispatch.base.arrays import Array, Indices
from symdispatch.fleet import CostPiece, Fleet, Pieces
from symdispatch.runtime import Surrogate
from symdispatch.solvers.nonconvex.shapes import MAX_VALVE_POINTS, smooth_parts

# Steps over a unit's range. A smooth cost then loses about 1e-5 to the grid.
_STEPS = 64
# Bands of load, times the grid points of all units: about half a second.
_WORK, _FEWEST_BANDS, _MOST_BANDS = 6_000_000, 32, 4096
# One in this many bands starts a descent, as do as many of the surrogate's own dispatches.
_BANDS_PER_START, _PASSES = 16, 2


class _Grid(NamedTuple):
    outputs: Array
    costs: Array
    running: Array


def grid_rivals(surrogate: Surrogate, loads: Array, costs: Array) -> Array:
    """Dispatches, (rivals, units), that may be cheaper than the surrogate at the loads they serve.

    `costs` are the surrogate's at the rising `loads`, between which they are interpolated. The
    rivals keep the limits, but some may miss the reserve.
    """
    fleet = surrogate.fleet
    grids = [_grid(curve) for curve in fleet.curves]
    points = sum(len(grid.outputs) for grid in grids)
    found = _recursion(fleet, grids, int(np.clip(_WORK // points, _FEWEST_BANDS, _MOST_BANDS)))

    savings = np.interp(fleet.served(found), loads, costs) - fleet.cost(found)
    count = max(len(found) // _BANDS_PER_START, _FEWEST_BANDS)
    own = surrogate(loads[np.linspace(0, len(loads) - 1, count).astype(int)])
    starts = np.vstack([found[np.argsort(-savings)[:count]], np.nan_to_num(own)])
    for unit, grid in [*enumerate(grids)] * _PASSES:
        served = _served(fleet, starts, unit, grid.outputs)
        savings = np.interp(served, loads, costs) - grid.costs
        if fleet.rules.reserve:
            sizes = fleet.running(starts) * fleet.running_capacity
            others = sizes.sum(axis=1) - sizes[:, unit] - fleet.rules.reserve
            savings[
                served > others[:, None] + grid.running * fleet.running_capacity[unit]
            ] = -np.inf
        starts[:, unit] = grid.outputs[savings.argmax(axis=1)]
    return np.vstack([found, starts])


def _recursion(fleet: Fleet, grids: list[_Grid], bands: int) -> Array:
    """A cheap dispatch in each band of load. Units yet to be added wait in mid-range."""
    states, costs = (fleet.p_min + fleet.p_max)[None] / 2, np.zeros(1)
    for unit, grid in enumerate(grids):
        loads = _served(fleet, states, unit, grid.outputs).ravel()
        costs = (costs[:, None] + grid.costs).ravel()
        band = ((loads - loads.min()) / (np.ptp(loads) or 1.0) * bands).astype(np.intp)
        # Within a band the lowest load would win, so choose again by depth below the first winners.
        best = _least_of_each(band, costs)
        best = _least_of_each(band, costs - np.interp(loads, loads[best], costs[best]))
        parent, point = np.divmod(best, len(grid.outputs))
        states, costs = states[parent], costs[best]
        states[:, unit] = grid.outputs[point]
    return states


def _served(fleet: Fleet, dispatches: Array, unit: int, outputs: Array) -> Array:
    """The load that each dispatch would serve with the unit at each of these outputs."""
    assert fleet.losses
    move, delivery = outputs - dispatches[:, [unit]], fleet.delivery(dispatches)[:, [unit]]
    own_loss = fleet.losses.quadratic[unit, unit] * move
    return fleet.served(dispatches)[:, None] + move * (delivery - own_loss)


def _least_of_each(group: Indices, values: Array) -> Indices:
    least = np.full(group.max() + 1, np.inf)
    np.minimum.at(least, group, values)
    rows = np.flatnonzero(values == least[group])
    return rows[np.unique(group[rows], return_index=True)[1]]


def _grid(curve: tuple[CostPiece, ...]) -> _Grid:
    step = (max(piece.high for piece in curve) - curve[0].low) / _STEPS or 1.0
    columns = []
    for piece in curve:
        countable = (piece.high - piece.low) * piece.f <= np.pi * MAX_VALVE_POINTS
        for part in smooth_parts([piece]) if countable else [piece]:
            outputs = np.linspace(part.low, part.high, 2 + int((part.high - part.low) / step))
            costs = Pieces.of([[part]]).cost(outputs)
            columns.append([outputs, costs, np.full(len(outputs), part.running)])
    return _Grid(*np.hstack(columns))
