"""How the time columns of a profile add up to a timestamp."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.readers.tables.table import CellTable
from symdispatch.readers.tables.timestamps import DAY, HOUR, SECOND, Stamps, parse_times

# An hour may be written HE01 or 00 - 01, and the one that repeats 02X or 2*.
_MARKED = re.compile(r"\s*(?:he? ?)?(\d+)(?: ?[-–] ?\d\d?|[xab* ]*)\s*", re.IGNORECASE)
_EPOCH = 19700101


@dataclass
class TimeColumns:
    """A timestamp is the sum of `texts`, `calendar` and `counts`.

    Each of `counts` is a column, the microseconds that one of it lasts, and its value at zero.
    Without timestamps, `counter` may number the rows, `seconds` apart, each one of it lasting
    `counter_length`; or a column of times may be `unknown`, and only tell equal ones apart.
    """

    texts: list[int] = field(default_factory=list)
    calendar: list[int] = field(default_factory=list)
    counts: list[tuple[int, float, float]] = field(default_factory=list)
    hhmm: int | None = None
    hhmm_scale: int = 1
    epoch: bool = False
    counter: int | None = None
    counter_length: int = SECOND
    unknown: int | None = None
    seconds: float | None = None
    dated: bool = False
    clocked: bool = False
    dotted: bool = False
    midnight_last: bool = False
    date_above: str = ""
    others: set[int] = field(default_factory=set)

    @property
    def used(self) -> list[int]:
        """The columns that make up a timestamp or a count."""
        single = [column for column in (self.hhmm, self.counter) if column is not None]
        return [*self.texts, *self.calendar, *(count[0] for count in self.counts), *single]

    @property
    def timed(self) -> bool:
        """Whether the rows have dates or times of day."""
        return self.dated or self.clocked

    @property
    def yearless(self) -> bool:
        """Whether the dates are a month and a day, which are read as of the leap year 2000."""
        return len(self.calendar) == 2

    def read(self, table: CellTable, columns: Sequence[Sequence[str]]) -> Stamps:
        """The times of a block of rows, given by column."""
        size = len(columns[0])
        date, clock = np.full(size, _EPOCH * self.epoch, np.int64), np.zeros(size, np.int64)
        valid, utc = np.ones(size, bool), False

        def numbers(column: int, most: float) -> Array:
            values = table.numbers(columns[column])
            if np.isnan(values).any():
                values = table.numbers(list(map(unmarked, columns[column])))
            valid[~(np.abs(values) <= most)] = False
            return np.where(valid, values, 0)

        for position, column in enumerate(self.texts):
            gives_date = self.dated and not (position or self.calendar or self.epoch)
            split = gives_date and len(self.used) > 1
            part = parse_times(self._filled_down(columns[column]) if split else columns[column])
            valid &= part.valid & ((part.date != 0) == gives_date)
            date, clock, utc = np.where(date, date, part.date), clock + part.clock, utc or part.utc
        date += 2000 * 10000 if self.yearless else 0
        for column, place in zip(self.calendar[::-1], (1, 100, 10000), strict=False):
            date += place * numbers(column, 9999 if place > 100 else 99).astype(np.int64)
        for column, length, zero in self.counts:
            since = (numbers(column, 1e17 / length) - zero) * length
            # A spreadsheet's fraction of a day is rounded, so it is taken to the second.
            clock += np.round(since, -6 if length == DAY else 0).astype(np.int64)
        if self.hhmm is not None:
            digits = np.round(numbers(self.hhmm, 2500 / self.hhmm_scale) * self.hhmm_scale)
            hours, minutes = np.divmod(digits.astype(np.int64), 100)
            clock += hours * HOUR + minutes * 60 * SECOND
        if self.counter is not None:
            since = numbers(self.counter, np.inf) * self.counter_length
            clock += np.round(since.clip(-1e17, 1e17)).astype(np.int64)
        if self.unknown is not None:
            clock += np.fromiter(map(hash, columns[self.unknown]), np.int64, size)
        if self.midnight_last:
            clock[clock == 0] = DAY
        return Stamps(date, clock, valid, utc)

    def _filled_down(self, dates: Sequence[str]) -> list[str]:
        """Under a merged cell, the date stands only in the first row of its day."""
        filled = list(accumulate(dates, lambda above, date: date or above, initial=self.date_above))
        self.date_above = filled[-1]
        return filled[1:]


def unmarked(cell: str) -> str:
    return marked[1] if not cell.isdigit() and (marked := _MARKED.fullmatch(cell)) else cell
