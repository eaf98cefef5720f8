"""What the checks allow, in one place."""

from decimal import ROUND_CEILING, Context

import numpy as np

from symdispatch.arrays import Array
from symdispatch.fleet import Fleet
from symdispatch.runtime import Surrogate

# Fractions of the fleet's capacity.
BALANCE = 1e-9
BALANCE_WITH_LOSSES = 2e-9  # 1e-4 MW for a fleet of 50 GW
LIMIT_ROUNDING = 1e-12

DEFAULT_MAX_GAP = 1e-4


def balance_allowance(fleet: Fleet) -> float:
    return (BALANCE_WITH_LOSSES if fleet.losses else BALANCE) * fleet.capacity


def rounded_up(bound: float, digits: int) -> float:
    """A bound with fewer digits, still a bound."""
    return float(Context(digits, ROUND_CEILING).create_decimal(repr(max(float(bound), 0.0))))


def relative_gap(fleet: Fleet, cost: Array, optimum: Array) -> Array:
    return (cost - optimum) / np.maximum(np.abs(optimum), fleet.cost_floor)


def allowed_gap(surrogate: Surrogate) -> float | None:
    """The cost gap that the surrogate is held to; None if it is held to its tolerance instead.

    Outside convex fleets without losses, dispatches far apart can cost the same, so only cost can
    be compared.
    """
    if surrogate.max_gap is None and not surrogate.fleet.is_simple:
        return DEFAULT_MAX_GAP
    return surrogate.max_gap


def unsafe(fleet: Fleet, limit_violation: float, balance_error: float) -> list[str]:
    """How these figures break the rule that every answer is feasible. NaN breaks it too."""
    unit, found = fleet.power_unit, []
    if not limit_violation <= LIMIT_ROUNDING * fleet.capacity:
        found.append(f"a limit, zone or reserve is broken by up to {limit_violation:.3g} {unit}")
    if not balance_error <= balance_allowance(fleet):
        found.append(f"the outputs miss the load by up to {balance_error:.3g} {unit}")
    return found


def inaccurate(surrogate: Surrogate, output_error: float | None, cost_gap: float) -> list[str]:
    """How these figures miss the accuracy that the surrogate is held to."""
    unit, most = surrogate.fleet.power_unit, allowed_gap(surrogate)
    if most is not None and not cost_gap <= most:
        return [f"the cost is up to {cost_gap:.3g} above the optimum, and {most:.3g} is allowed"]
    if most is None and output_error is not None and not output_error <= surrogate.tolerance:
        return [
            f"a unit is up to {output_error:.3g} {unit} from the optimum, and the tolerance is "
            f"{surrogate.tolerance:.3g} {unit}"
        ]
    return []


def reserve_shortfall(fleet: Fleet, outputs: Array, loads: Array) -> Array:
    """How far the running capacity falls short of each load plus the reserve."""
    if not fleet.rules.reserve:
        return np.zeros(len(loads))
    capacity = (fleet.running(outputs) * fleet.running_capacity).sum(axis=-1)
    return np.maximum(loads + fleet.rules.reserve - capacity, 0)
