"""From a profile's readings to one load at each moment, in time order."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from symdispatch.base.arrays import Array
from symdispatch.base.errors import InputError
from symdispatch.base.feedback import note
from symdispatch.base.words import argument
from symdispatch.readers.profiles.load_columns import is_sum_of_rest
from symdispatch.readers.profiles.spool import BLOCK_ROWS, Blocks, Records, overlapping
from symdispatch.readers.profiles.steps import JITTER, clocks_may_change, is_double_hour, usual_step
from symdispatch.readers.profiles.time_parts import TimeColumns
from symdispatch.readers.tables.timestamps import DAY, HOUR, SECOND, Integers, midnights

# Sorting, and adding up zones, happen in memory.
MAX_ROWS_TO_ARRANGE = 20_000_000
DATE_ORDERS = ("day-first", "month-first")
# `time` is in microseconds since 1970; without timestamps, it counts the readings from 0.
MOMENT = np.dtype([("row", "i4"), ("zone", "i4"), ("time", "i8"), ("load", "f8")])
_FIRST_DAY = 946_684_800 * 10**6  # 2000-01-01


def is_day_first(readings: Blocks, times: TimeColumns, order: str | None, label: str) -> bool:
    """Whether 01/02/2024 is in February: as asked, or as a day above 12 shows."""
    if order:
        return order == "day-first"
    open_dates = {int(d) for b in readings() for d in np.unique(b["date"][b["date"] < 0])}
    dates = np.array(sorted(open_dates), dtype=np.int64)
    (days, day_first), (months, month_first) = (midnights(dates, swap) for swap in (True, False))
    if day_first.sum() != month_first.sum() or (days == months).all() or not day_first.all():
        return bool(day_first.sum() > month_first.sum())
    if times.dotted:
        return True
    closer = np.ptp(days) < np.ptp(months)
    why = "which keeps them closest together" if np.ptp(days) != np.ptp(months) else "as a guess"
    note(
        f"{label}: no day above 12 shows the order of the dates; they are read as "
        f"{'day' if closer else 'month'}-first, {why}; {argument('date_order')} settles it"
    )
    return bool(closer)


def moments(places: Records, dated: bool, day_first: bool, label: str) -> Records:
    """Places with their dates, and loads of 0. Without any, `time` is a time of day or a count."""
    found = np.zeros(len(places), MOMENT)
    found["row"], found["zone"] = places["row"], places["zone"]
    found["time"] = places["clock"] + (_midnights(places, day_first, label) if dated else 0)
    return found


def along_time(blocks: Blocks, times: TimeColumns, label: str) -> tuple[Blocks, bool]:
    """One series with the `time` that `MOMENT` describes, and whether that is a timestamp."""
    if times.dated:
        return in_time_order(_with_years(blocks, label) if times.yearless else blocks, label), True
    timed = times.clocked or (times.seconds is not None and _rises_unevenly(blocks, times.seconds))
    if timed:
        note(f"{label}: has times but no dates, so it is taken to start on 2000-01-01")

    def placed() -> Iterator[Records]:
        count, day, last = 0, _FIRST_DAY, None
        for block in blocks():
            clock, found = block["time"], block.copy()
            back = np.diff(clock, prepend=clock[0] if last is None else last) < -HOUR
            days = day + DAY * np.cumsum(back)
            found["time"] = days + clock if timed else np.arange(count, count + len(block))
            count, day, last = count + len(block), days[-1], clock[-1]
            yield found

    return in_time_order(placed, label) if timed else placed, timed


def _with_years(blocks: Blocks, label: str) -> Blocks:
    """Dates that were read as of 2000, in years that go on after December and have their days."""

    def counted() -> Iterator[tuple[Records, Integers, Integers]]:
        year, last = 0, 0
        for block in blocks():
            since = block["time"] - _FIRST_DAY
            years = year + np.cumsum(np.diff(since, prepend=last) < -330 * DAY)
            year, last = years[-1], since[-1]
            yield block, since, years

    leaps = (years[(since > 59 * DAY) & (since < 60 * DAY)] for _, since, years in counted())
    first = next((2000 + -int(years[0]) % 4 for years in leaps if len(years)), 2001)
    note(f"{label}: has no year, so it is taken to start in {first}")

    def placed() -> Iterator[Records]:
        for block, since, years in counted():
            starts = (first - 1970 + years).astype("datetime64[Y]").astype("datetime64[us]")
            short = ((first + years) % 4 > 0) & (since >= 60 * DAY)
            found = block.copy()
            found["time"] = starts.astype(np.int64) + since - DAY * short
            yield found

    return placed


def _rises_unevenly(blocks: Blocks, usual: float) -> bool:
    """Whether a count of hours or seconds never starts again, and has steps of several lengths."""
    uneven = False
    for block in overlapping(blocks()):
        steps = np.diff(block["time"]) / SECOND
        if (steps < 0).any():
            return False
        uneven |= not np.allclose(steps[steps > 0], usual, JITTER, 0)
    return uneven


def in_time_order(blocks: Blocks, label: str, quiet: bool = False) -> Blocks:
    """Sorted if need be. The hour that repeats when the clocks go back is in order as it is."""
    if _is_ordered(blocks()):
        return blocks
    found = gathered(blocks, label)
    loads = found["load"]
    if not quiet:
        note(f"{label}: the rows are not in time order, and are sorted")
    if not quiet and len(found) > 6 and loads[-1] and is_sum_of_rest(loads[-1:], np.nansum(loads)):
        note(f"{label}: row {found['row'][-1]} is the total of the others, and is left out")
        found = found[:-1]
    steps = np.diff(found["time"])
    if (steps < 0).sum() > 9 * (steps > 0).sum():
        found = found[::-1]
    if not _is_ordered([found]):
        time = found["time"]
        again = pd.Index(time).duplicated()
        again[again] = is_double_hour(time[again])
        found = found[np.lexsort((time, again, time // HOUR))]
    return in_blocks(found)


def sorted_by_time(profile: Any) -> Any:
    """A Series or DataFrame in time order, as a file's rows would be; anything else as it is."""
    index = getattr(profile, "index", None)
    if not isinstance(index, pd.DatetimeIndex) or index.is_monotonic_increasing:
        return profile
    records = np.zeros(len(index), MOMENT)
    records["row"], records["time"] = np.arange(len(index)), index.as_unit("us").asi8
    blocks = in_time_order(in_blocks(records), "the profile")
    return profile.iloc[np.concatenate([block["row"] for block in blocks()])]


def with_holes(blocks: Blocks, label: str) -> Blocks:
    """Evenly spaced rows, with a missing load for each step that is absent."""
    found = gathered(blocks, label)
    steps = np.diff(found["time"])
    usual = int(usual_step(steps) or 1)
    counts = np.append(np.where((steps > 0) & (steps % usual == 0), steps // usual, 1), 1)
    if 2 * (steps == usual).sum() <= len(steps) or counts.sum() > MAX_ROWS_TO_ARRANGE:
        return in_blocks(found)
    filled = np.repeat(found, counts)
    later = np.arange(len(filled)) - np.repeat(np.cumsum(counts) - counts, counts)
    filled["time"] += later * usual
    filled["load"][later > 0] = np.nan
    return in_blocks(filled)


def in_blocks(records: Records) -> Blocks:
    """Records that are in memory, as blocks."""
    return lambda: (records[i : i + BLOCK_ROWS] for i in range(0, len(records), BLOCK_ROWS))


def _midnights(block: Records, day_first: bool, label: str) -> Integers:
    starts = np.flatnonzero(np.diff(block["date"], prepend=block["date"][0] - 1))
    days, exists = midnights(block["date"][starts].astype(np.int64), day_first)
    if not exists.all():
        bad = block[starts[np.argmin(exists)]]
        order = f" when read {DATE_ORDERS[not day_first]}" if bad["date"] < 0 else ""
        raise InputError(f"{label}, row {bad['row']}: the calendar has no such date{order}")
    return np.repeat(days, np.diff(starts, append=len(block)))


def _is_ordered(blocks: Iterable[Records]) -> bool:
    changes = []
    for time in (block["time"] for block in overlapping(blocks)):
        back = np.flatnonzero(np.diff(time) < 0)
        before, after = time[back], time[back + 1]
        changes += (after // DAY).tolist()
        # The clocks go back at night, by an hour, from the last step of one hour to the first.
        natural = (before - after < HOUR) & (2 * (before - after) >= HOUR)
        natural &= clocks_may_change(after)
        if not natural.all() or len(set(changes)) < len(changes):
            return False
    return True


def arrays(blocks: Blocks, count: int) -> tuple[Integers, Array]:
    """The times and the loads of `count` records, in the least memory."""
    time, loads, end = np.empty(count, np.int64), np.empty(count), 0
    for block in blocks():
        start, end = end, end + len(block)
        time[start:end], loads[start:end] = block["time"], block["load"]
    return time, loads


def time_index(time: Integers, timed: bool, utc: bool) -> pd.Index:
    """An index of timestamps, or of numbers, that shares the memory of `time`."""
    if not timed:
        return pd.Index(time, copy=False)
    times = pd.DatetimeIndex(time.view("datetime64[us]"), name="time", copy=False)
    return times.tz_localize("UTC") if utc else times


def gathered(blocks: Blocks, label: str) -> Records:
    """All the blocks as one, in memory."""
    parts, count = [], 0
    for block in blocks():
        parts.append(block)
        if (count := count + len(block)) > MAX_ROWS_TO_ARRANGE:
            raise InputError(
                f"{label}: only {MAX_ROWS_TO_ARRANGE:,} rows can be sorted or added up by zone; "
                "give a longer profile in time order, with one row for each moment"
            )
    return np.concatenate(parts)
