"""The arguments and the result that the studies have in common."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from symdispatch.base.arrays import Array
from symdispatch.base.errors import InputError, LoadError
from symdispatch.base.feedback import inform
from symdispatch.control.controller import Controller
from symdispatch.fleet import Fleet, check_loads, values
from symdispatch.fleet.left_out import note_left_out
from symdispatch.fleet.loads import as_loads
from symdispatch.readers import step_seconds
from symdispatch.readers.profiles.timeline import sorted_by_time
from symdispatch.runtime import Surrogate
from symdispatch.stages import build

MAX_POINTS = 10_000


def result(study: str, fleet: Fleet, table: pd.DataFrame, **attrs: Any) -> pd.DataFrame:
    """Label a study's table with what its plot and its summary need.

    Parameters
    ----------
    study
        The name by which `plot` picks a figure.
    fleet
        It gives its name, power unit and currency.
    table
        Changed in place.
    **attrs
        Further facts.

    Returns
    -------
    DataFrame
        The table, with all of these in its `attrs`.
    """
    note_left_out(fleet)
    table.attrs = {"study": study, "fleet": fleet.name, **attrs}
    table.attrs |= {"power_unit": fleet.power_unit, "currency": fleet.currency}
    return table


def with_outputs(table: pd.DataFrame, fleet: Fleet, outputs: Array) -> pd.DataFrame:
    """The table with a column `P_<name>` per unit; `outputs` is (rows, units), in power."""
    names = [f"P_{name}" for name in fleet.unit_names]
    return pd.concat([table, pd.DataFrame(outputs, table.index, names)], axis=1)


def fleet_of(source: Fleet | Surrogate) -> Fleet:
    """The fleet itself, or the one that a surrogate was built for."""
    return source.fleet if isinstance(source, Surrogate) else source


def surrogate_of(source: Fleet | Surrogate) -> Surrogate:
    """The surrogate itself, or one built for the fleet with the default options."""
    if isinstance(source, Surrogate):
        return source
    inform("Building the surrogate")
    return build(source)


def one_load(fleet: Fleet, load: float) -> float:
    """The load as a float; raises `LoadError` unless it is one number that the fleet can serve."""
    served = check_loads(load, fleet.feasible_loads)
    if served.ndim:
        raise LoadError("this study takes one load, not a list")
    return float(served)


def non_negative(value: Any, key: str) -> float:
    """The value as a float; raises `InputError`, naming `key`, unless it is finite and >= 0."""
    if values.number(value, key) < 0:
        raise InputError(f"{key} must not be negative")
    return float(value)


def over_time(fleet: Fleet) -> tuple[Fleet, Array | None]:
    """The fleet for a whole profile, and where it starts.

    Ramp from initial narrows the limits for one hour, so over a profile it only sets the start.

    Parameters
    ----------
    fleet
        The units, under their rules.

    Returns
    -------
    fleet : Fleet
        Without the rule ramp from initial.
    initial : Array or None
        Each unit's p_initial, if the fleet had that rule.

    Raises
    ------
    InputError
        If it had the rule, and a unit has no p_initial.
    """
    if not fleet.rules.ramp_from_initial:
        return fleet, None
    for unit in fleet.units:
        if unit.p_initial is None:
            raise InputError(f"unit {unit.name!r} has no p_initial for the profile to start from")
    whole = replace(fleet, rules=replace(fleet.rules, ramp_from_initial=False))
    return whole, np.array([unit.p_initial for unit in fleet.units])


def profile_steps(fleet: Fleet, profile: Any, seconds: float | None) -> tuple[Array, Array, Any]:
    """Check a profile, and take it apart.

    Parameters
    ----------
    fleet
        The units, under their rules.
    profile
        A Series, or a sequence, of loads in the fleet's power unit.
    seconds
        The length of a step, for a profile without timestamps. By default, an hour.

    Returns
    -------
    loads, hours : Array
        Each step's load, and its hours since the last.
    index : Index
        For the result: `time`, or `step` from 1.

    Raises
    ------
    InputError
        If there are no loads, one is infeasible, or `seconds` is not positive.
    """
    if not isinstance(profile, pd.Series):
        profile = pd.Series(as_loads(profile).reshape(-1))
    profile = sorted_by_time(profile)
    if profile.empty:
        raise InputError("the profile has no loads")
    if seconds is not None and non_negative(seconds, "seconds") == 0:
        raise InputError("seconds must be positive")
    loads = check_loads(profile.to_numpy(), fleet.feasible_loads)
    timed = isinstance(profile.index, pd.DatetimeIndex)
    index = profile.index.rename("time") if timed else pd.RangeIndex(1, len(loads) + 1, name="step")
    return loads, step_seconds(profile, seconds) / 3600, index


def ramps_per_hour(fleet: Fleet) -> Array:
    """The rows up and down, (2, units), in power per hour; infinite where a unit has no limit."""
    rates = np.array([(unit.ramp_up, unit.ramp_down) for unit in fleet.units], dtype=float)
    return np.where(np.isnan(rates), np.inf, rates).T


def step_by_step(source: Fleet | Surrogate, loads: Array, hours: Array) -> tuple[Array, Array]:
    """A profile as the `Controller` serves it, knowing only the present load and crossing no zone.

    Parameters
    ----------
    source
        A fleet, or its surrogate.
    loads, hours
        Each step's load in the fleet's power unit, and its hours since the last.

    Returns
    -------
    outputs : Array
        Power, (steps, units).
    shortfall : Array
        The load less what was served, per step; negative for a surplus.
    """
    fleet, initial = over_time(fleet_of(source))
    surrogate = surrogate_of(source if initial is None else fleet)
    controller = Controller(surrogate, initial, cross_zones=False)
    steps = list(map(controller.step, loads.tolist(), (3600 * hours).tolist()))
    return np.array([step.outputs for step in steps]), np.array([step.shortfall for step in steps])
