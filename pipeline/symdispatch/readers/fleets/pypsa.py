"""The `generators.csv` of a PyPSA network: limits and ramps as shares of `p_nom`."""

from collections.abc import Collection
from typing import Any

from symdispatch.base.errors import FleetError
from symdispatch.fleet.fleet import MAX_UNITS
from symdispatch.readers.fleets.plain.columns import FLAGS, FleetColumn, column_of
from symdispatch.readers.fleets.plain.remarks import without_remarks
from symdispatch.readers.tables import cells
from symdispatch.readers.tables.table import CellTable, Row, listed

# PyPSA's own defaults, which it leaves out of the file.
_FIGURES = {"p_nom": 0.0, "p_min_pu": 0.0, "p_max_pu": 1.0, "sign": 1.0}
_COSTS = ("stand_by_cost", "marginal_cost", "marginal_cost_quadratic")
_RAMPS = {"ramp_limit_up": "ramp_up", "ramp_limit_down": "ramp_down"}
_STARTS = {"start_up_cost": "start_cost", "min_up_time": "min_up", "min_down_time": "min_down"}
_COMMITTED = ("stand_by_cost", *_STARTS)  # PyPSA counts these only where `committable` is True
_NUMERIC = (*_FIGURES, *_COSTS, *_RAMPS, *_STARTS, "p_nom_opt", "p_init")
_FLAGS = ("active", "committable", "must_run", "p_nom_extendable")
_EXPANSION = ("p_nom_min", "p_nom_max", "p_nom_mod", "p_nom_set")  # none limits the output
_OWN = ("bus", "carrier", "efficiency", *_NUMERIC, *_FLAGS, *_EXPANSION)
# Plain tables have these too.
_COMMON = ("p_nom", "marginal_cost", "efficiency", "must_run", "p_init", *_STARTS)
_NOTES = {
    "inactive": "left out as not active",
    "solved": "extendable, and taken at p_nom_opt",
    "extendable": "extendable, but held at p_nom",
    "uncommitted": "not used where committable is False",
    "empty": "empty, so at PyPSA's default",
}


def is_pypsa(header: Row, dropped: Collection[int] = ()) -> bool:
    """Whether these are PyPSA's headings, with none that only a plain table would give a part."""
    header = _attributes(header, dropped)
    sized = {"p_nom", "p_nom_opt"} & set(header)
    if not sized or any(header.count(name) > 1 for name in _OWN):
        return False
    others = (column_of(heading) for heading in header[1:] if heading not in _OWN)
    plain = any(column and column.key not in ("name", "number") for column in others)
    plain = plain or "max_hours" in header  # storage units, whose limits have other defaults
    own = set(header) & set(_OWN) - set(_COMMON)
    return bool(own and set(header) & set(_COSTS[1:])) and not plain


def pypsa_document(table: CellTable, dropped: Collection[int] = ()) -> dict[str, Any]:
    """The active generators, as a document for `fleet_from_dict`, without the `dropped` columns.

    `marginal_cost` is per unit of output, so `efficiency` does not enter it.

    Raises
    ------
    InputError
        If a cell does not hold what its column needs.
    """
    header = _attributes(table.header, dropped)
    at = {name: i for i, name in enumerate(header) if name in (*_NUMERIC, *_FLAGS, "carrier")}
    if named := "name" in header or (header[0] not in _OWN and 0 not in dropped):
        at["name"] = header.index("name") if "name" in header else 0
    columns = {i: FleetColumn("c1" if name in _NUMERIC else "status") for name, i in at.items()}
    rows = without_remarks(table, table.records(MAX_UNITS), columns)
    table.settle_decimal(row[i] for _, row in rows for name, i in at.items() if name in _NUMERIC)
    read = [_values(table, at, number, row) for number, row in rows]
    solved = any(figures.get("p_nom_opt") for figures, _ in read)  # it is 0 until then
    units: list[dict[str, Any]] = []
    noted: dict[str, list[str]] = {reason: [] for reason in _NOTES}
    for position, ((number, row), (figures, flags)) in enumerate(zip(rows, read, strict=True), 1):
        name = str(row[at["name"]] if named else "") or f"G{position}"
        if not flags.get("active", True):
            noted["inactive"].append(name)
            continue
        extendable = flags.get("p_nom_extendable", False)
        if solved and "p_nom_opt" in figures and (extendable or "p_nom" not in at):
            figures["p_nom"] = figures["p_nom_opt"]
            noted["solved"] += [name] if extendable else []
        elif extendable:
            noted["extendable"].append(name)
        committable = flags.get("committable", "committable" not in at)
        if not committable:
            noted["uncommitted"] += [f"{k} of {name}" for k in _COMMITTED if figures.pop(k, 0)]
        blank = (k for k in (*_FIGURES, *_COSTS) if k in at and cells.is_missing(row[at[k]]))
        noted["empty"] += [f"{key} in row {number}" for key in blank]
        fuel = row[at["carrier"]] if "carrier" in at else ""
        unit = {"row": number, "name": name, **_unit(figures)}
        unit["fuel"] = None if cells.is_missing(fuel) else fuel
        unit["must_run"] = flags.get("must_run") or (not committable and unit["p_min"] > 0)
        units.append(unit)
    table.note("; ".join(_remarks(table, at, units, noted)))
    return {"units": units}


def _values(
    table: CellTable, at: dict[str, int], number: int, row: Row
) -> tuple[dict[str, float], dict[str, bool]]:
    given = {name: row[i] for name, i in at.items() if not cells.is_missing(row[i])}
    flags = {key: given[key].lower() for key in _FLAGS if key in given}
    figures = _FIGURES | {k: table.number(number, at[k], given[k]) for k in _NUMERIC if k in given}
    if not FLAGS.keys() >= set(flags.values()) or not figures["sign"]:
        raise FleetError(
            f"{table.label}, row {number}: {', '.join(_FLAGS)} are True or False, and sign is not 0"
        )
    return figures, {key: FLAGS[cell] for key, cell in flags.items()}


def _remarks(
    table: CellTable, at: dict[str, int], units: list[dict[str, Any]], noted: dict[str, list[str]]
) -> list[str]:
    remarks = [
        f"its {len(units)} PyPSA generators are read as on one bus, with the limits of this file "
        "and of no time series"
    ]
    if any(unit.keys() & {"min_up", "min_down", *_RAMPS.values()} for unit in units):
        remarks.append("a snapshot is taken to be an hour")
    if "committable" not in at and (at.keys() & set(_COMMITTED) or "p_min_pu" in at):
        remarks.append("it has no column committable, so all are taken to be, unlike in PyPSA")
    remarks += [f"{_NOTES[reason]}: {listed(names)}" for reason, names in noted.items() if names]
    if unused := [i for i in range(len(table.header)) if i not in at.values()]:
        remarks.append(f"not used: {table.headings(unused)}")
    return remarks


def _attributes(header: Row, dropped: Collection[int]) -> Row:
    return ["" if i in dropped else name.lower().replace(" ", "_") for i, name in enumerate(header)]


def _unit(figures: dict[str, float]) -> dict[str, Any]:
    """The bus gets `sign` times PyPSA's dispatch."""
    sign = figures["sign"]
    size = sign * figures["p_nom"]
    limits = [size * figures["p_min_pu"], size * figures["p_max_pu"]]
    p_min, p_max = limits if sign > 0 else reversed(limits)
    cost = [figures.get(name, 0.0) / sign**power for power, name in enumerate(_COSTS)]
    ramps = zip(_RAMPS, list(_RAMPS.values())[:: 1 if sign > 0 else -1], strict=True)
    limited = {key: abs(size) * figures[name] for name, key in ramps if name in figures}
    limited |= {key: figures[name] for name, key in _STARTS.items() if figures.get(name)}
    if "p_init" in figures:
        limited["p_initial"] = sign * figures["p_init"]
    return {"p_min": p_min, "p_max": p_max, "cost": cost if cost[2] else cost[:2], **limited}
