"""A surrogate beside the optima at some loads."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from symdispatch.base import hook
from symdispatch.base.arrays import Array, chunks
from symdispatch.base.findings import Finding, failed, sentences
from symdispatch.checks import bounds
from symdispatch.runtime import Surrogate, safety
from symdispatch.runtime.certificate import unsafe
from symdispatch.solvers import Solver

MAXIMA = ("max_output_error", "max_cost_gap", "max_balance_error", "max_limit_violation")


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
    against
        "optimum", or "table" if the distance from the optimum is only reported.
    prices
        On a network, how far the prices are from the optimum's, and may be. Else None.
    """

    surrogate: Surrogate
    solver: str
    loads: Array = field(repr=False)
    outputs: Array = field(repr=False)
    reference: Array = field(repr=False)
    max_limit_violation: float
    max_balance_error: float
    max_cost_gap: float
    against: str = "optimum"
    prices: Finding | None = None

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
        if self.against == "optimum":
            found += bounds.inaccurate(self.surrogate, self.max_output_error, self.max_cost_gap)
        return found + failed(self.prices) if self.prices else found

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
        return {
            "passed": self.passed,
            "failures": self.failures,
            "solver": self.solver,
            "loads": len(self.loads),
            **{key: figure(getattr(self, key)) for key in MAXIMA},
            **({"max_price_error": figure(self.prices.value)} if self.prices else {}),
            "units": [
                {
                    "name": name,
                    "max_error": figure(largest),
                    "mean_error": figure(mean),
                    "max_percent_error": figure(percent),
                    "worst_load": load,
                }
                for name, largest, mean, percent, load in per_unit
            ],
        }


def compare(
    surrogate: Surrogate, solver: Solver, loads: Array, best: Array, against: str
) -> Validation:
    """The surrogate's outputs beside the solver's `best`."""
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
    limits, balance, gap = np.max(figures, axis=0).clip(0).tolist()
    return Validation(surrogate, solver.name, loads, outputs, best, limits, balance, gap, against)


def figure(value: float) -> float | None:
    """For JSON, which has no infinity."""
    return float(f"{value:.4g}") if np.isfinite(value) else None
