"""The cost gap of a non-convex fleet with losses, sampled where it is worst.

Any dispatch that keeps the limits serves some load, and the surrogate's cost at that load less its
own is a gap that is really there. So rivals may come from anywhere: each is judged by the fleet
alone. The worst gaps lie in narrow regimes that the sweep left out, which no choice of loads would
meet, so the rivals are sought over all loads at once, in two ways with nothing in common.
"""

from contextlib import suppress

import numpy as np

from symdispatch.base.arrays import Array, chunks
from symdispatch.base.feedback import progress
from symdispatch.checks.bounds import relative_gap
from symdispatch.checks.proofs.loosest import Loosest
from symdispatch.checks.proofs.rivals import grid_rivals
from symdispatch.fleet.loads import nearest_loads
from symdispatch.runtime import Surrogate
from symdispatch.runtime.certificate import LIMIT_ROUNDING
from symdispatch.runtime.enclosure import cells
from symdispatch.runtime.safety import reserve_shortfall
from symdispatch.solvers.losses.branch import BranchAndBound
from symdispatch.solvers.losses.search import Search, WorkLimitError
from symdispatch.solvers.losses.smooth_fleet import SmoothFleet

# The allowance of branch and bound, which takes a few seconds, and the spans it searches at a time.
_WORK, _SPANS = 0.01, 200
# The worst gap is sought to this fraction of itself.
_PRECISION = 0.02
# Spans start as this many parts of the range, and are halved until there are too many.
_FEWEST_SPANS, _MOST_SPANS = 256, 50_000


@np.errstate(all="ignore")  # equations with a pole have an infinite gap, which says enough
def sampled_cost_gap(
    surrogate: Surrogate, resolution: float = 1e-6, loosest: Loosest | None = None
) -> tuple[float, int]:
    """The worst relative gap, and at how many loads a rival was compared.

    Parameters
    ----------
    surrogate
        Equations for a fleet with losses.
    resolution
        The relative cost to which the surrogate is taken as straight, and to which rivals are
        sought. Each of the two can hide that much, so both are added to the worst gap found.
    loosest
        Is shown every gap that is found.
    """
    fleet, gaps = surrogate.fleet, _Gaps(surrogate, resolution, loosest or Loosest(surrogate))
    gaps.compare(grid_rivals(surrogate, gaps.loads, gaps.costs))
    if BranchAndBound.refusal(fleet):
        return gaps.worst + resolution, gaps.count

    # Within its work, branch and bound finds whatever lies further below a span's chord. The spans
    # are shuffled, so that those it gets through are a fair sample.
    search = Search(SmoothFleet(fleet), resolution, _WORK)
    spans = np.random.default_rng(0).permutation(gaps.spans)
    with suppress(WorkLimitError), progress("Seeking the worst gap", len(spans)) as advance:
        for rows in chunks(len(spans), 1, _SPANS):
            ends = np.array([spans[rows], spans[rows] + 1])
            (first, last), (start, end) = gaps.loads[ends], gaps.costs[ends]
            slope, middle = (end - start) / (last - first), (first + last) / 2
            known = start - slope * first - gaps.worst * np.maximum(abs(start), fleet.cost_floor)
            around = np.column_stack([np.nan_to_num(surrogate(middle)), -middle])
            search.gap = max(resolution, _PRECISION * gaps.worst)
            found = search.cheapest(first + gaps.margin, last - gaps.margin, slope, around, known)
            gaps.compare(found.outputs[found.cost < known, :-1])
            advance(len(middle))
    return gaps.worst + search.gap + resolution, gaps.count


class _Gaps:
    """The surrogate's cost at rising loads, and the worst gap that any rival has shown.

    Each of `spans` is a row from which the cost runs straight to the next, within the resolution.
    A search stays `margin` inside it: at a step in cost, the cheaper side would win by rounding
    alone, and hide the true rivals.
    """

    def __init__(self, surrogate: Surrogate, resolution: float, loosest: Loosest) -> None:
        self.surrogate, self.worst, self.count = surrogate, 0.0, 0
        fleet, self.loosest = surrogate.fleet, loosest
        starts, ends = cells(surrogate, np.linspace(*surrogate.load_range, _FEWEST_SPANS + 1))
        self.loads, self._rounding = np.union1d(starts, ends), LIMIT_ROUNDING * fleet.capacity
        self.margin = 4 * self._rounding
        while True:
            self.costs = surrogate.cost(self.loads)
            wide = np.diff(self.loads) > 2 * self.margin
            self.spans = spans = np.flatnonzero(wide & ~np.isin(self.loads[:-1], ends))
            middle = (self.loads[spans] + self.loads[spans + 1]) / 2
            chord = (self.costs[spans] + self.costs[spans + 1]) / 2
            bent = abs(relative_gap(fleet, surrogate.cost(middle), chord)) > resolution
            if not bent.any() or len(spans) > _MOST_SPANS:
                break
            self.loads = np.union1d(self.loads, middle[bent])

    def compare(self, rivals: Array) -> None:
        """Take in the gaps that these dispatches show, if they are feasible."""
        surrogate, fleet = self.surrogate, self.surrogate.fleet
        for rows in chunks(len(rivals), len(fleet.pieces)):
            outputs = rivals[rows]
            served = fleet.served(outputs)
            loads = nearest_loads(served, surrogate.feasible_loads)
            broken = fleet.violation(outputs).max(axis=1) + reserve_shortfall(fleet, outputs, loads)
            feasible = broken + abs(loads - served) <= self._rounding
            outputs, loads = outputs[feasible], loads[feasible]
            # A rival's load carries rounding, so beside a step in cost it meets the cheaper side.
            near = np.searchsorted(self.loads, loads[:, None] + [-self._rounding, self._rounding])
            beside = np.minimum.reduceat(np.append(self.costs, np.inf), near.ravel())[::2]
            own = np.minimum(
                surrogate.cost(loads), np.where(near[:, 0] < near[:, 1], beside, np.inf)
            )
            gaps = relative_gap(fleet, own, fleet.cost(outputs))
            self.worst = float(np.nan_to_num(gaps, nan=np.inf).max(initial=self.worst))
            self.loosest.see(loads, gaps)
            self.count += len(np.unique(loads))
