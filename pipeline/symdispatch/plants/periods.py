"""One period of a plant as dynamic programming sees it: no ramps, start or minimum times."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from symdispatch.base.arrays import Array, Mask
from symdispatch.fleet import physics
from symdispatch.plants.events import LiveLimits
from symdispatch.runtime.plant import COST_STEPS, Plant, per_set

# What a miss costs, in multiples of the dearest set's price of energy. They only set the order.
_UNSERVED, _SURPLUS, _BELOW_RESERVE = 100.0, 10.0, 3.0
_ROUNDING = 1e-9


class Outcomes(NamedTuple):
    """For each line-up, each case and each choice of the sets' total output."""

    total: Array
    battery: Array
    stored: Array  # the usable energy afterwards
    cost: Array  # of the period, with the penalties


class Abilities(NamedTuple):
    """What each line-up can do in each case. The arrays broadcast against those of `Outcomes`."""

    low: Array
    high: Array
    largest: Array  # the capacity that the reserve must be able to lose
    lacking: Array  # the sets that it has fewer than `min_running`, as far as there are more
    p_charge: Array
    p_discharge: Array
    rates: Callable[[Array], Array]  # the cost per hour of the sets' total outputs


def abilities(
    plant: Plant, members: Mask | None = None, limits: LiveLimits | None = None
) -> Abilities:
    """Of the plant's own line-ups, or of `members`, (line-ups, cases, sets), within live limits.

    The rates are the plant's, so they hold only for its own line-ups within the data sheets.
    """
    fleet = plant.fleet
    members = plant.members[:, None] if members is None else members
    battery = (np.array([getattr(fleet.battery, key, 0.0)]) for key in LiveLimits._fields[2:])
    limits = limits or LiveLimits(fleet.p_min[None], fleet.p_max[None], *battery)
    low, high = ((members * limit).sum(axis=-1, keepdims=True) for limit in limits[:2])
    largest = (members * limits.most).max(axis=-1, keepdims=True) * plant.reserve_largest
    wanted = np.minimum(plant.min_running, (limits.most > 0).sum(axis=-1))
    lacking = (wanted - members.sum(axis=-1)).clip(0)[..., None]
    charge, discharge = limits.p_charge[:, None], limits.p_discharge[:, None]
    rates = partial(tabled, plant.costs, low, high)
    return Abilities(low, high, largest, lacking, charge, discharge, rates)


def tabled(costs: Array, low: Array, high: Array, totals: Array) -> Array:
    """The cost per hour of totals, from each line-up's costs at even steps from low to high."""
    width = np.maximum(high - low, np.finfo(float).tiny)
    return _interpolated(costs, (totals - low) / width * COST_STEPS)


def start_costs_between(before: Mask, after: Mask, start_costs: Array) -> Array:
    """What the starts cost, from each line-up of `before` (a row) to each of `after`."""
    return (~before * start_costs) @ after.T


class Periods:
    """The costs of running a line-up for a period, and of changing it.

    Parameters
    ----------
    plant
        Its line-ups, battery and reserve.
    levels
        How many even levels of charge a value is known at, if there is a battery.
    start_costs
        Each set's, if not the fleet's own.
    """

    def __init__(self, plant: Plant, levels: int, start_costs: Array | None = None) -> None:
        fleet, members = plant.fleet, plant.members
        self.plant, self.battery = plant, fleet.battery
        self._sound = abilities(plant)
        starts = per_set(fleet, "start_cost") if start_costs is None else start_costs
        self.switching = start_costs_between(members, members, starts)
        self.levels = np.linspace(0, self.battery.usable, levels) if self.battery else np.zeros(1)
        full = np.abs(fleet.unit_costs(fleet.p_max))
        self._price = float((full / fleet.p_max).max()) or 1.0
        self._dearest_hour, self._all_starts = float(full.sum()) or 1.0, float(starts.sum())

    def outcomes(
        self,
        load: Any,
        renewable: Any,
        stored: Any,
        hours: Any,
        choices: int,
        able: Abilities | None = None,
    ) -> Outcomes:
        """What follows from each choice. The arguments are numbers, or arrays over the cases.

        The choices are even steps over all that the battery allows, and the one that rests it.
        Without `able`, the line-ups are the plant's and all equipment is sound.
        """
        cases = (np.reshape(x, (1, -1, 1)) for x in (load, renewable, stored, hours))
        load, renewable, stored, hours = cases
        net, battery, able = load - renewable, self.battery, able or self._sound
        take = give = hold = 0.0
        if battery:
            take = physics.may_take(able.p_charge, battery.usable - stored, battery.one_way, hours)
            give = physics.may_give(able.p_discharge, stored, battery.one_way, hours)
            hold = physics.may_hold(able.p_discharge, stored, battery.one_way)
        least, most = (np.clip(net + x, able.low, able.high) for x in (-give, take))
        total = least
        if battery:
            spread = least + (most - least) * np.linspace(0, 1, choices)
            total = np.concatenate([spread, np.clip(net, least, most)], axis=-1)
        power = np.clip(net - total, -take, give)

        served = np.maximum(net, able.low - take)
        needed = self.plant.reserve.needed(load, renewable) + able.largest
        missed = (
            _UNSERVED * (net - able.high - give).clip(0)
            + _UNSERVED * self.plant.fleet.capacity * able.lacking
            + _SURPLUS * (able.low - take - np.maximum(load, net)).clip(0)
            + _BELOW_RESERVE * (served + needed - able.high - hold).clip(0)
        )
        # Even the least miss costs more than any line-up could save by it.
        step = (missed > _ROUNDING * self.plant.fleet.capacity) * (
            self._all_starts + self._dearest_hour * hours
        )
        rate = able.rates(total)
        if battery:
            rate += battery.wear_cost * power.clip(0)
            stored = (stored - hours * physics.drawn(power, battery.one_way)).clip(
                0, battery.usable
            )
        return Outcomes(total, power, stored, rate * hours + (missed * self._price * hours + step))

    def with_future(self, outcomes: Outcomes, future: Array) -> Array:
        """Each outcome's cost plus the cost to come, which is (line-ups, levels)."""
        if not self.battery:
            return outcomes.cost + future[:, :, None]
        return outcomes.cost + _interpolated(future, outcomes.stored / self.levels[1])

    def before_switching(self, costs: Array, switching: Array | None = None) -> Array:
        """For each line-up that ran so far, the least of a switch's cost plus `costs` after it."""
        flat = costs.reshape(len(costs), -1)
        switching = self.switching if switching is None else switching
        if flat.size * len(flat) < 2**18:
            return (switching[:, :, None] + flat).min(axis=1).reshape(costs.shape)
        rows = [(row[:, None] + flat).min(axis=0) for row in switching]
        return np.reshape(rows, costs.shape)


def _interpolated(rows: Array, places: Array) -> Array:
    """Each row at fractional places, whose first axis runs over the rows."""
    count, width = rows.shape
    left = np.minimum(places.astype(np.intp), width - 2)
    part = places - left
    left += np.arange(count)[:, None, None] * width
    flat = rows.ravel()
    below = flat.take(left)
    return below + part * (flat.take(left + 1) - below)
