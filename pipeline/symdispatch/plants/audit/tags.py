"""Reads a log for a fleet, and proposes names for the tags that match none."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import pandas as pd

from symdispatch.base.errors import InputError
from symdispatch.base.feedback import note, quietly
from symdispatch.base.words import argument
from symdispatch.fleet import Fleet
from symdispatch.fleet.values import shown
from symdispatch.readers.logs.choice import Wanted, choose
from symdispatch.readers.logs.plant import equipment_columns
from symdispatch.readers.logs.read import read_log
from symdispatch.readers.logs.sources import called, in_columns, parted
from symdispatch.readers.logs.units import Quantity, flow_in, quantity_of
from symdispatch.readers.profiles.load_units import conversion
from symdispatch.readers.profiles.scan import Options, open_readings
from symdispatch.readers.tables.cells import spelled
from symdispatch.readers.tables.measures import power_alone
from symdispatch.readers.tables.table import quoted

SITE = ("load", "renewable", "curtailed", "battery", "soc", "grid")

# A tag is proposed only if all its words, after those that name the equipment, are known.
_POWER = {"p", "w", "kw", "mw", "kwh", "mwh", "power", "active", "real", "output", "out", "value"}
_FUEL = {"fuel", "ff", "flow", "lph", "gph"}
_OF_FUEL = {"rate", "total", "counter", "used", "consumption", "l", "h", "kg", "gal", "value"}
_AVAILABLE = {"available", "avail", "availability", "ready", "healthy"}
_STORE = {"battery", "batt", "bat", "bess", "ess"}
_SITE_WORDS = {
    "soc": {"soc"},
    "battery": _STORE,
    "renewable": {"renewable", "solar", "pv", "wind"},
    "load": {"load", "demand"},
}
_SET_WORDS = {"g", "gen", "genset", "generator", "dg", "u", "unit", "eng", "engine", "set"}
_SET_WORDS |= {"diesel", "gt", "turbine"}


def series_names(fleet: Fleet) -> list[str]:
    """All that an audit reads."""
    units = fleet.unit_names
    if taken := [name for name in units if name in SITE]:
        raise InputError(f"a log has its own series {quoted(taken)}; give that set another name")
    return [*units, *(f"{name} fuel" for name in units), *SITE, *equipment_columns(units)]


def read_for(
    fleet: Fleet, source: Any, columns: Mapping[Any, str] | None, reading: dict[str, Any]
) -> pd.DataFrame:
    """The series that an audit uses, with every set's output among them.

    Raises
    ------
    InputError
        If the log cannot be read, or lacks a set. The message then proposes tags.
    """
    names, mapped = series_names(fleet), Wanted.of(columns, None).mapped
    if unknown := [name for name in mapped.values() if name not in names]:
        raise InputError(
            f"{argument('columns')}: {shown(unknown[0])} is no series of this plant; give a set "
            f'({quoted(fleet.unit_names, 32)}), "NAME fuel", "NAME available", or one of '
            f"{', '.join(SITE)}"
        )
    if not (mapped or reading) and _is_read(source, fleet):
        if unused := [str(name) for name in source if name not in names]:
            note(f"the log's {quoted(unused, 30)} are not used")
        log = _converted(source[[name for name in source if name in names]], source.attrs, fleet)
    else:
        source = _with_units(source, powers=not isinstance(reading.get("file_unit"), str))
        ratings = {unit.name: unit.p_max for unit in fleet.units}
        given: dict[str, Any] = {"ratings": ratings} | reading
        try:
            log = read_log(source, mapped, names=names, power_unit=fleet.power_unit, **given)
        except InputError:
            if not hasattr(source, "read"):  # a stream cannot be gone through again
                _refuse_unmatched(fleet, *_headings(fleet, source, mapped, reading))
            raise
        unused = log.attrs["unused"]
    _refuse_unmatched(fleet, list(log), unused)
    if tags := proposed(fleet, list(log), unused):
        note(f"if these tags are what they seem, add {argument('columns', tags)}")
    return log


def _is_read(source: Any, fleet: Fleet) -> bool:
    """Whether `read_log` has made this table, in the fleet's names."""
    return (
        isinstance(source, pd.DataFrame)
        and "units" in source.attrs
        and set(fleet.unit_names) <= set(source)
    )


def _converted(log: pd.DataFrame, attrs: Mapping[Any, Any], fleet: Fleet) -> pd.DataFrame:
    """In the fleet's unit. A power that was added after the reading has the unit of the others."""
    if (unit := attrs.get("power_unit")) in (None, fleet.power_unit):
        return log
    _, size = conversion(unit, fleet.power_unit, "the log", "powers")
    units = {name: unit for name in log if quantity_of(name) in (Quantity.POWER, Quantity.LIMIT)}
    units |= attrs["units"]
    return log.assign(**{name: log[name] * size for name in log if units.get(name) == unit})


def _with_units(source: Any, powers: bool) -> Any:
    """A table that `read_log` has made gets its units back in its headings, to be read again."""
    if not (isinstance(source, pd.DataFrame) and "power_unit" in source.attrs):
        return source
    units = source.attrs.get("units", {}).items()
    stated = {name: unit for name, unit in units if unit and (powers or not power_alone(unit))}
    return source.rename(columns={name: f"{name} ({unit})" for name, unit in stated.items()})


def _headings(
    fleet: Fleet, source: Any, mapped: dict[Any, str], reading: dict[str, Any]
) -> tuple[list[str], list[str]]:
    """Of a log that was refused: the names that it has, and its other series."""
    names = series_names(fleet)
    options = Options(**{f.name: reading[f.name] for f in fields(Options) if f.name in reading})
    with quietly(), open_readings(source, options) as table:
        try:
            with choose(table, Wanted({}, []), options) as (_, chosen, _):
                series = [one for _, one in chosen]
        except InputError:  # the fault may lie in a series that the audit does not need
            series = in_columns(table, range(len(table.header)))
            if not proposed(fleet, [], [one.title for one in series]):
                return names, []
    found = {key: called(series, str(key)) for key in (*names, *mapped)}
    taken = {one for matches in found.values() for one in matches}
    present = [name for name in names if found[name] or name in mapped.values()]
    return present, [one.title for one in series if one not in taken]


def _refuse_unmatched(fleet: Fleet, present: list[str], unused: list[str]) -> None:
    missing = [name for name in fleet.unit_names if name not in present]
    if not missing:
        return
    tags, text = proposed(fleet, present, unused), f"the log has no output of {quoted(missing, 32)}"
    if others := [title for title in unused if title not in tags]:
        text += f". It {'also has' if tags else 'has'} {quoted(others, 60)}"
    if unmatched := [name for name in missing if name not in tags.values()]:
        text += (
            f". Name the heading or tag of {quoted(unmatched, 32)}, as in "
            f"{argument('columns', {'HEADING': unmatched[0]})}; a set that is not logged must be "
            "left out of the fleet"
        )
    if tags:
        text += f". Check that these are what they seem, and add:\n{argument('columns', tags)}"
    raise InputError(text) from None


def proposed(fleet: Fleet, present: list[str], titles: list[str]) -> dict[str, str]:
    """A name for each title that alone seems to be a series which is not `present`."""
    rivals = defaultdict(list)
    for title in titles:
        if (name := _guess(fleet, title)) and name not in present:
            rivals[name].append(title)
    return {found[0]: name for name, found in rivals.items() if len(found) == 1}


def _words(text: str) -> list[str]:
    parts = re.findall(r"\d+|[^\W\d_]+", spelled(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)))
    return [part.lstrip("0") or "0" for part in parts]


def _guess(fleet: Fleet, title: str) -> str | None:
    text, unit = parted(title)
    words = _words(text)
    if found := _set_in(fleet, words):
        name, rest = found
        if flow_in(unit) or _FUEL & rest:
            return f"{name} fuel" if rest <= _FUEL | _OF_FUEL and unit != "%" else None
        if _AVAILABLE & rest:
            return f"{name} available" if rest <= _AVAILABLE else None
        return name if rest <= _POWER and (not unit or power_alone(unit)) else None
    for name, known in _SITE_WORDS.items():
        if places := [at for at, word in enumerate(words) if word in known]:
            is_power = not unit or power_alone(unit)
            fits = set(words[places[-1] + 1 :]) <= _POWER and (name == "soc" or is_power)
            return name if fits else None
    return None


def _set_in(fleet: Fleet, words: list[str]) -> tuple[str, set[str]] | None:
    """The set that some words name, or else whose number they give, and the words after it."""
    named = {name: _words(name) for name in fleet.unit_names}
    for name, own in sorted(named.items(), key=lambda item: -len(item[1])):
        for at in range(len(words)):
            if own and words[at : at + len(own)] == own and not own[0].isdigit():
                return name, set(words[at + len(own) :])
    numbered = {own[-1]: name for name, own in named.items() if own and own[-1].isdigit()}
    if len(numbered) == len(named):
        for at in range(1, len(words)):
            if words[at - 1] in _SET_WORDS and words[at] in numbered:
                return numbered[words[at]], set(words[at + 1 :])
    return None
