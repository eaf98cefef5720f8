"""One period of a plant as dynamic programming sees it: no ramps, start or minimum times."""

from typing import Any, NamedTuple

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.fleet import physics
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
        self.low = (members @ fleet.p_min)[:, None, None]
        self.high = (members @ fleet.p_max)[:, None, None]
        starts = per_set(fleet, "start_cost") if start_costs is None else start_costs
        self.switching = (~members * starts) @ members.T  # from a row to a column
        self.levels = np.linspace(0, self.battery.usable, levels) if self.battery else np.zeros(1)
        full = np.abs(fleet.unit_costs(fleet.p_max))
        self._price = float((full / fleet.p_max).max()) or 1.0
        self._dearest_hour, self._all_starts = float(full.sum()) or 1.0, float(starts.sum())

    def outcomes(
        self, load: Any, renewable: Any, stored: Any, hours: Any, choices: int
    ) -> Outcomes:
        """What follows from each choice. The arguments are numbers, or arrays over the cases.

        The choices are even steps over all that the battery allows, and the one that rests it.
        """
        cases = (np.reshape(x, (1, -1, 1)) for x in (load, renewable, stored, hours))
        load, renewable, stored, hours = cases
        net, battery = load - renewable, self.battery
        take = give = hold = 0.0
        if battery:
            take = physics.may_take(
                battery.p_charge, battery.usable - stored, battery.one_way, hours
            )
            give = physics.may_give(battery.p_discharge, stored, battery.one_way, hours)
            hold = physics.may_hold(battery.p_discharge, stored, battery.one_way)
        least, most = (np.clip(net + x, self.low, self.high) for x in (-give, take))
        total = least
        if battery:
            spread = least + (most - least) * np.linspace(0, 1, choices)
            total = np.concatenate([spread, np.clip(net, least, most)], axis=-1)
        power = np.clip(net - total, -take, give)

        served = np.maximum(net, self.low - take)
        needed = self.plant.reserve.needed(load, renewable)
        missed = (
            _UNSERVED * (net - self.high - give).clip(0)
            + _SURPLUS * (self.low - take - np.maximum(load, net)).clip(0)
            + _BELOW_RESERVE * (served + needed - self.high - hold).clip(0)
        )
        # Even the least miss costs more than any line-up could save by it.
        step = (missed > _ROUNDING * self.plant.fleet.capacity) * (
            self._all_starts + self._dearest_hour * hours
        )
        width = np.maximum(self.high - self.low, np.finfo(float).tiny)
        rate = _interpolated(self.plant.costs, (total - self.low) / width * COST_STEPS)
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

    def before_switching(self, costs: Array) -> Array:
        """For each line-up that ran so far, the least of a switch's cost plus `costs` after it."""
        flat = costs.reshape(len(costs), -1)
        if flat.size * len(flat) < 2**18:
            return (self.switching[:, :, None] + flat).min(axis=1).reshape(costs.shape)
        rows = [(row[:, None] + flat).min(axis=0) for row in self.switching]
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
