"""One step of the `PlantController`, in the subset that `control.translator` describes.

Python's extension, the exported C and the exported Structured Text are all made from this source.
"""

from symdispatch.control.plant_step.choice import choose
from symdispatch.control.plant_step.handover import (
    TAKEN,
    Row,
    check_row,
    hand_over,
    take_row,
    write_handover,
)
from symdispatch.control.plant_step.moves import account, balance, set_windows, start_wanted
from symdispatch.control.plant_step.readings import MOST_POWER, take_readings
from symdispatch.control.plant_step.records import (
    LONG_AGO,
    NO_REASON,
    NOT_MEASURED,
    Equations,
    Future,
    LineUps,
    Memory,
    Now,
    PerSet,
    Sets,
    Trial,
)
from symdispatch.control.plant_step.sharing import share_out
from symdispatch.control.signals import PlantReadings


def reset_plant(sets: Sets, line_ups: LineUps, state: Memory) -> int:
    """Forgets everything, so that the next step is free to find any sets running. Returns 0."""
    for i in range(sets.units):
        state.p[i], state.minutes[i], state.wait[i], state.lock[i] = 0, 0, 0, 0
        state.run[i], state.wanted[i], state.out[i] = False, False, False
        state.by_hand[i], state.seen[i], state.missing[i] = False, False, False
        state.astray[i], state.heard[i], state.retry[i], state.next_retry[i] = 0, 0, 0, 0
        state.since[i], state.reasons[i], state.failed[i] = LONG_AGO, NO_REASON, False
    for k in range(line_ups.count):
        state.regret[k] = 0
    state.battery, state.curtailed, state.shortfall, state.reserve_short = 0, 0, 0, 0
    state.load, state.renewable, state.seconds, state.tick, state.planned = 0, 0, 0, 0, 0
    state.net_before, state.load_before, state.net_swing, state.load_swing = 0, 0, 0, 0
    state.smooth, state.unusual, state.line_up, state.region = 0, 0, 0, -1
    state.min_time_broken, state.started, state.tracking, state.resting = False, False, False, True
    state.soc, state.hour = min(max(0.5, sets.soc_min), sets.soc_max), NOT_MEASURED
    state.reason, state.load_at_start, state.usual = NO_REASON, MOST_POWER, 0
    state.firm_load, state.firm_renewable, state.confirming = 0, 0, False
    state.upset, state.wild, state.soc_sure = False, False, False
    return 0


def start_plant_from(sets: Sets, line_ups: LineUps, state: Memory, initial: PerSet) -> int:
    """Takes the present outputs. Returns 0, or 1 + the first set whose output cannot be."""
    reset_plant(sets, line_ups, state)
    for i in range(sets.units):
        if not 0 <= initial[i] <= sets.high[i]:
            return 1 + i
    for i in range(sets.units):
        state.p[i], state.run[i], state.wanted[i] = initial[i], initial[i] > 0, initial[i] > 0
        state.load += initial[i]
    state.started, state.upset = True, True
    return 0


def take_over(sets: Sets, line_ups: LineUps, state: Memory, row: Row, length: int) -> int:
    """Goes on from another plant's `hand_over`. Returns 0, or else changes nothing."""
    refused = check_row(sets, row, length)
    if refused == TAKEN:
        reset_plant(sets, line_ups, state)
        take_row(sets, state, row)
    return refused


def step_plant(
    sets: Sets,
    line_ups: LineUps,
    equations: Equations,
    future: Future,
    state: Memory,
    now: Now,
    trial: Trial,
    readings: PlantReadings,
) -> int:
    """One step. Returns the status."""
    good = take_readings(sets, state, now, readings)
    if good:
        choose(sets, line_ups, future, state, now, trial)
        start_wanted(sets, state, now)
        set_windows(sets, state, now)
        share_out(sets, line_ups, equations, state, now)
        balance(sets, state, now)
    return account(sets, state, now, good)


EXPORTED = (reset_plant, start_plant_from, hand_over, take_over, step_plant)
ENTRIES = (*EXPORTED, write_handover)
