"""Series with times of their own, brought to common rows. A hole in one stays a hole."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from symdispatch.base.arrays import Array, Mask
from symdispatch.readers.profiles.spool import BLOCK_ROWS
from symdispatch.readers.profiles.steps import (
    HOLE,
    JITTER,
    TIMING_ROWS,
    Timing,
    is_double_hour,
    usual_step,
)
from symdispatch.readers.tables.timestamps import DAY, HOUR, SECOND, Integers

_MOSTLY = 0.6  # of the steps: even readings have holes too
_FOREVER = 2**61
_MOST_HOLES = 2**17  # absent steps beyond the count of the rows; then each hole gets one row


@dataclass(frozen=True)
class Clock:
    """The times of some readings in microseconds, their usual step, and whether they keep to it.

    Uneven readings hold until the next for up to a day, or for ever if they are `lasting`.
    """

    time: Integers
    step: int
    even: bool
    lasting: bool = False

    @classmethod
    def of(cls, time: Integers, default: int, lasting: bool = False) -> "Clock":
        """The clock of some times. A setting needs four of them to show a step."""
        steps = np.diff(time[:TIMING_ROWS])
        steps = steps[steps > 0]
        step = int(usual_step(steps) or default)
        regular = (np.abs(steps - step) <= JITTER * step).sum() >= _MOSTLY * len(steps)
        even = bool(regular) and (len(steps) > 2 or not lasting)
        return cls(time, step, even, lasting and not even)

    @property
    def longest(self) -> int:
        """The longest time between two readings that is no hole."""
        return int(HOLE * self.step) if self.even else self.step + max(DAY, self.step)

    def spans(self, first: int = 0, last: int = _FOREVER) -> tuple[Integers, Integers]:
        """When some of the readings start and cease to hold."""
        start = self.time[first:last]
        following = np.append(self.time[first + 1 : last + 1], _FOREVER)[: len(start)]
        if self.lasting:
            return start, following
        hole = (following - start > self.longest) | (following < start)
        return start, np.where(hole, start + self.step, following)


def clock_changes(clocks: Sequence[Clock]) -> Integers:
    """The last time of each hour that comes twice, in any of the clocks."""
    ends: dict[int, int] = {}
    for clock in clocks:
        for time in clock.time[_second_turn(clock.time)].tolist():
            ends[time // DAY] = max(time, ends.get(time // DAY, time))
    return np.array(sorted(ends.values()), np.int64)


def unfolded(clock: Clock, changes: Integers) -> Clock:
    """The clock as if it had never been put back."""
    if not len(changes):
        return clock
    hours = np.searchsorted(changes, clock.time) + _second_turn(clock.time)
    return replace(clock, time=clock.time + hours * HOUR)


def folded(time: Integers, changes: Integers) -> Integers:
    """What the clock on the wall shows at some `unfolded` times."""
    if not len(changes):
        return time
    return time - HOUR * np.searchsorted(changes + HOUR * np.arange(len(changes)), time)


def common_rows(clocks: Sequence[Clock], changes: Integers, utc: bool) -> Clock:
    """The times of the series with most readings, of the others where it has none, and of holes.

    If that series is uneven, as in a log of changes, every reading gets a row.
    """
    base = max(clocks, key=lambda clock: len(clock.time))
    rows = replace(base, time=distinct(base.time), lasting=False)
    for clock in clocks:
        if not base.even:
            start, end = clock.spans()
            inside = end < max(other.time[-1] for other in clocks)
            rows = replace(rows, time=np.union1d(rows.time, np.append(start, end[inside])))
        elif not clock.lasting and not np.array_equal(clock.time, base.time):
            _, covered = _holding(*rows.spans(), clock.time + int(JITTER * base.step))
            rows = replace(rows, time=np.union1d(rows.time, clock.time[~covered]))
    elapsed = Timing(rows.step / SECOND, None, utc).elapsed(folded(rows.time, changes)) * SECOND
    counts = np.where(elapsed > rows.longest, np.round(elapsed / rows.step), 1).astype(np.int64)
    if not rows.even or counts.sum() > 2 * len(counts) + _MOST_HOLES:
        counts = counts.clip(max=2)
    counts = np.append(counts, 1)
    later = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return replace(rows, time=np.repeat(rows.time, counts) + later * rows.step)


def onto(rows: Clock, clock: Clock, values: Array) -> Array:
    """A series at other rows: the reading that holds at each, or the mean of those within it."""
    if np.array_equal(rows.time, clock.time):
        return values
    if (clock.time[1:] < clock.time[:-1]).any():
        order = np.argsort(clock.time, kind="stable")
        clock, values = replace(clock, time=clock.time[order]), values[order]
    found = np.empty(len(rows.time))
    sampled = rows.even and clock.even and not is_finer(clock, rows)
    early = int(JITTER * rows.step) if sampled else 0
    for first in range(0, len(found), BLOCK_ROWS):
        begin, finish = rows.spans(first, first + BLOCK_ROWS)
        low, high = np.searchsorted(clock.time, [begin.min(), finish.max() + early], "right")
        low = max(low - 1, 0)
        (start, end), part = clock.spans(low, high + 1), values[low : high + 1]
        at, holds = _holding(start, end, begin + early)
        held = np.where(holds, part[at], np.nan)
        if not sampled:
            alone = (holds & (end[at] >= finish)) | (finish == begin)
            held[~alone] = _means(start, end, part, begin[~alone], finish[~alone])
        found[first : first + BLOCK_ROWS] = held
    return found


def distinct(time: Integers) -> Integers:
    """Times in order, and each once. Most are so already."""
    return time if (time[1:] > time[:-1]).all() else np.unique(time)


def is_finer(clock: Clock, rows: Clock) -> bool:
    """Whether a series has several readings in a usual row."""
    return clock.step < (1 - JITTER) * rows.step


def _holding(start: Integers, end: Integers, time: Integers) -> tuple[Integers, Mask]:
    """The last span to start by each time, and whether it lasts until then."""
    at = (np.searchsorted(start, time, "right") - 1).clip(min=0)
    return at, (start[at] <= time) & (time < end[at])


def _means(
    start: Integers, end: Integers, values: Array, begin: Integers, finish: Integers
) -> Array:
    """The mean over each time from `begin` to `finish`, if at least half of it has readings."""
    lengths = end.clip(max=max(finish.max(initial=start[0]), start[-1])) - start

    def integral(heights: Array) -> Array:
        sums = np.append(0.0, np.cumsum(heights * lengths))
        at = (np.searchsorted(start, [begin, finish], "right") - 1).clip(min=0)
        until = sums[at] + heights[at] * np.clip([begin, finish] - start[at], 0, lengths[at])
        return np.asarray(until[1] - until[0])

    known = integral(np.isfinite(values).astype(float))
    return integral(np.nan_to_num(values)) / np.where(2 * known >= finish - begin, known, np.nan)


def _second_turn(time: Integers) -> Mask:
    again = np.zeros(len(time), bool)
    if (time[1:] <= time[:-1]).any():
        again[1:] = time[1:] <= np.maximum.accumulate(time)[:-1]
        again[again] = is_double_hour(time[again])
    return again
