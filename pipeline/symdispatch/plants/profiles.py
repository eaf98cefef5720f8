"""A load and a renewable output side by side: read, checked, and put on even steps."""

import os
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from symdispatch.base.arrays import Array, chunks
from symdispatch.base.errors import InputError
from symdispatch.base.feedback import note
from symdispatch.base.words import argument
from symdispatch.control.plant_step.readings import MOST_POWER
from symdispatch.control.plant_step.records import NOT_MEASURED
from symdispatch.fleet import Fleet, values
from symdispatch.plants.events import Events, checked_events
from symdispatch.readers.logs.plant import equipment_columns, read_beside_load
from symdispatch.readers.logs.renewables import Renewables
from symdispatch.readers.profiles.scan import Options, as_list
from symdispatch.readers.profiles.steps import HOUR, JITTER, held_seconds, timing_of
from symdispatch.readers.profiles.timeline import sorted_by_time

# Steps times sets. Simulating them takes minutes.
MOST_OUTPUTS = 25_000_000


class EvenSteps(NamedTuple):
    """A profile in even steps.

    `hour` is the time of day, or `NOT_MEASURED`. If the loads are means of uneven readings,
    `peak_reading` is the highest of those.
    """

    index: pd.Index
    load: Array
    renewable: Array
    hour: Array
    seconds: float
    peak_reading: float | None = None
    events: Events | None = None

    def part(self, rows: slice) -> "EvenSteps":
        """Some of the steps."""
        index, load, renewable, hour = (column[rows] for column in self[:4])
        events = self.events and self.events.part(rows)
        return EvenSteps(index, load, renewable, hour, self.seconds, None, events)

    def means(self, size: int) -> "EvenSteps":
        """Steps that are each the mean of so many of these; the last may be that of fewer."""
        if size == 1:
            return self
        firsts = np.arange(0, len(self.load), size)
        sizes = np.diff(firsts, append=len(self.load))
        load, offered = (np.add.reduceat(x, firsts) / sizes for x in (self.load, self.renewable))
        events, seconds = self.events and self.events.means(firsts), size * self.seconds
        return EvenSteps(
            self.index[firsts], load, offered, self.hour[firsts], seconds, None, events
        )

    @property
    def hides_peak(self) -> bool:
        """Whether averaging took more than 1 % off the highest load."""
        highest = self.load.max()
        return self.peak_reading is not None and self.peak_reading - highest > 0.01 * abs(highest)


def read_plant_profile(
    source: Any,
    column: Any = None,
    *,
    renewable: str | Sequence[str] | None = None,
    renewable_scale: float = 1.0,
    renewable_unit: str | None = None,
    units: Sequence[str] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Read a load and what is logged beside it, in one pass.

    Parameters
    ----------
    source, column, options
        As for `read_profile`. `counters` may also name the heading of a renewable output.
    renewable
        The heading or tag of the output on offer, or several to add up, or "none". By default it
        is every one that reads renewable, solar, PV or wind power.
    renewable_scale
        A factor on that output: the size, for the output of one kWp, or -1 to turn its sign.
    renewable_unit
        Its unit, in place of what the file states. Without either, it has the load's.
    units
        The names of the plant's sets. With them, the columns `NAME available`, `NAME p_min`,
        `NAME p_max`, `p_charge` and `p_discharge` are read too.

    Returns
    -------
    DataFrame
        `load`, and `renewable`, which is 0 where it is missing. The other columns follow if the
        file has them, in the load's unit or as 0 and 1, with NaN where nothing is given.

    Raises
    ------
    InputError
        If a column is missing or cannot be read, or its unit or sign is not clear.
    """
    names, scale = as_list(renewable), values.number(renewable_scale, argument("renewable_scale"))
    renewables = Renewables([] if names == ["none"] else names, not names, scale, renewable_unit)
    equipment = [] if units is None else equipment_columns(list(map(str, as_list(units))))
    return read_beside_load(source, column, renewables, equipment, Options(**options))


def _without_gaps(output: pd.Series) -> Array:
    """Inverters often log nothing at night."""
    if gaps := output.isna().sum():
        note(f"{gaps:,} loads have no renewable output beside them, so it is taken to be 0")
    return output.fillna(0.0).to_numpy()


def _table(given: Any, fleet: Fleet) -> pd.DataFrame:
    """`load`, `renewable` and any columns of the equipment, without the rows that lack a load."""
    names = [unit.name for unit in fleet.units]
    known = ["load", "renewable", *equipment_columns(names)]
    if isinstance(given, pd.DataFrame) and {"load"} <= set(given) <= set(known):
        frame = given
    elif isinstance(given, pd.DataFrame | str | os.PathLike):
        frame = read_plant_profile(given, units=names, power_unit=fleet.power_unit)
    elif np.ndim(given) == 1:
        frame = pd.Series(given, name="load").to_frame()
        frame.attrs.update(getattr(given, "attrs", {}))
    else:
        raise InputError(
            "a profile is a file, a row of loads, or a DataFrame of load and renewable"
        )
    if (unit := frame.attrs.get("power_unit")) not in (None, fleet.power_unit):
        raise InputError(
            f"the profile is in {unit} and the plant in {fleet.power_unit}; read it with "
            f"power_unit={fleet.power_unit!r}"
        )
    try:
        columns = [*known[:2], *(name for name in known[2:] if name in frame)]
        frame = frame.reindex(columns=columns, fill_value=0.0).astype(float)
    except (TypeError, ValueError):
        raise InputError("the profile's columns must hold numbers") from None
    whole = frame["load"].notna().to_numpy() & ~pd.isna(frame.index.get_level_values(0))
    if not whole.all():
        note(f"{(~whole).sum():,} rows lack a time or a load, and are left out")
        frame = frame[whole]
    frame = frame.assign(renewable=_without_gaps(frame["renewable"]))
    if frame.empty or max(frame[name].abs().max() for name in known[:2]) > MOST_POWER:
        raise InputError(f"a profile needs at least one load, and none beyond ±{MOST_POWER:g}")
    return frame


def hourly_history(given: Any, fleet: Fleet) -> pd.DataFrame:
    """The mean load and renewable output of each hour on the clock that has a reading."""
    frame = _table(given, fleet)[["load", "renewable"]]
    if frame.index.dtype.kind != "M":
        raise InputError("a history needs timestamps, which tell the hour of the day")
    return frame.groupby(frame.index.tz_localize(None).floor("h")).mean()


# A reading that reaches less than this share into a step does so by rounding.
_INSIDE = 1e-6


def even_steps(given: Any, fleet: Fleet, seconds: float | None = None) -> EvenSteps:
    """A profile in steps of its usual length. Holes of more than a day are closed up.

    Other uneven readings hold until the next, and are averaged over each step. A step has the
    tightest limits that hold at any time in it.
    """
    if seconds is not None and values.number(seconds, "seconds") <= 0:
        raise InputError("seconds must be positive")
    frame, peak = sorted_by_time(_table(given, fleet)), None
    usual = timing_of(frame, seconds)[0].usual
    held, index = held_seconds(frame, seconds), frame.index
    columns = [frame[key].to_numpy(copy=True) for key in ("load", "renewable")]
    events = checked_events(fleet, frame.iloc[:, 2:])
    most = MOST_OUTPUTS // max(len(fleet.units), 5)
    if held.sum() / usual > most:
        raise InputError(
            f"the profile has {held.sum() / usual:,.0f} steps of {usual:g} s, and at most "
            f"{most:,} are simulated; take a part of it, or longer steps"
        )
    if (np.abs(held - usual) > JITTER * usual).any():
        note(f"the steps are uneven, so the profile is averaged over steps of {usual:g} s")
        ends, peak = np.append(0.0, held.cumsum()), float(columns[0].max())
        edges = np.linspace(0, ends[-1], max(round(ends[-1] / usual), 1) + 1)
        sums = (np.interp(edges, ends, np.append(0.0, (x * held).cumsum())) for x in columns)
        columns = [np.diff(total) / edges[1] for total in sums]
        rows = np.searchsorted(ends, edges[:-1], side="right") - 1
        index = index[rows] + pd.to_timedelta(edges[:-1] - ends[rows], "s").round("ms")
        if events:
            inside = _INSIDE * usual
            first, last = (
                np.searchsorted(ends, x) - 1 for x in (edges[:-1] + inside, edges[1:] - inside)
            )
            events = events.tightest(first, last)
    hour = np.full(len(index), NOT_MEASURED)
    if index.dtype.kind == "M":
        for part in chunks(len(index), 1):
            clock = index[part].tz_localize(None)
            hour[part] = (clock - clock.normalize()).total_seconds().to_numpy() / HOUR
    return EvenSteps(index, columns[0], columns[1], hour, usual, peak, events)


Steps = EvenSteps  # its released name
