"""The piecewise-linear LP of a whole profile, with ramps and limits over the horizon."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from symdispatch.base.arrays import Array
from symdispatch.base.errors import InputError, SolverError
from symdispatch.base.feedback import inform
from symdispatch.fleet import Fleet
from symdispatch.fleet.costs.blocks import Blocks
from symdispatch.studies.common import ramps_per_hour

MAX_BLOCK_STEPS = 100_000
_QUICK_BLOCK_STEPS = 5_000  # above this a round takes long enough to be announced
_EQUAL = np.linspace(0, 1, 17)
_NARROWING = np.concatenate([-(0.25 ** np.arange(9)), [0], 0.25 ** np.arange(9)[::-1]])
_MAX_ROUNDS = 40
_CONVERGED = 1e-12  # a relative fall of the cost that rounding could explain
_LEAST_WIDTH = 1e-12  # of a block: cuts that clipping has joined leave no segment
_SCALE = 1000.0  # the widest block and the highest price, so that tolerances suit W and GW alike
_INFEASIBLE = 2  # a status of scipy.optimize.milp


class Limit(NamedTuple):
    """A limit on what one unit uses over the whole horizon.

    Attributes
    ----------
    unit
        Its position in the fleet.
    use
        Energy or fuel per hour, as a convex function of its output.
    most
        The most energy or fuel.
    """

    unit: int
    use: Callable[[Array], Array]
    most: float


@dataclass(frozen=True)
class Horizon:
    """The dynamic dispatch of a profile, solved by separable programming.

    The first LP cuts each curve into equal segments. Later ones cut it ever more finely toward the
    last answer, which stays feasible, so the cost only falls. A chord lies above a convex curve, so
    the fuel really burnt is never more than the LP counts.

    Attributes
    ----------
    fleet
        Convex units, without losses.
    loads, hours
        Each step's load in the fleet's power unit, and its hours since the last.
    held
        The hours for which each load holds.
    initial
        The outputs before the first step; None leaves that step free of ramps.
    limits
        On energy and fuel.
    """

    fleet: Fleet
    loads: Array
    hours: Array
    held: Array
    initial: Array | None = None
    limits: tuple[Limit, ...] = ()

    def optimum(self, rounds: int = _MAX_ROUNDS) -> Array | None:
        """The cheapest schedule.

        Parameters
        ----------
        rounds
            The most LPs to solve. One is enough to tell whether the ramps can be kept.

        Returns
        -------
        Array or None
            The outputs, (steps, units), or None if no schedule is feasible.

        Raises
        ------
        InputError
            If steps times blocks exceed `MAX_BLOCK_STEPS`.
        SolverError
            If HiGHS stops without an answer.
        """
        blocks = Blocks(self.fleet)
        if len(self.loads) * max(len(blocks), len(self.fleet.units)) > MAX_BLOCK_STEPS:
            raise InputError(
                f"a schedule takes up to {MAX_BLOCK_STEPS:,} steps times units (or segments of "
                f"cost points), and this has {len(self.loads):,} steps; give a shorter profile"
            )
        low, width = blocks.pieces.low[:, None], blocks.width[:, None]
        cuts = np.tile(low + width * _EQUAL, (len(self.loads), 1, 1))
        best, least = None, np.inf
        for number in range(1, rounds + 1):
            if len(self.loads) * len(blocks) > _QUICK_BLOCK_STEPS:
                inform(f"Solving the LP of {len(self.loads):,} steps, round {number}")
            outputs = _Program(self, blocks, cuts).solve()
            if outputs is None:
                break
            cost = self.fleet.cost(outputs) @ self.held
            converged = least - cost <= _CONVERGED * abs(cost)
            best, least = outputs, cost
            if converged or blocks.flat.all():
                break
            last = outputs[:, blocks.pieces.unit, None].clip(low, low + width)
            cuts = (last + width * _NARROWING).clip(low, low + width)
        return best


class _Program:
    """One LP. Its columns are each unit's output above p_min at each step, then the segments."""

    def __init__(self, horizon: Horizon, blocks: Blocks, cuts: Array) -> None:
        """The segments are those between `cuts`, (steps, blocks, cuts), that have a width."""
        self.horizon, self.fleet = horizon, horizon.fleet
        self.step, block, cut = np.nonzero(np.diff(cuts) > _LEAST_WIDTH * blocks.width[:, None])
        self.start, self.end = cuts[self.step, block, cut], cuts[self.step, block, cut + 1]
        self.pieces, self.hours = blocks.pieces[block], horizon.held[self.step]
        self.steps, self.units = len(horizon.loads), len(self.fleet.units)
        self.cells = cells = self.steps * self.units
        self.above = sparse.eye(cells, cells + len(block), format="csr")
        self.used = sparse.eye(len(block), cells + len(block), cells, format="csr")
        self.size = (blocks.width.max(initial=0) or 1.0) / _SCALE

    def solve(self) -> Array | None:
        """The outputs, (steps, units), or None if the LP is infeasible."""
        fleet = self.fleet
        constraints = [self._filling(), self._balance(), self._ramps()]
        constraints += map(self._within, self.horizon.limits)
        widths = np.append(np.tile(fleet.p_max - fleet.p_min, self.steps), self.end - self.start)
        answer = milp(self._prices(), bounds=Bounds(0, widths / self.size), constraints=constraints)
        if answer.status == _INFEASIBLE:
            return None
        if not answer.success:
            raise SolverError(f"HiGHS found no schedule: {answer.message}")
        outputs = fleet.p_min + self.size * answer.x[: self.cells].reshape(self.steps, self.units)
        return outputs.clip(fleet.p_min, fleet.p_max)

    def _prices(self) -> Array:
        """Each chord's slope by Simpson's rule, as subtracting near-equal costs loses digits."""
        slope, middle = self.pieces.slope, (self.start + self.end) / 2
        prices = self.hours * (slope(self.start) + 4 * slope(middle) + slope(self.end)) / 6
        return prices * _SCALE / (np.abs(prices).max(initial=0) or 1.0) @ self.used

    def _filling(self) -> LinearConstraint:
        count = len(self.step)
        places = self.step * self.units + self.pieces.unit, np.arange(count)
        owners = sparse.csr_matrix((np.ones(count), places), (self.cells, count))
        return self._rows(self.above - owners @ self.used, 0, 0)

    def _balance(self) -> LinearConstraint:
        wanted = self.horizon.loads - self.fleet.p_min.sum()
        totals = sparse.kron(sparse.eye(self.steps), np.ones((1, self.units)))
        return self._rows(totals @ self.above, wanted, wanted)

    def _ramps(self) -> LinearConstraint:
        up, down = self.horizon.hours[:, None] * ramps_per_hour(self.fleet)[:, None]
        if self.horizon.initial is None:
            up[0] = down[0] = np.inf
        else:
            up[0] += self.horizon.initial - self.fleet.p_min
            down[0] -= self.horizon.initial - self.fleet.p_min
        before = sparse.eye(self.cells, self.cells, -self.units) @ self.above
        return self._rows(self.above - before, -down, up)

    def _within(self, limit: Limit) -> LinearConstraint:
        own = self.pieces.unit == limit.unit
        start, end = self.start[own], self.end[own]
        rate = np.zeros(len(own))
        rate[own] = self.hours[own] * (limit.use(end) - limit.use(start)) / (end - start)
        left = limit.most - limit.use(self.fleet.p_min[[limit.unit]]) * self.horizon.held.sum()
        scale = np.abs(rate).max(initial=0) or 1.0
        return self._rows(sparse.csr_matrix(rate / scale) @ self.used, -np.inf, left / scale)

    def _rows(
        self, matrix: sparse.spmatrix, least: Array | float, most: Array | float
    ) -> LinearConstraint:
        return LinearConstraint(matrix, np.ravel(least) / self.size, np.ravel(most) / self.size)
