"""The arguments and the result that the studies have in common."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from symdispatch.arrays import Array
from symdispatch.errors import InputError, LoadError
from symdispatch.feedback import inform
from symdispatch.fleet import Fleet, check_loads, values
from symdispatch.fleet.loads import as_loads
from symdispatch.readers import step_seconds
from symdispatch.runtime import Surrogate
from symdispatch.stages import build

MAX_POINTS = 10_000


def result(study: str, fleet: Fleet, table: pd.DataFrame, **attrs: Any) -> pd.DataFrame:
    """The table, with what its plot and its summary need in `attrs`."""
    table.attrs = {"study": study, "fleet": fleet.name, **attrs}
    table.attrs |= {"power_unit": fleet.power_unit, "currency": fleet.currency}
    return table


def with_outputs(table: pd.DataFrame, fleet: Fleet, outputs: Array) -> pd.DataFrame:
    names = [f"P_{name}" for name in fleet.unit_names]
    return pd.concat([table, pd.DataFrame(outputs, table.index, names)], axis=1)


def fleet_of(source: Fleet | Surrogate) -> Fleet:
    return source.fleet if isinstance(source, Surrogate) else source


def surrogate_of(source: Fleet | Surrogate) -> Surrogate:
    if isinstance(source, Surrogate):
        return source
    inform("Building the surrogate")
    return build(source)


def one_load(fleet: Fleet, load: float) -> float:
    served = check_loads(load, fleet.feasible_loads)
    if served.ndim:
        raise LoadError("this study takes one load, not a list")
    return float(served)


def amount(value: Any, key: str) -> float:
    if values.number(value, key) < 0:
        raise InputError(f"{key} must not be negative")
    return float(value)


def over_time(fleet: Fleet) -> tuple[Fleet, Array | None]:
    """The fleet for a whole profile, and its outputs before the first step if these are to count.

    Ramp from initial narrows the limits for one hour, so over a profile it only sets the start.
    """
    if not fleet.rules.ramp_from_initial:
        return fleet, None
    for unit in fleet.units:
        if unit.p_initial is None:
            raise InputError(f"unit {unit.name!r} has no p_initial for the profile to start from")
    whole = replace(fleet, rules=replace(fleet.rules, ramp_from_initial=False))
    return whole, np.array([unit.p_initial for unit in fleet.units])


def profile_steps(fleet: Fleet, profile: Any, seconds: float | None) -> tuple[Array, Array, Any]:
    """The loads, each one's hours since the last, and an index for the result."""
    if not isinstance(profile, pd.Series):
        profile = pd.Series(as_loads(profile).reshape(-1))
    if profile.empty:
        raise InputError("the profile has no loads")
    if seconds is not None and amount(seconds, "seconds") == 0:
        raise InputError("seconds must be positive")
    loads = check_loads(profile.to_numpy(), fleet.feasible_loads)
    timed = isinstance(profile.index, pd.DatetimeIndex)
    index = profile.index.rename("time") if timed else pd.RangeIndex(1, len(loads) + 1, name="step")
    return loads, step_seconds(profile, seconds) / 3600, index


def ramps_per_hour(fleet: Fleet) -> Array:
    """The rows up and down; infinite where a unit has no limit."""
    rates = np.array([(unit.ramp_up, unit.ramp_down) for unit in fleet.units], dtype=float)
    return np.where(np.isnan(rates), np.inf, rates).T
