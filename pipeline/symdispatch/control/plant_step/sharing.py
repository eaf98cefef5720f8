"""Each set's share of the output: by the line-up's equations, and within the live limits.

The equations are the optimum within the fleet's limits. Where a live limit cuts them, or the
running sets are not the line-up's, pairs of sets exchange load for as long as that saves money.
With convex curves that ends at the optimum. With others it ends where no two sets can do better.
"""

from symdispatch.control.plant_step.costs import cost_at, on_piece, share_of
from symdispatch.control.plant_step.records import Equations, LineUps, Memory, Now, Sets
from symdispatch.control.plant_step.sets import is_firm
from symdispatch.control.step.fleet import clipped
from symdispatch.control.translator.subset import EPSILON

# Concave fuel curves make sets change places at some loads. Noise within this fraction of the
# capacity does not make them change back, nor does a saving of less than that fraction of the cost.
DEADBAND = 0.01
LEAST_SAVING = 1e-4
# The exchanges end after this many rounds, or once none moves this fraction of the capacity.
ROUNDS = 16
SETTLED = 1e-5


def on_line(equations: Equations, region: int, units: int, slot: int, total: float) -> float:
    """A set's output by the equations of a region."""
    at = region * units + slot
    return equations.output[at] + equations.slope[at] * (total - equations.origin[region])


def find_region(sets: Sets, equations: Equations, state: Memory, now: Now, total: float) -> None:
    """The region of this total. A jump that it has only just passed waits for the next review."""
    first, end = equations.first_region[state.line_up], equations.first_region[state.line_up + 1]
    region = first
    for later in range(first + 1, end):
        if equations.origin[later] <= total:
            region = later
    if first <= state.region < end and region != state.region and not now.review:
        border = state.region + 1 if region > state.region else state.region
        band, jump = DEADBAND * sets.capacity, 0.0
        for i in range(sets.units):
            before = on_line(equations, state.region, sets.units, i, total)
            jump += abs(on_line(equations, region, sets.units, i, total) - before)
        if abs(total - equations.origin[border]) < band and jump > 4 * band:
            return
    state.region = region


def exchange(sets: Sets, now: Now, i: int, j: int) -> float:
    """Shares two sets' total between them at the least cost. Returns how far that moves them."""
    output, total = now.target[i], now.target[i] + now.target[j]
    best, least = output, cost_at(sets, i, output) + cost_at(sets, j, now.target[j])
    rounding = 8 * EPSILON * abs(least)
    for a in range(sets.first_piece[i], sets.first_piece[i + 1]):
        for b in range(sets.first_piece[j], sets.first_piece[j + 1]):
            low = max(
                max(sets.piece_low[a], now.low[i]), total - min(sets.piece_high[b], now.high[j])
            )
            high = min(
                min(sets.piece_high[a], now.high[i]), total - max(sets.piece_low[b], now.low[j])
            )
            if low <= high:
                # The sum of the two is a parabola, with this slope at low.
                bend = sets.piece_bend[a] + sets.piece_bend[b]
                slope = sets.piece_price[a] + 2 * sets.piece_bend[a] * (low - sets.piece_low[a])
                slope -= sets.piece_price[b] + 2 * sets.piece_bend[b] * (
                    total - low - sets.piece_low[b]
                )
                if bend > 0:
                    x = low + clipped(-slope, 0, 2 * bend * (high - low)) / (2 * bend)
                else:
                    x = low if slope + bend * (high - low) >= 0 else high
                cost = on_piece(sets, a, x) + on_piece(sets, b, total - x)
                # Near the bottom of a parabola, the costs differ by less than their rounding.
                if cost < least - rounding or (bend > 0 and cost <= least + rounding):
                    best, least = x, cost
    now.target[i], now.target[j] = best, total - best
    return abs(best - output)


def improve(sets: Sets, now: Now, total: float) -> float:
    """Takes the targets into their limits and to the total, and exchanges. Returns their cost."""
    gap = total
    for i in range(sets.units):
        if now.sharing[i]:
            now.target[i] = clipped(now.target[i], now.low[i], now.high[i])
            gap -= now.target[i]
    for turn in range(sets.units):
        k = sets.merit[turn] if gap > 0 else sets.merit[sets.units - 1 - turn]
        if now.sharing[k]:
            moved = clipped(now.target[k] + gap, now.low[k], now.high[k])
            gap, now.target[k] = gap - (moved - now.target[k]), moved
    for _ in range(ROUNDS):
        furthest = 0.0
        for i in range(sets.units):
            for j in range(i):
                if now.sharing[i] and now.sharing[j]:
                    moved = exchange(sets, now, i, j)
                    furthest = max(furthest, moved)
        if furthest <= SETTLED * sets.capacity:
            break
    cost = 0.0
    for i in range(sets.units):
        if now.sharing[i]:
            cost += cost_at(sets, i, now.target[i])
    return cost


def share_within_limits(sets: Sets, state: Memory, now: Now, total: float) -> None:
    """Improves on the targets. Where that can end in several places, the last one is tried too."""
    cost = improve(sets, now, total)
    if not sets.convex:
        for i in range(sets.units):
            now.kept[i], now.target[i] = now.target[i], state.p[i]
        staying = improve(sets, now, total)
        if cost < staying - LEAST_SAVING * abs(staying):
            for i in range(sets.units):
                now.target[i] = now.kept[i]


def share_out(sets: Sets, line_ups: LineUps, equations: Equations, state: Memory, now: Now) -> None:
    """Sets each set's target, for the planned total.

    While the line-up lacks a set or has one too many, its equations are taken at the same share
    of their range.
    """
    total = now.actual - now.by_hand if state.resting else state.planned
    low, high, listed_low, listed_high, changing = 0.0, 0.0, 0.0, 0.0, False
    row = state.line_up * sets.units
    for i in range(sets.units):
        if line_ups.member[row + i]:
            listed_low, listed_high = listed_low + sets.low[i], listed_high + sets.high[i]
        now.sharing[i] = state.wanted[i] and is_firm(state, now, i)
        if now.sharing[i]:
            low, high = low + sets.low[i], high + sets.high[i]
        elif not state.by_hand[i]:
            total -= now.floor[i]
            changing = changing or state.wanted[i]
    share, listed = share_of(total, low, high), total
    misfit = abs(low - listed_low) + abs(high - listed_high) > sets.slack
    if misfit:
        listed = listed_low + share * (listed_high - listed_low)
    listed = clipped(listed, listed_low, listed_high)
    find_region(sets, equations, state, now, listed)
    cut = misfit and not changing
    for i in range(sets.units):
        now.target[i] = sets.low[i] + share * (sets.high[i] - sets.low[i])
        if line_ups.member[row + now.slot[i]]:
            now.target[i] = on_line(equations, state.region, sets.units, now.slot[i], listed)
        if now.limited and now.sharing[i]:
            cut = cut or not now.low[i] - sets.slack <= now.target[i] <= now.high[i] + sets.slack
    if cut:
        share_within_limits(sets, state, now, total)
