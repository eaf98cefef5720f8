"""Each unit's cost as arcs of parabolas that are never above it, and only a known bit below."""

from collections.abc import Sequence

import numpy as np

from symdispatch.base.arrays import Array, between, ranges, ratio
from symdispatch.fleet import Fleet, Pieces
from symdispatch.fleet.costs.curves import COST_FLOOR, CostPiece
from symdispatch.solvers.nonconvex.envelope import lower_envelope
from symdispatch.solvers.nonconvex.parabolas import Parabolas, Rounding
from symdispatch.solvers.nonconvex.shapes import derivative_bound, inner_slope, smooth_parts

_MOST_STEPS = 1000  # on one smooth part
# The error bound of a step of width h comes to about h³ times the third derivative, over this.
_STEP_ERROR = 230


def allowed_errors(fleet: Fleet, precision: float) -> Array:
    """An error for each unit, such that those of the running units sum to about `precision` of
    the fleet's cost at any load.
    """
    pieces = fleet.pieces
    costs = pieces.cost(np.linspace(pieces.low, pieces.high, 9))
    least = np.minimum.reduceat(costs.min(axis=0), fleet.first_pieces)
    running = np.array([piece.running for curve in fleet.curves for piece in curve])
    own = np.minimum.reduceat(np.where(running, costs.min(axis=0), np.inf), fleet.first_pieces)
    largest = np.maximum.reduceat(abs(costs).max(axis=0), fleet.first_pieces)
    shared = max(least.sum(), COST_FLOOR * largest.sum()) / len(least) or 1.0
    # Where costs can cancel, a unit's own says nothing about the fleet's.
    return precision * np.maximum(own * (least >= 0).all(), shared)


def unit_curve(curve: Sequence[CostPiece], error: float, rounding: Rounding) -> Parabolas:
    """A curve at most about 2 · `error` below the cost. Lines and parabolas stay as they are."""
    running = [piece for piece in curve if piece.running]
    arcs = [Parabolas.of(*np.zeros((5, 1)))] if len(running) < len(curve) else []
    if running:
        arcs.append(_spline(Pieces.of([smooth_parts(running)]), error))
    return lower_envelope(Parabolas.joined(arcs), rounding)[0].as_parents(0)


def _spline(parts: Pieces, error: float) -> Parabolas:
    """Steps of two parabolas, which meet smoothly and match cost and slope at the step's ends.

    So the spline has no corner that the cost lacks, and ranks all true corners without error.
    """
    third = derivative_bound(parts, 3)
    counts = np.ceil((parts.high - parts.low) * np.cbrt(third / (_STEP_ERROR * error)))
    counts = counts.clip(1, _MOST_STEPS).astype(np.intp)
    part, step = ranges(np.zeros_like(counts), counts)
    steps = parts[part]
    low, high = (between(steps.low, steps.high, (step + end) / counts[part]) for end in (0, 1))
    cost, first, last = steps.cost(low), inner_slope(steps, low), inner_slope(steps, high)
    exact = (third[part] == 0) | (low == high)

    middle = (low + high) / 2
    slope = 2 * ratio(steps.cost(high) - cost, high - low) - (first + last) / 2
    left = Parabolas.of(low, middle, cost, first, slope)
    right = Parabolas.of(middle, high, left.cost_at_share(1.0), slope, last)
    # The miss has the cost's own third derivative, so three samples of it bound it over an arc.
    sampled = [
        abs(half.cost_at_share(share) - steps.cost(between(half.low, half.high, share)))
        for half in (left, right)
        for share in (0.0, 0.5, 1.0)
    ]
    bound = 1.25 * np.max(sampled, axis=0) + third[part] * (middle - low) ** 3 / (72 * np.sqrt(3))
    whole = Parabolas.of(low, high, cost, first, last)
    arcs = Parabolas.joined([whole.take(exact), left.take(~exact), right.take(~exact)])
    return arcs._replace(cost=arcs.cost - bound[~exact].max(initial=0))
