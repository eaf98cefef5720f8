"""What a user should know of a profile's loads: what is missing, uneven, or no load at all."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from symdispatch.base.errors import InputError
from symdispatch.base.feedback import note
from symdispatch.base.words import argument
from symdispatch.readers.profiles.counters import is_running_total, moves
from symdispatch.readers.profiles.load_profile import Profile
from symdispatch.readers.profiles.spool import Blocks, Records, overlapping
from symdispatch.readers.profiles.steps import HOUR, JITTER, TIMING_ROWS, usual_step
from symdispatch.readers.profiles.timeline import MOMENT
from symdispatch.readers.tables.table import listed, quoted
from symdispatch.readers.tables.timestamps import SECOND

REPEATS = 0.4  # of the rows: two series with the same times repeat in half of them


class Survey(NamedTuple):
    """The values that are there: their blocks, count, usual step, first and last, and range.

    `rows` are the first of those that are `missing`, and `moves` is as the function gives it.
    """

    blocks: Blocks
    loads: int
    usual: float | None
    ends: Records
    least: float
    most: float
    missing: int
    rows: list[str]
    moves: tuple[int, ...]

    def where_missing(self, said: Collection[str]) -> str:
        """The first rows without a value, and the words and codes that stand there."""
        return f"in row {listed(self.rows, 5, self.missing)}{what_stands(said)}"


def survey(blocks: Blocks) -> Survey:
    """Go through a series. Its missing values are counted, and never read as zero."""
    count = missing = 0
    moved = np.zeros(3, np.int64)
    rows: list[str] = []
    first: Records = np.empty(0, MOMENT)
    ends = first
    least, most = np.inf, -np.inf
    for block in blocks():
        absent = np.isnan(block["load"])
        count, missing = count + len(block), missing + int(absent.sum())
        rows += map(str, block["row"][absent][: 5 - len(rows)])
        if len(block := block[~absent] if absent.any() else block):
            if len(first) < TIMING_ROWS:
                first = np.concatenate([first, block[: TIMING_ROWS - len(first)]])
            ends, loads = np.concatenate([first[:1], block[-1:]]), block["load"]
            least, most = min(least, loads.min()), max(most, loads.max())
            moved += moves(loads)

    def present() -> Iterator[Records]:
        return filter(len, (b[~np.isnan(b["load"])] if missing else b for b in blocks()))

    usual = usual_step(np.diff(first["time"]) / SECOND)
    extent = (usual, ends, float(least), float(most))
    return Survey(present, count - missing, *extent, missing, rows, tuple(moved.tolist()))


def what_stands(said: Collection[str]) -> str:
    """The words and codes in place of values, to end a sentence."""
    return f" (the table has {quoted(said)})" if said else ""


def note_running_total(found: Survey, what: str, name: str, label: str, rate: bool) -> None:
    """Point out `what` values of the series `name` only rise. No meter counts in a `rate`."""
    if not is_running_total(*found.moves):
        return
    fix = f"if it is one, {argument('counters', [name])} takes the differences between its readings"
    note(
        f"{label}: {what} {'hardly ever' if any(found.moves[1:]) else 'never'} fall, so this looks "
        f"like a meter's running total; {'check their unit, which is a rate' if rate else fix}"
    )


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
    if repeats > max(1, REPEATS * profile.count):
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
