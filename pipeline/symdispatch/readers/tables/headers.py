"""Headers of two rows: with units of measure, or with headings under a merged one."""

import re

from symdispatch.readers.tables import cells
from symdispatch.readers.tables.timestamps import is_time

_UNITS_ROW = re.compile(
    r"[(\[].*[)\]]|.*[/%$€£].*|[kmg]?wh?|p\.?u\.?|-?|[dmy./ -]*(?:yyyy|hh:mm).*", re.IGNORECASE
)
_POWER = re.compile(r"[kmg]?wh?", re.IGNORECASE)


def joined_header(header: list[str], under: list[str]) -> list[str] | None:
    """The header with the row under it joined on; None if that row is no part of it."""
    if not ((units := is_units_row(under)) or _divides(header, under)):
        return None
    joined = header.copy()
    for column, cell in enumerate(under[: len(header)]):
        if not _UNITS_ROW.fullmatch(cell) and not units:
            joined[column] = cell
        elif cell.strip("()[]- "):
            joined[column] += f" ({cell.strip('()[]')})"
    return joined


def is_units_row(row: list[str]) -> bool:
    """Whether a row holds only units of measure, and dashes for the columns that have none."""
    stated = [cell for cell in row if cell.strip("- ")]
    if len(stated) > 1 and cells.words(stated[0]) in (["unit"], ["units"], ["uom"]):
        stated = stated[1:]
    if not stated:
        return sum(map(bool, row)) > 1
    if any(
        len(cell) >= 40
        or cells.is_missing(cell)
        or cells.is_number(cell)
        or is_time(cell)
        or cell[0] == "#"
        for cell in stated
    ):
        return False
    # Among many units there are some that are not known, such as degrees.
    unknown = [cell for cell in stated if not _UNITS_ROW.fullmatch(cell)]
    bare = sum(bool(_POWER.fullmatch(cell)) for cell in stated)
    return not unknown or (
        bare > 1 and 2 * len(unknown) < len(stated) and not any(" " in cell for cell in unknown)
    )


def _divides(header: list[str], under: list[str]) -> bool:
    """Whether a row has the headings under a merged one, as a, b and c are under Cost."""
    merged = any(cell and not above for above, cell in zip(header[1:], under[1:], strict=False))
    return merged and not under[0] and not any(cells.is_number(c) or is_time(c) for c in under)
