"""A surrogate against freshly solved optima."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from symdispatch.base import hook
from symdispatch.base.arrays import Array, Indices, chunks
from symdispatch.base.errors import InputError, SolverError
from symdispatch.base.feedback import inform
from symdispatch.base.findings import Finding, sentences
from symdispatch.base.words import argument
from symdispatch.checks import bounds
from symdispatch.checks.proofs.loosest import loosest_loads
from symdispatch.checks.reference import optima
from symdispatch.fleet import check_loads
from symdispatch.fleet.loads import nearest_loads, random_loads
from symdispatch.fleet.values import whole_number
from symdispatch.runtime import Surrogate, safety
from symdispatch.runtime.certificate import unsafe
from symdispatch.solvers import Solver, make_solver, reference_solver
from symdispatch.solvers.registry import solver_class
from symdispatch.solvers.sampling import MAX_CELLS

RANDOM_LOADS = 200
# How far beside a breakpoint to look, as a fraction of the range.
_BESIDE = 1e-6


@dataclass(frozen=True, eq=False)
class Validation:
    """A surrogate beside freshly solved optima.

    Attributes
    ----------
    surrogate, solver
        What was checked, and the name of the method that it was checked with.
    loads
        Where, in the fleet's power unit.
    outputs, reference
        The surrogate's and the solver's power, both (loads, units).
    max_limit_violation, max_balance_error, max_cost_gap
        The worst that was seen; see `Certificate`.
    """

    surrogate: Surrogate
    solver: str
    loads: Array = field(repr=False)
    outputs: Array = field(repr=False)
    reference: Array = field(repr=False)
    max_limit_violation: float
    max_balance_error: float
    max_cost_gap: float

    @property
    def errors(self) -> Array:
        """Each output's distance from the reference, in power."""
        return np.abs(self.outputs - self.reference)

    @property
    def percent_errors(self) -> Array:
        """Of the optimal output, or of 1 % of the unit's size where the output is less."""
        fleet = self.surrogate.fleet
        least = np.maximum(0.01 * np.maximum(-fleet.p_min, fleet.p_max), 1e-12 * fleet.capacity)
        return 100 * self.errors / np.maximum(np.abs(self.reference), least)

    @property
    def max_output_error(self) -> float:
        """The largest of `errors`."""
        return float(self.errors.max())

    @property
    def findings(self) -> list[Finding]:
        """Each bound that is missed, with its kind, value and limit."""
        found = unsafe(self.surrogate.fleet, self.max_limit_violation, self.max_balance_error)
        if bounds.follows_table(self.surrogate):
            return found
        return found + bounds.inaccurate(self.surrogate, self.max_output_error, self.max_cost_gap)

    @property
    def failures(self) -> list[str]:
        """A sentence for each of the `findings`."""
        return sentences(self.findings)

    @property
    def passed(self) -> bool:
        """Whether there are no `failures`."""
        return not self.findings

    def _repr_html_(self) -> str:
        return hook.views().validation_html(self)

    def to_dict(self) -> dict[str, Any]:
        """The content of `validation.json`."""
        errors = self.errors
        per_unit = zip(
            self.surrogate.unit_names,
            errors.max(axis=0),
            errors.mean(axis=0),
            self.percent_errors.max(axis=0),
            self.loads[errors.argmax(axis=0)].tolist(),
            strict=True,
        )
        maxima = ("max_output_error", "max_cost_gap", "max_balance_error", "max_limit_violation")
        return {
            "passed": self.passed,
            "failures": self.failures,
            "solver": self.solver,
            "loads": len(self.loads),
            **{key: _figure(getattr(self, key)) for key in maxima},
            "units": [
                {
                    "name": name,
                    "max_error": _figure(largest),
                    "mean_error": _figure(mean),
                    "max_percent_error": _figure(percent),
                    "worst_load": load,
                }
                for name, largest, mean, percent, load in per_unit
            ],
        }


def validate(
    surrogate: Surrogate,
    loads: Any = None,
    *,
    random: int | None = None,
    seed: int = 0,
    solver: str | None = None,
    jobs: int | None = None,
) -> Validation:
    """Compare a surrogate with optima that are solved afresh.

    Parameters
    ----------
    surrogate
        The equations to check.
    loads
        Where to check, in power. By default at random loads, the ends of the range and both sides
        of every breakpoint. Where the reference solver is slow, at fewer of those, and then where
        the certificate's bound is loosest.
    random
        How many random loads; by default 200. If it is given, the loosest loads are not sought.
    seed
        Of the random loads.
    solver
        A name in `solvers.SOLVERS`; by default `reference_solver`.
    jobs
        The most processes for a slow solver; by default one per core. The result is the same.

    Returns
    -------
    Validation
        A failure is reported there, and is no error.

    Raises
    ------
    LoadError
        If a load cannot be served.
    SolverError
        If the solver cannot take the fleet.
    """
    if jobs is not None:
        whole_number(jobs, "jobs", 1)
    reference = make_solver(surrogate.fleet, solver or reference_solver(surrogate.fleet))
    if loads is None:
        loads = _default_loads(surrogate, random, seed)
        loads = _with_loosest(surrogate, loads, seed) if random is None else loads
    served = check_loads(loads, surrogate.feasible_loads).reshape(-1)
    if not len(served):
        raise InputError("there are no loads to validate at")
    distinct, position = np.unique(served, return_inverse=True)
    best = optima(reference, distinct, jobs)[position]
    return compare(surrogate, reference, served, best)


def compare(surrogate: Surrogate, solver: Solver, loads: Array, best: Array) -> Validation:
    fleet, outputs = surrogate.fleet, surrogate(loads)
    figures = [
        (
            np.maximum(
                fleet.violation(outputs[rows]).max(axis=1),
                safety.reserve_shortfall(fleet, outputs[rows], loads[rows]),
            ).max(),
            np.abs(fleet.served(outputs[rows]) - loads[rows]).max(),
            bounds.relative_gap(fleet, fleet.cost(outputs[rows]), fleet.cost(best[rows])).max(),
        )
        for rows in chunks(len(loads), len(fleet.pieces))
    ]
    if fleet.network:
        from symdispatch.checks.line_flows import LineFlows

        lines = fleet.derived(LineFlows.of)
        for rows in chunks(len(loads), len(fleet.network.branches), 2**21):
            overload, imbalance = lines.faults(lines.beyond(lines(outputs[rows], loads[rows])))
            figures.append((overload.max(), imbalance.max(), 0.0))
    worst = np.max(figures, axis=0).clip(0).tolist()
    return Validation(surrogate, solver.name, loads, outputs, best, *worst)


def affordable_loads(surrogate: Surrogate) -> int:
    """How many loads the reference solver gets through in a few seconds."""
    return solver_class(reference_solver(surrogate.fleet)).affordable_loads(surrogate.fleet)


def sample_of(loads: Array, surrogate: Surrogate, most: int | None = None) -> Indices:
    """The rows of a profile to validate at: all, or else evenly spaced ones and the extremes."""
    most = most or 5 * affordable_loads(surrogate)
    if len(loads) <= most:
        return np.arange(len(loads))
    spaced = np.linspace(0, len(loads) - 1, max(most - 2, 0)).astype(int)
    rows = np.unique(np.concatenate([spaced, [loads.argmin(), loads.argmax()]]))
    advice = f"{argument('sample')} sets how many"
    inform(f"Validating at {len(rows):,} of the {len(loads):,} loads; {advice}")
    return rows


def _default_loads(surrogate: Surrogate, random: int | None, seed: int) -> Array:
    if random is not None:
        whole_number(random, "random", 0, MAX_CELLS // len(surrogate.fleet.units))
    feasible, (low, high) = surrogate.feasible_loads, surrogate.load_range
    rng, budget = np.random.default_rng(seed), max(affordable_loads(surrogate) - 2, 3)
    count = min(RANDOM_LOADS, (budget + 1) // 2) if random is None else random
    room = max(budget - count, budget // 2) // 2
    edges = np.concatenate([surrogate.breakpoints, np.ravel(surrogate.gaps)])
    if len(edges) > room:
        inform(f"Validating at {count} random loads and {room} of the {len(edges)} breakpoints")
        edges = rng.choice(edges, room, replace=False)
    beside = np.concatenate([edges - _BESIDE * (high - low), edges + _BESIDE * (high - low)])
    beside = np.sort(nearest_loads(beside, feasible))
    return np.concatenate([random_loads(feasible, count, rng), [low, high], beside])


def _with_loosest(surrogate: Surrogate, loads: Array, seed: int) -> Array:
    """Too few loads, made up with those where the certificate's bound is loosest."""
    fleet, feasible = surrogate.fleet, surrogate.feasible_loads
    count = solver_class(reference_solver(fleet)).validation_loads(fleet) - len(loads)
    if count < len(loads):  # half of them are there already, so a small build stays quick
        return loads
    loosest = np.empty(0)
    with suppress(SolverError):  # a fleet that is too intricate for the proof
        loosest = nearest_loads(loosest_loads(surrogate), feasible)
    # On a step in cost, rounding decides which side a solver takes. So stay inside the region.
    edges = np.unique(np.append(surrogate.breakpoints, feasible))
    after = np.searchsorted(edges, loosest, side="right").clip(0, len(edges) - 1)
    low, high = edges[(after - 1).clip(0)], edges[after]
    inset = np.minimum(_BESIDE * np.ptp(edges), (high - low) / 2)
    loosest = nearest_loads(loosest.clip(low + inset, high - inset), feasible)
    loosest = loosest[~np.isin(loosest, loads)][:count]
    inform(f"Validating at {len(loosest)} more loads, where the certificate's bound is loosest")
    others = random_loads(feasible, count - len(loosest), np.random.default_rng([seed, 1]))
    return np.concatenate([loads, loosest, others])


def _figure(value: float) -> float | None:
    return float(f"{value:.4g}") if np.isfinite(value) else None
