"""One step of the `Controller`, in the subset that `control.translator` describes.

Python's extension, the exported C and the exported Structured Text are all made from this source.
"""

from symdispatch.control.signals import Readings
from symdispatch.control.step.balance import Choice
from symdispatch.control.step.cheapest import Cuts, cheapest, follow_price
from symdispatch.control.step.fleet import (
    clipped,
    distance,
    is_balanced,
    is_finite,
    missing_reserve,
    nearest_band,
    served,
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
from symdispatch.control.step.windows import find_usable as find_usable, open_windows


def reset(fleet: Tables, state: State) -> int:
    """Forgets everything, so that the next step is free of ramps. Returns 0."""
    for i in range(fleet.units):
        state.heard[i], state.by_hand[i] = False, False
        state.p[i], state.anchor[i], state.out[i], state.gap[i] = 0, 0, False, 0
    state.shortfall, state.reserve_short, state.ramps_bind = 0, 0, False
    state.anchor_load, state.held, state.started = 0, HOLD_STEPS, False
    state.load, state.price = served(fleet, state.p), 0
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
        in_limits = fleet.lowest[i] <= output <= fleet.highest[i]
        if output * (output - fleet.start[i]) < 0 or not (in_limits or state.out[i]):
            return refused(fleet, state, i)
    state.load, state.started = served(fleet, state.p), True
    return 0


def refused(fleet: Tables, state: State, unit: int) -> int:
    """Undoes a start from outputs that cannot be."""
    reset(fleet, state)
    return 1 + unit


def report(fleet: Tables, state: State, windows: Windows, good: bool, solved: bool) -> int:
    """Sets what the outputs miss of the last good load and its reserve, and returns the status."""
    state.shortfall = 0.0 if solved else state.load - served(fleet, state.p)
    state.reserve_short = missing_reserve(fleet, windows, state.p, state.load)
    if not good:
        return BAD_READING
    if not is_balanced(fleet, state.shortfall):
        return SHORT if state.shortfall > 0 else SURPLUS
    state.shortfall = 0
    return BALANCED


def is_held_back(fleet: Tables, windows: Windows, outputs: PerUnit) -> bool:
    """Whether some output is at an end of its window that is not a limit."""
    for i in range(fleet.units):
        low, high = windows.low[i], windows.high[i]
        if low > windows.least[i] and outputs[i] == low:
            return True
        if high < windows.most[i] and outputs[i] == high:
            return True
    return False


def step_to_cheapest(
    fleet: Tables,
    state: State,
    windows: Windows,
    cuts: Cuts,
    readings: Readings,
) -> int:
    """The step of a convex fleet without losses. Returns the status."""
    good = open_windows(fleet, state, windows, readings)
    solved = False
    if good:
        solved = follow_price(fleet, state, windows, readings.load)
        if not solved:
            cheapest(fleet, state, windows, cuts, readings.load)
        state.ramps_bind = is_held_back(fleet, windows, state.p)
    return report(fleet, state, windows, good, solved)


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
        set_goal(fleet, state, windows, choice, course, target, load)
        steady_goal(fleet, state, windows, choice, course, load)
        move_toward_goal(fleet, state, windows, choice, course, load, seconds / 3600)
    return report(fleet, state, windows, good, False)


ENTRIES = (reset, start_from, find_usable, step_to_cheapest, step_to_target)
