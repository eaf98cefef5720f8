"""The optimal dispatch at every load, as a table.

A few global optima give a first set of regimes. Each is cut into spans over which its cost is its
chord, within a tolerance. Branch and bound then searches each whole span, with the load as a
variable, for a dispatch below that chord. What it finds joins the regimes, until it finds nothing.
So a regime is found however narrow it is, if it saves more than the search's gap and the tolerance.
"""

from typing import NamedTuple

import numpy as np

from symdispatch.base.arrays import Array, Indices, Mask, chunks
from symdispatch.base.feedback import progress
from symdispatch.solvers.losses.descent import follow
from symdispatch.solvers.losses.regimes import KINK, Regimes, differ, touching
from symdispatch.solvers.losses.search import Search, WorkLimitError
from symdispatch.solvers.losses.smooth_fleet import Dispatches, SmoothFleet

FIRST_LOADS = 33
_MAX_PASSES = 60
_LEAST_STEPS, _MOST_STEPS = 16, 4096
# Of capacity. A cubic through four rows errs by a 24th of the fourth difference at most.
_FOURTH_DIFFERENCE = 3e-8


class _Region(NamedTuple):
    """Even rows in one regime. Over `stride` steps the cost is its chord, within the tolerance."""

    rows: Dispatches
    stride: int


def first_loads(ends: Array) -> Array:
    """Where a sweep starts: an even grid of loads, and the `ends` of the feasible intervals."""
    grid = np.linspace(ends[0, 0], ends[-1, 1], FIRST_LOADS)
    return np.union1d(ends, grid[_overlap(grid, grid, ends)])


def sweep(search: Search, ends: Array, optima: Dispatches, tolerance: float) -> tuple[Array, Array]:
    """Rising loads and their outputs, within the search's gap plus `tolerance` in relative cost.

    `ends` are those of the feasible intervals, and `optima` the dispatches at `first_loads`.
    """
    fleet, regimes, unproved = search.fleet, Regimes(search, ends, optima), ends
    for passes in range(_MAX_PASSES):
        regions, outliers = _regions(regimes, tolerance)
        if passes > 1:
            # A span yields one regime a pass. Those beaten twice may hide many, so cut them up.
            most = 1 + len(unproved) // 4
            regions = [_Region(rows, min(stride, most)) for rows, stride in regions]
        cheaper, unproved = _cheaper_than_table(search, regions, unproved)
        if not len(cheaper.cost) and not len(outliers.cost):
            return _table(fleet, regions, ends)
        regimes.add(cheaper.join(outliers))
    raise WorkLimitError


def _regions(regimes: Regimes, tolerance: float) -> tuple[list[_Region], Dispatches]:
    """Each regime's rows, and those among them that turn out to lie in another regime."""
    fleet, known = regimes.fleet, regimes.rows
    runs = np.split(np.arange(len(known.cost)), np.flatnonzero(regimes.changes()) + 1)
    regions = [_Region(known.take(np.unique(run[[0, -1]])), 1) for run in runs]
    wide = [i for i, (rows, _) in enumerate(regions) if np.ptp(rows.loads) > KINK * fleet.capacity]
    outliers, steps = known.take(slice(0)), _LEAST_STEPS
    while wide:
        starts = Dispatches.join(*(_between(known.take(runs[i]), steps) for i in wide))
        found, rough = follow(fleet, starts, starts.loads), []
        for i, part in zip(wide, chunks(len(found.cost), 1, steps - 1), strict=True):
            first, last = known.take(runs[i][:1]), known.take(runs[i][-1:])
            inner = found.take(part)
            rows = first.join(inner.take(np.isfinite(inner.cost)), last)
            regions[i] = _Region(rows, 1)
            odd = differ(fleet, *rows.neighbours())
            odd = np.append(odd, False) | np.append(False, odd)
            # Rows that the bisection has seen and left together lie on one steep curve.
            if odd.any() and not np.isin(rows.loads[odd], known.loads).all():
                outliers = outliers.join(rows.take(odd))
                continue
            roughness = np.abs(np.diff(rows.outputs, 4, axis=0)).max(initial=0) / fleet.capacity
            sag = np.abs(np.diff(rows.cost, 2)).max(initial=0) / 8 / fleet.scale(rows.cost).min()
            if (roughness > _FOURTH_DIFFERENCE or sag > tolerance) and steps < _MOST_STEPS:
                rough.append(i)
            else:
                stride = np.sqrt(tolerance / max(sag, tolerance / steps**2))
                regions[i] = _Region(rows, max(int(stride), 1))
        wide, steps = rough, 2 * steps
    return regions, outliers


def _between(known: Dispatches, steps: int) -> Dispatches:
    """Guesses at evenly spaced loads inside a run of rows."""
    loads = np.linspace(known.loads[0], known.loads[-1], steps + 1)[1:-1]
    before = (np.searchsorted(known.loads, loads) - 1).clip(0, len(known.cost) - 2)
    return _blend(known.take(before), known.take(before + 1), loads)


def _blend(left: Dispatches, right: Dispatches, loads: Array) -> Dispatches:
    share = (loads - left.loads) / (right.loads - left.loads)
    outputs = left.outputs + share[:, None] * (right.outputs - left.outputs)
    outputs[:, -1] = -loads
    return left._replace(outputs=outputs)


def _cheaper_than_table(
    search: Search, regions: list[_Region], unproved: Array
) -> tuple[Dispatches, Array]:
    """Dispatches that beat the table within the unproved spans, and the spans that held them."""
    fleet = search.fleet
    pairs = [rows.take(_every(stride, len(rows.cost))).neighbours() for rows, stride in regions]
    left, right = (Dispatches.join(*side) for side in zip(*pairs, strict=True))
    # Stay clear of the ends, where the next regime may rightly be cheaper.
    first, last = left.loads + 4 * fleet.slack, right.loads - 4 * fleet.slack
    spans = np.flatnonzero((last - first > KINK * fleet.capacity) & _overlap(first, last, unproved))
    cheaper, beaten = left.take(slice(0)), []
    with progress("Sweeping with branch", len(spans)) as advance:
        for part in chunks(len(spans), 1, 500):
            rows = spans[part]
            start, end = left.take(rows), right.take(rows)
            slope = (end.cost - start.cost) / (end.loads - start.loads)
            chord, around = start.cost - slope * start.loads, (start.outputs + end.outputs) / 2
            best = search.cheapest(first[rows], last[rows], slope, around, chord)
            below = best.cost < chord
            loads = best.loads[below]
            rival = follow(fleet, best.take(below), loads)
            own = follow(fleet, _blend(start.take(below), end.take(below), loads), loads)
            wins = rival.cost + search.gap / 2 * fleet.scale(start.cost[below]) < own.cost
            # The table's own regime may have ended unseen inside the span.
            wins |= differ(fleet, start.take(below), own) & (rival.cost < np.inf)
            rival.put(own.cost < rival.cost, own.take(own.cost < rival.cost))
            cheaper = cheaper.join(rival.take(wins))
            beaten += rows[below][wins].tolist()
            advance(len(rows))
    return cheaper, np.column_stack([first[beaten], last[beaten]])


def _every(stride: int, count: int) -> Indices:
    return np.append(np.arange(0, count - 1, stride), count - 1)


def _overlap(first: Array, last: Array, spans: Array) -> Mask:
    """Whether each span from `first` to `last` meets any of the sorted `spans`."""
    return np.searchsorted(spans[:, 1], first) < np.searchsorted(spans[:, 0], last, side="right")


def _table(fleet: SmoothFleet, regions: list[_Region], ends: Array) -> tuple[Array, Array]:
    """The regions' rows, with the rows on either side of each kink made into one."""
    rows = Dispatches.join(*(region.rows for region in regions))
    loads, close = rows.loads, touching(fleet, rows)
    jumps = ~close & (np.nextafter(loads[:-1], np.inf) == loads[1:])
    fixed = np.isin(loads, ends) | np.append(jumps, False) | np.append(False, jumps)
    sizes = np.array([len(region.rows.cost) for region in regions])
    border = np.repeat(sizes <= 2, sizes)
    border[np.cumsum(sizes) - 1] = True

    kept = np.ones(len(loads), dtype=bool)
    for group in np.split(np.arange(len(loads)), np.flatnonzero(~(close & border[:-1])) + 1):
        if len(group) > 1:
            stay = group[fixed[group]] if fixed[group].any() else group[:1]
            kept[np.setdiff1d(group, stay)] = False
            rows.outputs[stay] = _kink(fleet, rows.take(group), rows.outputs[stay], fixed[stay[0]])
    return rows.loads[kept], rows.outputs[kept, :-1]


def _kink(fleet: SmoothFleet, sides: Dispatches, outputs: Array, keep_load: bool) -> Array:
    """The outputs with each unit exactly on the end of a piece that it rests on or passes here."""
    low, high = (ends[fleet.units, sides.piece] for ends in (fleet.low, fleet.high))
    passes = sides.piece != sides.piece.max(axis=0)
    on_end = passes | (sides.outputs == low) | (sides.outputs == high)
    on_end[:, -1] = False
    ends = np.where(passes, high, sides.outputs)[on_end.argmax(axis=0), fleet.units]
    free = ~on_end.any(axis=0)
    outputs = np.where(free, outputs, ends)
    # The free units restore the balance. If there are none, the kink is at the load now served.
    free[-1] = not free[:-1].any() and not keep_load
    if free.any():
        outputs -= (fleet.surplus(outputs) / (fleet.delivery(outputs) @ free))[:, None] * free
    return outputs
