"""The cheapest dispatch of a convex fleet without losses, with each unit inside a window.

At the optimum all units that are inside their windows have one marginal cost. Total output rises
with the level: that price, and at one price the share to which the flat blocks of that price are
filled. It changes form only at the levels where a block meets an end of its window, so the answer
lies between two neighbours among those.

For B blocks that takes about 2 ln B passes over them, and at most 2B. Cubic and exponential costs
add up to `HALVINGS` passes.

Quadratic costs first get up to `FOLLOWING_STEPS` passes of Newton's method, from the last step's
price. Two or three nearly always end the search.
"""

from typing import Annotated

from symdispatch.control.step.fleet import clipped, served
from symdispatch.control.step.records import PerBlock, State, Tables, Windows
from symdispatch.control.translator.subset import EPSILON, LARGEST

# Enough to close a bracket to the last digits of a double.
HALVINGS = 48
NEWTON_STEPS = 60
FOLLOWING_STEPS = 8


class Cuts:
    """The blocks cut to their units' windows, and the bracket on the level."""

    count: int
    block: Annotated[list[int], "blocks"]
    depth: PerBlock  # where the window starts in the block
    room: PerBlock  # its width there
    empty_price: PerBlock
    empty_share: PerBlock
    full_price: PerBlock
    full_share: PerBlock
    # A level that fills no more than is wanted, and one that fills more.
    under_price: float
    under_share: float
    under_fill: float
    over_price: float
    over_share: float
    over_fill: float


def at_most(price: float, share: float, other_price: float, other_share: float) -> bool:
    """Whether one level is no higher than another."""
    return price < other_price or (price == other_price and share <= other_share)


def is_curved(fleet: Tables, block: int) -> bool:
    """Whether a block's price is other than a straight line."""
    return fleet.cubic[block] != 0 or fleet.growth[block] != 0


def exp_less_one(x: float) -> float:
    """exp(x) - 1 without a library: a series for a small x, which is then doubled back."""
    doublings, total = 0, 0.0
    for _ in range(16):
        if 16 * abs(x) <= 1:
            break
        x /= 2
        doublings += 1
    for term in range(10, 0, -1):
        total = x / float(term) * (1 + total)
    for _ in range(doublings):
        total *= total + 2
    return total


def price_at(fleet: Tables, block: int, depth: float) -> float:
    """The marginal cost so far above the low end of a block."""
    price = fleet.first_price[block] + depth * (fleet.bend[block] + fleet.cubic[block] * depth)
    if fleet.growth[block] == 0:
        return price
    return price + fleet.growth[block] * exp_less_one(fleet.exponent[block] * depth)


def price_of(fleet: Tables, block: int, output: float) -> float:
    """The marginal cost of an output, which rounding never takes past the block's last."""
    last = fleet.last_price[block]
    if output < fleet.block_high[block]:
        return min(price_at(fleet, block, output - fleet.block_low[block]), last)
    return last


def depth_at(fleet: Tables, cuts: Cuts, k: int, price: float, depth: float) -> float:
    """Inverts price_at by Newton's method, which halves the bracket whenever it would leave it."""
    block, least, most = cuts.block[k], cuts.depth[k], cuts.depth[k] + cuts.room[k]
    growth, exponent = fleet.growth[block], fleet.exponent[block]
    for _ in range(NEWTON_STEPS):
        excess = price_at(fleet, block, depth) - price
        if abs(excess) <= 2 * EPSILON * abs(price):
            break
        if excess < 0:
            least = depth
        else:
            most = depth
        slope = fleet.bend[block] + 2 * fleet.cubic[block] * depth
        if growth != 0:
            slope += growth * exponent * (1 + exp_less_one(exponent * depth))
        trial = depth - excess / slope if slope > 0 else least
        if not least < trial < most:
            trial = (least + most) / 2
        if trial == depth:
            break
        depth = trial
    return depth


def partial_fill(fleet: Tables, cuts: Cuts, k: int, price: float, share: float) -> float:
    """The fill of a cut that is neither empty nor full."""
    block, empty, full = cuts.block[k], cuts.empty_price[k], cuts.full_price[k]
    if empty == full:
        fill = share * (fleet.block_high[block] - fleet.block_low[block]) - cuts.depth[k]
    else:
        fill = (price - empty) / (full - empty) * cuts.room[k]
        if is_curved(fleet, block):
            fill = depth_at(fleet, cuts, k, price, cuts.depth[k] + fill) - cuts.depth[k]
    return clipped(fill, 0, cuts.room[k])


def fill_at(fleet: Tables, cuts: Cuts, k: int, price: float, share: float) -> float:
    """How far above the low end of its window a block is at a level."""
    if at_most(price, share, cuts.empty_price[k], cuts.empty_share[k]):
        return 0
    if at_most(cuts.full_price[k], cuts.full_share[k], price, share):
        return cuts.room[k]
    return partial_fill(fleet, cuts, k, price, share)


def is_bracketed(cuts: Cuts, price: float, share: float) -> bool:
    """Whether a level lies strictly inside the bracket."""
    return not (
        at_most(price, share, cuts.under_price, cuts.under_share)
        or at_most(cuts.over_price, cuts.over_share, price, share)
    )


def narrow(fleet: Tables, cuts: Cuts, price: float, share: float, wanted: float) -> None:
    """Makes a level an end of the bracket."""
    fill = 0.0
    for k in range(cuts.count):
        fill += fill_at(fleet, cuts, k, price, share)
    if fill > wanted:
        cuts.over_price, cuts.over_share, cuts.over_fill = price, share, fill
    else:
        cuts.under_price, cuts.under_share, cuts.under_fill = price, share, fill


def cut_blocks(fleet: Tables, windows: Windows, cuts: Cuts) -> bool:
    """Lists the cuts and opens the bracket. Tells whether any cut is curved."""
    k, total, curved = 0, 0.0, False
    for block in range(fleet.blocks):
        unit, foot, top = fleet.block_unit[block], fleet.block_low[block], fleet.block_high[block]
        low, high = max(windows.low[unit], foot), min(windows.high[unit], top)
        if low < high:
            cuts.block[k], cuts.depth[k], cuts.room[k] = block, low - foot, high - low
            cuts.empty_price[k] = price_of(fleet, block, low)
            cuts.full_price[k] = price_of(fleet, block, high)
            cuts.empty_share[k] = (low - foot) / (top - foot)
            cuts.full_share[k] = (high - foot) / (top - foot)
            total += high - low
            curved = curved or is_curved(fleet, block)
            k += 1
    cuts.count = k
    cuts.under_price, cuts.under_share, cuts.under_fill = -LARGEST, 0, 0
    cuts.over_price, cuts.over_share, cuts.over_fill = LARGEST, 0, total
    return curved


def bracket_level(fleet: Tables, windows: Windows, cuts: Cuts, wanted: float) -> None:
    """Closes the bracket until the fills are straight lines within it."""
    curved = cut_blocks(fleet, windows, cuts)
    # As in quickselect, most levels lie outside the bracket by the time their turn comes.
    for k in range(cuts.count):
        if is_bracketed(cuts, cuts.empty_price[k], cuts.empty_share[k]):
            narrow(fleet, cuts, cuts.empty_price[k], cuts.empty_share[k], wanted)
        if is_bracketed(cuts, cuts.full_price[k], cuts.full_share[k]):
            narrow(fleet, cuts, cuts.full_price[k], cuts.full_share[k], wanted)
    for _ in range(HALVINGS):
        middle = cuts.under_price / 2 + cuts.over_price / 2
        if not (curved and cuts.under_price < middle < cuts.over_price):
            break
        narrow(fleet, cuts, middle, 0, wanted)


def follow_price(fleet: Tables, state: State, windows: Windows, load: float) -> bool:
    """Whether Newton's method on the price finds the outputs, if marginal costs are straight."""
    if fleet.lines == 0 or abs(load) > 2 * fleet.sum_size:  # so great a load might overflow
        return False
    # The shift is kept apart from the price, whose last digit may be worth much output.
    price, shift = state.price, 0.0
    for _ in range(FOLLOWING_STEPS):
        total, slope = 0.0, 0.0
        for i in range(fleet.lines):
            free = (price - fleet.line_price[i] + shift) * fleet.line_gain[i]
            state.p[i] = min(max(free, windows.low[i]), windows.high[i])
            total += state.p[i]
        if abs(load - total) <= EPSILON * fleet.sum_size:
            state.price += shift
            return True
        for i in range(fleet.lines):
            if windows.low[i] < state.p[i] < windows.high[i]:
                slope += fleet.line_gain[i]
        if slope == 0:
            break
        shift += (load - total) / slope
    return False


def cheapest(fleet: Tables, state: State, windows: Windows, cuts: Cuts, load: float) -> None:
    """Sets the outputs that serve the load at least cost, or else come nearest to it."""
    least = served(fleet, windows.low)
    if load <= least or load >= served(fleet, windows.high):
        for i in range(fleet.units):
            state.p[i] = windows.low[i] if load <= least else windows.high[i]
        return
    wanted = load - least
    bracket_level(fleet, windows, cuts, wanted)

    # Interpolating the fills, and not the price, balances even when costs are nearly flat.
    span = cuts.over_fill - cuts.under_fill
    part = clipped((wanted - cuts.under_fill) / span, 0, 1) if span > 0 else 0.0
    if cuts.under_price > -LARGEST and cuts.over_price < LARGEST:
        state.price = cuts.under_price + part * (cuts.over_price - cuts.under_price)
    for i in range(fleet.units):
        state.p[i] = 0
    for k in range(cuts.count):
        under = fill_at(fleet, cuts, k, cuts.under_price, cuts.under_share)
        over = fill_at(fleet, cuts, k, cuts.over_price, cuts.over_share)
        state.p[fleet.block_unit[cuts.block[k]]] += under + part * (over - under)
    for i in range(fleet.units):
        low, high = windows.low[i], windows.high[i]
        full = state.p[i] >= high - low - 4 * EPSILON * (high - low)
        state.p[i] = high if full else min(low + state.p[i], high)
