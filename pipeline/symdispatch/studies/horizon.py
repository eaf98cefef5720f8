"""The piecewise-linear LP of a whole profile, with ramps and limits over the horizon.

The first solve cuts each curve into equal segments. Later ones cut it ever more finely toward the
last answer, which stays feasible, so the cost only falls. A chord lies above a convex curve, so
the fuel really burnt is never more than the LP counts.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from symdispatch.arrays import Array, Indices
from symdispatch.errors import InputError, SolverError
from symdispatch.fleet import Fleet
from symdispatch.solvers.blocks import Blocks
from symdispatch.studies.common import ramps_per_hour

MAX_BLOCK_STEPS = 100_000
_EQUAL = np.linspace(0, 1, 17)
_NARROWING = np.concatenate([-(0.25 ** np.arange(9)), [0], 0.25 ** np.arange(9)[::-1]])
_MAX_ROUNDS = 40
_SETTLED = 1e-12  # relative fall of the cost
_LARGEST_UNIT = 1000.0  # in the LP's own scale, so that its tolerances suit W and GW alike
_INFEASIBLE = 2


class Limit(NamedTuple):
    """`use` of a unit's output, per hour and convex, may sum to `most` over the horizon."""

    unit: int
    use: Callable[[Array], Array]
    most: float


class _Segments(NamedTuple):
    step: Indices
    block: Indices
    start: Array
    end: Array


@dataclass(frozen=True)
class Horizon:
    fleet: Fleet
    loads: Array
    hours: Array
    initial: Array | None = None
    limits: tuple[Limit, ...] = ()

    def optimum(self, rounds: int = _MAX_ROUNDS) -> Array | None:
        """The outputs, (steps, units), or None if no schedule is feasible."""
        blocks = Blocks(self.fleet)
        if len(self.loads) * max(len(blocks), len(self.fleet.units)) > MAX_BLOCK_STEPS:
            raise InputError(
                f"a schedule takes up to {MAX_BLOCK_STEPS:,} steps times units (or segments of "
                f"cost points), and this has {len(self.loads):,} steps; give a shorter profile"
            )
        low, width = blocks.pieces.low[:, None], blocks.width[:, None]
        cuts = np.tile(low + width * _EQUAL, (len(self.loads), 1, 1))
        best, least = None, np.inf
        for _ in range(rounds):
            outputs = self._solve(blocks, _segments(blocks, cuts))
            if outputs is None:
                break
            cost = self.fleet.cost(outputs) @ self.hours
            settled = least - cost <= _SETTLED * abs(cost)
            best, least = outputs, cost
            if settled or blocks.flat.all():
                break
            last = outputs[:, blocks.pieces.unit, None].clip(low, low + width)
            cuts = (last + width * _NARROWING).clip(low, low + width)
        return best

    def _solve(self, blocks: Blocks, segments: _Segments) -> Array | None:
        """The columns are each unit's output above p_min at each step, then the segments' use."""
        fleet, (step, block, start, end) = self.fleet, segments
        steps, units, pieces = len(self.loads), len(fleet.units), blocks.pieces[block]
        size = (blocks.width.max(initial=0) or 1.0) / _LARGEST_UNIT
        cells, columns = steps * units, steps * units + len(step)
        above = sparse.eye(cells, columns, format="csr")
        used = sparse.eye(len(step), columns, cells, format="csr")

        def rows(matrix: sparse.spmatrix, least: Array, most: Array) -> LinearConstraint:
            return LinearConstraint(matrix, np.ravel(least) / size, np.ravel(most) / size)

        owner = (np.ones(len(step)), (step * units + pieces.unit, np.arange(len(step))))
        filling = rows(
            above - sparse.csr_matrix(owner, (cells, len(step))) @ used, *np.zeros((2, 1))
        )
        wanted = self.loads - fleet.p_min.sum()
        balance = rows(sparse.kron(sparse.eye(steps), np.ones((1, units))) @ above, wanted, wanted)
        up, down = self.hours[:, None] * ramps_per_hour(fleet)[:, None]
        if self.initial is None:
            up[0] = down[0] = np.inf
        else:
            up[0] += self.initial - fleet.p_min
            down[0] -= self.initial - fleet.p_min
        ramps = rows(above - sparse.eye(cells, cells, -units) @ above, -down, up)
        constraints = [filling, balance, ramps]
        for unit, use, most in self.limits:
            own = pieces.unit == unit
            rate = np.zeros(len(step))
            rate[own] = (
                self.hours[step[own]] * (use(end[own]) - use(start[own])) / (end - start)[own]
            )
            left = most - use(fleet.p_min[[unit]]) * self.hours.sum()
            scale = np.abs(rate).max(initial=0) or 1.0
            constraints.append(rows(sparse.csr_matrix(rate / scale) @ used, -np.inf, left / scale))

        slopes = (pieces.slope(start) + 4 * pieces.slope((start + end) / 2) + pieces.slope(end)) / 6
        price = slopes * self.hours[step]
        price *= _LARGEST_UNIT / (np.abs(price).max(initial=0) or 1.0)
        upper = np.append(np.tile(fleet.p_max - fleet.p_min, steps), end - start) / size
        answer = milp(
            np.append(np.zeros(cells), price), bounds=Bounds(0, upper), constraints=constraints
        )
        if answer.status == _INFEASIBLE:
            return None
        if not answer.success:
            raise SolverError(f"HiGHS found no schedule: {answer.message}")
        outputs = fleet.p_min + size * answer.x[:cells].reshape(steps, units)
        return outputs.clip(fleet.p_min, fleet.p_max)


def _segments(blocks: Blocks, cuts: Array) -> _Segments:
    """The segments between `cuts`, (steps, blocks, cuts), that have a width."""
    step, block, cut = np.nonzero(np.diff(cuts) > 1e-12 * blocks.width[:, None])
    return _Segments(step, block, cuts[step, block, cut], cuts[step, block, cut + 1])
