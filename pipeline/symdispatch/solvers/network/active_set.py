"""A parametric active-set method, after Best (1996), for separable convex quadratic programs.

The program is: minimise Σ price·x + curvature·x²/2, with each x and each row of x @ matrix + offset
between two limits. As the offset moves along a line, the optimum and its multipliers move along
lines too, for as long as the same limits are active. So the method solves the optimality
conditions for their rates, steps to the first event, and changes the active set:

- A multiplier reaches zero: its limit is released.
- A value reaches its limit: that becomes active. If it depends on the active limits, the
  multipliers first jump until one of those is released, as in the dual simplex method. If none
  can be, no larger step is feasible.

The values only ever move by finite rates, so the answer is continuous even where costs are tied.
"""

from collections.abc import Iterator
from copy import deepcopy
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from symdispatch.base.arrays import Array

# A limit may be passed by this fraction of the size of the values, or of the prices. Of the
# events within that reach the one with the largest pivot is taken (Harris's ratio test).
_LEEWAY = 2e-15
_PRICE_LEEWAY = 1e-13
# Rates and pivots below these fractions of the largest are the rounding of a zero.
_ZERO_RATE = 1e-12
_ZERO_PIVOT = 1e-10
# After this many events without a step, ties are broken at random, which ends a cycle of exact
# ties. A cycle of rounding errors is ended by raising the zero rate tenfold, that often.
_STALLED = 50
_LARGEST_ZERO_RATE = 1e-7
_EVENTS_PER_LIMIT = 20


class Leg(NamedTuple):
    """One stretch: how far it has come, x at its end, and the rows' multipliers at both ends."""

    distance: float
    x: Array
    first: Array
    last: Array


class ActiveSet:
    """The optimum of the program, which `move` carries along. It starts with no row active.

    `values` holds the x and then the rows. `side` is -1 or 1 for one that is held at its lower or
    upper limit, and else 0. `duals` is what raising a held value would cost.

    Parameters
    ----------
    price, curvature
        The cost's terms, for each x.
    matrix
        (x, rows).
    limits
        The lower and upper limit of each x and then each row, (2, x + rows).
    """

    def __init__(self, price: Array, curvature: Array, matrix: Array, limits: Array) -> None:
        self.matrix, self.limits = matrix, limits
        self._by_row = matrix.T.copy()  # a row is then read from one stretch of memory
        self.count = count = len(price)
        low, high = limits[:, :count]
        wanted = np.divide(-price, curvature, np.where(price < 0, high, low), where=curvature > 0)
        x = wanted.clip(low, high)
        self.values = np.concatenate([x, np.zeros(matrix.shape[1]).clip(*limits[:, count:])])
        self.side, self.duals = np.zeros((2, len(self.values)))
        self.side[:count] = np.where(x == low, -1, x == high)
        self.duals[:count] = (price + curvature * x) * (self.side[:count] != 0)
        self._leeway = _LEEWAY * float(np.maximum(-low, high).sum())
        self._price_size = float(np.abs([price, price + curvature * high]).max(initial=0)) or 1.0
        # The curvature is kept in a unit that makes it comparable with the matrix.
        self._stiffness = self._price_size / (float((high - low).max(initial=0)) or 1.0)
        self.curvature = curvature / self._stiffness
        self._releasable = limits[0] < limits[1]
        self._rng = np.random.default_rng(0)
        self._stalled = 0

    @property
    def offset(self) -> Array:
        """The offset of the rows that the present values are optimal for."""
        return self.values[self.count :] - self.values[: self.count] @ self.matrix

    def copy(self) -> "ActiveSet":
        """The same optimum, to be moved on its own."""
        return deepcopy(self, {id(shared): shared for shared in (self.matrix, self._by_row)})

    def move(self, direction: Array, distance: float) -> Iterator[Leg]:
        """Add `direction` · `distance` to the offset, as far as that is feasible.

        It also stops short, for the caller to see, where rounding defeats the method.
        """
        done, count = 0.0, self.count
        for _ in range(_EVENTS_PER_LIMIT * len(self.values) + 1000):
            if not self._factorise():
                return
            rates, dual_rates = self._rates(direction)
            step, event = self._next_event(rates, dual_rates, distance - done)
            first = self.duals[count:].copy()
            self.values += step * rates
            self.duals += step * dual_rates
            done = distance if event is None else done + step
            self._stalled = 0 if step * np.abs(rates).max() > self._leeway else self._stalled + 1
            released = event is not None and self.side[event] != 0
            if released:
                self.side[event] = self.duals[event] = 0
            elif event is not None and event < count:
                self.values[event] = self.limits[int(rates[event] > 0), event]
            yield Leg(done, self.values[:count].copy(), first, self.duals[count:].copy())
            if event is None or not (released or self._hold(event, np.sign(rates[event]))):
                return

    def _factorise(self) -> bool:
        """The optimality conditions in the free x and the active duals; False if singular."""
        self._free = free = np.flatnonzero(self.side[: self.count] == 0)
        self._active = np.flatnonzero(self.side[self.count :])
        self._normals = self._by_row[self._active].T
        system = np.zeros((len(free) + len(self._active),) * 2, order="F")
        system[range(len(free)), range(len(free))] = self.curvature[free]
        system[: len(free), len(free) :] = corner = self._normals[free]
        system[len(free) :, : len(free)] = corner.T
        self._factors = dgetrf(system, overwrite_a=True)[:2] if len(system) else None
        return self._factors is None or bool(self._factors[0].diagonal().all())

    def _solve(self, of_free: Array, of_active: Array) -> list[Array]:
        right = np.concatenate([of_free, of_active])
        found = dgetrs(*self._factors, right)[0] if self._factors else right
        return np.split(found, [len(of_free)])

    def _rates(self, direction: Array) -> tuple[Array, Array]:
        """How the values and the duals change per unit of distance."""
        count, free, active = self.count, self._free, self._active
        moves, pulls = self._solve(np.zeros(len(free)), -direction[active])
        rates = np.zeros(len(self.values))
        rates[free] = moves
        rates[count:] = moves @ self.matrix[free] + direction
        rates[count + active] = 0
        if len(free) == len(active) and not self.curvature[free].any():
            return rates, np.zeros(len(rates))
        return rates, self._dual_change(-self._stiffness * pulls)

    def _dual_change(self, of_active: Array) -> Array:
        """The change of all the duals, from that of the active rows."""
        change = np.zeros(len(self.values))
        change[: self.count] = -self._normals @ of_active
        change[self._free] = 0
        change[self.count + self._active] = of_active
        return change

    def _next_event(self, rates: Array, duals: Array, most: float) -> tuple[float, int | None]:
        """The step to the first value that meets a limit or dual that meets zero, and which."""
        room = np.where(rates > 0, self.limits[1] - self.values, self.values - self.limits[0])
        speed = np.abs(rates)
        zero = min(_ZERO_RATE * 10 ** min(self._stalled // _STALLED, 9), _LARGEST_ZERO_RATE)
        speed[speed <= zero * speed.max()] = 0
        falling = duals * self.side * self._releasable
        falling[falling <= zero * np.abs(duals).max()] = 0
        # Duals are scaled to the values, so that one leeway serves both.
        scale, held = self._leeway / (_PRICE_LEEWAY * self._price_size), self.side != 0
        room[held], speed[held] = scale * (-self.duals * self.side)[held], scale * falling[held]
        return self._ratio_test(room, speed, self._leeway, most)

    def _hold(self, event: int, side: float) -> bool:
        """Make a limit active; False if it cannot be kept any further."""
        count, free = self.count, self._free
        normal = (
            self.matrix[:, event - count] if event >= count else 1.0 * (np.arange(count) == event)
        )
        moves, weights = self._solve(normal[free], np.zeros(len(self._active)))
        unexplained = np.abs(self.curvature[free] * moves).max(initial=0)
        zero = _ZERO_PIVOT * np.abs(weights).max(initial=1.0)
        if len(free) == len(self._active) or unexplained <= zero:
            change = self._dual_change(weights)
            change[:count] += normal * (self.side[:count] != 0)
            change *= side
            falling = change * self.side * self._releasable
            falling[falling <= zero] = 0
            leeway = _PRICE_LEEWAY * self._price_size
            jump, released = self._ratio_test(-self.duals * self.side, falling, leeway, np.inf)
            if released is None:
                return False
            self.duals += jump * change
            self.duals[event] = -side * jump
            self.side[released] = self.duals[released] = 0
        self.side[event] = side
        return True

    def _ratio_test(
        self, room: Array, speed: Array, leeway: float, most: float
    ) -> tuple[float, int | None]:
        """The step until some room is used up, and which; None if `most` comes first."""
        moving = np.flatnonzero(speed)
        room, speed = room[moving], speed[moving]
        reach = ((room + leeway).clip(0) / speed).min(initial=np.inf)
        if reach >= most:
            return most, None
        merit = speed * (room / speed <= reach)
        if self._stalled > _STALLED:
            merit *= self._rng.random(len(merit)) ** 4
        chosen = merit.argmax()
        return max(float(room[chosen] / speed[chosen]), 0.0), int(moving[chosen])


Step = Leg  # its released name
