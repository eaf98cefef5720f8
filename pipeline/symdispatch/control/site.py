"""The site: what the sets and the battery really do with their commands.

It is a step program, but no controller, and takes nothing that a controller says on trust. It has
its own clocks, ramps and charge, and its sets can be made to disobey. Nothing here is exported.
"""

from symdispatch.control.plant_step.records import PerSet, SetFlags, Sets
from symdispatch.control.signals import PlantCommands
from symdispatch.control.step.fleet import clipped
from symdispatch.fleet.physics import (
    counted_down,
    may_give,
    may_hold,
    may_take,
    reserve_missed,
    reserve_needed,
    soc_after,
    start_wait,
)


class Conditions:
    """What happens to the site in a step, whatever the commands."""

    load: float
    renewable: float
    seconds: float  # for which the commands hold
    most: PerSet  # that each set can give; below `least` it has tripped
    least: PerSet
    will_not_start: SetFlags
    stuck: SetFlags  # on line, it keeps its output whatever its set-point
    p_charge: float
    p_discharge: float


class Site:
    """The equipment during a step."""

    output: PerSet
    running: SetFlags
    online: SetFlags
    wait: PerSet  # until a starting set's breaker closes
    battery: float
    soc: float  # when the next step begins
    curtailed: float
    shortfall: float
    reserve_short: float
    started: bool  # before the first step, any sets may be found running


def clear_conditions(sets: Sets, conditions: Conditions) -> int:
    """All equipment is sound, and within its data sheet. Returns 0."""
    for i in range(sets.units):
        conditions.least[i], conditions.most[i] = sets.low[i], sets.high[i]
        conditions.will_not_start[i], conditions.stuck[i] = False, False
    conditions.p_charge, conditions.p_discharge = sets.p_charge, sets.p_discharge
    return 0


def drive_set(
    sets: Sets, site: Site, conditions: Conditions, commands: PlantCommands, i: int
) -> None:
    """A set starts, ramps toward its set-point or stops."""
    seconds, most = conditions.seconds, conditions.most[i]
    if not commands.run[i] or most <= 0 or most < conditions.least[i]:
        site.running[i], site.online[i], site.output[i] = False, False, 0
        return
    if not site.running[i]:
        site.running[i] = True
        site.wait[i] = start_wait(sets.start_time[i], seconds) if site.started else 0.0
    if site.wait[i] == 0 and not conditions.will_not_start[i]:
        site.online[i] = True
    site.wait[i] = counted_down(site.wait[i], seconds)
    if site.online[i]:
        output = site.output[i] if conditions.stuck[i] else commands.p[i]
        if site.started and sets.ramp_up[i] > 0:
            output = min(output, site.output[i] + sets.ramp_up[i] * seconds)
        if site.started and sets.ramp_down[i] > 0:
            output = max(output, site.output[i] - sets.ramp_down[i] * seconds)
        site.output[i] = clipped(output, 0, most)


def obey(sets: Sets, site: Site, conditions: Conditions, commands: PlantCommands) -> int:
    """Takes the site through a step, and sets what it misses. Returns 0.

    No governor makes up for what the set-points lack, so all of that counts as shortfall.
    """
    load, offered, hours = conditions.load, conditions.renewable, conditions.seconds / 3600
    stored = max(site.soc - sets.soc_min, 0) * sets.energy
    room = (sets.soc_max - site.soc) * sets.energy
    give = may_give(conditions.p_discharge, stored, sets.one_way, hours)
    take = may_take(conditions.p_charge, room, sets.one_way, hours)
    site.battery = clipped(commands.battery, -take, give) + 0
    site.curtailed = clipped(commands.curtailed, 0, max(offered, 0))
    gap = load - offered + site.curtailed - site.battery
    spare = may_hold(conditions.p_discharge, stored, sets.one_way) - site.battery
    for i in range(sets.units):
        drive_set(sets, site, conditions, commands, i)
        gap -= site.output[i]
        if site.online[i]:
            spare += conditions.most[i] - site.output[i]
    needed = reserve_needed(sets.reserve, sets.load_share, sets.renewable_share, load, offered)
    missing = reserve_missed(needed, spare)
    for i in range(sets.units):
        if sets.reserve_largest and site.output[i] > 0:
            left = spare - (conditions.most[i] - site.output[i])
            missing = max(missing, reserve_missed(needed + site.output[i], left))
    site.shortfall = gap if abs(gap) > 2 * sets.slack else 0.0
    site.reserve_short = missing if missing > 2 * sets.slack else 0.0
    if sets.energy > 0:
        after = soc_after(site.soc, site.battery, conditions.seconds, sets.energy, sets.one_way)
        site.soc = clipped(after, min(sets.soc_min, site.soc), max(sets.soc_max, site.soc))
    site.started = True
    return 0


ENTRIES = (clear_conditions, obey)
