"""A line-up on trial: the sets that it can have, and what it would miss with them."""

from symdispatch.control.plant_step.costs import cost_at, price_limits
from symdispatch.control.plant_step.outlook import warning
from symdispatch.control.plant_step.records import (
    AT_RISK,
    BELOW_RESERVE,
    BROKEN_TIMES,
    EXCESS,
    OUT_OF_TURN,
    STRANDED,
    TOO_FEW,
    UNSERVED,
    UNSERVED_SOON,
    LineUps,
    Memory,
    Now,
    Sets,
    Trial,
)
from symdispatch.control.plant_step.sets import is_locked
from symdispatch.control.plant_step.turns import give_turns
from symdispatch.fleet.physics import may_give

# Sets should be able to ramp to the load within this many seconds, or one step.
REACH_SECONDS = 60.0
# A line-up that lacks a set, or has one too many, is dearer by this share of that set's cost.
MISFIT = 0.002


def survey_sets(sets: Sets, state: Memory, now: Now) -> None:
    """Finds how far each set can soon ramp, what it costs at its limits, and whose turn it is."""
    for i in range(sets.units):
        wait = state.wait[i] if state.run[i] else sets.start_time[i]
        ramping = max(state.seconds, REACH_SECONDS) - wait
        now.top[i] = now.high[i]
        if now.ramped and sets.ramp_up[i] > 0 and ramping > 0:
            now.top[i] = min(state.p[i] + sets.ramp_up[i] * ramping, now.high[i])
        if now.limited:
            now.cost_low[i] = cost_at(sets, i, now.low[i])
            now.cost_high[i] = cost_at(sets, i, now.high[i])
    give_turns(sets, state, now)


def gather(
    sets: Sets, line_ups: LineUps, state: Memory, now: Now, trial: Trial, k: int, urgent: bool
) -> None:
    """Makes line-up k the trial. Unless urgent, a set within a minimum time stays as it is."""
    broken, starts, stops, fits = 0.0, 0.0, 0.0, True
    trial.extra_low, trial.extra_high, trial.held = 0, 0, False
    for i in range(sets.units):
        listed, locked = line_ups.member[k * sets.units + now.slot[i]], is_locked(state, i)
        member = state.run[i] if locked and not urgent else listed
        member = member and not state.out[i]
        trial.member[i] = member
        if locked and member != state.run[i] and not state.out[i]:
            broken += sets.capacity * float(1 + int(state.failed[i]))
        if state.started and (listed or member) and not state.run[i]:
            starts += sets.start_cost[i]
        if state.wanted[i] and not member:
            stops += sets.start_cost[i]
        if member != listed:
            trial.held, fits = trial.held or not state.out[i], False
            sign = 1 + MISFIT if member else MISFIT - 1
            trial.extra_low += sign * sets.cost_low[i]
            trial.extra_high += sign * sets.cost_high[i]
    trial.starts, trial.stops, trial.misses[BROKEN_TIMES] = starts, stops, broken
    judge(sets, state, now, trial)
    trial.rated_low, trial.rated_high = trial.low, trial.high
    trial.narrow_low, trial.narrow_high = 0, 0
    if now.limited:
        price_limits(sets, line_ups, now, trial, k, fits)


def judge(sets: Sets, state: Memory, now: Now, trial: Trial) -> None:
    """Sets the range of the trial's members, and what they miss."""
    low, high, reach = 0.0, 0.0, 0.0
    for i in range(sets.units):
        if trial.member[i]:
            low, high, reach = low + now.low[i], high + now.high[i], reach + now.top[i]
        elif not state.by_hand[i]:  # it unloads no faster than the members load
            reach += state.p[i]
    trial.low, trial.high, trial.scarce = low, high, False
    served, most_load = max(now.net, low - now.take), max(now.load, now.net)
    reserve = now.reserve
    if sets.reserve_largest:
        reserve += largest_loss(sets, now, trial)
    risk = max(now.peak - high - now.give_soon, now.net - reach - now.give)
    if reserve > 0:
        risk = max(risk, now.net + now.swing + reserve - high - now.hold_soon)
    lacking = max(now.net - high - now.give, 0)
    soon = max(now.net + now.rise - high - now.give_soon, 0)
    surplus = max(low - now.take - most_load, 0)
    below = max(served + reserve - high - now.hold, 0)
    risk = max(risk, 0) + max(low - now.take - most_load - min(now.rise, 0), 0)
    trial.misses[UNSERVED], trial.misses[UNSERVED_SOON] = lacking, soon
    trial.misses[EXCESS], trial.misses[BELOW_RESERVE], trial.misses[AT_RISK] = surplus, below, risk
    trial.misses[STRANDED], trial.misses[TOO_FEW], trial.misses[OUT_OF_TURN] = 0, 0, 0
    trial.missed = lacking + soon + surplus + below + risk
    if sets.energy > 0 and now.net > high:
        judge_rests(sets, state, now, trial)
    if sets.min_running > 0 or sets.rotates:
        spare = min(
            high + now.give_soon - now.peak, high + now.hold_soon - now.net - now.swing - reserve
        )
        judge_duties(sets, state, now, trial, spare, most_load + now.take - low)


def largest_loss(sets: Sets, now: Now, trial: Trial) -> float:
    """The capacity that the trip of one set would take, however the load is shared."""
    largest = now.most_by_hand
    for i in range(sets.units):
        if trial.member[i]:
            largest = max(largest, now.high[i])
    return largest


def judge_rests(sets: Sets, state: Memory, now: Now, trial: Trial) -> None:
    """Unless sets that are free to start can take over, the battery must outlast the rests."""
    free, rest = 0.0, 0.0
    for i in range(sets.units):
        if not (trial.member[i] or state.out[i] or state.failed[i]):
            left = sets.min_down[i] if state.run[i] else state.lock[i]
            if left > now.pace:
                rest = max(rest, left)
            else:
                free += now.high[i]
    trial.scarce = rest > 0 and now.net > trial.high + free
    if trial.scarce:
        seconds = rest if now.at_once else rest + warning(sets, now)
        lasting = may_give(now.p_discharge, now.stored, sets.one_way, (seconds + now.pace) / 3600)
        trial.misses[STRANDED] = max(now.net - trial.high - lasting, 0)
        trial.missed += trial.misses[STRANDED]


def judge_duties(
    sets: Sets, state: Memory, now: Now, trial: Trial, spare: float, room: float
) -> None:
    """Counts the sets that are lacking of the least number, and those that run out of turn.

    A set gives way only to one that can take its place, within the `spare` capacity and the `room`
    above the least output.
    """
    lacking, early = sets.min_running - now.count_by_hand, 0
    for i in range(sets.units):
        if trial.member[i]:
            lacking -= 1
            j = now.before[i]
            if j >= 0:
                fits = now.high[i] - now.high[j] <= max(spare, 0) and now.low[j] - now.low[
                    i
                ] <= max(room, 0)
                early += int(fits and not (trial.member[j] or state.out[j]))
    trial.misses[TOO_FEW] = sets.capacity * float(max(lacking, 0))
    trial.misses[OUT_OF_TURN] = sets.capacity * float(early)
    trial.missed += trial.misses[TOO_FEW] + trial.misses[OUT_OF_TURN]
