"""Locates the loads at which the optimal dispatch changes form.

A regime is an active set: it says of each unit which piece it moves along, or which end of a piece
it rests on. Within one, the optimum is a smooth function of the load, by the implicit function
theorem (Fiacco, Introduction to Sensitivity and Stability Analysis in Nonlinear Programming, 1983).
So between two known dispatches in different regimes, bisection follows both and keeps the cheaper.
It ends at a kink, where the two meet, or at a jump between two adjacent floats.
"""

import numpy as np

from symdispatch.base.arrays import Array, Indices, Mask
from symdispatch.solvers.losses.descent import follow
from symdispatch.solvers.losses.search import Search, WorkLimitError
from symdispatch.solvers.losses.smooth_fleet import Dispatches, SmoothFleet

# Dispatches this close, as a fraction of capacity, are the two sides of a kink.
KINK = 2e-10
MAX_ROWS = 100_000
_MAX_ROUNDS = 5_000
# Relative savings. A neighbour's regime must save more than a descent's own error to displace a
# row, or the two would swap for ever; at a jump, anything above rounding decides.
_DISPLACES, _DECIDES = 1e-10, 1e-14
# Within a regime no output moves this many times faster than the load, nor cost than its price.
_STEEPEST = 100
# A move below this fraction of capacity is never taken for a jump: near-ties are steep, but smooth.
_LEAST_JUMP = 1e-4


class Regimes:
    """Dispatches at rising loads. After `add`, every change of regime has a row on either side."""

    def __init__(self, search: Search, ends: Array, rows: Dispatches) -> None:
        """`ends` are those of the feasible intervals, and each must be among the rows."""
        self.search, self.fleet, self.ends = search, search.fleet, ends
        self.rows = rows.take(slice(0))
        # A temporary row serves only the bisection. An untried one may yet beat its neighbours.
        self._temporary = self._untried = np.zeros(0, dtype=bool)
        self.add(rows)

    def add(self, rows: Dispatches) -> None:
        """Take in these dispatches, and locate the changes of regime that they bring."""
        count = len(rows.cost)
        self._insert(rows, np.zeros(count, dtype=bool), np.ones(count, dtype=bool))
        for _ in range(_MAX_ROUNDS):
            if len(self.rows.cost) > MAX_ROWS:
                break
            if self._untried.any():
                self._spread()
            elif not self._bisect():
                return
        raise WorkLimitError

    def changes(self) -> Mask:
        """For each row but the last, whether the next is in another regime or beyond a gap."""
        return differ(self.fleet, *self.rows.neighbours()) | self._before_gap()

    def _before_gap(self) -> Mask:
        return np.isin(self.rows.loads[:-1], self.ends[:, 1])

    def _insert(self, rows: Dispatches, temporary: Mask, untried: Mask) -> None:
        joined = self.rows.join(rows)
        order = np.lexsort((joined.cost, joined.loads))
        self.rows = joined
        self._temporary = np.append(self._temporary, temporary)
        self._untried = np.append(self._untried, untried)
        self._keep(order[np.unique(joined.loads[order], return_index=True)[1]])

    def _keep(self, rows: Indices | Mask) -> None:
        self.rows = self.rows.take(rows)
        self._temporary, self._untried = self._temporary[rows], self._untried[rows]

    def _spread(self) -> None:
        """Try each untried row's regime at its neighbours' loads, and theirs at its own."""
        rows, untried = self.rows, self._untried
        left = np.flatnonzero(self.changes() & ~self._before_gap() & (untried[:-1] | untried[1:]))
        untried[:] = False
        for source, target in ((left, left + 1), (left + 1, left)):
            tried = follow(self.fleet, rows.take(source), rows.loads[target])
            known = rows.cost[target]
            better = tried.cost < known - _DISPLACES * self.fleet.scale(known)
            rows.put(target[better], tried.take(better))
            untried[target[better]] = True

    def _bisect(self) -> bool:
        """Halve every step between regimes that is not yet a kink or a jump. Says if any was."""
        fleet, changes = self.fleet, self.changes()
        self._keep(~self._temporary | np.append(changes, True) | np.append(True, changes))
        rows, loads = self.rows, self.rows.loads
        middle = _halfway(loads[:-1], loads[1:])
        open_steps = self.changes() & ~self._before_gap() & ~touching(fleet, rows)
        steps = np.flatnonzero(open_steps & (loads[:-1] < middle) & (middle < loads[1:]))
        if not len(steps):
            return False

        left, right, middle = rows.take(steps), rows.take(steps + 1), middle[steps]
        both = follow(fleet, left.join(right), np.tile(middle, 2))
        found, rival = both.take(slice(len(steps))), both.take(slice(len(steps), None))
        better = rival.cost + _DECIDES * fleet.scale(right.cost) < found.cost
        found.put(better, rival.take(better))
        if (unserved := np.isinf(found.cost)).any():
            found.put(unserved, self.search.optima(middle[unserved]))
        new = differ(fleet, left, found) & differ(fleet, found, right)
        self._insert(found, (fleet.regime(left) != fleet.regime(right)).any(axis=1) & ~new, new)
        return True


def differ(fleet: SmoothFleet, left: Dispatches, right: Dispatches) -> Mask:
    """Whether each pair is in two regimes, or too far apart to lie on one curve of one regime."""
    leap = np.abs(right.outputs - left.outputs).max(axis=1)
    leaps = leap > _STEEPEST * np.abs(right.loads - left.loads) + _LEAST_JUMP * fleet.capacity
    return (fleet.regime(left) != fleet.regime(right)).any(axis=1) | leaps


def touching(fleet: SmoothFleet, rows: Dispatches) -> Mask:
    """Whether each row and the next are one dispatch. Between fuels, cost alone can jump."""
    near = KINK * fleet.capacity
    same_cost = np.abs(np.diff(rows.cost)) <= _STEEPEST * near * fleet.typical_price
    return same_cost & (np.abs(np.diff(rows.outputs, axis=0)).max(axis=1) <= near)


def _halfway(low: Array, high: Array) -> Array:
    """Floats crowd around zero, so a step across it is cut there."""
    return np.where((low < 0) & (high > 0), 0.0, (low + high) / 2)
