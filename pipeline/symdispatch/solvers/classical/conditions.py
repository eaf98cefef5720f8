"""When equal incremental cost is the optimum. Each `needs_` gives the reason to refuse, or None.

With losses, cost + λ·losses must be strictly convex at every λ that can occur. Equal penalised
incremental costs are then the global optimum, even where B is indefinite.
"""

import numpy as np

from symdispatch.base.arrays import Interval, Mask
from symdispatch.fleet import Fleet
from symdispatch.solvers.base import needs_convex_costs, needs_no_losses

# A marginal cost that rises by less than this fraction of the fleet's highest is as good as
# constant: a method that divides by the rise would lose most of its digits.
_LEAST_RISE = 1e-8
# The least eigenvalue of the Lagrangian's Hessian, scaled to a unit diagonal.
_LEAST_CONVEXITY = 1e-3


def movable(fleet: Fleet) -> Mask:
    return fleet.p_max > fleet.p_min


def needs_at_most(fleet: Fleet, units: int) -> str | None:
    if len(fleet.units) > units:
        return f"it is too slow for more than {units:,} units, and there are {len(fleet.units):,}"
    return None


def needs_linear_system(fleet: Fleet) -> str | None:
    """Without the limits, the optimum is the one solution of linear equations."""
    return (
        needs_quadratic_costs(fleet) or needs_no_losses(fleet) or needs_rising_marginal_costs(fleet)
    )


def needs_curvature(fleet: Fleet) -> str | None:
    """Second derivatives lead to the one optimum."""
    return (
        needs_smooth_costs(fleet)
        or needs_rising_marginal_costs(fleet)
        or needs_convex_lagrangian(fleet)
    )


def needs_smooth_costs(fleet: Fleet) -> str | None:
    """One convex piece per unit, so that `fleet.pieces` runs over the units."""
    kinked = np.array([len(curve) > 1 for curve in fleet.curves])
    return needs_convex_costs(fleet) or _naming(fleet, kinked, "smooth costs", "a kink")


def needs_quadratic_costs(fleet: Fleet) -> str | None:
    if reason := needs_smooth_costs(fleet):
        return reason
    higher = movable(fleet) & ((fleet.pieces.c3 != 0) | (fleet.pieces.k != 0))
    return _naming(fleet, higher, "quadratic costs", "a cubic or exponential term")


def needs_rising_marginal_costs(fleet: Fleet) -> str | None:
    """For a fleet with smooth costs."""
    highest = np.abs([fleet.unit_slopes(fleet.p_min), fleet.unit_slopes(fleet.p_max)])
    least = _LEAST_RISE * highest[:, movable(fleet)].max(initial=0)
    flat = movable(fleet) & (fleet.pieces.least_curvature * (fleet.p_max - fleet.p_min) <= least)
    return _naming(fleet, flat, "marginal costs that rise", "one that is constant, or nearly so")


def needs_convex_lagrangian(fleet: Fleet) -> str | None:
    """For a fleet with smooth costs: cost + λ·losses is strictly convex at every possible λ.

    Then a dispatch with equal penalised incremental costs is the one optimum, even if B is not
    positive semidefinite. The Hessian is linear in λ, so the two ends settle it.
    """
    free = movable(fleet)
    if not fleet.losses or not free.any():
        return None
    for price in price_range(fleet):
        hessian = np.diag(fleet.pieces.least_curvature) + 2 * price * fleet.losses.quadratic
        hessian = hessian[np.ix_(free, free)]
        if hessian.diagonal().min() > 0:
            scale = np.sqrt(hessian.diagonal())
            if np.linalg.eigvalsh(hessian / np.outer(scale, scale))[0] > _LEAST_CONVEXITY:
                continue
        return "with these losses the problem is not strictly convex, so it could miss the optimum"
    return None


def price_range(fleet: Fleet) -> Interval:
    """Two values of λ: below the first every unit is at p_min, above the second at p_max."""
    wide = fleet.pieces[fleet.pieces.high > fleet.pieces.low]
    prices = np.array([wide.slope(wide.low), wide.slope(wide.high)])
    if fleet.losses:
        delivery = 1 - fleet.losses.gradient_range(fleet.p_min, fleet.p_max)
        prices = prices[:, None] / delivery[:, wide.unit]
    return float(prices.min()), float(prices.max())


def _naming(fleet: Fleet, faulty: Mask, need: str, fault: str) -> str | None:
    if faulty.any():
        return f"it needs {need}, and unit {fleet.unit_names[faulty.argmax()]!r} has {fault}"
    return None
