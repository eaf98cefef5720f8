"""The distance from the optimum and the cost gap at every load, against the exact solution.

That solution is worked out here by `Bisection`, which takes no part in a sweep.
"""

from contextlib import suppress

import numpy as np

from symdispatch.base.arrays import Array, Mask
from symdispatch.checks.proofs import Accuracy
from symdispatch.checks.proofs.large_convex import by_optimality_conditions
from symdispatch.checks.proofs.polylines import NotStraight
from symdispatch.fleet import Fleet
from symdispatch.runtime import Surrogate
from symdispatch.runtime.enclosure import cells, enclose, tighten
from symdispatch.runtime.method import Scope
from symdispatch.solvers.convex.bisection import Bisection

# The exact solution is checked to this fraction of capacity and of price, far above its rounding.
_OUTPUT_SLACK, _PRICE_SLACK = 1e-10, 1e-9
# Bounds are tightened to 1 % of the tolerance and to this gap, which is below anyone's interest.
_GAP_GOAL = 1e-7


def accuracy(surrogate: Surrogate) -> Accuracy:
    """Cell by cell against the exact solution, or for a closed form, without any cells."""
    fleet, curve = surrogate.fleet, Bisection(surrogate.fleet)
    if surrogate.engine == "exact" and not curve.curved.any():
        with suppress(NotStraight):
            steepest = steepest_slopes(fleet).max()
            return by_optimality_conditions(surrogate, curve, steepest)
    distance, gap = distance_and_gap(surrogate, curve)
    return Accuracy(True, gap, Scope("against the exact solution, region by region"), distance)


def distance_and_gap(surrogate: Surrogate, curve: Bisection) -> tuple[float, float]:
    """Bounds on any unit's distance from the optimum, and on the relative cost gap."""
    fleet = surrogate.fleet
    steepest, floor = steepest_slopes(fleet), fleet.cost_floor

    def measure(starts: Array, ends: Array) -> tuple[Array, Array]:
        ours = enclose(surrogate.model, starts, ends)
        (first, cheap), (last, dear) = curve.fill(starts), curve.fill(ends)
        best = curve.outputs(first), curve.outputs(last)
        seen = np.maximum(abs(ours.left - best[0]), abs(ours.right - best[1]))
        distance = seen + ours.radius + abs(best[1] - best[0]) * _bend(curve, first, last)

        optimum = np.array([fleet.cost(outputs) for outputs in best])
        extra = (np.array([fleet.cost(ours.left), fleet.cost(ours.right)]) - optimum).clip(0)
        # Along the chord our cost is convex, so it lies below its own chord. The optimal cost lies
        # above its tangents, which are at most `sag` below its chord.
        sag = (ends - starts) * abs(dear - cheap) / 4
        gap = np.minimum(extra.max(axis=0) + sag + ours.radius @ steepest, distance @ steepest)
        least = np.maximum(optimum.min(axis=0) - sag, -optimum.max(axis=0)).clip(floor)
        attained = (extra / abs(optimum).clip(floor)).max(axis=0)
        # The exact solution is not trusted. Where it fails, only the limits bound the optimum.
        sound = _is_optimal(fleet, best[0], starts) & _is_optimal(fleet, best[1], ends)
        if not curve.curved.any():  # so no breakpoint is missing
            sound &= _is_optimal(fleet, (best[0] + best[1]) / 2, (starts + ends) / 2)
        apart = np.maximum(ours.high - fleet.p_min, fleet.p_max - ours.low)
        unknown = np.column_stack([apart.max(axis=1), apart @ steepest / floor])
        return (
            np.where(sound[:, None], np.column_stack([distance.max(axis=1), gap / least]), unknown),
            np.where(sound[:, None], np.column_stack([seen.max(axis=1), attained]), unknown),
        )

    goals = np.array([max(_OUTPUT_SLACK * fleet.capacity, 0.01 * surrogate.tolerance), _GAP_GOAL])
    starts, ends = cells(surrogate, curve.stage_loads)
    distance, gap = tighten(measure, starts, ends, goals, len(fleet.pieces))
    return float(distance), float(gap)


def steepest_slopes(fleet: Fleet) -> Array:
    """Each convex unit's largest incremental cost, regardless of sign."""
    pieces = fleet.pieces
    slopes = np.maximum(abs(pieces.slope(pieces.low)), abs(pieces.slope(pieces.high)))
    return np.maximum.reduceat(slopes, fleet.first_pieces)


def _is_optimal(fleet: Fleet, outputs: Array, loads: Array) -> Mask:
    """Which dispatches are feasible, with no unit that can fall dearer than one that can rise."""
    pieces, slack = fleet.pieces, _OUTPUT_SLACK * fleet.capacity
    lower, higher = outputs[:, pieces.unit] - slack, outputs[:, pieces.unit] + slack
    saved, spent = (pieces.slope(x.clip(pieces.low, pieces.high)) for x in (lower, higher))
    wide, leeway = pieces.high > pieces.low, _PRICE_SLACK * (abs(pieces.c1) + abs(spent))
    saved = np.where(wide & (lower > pieces.low), saved - leeway, -np.inf).max(axis=1)
    spent = np.where(wide & (higher < pieces.high), spent + leeway, np.inf).min(axis=1)
    within = ((fleet.p_min <= outputs) & (outputs <= fleet.p_max)).all(axis=1)
    return within & (abs(outputs.sum(axis=1) - loads) <= slack) & (saved <= spent)


def _bend(curve: Bisection, first: Array, last: Array) -> Array | float:
    """How far the optimum can leave its chord in a cell, as a fraction of its rise there.

    A moving block takes a share of the load in proportion to 1 / curvature. If no curvature changes
    by more than a factor ρ over the cell, no share changes by more than ρ².
    """
    if not curve.curved.any():
        return 0.0
    pieces = curve.pieces
    before, after = pieces.curvature(pieces.low + first), pieces.curvature(pieces.low + last)
    ratios = np.maximum(before, after) / np.minimum(before, after).clip(0)
    ratio = np.where(curve.curved & (last > first), ratios, 1.0).max(axis=1, keepdims=True)
    return np.fmin((ratio**2 - 1) / 4, 1.0)
