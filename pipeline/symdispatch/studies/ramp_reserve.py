"""The ramp reserve that a forecast error requires (Ciornei, section 6.3.2, equation 6.8)."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from symdispatch.base.arrays import Array
from symdispatch.base.errors import InputError
from symdispatch.base.feedback import note
from symdispatch.fleet import Fleet
from symdispatch.runtime import Surrogate
from symdispatch.studies import common
from symdispatch.studies.common import non_negative

HOURS_PER_YEAR = 8760
_LEAST_SIGMA = 1e-100  # a relative error of no load is 0, and its risk is then 0 or 1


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
    """The ramp reserve that each step of a forecast needs and has, up and down.

    The forecast's error is taken as normal, with standard deviation σ. A step that can move by the
    forecast change plus z·σ, with z the normal quantile of 1 − ε, then falls short with probability
    ε at most (Ciornei, section 6.3.2, equation 6.8). Reserves count from the `Controller`'s
    dispatch of the step before. The first step counts from its own, or under ramp from initial,
    from p_initial.

    Parameters
    ----------
    fleet
        The units under their rules, or their surrogate, which saves building it.
    profile
        The forecast of the net load. A Series, or a sequence, of loads in the fleet's power unit.
    error
        A standard deviation, in the fleet's power unit.
    relative_error
        That of a further, independent error, as a fraction of the load.
    probability
        ε, per step and direction: above 0 and at most 0.5.
    incidents
        In place of `probability`, the shortfalls a year in each direction.
    seconds
        The length of a step, for a profile without timestamps. By default, an hour.

    Returns
    -------
    DataFrame
        A row per step: `load`; `up_required` and `up_available` (power), and `up_risk` (a
        probability); the same for `down`; and whether both are `enough`. The totals are in
        `attrs["summary"]`.

    Raises
    ------
    InputError
        If no error is given, or not exactly one of `probability` and `incidents`.
    LoadError
        If no dispatch serves one of the loads.
    """
    units, initial = common.over_time(common.fleet_of(fleet))
    units.require_one_bus("the reserve study")
    loads, hours, index = common.profile_steps(units, profile, seconds)
    proportional = non_negative(relative_error, "relative_error") * loads
    sigma = np.hypot(non_negative(error, "error"), proportional)
    if not (error or relative_error):
        raise InputError("give the forecast's error, or its relative error")
    margin = -ndtri(_shortfall_probability(probability, incidents, hours)) * sigma
    ramps = common.ramps_per_hour(units)
    if np.isinf(ramps).all():
        note("no unit has a ramp limit, so the reserve is all the room within the limits")

    outputs, shortfall = common.step_by_step(fleet, loads, hours)
    if shortfall.any():
        note(
            f"the controller misses the forecast itself at {np.count_nonzero(shortfall):,} of "
            f"{len(loads):,} steps, and the next step's requirement includes what it missed"
        )
    before = np.vstack([outputs[0] if initial is None else initial, outputs[:-1]])
    served = units.served(before)
    lowest, highest = _ramp_window(units, before, *(hours[:, None] * ramps[:, None]))
    table = pd.DataFrame({"load": loads}, index)
    enough = np.ones(len(loads), dtype=bool)
    for side, sign, limit in (("up", 1, highest), ("down", -1, lowest)):
        change, available = sign * (loads - served), sign * (units.served(limit) - served) + 0.0
        table[f"{side}_required"] = np.maximum(change + margin, 0)
        table[f"{side}_available"] = available
        table[f"{side}_risk"] = ndtr((change - available) / np.maximum(sigma, _LEAST_SIGMA))
        enough &= change + margin <= available
    table["enough"] = enough
    summary = {
        "steps": len(table),
        "steps_lacking_reserve": int((~enough).sum()),
        "expected_incidents": float(table[["up_risk", "down_risk"]].to_numpy().sum()),
    }
    return common.result("reserve", units, table, summary=summary)


def _shortfall_probability(
    probability: float | None, incidents: float | None, hours: Array
) -> Array:
    """The probability of a shortfall that each step may have."""
    if (probability is None) == (incidents is None):
        raise InputError("give either a probability or a yearly count of incidents")
    if probability is None:
        chances = non_negative(incidents, "incidents") * hours / HOURS_PER_YEAR
    else:
        chances = np.full(len(hours), non_negative(probability, "probability"))
    for chance in chances[(chances <= 0) | (chances > 0.5)]:
        raise InputError(
            f"the probability of a shortfall comes to {chance:g} a step; "
            "it must be above 0 and at most 0.5"
        )
    return chances


def _ramp_window(fleet: Fleet, outputs: Array, up: Array, down: Array) -> tuple[Array, Array]:
    """The lowest and highest outputs within a ramp of these, and outside the zones."""
    lowest, highest = outputs.copy(), outputs.copy()
    floor, ceiling = outputs - down, outputs + up
    for unit, bands in enumerate(fleet.bands):
        for low, high in bands:
            start, end = np.maximum(floor[:, unit], low), np.minimum(ceiling[:, unit], high)
            np.minimum(lowest[:, unit], start, out=lowest[:, unit], where=start <= end)
            np.maximum(highest[:, unit], end, out=highest[:, unit], where=start <= end)
    return lowest, highest
