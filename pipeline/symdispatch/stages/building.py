"""All stages in one, which lets the fit ask the solver for more loads."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from symdispatch.fleet import Fleet
from symdispatch.fleet.left_out import note_left_out
from symdispatch.readers import FleetLike, as_fleet
from symdispatch.regression import engine_class
from symdispatch.runtime import Surrogate
from symdispatch.solvers import Solver, default_solver
from symdispatch.solvers.registry import options_of
from symdispatch.solvers.sampling import sampler_for
from symdispatch.stages.certifying import certified
from symdispatch.stages.fitting import note_noise, refined_fit, sample_table, swept_table
from symdispatch.stages.options import Aim, FitOptions, SweepOptions
from symdispatch.stages.shortest import Fit, fits_by_gap, shortest
from symdispatch.stages.sweep_table import SweepTable


def build(
    fleet: FleetLike,
    engine: str = "segmented",
    *,
    solver: str | None = None,
    step: float | None = None,
    segments: int | None = None,
    tolerance: float | None = None,
    max_gap: float | None = None,
    max_size: int | None = None,
    budget: int | None = None,
    jobs: int | None = None,
    seed: int | None = None,
    ramp_from_initial: bool = False,
    allow_off: bool = False,
    reserve: float | None = None,
    emission_price: float | None = None,
    **options: Any,
) -> Surrogate:
    """Sweep, train and certify, sweeping more finely wherever the fit misses.

    Parameters
    ----------
    fleet
        A `Fleet`, a benchmark's name, a path or a DataFrame.
    engine
        "segmented" for exact piecewise equations; "operon" or "pysr" for one formula per unit.
    solver, step, segments
        As for `sweep`.
    tolerance
        How far a unit may be from the optimum, in power. More gives simpler equations.
    max_gap
        The cost above the optimum to allow, relative to it. More gives fewer regions.
    max_size, budget, jobs
        For a free-form engine: the most nodes of a formula, generations per unit, and processes.
    seed
        For a stochastic solver or engine. The same seed gives the same bytes.
    ramp_from_initial, allow_off, reserve, emission_price
        The operating rules; see `fleet.Rules`. `reserve` is a power.
    **options
        Further options. Each goes to the solver if that has it, and otherwise to the engine.

    Returns
    -------
    Surrogate
        The equations with their certificate. An accuracy that is missed gets a note.

    Raises
    ------
    InputError
        If the fleet or an option cannot be used.
    SolverError
        If the solver or the engine cannot take the fleet.
    SurrogateError
        If no equations that keep every limit and balance fit the sweep.
    """
    fleet = as_fleet(fleet).operated(ramp_from_initial, allow_off, reserve, emission_price)
    options |= {"solver": solver, "step": step, "segments": segments, "seed": seed}
    options |= {"max_size": max_size, "budget": budget, "jobs": jobs}
    return build_with_table(fleet, engine, tolerance=tolerance, max_gap=max_gap, **options)[0]


def build_with_table(
    fleet: Fleet,
    engine: str = "segmented",
    *,
    solver: str | None = None,
    step: float | None = None,
    segments: int | None = None,
    tolerance: float | None = None,
    max_gap: float | None = None,
    seed: int | None = None,
    **options: Any,
) -> tuple[Surrogate, SweepTable]:
    """As `build`, for a fleet that has its rules; also gives the table that was swept."""
    note_left_out(fleet)
    aim, solver = Aim(tolerance, max_gap), solver or default_solver(fleet)
    solvers_own = {key: options.pop(key) for key in options_of(solver) if key in options}
    sweeping = SweepOptions(solver, step, seed, {"segments": segments, **solvers_own})
    return _built(fleet, aim, sweeping, FitOptions(engine, seed, options))


def _built(
    fleet: Fleet, aim: Aim, sweeping: SweepOptions, fitting: FitOptions
) -> tuple[Surrogate, SweepTable]:
    """The closed form, or else the shortest fit that meets the aim, or else a plain fit."""
    step, tolerance, max_gap = sweeping.step, aim.tolerance, aim.max_gap

    def fit(solver: Solver, tolerance: float | None = None) -> Fit:
        regressor, table = fitting.make_engine(fleet, tolerance), swept_table(solver, step)
        return refined_fit(regressor, fitting.engine, table, solver, step, max_gap)

    solver = sweeping.make_solver(fleet, max_gap)
    piecewise = engine_class(fitting.engine).piecewise
    if piecewise and step is None and (model := sampler_for(fleet).closed_form()):
        table = sample_table(solver)
        surrogate = Surrogate(fleet, model, engine="exact", tolerance=tolerance, max_gap=max_gap)
        return certified(surrogate), table
    if piecewise and aim.given:
        fits: Iterable[Fit]
        if max_gap and "max_gap" in solver.options:
            fits = fits_by_gap(partial(sweeping.make_solver, fleet), fit, max_gap)
        else:
            fits = [fit(solver)]
        if found := shortest(fits, tolerance):
            return found.surrogate, found.table
    surrogate, table, regressor = fit(solver, tolerance)
    note_noise(regressor, surrogate)
    return certified(surrogate), table
