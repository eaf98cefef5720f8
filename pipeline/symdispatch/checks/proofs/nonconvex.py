"""The cost gap at every load of a non-convex fleet without losses, against a lower bound.

The recursion's last function is nowhere above the optimum, and is worked out afresh from the fleet.
The loads are cut into cells at its breaks and the surrogate's. Over each, the surrogate's cost is
bounded from above by its enclosure and the curvature of the costs, and cells whose bound is loose
are split. The same recursion makes the sweep, so `witnesses` audits the bound: one dispatch below
it, and nothing is proved.
"""

from collections.abc import Sequence
from dataclasses import fields, replace
from functools import cached_property

import numpy as np

from symdispatch.base.arrays import Array, Interval, Mask, ranges
from symdispatch.checks.bounds import allowed_gap, relative_gap
from symdispatch.checks.proofs import Accuracy
from symdispatch.checks.proofs.loosest import Loosest
from symdispatch.checks.proofs.witnesses import one_unit_moves
from symdispatch.fleet import CostPiece, Fleet
from symdispatch.fleet.bands import merged
from symdispatch.fleet.costs.curves import IDLE_OUTPUT
from symdispatch.fleet.loads import nearest_loads
from symdispatch.fleet.rules import curve_under
from symdispatch.runtime import Surrogate
from symdispatch.runtime.enclosure import Enclosure, cells, enclose, tighten
from symdispatch.runtime.method import Scope
from symdispatch.solvers.nonconvex.envelope import widened
from symdispatch.solvers.nonconvex.parabolas import Parabolas
from symdispatch.solvers.nonconvex.recursion import Recursion, precision_for
from symdispatch.solvers.nonconvex.shapes import concavity_bound, derivative_bound

# How many ties' worth of cost one step of the recursion is allowed to have lost to rounding.
_TIES_PER_UNIT = 8
_WITNESS_ROUNDING = 1e-11  # of a dispatch's load and cost, which are sums of many terms
_MOST_NAMED = 12


def accuracy(surrogate: Surrogate) -> Accuracy:
    """A bound on (cost - optimum) / max(|optimum|, floor) that holds at every feasible load.

    If a feasible dispatch turns out cheaper than the lower bound, nothing is proved, and the gap
    is the worst that those dispatches show.
    """
    fleet, precision = surrogate.fleet, precision_for(surrogate.max_gap)
    stated, idling = _with_idling_at_zero(fleet)
    lower = _lower_bound(stated, precision)
    floor, costs, loosest = fleet.cost_floor, _CostBound(fleet), Loosest(surrogate)

    def measure(starts: Array, ends: Array, counts: bool = True) -> tuple[Array, Array]:
        ours, bulge, loose = costs(enclose(surrogate.model, starts, ends))
        arcs = _arcs_at(lower, starts)
        best = np.array([arcs.cost_at(starts), arcs.cost_at(ends)])
        sag = arcs.curvature.clip(0) * (ends - starts) ** 2 / 8
        excess = (ours - best).max(axis=0)
        # The optimum lies between the lower bound and our own cost.
        least = np.maximum(best.min(axis=0) - sag, -ours.max(axis=0) - bulge).clip(floor)
        seen = np.where(loose, 0.0, (ours - best) / np.maximum(abs(ours), abs(best)).clip(floor))
        if counts:
            loosest.see(np.append(starts, ends), seen.ravel())
        return ((excess + bulge + sag) / least)[:, None], seen.max(axis=0)[:, None]

    (starts, ends), goal = cells(surrogate, lower.low), np.array([4 * precision])
    scope, allowed = Scope("cost against a min-plus lower bound"), allowed_gap(surrogate) or 0.0
    left_out: list[Interval] = []
    if idling:
        narrow = np.flatnonzero(ends - starts <= idling)
        dear = narrow[measure(starts[narrow], ends[narrow], counts=False)[0][:, 0] > allowed / 2]
        spans = merged(zip(starts[dear], ends[dear], strict=True), fleet.rounding)
        left_out = [span for span in spans if span[1] - span[0] <= idling]
    if left_out:
        kept = nearest_loads(starts, left_out) != starts
        starts, ends = starts[kept], ends[kept]
        scope = scope._replace(left_out=_naming(left_out, fleet))
    gap = float(tighten(measure, starts, ends, goal, len(fleet.pieces))[0])

    loads, witnessed = one_unit_moves(surrogate)
    slack = _WITNESS_ROUNDING * fleet.capacity
    bound = _least_near(lower, loads, slack)
    refuting = witnessed < bound - slack * costs.steepest.max() - _WITNESS_ROUNDING * abs(bound)
    seen = relative_gap(fleet, surrogate.cost(loads[refuting], clip=True), witnessed[refuting])
    loosest.see(loads[refuting], seen)
    if not refuting.any():
        return Accuracy(True, gap, scope, loosest=loosest.loads)
    scope = Scope("cost against feasible dispatches, some of which refute the min-plus lower bound")
    return Accuracy(False, max(gap, seen.max()), scope, samples=len(loads), loosest=loosest.loads)


def _lower_bound(fleet: Fleet, precision: float) -> Parabolas:
    recursion = Recursion(fleet, precision)
    lower = widened(recursion.curve, recursion.drift, recursion.rounding)[0]
    lost = _TIES_PER_UNIT * len(fleet.units) * recursion.rounding.cost
    return lower._replace(cost=lower.cost - lost)


def _arcs_at(curve: Parabolas, loads: Array) -> Parabolas:
    return curve.take((np.searchsorted(curve.low, loads, side="right") - 1).clip(0))


def _least_near(curve: Parabolas, loads: Array, slack: float) -> Array:
    """The least of a curve within `slack` of each load, where it may step or hold a lone point."""
    first = (np.searchsorted(curve.low, loads - slack, side="right") - 1).clip(0)
    which, arc = ranges(first, np.searchsorted(curve.low, loads + slack, side="right").clip(1))
    least = np.full(len(loads), np.inf)
    np.minimum.at(least, which, curve.take(arc).cost_at(loads[which]))
    return least


class _IdlingAtZero(Fleet):
    """A fleet whose units may run at exactly zero, although that counts toward a reserve."""

    @cached_property
    def curves(self) -> tuple[tuple[CostPiece, ...], ...]:
        rules = replace(self.rules, reserve=0.0)
        return tuple(curve_under(unit, rules) for unit in self.units)


def _with_idling_at_zero(fleet: Fleet) -> tuple[Fleet, float]:
    """The fleet as the user stated it, and the widest span of load that `or_off` takes from it."""
    if not (fleet.rules.reserve and fleet.rules.allow_off):
        return fleet, 0.0
    stated = _IdlingAtZero(**{field.name: getattr(fleet, field.name) for field in fields(fleet)})
    differ = np.array([a != b for a, b in zip(fleet.curves, stated.curves, strict=True)])
    return stated, float(2.01 * IDLE_OUTPUT * np.maximum(-stated.p_min, stated.p_max) @ differ)


def _naming(spans: Sequence[Interval], fleet: Fleet) -> str:
    listed = ", ".join(f"{low:.10g} to {high:.10g}" for low, high in spans[:_MOST_NAMED])
    if more := spans[_MOST_NAMED:]:
        listed += f" and {len(more)} more, none wider than {max(b - a for a, b in more):.2g}"
    return f"{listed} {fleet.power_unit}, where a running unit would have to give zero"


class _CostBound:
    """Over each cell, a line that the cost exceeds by at most a bulge."""

    def __init__(self, fleet: Fleet) -> None:
        self.fleet = fleet
        self.steepest = derivative_bound(fleet.pieces, 1)
        self.concavity = concavity_bound(fleet.pieces)

    def __call__(self, outputs: Enclosure) -> tuple[Array, Array, Mask]:
        """The line at both ends of each cell, the bulge, and whether some unit changes piece."""
        fleet, pieces = self.fleet, self.fleet.pieces
        left, right, radius, low, high = (part[:, pieces.unit] for part in outputs)
        ends = np.array([pieces.cost(x.clip(pieces.low, pieces.high)) for x in (left, right)])
        bulge = self.concavity * (right - left) ** 2 / 8 + self.steepest * (radius + fleet.rounding)

        # Any piece that holds a unit all through the cell bounds its cost. Take the cheapest.
        bottom, top = pieces.low - fleet.rounding, pieces.high + fleet.rounding
        score = np.where((bottom <= low) & (high <= top), ends.sum(axis=0) + 2 * bulge, np.inf)
        cheapest = np.minimum.reduceat(score, fleet.first_pieces, axis=1)
        numbers = np.where(score <= cheapest[:, pieces.unit], np.arange(len(pieces)), 0)
        chosen = np.maximum.reduceat(numbers, fleet.first_pieces, axis=1)
        line = np.take_along_axis(ends, chosen[None], axis=2)
        bulge = np.take_along_axis(bulge, chosen, axis=1)

        loose = ~np.isfinite(cheapest)
        if loose.any():
            line, bulge = np.where(loose, self._dearest(low, high), line), np.where(loose, 0, bulge)
        return line.sum(axis=2), bulge.sum(axis=1), np.any(loose, axis=1)

    def _dearest(self, low: Array, high: Array) -> Array:
        """The most that each unit can cost between two outputs, given per piece.

        An output that no piece holds counts as the nearest that one does. How far off it is, the
        certificate says as a broken limit.
        """
        fleet, pieces = self.fleet, self.fleet.pieces
        away = np.maximum(pieces.low - high, low - pieces.high).clip(0)
        nearest = np.minimum.reduceat(away, fleet.first_pieces, axis=1)[:, pieces.unit]
        low, high = low.clip(pieces.low, pieces.high), high.clip(pieces.low, pieces.high)
        most = pieces.cost((low + high) / 2) + self.steepest * (high - low) / 2
        return np.maximum.reduceat(
            np.where(away > nearest, -np.inf, most), fleet.first_pieces, axis=1
        )
