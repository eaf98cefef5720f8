"""The cheapest sharing among the sets that really ran."""

import numpy as np

from symdispatch.base.arrays import Array, chunks, ratio
from symdispatch.fleet import Fleet
from symdispatch.plants.live_sharing import shared
from symdispatch.plants.schedules import Schedule
from symdispatch.runtime.plant import Plant

# The sharing is solved at this many even steps of each range, and is a straight line in between.
_KNOTS = 128
# Of a rating: live limits are narrowed to multiples of this, so that they repeat.
_LIMIT_STEP = 0.002
# A set this far below its least output is starting or stopping, and is left as it was.
_BELOW = 0.02


def best_sharing(plant: Plant, block: Schedule) -> Schedule:
    """A logged block with the same total at each step, shared most cheaply."""
    fleet, logged = plant.fleet, block["p"]
    least, most = fleet.p_min, fleet.p_max
    if block["events"]:
        limits, size = block["events"].limits(), _LIMIT_STEP * fleet.p_max
        most = fleet.p_max - np.ceil((fleet.p_max - limits.most) / size) * size
        most = np.maximum(most, fleet.p_min)
        least = np.minimum(fleet.p_min + np.ceil((limits.least - fleet.p_min) / size) * size, most)
    free = block["run"] & (logged >= least - _BELOW * fleet.p_max)
    totals = (logged * free).sum(axis=1)
    outputs = _tabled(plant, least * free, most * free, totals)
    # Where the logged total is beyond the limits, all the sets share the excess.
    outputs += ratio(totals - outputs.sum(axis=1), (most * free).sum(axis=1))[:, None] * most
    outputs = np.where(free, outputs, logged)
    better = _rates(fleet, outputs) < _rates(fleet, logged)
    return block | {"p": np.where(better[:, None], outputs, logged)}


def _rates(fleet: Fleet, outputs: Array) -> Array:
    parts = chunks(len(outputs), len(fleet.pieces))
    return np.concatenate([fleet.cost(outputs[rows]) for rows in parts])


def _tabled(plant: Plant, least: Array, most: Array, totals: Array) -> Array:
    """Each state of the limits is solved once, at the knots next to its totals."""
    limits = np.hstack([least, most])
    changed = np.append(True, (limits[1:] != limits[:-1]).any(axis=1))
    states, state = np.unique(limits[changed], axis=0, return_inverse=True)
    state = state.ravel()[changed.cumsum() - 1]
    low, high = least.sum(axis=1), most.sum(axis=1)
    place = _KNOTS * ratio(totals - low, high - low).clip(0, 1)
    knot = np.minimum(place.astype(np.intp), _KNOTS - 1)
    left = state * (_KNOTS + 1) + knot
    cases = np.union1d(left, left + 1)
    least, most = np.hsplit(states[cases // (_KNOTS + 1)], 2)
    wanted = least.sum(axis=1) + (most - least).sum(axis=1) * (cases % (_KNOTS + 1)) / _KNOTS
    solved = shared(plant, most > 0, least, most, wanted)
    at = np.searchsorted(cases, left)
    return solved[at] + (place - knot)[:, None] * (solved[at + 1] - solved[at])
