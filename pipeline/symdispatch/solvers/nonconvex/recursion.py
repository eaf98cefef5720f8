"""The least cost at every load, found by adding one unit at a time."""

from typing import Any, NamedTuple

import numpy as np

from symdispatch.base.arrays import Array, Indices, between
from symdispatch.base.errors import SolverError
from symdispatch.base.feedback import progress
from symdispatch.base.words import argument
from symdispatch.fleet import Fleet
from symdispatch.fleet.loads import LOAD_ROUNDING
from symdispatch.solvers.nonconvex.convolution import TooIntricate, convolved, with_corners
from symdispatch.solvers.nonconvex.envelope import lower_envelope
from symdispatch.solvers.nonconvex.parabolas import Parabolas, Rounding
from symdispatch.solvers.nonconvex.shapes import derivative_bound, has_exact_steps
from symdispatch.solvers.nonconvex.unit_curves import allowed_errors, unit_curve

MAX_ARCS = 50_000_000  # of all steps together
MAX_CAPACITIES = 4096  # running capacities that are still short of the reserve, at one step

# Curves by the capacity that runs. Those that already hold the reserve are one, under `_ENOUGH`.
_Curves = dict[float, Parabolas]
_ENOUGH = np.inf
# Precisions: rounding allows no finer, and the default leaves a gap that nobody would notice.
_FINEST, _COARSEST = 1e-11, 5e-7
# Up to this many units are added in the order listed, which settles ties between them.
_MANY_UNITS = 50
# Once glibc has freed a block this large, it keeps that much for reuse. Otherwise every step's
# temporary arrays are paged in anew, which takes a quarter of the time.
_WORKING_CELLS = 4_000_000


class _Step(NamedTuple):
    """What must be kept of a step's arcs to find the way back.

    While the unit rests, arc follows arc as their parents did. Each such run is kept once.
    """

    firsts: Indices
    output_low: Array
    output_high: Array
    to_parent: Indices
    share_low: Array
    share_high: Array

    @classmethod
    def of(cls, arcs: Parabolas) -> "_Step":
        columns: tuple[Any, ...] = arcs._replace(parent=arcs.parent - np.arange(arcs.size))[5:]
        changes = np.any([column[1:] != column[:-1] for column in columns], axis=0)
        firsts = np.flatnonzero(np.append(True, changes)[: arcs.size])
        return cls(firsts, *(column[firsts] for column in columns))


class Recursion:
    """`curve` is never above the optimal cost, but for rounding, and about `precision` below it.

    The loads at which it steps or ends are within `drift` of the true ones.
    """

    def __init__(self, fleet: Fleet, precision: float) -> None:
        self.fleet, self._arcs = fleet, 0
        self._order = np.arange(len(fleet.units))
        if len(fleet.units) > _MANY_UNITS:
            # A step's work grows with the range of loads so far, so the narrow units go first.
            self._order = np.argsort(fleet.p_max - fleet.p_min, kind="stable")
        np.empty(_WORKING_CELLS)
        self.rounding = _rounding(fleet)
        drift = (len(fleet.units) + 1) * np.finfo(float).eps * fleet.capacity
        self.drift = 0.0 if has_exact_steps(fleet) else drift
        self._steps: list[_Step] = []
        errors = allowed_errors(fleet, precision)
        must_choose = fleet.rules.reserve and fleet.rules.allow_off
        curves = {0.0 if must_choose else _ENOUGH: Parabolas.of(*np.zeros((5, 1)))}
        with progress("Adding units", len(fleet.units)) as advance:
            for unit in self._order.tolist():
                try:
                    curves = self._remembered(self._with_unit(curves, unit, errors[unit]))
                except TooIntricate as how:
                    raise SolverError(
                        f"{fleet.name} is too intricate for the solver dp: at unit "
                        f"{fleet.units[unit].name!r}, {how}. Use fewer units or valve points, or "
                        f"solve single loads with {argument('solver', 'milp')} or branch"
                    ) from None
                advance(1)
        self.curve = curves[_ENOUGH]

    def outputs(self, arc: Indices, share: Array) -> Array:
        """The dispatches at a share of the width of some arcs of `curve`, (..., units)."""
        outputs = np.empty((len(self._order), *share.shape))
        for unit, step in zip(self._order[::-1], self._steps[::-1], strict=True):
            run = np.searchsorted(step.firsts, arc, side="right") - 1
            outputs[unit] = between(step.output_low[run], step.output_high[run], share)
            share = between(step.share_low[run], step.share_high[run], share)
            arc = arc + step.to_parent[run]
        return np.moveaxis(outputs, 0, -1)

    def _with_unit(self, curves: _Curves, unit: int, error: float) -> _Curves:
        pieces, rounding = self.fleet.curves[unit], self.rounding

        def parts(*running: bool) -> Parabolas:
            chosen = [piece for piece in pieces if piece.running in running]
            return with_corners(unit_curve(chosen, error, rounding), rounding)

        offers: dict[float, list[Parabolas]] = {}
        if _ENOUGH in curves:
            offers[_ENOUGH] = [convolved(curves[_ENOUGH], parts(False, True), rounding)]
        if short := [capacity for capacity in curves if capacity < _ENOUGH]:
            # Spare capacity only grows with further units, so a reserve once held stays held.
            for running, top in {piece.running: piece.high for piece in pieces}.items():
                added = parts(running)
                for capacity in short:
                    arcs = convolved(curves[capacity], added, rounding)
                    most = capacity + top - self.fleet.rules.reserve
                    offers.setdefault(_ENOUGH, []).append(arcs.within(-np.inf, most, rounding.load))
                    rest = arcs.within(most, np.inf, rounding.load)
                    offers.setdefault(capacity + top, []).append(rest)
        return self._undominated(offers)

    def _undominated(self, offers: dict[float, list[Parabolas]]) -> _Curves:
        """At each load, keep a capacity only if no larger one is as cheap."""
        best = lower_envelope(Parabolas.joined(offers.pop(_ENOUGH)), self.rounding)[0]
        curves = {_ENOUGH: best}
        for capacity in sorted(offers, reverse=True):
            arcs = Parabolas.joined(offers[capacity])
            if arcs.size:
                rivals = best.size
                best, source = lower_envelope(Parabolas.joined([best, arcs]), self.rounding)
                if (source >= rivals).any():
                    curves[capacity] = best.take(source >= rivals)
        return curves

    def _remembered(self, curves: _Curves) -> _Curves:
        arcs = Parabolas.joined(curves.values())
        self._arcs += arcs.size
        self._steps.append(_Step.of(arcs))
        if len(curves) - 1 > MAX_CAPACITIES or self._arcs > MAX_ARCS:
            raise TooIntricate(
                f"the optimal cost has {arcs.size:,} arcs for {len(curves):,} running capacities"
            )
        firsts = np.cumsum([0, *(curve.size for curve in curves.values())])
        return {
            capacity: curve.as_parents(first)
            for (capacity, curve), first in zip(curves.items(), firsts, strict=False)
        }


def precision_for(max_gap: float | None) -> float:
    """A precision that takes up only a small part of the gap that is allowed."""
    return float(np.clip((max_gap or 1.0) / 50, _FINEST, _COARSEST))


def _rounding(fleet: Fleet) -> Rounding:
    pieces, load = fleet.pieces, LOAD_ROUNDING * fleet.capacity
    size = np.maximum(abs(pieces.cost(pieces.low)), abs(pieces.cost(pieces.high))) + pieces.e
    total = np.maximum.reduceat(size, fleet.first_pieces).sum()
    # Rounding a load moves the cost by its slope, but a piece can only give what width it has.
    moved = derivative_bound(pieces, 1) * np.minimum(load, pieces.high - pieces.low)
    return Rounding(load, float(LOAD_ROUNDING * total + 4 * moved.max()))
