"""Turns fitted regions into feasible ones: on the limits where near them, and balanced."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from symdispatch.base.arrays import Array, Interval, Mask
from symdispatch.fleet.balance import rebalanced
from symdispatch.fleet.loads import LOAD_ROUNDING, gaps_between
from symdispatch.regression.segmented.regions import MAX_DEGREE, Region, Run, bernstein
from symdispatch.regression.segmented.snapping import round_number, snapped
from symdispatch.regression.segmented.table import Sweep

# Fractions of capacity.
_BALANCED = 1e-15
BALANCED_WITH_LOSSES = 6e-10


def settle(run: Run, sweep: Sweep, noise: float) -> None:
    """Make the borders of the regions feasible dispatches, with resting units exactly at rest."""
    regions, low, high = run.regions, run.low, run.high
    loads = np.array([*(region.start for region in regions), regions[-1].end])
    points = np.array([*(region.controls[0] for region in regions), regions[-1].controls[-1]])
    given = points
    points = np.where(points <= low + noise, low, np.where(points >= high - noise, high, points))
    if len(regions) == regions[0].degree == 1 and (points == given).all():
        # The common case where a dispatch jumps: one exact line, with nothing to mend.
        moves, missed = abs(points[1] - points[0]), abs(sweep.served(points) - loads)
        if not moves[moves <= noise].any() and missed.max() <= _BALANCED * sweep.capacity:
            return
    on_limit = (points == low) | (points == high)
    resting = np.array([np.ptp(region.controls, axis=0) <= noise for region in regions])
    resting |= on_limit[:-1] & (points[:-1] == points[1:])
    resting &= ~(on_limit[:-1] | on_limit[1:]) | (points[:-1] == points[1:])
    # A region too thin to show which unit moves keeps them all as they are.
    resting[resting.all(axis=1)] = False
    held = np.vstack([resting, resting[-1:]]) | np.vstack([resting[:1], resting])
    odds = 1000 if noise <= sweep.exact_noise else 20
    for k in range(len(points)):
        fresh = ~on_limit[k] & (~resting[k - 1] if k else True)
        if len(points) > 2:
            for unit in np.flatnonzero(fresh & held[k]):
                points[k, unit] = round_number(points[k, unit], noise, odds)
        if k:
            points[k] = np.where(resting[k - 1], points[k - 1], points[k])
        free = ~on_limit[k] & ~held[k]
        if 0 < k < len(regions):
            if free.any():
                at = snapped(loads[k], noise, sweep.exact_noise / 10, odds)
            else:
                at = round_number(float(sweep.served(points[k])), _BALANCED * sweep.capacity)
            loads[k] = at if loads[k - 1] < at < loads[k + 1] else loads[k]
        points[k] = _balanced(points[k], loads[k], free, run, sweep)
    for k, region in enumerate(regions):
        moved = points[k : k + 2] - region.controls[[0, -1]]
        shift = np.linspace(moved[0], moved[1], region.degree + 1)
        region.start, region.end = loads[k : k + 2]
        region.controls = np.where(resting[k], points[k], region.controls + shift)
        region.controls[[0, -1]] = points[k : k + 2]


def balance_inside(run: Run, sweep: Sweep) -> None:
    """Make each region feasible between its borders too."""
    if sweep.losses:
        run.regions = [
            part for region in run.regions for part in _following_losses(region, run, sweep)
        ]
        return
    for region in run.regions:
        if region.degree > 1:
            moving = np.ptp(region.controls, axis=0) > 0
            loads = np.linspace(region.start, region.end, region.degree + 1)
            for k in range(1, region.degree):
                point = region.controls[k].clip(run.low, run.high)
                region.controls[k] = _balanced(point, loads[k], moving, run, sweep)


def bridge_jumps(runs: list[Run], sweep: Sweep, feasible: Sequence[Interval] | None) -> None:
    """Cover the loads between the rows on either side of a jump, if the table left any out.

    One side runs on for as long as its units have room, and the other side covers the rest.
    """
    rounding = LOAD_ROUNDING * sweep.capacity
    for before, after in pairwise(runs):
        start, end = before.regions[-1].end, after.regions[0].start
        if end - start <= rounding:
            continue
        reach = min((start + end) / 2, float(sweep.served(before.high)))
        reach = max(reach, float(sweep.served(after.low)))
        upto, since = reach, np.nextafter(reach, np.inf)
        for low, high in gaps_between(feasible or ()):
            if start < (low + high) / 2 < end:
                upto, since = low, high
        if upto > start + rounding:
            before.regions.append(_run_on(before.regions[-1], -1, upto, before, sweep))
        if since < end - rounding:
            after.regions.insert(0, _run_on(after.regions[0], 0, since, after, sweep))
    for run in runs:  # a lone row that has been run on from is no region of its own
        run.regions = [r for r in run.regions if r.end > r.start] or run.regions


def _run_on(region: Region, side: int, load: float, run: Run, sweep: Sweep) -> Region:
    near = region.controls[side]
    far = region(load).clip(run.low, run.high)
    far = np.where(np.ptp(region.controls, axis=0) > 0, far, near)
    far = _balanced(far, load, far != near, run, sweep)
    if side == 0:
        return Region(load, region.start, np.array([far, near]))
    return Region(region.end, load, np.array([near, far]))


def _balanced(point: Array, load: float, free: Mask, run: Run, sweep: Sweep) -> Array:
    """The dispatch moved to serve the load: by the `free` units if they can, else by any."""
    limits = run.low, run.high
    point = rebalanced(point, load, limits, sweep.losses, _BALANCED * sweep.capacity, free)
    return rebalanced(point, load, limits, sweep.losses, sweep.exact_noise)


def _following_losses(region: Region, run: Run, sweep: Sweep, depth: int = 0) -> list[Region]:
    """The region bent, and if need be halved, until it also supplies the losses."""

    def short(curve: Region, shares: Array) -> Array:
        loads = curve.start + shares * (curve.end - curve.start)
        return loads - sweep.served(curve(loads))

    probes, thirds = np.linspace(0, 1, 17), np.array([0.276, 0.724])
    allowed = BALANCED_WITH_LOSSES * sweep.capacity
    region.controls = region.controls.clip(run.low, run.high)
    if np.abs(short(region, probes)).max() <= allowed or region.end == region.start:
        return [region]
    bent = region.between(region.start, region.end, MAX_DEGREE)
    bent.controls[[0, -1]] = region.controls[[0, -1]]
    weights = np.ptp(bent.controls, axis=0)
    for _ in range(12):
        steps = np.linalg.solve(bernstein(thirds, MAX_DEGREE)[:, 1:-1], short(bent, thirds))
        moved = bent.controls[1:-1] + np.outer(steps, weights / (weights.sum() or 1.0))
        bent.controls[1:-1] = moved.clip(run.low, run.high)
    if np.abs(short(bent, probes)).max() <= allowed or depth == 8:
        return [bent]
    middle = (region.start + region.end) / 2
    halves = [bent.between(region.start, middle), bent.between(middle, region.end)]
    point = _balanced(halves[1].controls[0], middle, weights > 0, run, sweep)
    halves[0].controls[[0, -1]] = bent.controls[0], point
    halves[1].controls[[0, -1]] = point, bent.controls[-1]
    return [part for half in halves for part in _following_losses(half, run, sweep, depth + 1)]
