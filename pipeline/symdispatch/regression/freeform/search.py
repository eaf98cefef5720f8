"""What a search for formulas does whichever program runs it: scale, share out, refit, choose.

1. The loads over which a unit moves, and its outputs, are scaled to [−1, 1]. Where it rests at an
   end of the range, that output joins the formula as a constant.
2. The program searches trees of + - * min max for error and length. Division is left out, so no
   formula has a pole.
3. `pieces` reads off each tree's polynomials, of degree 3 at most.
4. Operon computes in float32, so `refit` fits the constants again in float64. It also tries shorter
   forms, and rounds the constants as far as the error allows.
"""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np
from joblib import Parallel

from symdispatch.base.arrays import Array
from symdispatch.base.feedback import progress
from symdispatch.base.parallel import interruptible
from symdispatch.fleet import Losses
from symdispatch.fleet.balance import served
from symdispatch.fleet.values import whole_number
from symdispatch.regression.base import Bands
from symdispatch.regression.estimator import Estimator
from symdispatch.regression.freeform.balance import limits_of
from symdispatch.regression.freeform.front import choose, held_to
from symdispatch.regression.freeform.refit import Refitter
from symdispatch.regression.freeform.rows import SAME_OUTPUT, column_of, is_constant
from symdispatch.runtime.expressions import Expression, Model, line
from symdispatch.runtime.storage import Candidate

MAX_SIZE = 100
_SEARCHED_ROWS = 64


class SearchEngine(Estimator):
    """Searches one formula per unit, keeps each unit's front, and balances the chosen formulas.

    max_size: the most nodes of a formula, before the balancing step.
    budget: generations per unit.
    jobs: processes; by default, one per core.
    seed: the same seed gives the same formulas, whatever the number of jobs.
    """

    losses: Losses | None
    tolerance: float | None
    max_size: int
    budget: int
    seed: int

    @abstractmethod
    def _start(self) -> int:
        """Make sure that the search can run, and say in how many processes; -1 for every core."""

    @abstractmethod
    def _search(self, x: Array, y: Array) -> Iterator[list[Expression]]:
        """Formulas from + - * min max for y against x, both in [-1, 1]: a list for each round."""

    def check(self, bands: Bands) -> int:
        """Refuse what cannot work, which needs no table. Gives the number of processes to use."""
        limits_of(bands)
        whole_number(self.max_size, "max_size", 1, MAX_SIZE)
        whole_number(self.budget, "budget", 1, 10**6)
        whole_number(self.seed, "the seed", 0, 2**32 - 1)
        return self._start()

    def _fit(self, loads: Array, outputs: Array, prices: Array | None, bands: Bands) -> None:
        jobs, limits = self.check(bands), limits_of(bands)
        self.tolerance_ = held_to(self.tolerance, limits)

        # Units with the same outputs are searched once.
        grid = SAME_OUTPUT * (np.abs(outputs).max(axis=0) + np.finfo(float).tiny)
        keys = [
            (np.round(c / g).tobytes(), f"{g:.6e}") for c, g in zip(outputs.T, grid, strict=True)
        ]
        distinct = dict(zip(keys, outputs.T, strict=True))
        searches = (interruptible(self._unit_front)(loads, column) for column in distinct.values())
        fronts = {}
        with progress("Searching formulas", len(distinct)) as advance:
            found = Parallel(jobs, return_as="generator", batch_size=1)(searches)
            for key, front in zip(distinct, found, strict=True):
                fronts[key] = front
                advance(1)
        self.front_ = tuple(fronts[key] for key in keys)
        if self.bands is None and not np.allclose(served(outputs, self.losses), loads, rtol=1e-3):
            # Some columns of a dispatch, fitted on their own, have no load to meet.
            self.model_ = Model(tuple(unit[-1].expression for unit in self.front_))
        else:
            table = (loads, outputs)
            self.model_ = choose(self.front_, table, limits, self.losses, self.tolerance, None)

    def _unit_front(self, loads: Array, outputs: Array) -> tuple[Candidate, ...]:
        if is_constant(outputs):
            return (Candidate(1, float(np.abs(outputs - outputs[0]).max()), float(outputs[0])),)
        column = column_of(loads, outputs)
        refitter = Refitter(column, self.max_size)
        sample = column.thinned(_SEARCHED_ROWS)
        x, y = sample.x[sample.moving], sample.outputs[sample.moving]
        middle, half = (outputs.max() + outputs.min()) / 2, np.ptp(outputs) / 2
        for formulas in self._search(x, (y - middle) / half):
            refitter.add(line(half, formula, middle) for formula in formulas)
            if refitter.is_exact:
                break
        return refitter.front
