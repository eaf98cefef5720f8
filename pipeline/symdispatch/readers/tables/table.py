"""The one table reader: a header and rows of cells, from a text file, workbook or DataFrame."""

import csv
import io
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from symdispatch.base.arrays import Array
from symdispatch.base.errors import InputError
from symdispatch.base.feedback import inform, note
from symdispatch.base.words import argument
from symdispatch.fleet.values import shown
from symdispatch.readers.tables import cells, workbooks
from symdispatch.readers.tables.delimited import CHUNK_BYTES, delimited_rows, encoding_of
from symdispatch.readers.tables.frames import frame_rows
from symdispatch.readers.tables.headers import joined_header
from symdispatch.readers.tables.measures import power_in

MAX_BYTES = 2**34
MAX_COLUMNS = 110_000
MAX_TITLE_ROWS = 100
MAX_EMPTY_ROWS = 2**20  # a spreadsheet may save all the rows that it has
BLOCK_CELLS = 2**15

Row = list[str]

_TOTAL = re.compile(
    r"(?:(?:grand|sub|fleet|plant|system|daily) ?)?"
    r"(?:totals?|totale|totaal|totaux|sum|summe|suma|somme|gesamt|insgesamt|итого|合计)"
    r"(?: (?:fleet|plant|capacity|general|load|energy|[kmg]?wh?))*"
    r"|average|avg|mean|median|mittelwert|moyenne"
)


class TableKind(NamedTuple):
    """A kind of table, and how to know it.

    `find_header` gives the header's position among the first rows: -1 for a table without one, and
    None for rows that are no such table. `likely` tells among the sheets of a workbook.
    """

    description: str
    find_header: Callable[[list[Row]], int | None]
    likely: Callable[["CellTable"], bool] = lambda table: True
    may_be_turned: bool = False  # its headings may run down the first column


@dataclass(frozen=True)
class Dialect:
    """What the user says about a file; the rest is detected. `role` is as in --profile-sheet."""

    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    role: str = ""

    def __post_init__(self) -> None:
        marks = {None: None, "point": ".", ".": ".", "comma": ",", ",": ","}
        if self.decimal not in marks:
            raise InputError(
                f"{self.option('decimal')} is point or comma, not {shown(self.decimal)}"
            )
        vars(self)["decimal"] = marks[self.decimal]

    def option(self, name: str, value: object = None) -> str:
        """One of its arguments, for a message."""
        return argument(f"{self.role}.{name}" if self.role else name, value)


class CellTable:
    """Rows are numbered as a spreadsheet numbers them, and can be gone through once."""

    def __init__(self, label: str, rows: Iterator[Row], delimiter: str, dialect: Dialect) -> None:
        self.label, self.dialect, self.decimal = label, dialect, dialect.decimal
        self._delimiter, self._rest = delimiter, rows
        self._raw: list[Row] = []
        self._start = size = 0
        while size < BLOCK_CELLS or len(self._raw) < 8:
            if not (more := self._take(1, len(self._raw) + 1)):
                break
            self._raw += more
            size += len(more[0]) + 1
            if len(more[0]) > MAX_COLUMNS:
                raise InputError(f"{label}: has more than {MAX_COLUMNS:,} columns")
        self._first = [list(map(cells.clean, row)) for row in self._raw]
        self.header: Row = []
        self.titles, self.title_rows = "", list[Row]()

    @property
    def sample(self) -> list[Row]:
        """The first rows under the header that are not empty: clean, and as wide as the header."""
        width = len(self.header)
        return [row + [""] * (width - len(row)) for row in self._first[self._start :] if any(row)]

    def take_header(self, kind: TableKind) -> bool:
        """Set the header, joining to it a row of units under it. False if there is none to find."""
        position = kind.find_header(self._first)
        if position is None and kind.may_be_turned and len(self._first) <= MAX_TITLE_ROWS:
            position = self._turn(kind)
        if position is None:
            return False
        self._start = position + 1
        self.title_rows = self._first[: max(position, 0)]
        self.titles = "\n".join(map(" ".join, self.title_rows))
        if position < 0:
            self.header = [""] * max(map(len, self._first))
            return True
        self.header = [" ".join(cell.split()) for cell in self._first[position]]
        self.header[0] = re.sub(r"^#\s*(?=\w)", "", self.header[0])
        under = self._first[self._start] if self._start < len(self._first) else []
        if joined := joined_header(self.header, under):
            self.header, self._start = joined, self._start + 1
        return True

    def blocks(self) -> Iterator[tuple[int, list[Row]]]:
        """The number of a first row, and raw rows from there on, all as wide as the header."""
        width = len(self.header)
        number, rows = self._start + 1, self._raw[self._start :]
        while rows:
            if set(map(len, rows)) != {width}:
                rows = [self._fitted(row, number + i) for i, row in enumerate(rows)]
            yield number, rows
            number += len(rows)
            rows = self._take(max(BLOCK_CELLS // width, 1), number)

    def records(self, limit: int) -> list[tuple[int, Row]]:
        """All the rows that are not empty, clean and with their numbers."""
        found: list[tuple[int, Row]] = []
        for first, rows in self.blocks():
            cleaned = (list(map(cells.clean, row)) for row in rows)
            found += [record for record in enumerate(cleaned, first) if any(record[1])]
            if len(found) > limit or first > limit + MAX_EMPTY_ROWS:
                raise self.error(f"has more than the limit of {limit:,} rows")
        return found

    def numbers(self, raw: Sequence[str]) -> Array:
        """Raw cells as numbers, with NaN for every cell that holds none."""
        if self.decimal is None and re.search("[.,]", "".join(raw)):
            self.settle_decimal(raw)
        values = cells.numbers(raw, self.decimal or ".")
        values[abs(values) > 1e100] = float("nan")  # no reading, and its sums could overflow
        return values

    def settle_decimal(self, evidence: Iterable[str]) -> None:
        """The decimal mark, decided by the first cells to show one."""
        if self.decimal is None:
            evidence = map(cells.clean, evidence)
            fix = " or ".join(self.dialect.option("decimal", mark) for mark in ("point", "comma"))
            self.decimal = cells.decimal_mark(evidence, self._delimiter, self.label, fix)

    def column(self, name: str | int) -> int:
        """The column that the user names: by heading, by a part of one, or counting from 1."""
        if (found := self.find(name)) is None:
            known = self.headings(range(len(self.header)))
            raise self.error(f"has no column {shown(str(name).strip())}; its columns are {known}")
        return found

    def find(self, name: str | int) -> int | None:
        """As `column`, but None if there is no such column."""
        given = str(name).strip()
        wanted = cells.words(given)
        spelled = [cells.words(heading) for heading in self.header]
        if given in self.header and given.isdecimal() and 1 < int(given) <= len(self.header):
            named, counted = self.header.index(given), int(given) - 1
            # Where no heading is a word, a number is a position, as it is without any headings.
            taken = named if any(h and not h.isdecimal() for h in self.header) else counted
            if named != counted:
                self.note(
                    f"{given} is a heading and a position, and is taken as column "
                    f"{taken + 1}, headed {shown(self.header[taken])}"
                )
            return taken
        for matches in (
            [heading == given for heading in self.header],
            [words == wanted for words in spelled],
            [given == str(number) for number in range(1, len(spelled) + 1)],
            [cells.words(cells.unbracketed(heading)) == wanted for heading in self.header],
            [bool(wanted) and f" {' '.join(wanted)} " in f" {' '.join(w)} " for w in spelled],
        ):
            if sum(matches) == 1:
                return matches.index(True)
            if any(matches):
                columns = [column for column, match in enumerate(matches) if match]
                raise self.error(
                    f"{shown(given)} could be {self.headings(columns)}; give the "
                    "whole heading, or the column's number"
                )
        return None

    def note(self, text: str) -> None:
        """State a guess or a caveat, under the table's name."""
        note(f"{self.label}: {text}")

    def error(self, text: str) -> InputError:
        """An error under the table's name, to be raised."""
        return InputError(f"{self.label}: {text}")

    def headings(self, columns: Iterable[int], most: int = 30) -> str:
        """Some columns by name, for a message."""
        names = [shown(self.header[c]) if self.header[c] else f"column {c + 1}" for c in columns]
        return listed(names, most)

    def number(self, row: int, column: int, cell: str) -> float:
        """The number in a clean cell that must hold one; an `InputError` names it otherwise."""
        if (value := cells.number(cell, self.decimal or ".")) is None:
            raise self.not_a_number(row, column, cell)
        return value

    def not_a_number(self, row: int, column: int, cell: str) -> InputError:
        """The error for a cell that holds no number, with its place and likely cause."""
        if not cell:
            cause = "is empty; give a number"
        elif cells.is_number(cell) and cells.number(cell, self.decimal or ".") is None:
            mark = "comma" if self.decimal == "," else "point"
            cause = f"{shown(cell)} is not a number with a decimal {mark}, as the others are"
        else:
            hint = "; a unit of measure goes in the heading" if power_in(cell) else ""
            cause = f"{shown(cell)} is not a number{hint}"
        return InputError(f"{self.label}, row {row}, {self.headings([column])}: {cause}")

    def note_skipped(self, rows: Sequence[str], count: int) -> None:
        """Name the first few of `count` rows that are left out."""
        if count:
            self.note(f"skipped as totals or remarks: {listed(rows, 5, count)}")

    def _turn(self, kind: TableKind) -> int | None:
        rows = [row for row in self._first if sum(map(bool, row)) > 1]
        turned = [list(column) for column in zip_longest(*rows, fillvalue="")]
        position = kind.find_header(turned)
        if position is None or self._take(1, len(self._first) + 1):
            return None
        self._first, self._raw = turned, [list(map(cells.literal, row)) for row in turned]
        self.label += " (its columns read as rows)"
        return position

    def _take(self, count: int, number: int) -> list[Row]:
        try:
            return list(islice(self._rest, count))
        except csv.Error as error:
            raise self.error(
                f"cannot be split into cells from row {number} on ({error}); "
                "look for a quote that is not closed"
            ) from None

    def _fitted(self, row: Row, number: int) -> Row:
        width = len(self.header)
        figures = [cells.is_number(cells.clean(cell)) for cell in row] if row[width:] else []
        if any(figures[width:]) and (width == 1 or any(figures[:width])):
            raise InputError(
                f"{self.label}, row {number}: has {len(row)} cells under {width} headings; "
                "add the heading, or put quotes round a number that holds the delimiter"
            )
        return row[:width] + [""] * (width - len(row))


def is_total(cell: str) -> bool:
    """Whether a cell labels a sum or an average."""
    return bool(_TOTAL.fullmatch(cells.spelled(cell[:60])))


def listed(items: Sequence[str], most: int = 5, count: int | None = None) -> str:
    """The first few of `count` items, for a message."""
    more = (count or len(items)) - len(items[:most])
    return ", ".join(items[:most]) + (f" and {more:,} more" if more else "")


def quoted(texts: Iterable[str], most: int = 5) -> str:
    """As `listed`, for the user's own texts."""
    return listed(list(map(shown, texts)), most)


def is_frame(source: Any) -> bool:
    """Whether a source is a DataFrame, without importing pandas."""
    pandas = sys.modules.get("pandas")  # whoever has a DataFrame has imported it
    return pandas is not None and isinstance(source, pandas.DataFrame)


@contextmanager
def open_table(source: Any, dialect: Dialect, kind: TableKind) -> Iterator[CellTable]:
    """The table in a DataFrame, or in a file given by its path or open for reading bytes."""
    if is_frame(source):
        yield _found([CellTable("the DataFrame", frame_rows(source), ",", dialect)], kind)
        return
    if isinstance(source, io.BufferedIOBase):
        yield table_in(source, "the input", dialect, kind)
        return
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a table is a path or a DataFrame, not {shown(source)}")
    try:
        file = Path(source).open("rb")  # noqa: SIM115  (errors of the caller's are not ours)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{source}: cannot be read: {reason}") from None
    with file:
        if os.fstat(file.fileno()).st_size > MAX_BYTES:
            raise InputError(f"{source}: larger than the limit of {MAX_BYTES // 2**30} GB")
        yield table_in(file, str(source), dialect, kind)


def table_in(file: Any, label: str, dialect: Dialect, kind: TableKind) -> CellTable:
    """As `open_table`, for an open file. Its content decides how it is read, not its name."""
    head = file.read(CHUNK_BYTES)
    option = dialect.option("sheet")
    if not workbooks.is_workbook(head):
        if dialect.sheet:
            raise InputError(f"{label}: is not a workbook, so {option} does not apply")
        encoding = encoding_of(head, label, dialect.encoding, dialect.option("encoding"))
        rows, delimiter = delimited_rows(head, file, encoding, label, dialect.decimal)
        return _found([CellTable(label, rows, delimiter, dialect)], kind)
    book = workbooks.Workbook(head + file.read(workbooks.MAX_WORKBOOK_BYTES), label)
    names = book.visible or book.names
    if dialect.sheet:
        if not (name := book.find(str(dialect.sheet))):
            sheets = quoted(book.names, 30)
            raise InputError(f"{label}: has no sheet {shown(dialect.sheet)}; it has {sheets}")
        names = [name]
    if not names:
        raise InputError(f"{label}: has no sheets")
    labels = [f"{label}, sheet {shown(name)}" if len(book.names) > 1 else label for name in names]
    tables = [CellTable(at, book.rows(n), "", dialect) for at, n in zip(labels, names, strict=True)]
    table = _found(tables, kind)
    if len(tables) > 1:
        inform(f"Reading {table.label}, and none of its other sheets")
    return table


def _found(tables: list[CellTable], kind: TableKind) -> CellTable:
    found = [table for table in tables if table.take_header(kind)]
    headed = [table for table in found if kind.likely(table)] or found
    if len(headed) > 1:
        raise InputError(
            f"{' and '.join(table.label for table in headed[:5])} could each be meant; "
            f"choose with {tables[0].dialect.option('sheet')}"
        )
    if not headed:
        first = next(filter(any, tables[0]._first), None)
        start = f"it starts with {shown(', '.join(first[:8]))}" if first else "it is empty"
        raise InputError(f"{tables[0].label}: found no {kind.description}; {start}")
    return headed[0]


Kind = TableKind  # its released name
