"""A log: several series from one table, each with its own unit, sign, times and checks."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from symdispatch.base.arrays import Array
from symdispatch.base.feedback import inform, without_repeats
from symdispatch.base.words import argument
from symdispatch.fleet.values import number, shown
from symdispatch.readers.logs import alignment
from symdispatch.readers.logs.choice import Wanted, choose
from symdispatch.readers.logs.series import (
    Request,
    Series,
    SeriesReader,
    is_negative,
    placed,
    turned,
)
from symdispatch.readers.logs.units import Quantity, quantity_of
from symdispatch.readers.profiles.load_units import given_unit, unit_name
from symdispatch.readers.profiles.quantities import is_other_quantity
from symdispatch.readers.profiles.read import check_names
from symdispatch.readers.profiles.scan import Options, TableScan, as_list, open_readings
from symdispatch.readers.profiles.timeline import time_index
from symdispatch.readers.tables.table import CellTable, quoted
from symdispatch.readers.tables.timestamps import SECOND

# Rows times series, where every reading of an uneven log gets a row of its own.
MAX_MERGED_CELLS = 100_000_000
_EITHER_SIGN = ("battery", "grid")


def read_log(
    source: Any,
    columns: Mapping[Any, str] | None = None,
    *,
    names: Collection[str] | None = None,
    power_unit: str | None = None,
    file_unit: str | Mapping[str, str] | None = None,
    scale: Mapping[str, float] | None = None,
    counters: str | Sequence[str] | None = None,
    ratings: Mapping[str, float] | None = None,
    quality: str | int | None = None,
    good: str | int | Sequence[str | int] | None = None,
    zone: str | Sequence[str] | None = None,
    seconds: float | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read several series from a table with a column for each, or with a row per reading.

    docs/logs.md describes the layouts, and how a name tells the quantity.

    Parameters
    ----------
    source
        A text file, a workbook or a DataFrame. It is read once.
    columns
        The name to give to each heading or tag. Those with one name are added up.
    names
        Further series to take, if the table has them under these names. Without `columns` and
        `names`, every series is taken, under its heading or tag without the unit.
    power_unit
        The unit to convert powers to. By default the first that the table states.
    file_unit
        The units of some series by name, such as {"U1": "MW", "U1 fuel": "L/min"}, in place of
        what the table states. One unit alone is that of the powers that state none.
    scale
        A factor on some series by name, such as -1 for one that is logged as negative.
    counters
        The series that are running totals. They become the rates between their readings.
    ratings
        Of the series that are sets' outputs, in `power_unit`. One that rises within its rating is
        not taken for a running total, and in a DataFrame with even steps its NaN are always holes.
    quality, good, zone, seconds, date_order, sheet, decimal, encoding
        As for `read_profile`.

    Returns
    -------
    DataFrame
        A column per series, by time. Each row holds until the next, and holes are NaN. `attrs` has
        `power_unit`, the usual step in `seconds`, the `units` of the series, and the headings or
        tags that are `unused`.

    Raises
    ------
    InputError
        If a cell cannot be read, a heading or tag is not there, or a unit or sign is not clear.
    """
    options = Options(
        zone=zone, power_unit=power_unit, counters=counters, quality=quality, good=good,
        seconds=seconds, date_order=date_order, sheet=sheet, decimal=decimal, encoding=encoding,
    )  # fmt: skip
    by_name = file_unit if isinstance(file_unit, Mapping) else {}
    default = file_unit if isinstance(file_unit, str) else None
    with without_repeats(), open_readings(source, options) as table:
        with choose(table, Wanted.of(columns, names), options) as (scan, chosen, unused):
            known, titles = [name for name, _ in chosen], [at.title for _, at in chosen]
            check_names(table, "counters", as_list(counters), known + titles)
            check_names(table, "file_unit", by_name, known)
            check_names(table, "scale", scale or {}, known)
            readings = []
            for name, at in chosen:
                rating = (ratings or {}).get(name)
                holes = rating is not None and isinstance(source, pd.DataFrame)
                request = Request(name, at, _unit_option(name), by_name.get(name), rating, holes)
                readings.append(SeriesReader(scan, request, options))
            series = _converted(readings, default, power_unit)
        _sign(table, series, scale or {})
        log = _joined(scan, series)
    powers = (
        one.unit for one, at in zip(series, readings, strict=True) if at.is_power and one.unit
    )
    log.attrs.update(power_unit=next(powers, None), unused=unused)
    if unused:
        table.note(f"not used: {quoted(unused, 30)}")
    span = f"from {log.index[0]} to {log.index[-1]}" if series[0].timed else "no timestamps"
    inform(
        f"Read {table.label}: {quoted(log, 30)}; {len(log):,} rows; "
        f"usual step {log.attrs['seconds']:.10g} s; {span}"
    )
    return log


def _unit_option(name: str) -> Callable[[str | None], str]:
    return lambda unit: argument("file_unit", {name: unit} if unit else None)


def _converted(
    readings: list[SeriesReader], default: str | None, target: str | None
) -> list[Series]:
    """Every series in its final unit. A power that states none has that of the others."""
    table = readings[0].scan.table
    stated = {reading: reading.power() for reading in readings if reading.is_power}
    common = list(dict.fromkeys(filter(None, stated.values())))
    bare = [reading for reading, unit in stated.items() if not unit]
    if foreign := [r for r in bare if r.unit_text or is_other_quantity(r.request.name)]:
        titles = quoted((reading.request.source.title for reading in foreign), 30)
        table.note(f"read as they stand, with no unit of power: {titles}")
    if bare := [reading for reading in bare if reading not in foreign]:
        titles = quoted(reading.request.source.title for reading in bare)
        if not default and len(common) > 1:
            raise table.error(
                f"no unit is stated for {titles}, and others are in "
                f"{' and '.join(map(unit_name, common))}; "
                f"give it with {argument('file_unit')}"
            )
        unit = given_unit(default) if default else next(iter(common), None)
        if unit and not default:
            table.note(
                f"no unit is stated for {titles}; it is taken as {unit_name(unit)}, like the others"
            )
        stated |= {reading: unit and reading.inherited(unit) for reading in bare}
    target = target or next((unit.unit for unit in stated.values() if unit), None)
    series: list[Series] = []
    for reading in readings:
        one = reading.as_power(stated[reading], target) if reading.is_power else reading.as_other()
        if series and np.array_equal(one.clock.time, series[-1].clock.time):
            one.clock = replace(one.clock, time=series[-1].clock.time)  # one copy will do
        series.append(one)
    pairs = zip(readings, series, strict=True)
    if fuels := [at.request for at, one in pairs if at.quantity is Quantity.FUEL and not one.unit]:
        table.note(
            f"no known unit of fuel is stated for {quoted((f.source.title for f in fuels), 30)}, "
            f"so a flow per hour is assumed; {fuels[0].option('L/min')} or the like gives a unit"
        )
    return series


def _sign(table: CellTable, series: list[Series], scale: Mapping[str, float]) -> None:
    """Apply the factors, and look for powers that are logged as negative."""
    for one in series:
        if (name := one.request.name) in scale:
            one.values *= number(scale[name], f"{argument('scale')} of {shown(name)}")
    powers = [one for one in series if quantity_of(one.request.name) is Quantity.POWER]
    peak = max((np.fmax.reduce(np.abs(one.values), initial=0) for one in powers), default=0)
    for one in powers:
        name = one.request.name
        if name not in _EITHER_SIGN and is_negative(one.values, 0 if name == "load" else peak):
            fix = argument("scale", {name: turned(scale.get(name, 1))})
            text = f"{shown(one.request.source.title)} is negative; if it is logged so, give {fix}"
            if name in ("load", "renewable"):
                raise table.error(text)
            table.note(text)


def _joined(scan: TableScan, series: list[Series]) -> pd.DataFrame:
    """The series on common rows. Their own values are let go as they are placed."""
    table, timed = scan.table, series[0].timed
    utc = scan.readings.utc or not timed
    changes = alignment.clock_changes([] if utc else [one.clock for one in series])
    distinct = {id(one.clock.time): one.clock for one in series}
    steady = {key: alignment.unfolded(clock, changes) for key, clock in distinct.items()}
    rows = alignment.common_rows(list(steady.values()), changes, utc)
    if not rows.even and len(rows.time) * len(series) > MAX_MERGED_CELLS and len(steady) > 1:
        raise table.error(
            f"its series change at {len(rows.time):,} different times, too many for one table; "
            "export them at even steps, or read fewer of them"
        )
    _note_rows(table, rows, list(steady.values()))
    found: dict[str, Array] = {}
    units: dict[str, str | None] = {}
    for one in series:
        name, time = one.request.name, steady[id(one.clock.time)].time
        values = placed(table, replace(one, clock=replace(one.clock, time=time)), rows)
        if units.setdefault(name, one.unit) != one.unit or (
            name in found and quantity_of(name) in (Quantity.SWITCH, Quantity.CHARGE)
        ):
            raise table.error(
                f"the series named {shown(name)} cannot be added up; give each a name of its own"
            )
        found[name] = found[name] + values if name in found else values
        one.values = np.empty(0)
    time = alignment.folded(rows.time, changes) if timed else np.arange(len(rows.time))
    index = time_index(time, timed, scan.readings.utc)
    log = pd.DataFrame(found, index, copy=False)
    log.attrs.update(seconds=rows.step / SECOND, units=units)
    return log


def _note_rows(table: CellTable, rows: alignment.Clock, clocks: list[alignment.Clock]) -> None:
    counts = [len(alignment.distinct(clock.time)) for clock in clocks]
    if repeats := max(len(clock.time) - n for clock, n in zip(clocks, counts, strict=True)):
        table.note(f"{repeats:,} timestamps repeat, and the last row of each is taken")
    if rows.even and (absent := len(rows.time) - max(counts)):
        table.note(f"{absent:,} of {len(rows.time):,} steps lack a row, and are holes")
