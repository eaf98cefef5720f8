"""The start of a plant's step: clocks, trips, the battery's limits and where the load is going."""

from symdispatch.control.plant_step.records import NOT_MEASURED, Memory, Now, SetFlags, Sets
from symdispatch.control.signals import PlantReadings
from symdispatch.control.step.fleet import clipped
from symdispatch.fleet.physics import (
    TIME_ROUNDING,
    counted_down,
    drawn,
    may_give,
    may_hold,
    may_take,
    reserve_needed,
    soc_after,
)

# Readings beyond these are faults. Within them no product overflows, even in 32 bits.
MOST_POWER = 1e15
MOST_SECONDS = 1e9
# So often the running minutes are counted, and a plant with a battery plans anew.
REVIEW_SECONDS = 180.0
# The battery's plan follows the net load with this lag, in seconds.
SMOOTHING = 120.0
# Without any warning the load may rise by this share of itself a second, and by this in all.
SUDDEN_RATE = 0.002
SUDDEN_RISE = 0.15
# A rise of the load is remembered for this many lead times, or seconds if that is longer.
SWING_LEADS = 12.0
SWING_SECONDS = 900.0
# The next rise may be this many times as large.
SWING_MARGIN = 1.5


def pass_time(sets: Sets, state: Memory, now: Now, seconds: float) -> None:
    """Runs the clocks, and the charge, through the time that the last set-points held."""
    state.tick += seconds
    now.review = state.tick >= REVIEW_SECONDS - TIME_ROUNDING
    for i in range(sets.units):
        if state.run[i] and now.review:
            state.minutes[i] += state.tick / 60
        # The minimum up time runs from the first output.
        if not state.run[i] or state.p[i] > 0 or (sets.low[i] == 0 and state.wait[i] == 0):
            state.lock[i] = counted_down(state.lock[i], seconds)
        state.wait[i] = counted_down(state.wait[i], seconds)
    if now.review:
        state.tick = 0
    if state.hour != NOT_MEASURED:
        state.hour += min(seconds / 3600, 24)
        if state.hour >= 24:
            state.hour -= 24
    if sets.energy > 0:
        after = soc_after(state.soc, state.battery, seconds, sets.energy, sets.one_way)
        state.soc = clipped(after, min(sets.soc_min, state.soc), max(sets.soc_max, state.soc))


def drop_tripped(sets: Sets, state: Memory, available: SetFlags) -> None:
    """A set that has tripped or failed to start stands at once, and begins its rest."""
    for i in range(sets.units):
        state.out[i] = not available[i]
        if state.out[i] and state.run[i]:
            state.run[i], state.wanted[i] = False, False
            state.p[i], state.wait[i], state.lock[i] = 0, 0, sets.min_down[i]


def set_limits(sets: Sets, state: Memory, now: Now) -> None:
    """What the battery may do for as long again as the last step, and the reserve to keep."""
    hours = state.seconds / 3600
    now.net = state.load - state.renewable
    now.reserve = reserve_needed(
        sets.reserve, sets.load_share, sets.renewable_share, state.load, state.renewable
    )
    now.stored = max(state.soc - sets.soc_min, 0) * sets.energy
    room = (sets.soc_max - state.soc) * sets.energy
    now.take = may_take(sets.p_charge, room, sets.one_way, hours)
    now.give = may_give(sets.p_discharge, now.stored, sets.one_way, hours)
    now.hold = may_hold(sets.p_discharge, now.stored, sets.one_way)


def look_ahead(sets: Sets, state: Memory, now: Now) -> None:
    """Where the net load and the battery may be by the time that a set started now is of use."""
    seconds = state.seconds
    # A wild reading must not linger in the filters.
    net = clipped(now.net, -sets.capacity - sets.p_charge, sets.capacity + sets.p_discharge)
    load = clipped(state.load, 0, 2 * sets.capacity + sets.p_discharge)
    if not state.tracking:
        state.smooth = net
    state.smooth += (net - state.smooth) * min(seconds / SMOOTHING, 1)
    at_once = 2 * sets.lead < seconds or sets.lead == 0
    if at_once or not state.tracking:
        state.net_before, state.load_before, state.net_swing, state.load_swing = net, load, 0, 0
    state.tracking = True
    if at_once:
        now.rise, now.swing, now.peak = 0, 0, now.net
        now.give_soon, now.hold_soon = now.give, now.hold
        return
    # On a steady slope, a first-order lag trails its input by the slope times its time constant.
    lead = sets.lead + seconds
    state.net_before += (net - state.net_before) * seconds / (lead + seconds)
    state.load_before += (load - state.load_before) * seconds / (lead + seconds)
    kept = 1 - seconds / (max(SWING_LEADS * lead, SWING_SECONDS) + seconds)
    state.net_swing = max(net - state.net_before, kept * state.net_swing)
    state.load_swing = max(load - state.load_before, kept * state.load_swing)
    # A cloud can take no more than the output that there is.
    offered = max(state.renewable, 0)
    now.rise = min(net - state.net_before, load - state.load_before + offered)
    now.swing = min(SWING_MARGIN * state.net_swing, SWING_MARGIN * state.load_swing + offered)
    now.peak = now.net + max(min(SUDDEN_RATE * lead, SUDDEN_RISE) * load, now.swing)
    now.give_soon = may_give(
        sets.p_discharge, now.stored, sets.one_way, (2 * lead + seconds) / 3600
    )
    left = now.stored - drawn(max(state.battery, 0), sets.one_way) * lead / 3600
    now.hold_soon = may_hold(sets.p_discharge, left, sets.one_way)


def take_readings(sets: Sets, state: Memory, now: Now, readings: PlantReadings) -> bool:
    """Brings the state up to date. False for a bad reading, of which only the trips are taken."""
    load, seconds, renewable = readings.load, readings.seconds, readings.renewable
    soc, hour = readings.soc, readings.hour
    timed = 0 <= seconds <= MOST_SECONDS
    good = timed and abs(load) <= MOST_POWER and abs(renewable) <= MOST_POWER
    good = good and (soc == NOT_MEASURED or 0 <= soc <= 1)
    good = good and (hour == NOT_MEASURED or 0 <= hour <= 24)
    if timed:
        state.seconds = seconds
    pass_time(sets, state, now, state.seconds)
    drop_tripped(sets, state, readings.available)
    state.min_time_broken = False
    if good:
        state.load, state.renewable = load, renewable
        if soc != NOT_MEASURED and sets.energy > 0:
            state.soc = soc
        if hour != NOT_MEASURED:
            state.hour = hour
    set_limits(sets, state, now)
    if good:
        look_ahead(sets, state, now)
    return good
