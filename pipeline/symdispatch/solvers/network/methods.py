"""The two solvers for a fleet on a network. Neither has options."""

from dataclasses import replace

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.base.words import argument
from symdispatch.fleet import Fleet
from symdispatch.fleet.network import ShiftFactors
from symdispatch.fleet.network.placement import supplied_buses
from symdispatch.solvers.base import Solution, Solver
from symdispatch.solvers.network.path import OptimalPath
from symdispatch.solvers.network.program import AngleProgram


class NetworkSolver(Solver):
    """A method that keeps the lines within their ratings, and finds the buses' prices."""

    keeps_lines = True

    @classmethod
    def refusal(cls, fleet: Fleet) -> str | None:
        if fleet.network:
            return None
        return f"it needs a network; read the case with {argument('network', True)}"

    def _with_network(self, solution: Solution, prices: Array) -> Solution:
        fleet = self.fleet
        assert fleet.network is not None
        flows = fleet.derived(ShiftFactors)(solution.outputs, np.array(solution.load))
        prices = np.where(supplied_buses(fleet), prices, np.nan)
        price = float(np.nansum(prices * fleet.network.shares))
        return replace(solution, marginal_cost=price, prices=prices, flows=flows)


class Parametric(NetworkSolver):
    """The exact solution, read off the path that the parametric active set traces."""

    name = "network"
    loads_per_step = 256

    def dispatch(self, loads: Array) -> Array:
        return self.fleet.derived(OptimalPath).dispatch(loads)

    def solve(self, load: float) -> Solution:
        prices = self.fleet.derived(OptimalPath).bus_prices(np.array([load]))[0]
        return self._with_network(super().solve(load), prices)


class NetworkProgram(NetworkSolver):
    """An LP for each load, which shares neither method nor shift factors with `Parametric`."""

    name = "network-lp"

    def __init__(self, fleet: Fleet) -> None:
        super().__init__(fleet)
        self._program = AngleProgram(fleet)

    @classmethod
    def affordable_loads(cls, fleet: Fleet) -> int:
        assert fleet.network is not None
        rounds = 8 if fleet.pieces.c2.any() else 1
        return max(200_000 // (rounds * (len(fleet.network.buses) + 20)), 20)

    def dispatch(self, loads: Array) -> Array:
        return np.array([self._program.optimum(load) for load in loads])

    def solve(self, load: float) -> Solution:
        solution = super().solve(load)
        return self._with_network(solution, self._program.prices())
