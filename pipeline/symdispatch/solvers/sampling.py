"""Which loads a sweep solves, and what else is known of its table without a regression."""

import numpy as np

from symdispatch.base.arrays import Array, ranges
from symdispatch.base.errors import InputError
from symdispatch.base.feedback import note
from symdispatch.fleet import Fleet
from symdispatch.fleet.problem import CONVEX, NETWORK
from symdispatch.runtime import Model, Surrogate
from symdispatch.runtime.network import ShadowPrices
from symdispatch.solvers.convex.closed_form import closed_form
from symdispatch.solvers.convex.supply_curve import SupplyCurve

MAX_CELLS = 50_000_000  # loads times units
# Beyond a table of this many cells a regression takes seconds, and a closed form takes its place.
_REGRESSION_CELLS = 500_000
_EVEN_LOADS = 100
# The least loads in a region: enough to tell a line, or a cubic, from a coincidence.
_STRAIGHT_LOADS, _CURVED_LOADS = 4, 12


class Sampler:
    """For any fleet: even steps, and no knowledge of the solution."""

    def __init__(self, fleet: Fleet) -> None:
        self.fleet = fleet

    def loads(self) -> Array:
        """The default loads of a sweep."""
        return self.even_loads(float(np.ptp(self.fleet.load_range)) / (2 * _EVEN_LOADS) or 1.0)

    def even_loads(self, step: float) -> Array:
        """The lowest load plus whole steps, where feasible, and the ends of what is feasible."""
        fleet, (low, high) = self.fleet, self.fleet.load_range
        if not 0 < step < np.inf:
            raise InputError(f"the step must be a positive number, not {step:g}")
        if step < (least := (high - low) * len(fleet.units) / MAX_CELLS):
            raise InputError(
                f"a step of {step:g} makes too large a table; use at least {least:.2g}"
            )
        grid = low + step * np.arange((high - low) // step + 1)
        near = 1e-9 * step  # a step that lands on an end but for rounding is that end
        parts = [
            [a, *grid[(grid > a + near) & (grid < b - near)], b] for a, b in fleet.feasible_loads
        ]
        return np.unique(np.concatenate(parts))

    def sparse_loads(self) -> Array:
        """A sample to look at, where a whole table would be too large."""
        count = 21 if len(self.fleet.units) > 2000 else _EVEN_LOADS + 1
        return np.linspace(*self.fleet.load_range, count)

    def closed_form(self) -> Model | None:
        """The solution written out, if there is one and a table would be too large to fit."""
        return None

    def table_error(self, loads: Array, outputs: Array) -> float | None:
        """How rough a table is, as few segments or a stochastic solver make it; None if unknown."""
        return None

    def missed_loads(self, surrogate: Surrogate, loads: Array) -> Array:
        """New loads between those of a table, wherever the equations are known to stray."""
        return np.empty(0)

    def shadow_prices(self) -> ShadowPrices | None:
        """Those of the optimum, on a network."""
        return None


class ConvexSampler(Sampler):
    """Takes its loads from the exact solution, so that no region is missed, however thin."""

    def __init__(self, fleet: Fleet) -> None:
        super().__init__(fleet)
        self._curve = fleet.derived(SupplyCurve)
        self._curved = self._curve.curved.any()
        self._loads = self._around_breakpoints()
        self._cells = len(self._loads) * len(fleet.units)

    def loads(self) -> Array:
        if self._cells <= MAX_CELLS:
            return self._loads.copy()
        if self._curved:
            raise InputError(
                f"{len(self.fleet.units):,} units with cubic costs or priced emissions need a "
                f"table of over {MAX_CELLS:,} cells; give the costs as quadratics or as cost_points"
            )
        note("a whole table would be too large, so this is a sample; `build` needs no table")
        return self.sparse_loads()

    def closed_form(self) -> Model | None:
        too_large = self._cells > _REGRESSION_CELLS
        return closed_form(self._curve) if too_large and not self._curved else None

    def table_error(self, loads: Array, outputs: Array) -> float:
        return 1.5 * float(np.abs(outputs - self._curve.dispatch(loads)).max())

    def missed_loads(self, surrogate: Surrogate, loads: Array) -> Array:
        probes = np.concatenate([(loads[:-1] + loads[1:]) / 2, self._curve.breakpoints])
        errors = np.abs(surrogate(probes) - self._curve.dispatch(probes)).max(axis=1)
        # A curve's worst error need not be at a probe.
        missed = probes[errors > (0.6 if self._curved else 1.0) * surrogate.tolerance]
        after = np.unique(np.searchsorted(loads, missed).clip(1, len(loads) - 1))
        beside = [loads[after - 1] + share * np.diff(loads)[after - 1] for share in (0.3, 0.7)]
        return np.setdiff1d(np.concatenate([missed, *beside]), loads)

    def _around_breakpoints(self) -> Array:
        knots, least = self._curve.breakpoints, _CURVED_LOADS if self._curved else _STRAIGHT_LOADS
        widths = np.diff(knots)
        counts = np.ceil(_EVEN_LOADS * widths / (np.ptp(knots) or 1.0)).astype(int).clip(least)
        region, index = ranges(np.zeros_like(counts), counts)
        # Cosine spacing crowds the loads toward the breakpoints.
        inside = knots[region] + widths[region] * (1 - np.cos(np.pi * (index / counts[region]))) / 2
        return np.unique(np.concatenate([inside, knots]))


def sampler_for(fleet: Fleet) -> Sampler:
    """The sampler of the fleet's kind of problem."""
    if fleet.problem is NETWORK:
        from symdispatch.solvers.network.sampling import NetworkSampler

        return fleet.derived(NetworkSampler)
    return fleet.derived(ConvexSampler if fleet.problem is CONVEX else Sampler)
