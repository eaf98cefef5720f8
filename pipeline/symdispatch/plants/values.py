"""What a line-up and a level of charge are worth, learned by stochastic dynamic programming.

The net load of the next hour is taken to be normal, about a line in that of this hour. A history
gives the line and the spread for each hour of the day. A random walk serves where there is no
history, or the load is outside it, as in another season.
Value iteration then finds the least expected cost to come (Bertsekas, Dynamic Programming and
Optimal Control, relative value iteration), and a coarse copy of it is kept.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from symdispatch.base.arrays import Array
from symdispatch.base.errors import InputError
from symdispatch.control.plant_step.records import BANDS
from symdispatch.plants.periods import Periods
from symdispatch.runtime.plant import Plant, Values, weighed_start_costs

LEAST_DAYS = 5
_NETS, _LEVELS, _CHOICES = 25, 25, 6  # while learning
_KEPT_LEVELS, _NODES, _MOST_COUNT = 7, 6, 32000
_PERIOD = 0.25  # hours. A longer look-ahead starts sets too soon when the steps are short
_DAYS = 3  # the differences between states settle within two
# Fractions of the plant's capacity: the walk's hourly spread, and the least that is believed.
_WALK, _LEAST_SPREAD = 0.06, 0.01


class _Hour(NamedTuple):
    """An hour of the day: a grid of net loads, and where each leads."""

    nets: Array
    renewables: Array
    chances: Array  # of each net load of the next hour's grid
    span: tuple[float, float]  # where the net load usually lies


def learn_values(plant: Plant, hourly: pd.DataFrame | None) -> Values:
    """The values of a plant, from hourly means of `load` and `renewable`, or from none.

    Raises
    ------
    InputError
        If the history is too short to tell each hour of the day.
    """
    day = None if hourly is None else _fitted_day(plant, hourly)
    periods = Periods(plant, _LEVELS, weighed_start_costs(plant.fleet))
    walk = _walk(plant)
    (anytime,) = _costs_to_come(periods, [walk])
    spans = list(pairwise(np.linspace(*walk.span, BANDS + 1)))
    rows = [_at(anytime, walk.nets, span) for span in spans]
    if day:
        spans += [hour.span for hour in day]
        ahead = zip(_costs_to_come(periods, day), day, strict=True)
        rows += [_at(costs, hour.nets, hour.span) for costs, hour in ahead]
    kept = np.array(rows)[..., :: (_LEVELS - 1) // (_KEPT_LEVELS - 1)]
    kept -= kept.min(axis=(2, 3), keepdims=True)
    # Few digits keep a file the same when a last bit differs by platform.
    scales = _rounded(kept.max(axis=(2, 3)) / _MOST_COUNT)
    table = np.rint(kept / np.where(scales > 0, scales, 1.0)[..., None, None]).astype(np.int16)
    return Values(_PERIOD, _rounded(np.array(spans)), scales, table)


def _costs_to_come(periods: Periods, day: list[_Hour]) -> list[Array]:
    """For each hour, the expected cost after it: (line-ups, net loads, levels)."""
    costs = np.zeros((len(periods.switching), _NETS, _LEVELS))
    ahead = [costs] * len(day)
    for step in reversed(range(24 * _DAYS)):
        hour = day[step % len(day)]
        ahead[step % len(day)] = costs = hour.chances @ costs
        outcomes = [
            periods.outcomes(net + renewable, renewable, periods.levels, _PERIOD, _CHOICES)
            for net, renewable in zip(hour.nets, hour.renewables, strict=True)
        ]
        for _ in range(round(1 / _PERIOD)):
            best = [periods.with_future(o, costs[:, n]).min(-1) for n, o in enumerate(outcomes)]
            costs = periods.before_switching(np.stack(best, axis=1))
        costs -= costs.min()
    return ahead


def _walk(plant: Plant) -> _Hour:
    fleet, battery = plant.fleet, plant.fleet.battery
    assert battery is not None
    # It reaches a little beyond the sets, so that charge is kept when the load comes near that.
    top = (fleet.capacity - plant.reserve.power) / (1 + plant.reserve.load_share)
    top = max(top, 0.0) + min(battery.p_discharge, battery.usable, fleet.capacity) / 20
    nets = np.linspace(-min(battery.p_charge, fleet.capacity) / 2, top, _NETS)
    chances = _chances(nets, _WALK * fleet.capacity, nets)
    return _Hour(nets, (-nets).clip(0), chances, (nets[0], nets[-1]))


def _fitted_day(plant: Plant, hourly: pd.DataFrame) -> list[_Hour]:
    net = hourly["load"] - hourly["renewable"]
    following = net.reindex(net.index + pd.Timedelta(hours=1)).to_numpy()
    paired = hourly.assign(net=net, following=following).dropna()
    by_hour = [paired[paired.index.hour == hour] for hour in range(24)]
    if (days := min(map(len, by_hour))) < LEAST_DAYS:
        raise InputError(
            f"the history has some hour of the day, with the hour after it, on {days} days only, "
            f"and {LEAST_DAYS} are needed; give a longer one in steps of an hour or less, or none"
        )
    least = _LEAST_SPREAD * plant.fleet.capacity
    usual = [(rows["net"].mean(), max(rows["net"].std(), 2 * least)) for rows in by_hour]
    grids = [mean + spread * np.linspace(-3, 3, _NETS) for mean, spread in usual]
    day = []
    for hour, (rows, (mean, spread), nets) in enumerate(zip(by_hour, usual, grids, strict=True)):
        expected, scatter = _line(rows["net"], rows["following"], nets, 1.0, least)
        renewables, _ = _line(rows["net"], rows["renewable"], nets, 0.0, least)
        chances = _chances(expected, max(scatter, least), grids[(hour + 1) % 24])
        span = (mean - 2 * spread, mean + 2 * spread)
        day.append(_Hour(nets, np.maximum(renewables, (-nets).clip(0)), chances, span))
    return day


def _line(x: pd.Series, y: pd.Series, at: Array, prior: float, least: float) -> tuple[Array, float]:
    """A fitted line at some points, and its scatter. For a steady x the slope is `prior`."""
    dx, dy = (x - x.mean()).to_numpy(), (y - y.mean()).to_numpy()
    slope = (dx @ dy + prior * least**2) / (dx @ dx + least**2)
    return y.mean() + slope * (at - x.mean()), float(np.std(dy - slope * dx))


def _chances(expected: Array, spread: float, grid: Array) -> Array:
    """Rows of normal weights on a grid, whose ends take in what lies beyond."""
    from scipy.special import ndtr

    borders = np.concatenate([[-np.inf], (grid[1:] + grid[:-1]) / 2, [np.inf]])
    return np.diff(ndtr((borders - expected[:, None]) / spread), axis=1)


def _at(values: Array, nets: Array, span: tuple[float, float]) -> Array:
    """(line-ups, nets, levels) at even nodes of a span, as (nodes, line-ups, levels)."""
    weights = [np.interp(np.linspace(*span, _NODES), nets, unit) for unit in np.eye(len(nets))]
    return np.einsum("xn,kxl->nkl", weights, values)


def _rounded(numbers: Array) -> Array:
    return np.reshape([float(f"{number:.5g}") for number in numbers.ravel()], numbers.shape)
