"""The DC power flow, and the flows of a fleet's network as a linear function of its outputs."""

from typing import TYPE_CHECKING

import numpy as np

from symdispatch.base.arrays import Array, Indices, chunks
from symdispatch.base.errors import FleetError
from symdispatch.fleet.network.elimination import Elimination
from symdispatch.fleet.network.grid import Network
from symdispatch.fleet.network.placement import unit_buses

if TYPE_CHECKING:
    from symdispatch.fleet.fleet import Fleet

_CELLS = 2**22  # of the right-hand sides that are solved together
# Flows that miss a bus's balance by this fraction of the injections come from a singular matrix.
_UNBALANCED = 1e-5
_SINGULAR = (
    "the network's reactances cancel around a loop, which leaves its flows open; check the "
    "negative ones"
)


class PowerFlow:
    """A network's equations, factorised. Each island's reference bus takes up its imbalance.

    The unknowns are the buses' angles and then the flows of the ties. A bus's row is its balance,
    and a tie's row fixes its angle difference.

    Raises
    ------
    FleetError
        If the equations are singular.
    """

    def __init__(self, network: Network) -> None:
        self.network, self._ties = network, np.flatnonzero(network.is_tie)
        self._buses = len(network.buses)
        self._size = self._buses + len(self._ties)
        entries = []
        for (i, j), b in zip(network.ends.tolist(), network.susceptance.tolist(), strict=True):
            entries += [(i, i, b), (j, j, b), (i, j, -b), (j, i, -b)] if b else []
        for tie, (i, j) in enumerate(network.ends[self._ties].tolist(), self._buses):
            entries += [(i, tie, 1.0), (tie, i, 1.0), (j, tie, -1.0), (tie, j, -1.0)]
        fixed = set(network.reference_buses.tolist())
        rows = [{node: 1.0} if node in fixed else {} for node in range(self._size)]
        for i, j, value in entries:
            if i not in fixed and j not in fixed:
                rows[i][j] = rows[i].get(j, 0.0) + value
        try:
            self._matrix = Elimination(rows)
        except np.linalg.LinAlgError:
            raise FleetError(_SINGULAR) from None

    def flows(self, injections: Array) -> Array:
        """The flows, (branches, cases), of injections, (buses, cases), without any shift."""
        flows = self._flows(injections)
        # Solving again for what rounding left over makes the flows balance to the last digits.
        missed = injections - self._leaving(flows)
        missed[self.network.reference_buses] = 0
        if not np.abs(missed).max() <= _UNBALANCED * np.abs(injections).max():
            raise FleetError(_SINGULAR)
        return flows + self._flows(missed)

    def circulating(self) -> Array:
        """The flows that the phase shifts drive around the loops, with no injection."""
        network = self.network
        forced = -(network.susceptance * network.shifts)[:, None]
        forced += self._flows(np.zeros((self._buses, 1)), network.shifts[self._ties, None])
        return (forced - self.flows(self._leaving(forced)))[:, 0]

    def sensitivities(self, branches: Indices) -> Array:
        """The flow in some branches per unit injected at each bus, (buses, branches).

        The matrix is symmetric, so one solution gives a branch's factors for all buses.
        """
        network, column = self.network, np.arange(len(branches))
        right = np.zeros((self._size, len(branches)))
        for end, sign in enumerate((1, -1)):
            right[network.ends[branches, end], column] += sign * network.susceptance[branches]
        ties = network.is_tie[branches]
        right[self._buses + np.searchsorted(self._ties, branches[ties]), column[ties]] = 1.0
        right[network.reference_buses] = 0
        return self._matrix.solve(right)[: self._buses]

    def _flows(self, injections: Array, tie_angles: Array | float = 0.0) -> Array:
        network, right = self.network, np.empty((self._size, injections.shape[1]))
        right[: self._buses], right[self._buses :] = injections, tie_angles
        right[network.reference_buses] = 0
        x = self._matrix.solve(right)
        flows = network.susceptance[:, None] * (x[network.ends[:, 0]] - x[network.ends[:, 1]])
        flows[self._ties] = x[self._buses :]
        return flows

    def _leaving(self, flows: Array) -> Array:
        """What the flows take out of each bus."""
        starts, ends = self.network.ends.T
        sums = [
            np.bincount(starts, case, self._buses) - np.bincount(ends, case, self._buses)
            for case in flows.T
        ]
        return np.array(sums).T


class ShiftFactors:
    """The flows of a fleet on a network: outputs @ `of_units` + L · `of_load` + `constant`.

    `fleet.derived(ShiftFactors)` makes them once. The last axis of each runs over the branches.
    """

    def __init__(self, fleet: "Fleet") -> None:
        network = fleet.network
        assert network is not None
        self.power_flow = power_flow = PowerFlow(network)
        self.of_units = np.empty((len(fleet.units), len(network.branches)))
        for units in chunks(len(fleet.units), len(network.branches), _CELLS):
            injections = np.arange(len(network.buses))[:, None] == unit_buses(fleet)[units]
            self.of_units[units] = power_flow.flows(injections.astype(float)).T
        drawn = -np.column_stack([network.shares, network.fixed_loads])
        self.of_load, fixed = power_flow.flows(drawn).T
        self.constant = fixed + power_flow.circulating()

    def __call__(self, outputs: Array, loads: Array) -> Array:
        """The flows at these outputs, whose last axis runs over the units, and their loads."""
        return outputs @ self.of_units + loads[..., None] * self.of_load + self.constant
