"""A unit's cost, however its file states it, as pieces."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from symdispatch.base.arrays import Interval
from symdispatch.fleet.costs.curves import CostPiece, clipped
from symdispatch.fleet.unit import Numbers, Unit

# Slopes of cost points that fall by less than this fraction are taken as rounding.
ROUNDING_DIP = 1e-4
# A relative difference this small comes from arithmetic, and not from the data.
FLOAT_NOISE = 1e-11


def cost_curve(unit: Unit, limits: Interval, emission_price: float) -> list[CostPiece]:
    """A running unit's cost per hour, outside its prohibited zones.

    Parameters
    ----------
    unit
        The unit, with its cost in any form.
    limits
        The least and greatest output to cover, in the fleet's power unit.
    emission_price
        Money per unit of emission, added to the cost.

    Returns
    -------
    list of CostPiece
        In rising order of output; empty if the zones cover all of `limits`.
    """
    curve = clipped(_whole_curve(unit), *limits)
    for low, high in unit.zones or ():
        curve = clipped(curve, -np.inf, low) + clipped(curve, high, np.inf)
    if emission_price:
        e0, e1, e2, _ = (emission_price * term for term in _padded(unit.emission or ()))
        k, r = unit.emission_exp or (0.0, 0.0)
        curve = [
            p._replace(c0=p.c0 + e0, c1=p.c1 + e1, c2=p.c2 + e2, k=emission_price * k, r=r)
            for p in curve
        ]
    return curve


def slope_dip(points: Sequence[Sequence[float]]) -> float:
    """The furthest that a slope between points falls below an earlier one, as a fraction of it."""
    slopes = [_slope(*pair) for pair in pairwise(points)]
    pairs = zip(accumulate(slopes, max), slopes, strict=True)
    return max(
        ((top - s) / abs(top) if top else np.inf for top, s in pairs if s < top), default=0.0
    )


def convex_within_rounding(points: Sequence[Numbers]) -> Sequence[Numbers]:
    """The lower convex hull of cost points whose slopes dip by rounding only; else the points."""
    if slope_dip(points) > ROUNDING_DIP:
        return points
    hull: list[Numbers] = []
    for point in points:
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) > _slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    return hull


def _whole_curve(unit: Unit) -> list[CostPiece]:
    if unit.fuels:
        starts = [unit.p_min, *(band.p_max for band in unit.fuels)]
        return [
            _piece(start, band.p_max, band.cost, band.valve, start, band.fuel)
            for start, band in zip(starts, unit.fuels, strict=False)
        ]
    if unit.cost_points:
        lines = _lines(unit.cost_points)
    elif unit.cost is None and unit.heat and unit.fuel_price is not None:
        lines = [(-np.inf, np.inf, tuple(unit.fuel_price * term for term in unit.heat))]
    else:
        lines = [(-np.inf, np.inf, unit.cost or ())]
    return [_piece(*line, unit.valve, unit.p_min, unit.fuel) for line in lines]


def _lines(cost_points: Sequence[Numbers]) -> list[tuple[float, float, Numbers]]:
    """The segments between cost points; the two end segments run on without end."""
    points = convex_within_rounding(cost_points)
    if len(points) == 1:
        return [(-np.inf, np.inf, (points[0][1],))]
    ends = pairwise([-np.inf, *(point[0] for point in points[1:-1]), np.inf])
    return [
        (low, high, (left[1] - _slope(left, right) * left[0], _slope(left, right)))
        for (low, high), (left, right) in zip(ends, pairwise(points), strict=True)
    ]


def _piece(
    low: float, high: float, cost: Numbers, valve: Numbers | None, origin: float, fuel: str | None
) -> CostPiece:
    e, f = map(abs, valve) if valve and all(valve) else (0.0, 0.0)
    c0, c1, c2, c3 = _padded(cost)
    return CostPiece(low, high, c0, c1, c2, c3, e, f, origin, fuel=fuel)


def _padded(terms: Numbers) -> Numbers:
    return (*terms, 0.0, 0.0, 0.0, 0.0)[:4]


def _slope(left: Sequence[float], right: Sequence[float]) -> float:
    return (right[1] - left[1]) / (right[0] - left[0])
