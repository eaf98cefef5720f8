"""A profile that has been read: loads in time order, in blocks, and their fit to a fleet."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np
import pandas as pd

from symdispatch.base.arrays import Array, Interval
from symdispatch.base.errors import LoadError
from symdispatch.base.feedback import note
from symdispatch.base.words import argument
from symdispatch.fleet.loads import LOAD_ROUNDING, nearest_loads, why_infeasible
from symdispatch.readers.profiles.spool import Blocks, Records
from symdispatch.readers.profiles.steps import HOUR, Timing, timing_of
from symdispatch.readers.profiles.timeline import MOMENT, arrays, in_blocks, time_index

MAX_LISTED = 10
SLIGHT = 0.05  # of a peak: a meter's offset, or what an inverter draws at night


@dataclass(frozen=True)
class Profile:
    """Loads in time order, which need not fit in memory.

    Attributes
    ----------
    label
        The file's name, for messages.
    blocks
        Every call gives the `MOMENT` records again, in blocks of which none is empty.
    count
        The number of loads.
    timed
        Whether the records have timestamps.
    timing
        The lengths of the steps.
    power_unit
        That of the loads, if it is known.
    """

    label: str
    blocks: Blocks
    count: int
    timed: bool
    timing: Timing
    power_unit: str | None = None

    @classmethod
    def of(cls, loads: pd.Series, label: str, seconds: float | None = None) -> "Profile":
        """The profile of a Series. `seconds` is its step, if it has no timestamps."""
        timed = loads.index.dtype.kind == "M"
        timing, time = timing_of(loads, seconds)
        records = np.zeros(len(loads), MOMENT)
        records["row"], records["load"] = np.arange(1, len(loads) + 1), loads
        records["time"] = time if timed else np.arange(len(loads))
        return cls(label, in_blocks(records), len(loads), timed, timing)

    def series(self) -> pd.Series:
        """All the loads, as `read_profile` gives them."""
        time, values = arrays(self.blocks, sum(map(len, self.blocks())))
        loads = pd.Series(
            values, time_index(time, self.timed, self.timing.utc), name="load", copy=False
        )
        loads.attrs.update(power_unit=self.power_unit, seconds=self.timing.usual)
        if self.timing.interval:
            loads.attrs["interval"] = self.timing.interval
        return loads

    def index(self, records: Records) -> pd.Index:
        """The timestamps of some records, or their numbers from 0."""
        return time_index(records["time"].copy(), self.timed, self.timing.utc)

    def steps(self) -> Iterator[tuple[Records, Array, Array]]:
        """Each block, with its seconds as `step_seconds` and `held_seconds` give them."""
        sign = 1 if self.timed else -1  # a step back in time gets the usual length
        last = None
        for block, following in pairwise(chain(self.blocks(), [None])):
            assert block is not None
            time = block["time"] * sign
            since = self.timing.since(np.append(time[0] if last is None else last, time))
            last = time[-1]
            end = last - 1 if following is None else following["time"][0] * sign
            yield block, since, self.timing.held(np.append(time, end))

    def mapped(self, function: Callable[[Array], Array]) -> "Profile":
        """The profile with a function applied to its loads."""

        def blocks() -> Iterator[Records]:
            for block in self.blocks():
                changed = block.copy()
                changed["load"] = function(block["load"])
                yield changed

        return replace(self, blocks=blocks)

    def scaled_to(self, feasible: Sequence[Interval]) -> "Profile":
        """The same shape, stretched to run from the lowest feasible load to the highest."""
        least, most = self._range()
        if self._is_turned():
            note(
                f"{self.label}: the loads are negative; if the meter counts them so, the shape is "
                f"upside down without {argument('load_scale', -1)}"
            )
        low, high = feasible[0][0], feasible[-1][1]

        def scale(loads: Array) -> Array:
            share = (loads - least) / (most - least) if most > least else np.full(len(loads), 0.5)
            return nearest_loads(low * (1 - share) + high * share, feasible)

        onto = "{:.10g} to {:.10g}".format(*scale(np.array([least, most])))
        if len(feasible) > 1:
            onto += "; a load in a gap moves to the nearest that can be served"
        note(f"{self.label}: loads of {least:.10g} to {most:.10g} are scaled to {onto}")
        return self.mapped(scale)

    def check(self, feasible: Sequence[Interval], power_unit: str, clip: bool) -> dict[str, float]:
        """Refuse the loads that cannot be served, by row; with `clip`, report what they lose."""
        slack = LOAD_ROUNDING * max(abs(feasible[0][0]), abs(feasible[-1][1]))
        lines: list[str] = []
        count, unserved, surplus = 0, 0.0, 0.0
        for block, _, seconds in self.steps():
            excess = block["load"] - nearest_loads(block["load"], feasible)
            bad = np.abs(excess) > slack
            energy = excess[bad] * seconds[bad] / HOUR
            count += len(energy)
            unserved += energy.clip(min=0).sum()
            surplus -= energy.clip(max=0).sum()
            lines += [
                f"\n  row {row}: load {load:.12g} {why_infeasible(load, feasible)}"
                for row, _, _, load in block[bad][: MAX_LISTED - len(lines)].tolist()
            ]
        rows = "".join(lines)
        if count > len(lines):
            rows += f"\n  and {count - len(lines):,} more"
        share = f"{self.label}: {count:,} of {self.count:,} loads"
        if count and not clip:
            fix = (
                f"Give {argument('clip', True)} to serve the nearest feasible load, or "
                f"{argument('scale_to_fleet', True)} to map the profile onto the fleet's range"
            )
            if not self.power_unit:
                fix += f", or {argument('file_unit')} if they are not in {power_unit}"
            if self._is_turned():
                fix = f"If the meter counts loads as negative, give {argument('load_scale', -1)}"
            raise LoadError(f"{share} cannot be served:{rows}\n{fix}")
        if count:
            note(
                f"{share} are clipped, which leaves {unserved:.8g} {power_unit}h unserved and "
                f"{surplus:.8g} {power_unit}h in surplus:{rows}"
            )
        return {"clipped": count, "unserved_energy": unserved, "surplus_energy": surplus}

    def _range(self) -> tuple[float, float]:
        ends = np.array([(block["load"].min(), block["load"].max()) for block in self.blocks()])
        return ends.min(), ends.max()

    def _is_turned(self) -> bool:
        return is_turned(*self._range())


def is_turned(least: float, most: float) -> bool:
    """Whether a power with this range is counted as negative: it is hardly ever above 0."""
    return least < 0 and most <= -SLIGHT * least
