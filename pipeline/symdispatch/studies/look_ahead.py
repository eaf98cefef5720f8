"""The look-ahead optimum of a profile, and what the step-by-step `Controller` loses against it."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from symdispatch.base.arrays import Array
from symdispatch.base.errors import InputError, LoadError, SolverError
from symdispatch.base.feedback import note
from symdispatch.fleet import Fleet, values
from symdispatch.fleet.edits import unit_positions
from symdispatch.readers import held_seconds
from symdispatch.readers.profiles.timeline import sorted_by_time
from symdispatch.runtime import Surrogate
from symdispatch.solvers import make_solver
from symdispatch.solvers.base import needs_convex_costs, needs_no_losses
from symdispatch.studies import common
from symdispatch.studies.common import result, with_outputs
from symdispatch.studies.horizon import Horizon, Limit

_COST_ROUNDING = 1e-10  # of the total cost: a smaller loss is the LP's rounding, and is given as 0


def schedule(
    fleet: Fleet | Surrogate,
    profile: Any,
    *,
    energy_limits: Mapping[str, float] | None = None,
    fuel_limits: Mapping[str, float] | None = None,
    seconds: float | None = None,
) -> pd.DataFrame:
    """The cheapest schedule of a whole profile within the ramps, beside the controller's.

    This is dynamic economic dispatch: one LP holds every step and the ramps between steps (see
    `horizon.Horizon`). The first step is free, or under ramp from initial, within a ramp of
    p_initial. The `Controller` serves the same loads knowing only the present one.

    Parameters
    ----------
    fleet
        Convex units without losses, or their surrogate, which saves building it.
    profile
        A Series, or a sequence, of loads in the fleet's power unit.
    energy_limits
        By a unit's name, the most it may give over the profile, in power times hours.
    fuel_limits
        By a unit's name, the most it may burn over the profile: in the units of its `heat` curve,
        or in money if it has none.
    seconds
        The length of a step, for a profile without timestamps. By default, an hour.

    Returns
    -------
    DataFrame
        A row per step: `load`, `cost` and `controller_cost` (money per hour),
        `controller_shortfall` (power) and each `P_<name>`. The totals are in `attrs["summary"]`.
        There, `controller_loss` is against the optimum, free of energy and fuel limits, of the
        loads that the controller did serve.

    Raises
    ------
    InputError
        If a limit names no unit or cannot be kept, or the profile is empty or too long.
    LoadError
        With the first step that no schedule reaches.
    SolverError
        If the costs are not convex, or the fleet has losses.
    """
    units, initial = common.over_time(common.fleet_of(fleet))
    units.require_one_bus("the schedule's LP")
    if reason := needs_convex_costs(units) or needs_no_losses(units):
        raise SolverError(
            f"the schedule's LP cannot take {units.name}: {reason}. "
            "`dispatch --ramps` follows a profile step by step with any fleet"
        )
    profile = sorted_by_time(profile)
    loads, hours, index = common.profile_steps(units, profile, seconds)
    held = held_seconds(profile, seconds) / 3600 if isinstance(profile, pd.Series) else hours
    limits = (
        *(_energy_limit(units, *limit) for limit in (energy_limits or {}).items()),
        *(_fuel_limit(units, *limit) for limit in (fuel_limits or {}).items()),
    )
    horizon = Horizon(units, loads, hours, held, initial, limits)
    outputs = horizon.optimum()
    if outputs is None:
        raise _why_infeasible(horizon, index)

    followed, shortfall = common.step_by_step(fleet, loads, hours)
    cost, stepwise = units.cost(outputs), units.cost(followed)
    # A controller that falls short burns less, so it is held against the loads that it did serve.
    baseline: Array | None = outputs
    if limits or shortfall.any():
        baseline = replace(horizon, loads=loads - shortfall, limits=()).optimum()
    loss = np.nan if baseline is None else float((stepwise - units.cost(baseline)) @ held)
    unconstrained = units.cost(make_solver(units, "exact").dispatch(loads))
    summary = {
        "cost": float(cost @ held),
        "cost_without_ramps_or_limits": float(unconstrained @ held),
        "controller_cost": float(stepwise @ held),
        "controller_loss": 0.0 if abs(loss) <= _COST_ROUNDING * (abs(cost) @ held) else loss,
        "controller_energy_short": float(shortfall.clip(min=0) @ held),
        "controller_energy_surplus": float((-shortfall).clip(min=0) @ held),
    }
    if shortfall.any():
        note(
            "the controller misses some loads, so its loss is against the optimum of what it served"
        )
    if any(use(followed[:, unit]) @ held > most for unit, use, most in limits):
        note("the controller knows no limits over the horizon, and its cost here breaks them")
    table = pd.DataFrame({"load": loads, "cost": cost, "controller_cost": stepwise}, index)
    table["controller_shortfall"] = shortfall
    return result("schedule", units, with_outputs(table, units, outputs), summary=summary)


def _energy_limit(fleet: Fleet, name: str, most: float) -> Limit:
    (unit,) = unit_positions(fleet, [name])
    return Limit(unit, np.asarray, values.number(most, f"the limit of {name!r}"))


def _fuel_limit(fleet: Fleet, name: str, most: float) -> Limit:
    limit = _energy_limit(fleet, name, most)
    unit = fleet.units[limit.unit]
    if not unit.has_fuel_curve:
        note(f"unit {name!r} has no heat curve, so its fuel limit is in {fleet.currency}")
    # At a price of one, and alone, the unit's cost is its fuel.
    fuel_only: dict[str, Any] = {"fuel_price": 1.0, "vom": None, "no_load_cost": None}
    burner = Fleet((replace(unit, **fuel_only) if unit.has_fuel_curve else unit,))
    if burner.nonconvexity:
        raise InputError(f"a fuel limit needs a convex fuel curve, and {burner.nonconvexity}")
    return limit._replace(use=lambda outputs: burner.cost(outputs[:, None]))


def _why_infeasible(horizon: Horizon, index: Any) -> InputError:
    def fails_by(step: int) -> bool:
        loads, hours, held = (
            part[: step + 1] for part in (horizon.loads, horizon.hours, horizon.held)
        )
        return Horizon(horizon.fleet, loads, hours, held, horizon.initial).optimum(rounds=1) is None

    step = bisect_left(range(len(index)), True, key=fails_by)
    if step == len(index):
        return InputError("no schedule serves the profile within these limits; raise a limit")
    return LoadError(
        f"no schedule within the ramps serves the profile as far as {index.name} {index[step]}, "
        f"where the load is {horizon.loads[step]:.12g}"
    )
