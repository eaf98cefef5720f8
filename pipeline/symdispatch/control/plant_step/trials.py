"""A profile run on the site model, under the plant's step or a usual rule. It is not exported."""

from typing import Annotated

from symdispatch.control.plant_step import step_plant
from symdispatch.control.plant_step.records import (
    Equations,
    Future,
    LineUps,
    Memory,
    Now,
    Sets,
    Trial,
)
from symdispatch.control.plant_step.usual import Rule, step_rule
from symdispatch.control.signals import NOT_GIVEN, PlantCommands, PlantReadings
from symdispatch.control.site import Conditions, Site, obey

PerStep = Annotated[list[float], "steps"]
PerSetStep = Annotated[list[float], "set_steps"]


class Log:
    """Some steps' readings and results."""

    load: PerStep
    renewable: PerStep
    hour: PerStep
    has_limits: bool  # without it, the next four are not read
    least: PerSetStep
    most: PerSetStep
    p_charge: PerStep
    p_discharge: PerStep
    p: PerSetStep
    run: Annotated[list[bool], "set_steps"]
    reasons: Annotated[list[int], "set_steps"]
    battery: PerStep
    curtailed: PerStep
    shortfall: PerStep
    reserve_short: PerStep
    soc: PerStep
    min_time_broken: Annotated[list[bool], "steps"]


def read_site(
    sets: Sets, site: Site, conditions: Conditions, readings: PlantReadings, log: Log, t: int
) -> None:
    """Sets the conditions of the log's step t, and what the controller is told of them."""
    conditions.load, conditions.renewable = log.load[t], log.renewable[t]
    if log.has_limits:
        for i in range(sets.units):
            conditions.least[i] = log.least[t * sets.units + i]
            conditions.most[i] = log.most[t * sets.units + i]
        conditions.p_charge, conditions.p_discharge = log.p_charge[t], log.p_discharge[t]
    readings.load, readings.renewable, readings.hour = log.load[t], log.renewable[t], log.hour[t]
    readings.seconds, readings.soc = conditions.seconds, site.soc
    for i in range(sets.units):
        readings.available[i], readings.manual[i] = conditions.most[i] > 0, NOT_GIVEN
        readings.measured[i], readings.online[i] = NOT_GIVEN, NOT_GIVEN
        readings.p_min[i], readings.p_max[i] = conditions.least[i], conditions.most[i]
    readings.p_charge, readings.p_discharge = conditions.p_charge, conditions.p_discharge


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
            step_rule(sets, line_ups, rule, state, now, trial, readings)
        else:
            step_plant(sets, line_ups, equations, future, state, now, trial, readings)
        log.soc[t], log.min_time_broken[t] = site.soc, state.min_time_broken
        for i in range(sets.units):
            log.reasons[t * sets.units + i] = state.reasons[i]
        send(sets, state, commands)
        obey(sets, site, conditions, commands)
        write_down(sets, site, log, t)
    return 0


ENTRIES = (run_log,)
