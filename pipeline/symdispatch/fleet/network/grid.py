"""Buses and branches, in MATPOWER's DC model."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import fsum
from typing import Any, NamedTuple

import numpy as np

from symdispatch.base.arrays import Array, Indices, Mask, ratio
from symdispatch.base.errors import FleetError
from symdispatch.fleet import values

# Loads that cancel to this fraction of their size leave no total to take shares of.
_CANCELLED = 1e-9


@dataclass(frozen=True)
class Bus:
    """A node of the network.

    Parameters
    ----------
    name
        A text or a whole number, unique in its network. It is kept as text.
    load
        Its load in the base case, which may be negative. All buses' loads scale together.
    fixed_load
        A further load that does not scale and is no part of L: MATPOWER's `Gs`.
    """

    name: str
    load: float = 0.0
    fixed_load: float = 0.0

    def __post_init__(self) -> None:
        _convert(self, f"bus {values.shown(self.name)}")


@dataclass(frozen=True)
class Branch:
    """A line or transformer, whose flow is base · (angle difference − shift) / (x · tap).

    Parameters
    ----------
    from_bus, to_bus
        The names of its ends. A flow is positive from the first to the second.
    x
        The reactance, per unit. It may be negative, or 0 for a tie that holds the angle difference
        at `shift`.
    rating
        The greatest flow either way, in the fleet's power unit; 0 is no limit.
    tap
        The turns ratio.
    shift
        The phase shift, in degrees.
    angle_min, angle_max
        Limits on the angle difference, in degrees.
    in_service
        If false, the branch keeps its place in the order and carries nothing.
    """

    from_bus: str
    to_bus: str
    x: float
    rating: float = 0.0
    tap: float = 1.0
    shift: float = 0.0
    angle_min: float | None = None
    angle_max: float | None = None
    in_service: bool = True

    def __post_init__(self) -> None:
        what = f"the branch from {values.shown(self.from_bus)} to {values.shown(self.to_bus)}"
        _convert(self, what)
        if self.rating < 0 or self.tap <= 0:
            raise FleetError(
                f"{what}: its rating must not be negative, and its tap must be above 0"
            )
        if self.in_service and self.from_bus == self.to_bus:
            raise FleetError(f"{what} joins a bus to itself; take it out of service")


@dataclass(frozen=True)
class Network:
    """Buses and the branches between them. Each island balances itself.

    Parameters
    ----------
    buses, branches
        In the order that prices and flows are given in.
    base
        The power that the reactances are per unit of, in the fleet's power unit: `baseMVA`.

    Raises
    ------
    FleetError
        If a bus is unknown or named twice, the loads sum to zero, a branch's limits leave it no
        flow, or branches without reactance form a loop.
    """

    buses: tuple[Bus, ...] = field(repr=False)
    branches: tuple[Branch, ...] = field(default=(), repr=False)
    base: float = 100.0

    def __post_init__(self) -> None:
        vars(self).update(buses=tuple(self.buses), branches=tuple(self.branches))
        vars(self)["base"] = values.number(self.base, "the network's base")
        if self.base <= 0:
            raise FleetError("the network's base must be positive")
        for name, count in Counter(self.bus_names).most_common(1):
            if count > 1:
                raise FleetError(f"{count} buses are named {name!r}; give each its own name")
        if abs(self.base_load) <= _CANCELLED * fsum(abs(bus.load) for bus in self.buses):
            raise FleetError("the buses' loads sum to 0, so L cannot be shared among them")
        ties = np.flatnonzero(self.is_tie)
        for loop in ties[_components(len(self.buses), self.ends[ties])[1]]:
            raise FleetError(
                f"{self.describe(loop)} closes a loop of branches without reactance, which "
                "leaves their flows open; give one of them a reactance"
            )
        for branch in np.flatnonzero(self.limits[0] > self.limits[1]).tolist():
            raise FleetError(f"{self.describe(branch)}: no flow is within its rating and angles")

    def __getstate__(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in self.__dataclass_fields__}

    @cached_property
    def bus_names(self) -> list[str]:
        """In the order of `buses`."""
        return [bus.name for bus in self.buses]

    @cached_property
    def branch_names(self) -> list[str]:
        """Such as "4-5", and "4-5#2" for the second branch between the same buses."""
        seen: Counter[str] = Counter()
        names = []
        for branch in self.branches:
            name = f"{branch.from_bus}-{branch.to_bus}"
            seen[name] += 1
            names.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
        return names

    @cached_property
    def base_load(self) -> float:
        """The L of the base case: the sum of the buses' loads."""
        return fsum(bus.load for bus in self.buses)

    @cached_property
    def shares(self) -> Array:
        """Each bus's part of L."""
        return np.array([bus.load for bus in self.buses]) / self.base_load

    @cached_property
    def fixed_loads(self) -> Array:
        """Each bus's load beyond its part of L."""
        return np.array([bus.fixed_load for bus in self.buses])

    @cached_property
    def fixed_load(self) -> float:
        """What the outputs must exceed L by."""
        return fsum(self.fixed_loads)

    @cached_property
    def ends(self) -> Indices:
        """The positions of each branch's two buses, (branches, 2)."""
        names = (name for branch in self.branches for name in (branch.from_bus, branch.to_bus))
        return self.positions(names, "a branch").reshape(-1, 2)

    @cached_property
    def in_service(self) -> Mask:
        """Which branches are."""
        return self._column("in_service") > 0

    @cached_property
    def is_tie(self) -> Mask:
        """Which branches are in service without reactance."""
        return self.in_service & (self._column("x") == 0)

    @cached_property
    def susceptance(self) -> Array:
        """Each branch's flow per radian; 0 for a tie, and out of service."""
        reactance = self._column("x") * self._column("tap")
        return self.base / np.where(self.in_service & ~self.is_tie, reactance, np.inf)

    @cached_property
    def shifts(self) -> Array:
        """Each branch's phase shift, in radians."""
        return np.radians(self._column("shift"))

    @cached_property
    def limits(self) -> Array:
        """The least and greatest flow of each branch, (2, branches), by its rating and angles."""
        rating = self._column("rating")
        rating = np.where(self.in_service & (rating > 0), rating, np.inf)
        angles = np.radians([self._column("angle_min"), self._column("angle_max")]) - self.shifts
        angles = np.where(np.isnan(angles), [[-np.inf], [np.inf]], angles)
        b, unlimited = self.susceptance, np.array([[-np.inf], [np.inf]])
        flows = np.where(b < 0, angles[::-1], angles) * np.where(b, b, 1.0)
        # A tie's angle difference is its shift, so its angle limits allow any flow or none.
        impossible = self.is_tie & ((angles[0] > 0) | (angles[1] < 0))
        low, high = np.where(b, flows, np.where(impossible, -unlimited, unlimited))
        return np.array([np.maximum(low, -rating), np.minimum(high, rating)])

    @cached_property
    def limited(self) -> Indices:
        """The positions of the branches that have a limit."""
        return np.flatnonzero(np.isfinite(self.limits).any(axis=0))

    @cached_property
    def islands(self) -> Indices:
        """The island of each bus, numbered from 0 in the order of their first buses."""
        return _components(len(self.buses), self.ends[self.in_service])[0]

    @cached_property
    def reference_buses(self) -> Indices:
        """The position of each island's first bus, from which its angles are measured."""
        return np.unique(self.islands, return_index=True)[1]

    def positions(self, names: Iterable[str | None], what: str) -> Indices:
        """Where the named buses stand in `buses`; `what` names the asker in a `FleetError`."""
        try:
            return np.array([self._positions[name] for name in names], dtype=np.intp)
        except KeyError as error:
            raise FleetError(f"{what} is at bus {error}, which the network lacks") from None

    def describe(self, branch: int) -> str:
        """A branch for a message, by its row from 1 and its buses."""
        return f"branch {branch + 1} ({self.branch_names[branch]})"

    def overload(self, flows: Array) -> Array:
        """How far each flow, on the last axis, is beyond its branch's limits."""
        return np.maximum(self.limits[0] - flows, flows - self.limits[1]).clip(0)

    def loading(self, flows: Array) -> Array:
        """Each flow, on the last axis, as a fraction of its limit in that direction; 0 without."""
        low, high = self.limits
        return np.maximum(ratio(flows, high.clip(0)), ratio(flows, low.clip(None, 0))).clip(0)

    @cached_property
    def _positions(self) -> dict[str | None, int]:
        return {name: position for position, name in enumerate(self.bus_names)}

    def _column(self, key: str) -> Array:
        return np.array([getattr(branch, key) for branch in self.branches], dtype=float)


class IgnoredNetwork(NamedTuple):
    """The network of a case that was read as one bus, and each unit's bus by the unit's name."""

    network: Network
    unit_buses: Mapping[str, str]


def _convert(record: Bus | Branch, what: str) -> None:
    try:
        for key, value in vars(record).items():
            if key == "name" or key.endswith("_bus"):
                vars(record)[key] = values.label(value, key)
            elif key == "in_service":
                vars(record)[key] = value is True or values.flag(value, key)
            elif value is not None or not key.startswith("angle"):
                vars(record)[key] = values.number(value, key)
    except FleetError as error:
        raise FleetError(f"{what}: {error}") from None


def _components(count: int, edges: Indices) -> tuple[Indices, list[int]]:
    """The connected component of each node, and the edges that close a loop, by union-find."""
    parent, loops = list(range(count)), []

    def root(node: int) -> int:
        while parent[node] != node:
            parent[node] = parent[parent[node]]
            node = parent[node]
        return node

    for edge, ends in enumerate(edges.tolist()):
        first, second = sorted(map(root, ends))
        parent[second] = first
        if first == second:
            loops.append(edge)
    return np.unique([root(node) for node in range(count)], return_inverse=True)[1], loops
