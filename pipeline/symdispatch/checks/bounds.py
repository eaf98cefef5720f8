"""The accuracy that a surrogate is held to. `runtime.safety` has what makes it feasible."""

from decimal import ROUND_CEILING, Context

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.fleet import Fleet
from symdispatch.runtime import Surrogate

DEFAULT_MAX_GAP = 1e-4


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
    if surrogate.max_gap is None and not surrogate.fleet.problem.unique_optimum:
        return DEFAULT_MAX_GAP
    return surrogate.max_gap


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


def off_table(surrogate: Surrogate, output_error: float, cost_gap: float) -> list[str]:
    """How these figures miss a table that the surrogate is to follow. Its outputs are unique."""
    unit, most = surrogate.fleet.power_unit, surrogate.max_gap
    if most is not None and not cost_gap <= most:
        return [f"the cost is up to {cost_gap:.3g} above the table's, and {most:.3g} is allowed"]
    if most is None and not output_error <= surrogate.tolerance:
        return [
            f"a unit is up to {output_error:.3g} {unit} from the table, and the tolerance is "
            f"{surrogate.tolerance:.3g} {unit}"
        ]
    return []


def follows_table(surrogate: Surrogate) -> bool:
    """Whether the surrogate is held to a table, so that a distance from the optimum is no fault."""
    return surrogate.certificate is not None and surrogate.certificate.follows_table
