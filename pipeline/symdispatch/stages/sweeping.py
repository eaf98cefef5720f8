"""The first stage: the optimal dispatch over all loads, as a table."""

from typing import TYPE_CHECKING, Any

from symdispatch.fleet.left_out import note_left_out
from symdispatch.readers import FleetLike, as_fleet
from symdispatch.solvers import make_solver
from symdispatch.stages.fitting import swept_table

if TYPE_CHECKING:
    from pandas import DataFrame


def sweep(
    fleet: FleetLike,
    solver: str | None = None,
    *,
    step: float | None = None,
    segments: int | None = None,
    max_gap: float | None = None,
    seed: int | None = None,
    ramp_from_initial: bool = False,
    allow_off: bool = False,
    reserve: float | None = None,
    emission_price: float | None = None,
    **options: Any,
) -> "DataFrame":
    """The optimal dispatch over all feasible loads.

    Parameters
    ----------
    fleet
        A `Fleet`, a benchmark's name, a path or a DataFrame.
    solver
        A name in `solvers.SOLVERS`; by default, one that fits the fleet.
    step
        Sweep in even steps of this much power. By default the loads are placed around the exact
        breakpoints and jumps.
    segments
        For `lp`: this many equal segments per unit, in place of segments that narrow.
    max_gap
        For `dp` and `branch`: the relative cost to give up for fewer regions.
    seed
        For `pso` and `ga-api`.
    ramp_from_initial, allow_off, reserve, emission_price
        The operating rules; see `fleet.Rules`. `reserve` is a power.
    **options
        Further options of the solver, such as `particles`.

    Returns
    -------
    DataFrame
        A row per load: `load`, `P_<name>` for each unit, `cost` per hour and `marginal_cost`.

    Raises
    ------
    InputError
        If the fleet or an option cannot be used, or the table would be too large.
    SolverError
        If the solver cannot take the fleet, or lacks an option.
    """
    fleet = as_fleet(fleet).operated(ramp_from_initial, allow_off, reserve, emission_price)
    note_left_out(fleet)
    method = make_solver(fleet, solver, segments=segments, max_gap=max_gap, seed=seed, **options)
    return swept_table(method, step).to_frame()
