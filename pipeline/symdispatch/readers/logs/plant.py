"""A load, and at its times the renewable output and what the plant's equipment can do."""

from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any

import pandas as pd

from symdispatch.base.feedback import without_repeats
from symdispatch.base.words import argument
from symdispatch.fleet.values import shown
from symdispatch.readers.logs import alignment, sources
from symdispatch.readers.logs.choice import Chosen, named, only
from symdispatch.readers.logs.renewables import Part, Renewables, note_unused, plain_renewables
from symdispatch.readers.logs.series import Request, SeriesReader, is_negative, placed, turned
from symdispatch.readers.logs.sources import Source
from symdispatch.readers.logs.units import BATTERY_LIMITS, SET_LIMITS, Quantity
from symdispatch.readers.profiles.load_units import unit_name
from symdispatch.readers.profiles.quantities import is_plain_load
from symdispatch.readers.profiles.read import Load, LoadColumns, check_names, choose_load, load_in
from symdispatch.readers.profiles.scan import (
    Names,
    Options,
    TableScan,
    as_list,
    layout_of,
    open_readings,
    scanned,
)
from symdispatch.readers.profiles.zones import chosen_labels
from symdispatch.readers.tables.measures import MILLI, Power, has_multiplier, power_in
from symdispatch.readers.tables.table import quoted
from symdispatch.readers.tables.timestamps import SECOND


def equipment_columns(units: Sequence[str]) -> list[str]:
    """The names of the columns that say what some sets and a battery can do."""
    return [
        *(f"{unit} {key}" for unit in units for key in ("available", *SET_LIMITS)),
        *BATTERY_LIMITS,
    ]


def read_beside_load(
    source: Any, column: Names, renewables: Renewables, equipment: list[str], options: Options
) -> pd.DataFrame:
    """`load`, `renewable`, and those of the columns in `equipment` that the table has."""
    with without_repeats(), ExitStack() as stack:
        with open_readings(source, options) as table:
            headed = sources.in_columns(table, range(len(table.header)))
            loads = list(dict.fromkeys(map(table.column, as_list(column))))
            at = {name: table.find(name) for name in renewables.names}
            chosen = [("renewable", headed[c]) for c in dict.fromkeys(at.values()) if c is not None]
            if renewables.automatic:
                chosen = plain_renewables([one for one in headed if one.column not in loads])
            chosen += named(table, headed, equipment, chosen)
            beside = [source.column for _, source in chosen]
            layout = layout_of(table, options, [*loads, *beside])
            others = sources.value_columns(table, layout, beside)
            if {*loads} & {*beside} or (beside and not loads and not others):
                raise table.error(
                    f"has no load beside {table.headings(beside)}; name another column with "
                    f"{argument('column')}"
                )
            columns = choose_load(table, layout, loads, options, *beside)
            unused = [headed[c] for c in others if c not in columns.factors]
            scan = stack.enter_context(scanned(table, layout, [*columns.factors, *beside], options))
        tags = [str(name) for name, found in at.items() if found is None]
        tagged = _tagged(scan, columns, tags, renewables.automatic and not chosen, equipment)
        chosen += tagged
        known = ["load", *(name for name, _ in chosen), *(source.title for _, source in chosen)]
        check_names(table, "counters", as_list(options.counters), known)
        load = load_in(scan, columns, _load_labels(scan, tagged, options), options)
        unused += _unused_tags(scan, columns, load, tagged, options)
        note_unused(table, chosen, unused, renewables)
        return _frame(scan, load, columns, chosen, renewables, options)


def _tagged(
    scan: TableScan, columns: LoadColumns, tags: list[str], automatic: bool, equipment: list[str]
) -> Chosen:
    """The series beside the load in a table with a row per reading."""
    table, column = scan.table, next(iter(columns.factors))
    varied = [at for at, count in enumerate(scan.labels.nunique()) if count > 1]
    found = [one for at in varied for one in sources.in_rows(scan, at, [column])]
    chosen = plain_renewables(found) if automatic else []
    for tag in tags:
        if not (matches := sources.called(found, tag)):
            known = f"its columns are {table.headings(range(len(table.header)))}"
            if found:
                known += f", and its rows have {quoted((one.title for one in found), 30)}"
            raise table.error(f"has no column {shown(tag)}; {known}")
        chosen.append(("renewable", only(table, matches, tag)))
    return list(dict.fromkeys(chosen)) + named(table, found, equipment, chosen)


def _load_labels(scan: TableScan, tagged: Chosen, options: Options) -> pd.DataFrame:
    """The labels that are left for the load; of several, the one that plainly says so."""
    labels, table = scan.labels, scan.table
    if not tagged:
        return labels
    for _, source in tagged:
        labels = labels[labels.iloc[:, source.tagged] != source.tag]
    at = tagged[0][1].tagged
    if labels.empty or any(sources.called([one for _, one in tagged], z) for z in options.zones):
        titles = quoted(source.title for _, source in tagged)
        raise table.error(f"has no load beside {titles}; name other rows with {argument('zone')}")
    if at in chosen_labels(labels, options.zones, table.label)[1]:
        return labels
    tags = list(labels.iloc[:, at].unique())
    plain = tags if len(tags) == 1 else list(filter(is_plain_load, tags))
    if len(plain) != 1:
        return labels
    table.note(f"the load is {shown(plain[0])}; {argument('zone')} names another")
    return labels[labels.iloc[:, at] == plain[0]]


def _unused_tags(
    scan: TableScan, columns: LoadColumns, load: Load, tagged: Chosen, options: Options
) -> list[Source]:
    """The other tags in the column that holds the series, or that chose the load."""
    asked_in = chosen_labels(scan.labels, options.zones, scan.table.label)[1]
    used = {source for _, source in tagged}
    return [
        source
        for at in sorted({source.tagged for source in used} or asked_in)
        for source in sources.in_rows(scan, at, list(columns.factors)[:1])
        if source not in used and source.tag not in set(load.labels.iloc[:, at])
    ]


def _frame(
    scan: TableScan,
    load: Load,
    columns: LoadColumns,
    chosen: Chosen,
    renewables: Renewables,
    options: Options,
) -> pd.DataFrame:
    table, profile = scan.table, load.profile
    frame = profile.series().to_frame()
    loads = frame["load"].to_numpy()
    if is_negative(loads, 0):
        fix = argument("load_scale", turned(options.load_scale or 1))
        raise table.error(f"the load is negative; if the meter counts it so, give {fix}")
    step = int(profile.timing.usual * SECOND)
    if profile.timed:
        rows = alignment.Clock.of(frame.index.asi8, step)
    else:
        rows = alignment.Clock(frame.index.to_numpy() * step, step, even=True)
    target, found, parts = options.power_unit or profile.power_unit, {}, []
    for name, source in chosen:
        reading = SeriesReader(scan, _request(name, source, renewables), options)
        unit = _unit(reading, load, columns, renewables) if reading.is_power else None
        series = reading.as_power(unit, target) if reading.is_power else reading.as_other()
        target = target or series.unit
        changes = alignment.clock_changes([] if profile.timing.utc else [rows, series.clock])
        series.clock = alignment.unfolded(series.clock, changes)
        values = placed(table, series, alignment.unfolded(rows, changes))
        del series
        if name == "renewable":
            parts.append(Part(source.title, unit, values))
        else:
            found[name] = values
    found = {"load": loads, "renewable": renewables.total(table, parts, loads), **found}
    whole = pd.DataFrame(found, frame.index, copy=False)
    whole.attrs.update(frame.attrs)
    return whole


def _request(name: str, source: Source, renewables: Renewables) -> Request:
    if name == "renewable":
        return Request(name, source, partial(argument, "renewable_unit"), renewables.unit)
    return Request(
        name, source, lambda unit: f"numbers in plain kW or MW under {shown(source.title)}"
    )


def _unit(
    reading: SeriesReader, load: Load, columns: LoadColumns, renewables: Renewables
) -> Power | None:
    """The series' own unit. It has the load's if it states none, or the same as the load does."""
    table, options, request = reading.scan.table, reading.options, reading.request
    own = _as_written(f"{request.source.title} ({reading.unit_text})")
    of_load = _as_written(table.header[next(iter(columns.factors))])
    if options.file_unit and load.unit and not request.unit and any(own) and own == of_load:
        return reading.inherited(load.unit)
    if unit := reading.power():
        if unit.energy and reading.quantity is Quantity.LIMIT:
            raise table.error(f"{reading.title} is an energy; give the limit as a power")
        if not load.unit and options.power_unit not in (None, unit.unit):
            table.note(
                f"the load states no unit and is taken as {options.power_unit}, "
                f"though {reading.title} "
                f"is in {unit_name(unit)}; {argument('file_unit')} gives the load's"
            )
        return unit
    if reading.unit_text and reading.quantity is Quantity.LIMIT:
        raise table.error(f"{reading.title} is in no unit of power; give the limit in kW or MW")
    sized = request.name == "renewable" and abs(renewables.scale) != 1
    if not load.unit or (sized and not options.file_unit):
        if load.unit and load.unit != Power(options.power_unit or load.unit.unit):
            table.note(
                f"{reading.title} states no unit; times its scale, it is taken as "
                f"{options.power_unit or load.unit.unit}; {request.option(None)} gives another"
            )
        return None
    unit = reading.inherited(load.unit)
    table.note(
        f"{reading.title} states no unit of power, and is taken as {unit_name(unit)} like the load"
    )
    return unit


def _as_written(text: str) -> tuple[Power | None, bool, bool]:
    return power_in(text), has_multiplier(text), bool(MILLI.search(text))
