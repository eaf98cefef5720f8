"""A fleet as the search sees it: smooth pieces of cost, and the load as one more unit.

The load is the last unit. Its output is minus the load, so a dispatch balances when all outputs
less the losses sum to zero, and a search over a span of loads is no special case.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from symdispatch.base.arrays import Array, Indices, Mask
from symdispatch.fleet import CostPiece, Fleet, Pieces
from symdispatch.fleet.costs.curves import OFF
from symdispatch.fleet.loads import LOAD_ROUNDING
from symdispatch.solvers.nonconvex.shapes import smooth_parts

# Lines of one price bend by this much of the fleet's price, so that ties have one answer.
_TIE_BREAK = 1e-7
# Costs that agree to this fraction are equal: two formulas for one value differ by rounding.
_SAME_COST = 1e-13
# Near zero cost, a gap is relative to this fraction of the fleet's costs, as in the certificate.
_COST_FLOOR = 1e-3


class Dispatches(NamedTuple):
    """Rows of outputs, the piece that each lies on, and the cost: infinite if none was found."""

    outputs: Array
    piece: Indices
    cost: Array

    @property
    def loads(self) -> Array:
        return -self.outputs[:, -1]

    def take(self, rows: Indices | Mask | slice) -> "Dispatches":
        return Dispatches(self.outputs[rows], self.piece[rows], self.cost[rows])

    def put(self, rows: Indices | Mask | slice, other: "Dispatches") -> None:
        self.outputs[rows], self.piece[rows], self.cost[rows] = other

    def neighbours(self) -> tuple["Dispatches", "Dispatches"]:
        """Every row but the last, and the row after each."""
        return self.take(slice(-1)), self.take(slice(1, None))

    def join(self, *others: "Dispatches") -> "Dispatches":
        return Dispatches(*map(np.concatenate, zip(self, *others, strict=True)))


class Boxes(NamedTuple):
    """Rows of what is left of each piece, (rows, units, pieces). Low > high excludes one.

    The load earns `load_price` per unit of power, which is taken off the cost. `running` is
    (rows, 2): how many of the units that may be off must run, at least and at most.
    """

    low: Array
    high: Array
    load_price: Array
    running: Indices

    @property
    def alive(self) -> Mask:
        return self.low <= self.high

    def take(self, rows: Indices | Mask | slice) -> "Boxes":
        return Boxes(self.low[rows], self.high[rows], self.load_price[rows], self.running[rows])

    def all_units_alive(self) -> Mask:
        return np.asarray(np.all(self.alive.any(axis=2), axis=1))

    def hull(self) -> tuple[Array, Array]:
        """Each unit's least and greatest output."""
        alive = self.alive
        low, high = np.where(alive, self.low, np.inf), np.where(alive, self.high, -np.inf)
        return low.min(axis=2), high.max(axis=2)


class SmoothFleet:
    """A fleet's cost curves, cut at every valve point, zone and change of fuel.

    Arrays have the shape (units, pieces), with the load as the last unit. Being off is a unit's
    first piece; the others rise in output.

    Attributes
    ----------
    low, high
        The ends of each piece, in the fleet's power unit. Padding has low > high.
    joined
        Whether each piece runs on into the next with no step in output or cost.
    slack
        The imbalance that is only rounding, in the fleet's power unit.
    typical_price
        The fleet's costs over its capacity, which tolerances on prices refer to.
    loss_floor, loss_ceiling
        Diagonals below and above the loss matrix `quadratic`, as quadratic forms.
    identical
        Groups of units that can swap outputs with no change in cost or loss.
    """

    def __init__(self, fleet: Fleet) -> None:
        self.capacity, self.reserve = fleet.capacity, fleet.rules.reserve
        self.slack = 2 * LOAD_ROUNDING * fleet.capacity
        self.typical_price = fleet.cost_size / fleet.capacity or 1.0

        curves = [_smooth(curve) for curve in fleet.curves]
        curves = [*_without_ties(curves, _TIE_BREAK * self.typical_price), [CostPiece(0.0, 0.0)]]
        width = max(map(len, curves))
        padded = [curve + [CostPiece(0.0, -1.0)] * (width - len(curve)) for curve in curves]
        self.units = np.arange(len(curves))
        self.count = sum(map(len, curves))
        self._columns = Pieces.of(padded).columns.reshape(-1, len(curves), width)
        self.low, self.high = self._columns[:2]
        # On one piece the valve-point term has one sign, so it is smooth up to both ends.
        e, f, origin = self._columns[6:9]
        self._ripple = e * np.sign(np.sin(f * ((self.low + self.high) / 2 - origin)))
        self._has_valves = bool(e.any())
        e[:] = 0

        self.running = np.array([[piece.running for piece in curve] for curve in padded])
        self.stoppable = np.flatnonzero(~self.running[:, 0])
        self.running_capacity = self.running * np.append(fleet.running_capacity, 0.0)[:, None]
        self.joined = self._joined()

        size, losses = len(fleet.units), fleet.losses
        self.quadratic = np.pad(losses.quadratic if losses else np.zeros((size, size)), (0, 1))
        self.linear = np.append(losses.linear if losses else np.zeros(size), 0.0)
        self.constant = losses.constant if losses else 0.0
        self.loss_floor = _diagonal_below(self.quadratic)
        self.loss_ceiling = -_diagonal_below(-self.quadratic)
        self.identical = self._identical_units(fleet)

    def surplus(self, outputs: Array) -> Array:
        """What is left after the losses and the load."""
        return (outputs * (1 - self.linear - outputs @ self.quadratic)).sum(axis=1) - self.constant

    def delivery(self, outputs: Array) -> Array:
        """1 / penalty factor of each unit."""
        return 1 - self.linear - 2 * outputs @ self.quadratic

    def scale(self, cost: Array) -> Array:
        """What a cost gap is relative to: the cost, unless that is near zero."""
        return np.maximum(np.abs(cost), _COST_FLOOR * self.typical_price * self.capacity)

    def boxes(self, first: Array, last: Array, load_price: Array | None = None) -> Boxes:
        """Whole pieces, for each span of loads from `first` to `last`."""
        low, high = (np.repeat(ends[None], len(first), axis=0) for ends in (self.low, self.high))
        low[:, -1, 0], high[:, -1, 0] = -last, -first
        running = np.tile([0, len(self.stoppable)], (len(first), 1))
        return Boxes(low, high, np.zeros(len(first)) if load_price is None else load_price, running)

    def dispatches(self, outputs: Array, loads: Array) -> Dispatches:
        """The units' outputs at these loads, each on its nearest piece, with no cost known."""
        outputs = np.column_stack([outputs, -loads])
        away = np.maximum(self.low - outputs[:, :, None], outputs[:, :, None] - self.high)
        away[:, self.low > self.high] = np.inf
        return Dispatches(outputs, away.argmin(axis=2), np.full(len(loads), np.inf))

    def evaluate(
        self, outputs: Array, load_price: Array, piece: Indices | None = None
    ) -> tuple[Array, Array, Array]:
        """Cost, slope and curvature: on the given pieces, or for outputs on every piece."""
        which = (slice(None), slice(None)) if piece is None else (self.units, piece)
        pieces = Pieces(self._columns[:, *which], self.units)
        cost, slope = pieces.cost(outputs), pieces.slope(outputs)
        curvature = pieces.curvature(outputs)
        if self._has_valves:
            angle = pieces.f * (outputs - pieces.origin)
            ripple = self._ripple[which] * np.sin(angle)
            cost += ripple
            slope += self._ripple[which] * pieces.f * np.cos(angle)
            curvature -= pieces.f**2 * ripple
        load_price = load_price[:, None] if piece is None else load_price
        cost[:, -1] += load_price * outputs[:, -1]
        slope[:, -1] += load_price
        return cost, slope, curvature

    def least_curvature(self, low: Array, high: Array) -> Array:
        """A lower bound on every piece, between these outputs."""
        _, _, _, _, c2, c3, _, f, _, k, r = self._columns
        least = 2 * c2 + 6 * np.minimum(c3 * low, c3 * high) - np.abs(self._ripple) * f**2
        if k.any():
            least += r**2 * np.minimum(k * np.exp(r * low), k * np.exp(r * high))
        return least

    def regime(self, found: Dispatches) -> Indices:
        """Per unit, 3 · piece if inside one, and less or more than that if resting on its end."""
        outputs, piece = found.outputs, found.piece
        at_low = outputs == self.low[self.units, piece]
        at_high = (outputs == self.high[self.units, piece]) & ~at_low
        return (3 * piece - at_low + at_high * (1 + self.joined[self.units, piece]))[:, :-1]

    def _joined(self) -> Mask:
        ends = self.evaluate(np.array([self.low, self.high]), np.zeros(2))[0]
        step = np.abs(ends[1, :, :-1] - ends[0, :, 1:])
        wide = self.low < self.high
        joined = wide[:, :-1] & wide[:, 1:] & (self.high[:, :-1] == self.low[:, 1:])
        joined &= step <= _SAME_COST * self.typical_price * self.capacity
        return np.pad(joined, ((0, 0), (0, 1)))

    def _identical_units(self, fleet: Fleet) -> list[list[int]]:
        def swappable(i: int, j: int) -> bool:
            row = self.quadratic[j].copy()
            row[[i, j]] = row[[j, i]]
            return np.array_equal(row, self.quadratic[i])

        alike: dict[object, list[list[int]]] = {}
        for unit, curve in enumerate(fleet.curves):
            groups = alike.setdefault((curve, self.linear[unit]), [])
            if group := next((group for group in groups if swappable(group[0], unit)), None):
                group.append(unit)
            else:
                groups.append([unit])
        return [group for groups in alike.values() for group in groups if len(group) > 1]


def _smooth(curve: Sequence[CostPiece]) -> list[CostPiece]:
    running = [piece for piece in curve if piece.running and not _is_redundant(piece, curve)]
    return [OFF, *smooth_parts(running)] if OFF in curve else smooth_parts(running)


def _is_redundant(piece: CostPiece, curve: Sequence[CostPiece]) -> bool:
    """Whether the piece is a single output that a wider piece gives as cheaply."""
    if piece.low < piece.high:
        return False
    wider = [p for p in curve if p.low <= piece.low <= p.high and p.low < p.high]
    own, *others = Pieces.of([[piece, *wider]]).cost(np.full(len(wider) + 1, piece.low))
    return any(cost <= own + _SAME_COST * abs(own) for cost in others)


def _without_ties(curves: list[list[CostPiece]], rise: float) -> list[list[CostPiece]]:
    """Lines that share a price, bent so that they fill in proportion to their widths."""

    def price(p: CostPiece) -> str | None:
        return None if p.c2 or p.c3 or p.e or p.k or p.low == p.high else f"{p.c1 + 0.0:.10e}"

    def bent(p: CostPiece) -> CostPiece:
        c2 = rise / (p.high - p.low)
        return p._replace(c0=p.c0 + c2 * p.low * p.high, c1=p.c1 - c2 * (p.low + p.high), c2=c2)

    users = Counter(key for curve in curves for key in set(map(price, curve)) if key)
    return [[bent(p) if users[price(p) or ""] > 1 else p for p in curve] for curve in curves]


def _diagonal_below(matrix: Array) -> Array:
    """A vector q for which matrix − diag(q) is positive semidefinite.

    For weights w, q is w times the least eigenvalue of the matrix scaled by 1 / √w on both sides.
    Any weights are valid; the diagonal suits a matrix that it dominates.
    """
    weights = np.maximum(np.abs(np.diag(matrix)), 0.1 * np.abs(matrix).max(axis=1))
    if not (used := weights > 0).any():
        return weights
    root = np.sqrt(weights[used])
    return weights * np.linalg.eigvalsh(matrix[np.ix_(used, used)] / np.outer(root, root))[0]
