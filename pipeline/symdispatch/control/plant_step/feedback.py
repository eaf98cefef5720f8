"""What the sets say of themselves: their limits, outputs and breakers, and who has them on manual.

Limits, availability and manual protect a machine or a person, and hold at once. Outputs and
breakers are measurements. One that is unexpected changes the set-points at once, but no run
command is withdrawn for it before a second reading agrees.
"""

from symdispatch.control.plant_step.following import blame, check_following, find_unmet, is_stalled
from symdispatch.control.plant_step.meters import (
    PROBE,
    both_agree,
    gives_output,
    has_breaker,
    has_output,
    is_off,
    is_on,
    take_output,
)
from symdispatch.control.plant_step.records import (
    ASTRAY,
    BY_HAND,
    BY_OPERATOR,
    DOUBTED,
    FAILED_TO_START,
    LONG_AGO,
    NO_REASON,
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

# A start has failed when it is late by half its start time, or this many seconds if that is longer.
LATE_SECONDS = 15.0
# A stopped set may give output for this long before it counts as started by an operator.
LINGER_SECONDS = 120.0
# If the load needs it, a failed set is tried again this soon. After a run this long it is well.
SOONEST_RETRY = 60.0
WELL_SECONDS = 3600.0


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
    """A set on manual runs at the operator's output, unless it is seen to give another."""
    output = clipped(readings.manual[i], 0, now.high[i])
    if output > 0 and not state.run[i]:
        adopt(sets, state, now, i)
        state.seen[i] = False
    elif output == 0 and state.run[i]:
        mark_standing(sets, state, i)
        report(state, now, i, BY_OPERATOR)
    state.p[i], state.wait[i], state.failed[i] = output, 0, False
    is_open = has_breaker(readings, i) and not is_on(sets, readings, i)
    if output > 0 and is_open and (state.missing[i] or not state.seen[i]):
        state.p[i] = 0
    elif output > 0 and has_output(sets, readings, i):
        stalled = is_stalled(sets, state, now, readings, i, output)
        if stalled or not (state.seen[i] or is_on(sets, readings, i)):
            lead, measured = PROBE * sets.high[i], clipped(readings.measured[i], 0, now.high[i])
            state.p[i] = clipped(output, measured - lead, measured + lead)
    unknown = not (has_output(sets, readings, i) or has_breaker(readings, i))
    state.seen[i] = output > 0 and (state.seen[i] or unknown or is_on(sets, readings, i))
    state.missing[i] = is_open and output > 0
    state.upset = state.upset or not state.by_hand[i]
    state.wanted[i], state.out[i], state.by_hand[i] = False, True, True
    now.trust[i], now.probe[i] = BY_HAND, state.p[i]
    now.by_hand, now.most_by_hand = now.by_hand + state.p[i], max(now.most_by_hand, state.p[i])
    now.count_by_hand += int(state.p[i] > 0)


def is_waited_for(state: Memory, now: Now, i: int) -> bool:
    """Whether a set must show itself on line before it is trusted."""
    return now.pace < LONG_SECONDS or state.next_retry[i] > 0


def watch_standing(sets: Sets, state: Memory, now: Now, readings: PlantReadings, i: int) -> None:
    """Adopts a set that an operator has started. Else says how far a start would be trusted."""
    lingers = state.since[i] <= LINGER_SECONDS or not gives_output(sets, readings, i)
    if not is_on(sets, readings, i):
        state.seen[i], state.astray[i] = False, 0
    elif not (state.seen[i] and (lingers or state.failed[i])):
        if state.astray[i] > 0 or both_agree(sets, readings, i) or not state.started:
            adopt(sets, state, now, i)
            take_output(sets, state, readings, i)
            return
        if not now.patient:  # it gets its command, but is not yet counted on
            adopt(sets, state, now, i)
            state.seen[i], state.p[i], now.trust[i] = False, 0, DOUBTED
            return
        state.astray[i] = now.counted
    if is_waited_for(state, now, i):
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
        late = state.astray[i] if now.pace < LONG_SECONDS else state.astray[i] + now.counted
        if late >= max(sets.start_time[i] / 2, LATE_SECONDS):
            fail(state, now, i, FAILED_TO_START)
            mark_standing(sets, state, i)
        else:
            state.astray[i] += now.counted
    elif is_waited_for(state, now, i):
        now.trust[i] = DOUBTED if state.p[i] == 0 else SILENT


def watch_lost(sets: Sets, state: Memory, now: Now, readings: PlantReadings, i: int) -> None:
    """A set that was on line is seen off it."""
    if gives_output(sets, readings, i):  # either may be wrong, so it stays until it is replaced
        if state.missing[i]:
            fail(state, now, i, TRIPPED)
        state.missing[i], state.heard[i] = not state.failed[i], state.p[i]
        return
    if state.missing[i]:
        if state.wanted[i] or state.reasons[i] == TRIPPED:
            fail(state, now, i, TRIPPED)
        mark_standing(sets, state, i)
        state.seen[i], state.missing[i] = False, False
        return
    state.missing[i], state.heard[i], state.astray[i] = True, state.p[i], 0
    now.trust[i] = DOUBTED
    for j in range(sets.units):  # with no set on line, it may be the link to them that has failed
        if both_agree(sets, readings, i) and is_on(sets, readings, j):
            now.trust[i] = SILENT
    if state.wanted[i] and (both_agree(sets, readings, i) or not now.patient):
        lose(state, now, i)
        report(state, now, i, TRIPPED)


def watch_running(sets: Sets, state: Memory, now: Now, readings: PlantReadings, i: int) -> None:
    """A set that was on line still is."""
    if state.missing[i]:  # the last reading was false
        state.missing[i] = False
        if sets.ramp_down[i] > 0:  # so it has not come down any further than this
            state.p[i] = max(state.p[i], state.heard[i] - sets.ramp_down[i] * state.seconds)
        if state.reasons[i] == TRIPPED:
            state.wanted[i], state.upset, state.reasons[i] = True, True, NO_REASON
        take_output(sets, state, readings, i)
    check_following(sets, state, now, readings, i)


def watch(sets: Sets, state: Memory, now: Now, readings: PlantReadings, i: int) -> None:
    """Sets a measured set beside what it was told to do."""
    now.probe[i] = 0.0 if has_breaker(readings, i) else min(PROBE * sets.high[i], now.high[i])
    if not state.run[i]:
        watch_standing(sets, state, now, readings, i)
    elif not state.seen[i]:
        watch_starting(sets, state, now, readings, i)
    elif is_off(sets, state, readings, i) or (state.missing[i] and not is_on(sets, readings, i)):
        watch_lost(sets, state, now, readings, i)
    else:
        watch_running(sets, state, now, readings, i)


def leave_out_failed(sets: Sets, state: Memory, now: Now) -> None:
    """The load may call a failed set back early, but not while another is still being replaced."""
    replacing = False
    for i in range(sets.units):
        replacing = replacing or (state.failed[i] and state.run[i])
    for i in range(sets.units):
        if state.failed[i]:
            state.out[i] = replacing or state.since[i] < SOONEST_RETRY
            if state.run[i]:
                now.trust[i] = ASTRAY
        elif state.seen[i] and state.since[i] > WELL_SECONDS and state.astray[i] == 0:
            state.next_retry[i] = 0


def listen(sets: Sets, state: Memory, now: Now, readings: PlantReadings) -> None:
    """Takes all that is said of the sets."""
    now.limited, now.replacing, now.reported, now.ramped = False, False, False, state.started
    now.by_hand, now.most_by_hand, now.count_by_hand = 0, 0, 0
    heard, failed = False, False
    find_unmet(sets, state, now, readings)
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
                state.missing[i], state.astray[i] = False, 0
                if state.run[i]:
                    take_output(sets, state, readings, i)
            if has_output(sets, readings, i) or has_breaker(readings, i):
                heard, now.ramped = True, now.ramped or has_output(sets, readings, i)
                watch(sets, state, now, readings, i)
            failed = failed or state.next_retry[i] > 0 or state.failed[i]
    if heard:
        blame(sets, state, now, readings)
        state.started = True
    if failed or now.reported:
        leave_out_failed(sets, state, now)
