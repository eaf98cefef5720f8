"""Text that stays text, and numbers that keep every bit, in the cells of a workbook."""

from collections.abc import Sequence
from typing import Any

from symdispatch.runtime.printing import printable

LEADING = ("Load", "Status", "Load served")  # the columns of Calculation before the outputs


def add_sheet(book: Any, name: str, headings: Sequence[str]) -> Any:
    """A new sheet, with a row of headings that stays in view."""
    sheet = book.add_worksheet(name)
    style = book.add_format({"bold": True, "bottom": 1, "align": "right"})
    sheet.set_column(0, len(headings) - 1, 17)
    sheet.freeze_panes(1, 0)
    for column, heading in enumerate(headings):
        write_text(sheet, 0, column, heading, style)
    return sheet


def write_text(sheet: Any, row: int, column: int, text: str, style: Any = None) -> None:
    """Any text as it stands, and never as a formula or a link."""
    # XlsxWriter takes a string between <r> and </r> for XML of its own.
    ending = " " if text.endswith("</r>") else ""
    sheet.write_string(row, column, printable(text) + ending, style)


def write_numbers(sheet: Any, row: int, first: int, values: Sequence[float | None]) -> None:
    """Numbers along a row, to the last bit. None leaves a cell empty."""
    for column, value in enumerate(values, first):
        if value is not None:
            write_exact(sheet, row, column, float(value))


def write_exact(sheet: Any, row: int, column: int, value: float, style: Any = None) -> None:
    """A spreadsheet stores 15 digits, so a longer number is written as the sum of two."""
    if float(f"{value:.15g}") == value:
        sheet.write_number(row, column, value, style)
    else:
        head = float(f"{value:.9g}")
        sheet.write_formula(row, column, f"={head:.9G}{value - head:+.15G}", style, value)
