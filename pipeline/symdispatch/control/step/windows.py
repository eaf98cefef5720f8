"""The outputs open to each unit in a step: its live limits, and its ramps from where it is.

A ramp starts from a unit's first measurement, and then from the last set-point while the unit
follows it. Where two measurements in a row find it elsewhere, the ramp starts from there; so one
false measurement changes nothing. A set-point may still run `LEAD` ahead of the measurement, or
else a slow governor would slow the ramp to a crawl, and a meter that reads low would walk the unit
down.
"""

from symdispatch.control.signals import Readings, is_given
from symdispatch.control.step.fleet import (
    band_above,
    band_below,
    clipped,
    is_finite,
    least_up_to,
    nearest_band,
    ramp_ceiling,
    ramp_floor,
    start_of,
)
from symdispatch.control.step.records import HOLD_STEPS, State, Tables, Windows
from symdispatch.control.translator.subset import LARGEST

# Fractions of a unit's size. It follows a set-point that it is this near to.
FOLLOWS = 0.02
# A set-point may be this far from the measured output, or one step's ramp if that is more.
LEAD = 0.05
# No output lies further than this beyond the limits and 0.
OVERLOAD = 0.2


def size_of(fleet: Tables, unit: int) -> float:
    """The most that a unit can give or absorb."""
    return max(fleet.highest[unit], -fleet.lowest[unit])


def is_possible(fleet: Tables, unit: int, output: float) -> bool:
    """False for an output that is not given, and for a sentinel such as 65535."""
    if not is_given(output):
        return False
    margin = OVERLOAD * size_of(fleet, unit)
    least, most = min(fleet.lowest[unit], 0), max(fleet.highest[unit], 0)
    return least - margin <= output <= most + margin


def take_limits(fleet: Tables, windows: Windows, readings: Readings) -> None:
    """Takes the live limits, within the fleet's. A p_max may still lie below its p_min."""
    for i in range(fleet.units):
        least, most = fleet.lowest[i], fleet.highest[i]
        p_min, p_max = readings.p_min[i], readings.p_max[i]
        p_min = p_min if is_given(p_min) else least
        p_max = p_max if is_given(p_max) else most
        windows.least[i], windows.most[i] = clipped(p_min, least, most), min(p_max, most)


def fit_limits(fleet: Tables, windows: Windows, readings: Readings, unit: int) -> bool:
    """Moves a unit's live limits inward, into its bands. False if it cannot run."""
    least, most = band_above(fleet, unit, windows.least[unit]), windows.most[unit]
    running = max(least, fleet.start[unit]) if fleet.start[unit] > 0 else least
    windows.least[unit], windows.most[unit] = least, band_below(fleet, unit, max(most, running))
    return readings.available[unit] and most + fleet.initial_rounding >= running


def find_usable(fleet: Tables, windows: Windows, readings: Readings) -> int:
    """Sets `usable`, by which the surrogate for a step is chosen. Returns 0."""
    take_limits(fleet, windows, readings)
    for i in range(fleet.units):
        usable = fit_limits(fleet, windows, readings, i)
        windows.usable[i] = usable
    return 0


def settled(fleet: Tables, unit: int, output: float, margin: float) -> float:
    """The nearest output that is 0 or in a band, unless it is over `margin` away between two."""
    band = nearest_band(fleet, unit, output)
    edge = clipped(output, fleet.band_low[band], fleet.band_high[band])
    if abs(output) < abs(edge - output):
        edge = 0
    between = fleet.lowest[unit] < output < fleet.highest[unit]
    return output if between and abs(edge - output) > margin else edge


def believe(fleet: Tables, state: State, unit: int, measured: float, hours: float) -> None:
    """Moves the start of a unit's ramp as far as this measurement and the last one agree."""
    last, size = state.p[unit], size_of(fleet, unit)
    gap = clipped(measured - last, min(state.gap[unit], 0), max(state.gap[unit], 0))
    state.gap[unit] = measured - last
    output, allowed, margin = last + gap, LEAD * size, FOLLOWS * size
    if abs(gap) <= 2 * allowed:  # a lag, rather than a move
        below = max(allowed + ramp_floor(fleet, unit, 0, hours), 0)
        above = max(allowed - ramp_ceiling(fleet, unit, 0, hours), 0)
        output, margin = clipped(last, output - below, output + above), 0
    if abs(gap) > FOLLOWS * size and output != last:
        margin = margin if fleet.cross_zones else LARGEST
        state.p[unit] = settled(fleet, unit, output, margin)


def set_window(
    fleet: Tables, state: State, windows: Windows, unit: int, ramps: bool, hours: float
) -> None:
    """Sets the window of a unit that is the controller's to move."""
    output, most, low, high = state.p[unit], windows.most[unit], -LARGEST, LARGEST
    if ramps:
        low, high = ramp_floor(fleet, unit, output, hours), ramp_ceiling(fleet, unit, output, hours)
    # Starting and stopping take one step, whatever the ramp.
    if ramps and output == 0:
        start = fleet.start[unit]
        if state.out[unit]:
            low, high = 0, 0
        if state.out[unit] or fleet.may_stop[unit]:
            start = start_of(fleet, windows, unit)
        low, high = min(low, start), max(high, start)
    # A p_max that has fallen applies at once. A p_min that has risen is reached by the ramp.
    if fleet.may_stop[unit]:
        start, live = fleet.start[unit], start_of(fleet, windows, unit)
        if min(start, live) <= output <= max(start, live):
            low, high = min(low, 0), max(high, 0)
        low, high = max(low, fleet.lowest[unit]), min(high, max(most, 0))
    else:
        high = min(high, most)
        low = max(low, least_up_to(fleet, windows, unit, high))
    windows.low[unit], windows.high[unit] = min(low, most), high


def fix(
    fleet: Tables, state: State, windows: Windows, unit: int, output: float, measured: float
) -> None:
    """Leaves a unit one output."""
    state.gap[unit] = measured - state.p[unit] if is_possible(fleet, unit, measured) else 0.0
    state.heard[unit] = state.heard[unit] or is_possible(fleet, unit, measured)
    state.p[unit], windows.least[unit], windows.most[unit] = output, output, output
    windows.low[unit], windows.high[unit], windows.fixed[unit] = output, output, True


def open_window(
    fleet: Tables,
    state: State,
    windows: Windows,
    readings: Readings,
    unit: int,
    good: bool,
    hours: float,
) -> None:
    """Sets a unit's window, and in `state.p` where it ramps from.

    After a bad reading that is what to hold: a trip, manual and a fallen p_max still count.
    """
    measured, manual = readings.measured[unit], readings.manual[unit]
    on_manual = is_possible(fleet, unit, manual)
    usable = fit_limits(fleet, windows, readings, unit)
    out = not usable or (not good and not on_manual and state.out[unit])
    if out:
        fix(fleet, state, windows, unit, 0, measured)
    elif on_manual:
        manual = clipped(manual, min(fleet.lowest[unit], 0), max(windows.most[unit], 0))
        fix(fleet, state, windows, unit, manual, measured)
    else:
        is_measured = is_possible(fleet, unit, measured)
        if is_measured and not state.heard[unit]:
            margin = FOLLOWS * size_of(fleet, unit)
            if state.started and not fleet.cross_zones:  # no set-point moves into a zone
                margin = LARGEST
            state.p[unit] = settled(fleet, unit, measured, margin)
            state.gap[unit], state.heard[unit] = 0, True
        elif is_measured and good:
            believe(fleet, state, unit, measured, hours)
        if good:
            set_window(fleet, state, windows, unit, state.started or is_measured, hours)
        elif state.p[unit] != 0:
            state.p[unit] = min(state.p[unit], windows.most[unit])
    if out != state.out[unit] or on_manual != state.by_hand[unit]:
        state.held, state.out[unit], state.by_hand[unit] = HOLD_STEPS, out, on_manual


def open_plain_windows(fleet: Tables, state: State, windows: Windows, hours: float) -> None:
    """What `open_window` gives a unit that only ramps, in a loop that a compiler can make fast."""
    for i in range(fleet.units):
        output, least, most = state.p[i], windows.least[i], windows.most[i]
        high = min(ramp_ceiling(fleet, i, output, hours), most)
        low = max(ramp_floor(fleet, i, output, hours), min(least, high))
        windows.low[i], windows.high[i] = min(low, most), high


def only_ramps(
    fleet: Tables, state: State, windows: Windows, readings: Readings, unit: int
) -> bool:
    """Whether a unit ran, runs on, is the controller's to move, and follows its set-point."""
    output, measured = state.p[unit], readings.measured[unit]
    if is_given(measured) and (
        abs(measured - output) > FOLLOWS * size_of(fleet, unit) or not state.heard[unit]
    ):
        return False
    runs = output != 0 and readings.available[unit] and windows.least[unit] <= windows.most[unit]
    return runs and not (is_given(readings.manual[unit]) or state.by_hand[unit])


def open_windows(fleet: Tables, state: State, windows: Windows, readings: Readings) -> bool:
    """Sets every unit's window. False for a bad reading."""
    load, seconds = readings.load, readings.seconds
    good = is_finite(load) and is_finite(seconds) and seconds >= 0
    hours = seconds / 3600 if good else 0.0
    plain = good and state.started and not fleet.has_gaps
    take_limits(fleet, windows, readings)
    if plain:
        open_plain_windows(fleet, state, windows, hours)
    for i in range(fleet.units):
        windows.fixed[i] = False
        if not (plain and only_ramps(fleet, state, windows, readings, i)):
            open_window(fleet, state, windows, readings, i, good, hours)
        elif is_given(readings.measured[i]):
            state.gap[i] = readings.measured[i] - state.p[i]
    state.ramps_bind = False
    if good:
        state.load, state.started = load, True
    return good
