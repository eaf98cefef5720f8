"""What a surrogate on a network knows besides its outputs: prices, and the lines that bind."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from symdispatch.base.arrays import Array, Interval
from symdispatch.base.errors import SurrogateError
from symdispatch.base.words import argument
from symdispatch.fleet import Fleet
from symdispatch.fleet.network import Network, ShiftFactors
from symdispatch.fleet.network.placement import supplied_buses
from symdispatch.runtime.expressions import Model, Table
from symdispatch.runtime.kernel.program import compile_model, run_with_numpy

_AT_LIMIT = 1e-10  # of the capacity: a flow this near its limit is on it, but for rounding


class ShadowPrices(NamedTuple):
    """The multipliers of the optimum on a network as functions of L, in money per unit of energy.

    They give every bus's price, and are far fewer than the buses.

    Attributes
    ----------
    islands
        For each island, the price at its first bus.
    branches
        For each branch that ever has a price: its position in the network, and the saving per unit
        of flow more that it could carry from its first bus to its second. That is positive at its
        forward limit, negative at its backward limit, and otherwise 0.
    """

    islands: tuple[Table, ...]
    branches: tuple[tuple[int, Table], ...]

    @property
    def model(self) -> Model:
        """The islands' tables and then the branches', as outputs."""
        return Model((*self.islands, *(table for _, table in self.branches)))

    @property
    def positions(self) -> list[int]:
        """Those of the branches."""
        return [position for position, _ in self.branches]

    def checked(self, fleet: Fleet) -> "ShadowPrices":
        """These, if they could be those of the fleet's network; else raises `SurrogateError`."""
        network = fleet.network
        if (
            network is None
            or len(self.islands) != len(network.reference_buses)
            or not set(self.positions) <= set(network.limited.tolist())
            or len(set(self.positions)) < len(self.positions)
            or any(table.degree > 1 for table in (*self.islands, *dict(self.branches).values()))
        ):
            raise SurrogateError("the shadow prices do not fit the fleet's network")
        return ShadowPrices(tuple(self.islands), tuple((int(k), t) for k, t in self.branches))


class BusPrices:
    """A bus's price is its island's, less each branch's shadow price times its shift factor."""

    def __init__(self, fleet: Fleet, shadow_prices: ShadowPrices) -> None:
        network = fleet.network
        assert network is not None
        power_flow = fleet.derived(ShiftFactors).power_flow
        factors = power_flow.sensitivities(np.array(shadow_prices.positions, dtype=np.intp))
        in_island = np.arange(len(shadow_prices.islands))[:, None] == network.islands
        self._weights = np.vstack([in_island, -factors.T])
        self._mean = self._weights @ network.shares
        self._weights[:, ~supplied_buses(fleet)] = np.nan
        self._program = compile_model(shadow_prices.model)

    def __call__(self, loads: Array) -> Array:
        """The prices, (loads, buses); NaN in an island without units."""
        return self._multipliers(loads) @ self._weights

    def mean(self, loads: Array) -> Array:
        """The prices weighted by the buses' shares of L: the cost of its next increment."""
        return self._multipliers(loads) @ self._mean

    def _multipliers(self, loads: Array) -> Array:
        values = np.empty((len(loads), len(self._weights)))
        run_with_numpy(self._program, loads, values)
        return values


class BindingLine(NamedTuple):
    """A branch, by its position and name, and the intervals of load where its flow is `limit`."""

    branch: int
    name: str
    limit: float
    loads: tuple[Interval, ...]


class OnNetwork:
    """The part of `Surrogate` that only a fleet on a network has. It needs NumPy alone."""

    def prices(self: Any, load: Any, *, clip: bool = False) -> Any:
        """The locational marginal price at each bus. At a jump, it is that of the next increment.

        Parameters
        ----------
        load
            One load, a flat list or a Series, in the fleet's power unit.
        clip
            Serve the nearest feasible load in place of an error.

        Returns
        -------
        Array or DataFrame
            Money per unit of energy, with the buses on the last axis in the file's order. A bus
            that no unit can reach has NaN.

        Raises
        ------
        LoadError
            If a load cannot be served.
        SurrogateError
            If the fleet is on one bus.
        """
        return self._per_row(load, clip, _network_of(self.fleet).bus_names, self._bus_prices)

    def flows(self: Any, load: Any, *, clip: bool = False) -> Any:
        """The power in each branch, from its first bus to its second.

        Parameters
        ----------
        load, clip
            As for `prices`.

        Returns
        -------
        Array or DataFrame
            Power, with the branches on the last axis in the file's order; 0 if out of service.

        Raises
        ------
        LoadError
            If a load cannot be served.
        SurrogateError
            If the fleet is on one bus.
        """
        names, factors = _network_of(self.fleet).branch_names, self.fleet.derived(ShiftFactors)
        return self._per_row(load, clip, names, lambda loads: factors(self(loads), loads))

    @cached_property
    def binding_lines(self: Any) -> tuple[BindingLine, ...]:
        """The branches that are at a limit over some region, in the order that they reach it."""
        network, found = self.fleet.network, []
        if network is None:
            return ()
        loads = np.unique([*self.load_range, *self.breakpoints])
        flows, names = self.flows(loads), network.branch_names
        for limits in network.limits:
            at_limit = np.abs(flows - limits) <= _AT_LIMIT * self.fleet.capacity
            held = at_limit[:-1] & at_limit[1:] if len(loads) > 1 else at_limit
            for branch in np.flatnonzero(held.any(axis=0)).tolist():
                edges = np.flatnonzero(np.diff(held[:, branch], prepend=False, append=False))
                ends = loads[edges.clip(max=len(loads) - 1)].tolist()
                spans = tuple(zip(ends[::2], ends[1::2], strict=True))
                found.append(BindingLine(branch, names[branch], float(limits[branch]), spans))
        return tuple(sorted(found, key=lambda line: (line.loads[0][0], line.branch)))

    @cached_property
    def _bus_prices(self: Any) -> BusPrices:
        if self.shadow_prices is None:
            raise SurrogateError("these equations hold no prices; `build` and `train` add them")
        return BusPrices(self.fleet, self.shadow_prices)


def _network_of(fleet: Fleet) -> Network:
    if fleet.network is None:
        raise SurrogateError(
            f"{fleet.name} is on one bus, with no lines or bus prices; "
            f"read it with {argument('network', True)} and build it again"
        )
    return fleet.network
