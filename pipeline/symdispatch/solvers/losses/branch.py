"""The global optimum of any fleet with losses, by branch and bound."""

from contextlib import suppress

import numpy as np

from symdispatch.base.arrays import Array, chunks
from symdispatch.base.errors import InputError, SolverError
from symdispatch.base.feedback import note
from symdispatch.base.words import argument
from symdispatch.fleet import Fleet, values
from symdispatch.solvers.base import Solver
from symdispatch.solvers.losses.search import Search, WorkLimitError
from symdispatch.solvers.losses.smooth_fleet import Dispatches, SmoothFleet
from symdispatch.solvers.losses.sweep import FIRST_LOADS, first_loads, sweep
from symdispatch.solvers.nonconvex.shapes import too_many_valve_points

MAX_UNITS = 400
# Relative costs: what a search may leave, and how far a sweep's cost may be from a span's chord.
_GAP, _CHORD_TOLERANCE = 2e-8, 3e-6
# Below this, the rounding of a bound would keep boxes open for ever.
_LEAST_GAP = 1e-10
# The gaps to advise. The first is what a certificate allows by default, so a sweep may take it.
_ROUGHER_GAPS = (1e-4, 1e-3, 3e-3, 1e-2, 3e-2, 1e-1, 1.0)
# Allowances of work. A sweep takes 5 to 150 times the work of its first loads, so these tell
# within seconds whether it can finish. Advice is held to less, so that following it is quick.
_PILOT, _SWEEP, _ADVICE = 0.012, 3.0, 0.002


class BranchAndBound(Solver):
    """The global optimum of a fleet with losses, whatever its costs and rules.

    Parameters
    ----------
    fleet
        Up to `MAX_UNITS` units.
    max_gap
        The relative cost above the optimum that is good enough. Single loads are solved to a
        quarter of it. By default they are solved to 2e-8, and a sweep to 1e-5; or to 1e-4,
        with a note, where that would take too long.

    Raises
    ------
    InputError
        If `max_gap` is not a positive number.
    SolverError
        If the fleet is too large; or, when solving, if the search would pass its limit of work.
        The message then names a `max_gap` that does not.
    """

    name = "branch"
    options = ("max_gap",)
    loads_per_step = 64

    @classmethod
    def refusal(cls, fleet: Fleet) -> str | None:
        if len(fleet.units) > MAX_UNITS:
            return f"it takes up to {MAX_UNITS} units, not {len(fleet.units):,}"
        return too_many_valve_points(fleet)

    def __init__(self, fleet: Fleet, max_gap: float | None = None) -> None:
        super().__init__(fleet)
        self._gap, self._tolerance = _GAP, _CHORD_TOLERANCE
        if max_gap is not None:
            if values.number(max_gap, "max_gap") <= 0:
                raise InputError(f"max_gap must be positive, not {max_gap:g}")
            self._gap = self._tolerance = min(max(max_gap, _LEAST_GAP), 1.0) / 4
        self._smooth, self._by_default = SmoothFleet(fleet), max_gap is None

    def dispatch(self, loads: Array) -> Array:
        outputs = np.empty((len(loads), len(self.fleet.units)))
        for rows in chunks(len(loads), 1, 256):
            try:
                outputs[rows] = Search(self._smooth, self._gap).optima(loads[rows]).outputs[:, :-1]
            except WorkLimitError:
                raise self._too_hard(loads[rows], self._gap, _PILOT) from None
        return outputs

    def sweep(self) -> tuple[Array, Array]:
        """Each region's ends and 15 or more rows between; a jump is two rows at adjacent floats."""
        ends, gap, tolerance = np.array(self.fleet.feasible_loads), self._gap, self._tolerance
        loads = first_loads(ends)
        optima = self._pilot(loads, gap, _PILOT)
        if not optima and self._by_default:
            gap = tolerance = _ROUGHER_GAPS[0] / 4
            if optima := self._pilot(loads, gap, _PILOT):
                note(f"many dispatches cost nearly the same, so the sweep is good to {4 * gap:g}")
        if optima:
            with suppress(WorkLimitError):
                return sweep(Search(self._smooth, gap, _SWEEP), ends, optima, tolerance)
        raise self._too_hard(loads, gap, _ADVICE)

    def sweeps_quickly(self) -> bool:
        loads = first_loads(np.array(self.fleet.feasible_loads))
        return bool(self._pilot(loads, self._gap, _ADVICE))

    def _pilot(self, loads: Array, gap: float, allowance: float) -> Dispatches | None:
        """The optima, if they take no more than this allowance per `FIRST_LOADS` loads."""
        with suppress(WorkLimitError):
            allowance *= max(len(loads) / FIRST_LOADS, 1)
            return Search(self._smooth, gap, allowance).optima(loads)
        return None

    def _too_hard(self, loads: Array, gap: float, allowance: float) -> SolverError:
        """The refusal, with the least of the rougher gaps at which these loads prove easy."""
        easy = (g for g in _ROUGHER_GAPS if g / 4 > gap and self._pilot(loads, g / 4, allowance))
        if rougher := next(easy, None):
            advice = f"Give {argument('max_gap', rougher)}, or"
        else:
            advice = f"No {argument('max_gap')} helps:"
        return SolverError(
            f"the solver branch would pass its limit of work on {self.fleet.name}: too many "
            f"dispatches cost nearly the same. {advice} use fewer units with valve points, zones "
            "or the right to be off"
        )
