"""The `segmented` engine on a network: straight lines through the rows of the table.

A chord between feasible rows is feasible, so a tolerance can drop rows without overloading a line.
"""

from collections.abc import Iterator

import numpy as np

from symdispatch.base.arrays import Array, Indices, between, ratio
from symdispatch.fleet import Fleet
from symdispatch.fleet.network import ShiftFactors
from symdispatch.regression.base import Bands, Engine
from symdispatch.regression.levels import levels
from symdispatch.runtime.expressions import Expression, Model, clip
from symdispatch.runtime.surrogate import default_tolerance
from symdispatch.solvers.network.tables import lines, short

# Fractions of the capacity: the rounding of a row, and of two lines drawn on until they meet.
_ROUNDING = 1e-13
_MEETING = 2e-11


class Chords(Engine):
    """Equations that join the rows of a table, less those that lie on a line.

    The feasible pairs of load and outputs form a convex set. So a chord between two feasible rows
    keeps every limit and rating and balances, which a fit to each unit alone would not.

    Parameters
    ----------
    fleet
        A fleet on a network.
    tolerance
        Rows are passed over while no output then misses its row by more than this power.
    """

    piecewise = True

    def __init__(self, fleet: Fleet, tolerance: float | None = None) -> None:
        self.fleet, self.bands, self.tolerance = fleet, fleet.bands, tolerance

    def _fit(self, loads: Array, outputs: Array, prices: Array | None, bands: Bands) -> None:
        self._rows = self._with_corners(loads, outputs)
        error = self.tolerance or _ROUNDING * self.fleet.capacity
        self.model_ = self._through(_ends_of_chords(*self._rows, error))
        self.tolerance_ = self.tolerance or default_tolerance(self.fleet)

    def simpler_models(self, tolerance: float) -> Iterator[Model]:
        """Longer chords, at each level up to the tolerance that keeps other rows."""
        errors = levels(default_tolerance(self.fleet), min(tolerance, self.fleet.capacity))
        choices = (tuple(_ends_of_chords(*self._rows, error)) for error in errors)
        return (self._through(np.array(kept)) for kept in dict.fromkeys(choices))

    def _through(self, kept: Indices) -> Model:
        fleet, (loads, outputs) = self.fleet, self._rows
        equations: list[Expression] = []
        for column, low, high in zip(short(outputs[kept]).T, fleet.p_min, fleet.p_max, strict=True):
            column = column.clip(low, high)
            if np.ptp(column) == 0:
                equations.append(float(column[0]))
            else:
                table = lines(loads[kept], column[:-1], column[1:], _ROUNDING)
                equations.append(clip(table, low, high))
        return Model(tuple(equations))

    def _with_corners(self, loads: Array, outputs: Array) -> tuple[Array, Array]:
        """Add the breakpoint inside a step, where the lines beside it meet in a feasible row."""
        fleet, near = self.fleet, _MEETING * self.fleet.capacity
        assert fleet.network is not None
        widths = np.diff(loads)[:, None]
        slopes = np.diff(outputs, axis=0) / widths
        before, own, after, width = slopes[:-2], slopes[1:-1], slopes[2:], widths[1:-1]
        turn = before - after
        share = ratio(((own - after) * turn).sum(axis=1), (turn**2).sum(axis=1))[:, None]
        at, corners = loads[1:-2] + (share * width)[:, 0], outputs[1:-2] + before * share * width
        # Whether the lines do meet, and away from the step's own chord.
        meets = abs((own - after - share * turn) * width).max(axis=1) <= near
        meets &= (share * (1 - share) * width * abs(turn)).max(axis=1) > 100 * near
        # Each must be a line, with a third row on it.
        straight = abs(np.diff(slopes, axis=0) * widths[1:]).max(axis=1) <= near
        straight = np.r_[True, straight, True]
        meets &= straight[:-3] & straight[3:]
        # The step may be a region of its own, and then its chord is the cheaper.
        chords = outputs[1:-2] + own * share * width
        meets &= fleet.cost(corners) < fleet.cost(chords) - _ROUNDING * fleet.cost_size
        at, corners = at[meets], corners[meets]
        overload = fleet.network.overload(fleet.derived(ShiftFactors)(corners, at))
        good = np.hstack([fleet.violation(corners), overload]).max(axis=1) <= near
        loads, order = np.unique(np.r_[loads, at[good]], return_index=True)
        return loads, np.vstack([outputs, corners[good]])[order]


def _ends_of_chords(loads: Array, outputs: Array, tolerance: float) -> Indices:
    """The rows to keep: each chord is the longest that stays near all the rows that it spans."""
    kept = [0]
    for end in range(2, len(loads)):
        start = kept[-1]
        shares = (loads[start:end, None] - loads[start]) / (loads[end] - loads[start])
        chord = between(outputs[start], outputs[end], shares)
        if abs(chord - outputs[start:end]).max() > tolerance:
            kept.append(end - 1)
    return np.unique([*kept, len(loads) - 1])
