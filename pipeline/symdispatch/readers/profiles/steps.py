"""How long the steps of a profile are: since the load before, and until the next."""

from typing import Any, NamedTuple

import numpy as np

from symdispatch.base.arrays import Array, Mask
from symdispatch.readers.tables import timestamps
from symdispatch.readers.tables.timestamps import SECOND, Integers

HOUR, DAY = 3600.0, 86400.0
JITTER = 0.1  # of a step: a logger's polls come this early or late, and are still evenly spaced
TIMING_ROWS = 2**15  # the usual step is that of the first rows, so a stream need not be kept
_SUNDAY = 3  # of the week that 1970 began with
_CHANGING_MONTHS = (2, 3, 4, 9, 10, 11)  # in either hemisphere
HOLE = 1.5  # steps: among even readings, a longer gap lacks one


class Timing(NamedTuple):
    """The lengths of a profile's steps, from its times in microseconds.

    Attributes
    ----------
    usual
        The median step, in seconds.
    interval
        For loads that were given as energy, the seconds that each is the mean of.
    utc
        Whether the times are free of changes of the clock.
    """

    usual: float
    interval: float | None = None
    utc: bool = False

    def since(self, time: Integers) -> Array:
        """For each time but the first, the seconds that ramps have had since the one before."""
        elapsed = np.diff(time) / SECOND
        return np.where((elapsed > 0) & (elapsed < self.usual + HOUR), elapsed, self.usual)

    def held(self, time: Integers) -> Array:
        """For each time but the last, the seconds for which its load holds."""
        elapsed = self.elapsed(time)
        if self.interval:
            return np.where(elapsed > 0, self.interval, 0.0)
        return np.where(self.is_break(elapsed), self.usual, elapsed)

    def elapsed(self, time: Integers) -> Array:
        """The seconds between the times. The clocks change by an hour, early on a Sunday."""
        elapsed = np.diff(time) / SECOND
        changed = np.abs(np.abs(elapsed - self.usual) - HOUR) <= JITTER * min(self.usual, HOUR)
        changed[changed] = clocks_may_change(time[1:][changed])
        changed[elapsed == 0] = is_double_hour(time[1:][elapsed == 0])
        return np.where((changed & (not self.utc)) | (elapsed < 0), self.usual, elapsed)

    def is_break(self, elapsed: Array) -> Mask:
        """Whether more than a day, and more than a step, is absent: as between typical days."""
        return elapsed > self.usual + max(DAY, self.usual)


def step_seconds(profile: Any, default: float | None = None) -> Array:
    """For each load, the time since the load before: the time that ramps have to reach it.

    Parameters
    ----------
    profile
        A Series of loads.
    default
        The seconds of every step, if there are no timestamps. Otherwise those that the profile was
        read with, or an hour.

    Returns
    -------
    Array
        Seconds. The first load gets the median step, and so does one after a change of the clock
        or a hole of an hour or more.
    """
    timing, time = timing_of(profile, default)
    return timing.since(np.append(time[:1], time))


def held_seconds(profile: Any, default: float | None = None) -> Array:
    """For each load, the time for which it holds: its weight in a total of energy or cost.

    Parameters
    ----------
    profile, default
        As for `step_seconds`.

    Returns
    -------
    Array
        Seconds until the next load. The last load holds for the median step, and so does one
        before a hole of more than a day. A load that was read as energy holds for its interval.
    """
    timing, time = timing_of(profile, default)
    return timing.held(np.append(time, time[-1:] - 1))


def timing_of(profile: Any, default: float | None) -> tuple[Timing, Integers]:
    """The timing of a Series, and its times. Without timestamps, these count backward."""
    default = float(default or profile.attrs.get("seconds") or HOUR)
    if profile.index.dtype.kind != "M":
        return Timing(default), -np.arange(len(profile))
    time = profile.index.as_unit("us").asi8
    usual = usual_step(np.diff(time[:TIMING_ROWS]) / SECOND) or default
    as_read = usual == profile.attrs.get("seconds")  # resampling keeps the attrs
    interval = profile.attrs.get("interval") if as_read else None
    return Timing(usual, interval, profile.index.tz is not None), time


def usual_step(elapsed: Array) -> float | None:
    """The lower median of the steps forward, if there are any."""
    forward = elapsed[elapsed > 0]
    return float(np.quantile(forward, 0.5, method="lower")) if len(forward) else None


def is_night(time: Integers) -> Mask:
    """Whether each time, in microseconds, is in the hours when clocks are changed."""
    return time % timestamps.DAY <= 4 * timestamps.HOUR


def clocks_may_change(time: Integers) -> Mask:
    """Whether each time, in microseconds, is early on a Sunday in spring or autumn."""
    month = time.astype("datetime64[us]").astype("datetime64[M]").astype(np.int64) % 12 + 1
    sunday = time // timestamps.DAY % 7 == _SUNDAY
    return is_night(time) & sunday & np.isin(month, _CHANGING_MONTHS)


def is_double_hour(repeated: Integers) -> Mask:
    """Which of the times that come again are the clocks going back: one hour, and no more."""
    ordered = np.sort(repeated)

    def within(span: int) -> Integers:
        ends = np.searchsorted(ordered, repeated + span)
        return ends - np.searchsorted(ordered, repeated - span, "right")

    return clocks_may_change(repeated) & (within(timestamps.HOUR) == within(timestamps.DAY))
