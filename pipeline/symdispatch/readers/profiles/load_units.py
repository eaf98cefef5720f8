"""The unit of a profile's numbers, and what turns them into power in the unit that is wanted."""

import re
from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd

from symdispatch.base.errors import InputError
from symdispatch.base.feedback import note
from symdispatch.base.words import argument
from symdispatch.fleet.values import shown
from symdispatch.readers.profiles.spool import Blocks
from symdispatch.readers.profiles.steps import DAY, HOUR, usual_step
from symdispatch.readers.tables import measures
from symdispatch.readers.tables.cells import is_missing
from symdispatch.readers.tables.measures import MILLI, Power, power_alone, power_factor, power_in
from symdispatch.readers.tables.table import CellTable
from symdispatch.readers.tables.timestamps import SECOND

_INTERVAL_JITTER = 0.01  # of an interval; it is also the error that it puts into the power
UNITS = re.compile(r"(?i)(?:value.)?units?(?:.?of.?measure\w*)?|uom|einheit")
# In a title, a unit beside a number or a stroke is that of a figure or a price.
_BARE = re.compile(r"(?i)(?<![\w/])(?<![\d/] )[kmg]wh?\b(?![^\w\n]*\d| ?/)")
_METER_FACTOR = re.compile(
    r"(?i)(?<!price.)(?<!rate.)multipli(?:er|[ck]at[oe]u?r|cador)|meter constant"
    r"|scal\w+ factor|\b[cpv]t ratio|wandler(?:faktor|konstante)"
)
_RATING = re.compile(r"\d ?[kmg]?w", re.IGNORECASE)
# The argument that gives a series its unit, with some unit or with None, for a message.
UnitOption = Callable[[str | None], str]
FILE_UNIT: UnitOption = partial(argument, "file_unit")


def given_unit(text: str, option: UnitOption = FILE_UNIT) -> Power:
    """A unit as the user writes it, such as "10 kW"."""
    scale, name = re.findall(r"(?s)^\s*(\d*\.?\d+(?:e-?\d\d?)?)? ?(.*)", text)[0]
    unit = None if MILLI.search(name) else power_alone(name)
    if not unit or not 1e-12 <= float(scale or 1) <= 1e12:
        raise InputError(f"{option(None)} is kW, MW, kWh, '10 kW' and so on, not {shown(text)}")
    return unit._replace(scale=unit.scale * float(scale or 1))


def column_units(
    table: CellTable, columns: list[int], given: str | None, option: UnitOption = FILE_UNIT
) -> tuple[Power | None, dict[int, float]]:
    """The unit given, or of the first load column that has one; and each column's factor to it."""
    factors = dict.fromkeys(columns, 1.0)
    if given:
        return given_unit(given, option), factors
    stated = {c: own for c in columns if (own := unit_in(table.header[c], table.label, option))}
    unit = next(iter(stated.values()), None)
    _refuse_meter_factor(table, unit, option)
    for column, own in stated.items():
        if unit and own.energy != unit.energy:
            raise table.error(f"{table.headings(columns)} mix power and energy")
        if unit and own != unit:
            factors[column] = (power_factor(own.unit, unit.unit) or 1) * own.scale / unit.scale
            table.note(f"{table.headings([column])} is converted to {unit.unit}")
    return unit, factors


def unit_elsewhere(
    table: CellTable, labels: pd.DataFrame, option: UnitOption = FILE_UNIT
) -> Power | None:
    """The unit in the labels of the rows that are taken, or else in the title."""
    found = []
    for heading, column in labels.items():
        texts = [text for text in column.unique() if not is_missing(text)]
        stating = any(map(power_alone, texts)) or UNITS.fullmatch(str(heading))
        units = {
            unit_in(text, table.label, option) or power_alone(text)
            for text in texts
            if stating or not _RATING.search(text)
        }
        if len(units) > 1 and (stating or None not in units):
            raise table.error(
                f"{shown(heading)} holds several units; choose one with {argument('zone')}"
            )
        if texts and units == {None} and stating:
            table.note(f"{shown(texts[0])} in {shown(heading)} is no unit of power")
        found += [(not stating, unit) for unit in units if unit and len(units) == 1]
    if found:
        return min(found, key=lambda pair: pair[0])[1]
    if power_in(table.titles):
        unit_in(table.titles, table.label, option)
    bare = set(map(power_alone, _BARE.findall(table.titles)))
    return measures.power_in_title(table.titles) or (bare.pop() if len(bare) == 1 else None)


def note_unused(table: CellTable, columns: list[int], unit: Power | None, step: float) -> None:
    """Point out what seems to bear on the size of the loads, and was not applied."""
    label, headings = table.label, " ".join(table.header[column] for column in columns)
    if not unit and (bracket := re.search(r"[(\[\uff08][^\d\s()\[\]]{1,6}[)\]\uff09]$", headings)):
        note(
            f"{label}: {shown(bracket[0])} is no known unit of power; "
            f"{argument('file_unit')} names one"
        )
    elif not unit and step != HOUR and re.search(r"(?i)energ|usage", headings):
        fix = argument("file_unit", "kWh")
        note(f"{label}: the values are read as power; if they are kWh, give {fix}")


def energy_interval(rows: Blocks, present: Blocks, label: str) -> float | None:
    """The one length of the intervals, which a change of the clock or a hole does not alter.

    It is the step of the rows, unless only every so many of them have a value.
    """
    steps, row_steps = (np.diff(next(iter(blocks()))["time"]) for blocks in (present, rows))
    steps = steps[steps > 0]
    sparse = len(steps) > 1 and (usual_step(row_steps) or 0) < steps.min() == usual_step(steps)
    usual = None
    for block in (present if sparse else rows)():
        steps = np.diff(block["time"]) / SECOND
        if usual := usual or usual_step(steps):
            slack = max(_INTERVAL_JITTER * usual, HOUR if usual >= DAY else 0)  # a day of 23 h
            other = (steps > 0) & (np.abs(steps - usual) > slack)
            odd = other & (steps < usual)
            odd[3:] |= other[3:] & (steps[3:] == steps[2:-1]) & (steps[3:] == steps[1:-2])
            if odd.any():
                at = int(np.argmax(odd))
                raise InputError(
                    f"{label}, row {block['row'][at + 1]}: the values are energy per interval, but "
                    f"the intervals are of both {usual:g} s and {steps[at]:g} s; split the file "
                    "where they change, or if only the timestamps are uneven, give the one length "
                    f"with {argument('seconds')}"
                )
    return usual


def interval_of(
    rows: Blocks,
    present: Blocks,
    timed: bool,
    seconds: float | None,
    counted: float | None,
    label: str,
) -> float:
    """The seconds that each energy or amount is of: as given, timed, or `counted` by a column."""
    interval = seconds or (energy_interval(rows, present, label) if timed else counted)
    if not interval:
        raise InputError(
            f"{label}: the values are amounts per interval, and no timestamps give its length; "
            f"give it in seconds with {argument('seconds')}"
        )
    return interval


def conversion(
    unit: str, target: str | None, label: str, what: str = "the loads"
) -> tuple[str, float]:
    """The unit that the loads end in, and how many of it make one `unit`."""
    if not target or unit == target:
        return unit, 1.0
    wanted = power_alone(target)
    if not (factor := wanted and power_factor(unit, wanted.unit)):
        note(f"{label}: {unit} cannot be converted to {target}; the numbers stay as they are")
        return unit, 1.0
    note(f"{label}: {what} are converted from {unit} to {target}")
    return target, factor


def unit_name(unit: Power) -> str:
    """Such as kW or kWh, without its scale."""
    return f"{unit.unit}h" if unit.energy else unit.unit


def _refuse_meter_factor(table: CellTable, unit: Power | None, option: UnitOption) -> None:
    """Exports differ in whether the meter's multiplier has been applied, so the user must say."""
    stated = []
    for row, under in pairwise([*table.title_rows, []]):
        for column, cell in enumerate(row):
            if named := _METER_FACTOR.search(cell):
                beside = " ".join([cell[named.end() :], *row[column + 1 :]])
                stated += [beside] if re.match(r"\W*\d", beside) else under[column : column + 1]
    for column in (c for c, heading in enumerate(table.header) if _METER_FACTOR.search(heading)):
        stated += [row[column] for row in table.sample]
    for text in stated:
        if (factor := re.match(r"\W*(\d[\d.,/:]*)", text)) and not re.fullmatch(
            r"1([.,]0*|[:/]1)?", factor[1]
        ):
            name = unit_name(unit) if unit else "kWh"
            size = factor[1] if factor[1].isdecimal() else "FACTOR"
            raise table.error(
                f"states a meter multiplier of {factor[1]}; give "
                f"{option(f'{size} {name}')} to apply it, or "
                f"{option(name)} if the values include it"
            )


def unit_in(text: str, label: str, option: UnitOption) -> Power | None:
    """A multiplier is refused, as it may as well be a rating, or have been applied already."""
    if measures.has_multiplier(text):
        raise InputError(
            f"{label}: {shown(text)} has a multiplier; say what one of its numbers stands for, as "
            f"in {option('10 kW')}"
        )
    if milli := MILLI.search(text):
        raise InputError(
            f"{label}: {milli[0]} is milliwatts, but is often written for megawatts; give "
            f"{option('0.001 ' + milli[0][1:])} or "
            f"{option('M' + milli[0][1:])}"
        )
    return power_in(text)
