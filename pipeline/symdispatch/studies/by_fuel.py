"""Output and cost by fuel (Papazis and Bakos, table II)."""

import pandas as pd

from symdispatch.errors import InputError
from symdispatch.fleet import Fleet
from symdispatch.solvers import solve
from symdispatch.studies.common import result


def fuels(fleet: Fleet, load: float, *, solver: str | None = None) -> pd.DataFrame:
    """A row per fuel at the cheapest dispatch, and a last row for all of them.

    The columns are the running `units`, their `output` and `cost` per hour, `cost_per_energy` and
    `cost_per_unit`. A unit with several fuels counts under the one it burns at this load.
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
