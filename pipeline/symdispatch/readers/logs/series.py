"""One series of a table, at its own times: its missing values, its step, and its unit."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from symdispatch.base.arrays import Array, Mask
from symdispatch.base.feedback import note
from symdispatch.base.words import argument
from symdispatch.fleet.values import shown
from symdispatch.readers.logs import units
from symdispatch.readers.logs.alignment import Clock, is_finer, onto
from symdispatch.readers.logs.sources import Source
from symdispatch.readers.logs.units import Quantity
from symdispatch.readers.profiles import load_units, timeline
from symdispatch.readers.profiles.counters import is_running_total, rates
from symdispatch.readers.profiles.load_profile import SLIGHT, is_turned
from symdispatch.readers.profiles.scan import Options, TableScan, as_list
from symdispatch.readers.profiles.spool import Blocks
from symdispatch.readers.profiles.steps import HOLE, HOUR, TIMING_ROWS, Timing
from symdispatch.readers.profiles.survey import (
    REPEATS,
    Survey,
    note_running_total,
    survey,
    what_stands,
)
from symdispatch.readers.profiles.zones import chosen_labels, of_zones
from symdispatch.readers.tables.measures import Power, measure, power_alone
from symdispatch.readers.tables.table import CellTable
from symdispatch.readers.tables.timestamps import SECOND

_SURE_RISES = 24  # amounts of fuel that rise so often, and never fall, are a counter's
_SPARSE = 0.4  # of uneven rows: with so many blanks, a cell is filled only when its value changes


class Request(NamedTuple):
    """A series to read, the `unit` that the user gives it, and the argument that would do so.

    A set's output has a `rating`. With `holes`, a blank in even rows is never filled.
    """

    name: str
    source: Source
    option: load_units.UnitOption
    unit: str | None = None
    rating: float | None = None
    holes: bool = False


@dataclass
class Series:
    """Readings with NaN for those missing. Without timestamps, times count from 0 in steps."""

    request: Request
    clock: Clock
    values: Array
    timed: bool
    unit: str | None = None


class SeriesReader:
    """A series of a scan, whose numbers become a `Series` once their unit is settled."""

    def __init__(self, scan: TableScan, request: Request, options: Options) -> None:
        self.scan, self.request, self.options = scan, request, options
        self.quantity, self.title = units.quantity_of(request.name), shown(request.source.title)
        self._said: dict[str, None] = {}
        self._rows, self.labels, self.timed = self._in_order()
        self.unit_text = units.unit_text(scan, request.source, self.labels)
        if self.quantity is Quantity.FUEL and power_alone(request.unit or self.unit_text):
            self.quantity = Quantity.POWER  # of heat, or that of a set called Dual Fuel
        self._counter = bool({request.name, request.source.title} & {*as_list(options.counters)})

    @property
    def is_power(self) -> bool:
        """Whether the series is a power or a limit on one."""
        return self.quantity in (Quantity.POWER, Quantity.LIMIT)

    def inherited(self, unit: Power) -> Power:
        """The unit of another series, as this one would have it."""
        return unit._replace(energy=False) if self.quantity is Quantity.LIMIT else unit

    def power(self) -> Power | None:
        """The unit of power that the user gives, or else the table."""
        if self.request.unit:
            return load_units.given_unit(self.request.unit, self.request.option)
        return units.stated_power(self.scan, self.request.source, self.labels, self.request.option)

    def as_power(self, unit: Power | None, target: str | None) -> Series:
        """The series as a power in `target`, if its numbers are in `unit`."""
        rating = self.request.rating
        if not unit:
            return self._series(None, rating)
        name, size = load_units.conversion(unit.unit, target, self.scan.table.label, "powers")
        rating = rating / (unit.scale * size) if rating and not unit.energy else None
        series = self._series(unit.energy, rating)
        series.values *= unit.scale * max(size, 1)
        series.values /= max(round(1 / size), 1)  # exact, where times 0.001 is not
        return replace(series, unit=name)

    def as_other(self) -> Series:
        """A fuel's flow per hour, a switch as 0 or 1, or a charge from 0 to 1."""
        text, table = self.request.unit or self.unit_text, self.scan.table
        if self.quantity is Quantity.FUEL:
            flow = units.flow_in(text)
            series = self._series(flow and flow.per_hour is None)
            if flow and flow.per_hour and not self._counter:
                series.values *= flow.per_hour
            return replace(series, unit=f"{flow.unit}/h" if flow else None)
        series = self._series(False)
        values = series.values[~np.isnan(series.values)]
        if self.quantity is Quantity.SWITCH:
            if len(odd := values[(values != 0) & (values != 1)]):
                raise table.error(
                    f"{self.title} holds {odd[0]:g}; write 1 for available and 0 for out"
                )
            return series
        parts, highest = measure(text), values.max(initial=0)
        percent = bool(parts and parts.percent) or highest > 1.5
        if highest > 150 or (parts and parts.power not in (None, "pu")):
            raise table.error(f"{self.title} is no state of charge; give it from 0 to 1, or in %")
        if percent and not (parts and parts.percent):
            table.note(f"{self.title} goes up to {highest:g}, and is read as a percentage")
        return replace(series, values=series.values / 100) if percent else series

    def _in_order(self) -> tuple[Blocks, pd.DataFrame, bool]:
        scan, source, label = self.scan, self.request.source, self.scan.table.label
        labels, zones = source.labels_in(scan), self.options.zones
        if source.tag is not None:  # zones in the tags' own column choose the load
            zones = [
                z for z in zones if source.tagged not in chosen_labels(scan.labels, [z], label)[1]
            ]
        rows = scan.rows({source.column: 1.0}, labels, self._said, self.quantity is Quantity.SWITCH)
        if source.tag is not None:
            rows = timeline.in_blocks(timeline.gathered(rows, label))
        rows, labels = of_zones(
            rows, labels, zones, self.options.add_up, scan.times.dated, label, self.title
        )
        rows, timed = timeline.along_time(rows, scan.times, label)
        return rows, labels, timed

    def _series(self, amounts: bool | None, rating: float | None = None) -> Series:
        """The numbers as they stand, but per hour if they are a counter's or `amounts` per step.

        `amounts` is None if the unit is not known. Numbers within a `rating` are no running total.
        """
        scan, found = self.scan, survey(self._rows)
        step = int((self.options.seconds or scan.times.seconds or HOUR) * SECOND)
        time, values = timeline.arrays(self._rows, found.loads + found.missing)
        if not self.timed:
            time *= step
        lasting = self.quantity in (Quantity.SWITCH, Quantity.LIMIT)
        clock = Clock.of(time, step, lasting and self.request.source.tag is not None)
        if found.missing and found.loads and not (self.request.holes and clock.even):
            clock, values = self._at_own_step(clock, values, lasting)
        self._note_gaps(found, clock, values, lasting)
        if amounts and self.quantity is Quantity.FUEL and not self._counter:
            self._counter = found.moves[0] >= _SURE_RISES and is_running_total(*found.moves)
            if self._counter:
                scan.table.note(f"{self.title} only rises, and is read as a counter")
        if self._counter:
            timing = Timing(clock.step / SECOND, None, scan.readings.utc or not self.timed)
            values = rates(clock.time, values, timing, clock.longest / SECOND)
        elif not (lasting or self.quantity is Quantity.CHARGE or (rating and found.most <= rating)):
            title = self.request.source.title
            note_running_total(
                found, f"the values of {self.title}", title, scan.table.label, amounts is False
            )
        if amounts and found.loads and not self._counter:
            given, label = (self.options.seconds, scan.times.seconds), scan.table.label
            interval = load_units.interval_of(self._rows, found.blocks, self.timed, *given, label)
            if len(values) < len(time) and clock.even:
                interval = clock.step / SECOND
            if interval != HOUR:
                note(f"{label}: amounts per {interval:g} s are multiplied by {HOUR / interval:g}")
            values *= HOUR / interval
        return Series(self.request, clock, values, self.timed)

    def _at_own_step(self, rows: Clock, values: Array, lasting: bool) -> tuple[Clock, Array]:
        """Without the blank rows, if they are there only for the sake of other series."""
        present = ~np.isnan(values)
        if present.mean() > 1 - _SPARSE:
            return rows, values
        time = rows.time[present]
        own = Clock.of(time, rows.step, lasting)
        coarser = own.step > HOLE * rows.step or not rows.even or not _is_next(present)
        if own.even and coarser and len(np.unique(time[:TIMING_ROWS])) > 2:
            self.scan.table.note(
                f"{self.title} has a reading every {own.step / SECOND:.10g} s, "
                "and each holds for as long"
            )
            return own, values[present]
        if rows.even or lasting:
            return rows, values
        self.scan.table.note(
            f"{self.title} is blank in most rows; each reading holds until the next"
        )
        numbers = np.concatenate([block["row"] for block in self._rows()])
        present |= np.isin(numbers, self.scan.spoilt(self.request.source.column, self.labels))
        return replace(Clock.of(rows.time[present], rows.step), even=False), values[present]

    def _note_gaps(self, found: Survey, clock: Clock, values: Array, lasting: bool) -> None:
        table, count = self.scan.table, found.loads + found.missing
        if not found.loads:
            table.note(f"{self.title} has no readings{what_stands(self._said)}")
        elif found.missing and (self._said or (len(values) == count and not lasting)):
            table.note(
                f"{found.missing:,} of {count:,} readings of {self.title} are missing, "
                f"{found.where_missing(self._said)}"
            )
        repeats = int((clock.time[1:] == clock.time[:-1]).sum())
        if repeats > max(1, REPEATS * len(values)):
            raise table.error(
                f"{repeats:,} of the {len(values):,} timestamps of {self.title} repeat, "
                "as in several "
                f"series; remove rows given twice, or choose a series with {argument('zone')}"
            )


def _is_next(present: Mask) -> bool:
    """Whether readings mostly stand in the row after another."""
    return 2 * int((present[1:] & present[:-1]).sum()) >= int(present.sum()) - 1


def placed(table: CellTable, series: Series, rows: Clock) -> Array:
    """The series at the rows. A set is available in a row only if it is so throughout."""
    values = onto(rows, series.clock, series.values)
    if series.clock.even and rows.even and is_finer(series.clock, rows):
        title = shown(series.request.source.title)
        table.note(f"{title} is averaged over steps of {rows.step / SECOND:.10g} s")
    switch = units.quantity_of(series.request.name) is Quantity.SWITCH
    return np.floor(values + 1e-6) if switch else values


def is_negative(values: Array, peak: float) -> bool:
    """Whether a power is logged with its sign turned, and is not slight beside a `peak`."""
    least, most = np.fmin.reduce(values), np.fmax.reduce(values)
    return is_turned(least, most) and least < -SLIGHT * peak


def turned(factor: float) -> float:
    """The opposite factor, as a user would write it."""
    return -int(factor) if factor == int(factor) else -factor
