"""The cheapest sharing among running sets whose limits are narrower than their data sheets'.

Where the line-up's equations keep those limits, they are the answer. Elsewhere, pairs of sets trade
output until no trade saves anything. With convex costs that is the optimum. A concave curve can
leave several such ends, so the trading then begins from several dispatches.
"""

from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

from symdispatch.base.arrays import Array, Indices, ratio
from symdispatch.fleet import Fleet, Pieces
from symdispatch.plants.line_ups import on_first_twins
from symdispatch.runtime.plant import Plant, kinds

_MOST_ROUNDS = 50
# A trade counts if it saves this share of what the whole fleet costs.
_WORTH_A_TRADE = 1e-10


def shared(plant: Plant, places: Indices, least: Array, most: Array, totals: Array) -> Array:
    """The outputs, (cases, sets), at which the sets in `places` give each total most cheaply.

    `least` and `most` are (cases, sets) too, and each total lies within their sums.
    """
    fleet, found = plant.fleet, np.zeros(least.shape)
    if not len(places):
        return found
    least, most = least[:, places], most[:, places]
    lines = _by_equations(plant, places, totals)
    outputs = least.copy() if lines is None else lines.clip(least, most)
    off = np.abs(outputs.sum(axis=1) - totals) if lines is None else np.abs(lines - outputs).sum(1)
    rows = np.flatnonzero(off > 100 * fleet.rounding)
    if len(rows):
        outputs[rows] = _searched(
            fleet, places, outputs[rows], least[rows], most[rows], totals[rows]
        )
    found[:, places] = outputs
    return found


def running_costs(fleet: Fleet, places: Indices, outputs: Array) -> Array:
    """Each of these sets' cost per hour, from their outputs alone."""
    whole = np.tile(fleet.p_min, (len(outputs), 1))
    whole[:, places] = outputs
    return fleet.unit_costs(whole)[:, places]


def _by_equations(plant: Plant, places: Indices, totals: Array) -> Array | None:
    """Within the data sheets' limits, if these sets or their twins are a line-up."""
    units, kind = on_first_twins(plant.fleet, places), np.array(kinds(plant.fleet))
    line_up = next((one for one in plant.line_ups if one.units == units), None)
    if line_up is None:
        return None
    region = (np.searchsorted(line_up.loads, totals, side="right") - 1).clip(0)
    beyond = (totals - line_up.loads[region])[:, None]
    outputs = line_up.outputs[region] + line_up.slopes[region] * beyond
    ours, theirs = (np.argsort(kind[list(sets)], kind="stable") for sets in (places, units))
    return outputs[:, theirs[np.argsort(ours)]]


def _searched(
    fleet: Fleet, places: Indices, near: Array, least: Array, most: Array, totals: Array
) -> Array:
    """The best end of the trading. `near` keeps the limits, but does not give the totals."""
    rises = running_costs(fleet, places, most) - running_costs(fleet, places, least)
    prices = ratio(rises, most - least)
    best = _filled(near, least, most, totals, prices)
    free = np.flatnonzero((least.sum(axis=1) < totals) & (totals < most.sum(axis=1)))
    least, most, totals, prices = least[free], most[free], totals[free], prices[free]
    best[free], lowest = _traded(fleet, places, best[free], least, most)
    for order in _merit_orders(prices) if fleet.nonconvexity and len(places) > 2 else ():
        begun = _filled(least, least, most, totals, order)
        outputs, costs = _traded(fleet, places, begun, least, most)
        better = costs < lowest
        best[free[better]], lowest[better] = outputs[better], costs[better]
    return best


def _merit_orders(prices: Array) -> Iterator[Array]:
    """By the sets' mean prices of further output, and then with each set loaded last."""
    yield prices
    for last in np.eye(prices.shape[1], dtype=bool):
        yield np.where(last, np.inf, prices)


def _filled(outputs: Array, least: Array, most: Array, totals: Array, prices: Array) -> Array:
    """Outputs moved to their total: the cheapest sets rise first, and the dearest fall first."""
    gap = (totals - outputs.sum(axis=1))[:, None]
    order = np.argsort(np.where(gap > 0, prices, -prices), axis=1, kind="stable")
    room = np.take_along_axis(np.where(gap > 0, most - outputs, outputs - least), order, axis=1)
    moves = np.empty_like(room)
    np.put_along_axis(moves, order, (abs(gap) - room.cumsum(axis=1) + room).clip(0, room), axis=1)
    return (outputs + np.sign(gap) * moves).clip(least, most)


def _traded(
    fleet: Fleet, places: Indices, outputs: Array, least: Array, most: Array
) -> tuple[Array, Array]:
    """The outputs once no pair of sets can share its sum more cheaply, and their cost."""
    pieces = [[fleet.pieces[[k]] for k in np.flatnonzero(fleet.pieces.unit == i)] for i in places]
    # For each set: its output, its cost and its limits in each case.
    sets = np.array([outputs, running_costs(fleet, places, outputs), least, most]).transpose(
        2, 0, 1
    )
    moving, worth = np.arange(len(outputs)), _WORTH_A_TRADE * fleet.cost_size
    for _ in range(_MOST_ROUNDS):
        some = sets.take(moving, axis=-1)
        before = some[:, 1].sum(axis=0)
        for i, j in combinations(range(len(places)), 2):
            for ours, theirs in product(pieces[i], pieces[j]):
                _trade(some[i], some[j], ours, theirs)
        sets[:, :2, moving] = some[:, :2]
        moving = moving[some[:, 1].sum(axis=0) < before - worth]
        if not len(moving):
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
