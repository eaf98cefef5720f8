"""Lower bounds on the cost within boxes, by Lagrangian relaxation of the balance and reserve.

Let s(P) be the outputs less the losses and the load, which is 0 for every feasible dispatch. Then
for any price λ, the least of cost(P) − λ·s(P) over a box is a lower bound on its cheapest feasible
dispatch (weak duality: Boyd and Vandenberghe, Convex Optimization, 2004, section 5.1). The reserve
is priced in the same way, at a price that is not negative. Two steps make that least value easy:

1. Around any dispatch x, with d = P − x, s(P) = s(x) + delivery(x)·d − dᵀQd exactly. If Q − diag(q)
   is positive semidefinite, then dᵀQd ≥ Σ qᵢdᵢ², whatever the signs of Q's eigenvalues. For λ < 0 a
   diagonal above Q serves instead. This is the diagonal shift of αBB (Adjiman, Dallwig, Floudas and
   Neumaier, Computers & Chemical Engineering 22, 1998).
2. Each piece of cost is replaced by a parabola below it: level + slope·t + bend·t², with t measured
   from the start of the piece.

Neither step raises the value, and what is left is a sum over units, each of which takes the lowest
point of its parabolas. Both errors vanish at x and shrink with the square of the box's width, so
the bound is exact around the optimum of a convex box, and splitting closes the gap in any other.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from symdispatch.base.arrays import Array, Indices, Mask
from symdispatch.solvers.losses.smooth_fleet import Boxes, SmoothFleet

# Any price gives a valid bound. The search for the best stays within this many times the fleet's.
_PRICE_RANGE = 1e4
_MAX_TRIALS = 50
# A round of pricing has the overhead of this many pieces.
_ROUND = 2_000
# A box is cut back by this much of what the bound allows, which leaves room for a root's rounding.
_SAFE_CUT = 0.999
# Widths that scale a matrix are at least these fractions of the widest: eigenvalues need a
# well-conditioned scaling, and Gershgorin's discs only one that is not zero.
_EIGEN_WIDTH, _DISC_WIDTH = 1e-4, 1e-9


class Dual(NamedTuple):
    """The bound at some prices, its slope in the price being searched, and the units' choices.

    `prices` is (rows, 2): of the balance and of the reserve. `choices` is (rows, 4, units): output,
    relaxed cost, piece and whether running. At the best prices it is a blend that balances.
    """

    bound: Array
    slope: Array
    prices: Array
    choices: Array


class Relaxation:
    """The bound for each box, with the losses expanded `around` one dispatch per box.

    Parameters
    ----------
    fleet, boxes, around
        The problem, its boxes, and a dispatch near the optimum of each.
    prices
        (boxes, 2): the prices of power and of reserve to start from.
    goal, accuracy
        Costs per box. A bound is raised until it reaches its goal, or plainly cannot, or is within
        `accuracy` of the best.

    Attributes
    ----------
    bound, prices
        The lower bounds, and the prices that give them.
    outputs, costs, piece, running
        The units' choices at those prices; see `Dual`.
    work
        The number of pieces priced.
    """

    def __init__(
        self,
        fleet: SmoothFleet,
        boxes: Boxes,
        around: Array,
        prices: Array,
        goal: Array,
        accuracy: Array,
    ) -> None:
        self.fleet, self.boxes, self.goal, self.accuracy = fleet, boxes, goal, accuracy
        self.work, self._highest_price = 0, _PRICE_RANGE * fleet.typical_price
        low, high = boxes.hull()
        self.around = around = around.clip(low, high)
        alive, self._room = boxes.alive, high - low
        self.start = np.where(alive, boxes.low, 0.0)
        self.width = np.where(alive, boxes.high - boxes.low, 0.0)
        level, self.slope, self.bend = self._parabolas()
        self.level = np.where(alive, level, np.inf)
        self.delivery, self.surplus = fleet.delivery(around), fleet.surplus(around)
        self.loss_floor = _gershgorin(fleet.quadratic, self._loss_floor(self._room), self._room)
        self.loss_ceiling = -_gershgorin(-fleet.quadratic, -fleet.loss_ceiling, self._room)

        self.prices = prices.copy()
        rows = np.arange(len(around))
        if fleet.reserve:
            best = self._maximum(self._best_balance_price, rows, prices[:, 1], lowest=0.0)
        else:
            best = self._best_balance_price(rows, np.zeros(len(rows)))
        self.bound, self.prices = best.bound, best.prices
        self.outputs, self.costs, self.piece, self.running = best.choices.transpose(1, 0, 2)

    def narrowed(self) -> Boxes:
        """The boxes without the outputs that alone lift the bound above the goal.

        The bound is a sum over units, so holding one unit at an output raises it by that unit's
        own rise (range reduction: Tawarmalani and Sahinidis, Mathematical Programming 99, 2004).
        """
        level, slope, bend = self._priced(slice(None), self.prices)
        width = self.width
        least = _lowest(level, slope, bend, width)[1]
        if len(stoppable := self.fleet.stoppable):
            bonus = np.zeros_like(level)
            bonus[:, stoppable, 1:] = self._commitment(slice(None), least)[1][:, None, None]
            level, least = level - bonus, least - bonus
        limit = least.min(axis=2, keepdims=True) + (self.goal - self.bound).clip(0)[:, None, None]

        def cut(value: Array, slope: Array) -> Array:
            """How far from one end the parabola first comes down to the limit."""
            with np.errstate(invalid="ignore", divide="ignore"):
                excess = value - limit
                root = 2 * excess / (np.sqrt(slope**2 - 4 * bend * excess) - slope)
                return np.where((excess > 0) & (root > 0) & (root < width), _SAFE_CUT * root, 0.0)

        low = self.boxes.low + cut(level, slope)
        far = level + width * (slope + bend * width)
        high = np.maximum(self.boxes.high - cut(far, -slope - 2 * bend * width), low)
        kept = self.boxes.alive & (least <= limit)
        return self.boxes._replace(low=low, high=np.where(kept, high, -np.inf))

    def nearest_pieces(self) -> tuple[Indices, Array]:
        """The pieces that best hold the relaxed outputs, and each unit's relaxation error."""
        fleet, outputs = self.fleet, self.outputs[:, :, None]
        held = outputs.clip(self.start, self.start + self.width)
        costs = fleet.evaluate(held, self.boxes.load_price)[0]
        steep = 4 * fleet.typical_price + np.abs(self.prices[:, :1, None])
        costs = np.where(self.boxes.alive, costs + steep * np.abs(held - outputs), np.inf)
        if fleet.reserve:
            changed = np.abs(fleet.running - self.running[:, :, None])
            sizes = np.abs(fleet.running_capacity).max(axis=1)
            costs += fleet.typical_price * changed * sizes[:, None]
        shift = self.outputs - self.around
        bend = self._loss_bend(slice(None), self.prices[:, :1])
        lost = np.abs(self.prices[:, :1] * shift * (shift @ fleet.quadratic - bend * shift))
        # The diagonal charges narrow units for the room of wide ones, so share its error by room.
        reach = self._room * (self._room @ np.abs(fleet.quadratic))
        total = reach.sum(axis=1, keepdims=True)
        lost = lost.sum(axis=1, keepdims=True) * reach / np.where(total > 0, total, 1.0)
        return costs.argmin(axis=2), costs.min(axis=2) - self.costs + lost

    def _parabolas(self) -> tuple[Array, Array, Array]:
        """Level, slope and bend, from each piece's start, of a parabola that lies below it."""
        fleet, start, width, load_price = self.fleet, self.start, self.width, self.boxes.load_price
        # A convex piece: the parabola touches it at the dispatch.
        bend = fleet.least_curvature(start, start + width) / 2
        offset = (self.around[:, :, None] - start).clip(0, width)
        cost, slope, _ = fleet.evaluate(start + offset, load_price)
        touching = cost - offset * (slope - bend * offset), slope - 2 * bend * offset, bend
        if not (concave := (bend < 0) & (width > 0)).any():
            return touching
        # Any other: it meets both ends. Its bend is the largest second divided difference.
        first, leaving, _ = fleet.evaluate(start, load_price)
        last, arriving, _ = fleet.evaluate(start + width, load_price)
        span = np.where(concave, width, 1.0)
        chord = (last - first) / span
        sag = np.maximum(chord - leaving, arriving - chord)
        return (
            np.where(concave, first, touching[0]),
            np.where(concave, chord - sag, touching[1]),
            np.where(concave, sag / span, bend),
        )

    def _loss_floor(self, widths: Array) -> Array:
        """Per box, a diagonal below the loss matrix."""
        fleet = self.fleet
        floor = np.tile(fleet.loss_floor, (len(widths), 1))
        if fleet.loss_floor.min() >= 0:
            return floor
        # Where an indefinite matrix outweighs convex costs, charge it to the units with least room.
        outweighed = self.bend + 2 * fleet.typical_price * fleet.loss_floor[:, None] < 0
        rows = np.flatnonzero((outweighed & (self.width > 0)).any(axis=(1, 2)))
        widths = widths[rows, :-1]
        widths = np.maximum(widths / widths.max(axis=1, keepdims=True), _EIGEN_WIDTH)
        scaled = fleet.quadratic[:-1, :-1] * widths[:, :, None] * widths[:, None, :]
        least = np.linalg.eigvalsh(scaled)[:, :1]
        better = least[:, 0] * widths.shape[1] > (floor[rows, :-1] * widths**2).sum(axis=1)
        better |= least[:, 0] > 0.5 * (floor[rows, :-1] * widths**2).min(axis=1)
        floor[rows[better], :-1] = (least / widths**2)[better]
        return floor

    def _loss_bend(self, rows: Indices | slice, price: Array) -> Array:
        return np.where(price >= 0, self.loss_floor[rows], self.loss_ceiling[rows])

    def _priced(self, rows: Indices | slice, prices: Array) -> tuple[Array, Array, Array]:
        """The parabolas, less what the output and the running capacity earn."""
        price = prices[:, :1]
        bend = (price * self._loss_bend(rows, price))[:, :, None]
        earned = (price * self.delivery[rows])[:, :, None]
        shift = self.start[rows] - self.around[rows, :, None]
        bent = bend * shift
        level = self.level[rows] + shift * (bent - earned)
        slope = self.slope[rows] + (2 * bent - earned)
        if self.fleet.reserve:
            level -= prices[:, 1:, None] * self.fleet.running_capacity
            level[:, -1] += prices[:, 1:] * (self.fleet.reserve - self.start[rows, -1])
            slope[:, -1] -= prices[:, 1:]
        return level, slope, self.bend[rows] + bend

    def _commitment(self, rows: Indices | slice, values: Array) -> tuple[Mask, Array]:
        """Which units run, within the count allowed, and the bonus that has them choose so."""
        values = values[:, self.fleet.stoppable]
        extra = values[:, :, 1:].min(axis=2, initial=np.inf) - values[:, :, 0]
        order, willing = extra.argsort(axis=1, kind="stable"), (extra < 0).sum(axis=1)
        count, each = willing.clip(*self.boxes.running[rows].T), np.arange(len(extra))
        marginal = order[each, np.where(count < willing, count, count - 1)]
        bonus = np.where(count == willing, 0.0, extra[each, marginal])
        return order.argsort(axis=1) < count[:, None], bonus

    def _dual(self, rows: Indices, prices: Array) -> Dual:
        offsets, values = _lowest(*self._priced(rows, prices), self.width[rows])
        piece, units = values.argmin(axis=2), self.fleet.units
        if len(stoppable := self.fleet.stoppable) and values.shape[2] > 1:
            runs = self._commitment(rows, values)[0]
            piece[:, stoppable] = runs * (1 + values[:, stoppable, 1:].argmin(axis=2))
        self.work += values.size + _ROUND
        here, there = (np.arange(len(rows))[:, None], units, piece), (rows[:, None], units, piece)
        offset = offsets[here]
        outputs = self.start[there] + offset
        shift, bend = outputs - self.around[rows], self._loss_bend(rows, prices[:, :1])
        surplus = self.surplus[rows] + (shift * (self.delivery[rows] - bend * shift)).sum(axis=1)
        costs = self.level[there] + offset * (self.slope[there] + self.bend[there] * offset)
        choices = np.stack([outputs, costs, piece, self.fleet.running[units, piece]], axis=1)
        bound = values[here].sum(axis=1) - prices[:, 0] * self.surplus[rows]
        return Dual(bound, -surplus, prices, choices)

    def _best_balance_price(self, rows: Indices, reserve_price: Array) -> Dual:
        """The best bound at these prices of reserve. Its slope is the reserve that is lacking."""
        fleet = self.fleet
        self.prices[rows, 1] = reserve_price

        def dual(some: Indices, price: Array) -> Dual:
            return self._dual(some, np.column_stack([price, self.prices[some, 1]]))

        best = self._maximum(dual, rows, self.prices[rows, 0], lowest=-self._highest_price)
        self.prices[rows] = best.prices
        spare = best.choices[:, 3] @ fleet.running_capacity[:, -1] + best.choices[:, 0, -1]
        return best._replace(slope=fleet.reserve - spare - 4 * fleet.slack)

    def _maximum(
        self, dual: Callable[[Indices, Array], Dual], rows: Indices, start: Array, lowest: float
    ) -> Dual:
        """The top of a concave function per row.

        Ever longer steps go uphill until they pass it. Then each trial is where the tangents from
        both sides cross (Kelley's cutting planes, in one variable).
        """
        left = dual(rows, start)
        right, low, high = Dual(*map(np.copy, left)), start.copy(), start.copy()
        goal, accuracy, step = self.goal[rows], self.accuracy[rows], self.fleet.typical_price / 50
        for _ in range(_MAX_TRIALS):
            rising, falling, span = left.slope, right.slope, high - low
            passed = (rising > 0) & (falling <= 0)
            way = right.bound - left.bound - falling * span
            way /= np.where(passed, rising - falling, 1.0)
            onward = (low + np.sign(rising) * step).clip(lowest, self._highest_price)
            trial, step = np.where(passed, low + way, onward), 6 * step
            promise = np.minimum(rising * way, -falling * (span - way))
            short = goal - np.maximum(left.bound, right.bound)
            enough = (short / 20).clip(accuracy / 100, 1e3 * accuracy)
            going = np.flatnonzero(np.where(passed, promise > enough, onward != low) & (short > 0))
            if not len(going):
                break
            found = dual(rows[going], trial[going])
            rises = found.slope > 0
            same_side = ~passed[going] & (rises == (rising[going] > 0))
            for side, ends, moved in ((left, low, rises), (right, high, ~rises)):
                moved = moved | same_side
                for column, values in zip((*side, ends), (*found, trial[going]), strict=True):
                    column[going[moved]] = values[moved]
        rising, falling = left.slope.clip(0), -right.slope.clip(None, 0)
        share = np.divide(rising, rising + falling, out=np.zeros(len(rows)), where=rising > 0)
        return Dual(
            np.maximum(left.bound, right.bound),
            left.slope + share * (right.slope - left.slope),
            np.where((left.bound > right.bound)[:, None], left.prices, right.prices),
            left.choices + share[:, None, None] * (right.choices - left.choices),
        )


def _gershgorin(matrix: Array, floor: Array, widths: Array) -> Array:
    """Gershgorin's diagonal below the matrix in place of `floor`, in boxes where it is far closer.

    Scaled by the widths, it is nearly exact where one unit has almost all the room.
    """
    own = np.diag(matrix)
    widths = np.maximum(widths, _DISC_WIDTH * widths.max(axis=1, keepdims=True) + 1e-100)
    others = widths @ np.abs(matrix - np.diag(own))
    closer = 10 * (others * widths).sum(axis=1) < ((own - floor) * widths**2).sum(axis=1)
    return np.where(closer[:, None], own - others / widths, floor)


def _lowest(level: Array, slope: Array, bend: Array, width: Array) -> tuple[Array, Array]:
    """Where from 0 to `width` each parabola is lowest, and its value there."""
    ends = width * (slope + bend * width < 0)
    offset = np.divide(slope, -2 * bend, out=ends, where=bend > 0).clip(0, width)
    return offset, level + offset * (slope + bend * offset)
