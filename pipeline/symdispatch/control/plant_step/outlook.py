"""Where the net load and the battery may be by the time that a set started now is of use."""

from symdispatch.control.plant_step.records import Memory, Now, Sets
from symdispatch.control.step.fleet import clipped
from symdispatch.fleet.physics import drawn, may_give, may_hold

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


def look_ahead(sets: Sets, state: Memory, now: Now, load: float, offered: float) -> None:
    """Takes the confirmed load and renewable output into the filters, and sets the outlook."""
    seconds = state.seconds
    # A wild reading must not linger in the filters.
    net = clipped(load - offered, -sets.capacity - sets.p_charge, sets.capacity + sets.p_discharge)
    load = clipped(load, 0, 2 * sets.capacity + sets.p_discharge)
    if not state.tracking:
        state.smooth = net
    state.smooth += (net - state.smooth) * min(seconds / SMOOTHING, 1)
    if now.at_once or not state.tracking:
        state.net_before, state.load_before, state.net_swing, state.load_swing = net, load, 0, 0
    state.tracking = True
    if now.at_once:
        now.rise, now.swing, now.peak = 0, 0, now.net
        now.give_soon, now.hold_soon = now.give, now.hold
        return
    # On a steady slope, a first-order lag trails its input by the slope times its time constant.
    lead = sets.lead + now.pace
    state.net_before += (net - state.net_before) * seconds / (lead + seconds)
    state.load_before += (load - state.load_before) * seconds / (lead + seconds)
    kept = 1 - seconds / (max(SWING_LEADS * lead, SWING_SECONDS) + seconds)
    state.net_swing = max(net - state.net_before, kept * state.net_swing)
    state.load_swing = max(load - state.load_before, kept * state.load_swing)
    # A cloud can take no more than the output that there is.
    offered = max(offered, 0)
    now.rise = min(net - state.net_before, load - state.load_before + offered)
    now.swing = min(SWING_MARGIN * state.net_swing, SWING_MARGIN * state.load_swing + offered)
    now.peak = now.net + max(min(SUDDEN_RATE * lead, SUDDEN_RISE) * load, now.swing)
    now.give_soon = may_give(now.p_discharge, now.stored, sets.one_way, warning(sets, now) / 3600)
    left = now.stored - drawn(max(state.battery, 0), sets.one_way) * lead / 3600
    now.hold_soon = may_hold(now.p_discharge, left, sets.one_way)


def warning(sets: Sets, now: Now) -> float:
    """A set is started while the battery has this many seconds left."""
    return 2 * (sets.lead + now.pace) + now.pace
