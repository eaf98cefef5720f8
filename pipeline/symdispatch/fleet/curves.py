"""Every kind of cost curve in one form: smooth pieces over the outputs a unit may take."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from symdispatch.arrays import Array, Indices, Interval
from symdispatch.fleet.unit import Numbers, Unit

# Slopes of cost points that fall by less than this fraction are taken as rounding.
ROUNDING_DIP = 1e-4
IDLE_OUTPUT = 1e-6  # of the unit's size; see `or_off`


class CostPiece(NamedTuple):
    """On [low, high], cost is c0 + c1·P + c2·P² + c3·P³ + |e·sin(f·(origin − P))| + k·exp(r·P).

    `e` and `f` are the valve-point term, `k` and `r` a priced emission. Pieces share their ends,
    and on a shared end the cheaper applies.
    """

    low: float
    high: float
    c0: float = 0.0
    c1: float = 0.0
    c2: float = 0.0
    c3: float = 0.0
    e: float = 0.0
    f: float = 0.0
    origin: float = 0.0
    k: float = 0.0
    r: float = 0.0
    fuel: str | None = None
    running: bool = True


OFF = CostPiece(0.0, 0.0, running=False)


class Pieces:
    """Cost pieces as arrays. A method takes outputs whose last axis runs over the pieces."""

    def __init__(self, columns: Array, unit: Indices) -> None:
        self.columns, self.unit = columns, unit
        self.low, self.high, self.c0, self.c1, self.c2, self.c3 = columns[:6]
        self.e, self.f, self.origin, self.k, self.r = columns[6:]
        self._has_valves, self._has_exp = self.e.any(), self.k.any()

    @classmethod
    def of(cls, curves: Sequence[Sequence[CostPiece]]) -> "Pieces":
        """The pieces of one curve per unit, in order."""
        columns = np.array([piece[:11] for curve in curves for piece in curve]).T.copy()
        return cls(columns, np.repeat(np.arange(len(curves)), [len(curve) for curve in curves]))

    def __len__(self) -> int:
        return len(self.unit)

    def __getitem__(self, which: ArrayLike | slice) -> "Pieces":
        return Pieces(self.columns[:, which], self.unit[which])  # type: ignore[index]

    def cost(self, outputs: Array) -> Array:
        cost = self.c0 + outputs * (self.c1 + outputs * (self.c2 + outputs * self.c3))
        if self._has_valves:
            cost += np.abs(self.e * np.sin(self.f * (self.origin - outputs)))
        return cost + self.k * np.exp(self.r * outputs) if self._has_exp else cost

    def slope(self, outputs: Array) -> Array:
        """The first derivative; exactly on a valve point, that of the polynomial alone."""
        slope = self.c1 + outputs * (2 * self.c2 + outputs * 3 * self.c3)
        if self._has_valves:
            angle = self.f * (outputs - self.origin)
            slope += np.abs(self.e) * self.f * np.cos(angle) * np.sign(np.sin(angle))
        return slope + self.k * self.r * np.exp(self.r * outputs) if self._has_exp else slope

    def one_sided_slope(self, outputs: Array, side: Array | float) -> Array:
        """The slope at the outputs, as seen from a small step `side` away."""
        if not self._has_valves:
            return self.slope(outputs)
        return self.slope(outputs + side) - self.curvature(outputs + side) * side

    def curvature(self, outputs: Array) -> Array:
        """The second derivative, between valve points."""
        curvature = 2 * self.c2 + 6 * self.c3 * outputs
        if self._has_valves:
            curvature -= self.f**2 * np.abs(self.e * np.sin(self.f * (outputs - self.origin)))
        if self._has_exp:
            curvature += self.k * self.r**2 * np.exp(self.r * outputs)
        return curvature


def cost_curve(unit: Unit, limits: Interval, emission_price: float) -> list[CostPiece]:
    """The pieces of a running unit within `limits` and outside its zones, in rising order."""
    curve = _within(_whole_curve(unit), *limits)
    for low, high in unit.zones or ():
        curve = _within(curve, -np.inf, low) + _within(curve, high, np.inf)
    if emission_price:
        e0, e1, e2, _ = (emission_price * term for term in _padded(unit.emission or ()))
        k, r = unit.emission_exp or (0.0, 0.0)
        curve = [
            p._replace(c0=p.c0 + e0, c1=p.c1 + e1, c2=p.c2 + e2, k=emission_price * k, r=r)
            for p in curve
        ]
    return curve


def or_off(curve: list[CostPiece], holds_reserve: bool) -> list[CostPiece]:
    """The curve of a unit that may also stop.

    Outputs alone must tell whether a unit runs, if running counts toward a reserve. So a unit that
    pays to idle at zero idles just above it, and one that idles for free never stops.
    """
    idle = [piece for piece in curve if piece.low <= 0 <= piece.high]
    if holds_reserve and idle:
        if Pieces.of([idle]).cost(np.zeros(len(idle))).min() <= 0:
            return curve
        if least := IDLE_OUTPUT * max(-curve[0].low, curve[-1].high):
            curve = _within(curve, -np.inf, -least) + _within(curve, least, np.inf)
    return [*curve, OFF]


def merged(intervals: Iterable[Interval], slack: float = 0.0) -> tuple[Interval, ...]:
    """The union of closed intervals, joining those no more than `slack` apart."""
    union: list[Interval] = []
    for low, high in sorted(intervals):
        if union and low <= union[-1][1] + slack:
            union[-1] = (union[-1][0], max(high, union[-1][1]))
        else:
            union.append((low, high))
    return tuple(union)


def stepless_bands(curve: Sequence[CostPiece], hair: float) -> tuple[Interval, ...]:
    """The bands of output within which the cost has no step, as it has at a change of fuel.

    A step's border belongs to its cheaper side, and the dearer side starts a `hair` away.
    """
    if len(curve) == 1:
        return (curve[0][:2],)
    if OFF in curve:  # it may lie inside a running piece
        curve = _within(list(curve), -np.inf, 0.0) + _within(list(curve), 0.0, np.inf)
    pieces = Pieces.of([curve])
    ends = np.array([pieces.low, pieces.high])
    costs, spread = pieces.cost(ends), ends[..., None]
    rivals = np.where((pieces.low <= spread) & (spread <= pieces.high), pieces.cost(spread), np.inf)
    dearer = costs > rivals.min(axis=-1) + 1e-12 * np.abs(costs).max()
    spans = (ends + dearer * [[hair], [-hair]]).T.tolist()
    return merged((low, high) for low, high in spans if low <= high)


def convex_within_rounding(points: Sequence[Numbers]) -> Sequence[Numbers]:
    """The lower convex hull of cost points whose slopes dip by rounding only; else the points."""
    slopes = [_slope(*pair) for pair in pairwise(points)]
    highest = -np.inf
    for slope in slopes:
        highest = max(highest, slope)
        if highest - slope > ROUNDING_DIP * abs(highest):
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
    elif unit.heat and unit.fuel_price is not None:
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


def _within(curve: list[CostPiece], low: float, high: float) -> list[CostPiece]:
    return [
        piece._replace(low=max(piece.low, low), high=min(piece.high, high))
        for piece in curve
        if max(piece.low, low) <= min(piece.high, high)
    ]


def _padded(terms: Numbers) -> Numbers:
    return (*terms, 0.0, 0.0, 0.0, 0.0)[:4]


def _slope(left: Numbers, right: Numbers) -> float:
    return (right[1] - left[1]) / (right[0] - left[0])
