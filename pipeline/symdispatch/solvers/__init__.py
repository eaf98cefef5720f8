"""Methods that find the optimal dispatch at a load, one per module, behind one protocol."""

from typing import Any

from symdispatch.base.errors import LoadError
from symdispatch.fleet import check_loads
from symdispatch.fleet.left_out import note_left_out
from symdispatch.readers import FleetLike, as_fleet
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
    fleet: FleetLike,
    load: float,
    solver: str | None = None,
    *,
    segments: int | None = None,
    max_gap: float | None = None,
    seed: int | None = None,
    ramp_from_initial: bool = False,
    allow_off: bool = False,
    reserve: float | None = None,
    emission_price: float | None = None,
    clip: bool = False,
    **options: Any,
) -> Solution:
    """The cheapest dispatch at one load.

    Parameters
    ----------
    fleet
        A `Fleet`, a benchmark's name, a path or a DataFrame.
    load
        In the fleet's power unit.
    solver
        A name in `SOLVERS`; by default, one that fits the fleet.
    segments
        For `lp`: this many equal segments per unit, in place of segments that narrow.
    max_gap
        For `dp` and `branch`: the relative cost above the optimum that is good enough.
    seed
        For `pso` and `ga-api`.
    ramp_from_initial, allow_off, reserve, emission_price
        The operating rules; see `fleet.Rules`. `reserve` is a power.
    clip
        Serve the nearest feasible load in place of an error.
    **options
        Further options of the solver, such as `particles`.

    Returns
    -------
    Solution

    Raises
    ------
    LoadError
        If no dispatch serves the load.
    SolverError
        If the solver cannot take the fleet, lacks an option or finds no answer.
    """
    fleet = as_fleet(fleet).operated(ramp_from_initial, allow_off, reserve, emission_price)
    note_left_out(fleet)
    options |= {"segments": segments, "max_gap": max_gap, "seed": seed}
    served = check_loads(load, fleet.feasible_loads, clip)
    if served.ndim:
        raise LoadError("solve takes one load; sweep takes many")
    return make_solver(fleet, solver, **options).solve(float(served))
