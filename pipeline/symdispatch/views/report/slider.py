"""What `slider.js` needs to work out a dispatch, its cost and its price at any load."""

from typing import Any

import numpy as np

from symdispatch.runtime import Surrogate
from symdispatch.runtime.storage import encode_model
from symdispatch.views.report.network import NetworkCurves
from symdispatch.views.report.sharing import fuels


def slider_data(surrogate: Surrogate) -> dict[str, Any]:
    """The equations and the curves themselves: nothing is sampled, so no jump is smoothed."""
    fleet = surrogate.fleet
    return {
        **encode_model(surrogate.model),
        "names": fleet.unit_names,
        "low": fleet.p_min.tolist(),
        "high": fleet.p_max.tolist(),
        "feasible": surrogate.feasible_loads,
        "unit": fleet.power_unit,
        "money": fleet.currency,
        "losses": fleet.losses
        and {
            "quadratic": fleet.losses.quadratic.tolist(),
            "linear": fleet.losses.gradient(np.zeros(len(fleet.units))).tolist(),
        },
        "capacity": fleet.capacity,
        "rounding": fleet.rounding,
        "curves": [
            [[int(p.running), *np.trim_zeros(list(map(float, p[:11])), "b")] for p in curve]
            for curve in fleet.curves
        ],
        "fuels": [fuel._asdict() for fuel in fuels(fleet)],
        "heat": [unit.heat_points or unit.heat for unit in fleet.units],
        "network": surrogate.shadow_prices and NetworkCurves(surrogate).slider(),
    }
