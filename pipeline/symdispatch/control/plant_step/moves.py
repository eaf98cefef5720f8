"""From the sets that are wanted to set-points: starting, loading, balancing and stopping."""

from symdispatch.control.plant_step.costs import share_of
from symdispatch.control.plant_step.records import Equations, LineUps, Memory, Now, Sets
from symdispatch.control.step.fleet import clipped
from symdispatch.control.step.records import BAD_READING, BALANCED, SHORT, SURPLUS
from symdispatch.fleet.physics import reserve_missed, start_wait

# Concave fuel curves make sets change places at some loads. Noise within this fraction of the
# capacity does not make them change back.
DEADBAND = 0.01


def is_online(state: Memory, i: int) -> bool:
    """Whether a set can give power."""
    return state.run[i] and state.wait[i] == 0


def start_wanted(sets: Sets, state: Memory) -> None:
    """Gives the start commands."""
    for i in range(sets.units):
        if state.wanted[i] and not state.run[i]:
            state.min_time_broken = state.min_time_broken or state.lock[i] > 0
            state.run[i] = True
            if state.started:
                state.lock[i] = sets.min_up[i]
                state.wait[i] = start_wait(sets.start_time[i], state.seconds)


def ramp_bottom(sets: Sets, state: Memory, i: int) -> float:
    """The least output that a set's ramp lets it reach."""
    if sets.ramp_down[i] == 0 or not state.started:
        return 0.0
    return max(state.p[i] - sets.ramp_down[i] * state.seconds, 0)


def set_windows(sets: Sets, state: Memory, now: Now) -> None:
    """Each set's floor and top. One that is not wanted leaves once the others can do without it."""
    spare, waiting = now.hold - now.reserve - now.net, False
    for i in range(sets.units):
        if is_online(state, i):
            spare += sets.high[i]
        waiting = waiting or (state.wanted[i] and state.wait[i] > 0)
    for i in range(sets.units):
        now.floor[i], now.top[i] = 0, 0
        now.leaving[i] = state.run[i] and not state.wanted[i]
        if is_online(state, i):
            if now.leaving[i] and waiting and spare < sets.high[i] + now.peak - now.net:
                now.leaving[i] = False
            now.floor[i], now.top[i] = ramp_bottom(sets, state, i), sets.high[i]
            if sets.ramp_up[i] > 0 and state.started:
                now.top[i] = min(state.p[i] + sets.ramp_up[i] * state.seconds, sets.high[i])
            if now.leaving[i]:
                spare -= sets.high[i]
            else:
                now.floor[i] = max(now.floor[i], min(sets.low[i], now.top[i]))


def on_line(equations: Equations, region: int, units: int, slot: int, total: float) -> float:
    """A set's output by the equations of a region."""
    at = region * units + slot
    return equations.output[at] + equations.slope[at] * (total - equations.origin[region])


def find_region(sets: Sets, equations: Equations, state: Memory, now: Now, total: float) -> None:
    """The region of this total. A jump that it has only just passed waits for the next review."""
    first, end = equations.first_region[state.line_up], equations.first_region[state.line_up + 1]
    region = first
    for later in range(first + 1, end):
        if equations.origin[later] <= total:
            region = later
    if first <= state.region < end and region != state.region and not now.review:
        border = state.region + 1 if region > state.region else state.region
        band, jump = DEADBAND * sets.capacity, 0.0
        for i in range(sets.units):
            before = on_line(equations, state.region, sets.units, i, total)
            jump += abs(on_line(equations, region, sets.units, i, total) - before)
        if abs(total - equations.origin[border]) < band and jump > 4 * band:
            return
    state.region = region


def share_out(sets: Sets, line_ups: LineUps, equations: Equations, state: Memory, now: Now) -> None:
    """The line-up's equations at the planned total, as each set's target.

    While it lacks a set or has one too many, they are taken at the same share of its range.
    """
    total = now.net if state.resting else state.planned
    low, high, listed_low, listed_high = 0.0, 0.0, 0.0, 0.0
    row = state.line_up * sets.units
    for i in range(sets.units):
        if line_ups.member[row + i]:
            listed_low, listed_high = listed_low + sets.low[i], listed_high + sets.high[i]
        if state.wanted[i] and is_online(state, i):
            low, high = low + sets.low[i], high + sets.high[i]
        else:
            total -= now.floor[i]
    share = share_of(total, low, high)
    if abs(low - listed_low) + abs(high - listed_high) > sets.slack:
        total = listed_low + share * (listed_high - listed_low)
    total = clipped(total, listed_low, listed_high)
    find_region(sets, equations, state, now, total)
    for i in range(sets.units):
        now.target[i] = sets.low[i] + share * (sets.high[i] - sets.low[i])
        if line_ups.member[row + now.slot[i]]:
            now.target[i] = on_line(equations, state.region, sets.units, now.slot[i], total)


def shift(sets: Sets, now: Now, gap: float, leaving: bool) -> float:
    """Moves the staying or the leaving sets by `gap` in merit order. Returns what is left."""
    for turn in range(sets.units):
        i = sets.merit[turn] if gap > 0 else sets.merit[sets.units - 1 - turn]
        if now.leaving[i] == leaving and abs(gap) > sets.slack:
            moved = clipped(now.target[i] + gap, now.floor[i], now.top[i])
            gap, now.target[i] = gap - (moved - now.target[i]), moved
    return gap


def balance(sets: Sets, state: Memory, now: Now) -> None:
    """Takes the targets into the windows, and closes the gap to the load that this leaves."""
    gap, handing_over = now.net, False
    for i in range(sets.units):
        target = now.target[i] if state.wanted[i] else 0.0
        now.target[i] = clipped(target, now.floor[i], now.top[i])
        gap -= now.target[i]
        handing_over = handing_over or (now.leaving[i] and now.floor[i] > 0)
    battery = 0.0 if state.resting else clipped(gap, -now.take, now.give)
    gap = shift(sets, now, gap - battery, False)
    state.battery = battery
    if abs(gap) > sets.slack:
        state.battery = clipped(battery + gap, -now.take, now.give)
    gap = shift(sets, now, gap - (state.battery - battery), True)
    if handing_over and gap < 0:  # a set loads no faster than another unloads
        for i in range(sets.units):
            if state.p[i] < sets.low[i]:
                now.floor[i] = min(now.floor[i], state.p[i])
        gap = shift(sets, now, gap, False)
    state.curtailed = clipped(-gap, 0, max(state.renewable, 0)) if gap < -sets.slack else 0.0
    for i in range(sets.units):
        state.p[i] = now.target[i]
        if now.leaving[i] and state.p[i] == 0:
            state.min_time_broken = state.min_time_broken or state.lock[i] > 0
            state.run[i], state.wait[i], state.lock[i] = False, 0, sets.min_down[i]
    state.started = True


def account(sets: Sets, state: Memory, now: Now, good: bool) -> int:
    """Sets what is missed of the last good load and its reserve, and returns the status."""
    state.battery = clipped(state.battery, -now.take, now.give) + 0  # never -0
    gap, spare = now.net + state.curtailed - state.battery, now.hold - state.battery
    for i in range(sets.units):
        gap -= state.p[i]
        if is_online(state, i):
            spare += sets.high[i] - state.p[i]
    state.shortfall = gap if abs(gap) > 2 * sets.slack else 0.0
    missing = reserve_missed(now.reserve, spare)
    state.reserve_short = missing if missing > 2 * sets.slack else 0.0
    if not good:
        return BAD_READING
    if state.shortfall == 0:
        return BALANCED
    return SHORT if gap > 0 else SURPLUS
