"""A load and a renewable output side by side: read, checked, and put on even steps."""

import os
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from symdispatch.base.arrays import Array
from symdispatch.base.errors import InputError
from symdispatch.base.feedback import note
from symdispatch.base.words import argument
from symdispatch.control.plant_step.readings import MOST_POWER
from symdispatch.control.plant_step.records import NOT_MEASURED
from symdispatch.fleet import Fleet, values
from symdispatch.readers import read_profile
from symdispatch.readers.profiles.load_columns import KIND
from symdispatch.readers.profiles.steps import HOUR, JITTER, held_seconds, timing_of
from symdispatch.readers.profiles.timeline import sorted_by_time
from symdispatch.readers.tables.cells import words
from symdispatch.readers.tables.measures import power_in
from symdispatch.readers.tables.table import Dialect, open_table

# Steps times sets. The schedules then take about 2 GB.
MOST_OUTPUTS = 25_000_000
_RENEWABLE = re.compile(r"renewable|solar|pv|photovolt|wind")
# Headings that leave no doubt. A bare "wind" is as often a speed.
_PLAINLY = re.compile(
    r"(renewables?|solar|pv|solar pv|wind)( power| output| generation)?( in)?( [kmg]? ?w ?h?)?"
)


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
    **options: Any,
) -> pd.DataFrame:
    """Read a load and the renewable output beside it.

    Parameters
    ----------
    source, column, options
        As for `read_profile`.
    renewable
        The column of the output on offer, or several to add up, or "none". By default it is
        every column headed renewable, solar, PV or wind power.
    renewable_scale
        A factor on that output, as for a column that holds the output of one kWp.

    Returns
    -------
    DataFrame
        `load` and `renewable`, which is 0 where it is missing.

    Raises
    ------
    InputError
        If a column is missing or cannot be read.
    """
    if values.number(renewable_scale, "the renewable scale") < 0:
        raise InputError("the renewable scale must not be negative")
    load = read_profile(source, column, **options)
    names = [renewable] if isinstance(renewable, str) else list(renewable or ())
    names = [] if names == ["none"] else names or _renewable_headings(source, options)
    if not names and renewable_scale != 1:
        raise InputError(
            f"a renewable scale is given, but no column; name it with {argument('renewable')}"
        )
    if names and options.get("add_up") and not column:
        raise InputError(
            f"{argument('add_up', True)} could count the renewable output as load; name the "
            f"loads with {argument('column')}"
        )
    parts = [read_profile(source, name, **options) for name in names]
    if load.index.dtype.kind != "M" and any(len(part) != len(load) for part in parts):
        raise InputError("the load or the renewable output has gaps, and no times to pair them by")
    if any(part.any() and np.array_equal(part, load) for part in parts):
        raise InputError(
            f"the renewable output is read as the load too; name that with {argument('column')}"
        )
    offered = sum((_beside(load, part) for part in parts), np.zeros(len(load)))
    frame = load.to_frame("load").assign(renewable=offered * renewable_scale)
    frame.attrs.update(load.attrs)
    return frame


def _beside(load: pd.Series, output: pd.Series) -> Array:
    """An output at the load's times. The hour that the clocks repeat is paired in its order."""
    if not output.index.equals(load.index):
        keys = [
            pd.MultiIndex.from_arrays([x.index, x.groupby(level=0).cumcount()])
            for x in (output, load)
        ]
        output = output.set_axis(keys[0]).reindex(keys[1])
    return _without_gaps(output)


def _without_gaps(output: pd.Series) -> Array:
    """Inverters often log nothing at night."""
    if gaps := output.isna().sum():
        note(f"{gaps:,} loads have no renewable output beside them, so it is taken to be 0")
    return output.fillna(0.0).to_numpy()


def _renewable_headings(source: Any, options: dict[str, Any]) -> list[str]:
    if isinstance(source, str) and not os.path.exists(source):  # noqa: PTH110
        return []  # a benchmark's name
    sheet, encoding, decimal = map(options.get, ("sheet", "encoding", "decimal"))
    with open_table(source, Dialect(sheet, encoding, decimal, "profile"), KIND) as table:
        texts = {h: " ".join(words(h)) for h in table.header}
    likely = [heading for heading, text in texts.items() if _RENEWABLE.search(text)]
    sure = [
        heading
        for heading in likely
        if _PLAINLY.fullmatch(texts[heading]) and (texts[heading] != "wind" or power_in(heading))
    ]
    sure = [heading for heading in sure if texts[heading].startswith("renewable")][:1] or sure
    if sure:
        note(f"{table.label}: the renewable output is {' + '.join(map(repr, sure))}")
    if others := [heading for heading in likely if heading not in sure]:
        note(
            f"{table.label}: {', '.join(map(repr, others))} is left out; if it is a renewable "
            f"output, name it with {argument('renewable')}"
        )
    return sure


def _table(given: Any, fleet: Fleet) -> pd.DataFrame:
    """`load` and `renewable` as floats, without the rows that lack a load."""
    if isinstance(given, pd.DataFrame) and {"load"} <= set(given) <= {"load", "renewable"}:
        frame = given
    elif isinstance(given, pd.DataFrame | str | os.PathLike):
        frame = read_plant_profile(given, power_unit=fleet.power_unit)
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
        frame = frame.reindex(columns=["load", "renewable"], fill_value=0.0).astype(float)
    except (TypeError, ValueError):
        raise InputError("the profile's load and renewable output must be numbers") from None
    whole = frame["load"].notna().to_numpy() & ~pd.isna(frame.index.get_level_values(0))
    if not whole.all():
        note(f"{(~whole).sum():,} rows lack a time or a load, and are left out")
        frame = frame[whole]
    frame = frame.assign(renewable=_without_gaps(frame["renewable"]))
    if frame.empty or np.abs(frame.to_numpy()).max() > MOST_POWER:
        raise InputError(f"a profile needs at least one load, and none beyond ±{MOST_POWER:g}")
    return frame


def hourly_history(given: Any, fleet: Fleet) -> pd.DataFrame:
    """The mean load and renewable output of each hour on the clock that has a reading."""
    frame = _table(given, fleet)
    if frame.index.dtype.kind != "M":
        raise InputError("a history needs timestamps, which tell the hour of the day")
    return frame.groupby(frame.index.tz_localize(None).floor("h")).mean()


def even_steps(given: Any, fleet: Fleet, seconds: float | None = None) -> EvenSteps:
    """A profile in steps of its usual length. Holes of more than a day are closed up.

    Other uneven readings hold until the next, and are averaged over each step.
    """
    if seconds is not None and values.number(seconds, "seconds") <= 0:
        raise InputError("seconds must be positive")
    frame, peak = sorted_by_time(_table(given, fleet)), None
    usual = timing_of(frame, seconds)[0].usual
    held, index, columns = held_seconds(frame, seconds), frame.index, frame.to_numpy().T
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
        columns = np.array([np.diff(total) / edges[1] for total in sums])
        rows = np.searchsorted(ends, edges[:-1], side="right") - 1
        index = index[rows] + pd.to_timedelta(edges[:-1] - ends[rows], "s").round("ms")
    hour = np.full(len(index), NOT_MEASURED)
    if index.dtype.kind == "M":
        clock = index.tz_localize(None)
        hour = (clock - clock.normalize()).total_seconds().to_numpy() / HOUR
    return EvenSteps(index, columns[0], columns[1], hour, usual, peak)


Steps = EvenSteps  # its released name
