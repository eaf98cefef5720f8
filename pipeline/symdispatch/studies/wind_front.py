"""How much wind to accept: the front of cost against risk (Ciornei, section 6.3.1).

The units serve the load less the accepted wind, so the surrogate gives the cost of every choice.
"""

import numpy as np
import pandas as pd

from symdispatch.arrays import Array
from symdispatch.errors import InputError, LoadError
from symdispatch.fleet import Fleet
from symdispatch.fleet.loads import nearest_loads
from symdispatch.fleet.values import whole_number
from symdispatch.runtime import Surrogate
from symdispatch.studies.common import (
    MAX_POINTS,
    amount,
    fleet_of,
    result,
    surrogate_of,
    with_outputs,
)

# One less the security of equation 6.3, as the wind goes from safe (0) to unsafe (1).
RISKS = {
    "pessimistic": lambda x: x * (2 - x),
    "linear": lambda x: x,
    "optimistic": lambda x: x**2,
}
_SCAN = 20_001


def wind(
    fleet: Fleet | Surrogate,
    load: float,
    available: float,
    *,
    penalty: float = 0.0,
    safe: float = 0.1,
    unsafe: float = 0.2,
    points: int = 21,
) -> pd.DataFrame:
    """Up to `points` amounts of wind that no other beats in both cost and risk, by rising risk.

    Risk is 0 while the wind is at most `safe` of the load, and 1 from `unsafe` on. The `cost` per
    hour includes the `penalty` for each unit of energy curtailed. Every attitude's risk rises with
    the wind, so the three fronts have the same rows, and a `risk_` column each.
    """
    load, available = amount(load, "the load"), amount(available, "the available wind")
    penalty, points = amount(penalty, "penalty"), whole_number(points, "points", 2, MAX_POINTS)
    if not amount(safe, "safe") < amount(unsafe, "unsafe") <= 1:
        raise InputError("safe and unsafe are fractions of the load, and safe must be the smaller")
    units = fleet_of(fleet)
    if not any(a <= load and load - available <= b for a, b in units.feasible_loads):
        low, high = units.load_range
        raise LoadError(
            f"no net load from {load - available:.12g} to {load:.12g} can be served; "
            f"the feasible range is {low:.12g} to {high:.12g}"
        )
    surrogate = surrogate_of(fleet)
    marks = np.clip([0, safe * load, unsafe * load, available], 0, available)
    net = _net_loads(surrogate, load - marks)
    accepted = (load - net).clip(0, available)
    thermal = surrogate.cost(net)
    cost = thermal + penalty * (available - accepted)
    exposure = np.interp(net, [load - unsafe * load, load - safe * load], [1.0, 0.0])

    order = np.lexsort((cost, exposure))
    best_so_far = np.minimum.accumulate(np.append(np.inf, cost[order]))[:-1]
    front = order[cost[order] < best_so_far]
    # The rows are spread evenly in risk, with both ends.
    wanted = np.linspace(exposure[front[0]], exposure[front[-1]], points)
    rows = front[np.unique(np.searchsorted(exposure[front], wanted - 1e-12))]
    table = pd.DataFrame(
        {
            "wind": accepted[rows],
            "curtailed": available - accepted[rows],
            "cost": cost[rows],
            "thermal_cost": thermal[rows],
            **{f"risk_{name}": risk(exposure[rows]) for name, risk in RISKS.items()},
        }
    )
    return result("wind", units, with_outputs(table, units, surrogate(net[rows])))


def _net_loads(surrogate: Surrogate, marks: Array) -> Array:
    """A fine scan between the falling marks, with the loads at which the cost may dip or jump."""
    edges = np.append(surrogate.breakpoints, surrogate.feasible_loads)
    scans = np.linspace(marks[:-1], marks[1:], _SCAN).ravel()
    loads = np.concatenate(
        [scans, edges, np.nextafter(edges, -np.inf), np.nextafter(edges, np.inf)]
    )
    loads = np.unique(nearest_loads(loads, surrogate.feasible_loads))
    return loads[(marks[-1] <= loads) & (loads <= marks[0])]
