"""How much wind to accept: the front of cost against risk (Ciornei, section 6.3.1)."""

import numpy as np
import pandas as pd

from symdispatch.base.arrays import Array
from symdispatch.base.errors import InputError, LoadError
from symdispatch.fleet import Fleet
from symdispatch.fleet.loads import nearest_loads
from symdispatch.fleet.values import whole_number
from symdispatch.runtime import Surrogate
from symdispatch.studies import common
from symdispatch.studies.common import MAX_POINTS, non_negative, result, with_outputs

# One less the security of equation 6.3, as the wind goes from safe (0) to unsafe (1).
RISKS = {
    "pessimistic": lambda x: x * (2 - x),
    "linear": lambda x: x,
    "optimistic": lambda x: x**2,
}
_SCAN = 20_001  # loads in each of the safe, risky and unsafe spans
_RISK_ROUNDING = 1e-12  # a row that misses an even step by rounding alone still stands for it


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
    """The amounts of accepted wind that no other beats in both cost and risk.

    The units serve the load less the accepted wind, so the surrogate gives the cost of every
    choice: a fine scan, and both sides of each breakpoint. Risk is one less the security of
    Ciornei's equation 6.3. It rises with the wind for every attitude, so the three fronts have the
    same rows.

    Parameters
    ----------
    fleet
        The units under their rules, or their surrogate, which saves building it.
    load, available
        The load, and the wind that is blowing, in the fleet's power unit.
    penalty
        Money for each unit of energy curtailed.
    safe, unsafe
        Fractions of the load. Risk is 0 while the wind is at most `safe`, and 1 from `unsafe` on.
    points
        The most rows.

    Returns
    -------
    DataFrame
        By rising risk: the accepted `wind` and the `curtailed` (power), the `cost` with the penalty
        and the `thermal_cost` without (money per hour), `risk_pessimistic`, `risk_linear`,
        `risk_optimistic`, and each `P_<name>`.

    Raises
    ------
    InputError
        If a figure is negative, or not `safe` < `unsafe` <= 1.
    LoadError
        If no amount of the wind leaves a load that the units can serve.
    """
    load, available = non_negative(load, "the load"), non_negative(available, "the available wind")
    penalty = non_negative(penalty, "penalty")
    points = whole_number(points, "points", 2, MAX_POINTS)
    if not non_negative(safe, "safe") < non_negative(unsafe, "unsafe") <= 1:
        raise InputError("safe and unsafe are fractions of the load, and safe must be the smaller")
    units = common.fleet_of(fleet)
    units.require_one_bus("the wind study, whose wind has no bus,")
    if not any(a <= load and load - available <= b for a, b in units.feasible_loads):
        low, high = units.load_range
        raise LoadError(
            f"no net load from {load - available:.12g} to {load:.12g} can be served; "
            f"the feasible range is {low:.12g} to {high:.12g}"
        )
    surrogate = common.surrogate_of(fleet)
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
    rows = front[np.unique(np.searchsorted(exposure[front], wanted - _RISK_ROUNDING))]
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
