"""A table for each unit, merged so that one search serves them all.

With valve points there are thousands of regions, but in each nearly every unit rests at one of a
few levels. So a region holds a code for the levels of each group of four units, and a list of the
pieces that move. No number is changed, so the outputs are the tables' own to the bit.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from symdispatch.base.arrays import Array
from symdispatch.runtime.expressions import Expression, Table, horner

Codes = NDArray[np.int32]

GROUP = 4  # the kernel's LANES: so many outputs are copied by one vector instruction
# Tables whose breaks have little in common are left apart: merging would repeat each piece often.
_MOST_CELLS_PER_PIECE, _MOST_MOVES_PER_PIECE = 64, 8


class Merged(NamedTuple):
    breaks: Array
    levels: Array  # rows of GROUP outputs; each group has a run of rows to itself
    codes: Codes  # (regions, groups): the row of `levels`
    starts: Codes  # region r has pieces[starts[r] : starts[r + 1]]
    pieces: Array  # an origin, then coefficients, lowest power first
    movers: Codes  # the unit of each piece

    def run(self, loads: Array, out: Array) -> None:
        """Write a row of outputs for each load."""
        region = np.searchsorted(self.breaks, loads, side="right")
        out[:, groups(out.shape[1])] = self.levels[self.codes[region]]
        rows, moving = _ranges(self.starts[region], self.starts[region + 1])
        origins, *coefficients = self.pieces[moving].T
        out[rows, self.movers[moving]] = horner(coefficients, loads[rows] - origins) + 0.0


def groups(units: int) -> NDArray[np.int64]:
    """A row of units for each group. The last overlaps the one before, so that it is full too."""
    return np.minimum(np.arange(0, units, GROUP), units - GROUP)[:, None] + np.arange(GROUP)


def merged_breaks(tables: Sequence[Table]) -> Array:
    """The breaks of all the tables, in order and once each."""
    breaks = np.sort(np.concatenate([table.breaks for table in tables]))
    return breaks[np.diff(breaks, prepend=-np.inf) > 0]


def merge(outputs: Sequence[Expression], most_moving: float = 1.0) -> Merged | None:
    """The outputs merged, if each is a table or a number and merging them pays.

    Parameters
    ----------
    outputs
        An expression for each unit.
    most_moving
        The largest share of the units that may move, on average over the regions.
    """
    given = [Table([], [0], [[p]]) if isinstance(p, float) else p for p in outputs]
    tables = [table for table in given if isinstance(table, Table)]
    if len(tables) < max(GROUP, len(outputs)):
        return None
    breaks = merged_breaks(tables)
    cells, count = (len(breaks) + 1) * len(tables), sum(map(len, tables))
    if cells > _MOST_CELLS_PER_PIECE * count:
        return None

    width = max(table.degree for table in tables) + 2
    resting, pieces, spans = [], [], []
    for unit, table in enumerate(tables):
        edges = np.r_[0, np.searchsorted(breaks, table.breaks, side="right"), len(breaks) + 1]
        moves, values = table.coefficients[:, 1:].any(axis=1), table.coefficients[:, 0] + 0.0
        # While a unit moves its level is overwritten. One that it has anyway adds fewest rows.
        values[moves] = values[np.argmin(moves)]
        resting.append((values, np.diff(edges)))
        rows = np.column_stack([np.full(len(table), unit), table.origins, table.coefficients])
        pieces.append(np.pad(rows[moves], [(0, 0), (0, 1 + width - rows.shape[1])]))
        spans.append(np.array([edges[:-1], edges[1:]])[:, moves])
    firsts, ends = np.concatenate(spans, axis=1)
    if (ends - firsts).sum() > min(most_moving * cells, _MOST_MOVES_PER_PIECE * count):
        return None

    levels: list[Array] = []
    codes = np.empty((len(breaks) + 1, len(groups(len(tables)))), np.int32)
    for column, group in enumerate(groups(len(tables))):
        rows, code = _distinct(np.column_stack([np.repeat(*resting[unit]) for unit in group]))
        codes[:, column] = code + sum(map(len, levels))
        levels.append(rows)
    piece, region = _ranges(firsts, ends)
    order = np.argsort(region, kind="stable")
    starts = np.searchsorted(region[order], np.arange(len(breaks) + 2)).astype(np.int32)
    rows = np.concatenate(pieces)[piece[order]]
    movers = rows[:, 0].astype(np.int32)
    return Merged(breaks, np.concatenate(levels), codes, starts, rows[:, 1:], movers)


def _distinct(rows: Array) -> tuple[Array, Codes]:
    """The distinct rows, and which of them each row is. It is quicker than `np.unique`."""
    order = np.lexsort(rows.T[::-1])
    new = np.diff(rows[order], axis=0, prepend=np.nan).any(axis=1)
    codes = np.empty(len(rows), np.int32)
    codes[order] = np.cumsum(new) - 1
    return rows[order[new]], codes


def _ranges(firsts: NDArray[np.integer], ends: NDArray[np.integer]) -> tuple[Codes, Codes]:
    """For every i, and every j in range(firsts[i], ends[i]): the i's and the j's."""
    counts = ends - firsts
    owners = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    return owners, np.arange(len(owners)) + (ends - np.cumsum(counts))[owners]
