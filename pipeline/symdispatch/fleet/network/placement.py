"""A fleet on its network: where its units are, and what it may not have there."""

from typing import TYPE_CHECKING

import numpy as np

from symdispatch.base.arrays import Indices, Mask
from symdispatch.base.errors import FleetError
from symdispatch.base.hook import optimal_path as optimal_path  # released from here
from symdispatch.base.words import argument

if TYPE_CHECKING:
    from symdispatch.fleet.fleet import Fleet

MAX_FACTORS = 50_000_000  # branches times cost pieces; the solver keeps a few tables of that size


def check(fleet: "Fleet") -> None:
    """Raise `FleetError` unless every unit has a bus, and the costs suit a network."""
    assert fleet.network is not None
    for unit in fleet.units:
        if unit.bus is None:
            raise FleetError(f"unit {unit.name!r} has no bus; on a network, each unit needs one")
        fleet.network.positions([unit.bus], f"unit {unit.name!r}")
    curved = fleet.pieces.unit[(fleet.pieces.c3 != 0) | (fleet.pieces.k != 0)]
    if fleet.losses:
        reason = "the DC model has no losses, and this fleet has"
    elif fleet.nonconvexity:
        reason = f"a network needs convex costs, and {fleet.nonconvexity}"
    elif len(curved):
        reason = (
            "a network needs linear, quadratic or piecewise costs, and unit "
            f"{fleet.units[curved[0]].name!r} has a cubic or exponential term"
        )
    elif (size := len(fleet.pieces) * len(fleet.network.branches)) > MAX_FACTORS:
        reason = f"branches times cost segments may be {MAX_FACTORS:,}, and they are {size:,}"
    else:
        return
    raise FleetError(
        f"{reason}; change that, or dispatch on one bus ({argument('network', False)})"
    )


def unit_buses(fleet: "Fleet") -> Indices:
    """The position of each unit's bus."""
    assert fleet.network is not None
    return fleet.network.positions((unit.bus for unit in fleet.units), "a unit")


def supplied_buses(fleet: "Fleet") -> Mask:
    """Which buses are in an island with a unit. The others have no price."""
    assert fleet.network is not None
    return np.isin(fleet.network.islands, fleet.network.islands[unit_buses(fleet)])
