"""The step of a fleet that is non-convex or has losses: a goal, its hysteresis, and the move.

1. The goal is the surrogate's outputs. If units are out, limited or on manual, the others make up
   the difference in proportion to their room. For units that are out, a bank may have the optimum.
2. Each unit takes the band within reach that is nearest to its goal and lets the fleet balance. If
   no choice balances, units change band only toward their goals; once the running units are
   exhausted, one starts even if its p_min gives a surplus for a while.
3. Each unit goes as far toward its goal as its ramp allows.
"""

from symdispatch.control.step.balance import (
    Choice,
    add_option,
    choose,
    choose_unbalanced,
    list_options,
    rebalance,
)
from symdispatch.control.step.fleet import (
    capacity_of,
    clipped,
    distance,
    is_balanced,
    missing_reserve,
    nearest_band,
    ramp_ceiling,
    ramp_floor,
    served,
    start_of,
)
from symdispatch.control.step.records import HOLD_STEPS, PerUnit, State, Tables, Windows
from symdispatch.control.translator.subset import LARGEST


class Course:
    """Where the units are, where they should go, and how far they get in this step."""

    present: PerUnit
    goal: PerUnit
    moved: PerUnit


def release(fleet: Tables, choice: Choice) -> None:
    """Leaves every unit free to stand."""
    for i in range(fleet.units):
        choice.committed[i] = False


def commit(
    fleet: Tables, windows: Windows, choice: Choice, first: PerUnit, second: PerUnit, load: float
) -> None:
    """Commits units until they hold the reserve.

    It takes those that run in both `first` and `second`, then in `first`, then in `second`, and
    then the rest, each in the fleet's order.
    """
    release(fleet, choice)
    needed = load + fleet.reserve - 4 * fleet.slack
    for i in range(fleet.units):
        if windows.fixed[i] or not fleet.may_stop[i]:
            needed -= capacity_of(fleet, windows, i)
    for rank in range(4):
        for i in range(fleet.units):
            capacity = capacity_of(fleet, windows, i)
            is_free = fleet.may_stop[i] and not windows.fixed[i] and capacity > 0
            if is_free and needed > 0 and rank == 2 * int(first[i] == 0) + int(second[i] == 0):
                choice.committed[i] = True
                needed -= capacity


def fit_goal(
    fleet: Tables, windows: Windows, choice: Choice, goal: PerUnit, target: PerUnit, load: float
) -> None:
    """Sets the goal to the target, changed so that it serves the load within the live limits."""
    for i in range(fleet.units):
        list_options(fleet, windows, choice, i, target[i], fleet.lowest[i], fleet.highest[i])
    if not choose(fleet, choice, load, fleet.slack):
        choose(fleet, choice, load, LARGEST)
    for i in range(fleet.units):
        goal[i] = clipped(target[i], choice.low[i], choice.high[i])
    rebalance(fleet, choice, goal, load, choice.low, choice.high)


def set_goal(
    fleet: Tables,
    state: State,
    windows: Windows,
    choice: Choice,
    course: Course,
    target: PerUnit,
    load: float,
) -> None:
    """Fits the goal, with standing units in place of tripped ones if the reserve needs them."""
    release(fleet, choice)
    fit_goal(fleet, windows, choice, course.goal, target, load)
    if missing_reserve(fleet, windows, course.goal, load) > 0:
        commit(fleet, windows, choice, course.goal, state.p, load)
        fit_goal(fleet, windows, choice, course.moved, target, load)
        if is_balanced(fleet, load - served(fleet, course.moved)):
            for i in range(fleet.units):
                course.goal[i] = course.moved[i]


def holds_back(
    fleet: Tables, state: State, windows: Windows, choice: Choice, course: Course, load: float
) -> bool:
    """Whether the goal lies across a jump that the load has only just passed.

    If so, `moved` holds the outputs of the side that it came from, which must serve the load and
    keep the reserve as well as the goal does.
    """
    drift, travel, changes_band = abs(load - state.anchor_load), 0.0, False
    if state.held >= HOLD_STEPS or not drift < fleet.deadband:
        return False
    for i in range(fleet.units):
        low, high, anchor = windows.least[i], windows.most[i], state.anchor[i]
        if not windows.fixed[i]:
            band = nearest_band(fleet, i, anchor)
            low, high = max(low, fleet.band_low[band]), min(high, fleet.band_high[band])
            if anchor == 0 and fleet.may_stop[i] and not low <= 0 <= high:
                low, high = 0, 0
        if low > high:
            return False
        choice.low[i], choice.high[i], course.moved[i] = low, high, clipped(anchor, low, high)
        changes_band = changes_band or not low <= course.goal[i] <= high
        travel += abs(course.goal[i] - state.anchor[i])
    # Between jumps, the units together move about as far as the load does.
    if not changes_band and travel <= 3 * drift / 2 + 4 * fleet.slack:
        return False
    rebalance(fleet, choice, course.moved, load, choice.low, choice.high)
    missing = missing_reserve(fleet, windows, course.moved, load)
    if missing > missing_reserve(fleet, windows, course.goal, load):
        return False
    return is_balanced(fleet, load - served(fleet, course.moved)) or not is_balanced(
        fleet, load - served(fleet, course.goal)
    )


def steady_goal(
    fleet: Tables, state: State, windows: Windows, choice: Choice, course: Course, load: float
) -> None:
    """The hysteresis: keeps the goal on the anchor's side of a jump, or else moves the anchor."""
    if holds_back(fleet, state, windows, choice, course, load):
        for i in range(fleet.units):
            course.goal[i] = course.moved[i]
        state.held += 1
    else:
        for i in range(fleet.units):
            state.anchor[i] = course.goal[i]
        state.held, state.anchor_load = 0, load


def list_moves(
    fleet: Tables,
    windows: Windows,
    choice: Choice,
    unit: int,
    output: float,
    aim: float,
    hours: float,
) -> None:
    """Lists a unit's options in this step.

    Its passage toward its aim is one of them if it can reach no band, or if it may cross zones and
    no band holds the passage.
    """
    least, most = windows.low[unit], windows.high[unit]
    lowest, highest = (
        ramp_floor(fleet, unit, output, hours),
        ramp_ceiling(fleet, unit, output, hours),
    )
    here, there = clipped(output, least, most), clipped(clipped(aim, lowest, highest), least, most)
    # A unit between two bands does not turn back. If it may not be there, it does not wait.
    band = nearest_band(fleet, unit, here)
    if distance(fleet.band_low[band], fleet.band_high[band], here) > 0:
        if aim > here:
            least = here
        elif aim < here:
            most = here
    list_options(fleet, windows, choice, unit, aim, least, most)
    crosses = fleet.cross_zones
    if not crosses:
        here = there
    low, high, first = min(here, there), max(here, there), fleet.first_slot[unit]
    for k in range(first, first + choice.options[unit]):
        crosses = crosses and (low < choice.option_low[k] or high > choice.option_high[k])
    if crosses or choice.options[unit] == 0:
        add_option(fleet, choice, unit, aim, low, high)


def move_once(
    fleet: Tables, state: State, windows: Windows, choice: Choice, course: Course, hours: float
) -> None:
    """Sets `moved` as near to the goal as the ramps, the commitments and the balance allow."""
    load = served(fleet, course.goal)
    for i in range(fleet.units):
        aim = course.goal[i]
        if choice.committed[i] and aim == 0:
            aim = start_of(fleet, windows, i)
        list_moves(fleet, windows, choice, i, state.p[i], aim, hours)
        course.present[i] = clipped(state.p[i], windows.low[i], windows.high[i])
        course.moved[i] = aim
        if windows.high[i] < windows.least[i]:  # on its way to a p_min that will give a surplus
            load = min(load, state.load)
    if not choose(fleet, choice, load, fleet.slack):
        choose_unbalanced(fleet, choice, course.present, load)
    for i in range(fleet.units):
        course.present[i] = clipped(course.present[i], choice.low[i], choice.high[i])
        course.moved[i] = clipped(course.moved[i], choice.low[i], choice.high[i])
    # Holding back the units that run ahead comes first, as it takes none further from its goal.
    rebalance(fleet, choice, course.moved, load, course.present, course.present)
    rebalance(fleet, choice, course.moved, load, choice.low, choice.high)


def move_toward_goal(
    fleet: Tables,
    state: State,
    windows: Windows,
    choice: Choice,
    course: Course,
    load: float,
    hours: float,
) -> None:
    """Moves the units, and keeps the reserve that the goal has.

    If the freest move loses it, running units are kept on. If that does not balance, the goal's
    units run, though a start may give a surplus until the others have ramped down.
    """
    allowed = missing_reserve(fleet, windows, course.goal, load)
    release(fleet, choice)
    move_once(fleet, state, windows, choice, course, hours)
    if missing_reserve(fleet, windows, course.moved, load) > allowed:
        commit(fleet, windows, choice, state.p, course.goal, load - allowed)
        move_once(fleet, state, windows, choice, course, hours)
        if not is_balanced(fleet, load - served(fleet, course.moved)):
            commit(fleet, windows, choice, course.goal, state.p, load - allowed)
            move_once(fleet, state, windows, choice, course, hours)
    for i in range(fleet.units):
        state.p[i] = course.moved[i]
        state.ramps_bind = state.ramps_bind or abs(state.p[i] - course.goal[i]) > fleet.slack
