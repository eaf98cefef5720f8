"""Methods that find the optimal dispatch at a load, one per module, behind one protocol."""

from typing import Any

from symdispatch.errors import LoadError
from symdispatch.fleet import Fleet, check_loads
from symdispatch.solvers.base import Solution, Solver
from symdispatch.solvers.registry import SOLVERS, default_solver, make_solver, reference_solver

__all__ = [
    "SOLVERS",
    "Solution",
    "Solver",
    "default_solver",
    "make_solver",
    "reference_solver",
    "solve",
]


def solve(
    fleet: Fleet,
    load: float,
    solver: str | None = None,
    *,
    ramp_from_initial: bool = False,
    allow_off: bool = False,
    reserve: float | None = None,
    emission_price: float | None = None,
    clip: bool = False,
    **options: Any,
) -> Solution:
    """The cheapest dispatch at one load, by the named method or one that fits the fleet.

    The rules are those of `Fleet.operated`. `options` go to the method, such as `segments` to `lp`.
    """
    fleet = fleet.operated(
        ramp_from_initial=ramp_from_initial,
        allow_off=allow_off,
        reserve=reserve,
        emission_price=emission_price,
    )
    served = check_loads(load, fleet.feasible_loads, clip)
    if served.ndim:
        raise LoadError("solve takes one load; sweep takes many")
    return make_solver(fleet, solver, **options).solve(float(served))
