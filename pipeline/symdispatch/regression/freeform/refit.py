"""From what a search found to formulas in L: refit in float64, shorten, and round the constants."""

from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np
from scipy.optimize import leastsq

from symdispatch.base.arrays import Array, Indices
from symdispatch.regression.freeform.front import largest_error, pareto
from symdispatch.regression.freeform.pieces import (
    MAX_DEGREE,
    Piece,
    Tree,
    follow,
    joined,
    pieces_of,
    polynomial_piece,
    written,
)
from symdispatch.regression.freeform.rows import SAME_OUTPUT, UnitSeries
from symdispatch.runtime.expressions import Expression, Table, size
from symdispatch.runtime.printing import piece_expression
from symdispatch.runtime.storage import Candidate

_FITTED_ROWS = 200
_EVALUATIONS = 15
# Rounding the constants may add this fraction to a formula's error.
_ROUNDING = 0.02


class Refitter:
    """Keeps one unit's Pareto front of size against error, as a search brings in formulas."""

    def __init__(self, column: UnitSeries, max_size: int) -> None:
        self.column, self.max_size = column, max_size
        self.fitted = column.thinned(_FITTED_ROWS)
        self.x = self.fitted.x
        self.powers = np.vander(self.x, MAX_DEGREE + 1, increasing=True)
        self.noise = SAME_OUTPUT * column.scale
        self.best: tuple[Candidate, ...] = ()
        self.tried: set[tuple[tuple[int, int], ...]] = set()
        self._consider([Piece(0, column.outputs.mean(keepdims=True))])

    @property
    def front(self) -> tuple[Candidate, ...]:
        return tuple(candidate for candidate in self.best if candidate.size <= self.max_size)

    @property
    def is_exact(self) -> bool:
        return self.front[-1].error <= 10 * self.noise

    def add(self, formulas: Iterable[Expression]) -> None:
        """Take in formulas of the scaled load that were fitted to the unit's moving rows."""
        outputs, moving = self.fitted.outputs, self.fitted.moving
        before = [Piece(0, outputs[:1], pinned=True)] if moving.start > 0 else []
        after = (
            [Piece(moving.stop, outputs[-1:], pinned=True)] if moving.stop < len(outputs) else []
        )
        for formula in formulas:
            found = pieces_of(formula, self.x[moving])
            if 0 < len(found) <= self.max_size // 4 + 2:
                moved = [piece._replace(start=piece.start + moving.start) for piece in found]
                self._consider([*before, *moved, *after])

    def _consider(self, pieces: list[Piece]) -> None:
        """Refit these pieces; if they then belong on the front, try each shorter form of them."""
        shape = tuple((piece.start, len(piece.coefficients)) for piece in pieces)
        if shape in self.tried:
            return
        self.tried.add(shape)
        tree = joined(pieces, self.x)
        # Squares find the fit. Sixth powers then trade its mean error for a smaller largest one.
        for power, hope in ((2, 2.0), (6, 1.0)):
            pieces, error, active = self._refit(tree, pieces, power)
            if len(in_use := _in_use(pieces, active)) < len(pieces):
                self._consider(in_use)
                return
            if not error < hope * self._error_to_beat(_least_size(pieces)):
                return
        candidate = self._candidate(tree, pieces, error, active)
        if candidate.error < self._error_to_beat(candidate.size):
            self.best = pareto([*self.best, candidate], self.noise)
            for shorter in self._shorter(in_use):
                self._consider(shorter)

    def _error_to_beat(self, nodes: int) -> float:
        """A formula must be clearly better than those no longer than it, or tries never end."""
        return 0.97 * min((c.error for c in self.best if c.size <= nodes), default=np.inf)

    def _refit(
        self, tree: Tree, pieces: list[Piece], power: int
    ) -> tuple[list[Piece], float, Indices]:
        """Minimise a power of the errors over all the constants at once; the kinks move with them.

        Gives the new pieces, their largest error, and the piece that holds at each row.
        """
        table = np.zeros((len(pieces), MAX_DEGREE + 1))
        free = np.zeros(table.shape, dtype=bool)
        for i, piece in enumerate(pieces):
            table[i, : len(piece.coefficients)] = piece.coefficients
            free[i, : len(piece.coefficients)] = not piece.pinned
        owner, term = np.nonzero(free)
        order = power // 2

        def errors(constants: Array) -> tuple[Array, Indices]:
            table[free] = constants
            values, active = follow(tree, table @ self.powers.T)
            return (values - self.fitted.outputs) / self.column.scale, active

        def slopes(constants: Array) -> Array:
            error, active = errors(constants)
            factor = order * error ** (order - 1) / self.column.scale
            return (active[:, None] == owner) * self.powers[:, term] * factor[:, None]

        constants = table[free]
        if 0 < len(constants) <= len(self.x):
            with np.errstate(all="ignore"):  # a wild trial step is simply turned down
                constants = leastsq(
                    lambda constants: errors(constants)[0] ** order,
                    constants,
                    Dfun=slopes,
                    full_output=True,
                    ftol=1e-3,
                    maxfev=_EVALUATIONS,
                )[0]
        error, active = errors(constants)
        refitted = [
            piece._replace(coefficients=row[: len(piece.coefficients)])
            for piece, row in zip(pieces, table, strict=True)
        ]
        return refitted, float(np.abs(error).max()) * self.column.scale, active

    def _shorter(self, pieces: list[Piece]) -> Iterator[list[Piece]]:
        """The pieces with two neighbours made one, or with one of them a degree lower."""
        edges = [*(piece.start for piece in pieces), len(self.x)]

        def replaced(first: int, stop: int, degree: int) -> list[Piece]:
            rows = slice(edges[first], edges[stop])
            new = polynomial_piece(edges[first], self.x[rows], self.fitted.outputs[rows], degree)
            return [*pieces[:first], new, *pieces[stop:]]

        degrees = [len(piece.coefficients) - 1 for piece in pieces]
        for i, degree in enumerate(degrees):
            if i + 1 < len(pieces):
                yield replaced(i, i + 2, max(degree, degrees[i + 1]))
            if degree:
                yield replaced(i, i + 1, degree - 1)

    def _candidate(
        self, tree: Tree, pieces: list[Piece], error: float, active: Indices
    ) -> Candidate:
        slack = max(_ROUNDING * error, self.noise)
        first, last = self.fitted.span
        leaves = []
        for i, piece in enumerate(pieces):
            terms = _composed(
                piece.coefficients, 2 / (last - first), (first + last) / (first - last)
            )
            if not piece.pinned:
                terms = _rounded(terms, self.fitted.loads[active == i], slack)
            leaves.append(piece_expression(Table([], [0.0], [terms]), 0))
        formula = written(tree, leaves)
        error = largest_error(formula, self.column.loads, self.column.outputs)
        return Candidate(size(formula), error, formula)


def _in_use(pieces: list[Piece], active: Indices) -> list[Piece]:
    """The pieces that hold at some row, each from the first such row on."""
    used, starts = np.unique(active, return_index=True)
    return [pieces[used[k]]._replace(start=int(starts[k])) for k in np.argsort(starts)]


def _least_size(pieces: list[Piece]) -> int:
    """About the nodes that the pieces will take, if one of them turns out to have a slope of 1."""
    return sum(4 * len(piece.coefficients) - 2 for piece in pieces) - 3


def _composed(coefficients: Array, slope: float, intercept: float) -> Array:
    """The coefficients in L of a polynomial in slope · L + intercept."""
    result = coefficients[-1:].copy()
    for coefficient in coefficients[-2::-1]:
        result = np.convolve(result, [intercept, slope])
        result[0] += coefficient
    return result


def _rounded(coefficients: Array, loads: Array, slack: float) -> Array:
    """The plainest coefficients that move the polynomial by about `slack` at most, at the loads.

    The highest power is rounded first, and the lower ones make up for it as far as they can.
    """
    coefficients = coefficients.copy()
    middle = (loads[0] + loads[-1]) / 2
    half = (loads[-1] - loads[0]) / 2 or abs(middle) or 1.0
    for power in reversed(range(len(coefficients))):
        plain = _plainest(coefficients[power], slack / len(coefficients) / half**power)
        change = np.append(np.zeros(power), plain - coefficients[power])
        coefficients[: power + 1] += _composed(change, 1.0, -middle)
        coefficients[power] = plain
    return coefficients


def _plainest(value: float, slack: float) -> float:
    """The first that is near enough of zero, the fraction that it is, and ever longer decimals."""
    fraction = float(Fraction(value).limit_denominator(100))
    exact = [fraction] if abs(fraction - value) <= 1e-9 * abs(value) else []
    choices = (0.0, *exact, *(float(f"{value:.{digits}g}") for digits in range(1, 18)))
    return next(choice for choice in choices if abs(choice - value) <= slack)
