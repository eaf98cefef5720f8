"""Each unit's Pareto front of size against error, and the choice of one formula from each."""

from collections.abc import Iterable, Sequence

import numpy as np

from symdispatch.base.arrays import Array, Interval
from symdispatch.base.errors import InputError
from symdispatch.fleet import Losses
from symdispatch.regression.freeform.balance import balanced, limits_of
from symdispatch.regression.freeform.rows import evenly_densified
from symdispatch.runtime import Model, Surrogate
from symdispatch.runtime.expressions import LOAD, Expression, evaluate
from symdispatch.runtime.storage import Candidate, Front
from symdispatch.solvers import make_solver

# What formulas are held to when no tolerance is given, as a fraction of the largest unit.
RELATIVE_TOLERANCE = 0.02
# The certificate also sees the loads between the rows, where the error can be a little larger.
_MARGIN = 0.98


def largest_error(formula: Expression, loads: Array, outputs: Array) -> float:
    return float(np.abs(evaluate(formula, {LOAD: loads}) - outputs).max())


def pareto(candidates: Iterable[Candidate], noise: float) -> tuple[Candidate, ...]:
    """The formulas, shortest first, that beat every shorter one by more than `noise` and 1 %."""
    front: list[Candidate] = []
    for candidate in sorted(candidates, key=lambda c: c[:2]):
        if not front or candidate.error < 0.99 * front[-1].error - noise:
            front.append(candidate)
    return tuple(front)


def held_to(tolerance: float | None, limits: Sequence[Interval]) -> float:
    """The tolerance that the result must meet."""
    if tolerance is None:
        return float(f"{RELATIVE_TOLERANCE * (np.abs(limits).max() or 1.0):.3g}")
    if not 0 < tolerance < np.inf:
        raise InputError(f"the tolerance must be a positive number, not {tolerance:g}")
    return float(tolerance)


def choose(
    front: Front,
    table: tuple[Array, Array],
    limits: Sequence[Interval],
    losses: Losses | None,
    tolerance: float | None,
    max_size: int | None,
) -> Model:
    """The shortest formulas that follow the table within the tolerance once they are balanced.

    Without a tolerance, or if it cannot be met, they are the most accurate of at most `max_size`.
    """
    allowed = [_within(unit, max_size, position) for position, unit in enumerate(front, 1)]
    if tolerance is not None:
        loads, outputs = evenly_densified(*table)
        # Balancing hands one unit's error to the others, so each may have to do better. The levels
        # do not depend on the tolerance, so a looser one never gives larger formulas.
        level = np.inf
        while True:
            chosen = [next((c for c in unit if c.error <= level), unit[-1]) for unit in allowed]
            loose = [c.error for c, unit in zip(chosen, allowed, strict=True) if c is not unit[-1]]
            if not loose:
                break
            model = balanced([c.expression for c in chosen], limits, losses)
            if np.abs(model.evaluate(loads) - outputs).max() <= _MARGIN * tolerance:
                return model
            level = 0.9 * max(loose)
    return balanced([unit[-1].expression for unit in allowed], limits, losses)


def pick(
    surrogate: Surrogate, tolerance: float | None = None, max_size: int | None = None
) -> Surrogate:
    """Other formulas from a surrogate's front, without a search.

    Parameters
    ----------
    surrogate
        One from a free-form engine.
    tolerance
        Take the shortest formulas that stay within this power of the optimum.
    max_size
        Take no formula of more nodes.

    Returns
    -------
    Surrogate
        It has no certificate yet; see `stages.certified`.

    Raises
    ------
    InputError
        If there is no front, or a unit has no formula that short.
    """
    if not surrogate.front:
        raise InputError(
            f"the engine {surrogate.engine} keeps no front to pick from; build again with the "
            "tolerance you want, or with the engine operon"
        )
    fleet, front = surrogate.fleet, surrogate.front
    limits = limits_of(fleet.bands)
    table = np.empty(0), np.empty(0)
    if tolerance is not None:
        # A cost gap would take the place of the tolerance in the checks.
        max_gap = None if fleet.problem.unique_optimum else surrogate.max_gap
        surrogate = surrogate.replace(tolerance=held_to(tolerance, limits), max_gap=max_gap)
        table = _table(surrogate)  # to see what balancing does to the errors
    model = choose(front, table, limits, fleet.losses, tolerance, max_size)
    return surrogate.replace(model=model)


def _table(surrogate: Surrogate) -> tuple[Array, Array]:
    solver = make_solver(surrogate.fleet, surrogate.fleet.problem.fastest_solver)
    loads, outputs = solver.sweep()
    rows = (surrogate.load_range[0] <= loads) & (loads <= surrogate.load_range[1])
    if rows.all():
        return loads, outputs
    loads = np.union1d(loads[rows], surrogate.load_range)
    return loads, solver.dispatch(loads)


def _within(unit: Sequence[Candidate], max_size: int | None, position: int) -> list[Candidate]:
    allowed = [c for c in unit if max_size is None or c.size <= max_size]
    if not allowed:
        shortest = f"; its shortest has {unit[0].size}" if unit else ""
        raise InputError(f"unit {position} has no formula of at most {max_size} nodes{shortest}")
    return allowed
