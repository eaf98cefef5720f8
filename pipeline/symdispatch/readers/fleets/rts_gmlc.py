"""The `gen.csv` of RTS-GMLC: heat rates in Btu/kWh at fractions of each unit's size."""

import re
from typing import Any

from symdispatch.base.errors import FleetError
from symdispatch.base.feedback import note
from symdispatch.fleet.fleet import MAX_UNITS
from symdispatch.readers.fleets.plain.columns import FLAGS
from symdispatch.readers.fleets.plain.remarks import refuse_errors
from symdispatch.readers.tables.cells import is_missing, squashed
from symdispatch.readers.tables.table import CellTable, Row

_FIGURES = ("PMin MW", "PMax MW", "Fuel Price $/MMBTU", "Output_pct_0", "HR_avg_0")
_USED = re.compile(r"genuid|fuel$|fuelprice|pm..mw|outputpct|hr(?:avg|incr)|vom|ramprate|mustrun")
# Their output follows the weather or a store, which the file does not hold.
_NOT_THERMAL = ("hydro", "solar", "wind", "storage", "synccond")


def is_rts_gmlc(header: Row) -> bool:
    """Whether these are the headings of RTS-GMLC."""
    return {"genuid", "hravg0"} <= set(map(squashed, header))


def rts_gmlc_document(table: CellTable) -> dict[str, Any]:
    """The thermal units of the table, as a document for `fleet_from_dict`.

    Raises
    ------
    InputError
        If a column is missing, or a figure is no number.
    """
    at = {squashed(heading): column for column, heading in enumerate(table.header)}
    if missing := [name for name in (*_FIGURES, "Fuel") if squashed(name) not in at]:
        raise FleetError(f"{table.label}: an RTS-GMLC table needs the column {missing[0]!r}")
    rows = [(n, row) for n, row in table.records(MAX_UNITS) if row[at["fuel"]]]
    refuse_errors(table, rows, [column for key, column in at.items() if _USED.match(key)])
    thermal = [(n, row) for n, row in rows if squashed(row[at["fuel"]]) not in _NOT_THERMAL]
    table.settle_decimal(row[at[squashed(name)]] for _, row in rows for name in _FIGURES)
    table.note(
        f"its {len(thermal)} thermal units are read, all running on one bus; "
        f"{len(rows) - len(thermal)} hydro, solar, wind, storage and condenser units, start-up "
        "costs and minimum times are left out"
    )
    return {"power_unit": "MW", "units": [_unit(table, at, *record) for record in thermal]}


def _unit(table: CellTable, at: dict[str, int], number: int, row: Row) -> dict[str, Any]:
    def has(name: str) -> bool:
        return squashed(name) in at and not is_missing(row[at[squashed(name)]])

    def figure(name: str) -> float:
        return table.number(number, at[squashed(name)], row[at[squashed(name)]])

    p_min, p_max, price, fraction, average = map(figure, _FIGURES)
    # The first heat rate is an average and the rest are incremental. Btu/kWh is MMBtu per GWh.
    points = [[fraction * p_max, fraction * p_max * average / 1000]]
    while has(f"Output_pct_{len(points)}") and has(f"HR_incr_{len(points)}"):
        output, rate = figure(f"Output_pct_{len(points)}") * p_max, figure(f"HR_incr_{len(points)}")
        points.append([output, points[-1][1] + (output - points[-1][0]) * rate / 1000])
    if len(points) > 1 and points[-1][1] == points[0][1]:
        note(
            f"{table.label}, row {number}: the incremental heat rates are 0, so output above the "
            "first point burns no more fuel"
        )
    name = str(row[at["genuid"]])
    unit: dict[str, Any] = {"row": number, "name": name, "p_min": p_min, "p_max": p_max}
    unit |= {"fuel": row[at["fuel"]], "fuel_price": price, "heat_points": points}
    unit["fuel_unit"] = "MMBtu"
    if has("Must Run"):
        unit["must_run"] = FLAGS.get(flag := row[at["mustrun"]].lower(), flag)
    if has("VOM"):
        unit["vom"] = figure("VOM")
    if has("Ramp Rate MW/Min"):
        unit["ramp_up"] = unit["ramp_down"] = 60 * figure("Ramp Rate MW/Min")
    return unit
