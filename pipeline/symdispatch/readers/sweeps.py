"""A sweep table, from this package or from the user's own solver."""

import re
from typing import Any

import numpy as np
import pandas as pd

from symdispatch.base.arrays import Array
from symdispatch.fleet import Fleet
from symdispatch.fleet.values import shown
from symdispatch.readers.tables import cells
from symdispatch.readers.tables.measures import power_factor, power_in
from symdispatch.readers.tables.table import (
    MAX_TITLE_ROWS,
    CellTable,
    Dialect,
    Row,
    TableKind,
    is_frame,
    is_total,
    listed,
    open_table,
)

MAX_CELLS = 200_000_000
_LOAD = "load l demand pd pload totalload totaldemand systemload last loaddemand powerdemand"
_LOAD += " systemdemand"
_EXTRAS = {"cost": "cost totalcost", "marginal_cost": "marginalcost lambda λ incrementalcost"}
_UNIT = re.compile(r"\s*(?:[(\[](?!\d+[)\]])[^()\[\]]*[)\]]|[ _][kMG]W)$", re.IGNORECASE)


def read_sweep(
    source: Any,
    fleet: Fleet,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a table of optimal outputs at many loads.

    Parameters
    ----------
    source
        The path of a text file or workbook, or a DataFrame. A unit's column is headed P_<name>, by
        its bare name, or P1, P2 and so on in the fleet's order.
    fleet
        The fleet that was swept.
    sheet, decimal, encoding
        The sheet, the decimal mark ("point" or "comma") and the code page, if not to be detected.

    Returns
    -------
    DataFrame
        `load` and P_<name> in the fleet's order and power unit; then, if the table has them, `cost`
        per hour and `marginal_cost` per unit of energy.

    Raises
    ------
    InputError
        If the load or a unit has no column, or one of their cells is no number.
    """
    own = ["load", *(f"P_{name}" for name in fleet.unit_names)]
    if is_frame(source) and _is_ready(source, own):
        return source
    kind = TableKind("sweep: it needs a load column and a column for each unit", _find_header)
    with open_table(source, Dialect(sheet, encoding, decimal, "sweep"), kind) as table:
        columns = _columns(table, fleet)
        values = _values(table, list(columns.values()), len(own))
    load_unit, converted = power_in(table.header[columns["load"]]), []
    for position, name in enumerate(columns):
        heading = table.header[columns[name]]
        named = heading.removeprefix("P_") in fleet.unit_names  # as is a unit "Diesel 5 kW"
        stated = (None if named else power_in(heading)) or load_unit
        factor = stated and power_factor(stated[0], fleet.power_unit)
        if factor and factor != 1 and name != "cost":
            converted.append(columns[name])
            values[:, position] *= 1 / factor if name == "marginal_cost" else factor
    if converted:
        table.note(f"converted to {fleet.power_unit}: {table.headings(converted)}")
    return pd.DataFrame(values, columns=list(columns), copy=False)


def _is_ready(frame: pd.DataFrame, own: list[str]) -> bool:
    headings = list(frame.columns)
    return (
        headings in (own, [*own, "cost"], [*own, *_EXTRAS])
        and len(frame) > 0
        and (frame.dtypes == np.float64).all()
        and bool(np.isfinite(frame.to_numpy()[:, : len(own)]).all())
    )


def _key(heading: str) -> str:
    return cells.squashed(_UNIT.sub("", heading[:200]))


def _find_header(rows: list[Row]) -> int | None:
    headers = (
        position
        for position, row in enumerate(rows[:MAX_TITLE_ROWS])
        if sum(map(bool, row)) > 1 and any(_key(cell) in _LOAD.split() for cell in row)
    )
    return max(headers, key=lambda position: sum(map(bool, rows[position])), default=None)


def _columns(table: CellTable, fleet: Fleet) -> dict[str, int]:
    names = [" ".join(cells.clean(f"P_{name}").split()) for name in fleet.unit_names]
    bare = [" ".join(cells.clean(name).split()) for name in fleet.unit_names]
    numbered = [
        [f"{prefix}{first + n}" for n in range(len(bare))]
        for first in (1, 0)
        for prefix in ("P", "PG", "G", "Gen", "Unit")
    ]
    # Where G2 is a unit's name, it cannot also mean the second unit.
    numbered = [row for row in numbered if set(map(_key, bare)).isdisjoint(map(_key, row))]
    tries = [(names, str), (bare, str), (bare, lambda heading: _UNIT.sub("", heading))]
    tries += [(wanted, _key) for wanted in (names, bare, *numbered)]
    best: list[int | None] = [None] * len(bare)
    for wanted, spelled in tries:
        places: dict[str, list[int]] = {}
        for column, heading in enumerate(table.header):
            places.setdefault(spelled(heading), []).append(column)
        found = [places[k].pop(0) if places.get(k := spelled(name)) else None for name in wanted]
        best = min(best, found, key=lambda columns: columns.count(None))
        if None not in best:
            if twice := [name for name in wanted if places[spelled(name)]]:
                raise table.error(f"has two columns for {shown(twice[0])}; keep one")
            if wanted in numbered:
                table.note(f"{listed(wanted, 2)} are taken as the fleet's units in order")
            break
    if missing := [shown(n) for n, c in zip(fleet.unit_names, best, strict=True) if c is None]:
        raise table.error(
            f"has no column for the unit {listed(missing)} of {fleet.name}; head "
            f"each P_<name>. Its columns are {table.headings(range(len(table.header)))}"
        )
    units = {f"P_{n}": c for n, c in zip(fleet.unit_names, best, strict=True) if c is not None}
    taken = set(best)
    rest = {c: _key(name) for c, name in enumerate(table.header) if name and c not in taken}
    others = {}
    for name, keys in {"load": _LOAD, **_EXTRAS}.items():
        if matches := [column for key in keys.split() for column in rest if rest[column] == key]:
            others[name] = matches[0]
            del rest[matches[0]]
    if "load" not in others:
        raise table.error("has no load column")
    if unknown := [c for c in rest if re.match(r"P_|P\d+$", table.header[c])]:
        cause = f"{table.headings(unknown)} is no unit of {fleet.name}"
        raise table.error(f"{cause}; is this the sweep of another fleet?")
    if rest:
        table.note(f"the columns {table.headings(rest)} are not used")
    return {"load": others.pop("load"), **units, **others}


def _values(table: CellTable, columns: list[int], needed: int) -> Array:
    """The rows of numbers. The first `needed` columns must be whole."""
    table.settle_decimal(row[column] for row in table.sample for column in columns)
    parts, skipped, size = [np.empty((0, len(columns)))], [], 0
    for first, rows in table.blocks():
        block = table.numbers([row[c] for row in rows for c in columns]).reshape(len(rows), -1)
        known = np.isfinite(block[:, :needed])
        for index in np.flatnonzero(~known.all(axis=1)).tolist():
            row = list(map(cells.clean, rows[index]))
            start = next(filter(None, row), "")
            if known[index].any() and not is_total(start):
                column = columns[int(np.argmin(known[index]))]
                raise table.not_a_number(first + index, column, row[column])
            if start:
                skipped.append(f"row {first + index} ({shown(start)})")
        parts.append(block[known.all(axis=1)])
        if (size := size + block.size) > MAX_CELLS:
            raise table.error(f"a sweep may have {MAX_CELLS:,} numbers")
    table.note_skipped(skipped, len(skipped))
    if not any(map(len, parts)):
        raise table.error("has headings but no row of numbers under them")
    return np.concatenate(parts)
