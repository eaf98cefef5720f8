"""A load profile from a table. The file is read once, and need not fit in memory."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from symdispatch.base.errors import InputError
from symdispatch.base.feedback import inform, note
from symdispatch.base.words import argument
from symdispatch.readers.profiles import load_units, timeline
from symdispatch.readers.profiles.counters import rates
from symdispatch.readers.profiles.load_columns import load_columns
from symdispatch.readers.profiles.load_profile import Profile
from symdispatch.readers.profiles.profile_rows import TableLayout
from symdispatch.readers.profiles.scan import (
    Names,
    Options,
    TableScan,
    as_list,
    layout_of,
    open_readings,
    scanned,
)
from symdispatch.readers.profiles.spool import Blocks
from symdispatch.readers.profiles.steps import DAY, HOUR, Timing
from symdispatch.readers.profiles.survey import (
    Survey,
    note_running_total,
    note_steps,
    survey,
    what_stands,
)
from symdispatch.readers.profiles.zones import of_zones
from symdispatch.readers.tables.measures import Power
from symdispatch.readers.tables.table import CellTable, quoted


class LoadColumns(NamedTuple):
    """The columns that add up to the load, each with its factor to the unit in their headings."""

    factors: dict[int, float]
    unit: Power | None


class Load(NamedTuple):
    """The load of a table, the unit that it has there, and the labels of its rows."""

    profile: Profile
    unit: Power | None
    labels: pd.DataFrame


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
    load_scale : float
        A factor on the loads, such as -1 for a meter that counts them as negative.
    counters : str or list of str
        "load" if that is a meter's running total, whose differences are to be taken.
    quality, good : str, and str or list of str
        A column that judges each row, and its values that pass. By default these are a column
        headed Quality, and Good, OK or 192.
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
def open_profile(source: Any, column: Names = None, **given: Any) -> Iterator[Profile]:
    """As `read_profile`, for a `Profile` to go through in blocks. It says how it was read."""
    options = Options(**given)
    with ExitStack() as stack:
        with open_readings(source, options) as table:
            named = list(dict.fromkeys(map(table.column, as_list(column))))
            layout = layout_of(table, options, named)
            columns = choose_load(table, layout, named, options)
            scan = stack.enter_context(scanned(table, layout, list(columns.factors), options))
        check_names(table, "counters", as_list(options.counters), ["load"])
        yield load_in(scan, columns, scan.labels, options).profile


def choose_load(
    table: CellTable, layout: TableLayout, named: list[int], options: Options, *others: int
) -> LoadColumns:
    """The columns that are named, or else those that hold the load. `others` do not."""
    columns = (
        list(layout.day) or named or load_columns(table, {*layout.taken, *others}, options.add_up)
    )
    if len(columns) > 1 and not layout.day:
        table.note(f"the load is the sum of {table.headings(columns)}")
    unit, factors = load_units.column_units(table, columns, options.file_unit)
    return LoadColumns({columns[0]: 1.0} if layout.day else factors, unit)


def check_names(table: CellTable, option: str, names: Iterable[Any], known: list[str]) -> None:
    """Raise an `InputError` if an argument names a series that is not read."""
    if unknown := [str(name) for name in names if name not in known]:
        series = quoted(dict.fromkeys(known), 30)
        raise table.error(
            f"{argument(option)} names {quoted(unknown)}, but the series are {series}"
        )


def load_in(scan: TableScan, columns: LoadColumns, labels: pd.DataFrame, options: Options) -> Load:
    """The load in the rows with some of the labels. It says how it was read."""
    table, times, label = scan.table, scan.times, scan.table.label
    said: dict[str, None] = {}
    rows = scan.rows(columns.factors, labels, said)
    rows, labels = of_zones(rows, labels, options.zones, options.add_up, times.dated, label)
    if options.add_up and len(columns.factors) == 1 and len(labels) < 2:
        note(f"{label}: {argument('add_up', True)} finds no further columns or zones to add")
    rows, timed = timeline.along_time(rows, times, label)
    unit = columns.unit or load_units.unit_elsewhere(table, labels)
    found, counter = survey(rows), "load" in as_list(options.counters)
    usual = (found.usual if timed else None) or options.seconds or times.seconds or HOUR
    timing = Timing(usual, None, scan.readings.utc)
    if counter and found.loads:
        rows = _differences(found.blocks, timed, timing, label)
        found, unit = survey(rows), unit and unit._replace(energy=False)
    _note_missing(found, said, label)
    if not counter:
        note_running_total(found, "the values", "load", label, bool(unit and not unit.energy))
    if unit and unit.energy:
        interval = load_units.interval_of(
            rows, found.blocks, timed, options.seconds, times.seconds, label
        )
        timing = timing._replace(interval=interval)
    profile = Profile(label, found.blocks, found.loads, timed, timing)
    even = not timed or note_steps(profile)
    if options.keep_missing:
        profile = replace(profile, blocks=timeline.with_holes(rows, label) if timed else rows)
    load_units.note_unused(table, list(columns.factors), unit, usual)
    profile, factor = _as_power(profile, unit, options)
    taken = "a day in each row" if scan.readings.layout.day else table.headings(columns.factors)
    if options.zones:
        taken += f" of {quoted(options.zones)}"
    taken += f" {_unit_text(unit, options.power_unit)}; {_extent(profile, found, factor, even)}"
    inform(f"Read {label}: {taken} {profile.power_unit or options.power_unit or ''}".rstrip())
    return Load(profile, unit, labels)


def _differences(totals: Blocks, timed: bool, timing: Timing, label: str) -> Blocks:
    records = timeline.gathered(totals, label)
    time = records["time"] if timed else -np.arange(len(records))
    records["load"] = rates(time, records["load"], timing, timing.usual + DAY)
    if not timed:
        records["load"][:-1] /= np.diff(records["time"])
    return timeline.in_blocks(records)


def _note_missing(found: Survey, said: dict[str, None], label: str) -> None:
    if not found.loads:
        raise InputError(
            f"{label}: every load is missing{what_stands(said)}; {argument('column')} or "
            f"{argument('zone')} chooses others"
        )
    if found.missing:
        note(
            f"{label}: {found.missing:,} of {found.missing + found.loads:,} loads are missing and "
            f"left out, {found.where_missing(said)}"
        )


def _as_power(profile: Profile, unit: Power | None, options: Options) -> tuple[Profile, float]:
    """The profile as power, in the unit wanted if it can be, and the factor on its numbers."""
    label, interval = profile.label, profile.timing.interval
    factor, name, size = options.load_scale or 1.0, None, 1.0
    if unit:
        factor *= unit.scale
        if interval and interval != HOUR:
            factor *= HOUR / interval
            note(f"{label}: {unit.unit}h per {interval:g} s is multiplied by {HOUR / interval:g}")
        name, size = load_units.conversion(unit.unit, options.power_unit, label)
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
    loads = "loads {:.10g} to {:.10g}".format(*sorted([found.least * factor, found.most * factor]))
    return f"{profile.count:,} rows; {step}; {span}; {loads}"
