"""The piecewise-linear LP of Al-Subhi (2022), equations 5-10, on HiGHS.

Each cost curve is cut into segments, each with the slope of its chord, and the LP fills segments
to meet the load. With `segments=K` that is all: K equal segments per unit, as in the paper.

By default the segments narrow. A chord's slope is within δ of the true marginal cost all along
its segment, so the true price is within δ of the LP's. Segments priced below that band are full
and those above it empty; only the rest are cut up again, and the LP is solved anew.
"""

import highspy
import numpy as np

from symdispatch.base.arrays import Array, Indices, chunks, ranges
from symdispatch.base.errors import SolverError
from symdispatch.fleet import Fleet, Pieces
from symdispatch.fleet.costs.blocks import Blocks
from symdispatch.fleet.values import whole_number
from symdispatch.solvers.base import Solver, needs_convex_costs, needs_no_losses
from symdispatch.solvers.highs import new_highs

MAX_SEGMENTS = 5_000_000  # of all units together
_SEGMENTS_PER_ROUND = 16
_ACCURACY = 1e-12  # of the fleet's capacity
_HIGHS_TOLERANCE = 1e-10  # the tightest that it takes
_MAX_ROUNDS = 60
_COLUMNS_PER_LP = 2**13
_PRICE_ROUNDING = 1e-15  # a few last digits


class LinearProgram(Solver):
    """`segments` is the number of equal segments per unit; by default they narrow."""

    name = "lp"
    options = ("segments",)
    loads_per_step = 32

    @classmethod
    def refusal(cls, fleet: Fleet) -> str | None:
        return needs_convex_costs(fleet) or needs_no_losses(fleet)

    def __init__(self, fleet: Fleet, segments: int | None = None) -> None:
        super().__init__(fleet)
        self.blocks = Blocks(fleet, None if segments is None else equal_segments(fleet, segments))
        self._highs = new_highs(
            presolve="off",
            solver="simplex",
            simplex_scale_strategy=0,
            primal_feasibility_tolerance=_HIGHS_TOLERANCE,
            dual_feasibility_tolerance=_HIGHS_TOLERANCE,
        )

    def dispatch(self, loads: Array) -> Array:
        outputs = np.empty((len(loads), len(self.fleet.units)))
        for rows in chunks(len(loads), _columns(self.blocks), _COLUMNS_PER_LP):
            outputs[rows] = self.blocks.outputs(self.blocks.share_ties(self._fill(loads[rows])))
        return outputs

    def _fill(self, loads: Array) -> Array:
        """Each block's fill at each load. The fill is known to lie between `least` and `most`."""
        blocks, wanted = self.blocks, loads - self.fleet.load_range[0]
        least, most = np.zeros((len(loads), len(blocks))), np.tile(blocks.width, (len(loads), 1))
        fill = np.where(wanted[:, None] >= blocks.width.sum(), most, least)
        unsettled = (wanted > 0) & (wanted < blocks.width.sum())
        last_error = np.full(len(loads), np.inf)
        for _ in range(_MAX_ROUNDS):
            open_ = (most > least) & unsettled[:, None]
            if not open_.any():
                return fill
            row, block, start, end = self._cut(open_, least, most)
            flat = blocks.flat[block]
            first, middle, last = blocks.prices(block, np.array([start, (start + end) / 2, end]))
            chord = _chord(first, middle, last).clip(first, np.maximum(first, last))
            used, price = self._solve(row, chord, end - start, wanted - least.sum(axis=1))

            fill[unsettled] = least[unsettled]
            np.add.at(fill, (row, block), used)
            if len(loads) == 1:
                self.record(blocks.outputs(fill)[0], loads[0])

            error = _largest(row, np.maximum(last - chord, chord - first), len(loads))
            noise = _PRICE_ROUNDING * np.abs(price)
            # The error falls several times over each round, until rounding stops it.
            unsettled &= (error > 4 * noise) & (error < 0.7 * last_error)
            last_error = error
            unsettled &= (
                _largest(row, (end - start) * ~flat, len(loads)) > _ACCURACY * self.fleet.capacity
            )
            band = 1.01 * error + noise
            band += 10 * _HIGHS_TOLERANCE * _largest(row, abs(chord - price[row]), len(loads))
            full, empty = last < (price - band)[row], first > (price + band)[row]
            np.maximum.at(least, (row[full], block[full]), end[full])
            np.minimum.at(most, (row[empty], block[empty]), start[empty])
            fill = np.where(most > least, fill, least)
        raise SolverError(f"the LP did not settle near the load {loads[unsettled][0]:g}")

    def _cut(
        self, open_: Array, least: Array, most: Array
    ) -> tuple[Indices, Indices, Array, Array]:
        """The segments of the open blocks: the load and block of each, and its two ends."""
        row, block = np.nonzero(open_)
        counts = np.where(self.blocks.flat[block], 1, _SEGMENTS_PER_ROUND)
        which, index = ranges(np.zeros_like(counts), counts)
        row, block, counts = row[which], block[which], counts[which]
        low, high = least[row, block], most[row, block]
        end = np.where(index + 1 == counts, high, low + (high - low) * ((index + 1) / counts))
        return row, block, low + (high - low) * (index / counts), end

    def _solve(self, row: Indices, slope: Array, width: Array, need: Array) -> tuple[Array, Array]:
        """One LP for many loads, a balance row each: every segment's use, and every load's price.

        Each load's costs and widths are shifted and scaled to about one, so that HiGHS's
        tolerances mean as much in the last round as in the first.
        """
        loads, columns = len(need), len(row)
        size = np.bincount(row, width, loads)
        size[size == 0] = 1.0
        upper = width / size[row]
        demand = (need / size).clip(0, np.bincount(row, upper, loads))
        base = _merit_price(row, slope, upper, demand)
        cheaper, dearer = (_largest(row, sign * (slope - base[row]), loads) for sign in (-1, 1))
        spread = np.where(cheaper + dearer > 0, cheaper + dearer, 1.0)
        self._highs.passModel(
            *(columns, loads, columns, highspy.MatrixFormat.kColwise, highspy.ObjSense.kMinimize),
            *(0.0, (slope - base[row]) / spread[row], np.zeros(columns), upper, demand, demand),
            *(np.arange(columns, dtype=np.int32), row.astype(np.int32), np.ones(columns)),
            np.zeros(columns, dtype=np.int32),
        )
        self._highs.run()
        status = self._highs.getModelStatus()
        if status != highspy.HighsModelStatus.kOptimal:
            raise SolverError(f"HiGHS ended with: {self._highs.modelStatusToString(status)}")
        solution = self._highs.getSolution()
        used = np.array(solution.col_value)
        used = np.where(used >= upper, width, np.maximum(used, 0) * size[row])
        return used, base + (spread * np.array(solution.row_dual)).clip(-cheaper, dearer)


def equal_segments(fleet: Fleet, segments: int) -> Pieces:
    """Each curved cost as equal straight segments. Straight costs are exact as they are."""
    pieces = fleet.pieces
    whole_number(segments, "segments", 1, MAX_SEGMENTS // len(pieces))
    counts = np.where(pieces.slope(pieces.high) > pieces.slope(pieces.low), segments, 1)
    ends = [np.linspace(a, b, n + 1) for a, b, n in zip(*pieces.columns[:2], counts, strict=True)]
    low, high = (np.concatenate([e[part] for e in ends]) for part in (slice(-1), slice(1, None)))
    curves = pieces[np.repeat(np.arange(len(pieces)), counts)]
    columns = np.zeros_like(curves.columns)
    chord = _chord(curves.slope(low), curves.slope((low + high) / 2), curves.slope(high))
    columns[:4] = low, high, curves.cost(low) - chord * low, chord
    return Pieces(columns, curves.unit)


def _chord(first: Array, middle: Array, last: Array) -> Array:
    """The chord's slope by Simpson's rule: exact for a cubic, and no difference of large costs."""
    return middle + (first + last - 2 * middle) / 6


def _columns(blocks: Blocks) -> int:
    return int(np.where(blocks.flat, 1, _SEGMENTS_PER_ROUND).sum())


def _merit_price(row: Indices, slope: Array, width: Array, demand: Array) -> Array:
    """A first guess at each load's price. From far off, the simplex takes time in segments²."""
    order = np.lexsort((slope, row))
    first = np.searchsorted(row, np.arange(len(demand) + 1))
    filled = np.concatenate([[0.0], np.cumsum(width[order])])
    last = np.searchsorted(filled, filled[first[:-1]] + demand) - 1
    return slope[order[np.minimum(np.maximum(last, first[:-1]), first[1:] - 1)]]


def _largest(row: Indices, values: Array, rows: int) -> Array:
    """The largest value of each row, which are in rising order; 0 for a row without any."""
    starts = np.flatnonzero(np.diff(row, prepend=-1))
    largest = np.zeros(rows)
    largest[row[starts]] = np.maximum.reduceat(values, starts)
    return largest
