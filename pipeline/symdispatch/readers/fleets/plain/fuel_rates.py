"""Heat rates from what tables give in their place: efficiencies, and figures without a unit."""

from typing import Any

from symdispatch.base.errors import FleetError
from symdispatch.base.feedback import note
from symdispatch.base.words import argument
from symdispatch.readers.fleets.plain.columns import FleetColumn
from symdispatch.readers.fleets.plain.conversions import fuel_measure, fuel_symbol
from symdispatch.readers.fleets.plain.unit_rows import Record
from symdispatch.readers.tables.measures import Measure

MAX_HEAT_RATE = 3000  # in MMBtu or GJ per MWh
_OF_ENERGY = Measure("MW", True, 1, fuel="mwh", form="fuel/energy")


def without_efficiencies(
    columns: dict[int, FleetColumn], rows: list[dict[int, Any]]
) -> dict[int, FleetColumn]:
    """Turn each efficiency in `rows` into its inverse, a heat rate, and give the columns' new keys.

    Raises
    ------
    FleetError
        If another column gives the same cost, or an efficiency is impossible.
    """
    at = {column.key: i for i, column in columns.items()}
    found = {i: column for i, column in columns.items() if column.key == "efficiency"}
    if found and at.keys() & {"c1", "cost", "h1", "heat", "heat_rate", "fuel_use"}:
        raise FleetError(
            "the efficiency and another column both give the cost; a cost on top of the fuel has "
            f"the key vom, and {argument('drop_columns')} leaves out one that says the same again"
        )
    for i, column in found.items():
        for row in (row for row in rows if row[i] is not None):
            stopped = "output" in at and row[at["output"]] == 0
            row[i] = 0.0 if stopped else _inverse(row[i], column.measure)
        rate = column.measure._replace(form="fuel/energy") if column.measure.fuel else _OF_ENERGY
        columns = columns | {i: FleetColumn("heat_rate", rate, column.level)}
    return columns


def _inverse(efficiency: float, unit: Measure) -> float:
    if unit.fuel:  # such as kWh/L
        if efficiency <= 0:
            raise FleetError(f"the energy from a unit of fuel is above 0, not {efficiency:g}")
        return 1 / efficiency
    if not 0.01 <= efficiency <= 100:
        raise FleetError(f"an efficiency is a fraction or a percentage, not {efficiency:g}")
    return (100 if efficiency > 1 else 1) / efficiency


def scale_bare_heat_rates(
    label: str, columns: list[FleetColumn], records: list[Record], power_unit: str
) -> None:
    """No engine burns thousands of MMBtu or GJ for one MWh: such heat rates are per kWh.

    Raises
    ------
    FleetError
        If fuel is priced by another measure, so that the rates' own must be known.
    """
    bare = any(column[:2] == ("heat_rate", Measure()) for column in columns)
    points = [p for r in records for p in (r, *r.get("levels", ())) if p.get("heat_rate")]
    least = min(point["heat_rate"] for point in points) if bare and points else 0
    if least <= MAX_HEAT_RATE or power_unit not in ("kW", "MW"):
        return
    if (fuel := fuel_measure(columns)) and fuel not in ("mmbtu", "mbtu", "gj"):
        raise FleetError(
            f"fuel is priced per {fuel_symbol(fuel)}, and the heat rates have no unit; put it in "
            "their heading, as in (Btu/kWh) or (kJ/kWh)"
        )
    note(
        f"{label}: the heat rates are read as Btu/kWh with prices per MMBtu, or as kJ/kWh "
        "with prices per GJ; a unit in the heading settles it"
    )
    for point in points:
        point["heat_rate"] /= 1e3 if power_unit == "MW" else 1e6
