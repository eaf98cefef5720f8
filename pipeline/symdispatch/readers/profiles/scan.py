"""The one pass over a table of readings. Any of its series can then be had without the file."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from operator import eq
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from symdispatch.base.arrays import Array
from symdispatch.base.errors import InputError
from symdispatch.base.words import argument
from symdispatch.fleet.values import number, shown
from symdispatch.readers.fleets.sources import SYSTEMS
from symdispatch.readers.profiles import marks, timeline
from symdispatch.readers.profiles.load_columns import KIND, day_columns
from symdispatch.readers.profiles.profile_rows import READING, RowPass, TableLayout
from symdispatch.readers.profiles.spool import Blocks, Records, Spool, spooled
from symdispatch.readers.profiles.time_columns import time_columns
from symdispatch.readers.profiles.time_parts import TimeColumns
from symdispatch.readers.profiles.zones import label_columns, polled_columns
from symdispatch.readers.tables.table import CellTable, Dialect, open_table

Names = str | int | Sequence[str | int] | None


@dataclass(frozen=True)
class Options:
    """What the user says about a profile, as `read_profile` describes it."""

    zone: Names = None
    add_up: bool = False
    power_unit: str | None = None
    file_unit: str | None = None
    load_scale: float | None = None
    counters: Names = None
    quality: str | int | None = None
    good: Names = None
    seconds: float | None = None
    date_order: str | None = None
    keep_missing: bool = False
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.date_order not in (None, *timeline.DATE_ORDERS):
            raise InputError(
                f"{argument('date_order')} is day-first or month-first, not "
                f"{shown(self.date_order)}"
            )
        if self.seconds is not None and not 1e-6 <= self.seconds <= 1e9:
            raise InputError(
                f"{argument('seconds')} is a positive number of seconds, not {shown(self.seconds)}"
            )
        if self.load_scale is not None and not number(self.load_scale, argument("load_scale")):
            raise InputError(f"{argument('load_scale')} must not be 0")

    @property
    def zones(self) -> list[str]:
        """The labels that rows must have."""
        return list(map(str, as_list(self.zone)))


def as_list(names: Names) -> list[str | int]:
    """One name or several, as a list."""
    return [names] if isinstance(names, str | int) else list(names or ())


def open_readings(source: Any, options: Options) -> AbstractContextManager[CellTable]:
    """The table in a source. A benchmark's name stands for its profile, unless a file has it."""
    shipped = {path.name.removesuffix("_load.csv"): path for path in SYSTEMS.glob("*_load.csv")}
    if isinstance(source, str) and source.lower() in shipped and not Path(source).is_file():
        source = shipped[source.lower()]
    dialect = Dialect(options.sheet, options.encoding, options.decimal, "profile")
    return open_table(source, dialect, KIND)


def layout_of(table: CellTable, options: Options, named: Sequence[int]) -> TableLayout:
    """What the columns are for, judged by the first rows. Those `named` hold values."""
    quality = marks.quality_of(table, options.quality, list(map(str, as_list(options.good))))
    times = time_columns(table, [*named, *quality.columns], options.seconds)
    day = day_columns(table.header) if times.dated and not times.clocked and not named else {}
    if day:
        table.note(f"each row is read as a day of {len(day)} loads")
    judges = [] if options.zones else quality.columns
    return TableLayout(times, label_columns(table, times, [*day, *named, *judges]), day, quality)


@dataclass(frozen=True)
class TableScan:
    """A table that has been gone through. `labels` has a row for each number of a zone."""

    table: CellTable
    readings: RowPass
    spool: Spool
    labels: pd.DataFrame
    day_first: bool

    @property
    def times(self) -> TimeColumns:
        """The columns that tell the time."""
        return self.readings.layout.times

    def rows(
        self,
        factors: dict[int, float],
        labels: pd.DataFrame,
        said: dict[str, None],
        switch: bool = False,
    ) -> Blocks:
        """The sum of some columns, each times its factor, in the rows with some of the labels.

        Going through them adds to `said` the words and codes that stand in place of a value. For a
        `switch`, words such as on and off are 1 and 0.
        """
        for column in factors:
            states = self.readings.states.get(column, ())
            said |= {
                word: None for word in states if not switch or word.lower() not in marks.SWITCHES
            }

        def blocks() -> Iterator[Records]:
            for places, columns in self._blocks(factors, labels):
                block = timeline.moments(places, self.times.dated, self.day_first, self.table.label)
                for raw, factor in zip(columns, factors.values(), strict=True):
                    block["load"] += _numbers(raw, places, said, switch) * factor
                yield block

        return blocks

    def spoilt(self, column: int, labels: pd.DataFrame) -> Records:
        """The numbers of the rows whose cell is neither a reading nor blank."""
        rows = [
            places["row"][np.isnan(_numbers(raw, places, {}, False)) & ~np.isnan(raw)]
            for places, (raw,) in self._blocks([column], labels)
        ]
        return np.concatenate(rows)

    def _blocks(
        self, columns: Collection[int], labels: pd.DataFrame
    ) -> Iterator[tuple[Records, Array]]:
        position = {column: at for at, column in enumerate(self.readings.columns)}
        wanted = self.labels.index.isin(labels.index)
        for places, values in self.spool.blocks([position[column] for column in columns]):
            if wanted.all():
                yield places, values
            elif len(kept := np.flatnonzero(wanted[places["zone"]])):
                yield places[kept], values[:, kept]


@contextmanager
def scanned(
    table: CellTable, layout: TableLayout, columns: Sequence[int], options: Options
) -> Iterator[TableScan]:
    """Go through the table, keeping some columns. A row per day counts as its first column."""
    columns = list(dict.fromkeys(columns))
    labels = layout.labels + polled_columns(table, layout, columns)
    if options.zones and not labels:
        raise table.error(f"no column names zones; {argument('column')} chooses among columns")
    times = _with_steps(table, layout.times, labels, options.seconds)
    readings = RowPass(table, replace(layout, times=times, labels=labels), columns)
    with spooled(readings, READING, len(columns)) as spool:
        day_first = timeline.is_day_first(
            lambda: (places for places, _ in spool.blocks([])),
            times,
            options.date_order,
            table.label,
        )
        found = pd.DataFrame(list(readings.zones), columns=[table.header[c] for c in labels])
        yield TableScan(table, readings, spool, found, day_first)


def _numbers(raw: Array, places: Records, said: dict[str, None], switch: bool) -> Array:
    """The readings of a column, with NaN for every mark and code."""
    coded = marks.sentinels(raw, places["zone"])
    said |= dict.fromkeys(f"{code:.10g}" for code in np.unique(raw[coded])[:5])
    values = np.where(coded | (np.abs(raw) > marks.LARGEST), np.nan, raw)
    if switch:
        values[raw == marks.ON], values[raw == marks.OFF] = 1, 0
    return values


def _with_steps(
    table: CellTable, times: TimeColumns, labels: list[int], seconds: float | None
) -> TimeColumns:
    """The time columns, if they tell how long a step is; none if they are too coarse for that."""
    rows = table.sample
    keys = [tuple(row[column] for column in (*times.used, *labels)) for row in rows]
    if times.timed and len(rows) > 6 and 2 * len(set(keys)) <= len(rows):
        if not seconds:
            raise table.error(
                f"most times in {table.headings(times.used)} repeat, so the length of a step is "
                "not known; remove rows given twice, or if each row follows the one before, give "
                f"the step with {argument('seconds')}"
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
