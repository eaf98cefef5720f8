"""The shortest equations that meet a tolerance or a cost gap.

A fit made for each accuracy would not get steadily shorter: merged regions move more units, and
lose their round numbers. So the candidates are made at fixed levels, whatever is asked for, and the
shortest that the certificate accepts is taken. A looser accuracy only adds candidates.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from typing import NamedTuple

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.base.errors import SolverError
from symdispatch.base.feedback import quietly
from symdispatch.checks import certify, shortcomings
from symdispatch.checks.bounds import allowed_gap, relative_gap
from symdispatch.regression.base import Engine
from symdispatch.regression.levels import length, levels
from symdispatch.runtime import Model, Surrogate
from symdispatch.runtime.certificate import LIMIT_ROUNDING
from symdispatch.runtime.surrogate import default_tolerance
from symdispatch.solvers import Solver
from symdispatch.stages.sweep_table import SweepTable, per_row

# The finest gap at which a sweep differs much from the default one, and the steps in a decade.
_LEAST_GAP, _GAP_STEPS = 3e-5, (1, 3)
# With losses, finer sweeps end at this many characters and this many times the shortest text.
_LONG, _HOPELESS = 20_000, 1.5
# The part of a gap that rows may show: a certificate finds a little more between them.
_AT_ROWS = 0.95


class Fit(NamedTuple):
    """Equations without a certificate, the table that they follow, and the engine that fit it."""

    surrogate: Surrogate
    table: SweepTable
    regressor: Engine


def fits_by_gap(
    solver_at: Callable[[float | None], Solver], fit: Callable[[Solver], Fit], max_gap: float
) -> Iterator[Fit]:
    """A fit to the sweep at each level up to `max_gap`, and to the default one, loosest first.

    With losses they end once they would be slow, or are far too long to be chosen. If none is
    quick, the one sweep is at `max_gap` itself.
    """
    fleet, least = solver_at(max_gap).fleet, np.inf
    # With losses a sweep is dear, and a gap changes it only by leaving out jumps.
    steps = _GAP_STEPS if not fleet.losses else (1,) if fleet.nonconvexity else ()
    for gap in [*levels(_LEAST_GAP, min(max_gap, 1.0), steps), None]:
        solver = solver_at(gap)
        if gap != max_gap and not solver.sweeps_quickly():
            break
        try:
            with quietly() if least < np.inf else nullcontext():
                found = fit(solver)
        except SolverError:
            if gap == max_gap:
                raise
            break
        yield found
        size = length(found.surrogate.model)
        least = min(least, size)
        if fleet.losses and size > max(_LONG, _HOPELESS * least):
            return
    if least == np.inf:
        yield fit(solver_at(max_gap))


def shortest(
    fits: Iterable[Fit], tolerance: float | None, rows: tuple[Array, Array] | None = None
) -> Fit | None:
    """The shortest form of any fit that meets its accuracy, with its certificate; else None.

    Parameters
    ----------
    fits
        Made at the engine's default tolerance. Their surrogates hold the cost gap to meet.
    tolerance
        How far a unit may be from the table, in power. Without one, only a fleet with losses is
        simplified, as far as its cost gap allows: other solvers spend the gap in their sweep.
    rows
        As the table of `certify`.
    """
    candidates: list[tuple[Model, Fit]] = []
    for fit in (fits := list(fits)):
        fleet = fit.surrogate.fleet
        error = tolerance or (fleet.capacity if fleet.losses else None)
        simpler = fit.regressor.simpler_models(error) if error else ()
        candidates += [(model, fit) for model in (fit.surrogate.model, *simpler)]
    for model, fit in sorted(candidates, key=lambda candidate: length(candidate[0])):
        surrogate = fit.surrogate.replace(
            model=model, tolerance=tolerance or fit.surrogate.tolerance
        )
        if _near_table(surrogate, fit.table, tolerance) and _cheap(surrogate, fits[-1].table):
            surrogate = certify(surrogate, rows)
            if not shortcomings(surrogate):
                return fit._replace(surrogate=surrogate)
    return None


def _near_table(surrogate: Surrogate, table: SweepTable, tolerance: float | None) -> bool:
    """Whether a tolerance that is finer than the fit was made for holds all the same."""
    if not tolerance or tolerance >= default_tolerance(surrogate.fleet):
        return True
    return bool(abs(surrogate(table.loads, clip=True) - table.outputs).max() <= tolerance)


def _cheap(surrogate: Surrogate, table: SweepTable) -> bool:
    """Whether the cost gap holds at a table's rows, which is far quicker told than certified."""
    fleet, most = surrogate.fleet, allowed_gap(surrogate)
    if most is None:
        return True
    # Beside a step in cost, rounding could put a row on the dearer side.
    near = LIMIT_ROUNDING * fleet.capacity
    costs = [surrogate.cost(table.loads + side, clip=True) for side in (-near, 0, near)]
    gaps = relative_gap(fleet, np.min(costs, axis=0), per_row(fleet, fleet.cost, table.outputs))
    return bool(gaps.max() <= _AT_ROWS * most)
