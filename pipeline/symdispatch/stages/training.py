"""The second stage: equations for a table that was swept here or elsewhere."""

from typing import Any

from symdispatch.base.errors import InputError
from symdispatch.base.feedback import note
from symdispatch.base.words import argument
from symdispatch.checks import shortcomings
from symdispatch.fleet.left_out import note_left_out
from symdispatch.readers import FleetLike, as_fleet
from symdispatch.runtime import Surrogate
from symdispatch.stages.certifying import certified
from symdispatch.stages.fitting import fitted, note_noise
from symdispatch.stages.options import Aim, FitOptions
from symdispatch.stages.shortest import Fit, shortest
from symdispatch.stages.sweep_table import SweepTable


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
    aim = Aim(tolerance, max_gap)
    if against not in ("optimum", "table"):
        raise InputError(f"{argument('against')} is optimum or table, not {against!r}")
    options |= {"max_size": max_size, "budget": budget, "jobs": jobs}
    fitting = FitOptions(engine, seed, options)
    regressor = fitting.make_engine(fleet, tolerance)
    table = SweepTable.read(fleet, table)
    rows = (table.loads, table.outputs) if against == "table" else None
    if regressor.piecewise and aim.given:
        exact = fitting.make_engine(fleet)
        fit = Fit(fitted(exact, engine, table, max_gap), table, exact)
        if found := shortest([fit], tolerance, rows):
            return found.surrogate
    surrogate = fitted(regressor, engine, table, max_gap)
    note_noise(regressor, surrogate)
    surrogate = certified(surrogate, rows)
    if against != "table" and shortcomings(surrogate):
        note(
            "if the table keeps constraints that the fleet does not state, "
            f"add {argument('against', 'table')}"
        )
    return surrogate
