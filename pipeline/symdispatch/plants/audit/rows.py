"""The rows of a log that can be trusted, on even steps, and how much is left out."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from symdispatch.base.arrays import Array, Indices, Mask
from symdispatch.base.errors import InputError
from symdispatch.base.feedback import note
from symdispatch.base.words import argument
from symdispatch.fleet import Fleet
from symdispatch.fleet.values import shown
from symdispatch.readers.logs.alignment import Clock
from symdispatch.readers.profiles.steps import HOLE, Timing
from symdispatch.readers.profiles.timeline import sorted_by_time
from symdispatch.readers.tables.table import quoted
from symdispatch.readers.tables.timestamps import SECOND

# Of a rating: beyond these a reading is bad, and no overload or reverse power.
_OVERLOAD, _REVERSE = 1.25, -0.1
# A series with this share of such readings has the wrong unit, sign or rating.
_OFTEN = 0.2
# A set may be blank while it stands if this share of rows is, and none is below this of its rating.
_OFTEN_BLANK, _ZERO = 0.05, 0.02
# An uneven log gets at most this many steps for each row, or the second figure in all.
_STEPS_A_ROW, _FEW_STEPS = 4, 600_000


class KeptRows(NamedTuple):
    """The rows of a log that are compared, each of which stands for a step of `seconds`.

    `hours` is the log's whole length. `lost` has the hours that are left out, by the first series
    that has no good reading, or under None where none has a reading.
    """

    log: pd.DataFrame
    places: Indices
    index: pd.DatetimeIndex
    seconds: float
    after_hole: Mask
    hours: float
    lost: dict[str | None, float]

    def column(self, name: str, default: float = np.nan) -> Array:
        """A series at these rows, or the default if it is not logged."""
        if name not in self.log:
            return np.broadcast_to(default, len(self.places))
        return self.log[name].to_numpy(float)[self.places]

    @property
    def kept_hours(self) -> float:
        """The time that is compared."""
        return len(self.places) * self.seconds / 3600


def kept_rows(fleet: Fleet, log: pd.DataFrame) -> KeptRows:
    """The steps at which every power that the comparison needs has a possible reading.

    Raises
    ------
    InputError
        If the log has no times, a series does not fit its rating, or hardly a row is left.
    """
    if log.index.dtype.kind != "M" or log.index.hasnans:
        raise InputError("an audit needs a timestamp on every row of the log")
    log = sorted_by_time(log)
    for name in [name for name in log if name not in fleet.unit_names]:
        if log[name].isna().all():
            log = log.drop(columns=name)
    _check_blanks(fleet, log)
    places, index, seconds, gaps = _even(log)
    ranges = _ranges(fleet, log)
    good = np.logical_or.reduce([log[name].notna().to_numpy() for name in ranges])[places]
    absent = float(gaps.sum()) + np.count_nonzero(~good) * seconds
    lost: dict[str | None, float] = {None: absent / 3600}
    for name, (low, high) in ranges.items():
        values = log[name].to_numpy(float)[places]
        possible = (low <= values) & (values <= high)
        _check_fit(fleet, name, values[~np.isnan(values)], low, high)
        lost[name] = np.count_nonzero(good & ~possible) * seconds / 3600
        good &= possible
    if np.count_nonzero(good) < 2:
        worst = max(ranges, key=lambda name: lost[name])
        raise InputError(
            "the log has fewer than two rows with a good reading of every power"
            + (f"; most lack {shown(worst)}" if lost[worst] else "")
        )
    after_hole = np.append(False, ~good[:-1] | (gaps > 0))[good]
    hours = (len(places) * seconds + float(gaps.sum())) / 3600
    lost = {cause: time for cause, time in lost.items() if time}
    return KeptRows(log, places[good], index[good], seconds, after_hole, hours, lost)


def _check_blanks(fleet: Fleet, log: pd.DataFrame) -> None:
    """Some historians log nothing while a set stands. Only the user can tell that from a hole."""
    blank = log[list(fleet.unit_names)].isna()
    if empty := [name for name in fleet.unit_names if blank[name].all()]:
        raise InputError(
            f"the log has no readings of {quoted(empty, 32)}. If a set stood throughout, write 0 "
            "in its column; if it ran, its output must be exported too"
        )
    alone = blank[~blank.all(axis=1)].mean()
    if names := [
        unit.name
        for unit in fleet.units
        if alone[unit.name] > _OFTEN_BLANK and log[unit.name].min() > _ZERO * unit.p_max
    ]:
        note(
            f"the output of {quoted(names, 32)} is often blank and never 0, and those rows are "
            "left out; if a blank means that the set stands, write 0 there"
        )


def _even(log: pd.DataFrame) -> tuple[Indices, pd.DatetimeIndex, float, Array]:
    """Each step's row and time, the steps' length, and the seconds that lack after each step."""
    time = log.index.as_unit("us").asi8
    clock = Clock.of(time, int(log.attrs.get("seconds", 3600) * SECOND))
    step = clock.step / SECOND
    elapsed = Timing(step, None, log.index.tz is not None).elapsed(time)
    holes = elapsed > clock.longest / SECOND
    gaps, held = np.where(holes, elapsed - step, 0.0), np.where(holes, step, elapsed)
    if clock.even and (held > step / HOLE).all():
        # A logger's polls come early and late, so their median is not quite their mean.
        mean = float(held.mean()) if len(held) else step
        return np.arange(len(log)), log.index, mean, gaps
    ends = np.append(held, step).cumsum()
    if not clock.even:
        step = max(step, ends[-1] / max(_STEPS_A_ROW * len(log), _FEW_STEPS))
        note(f"the log's steps are uneven, so it is sampled every {step:.4g} s")
    # A mean over a step would show a set at an output that it never gave.
    middles = (np.arange(max(round(ends[-1] / step), 1)) + 0.5) * step
    places = np.searchsorted(ends, middles, side="right").clip(max=len(log) - 1)
    into = middles - step / 2 - np.append(0.0, ends)[places]
    index = log.index[places] + pd.to_timedelta(into, "s").round("ms")
    return places, index, step, np.diff(np.append(0.0, gaps.cumsum())[places])


def _ranges(fleet: Fleet, log: pd.DataFrame) -> dict[str, tuple[float, float]]:
    """The possible readings of each series without which a row cannot be compared."""
    found = {u.name: (_REVERSE * u.p_max, _OVERLOAD * u.p_max) for u in fleet.units}
    if "battery" in log and fleet.battery:
        most = _OVERLOAD * max(fleet.battery.p_charge, fleet.battery.p_discharge)
        found["battery"] = (-most, most)
    if "renewable" in log:
        usual = log["renewable"].quantile(0.99)
        found["renewable"] = (_REVERSE * fleet.capacity, 3 * max(usual, fleet.capacity))
    return found


def _check_fit(fleet: Fleet, name: str, values: Array, low: float, high: float) -> None:
    active = values[np.abs(values) > 0.02 * high]
    beyond = active[(active < low) | (active > high)]
    if len(beyond) > max(_OFTEN * len(active), 0.01 * len(values), 2):
        raise InputError(
            f"{len(beyond):,} readings of {shown(name)} are beyond its rating, such as "
            f"{beyond[len(beyond) // 2]:g} {fleet.power_unit}; check its tag and its rating, give "
            f"its unit with {argument('file_unit')}, or its sign with {argument('scale')}"
        )
    if len(beyond):
        note(f"{len(beyond):,} readings of {shown(name)} are beyond its rating, and are left out")
