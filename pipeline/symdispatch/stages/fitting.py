"""The steps that the stages are made of: one sweep, and one fit of its table."""

from symdispatch.base.feedback import inform, note
from symdispatch.base.words import argument
from symdispatch.fleet.loads import nearest_loads
from symdispatch.regression.base import Engine
from symdispatch.runtime import Surrogate
from symdispatch.runtime.surrogate import default_tolerance
from symdispatch.solvers import Solver
from symdispatch.solvers.sampling import sampler_for
from symdispatch.stages.shortest import Fit
from symdispatch.stages.sweep_table import SweepTable

# Refining ends here even if the fit still misses; the certificate then says by how much.
_REFINEMENTS = 12
_MOST_NEW_LOADS = 20_000


def swept_table(solver: Solver, step: float | None) -> SweepTable:
    """The solver's own loads, or even steps of this much power."""
    if step is None:
        loads, outputs = solver.sweep()
    else:
        loads = sampler_for(solver.fleet).even_loads(step)
        outputs = solver.dispatch_showing_progress(loads, "Sweeping")
    inform(f"Swept {len(loads):,} loads with {solver.name}")
    return SweepTable.solved(solver.fleet, loads, outputs)


def sample_table(solver: Solver) -> SweepTable:
    """A few loads to look at, for equations that need no table."""
    loads = sampler_for(solver.fleet).sparse_loads()
    outputs = solver.dispatch_showing_progress(loads, "Sweeping")
    inform(
        f"Swept a sample of {len(loads)} loads with {solver.name}. A whole table would be too "
        "large, so the equations come from the exact solver"
    )
    return SweepTable.solved(solver.fleet, loads, outputs)


def refined_fit(
    regressor: Engine,
    engine: str,
    table: SweepTable,
    solver: Solver,
    step: float | None,
    max_gap: float | None,
) -> Fit:
    """Fit a table of our own, and for a piecewise engine add rows wherever the fit misses."""
    sampler = sampler_for(table.fleet)
    if regressor.piecewise:
        if (error := sampler.table_error(table.loads, table.outputs)) is not None:
            regressor.noise = error
        elif solver.finds_jumps and step is None:
            regressor.noise = 0.0
    surrogate = fitted(regressor, engine, table, max_gap)
    for _ in range(_REFINEMENTS if regressor.piecewise else 0):
        missed = sampler.missed_loads(surrogate, table.loads)
        if not 0 < len(missed) <= _MOST_NEW_LOADS:
            break
        inform(f"Sweeping {len(missed):,} more loads, where the fit misses")
        table = table.with_rows(missed, solver.dispatch_showing_progress(missed, "Sweeping"))
        surrogate = fitted(regressor, engine, table, max_gap)
    return Fit(surrogate, table, regressor)


def fitted(regressor: Engine, engine: str, table: SweepTable, max_gap: float | None) -> Surrogate:
    """The engine's equations for a table, without a certificate."""
    feasible = table.covered_loads()
    loads = nearest_loads(table.loads, feasible)
    regressor.fit_rows(loads, table.outputs, table.marginal_cost)
    model, tolerance, front = regressor.model_, regressor.tolerance_, regressor.front_
    prices = sampler_for(table.fleet).shadow_prices()
    return Surrogate(table.fleet, model, feasible, engine, tolerance, None, front, max_gap, prices)


def note_noise(regressor: Engine, surrogate: Surrogate) -> None:
    """Say so if a rough table has raised the tolerance."""
    noise, fleet = getattr(regressor, "noise_", 0), surrogate.fleet
    if noise and regressor.tolerance is None and surrogate.tolerance > default_tolerance(fleet):
        note(
            f"the table is good to about {noise:.2g} {fleet.power_unit}, so the tolerance is "
            f"{surrogate.tolerance:g}; {argument('tolerance')} sets another"
        )
