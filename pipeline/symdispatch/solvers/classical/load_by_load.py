"""What the classical methods share: they take one load at a time, and their answer is checked."""

from abc import abstractmethod

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.base.errors import SolverError
from symdispatch.fleet import Fleet
from symdispatch.fleet.balance import rebalanced
from symdispatch.solvers.base import Solver

BALANCE = 1e-12  # of the fleet's capacity: where an iteration stops
PRICE_ROUNDING = 1e-14  # relative: a gain this small is the last digits of λ
_ACCEPTED_BALANCE = 1e-10


class LoadByLoad(Solver):
    @abstractmethod
    def iterate(self, load: float) -> Array:
        """The outputs at a load that leaves some choice."""

    def dispatch(self, loads: Array) -> Array:
        outputs = np.empty((len(loads), len(self.fleet.units)))
        for row, load in enumerate(loads.tolist()):
            outputs[row] = self._checked(load)
        return outputs

    def failure(self, load: float, cause: str) -> SolverError:
        return SolverError(
            f"the solver {self.name} failed at the load {load:.12g}: {cause}. "
            "Name no solver, and a fitting one is picked"
        )

    def _checked(self, load: float) -> Array:
        fleet = self.fleet
        for limits in (fleet.p_min, fleet.p_max):
            if abs(fleet.served(limits) - load) <= BALANCE * fleet.capacity:
                self.record(limits, load)
                return limits
        outputs = self.iterate(load)
        balanced = abs(fleet.served(outputs) - load) <= _ACCEPTED_BALANCE * fleet.capacity
        if not balanced or fleet.violation(outputs).any():
            raise self.failure(load, "it ended on a dispatch that is not feasible")
        return outputs


def balanced_between(fleet: Fleet, under: Array, over: Array, load: float) -> Array:
    """What serves the load, on the way from a dispatch that is short to one that is not."""
    return rebalanced(
        under, load, (under, np.maximum(under, over)), fleet.losses, fleet.rounding / 10
    )
