"""A load profile from a table. The file is read once, and need not fit in memory."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from operator import eq
from pathlib import Path
from typing import Any

import pandas as pd

from symdispatch.base.errors import InputError
from symdispatch.base.feedback import inform, note
from symdispatch.base.words import argument
from symdispatch.fleet.values import shown
from symdispatch.readers.fleets.sources import SYSTEMS
from symdispatch.readers.profiles import load_units, timeline
from symdispatch.readers.profiles.load_columns import KIND, day_columns, load_columns
from symdispatch.readers.profiles.load_profile import Profile
from symdispatch.readers.profiles.profile_rows import READING, Readings
from symdispatch.readers.profiles.spool import spooled
from symdispatch.readers.profiles.steps import HOUR, Timing
from symdispatch.readers.profiles.survey import Survey, note_steps, survey
from symdispatch.readers.profiles.time_columns import TimeColumns, time_columns
from symdispatch.readers.profiles.zones import label_columns, of_zones
from symdispatch.readers.tables.measures import Power
from symdispatch.readers.tables.table import CellTable, Dialect, open_table, quoted

Names = str | int | Sequence[str | int] | None


def read_profile(path: Any, column: Names = None, **options: Any) -> pd.Series:
    """Read a load profile. docs/profiles.md describes the layouts that are understood.

    Parameters
    ----------
    path
        A text file, a workbook, a DataFrame, or the name of a benchmark that has a profile.
    column
        The load's heading, a part of it, or its position from 1. Several are added up.
    **options
        Any of the following.
    zone : str or list of str
        In a table with a row per zone or sensor, the one to take. Several are added up.
    add_up : bool
        Add up all the load columns or zones.
    power_unit : str
        The unit to convert to. By default the loads stay in the file's.
    file_unit : str
        The file's unit, such as "kW", "MWh" or "10 kW", in place of what it states.
    seconds : float
        The length of a step or interval, where timestamps do not give it.
    date_order : str
        "day-first" or "month-first".
    keep_missing : bool
        Keep missing loads, and the steps absent from evenly spaced rows, as NaN. Every column of
        a file then has the same index.
    sheet, decimal, encoding : str
        The sheet, the decimal mark ("point" or "comma") and the code page, if not to be detected.

    Returns
    -------
    Series
        Power, in time order, indexed by timestamp or else from 0. In `attrs` are `power_unit`
        (None if the file states none), the usual step in `seconds`, and for a file of energies
        their `interval`.

    Raises
    ------
    InputError
        If a cell cannot be read, or the column, zone, unit or step is not clear.
    """
    with open_profile(path, column, **options) as profile:
        return profile.series()


@contextmanager
def open_profile(
    source: Any,
    column: Names = None,
    *,
    zone: Names = None,
    add_up: bool = False,
    power_unit: str | None = None,
    file_unit: str | None = None,
    seconds: float | None = None,
    date_order: str | None = None,
    keep_missing: bool = False,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Iterator[Profile]:
    """As `read_profile`, for a `Profile` to go through in blocks. It says how it was read."""
    if date_order not in (None, *timeline.DATE_ORDERS):
        raise InputError(
            f"{argument('date_order')} is day-first or month-first, not {shown(date_order)}"
        )
    if seconds is not None and not 1e-6 <= seconds <= 1e9:
        raise InputError(
            f"{argument('seconds')} is a positive number of seconds, not {shown(seconds)}"
        )
    zones, dialect = list(map(str, _names(zone))), Dialect(sheet, encoding, decimal, "profile")
    with ExitStack() as stack:
        with open_table(_located(source), dialect, KIND) as table:
            readings, unit = _layout(table, _names(column), add_up, file_unit, seconds)
            if zones and not readings.labels:
                raise table.error(
                    f"no column names zones; {argument('column')} chooses among columns"
                )
            spool = stack.enter_context(spooled(readings, READING))
        label, times = table.label, readings.times
        day_first = timeline.is_day_first(spool, times, date_order, label)
        rows, labels = of_zones(
            lambda: timeline.moments(spool, times.dated, day_first, label),
            pd.DataFrame(list(readings.zones), columns=[table.header[c] for c in readings.labels]),
            *(zones, add_up, times.dated, label),
        )
        if add_up and len(readings.loads) == 1 and len(labels) < 2:
            note(f"{label}: {argument('add_up', True)} finds no further columns or zones to add")
        rows, timed = timeline.along_time(rows, times, label)
        unit = unit or load_units.unit_elsewhere(table, labels)
        found = survey(rows, readings.states, label)
        interval = None
        if unit and unit.energy:
            interval = seconds or times.seconds
            if timed and not seconds:
                interval = load_units.energy_interval(rows, found.blocks, label)
        usual = (found.usual if timed else None) or seconds or times.seconds or HOUR
        timing = Timing(usual, interval, readings.utc)
        profile = Profile(label, found.blocks, found.loads, timed, timing)
        even = not timed or note_steps(profile)
        if keep_missing:
            profile = replace(profile, blocks=timeline.with_holes(rows, label) if timed else rows)
        load_units.note_unused(table, list(readings.loads), unit, usual)
        profile, factor = _as_power(profile, unit, power_unit)
        taken = table.headings(readings.loads) if not readings.day else "a day in each row"
        if zones:
            taken += f" of {quoted(zones)}"
        taken += f" {_unit_text(unit, power_unit)}; {_extent(profile, found, factor, even)}"
        inform(f"Read {label}: {taken} {profile.power_unit or power_unit or ''}".rstrip())
        yield profile


def _located(source: Any) -> Any:
    """A benchmark's name stands for its profile, unless a file has that name."""
    shipped = {path.name.removesuffix("_load.csv"): path for path in SYSTEMS.glob("*_load.csv")}
    named = isinstance(source, str) and source.lower() in shipped and not Path(source).is_file()
    return shipped[source.lower()] if named else source


def _names(names: Names) -> list[str | int]:
    return [names] if isinstance(names, str | int) else list(names or ())


def _layout(
    table: CellTable, names: list[str | int], add_up: bool, unit: str | None, seconds: float | None
) -> tuple[Readings, Power | None]:
    """What each column is for, judged by the first rows, and the unit in the headings."""
    columns = list(dict.fromkeys(map(table.column, names)))
    times = time_columns(table, columns, seconds)
    day = day_columns(table.header) if times.dated and not times.clocked and not columns else {}
    if day:
        table.note(f"each row is read as a day of {len(day)} loads")
    labels = label_columns(table, times, [*day, *columns])
    columns = list(day) or columns or load_columns(table, {*times.others, *labels}, add_up)
    if len(columns) > 1 and not day:
        table.note(f"the load is the sum of {table.headings(columns)}")
    stated, factors = load_units.column_units(table, columns, unit)
    return Readings(table, _with_steps(table, times, labels, seconds), factors, labels, day), stated


def _with_steps(
    table: CellTable, times: TimeColumns, labels: list[int], seconds: float | None
) -> TimeColumns:
    """The time columns, if they tell how long a step is; none if they are too coarse for that."""
    rows = table.sample
    keys = [tuple(row[column] for column in (*times.used, *labels)) for row in rows]
    if times.timed and len(rows) > 6 and 2 * len(set(keys)) <= len(rows):
        if not seconds:
            raise table.error(
                f"most times in {table.headings(times.used)} repeat, so the length "
                f"of a step is not known; remove rows given twice, or give it with "
                f"{argument('seconds')}"
            )
        return TimeColumns()
    if times.seconds and 3 * sum(map(eq, keys, keys[1:])) > len(rows):
        times.seconds = None  # the count is coarser than the rows
    if times.others and not (times.timed or times.seconds or seconds):
        unknown = "" if times.unknown is None else ", which is not understood as a time"
        table.note(
            f"no length of a step is found in {table.headings(sorted(times.others))}"
            f"{unknown}, so a step is taken as an hour; {argument('seconds')} sets it"
        )
    return times


def _as_power(profile: Profile, unit: Power | None, target: str | None) -> tuple[Profile, float]:
    """The profile as power, in `target` if it can be, and what its numbers were multiplied by."""
    if not unit:
        return profile, 1.0
    label, interval, factor = profile.label, profile.timing.interval, unit.scale
    if unit.energy and not interval:
        raise InputError(
            f"{label}: the values are {unit.unit}h per interval, and no timestamps give its "
            f"length; give it in seconds with {argument('seconds')}"
        )
    if interval and interval != HOUR:
        factor *= HOUR / interval
        note(f"{label}: {unit.unit}h per {interval:g} s is multiplied by {HOUR / interval:g}")
    name, size = load_units.conversion(unit.unit, target, label)
    # Dividing by 1000 is exact where multiplying by 0.001 is not.
    times, over = factor * max(size, 1), max(round(1 / size), 1)
    converted = profile.mapped(lambda loads: loads * times / over) if times != over else profile
    return replace(converted, power_unit=name), times / over


def _unit_text(unit: Power | None, target: str | None) -> str:
    if not unit:
        return f"with no unit, taken as {target}" if target else "with no unit"
    name = load_units.unit_name(unit)
    return f"in {name}" if unit.scale == 1 else f"in {unit.scale:g} {name}"


def _extent(profile: Profile, found: Survey, factor: float, even: bool) -> str:
    step = f"{'step' if even else 'usual step'} {profile.timing.usual:.10g} s"
    span = "from {} to {}".format(*profile.index(found.ends)) if profile.timed else "no timestamps"
    loads = f"loads {found.least * factor:.10g} to {found.most * factor:.10g}"
    return f"{profile.count:,} rows; {step}; {span}; {loads}"
