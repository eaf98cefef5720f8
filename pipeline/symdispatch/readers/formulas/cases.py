"""A formula given by cases, as a table of polynomials."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from symdispatch.base.arrays import Array, Interval
from symdispatch.base.errors import InputError
from symdispatch.runtime.expressions import MAX_DEGREE, Expression, Operation, Table, walk

_TERMS = MAX_DEGREE + 1


class Alternative(NamedTuple):
    """A polynomial for the loads from `low` up to, but not at, `high`."""

    value: Expression
    low: float = -math.inf
    high: float = math.inf


def table_of(cases: Sequence[Alternative], load_range: Interval) -> Table:
    """At each load of the range, the first case that holds."""
    first, last = load_range
    edges = np.array([case[1:] for case in cases])
    starts = np.union1d([first], edges[(first < edges) & (edges <= last)])
    owner = np.full(len(starts), -1)
    for case, (low, high) in reversed(list(enumerate(np.searchsorted(starts, edges)))):
        owner[low:high] = case
    # A paper may leave out the one load at which two cases meet, or an end of the range.
    ends = np.append(np.nextafter(starts[1:], -np.inf), last)
    if (missing := np.flatnonzero((owner < 0) & ((ends > starts) | (len(starts) == 1)))).size:
        raise InputError(
            f"no case holds from {starts[missing[0]]:g} to {ends[missing[0]]:g}; add one, or end "
            "with a case marked `otherwise`"
        )
    starts, owner = starts[owner >= 0], owner[owner >= 0]
    changes = np.diff(owner, prepend=-1) != 0
    values = [cases[case].value for case in owner[changes]]
    origins = [_origin(value) for value in values]
    with np.errstate(all="ignore"):  # Table refuses what is not finite
        rows = [_polynomial(value, at) for value, at in zip(values, origins, strict=True)]
    return Table(starts[changes][1:], origins, rows)


def _origin(expression: Expression) -> float:
    """The c of a polynomial written in L - c, so that it is kept with the very same rounding."""
    origin = 0.0
    for node in walk(expression):  # by Horner's rule the last factor is the plain L - c
        match node:
            case Operation("+" | "-" as sign, str(), float(offset)):
                origin = offset if sign == "-" else -offset
            case Operation("*", _, str()):
                return 0.0
    return origin


def _polynomial(expression: Expression, origin: float) -> Array:
    """The coefficients in L - origin, lowest power first."""
    terms = np.zeros(_TERMS)
    match expression:
        case float():
            terms[0] = expression
            return terms
        case str():
            terms[:2] = origin, 1.0
            return terms
        case Operation("/", left, float(divisor)):
            return _polynomial(left, origin) / divisor
        case Operation("+" | "-" | "*" as operator, left, right):
            a, b = _polynomial(left, origin), _polynomial(right, origin)
            terms = a + b if operator == "+" else a - b if operator == "-" else np.convolve(a, b)
            if not terms[_TERMS:].any():
                return terms[:_TERMS]
    raise InputError(f"each case must be a polynomial in the load, of degree {MAX_DEGREE} at most")


Case = Alternative  # its released name
