"""What a plant's controller hands to that of a rebuilt plant, as one row of numbers.

The row has the same form for every plant, and finds a set by a tag made from its name. It holds
times since a start or stop, and not times left, so that new minimum times apply. docs/formats.md
describes it.
"""

from typing import Annotated

from symdispatch.control.plant_step.records import (
    LONG_AGO,
    NOT_FOLLOWING,
    NOT_MEASURED,
    Memory,
    Sets,
)
from symdispatch.control.step.fleet import clipped

FORM = 1.0
# The numbers that come before the sets', and those of each set.
HEAD = 16
PER_SET = 8
TAKEN, DAMAGED, FOREIGN = range(3)  # as the exports' `restore` answers
# No number in the row is larger.
MOST_NUMBER = 1e16

Row = Annotated[list[float], "handover"]


class Handover:
    """Where Python reads a row from."""

    row: Row


def hand_over(sets: Sets, state: Memory, row: Row) -> int:
    """Fills the row, and returns how many numbers it has."""
    row[0], row[1], row[2] = FORM, float(sets.units), sets.unit_tag
    row[3] = float(int(state.started) + 2 * int(state.tracking))
    row[4] = state.soc if sets.energy > 0 else NOT_MEASURED
    row[5], row[6], row[7], row[8] = state.battery, state.hour, state.seconds, state.load
    row[9], row[10], row[11] = state.renewable, state.smooth, state.curtailed
    row[12], row[13] = state.net_before, state.load_before
    row[14], row[15] = state.net_swing, state.load_swing
    for i in range(sets.units):
        at, since = HEAD + PER_SET * i, state.since[i]
        if state.lock[i] > 0:  # a state from the first release has no other clock
            least = sets.min_up[i] if state.run[i] else sets.min_down[i]
            since = clipped(least - state.lock[i], 0, since)
        row[at], row[at + 1], row[at + 2], row[at + 3] = (
            sets.tag[i],
            state.p[i],
            since,
            state.wait[i],
        )
        row[at + 4] = state.minutes[i] + state.tick / 60 * float(int(state.run[i]))
        row[at + 5] = state.retry[i] if state.failed[i] else 0.0
        flags = int(state.run[i]) + 2 * int(state.wanted[i]) + 4 * int(state.seen[i])
        row[at + 6], row[at + 7] = float(flags + 8 * int(state.by_hand[i])), float(state.reasons[i])
    return HEAD + PER_SET * sets.units


def write_handover(sets: Sets, state: Memory, handover: Handover) -> int:
    """The same, into a record."""
    return hand_over(sets, state, handover.row)


def check_row(sets: Sets, row: Row, length: int) -> int:
    """Whether the first `length` numbers hold a row that shares a set and its unit of power."""
    if length < HEAD:
        return DAMAGED
    if row[0] != FORM or not 1 <= row[1] <= float((length - HEAD) // PER_SET):
        return DAMAGED
    for at in range(HEAD + PER_SET * int(row[1])):
        if not abs(row[at]) <= MOST_NUMBER:
            return DAMAGED
    for i in range(sets.units):
        if place_of(sets, row, i) > 0 and row[2] == sets.unit_tag:
            return TAKEN
    return FOREIGN


def place_of(sets: Sets, row: Row, i: int) -> int:
    """Where a set's numbers start in the row, or 0 if it has none."""
    for j in range(int(row[1])):
        if row[HEAD + PER_SET * j] == sets.tag[i]:
            return HEAD + PER_SET * j
    return 0


def take_set(sets: Sets, state: Memory, row: Row, i: int, at: int) -> None:
    """Goes on from the numbers of one set, under its new limits and times."""
    flags = int(clipped(row[at + 6], 0, 15))
    state.run[i], state.wanted[i] = flags % 2 == 1, flags % 4 == 3
    state.seen[i], state.by_hand[i] = flags % 8 >= 4, flags >= 8
    least = sets.min_up[i] if state.run[i] else sets.min_down[i]
    state.since[i] = clipped(row[at + 2], 0, LONG_AGO)
    state.lock[i] = max(least - state.since[i], 0)
    if state.run[i]:
        state.p[i], state.wait[i] = clipped(row[at + 1], 0, sets.high[i]), max(row[at + 3], 0)
    state.minutes[i], state.retry[i] = row[at + 4], max(row[at + 5], 0)
    state.failed[i] = state.retry[i] > 0
    state.reasons[i] = int(clipped(row[at + 7], 0, float(NOT_FOLLOWING)))


def take_row(sets: Sets, state: Memory, row: Row) -> None:
    """Goes on from a row that `check_row` has taken. The state must be a new controller's."""
    state.started, state.tracking, state.upset = row[3] == 1 or row[3] == 3, row[3] >= 2, True
    if sets.energy > 0 and row[4] >= 0:
        state.soc = min(row[4], 1)
        state.battery = clipped(row[5], -sets.p_charge, sets.p_discharge)
    state.hour = min(row[6], 24) if row[6] >= 0 else NOT_MEASURED
    state.seconds, state.load, state.renewable = (
        clipped(row[7], 0, sets.most_seconds),
        row[8],
        row[9],
    )
    state.smooth, state.curtailed = row[10], row[11]
    state.net_before, state.load_before = row[12], row[13]
    state.net_swing, state.load_swing = row[14], row[15]
    for i in range(sets.units):
        at = place_of(sets, row, i)
        if at > 0:
            take_set(sets, state, row, i, at)
