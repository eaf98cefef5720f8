"""Which sets should run.

Line-ups are ranked by what they would miss, and then by cost. With a battery the cost is that of
the period ahead, plus the learned cost of all after it. Without one, each line-up keeps count of
what it would have saved of late, and takes over once that pays for the change there and back.
"""

from symdispatch.control.plant_step.costs import cost_with_battery, find_row, running_cost
from symdispatch.control.plant_step.misses import gather, judge, survey_sets
from symdispatch.control.plant_step.records import (
    AS_REPLACEMENT,
    AT_RISK,
    BELOW_RESERVE,
    BROKEN_TIMES,
    EXCESS,
    FOR_COST,
    FOR_LOAD,
    FOR_LOW_LOAD,
    FOR_MARGIN,
    FOR_MIN_RUNNING,
    FOR_RESERVE,
    FOR_TURN,
    MISSES,
    OUT_OF_TURN,
    TOO_FEW,
    UNSERVED,
    UNSERVED_SOON,
    Future,
    LineUps,
    Memory,
    Now,
    Sets,
    Trial,
)
from symdispatch.control.plant_step.turns import match_line_up

# A change that cannot wait picks the line-up that is cheapest if the load stays this many hours.
STAY_HOURS = 2.0


def against_best(sets: Sets, trial: Trial) -> int:
    """-1 if the trial misses less than the best so far, 1 if more, and else 0."""
    if trial.best < 0:
        return -1
    for miss in range(MISSES):
        if abs(trial.misses[miss] - trial.best_misses[miss]) > sets.slack:
            return -1 if trial.misses[miss] < trial.best_misses[miss] else 1
    return 0


def offer(sets: Sets, trial: Trial, k: int, order: int, cost: float) -> None:
    """Makes the trial the best if it misses less, or as much and costs less."""
    if order < 0 or (order == 0 and cost < trial.best_cost):
        trial.best, trial.best_cost, trial.best_total = k, cost, trial.total
        trial.best_scarce = trial.scarce
        for miss in range(MISSES):
            trial.best_misses[miss] = trial.misses[miss]
        for i in range(sets.units):
            trial.best_member[i] = trial.member[i]


def is_urgent(sets: Sets, state: Memory, now: Now, trial: Trial) -> bool:
    """Whether the best line-up that keeps the minimum times fails to serve the load.

    A surplus counts only as far as the load has fallen since the last start, which accepted it.
    """
    surplus = trial.best_misses[EXCESS]
    fallen = surplus > sets.slack and 2 * (state.load_at_start - now.load) > surplus
    return fallen or trial.best_misses[UNSERVED] + trial.best_misses[UNSERVED_SOON] > sets.slack


def count_regrets(sets: Sets, line_ups: LineUps, state: Memory, now: Now, trial: Trial) -> None:
    """Adds what each line-up would have saved in this step, minimum times apart."""
    gather(sets, line_ups, state, now, trial, state.line_up, False)
    present = running_cost(line_ups, trial, state.line_up, now.net)
    hours = 0.0 if trial.missed > sets.slack or not state.started else state.seconds / 3600
    for k in range(line_ups.count):
        gather(sets, line_ups, state, now, trial, k, True)
        if trial.missed > sets.slack:
            state.regret[k] = 0
        else:
            saved = (present - running_cost(line_ups, trial, k, now.net)) * hours
            state.regret[k] = max(state.regret[k] + saved, 0)


def weigh_all(
    sets: Sets,
    line_ups: LineUps,
    future: Future,
    state: Memory,
    now: Now,
    trial: Trial,
    urgent: bool,
) -> None:
    """Offers each line-up, the present one first so that it wins a tie."""
    forced = urgent or not state.started
    for turn in range(line_ups.count):
        k = (state.line_up + turn) % line_ups.count
        gather(sets, line_ups, state, now, trial, k, urgent)
        forced = forced or (turn == 0 and trial.missed > sets.slack)
        order = against_best(sets, trial)
        if order <= 0 and future.rows > 0:
            cost = cost_with_battery(sets, line_ups, future, state, now, trial, k)
            offer(sets, trial, k, order, trial.starts + cost)
            if not (forced or now.review):
                break
        elif order <= 0 and (forced or turn == 0 or not trial.held):
            hours = STAY_HOURS if forced else min(state.seconds / 3600, STAY_HOURS)
            cost = hours * running_cost(line_ups, trial, k, now.net)
            cost = cost if trial.held else cost - state.regret[k]
            changing_over = turn == 0 and not forced and not now.replacing and trial.stops > 0
            if not changing_over:  # twins take turns whatever that costs
                cost = trial.starts + trial.stops + cost
            offer(sets, trial, k, order, cost)


def find_reason(sets: Sets, state: Memory, now: Now, trial: Trial) -> int:
    """Why the best line-up is better than the sets that are wanted so far."""
    if now.replacing:
        return AS_REPLACEMENT
    swapped = False
    for i in range(sets.units):
        trial.member[i] = state.wanted[i] and not state.out[i]
        for j in range(sets.units):
            joins = trial.best_member[j] and not state.wanted[j] and sets.group[i] == sets.group[j]
            swapped = swapped or (joins and trial.member[i] and not trial.best_member[i])
    judge(sets, state, now, trial)
    for miss in range(MISSES):
        if miss != BROKEN_TIMES and trial.misses[miss] > trial.best_misses[miss] + sets.slack:
            return reason_for(miss)
    return FOR_TURN if swapped and trial.best == state.line_up else FOR_COST


def reason_for(miss: int) -> int:
    """The reason to give for a change that mends a miss."""
    if miss == TOO_FEW:
        return FOR_MIN_RUNNING
    if miss == EXCESS:
        return FOR_LOW_LOAD
    if miss == BELOW_RESERVE:
        return FOR_RESERVE
    if miss == AT_RISK:
        return FOR_MARGIN
    return FOR_TURN if miss == OUT_OF_TURN else FOR_LOAD


def want_best(sets: Sets, state: Memory, now: Now, trial: Trial) -> bool:
    """Makes the best trial's members the wanted sets. Tells whether that changes them."""
    changed, reason = False, FOR_COST
    for i in range(sets.units):
        changed = changed or state.wanted[i] != trial.best_member[i]
    if changed:
        reason = find_reason(sets, state, now, trial)
    for i in range(sets.units):
        if state.wanted[i] != trial.best_member[i] and not state.out[i]:
            state.reasons[i] = reason
        state.wanted[i] = trial.best_member[i]
    return changed


def choose(
    sets: Sets, line_ups: LineUps, future: Future, state: Memory, now: Now, trial: Trial
) -> None:
    """Sets which sets are wanted, and the plan for their total output."""
    survey_sets(sets, state, now)
    if state.upset:
        match_line_up(sets, line_ups, state, now)
        state.upset, now.review = False, True
    if future.rows > 0:
        find_row(future, state, now)
    else:
        count_regrets(sets, line_ups, state, now, trial)
    trial.best = -1
    weigh_all(sets, line_ups, future, state, now, trial, False)
    if is_urgent(sets, state, now, trial):
        weigh_all(sets, line_ups, future, state, now, trial, True)

    changed = want_best(sets, state, now, trial)
    changed = changed or trial.best != state.line_up or not state.started
    if trial.best != state.line_up:
        spent = state.regret[trial.best]
        for k in range(line_ups.count):
            state.regret[k] = max(state.regret[k] - spent, 0)
    state.line_up = trial.best
    # Between plans the battery takes up the noise, so that the sets do not hunt.
    if future.rows > 0 and (changed or now.review):
        state.planned = trial.best_total
        state.resting = trial.best_total == state.smooth - now.by_hand
    if trial.best_scarce:
        state.planned, state.resting = min(now.net, sets.capacity), False
