"""The protocol that every method follows, and the answer that it gives."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np

from symdispatch.base import hook
from symdispatch.base.arrays import Array, chunks
from symdispatch.base.errors import SolverError
from symdispatch.base.feedback import progress
from symdispatch.fleet import Fleet
from symdispatch.solvers.sampling import sampler_for

# The loads that a slow reference is asked for, where they take no more than half a minute.
THOROUGH_LOADS = 32


class Refusal(SolverError):
    """A method does not fit a fleet."""


class Iteration(NamedTuple):
    """Where a method stood after one of its steps."""

    cost: float
    balance_error: float


@dataclass(frozen=True, eq=False)
class Solution:
    """The dispatch at one load.

    Attributes
    ----------
    load
        The load that is served, in the fleet's power unit.
    outputs
        Each unit's power.
    cost
        Money per hour.
    marginal_cost
        Money per unit of energy, with penalty factors.
    losses
        The power that is lost.
    solver
        The method's name.
    iterations
        The cost and the balance error after each of its steps.
    prices, flows
        On a network: money per unit of energy at each bus, and the power in each branch. Else None.
    fleet
        The fleet that was dispatched.
    """

    load: float
    outputs: Array
    cost: float
    marginal_cost: float
    losses: float
    solver: str
    iterations: tuple[Iteration, ...] = field(default=(), repr=False)
    prices: Array | None = field(default=None, repr=False)
    flows: Array | None = field(default=None, repr=False)
    fleet: Fleet | None = field(default=None, repr=False, kw_only=True)

    def _repr_html_(self) -> str:
        return hook.views().solution_html(self)


class Solver(ABC):
    """A method, prepared for one fleet. Callers pass it only loads that `check_loads` accepted.

    A new method gives `name`, `refusal` and `dispatch`, and a line in `registry.SOLVERS`. Its
    `options` name the keyword arguments of its constructor.

    Parameters
    ----------
    fleet
        The fleet, with its rules.

    Raises
    ------
    SolverError
        If the method cannot take it.
    """

    name: ClassVar[str]
    options: ClassVar[tuple[str, ...]] = ()
    # Whether a load's answer is the same whatever was solved before, so that cores can share them.
    loads_are_independent: ClassVar[bool] = False
    # How many loads to solve together, between two steps of a progress bar.
    loads_per_step: ClassVar[int] = 1
    # Only a method that says so is given a fleet on a network.
    keeps_lines: ClassVar[bool] = False

    def __init__(self, fleet: Fleet) -> None:
        if reason := self.unfit_for(fleet):
            raise Refusal(f"the solver {self.name} cannot take {fleet.name}: {reason}")
        self.fleet = fleet
        self._iterations: list[Iteration] | None = None

    @classmethod
    @abstractmethod
    def refusal(cls, fleet: Fleet) -> str | None:
        """Why this method cannot take the fleet, or None if it can."""

    @classmethod
    def unfit_for(cls, fleet: Fleet) -> str | None:
        """The method's own `refusal`, after that of a network which it would ignore."""
        if fleet.network and not cls.keeps_lines:
            return "it does not keep the line limits of a network"
        return cls.refusal(fleet)

    @classmethod
    def affordable_loads(cls, fleet: Fleet) -> int:
        """About how many loads this method solves in a few seconds. Checks sample no more."""
        return max(2000 // len(fleet.units), 6)

    @classmethod
    def validation_loads(cls, fleet: Fleet) -> int:
        """How many loads a default validation should reach, even if that takes half a minute."""
        return 0

    @abstractmethod
    def dispatch(self, loads: Array) -> Array:
        """The outputs, (loads, units)."""

    def record(self, outputs: Array, load: float) -> None:
        """Note one iteration. Only `solve` keeps them."""
        if self._iterations is not None:
            error = float(self.fleet.served(outputs) - load)
            self._iterations.append(Iteration(float(self.fleet.cost(outputs)), error))

    def solve(self, load: float) -> Solution:
        """The dispatch at one load, with its cost, price and iterations."""
        fleet = self.fleet
        iterations: list[Iteration] = []
        self._iterations = iterations
        try:
            outputs = self.dispatch(np.array([load]))[0]
        finally:
            self._iterations = None
        price, loss = float(fleet.marginal_cost(outputs)), float(fleet.loss(outputs))
        cost = float(fleet.cost(outputs))
        return Solution(load, outputs, cost, price, loss, self.name, tuple(iterations), fleet=fleet)

    @property
    def finds_jumps(self) -> bool:
        """Whether `sweep` places its rows exactly, so that the table has no noise."""
        return type(self).sweep is not Solver.sweep

    def sweeps_quickly(self) -> bool:
        """Whether a sweep is quick enough to make on the chance of shorter equations."""
        return True

    def sweep(self) -> tuple[Array, Array]:
        """Rising loads over all that is feasible, and their outputs, fit for a regression.

        A method that can find jumps overrides this, with a row on either side of each.
        """
        loads = sampler_for(self.fleet).loads()
        return loads, self.dispatch_showing_progress(loads, "Sweeping")

    def dispatch_showing_progress(self, loads: Array, description: str) -> Array:
        """As `dispatch`, with a progress bar that is labelled `description`."""
        outputs = np.empty((len(loads), len(self.fleet.units)))
        with progress(f"{description} with {self.name}", len(loads)) as advance:
            for rows in chunks(len(loads), 1, max(self.loads_per_step, len(loads) // 100)):
                outputs[rows] = self.dispatch(loads[rows])
                advance(rows.stop - rows.start)
        return outputs


def needs_convex_costs(fleet: Fleet) -> str | None:
    if fleet.nonconvexity:
        return f"it needs convex costs to find the optimum, and {fleet.nonconvexity}"
    return None


def needs_no_losses(fleet: Fleet) -> str | None:
    return "it does not model losses" if fleet.losses else None
