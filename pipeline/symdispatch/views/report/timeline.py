"""The data of a page's timeline: whole schedules, packed so that a year stays small.

Powers are means over points of time, which are single steps if there is room. Starts, stops and
outages keep their own times. timeline_data.js unpacks them.
"""

import base64
import math
import zlib
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from symdispatch.base.arrays import Array, Indices
from symdispatch.control.reasons import Reason
from symdispatch.fleet import Fleet
from symdispatch.plants.events import BATTERY_KEYS, Events
from symdispatch.plants.profiles import EvenSteps
from symdispatch.views.words import duration

# Values and changes in all. With noisy values, they take about 2 MB of the page.
_MOST_VALUES, _MOST_CHANGES = 1_000_000, 60_000
_LEVELS = 3000  # a power is rounded to one of at most so many, over its rating
_WIDTHS = (1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1200, 1800, 3600, 7200, 10800, 21600, 43200)
_STOPPED, _RUNNING, _OUT, _STATES = 0, 1, 2, 4  # a change's code is its state + 4 × its reason
_UNKNOWN = -1
_WORDS = {Reason.COST: "that costs less"}  # after a set's name, "it" would be the set
# The reasons that, for a start or for a stop, mean that one set took another's place.
_SWAPS = {
    _RUNNING: [Reason.LOW_LOAD],
    _STOPPED: [Reason.LOAD, Reason.MARGIN, Reason.RESERVE, Reason.MIN_RUNNING, Reason.REPLACEMENT],
}


class Track(NamedTuple):
    """A schedule in blocks, as `Simulation.blocks` gives it. `why` stands in for its reasons."""

    label: str
    blocks: Iterable[pd.DataFrame]
    why: str = ""


def timeline_data(fleet: Fleet, steps: EvenSteps, tracks: list[Track]) -> dict[str, Any]:
    """What the timeline's script needs to show these schedules of the same steps."""
    times, dated = _times(steps), steps.index.dtype.kind == "M"
    limited, events = _limits(fleet, steps.events), steps.events
    count = 2 + len(limited) + len(tracks) * (len(fleet.units) + (4 if fleet.battery else 2))
    width, firsts = _points(times, steps.seconds, _MOST_VALUES // count)
    starts = times if len(firsts) == len(times) else times[firsts] // width * width
    tick = max(1.0 if steps.seconds > 0.95 else 0.01, (times[-1] - starts[0]) / 2**29)
    packer = _Packer(starts[0], tick, np.diff(firsts, append=len(times)))

    def means(values: Array, size: float) -> dict[str, Any]:
        return packer.means(np.add.reduceat(values, firsts), size)

    size = max(np.abs(steps.load).max(), np.abs(steps.renewable).max())
    most = _MOST_CHANGES // len(tracks)
    found: dict[str, Any] = {
        "times": packer.times(starts),
        "load": means(steps.load, size),
        "renewable": means(steps.renewable, size),
        "limits": {
            key: means(events.in_force(heading), rating)
            for heading, (key, rating) in limited.items()
            if events
        },
        "tracks": [_track(fleet, one, packer, times, firsts, size, most) for one in tracks],
    }
    zone = getattr(steps.index, "tz", None)
    note = f"Powers are means over {duration(width / 3600)}. " if len(firsts) < len(times) else ""
    if any(track["thinned"] for track in found["tracks"]):
        note += "There are too many starts and stops to keep them all. "
    return found | {
        "packed": packer.text(),
        "note": note + (f"Times are in {zone}." if zone else ""),
        **{"origin": float(starts[0]), "tick": tick, "width": width, "dated": dated},
        "power": fleet.power_unit,
        "sets": [{"name": u.name, "least": u.p_min, "most": u.p_max} for u in fleet.units],
        "battery": fleet.battery and vars(fleet.battery),
        "swaps": [state + _STATES * reason for state, some in _SWAPS.items() for reason in some],
        "reasons": {int(reason): _WORDS.get(reason, str(reason)) for reason in Reason if reason},
    }


def _times(steps: EvenSteps) -> Array:
    """Seconds on the wall's clock, which stands still while an hour comes twice."""
    if steps.index.dtype.kind != "M":
        return np.arange(len(steps.load), dtype=float) * steps.seconds
    return np.maximum.accumulate(steps.index.tz_localize(None).as_unit("ms").asi8 / 1000)


def _points(times: Array, seconds: float, most: int) -> tuple[float, Indices]:
    """The shortest round length that leaves at most so many points, and each one's first step."""
    if len(times) <= most:
        return seconds, np.arange(len(times))
    days = (86400 * 2**n for n in range(40))
    widths = (width for width in (*_WIDTHS, *days) if width * most >= seconds * len(times))
    cuts = ((width, np.flatnonzero(np.diff(times // width, prepend=-np.inf))) for width in widths)
    return next((width, firsts) for width, firsts in cuts if len(firsts) <= most)


def _limits(fleet: Fleet, events: Events | None) -> dict[str, tuple[str, float]]:
    """For each limit that changes: its key, which for a set is its place, and its rating."""
    headings = {f"{u.name} p_max": (str(i), u.p_max) for i, u in enumerate(fleet.units)}
    headings |= {key: (key, getattr(fleet.battery, key, 0.0)) for key in BATTERY_KEYS}
    return {name: one for name, one in headings.items() if events and name in events.columns}


class _Packer:
    """Gathers rows of whole numbers, and gives each one's place among them."""

    def __init__(self, origin: float, tick: float, sizes: Indices) -> None:
        self._origin, self._tick, self._sizes = origin, tick, sizes
        self._rows: list[Indices] = []
        self._count = 0

    def add(self, values: Any, unit: float = 1.0) -> dict[str, Any]:
        self._rows.append(np.diff(np.rint(values).astype(np.intp), prepend=0))
        self._count += len(values)
        return {"at": self._count - len(values), "count": len(values), "unit": unit}

    def times(self, times: Array) -> dict[str, Any]:
        return self.add((times - self._origin) / self._tick, self._tick)

    def means(self, sums: Array, size: float) -> dict[str, Any]:
        unit = 10.0 ** math.ceil(math.log10((size or 1) / _LEVELS))
        return self.add(np.nan_to_num(sums / self._sizes / unit, nan=_UNKNOWN), unit)

    def text(self) -> str:
        """Differences, with the sign in the last bit, byte by byte: those compress well."""
        steps = np.concatenate(self._rows)
        planes = (2 * np.abs(steps) - (steps < 0)).astype("<u4").view(np.uint8).reshape(-1, 4).T
        return base64.b64encode(zlib.compress(planes.tobytes())).decode()


def _track(
    fleet: Fleet,
    track: Track,
    packer: _Packer,
    times: Array,
    firsts: Indices,
    size: float,
    most_changes: int,
) -> dict[str, Any]:
    names, done = fleet.unit_names, 0
    sizes = {f"P_{unit.name}": unit.p_max for unit in fleet.units}
    sizes |= {"curtailed": size, "shortfall": size}
    if battery := fleet.battery:
        sizes |= {"battery": max(battery.p_charge, battery.p_discharge), "soc": 1.0}
    sums = {key: np.zeros(len(firsts)) for key in sizes}
    changes: dict[str, list[Indices]] = defaultdict(list)
    before = dict.fromkeys(names, _UNKNOWN)
    for block in track.blocks:
        points = np.searchsorted(firsts, np.arange(done, done + len(block)), side="right") - 1
        for key in sizes.keys() & set(block):
            sums[key][points[0] : points[-1] + 1] += np.bincount(points - points[0], block[key])
        for name in names:
            states = _states(fleet, block, name)
            at = np.flatnonzero(np.diff(states, prepend=before[name]))
            why = block[f"reason_{name}"].to_numpy(np.intp)[at] if f"reason_{name}" in block else 0
            changes[name].append(np.array([done + at, states[at] + _STATES * why]))
            before[name] = states[-1]
        done += len(block)
    series = {key: packer.means(sums[key], sizes[key]) for key in sizes}
    every = [np.hstack(changes[name]) for name in names]
    kept = _thinned(every, len(times), most_changes)
    sets = [
        {"p": series.pop(f"P_{name}"), "times": packer.times(times[at]), "codes": packer.add(codes)}
        for name, (at, codes) in zip(names, kept, strict=True)
    ]
    return {
        "label": track.label,
        "why": track.why,
        "sets": sets,
        "thinned": kept is not every,
    } | series


def _states(fleet: Fleet, block: pd.DataFrame, name: str) -> Indices:
    unit = fleet.units[fleet.unit_names.index(name)]
    most = block.get(f"{name} p_max", unit.p_max)
    out = (block.get(f"{name} available", 1) == 0) | (most < block.get(f"{name} p_min", unit.p_min))
    return np.where(block[f"run_{name}"] > 0, _RUNNING, np.where(out | (most == 0), _OUT, _STOPPED))


def _thinned(changes: list[Indices], steps: int, most: int) -> list[Indices]:
    """If there are too many: each set's first, and its last in each of some equal times."""
    if sum(one.shape[1] for one in changes) <= most:
        return changes
    length = math.ceil(steps * len(changes) / most)
    lasts = (np.diff(one[0] // length, append=steps) > 0 for one in changes)
    return [one[:, last | (one[0] == 0)] for one, last in zip(changes, lasts, strict=True)]
