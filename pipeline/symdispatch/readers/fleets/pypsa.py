"""The `generators.csv` of a PyPSA network: limits and ramps as shares of `p_nom`."""

from typing import Any

from symdispatch.base.errors import FleetError
from symdispatch.base.feedback import note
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
_NUMERIC = (*_FIGURES, *_COSTS, *_RAMPS, *_STARTS)
_FLAGS = ("active", "committable", "must_run", "p_nom_extendable")
_OWN = ("bus", "carrier", "efficiency", *_NUMERIC, *_FLAGS)


def is_pypsa(header: Row) -> bool:
    """Whether these are PyPSA's headings, with none that only a plain table would give a part."""
    header = _attributes(header)
    if "p_nom" not in header or any(header.count(name) > 1 for name in _OWN):
        return False
    others = (column_of(heading) for heading in header[1:] if heading not in _OWN)
    plain = any(column and column.key not in ("name", "number") for column in others)
    plain = plain or "max_hours" in header  # storage units, whose limits have other defaults
    own = set(header) & set(_OWN) - {"p_nom", "marginal_cost", "efficiency", "must_run", *_STARTS}
    return "marginal_cost" in header and bool(own) and not plain


def pypsa_document(table: CellTable) -> dict[str, Any]:
    """The active generators, as a document for `fleet_from_dict`.

    `marginal_cost` is per unit of output, so `efficiency` does not enter it.

    Raises
    ------
    InputError
        If a cell does not hold what its column needs.
    """
    header = _attributes(table.header)
    at = {name: i for i, name in enumerate(header) if name in (*_NUMERIC, *_FLAGS, "carrier")}
    if named := "name" in header or header[0] not in _OWN:
        at["name"] = header.index("name") if "name" in header else 0
    columns = {i: FleetColumn("c1" if name in _NUMERIC else "status") for name, i in at.items()}
    rows = without_remarks(table, table.records(MAX_UNITS), columns)
    table.settle_decimal(row[i] for _, row in rows for name, i in at.items() if name in _NUMERIC)
    units: list[dict[str, Any]] = []
    inactive: list[str] = []
    extendable = []
    for number, row in rows:
        given = {name: row[i] for name, i in at.items() if not cells.is_missing(row[i])}
        name = str(row[at["name"]] if named else "") or f"G{len(units) + len(inactive) + 1}"
        flags = {key: FLAGS.get(given[key].lower()) for key in _FLAGS if key in given}
        figures = _FIGURES | {
            k: table.number(number, at[k], given[k]) for k in _NUMERIC if k in given
        }
        if None in flags.values() or not figures["sign"]:
            raise FleetError(
                f"{table.label}, row {number}: {', '.join(_FLAGS)} are True or False, and sign is "
                "not 0"
            )
        if not flags.get("active", True):
            inactive.append(name)
            continue
        extendable += [name] if flags.get("p_nom_extendable") else []
        unit = {"row": number, "name": name, "fuel": given.get("carrier"), **_unit(figures)}
        always_on = flags.get("committable") is False and unit["p_min"] > 0
        units.append({**unit, "must_run": bool(flags.get("must_run")) or always_on})
    empty = [
        f"{name} in row {number}"
        for number, row in rows
        for name in (*_FIGURES, *_COSTS)
        if name in at and cells.is_missing(row[at[name]])
    ]
    unused = [i for i in range(len(table.header)) if i not in at.values()]
    timed = any(unit.keys() & {"min_up", "min_down"} for unit in units)
    note(
        f"{table.label}: its {len(units)} PyPSA generators are read as on one bus, with the limits "
        "of this file and of no time series"
        + ("; a snapshot is taken to be an hour" if timed else "")
        + (f"; left out as not active: {listed(inactive)}" if inactive else "")
        + (f"; extendable, but held at p_nom: {listed(extendable)}" if extendable else "")
        + (f"; empty, so at PyPSA's default: {listed(empty)}" if empty else "")
        + (f"; not used: {table.headings(unused)}" if unused else "")
    )
    return {"units": units}


def _attributes(header: Row) -> Row:
    return [heading.lower().replace(" ", "_") for heading in header]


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
    return {"p_min": p_min, "p_max": p_max, "cost": cost if cost[2] else cost[:2], **limited}
