"""Outputs near a goal that serve the load, for fleets with zones, stops or losses.

Each unit has options: the parts of its bands that it can reach. One option per unit serves every
load between those of its two corners, since more output serves more.

The search is bounded. It covers every choice of 12 units that each reach two bands in one step.
"""

from symdispatch.control.step.fleet import (
    clipped,
    distance,
    least_up_to,
    nearest,
    quadratic_loss,
    served,
)
from symdispatch.control.step.records import (
    SPARE_SLOTS,
    Counts,
    Flags,
    PerSlot,
    PerUnit,
    Tables,
    Windows,
)

# The choice of bands is a subset-sum problem, so a step of bounded time must bound the search.
SEARCH_STEPS = 16384
# Newton's method on a parabola that is nearly straight has converged long before.
REBALANCE_STEPS = 8


class Choice:
    """The units' options, the search among them, and the chosen ones, `low` to `high`."""

    committed: Flags  # units that the reserve needs, which have no option to stand
    option_low: PerSlot
    option_high: PerSlot
    options: Counts
    tried: Counts
    trial_low: PerUnit
    trial_high: PerUnit
    low: PerUnit
    high: PerUnit


def add_option(
    fleet: Tables, choice: Choice, unit: int, aim: float, low: float, high: float
) -> None:
    """Keeps a unit's options in the order of their distance from its aim."""
    first = fleet.first_slot[unit]
    slot, away = first + choice.options[unit], distance(low, high, aim)
    for k in range(slot - 1, first - 1, -1):
        if distance(choice.option_low[k], choice.option_high[k], aim) <= away:
            break
        choice.option_low[slot] = choice.option_low[k]
        choice.option_high[slot] = choice.option_high[k]
        slot = k
    choice.option_low[slot], choice.option_high[slot] = low, high
    choice.options[unit] += 1


def list_options(
    fleet: Tables, windows: Windows, choice: Choice, unit: int, aim: float, foot: float, top: float
) -> None:
    """Lists what a unit's bands and its live limits allow from foot to top."""
    choice.options[unit] = 0
    if windows.fixed[unit]:
        add_option(fleet, choice, unit, aim, windows.low[unit], windows.high[unit])
        return
    least, most = max(foot, least_up_to(fleet, windows, unit, top)), min(top, windows.most[unit])
    may_stand = fleet.may_stop[unit] and not choice.committed[unit]
    if may_stand and foot <= 0 <= top and not least <= 0 <= most:
        add_option(fleet, choice, unit, aim, 0, 0)
    for k in range(fleet.first_slot[unit], fleet.first_slot[unit + 1] - SPARE_SLOTS):
        low, high = max(fleet.band_low[k], least), min(fleet.band_high[k], most)
        if low <= high and not (choice.committed[unit] and low == 0 and high == 0):
            add_option(fleet, choice, unit, aim, low, high)


def take(choice: Choice, unit: int, slot: int) -> None:
    """Chooses one of a unit's options."""
    choice.low[unit], choice.high[unit] = choice.option_low[slot], choice.option_high[slot]


def miss_of(fleet: Tables, low: PerUnit, high: PerUnit, load: float) -> float:
    """How far a load is from those that outputs between low and high serve."""
    return distance(served(fleet, low), served(fleet, high), load)


def open_trial(fleet: Tables, choice: Choice, unit: int) -> None:
    """Leaves a unit's choice open: the trial spans all its options."""
    first = fleet.first_slot[unit]
    low, high = choice.option_low[first], choice.option_high[first]
    for k in range(first + 1, first + choice.options[unit]):
        low, high = min(low, choice.option_low[k]), max(high, choice.option_high[k])
    choice.trial_low[unit], choice.trial_high[unit], choice.tried[unit] = low, high, 0


def next_open(fleet: Tables, choice: Choice, unit: int, direction: int) -> int:
    """The next unit up or down the list that has a choice to make, or else -1."""
    for _ in range(fleet.units):
        unit += direction
        if not 0 <= unit < fleet.units:
            break
        if choice.options[unit] > 1:
            return unit
    return -1


def choose(fleet: Tables, choice: Choice, load: float, within: float) -> bool:
    """Takes the first choice that serves the load, or else the nearest one.

    False if every choice tried misses by `within` or more. A load beyond all reach counts as the
    end of that reach. The search is depth first, and drops a branch whose hull misses the load.
    """
    for i in range(fleet.units):
        open_trial(fleet, choice, i)
        take(choice, i, fleet.first_slot[i])
    unit, found = next_open(fleet, choice, -1, 1), False
    if unit < 0:
        return True
    load = clipped(load, served(fleet, choice.trial_low), served(fleet, choice.trial_high))
    if miss_of(fleet, choice.low, choice.high, load) <= fleet.slack:
        return True
    for _ in range(SEARCH_STEPS + fleet.first_slot[fleet.units] - SPARE_SLOTS * fleet.units):
        if choice.tried[unit] == choice.options[unit]:
            open_trial(fleet, choice, unit)
            unit = next_open(fleet, choice, unit, -1)
            if unit < 0:
                break
        else:
            slot = fleet.first_slot[unit] + choice.tried[unit]
            choice.tried[unit] += 1
            choice.trial_low[unit] = choice.option_low[slot]
            choice.trial_high[unit] = choice.option_high[slot]
            miss = miss_of(fleet, choice.trial_low, choice.trial_high, load)
            deeper = next_open(fleet, choice, unit, 1)
            if miss < within and deeper >= 0:
                unit = deeper
            elif miss < within:
                for i in range(fleet.units):
                    choice.low[i], choice.high[i] = choice.trial_low[i], choice.trial_high[i]
                found, within = True, miss - fleet.slack
                if miss <= fleet.slack:
                    break
    return found


def choose_unbalanced(fleet: Tables, choice: Choice, outputs: PerUnit, load: float) -> None:
    """Where no choice serves the load, units keep their bands or change toward their goals.

    A change must lessen the imbalance. But if nothing else can move, one unit changes even so:
    a shortfall of less than a standing unit's p_min would otherwise last for ever.
    """
    for i in range(fleet.units):
        first = fleet.first_slot[i]
        stop = first + choice.options[i]
        take(choice, i, nearest(choice.option_low, choice.option_high, first, stop, outputs[i]))
    miss = miss_of(fleet, choice.low, choice.high, load)
    is_short = load > served(fleet, choice.high)
    reach = served(fleet, choice.high) if is_short else served(fleet, choice.low)
    stuck = abs(reach - served(fleet, outputs)) <= fleet.slack
    for i in range(fleet.units):
        first, low, high = fleet.first_slot[i], choice.low[i], choice.high[i]
        helps = choice.option_low[first] > high if is_short else choice.option_high[first] < low
        if helps and miss > fleet.slack:
            take(choice, i, first)
            trial = miss_of(fleet, choice.low, choice.high, load)
            if stuck or trial < miss:
                miss = trial
            else:
                choice.low[i], choice.high[i] = low, high
            stuck = False


def rebalance(
    fleet: Tables, choice: Choice, outputs: PerUnit, load: float, low: PerUnit, high: PerUnit
) -> None:
    """Moves every unit the same fraction of its way to low or to high, to serve the load.

    The trial arrays hold the ends of the ways, and the ways.
    """
    before = served(fleet, outputs)
    missing = load - before
    if abs(missing) <= fleet.slack:
        return
    for i in range(fleet.units):
        end = max(high[i], outputs[i]) if missing > 0 else min(low[i], outputs[i])
        choice.trial_low[i], choice.trial_high[i] = end, end - outputs[i]
    gain = served(fleet, choice.trial_low) - before
    if abs(gain) <= abs(missing):
        for i in range(fleet.units):
            outputs[i] = choice.trial_low[i]
        return
    # With losses, a fraction t of the way serves (gain + bend)·t − bend·t² more.
    bend, t = quadratic_loss(fleet, choice.trial_high), missing / gain
    for _ in range(REBALANCE_STEPS):
        slope = gain + bend - 2 * bend * t
        if slope == 0:
            break
        t -= (t * (gain + bend - bend * t) - missing) / slope
    for i in range(fleet.units):
        output, end = outputs[i], choice.trial_low[i]
        outputs[i] = clipped(output + t * choice.trial_high[i], min(output, end), max(output, end))
