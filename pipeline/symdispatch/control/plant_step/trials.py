"""A profile run through the plant's step or through a usual rule, on the site model.

The rules only decide otherwise. Their sets start, ramp, rest and take turns as the plant's do.
Nothing here is exported.
"""

from typing import Annotated

from symdispatch.control.plant_step import step_plant
from symdispatch.control.plant_step.choice import (
    against_best,
    gather,
    is_urgent,
    offer,
    survey_sets,
)
from symdispatch.control.plant_step.moves import (
    account,
    balance,
    is_online,
    set_windows,
    start_wanted,
)
from symdispatch.control.plant_step.readings import take_readings
from symdispatch.control.plant_step.records import (
    AT_RISK,
    Equations,
    Future,
    LineUps,
    Memory,
    Now,
    Sets,
    Trial,
)
from symdispatch.control.signals import PlantCommands, PlantReadings
from symdispatch.control.site import Conditions, Site, obey

PerStep = Annotated[list[float], "steps"]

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


class Log:
    """Some steps' readings and results."""

    load: PerStep
    renewable: PerStep
    hour: PerStep
    p: Annotated[list[float], "set_steps"]
    run: Annotated[list[bool], "set_steps"]
    battery: PerStep
    curtailed: PerStep
    shortfall: PerStep
    reserve_short: PerStep
    soc: PerStep
    min_time_broken: Annotated[list[bool], "steps"]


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
    if is_urgent(sets, trial):
        climb(sets, ladder, rule, state, now, trial, state.line_up, True)
    if trial.best != state.line_up:
        rule.spare_for = 0
    state.line_up, state.resting, rating = trial.best, False, 0.0
    for i in range(sets.units):
        state.wanted[i] = trial.best_member[i]
    start_wanted(sets, state)
    set_windows(sets, state, now)
    for i in range(sets.units):
        if state.wanted[i] and is_online(state, i):
            rating += sets.high[i]
    total = now.net + now.take if rule.charge_to > 0 else now.net - now.give
    for i in range(sets.units):
        now.target[i] = total * sets.high[i] / max(rating, sets.slack)
    balance(sets, state, now)


def read_site(
    sets: Sets, site: Site, conditions: Conditions, readings: PlantReadings, log: Log, t: int
) -> None:
    """Sets the conditions of the log's step t, and what the controller is told of them."""
    conditions.load, conditions.renewable = log.load[t], log.renewable[t]
    readings.load, readings.renewable, readings.hour = log.load[t], log.renewable[t], log.hour[t]
    readings.seconds, readings.soc = conditions.seconds, site.soc
    for i in range(sets.units):
        readings.available[i] = True


def send(sets: Sets, state: Memory, commands: PlantCommands) -> None:
    """Passes the controller's commands to the site."""
    for i in range(sets.units):
        commands.p[i], commands.run[i] = state.p[i], state.run[i]
    commands.battery, commands.curtailed = state.battery, state.curtailed


def write_down(sets: Sets, site: Site, log: Log, t: int) -> None:
    """Logs what the site did."""
    for i in range(sets.units):
        log.p[t * sets.units + i], log.run[t * sets.units + i] = site.output[i], site.running[i]
    log.battery[t], log.curtailed[t] = site.battery, site.curtailed
    log.shortfall[t], log.reserve_short[t] = site.shortfall, site.reserve_short


def run_log(
    sets: Sets,
    line_ups: LineUps,
    equations: Equations,
    future: Future,
    state: Memory,
    now: Now,
    trial: Trial,
    readings: PlantReadings,
    commands: PlantCommands,
    site: Site,
    conditions: Conditions,
    rule: Rule,
    log: Log,
    steps: int,
) -> int:
    """Takes the log's first steps, and fills in their results. Returns 0."""
    for t in range(steps):
        read_site(sets, site, conditions, readings, log, t)
        if rule.used:
            take_readings(sets, state, now, readings)
            follow_rule(sets, line_ups, rule, state, now, trial)
            account(sets, state, now, True)
        else:
            step_plant(sets, line_ups, equations, future, state, now, trial, readings)
        log.soc[t], log.min_time_broken[t] = site.soc, state.min_time_broken
        send(sets, state, commands)
        obey(sets, site, conditions, commands)
        write_down(sets, site, log, t)
    return 0


ENTRIES = (run_log,)
