"""Loss coefficients from a table: the rows of B, then perhaps rows for B0, B00 and base."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from symdispatch.base.errors import FleetError
from symdispatch.base.words import argument
from symdispatch.fleet.edits import find_names
from symdispatch.fleet.values import shown
from symdispatch.readers.fleets.plain.remarks import refuse_errors
from symdispatch.readers.tables import cells
from symdispatch.readers.tables.measures import has_multiplier
from symdispatch.readers.tables.table import CellTable, Row, TableKind, is_total

MAX_ROWS = 5000
_KEYS = {"b0": "B0", "b0i": "B0", "bi0": "B0", "bo": "B0", "b00": "B00", "boo": "B00"}
_KEYS |= {"base": "base", "basemva": "base", "mvabase": "base"}


def _find_header(rows: list[Row]) -> int | None:
    return -1 if any(cells.is_number(cell) for row in rows for cell in row) else None


KIND = TableKind("loss matrix: it needs a row of numbers for each unit", _find_header)


def is_term(name: str) -> bool:
    """Whether a name is one of the spellings of B0 or B00."""
    return _KEYS.get(cells.squashed(name)) in ("B0", "B00")


def losses_document(table: CellTable, names: Sequence[str], base: float | None) -> dict[str, Any]:
    """Read Kron's coefficients from a table.

    Parameters
    ----------
    table
        The rows of B, then perhaps rows for B0, B00 and base.
    names
        The fleet's units. Rows and columns that bear these names are matched by name.
    base
        The power that per-unit coefficients refer to, in place of the table's.

    Returns
    -------
    dict
        The arguments of `Losses`.

    Raises
    ------
    InputError
        If the table does not fit the units, or a cell is no number.
    """
    records = table.records(MAX_ROWS)
    refuse_errors(table, records, range(len(table.header)))
    table.settle_decimal(cell for _, row in records for cell in row if cell not in names)
    size = len(names)
    document: dict[str, Any] = {}
    heading: Row = []
    matrix: list[tuple[str, list[float]]] = []
    pending = None
    for number, row in records:
        filled = [(column, cell) for column, cell in enumerate(row) if cell]
        texts = [cell for _, cell in filled]
        captions = (text for text in texts if not cells.is_number(text) and text not in names)
        if scaled := next(filter(has_multiplier, captions), None):
            raise FleetError(
                f"{table.label}, row {number}: {shown(scaled)} has a multiplier; multiply it into "
                "the numbers, as in 1.4e-5"
            )
        counting = len(texts) >= size and cells.is_counting(texts[-size:])
        if size > 1 and not matrix and (counting or set(texts[-size:]) == set(names)):
            heading = texts[-size:]
            continue
        label = texts[0] if len(texts) == size + 1 or not cells.is_number(texts[0]) else ""
        key = _KEYS.get(cells.squashed(label), pending) if label not in names else None
        if is_total(label) and label not in names:
            table.note_skipped([f"row {number} ({shown(label)})"], 1)
            continue
        if not any(map(cells.is_number, texts)):
            pending = key if key != pending else None  # a caption over the next row
            continue
        found = [table.number(number, *entry) for entry in filled[bool(label) :]]
        pending = None
        if key is None and len(matrix) == size and not label:
            key = "B0" if len(found) == size and "B0" not in document else "B00"
            table.note(f"row {number} is read as {key}")
        expected = 1 if key in ("B00", "base") else size
        if len(found) != expected or key in document:
            raise FleetError(
                f"{table.label}, row {number}: has {len(found)} numbers; the losses of {size} "
                f"units are {size} rows of {size}, then at most one row each for B0, B00 and base"
            )
        if key:
            document[key] = found if key == "B0" else found[0]
        else:
            matrix.append((label, found))
    if len(matrix) != size:
        raise FleetError(f"{table.label}: B has {len(matrix)} rows for {size} units")
    labels = [label for label, _ in matrix]
    rows = _order(labels, names, table.label) or _order(heading, names, table.label) or range(size)
    columns = _order(heading, names, table.label) or rows
    document["B"] = [[matrix[i][1][j] for j in columns] for i in rows]
    square = np.array(document["B"])
    if np.triu(square, 1).any() != np.tril(square, -1).any():
        table.note("one triangle of B is all zeros, and is not filled from the other")
    if "B0" in document:
        document["B0"] = [document["B0"][j] for j in columns]
    if base is not None:
        document["base"] = base
    elif "base" not in document:
        table.note(
            f"B is taken per unit of power; for per-unit B give {argument('loss_base', 100)}"
        )
    return document


def _order(labels: Sequence[str], names: Sequence[str], where: str) -> list[int] | None:
    """Where each unit stands among the labels; None if they are not the units' names."""
    found = find_names(labels, names)
    positions = [position for position in found if position is not None]
    if positions and None in found:
        missing = shown(names[found.index(None)])
        raise FleetError(f"{where}: names some of the units, but not {missing}")
    return positions or None
