"""The simplest form of a searched formula: polynomials under min and max, each written once.

Whatever a search builds from + - * min max is a piecewise polynomial, however tangled its tree.
So the pieces are read off, and joined again by one min or max at each kink.
"""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise, product
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial.polynomial import polyfit

from symdispatch.base.arrays import Array, Indices, Mask
from symdispatch.runtime.expressions import OPERATORS, Expression, Operation, horner

MAX_DEGREE = 3
_BRACKETINGS = 3  # how many are kept for each run of pieces

# A piece's position in a list, or "min" or "max" of two such trees.
Tree: TypeAlias = int | tuple[str, "Tree", "Tree"]


class Piece(NamedTuple):
    """A polynomial in the scaled load, lowest power first, and the first row that it holds for.

    A `pinned` piece is a unit at rest at an end of the range, and its constant is not refitted.
    """

    start: int
    coefficients: Array
    pinned: bool = False


def pieces_of(formula: Expression, x: Array) -> list[Piece]:
    """The pieces of a formula in the scaled load, as far as the rows at `x` show them."""
    with np.errstate(all="ignore"):
        values, degrees, kinks = _trace(formula, x)
    if not np.isfinite(values).all():
        return []
    edges = [0, *(np.flatnonzero(kinks) + 1).tolist(), len(x)]
    pieces = []
    for start, stop in pairwise(edges):
        degree = min(degrees[start], MAX_DEGREE, stop - start - 1)
        pieces.append(polynomial_piece(start, x[start:stop], values[start:stop], degree))
    return pieces


def polynomial_piece(start: int, x: Array, values: Array, degree: int) -> Piece:
    # full=True keeps quiet about rows too close together; every formula's error is measured later.
    return Piece(start, polyfit(x, values, degree, full=True)[0].astype(float))


def joined(pieces: Sequence[Piece], x: Array) -> Tree:
    """The min and max of the pieces, in their order, that comes closest to following each in turn.

    The kink between two pieces says which operator joins them, so only the brackets are sought.
    """
    values = [horner(piece.coefficients, x) for piece in pieces]
    edges = [*(piece.start for piece in pieces), len(x)]
    wanted = np.concatenate([v[a:b] for v, (a, b) in zip(values, pairwise(edges), strict=True)])

    def operator(kink: int) -> str:
        before, after = edges[kink] - 1, edges[kink]
        rise = values[kink] - values[kink - 1]
        return "max" if rise[after] > rise[before] else "min"

    @cache
    def best(first: int, stop: int) -> list[tuple[Tree, Array]]:
        if stop - first == 1:
            return [(first, values[first])]
        rows = slice(edges[first], edges[stop])
        found: dict[bytes, tuple[Tree, Array]] = {}
        # Of equal trees the last found stays: a rest goes outermost, where it reads as a clip.
        kinks = range(first + 1, stop)
        for kink in kinks[::-1] if pieces[first].pinned > pieces[stop - 1].pinned else kinks:
            name = operator(kink)
            for (left, a), (right, b) in product(best(first, kink), best(kink, stop)):
                value = OPERATORS[name](a, b)
                found[value.tobytes()] = (name, left, right), value
        ranked = sorted(found.values(), key=lambda f: np.abs(f[1][rows] - wanted[rows]).sum())
        return ranked[:_BRACKETINGS]

    return best(0, len(pieces))[0][0]


def follow(tree: Tree, values: Array) -> tuple[Array, Indices]:
    """From each piece's values, (pieces, rows): the tree's value, and the piece that gives it."""
    if isinstance(tree, int):
        return values[tree], np.full(values.shape[1], tree)
    (a, left), (b, right) = follow(tree[1], values), follow(tree[2], values)
    value = OPERATORS[tree[0]](a, b)
    return value, np.where(value == a, left, right)


def written(tree: Tree, leaves: Sequence[Expression]) -> Expression:
    """The tree as an expression. Constants go last, so that it prints as a clip where it is one."""
    if isinstance(tree, int):
        return leaves[tree]
    left, right = written(tree[1], leaves), written(tree[2], leaves)
    if isinstance(left, float):
        left, right = right, left
    match tree[0], left, right:
        case "max", Operation("min", inner, float(high)), float(low) if low <= high:
            return Operation("min", Operation("max", inner, low), high)
    return Operation(tree[0], left, right)


def _trace(formula: Expression, x: Array) -> tuple[Array, Indices, Mask]:
    """The value and degree at each row, and whether the polynomial changes after each row."""
    if not isinstance(formula, Operation):
        variable = isinstance(formula, str)
        values = x if variable else np.full(len(x), formula)
        return values, np.full(len(x), int(variable)), np.zeros(len(x) - 1, dtype=bool)
    (a, a_degree, a_kinks), (b, b_degree, b_kinks) = (_trace(part, x) for part in formula[1:])
    values = OPERATORS[formula.operator](a, b)
    if formula.operator in ("min", "max"):
        left = values == a
        kinks = (left[1:] != left[:-1]) | np.where(left[1:], a_kinks, b_kinks)
        return values, np.where(left, a_degree, b_degree), kinks
    degrees = a_degree + b_degree if formula.operator == "*" else np.maximum(a_degree, b_degree)
    return values, degrees, a_kinks | b_kinks
