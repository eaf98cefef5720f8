"""A load profile run through the `Controller`, to see where ramps bind and what they cost."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from symdispatch.base.arrays import Array, Mask, chunks
from symdispatch.base.errors import InputError
from symdispatch.control.controller import Controller, Status
from symdispatch.fleet.loads import as_loads
from symdispatch.runtime.surrogate import Surrogate

# Two sums of the same costs differ by this fraction.
_COST_ROUNDING = 1e-12


class _Columns(NamedTuple):
    outputs: Array
    status: NDArray[np.int8]
    shortfall: Array
    ramps_bind: Mask
    cost: Array
    extra_cost: Array


class Steps(_Columns):
    """A row per load: a tuple of the first six attributes.

    Attributes
    ----------
    outputs, status, shortfall, ramps_bind
        As in `Step`.
    cost, extra_cost
        Money per hour. The second is what lies above the surrogate's cost at the load that is
        served, so that a shortfall is no saving.
    reserve_short
        As in `Step`.
    """

    reserve_short: Array


class Replay:
    """Takes a profile in parts, in time order. The first load is served free of ramps.

    Parameters
    ----------
    surrogate, cross_zones, deadband
        As in `Controller`.

    Attributes
    ----------
    totals
        Counts of steps and of units' starts; and money, energy and the hours below the reserve,
        summed over the time of each step.

    Raises
    ------
    InputError, SurrogateError
        As `Controller` does.
    """

    def __init__(
        self, surrogate: Surrogate, *, cross_zones: bool = False, deadband: float | None = None
    ) -> None:
        self._controller = Controller(surrogate, cross_zones=cross_zones or None, deadband=deadband)
        self._standing = np.empty((0, len(surrogate.fleet.units)), dtype=bool)  # the last row
        self.totals: dict[str, float] = {
            **dict.fromkeys(("steps", "ramps_bind", "unbalanced", "bad_readings"), 0),
            **dict.fromkeys(("cost", "extra_cost", "energy_short", "energy_surplus"), 0.0),
            "starts": 0,
            "hours_below_reserve": 0.0,
        }

    def run(self, loads: ArrayLike, seconds: ArrayLike, held: Array | None = None) -> Steps:
        """The next steps.

        Parameters
        ----------
        loads
            In the fleet's power unit. NaN is a bad reading.
        seconds
            One time for all, or each load's time since the last.
        held
            The seconds that each load counts for in the totals; by default `seconds`.

        Returns
        -------
        Steps

        Raises
        ------
        InputError
            If the times do not match the loads, or one is negative.
        """
        loads = as_loads(loads).reshape(-1)
        times = np.asarray(seconds, dtype=float)
        if times.shape not in ((), loads.shape) or not (np.isfinite(times) & (times >= 0)).all():
            raise InputError("give one time in seconds, or one per load, and none negative")
        times = np.broadcast_to(times, loads.shape)
        surrogate, count = self._controller.surrogate, len(loads)
        fleet = surrogate.fleet
        outputs, status = np.empty((count, len(fleet.units))), np.empty(count, dtype=np.int8)
        shortfall, reserve_short, cost, extra = np.zeros((4, count))
        bind = np.empty(count, dtype=bool)
        for row, reading in enumerate(zip(loads.tolist(), times.tolist(), strict=True)):
            step = self._controller.step(*reading)
            outputs[row], status[row], shortfall[row], bind[row] = step
            reserve_short[row] = step.reserve_short
        for rows in chunks(count, len(fleet.pieces)):
            cost[rows] = fleet.cost(outputs[rows])
            extra[rows] = cost[rows] - surrogate.cost(fleet.served(outputs[rows]), clip=True)
        extra[np.abs(extra) <= _COST_ROUNDING * np.abs(cost)] = 0.0
        steps = Steps(outputs, status, shortfall, bind, cost, extra)
        steps.reserve_short = reserve_short
        self._add(steps, (times if held is None else held) / 3600)
        return steps

    def _add(self, steps: Steps, hours: Array) -> None:
        good = steps.outputs[steps.status != Status.BAD_READING]
        standing = np.vstack([self._standing, (good == 0) & self._controller.plant.may_stop])
        self._standing = standing[-1:]
        parts = {
            "steps": len(hours),
            "ramps_bind": int(steps.ramps_bind.sum()),
            "unbalanced": int(np.isin(steps.status, (Status.SHORT, Status.SURPLUS)).sum()),
            "bad_readings": int((steps.status == Status.BAD_READING).sum()),
            "cost": float(steps.cost @ hours),
            "extra_cost": float(steps.extra_cost @ hours),
            "energy_short": float(steps.shortfall.clip(min=0) @ hours),
            "energy_surplus": float((-steps.shortfall).clip(min=0) @ hours),
            "starts": int((standing[:-1] & ~standing[1:]).sum()),
            "hours_below_reserve": float((steps.reserve_short > 0) @ hours),
        }
        for key, part in parts.items():
            self.totals[key] += part
