"""Bring the columns of a fleet table to one power unit, one fuel measure and the hour."""

from collections.abc import Sequence

from symdispatch.base.errors import FleetError
from symdispatch.base.feedback import note
from symdispatch.fleet.values import shown
from symdispatch.readers.fleets.plain.columns import FleetColumn, mend_unit
from symdispatch.readers.fleets.plain.dimensions import (
    CURVE_TERMS,
    POWER_KEYS,
    RAMP_KEYS,
    SHARE_KEYS as SHARE_KEYS,
    TIME_KEYS,
    fits,
)
from symdispatch.readers.tables.measures import FUEL_MEASURES, power_factor

_FUEL_KEYS = [key for key, (counted, _) in CURVE_TERMS.items() if counted == "fuel"]
_EMISSION_KEYS = [key for key, (counted, _) in CURVE_TERMS.items() if counted == "emission"]
# A price without a unit is taken to be per the measure that such fuel is traded in.
_TRADED = {"btu": "mmbtu", "kbtu": "mmbtu", "kj": "gj", "mj": "gj", "kcal": "gcal", "g": "kg"}
_SYMBOLS = "L Btu kBtu MBtu MMBtu kJ MJ GJ Mcal Gcal Wh kWh MWh GWh TWh"


def stated_power_unit(columns: Sequence[FleetColumn]) -> str | None:
    """The power unit in the heading of p_max, or else of another limit or a ramp."""
    units = {column.key: column.measure.power for column in columns}
    if units.get("p_max", "pu") != "pu":  # then p_min_pu is no unit for the whole table
        units = {key: unit for key, unit in units.items() if unit != "pu"}
    return next((units[key] for key in (*POWER_KEYS, *RAMP_KEYS) if units.get(key)), None)


def stated_currency(columns: Sequence[FleetColumn], figures: str) -> str | None:
    """That of the headings, or else of the signs among the figures."""
    found = list(dict.fromkeys(c.measure.money for c in columns if c.measure.money))
    found = found or [sign for sign in "$€£¥₹" if sign in figures]
    if len({{"USD": "$", "EUR": "€", "GBP": "£"}.get(money, money) for money in found}) > 1:
        raise FleetError(f"the table mixes the currencies {' and '.join(found)}; use one")
    return found[0] if found else None


def fuel_measure(columns: Sequence[FleetColumn]) -> str | None:
    """The measure that fuel is counted in: that of its price, or else the one it is traded in."""
    prices = [c.measure.fuel for c in columns if c.key == "fuel_price" and c.measure.fuel]
    used = [c.measure.fuel for c in columns if c.key in _FUEL_KEYS and c.measure.fuel]
    return next(iter(prices), None) or next((_TRADED.get(name, name) for name in used), None)


def fuel_symbol(fuel: str) -> str:
    """The usual spelling of one of `FUEL_MEASURES`."""
    return next((symbol for symbol in _SYMBOLS.split() if symbol.lower() == fuel), fuel)


def factors(
    columns: Sequence[FleetColumn], headings: Sequence[str], power_unit: str, label: str
) -> list[float]:
    """Work out what each column is to be multiplied by, and note each such factor.

    Parameters
    ----------
    columns, headings
        What each column means, and how it is headed.
    power_unit
        The fleet's.
    label
        What notes call the table.

    Returns
    -------
    list of float
        Factors to that power unit, the hour and `fuel_measure`.

    Raises
    ------
    FleetError
        If a heading's unit of measure does not fit its column.
    """
    fuel = fuel_measure(columns)
    if fuel and not any(c.key == "fuel_price" and c.measure.fuel for c in columns):
        note(f"{label}: fuel prices are taken to be per {fuel_symbol(fuel)}")
    masses = (c.measure.fuel for c in columns if c.key in _EMISSION_KEYS and c.measure.fuel)
    emitted = next(masses, None)
    found = []
    for column, heading in zip(columns, headings, strict=True):
        counted = emitted if column.key in _EMISSION_KEYS else fuel
        counted = counted if column.key in (*_EMISSION_KEYS, *_FUEL_KEYS) else None
        factor = _factor(column, power_unit, counted)
        if factor is None:
            priced = f" and fuel priced per {fuel_symbol(fuel)}" if fuel else ""
            raise FleetError(
                f"the unit of measure in {shown(heading)} does not fit {column.key}, with power in "
                f"{power_unit}{priced}; {mend_unit(column.key)}"
            )
        if factor != 1:
            note(f"{label}: {shown(heading)} is {_conversion(column, factor, power_unit, counted)}")
        if not column.measure.per_hour and heading != column.key:
            _note_hours(column, f"{label}: {shown(heading)}")
        found.append(factor)
    return found


def _note_hours(column: FleetColumn, subject: str) -> None:
    if column.key in TIME_KEYS:
        note(f"{subject} is taken to be in hours; for minutes, add (min) to it")
    elif column.key in RAMP_KEYS:
        note(f"{subject} is taken to be per hour; a unit such as (MW/min) in it says otherwise")


def _conversion(column: FleetColumn, factor: float, power_unit: str, counted: str | None) -> str:
    if column.key in TIME_KEYS:
        basis = "hours"
    elif column.key in RAMP_KEYS:
        basis = f"{'% of the rating' if column.measure.percent else power_unit} per hour"
    elif column.key in POWER_KEYS:
        basis = power_unit
    else:
        basis = f"{power_unit}, hours" + (f" and {fuel_symbol(counted)}" if counted else "")
    by = f"multiplied by {factor:.10g}" if factor > 1 else f"divided by {1 / factor:.10g}"
    return f"{by}, to be in {basis}"


def _factor(column: FleetColumn, power_unit: str, counted: str | None) -> float | None:
    """`counted` is the measure of fuel or of emission that the column is to be in."""
    key, unit = column.key, column.measure
    power = power_factor(unit.power or power_unit, power_unit)
    hourly = unit.per_hour or 1.0
    money = 0.01 if unit.cents else 1.0
    if power is None or not fits(key, unit, column.share):
        return None
    if unit.percent and key not in (*POWER_KEYS[1:-1], *RAMP_KEYS):  # as its cells may say
        return None
    if key in POWER_KEYS or key in RAMP_KEYS:
        return power * hourly
    if key in TIME_KEYS:
        return 1 / hourly
    if key in ("fuel_price", "start_cost"):
        return money / power
    if key not in CURVE_TERMS:
        return 1.0 if (power, hourly, money) == (1, 1, 1) else None
    degree = CURVE_TERMS[key][1] + column.share
    if unit.degree != degree and power != 1:
        return None
    factor = hourly * money / power**degree
    if unit.fuel and counted:
        (kind, size), (wanted, wanted_size) = FUEL_MEASURES[unit.fuel], FUEL_MEASURES[counted]
        return float(f"{factor * size / wanted_size:.14g}") if kind == wanted else None
    return float(f"{factor:.14g}")
