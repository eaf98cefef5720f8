"""The step of a usual rule, which `simulate` sets the plant beside.

The rules only decide otherwise. They take the same readings, and their sets start, ramp, rest and
take turns as the plant's do. Nothing here is exported.
"""

from symdispatch.control.plant_step.choice import against_best, is_urgent, offer
from symdispatch.control.plant_step.misses import gather, survey_sets
from symdispatch.control.plant_step.moves import account, balance, set_windows, start_wanted
from symdispatch.control.plant_step.readings import take_readings
from symdispatch.control.plant_step.records import (
    AT_RISK,
    OUT_OF_TURN,
    LineUps,
    Memory,
    Now,
    Sets,
    Trial,
)
from symdispatch.control.plant_step.sets import is_online
from symdispatch.control.signals import PlantReadings

# Cycle charging begins when this share of the usable charge is left.
NEARLY_EMPTY = 0.05
SOC_ROUNDING = 1e-9


class Rule:
    """A usual rule's settings and state. Its line-ups are a ladder of rising capacity."""

    used: bool
    start_at: float
    stop_at: float
    stop_delay: float
    charge_to: float  # 0 for load following
    spare_for: float  # the seconds for which a lower rung would have done
    charging: bool


def climb(
    sets: Sets,
    ladder: LineUps,
    rule: Rule,
    state: Memory,
    now: Now,
    trial: Trial,
    lowest: int,
    urgent: bool,
) -> None:
    """Offers each rung. Of those that are not too heavily loaded, the first from `lowest` wins."""
    demand = now.net if rule.charging else now.net - min(now.give, now.hold)
    for k in range(ladder.count):
        gather(sets, ladder, state, now, trial, k, urgent)
        limit = rule.stop_at if k < state.line_up else rule.start_at
        trial.misses[AT_RISK] += max(demand - limit * trial.high, 0)
        trial.misses[OUT_OF_TURN] = 0  # a ladder has one order, but for identical sets
        turn = k if k >= lowest else k + ladder.count
        offer(sets, trial, k, against_best(sets, trial), float(turn))


def follow_rule(
    sets: Sets, ladder: LineUps, rule: Rule, state: Memory, now: Now, trial: Trial
) -> None:
    """Starts and stops sets by the load, and shares it at equal fractions of their ratings."""
    empty = now.stored <= NEARLY_EMPTY * (sets.soc_max - sets.soc_min) * sets.energy
    rule.charging = (rule.charging or empty) and state.soc < rule.charge_to - SOC_ROUNDING
    survey_sets(sets, state, now)
    trial.best = -1
    climb(sets, ladder, rule, state, now, trial, 0, False)
    rule.spare_for = rule.spare_for + state.seconds if trial.best < state.line_up else 0.0
    if 0 < rule.spare_for < rule.stop_delay:
        trial.best = -1
        climb(sets, ladder, rule, state, now, trial, state.line_up, False)
    if is_urgent(sets, state, now, trial):
        climb(sets, ladder, rule, state, now, trial, state.line_up, True)
    if trial.best != state.line_up:
        rule.spare_for = 0
    state.line_up, state.resting, rating = trial.best, False, 0.0
    for i in range(sets.units):
        state.wanted[i] = trial.best_member[i]
    start_wanted(sets, state, now)
    set_windows(sets, state, now)
    for i in range(sets.units):
        if state.wanted[i] and is_online(state, i):
            rating += now.high[i]
    total = now.actual + now.take if rule.charge_to > 0 else now.actual - now.give
    for i in range(sets.units):
        now.target[i] = total * now.high[i] / max(rating, sets.slack)
    balance(sets, state, now)


def step_rule(
    sets: Sets,
    ladder: LineUps,
    rule: Rule,
    state: Memory,
    now: Now,
    trial: Trial,
    readings: PlantReadings,
) -> int:
    """One step. Returns the status."""
    good = take_readings(sets, state, now, readings)
    if good:
        follow_rule(sets, ladder, rule, state, now, trial)
    return account(sets, state, now, good)
