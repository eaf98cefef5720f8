"""What a set and a line-up cost: now, and with the battery's best use over the period ahead."""

from symdispatch.control.plant_step.records import (
    BANDS,
    NOT_MEASURED,
    Future,
    LineUps,
    Memory,
    Now,
    Sets,
    Trial,
)
from symdispatch.control.step.fleet import clipped
from symdispatch.fleet.physics import drawn, may_give, may_take, power_for

# A history is of another season if the load has been outside it for this share of a day.
MOST_UNUSUAL = 0.25
DAY = 86400.0


def share_of(value: float, low: float, high: float) -> float:
    """Where a value lies between two ends, from 0 to 1."""
    return clipped((value - low) / (high - low), 0, 1) if high > low else 0.0


def on_piece(sets: Sets, piece: int, output: float) -> float:
    """The cost per hour by one piece of a set's curve."""
    u = output - sets.piece_low[piece]
    return sets.piece_cost[piece] + u * (sets.piece_price[piece] + u * sets.piece_bend[piece])


def cost_at(sets: Sets, i: int, output: float) -> float:
    """A set's cost per hour."""
    piece = sets.first_piece[i]
    for later in range(sets.first_piece[i] + 1, sets.first_piece[i + 1]):
        if sets.piece_low[later] < output:
            piece = later
    return on_piece(sets, piece, output)


def running_cost(line_ups: LineUps, trial: Trial, k: int, total: float) -> float:
    """The cost per hour of line-up k, with the sets that it has in the trial."""
    share = share_of(clipped(total, trial.low, trial.high), trial.rated_low, trial.rated_high)
    place = share * float(line_ups.cost_steps)
    left = min(int(place), line_ups.cost_steps - 1)
    at = k * (line_ups.cost_steps + 1) + left
    cost = line_ups.cost[at] + (place - float(left)) * (line_ups.cost[at + 1] - line_ups.cost[at])
    cost = cost + trial.extra_low + share * (trial.extra_high - trial.extra_low)
    if trial.narrow_low == 0 and trial.narrow_high == 0:
        return cost
    share = share_of(total, trial.low, trial.high)
    return cost + trial.narrow_low + share * (trial.narrow_high - trial.narrow_low)


def price_limits(sets: Sets, line_ups: LineUps, now: Now, trial: Trial, k: int, fits: bool) -> None:
    """What the live limits add to the table's cost: exact at both ends, and straight between."""
    cost_low, cost_high = 0.0, 0.0
    trial.rated_low, trial.rated_high = 0, 0
    for i in range(sets.units):
        if trial.member[i]:
            trial.rated_low += sets.low[i]
            trial.rated_high += sets.high[i]
            cost_low, cost_high = cost_low + now.cost_low[i], cost_high + now.cost_high[i]
    if fits:
        cost_low -= running_cost(line_ups, trial, k, trial.low)
        cost_high -= running_cost(line_ups, trial, k, trial.high)
        trial.narrow_low, trial.narrow_high = max(cost_low, 0), max(cost_high, 0)


def find_row(future: Future, state: Memory, now: Now) -> None:
    """The row of this hour, if the history has seen such loads; else that of the load's band."""
    now.row = 0
    for band in range(1, BANDS):
        if state.smooth - now.by_hand >= future.first_net[band]:
            now.row = band
    if future.rows > BANDS and state.hour != NOT_MEASURED:
        row = BANDS + int(state.hour + future.period / 2) % 24
        first, last = future.first_net[row], future.last_net[row]
        net = state.smooth - now.by_hand
        outside = max(first - net, net - last)
        strange = 1.0 if outside > 0 else 0.0
        state.unusual += (strange - state.unusual) * state.seconds / (DAY + state.seconds)
        if outside <= (last - first) / 4 and state.unusual < MOST_UNUSUAL:
            now.row = row


def look_up_worth(future: Future, net: float, trial: Trial, row: int, k: int, count: int) -> None:
    """The cost to come at each level of charge, for this row and net load."""
    place = share_of(net, future.first_net[row], future.last_net[row])
    place *= float(future.nodes - 1)
    left = min(int(place), future.nodes - 2)
    node, part = row * future.nodes + left, place - float(left)
    below, above = (1 - part) * future.scale[node], part * future.scale[node + 1]
    at = future.first_count[node] + future.pattern[node * count + k] * future.levels
    after = future.first_count[node + 1] + future.pattern[(node + 1) * count + k] * future.levels
    for level in range(future.levels):
        trial.worth[level] = below * float(future.counts[at + level])
        trial.worth[level] += above * float(future.counts[after + level])


def cost_with_battery(
    sets: Sets, line_ups: LineUps, future: Future, state: Memory, now: Now, trial: Trial, k: int
) -> float:
    """The least cost of the period ahead and all after it. Leaves the sets' total in the trial.

    The cost is straight between the knots of its two tables and the total at which the battery
    rests, so its least value lies on one of those or at a limit.
    """
    net, hours = state.smooth - now.by_hand, max(future.period, state.seconds / 3600)
    look_up_worth(future, net, trial, now.row, k, line_ups.count)
    usable = (sets.soc_max - sets.soc_min) * sets.energy
    give = may_give(now.p_discharge, now.stored, sets.one_way, hours)
    take = may_take(now.p_charge, usable - now.stored, sets.one_way, hours)
    least = clipped(net - give, trial.low, trial.high)
    most = clipped(net + take, trial.low, trial.high)
    rung, span = usable / float(future.levels - 1), trial.high - trial.low
    best = 0.0
    for choice in range(2 + future.levels + line_ups.cost_steps):
        knot = choice - 2 - future.levels
        if choice == 0:
            total = clipped(net, least, most)
        elif choice == 1:
            total = least
        elif knot < 0:
            gain = (rung * float(choice - 2) - now.stored) / hours
            total = net - power_for(gain, sets.one_way)
        elif knot == 0:
            total = most
        else:
            total = trial.low + span * float(knot) / float(line_ups.cost_steps)
        if choice < 2 or knot == 0 or least < total < most:
            power = clipped(net - total, -take, give)
            place = max(now.stored - drawn(power, sets.one_way) * hours, 0) / rung
            left = int(min(place, float(future.levels - 2)))
            cost = running_cost(line_ups, trial, k, total) + sets.wear_cost * max(power, 0)
            cost = cost * hours + trial.worth[left]
            cost += (place - float(left)) * (trial.worth[left + 1] - trial.worth[left])
            if choice == 0 or cost < best:
                best, trial.total = cost, total
    return best + max(net - trial.high - give, 0) * hours * future.price
