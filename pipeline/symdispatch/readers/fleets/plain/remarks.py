"""The rows of a fleet table that are no units: totals, captions, comments and footers."""

import math
import re
from collections.abc import Collection

from symdispatch.base.errors import FleetError
from symdispatch.fleet.values import shown
from symdispatch.readers.fleets.plain.columns import TEXT_KEYS, FleetColumn, find_header
from symdispatch.readers.tables import cells
from symdispatch.readers.tables.table import CellTable, Row, is_total, listed

Rows = list[tuple[int, Row]]
SUM_ROUNDING = 1e-3  # a printed total is rounded, or is the sum of sizes that are
_SUM = re.compile(r"total|gesamt|\b(?:all|overall|sum|summe|combined)\b", re.IGNORECASE)

_GROUP = re.compile(r"\b(?:unit|generator|engine|genset|turbine|plant)s\b", re.IGNORECASE)


def refuse_errors(table: CellTable, rows: Rows, columns: Collection[int]) -> None:
    """Name every error value in the columns in use, since none can be taken as empty or a remark.

    Raises
    ------
    FleetError
        If there is one outside the rows of totals.
    """
    found = [
        f"{row[i]} in row {number} under {table.headings([i])}"
        for number, row in rows
        for i in columns
        if cells.is_error(row[i]) and not is_total(next(filter(None, row)))
    ]
    if found:
        raise FleetError(
            f"{table.label}: has error cells: {listed(found, 10)}; mend their formulas, or clear "
            "the cells that are meant to be empty"
        )


def without_remarks(table: CellTable, rows: Rows, columns: dict[int, FleetColumn]) -> Rows:
    """Keep the rows that describe units, and note the others.

    Parameters
    ----------
    table, rows
        The table, and its rows with their numbers.
    columns
        What each column in use means, by position.

    Returns
    -------
    list
        The rows that are left.

    Raises
    ------
    FleetError
        If none is left, or a cell holds an error value.
    """
    refuse_errors(table, rows, columns)
    numeric = [i for i, column in columns.items() if column.key not in TEXT_KEYS]
    position = {column.key: i for i, column in columns.items()}
    name = position.get("name", position.get("number"))
    all_marked = all(row[0].startswith("#") for _, row in rows)  # then # is part of the names

    def is_remark(row: Row) -> bool:
        first = next(filter(None, row))
        if any(cells.is_number(row[i]) for i in numeric):
            return is_total(first) or (not all_marked and bool(re.match(r"#\s*[^\d\s]", row[0])))
        # Any other name alone may be a unit whose figures were forgotten.
        caption = sum(map(bool, row)) == 1 and bool(_GROUP.search(first))
        return caption or first.startswith("#") or find_header([row]) is not None

    kept = [(number, row) for number, row in rows if not is_remark(row)]
    while kept and _is_footer(kept[-1][1], numeric, len(columns)):
        kept.pop()
    if name is not None and "p_max" in position:
        kept = _without_sums(kept, name, position["p_max"])
    numbers = {number for number, _ in kept}
    skipped = [f"row {n} ({shown(next(filter(None, row)))})" for n, row in rows if n not in numbers]
    table.note_skipped(skipped, len(skipped))
    if not kept:
        raise FleetError(f"{table.label}: has headings but no row of numbers under them")
    return kept


def _is_footer(row: Row, numeric: list[int], width: int) -> bool:
    first = next(filter(None, row))
    if figures := [i for i in numeric if cells.is_number(row[i])]:
        alone = figures == numeric[:1] and sum(map(bool, row)) == 2 < width - 1
        return alone and first.endswith(":")
    filled = sum(bool(row[i]) for i in numeric)
    is_unit = filled > 1 and (len(first) < 16 or filled == len(numeric))  # a unit, and no sentence
    return not is_unit


def _without_sums(rows: Rows, name: int, size: int) -> Rows:
    """A sum is named like one, or is last and has no name; and its size is that of those above."""
    only_last_unnamed = len(rows) > 2 and all(row[name] for _, row in rows[:-1])
    sums = set()
    for mark in ".,":
        whole = group = 0.0
        for number, row in rows:
            value = cells.number(row[size], mark) or 0.0
            named = _SUM.search(row[name]) if row[name] else only_last_unnamed
            adds_up = any(math.isclose(value, s, rel_tol=SUM_ROUNDING) for s in (whole, group))
            if named and value and adds_up:
                sums.add(number)
                group = 0.0
            else:
                whole, group = whole + value, group + value
    return [(number, row) for number, row in rows if number not in sums]
