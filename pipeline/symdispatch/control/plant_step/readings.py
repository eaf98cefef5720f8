"""The start of a plant's step: its clocks, and how far the load's readings are believed.

The running sets follow each reading at once. A leap is confirmed by the median of this reading, the
last one and what was believed before, which no single wrong reading can move. Until then no set
stops, and at short steps none starts.
"""

from symdispatch.control.plant_step.feedback import listen
from symdispatch.control.plant_step.outlook import look_ahead
from symdispatch.control.plant_step.records import LONG_AGO, NOT_MEASURED, Memory, Now, Sets
from symdispatch.control.plant_step.sets import LONG_SECONDS
from symdispatch.control.signals import PlantReadings, is_given
from symdispatch.control.step.fleet import clipped, distance
from symdispatch.fleet.physics import (
    TIME_ROUNDING,
    counted_down,
    may_give,
    may_hold,
    may_take,
    reserve_needed,
    soc_after,
)

# Readings beyond this are faults. Within it no product overflows, even in 32 bits.
MOST_POWER = 1e15
# Timers jitter, so a step may be this share below its range, or this many seconds above.
EARLY = 0.05
LATE = 0.5
# So often the running minutes are counted, and a plant with a battery plans anew.
REVIEW_SECONDS = 180.0
# At steps up to this long, a start waits for a second reading.
SHORT_SECONDS = 10.0
# A rise of this share of the capacity is a leap, and so is a fall of that share.
LEAP_UP = 0.05
LEAP_DOWN = 0.01
# A load that falls below this share of itself is taken for a meter that has dropped out. So is a
# leap of this many times all that the plant can do.
DROPOUT = 0.01
WILD = 2.0
# A charge this far from the count is a leap.
SOC_LEAP = 0.1


def take_time(sets: Sets, state: Memory, now: Now, seconds: float) -> None:
    """One late step says nothing of the next, and may be a jump of the clock."""
    now.pace = min(seconds, state.seconds) if state.seconds > 0 else seconds
    state.usual = max(state.seconds, state.usual / 2)
    now.counted = min(seconds, 2 * state.usual) if state.usual > 0 else seconds
    state.seconds = seconds
    now.patient = now.pace <= SHORT_SECONDS
    now.at_once = 2 * sets.lead < now.pace or sets.lead == 0


def pass_time(sets: Sets, state: Memory, now: Now) -> None:
    """Runs the clocks, and the charge, through the time that the last set-points held."""
    seconds = state.seconds
    state.tick += seconds
    now.review = state.tick >= REVIEW_SECONDS - TIME_ROUNDING
    for i in range(sets.units):
        if state.run[i] and now.review:
            state.minutes[i] += state.tick / 60
        # The minimum up time runs from the first output.
        if not state.run[i] or state.p[i] > 0 or (sets.low[i] == 0 and state.wait[i] == 0):
            state.lock[i] = counted_down(state.lock[i], seconds)
            state.since[i] = min(state.since[i] + seconds, LONG_AGO)
        state.wait[i] = counted_down(state.wait[i], now.counted)
        if state.failed[i]:
            state.retry[i] = counted_down(state.retry[i], seconds)
            state.failed[i] = state.retry[i] > 0
    if now.review:
        state.tick = 0
    if state.hour != NOT_MEASURED:
        state.hour += min(seconds / 3600, 24)
        if state.hour >= 24:
            state.hour -= 24
    if sets.energy > 0:
        after = soc_after(state.soc, state.battery, seconds, sets.energy, sets.one_way)
        state.soc = clipped(after, min(sets.soc_min, state.soc), max(sets.soc_max, state.soc))


def is_sound(readings: PlantReadings) -> bool:
    """Whether the site's readings are numbers that can be. NaN fails every comparison."""
    good = abs(readings.load) <= MOST_POWER and abs(readings.renewable) <= MOST_POWER
    good = good and (readings.soc == NOT_MEASURED or 0 <= readings.soc <= 1)
    good = good and (readings.hour == NOT_MEASURED or 0 <= readings.hour <= 24)
    good = good and not (is_given(readings.p_charge) and readings.p_charge < 0)
    return good and not (is_given(readings.p_discharge) and readings.p_discharge < 0)


def is_wild(sets: Sets, state: Memory, now: Now, readings: PlantReadings) -> bool:
    """Whether the load has done what a failing meter does, and a real load hardly ever."""
    leap = abs(readings.load - readings.renewable - (state.load - state.renewable))
    beyond = leap > WILD * (sets.capacity + sets.p_charge + sets.p_discharge)
    dropped = state.load > 0 and readings.load < DROPOUT * state.load
    return state.tracking and now.pace < LONG_SECONDS and (beyond or dropped)


def take_charge(state: Memory, now: Now, soc: float, last: float) -> None:
    """A charge that leaps away from the last one and the count needs a second reading."""
    leaps = state.soc_sure and distance(min(last, state.soc), max(last, state.soc), soc) > SOC_LEAP
    if not (leaps and now.patient):
        state.soc = soc
    state.soc_sure, now.wary = not leaps, now.wary or (leaps and not now.at_once)


def median(before: float, last: float, reading: float) -> float:
    """The middle one of three."""
    return clipped(before, min(last, reading), max(last, reading))


def take_load(state: Memory, readings: PlantReadings) -> None:
    """Keeps the readings, and moves their medians."""
    if not state.tracking:
        state.load, state.renewable = readings.load, readings.renewable
    if not state.confirming:
        state.firm_load, state.firm_renewable = state.load, state.renewable
    state.firm_load = median(state.firm_load, state.load, readings.load)
    state.firm_renewable = median(state.firm_renewable, state.renewable, readings.renewable)
    state.load, state.renewable, state.confirming = readings.load, readings.renewable, True


def limit_battery(sets: Sets, state: Memory, now: Now, readings: PlantReadings) -> None:
    """What the battery may do for as long again as the last step."""
    now.p_charge, now.p_discharge = sets.p_charge, sets.p_discharge
    if is_given(readings.p_charge):
        now.p_charge = clipped(readings.p_charge, 0, sets.p_charge)
    if is_given(readings.p_discharge):
        now.p_discharge = clipped(readings.p_discharge, 0, sets.p_discharge)
    now.stored, now.take, now.give, now.hold = 0, 0, 0, 0
    if sets.energy > 0:
        hours, room = state.seconds / 3600, (sets.soc_max - state.soc) * sets.energy
        now.stored = max(state.soc - sets.soc_min, 0) * sets.energy
        now.take = may_take(now.p_charge, room, sets.one_way, hours)
        now.give = may_give(now.p_discharge, now.stored, sets.one_way, hours)
        now.hold = may_hold(now.p_discharge, now.stored, sets.one_way)


def is_needed_now(sets: Sets, state: Memory, now: Now) -> bool:
    """Whether the running sets cannot carry the reading, and another could help in this step."""
    spare = now.give + now.by_hand - now.actual
    for i in range(sets.units):
        if state.wanted[i] and not state.out[i]:
            spare += now.high[i]
    return spare < 0 and 2 * sets.soonest < now.pace


def settle_load(sets: Sets, state: Memory, now: Now) -> None:
    """The load that starts and stops go by, and where it is going."""
    load, offered = state.load, state.renewable
    if now.patient or not now.at_once:
        load, offered = max(load, state.firm_load), min(offered, state.firm_renewable)
        leaps = load - offered - (state.firm_load - state.firm_renewable) > LEAP_UP * sets.capacity
        if leaps and now.patient and not is_needed_now(sets, state, now):
            load, offered = state.firm_load, state.firm_renewable
        now.wary = now.wary or load - offered - now.actual > LEAP_DOWN * sets.capacity
    expected, expected_offer = load, offered
    if not now.patient:  # a surplus cannot wait so long, so sets unload, but do not stop
        load, offered = state.load, state.renewable
    now.load, now.net = load - now.by_hand, load - offered - now.by_hand
    now.reserve = reserve_needed(sets.reserve, sets.load_share, sets.renewable_share, load, offered)
    look_ahead(sets, state, now, expected, expected_offer)


def take_readings(sets: Sets, state: Memory, now: Now, readings: PlantReadings) -> bool:
    """Brings the state up to date. False for a bad reading, which leaves the load as it was."""
    seconds, last_soc = readings.seconds, state.soc
    timed = sets.least_seconds * (1 - EARLY) <= seconds <= sets.most_seconds + LATE
    if not timed:
        seconds = state.seconds
    take_time(sets, state, now, seconds)
    pass_time(sets, state, now)
    good = timed and is_sound(readings)
    if good:
        state.wild = not state.wild and is_wild(sets, state, now, readings)
        good = not state.wild
    state.min_time_broken, now.wary = False, False
    now.change = sets.capacity
    if good:
        now.change = abs(readings.load - readings.renewable - (state.load - state.renewable))
        take_load(state, readings)
        if readings.soc != NOT_MEASURED and sets.energy > 0:
            take_charge(state, now, readings.soc, last_soc)
        if readings.hour != NOT_MEASURED:
            state.hour = readings.hour
    listen(sets, state, now, readings)
    limit_battery(sets, state, now, readings)
    now.actual = state.load - state.renewable
    if good:
        settle_load(sets, state, now)
    return good
