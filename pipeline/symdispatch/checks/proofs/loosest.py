"""Where a proof's bound on the cost gap is loosest, which is where validation looks hardest."""

from importlib import import_module
from typing import Any

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.fleet import Fleet
from symdispatch.runtime import Surrogate

# The range has this many equal parts, and each names one load. Or all would lie in one region.
_PARTS = 32


class Loosest:
    """The worst of the relative gaps that a proof meets, in each part of a surrogate's range."""

    def __init__(self, surrogate: Surrogate) -> None:
        self._fleet, self._subject = surrogate.fleet, _subject(surrogate)
        self._borders = np.linspace(*surrogate.load_range, _PARTS + 1)[1:-1]
        self._loads, self._gaps = np.zeros(_PARTS), np.full(_PARTS, -np.inf)

    def see(self, loads: Array, gaps: Array) -> None:
        """Take in the bound at some loads. NaN is no bound at all."""
        part, gaps = np.searchsorted(self._borders, loads), np.where(np.isnan(gaps), np.inf, gaps)
        np.maximum.at(self._gaps, part, gaps)
        worst = gaps == self._gaps[part]
        self._loads[part[worst]] = loads[worst]

    def keep(self) -> None:
        """End the proof. The fleet keeps its latest, so that validating a build repeats none."""
        order = np.argsort(-self._gaps, kind="stable")[: (self._gaps > -np.inf).sum()]
        self._fleet.derived(_latest)[:] = [(self._subject, self._loads[order])]


def loosest_loads(surrogate: Surrogate) -> Array:
    """Loads from the loosest bound down; none if the proof names none.

    A file does not hold them, so the proof of a stored surrogate is run again.
    """
    fleet, subject = surrogate.fleet, _subject(surrogate)
    if all(known != subject for known, _ in fleet.derived(_latest)):
        import_module(f"symdispatch.checks.proofs.{fleet.problem.proof}").accuracy(surrogate)
    return next((at for known, at in fleet.derived(_latest) if known == subject), np.empty(0))


def _subject(surrogate: Surrogate) -> tuple[Any, ...]:
    return surrogate.model, surrogate.feasible_loads, surrogate.max_gap


def _latest(fleet: Fleet) -> list[tuple[tuple[Any, ...], Array]]:
    return []
