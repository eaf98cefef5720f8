"""Output and cost by fuel (Papazis and Bakos, table II)."""

import pandas as pd

from symdispatch.base.errors import InputError
from symdispatch.fleet import Fleet
from symdispatch.solvers import solve
from symdispatch.studies.common import result


def fuels(fleet: Fleet, load: float, *, solver: str | None = None) -> pd.DataFrame:
    """Output and cost by fuel, at the cheapest dispatch of one load.

    The running units are summed by fuel, as in table II of Papazis and Bakos. A unit with several
    fuels counts under the one that it burns at this load.

    Parameters
    ----------
    fleet
        The units under their rules; at least one names its `fuel`.
    load
        In the fleet's power unit.
    solver
        A solver's name. By default, one that fits the fleet.

    Returns
    -------
    DataFrame
        A row per fuel, and a last row "(all)": the running `units`, their `output` (power), `cost`
        (money per hour), `cost_per_energy` and `cost_per_unit` (money per hour).

    Raises
    ------
    InputError
        If no unit names a fuel.
    LoadError
        If no dispatch serves the load.
    SolverError
        If the solver cannot take the fleet.
    """
    pieces = [piece for curve in fleet.curves for piece in curve]
    if not any(piece.fuel for piece in pieces):
        raise InputError(f"no unit of {fleet.name} names its fuel; give each unit a `fuel`")
    outputs = solve(fleet, load, solver).outputs
    burnt = [pieces[active].fuel or "(unnamed)" for active in fleet.active_pieces(outputs)]
    units = pd.DataFrame(
        {"fuel": burnt, "units": 1, "output": outputs, "cost": fleet.unit_costs(outputs)}
    )[fleet.running(outputs)]
    groups = (units, units.assign(fuel="(all)"))
    table = pd.concat([group.groupby("fuel", sort=False).sum() for group in groups])
    table["cost_per_energy"] = table["cost"] / table["output"].where(table["output"] > 0)
    table["cost_per_unit"] = table["cost"] / table["units"]
    return result("fuels", fleet, table)
