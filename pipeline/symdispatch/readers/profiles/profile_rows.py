"""One pass over the rows of a profile: each is a reading, a missing value, a remark or an error."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, compress

import numpy as np
import pandas as pd

from symdispatch.base.arrays import Array, Mask
from symdispatch.base.errors import InputError
from symdispatch.fleet.values import shown
from symdispatch.readers.profiles import marks
from symdispatch.readers.profiles.spool import Records
from symdispatch.readers.profiles.time_parts import TimeColumns
from symdispatch.readers.tables import cells
from symdispatch.readers.tables.table import CellTable, Row, is_total

MAX_ROWS = 200_000_000
MAX_ZONES = 10_000
MAX_STATES = 5  # that are named
# Where a reading belongs. `date` and `clock` are as in `Stamps`.
READING = np.dtype([("row", "i4"), ("zone", "i4"), ("date", "i4"), ("clock", "i8")])
# A few words, as a logger writes in place of a value: unknown, Shutdown.
_STATE = re.compile(r"(?!(?i:inf(?:inity)?$))[^\W\d](?:[^\W\d]|[ /.-]){1,30}")


def _is_summary(cell: str) -> bool:
    return is_total(cell) or cell.strip(" .:").lower() in ("min", "max", "minimum", "maximum")


@dataclass(frozen=True)
class TableLayout:
    """The columns that tell the time, that may name a series, and that judge a reading.

    In a table with a row per day, `day` maps each column of values to its time of day.
    """

    times: TimeColumns
    labels: list[int]
    day: dict[int, int]
    quality: marks.Quality

    @property
    def taken(self) -> set[int]:
        """The columns that are no series of their own."""
        return {*self.times.others, *self.labels, *self.day, *self.quality.columns}


@dataclass
class RowPass:
    """Iterates once over blocks of places, each with a row of numbers or marks for each column.

    `zones`, `states` and `utc` are known after that. `zones` numbers the combinations of labels.
    `states` are the words, such as "unknown", that stand in each column in place of a value.
    """

    table: CellTable
    layout: TableLayout
    columns: list[int]

    def __post_init__(self) -> None:
        self.zones: dict[tuple[str, ...], int] = {}
        self.states: dict[int, dict[str, None]] = {column: {} for column in self.columns}
        self.utc = False
        self.times = self.layout.times
        self._read = list(self.layout.day) or self.columns
        self._remarks: list[str] = []
        self._remark_count = 0
        # A row that is a footer if no reading follows it, and otherwise this error.
        self._footer: tuple[int, InputError] | None = None

    def __iter__(self) -> Iterator[tuple[Records, Array]]:
        for first, rows in self.table.blocks():
            if first + len(rows) > MAX_ROWS:
                raise self.table.error(f"has more than {MAX_ROWS:,} rows")
            yield self._block(first, rows)
        self.table.note_skipped(self._remarks, self._remark_count)

    def _block(self, first: int, rows: list[Row]) -> tuple[Records, Array]:
        times, day = self.times, self.layout.day
        flat, width = list(chain.from_iterable(rows)), len(self.table.header)
        columns = [flat[column::width] for column in range(width)]
        stamps = times.read(self.table, columns)
        self.utc |= stamps.utc
        values = np.array([self._values(columns[column]) for column in self._read])
        numeric = np.abs(values) <= marks.LARGEST
        kept = stamps.valid & (values != marks.UNREADABLE).all(axis=0)
        if times.texts[:1] != [0]:  # a first cell that is no timestamp may open a remark
            kept &= numeric.any(axis=0)
        elif "" in columns[0]:
            kept &= numeric.any(axis=0) | [bool(cell) for cell in columns[0]]
        if not times.used and 0 not in self._read:
            totals = set(filter(_is_summary, (c for c in set(columns[0]) if not c[:1].isdigit())))
            kept &= [cell not in totals for cell in columns[0]] if totals else True
        for index in np.flatnonzero(~kept).tolist():
            if any(rows[index]) and any(row := list(map(cells.clean, rows[index]))):
                lacking = list(compress(self._read, ~numeric[:, index]))
                kept[index] = self._is_missing(first + index, row, stamps.valid[index], lacking)
        numbers = first + np.flatnonzero(kept)
        if self._footer and len(numbers) and numbers[-1] > self._footer[0]:
            raise self._footer[1]
        self._judge(values, columns, kept)
        places = np.zeros(len(numbers), READING)
        places["row"], places["date"] = numbers, stamps.date[kept]
        places["clock"] = stamps.clock[kept]
        if self.layout.labels:
            labels = [np.array(columns[column], object)[kept] for column in self.layout.labels]
            places["zone"] = self._zone_numbers(labels)
        if not day:
            return places, values[:, kept]
        places = np.repeat(places, len(day))
        places["clock"] += np.tile(list(day.values()), len(numbers))
        return places, values[:, kept].T.reshape(1, -1)

    def _values(self, raw: Sequence[str]) -> Array:
        """The numbers of a column, and a mark for each other cell."""
        values = self.table.numbers(raw)
        if (others := np.isnan(values)).any():
            texts = list(compress(raw, others.tolist()))
            found = {text: self._mark(cells.clean(text)) for text in set(texts)}
            values[others] = [found[text] for text in texts]
        return values

    def _mark(self, cell: str) -> float:
        known = cells.is_missing(cell) or self._is_state(cell)
        return marks.mark_of(cell) if known else marks.UNREADABLE

    def _judge(self, values: Array, columns: Sequence[Sequence[str]], kept: Mask) -> None:
        """Mark the readings of bad quality, and keep the words that stand for no reading."""
        quality, bad = self.layout.quality, {}
        for judge in quality.columns:
            if failing := {text for text in set(columns[judge]) if not quality.is_good(text)}:
                bad[judge] = kept & [text in failing for text in columns[judge]]
        for column, own in zip(self._read, values, strict=True):
            spoilt = (kept & (np.abs(own) > marks.LARGEST)).tolist()
            said = dict.fromkeys(compress(columns[column], spoilt)) if any(spoilt) else {}
            words = [word for word in map(cells.clean, said) if not cells.is_missing(word)]
            for judge in bad.keys() & {quality.of_row, quality.of_column.get(column)}:
                own[bad[judge]] = marks.BAD
                said = dict.fromkeys(compress(columns[judge], bad[judge].tolist()))
                words += map(cells.clean, said)
            states = self.states[self.columns[0] if self.layout.day else column]
            states |= dict.fromkeys(words[: max(MAX_STATES - len(states), 0)])

    def _is_missing(self, number: int, row: Row, has_time: bool, lacking: list[int]) -> bool:
        """Whether a row that is no plain reading lacks a value. If not, it is a remark."""
        table, start = self.table, next(filter(None, row))
        unreadable = [column for column in lacking if not cells.is_missing(row[column])]
        states = [row[column] for column in unreadable if self._is_state(row[column])]
        aside = _is_summary(start) or (start.startswith("#") and not cells.is_missing(start))
        aside &= start not in states
        aside |= start == next(filter(None, table.header), None) and not cells.is_number(start)
        if has_time and not aside:
            if len(states) == len(unreadable):
                return True
            unreadable = [column for column in unreadable if row[column] not in states]
            error = table.not_a_number(number, unreadable[0], row[unreadable[0]])
            if self.times.used or row[unreadable[0]].lstrip("+-").startswith((*"0123456789",)):
                raise error
            self._footer = self._footer or (number, error)
        elif not aside and len(lacking) < len(self._read):
            when = " ".join(row[column] for column in self.times.used).strip()
            error = InputError(
                f"{table.label}, row {number}, {table.headings(self.times.used)}: "
                + (f"{shown(when)} is not a time like the others" if when else "is empty")
            )
            if when[:1].isdigit():
                raise error
            self._footer = self._footer or (number, error)
        if len(self._remarks) < 5 and sum(map(bool, row)) == 1 and not re.search(r"\d", start):
            table.titles += f"\n{start}"  # a footer may state the unit
        if len(self._remarks) < 5:
            self._remarks.append(f"row {number} ({shown(start)})")
        self._remark_count += 1
        return False

    def _is_state(self, cell: str) -> bool:
        """Words beside a time are a sensor's state. With no time, they might be a remark."""
        if self.times.used:
            return bool(_STATE.fullmatch(cell))
        return cell.lower() in ("unknown", *marks.SWITCHES) or cells.is_error(cell)

    def _zone_numbers(self, labels: list[Records]) -> Records:
        """The number of each row's combination of labels."""
        codes = np.zeros(len(labels[0]), np.int64)
        for column in labels:
            codes = pd.factorize(codes * len(column) + pd.factorize(column)[0])[0]
        firsts = np.unique(codes, return_index=True)[1]
        keys = (tuple(cells.clean(column[row]) for column in labels) for row in firsts)
        numbers = [self.zones.setdefault(key, len(self.zones)) for key in keys]
        if len(self.zones) > MAX_ZONES:
            raise self.table.error(f"has more than {MAX_ZONES:,} zones")
        return np.array(numbers, np.int64)[codes]


Readings = RowPass  # its released name
