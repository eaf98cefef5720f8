"""The accuracy that a surrogate is held to. `runtime.safety` has what makes it feasible."""

from decimal import ROUND_CEILING, Context

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.base.findings import Finding, Kind, failed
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


def inaccurate(surrogate: Surrogate, output_error: float | None, cost_gap: float) -> list[Finding]:
    """How these figures miss the accuracy that the surrogate is held to."""
    if (most := allowed_gap(surrogate)) is not None:
        return failed(Finding(Kind.COST_GAP, cost_gap, most))
    if output_error is None:
        return []
    unit = surrogate.fleet.power_unit
    return failed(Finding(Kind.OUTPUT_ERROR, output_error, surrogate.tolerance, unit))


def off_table(surrogate: Surrogate, output_error: float, cost_gap: float) -> list[Finding]:
    """How these figures miss a table that the surrogate is to follow. Its outputs are unique."""
    if surrogate.max_gap is not None:
        return failed(Finding(Kind.COST_GAP_TO_TABLE, cost_gap, surrogate.max_gap))
    unit = surrogate.fleet.power_unit
    return failed(Finding(Kind.OUTPUT_ERROR_TO_TABLE, output_error, surrogate.tolerance, unit))


def held_to(surrogate: Surrogate) -> str:
    """What its certificate measures it from: the "optimum", or a "table"."""
    return "table" if surrogate.certificate and surrogate.certificate.follows_table else "optimum"


def follows_table(surrogate: Surrogate) -> bool:
    """Whether its certificate says that the surrogate is held to a table, and not the optimum."""
    return surrogate.certificate is not None and surrogate.certificate.follows_table
