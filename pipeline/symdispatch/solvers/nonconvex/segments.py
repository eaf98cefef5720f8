"""The MILP's picture of a cost: stretches of output, each with convex segments below the cost."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from symdispatch.base.arrays import Array, Indices
from symdispatch.fleet import Pieces
from symdispatch.fleet.costs.curves import CostPiece
from symdispatch.solvers.nonconvex.shapes import inner_slope, smooth_parts

_FIRST_NODES = 9
# Where a concave part is first cut. An optimum seldom lies far from a valve point.
_FIRST_CUTS = (0.1, 0.9)


@dataclass(frozen=True, eq=False)
class Stretch:
    """Outputs from the first node to the last, on a smooth part of the cost of a group."""

    group: int
    part: CostPiece
    nodes: tuple[float, ...]

    @cached_property
    def _pieces(self) -> Pieces:
        return Pieces.of([[self.part]])

    def cost(self, outputs: Array) -> Array:
        return self._pieces.cost(outputs)

    @cached_property
    def vertices(self) -> tuple[Array, Array]:
        """The outputs and costs of a convex broken line that is nowhere above the cost."""
        nodes = np.array(self.nodes)
        costs, slopes = self.cost(nodes), inner_slope(self._pieces, nodes)
        width, bend = np.diff(nodes), self._pieces.curvature(nodes)
        chord = np.diff(costs) / width
        # Curvature is greatest at an end. Tangents to a parabola of that curvature meet this low.
        depth = np.maximum(bend[:-1], bend[1:]) * width**2 / 4
        dips = (depth > 0) & ((slopes[:-1] < chord) | (slopes[1:] > chord))
        below = (nodes[:-1] + width / 2)[dips], ((costs[:-1] + costs[1:]) / 2 - depth)[dips]
        return _lower_hull(np.append(nodes, below[0]), np.append(costs, below[1]))

    def shortfall(self, output: float) -> float:
        """How far the segments are below the cost at an output."""
        return float(self.cost(np.array([output]))[0] - np.interp(output, *self.vertices))

    def with_node(self, output: float) -> "Stretch":
        return replace(self, nodes=tuple(sorted({*self.nodes, output})))

    def split(self, outputs: list[float]) -> list["Stretch"]:
        nodes = sorted({*self.nodes, *outputs})
        cuts = sorted({nodes[0], *outputs, nodes[-1]})
        parts = [tuple(node for node in nodes if a <= node <= b) for a, b in pairwise(cuts)]
        return [replace(self, nodes=part) for part in parts] or [self]

    def shared(self, mean: float, count: int) -> Array:
        """Outputs of `count` twins with this mean: equal, or where the cost is concave, all but
        one at the ends of the segment.
        """
        outputs, equal = self.vertices[0], np.full(count, mean)
        if count == 1 or mean in outputs:
            return equal
        after = int(np.searchsorted(outputs, mean))
        low, high = outputs[after - 1 : after + 1]
        fill = np.clip(count * (mean - low) - np.arange(count) * (high - low), 0, high - low)
        apart = np.where(fill == high - low, high, low + fill)
        return apart if self.cost(apart).sum() < self.cost(equal).sum() else equal


def first_stretches(group: int, curve: tuple[CostPiece, ...]) -> list[Stretch]:
    stretches = []
    for part in smooth_parts(curve):
        nodes = np.unique(np.linspace(part.low, part.high, _FIRST_NODES))
        whole = Stretch(group, part, tuple(sorted({part.low, part.high})))
        bend = Pieces.of([[part]]).curvature(nodes)
        if bend.min() < 0:
            cuts = part.low + (part.high - part.low) * np.array(_FIRST_CUTS)
            stretches += whole.split(cuts.tolist())
        else:
            stretches.append(replace(whole, nodes=tuple(nodes.tolist())) if bend.any() else whole)
    return stretches


def segments_of(stretches: list[Stretch]) -> tuple[Indices, Array, Array]:
    """The stretch, width and slope of every segment."""
    widths, rises = ([np.diff(s.vertices[k]) for s in stretches] for k in (0, 1))
    owner, width = np.repeat(np.arange(len(widths)), list(map(len, widths))), np.concatenate(widths)
    return owner, width, np.concatenate(rises) / width


def _lower_hull(outputs: Array, costs: Array) -> tuple[Array, Array]:
    hull: list[tuple[float, float]] = []
    for x, y in sorted(zip(outputs.tolist(), costs.tolist(), strict=True)):
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (y1 - y0) * (x - x1) < (y - y1) * (x1 - x0):
                break
            hull.pop()
        if not hull or x > hull[-1][0]:
            hull.append((x, y))
    xs, ys = np.array(hull).T
    return xs, ys
