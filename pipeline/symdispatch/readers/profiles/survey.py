"""What a user should know of a profile's loads: what is missing, uneven, or no load at all."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from symdispatch.base.errors import InputError
from symdispatch.base.feedback import note
from symdispatch.base.words import argument
from symdispatch.readers.profiles.load_profile import Profile
from symdispatch.readers.profiles.spool import Blocks, Records, overlapping
from symdispatch.readers.profiles.steps import HOUR, JITTER, TIMING_ROWS, usual_step
from symdispatch.readers.profiles.timeline import MOMENT
from symdispatch.readers.tables.table import listed, quoted
from symdispatch.readers.tables.timestamps import SECOND

_RESETS = 0.05  # of a running total's changes: one read hourly may be set to zero every day
_LEAST_RISES = 4  # fewer are common by chance
_REPEATS = 0.4  # of the rows: two series with the same times repeat in half of them


class Survey(NamedTuple):
    """The loads that are there: their blocks, count, usual step, first and last, and range."""

    blocks: Blocks
    loads: int
    usual: float | None
    ends: Records
    least: float
    most: float


def survey(blocks: Blocks, states: Collection[str], label: str) -> Survey:
    """Go through the loads. The missing ones are counted and named, and never read as zero."""
    count = missing = rises = falls = 0
    rows: list[str] = []
    first: Records = np.empty(0, MOMENT)
    ends = first
    least, most = np.inf, -np.inf
    for block in blocks():
        absent = np.isnan(block["load"])
        count, missing = count + len(block), missing + int(absent.sum())
        rows += map(str, block["row"][absent][: 5 - len(rows)])
        if len(block := block[~absent]):
            first = np.concatenate([first, block[: TIMING_ROWS - len(first)]])
            ends, loads = np.concatenate([first[:1], block[-1:]]), block["load"]
            least, most = min(least, loads.min()), max(most, loads.max())
            rises, falls = rises + (np.diff(loads) > 0).sum(), falls + (np.diff(loads) < 0).sum()
    words = f" (the table has {quoted(states)})" if states else ""
    if count == missing:
        raise InputError(
            f"{label}: every load is missing{words}; {argument('column')} or "
            f"{argument('zone')} chooses others"
        )
    if missing:
        where = listed(rows, 5, missing) + words
        note(f"{label}: {missing:,} of {count:,} loads are missing and left out, in row {where}")
    if rises >= _LEAST_RISES and falls <= _RESETS * (rises + falls):
        note(
            f"{label}: the values {'hardly ever' if falls else 'never'} fall, so this looks like a "
            "meter's running total; if it is one, give the differences between its readings"
        )

    def present() -> Iterator[Records]:
        return filter(len, (b[~np.isnan(b["load"])] if missing else b for b in blocks()))

    usual = usual_step(np.diff(first["time"]) / SECOND)
    return Survey(present, count - missing, usual, ends, float(least), float(most))


def note_steps(profile: Profile) -> bool:
    """State the times that repeat, the uneven steps and the holes. True if there are none."""
    timing, label = profile.timing, profile.label
    repeats = uneven = breaks = 0
    longest, bridged = (0.0, 0), 0.0
    for block in overlapping(profile.blocks()):
        elapsed = timing.elapsed(block["time"])
        broken = timing.is_break(elapsed)
        repeats, breaks = repeats + int((elapsed == 0).sum()), breaks + int(broken.sum())
        odd = (elapsed > 0) & (np.abs(elapsed - timing.usual) > JITTER * timing.usual)
        if odd.any():
            uneven += int(odd.sum())
            bridged += (elapsed[odd & ~broken] - timing.usual).clip(min=0).sum()
            at = int(np.argmax(elapsed * odd))
            longest = max(longest, (elapsed[at], block["row"][at + 1]))
    if repeats > max(1, _REPEATS * profile.count):
        raise InputError(
            f"{label}: {repeats:,} of {profile.count:,} timestamps repeat, as in several series; "
            "remove rows given twice, or head the column that names the series 'zone'"
        )
    if repeats:
        note(
            f"{label}: timestamps repeat in {repeats:,} of {profile.count:,} rows; all are kept, "
            "and the last of each counts in the totals"
        )
    if uneven:
        rule = (
            f"each load holds until the next, {bridged / HOUR:.4g} h in all beyond the usual step"
        )
        if breaks:
            rule += f"; holes of more than a day ({breaks:,}) add nothing to the totals"
        note(
            f"{label}: {uneven:,} of {profile.count - 1:,} steps are uneven or holes, up to "
            f"{longest[0]:.10g} s before row {longest[1]}; "
            + ("a hole adds nothing to the totals" if timing.interval else rule)
        )
    return not uneven
