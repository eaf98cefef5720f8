"""From the rows of a fleet table, as values by key, to the keys of each unit."""

import re
from collections.abc import Collection
from itertools import pairwise
from typing import Any

from symdispatch.base.errors import FleetError
from symdispatch.base.feedback import note
from symdispatch.base.words import argument
from symdispatch.fleet.edits import find_names
from symdispatch.fleet.fleet import MAX_UNITS
from symdispatch.fleet.unit import COST_KEYS
from symdispatch.fleet.values import shown
from symdispatch.readers.fleets.plain.columns import EXTRA_COSTS, FLAGS, MARKS, TERMS
from symdispatch.readers.fleets.plain.measured_curves import measured_curve
from symdispatch.readers.tables.table import listed

Record = dict[str, Any]

_TICKS = ("1", "true", "yes", "y", "x")
_MEASURED = ("heat_rate", "fuel_use", "heat", "cost")


def units_of(
    records: list[Record],
    keys: Collection[str],
    curve: str | None,
    label: str,
    without: Collection[str] = (),
) -> list[Record]:
    """Gather the rows of a table into units.

    Parameters
    ----------
    records
        Each row's values by key, converted to one power unit and the hour.
    keys
        Those that the table has a column for.
    curve
        How to join measured points, if the user says.
    label
        What notes call the table.
    without
        The units that are going to be left out, whose points need not give a curve.

    Returns
    -------
    list of dict
        The keys of each unit in service, and the `row` that it starts on.

    Raises
    ------
    FleetError
        If a row lacks a figure, or contradicts another of the same unit.
    """
    has_points = "output" in keys or any("levels" in record for record in records)
    if curve and not has_points:
        raise FleetError(
            f"{argument('curve')} applies to measured points, and the table has no output column"
        )
    if "p_min" not in keys:
        default = "each unit's lowest measured output" if has_points else "0"
        note(f"{label}: has no p_min column, so the lower limit is {default}")
    numbers = [int(n) for row in records if re.fullmatch(r"[0-9]{1,9}", n := row.get("number", ""))]
    groups = _by_unit(records, keys)
    if "name" in keys and not has_points and any(a > b for a, b in pairwise(numbers)):
        note(f"{label}: the column of numbers is not used; head it count if it counts copies")
    if ranges := [shown(name) for name in groups if re.fullmatch(r"\d+ ?[-–,] ?\d+", name)]:
        note(f"{label}: {listed(ranges)} is one unit each; a count column makes copies")
    if "status" in keys and any("status" not in rows[0] for rows in groups.values()):
        note(f"{label}: a unit with an empty status is taken to be in service")
    for key, mark in MARKS.items():
        cells = {row.get(key, "").lower() for row in records}
        if "x" in cells or any(map(mark.match, cells)):  # then only marks and ticks count
            for row in (row for row in records if key in row):
                row[key] = "yes" if mark.match(row[key]) or row[key].lower() in _TICKS else "no"
    units, stopped, blanks = [], [], []
    unwanted = set(find_names(list(groups), without))
    for position, (name, rows) in enumerate(groups.items()):
        try:
            retired = sum(_flag(row.pop("retired", "0"), "retired") for row in rows)
            status = re.sub(r"(?i)^stand.?by$", "available", rows[0].pop("status", "1"))
            if retired or MARKS["retired"].match(status) or not _flag(status, "the status"):
                stopped.append(shown(name))
                continue
            for row in rows:
                blanks += [f"{key} in row {row['row']}" for key in _gather_terms(row, keys)]
            measured = any("output" in row or "levels" in row for row in rows)
            wanted = position not in unwanted
            unit = _measured(rows, name, curve, wanted) if measured else _stated(rows, keys)
            units += _copies(_finished({**unit, "name": name}))
        except FleetError as error:
            raise FleetError(f"row {rows[0]['row']}: {error}") from None
        if len(units) > MAX_UNITS:
            raise FleetError(f"a fleet has at most {MAX_UNITS:,} units")
    if blanks:
        note(f"{label}: empty coefficients are read as 0: {listed(blanks)}")
    if stopped:
        note(f"{label}: left out as not in service: {listed(stopped)}")
    return units


def _by_unit(records: list[Record], keys: Collection[str]) -> dict[str, list[Record]]:
    groups: dict[str, list[Record]] = {}
    name, from_zero = None, records[0].get("number") == "0"  # as pandas numbers rows
    for position, record in enumerate(records, 1):
        number = record.pop("number", None)
        if "name" not in keys and number and not from_zero:
            record["name"] = f"G{number}" if number.isdigit() else number
        # Under a merged cell, the name stands only in the first row of a unit's points.
        name = record.pop("name", None) or (name if "output" in record else None)
        name = name or f"G{position}"
        groups.setdefault(name, []).append(record)
    return groups


def _flag(cell: str, key: str) -> bool:
    if cell.lower() not in FLAGS:
        raise FleetError(f"{key} is 1 or 0, yes or no, not {shown(cell)}")
    return FLAGS[cell.lower()]


def _gather_terms(row: Record, keys: Collection[str]) -> list[str]:
    """Join columns such as c0, c1 and c2 into a list. Returns those that were empty."""
    blanks = []
    for key, names in TERMS.items():
        given = [name for name in names if name in row]
        if not given:
            continue
        if key in row:
            raise FleetError(f"{key} and {given[0]} both give the {key}; keep one")
        empty = [name for name in names if name in keys and name not in row]
        if len(names) == 2 and len(given) == 1:
            raise FleetError(f"{key} needs both {names[0]} and {names[1]}")
        if len(names) == 4 and names[1] in empty:
            raise FleetError(f"{names[1]} is empty; give a number, even if it is 0")
        blanks += empty
        row[key] = [row.pop(name, 0.0) for name in names[: names.index(given[-1]) + 1]]
    return blanks


def _stated(rows: list[Record], keys: Collection[str]) -> Record:
    unit = rows[0] if len(rows) == 1 else _banded(rows)
    if "p_min" not in keys:
        unit["p_min"] = 0.0
    for key in ("p_min", "p_max"):
        if key not in unit:
            raise FleetError(f"{key} is {'empty' if key in keys else 'missing'}; give a number")
    if "heat_rate" in unit and "heat" not in unit:
        unit["heat"] = [0.0, unit.pop("heat_rate")]
    for key in ("cost", "heat", "fuel_use", "heat_rate"):
        if isinstance(unit.get(key), float):
            raise FleetError(
                f"one number under {key} could be per hour or per unit of energy; head it c1 or "
                "heat_rate if it is per unit of energy, or add an output column for points"
            )
    return unit


def _banded(rows: list[Record]) -> Record:
    """One unit from a row per fuel band."""
    if not all(a.get("p_max") == b.get("p_min", "") for a, b in pairwise(rows)):
        numbers = listed([str(row["row"]) for row in rows])
        raise FleetError(
            f"rows {numbers} have the same name; give each unit its own, or for the fuel bands of "
            f"one unit, start each p_min at the p_max before. {argument('drop_columns')} with the "
            "column of names numbers the units"
        )
    keys = ("fuel", "p_max", "cost", "valve")
    bands = [{key: row.pop(key) for key in keys if key in row} for row in rows]
    for row in rows[1:]:
        del row["p_min"]
    return {**_shared(rows), "p_max": bands[-1].get("p_max"), "fuels": bands}


def _measured(rows: list[Record], name: str, curve: str | None, wanted: bool) -> Record:
    points, kinds = [], set()
    for row in rows:
        for point in row.pop("levels", None) or [row]:
            given = [key for key in _MEASURED if isinstance(point.get(key), float)]
            if len(given) != 1 or "output" not in point:
                mend = "fill its empty cell, or delete the row"
                if len(given) > 1:
                    mend = f"{argument('drop_columns')} leaves a column out"
                raise FleetError(
                    f"the point in row {row['row']} needs an output and exactly one of "
                    f"{', '.join(_MEASURED)}; {mend}"
                )
            output, value = point.pop("output"), point.pop(given[0])
            points.append((output, value * output if given == ["heat_rate"] else value))
            kinds.add("cost" if given == ["cost"] else "heat")
    unit = {**_shared(rows), "name": name}
    no_load = kinds == {"heat"} and _has_constant(unit)
    if len(kinds) > 1 or unit.keys() & set(_MEASURED) - ({"cost"} if no_load else set()):
        raise FleetError("give a unit either points or coefficients, and either heat or cost")
    kind = kinds.pop()
    curve = curve or ("piecewise" if kind == "cost" else "quadratic")
    try:
        return unit | measured_curve(unit, points, kind, curve)
    except FleetError:
        if wanted:
            raise
    # It only holds its place, as among the rows of a table of losses.
    return {"name": name, "fuel": unit.get("fuel"), "p_min": 0.0, "p_max": 0.0, "heat": [0.0]}


def _shared(rows: list[Record]) -> Record:
    """What the rows of one unit say of the whole unit."""
    unit: Record = {}
    for row in rows:
        for key, value in row.items():
            if key != "status" and unit.setdefault(key, value) != value and key != "row":
                raise FleetError(
                    f"{key} is {shown(unit[key])}, but {shown(value)} in row {row['row']}, which "
                    "is the same unit"
                )
    return unit


def _finished(unit: Record) -> Record:
    if "ramp" in unit:
        ramp = unit.pop("ramp")
        unit = {"ramp_up": ramp, "ramp_down": ramp, **unit}
    if unit.get("fuel_price") is None and unit.get("heat") in ([0.0], [0.0, 0.0]):
        unit["fuel_price"] = 0.0  # it burns nothing
    if "must_run" in unit:
        unit["must_run"] = _flag(unit["must_run"], "must_run")
    if not unit.keys() & {"heat", "heat_points"}:
        if free := unit.get("fuel_price") == 0:  # as for wind among thermal units
            del unit["fuel_price"]
        if (free or unit.keys() & set(EXTRA_COSTS)) and not unit.keys() & set(COST_KEYS):
            unit["cost"] = [0.0]
    elif _has_constant(unit):
        unit["no_load_cost"] = unit.get("no_load_cost", 0.0) + unit.pop("cost")[0]
    for key in ("zones", "cost_points", "heat_points"):
        flat = unit.get(key)
        if flat and not isinstance(flat[0], list):
            if len(flat) % 2:
                raise FleetError(f"{key} needs pairs of numbers, such as 20-30; 50-60")
            unit[key] = [flat[i : i + 2] for i in range(0, len(flat), 2)]
    return unit


def _has_constant(unit: Record) -> bool:
    """Whether the cost is c0 alone, the one part of it that heat leaves room for."""
    return isinstance(unit.get("cost"), list) and len(unit["cost"]) == 1


def _copies(unit: Record) -> list[Record]:
    count = unit.pop("count", 1.0)
    if not (count.is_integer() and 0 <= count <= MAX_UNITS):
        raise FleetError(f"the count must be a whole number up to {MAX_UNITS:,}, not {count:g}")
    if count == 1:
        return [unit]
    return [{**unit, "name": f"{unit['name']}_{i}"} for i in range(1, int(count) + 1)]
