"""A fleet from wherever it is kept, with the changes that are asked for as it is read."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from symdispatch.base.errors import FleetError, InputError, LossBaseError, UnitError
from symdispatch.base.feedback import quietly
from symdispatch.base.words import argument
from symdispatch.fleet import Fleet, Losses, fleet_from_dict
from symdispatch.fleet.edits import EVERY_FUEL, Prices, repriced, without_units
from symdispatch.fleet.values import shown
from symdispatch.readers.fleets import loss_tables
from symdispatch.readers.fleets.cautions import note_cautions
from symdispatch.readers.fleets.matpower import matpower_document
from symdispatch.readers.fleets.plain.advice import HeadingError
from symdispatch.readers.fleets.plain.cost_order import ORDERS
from symdispatch.readers.fleets.plain.document import fleet_document
from symdispatch.readers.fleets.plain.headings import ColumnChoices
from symdispatch.readers.fleets.plain.measured_curves import CURVES
from symdispatch.readers.fleets.pypsa import is_pypsa, pypsa_document
from symdispatch.readers.fleets.rts_gmlc import is_rts_gmlc, rts_gmlc_document
from symdispatch.readers.fleets.sources import Document, entries, naming, open_fleet, open_losses
from symdispatch.readers.networks.cases import Case
from symdispatch.readers.networks.choice import choose_network
from symdispatch.readers.tables.measures import power_unit_named
from symdispatch.readers.tables.table import CellTable, Dialect


def read_fleet(
    source: Any,
    *,
    network: bool | None = None,
    fuel_prices: Prices | None = None,
    without: Sequence[str] = (),
    losses: Any = None,
    loss_base: float | None = None,
    power_unit: str | None = None,
    cost_order: str | None = None,
    curve: str | None = None,
    columns: Mapping[Any, str] | None = None,
    drop_others: bool = False,
    drop_columns: Sequence[str] = (),
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Fleet:
    """Read a fleet. docs/fleets.md describes the formats; every guess is logged as a warning.

    Parameters
    ----------
    source
        A benchmark's name, a path, a DataFrame, a PYPOWER case or a `Fleet`.
    network
        Whether to keep the source's line limits, or to put all units on one bus. By default a
        MATPOWER or PYPOWER case is one bus, and any other source keeps the network that it has.
    fuel_prices
        By the name of a unit, a fuel or "all": money per unit of fuel, or a factor such as "1.2x".
    without
        The names of units to leave out.
    losses, loss_base
        A file, sheet or DataFrame of B-coefficients; and their base power, if they are per unit.
    power_unit
        That of a source that names none; MW otherwise. It converts nothing.
    cost_order
        "constant-first" or "quadratic-first", for a table headed a, b, c.
    curve
        "linear", "quadratic", "cubic" or "piecewise", for measured points.
    columns
        The key of a table's column, by its heading or its position from 1, such as
        ``{"Ceiling": "p_max", 4: "c1"}``. A key may state a unit: "p_max (kW)", "p_min (share)".
    drop_others
        Leave out the columns that are not understood, where they would be an error.
    drop_columns
        The headings of columns to leave out.
    sheet
        The sheet of a workbook, or the matrix of a MATLAB script, that holds the fleet.
    decimal, encoding
        "point" or "comma", and a name such as "cp1251"; each is detected if left out.

    Returns
    -------
    Fleet
        With power in its `power_unit`, and costs and ramps per hour.

    Raises
    ------
    InputError
        If the source cannot be read; a `FleetError` if it describes no possible fleet.
    """
    for option, value, known in (("cost_order", cost_order, ORDERS), ("curve", curve, CURVES)):
        if value is not None and value not in known:
            raise InputError(f"{argument(option)} is {' or '.join(known)}, not {shown(value)}")
    if not isinstance(columns, Mapping | None):
        raise InputError(f"columns maps headings to keys, as {{'Size': 'p_max'}}: {shown(columns)}")
    dialect = Dialect(sheet, encoding, decimal)
    power_unit = power_unit and power_unit_named(power_unit)

    def read(choices: ColumnChoices) -> tuple[str, Fleet]:
        label, found = open_fleet(source, dialect)
        plain_only = cost_order or curve or choices.mapped or choices.dropped
        if not isinstance(found, CellTable):
            if plain_only or sheet:
                options = ", ".join(
                    map(argument, ("cost_order", "curve", "columns", "drop_columns"))
                )
                raise InputError(
                    f"{label}: {options} and {argument('sheet')} apply only to a table"
                )
            with naming(label):
                document = (
                    matpower_document(found, label, bool(network))
                    if isinstance(found, Case)
                    else found
                )
        elif is_rts_gmlc(found.header) and not plain_only:
            document = rts_gmlc_document(found)
        elif not (cost_order or curve or choices.mapped) and is_pypsa(
            found.header, dropped := [found.column(name) for name in choices.dropped]
        ):
            document = pypsa_document(found, dropped)
        else:
            document = fleet_document(
                found, power_unit, cost_order, curve, choices, _names(without)
            )
        if isinstance(source, str | os.PathLike):
            document = {"name": Path(source).stem, **document}
        with naming(label):
            wanted = bool(network) if isinstance(found, Case) else network
            ignored = choose_network(document, entries(document), wanted)
            ignored = ignored or (source.ignored_network if isinstance(source, Fleet) else None)
            fleet = _fleet(_in_power_unit(document, power_unit), fuel_prices or {})
            return label, replace(fleet, ignored_network=ignored) if ignored else fleet

    choices = ColumnChoices(columns or {}, _names(drop_columns), drop_others)
    try:
        label, fleet = read(choices)
    except HeadingError as error:
        raise FleetError(f"{error}{_next_obstacle(read, choices, error)}") from None
    if losses is not None:
        fleet = _with_losses(fleet, source, losses, loss_base, dialect)
    with naming(label):
        if loss_base is not None and losses is None:
            raise FleetError(f"{argument('loss_base')} goes with {argument('losses')}")
        fleet = without_units(fleet, _names(without)) if without else fleet
    note_cautions(fleet, label)
    return fleet


def _next_obstacle(
    read: Callable[[ColumnChoices], object], choices: ColumnChoices, error: HeadingError
) -> str:
    """Try the options that a message proposes, so that it can also say what else they need."""
    mapped = {**error.guessed, **choices.mapped}
    try:
        with quietly():
            read(ColumnChoices(mapped, choices.dropped, drop_others=True))
    except InputError as further:
        if not isinstance(further, HeadingError):
            return f"\nThen also: {str(further).removeprefix(error.label).lstrip(':, ')}"
    return ""


def _in_power_unit(document: Document, power_unit: str | None) -> Document:
    if isinstance(document.get("power_unit"), str):
        document["power_unit"] = power_unit_named(document["power_unit"])
    if power_unit and document.setdefault("power_unit", power_unit) != power_unit:
        raise FleetError(
            f"its power is in {document['power_unit']}; {argument('power_unit', power_unit)} is "
            "for a file that names no unit, and does not convert"
        )
    return document


def _names(names: Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _fleet(document: Document, prices: Prices) -> Fleet:
    units = [{"name": f"G{n}", **unit} for n, unit in enumerate(entries(document), 1)]
    if not units:
        return fleet_from_dict(document)
    rows = {str(unit["name"]): unit.pop("row") for unit in units if "row" in unit}
    try:
        units = repriced(units, prices) if prices else units
        _require_prices(units)
        return fleet_from_dict({**document, "units": units})
    except UnitError as error:
        row = rows.get(str(error.unit))
        raise FleetError(f"row {row}: {error}" if row else str(error)) from None


def _require_prices(units: list[Document]) -> None:
    burners = [unit for unit in units if unit.keys() & {"heat", "heat_points"}]
    if unpriced := [unit for unit in burners if unit.get("fuel_price") is None]:
        fuels = list(dict.fromkeys(str(unit.get("fuel") or EVERY_FUEL) for unit in unpriced))
        name, prices = unpriced[0]["name"], dict.fromkeys(fuels[:20], "PRICE")
        measure = unpriced[0].get("fuel_unit")
        per = f", where PRICE is per {measure}" if measure else ""
        raise UnitError(
            f"unit {shown(name)}: its fuel has no price; add a fuel_price, or give "
            f"{argument('fuel_prices', prices)}{per}",
            name,
        )


def _with_losses(fleet: Fleet, source: Any, losses: Any, base: Any, dialect: Dialect) -> Fleet:
    table = open_losses(losses, source, dialect)
    document = loss_tables.losses_document(table, fleet.unit_names, base)
    try:
        return replace(fleet, losses=Losses(**document))
    except FleetError as error:
        hint = f" ({argument('loss_base')} sets it)" if isinstance(error, LossBaseError) else ""
        raise FleetError(f"{table.label}: {error}{hint}") from None
