"""Dynamic programming over the units: the global optimum at all loads in one pass.

The least cost of some units is a function of the load they share. Adding a unit is a min-plus
convolution of that function with the unit's cost. Both are kept as arcs of parabolas and not on a
grid, so limits, valve points, gaps and jumps fall where they really are.
"""

from functools import cached_property

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.base.feedback import inform
from symdispatch.fleet import Fleet, values
from symdispatch.fleet.costs.blocks import Blocks
from symdispatch.solvers.base import Solver, needs_no_losses
from symdispatch.solvers.nonconvex.parabolas import Parabolas
from symdispatch.solvers.nonconvex.recursion import Recursion, precision_for
from symdispatch.solvers.nonconvex.regions import Regions, optimal_regions
from symdispatch.solvers.nonconvex.shapes import too_many_valve_points
from symdispatch.solvers.nonconvex.thinning import thinned

# Beyond this many regions times units, a sweep gives up a little cost unless told how much; and if
# it is still that large, it has rows only at the ends of its regions.
LARGE_SWEEP = 1_000_000
LARGE_SWEEP_GAP = 1e-5
# Convex fleets are compared by output, which is only as good as the square root of the cost.
_CONVEX_GAP = 1e-10


class DynamicProgram(Solver):
    """`max_gap` lets `sweep` be that fraction dearer than the optimum, for fewer regions."""

    name = "dp"
    options = ("max_gap",)
    loads_per_step = 4096

    @classmethod
    def refusal(cls, fleet: Fleet) -> str | None:
        return needs_no_losses(fleet) or too_many_valve_points(fleet)

    def __init__(self, fleet: Fleet, max_gap: float | None = None) -> None:
        super().__init__(fleet)
        self.max_gap = values.positive_or_none(max_gap, "max_gap")
        self._convex = fleet.problem.unique_optimum

    def dispatch(self, loads: Array) -> Array:
        return self._with_ties_shared(self._optimum[0].dispatch(loads))

    def sweep(self) -> tuple[Array, Array]:
        regions = self._regions()
        del self._optimum  # several times the size of the table
        regions = regions.merged()
        loads = regions.sweep_loads(inner=self._convex or regions.first.size <= LARGE_SWEEP)
        return loads, self._with_ties_shared(regions.dispatch(loads))

    def _regions(self) -> Regions:
        (regions, arcs), max_gap = self._optimum, self.max_gap
        count = len(regions.closing)
        if max_gap is None and count * len(self.fleet.units) > LARGE_SWEEP:
            max_gap = LARGE_SWEEP_GAP
        if max_gap and not self._convex:
            fewer = thinned(regions, arcs, max_gap)
            if len(fewer.closing) < count:
                regions = fewer
                inform(
                    f"A cost gap of {max_gap:g} leaves {len(fewer.closing):,} of {count:,} regions"
                )
        return regions

    @cached_property
    def _optimum(self) -> tuple[Regions, Parabolas]:
        gap = _CONVEX_GAP if self._convex else self.max_gap
        return optimal_regions(Recursion(self.fleet, precision_for(gap)))

    def _with_ties_shared(self, outputs: Array) -> Array:
        """In a convex fleet, blocks of one price share in proportion to their widths."""
        if not self._convex or not (blocks := Blocks(self.fleet)).tie_groups:
            return outputs
        fill = np.clip(outputs[:, blocks.pieces.unit] - blocks.pieces.low, 0, blocks.width)
        return blocks.outputs(blocks.share_ties(fill))
