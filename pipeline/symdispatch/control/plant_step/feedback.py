"""What the sets say of themselves: their limits, outputs and breakers, and who has them on manual.

Limits, availability and manual protect a machine or a person, and hold at once. Outputs and
breakers are measurements. One that is unexpected changes the set-points at once, but no run
command is withdrawn for it before a second reading agrees.
"""

from symdispatch.control.plant_step.records import (
    ASTRAY,
    BY_HAND,
    BY_OPERATOR,
    DOUBTED,
    FAILED_TO_START,
    LONG_AGO,
    NO_REASON,
    NOT_FOLLOWING,
    SILENT,
    TRIPPED,
    TRUSTED,
    UNAVAILABLE,
    Memory,
    Now,
    Sets,
)
from symdispatch.control.plant_step.sets import (
    LONG_SECONDS,
    fail,
    lose,
    mark_running,
    mark_standing,
    report,
)
from symdispatch.control.signals import PlantReadings, is_given
from symdispatch.control.step.fleet import clipped

# Shares of a set's rating. Above the first, it gives output. Where no breaker is measured, a set is
# asked for the second to show itself. One that is asked for the third and gives none is off line.
GIVES = 0.01
PROBE = 0.03
EXPECTED = 0.02
# A start has failed when it is late by half its start time, or this many seconds if that is longer.
LATE_SECONDS = 15.0
# A set does not follow if it is this far below or above its set-point for this many seconds, and
# has not come nearer by the last share. Governors often give more than they are asked for.
BELOW = 0.05
ABOVE = 0.1
ASTRAY_SECONDS = 30.0
PROGRESS = 0.02
# After this many of those seconds the others make up for it, and it is asked for this much more.
STALLED_SECONDS = 5.0
AHEAD = 0.08
# A stopped set may stay on line this long before it counts as started by an operator.
LINGER_SECONDS = 120.0
# If the load needs it, a failed set is tried again this soon. After a run this long it is well.
SOONEST_RETRY = 60.0
WELL_SECONDS = 3600.0


def has_output(sets: Sets, readings: PlantReadings, i: int) -> bool:
    """Whether a set's output is measured. A sentinel such as 65535 is no measurement."""
    return -sets.high[i] <= readings.measured[i] <= 2 * sets.high[i]


def has_breaker(readings: PlantReadings, i: int) -> bool:
    """Whether a set's breaker is measured."""
    return readings.online[i] == 0 or readings.online[i] == 1


def gives_output(sets: Sets, readings: PlantReadings, i: int) -> bool:
    """Whether a set is measured to give more than a meter's noise."""
    return has_output(sets, readings, i) and readings.measured[i] > GIVES * sets.high[i]


def is_on(sets: Sets, readings: PlantReadings, i: int) -> bool:
    """Whether a set is seen on line."""
    return readings.online[i] == 1 if has_breaker(readings, i) else gives_output(sets, readings, i)


def is_off(sets: Sets, state: Memory, readings: PlantReadings, i: int) -> bool:
    """Whether a running set is seen off line. One that is asked for nothing may give nothing."""
    asked = has_output(sets, readings, i) and state.p[i] >= EXPECTED * sets.high[i]
    return not is_on(sets, readings, i) and (has_breaker(readings, i) or asked)


def both_agree(sets: Sets, readings: PlantReadings, i: int) -> bool:
    """Whether the output and the breaker confirm each other."""
    both = has_output(sets, readings, i) and has_breaker(readings, i)
    return both and gives_output(sets, readings, i) == is_on(sets, readings, i)


def take_output(sets: Sets, state: Memory, readings: PlantReadings, i: int) -> None:
    """Makes a set ramp on from its measured output, if there is one."""
    if has_output(sets, readings, i):
        state.p[i] = clipped(readings.measured[i], 0, sets.high[i])


def take_limits(sets: Sets, now: Now, readings: PlantReadings, i: int) -> bool:
    """Sets a set's limits, within the fleet's. False if it cannot run."""
    low, high = sets.low[i], sets.high[i]
    if is_given(readings.p_min[i]):
        low = clipped(readings.p_min[i], low, high)
    if is_given(readings.p_max[i]):
        high = min(readings.p_max[i], high)
    usable = readings.available[i] and high > 0 and high >= low - sets.slack
    if usable:
        now.low[i], now.high[i] = min(low, high), high
        now.limited = now.limited or low > sets.low[i] or high < sets.high[i]
    else:
        now.low[i], now.high[i] = sets.low[i], sets.high[i]
    return usable


def adopt(sets: Sets, state: Memory, now: Now, i: int) -> None:
    """Takes on a set that is found running. At the first step it may have run for any time."""
    mark_running(sets, state, now, i)
    state.wanted[i], state.seen[i], state.upset, state.p[i] = True, True, True, now.low[i]
    if state.started:
        report(state, now, i, BY_OPERATOR)
    else:
        state.lock[i], state.since[i] = 0, LONG_AGO


def hold_by_hand(sets: Sets, state: Memory, now: Now, readings: PlantReadings, i: int) -> None:
    """A set on manual runs at the operator's output, unless it is seen off line."""
    output = clipped(readings.manual[i], 0, sets.high[i])
    if output > 0 and not state.run[i]:
        adopt(sets, state, now, i)
        state.seen[i] = False
    elif output == 0 and state.run[i]:
        mark_standing(sets, state, i)
        report(state, now, i, BY_OPERATOR)
    state.p[i], state.wait[i], state.failed[i] = output, 0, False
    if output > 0 and is_off(sets, state, readings, i):
        if state.astray[i] > 0 or not state.seen[i]:
            state.p[i] = 0
        state.astray[i] = now.counted
    else:
        state.seen[i], state.astray[i] = output > 0, 0
    state.upset = state.upset or not state.by_hand[i]
    state.wanted[i], state.out[i], state.by_hand[i] = False, True, True
    now.trust[i], now.probe[i] = BY_HAND, state.p[i]
    now.by_hand, now.most_by_hand = now.by_hand + state.p[i], max(now.most_by_hand, state.p[i])
    now.count_by_hand += int(state.p[i] > 0)


def watch_standing(sets: Sets, state: Memory, now: Now, readings: PlantReadings, i: int) -> None:
    """Adopts a set that an operator has started. Else says how far a start would be trusted."""
    if not is_on(sets, readings, i):
        state.seen[i], state.astray[i] = False, 0
    elif not state.seen[i] or (state.since[i] > LINGER_SECONDS and not state.failed[i]):
        sure = state.astray[i] > 0 or both_agree(sets, readings, i) or not state.started
        if sure or not now.patient:
            adopt(sets, state, now, i)
            take_output(sets, state, readings, i)
            now.wary = now.wary or not sure
            return
        state.astray[i] = now.counted
    if now.pace < LONG_SECONDS:
        now.trust[i] = SILENT if has_breaker(readings, i) and now.patient else DOUBTED


def watch_starting(sets: Sets, state: Memory, now: Now, readings: PlantReadings, i: int) -> None:
    """Waits for a set to come on line, and gives up on it if it is too late."""
    if is_on(sets, readings, i):
        if state.wait[i] > 0 and state.astray[i] == 0:  # so early, it needs a second reading
            state.astray[i] = now.counted
            return
        if state.astray[i] > 0:
            state.lock[i], state.since[i] = sets.min_up[i], 0
        state.seen[i], state.wait[i], state.astray[i] = True, 0, 0
        take_output(sets, state, readings, i)
    elif state.wait[i] > 0:
        state.astray[i] = 0
    elif is_off(sets, state, readings, i):
        now.trust[i] = SILENT
        if state.astray[i] >= max(sets.start_time[i] / 2, LATE_SECONDS):
            fail(state, now, i, FAILED_TO_START)
            mark_standing(sets, state, i)
        else:
            state.astray[i] += now.counted
    elif now.pace < LONG_SECONDS:
        now.trust[i] = DOUBTED if state.p[i] == 0 else SILENT


def watch_lost(sets: Sets, state: Memory, now: Now, readings: PlantReadings, i: int) -> None:
    """A set that was on line is seen off it."""
    if state.missing[i]:
        if state.wanted[i] or state.reasons[i] == TRIPPED:
            fail(state, now, i, TRIPPED)
        mark_standing(sets, state, i)
        state.seen[i], state.missing[i] = False, False
        return
    state.missing[i], state.heard[i], state.astray[i] = True, state.p[i], 0
    if gives_output(sets, readings, i):  # which belies the breaker
        return
    now.trust[i] = SILENT if has_breaker(readings, i) else DOUBTED
    if state.wanted[i] and (both_agree(sets, readings, i) or not now.patient):
        lose(state, now, i)
        report(state, now, i, TRIPPED)


def watch_running(
    sets: Sets, state: Memory, now: Now, readings: PlantReadings, i: int, change: float
) -> None:
    """Counts the time that a set is off its set-point, by more than the load's change explains."""
    if state.missing[i]:  # the last reading was false
        state.missing[i], state.p[i] = False, state.heard[i]
        if state.reasons[i] == TRIPPED:
            state.wanted[i], state.upset, state.reasons[i] = True, True, NO_REASON
        take_output(sets, state, readings, i)
    if not has_output(sets, readings, i):
        state.astray[i] = 0
        return
    output, rating = readings.measured[i], sets.high[i]
    error = output - min(state.p[i], now.high[i])
    nearer = state.heard[i] - output if error > 0 else output - state.heard[i]
    if state.astray[i] > 0:
        change = 0
    if state.failed[i]:
        now.probe[i] = clipped(output, 0, now.high[i])
    elif -BELOW * rating - change <= error <= ABOVE * rating + change:
        state.astray[i] = 0
    elif state.astray[i] == 0 or nearer > PROGRESS * rating:
        state.astray[i], state.heard[i] = min(now.counted, ASTRAY_SECONDS), output
    else:
        state.astray[i] += now.counted
        if error < 0 and state.astray[i] > STALLED_SECONDS:
            now.trust[i], now.probe[i] = DOUBTED, min(max(output, 0) + AHEAD * rating, state.p[i])


def watch(
    sets: Sets, state: Memory, now: Now, readings: PlantReadings, i: int, change: float
) -> None:
    """Sets a measured set beside what it was told to do."""
    now.probe[i] = 0.0 if has_breaker(readings, i) else min(PROBE * sets.high[i], now.high[i])
    if not state.run[i]:
        watch_standing(sets, state, now, readings, i)
    elif not state.seen[i]:
        watch_starting(sets, state, now, readings, i)
    elif is_off(sets, state, readings, i) or (state.missing[i] and not is_on(sets, readings, i)):
        watch_lost(sets, state, now, readings, i)
    else:
        watch_running(sets, state, now, readings, i, change)


def blame(sets: Sets, state: Memory, now: Now, readings: PlantReadings) -> None:
    """Fails the set that is furthest off, since the others' governors make up for it."""
    worst, furthest = -1, 0.0
    for i in range(sets.units):
        if state.astray[i] > ASTRAY_SECONDS and state.run[i] and state.seen[i]:
            error = readings.measured[i] - state.p[i]
            error = error * BELOW / ABOVE if error > 0 else -error
            if not state.out[i] and has_output(sets, readings, i) and error > furthest:
                worst, furthest = i, error
    if worst >= 0:
        fail(state, now, worst, NOT_FOLLOWING)
        now.trust[worst] = ASTRAY
        now.probe[worst] = clipped(readings.measured[worst], 0, now.high[worst])
        for i in range(sets.units):
            if state.run[i] and state.seen[i]:
                state.astray[i] = 0


def listen(sets: Sets, state: Memory, now: Now, readings: PlantReadings, change: float) -> None:
    """Takes all that is said of the sets. `change` is that of the net load since the last step."""
    now.limited, now.replacing, now.reported, now.ramped = False, False, False, state.started
    now.by_hand, now.most_by_hand, now.count_by_hand = 0, 0, 0
    heard = False
    for i in range(sets.units):
        now.trust[i], now.probe[i], state.out[i] = TRUSTED, state.p[i], False
        usable = take_limits(sets, now, readings, i)
        if not usable:
            lose(state, now, i)
            if state.run[i]:
                mark_standing(sets, state, i)
                report(state, now, i, UNAVAILABLE)
            state.failed[i], state.missing[i] = False, False  # its return is a fresh start
        elif is_given(readings.manual[i]):
            hold_by_hand(sets, state, now, readings, i)
        else:
            if state.by_hand[i]:
                state.by_hand[i], state.wanted[i], state.upset = False, state.run[i], True
                if state.run[i]:
                    take_output(sets, state, readings, i)
            if has_output(sets, readings, i) or has_breaker(readings, i):
                heard, now.ramped = True, now.ramped or has_output(sets, readings, i)
                watch(sets, state, now, readings, i, change)
            if state.failed[i]:
                state.out[i] = state.run[i] or state.since[i] < SOONEST_RETRY
                if state.run[i]:
                    now.trust[i] = ASTRAY
            elif state.run[i] and state.since[i] > WELL_SECONDS:
                state.next_retry[i] = 0
    if heard:
        blame(sets, state, now, readings)
        state.started = True
