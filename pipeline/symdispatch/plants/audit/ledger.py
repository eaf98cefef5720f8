"""What a strategy spends, day by day, in the same way for the log and for a simulated run."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

import numpy as np
import pandas as pd

from symdispatch.base.arrays import Array, Mask
from symdispatch.fleet import Fleet, physics
from symdispatch.fleet.energy_prices import charge_price, mean_price
from symdispatch.plants.schedules import Schedule, block_sums, fuel_columns

_PER_STEP = ("p", "run", "hours", "battery", "curtailed", "shortfall", "reserve_short")


def daily(
    fleet: Fleet, blocks: Iterable[Schedule], before: Mask, excused: Mask | None = None
) -> pd.DataFrame:
    """A row per day with the columns of a simulation's table, and the energy that is `stored`.

    `before` is which sets ran at first. `unserved` leaves out the `excused` steps, and
    `lacking` is all of it.
    """
    days: dict[np.datetime64, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    one_way, done = fleet.battery.one_way if fleet.battery else 1.0, 0
    for block in blocks:
        dates = block["index"].tz_localize(None).to_numpy().astype("datetime64[D]")
        edges = [0, *(np.flatnonzero(dates[1:] != dates[:-1]) + 1), len(dates)]
        for first, end in pairwise(edges):
            part = {key: block[key][first:end] for key in _PER_STEP}
            sums, hours = block_sums(fleet, part, before), part["hours"]
            del sums["min_times_broken"]
            sums |= {"hours": hours.sum(), "lacking": sums["unserved"]}
            sums["stored"] = -hours @ physics.drawn(part["battery"], one_way)
            if excused is not None:
                counted = ~excused[done + first : done + end]
                sums["unserved"] = hours @ (part["shortfall"].clip(0) * counted)
            for key, value in sums.items():
                days[dates[first]][key] += float(value)
            before = part["run"][-1]
        done += len(dates)
    return pd.DataFrame(list(days.values()), pd.DatetimeIndex(list(days), name="day")).sort_index()


def levelled(fleet: Fleet, ours: pd.DataFrame, logged: pd.DataFrame) -> pd.DataFrame:
    """A strategy's days, once it has stored as much energy as the log, and served as much.

    What it lacks is made up at the sets' mean cost and fuel at full output. `made_up` is that cost.
    """
    ours = ours.reindex(logged.index, fill_value=0.0)
    behind, lacking = logged["stored"] - ours["stored"], ours["lacking"]
    ours["made_up"] = charge_price(fleet) * behind + mean_price(fleet) * lacking
    ours["cost"] += ours["made_up"]
    energy = lacking + behind * (fleet.battery.one_way if fleet.battery else 0.0)
    for unit, column in zip(fleet.units, fuel_columns(fleet), strict=True):
        ours[column] += energy * float(unit.fuel_use(unit.p_max)) / fleet.capacity
    return ours


def after_holes(fleet: Fleet, after_hole: Mask, seconds: float) -> Mask:
    """The steps in which sets still catch up with a load that jumped over a hole."""
    waits: Array = np.array(
        [(u.start_time or 0) + (u.p_max / u.ramp_up if u.ramp_up else 0) for u in fleet.units]
    )
    steps = np.arange(len(after_hole))
    last = np.maximum.accumulate(np.where(after_hole, steps, -np.inf))
    return steps - last <= 1 + 3600 * waits.max() / seconds
