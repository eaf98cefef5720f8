"""Ratings, balance and the cost gap at every load, for a fleet on a network.

Over a cell the outputs are within a radius of their chord, and flows are linear in them. So the
flows at a cell's two ends bound those inside it.

The cost gap comes from weak duality. Take any price λ for each island and μ for each branch, and
let π be the bus prices that follow from them. The cost then exceeds the optimum by at most the sum
of three terms, each of which is zero where the optimality conditions hold:

- for each block of a unit, what it would gain by moving to its best output at its bus's price π;
- for each branch, μ times the room left to the limit that μ's sign points to;
- for each island, λ times its imbalance.

The surrogate's shadow prices serve as λ and μ. They need not be trusted: wrong ones only make the
bound larger. The shift factors are worked out here, from the branches' data and by another method
than the sweep's.
"""

import numpy as np

from symdispatch.base.arrays import Array, chunks, ratio
from symdispatch.checks.line_flows import LineFlows
from symdispatch.checks.proofs import Accuracy
from symdispatch.checks.proofs.loosest import Loosest
from symdispatch.fleet import Fleet
from symdispatch.runtime import Surrogate
from symdispatch.runtime.breakpoints import table_breaks
from symdispatch.runtime.certificate import balance_allowance, limit_allowance
from symdispatch.runtime.enclosure import Enclosure, cells, enclose, tighten
from symdispatch.runtime.method import Scope
from symdispatch.runtime.safety import reserve_shortfall
from symdispatch.solvers.network.path import OptimalPath

_GOOD_GAP = 1e-9  # a smaller bound is not worth splitting cells for
_ROUNDING = 4 * np.finfo(float).eps  # of a flow or a sum of outputs, relative to the capacity


def accuracy(surrogate: Surrogate) -> Accuracy:
    """Bounds on any broken limit or rating, on the islands' imbalance and on the cost gap."""
    proof, fleet = _Proof(surrogate), surrogate.fleet
    goals = np.array([limit_allowance(fleet) / 2, balance_allowance(fleet) / 2, _GOOD_GAP])
    starts, ends = cells(surrogate, table_breaks(proof.witnesses))
    width = len(fleet.pieces) + proof.factors.shape[1] // 4  # a flow is far less work than a unit
    broken, missed, gap = tighten(proof.measure, starts, ends, goals, width).tolist()
    scope = Scope("by a dual bound, region by region")
    return Accuracy(True, gap, scope, feasibility=(broken, missed), loosest=proof.loosest.loads)


class _Proof:
    """The rows are those of `LineFlows`, and a row's dual is positive at its lower limit."""

    def __init__(self, surrogate: Surrogate) -> None:
        self.fleet = fleet = surrogate.fleet
        self.loosest = Loosest(surrogate)
        self.model, self.lines = surrogate.model, fleet.derived(LineFlows.of)
        count, islands, network = len(fleet.units), self.lines.islands, self.lines.network
        # The rows for one unit of each output in turn, then of the load, then for nothing.
        causes = np.eye(count + 2)
        parts = (causes[rows] for rows in chunks(count + 2, len(network.branches), 2**22))
        effects = np.vstack([self.lines(part[:, :count], *part[:, count:].T) for part in parts])
        self.factors, (self.per_load, self.constant) = effects[:count], effects[count:]
        self.reach = np.abs(self.factors)
        prices = surrogate.shadow_prices or fleet.derived(OptimalPath).shadow_prices
        self.witnesses = prices.model
        self.priced = np.r_[:islands, islands + np.searchsorted(network.limited, prices.positions)]

    def measure(self, starts: Array, ends: Array) -> tuple[Array, Array]:
        """The three quantities: bounded over each cell, and as they are at its start."""
        loads, outputs = np.array([starts, ends]), enclose(self.model, starts, ends)
        duals = np.array([self.witnesses.evaluate(at) for at in loads])
        duals[..., self.lines.islands :] *= -1
        # There is no price for a limit that is not there.
        exists = np.isfinite(self.lines.limits[::-1, self.priced])
        duals = duals.clip(*np.where(exists, [[-np.inf], [np.inf]], 0.0))
        left = outputs.left
        start = Enclosure(left, left, np.zeros_like(left), left, left)
        bounds = self._bounds(loads, outputs, duals)
        loose = ~(bounds[:, -1] <= _GOOD_GAP)
        self.loosest.see(loads.mean(axis=0)[loose], bounds[loose, -1])
        return bounds, self._bounds(loads[:1], start, duals[:1])

    def _bounds(self, loads: Array, outputs: Enclosure, duals: Array) -> Array:
        fleet, lines, priced = self.fleet, self.lines, self.priced
        chord = np.array([outputs.left, outputs.right])[: len(loads)]
        rows = chord @ self.factors + loads[..., None] * self.per_load + self.constant
        radius = outputs.radius @ self.reach + _ROUNDING * fleet.capacity
        overload, imbalance = lines.faults(lines.beyond(rows).max(axis=0) + radius)
        outside = np.maximum(fleet.p_min - outputs.low, outputs.high - fleet.p_max).max(axis=1)
        short = reserve_shortfall(fleet, outputs.right, loads[-1])

        excess = _forgone(fleet, outputs, duals @ self.factors[:, priced].T)
        for sign, limit in zip((1, -1), lines.limits[:, priced], strict=True):
            room = (sign * (rows[..., priced] - limit)).max(axis=0) + radius[:, priced]
            pull = (sign * duals).max(axis=0)
            excess += np.where(pull > 0, pull * room.clip(0), 0.0).sum(axis=1)
        gap = excess / np.maximum(_least_cost(fleet, outputs) - excess, fleet.cost_floor)
        return np.column_stack([np.max([outside, short, overload], axis=0), imbalance, gap])


def _forgone(fleet: Fleet, outputs: Enclosure, prices: Array) -> Array:
    """A bound on what the units would gain at prices that run straight from `prices[0]` to `[-1]`.

    A block whose marginal cost is r above its price gains at most r times its fill, or −r times its
    room. If it is curved, it also gains at most r² / (2 · curvature).
    """
    pieces = fleet.pieces
    left, right, radius, low, high = (part[:, pieces.unit] for part in outputs)
    held = np.array([left, right]).clip(pieces.low, pieces.high)
    excess = pieces.slope(held) - prices[..., pieces.unit]
    # Where an output enters or leaves a block, the block's fill bends away from its own chord.
    moved = np.abs(held[1] - held[0])
    bend = np.minimum(moved, np.abs(right - left) - moved) + radius
    above, below = ((side.max(axis=0) + 2 * pieces.c2 * bend).clip(0) for side in (excess, -excess))
    width = pieces.high - pieces.low
    fill, room = (high - pieces.low).clip(0, width), (pieces.high - low).clip(0, width)
    curved = np.where(pieces.c2 > 0, ratio(np.maximum(above, below) ** 2, 4 * pieces.c2), np.inf)
    return np.minimum(np.maximum(above * fill, below * room), curved).sum(axis=1)


def _least_cost(fleet: Fleet, outputs: Enclosure) -> Array:
    """A lower bound on the size of the cost in each cell. A convex cost sags below its chord."""
    ends = np.array([outputs.left, outputs.right])
    costs, slopes = fleet.cost(ends), fleet.unit_slopes(ends, (ends[::-1] - ends) * 1e-9)
    sag = (np.abs(np.diff(slopes, axis=0) * np.diff(ends, axis=0))[0] / 4).sum(axis=1)
    stray = (outputs.radius * np.abs(fleet.unit_slopes([fleet.p_min, fleet.p_max])).max(0)).sum(1)
    return np.maximum(costs.min(axis=0) - sag, -costs.max(axis=0)) - stray
