"""Bands: the closed intervals of output, or of load, that are allowed."""

from collections.abc import Iterable, Sequence

import numpy as np

from symdispatch.base.arrays import Array, Indices, Interval
from symdispatch.fleet.costs.curves import OFF, SAME_COST, CostPiece, Pieces, clipped


def merged(intervals: Iterable[Interval], slack: float = 0.0) -> tuple[Interval, ...]:
    """The union of closed intervals, joining those no more than `slack` apart."""
    union: list[Interval] = []
    for low, high in sorted(intervals):
        if union and low <= union[-1][1] + slack:
            union[-1] = (union[-1][0], max(high, union[-1][1]))
        else:
            union.append((low, high))
    return tuple(union)


def nearest_band(bands: Sequence[Interval], values: Array) -> Indices:
    """The number of the band that each value is in, or nearest to; on a tie, the lower."""
    lows, highs = np.array(bands).T
    return np.searchsorted((highs[:-1] + lows[1:]) / 2, values)


def band_limits(bands: Sequence[Sequence[Interval]], outputs: Array) -> tuple[Array, Array]:
    """The ends of the nearest band for outputs whose last axis runs over the units."""
    ends = np.tile(np.array([own[0] for own in bands], dtype=float), (*outputs.shape[:-1], 1, 1))
    for unit, own in enumerate(bands):
        if len(own) > 1:
            ends[..., unit, :] = np.array(own)[nearest_band(own, outputs[..., unit])]
    return ends[..., 0], ends[..., 1]


def stepless_bands(curve: Sequence[CostPiece], clearance: float) -> tuple[Interval, ...]:
    """The bands of output within which the cost has no step, as it has at a change of fuel.

    A step's border belongs to its cheaper side, and the dearer side starts `clearance` away.
    """
    if len(curve) == 1:
        return (curve[0][:2],)
    if OFF in curve:  # it may lie inside a running piece
        curve = clipped(list(curve), -np.inf, 0.0) + clipped(list(curve), 0.0, np.inf)
    pieces = Pieces.of([curve])
    ends = np.array([pieces.low, pieces.high])
    costs, spread = pieces.cost(ends), ends[..., None]
    rivals = np.where((pieces.low <= spread) & (spread <= pieces.high), pieces.cost(spread), np.inf)
    dearer = costs > rivals.min(axis=-1) + SAME_COST * np.abs(costs).max()
    spans = (ends + dearer * [[clearance], [-clearance]]).T.tolist()
    return merged((low, high) for low, high in spans if low <= high)
