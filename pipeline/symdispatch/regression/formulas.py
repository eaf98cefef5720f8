"""Formulas found elsewhere. They are measured against the table and balanced, never refitted."""

from collections.abc import Sequence

import numpy as np

from symdispatch.base.arrays import Array, Interval
from symdispatch.base.errors import InputError
from symdispatch.base.feedback import note
from symdispatch.fleet import Losses
from symdispatch.regression.base import Bands
from symdispatch.regression.estimator import Estimator
from symdispatch.regression.freeform.balance import limits_of
from symdispatch.regression.freeform.front import choose, held_to, largest_error, pareto
from symdispatch.regression.freeform.rows import evenly_densified
from symdispatch.runtime import Model
from symdispatch.runtime.breakpoints import table_breaks
from symdispatch.runtime.enclosure import enclose
from symdispatch.runtime.expressions import LOAD, Expression, Operation, Table, clip, size, walk
from symdispatch.runtime.storage import Candidate

# Cells of load that could hold a pole are cut in eight, a few times, and so many at a time.
_CELLS, _SPLITS, _MOST_SPLIT = 256, 4, 1000


class FormulaRegressor(Estimator):
    """Takes for each unit the best of the formulas given, and balances them.

    formulas: for each unit, a list of expressions in L, as `read_formulas` gives them.
    max_size: the most nodes of a formula to take.

    A formula's error is measured once it is clipped to its unit's limits, as it will run.
    """

    def __init__(
        self,
        bands: Bands | None = None,
        losses: Losses | None = None,
        tolerance: float | None = None,
        formulas: Sequence[Sequence[Expression]] = (),
        max_size: int | None = None,
    ) -> None:
        self.bands, self.losses, self.tolerance = bands, losses, tolerance
        self.formulas, self.max_size = formulas, max_size

    def _fit(self, loads: Array, outputs: Array, prices: Array | None, bands: Bands) -> None:
        limits = limits_of(bands)
        self.tolerance_ = held_to(self.tolerance, limits)
        if len(self.formulas) != len(limits):
            raise InputError(
                f"the engine formulas has formulas for {len(self.formulas)} of {len(limits)} "
                "units; give them with `train --formulas FILE`"
            )
        dense, table = evenly_densified(loads, outputs)
        front = []
        for unit, (formulas, ends) in enumerate(zip(self.formulas, limits, strict=True)):
            candidates = (
                Candidate(size(f), largest_error(clip(f, *ends), dense, table[:, unit]), f)
                for f in _bounded(formulas, loads, unit + 1)
            )
            front.append(pareto(candidates, 0.0))
        self.front_ = tuple(front)
        self.model_ = choose(
            self.front_, (loads, outputs), limits, self.losses, self.tolerance, self.max_size
        )
        self._note_imbalance(dense)

    def _note_imbalance(self, loads: Array) -> None:
        """Balancing hides a misprint in the formulas, so say how much it has to make up."""
        miss = np.abs(self.model_.named_values(loads)["miss"])
        if miss.max() > 0.1 * self.tolerance_:
            note(
                f"the formulas as given miss the load by up to {miss.max():.3g}, at "
                f"{loads[miss.argmax()]:g}; the balancing step makes that up"
            )


def _bounded(formulas: Sequence[Expression], loads: Array, position: int) -> list[Expression]:
    """The formulas that are finite at every load from the first to the last."""
    nodes = [node for formula in formulas for node in walk(formula)] if formulas else [None]
    if not all(isinstance(node, float | Operation | Table) or node == LOAD for node in nodes):
        raise InputError(f"unit {position} needs a list of expressions in L; see `read_formulas`")
    poles = [unbounded_at(formula, (loads[0], loads[-1])) for formula in formulas]
    kept = [formula for formula, pole in zip(formulas, poles, strict=True) if pole is None]
    if len(kept) < len(formulas):
        near = next(pole for pole in poles if pole is not None)
        fault = f"may divide by zero or overflow near the load {near:.5g}"
        if not kept:
            raise InputError(f"the formula of unit {position} {fault}; give one without a pole")
        note(f"unit {position}: left out {len(formulas) - len(kept)} of its formulas; one {fault}")
    return kept


def unbounded_at(formula: Expression, load_range: Interval) -> float | None:
    """A load near which the formula's enclosure is not finite; None if there is none."""
    (low, high), model = load_range, Model((formula,))
    starts = np.union1d(np.linspace(low, high, _CELLS), table_breaks(model).clip(low, high))
    ends = np.append(np.nextafter(starts[1:], -np.inf), high)
    for _ in range(_SPLITS):
        unbounded = ~np.isfinite(enclose(model, starts, ends).magnitude[:, 0])
        if not unbounded.any():
            return None
        starts, ends = starts[unbounded], ends[unbounded]
        if len(starts) > _MOST_SPLIT:
            break
        edges = np.linspace(starts, ends, 9, axis=1)
        starts, ends = edges[:, :-1].ravel(), edges[:, 1:].ravel()
    return float(starts[len(starts) // 2])
