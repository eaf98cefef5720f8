"""One step of the `Controller`, in the subset that `control.translator` describes.

Python's extension, the exported C and the exported Structured Text are all made from this source.
"""

from symdispatch.control.signals import Readings
from symdispatch.control.step.balance import Choice
from symdispatch.control.step.cheapest import Cuts, cheapest
from symdispatch.control.step.fleet import (
    clipped,
    distance,
    is_balanced,
    is_finite,
    lower_limit,
    missing_reserve,
    nearest_band,
    ramp_ceiling,
    ramp_floor,
    served,
    upper_limit,
)
from symdispatch.control.step.goal import Course, move_toward_goal, set_goal, steady_goal
from symdispatch.control.step.records import (
    BAD_READING,
    BALANCED,
    HOLD_STEPS,
    SHORT,
    SURPLUS,
    PerUnit,
    State,
    Tables,
    Windows,
)


def reset(fleet: Tables, state: State) -> int:
    """Forgets everything, so that the next step is free of ramps. Returns 0."""
    for i in range(fleet.units):
        state.p[i], state.anchor[i], state.out[i] = 0, 0, False
    state.shortfall, state.reserve_short, state.ramps_bind = 0, 0, False
    state.anchor_load, state.held, state.started = 0, HOLD_STEPS, False
    state.load = served(fleet, state.p)
    return 0


def start_from(fleet: Tables, state: State, initial: PerUnit) -> int:
    """Takes the present outputs. Returns 0, or 1 + the first unit whose output cannot be."""
    reset(fleet, state)
    for i in range(fleet.units):
        output = initial[i]
        if not is_finite(output):
            return refused(fleet, state, i)
        band = nearest_band(fleet, i, output)
        low, high = fleet.band_low[band], fleet.band_high[band]
        if distance(low, high, output) <= fleet.initial_rounding:
            output = clipped(output, low, high)
        state.p[i], state.out[i] = output, output == 0 and not low <= 0 <= high
        in_limits = lower_limit(fleet, i) <= output <= upper_limit(fleet, i)
        if output * (output - fleet.start[i]) < 0 or not (in_limits or state.out[i]):
            return refused(fleet, state, i)
    state.load, state.started = served(fleet, state.p), True
    return 0


def refused(fleet: Tables, state: State, unit: int) -> int:
    """Undoes a start from outputs that cannot be."""
    reset(fleet, state)
    return 1 + unit


def set_window(fleet: Tables, state: State, windows: Windows, unit: int, hours: float) -> None:
    """The lowest and highest output that a unit in service may be given."""
    least, most = lower_limit(fleet, unit), upper_limit(fleet, unit)
    if not state.started:
        windows.low[unit], windows.high[unit] = least, most
        return
    output, start, low, high = state.p[unit], fleet.start[unit], 0.0, 0.0
    if not state.out[unit]:
        low, high = ramp_floor(fleet, unit, output, hours), ramp_ceiling(fleet, unit, output, hours)
    # Starting and stopping take one step, whatever the ramp.
    other = start if output == 0 else 0.0 if output == start else output
    windows.low[unit] = clipped(min(low, other), least, most)
    windows.high[unit] = clipped(max(high, other), least, most)


def open_windows(fleet: Tables, state: State, windows: Windows, readings: Readings) -> bool:
    """Drops the units that are out and sets the others' windows. False for a bad reading."""
    load, seconds = readings.load, readings.seconds
    good = is_finite(load) and is_finite(seconds) and seconds >= 0
    hours = seconds / 3600 if good else 0.0
    for i in range(fleet.units):
        out = not readings.available[i] or (not good and state.out[i])
        if out:
            state.p[i], windows.low[i], windows.high[i] = 0, 0, 0
        elif good:
            set_window(fleet, state, windows, i, hours)
        if out != state.out[i]:
            state.held, state.out[i] = HOLD_STEPS, out
    state.ramps_bind = False
    if good:
        state.load, state.started = load, True
    return good


def report(fleet: Tables, state: State, good: bool) -> int:
    """Sets what the outputs miss of the last good load and its reserve, and returns the status."""
    state.shortfall = state.load - served(fleet, state.p)
    state.reserve_short = missing_reserve(fleet, state, state.p, state.load)
    if not good:
        return BAD_READING
    if not is_balanced(fleet, state.shortfall):
        return SHORT if state.shortfall > 0 else SURPLUS
    state.shortfall = 0
    return BALANCED


def step_to_cheapest(
    fleet: Tables,
    state: State,
    windows: Windows,
    cuts: Cuts,
    readings: Readings,
) -> int:
    """The step of a convex fleet without losses. Returns the status."""
    good = open_windows(fleet, state, windows, readings)
    if good:
        cheapest(fleet, windows, cuts, state.p, readings.load)
        for i in range(fleet.units):
            output = state.p[i]
            held_up = output == windows.low[i] and output > lower_limit(fleet, i)
            held_down = output == windows.high[i] and output < upper_limit(fleet, i)
            if not state.out[i] and (held_up or held_down):
                state.ramps_bind = True
                break
    return report(fleet, state, good)


def step_to_target(
    fleet: Tables,
    state: State,
    windows: Windows,
    choice: Choice,
    course: Course,
    readings: Readings,
    target: PerUnit,
) -> int:
    """The step of any other fleet. Returns the status.

    `target` holds the surrogate's outputs at the nearest load that the surrogate accepts.
    """
    good = open_windows(fleet, state, windows, readings)
    if good:
        load, seconds = readings.load, readings.seconds
        set_goal(fleet, state, choice, course, target, load)
        steady_goal(fleet, state, choice, course, load)
        move_toward_goal(fleet, state, windows, choice, course, load, seconds / 3600)
    return report(fleet, state, good)


ENTRIES = (reset, start_from, step_to_cheapest, step_to_target)
