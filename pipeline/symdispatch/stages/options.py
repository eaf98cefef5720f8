"""The options of the stages, as one record for each part that they steer."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from symdispatch.fleet import Fleet
from symdispatch.fleet.values import positive_or_none
from symdispatch.regression import make_engine
from symdispatch.regression.base import Engine
from symdispatch.solvers import Solver, make_solver


@dataclass(frozen=True)
class Aim:
    """The accuracy that is asked for: a power, a relative cost, both or neither."""

    tolerance: float | None
    max_gap: float | None

    def __post_init__(self) -> None:
        positive_or_none(self.tolerance, "tolerance")
        positive_or_none(self.max_gap, "max_gap")

    @property
    def given(self) -> bool:
        return bool(self.tolerance or self.max_gap)


class SweepOptions(NamedTuple):
    """How a build sweeps. `own` holds the solver's further options, which it must have."""

    solver: str
    step: float | None
    seed: int | None
    own: Mapping[str, Any]

    def make_solver(self, fleet: Fleet, max_gap: float | None) -> Solver:
        """The solver. It gets the gap and the seed only if it has use for them."""
        shared = {"max_gap": max_gap, "seed": self.seed}
        return make_solver(fleet, self.solver, where_known=shared, **self.own)


class FitOptions(NamedTuple):
    """How a table is fitted. `own` holds the engine's further options."""

    engine: str
    seed: int | None
    own: Mapping[str, Any]

    def make_engine(self, fleet: Fleet, tolerance: float | None = None) -> Engine:
        """The engine, by default at its own tolerance."""
        return make_engine(self.engine, fleet, self.seed, tolerance=tolerance, **self.own)
