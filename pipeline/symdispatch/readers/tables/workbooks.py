"""The sheets of an Excel or OpenDocument workbook."""

import io
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from typing import Any
from xml.etree.ElementTree import ParseError

from symdispatch.base.errors import InputError
from symdispatch.base.feedback import note
from symdispatch.readers.tables.cells import Stored, literal
from symdispatch.readers.tables.formula_cells import (
    NO_RESULT,
    RESULT,
    ZERO_OR_EMPTY,
    Cell,
    column_number,
    scan,
)

MAX_WORKBOOK_BYTES = 2**27
MAX_UNPACKED_BYTES = 2**30
MAX_CELLS = 50_000_000
# Times summed in a spreadsheet drift, as to 00:59:59.997; no log is stamped that finely.
CLOCK_DRIFT = timedelta(milliseconds=5)
_DAMAGE = (zipfile.BadZipFile, zlib.error, struct.error, ParseError, EOFError, OSError)


def is_workbook(head: bytes) -> bool:
    """Whether a file that starts with these bytes is a ZIP archive or an OLE compound file."""
    return head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


class Workbook:
    """An .xlsx, .xlsm, .xlsb, .xls or .ods file. No formula or macro is run.

    Parameters
    ----------
    content
        The whole file.
    label
        What messages call it.

    Raises
    ------
    InputError
        If the file is damaged, protected or too large.
    """

    def __init__(self, content: bytes, label: str) -> None:
        from python_calamine import CalamineWorkbook, SheetVisibleEnum

        self.label = label
        if len(content) > MAX_WORKBOOK_BYTES:
            raise InputError(
                f"{label}: a workbook may have {MAX_WORKBOOK_BYTES // 2**20} MB; save it as CSV"
            )
        with self._refusing_damage():
            if content.startswith(b"PK"):
                _check_sheets(content, label)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
            sheets = self._book.sheets_metadata
            self.names = [sheet.name for sheet in sheets]
            self._scan = scan(content, self.names)
        self.visible = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible]

    def find(self, name: str) -> str | None:
        """The sheet of this name in any letter case, or of this number counted from 1."""
        numbered = {str(number): sheet for number, sheet in enumerate(self.names, 1)}
        named = {sheet.strip().casefold(): sheet for sheet in self.names}
        return (numbered | named).get(name.strip().casefold())

    def rows(self, name: str) -> Iterator[list[str]]:
        """A sheet's cells as text: a formula as its last result, and an error as in "#REF!".

        Raises
        ------
        InputError
            If the sheet has formulas that were never calculated.
        """
        found = self._scan.sheets.get(name, [])
        self._require_results(name, found)
        with self._refusing_damage():
            rows: list[list[Any]] = self._book.get_sheet_by_name(name).to_python(False)
        errors = [cell for cell in found if cell[2].startswith("#")]
        if errors:
            height, width = 1 + max(c[0] for c in errors), 1 + max(c[1] for c in errors)
            _check_span(max(height, len(rows)), width, self.label)
            rows += [[] for _ in range(height - len(rows))]
            rows = [row + [""] * (width - len(row)) for row in rows]
        for row, column, text in errors:
            rows[row][column] = text
        return (list(map(cell_text, row)) for row in rows)

    def _require_results(self, name: str, found: list[Cell]) -> None:
        """A program that writes formulas without calculating them stores 0 or nothing for each."""
        absent = [cell for cell in found if cell[2] == NO_RESULT]
        zeros = [cell for cell in found if cell[2] == ZERO_OR_EMPTY and not self._scan.calculated]
        where = f"{self.label}, sheet {name!r}" if len(self.names) > 1 else self.label
        fix = (
            "open the workbook in a spreadsheet, recalculate it (Ctrl+Shift+F9 in LibreOffice) and "
            "save it"
        )
        states = (cell[2] for sheet in self._scan.sheets.values() for cell in sheet)
        if absent or (zeros and RESULT not in states):
            if len(self.names) > 1:
                fix += ", or choose another sheet"
            raise InputError(
                f"{where}: the formulas in {_addresses(absent or zeros)} were never calculated; "
                + fix
            )
        if zeros:
            note(
                f"{where}: the formulas in {_addresses(zeros)} hold 0 or nothing, and no "
                f"spreadsheet has calculated them; if that is not their result, {fix}"
            )

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        from python_calamine import CalamineError

        damage = (*_DAMAGE, CalamineError, RuntimeError, ValueError, LookupError)
        try:
            yield
        except InputError:
            raise
        except BaseException as error:
            # A panic of the Rust reader derives from BaseException and cannot be imported.
            if not isinstance(error, damage) and "Panic" not in type(error).__name__:
                raise
            raise InputError(
                f"{self.label}: is a damaged or protected workbook, or another kind of archive "
                f"({error}); unpack it, or save it again as .xlsx or CSV"
            ) from None


def cell_text(value: Any) -> str:
    """A typed value of a workbook or DataFrame, as a text file would hold it."""
    if isinstance(value, str):
        return literal(value)
    if isinstance(value, float):
        finite = value - value == 0
        return Stored(float.__repr__(value).removesuffix(".0")) if finite else str(value)
    # A time of day comes on the day that a sheet counts from.
    if isinstance(value, date) and value.year <= 1900:
        return value.time().isoformat() if isinstance(value, datetime) else "00:00:00"
    if isinstance(value, datetime) and value == value:
        nearest = value + CLOCK_DRIFT if value.year < 9999 else value
        near = nearest.microsecond <= 2 * CLOCK_DRIFT.microseconds and value.microsecond > 0
        return (nearest.replace(microsecond=0) if near else value).isoformat()
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value.tolist() if hasattr(value, "tolist") else value)


def _check_sheets(content: bytes, label: str) -> None:
    """A sheet is read as a dense block, so one far cell can ask for more memory than exists."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{label}: unpacks to more than {MAX_UNPACKED_BYTES // 2**20} MB; save it as CSV"
            )
        for name in archive.namelist():
            if not re.search(r"worksheets/[^/]*\.xml$", name):
                continue
            # Only cells with a value count; formatting often runs to the edge of the sheet.
            sheet = archive.read(name)
            columns = set(re.findall(rb'c r="([A-Z]{1,3})\d[^<>]*(?<!/)>', sheet))
            rows = re.findall(rb'c r="[A-Z]+(\d{1,9})"[^<>]*(?<!/)>', sheet)
            width = max((column_number(letters.decode()) for letters in columns), default=0)
            _check_span(max(map(int, rows), default=0), width, label)


def _check_span(height: int, width: int, label: str) -> None:
    if height * width > MAX_CELLS:
        raise InputError(
            f"{label}: a sheet spans more than {MAX_CELLS:,} cells; clear any stray cell far from "
            "the table, or save it as CSV"
        )


def _addresses(found: list[Cell]) -> str:
    def letters(column: int) -> str:
        return letters(column // 26 - 1) + chr(65 + column % 26) if column >= 0 else ""

    first = ", ".join(f"{letters(column)}{row + 1}" for row, column, _ in found[:5])
    return f"{first} and {len(found) - 5:,} more" if len(found) > 5 else first
