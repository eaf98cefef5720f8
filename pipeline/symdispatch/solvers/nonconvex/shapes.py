"""What the solvers need to know of cost curves: their smooth parts, and bounds on their slopes."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from symdispatch.base.arrays import Array, Indices
from symdispatch.fleet import Fleet, Pieces
from symdispatch.fleet.costs.curves import CostPiece
from symdispatch.fleet.loads import LOAD_ROUNDING

MAX_VALVE_POINTS = 200  # of one cost piece
_ON_LIMIT = 1e-9  # of the distance between valve points: one this near a limit is the limit


def too_many_valve_points(fleet: Fleet) -> str | None:
    pieces = fleet.pieces
    counts = pieces.valve_points
    if counts.max() <= MAX_VALVE_POINTS:
        return None
    return (
        f"unit {fleet.unit_names[pieces.unit[counts.argmax()]]!r} has {counts.max():,.0f} valve "
        f"points and the limit is {MAX_VALVE_POINTS}; is f in radians per {fleet.power_unit}?"
    )


def smooth_parts(curve: Sequence[CostPiece]) -> list[CostPiece]:
    """The same curve with no valve point inside a piece."""
    parts = []
    for piece in curve:
        edges = [piece.low, piece.high]
        if piece.e:
            first, last = (np.array(edges) - piece.origin) * piece.f / np.pi + (
                _ON_LIMIT,
                -_ON_LIMIT,
            )
            turns = np.arange(np.ceil(first), np.floor(last) + 1)
            edges[1:1] = (piece.origin + turns * np.pi / piece.f).tolist()
        parts += [piece._replace(low=a, high=b) for a, b in pairwise(edges)]
    return parts


def inner_slope(parts: Pieces, outputs: Array) -> Array:
    """The slope of smooth parts, which on a valve point is that from within the part."""
    inside = (parts.low + parts.high) / 2
    side = np.sign(np.sin(parts.f * (inside - parts.origin)))
    ripple = side * parts.e * parts.f * np.cos(parts.f * (outputs - parts.origin))
    polynomial = parts.c1 + outputs * (2 * parts.c2 + outputs * 3 * parts.c3)
    return polynomial + ripple + parts.k * parts.r * np.exp(parts.r * outputs)


def derivative_bound(pieces: Pieces, order: int) -> Array:
    """A bound on the size of each piece's first, second or third derivative."""
    polynomial = np.polynomial.polynomial
    terms = polynomial.polyder(abs(pieces.columns[2:6]), order)
    size = polynomial.polyval(np.maximum(-pieces.low, pieces.high), terms, tensor=False)
    growth = np.exp(np.maximum(pieces.r * pieces.low, pieces.r * pieces.high))
    return size + pieces.e * pieces.f**order + abs(pieces.k * pieces.r**order) * growth


def concavity_bound(pieces: Pieces) -> Array:
    """A bound on how fast each piece's slope can fall. At a valve point it only rises."""
    return np.maximum(-pieces.least_curvature, 0)


def has_exact_steps(fleet: Fleet) -> bool:
    """Whether the loads at which the optimal cost steps are free of rounding.

    They are sums of limits, which are exact for whole numbers, halves and the like. A step inside
    a unit's own cost is never that sharp, as an output within rounding of it counts as on it.
    """
    limits = np.append(np.concatenate(fleet.bands), fleet.rules.reserve)
    return (
        not (limits % np.spacing(4 * fleet.capacity)).any() and fleet.stepless_bands == fleet.bands
    )


def step_margin(fleet: Fleet) -> float:
    """A load this far beyond a step in the optimal cost still gets the cheaper dispatch."""
    return 0.0 if has_exact_steps(fleet) else 2 * LOAD_ROUNDING * fleet.capacity


def identical_units(fleet: Fleet) -> list[Indices]:
    """The units in groups that have the same curve; most groups are of one."""
    groups: dict[tuple[CostPiece, ...], list[int]] = {}
    for unit, curve in enumerate(fleet.curves):
        groups.setdefault(tuple(piece._replace(fuel=None) for piece in curve), []).append(unit)
    return [np.array(group) for group in groups.values()]
