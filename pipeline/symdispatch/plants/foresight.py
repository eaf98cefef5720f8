"""Perfect foresight: the cheapest way through a profile that is known in advance."""

import math
from typing import NamedTuple

import numpy as np

from symdispatch.base.arrays import Array, Indices, chunks
from symdispatch.plants.periods import Periods
from symdispatch.runtime.plant import Plant

# A short profile hangs on single decisions, so it gets more levels of charge: as many as make
# this number of states in all. Over half a year of hybrid4, the fewest lose about 0.02 %.
_STATES, _LEAST_LEVELS, _MOST_LEVELS = 1_500_000, 33, 4097
_CHOICES = 6
# Steps times line-ups, for a few seconds of work; and the most that fit in 500 MB with a battery.
_WORK, _WORK_WITH_BATTERY, _MEMORY = 1_000_000, 70_000, 2_000_000


class Path(NamedTuple):
    """For each step: the line-up, its total output, the battery's power and its usable energy."""

    line_ups: Indices
    totals: Array
    battery: Array
    stored: Array


def most_steps(plant: Plant, hours: float) -> int:
    """How many steps to take at most for a profile this long. None is over an hour if that fits."""
    count, work = len(plant.line_ups), _WORK_WITH_BATTERY if plant.fleet.battery else _WORK
    return min(max(work // max(count, 16), math.ceil(hours)), _MEMORY // count)


def cheapest_path(plant: Plant, load: Array, renewable: Array, hours: Array, soc: float) -> Path:
    """Dynamic programming over the line-ups and the charge, in steps of `hours`.

    It keeps limits, balance and reserve, and pays for starts but those of the first step. It
    knows no ramps, start times or minimum times, so no controller can be expected to reach it.
    The backward pass finds the cost to come at even levels of charge. The forward pass follows
    the true charge, so the path can be run as it stands.
    """
    steps = len(load)
    levels = min(max(_STATES // (steps * len(plant.line_ups)), _LEAST_LEVELS), _MOST_LEVELS)
    periods = Periods(plant, levels)
    future = np.zeros((steps, len(plant.line_ups), len(periods.levels)))
    chosen, (totals, power, held) = np.zeros(steps, dtype=np.intp), np.zeros((3, steps))
    battery, switching = periods.battery, np.zeros(len(plant.line_ups))
    if not battery:
        costs = np.empty(future.shape[:2])
        for rows in chunks(steps, len(plant.line_ups)):
            outcomes = periods.outcomes(load[rows], renewable[rows], 0, hours[rows], 1)
            costs[rows] = outcomes.cost[..., 0].T
        ahead = future[..., 0]
        for t in range(steps - 1, 0, -1):
            ahead[t - 1] = (periods.switching + (costs[t] + ahead[t])).min(axis=1)
        for t, row in enumerate(costs + ahead):
            chosen[t] = (switching + row).argmin()
            switching = periods.switching[chosen[t]]
        low, high = periods.low.ravel()[chosen], periods.high.ravel()[chosen]
        return Path(chosen, (load - renewable).clip(low, high), power, held)

    for t in range(steps - 1, 0, -1):
        outcomes = periods.outcomes(load[t], renewable[t], periods.levels, hours[t], _CHOICES)
        future[t - 1] = periods.before_switching(periods.with_future(outcomes, future[t]).min(-1))
    stored = np.clip((soc - battery.soc_min) * battery.energy, 0, battery.usable)
    for t in range(steps):
        outcomes = periods.outcomes(load[t], renewable[t], stored, hours[t], 2 * levels)
        costs = periods.with_future(outcomes, future[t]) + switching[:, None, None]
        best = np.unravel_index(costs.argmin(), costs.shape)
        chosen[t], totals[t], power[t] = best[0], outcomes.total[best], outcomes.battery[best]
        held[t] = stored
        stored, switching = outcomes.stored[best], periods.switching[best[0]]
    return Path(chosen, totals, power, held)
