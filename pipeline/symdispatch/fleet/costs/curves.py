"""Every kind of cost curve in one form: smooth pieces over the outputs a unit may take."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from symdispatch.base.arrays import Array, Indices

# Some fifty last digits of the fleet's capacity: what a few sums and products of outputs can lose.
OUTPUT_ROUNDING = 1e-14
# Costs that agree to this fraction meet without a step; each is a sum of several large terms.
SAME_COST = 1e-12
COST_FLOOR = 1e-3  # of the fleet's largest cost; see `Fleet.cost_floor`
IDLE_OUTPUT = 1e-6  # of the unit's size; see `or_off`


class CostPiece(NamedTuple):
    """A smooth part of a cost: c0 + c1·P + c2·P² + c3·P³ + |e·sin(f·(origin − P))| + k·exp(r·P).

    Pieces share their ends, and on a shared end the cheaper applies.

    Parameters
    ----------
    low, high
        The outputs P that it holds for, in power.
    c0, c1, c2, c3
        The polynomial, in money per hour.
    e, f, origin
        The valve-point term: money per hour, radians per unit of power, and power.
    k, r
        A priced exponential emission: money per hour, and per unit of power.
    fuel
        What it burns, if known.
    running
        False for the piece of a unit that is off.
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
    """Cost pieces as arrays. A method takes outputs whose last axis runs over the pieces.

    Parameters
    ----------
    columns
        The eleven numbers of each `CostPiece`, (11, pieces).
    unit
        The position of each piece's unit.
    """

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

    @property
    def valve_points(self) -> Array:
        """About how many valve points each piece has."""
        return (self.high - self.low) * self.f / np.pi

    @property
    def least_curvature(self) -> Array:
        """A lower bound on the second derivative: each of its terms is least at an end or peak."""
        ends = np.array([self.low, self.high])
        least = (2 * self.c2 + 6 * self.c3 * ends).min(axis=0) - self.e * self.f**2
        return least + (self.k * self.r**2 * np.exp(self.r * ends)).min(axis=0)

    def cost(self, outputs: Array) -> Array:
        """The cost per hour, also beyond a piece's ends."""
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
            curve = clipped(curve, -np.inf, -least) + clipped(curve, least, np.inf)
    return [*curve, OFF]


def clipped(curve: list[CostPiece], low: float, high: float) -> list[CostPiece]:
    """The part of a curve from `low` to `high`."""
    return [
        piece._replace(low=max(piece.low, low), high=min(piece.high, high))
        for piece in curve
        if max(piece.low, low) <= min(piece.high, high)
    ]
