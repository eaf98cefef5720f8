"""The spare power that a schedule holds, beside the reserve that is asked for."""

from typing import NamedTuple

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.fleet import physics
from symdispatch.plants.schedules import Schedule
from symdispatch.runtime.plant import Plant

# Of the capacity: a reserve that is missed by less is within the meters' error.
_METERING = 0.002


class Held(NamedTuple):
    """At each step: all the spare power, the battery's part of it, and the reserve asked for."""

    spare: Array
    in_battery: Array
    asked: Array


def held(plant: Plant, block: Schedule) -> Held:
    """A battery whose charge is not known counts with its whole rating."""
    fleet, outputs = plant.fleet, block["p"]
    limits = block["events"].limits() if block["events"] else None
    on_line = (outputs > 0) | (block["run"] & (fleet.p_min == 0))
    able = on_line * np.maximum(limits.most if limits else fleet.p_max, outputs)
    in_battery = np.zeros(len(outputs))
    if battery := fleet.battery:
        stored = (np.nan_to_num(block["soc"], nan=np.inf) - battery.soc_min) * battery.energy
        most = limits.p_discharge if limits else battery.p_discharge
        in_battery = physics.may_hold(most, stored, battery.one_way) - block["battery"]
    asked = plant.reserve.needed(block["load"], block["renewable"])
    if plant.reserve_largest:
        asked = asked + (able * (outputs > 0)).max(axis=1)
    return Held(((able - outputs).sum(axis=1) + in_battery).clip(0), in_battery, asked)


class ReserveTally:
    """Gathers the reserve of a schedule's blocks as they pass."""

    def __init__(self, plant: Plant, seconds: float) -> None:
        self._plant, self._hours = plant, seconds / 3600
        self._spare: list[Array] = []
        self._asked, self._below = 0.0, 0

    def add(self, block: Schedule) -> Schedule:
        """Counts a block, and gives it back."""
        spare, _, asked = held(self._plant, block)
        self._spare.append(spare)
        self._asked += float(asked.sum())
        self._below += int((spare < asked - _METERING * self._plant.fleet.capacity).sum())
        return block

    def row(self) -> dict[str, float]:
        """The mean asked for; what was held half, 95 % and all of the time; the hours below."""
        spare = np.concatenate(self._spare)
        figures = map(float, np.quantile(spare, [0.5, 0.05, 0]))
        return {
            "asked": self._asked / len(spare),
            **dict(zip(("median", "mostly", "least"), figures, strict=True)),
            "hours_below": self._below * self._hours,
        }
