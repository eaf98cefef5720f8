"""Tell a price of fuel from a cost of output, and points from one figure per unit."""

import re

from symdispatch.base.errors import FleetError
from symdispatch.base.feedback import quietly
from symdispatch.readers.fleets.plain import guesses
from symdispatch.readers.fleets.plain.columns import (
    COST_COLUMNS,
    FUEL_COLUMNS,
    GREEK,
    LATIN,
    FleetColumn,
    column_of,
    level_in,
)
from symdispatch.readers.fleets.plain.conversions import factors
from symdispatch.readers.fleets.plain.fuel_rates import MAX_HEAT_RATE
from symdispatch.readers.fleets.plain.sorted_columns import SortedColumns
from symdispatch.readers.tables import cells
from symdispatch.readers.tables.measures import Measure

_FUEL_PRICE = re.compile(r"(?i)fuel.?price|preis")
_WHOLE_SLOPE = re.compile(r"(?i)marginal|srmc|grenz")


def settle_fuel(found: SortedColumns) -> None:
    """Settle the columns of fuel use and of prices, each of which depends on the others."""
    _settle_single_level(found)
    _settle_single_figures(found)
    _settle_prices_per_energy(found)
    _settle_cost_beside_fuel(found)
    for i, column in found.unmapped():
        if column.key == "output" and not found.at("cost", *FUEL_COLUMNS):
            found.question(i)
        elif column.key == "fuel_price" and not found.at(*FUEL_COLUMNS):
            _settle_price_alone(found, i, column)


def _settle_single_level(found: SortedColumns) -> None:
    """One rate at one load level is no curve, but the user may take it for every level."""
    levels = [i for i, column in found.columns.items() if column.level is not None]
    if len(levels) != 1 or any(level_in(found.table.header[i])[0] for i in found.questions):
        return
    column = found.columns[i := levels[0]]
    if column.key not in ("heat_rate", "efficiency"):
        return
    if i in found.mapped:
        found.columns[i] = column._replace(level=None)
        found.readings[i] = f"{found.table.header[i]!r} is taken to hold at every output"
    else:
        cause = f"one load level gives no curve; the key {column.key} takes it for every output"
        found.question(i, cause)


def _settle_single_figures(found: SortedColumns) -> None:
    idles = (found.at("h0") or "h0" in _guessed(found)) and not found.at("output", "h1")
    for i, column in found.unmapped():
        single = column.key in ("cost", "heat", "fuel_use") and column.level is None
        figures = found.cells[i] and all(map(cells.is_number, found.cells[i]))
        if single and figures and not found.at("output"):
            bare = cells.squashed(cells.unbracketed(found.table.header[i])) in ("cost", "costs")
            cause = "per hour, or per unit of energy?"
            if column.measure.per_hour:
                cause = "per hour, but at which output?"
            found.question(i, cause, "c1" if bare else None)
        elif idles and (column.key, column.level) == ("heat_rate", None):
            average = re.search(r"(?i)av(?:era)?g|net|sf|specific", found.table.header[i])
            cause = "beside fuel at no load, it is h1 if it is the incremental rate"
            found.question(i, cause, None if average else "h1")


def _settle_prices_per_energy(found: SortedColumns) -> None:
    burns = found.at(*FUEL_COLUMNS)
    for i, (key, unit, *_) in list(found.columns.items()):
        heading = found.table.header[i]
        priced = key == "c1" and _FUEL_PRICE.search(heading) and i not in found.mapped
        if unit.energy and (key == "fuel_price" or (priced and burns)):
            fuel = f"{unit.power}h".lower()
            price = Measure(money=unit.money, cents=unit.cents, fuel=fuel, form="money/fuel")
            found.columns[i] = FleetColumn("fuel_price", price)
            found.readings[i] = f"{heading!r} is read as per {unit.power}h of fuel"
        elif priced and not burns and found.questions:
            cause = "a price of fuel needs a fuel use or an efficiency; it is c1 if it is of output"
            awaited = not _guessed(found).isdisjoint(FUEL_COLUMNS)
            found.question(i, cause, "fuel_price" if awaited else None, conflict="fuel_price")
        elif priced and not burns:
            found.readings[i] = (
                f"it gives no fuel use or efficiency, so {heading!r} is read as per {unit.power}h "
                "of output"
            )


def _settle_cost_beside_fuel(found: SortedColumns) -> None:
    burns, slopes = found.at(*FUEL_COLUMNS), found.at("c1")
    if not (burns and slopes):
        return
    filled = len(found.cells[burns[0]]) + len(found.cells[slopes[-1]])
    if filled <= max(map(len, found.cells.values())):
        return  # each row may have only one of the two
    if slopes[0] in found.mapped:
        fuel = found.at(*FUEL_COLUMNS, "fuel_price")
        found.leave_out([i for i in fuel if i not in found.mapped], "displaced")
        return
    cause = (
        f"it and {found.table.headings(burns)} both give the cost: it is c1 if it includes the "
        "fuel, vom if it does not, and fuel_price if it is per unit of fuel"
    )
    whole = _WHOLE_SLOPE.search(found.table.header[slopes[0]]) and not found.at("fuel_price", "vom")
    key = "c1" if whole else "vom" if _is_below_fuel(found, slopes[0]) else None
    found.question(slopes[0], cause, key, conflict="c1")


def _is_below_fuel(found: SortedColumns, slope: int) -> bool:
    """Whether a cost per unit of energy is too small to include heat rate times price."""
    at = [slope, *found.at("heat_rate"), *found.at("fuel_price")]
    columns = [found.columns[i] for i in at]
    if [column.key for column in columns] != ["c1", "heat_rate", "fuel_price"]:
        return False
    try:
        with quietly():
            scales = factors(columns, [""] * 3, "MW", "")
    except FleetError:
        return False
    cost, rate, price = (guesses.size(found.cells[i]) * s for i, s in zip(at, scales, strict=True))
    if rate > MAX_HEAT_RATE and not columns[1].measure.form:
        rate /= 1e3
    return cost < rate * price / 2


def _settle_price_alone(found: SortedColumns, i: int, column: FleetColumn) -> None:
    """A price in a table that gives no fuel use, unless a, b and c are that."""
    heading = found.table.header[i]
    if found.at(*LATIN, *GREEK) and column_of(heading):
        return
    if column.measure.fuel and found.at(*COST_COLUMNS):
        if found.at("c1", "cost", "cost_points", "fuels", *LATIN, *GREEK) or not found.questions:
            found.leave_out([i], "unused")
            found.readings[i] = f"its costs are read as money, which {heading!r} cannot change"
    elif not column.measure.fuel and _guessed(found).isdisjoint(FUEL_COLUMNS):
        only_cost = not (found.questions or _FUEL_PRICE.search(heading))
        cause = "a price, with no fuel use to multiply; it is c1 if it is per unit of energy"
        found.question(i, cause, "c1" if only_cost else None)


def _guessed(found: SortedColumns) -> set[str | None]:
    return {guesses.key_for(found.table.header[i]) for i in found.questions}
