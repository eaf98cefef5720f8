"""What kind of quantity a series' name stands for, and the unit that the table states for it."""

import re
from enum import Enum, auto
from typing import NamedTuple

import pandas as pd

from symdispatch.readers.logs.sources import Source, parted
from symdispatch.readers.profiles import load_units
from symdispatch.readers.profiles.scan import TableScan
from symdispatch.readers.tables import cells
from symdispatch.readers.tables.measures import Power, measure, power_in

SET_LIMITS = ("p_min", "p_max")
BATTERY_LIMITS = ("p_charge", "p_discharge")
_RELATIVE = re.compile(r"(?i)%|^p\.?u\.?$|/.*(?:wp?|m\^?[2²])$")


class Quantity(Enum):
    """A limit is a power that is never an energy, and a switch is 0 or 1."""

    POWER = auto()
    LIMIT = auto()
    FUEL = auto()
    SWITCH = auto()
    CHARGE = auto()


class Flow(NamedTuple):
    """A fuel's unit. Times `per_hour` it is a flow per hour; without that it is an amount."""

    unit: str
    per_hour: float | None


def quantity_of(name: str) -> Quantity:
    """By the last word of a series' name."""
    text = f" {cells.spelled(name)}"
    if text.endswith(tuple(f" {cells.spelled(end)}" for end in (*SET_LIMITS, *BATTERY_LIMITS))):
        return Quantity.LIMIT
    ends = {"fuel": Quantity.FUEL, "available": Quantity.SWITCH, "soc": Quantity.CHARGE}
    return ends.get(text.rpartition(" ")[2], Quantity.POWER)


def is_relative(unit: str) -> bool:
    """Whether a unit gives a power only when multiplied by a size: %, pu, kW/kWp or W/m²."""
    return bool(_RELATIVE.search(unit))


def unit_text(scan: TableScan, source: Source, labels: pd.DataFrame) -> str:
    """The unit of any kind in a column of units, or at the end of the tag or the heading."""
    stated = [
        text for _, column in _unit_columns(source, labels).items() for text in column.unique()
    ]
    if len(stated := [text for text in stated if not cells.is_missing(text)]) > 1:
        raise scan.table.error(
            f"{source.title!r} has rows in {stated[0]!r} and in {stated[1]!r}; give it one unit"
        )
    headed = (parted(text)[1] for text in (source.tag or "", scan.table.header[source.column]))
    return next(filter(None, [*stated, *headed]), "")


def stated_power(
    scan: TableScan, source: Source, labels: pd.DataFrame, option: load_units.UnitOption
) -> Power | None:
    """The unit of power or energy in the series' rows or its heading, or else in the title."""
    table, text = scan.table, unit_text(scan, source, labels)
    if is_relative(text):
        return None
    if text and not power_in(f"({text})"):  # perhaps a remark, as in Load kW (north)
        name = parted(source.title)[0]
        return load_units.unit_in(name, table.label, option) if parted(name)[1] else None
    for own in (f"({text})" if text else "", source.tag or ""):
        if source.tag is not None and (unit := load_units.unit_in(own, table.label, option)):
            return unit
    headed = load_units.column_units(table, [source.column], None, option)[0]
    others = [at for at in range(labels.shape[1]) if source.tag is None or at != source.tagged]
    return headed or load_units.unit_elsewhere(table, labels.iloc[:, others], option)


def flow_in(text: str) -> Flow | None:
    """A unit of fuel such as L/h or kg."""
    parts = measure(text)
    if not parts or not parts.fuel or parts.power or parts.money:
        return None
    written = re.search(rf"(?i)\b{parts.fuel}\b", text)
    return Flow("L" if parts.fuel == "l" else written[0] if written else parts.fuel, parts.per_hour)


def _unit_columns(source: Source, labels: pd.DataFrame) -> pd.DataFrame:
    """A column headed Unit may as well hold the tags."""
    headed = [bool(load_units.UNITS.fullmatch(str(heading))) for heading in labels.columns]
    if source.tag is not None:
        headed[source.tagged] = False
    return labels.loc[:, headed]
