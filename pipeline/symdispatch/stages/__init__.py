"""The pipeline of Al-Subhi (2022), figure 3: sweep the loads, train the equations, certify them."""

from typing import TYPE_CHECKING, Any

from symdispatch.base.arrays import Array
from symdispatch.base.errors import InputError, SurrogateError
from symdispatch.base.feedback import note
from symdispatch.checks import certify, shortcomings
from symdispatch.fleet import Fleet
from symdispatch.fleet.left_out import note_left_out
from symdispatch.fleet.values import positive_or_none
from symdispatch.readers import FleetLike, as_fleet
from symdispatch.regression import engine_class, make_engine
from symdispatch.runtime import Surrogate
from symdispatch.solvers import Solver, default_solver, make_solver
from symdispatch.solvers.registry import options_of
from symdispatch.solvers.sampling import sampler_for
from symdispatch.stages.fitting import fitted, note_noise, refined_fit, sample_table, swept_table
from symdispatch.stages.shortest import Fit, fits_by_gap, shortest
from symdispatch.stages.sweep_table import SweepTable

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


def train(
    fleet: FleetLike,
    table: Any,
    engine: str = "segmented",
    *,
    against: str = "optimum",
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
    """Certified equations for a sweep table. An accuracy that is missed gets a note.

    Parameters
    ----------
    fleet
        A `Fleet`, a benchmark's name, a path or a DataFrame.
    table
        A DataFrame or a path, with a column of loads and one of outputs for each unit.
    against
        What the certificate measures accuracy from: the fleet's "optimum", or the "table", for one
        that was swept under constraints which the fleet does not state.
    engine, tolerance, max_gap, max_size, budget, jobs, seed
        As for `build`.
    ramp_from_initial, allow_off, reserve, emission_price
        The rules that the table was swept under. A DataFrame from `sweep` knows them by itself.
    **options
        Further options of the engine, such as `formulas` or `noise`.

    Returns
    -------
    Surrogate
        The equations, for the loads that the table spans, with their certificate.

    Raises
    ------
    InputError
        If the table is not of this fleet under these rules, or an option cannot be used.
    SurrogateError
        If no equations that keep every limit and balance fit the table.
    SolverError
        If the engine is not installed or cannot take the fleet.
    """
    fleet = as_fleet(fleet).operated(**getattr(table, "attrs", {}).get("rules", {}))
    fleet = fleet.operated(ramp_from_initial, allow_off, reserve, emission_price)
    note_left_out(fleet)
    _check_accuracy(tolerance, max_gap)
    if against not in ("optimum", "table"):
        raise InputError(f"--against is optimum or table, not {against!r}")
    options |= {"max_size": max_size, "budget": budget, "jobs": jobs, "seed": seed}
    regressor = make_engine(engine, fleet, tolerance=tolerance, **options)
    table = SweepTable.read(fleet, table)
    rows = (table.loads, table.outputs) if against == "table" else None
    if regressor.piecewise and (tolerance or max_gap):
        exact = make_engine(engine, fleet, **options)
        fit = Fit(fitted(exact, engine, table, max_gap), table, exact)
        if found := shortest([fit], tolerance, rows):
            return found.surrogate
    surrogate = fitted(regressor, engine, table, max_gap)
    note_noise(regressor, surrogate)
    surrogate = certified(surrogate, rows)
    if against != "table" and shortcomings(surrogate):
        note("if the table keeps constraints that the fleet does not state, add --against table")
    return surrogate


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
    _check_accuracy(tolerance, max_gap)
    own = {
        key: options.pop(key) for key in options_of(solver or default_solver(fleet)) & {*options}
    }

    def solver_at(gap: float | None) -> Solver:
        shared = {"max_gap": gap, "seed": seed}
        return make_solver(fleet, solver, where_known=shared, segments=segments, **own)

    def fit(method: Solver, tolerance: float | None = None) -> Fit:
        regressor = make_engine(engine, fleet, seed, tolerance=tolerance, **options)
        return refined_fit(regressor, engine, swept_table(method, step), method, step, max_gap)

    method, piecewise = solver_at(max_gap), engine_class(engine).piecewise
    if piecewise and step is None and (model := sampler_for(fleet).closed_form()):
        table = sample_table(method)
        surrogate = Surrogate(fleet, model, engine="exact", tolerance=tolerance, max_gap=max_gap)
        return certified(surrogate), table
    if piecewise and (tolerance or max_gap):
        takes_gap = "max_gap" in options_of(method.name)
        fits = fits_by_gap(solver_at, fit, max_gap) if max_gap and takes_gap else [fit(method)]
        if found := shortest(fits, tolerance):
            return found.surrogate, found.table
    surrogate, table, regressor = fit(method, tolerance)
    note_noise(regressor, surrogate)
    return certified(surrogate), table


def certified(surrogate: Surrogate, table: tuple[Array, Array] | None = None) -> Surrogate:
    """Certify equations, refuse them if they are unsafe, and note an accuracy that they miss.

    Parameters
    ----------
    surrogate
        Equations with or without a certificate, such as those from `front.pick`.
    table
        As for `certify`.

    Returns
    -------
    Surrogate
        A copy with a new certificate.

    Raises
    ------
    SurrogateError
        If the equations could break a limit or miss the load.
    """
    surrogate = certify(surrogate, table)
    if broken := surrogate.certificate and surrogate.certificate.faults(surrogate.fleet):
        advice = "Sweep more finely, or without --step so that jumps are located exactly"
        if surrogate.fleet.network:
            advice = "On a network, each row must keep the ratings and balance to its last digits"
        raise SurrogateError(f"no safe equations fit the table: {'; '.join(broken)}. {advice}")
    for shortcoming in shortcomings(surrogate):
        note(f"the accuracy asked for is not met: {shortcoming}")
    return surrogate


def _check_accuracy(tolerance: float | None, max_gap: float | None) -> None:
    positive_or_none(tolerance, "tolerance")
    positive_or_none(max_gap, "max_gap")
