"""Equations rounded for reading, and a bound on what the rounding changes at any load."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from symdispatch.base.arrays import Array, Interval, chunks
from symdispatch.base.errors import InputError
from symdispatch.checks.bounds import rounded_up
from symdispatch.exporters.steps import used_terms
from symdispatch.fleet.values import shown
from symdispatch.runtime import Expression, Model, Surrogate
from symdispatch.runtime.breakpoints import breakpoints, table_breaks
from symdispatch.runtime.certificate import LIMIT_ROUNDING
from symdispatch.runtime.enclosure import cells_at, enclose, tighten
from symdispatch.runtime.expressions import ClippedLine, Table, as_clipped_line, horner, with_leaves

MAX_DIGITS = 17  # which tell any two floats apart
# Outputs that step by this fraction of the capacity jump; a fit's own steps are far smaller.
_JUMP = 1e-7
# A polynomial is in powers of L unless its terms would then be this many times its size.
_CANCELLING = 10
_UNITS_AT_ONCE = 60


class Rounded(NamedTuple):
    """Equations for reading.

    Attributes
    ----------
    model
        The rounded trees.
    output_error, total_error
        Bounds over every load on how far an output, and the sum of all, are from the exact ones.
    jumps
        Whether some loads keep their digits, because the dispatch jumps there.
    """

    model: Model
    output_error: float
    total_error: float
    jumps: bool


def checked_digits(digits: int) -> int:
    """A user's number of significant digits, refused unless it is whole and in range."""
    whole = isinstance(digits, int | np.integer) and not isinstance(digits, bool)
    if not whole or not 1 <= digits <= MAX_DIGITS:
        raise InputError(
            f"digits must be a whole number from 1 to {MAX_DIGITS}, not {shown(digits)}"
        )
    return int(digits)


def significant(value: float, digits: int) -> float:
    """The nearest number of this many significant digits."""
    return float(f"{value:.{digits}g}")


def rounded(surrogate: Surrogate, digits: int, units: int | None = None) -> Rounded:
    """The equations with each number rounded, and with no power of L too small to show.

    A load at which the dispatch jumps is not rounded: between the two values, an output would be
    wrong by the whole jump.

    Parameters
    ----------
    surrogate
        The exact equations.
    digits
        Significant digits, from 1 to 17.
    units
        Take only this many, from the first; by default all.

    Returns
    -------
    Rounded
        Its bounds are in the fleet's power unit.
    """
    exact = Model(surrogate.model.outputs[:units], surrogate.model.terms)
    jumps = _jumps(exact, surrogate.fleet.capacity)

    def leaf(node: Expression) -> Expression:
        if isinstance(node, Table):
            return rounded_table(node, digits, surrogate.load_range, jumps)
        return significant(node, digits) if isinstance(node, float) else node

    terms = {name: with_leaves(term, leaf) for name, term in exact.terms.items()}
    model = Model(tuple(with_leaves(output, leaf) for output in exact.outputs), terms)
    long = any(significant(load, digits) != load for load in jumps.tolist())
    return Rounded(model, *_bounds(surrogate, exact, model), long)


def rounded_table(table: Table, digits: int, loads: Interval, kept: Array) -> Table:
    """A table over these loads, rounded but for the breaks in `kept`, which none may pass."""
    fences = np.r_[-np.inf, kept, np.inf]
    place = np.searchsorted(kept, table.breaks)
    breaks = np.array([significant(at, digits) for at in table.breaks.tolist()])
    breaks = breaks.clip(fences[place], fences[place + 1])
    breaks = np.where(np.isin(table.breaks, kept), table.breaks, breaks)
    used = np.flatnonzero(np.diff(np.r_[-np.inf, breaks, np.inf]) > 0)
    spans = np.r_[-np.inf, table.breaks, np.inf].clip(*loads)
    origins, terms = np.zeros(len(used)), np.zeros((len(used), table.degree + 1))
    for row, piece in enumerate(used.tolist()):
        span = spans[piece], spans[piece + 1]
        origins[row], found = _piece(table.coefficients[piece], table.origins[piece], span, digits)
        terms[row, : len(found)] = [significant(term, digits) for term in found]
    new = np.r_[True, np.diff(np.c_[origins, terms], axis=0).any(axis=1)]
    return Table(breaks[used[new][1:] - 1], origins[new], terms[new])


def _piece(terms: Array, origin: float, span: Interval, digits: int) -> tuple[float, Array]:
    """The same polynomial about a round origin, less the powers that these digits cannot show."""
    if not terms[1:].any():
        return 0.0, terms[:1]
    size = float(abs(horner(terms, np.array(span) - origin)).max())
    if terms[2:].any() and span[0] < span[1]:
        # Dropping the last Chebyshev terms changes the values by no more than their sum.
        series = Polynomial(terms).convert(np.array(span) - origin, Chebyshev)
        dropped = np.cumsum(np.abs(series.coef[::-1]))[::-1] <= size / 10**digits
        series = series.truncate(max(int((~dropped).sum()), 2))
        terms = series.convert(kind=Polynomial).coef.astype(float)
    plain, reach = _shifted(terms, -origin), max(map(abs, span))
    if horner(abs(plain), reach) <= _CANCELLING * max(size, reach * (len(terms) < 3)):
        return 0.0, plain
    start = significant(span[0], digits)
    return start, _shifted(terms, start - origin)


def _shifted(terms: Array, by: float) -> Array:
    """The coefficients of p(x + by), by repeated synthetic division."""
    shifted = np.array(terms)
    for done in range(len(terms) - 1):
        for power in range(len(terms) - 2, done - 1, -1):
            shifted[power] += by * shifted[power + 1]
    return shifted


def _jumps(model: Model, capacity: float) -> Array:
    breaks = table_breaks(model)
    found = []
    for rows in chunks(len(breaks), len(model.outputs)):
        steps = model.evaluate(breaks[rows]) - model.evaluate(np.nextafter(breaks[rows], -np.inf))
        found.append(breaks[rows][abs(steps).max(axis=1) > _JUMP * capacity])
    return np.concatenate([np.empty(0), *found])


def _bounds(surrogate: Surrogate, exact: Model, model: Model) -> tuple[float, float]:
    """The bounds of `Rounded`. Many units are taken in parts, whose totals are then added."""
    if model == exact and all(n.degree < 2 for n in model.nodes() if isinstance(n, Table)):
        return 0.0, 0.0
    # Powers of L, as they are printed, round otherwise than Horner's rule does.
    rounding = LIMIT_ROUNDING * max(surrogate.fleet.capacity, *map(abs, surrogate.load_range))

    def enclosed(ours: Sequence[Expression], theirs: Sequence[Expression]) -> Array:
        parts = Model(tuple(ours), model.terms), Model(tuple(theirs), exact.terms)
        return _enclosed(surrogate, [Model(p.outputs, used_terms(p)) for p in parts], rounding)

    found, others = [], []
    many = len(model.outputs) > _UNITS_AT_ONCE
    terms = {name: enclosed([name], [name])[0] for name in model.terms} if many else {}
    for pair in zip(model.outputs, exact.outputs, strict=True):
        ours, theirs = map(as_clipped_line, pair)
        limited = np.isfinite([*ours[1:], *theirs[1:]]).all() and ours.slope
        if limited and isinstance(ours.source, str) and ours.source in terms:
            error = _apart(ours, theirs) + abs(ours.slope) * terms[ours.source]
            found.append(np.full(2, min(error, np.ptp([*ours[3:], *theirs[3:]]))))
        else:
            others.append(pair)
    for part in chunks(len(others), 1, _UNITS_AT_ONCE):
        found.append(enclosed(*zip(*others[part], strict=True)))
    each, totals = np.array(found).T
    return rounded_up(each.max() + rounding, 2), rounded_up(totals.sum() + rounding, 2)


def _apart(*lines: ClippedLine) -> float:
    """The most by which two clipped lines differ, which is at a corner of one."""
    slopes, intercepts, low, high = np.array([form[1:] for form in lines]).T
    corners = ((np.array([low, high]) - intercepts) / slopes).reshape(-1, 1)
    return float(np.ptp((slopes * corners + intercepts).clip(low, high), axis=1).max())


def _enclosed(surrogate: Surrogate, models: list[Model], goal: float) -> Array:
    """Over a cell each model is within a radius of its chord, and chords differ most at an end."""

    def measure(starts: Array, ends: Array) -> tuple[Array, Array]:
        ours, theirs = (enclose(model, starts, ends) for model in models)
        apart = np.array([ours.left - theirs.left, ours.right - theirs.right])
        each, total = abs(apart).max(axis=0), abs(apart.sum(axis=2)).max(axis=0)
        radius = ours.radius + theirs.radius
        bounds = (each + radius).max(axis=1), total + radius.sum(axis=1)
        return np.column_stack(bounds), np.column_stack([each.max(axis=1), total])

    cuts = [*map(table_breaks, models), *(breakpoints(m, surrogate.load_range) for m in models)]
    cells = cells_at(surrogate.feasible_loads, cuts)
    return tighten(measure, *cells, np.full(2, goal), len(models[0].outputs))
