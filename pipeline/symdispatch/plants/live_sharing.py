"""The cheapest sharing among running sets whose limits are narrower than their data sheets'.

Where the line-up's equations keep those limits, they are the answer. Elsewhere, pairs of sets trade
output until no trade saves anything. With convex costs that is the optimum. A concave curve can
leave several such ends, so the trading then begins from several dispatches.
"""

from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

from symdispatch.base.arrays import Array, Indices, Mask, chunks, ratio
from symdispatch.fleet import Fleet, Pieces
from symdispatch.plants.line_ups import on_first_twins
from symdispatch.runtime.plant import LineUp, Plant, kinds

_MOST_ROUNDS = 50
# More sets than this trade from two dispatches only, as the work grows with the cube.
_FEW_SETS = 7
# A trade counts if it saves this share of what the whole fleet costs.
_WORTH_A_TRADE = 1e-10


def shared(plant: Plant, run: Mask, least: Array, most: Array, totals: Array) -> Array:
    """The outputs at which the running sets give each total most cheaply.

    `run`, `least`, `most` and the result are (cases, sets). A total lies within its limits' sums.
    """
    fleet, least, most, lines = plant.fleet, run * least, run * most, np.zeros(run.shape)
    line_ups = {line_up.units: line_up for line_up in plant.line_ups}
    for places, rows in _groups(run):
        if line_up := line_ups.get(on_first_twins(fleet, places)):
            lines[np.ix_(rows, places)] = _by_equations(fleet, line_up, places, totals[rows])
    outputs = lines.clip(least, most)
    off = np.abs(lines - outputs).sum(axis=1) + np.abs(outputs.sum(axis=1) - totals)
    left = np.flatnonzero(off > 100 * fleet.rounding)
    for part in chunks(len(left), len(fleet.pieces)):
        rows = left[part]
        outputs[rows] = _searched(fleet, outputs[rows], least[rows], most[rows], totals[rows])
    return outputs


def _groups(run: Mask) -> Iterator[tuple[Indices, Indices]]:
    """For each different row, the places of its sets and the numbers of all rows like it."""
    codes = run @ (1 << np.arange(run.shape[1], dtype=np.int64))
    order = np.argsort(codes, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1):
        yield np.flatnonzero(run[rows[0]]), rows


def _by_equations(fleet: Fleet, line_up: LineUp, places: Indices, totals: Array) -> Array:
    """The outputs of the sets in `places`, which are the line-up's or their twins."""
    region = (np.searchsorted(line_up.loads, totals, side="right") - 1).clip(0)
    beyond = (totals - line_up.loads[region])[:, None]
    outputs, kind = line_up.outputs[region] + line_up.slopes[region] * beyond, kinds(fleet)
    ours, theirs = (
        np.argsort([kind[i] for i in x], kind="stable") for x in (places, line_up.units)
    )
    return outputs[:, theirs[np.argsort(ours)]]


def _searched(fleet: Fleet, near: Array, least: Array, most: Array, totals: Array) -> Array:
    """The best end of the trading. `near` keeps the limits, but does not give the totals."""
    prices = ratio(fleet.unit_costs(most) - fleet.unit_costs(least), most - least)
    best, lowest = _filled(near, least, most, totals, prices), np.full(len(near), np.inf)
    room = np.minimum(totals - least.sum(axis=1), most.sum(axis=1) - totals)
    movable = (most > least) & (room > 100 * fleet.rounding)[:, None]
    count = movable.sum(axis=1)
    beginnings = [(count > 1, best, prices)]
    if fleet.nonconvexity:
        # From the merit order, and from that order with each set loaded last.
        beginnings.append((count > 2, least, prices))
        for place, last in enumerate(np.eye(len(fleet.units), dtype=bool)):
            few = movable[:, place] & (count > 2) & (count <= _FEW_SETS)
            beginnings.append((few, least, np.where(last, np.inf, prices)))
    for rows, outputs, order in beginnings:
        if rows.any():
            begun = _filled(outputs[rows], least[rows], most[rows], totals[rows], order[rows])
            ended, costs = _traded(fleet, begun, least[rows], most[rows])
            better = costs < lowest[rows]
            at = np.flatnonzero(rows)[better]
            best[at], lowest[at] = ended[better], costs[better]
    return best


def _filled(outputs: Array, least: Array, most: Array, totals: Array, prices: Array) -> Array:
    """Outputs moved to their total: the cheapest sets rise first, and the dearest fall first."""
    gap = (totals - outputs.sum(axis=1))[:, None]
    order = np.argsort(np.where(gap > 0, prices, -prices), axis=1, kind="stable")
    room = np.take_along_axis(np.where(gap > 0, most - outputs, outputs - least), order, axis=1)
    moves = np.empty_like(room)
    np.put_along_axis(moves, order, (abs(gap) - room.cumsum(axis=1) + room).clip(0, room), axis=1)
    return (outputs + np.sign(gap) * moves).clip(least, most)


def _traded(fleet: Fleet, outputs: Array, least: Array, most: Array) -> tuple[Array, Array]:
    """The outputs once no pair of sets can share its sum more cheaply, and a cost to rank them."""
    places, unit = range(len(fleet.units)), fleet.pieces.unit
    pieces = [[fleet.pieces[[k]] for k in np.flatnonzero(unit == place)] for place in places]
    # For each set: its output, its cost and its limits in each case.
    sets = np.array([outputs, fleet.unit_costs(outputs), least, most]).transpose(2, 0, 1).copy()
    movable, worth = (most > least).T.copy(), _WORTH_A_TRADE * fleet.cost_size
    for _ in range(_MOST_ROUNDS):
        before = sets[:, 1].sum(axis=0)
        for i, j in combinations(places, 2):
            if len(rows := np.flatnonzero(movable[i] & movable[j])):
                one, other = sets[i].take(rows, axis=1), sets[j].take(rows, axis=1)
                for ours, theirs in product(pieces[i], pieces[j]):
                    _trade(one, other, ours, theirs)
                sets[i][:2, rows], sets[j][:2, rows] = one[:2], other[:2]
        movable &= sets[:, 1].sum(axis=0) < before - worth
        if not movable.any():
            break
    return sets[:, 0].T.clip(least, most), sets[:, 1].sum(axis=0)


def _trade(one: Array, other: Array, ours: Pieces, theirs: Pieces) -> None:
    """Shares two sets' sum anew on a piece of each curve: at an end, or at equal slopes."""
    both = one[0] + other[0]
    first = np.maximum(np.maximum(one[2], ours.low), both - np.minimum(other[3], theirs.high))
    last = np.minimum(np.minimum(one[3], ours.high), both - np.maximum(other[2], theirs.low))
    near = one[0].clip(first, last)
    bend = ours.curvature(near) + theirs.curvature(both - near)
    level = near - ratio(ours.slope(near) - theirs.slope(both - near), bend)
    for output in (first, last, level.clip(first, last)):
        costs = ours.cost(output), theirs.cost(both - output)
        better = (first <= last) & (costs[0] + costs[1] < one[1] + other[1])
        for row, values in zip(
            (*one[:2], *other[:2]), (output, costs[0], both - output, costs[1]), strict=True
        ):
            np.copyto(row, values, where=better)
