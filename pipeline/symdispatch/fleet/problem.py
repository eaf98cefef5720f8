"""The kinds of dispatch problem. A fleet's kind settles its solver, its proof and its reference."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from symdispatch.fleet.costs.curves import SAME_COST, CostPiece, Pieces

if TYPE_CHECKING:
    from symdispatch.fleet.fleet import Fleet

# Marginal costs that agree to this fraction are one price: computed slopes differ by rounding.
SAME_PRICE = 1e-11


class Problem(NamedTuple):
    """A kind of dispatch problem, and the methods that are valid for it.

    Attributes
    ----------
    solver
        The method that `solve`, `sweep` and `build` use unless told otherwise.
    fastest_solver
        The method for large fleets, and wherever only the answer matters.
    reference
        An independent method, which `validate` and `Checked` compare with.
    proof
        The module of `checks.proofs` that bounds the cost gap.
    unique_optimum
        Whether outputs can be compared with the optimum. If not, dispatches far apart can cost
        the same, and only costs can be.
    """

    solver: str
    fastest_solver: str
    reference: str
    proof: str
    unique_optimum: bool = False


CONVEX = Problem("lp", "exact", reference="bisection", proof="convex", unique_optimum=True)
NONCONVEX = Problem("dp", "dp", reference="milp", proof="nonconvex")
WITH_LOSSES = Problem("branch", "branch", reference="scip", proof="losses")
NETWORK = Problem("network", "network", reference="network-lp", proof="network")


def problem_of(fleet: "Fleet") -> Problem:
    """The one place that tells the kinds apart."""
    if fleet.network:
        return NETWORK
    if fleet.losses:
        return WITH_LOSSES
    return NONCONVEX if fleet.nonconvexity else CONVEX


def nonconvexity(curve: Sequence[CostPiece]) -> str | None:
    """A phrase that completes "unit G1 ...", or None for a convex curve without holes."""
    if any(not piece.running for piece in curve):
        return "may be off"
    if any(piece.e and piece.high > piece.low for piece in curve):
        return "has valve points"
    if any(left.high < right.low for left, right in pairwise(curve)):
        return "has a prohibited zone"
    if any(piece.high > piece.low and _least_curvature(piece) < 0 for piece in curve):
        return "has a concave cost curve"
    if len(curve) > 1:
        pieces = Pieces.of([curve])
        before, after, border = pieces[:-1], pieces[1:], pieces.low[1:]
        size = np.abs(pieces.c0).max() + np.abs(pieces.cost(pieces.high)).max()
        if (np.abs(before.cost(border) - after.cost(border)) > SAME_COST * size).any():
            return "has a cost that jumps where the fuel changes"
        wide = pieces[pieces.high > pieces.low]
        leaving, entering = wide.slope(wide.high)[:-1], wide.slope(wide.low)[1:]
        if (leaving - entering > SAME_PRICE * np.abs(leaving)).any():
            return "has a marginal cost that falls as its output rises"
    return None


def _least_curvature(piece: CostPiece) -> float:
    """A lower bound, exact unless a cubic and an exponential term meet."""
    ends = (piece.low, piece.high)
    polynomial = min(2 * piece.c2 + 6 * piece.c3 * end for end in ends)
    rounding = 1e-14 * abs(piece.c2)
    if not piece.k:
        return polynomial + rounding
    return polynomial + rounding + min(piece.k * piece.r**2 * np.exp(piece.r * x) for x in ends)
