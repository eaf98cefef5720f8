"""A simulation's events for its page: a table of them, and marks on lanes along the time."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.patches import Patch

from symdispatch.base.arrays import Array, Mask
from symdispatch.plants.events import BATTERY_KEYS, Events
from symdispatch.views.words import Grid, number, span

_OUT = {"facecolor": "#7b3f98", "label": "out"}
_LIMITED = {"facecolor": "#e8a33d", "label": "limited"}


class Lane(NamedTuple):
    """What befalls one set or the battery at each step.

    `place` is the set's in the fleet, and the battery comes last. `limits` has each one in force
    beside the data sheet's. `lost` is the capacity that is missing.
    """

    place: int
    name: str
    out: Mask
    limits: dict[str, tuple[Array, float]]
    lost: Array

    @property
    def limited(self) -> Mask:
        """The steps at which it can run, but not over its whole range."""
        narrower = [now != usual for now, usual in self.limits.values()]
        return np.any(narrower, axis=0) & ~self.out


def lanes(events: Events) -> Iterator[Lane]:
    """One for each set that has a column, and one for the battery if it has."""
    fleet = events.fleet
    for name in events.sets:
        place, (least, most) = fleet.unit_names.index(name), events.of_set(name)
        unit = fleet.units[place]
        limits = {"p_min": (least, float(unit.p_min)), "p_max": (most, float(unit.p_max))}
        yield Lane(place, name, most == 0, limits, unit.p_max - most)
    if fleet.battery and any(key in events.columns for key in BATTERY_KEYS):
        limits = {key: (events.in_force(key), getattr(fleet.battery, key)) for key in BATTERY_KEYS}
        (take, _), (give, rating) = limits.values()
        yield Lane(len(fleet.units), "battery", (take == 0) & (give == 0), limits, rating - give)


def events_table(events: Events, seconds: float) -> Grid:
    """How often and how long each was out or limited, and to what."""
    rows = []
    for lane in lanes(events):
        narrowed = []
        for key, (now, usual) in lane.limits.items():
            if len(values := now[~lane.out & (now != usual)]):
                ends = span((values.min(), values.max()), 3)
                narrowed.append(f"{key} {ends} {events.fleet.power_unit}")
        outages = np.count_nonzero(lane.out[1:] & ~lane.out[:-1]) + lane.out[0]
        hours = (number(steps.sum() * seconds / 3600) for steps in (lane.out, lane.limited))
        rows.append([lane.name, f"{outages:,}", *hours, "\n".join(narrowed) or "-"])
    return Grid(["", "Outages", "Out (h)", "Limited (h)", "Limited to"], rows)


def mark_events(axes: Any, x: Any, events: Events, group: int, rows: dict[int, int]) -> list[Patch]:
    """Marks each group of steps that has an event, and gives the marks' keys for a legend.

    `x` has the groups' edges, and `rows` the row on the axes of each lane's place. A limit is a
    band at the top of the row, so that it does not hide whether the set runs.
    """
    keys, firsts = {}, np.arange(0, len(events.columns), group)
    for lane in lanes(events):
        row = rows[lane.place]
        for steps, bottom, style in ((lane.limited, 0.15, _LIMITED), (lane.out, -0.4, _OUT)):
            if steps.any():
                marked = np.append(np.logical_or.reduceat(steps, firsts), False)
                top = row + np.where(marked, 0.4, bottom)
                axes.fill_between(x, row + bottom, top, step="post", fc=style["facecolor"])
                keys[style["label"]] = Patch(facecolor=style["facecolor"], label=style["label"])
    return list(keys.values())
