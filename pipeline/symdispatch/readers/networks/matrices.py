"""The network in a MATPOWER case's bus and branch matrices."""

import math
from typing import Any

from symdispatch.base.errors import FleetError

Matrix = list[list[float]]

BUS_NUMBER, BUS_TYPE, LOAD, SHUNT = 0, 1, 2, 4
FROM, TO, REACTANCE, RATING, TAP, SHIFT, STATUS, ANGLE_MIN, ANGLE_MAX = 0, 1, 3, 5, 8, 9, 10, 11, 12
REFERENCE, ISOLATED = 3, 4
FULL_TURN = 360  # an angle limit of this many degrees is none


def network_document(buses: Matrix, branches: Matrix, base: Matrix) -> dict[str, Any]:
    """The keys of a `Network`, with every bus and branch in its row's place.

    An isolated bus has no load, and its branches are out of service.

    Parameters
    ----------
    buses, branches, base
        MATPOWER's `bus`, `branch` and `baseMVA`.

    Raises
    ------
    FleetError
        If one of them is missing, or a row is too short.
    """
    if not buses or not base or (len(buses) > 1 and not branches):
        raise FleetError("a network needs baseMVA and the matrices bus and branch, in numbers")
    for name, rows, last in (("bus", buses, SHUNT), ("branch", branches, STATUS)):
        for number, row in enumerate(rows, 1):
            if len(row) <= last:
                raise FleetError(f"{name}, row {number}: has {len(row)} of {last + 1} columns")
    isolated = isolated_buses(buses)
    return {
        "base": base[0][0],
        "buses": [
            {"name": row[BUS_NUMBER]}
            | ({} if row[BUS_TYPE] == ISOLATED else {"load": row[LOAD], "fixed_load": row[SHUNT]})
            for row in buses
        ],
        "branches": [_branch(row, isolated) for row in branches],
    }


def isolated_buses(buses: Matrix) -> set[float]:
    """The numbers of the buses of type 4, which are out of service with all that is on them."""
    return {row[BUS_NUMBER] for row in buses if row[BUS_TYPE : BUS_TYPE + 1] == [ISOLATED]}


def _branch(row: list[float], isolated: set[float]) -> dict[str, Any]:
    low, high = (*row[ANGLE_MIN : ANGLE_MAX + 1], 0, 0)[:2]
    return {
        "from_bus": row[FROM],
        "to_bus": row[TO],
        "x": row[REACTANCE],
        "rating": 0.0 if row[RATING] == math.inf else row[RATING],
        "tap": row[TAP] or 1.0,
        "shift": row[SHIFT],
        "angle_min": low if (low or high) and not low <= -FULL_TURN else None,
        "angle_max": high if (low or high) and not high >= FULL_TURN else None,
        "in_service": row[STATUS] != 0 and not {row[FROM], row[TO]} & isolated,
    }
