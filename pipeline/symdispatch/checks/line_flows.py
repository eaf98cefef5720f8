"""The flows that outputs cause, by SciPy's sparse LU and not by the shift factors of the sweep."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from symdispatch.base.arrays import Array, Indices
from symdispatch.fleet import Fleet
from symdispatch.fleet.network import Network
from symdispatch.fleet.network.placement import unit_buses
from symdispatch.solvers.network.program import network_equations


class LineFlows:
    """A network's equations, factorised, with units at the buses of the given positions.

    Its results have a column for each island's surplus, and then one for each limited flow.

    Attributes
    ----------
    limits
        The least and greatest value of each of those, (2, columns).
    islands
        How many are surpluses.
    """

    def __init__(self, network: Network, buses: Indices) -> None:
        self.network, self.islands = network, len(network.reference_buses)
        self.limits = np.hstack([np.zeros((2, self.islands)), network.limits[:, network.limited]])
        self._incidence, of_unknowns, self._shifted = network_equations(network)
        ties, count = network.is_tie, len(network.buses)
        angles = sparse.hstack([self._incidence[ties], sparse.csr_array((ties.sum(),) * 2)])
        system = sparse.vstack([self._incidence.T @ of_unknowns, angles], "csr")
        self._free = free = np.setdiff1d(np.arange(system.shape[0]), network.reference_buses)
        self._of_free, self._factors = of_unknowns[:, free], splu(system[free][:, free].tocsc())
        self._at_buses = _sums(buses, count)
        self._in_islands = _sums(network.islands, self.islands)

    @classmethod
    def of(cls, fleet: Fleet) -> "LineFlows":
        """For a fleet on a network; `fleet.derived(LineFlows.of)` keeps it."""
        assert fleet.network is not None
        return cls(fleet.network, unit_buses(fleet))

    def __call__(self, outputs: Array, loads: Array, constants: Array | float = 1.0) -> Array:
        """A row for each row of outputs and its load.

        The fixed loads and the phase shifts act in proportion to `constants`, so that 0 leaves the
        part that is linear.
        """
        network, constants = self.network, np.broadcast_to(constants, loads.shape)
        drawn = np.outer(network.shares, loads) + np.outer(network.fixed_loads, constants)
        injections = self._at_buses @ outputs.T - drawn
        flows = np.outer(self._shifted, constants)
        tie_angles = np.outer(network.shifts[network.is_tie], constants)
        for share in (1, 0):  # the second round solves for what rounding left unbalanced
            right = np.vstack([injections - self._incidence.T @ flows, share * tie_angles])
            flows += self._of_free @ self._factors.solve(right[self._free])
        return np.vstack([self._in_islands @ injections, flows[network.limited]]).T

    def bus_prices(self, of_islands: Array, branches: list[int], of_branches: Array) -> Array:
        """The prices, (rows, buses), that follow from each island's and from some branches'."""
        congestion = np.zeros((len(self._free) + self.islands, len(of_islands)))
        if branches:
            weights = self._of_free[branches, :].T @ of_branches.T
            congestion[self._free] = self._factors.solve(weights, trans="T")
        return of_islands[:, self.network.islands] - congestion[: len(self.network.buses)].T

    def beyond(self, rows: Array) -> Array:
        """How far each result is outside its limits; negative inside them."""
        return np.maximum(self.limits[0] - rows, rows - self.limits[1])

    def faults(self, beyond: Array) -> tuple[Array, Array]:
        """Of each row of `beyond`: the worst overload, and the islands' imbalances together."""
        overload = beyond[:, self.islands :].max(axis=1, initial=0)
        return overload, beyond[:, : self.islands].sum(axis=1)


def _sums(groups: Indices, count: int) -> sparse.csr_array:
    """The matrix that adds up the members of each group."""
    size = len(groups)
    return sparse.csr_array((np.ones(size), (groups, np.arange(size))), (count, size))
