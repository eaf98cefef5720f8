"""The sweep table prepared for a search: more rows where that is safe, and each unit's column."""

from typing import NamedTuple

import numpy as np

from symdispatch.base.arrays import Array

# Outputs closer than this fraction of the unit's size are the same, apart by the solver's rounding.
SAME_OUTPUT = 1e-7
_ADDED_ROWS = 200
_MEASURED_ROWS = 2000


class UnitSeries(NamedTuple):
    """A unit's outputs at rising loads, and the rows between its rests at the two ends."""

    loads: Array
    outputs: Array
    moving: slice

    @property
    def scale(self) -> float:
        return float(np.abs(self.outputs).max()) or 1.0

    @property
    def span(self) -> tuple[float, float]:
        """The loads that are scaled to -1 and 1."""
        loads = self.loads[self.moving]
        return float(loads[0]), float(loads[-1])

    @property
    def x(self) -> Array:
        first, last = self.span
        return (2 * self.loads - first - last) / (last - first)

    def thinned(self, most: int) -> "UnitSeries":
        """At most `most` rows of the moving part, and as many of each rest."""
        parts = np.split(np.arange(len(self.loads)), [self.moving.start, self.moving.stop])
        kept = [
            part[np.linspace(0, len(part) - 1, min(most, len(part))).astype(int)] for part in parts
        ]
        rows = np.concatenate(kept)
        moving = slice(len(kept[0]), len(kept[0]) + len(kept[1]))
        return UnitSeries(self.loads[rows], self.outputs[rows], moving)


def column_of(loads: Array, outputs: Array) -> UnitSeries:
    """The column of a unit that moves, with more rows where it does."""
    moving = _moving_rows(outputs)
    first, last = loads[max(moving.start - 1, 0)], loads[min(moving.stop, len(loads) - 1)]
    loads, table = densified(loads, outputs[:, None], np.linspace(first, last, _ADDED_ROWS))
    return UnitSeries(loads, table[:, 0], _moving_rows(table[:, 0]))


def densified(loads: Array, outputs: Array, wanted: Array) -> tuple[Array, Array]:
    """The table, (loads, units), with rows interpolated at those wanted loads where that is safe.

    It is safe between two rows that are in line with a third. Elsewhere a kink may hide.
    """
    if len(loads) < 3:
        return loads, outputs
    share = ((loads[1:-1] - loads[:-2]) / (loads[2:] - loads[:-2]))[:, None]
    off_line = outputs[1:-1] - outputs[:-2] - share * (outputs[2:] - outputs[:-2])
    # Of two rows very close together, either is in line with anything.
    leeway = SAME_OUTPUT * np.abs(outputs).max(axis=0) * 2 * np.minimum(share, 1 - share)
    in_line = np.pad(np.abs(off_line) <= leeway, ((1, 1), (0, 0)))
    straight = (in_line[:-1] | in_line[1:]).all(axis=1)
    between = (np.searchsorted(loads, wanted) - 1).clip(0, len(loads) - 2)
    apart = np.minimum(wanted - loads[between], loads[between + 1] - wanted)
    dense = np.union1d(loads, wanted[straight[between] & (apart > 1e-9 * np.ptp(loads))])
    return dense, np.stack([np.interp(dense, loads, column) for column in outputs.T], axis=1)


def evenly_densified(loads: Array, outputs: Array) -> tuple[Array, Array]:
    """The table with rows added all over its range, for measuring errors."""
    return densified(loads, outputs, np.linspace(loads[0], loads[-1], _MEASURED_ROWS))


def is_constant(outputs: Array) -> bool:
    return bool(np.ptp(outputs) <= SAME_OUTPUT * np.abs(outputs).max())


def _moving_rows(outputs: Array) -> slice:
    noise = SAME_OUTPUT / 2 * np.abs(outputs).max()
    resting = [int(np.argmax(np.abs(run - run[0]) > noise)) for run in (outputs, outputs[::-1])]
    before, after = (rows if rows > 1 else 0 for rows in resting)
    if len(outputs) - before - after < 2:  # a jump, or too coarse a table: take a row of each rest
        before, after = max(before - 1, 0), max(after - 1, 0)
    return slice(before, len(outputs) - after)
