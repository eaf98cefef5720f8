"""One pass over the rows of a profile: each is a reading, a missing value, a remark or an error."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from symdispatch.base.errors import InputError
from symdispatch.fleet.values import shown
from symdispatch.readers.profiles.spool import Records
from symdispatch.readers.profiles.time_columns import TimeColumns
from symdispatch.readers.tables import cells
from symdispatch.readers.tables.table import CellTable, Row, is_total

MAX_ROWS = 200_000_000
MAX_ZONES = 10_000
MAX_STATES = 5  # that are named
# A missing load is NaN. `date` and `clock` are as in `Stamps`.
READING = np.dtype([("row", "i4"), ("zone", "i4"), ("date", "i4"), ("clock", "i8"), ("load", "f8")])
# A few words, as a logger writes in place of a value: unknown, Shutdown.
_STATE = re.compile(r"(?!(?i:inf(?:inity)?$))[^\W\d](?:[^\W\d]|[ /.-]){1,30}")


def _is_summary(cell: str) -> bool:
    return is_total(cell) or cell.strip(" .:").lower() in ("min", "max", "minimum", "maximum")


@dataclass
class Readings:
    """Iterates once over blocks of readings; `zones`, `states` and `utc` are known after that.

    `zones` numbers the combinations of cells in the columns `labels`. `states` are the words, such
    as "unknown", that stand in place of a load.

    `loads` maps each load column to its factor, and the columns are added up. In a table with a row
    per day, `day` maps each column to its time of day instead.
    """

    table: CellTable
    times: TimeColumns
    loads: dict[int, float]
    labels: list[int]
    day: dict[int, int]

    def __post_init__(self) -> None:
        self.zones: dict[tuple[str, ...], int] = {}
        self.states: dict[str, None] = {}
        self.utc = False
        self._remarks: list[str] = []
        self._remark_count = 0
        # A row that is a footer if no reading follows it, and otherwise this error.
        self._footer: tuple[int, InputError] | None = None

    def __iter__(self) -> Iterator[Records]:
        for first, rows in self.table.blocks():
            if first + len(rows) > MAX_ROWS:
                raise self.table.error(f"has more than {MAX_ROWS:,} rows")
            yield self._block(first, rows)
        self.table.note_skipped(self._remarks, self._remark_count)

    def _block(self, first: int, rows: list[Row]) -> Records:
        table, times = self.table, self.times
        columns = [[row[c] for row in rows] for c in range(len(table.header))]
        stamps = times.read(table, columns)
        self.utc |= stamps.utc
        values = np.column_stack([table.numbers(columns[c]) for c in self.loads])
        kept = stamps.valid & np.isfinite(values).all(axis=1)
        if not times.used and 0 not in self.loads:
            totals = set(filter(_is_summary, (c for c in set(columns[0]) if not c[:1].isdigit())))
            kept &= [cell not in totals for cell in columns[0]] if totals else True
        for index in np.flatnonzero(~kept).tolist():
            if any(rows[index]) and any(row := list(map(cells.clean, rows[index]))):
                number = first + index
                kept[index] = self._is_missing(number, row, stamps.valid[index], values[index])
        numbers = first + np.flatnonzero(kept)
        if self._footer and len(numbers) and numbers[-1] > self._footer[0]:
            raise self._footer[1]
        readings = np.zeros(len(numbers), READING)
        readings["row"], readings["date"] = numbers, stamps.date[kept]
        readings["clock"] = stamps.clock[kept]
        if self.labels:
            keys = zip(*(columns[column] for column in self.labels), strict=True)
            readings["zone"] = self._zone_numbers(list(compress(keys, kept.tolist())))
        values = values[kept] * list(self.loads.values())
        if not self.day:
            readings["load"] = values.sum(axis=1)
            return readings
        readings = np.repeat(readings, len(self.day))
        readings["clock"] += np.tile(list(self.day.values()), len(values))
        readings["load"] = values.ravel()
        return readings

    def _is_missing(self, number: int, row: Row, has_time: bool, values: Sequence[float]) -> bool:
        """Whether a row that is no plain reading lacks a value. If not, it is a remark."""
        table, start = self.table, next(filter(None, row))
        lacking = [c for c, value in zip(self.loads, values, strict=True) if value != value]
        unreadable = [column for column in lacking if not cells.is_missing(row[column])]
        states = [row[column] for column in unreadable if self._is_state(row[column])]
        aside = _is_summary(start) or (start.startswith("#") and not cells.is_missing(start))
        aside &= start not in states
        aside |= start == next(filter(None, table.header), None) and not cells.is_number(start)
        if has_time and not aside:
            if len(states) == len(unreadable):
                self.states |= dict.fromkeys(states[: MAX_STATES - len(self.states)])
                return True
            unreadable = [column for column in unreadable if row[column] not in states]
            error = table.not_a_number(number, unreadable[0], row[unreadable[0]])
            if self.times.used or row[unreadable[0]].lstrip("+-").startswith((*"0123456789",)):
                raise error
            self._footer = self._footer or (number, error)
        elif not aside and len(lacking) < len(values):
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
        return cell.lower() == "unknown" or cells.is_error(cell)

    def _zone_numbers(self, keys: list[tuple[str, ...]]) -> list[int]:
        numbers = {
            key: self.zones.setdefault(tuple(map(cells.clean, key)), len(self.zones))
            for key in dict.fromkeys(keys)
        }
        if len(self.zones) > MAX_ZONES:
            raise self.table.error(f"has more than {MAX_ZONES:,} zones")
        return [numbers[key] for key in keys]
