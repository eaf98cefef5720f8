"""Where a proof's bound on the cost gap is loosest, which is where validation looks hardest."""

import numpy as np

from symdispatch.base.arrays import Array, frozen
from symdispatch.checks.proofs import prove
from symdispatch.runtime import Surrogate

# The range has this many equal parts, and each names one load. Or all would lie in one region.
_PARTS = 32


class Loosest:
    """The worst of the relative gaps that a proof meets, in each part of a surrogate's range."""

    def __init__(self, surrogate: Surrogate) -> None:
        self._borders = np.linspace(*surrogate.load_range, _PARTS + 1)[1:-1]
        self._loads, self._gaps = np.zeros(_PARTS), np.full(_PARTS, -np.inf)

    def see(self, loads: Array, gaps: Array) -> None:
        """Take in the bound at some loads. NaN is no bound at all."""
        part, gaps = np.searchsorted(self._borders, loads), np.where(np.isnan(gaps), np.inf, gaps)
        np.maximum.at(self._gaps, part, gaps)
        worst = gaps == self._gaps[part]
        self._loads[part[worst]] = loads[worst]

    @property
    def loads(self) -> Array:
        """The worst load of each part that was seen, from the loosest bound down."""
        order = np.argsort(-self._gaps, kind="stable")[: (self._gaps > -np.inf).sum()]
        return frozen(self._loads[order])


def loosest_loads(surrogate: Surrogate) -> Array:
    """Loads from the loosest bound down; none if the proof names none.

    A file does not hold them, so the proof of a stored surrogate is run again.
    """
    known = surrogate.loosest_loads
    return prove(surrogate).loosest if known is None else known
