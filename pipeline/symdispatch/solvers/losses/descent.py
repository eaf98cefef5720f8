"""Local optima by an active-set Newton method, for many rows at once.

Free units move along their pieces until their incremental costs, times their penalty factors,
agree: the coordination equations, which every local optimum meets. A unit that reaches the end of
its piece rests there, until the price draws it back or on to the next. Each step is Newton's on the
Lagrangian, in the null space of the linearised balance. Where that Hessian is indefinite, the step
escapes along its most negative curvature, so that it does not settle on a saddle (Nocedal and
Wright, Numerical Optimization, 2006, chapters 16 and 18).

The search needs only that a result is feasible, which is tested last; the others cost infinity.
"""

import numpy as np

from symdispatch.base.arrays import Array, Indices, Mask, chunks
from symdispatch.solvers.losses.smooth_fleet import Boxes, Dispatches, SmoothFleet

# Newton's method squares the error, so after a step this small, of capacity, only rounding is left.
_LAST_STEP = 1e-8
# A resting unit is freed only by a relative gain above rounding, or it would cycle.
_SAME_PRICE = 1e-13
# Units that reach their ends within this fraction of a step stop together.
_SAME_STEP = 1e-13
# A curvature below this fraction of the typical one is rounding, and its sign means nothing.
_FLAT = 1e-11
# An escape can overshoot a minimum, and come back. After two per unit, each is this much shorter.
_ESCAPE_DECAY = 0.7


def follow(fleet: SmoothFleet, starts: Dispatches, loads: Array) -> Dispatches:
    """The local optimum at each load that is reached from the dispatch in the same row."""
    found = Dispatches(starts.outputs.copy(), starts.piece.copy(), np.empty(len(loads)))
    for rows in chunks(len(loads), fleet.low.size, 2**19):
        boxes = fleet.boxes(loads[rows], loads[rows])
        found.put(rows, descend(fleet, boxes, starts.outputs[rows], starts.piece[rows]))
    found.outputs[:, -1] = -loads
    for group in fleet.identical:
        outputs, piece = found.outputs[:, group], found.piece[:, group]
        order = np.lexsort((-piece, -outputs))
        found.outputs[:, group] = np.take_along_axis(outputs, order, axis=1)
        found.piece[:, group] = np.take_along_axis(piece, order, axis=1)
    return found


def descend(fleet: SmoothFleet, boxes: Boxes, outputs: Array, piece: Indices) -> Dispatches:
    """Local optima within the boxes. No unit crosses a zone, starts or stops."""
    state = _Descent(fleet, boxes, outputs, piece)
    rows = np.flatnonzero(state.keeps_reserve)
    for _ in range(60 + 6 * fleet.count):
        if state.settled[rows].any():
            state.release(rows[state.settled[rows]])
            rows = rows[~state.settled[rows]]
        if not len(rows):
            break
        for part in chunks(len(rows), int(state.free[rows].sum(axis=1).max()) ** 2, 2**19):
            state.step(rows[part])
    cost = fleet.evaluate(state.outputs, boxes.load_price, state.piece)[0].sum(axis=1)
    feasible = state.keeps_reserve & (np.abs(fleet.surplus(state.outputs)) <= fleet.slack)
    return Dispatches(state.outputs, state.piece, np.where(feasible, cost, np.inf))


class _Descent:
    def __init__(self, fleet: SmoothFleet, boxes: Boxes, outputs: Array, piece: Indices) -> None:
        self.fleet, self.boxes, self.piece = fleet, boxes, piece.copy()
        self.most_load = np.full(len(piece), np.inf)
        if fleet.reserve:
            self.most_load = fleet.running_capacity[fleet.units, piece].sum(axis=1) - fleet.reserve
        self.keeps_reserve = -boxes.high[:, -1, 0] <= self.most_load + fleet.slack
        low, high = self._ends(np.arange(len(piece)), piece)
        self.outputs = outputs.clip(low, high)
        self.free = (low < self.outputs) & (self.outputs < high)
        self.settled = self.free.sum(axis=1) == 0
        self.escapes = np.zeros(len(piece))

    def release(self, rows: Indices) -> None:
        """In each row, free the resting unit that gains most by moving, if any does."""
        fleet, outputs, free = self.fleet, self.outputs[rows], self.free[rows]
        delivery, load_price = fleet.delivery(outputs), self.boxes.load_price[rows]
        above, rises = self._next_piece(rows, up=True)
        below, falls = self._next_piece(rows, up=False)
        up = fleet.evaluate(outputs, load_price, above)[1] / delivery
        down = fleet.evaluate(outputs, load_price, below)[1] / delivery
        own = np.where(above == self.piece[rows], up, down)
        price = (own * free).sum(axis=1, keepdims=True) / free.sum(axis=1, keepdims=True).clip(1)
        gain_up = np.where(rises & ~free, price - up, -np.inf)
        gain_down = np.where(falls & ~free, down - price, -np.inf)

        # Where all rest there is no price yet: the best unit to close the balance sets it.
        resting, over = ~free.any(axis=1), fleet.surplus(outputs) > fleet.slack
        gain_up[resting & over] = gain_down[resting & ~over] = -np.inf
        gain = np.maximum(gain_up, gain_down)
        rounding = _SAME_PRICE * (fleet.typical_price + np.abs(price[:, 0]))
        moved = np.flatnonzero(gain.max(axis=1) > np.where(resting, -np.inf, rounding))
        unit = gain[moved].argmax(axis=1)
        self.piece[rows[moved], unit] = np.where(gain_up >= gain_down, above, below)[moved, unit]
        self.free[rows[moved], unit] = True
        self.settled[rows[moved]] = False

    def step(self, rows: Indices) -> None:
        """One Newton step, cut short where a unit reaches the end of its piece."""
        fleet, outputs, free = self.fleet, self.outputs[rows], self.free[rows]
        low, high = self._ends(rows, self.piece[rows])
        _, slope, curvature = fleet.evaluate(outputs, self.boxes.load_price[rows], self.piece[rows])
        surplus = fleet.surplus(outputs)
        # Rounding must not push a dispatch off the corner that serves its load.
        cornered = ~((low < outputs) & (outputs < high)).any(axis=1)
        surplus[cornered & (np.abs(surplus) <= fleet.slack)] = 0
        step, escaping = _newton(fleet, free, slope, curvature, fleet.delivery(outputs), surplus)

        end = np.where(step > 0, high, low)
        room = np.divide(end - outputs, step, out=np.full_like(step, np.inf), where=step != 0)
        self.escapes[rows] += escaping
        repeats = (self.escapes[rows] - 2 * len(fleet.units)).clip(0)
        reach = np.where(escaping, _ESCAPE_DECAY**repeats, 1.0)
        share = np.minimum(room.min(axis=1), reach)[:, None]
        stopped = room <= share * (1 + _SAME_STEP)
        self.outputs[rows] = np.where(stopped, end, (outputs + share * step).clip(low, high))
        self.free[rows] = free = free & ~stopped
        arrived = ~stopped.any(axis=1) & (np.abs(step).max(axis=1) <= _LAST_STEP * fleet.capacity)
        self.settled[rows] = arrived | ~free.any(axis=1)

    def _ends(self, rows: Indices, piece: Indices) -> tuple[Array, Array]:
        which = rows[:, None], self.fleet.units, piece
        low, high = self.boxes.low[which], self.boxes.high[which]
        low[:, -1] = np.minimum(np.maximum(low[:, -1], -self.most_load[rows]), high[:, -1])
        return low, high

    def _next_piece(self, rows: Indices, up: bool) -> tuple[Indices, Mask]:
        """The piece on which each unit would move up or down, and whether it can."""
        fleet, outputs, piece = self.fleet, self.outputs[rows], self.piece[rows]
        low, high = self._ends(rows, piece)
        inside = outputs < high if up else outputs > low
        beside = (piece + (1 if up else -1)).clip(0, fleet.low.shape[1] - 1)
        low, high = self._ends(rows, beside)
        crosses = ~inside & (beside != piece) & fleet.joined[fleet.units, np.minimum(piece, beside)]
        crosses &= (low < high) & (outputs == (low if up else high))
        return np.where(crosses, beside, piece), inside | crosses


def _newton(
    fleet: SmoothFleet, free: Mask, slope: Array, curvature: Array, delivery: Array, surplus: Array
) -> tuple[Array, Mask]:
    """The step of the free units that restores the balance and levels their prices.

    Where the cost is concave along the balance there is no such level. The step then escapes
    downhill, as far as the fleet is large, and the mask says so.
    """
    count = free.sum(axis=1)
    units = np.argsort(~free, axis=1, kind="stable")[:, : count.max()]
    rows, diagonal = np.arange(len(free))[:, None], np.arange(units.shape[1])
    free, curvature = free[rows, units], curvature[rows, units]
    slope, delivery = slope[rows, units] * free, delivery[rows, units] * free
    length = np.linalg.norm(delivery, axis=1, keepdims=True)
    normal = delivery / length
    price = (slope * normal).sum(axis=1, keepdims=True) / length

    typical_curvature = fleet.typical_price / fleet.capacity
    hessian = fleet.quadratic[units[:, :, None], units[:, None, :]]
    hessian *= (2 * price * free)[:, :, None] * free[:, None, :]
    hessian[:, diagonal, diagonal] += np.where(free, curvature, typical_curvature)
    pull = (hessian @ normal[:, :, None])[:, :, 0]
    along = (pull * normal).sum(axis=1, keepdims=True)
    restoring = -surplus[:, None] / length
    gradient = slope - price * delivery + restoring * (pull - along * normal)
    # Project the Hessian on the balance; across it, any positive curvature will do.
    cross = normal[:, :, None] * (pull - (along + typical_curvature) / 2 * normal)[:, None, :]
    hessian -= cross + cross.transpose(0, 2, 1)

    loss_bend = np.where(price >= 0, fleet.loss_floor[units], fleet.loss_ceiling[units])
    flat, is_load = _FLAT * typical_curvature, units == fleet.units[-1]
    bent = ((curvature + 2 * price * loss_bend > flat) | ~free | is_load).all(axis=1)
    convex, indefinite = bent & (count > 1), ~bent & (count > 1)
    move, escaping = np.zeros_like(gradient), np.zeros(len(free), dtype=bool)
    if convex.any():
        move[convex] = np.linalg.solve(hessian[convex], -gradient[convex, :, None])[:, :, 0]
    if indefinite.any():
        bends, axes = np.linalg.eigh(hessian[indefinite])
        downhill = -(gradient[indefinite, None, :] @ axes)[:, 0]
        lengths = downhill / bends.clip(flat)
        escaping[indefinite] = concave = bends[:, 0] < -flat
        lengths[concave] = 0
        lengths[concave, 0] = np.copysign(2 * fleet.capacity, downhill[concave, 0])
        move[indefinite] = (axes @ lengths[:, :, None])[:, :, 0]
    move -= normal * (move * normal).sum(axis=1, keepdims=True)
    step = np.zeros((len(free), len(fleet.units)))
    step[rows, units] = (move + restoring * normal) * free
    return step, escaping
