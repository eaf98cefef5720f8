"""The ramp reserve that a forecast error requires (Ciornei, section 6.3.2, equation 6.8)."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from symdispatch.arrays import Array
from symdispatch.errors import InputError
from symdispatch.feedback import note
from symdispatch.fleet import Fleet
from symdispatch.runtime import Surrogate
from symdispatch.studies.common import (
    amount,
    fleet_of,
    over_time,
    profile_steps,
    ramps_per_hour,
    result,
)
from symdispatch.studies.stepping import step_by_step

HOURS_PER_YEAR = 8760


def reserve(
    fleet: Fleet | Surrogate,
    profile: Any,
    *,
    error: float = 0.0,
    relative_error: float = 0.0,
    probability: float | None = None,
    incidents: float | None = None,
    seconds: float | None = None,
) -> pd.DataFrame:
    """For each step of a forecast of the net load: the reserve it needs and has, up and down.

    The forecast's error is normal. Its standard deviation joins `error`, in power, with
    `relative_error` of the load. Each direction may fall short with `probability` a step, or
    `incidents` times a year. Reserves count from the `Controller`'s dispatch of the step before;
    the first step counts from its own, or under ramp from initial, from p_initial.
    """
    units, initial = over_time(fleet_of(fleet))
    loads, hours, index = profile_steps(units, profile, seconds)
    sigma = np.hypot(amount(error, "error"), amount(relative_error, "relative_error") * loads)
    if not (error or relative_error):
        raise InputError("give the forecast's error, or its relative error")
    margin = -ndtri(_tolerated(probability, incidents, hours)) * sigma
    ramps = ramps_per_hour(units)
    if np.isinf(ramps).all():
        note("no unit has a ramp limit, so the reserve is all the room within the limits")

    outputs, shortfall = step_by_step(fleet, loads, hours)
    if shortfall.any():
        note(
            f"the controller misses the forecast itself at {np.count_nonzero(shortfall):,} of "
            f"{len(loads):,} steps, and the next step's requirement includes what it missed"
        )
    before = np.vstack([outputs[0] if initial is None else initial, outputs[:-1]])
    served = units.served(before)
    lowest, highest = _reach(units, before, *(hours[:, None] * ramps[:, None]))
    table = pd.DataFrame({"load": loads}, index)
    enough = np.ones(len(loads), dtype=bool)
    for side, sign, limit in (("up", 1, highest), ("down", -1, lowest)):
        change, available = sign * (loads - served), sign * (units.served(limit) - served) + 0.0
        table[f"{side}_required"] = np.maximum(change + margin, 0)
        table[f"{side}_available"] = available
        table[f"{side}_risk"] = ndtr((change - available) / np.maximum(sigma, 1e-100))
        enough &= change + margin <= available
    table["enough"] = enough
    summary = {
        "steps": len(table),
        "steps_lacking_reserve": int((~enough).sum()),
        "expected_incidents": float(table[["up_risk", "down_risk"]].to_numpy().sum()),
    }
    return result("reserve", units, table, summary=summary)


def _tolerated(probability: float | None, incidents: float | None, hours: Array) -> Array:
    """The probability of a shortfall that each step may have."""
    if (probability is None) == (incidents is None):
        raise InputError("give either a probability or a yearly count of incidents")
    if probability is None:
        chances = amount(incidents, "incidents") * hours / HOURS_PER_YEAR
    else:
        chances = np.full(len(hours), amount(probability, "probability"))
    for chance in chances[(chances <= 0) | (chances > 0.5)]:
        raise InputError(
            f"the probability of a shortfall comes to {chance:g} a step; "
            "it must be above 0 and at most 0.5"
        )
    return chances


def _reach(fleet: Fleet, outputs: Array, up: Array, down: Array) -> tuple[Array, Array]:
    """The lowest and highest outputs within a ramp of these, and outside the zones."""
    lowest, highest = outputs.copy(), outputs.copy()
    floor, ceiling = outputs - down, outputs + up
    for unit, bands in enumerate(fleet.bands):
        for low, high in bands:
            start, end = np.maximum(floor[:, unit], low), np.minimum(ceiling[:, unit], high)
            np.minimum(lowest[:, unit], start, out=lowest[:, unit], where=start <= end)
            np.maximum(highest[:, unit], end, out=highest[:, unit], where=start <= end)
    return lowest, highest
