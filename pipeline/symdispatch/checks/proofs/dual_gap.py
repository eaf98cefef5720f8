"""The cost gap at every load of a fleet with convex costs and losses, against the Lagrangian dual.

For any price λ, no dispatch that serves the load L costs less than λ·L + g(λ), where g(λ) is the
least of cost(P) − λ·served(P) within the limits (weak duality: Boyd and Vandenberghe, Convex
Optimization, 2004, section 5.1). That is a line in L below the optimal cost, at every load.

To bound g, expand around any dispatch x, with d = P − x: served(P) = served(x) + delivery(x)·d −
dᵀQd exactly. With λ·(Q − diag(q)) positive semidefinite, λ·dᵀQd ≥ λ·Σ qᵢdᵢ², and each cost lies
above the parabola of its least curvature that touches it at x. What is left is one parabola per
unit. So the bound is valid whatever x and λ are. If cost + λ·loss is convex and x is optimal, it
touches the optimal cost.
"""

from collections.abc import Callable

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.checks.proofs.loosest import Loosest
from symdispatch.fleet import Fleet
from symdispatch.runtime import Surrogate
from symdispatch.runtime.enclosure import cells, enclose, tighten

# Halvings of the range of prices. What is left of it costs the bound 1e-12 of the fleet's costs.
_BISECTIONS = 40
# A straight cost counts as bent by this fraction of the losses' curvature, to have a weight at all.
_LEAST_CURVATURE = 1e-7
# Relative. Covers the rounding of the sums, and slopes that `nonconvexity` takes for equal.
_ROUNDING = 1e-10


class DualBound:
    """Lines below the optimal cost of a fleet with losses and convex costs.

    Attributes
    ----------
    convex
        Whether cost + λ·loss is convex at every price λ that an optimum can have. The lines are
        then tight. They are valid either way.
    """

    def __init__(self, fleet: Fleet) -> None:
        assert fleet.losses
        self.fleet, pieces, matrix = fleet, fleet.pieces, fleet.losses.quadratic
        ends = np.array([pieces.low, pieces.high])
        self._curvature = pieces.least_curvature

        # An optimum's price is some unit's incremental cost times its penalty factor.
        terms = np.sort([matrix * fleet.p_min, matrix * fleet.p_max], axis=0).sum(axis=2)
        delivery = 1 - fleet.losses.linear - 2 * terms
        prices = pieces.slope(ends)[:, None] / delivery[:, pieces.unit]
        self._prices = float(prices.min()), float(prices.max())

        wide = np.where(pieces.low < pieces.high, self._curvature, np.inf)
        least = np.minimum.reduceat(wide, fleet.first_pieces).clip(0)
        least += _LEAST_CURVATURE * np.abs(prices).max() * np.abs(matrix).max() or 1.0
        extremes = np.array([[max(prices.max(), 0)], [min(prices.min(), 0)]])

        def concavity(diagonals: Array) -> float:
            bends = (least + 2 * extremes * diagonals).min(axis=0)
            return float(-bends.clip(None, 0) @ (fleet.p_max - fleet.p_min) ** 2)

        # The matrix's own sizes are the tightest weights where it is definite. Elsewhere the costs'
        # curvatures are those that keep cost + λ·loss convex up to the highest λ.
        moves, sizes = np.isfinite(least), np.abs(matrix).max(axis=1)
        choices = [
            np.array([_diagonal_below(matrix, weights), -_diagonal_below(-matrix, weights)])
            for weights in (np.where(moves, sizes, 0), np.where(moves, least, 0))
        ]
        self._floor, self._ceiling = diagonals = min(choices, key=concavity)
        self.convex = concavity(diagonals) == 0

    def lines(self, loads: Array, around: Array) -> tuple[Array, Array]:
        """The height at each load, and the slope, of a line. `around` is a dispatch near each."""
        fleet, pieces, unit = self.fleet, self.fleet.pieces, self.fleet.pieces.unit
        around = around.clip(fleet.p_min, fleet.p_max)
        delivery, short = fleet.delivery(around)[:, unit], loads - fleet.served(around)
        touch = around[:, unit].clip(pieces.low, pieces.high)
        cost, slope, offset = pieces.cost(touch), pieces.slope(touch), touch - around[:, unit]
        down, up = pieces.low - touch, pieces.high - touch
        floor, ceiling = self._floor[unit], self._ceiling[unit]

        def dual(price: Array) -> tuple[Array, Array]:
            """The bound at these prices, and its slope in the price."""
            price = price[:, None]
            diagonal = np.where(price >= 0, floor, ceiling)
            linear = slope + price * (2 * diagonal * offset - delivery)
            bend = self._curvature / 2 + price * diagonal
            move = np.where(linear + bend * (down + up) < 0, up, down)
            move = np.divide(linear, -2 * bend, out=move, where=bend > 0).clip(down, up)
            served = (offset + move) * (delivery - diagonal * (offset + move))
            value = cost + move * (slope + self._curvature / 2 * move) - price * served
            lowest = np.minimum.reduceat(value, fleet.first_pieces, axis=1)
            served = np.where(value <= lowest[:, unit], served, -np.inf)
            served = np.maximum.reduceat(served, fleet.first_pieces, axis=1)
            return lowest.sum(axis=1) + price[:, 0] * short, short - served.sum(axis=1)

        low, high = (np.full(len(loads), price) for price in self._prices)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            rising = dual(middle)[1] > 0
            low, high = np.where(rising, middle, low), np.where(rising, high, middle)
        return dual(low)[0], low

    def cost_gap(
        self, surrogate: Surrogate, near: Callable[[Array], Array], goal: float
    ) -> tuple[float, Array]:
        """A bound on (cost − optimum) / max(|optimum|, floor) that holds at every feasible load.

        The loads at which it is loosest come with it.

        Parameters
        ----------
        surrogate
            Equations for this fleet.
        near
            Gives a dispatch for each of some loads. It is not trusted: a poor one only loosens
            the bound.
        goal
            A gap so small that no tighter bound is needed.
        """
        fleet, floor, loosest = self.fleet, self.fleet.cost_floor, Loosest(surrogate)

        def measure(starts: Array, ends: Array) -> tuple[Array, Array]:
            middle, outputs = (starts + ends) / 2, enclose(surrogate.model, starts, ends)
            height, price = self.lines(middle, near(middle))
            lower = height + price * (np.array([starts, ends]) - middle)
            # Along the chord of the outputs the cost is convex, so it lies below its own chord.
            steepest = np.abs(fleet.unit_slopes([outputs.low, outputs.high])).max(axis=0)
            upper = fleet.cost([outputs.left, outputs.right])
            upper += (steepest * (outputs.radius + fleet.rounding)).sum(axis=1)
            # The optimum lies between the two.
            least = np.maximum(lower.min(axis=0), -upper.max(axis=0)).clip(floor)
            own = fleet.cost(surrogate(middle))
            seen = (own - height) / np.maximum(height, -own).clip(floor)
            loosest.see(middle, seen)
            return ((upper - lower).max(axis=0) / least)[:, None], seen[:, None]

        work = len(fleet.pieces) * _BISECTIONS // 4
        gap = tighten(measure, *cells(surrogate), np.array([goal]), work)[0]
        return float(gap) + _ROUNDING, loosest.loads


def _diagonal_below(matrix: Array, weights: Array) -> Array:
    """A q for which matrix − diag(q) is positive semidefinite, over the units that have a weight.

    It is the weights times the least eigenvalue of the matrix, scaled by 1 / √weight on both sides.
    """
    if not (used := weights > 0).any():
        return weights
    roots = np.sqrt(weights[used])
    eigenvalues = np.linalg.eigvalsh(matrix[np.ix_(used, used)] / np.outer(roots, roots))
    rounding = 4 * len(roots) * np.finfo(float).eps * np.abs(eigenvalues).max()
    return weights * (eigenvalues[0] - rounding)
