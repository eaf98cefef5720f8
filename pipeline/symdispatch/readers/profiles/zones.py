"""Tables with a row for each zone, bus or sensor: which rows make up the load."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import islice

import numpy as np
import pandas as pd

from symdispatch.base.errors import InputError
from symdispatch.base.feedback import note
from symdispatch.base.words import argument
from symdispatch.fleet.values import shown
from symdispatch.readers.profiles import timeline
from symdispatch.readers.profiles.load_columns import (
    holds_numbers,
    how_to_choose,
    is_sum_of_rest,
    refuse_strangers,
)
from symdispatch.readers.profiles.profile_rows import TableLayout
from symdispatch.readers.profiles.quantities import LOAD, strangers
from symdispatch.readers.profiles.spool import Blocks, Records
from symdispatch.readers.profiles.steps import JITTER, usual_step
from symdispatch.readers.profiles.time_columns import SUBJECTS, is_time_heading
from symdispatch.readers.profiles.time_parts import TimeColumns
from symdispatch.readers.tables.cells import spelled
from symdispatch.readers.tables.table import CellTable, is_total, quoted
from symdispatch.readers.tables.timestamps import DAY, is_time

_NAMES_ZONES = re.compile(rf"(?<!time )\b(?:{SUBJECTS})|id$")
_PLACES = re.compile(r"zone|region|area|country|site|node|feeder|bus|building|customer|station")
_NUMBERS_ZONES = re.compile(
    rf"(?:load )?(?:{SUBJECTS})(?: ?(?:id|no|nr|num|number))?|(?:.* |pt)?id"
)
_FLAG = re.compile(
    r"status|quality|flag|valid|\bnote|remark|comment|tariff|season|day\b|doy|week|month|year"
)
_SWITCHED = {"on", "off", "true", "false", "running", "stopped"}
# Of two series side by side, at least half the changes of label come within half a step. In one
# series with random times a third do, so with no other sign they must come within a tenth.
_CROWDED, _SOON, _AT_ONCE = 0.4, 0.55, 0.1
_CLOCK_CHANGES = 1e-3  # of the rows: more than repeat a time when the clocks go back
_WEEKENDS = 1.45  # a series of working days has 7 / 5 of its usual step on average
_JUDGED_BLOCKS = 8
_REGULAR = 0.8  # of a tag's steps
_FEW = 30  # whole numbers: a column with more is a load, unless the times repeat


def label_columns(table: CellTable, times: TimeColumns, loads: Collection[int]) -> list[int]:
    """The columns that may tell zones apart: repeated texts, and whole numbers that act as such."""
    rows = table.sample
    moments = [tuple(row[column] for column in times.used) for row in rows]
    texts, numbers, named = list[int](), list[int](), list[int]()
    repeats = _repeat(moments, times)
    for column in sorted(set(range(len(table.header))) - times.others - {*loads}):
        distinct, heading = {row[column] for row in rows}, spelled(table.header[column])
        repeated = 2 * len(distinct) <= len(rows) + 1 or (repeats and len(distinct) < len(rows))
        if not (repeated and any(distinct)):
            continue
        if not holds_numbers(table, rows[:500], column):
            texts.append(column)
        elif all(label.isdigit() for label in distinct):
            few = repeats or len(distinct) <= _FEW or heading.endswith("id")
            (named if few and _NUMBERS_ZONES.fullmatch(heading) else numbers).append(column)
    found = texts + named
    keys = [(moment, *(row[c] for c in found)) for moment, row in zip(moments, rows, strict=True)]
    if _repeat(keys, times):  # a number tells the rows apart, and has about a row at each time
        most = 1.5 * len(rows) / len(set(keys))
        for column in numbers:
            labels = [row[column] for row in rows]
            if len(set(labels)) <= most and len(set(zip(keys, labels, strict=True))) == len(rows):
                found.append(column)
                break
    rest = set(range(len(table.header))) - times.others - {*found}
    return found if rest else texts  # a lone column headed Meter holds the loads


def polled_columns(table: CellTable, layout: TableLayout, values: Collection[int]) -> list[int]:
    """Further columns that may be tags, beside whole timestamps: whatever they are headed."""
    rows, found = table.sample, []
    if not (layout.times.dated and layout.times.clocked):
        return []
    known = {*values, *layout.times.used, *layout.labels, *layout.day, *layout.quality.columns}
    for column in sorted(set(range(len(table.header))) - known):
        counts = Counter(row[column] for row in rows if row[column])
        if not 0 < 2 * len(counts) <= len(rows) or any(map(is_time, counts)):
            continue
        in_turn = 1 < len(counts) <= _FEW and max(counts.values()) - min(counts.values()) <= 1
        tagged = spelled(table.header[column]) == "tag"  # which is also a German day
        numbered = all(map(str.isdigit, counts))
        if tagged or (in_turn if numbered else not holds_numbers(table, rows[:500], column)):
            found.append(column)
    return found


def of_zones(
    blocks: Blocks,
    labels: pd.DataFrame,
    asked: Sequence[str],
    add_up: bool,
    dated: bool,
    file: str,
    what: str = "the load",
) -> tuple[Blocks, pd.DataFrame]:
    """Take the rows of the zones asked for, or of all, and add them up at each moment.

    Parameters
    ----------
    blocks
        All the rows. Their `zone` is a row of `labels`.
    labels
        Each combination of labels that occurs, under the columns' headings.
    asked, add_up
        Labels to take, and whether to add up all the zones that are left.
    dated
        Whether the times are moments, and not just times of day or counts.
    file, what
        The names of the table and of the series, for messages.

    Returns
    -------
    blocks, labels
        One series, and the labels of the rows that went into it.

    Raises
    ------
    InputError
        If several zones are left and are not to be added up, or their rows do not pair up.
    """
    chosen, asked_in = chosen_labels(labels, asked, file)
    rows = _only(blocks, chosen) if asked else blocks
    column = zone_column(rows, chosen, dated, file)
    if column is None:
        return rows, chosen
    names = chosen.iloc[:, column]
    if not add_up and column not in asked_in:
        fix = how_to_choose("zone", _are_places(rows, chosen, column))
        raise InputError(f"{file}: has a row for each of the zones {_listed(names)}; {fix}")
    if column not in asked_in:
        refuse_strangers(list(names.unique()), file, "zone")
    frame = pd.DataFrame(timeline.gathered(rows, file))
    frame["name"] = names.astype("category").reindex(frame["zone"]).array
    # A time comes twice when the clocks go back, and a time of day or a count may come again.
    frame["turn"] = frame.groupby(["time", "name"], observed=True).cumcount()
    totals = [] if column in asked_in else _totals(frame, names.unique())
    chosen = chosen[~names.isin(totals)]
    parts = chosen.iloc[:, column].unique()
    summed = _summed(frame[frame["zone"].isin(chosen.index)], len(parts), dated, file)
    note(f"{file}: {what} is the sum of the {len(parts)} zones {_listed(parts, 5)}")
    return summed, chosen


def _repeat(keys: Sequence[object], times: TimeColumns) -> bool:
    return bool(times.used) and 4 * len(set(keys)) < 3 * len(keys)


def _listed(names: Collection[str], most: int = 30) -> str:
    return quoted(dict.fromkeys(names), most)


def _are_places(rows: Blocks, labels: pd.DataFrame, column: int) -> bool:
    """Whether zones look like places of one load, read at the same times, and not like tags."""
    names, headings = list(labels.iloc[:, column].unique()), list(map(spelled, labels.columns))
    loads = {bool(LOAD.search(spelled(name))) for name in names}
    placed = _PLACES.search(headings[column]) or "ptid" in headings or loads == {True}
    first = next(iter(rows()))
    together = not np.ptp(first["zone"]) or 4 * len(np.unique(first["time"])) <= 3 * len(first)
    return bool(placed and together and len(loads) == 1 and not strangers(names))


def _only(blocks: Blocks, labels: pd.DataFrame) -> Blocks:
    return lambda: filter(len, (block[np.isin(block["zone"], labels.index)] for block in blocks()))


def chosen_labels(
    labels: pd.DataFrame, asked: Sequence[str], file: str
) -> tuple[pd.DataFrame, set[int]]:
    """The labels with one of the names in each column that holds any; and those columns."""
    finest_first = np.argsort(-labels.nunique().to_numpy(), kind="stable")
    matches: dict[int, np.ndarray] = {}
    for name in asked:
        same = (labels == name).to_numpy()
        if not same.any():
            same = (labels.map(str.casefold) == name.strip().casefold()).to_numpy()
        if not same.any():
            known = _listed(labels.to_numpy()[:, finest_first].T.ravel())
            raise InputError(f"{file}: has no zone {shown(name)}; its zones are {known}")
        column = next(int(column) for column in finest_first if same[:, column].any())
        matches[column] = matches.get(column, False) | same[:, column]
    chosen = labels[np.all(list(matches.values()), axis=0)] if asked else labels
    if asked and chosen.empty:
        raise InputError(
            f"{file}: no row has all of {_listed(asked)}; give {argument('zone')} from one column"
        )
    return chosen, set(matches)


def zone_column(
    blocks: Blocks, labels: pd.DataFrame, dated: bool, file: str, apart: bool = False
) -> int | None:
    """The column whose labels part the rows into series that run side by side, if any does.

    With `apart`, series that a heading names count even if they follow one another.
    """
    if len(labels) < 2:
        return None
    ordered = timeline.in_time_order(blocks, file, quiet=True) if dated else blocks
    mixed = (block for block in ordered() if np.ptp(block["zone"]) or not dated)
    rows = np.concatenate(list(islice(mixed, _JUDGED_BLOCKS)) or [next(iter(ordered()))])
    if len(rows) < 2:
        return None
    scores, in_turn = {}, None
    for column, heading in enumerate(map(spelled, labels.columns)):
        codes, names = pd.factorize(labels.iloc[:, column])
        zone = codes[labels.index.get_indexer(rows["zone"])]
        heading = "status" if {name.lower() for name in names} <= _SWITCHED else heading
        numbered = all(name.isdigit() for name in names)
        if dated and is_time_heading(heading) and (numbered or heading != "tag"):
            heading = "day"
        elif dated and numbered and not _NAMES_ZONES.search(heading):
            heading = "flag"
        named = names_series(heading)
        judge = _crowded_rows if dated else _shared_times
        if len(names) > 1 and (evidence := judge(rows, zone, named, heading)):
            scores[column] = (evidence, named, not any(map(str.isdigit, "".join(names))))
        elif len(names) > 1 and named and apart:
            scores[column] = (0, named, False)
        elif len(names) > 1 and named:
            in_turn = names
    if in_turn is not None and not scores:
        note(f"{file}: {_listed(in_turn, 5)} follow one another, and are read as one series")
    return max(scores, key=scores.__getitem__, default=None)


def names_series(heading: str) -> bool:
    """Whether a column of labels is headed as one of zones, sensors or tags."""
    return bool(_NAMES_ZONES.search(spelled(heading))) and not _FLAG.search(spelled(heading))


def _crowded_rows(rows: Records, zone: Records, named: bool, heading: str) -> int:
    """The changes of label that come too soon to be a step of one series; 0 if they are chance.

    A label that only describes the rows, as a weekday or a flag does, leaves steps and loads alone.
    """
    steps, changes = np.diff(rows["time"]), np.diff(zone) != 0
    by_zone = np.argsort(zone, kind="stable")
    same = np.diff(zone[by_zone]) == 0
    own_step = usual_step(np.diff(rows["time"][by_zone])[same]) or np.inf
    own_move = usual_step(np.abs(np.diff(rows["load"][by_zone]))[same]) or 0
    jumps = (usual_step(np.abs(np.diff(rows["load"]))[changes]) or 0) > 2 * own_move
    soon = 0 if _FLAG.search(heading) else own_step * (_SOON if named or jumps else _AT_ONCE)
    crowded = int((steps[changes] <= soon).sum())
    usual = usual_step(steps) or np.inf
    even = steps.min() >= (1 - JITTER) * usual and steps.mean() < _WEEKENDS * usual
    side_by_side = crowded > _CLOCK_CHANGES * len(rows) and crowded >= _CROWDED * changes.sum()
    # Tags that are polled one soon after another, and then left alone until the next round.
    if 2 * changes.sum() > len(rows) and _WEEKENDS * len(np.unique(zone)) * usual < own_step < DAY:
        own_steps = np.diff(rows["time"][by_zone])[same]
        if np.mean(np.abs(own_steps - own_step) <= JITTER * own_step) > _REGULAR:
            return int(changes.sum())
    if named:
        returns = changes.sum() >= len(np.unique(zone))
        return max(crowded, 1) if side_by_side or (returns and not even) else 0
    in_turns = jumps and 2 * changes.sum() > len(rows)
    return crowded if side_by_side and crowded > 1 and (in_turns or not even) else 0


def _shared_times(rows: Records, zone: Records, named: bool, heading: str) -> int:
    """Without dates: how often a time of day or a count comes again under another label."""
    times = len(np.unique(rows["time"]))
    again = len(np.unique(np.column_stack([rows["time"], zone]), axis=0)) - times
    shared = times > 1 and again >= _CROWDED * times and not _FLAG.search(heading)
    return max(again, 1) if named or shared else 0


def _totals(frame: pd.DataFrame, names: Collection[str]) -> list[str]:
    """The zones that are the total of the others, by name or else by their loads."""
    totals = list(filter(is_total, names))
    if totals or len(names) < 3:
        return totals if len(totals) < len(names) else []
    whole = frame.groupby(["time", "turn"])["load"].transform("sum")
    parts = frame["load"].groupby(frame["name"], observed=True)
    return [name for name, part in parts if is_sum_of_rest(part, whole[part.index])][:1]


def _summed(frame: pd.DataFrame, zones: int, dated: bool, file: str) -> Blocks:
    again = frame["turn"] > 0
    if dated and (again.sum() > max(4 * zones, len(frame) / 10) or frame["turn"].max() > 1):
        raise InputError(
            f"{file}, row {frame['row'][again].iloc[0]}: a zone has several rows for one time, so "
            f"it is not clear what to add up; narrow them with {argument('zone')}, or give one "
            "row for each"
        )
    groups = frame.groupby(["time", "turn"], sort=False)
    if 2 * (groups.size() == zones).sum() < groups.ngroups:
        rarest = frame["name"].astype(str).value_counts().index[-1]
        raise InputError(
            f"{file}: the zones are mostly read at different times ({shown(rarest)} least often), "
            f"so they cannot be added up; choose with {argument('zone')}, or bring them to the "
            "same times"
        )
    summed = np.zeros(groups.ngroups, timeline.MOMENT)
    summed["row"], summed["time"] = groups["row"].first(), groups["time"].first()
    summed["load"] = groups["load"].sum(min_count=zones)
    return timeline.in_blocks(summed)
