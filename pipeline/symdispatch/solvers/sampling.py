"""Which loads a sweep solves."""

import numpy as np

from symdispatch.arrays import Array
from symdispatch.errors import InputError
from symdispatch.fleet import Fleet
from symdispatch.solvers.exact import Exact

MAX_CELLS = 50_000_000  # loads times units, of a sweep with even steps
DENSE_CELLS = 1_000_000  # beyond this many, a default sweep keeps only some of its loads
_EVEN_LOADS = 100
_CURVED_LOADS = 12


def sweep_loads(fleet: Fleet) -> Array:
    """The default loads.

    For a convex fleet without losses: every breakpoint, and enough loads between each two to show
    the region's shape, however thin it is. A large fleet keeps only some of them.
    """
    low, high = fleet.load_range
    if not fleet.is_simple:
        return even_loads(fleet, (high - low) / (2 * _EVEN_LOADS) or 1.0)
    loads = _around_breakpoints(fleet)
    most = max(DENSE_CELLS // len(fleet.units), 21)
    if len(loads) > most and not Exact(fleet).curved.any():
        return np.linspace(low, high, min(most // 4 + 16, _EVEN_LOADS + 1))
    return loads


def is_sparse(fleet: Fleet) -> bool:
    """Whether the default sweep leaves out regions, because a whole table would be too large."""
    return fleet.is_simple and len(sweep_loads(fleet)) < len(_around_breakpoints(fleet))


def even_loads(fleet: Fleet, step: float) -> Array:
    """The feasible loads among the lowest plus whole steps, and the ends of what is feasible."""
    low, high = fleet.load_range
    if not 0 < step < np.inf:
        raise InputError(f"the step must be a positive number, not {step:g}")
    if (high - low) / step * len(fleet.units) > MAX_CELLS:
        least = (high - low) * len(fleet.units) / MAX_CELLS
        raise InputError(f"a step of {step:g} makes too large a table; use at least {least:.2g}")
    grid = low + step * np.arange((high - low) // step + 1)
    near = 1e-9 * step
    parts = [[a, *grid[(grid > a + near) & (grid < b - near)], b] for a, b in fleet.feasible_loads]
    return np.unique(np.concatenate(parts))


def _around_breakpoints(fleet: Fleet) -> Array:
    exact = Exact(fleet)
    knots = exact.breakpoints
    least = _CURVED_LOADS if exact.curved.any() else 4
    counts = np.ceil(_EVEN_LOADS * np.diff(knots) / (np.ptp(knots) or 1.0)).astype(int).clip(least)
    region = np.repeat(np.arange(len(counts)), counts)
    share = (np.arange(len(region)) - (np.cumsum(counts) - counts)[region]) / counts[region]
    # Cosine spacing crowds the loads toward the breakpoints.
    inside = knots[region] + np.diff(knots)[region] * (1 - np.cos(np.pi * share)) / 2
    return np.unique(np.concatenate([inside, knots]))
