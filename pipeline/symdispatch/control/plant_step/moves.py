"""From the sets that are wanted to set-points: starting, loading, balancing and stopping."""

from symdispatch.control.plant_step.records import (
    ASTRAY,
    BY_HAND,
    SILENT,
    TRUSTED,
    Memory,
    Now,
    Sets,
)
from symdispatch.control.plant_step.sets import is_firm, is_online, mark_running, mark_standing
from symdispatch.control.step.fleet import clipped
from symdispatch.control.step.records import BAD_READING, BALANCED, SHORT, SURPLUS
from symdispatch.fleet.physics import may_give, reserve_missed, reserve_needed, start_wait


def start_wanted(sets: Sets, state: Memory, now: Now) -> None:
    """Gives the start commands."""
    for i in range(sets.units):
        if state.wanted[i] and not state.run[i]:
            state.min_time_broken = state.min_time_broken or state.lock[i] > 0
            if state.started:
                mark_running(sets, state, now, i)
                state.wait[i] = start_wait(sets.start_time[i], now.pace)
            state.run[i], state.seen[i], state.missing[i] = True, False, False
            if not now.reported:
                state.reason = state.reasons[i]


def open_window(sets: Sets, state: Memory, now: Now, i: int, seconds: float) -> None:
    """How far a set that is on line can ramp. A limit that has fallen comes before the ramp."""
    output, floor, top = state.p[i], 0.0, now.high[i]
    if now.ramped and sets.ramp_down[i] > 0:
        floor = max(output - sets.ramp_down[i] * seconds, 0)
    if now.ramped and sets.ramp_up[i] > 0:
        top = min(output + sets.ramp_up[i] * seconds, top)
    if not now.leaving[i]:
        floor = max(floor, now.low[i])
    if now.wary and sets.ramp_up[i] > 0 and output - sets.ramp_up[i] * now.pace > floor:
        # It goes down no further than it can come back in a step.
        floor, now.held_up = output - sets.ramp_up[i] * now.pace, True
    now.floor[i], now.top[i] = min(floor, top), top


def set_windows(sets: Sets, state: Memory, now: Now) -> None:
    """Each set's floor and top. One that is not wanted leaves once the others can do without it."""
    spare, largest, waiting = now.hold - now.reserve - now.net, now.most_by_hand, False
    extra, now.held_up = now.count_by_hand - sets.min_running, False
    for i in range(sets.units):
        if is_firm(state, now, i):
            spare, largest, extra = spare + now.high[i], max(largest, now.high[i]), extra + 1
        waiting = waiting or (state.wanted[i] and not is_firm(state, now, i))
    if sets.reserve_largest:
        spare -= largest
    for i in range(sets.units):
        now.floor[i], now.top[i] = 0, 0
        now.leaving[i] = state.run[i] and not (
            state.wanted[i] or state.by_hand[i] or state.missing[i]
        )
        if is_firm(state, now, i):
            if (
                now.leaving[i]
                and waiting
                and (spare < now.high[i] + now.peak - now.net or extra <= 0)
            ):
                now.leaving[i] = False
            open_window(sets, state, now, i, now.pace)
            if now.leaving[i]:
                spare, extra = spare - now.high[i], extra - 1
    for i in range(sets.units):
        if is_online(state, i) and now.trust[i] != TRUSTED:
            if now.trust[i] == ASTRAY:
                now.leaving[i] = spare >= now.peak - now.net and (extra >= 0 or not waiting)
            open_window(sets, state, now, i, now.pace)
            hold_back(state, now, i)


def hold_back(state: Memory, now: Now, i: int) -> None:
    """Narrows the window of a set that cannot be relied on."""
    probe = now.probe[i]
    if now.trust[i] == BY_HAND:
        now.floor[i], now.top[i] = probe, probe
    elif now.leaving[i]:
        now.floor[i] = min(now.floor[i], probe)
        now.top[i] = max(min(now.top[i], state.p[i]), now.floor[i])
    elif now.trust[i] == ASTRAY:
        now.floor[i], now.top[i] = probe, max(now.top[i], probe)
    else:
        now.floor[i] = min(probe, now.top[i])
        if now.trust[i] == SILENT:
            now.top[i] = now.floor[i]


def shift(sets: Sets, now: Now, gap: float, last: bool) -> float:
    """Moves sets by `gap` in merit order, and returns what is left.

    The `last` resort are those that are leaving or not trusted.
    """
    for turn in range(sets.units):
        i = sets.merit[turn] if gap > 0 else sets.merit[sets.units - 1 - turn]
        if (now.leaving[i] or now.trust[i] != TRUSTED) == last and abs(gap) > sets.slack:
            moved = clipped(now.target[i] + gap, now.floor[i], now.top[i])
            gap, now.target[i] = gap - (moved - now.target[i]), moved
    return gap


def relieved(sets: Sets, state: Memory, now: Now, power: float) -> float:
    """As much of a discharge as the battery can keep up until the sets have ramped up instead."""
    slowest = 0.0
    for i in range(sets.units):
        if sets.ramp_up[i] > 0 and state.wanted[i] and state.p[i] < now.high[i]:
            slowest = max(slowest, min(power, now.high[i] - state.p[i]) / sets.ramp_up[i])
    if slowest <= now.pace:
        return power
    return may_give(power, now.stored, sets.one_way, (slowest + 2 * now.pace) / 3600)


def catch_up(sets: Sets, state: Memory, now: Now, gap: float) -> float:
    """After a late step, the load alone may use all its ramps, and the charge kept for another."""
    if gap > 0:
        now.give = may_give(now.p_discharge, now.stored, sets.one_way, now.pace / 3600)
        more = min(gap, now.give - state.battery)
        state.battery, gap = state.battery + more, gap - more
    for i in range(sets.units):
        if is_firm(state, now, i):
            open_window(sets, state, now, i, state.seconds)
            now.floor[i] = min(now.floor[i], now.target[i])
    gap = shift(sets, now, gap, False)
    return shift(sets, now, gap, True)


def balance(sets: Sets, state: Memory, now: Now) -> None:
    """Takes the targets into the windows, and closes the gap to the load that this leaves."""
    gap, handing_over = now.actual, False
    for i in range(sets.units):
        target = now.target[i] if state.wanted[i] and now.trust[i] == TRUSTED else 0.0
        now.target[i] = clipped(target, now.floor[i], now.top[i])
        gap -= now.target[i]
        handing_over = handing_over or (now.leaving[i] and now.floor[i] > 0)
    battery = 0.0 if state.resting else clipped(gap, -now.take, now.give)
    if battery > 0:
        battery = relieved(sets, state, now, battery)
    gap = shift(sets, now, gap - battery, False)
    state.battery = battery
    if abs(gap) > sets.slack:
        state.battery = clipped(battery + gap, -now.take, now.give)
    gap = shift(sets, now, gap - (state.battery - battery), True)
    if abs(gap) > sets.slack and now.pace < state.seconds:
        gap = catch_up(sets, state, now, gap)
    if handing_over and gap < 0:  # a set loads no faster than another unloads
        for i in range(sets.units):
            if state.p[i] < now.low[i] and now.trust[i] == TRUSTED:
                now.floor[i] = min(now.floor[i], state.p[i])
        gap = shift(sets, now, gap, False)
    state.curtailed = 0
    if gap < -sets.slack and not now.held_up:
        state.curtailed = min(-gap, max(state.renewable, 0))
    for i in range(sets.units):
        stops = now.leaving[i] and now.target[i] == 0 and (state.p[i] == 0 or not now.wary)
        state.p[i] = now.target[i]
        if stops:
            state.min_time_broken = state.min_time_broken or (
                state.lock[i] > 0 and not state.failed[i]
            )
            mark_standing(sets, state, i)
            if not now.reported:
                state.reason = state.reasons[i]
    state.started = True


def hold(sets: Sets, state: Memory, now: Now) -> None:
    """After a bad reading the set-points stay, but within the sets' limits."""
    for i in range(sets.units):
        if now.trust[i] == SILENT:
            state.p[i] = min(state.p[i], now.probe[i])
        elif now.trust[i] != BY_HAND:
            state.p[i] = min(state.p[i], now.high[i])


def account(sets: Sets, state: Memory, now: Now, good: bool) -> int:
    """Sets what is missed of the last good load and its reserve, and returns the status."""
    if not good:
        hold(sets, state, now)
    state.battery = clipped(state.battery, -now.take, now.give) + 0  # never -0
    gap, spare = now.actual + state.curtailed - state.battery, now.hold - state.battery
    for i in range(sets.units):
        gap -= state.p[i]
        if is_firm(state, now, i):
            spare += now.high[i] - state.p[i]
    state.shortfall = gap if abs(gap) > 2 * sets.slack else 0.0
    needed = reserve_needed(
        sets.reserve, sets.load_share, sets.renewable_share, state.load, state.renewable
    )
    missing = reserve_missed(needed, spare)
    for i in range(sets.units):
        if sets.reserve_largest and state.p[i] > 0:
            left = spare - (now.high[i] - state.p[i]) if is_firm(state, now, i) else spare
            missing = max(missing, reserve_missed(needed + state.p[i], left))
    state.reserve_short = missing if missing > 2 * sets.slack else 0.0
    if not good:
        return BAD_READING
    if state.shortfall == 0:
        return BALANCED
    return SHORT if gap > 0 else SURPLUS
