"""Which columns of a profile tell the time."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.base.words import argument
from symdispatch.readers.profiles.steps import usual_step
from symdispatch.readers.profiles.time_parts import TimeColumns, unmarked
from symdispatch.readers.tables import cells, timestamps
from symdispatch.readers.tables.table import CellTable
from symdispatch.readers.tables.timestamps import DAY, HOUR, SECOND, is_time, parse_times

Found = dict[int, list[str]]  # the timestamps in each column that has them
Parts = dict[str, int]  # the column of each key of _HEADINGS
SUBJECTS = (
    "zone|name|region|area|country|site|meter|node|feeder|bus|entity|sensor|device|series|tag"
    "|channel|field|building|customer|station|table"
)
_HEADINGS = {
    "year": "year yr yyyy jahr annee ano anno",
    "month": "month mo mon mm monat mois mes mese",
    "day": "day dy dd tag jour dia giorno",
    "hour": "hour hours hr h hh he hourending hourend hrend hourbeginning hourofday hourofyear "
    "deliveryhour oprhr stunde stunden heure heures hora horas ora th timeh timehr timehours",
    "minute": "minute minutes minuten minuto minutos min mins tmin timemin",
    "second": "second seconds sekunde sekunden segundos sec s ts times timesec elapseds",
    "milli": "ms tms millis milliseconds",
    "period": "period interval settlementperiod tradingperiod deliveryinterval tp sp slot "
    "halfhour quarterhour block timeblock timeslot isp",
    "time": "time date datetime timestamp stamp snapshot epoch unixtime datum zeit uhrzeit fecha "
    "utc t",
    "count": "step timestep timepoint index idx no nr n row sample unnamed0 week weekday dayofweek",
}
_PARTS = {name: part for part, names in _HEADINGS.items() for name in names.split()}
_LENGTHS = {"hour": HOUR, "minute": 60 * SECOND, "second": SECOND, "milli": SECOND // 1000}
# Numbers that stand for a moment: their range, their length in microseconds, and that of 1970.
_COUNTS = [(6e8 * n, 4e9 * n, SECOND / n, 0) for n in (1, 1e3, 1e6, 1e9)] + [(2e4, 8e4, DAY, 25569)]
_PER_DAY = (24, 48, 96, 144, 288, 1440)
_STAMP = re.compile(r"(?!\d*[.,]\d*$)(?:(?:19|20)\d\d(?:\D{0,3}\d){4}.*|1\d{9,18})")
_COUNTER_ROUNDING = 0.05  # of a step: minutes counted in hours are written 0.017, 0.033, 0.05
_MOSTLY = 0.6  # of the steps: a counter may start again, as for each day or zone


def time_columns(table: CellTable, not_these: Sequence[int], seconds: float | None) -> TimeColumns:
    """The time columns, judged by the table's first rows. `seconds` is a period's length.

    If no heading or timestamp shows one, a first column that looks like times is taken as such.
    """
    parts = list(map(_part, table.header))
    times = _by_parts(table, parts, not_these, seconds)
    first = [row[0] for row in table.sample[:300] if row[0]]
    if not times.used and len(parts) > 1 and not parts[0] and _are_stamps(first):
        times = _by_parts(table, ["time", *parts[1:]], not_these, seconds)
    elif not times.used and len(parts) > 2 and not parts[0] and _counts_series(table, first):
        times = _by_parts(table, ["count", *parts[1:]], not_these, seconds)
    return times


def _by_parts(
    table: CellTable, headed: list[str | None], not_these: Sequence[int], seconds: float | None
) -> TimeColumns:
    rows = table.sample
    times, stamps = TimeColumns(), {}
    parts: Parts = {}
    for column, part in enumerate(headed):
        filled = [row[column] for row in rows[:300] if not cells.is_missing(row[column])]
        if column in not_these or not filled:
            continue
        found = [cell for cell in filled if is_time(cell) or (part == "time" and _is_compact(cell))]
        if 2 * len(found) >= len(filled):
            stamps[column] = found
        elif part and 2 * sum(cells.is_number(unmarked(c)) for c in filled) >= len(filled):
            parts.setdefault(part, column)
        elif not part or _are_tags(table.header[column], filled):
            continue
        times.others.add(column)
    _find_date(times, table, stamps, parts)
    if not times.clocked:
        _find_clock(times, table, stamps, parts, seconds)
    if times.dated and times.clocked and _ends_at_midnight(times, table):
        times.midnight_last = True
        table.note("00:00 comes last in each day, and is read as 24:00")
    rising = {p: c for p, c in parts.items() if _is_counter(table, c, p in _LENGTHS)}
    if not times.timed and rising:
        part = next((part for part in reversed(_LENGTHS) if part in rising), next(iter(rising)))
        times.counter, times.counter_length = rising[part], _LENGTHS.get(part, SECOND)
        step = usual_step(np.diff(_sampled(table, times.counter)))
        times.seconds = step * _LENGTHS[part] / SECOND if step and part in _LENGTHS else None
    # N and S may be zones as well as a count and seconds.
    short = {column for column in times.others if 0 < len(table.header[column]) < 3}
    times.others -= short - {*times.used, *stamps, *rising.values()}
    if not times.used:
        times.unknown = min(times.others, default=None)
    return times


def _are_tags(heading: str, texts: list[str]) -> bool:
    """Whether a column headed Tag names series, and not the days of a German week."""
    weekdays = sum(text[:2].lower() in ("mo", "di", "mi", "do", "fr", "sa", "so") for text in texts)
    return cells.spelled(heading) == "tag" and weekdays < 0.9 * len(texts)


def _are_stamps(texts: list[str]) -> bool:
    """Whether cells have the digits of a timestamp, or are texts with digits that never repeat."""
    if any(map(cells.is_number, texts)) or len(set(texts)) < len(texts):
        return sum(bool(_STAMP.fullmatch(text)) for text in texts) > _MOSTLY * len(texts)
    return len(texts) > 1 and all(re.search(r"\d", text) for text in texts)


def _counts_series(table: CellTable, texts: list[str]) -> bool:
    """Whether a first column counts the steps of a few series, and not days or zones."""
    counts = Counter(texts)
    if re.search(SUBJECTS, table.header[0].lower()) or not 2 < len(counts) <= len(texts) / 2:
        return False
    return cells.is_counting([*counts]) and max(counts.values()) < min(len(counts), _PER_DAY[0])


def is_time_heading(heading: str) -> bool:
    """Whether a heading names a time, a part of one or a count."""
    return _part(heading) is not None


def _part(heading: str) -> str | None:
    words = cells.words(heading)
    if part := _PARTS.get("".join(words)):
        return part
    if {"date", "time", "timestamp", "datetime", "elapsed"}.isdisjoint(words):
        return None
    unit = _PARTS.get(words[-1])  # as in Elapsed time (s), but not in Time (5 min)
    return unit if unit in _LENGTHS and not any(map(str.isdigit, words)) else "time"


def _ends_at_midnight(times: TimeColumns, table: CellTable) -> bool:
    """Meters that label an interval by its end may give midnight the date of the day it ends."""
    stamps = replace(times).read(table, list(zip(*table.sample, strict=False)))
    date, clock = stamps.date[stamps.valid], stamps.clock[stamps.valid]
    within = (np.diff(date) == 0) & (np.diff(clock) != 0)
    before, after = clock[:-1][within], clock[1:][within]
    return bool(before.all() and (after == 0).any() and (before[after == 0] >= 23 * HOUR).all())


def periods_per_day(highest: float) -> int | None:
    """The periods in a day that counts to `highest`. When the clocks go back, it has more."""
    return next((n for n in _PER_DAY if n <= highest <= n + n // 24), None)


def _is_counter(table: CellTable, column: int, elapsed: bool) -> bool:
    """A counter rises in even steps, as a load does not. An elapsed time need only never fall."""
    steps = np.diff(_sampled(table, column))
    if not (usual := usual_step(steps)):
        return not len(steps)
    sure = elapsed and (column == 0 or len(table.header[column]) > 3)
    rising = steps > 0 if sure else np.isclose(steps, usual, _COUNTER_ROUNDING)
    return bool(rising[steps != 0].mean() > _MOSTLY)


def _is_compact(cell: str) -> bool:
    return bool(re.fullmatch(r"(?:19|20)\d\d[01]\d[0-3]\d(?:\d\d){0,3}", cell))


def _sampled(table: CellTable, column: int) -> Array:
    values = table.numbers([unmarked(row[column]) for row in table.sample])
    known = values[np.abs(values) < 1e19]
    return known if len(known) else np.zeros(1)


def _start(table: CellTable, columns: list[int]) -> int:
    ends = {"end", "ending", "to", "until", "bis", "ende", "fin"}
    return min(columns, key=lambda column: not ends.isdisjoint(cells.words(table.header[column])))


def _has_date(cell: str) -> bool:
    form = timestamps.form_of(cell)
    return form is not None and "year" in form.re.groupindex


def _follows_calendar(table: CellTable, parts: Parts) -> bool:
    """Whether month, day and hour name each moment once, as weekdays and typical days do not."""
    columns = [parts[part] for part in ("month", "day", "hour", "minute") if part in parts]
    moments = [tuple(row[column] for column in columns) for row in table.sample]
    month, day, hour = (_sampled(table, column) for column in columns[:3])
    if len(set(moments)) < len(moments) - 1 or day.min() < 1 or max(day.max(), hour.max()) > 31:
        return False
    ends = day[:-1][np.diff(day) < 0]
    whole_months = len(set(month)) == 1 or (len(ends) > 0 and ends.min() >= 28)
    return bool(whole_months and month.min() >= 1 and month.max() <= 12)


def _find_date(times: TimeColumns, table: CellTable, stamps: Found, parts: Parts) -> None:
    dates = {column: len(set(found)) for column, found in stamps.items() if _has_date(found[0])}
    if dates:
        # Of a start and an end, the start; not a column that holds the day the file was made.
        varied = [c for c, distinct in dates.items() if distinct >= 0.8 * max(dates.values())]
        column = _start(table, varied)
        times.texts, times.dated = [column], True
        times.clocked = bool(parse_times(stamps[column]).clock.any())
        times.dotted = bool(re.search(r"\d\. ?\d+\. ?\d", stamps[column][0]))
    elif parts.keys() >= {"year", "month", "day"}:
        times.calendar, times.dated = [parts[part] for part in ("year", "month", "day")], True
    elif parts.keys() >= {"month", "day", "hour"} and _follows_calendar(table, parts):
        times.calendar, times.dated = [parts["month"], parts["day"]], True
    elif part := next((part for part in ("time", "second", "milli") if part in parts), None):
        values = _sampled(table, parts[part])
        for low, high, length, zero in {"second": _COUNTS[:1], "milli": _COUNTS[1:2]}.get(
            part, _COUNTS
        ):
            if low < values.min() and values.max() < high:
                times.counts.append((parts.pop(part), length, zero))
                times.epoch = times.dated = True
                times.clocked = length != DAY or bool((values % 1).any())
                since = "days since 1900" if length == DAY else "time since 1970"
                table.note(f"{table.headings([times.counts[0][0]])} is read as {since}")


def _find_clock(
    times: TimeColumns, table: CellTable, stamps: Found, parts: Parts, seconds: float | None
) -> None:
    clocks = [column for column, found in stamps.items() if not _has_date(found[0])]
    if clocks:
        times.texts, times.clocked = [*times.texts, _start(table, clocks)], True
    if clocks or not times.dated:
        return
    hour = parts.get("hour", parts.get("time"))
    halves = hour is not None and table.header[hour].lower() == "hh"
    if hour is not None and halves and _sampled(table, hour).max() > 25:
        parts["period"], hour = hour, None
    if hour is not None and not _read_hours(times, table, hour, parts):
        return
    if "period" in parts and "minute" not in parts and times.hhmm is None:
        values = _sampled(table, parts["period"])
        zero = min(1.0, float(values.min()))
        highest = float(values.max()) + 1 - zero
        if seconds or hour is not None:
            length = seconds * SECOND if seconds else HOUR / highest
        elif per_day := periods_per_day(highest):
            length = DAY / per_day
        else:
            settlement = "settlement" in cells.words(table.header[parts["period"]])
            least = max(highest, 48) if settlement else highest
            length = DAY / next((n for n in _PER_DAY if n >= least), least)
            table.note(f"a period is taken as {length / SECOND:g} s; {argument('seconds')} sets it")
        times.counts.append((parts["period"], length, zero))
    times.clocked = hour is not None or "period" in parts


def _read_hours(times: TimeColumns, table: CellTable, column: int, parts: Parts) -> bool:
    """Take a column of numbers as the time of day. False if they cannot be one."""
    values = _sampled(table, column)
    fractions = np.round(values % 1, 6)
    if np.quantile(values, 0.9) > 25:
        counts_on = "hour" in parts and usual_step(np.diff(values)) == 1  # as through a year
        if counts_on or (values % 100 >= 60).any():
            return False
        times.hhmm = column
    elif values.max() <= 1 and fractions.any() and "hour" not in parts:
        times.counts.append((column, DAY, 0.0))
        table.note(f"{table.headings([column])} is read as a fraction of the day")
    elif values.max() > 1 and fractions.max() < 0.6 and 0.3 in fractions:
        times.hhmm, times.hhmm_scale = column, 100
        table.note(f"in {table.headings([column])}, 1.30 is read as 01:30")
    else:
        ending = "period" in parts and values.min() >= 1
        times.counts.append((column, HOUR, float(ending)))
        finer = [part for part in ("minute", "second") if part in parts]
        times.counts += [(parts[part], _LENGTHS[part], 0.0) for part in finer]
    return True
