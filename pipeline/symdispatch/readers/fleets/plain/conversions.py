"""Bring the columns of a fleet table to one power unit, one fuel measure and the hour."""

from collections.abc import Sequence

from symdispatch.base.errors import FleetError
from symdispatch.base.feedback import note
from symdispatch.base.words import argument
from symdispatch.fleet.values import shown
from symdispatch.readers.fleets.plain.columns import FleetColumn
from symdispatch.readers.tables.measures import FUEL_MEASURES, power_factor

POWER_KEYS = ("p_max", "p_min", "p_initial", "output", "zones")
RAMP_KEYS = ("ramp", "ramp_up", "ramp_down")
SHARE_KEYS = ("p_min", *RAMP_KEYS)  # often given as fractions of p_max
_TIME_KEYS = ("min_up", "min_down", "start_time")
_MONEY_KEYS = ("c0", "c1", "c2", "c3", "cost", "vom")
_FUEL_KEYS = ("h0", "h1", "h2", "h3", "heat", "heat_rate", "fuel_use")
# The power of the output that each coefficient multiplies.
_DEGREES = {f"{letter}{power}": power for letter in "che" for power in range(4)}
_DEGREES |= {"vom": 1, "heat_rate": 1, "f": 1, "r": 1, "cost": 0, "heat": 0, "fuel_use": 0}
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
    found = []
    for column, heading in zip(columns, headings, strict=True):
        factor = _factor(column, power_unit, fuel)
        if factor is None:
            raise FleetError(
                f"the unit of measure in {shown(heading)} does not fit {column.key}, with power in "
                f"{power_unit}"
                + (f" and fuel priced per {fuel}" if fuel else "")
                + "; give it another key or unit, as in "
                + argument("columns", {"HEADING": f"{column.key} (UNIT)"})
            )
        if factor != 1:
            note(f"{label}: {shown(heading)} is {_conversion(column, factor, power_unit, fuel)}")
        if column.key in _TIME_KEYS and not column.measure.per_hour and heading != column.key:
            note(f"{label}: {shown(heading)} is taken to be in hours; for minutes, add (min) to it")
        found.append(factor)
    return found


def _conversion(column: FleetColumn, factor: float, power_unit: str, fuel: str | None) -> str:
    if column.key in _TIME_KEYS:
        basis = "hours"
    elif column.key in RAMP_KEYS:
        basis = f"{'% of the rating' if column.measure.percent else power_unit} per hour"
    elif column.key in POWER_KEYS:
        basis = power_unit
    else:
        basis = f"{power_unit}, hours" + (f" and {fuel}" if column.key in _FUEL_KEYS else "")
    by = f"multiplied by {factor:.10g}" if factor > 1 else f"divided by {1 / factor:.10g}"
    return f"{by}, to be in {basis}"


def _factor(column: FleetColumn, power_unit: str, fuel: str | None) -> float | None:
    key, unit = column.key, column.measure
    power = power_factor(unit.power or power_unit, power_unit)
    hourly = unit.per_hour or 1.0
    money = 0.01 if unit.cents else 1.0
    if power is None or (unit.percent and key not in (*POWER_KEYS[1:-1], *RAMP_KEYS)):
        return None
    if key in POWER_KEYS or key in RAMP_KEYS:
        timed = unit.per_hour and key in POWER_KEYS
        return None if unit.energy or unit.money or unit.fuel or timed else power * hourly
    if key in _TIME_KEYS:
        return None if unit.power or unit.money or unit.fuel else 1 / hourly
    if key in ("fuel_price", "start_cost"):
        return None if unit.power or unit.per_hour else money
    if key not in _DEGREES:
        return 1.0 if (power, hourly, money) == (1, 1, 1) else None
    # Papers often write $/MW for the square's coefficient too, which matters only in converting.
    degree = _DEGREES[key] + column.share
    if unit.power and unit.degree != degree and (power != 1 or not degree):
        return None
    factor = hourly * money / power**degree
    if key in _FUEL_KEYS and unit.fuel and fuel:
        (kind, size), (priced_kind, priced_size) = FUEL_MEASURES[unit.fuel], FUEL_MEASURES[fuel]
        return float(f"{factor * size / priced_size:.14g}") if kind == priced_kind else None
    return None if key in _MONEY_KEYS and unit.fuel else float(f"{factor:.14g}")
