"""Perfect foresight: the cheapest way through a profile that is known in advance."""

import math
from typing import NamedTuple

import numpy as np

from symdispatch.base.arrays import Array, Indices, chunks
from symdispatch.plants.live_line_ups import Choices, LiveLineUps
from symdispatch.plants.periods import Periods
from symdispatch.runtime.plant import Plant

# A short profile hangs on single decisions, so it gets more levels of charge: as many as make
# this number of states in all. Over half a year of hybrid4, the fewest lose about 0.02 %.
_STATES, _LEAST_LEVELS, _MOST_LEVELS = 1_500_000, 33, 1025
# Of the sets' output in the backward pass. What the levels leave of the states goes to these.
_CHOICES, _MOST_CHOICES = 6, 24
# Steps times line-ups, for a few seconds of work; and the most that fit in 270 MB with a battery.
_WORK, _WORK_WITH_BATTERY, _MEMORY = 1_000_000, 70_000, 2_000_000


class Path(NamedTuple):
    """For each step: the line-up, its total output, the battery's power and its usable energy."""

    line_ups: Indices
    totals: Array
    battery: Array
    stored: Array


def most_steps(plant: Plant, hours: float, line_ups: int | None = None) -> int:
    """How many steps to take at most for a profile this long. None is over an hour if that fits."""
    count = line_ups or len(plant.line_ups)
    work = _WORK_WITH_BATTERY if plant.fleet.battery else _WORK
    return min(max(work // max(count, 16), math.ceil(hours)), _MEMORY // count)


def cheapest_path(
    plant: Plant,
    load: Array,
    renewable: Array,
    hours: Array,
    soc: float,
    line_ups: LiveLineUps | None = None,
    price: float = 0.0,
) -> Path:
    """Dynamic programming over the line-ups and the charge, in steps of `hours`.

    It keeps limits, balance and reserve, pays for starts as `line_ups` prices them, and gets
    `price` for each unit of energy that it leaves in the battery. It knows no ramps, start times
    or minimum times, so no controller can be expected to reach it.
    """
    line_ups = line_ups or LiveLineUps(plant, Choices(plant, None), None, len(load))
    if plant.fleet.battery:
        return _with_battery(line_ups, load, renewable, hours, soc, price)
    steps, periods = np.arange(len(load)), Periods(plant, 1)
    costs, totals = np.empty((2, len(steps), line_ups.count))
    for rows in chunks(len(steps), line_ups.count):
        able = line_ups.at(steps[rows])
        outcomes = periods.outcomes(load[rows], renewable[rows], 0, hours[rows], 1, able)
        costs[rows], totals[rows] = outcomes.cost[..., 0].T, outcomes.total[..., 0].T
    for t in range(len(steps) - 1, 0, -1):
        costs[t - 1] += (line_ups.switching(t) + costs[t]).min(axis=1)
    chosen = np.full(len(steps), (line_ups.first_starts + costs[0]).argmin())
    for t in range(1, len(steps)):
        chosen[t] = (line_ups.switching(t)[chosen[t - 1]] + costs[t]).argmin()
    return Path(chosen, totals[steps, chosen], np.zeros(len(steps)), np.zeros(len(steps)))


def _with_battery(
    line_ups: LiveLineUps, load: Array, renewable: Array, hours: Array, soc: float, price: float
) -> Path:
    """The backward pass finds the cost to come at even levels of charge. The forward pass follows
    the true charge, so the path can be run as it stands.
    """
    steps, battery = len(load), line_ups.plant.fleet.battery
    assert battery is not None
    afforded = _STATES // (steps * line_ups.count)
    levels = min(max(afforded, _LEAST_LEVELS), _MOST_LEVELS)
    choices = min(max(_CHOICES * afforded // levels, _CHOICES), _MOST_CHOICES)
    periods = Periods(line_ups.plant, levels)
    # Only differences within a step count, and single precision holds those.
    future = np.empty((steps, line_ups.count, levels), dtype=np.float32)
    future[-1] = ahead = np.tile(-price * periods.levels, (line_ups.count, 1))
    for t in range(steps - 1, 0, -1):
        able = line_ups.at(np.array([t]))
        outcomes = periods.outcomes(load[t], renewable[t], periods.levels, hours[t], choices, able)
        best = periods.with_future(outcomes, ahead).min(axis=-1)
        ahead = periods.before_switching(best, line_ups.switching(t))
        future[t - 1] = ahead - ahead.min()

    chosen, (totals, power, held) = np.zeros(steps, dtype=np.intp), np.zeros((3, steps))
    stored = np.clip((soc - battery.soc_min) * battery.energy, 0, battery.usable)
    for t in range(steps):
        able = line_ups.at(np.array([t]))
        outcomes = periods.outcomes(load[t], renewable[t], stored, hours[t], 2 * levels, able)
        costs = periods.with_future(outcomes, future[t].astype(float))
        starts = line_ups.switching(t)[chosen[t - 1]] if t else line_ups.first_starts
        costs += starts[:, None, None]
        at = np.unravel_index(costs.argmin(), costs.shape)
        chosen[t], totals[t], power[t] = at[0], outcomes.total[at], outcomes.battery[at]
        held[t], stored = stored, outcomes.stored[at]
    return Path(chosen, totals, power, held)
