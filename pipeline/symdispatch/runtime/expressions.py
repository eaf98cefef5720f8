"""The one representation: an expression tree per unit over the load L.

An expression is a float, a name (`LOAD` or a shared term), an `Operation` or a `Table`. Every
engine produces these, and the runtime, certificate, printer and exporters all consume them.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from symdispatch.base.arrays import Array
from symdispatch.base.errors import SurrogateError

LOAD = "L"
MAX_DEGREE = 5
MAX_DEPTH = 100

# The order is the kernel's numbering of the operators.
OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "min": np.minimum,
    "max": np.maximum,
}


class Operation(NamedTuple):
    operator: str
    left: "Expression"
    right: "Expression"


class Table:
    """A piecewise polynomial of L, which may jump.

    Piece j applies where breaks[j - 1] <= L < breaks[j], and the end pieces run on without end.
    Its value is the sum of coefficients[j, k] · (L - origins[j])^k, by Horner's rule.
    """

    def __init__(self, breaks: ArrayLike, origins: ArrayLike, coefficients: ArrayLike) -> None:
        self.breaks = np.array(breaks, dtype=float)
        self.origins = np.array(origins, dtype=float)
        terms = np.array(coefficients, dtype=float)
        pieces = self.breaks.size + 1
        if self.breaks.ndim != 1 or terms.ndim != 2 or not 0 < terms.shape[1] <= MAX_DEGREE + 1:
            raise SurrogateError(f"a table's pieces must have 1 to {MAX_DEGREE + 1} coefficients")
        if self.origins.shape != (pieces,) or len(terms) != pieces:
            raise SurrogateError("a table must have one piece more than it has breaks")
        used = np.flatnonzero(terms.any(axis=0))
        self.coefficients = terms[:, : used.max(initial=0) + 1]
        for array in (self.breaks, self.origins, self.coefficients):
            if not np.isfinite(array).all():
                raise SurrogateError("a table holds a number that is not finite")
            array.flags.writeable = False
        if (self.breaks[1:] <= self.breaks[:-1]).any():
            raise SurrogateError("a table's breaks must rise")

    @property
    def degree(self) -> int:
        return self.coefficients.shape[1] - 1

    def __len__(self) -> int:
        return len(self.origins)

    def __call__(self, loads: Array) -> Array:
        piece = np.searchsorted(self.breaks, loads, side="right")
        return horner(self.coefficients[piece].T, loads - self.origins[piece])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and self._content() == other._content()

    def __hash__(self) -> int:
        return hash(self._content())

    def __reduce__(self) -> tuple[Any, ...]:
        return Table, (self.breaks, self.origins, self.coefficients)  # read-only again

    def __repr__(self) -> str:
        return f"Table({len(self)} pieces of degree {self.degree})"

    def _content(self) -> tuple[bytes, ...]:
        return tuple((a + 0.0).tobytes() for a in (self.breaks, self.origins, self.coefficients))


Expression: TypeAlias = float | str | Operation | Table


class Model(NamedTuple):
    """A dispatch as expression trees over the load `L`.

    Parameters
    ----------
    outputs
        One expression per unit, in the fleet's power unit.
    terms
        Expressions that the outputs share, by name. A term may use those before it.
    """

    outputs: tuple[Expression, ...]
    terms: Mapping[str, Expression] = {}

    def evaluate(self, loads: Array) -> Array:
        """The outputs, (loads, units), straight from the trees and without any check of range."""
        names = self.named_values(loads)
        return np.stack([evaluate(output, names) for output in self.outputs], axis=-1)

    def named_values(self, loads: Array) -> dict[str, Array]:
        """The value of `L` and of every shared term, at each of the loads."""
        names = {LOAD: loads}
        for name, term in self.terms.items():
            names[name] = evaluate(term, names)
        return names

    def nodes(self) -> Iterator[Expression]:
        """Every node of every term and output."""
        for expression in (*self.terms.values(), *self.outputs):
            yield from walk(expression)


class ClippedLine(NamedTuple):
    """min(max(slope · source + intercept, low), high)."""

    source: Expression
    slope: float = 1.0
    intercept: float = 0.0
    low: float = -np.inf
    high: float = np.inf


def horner(coefficients: Any, x: Any) -> Array:
    """A polynomial whose coefficients run along the first axis, lowest power first."""
    value = coefficients[-1] + 0.0 * x
    for coefficient in coefficients[-2::-1]:
        value = value * x + coefficient
    return value


def line(slope: float, source: Expression, intercept: float) -> Expression:
    """slope · source + intercept, leaving out whatever does nothing."""
    if slope == 0:
        return float(intercept)
    scaled = source if slope == 1 else Operation("*", float(slope), source)
    if intercept == 0:
        return scaled
    return Operation("+" if intercept > 0 else "-", scaled, abs(float(intercept)))


def clip(value: Expression, low: float, high: float) -> Expression:
    return Operation("min", Operation("max", value, float(low)), float(high))


def as_clipped_line(expression: Expression) -> ClippedLine:
    """Any expression as a clipped line in a part of it, with the very same rounding."""
    if isinstance(expression, float):
        return ClippedLine(LOAD, 0.0, expression)
    found = []
    for operators, default in (("min",), np.inf), (("max",), -np.inf), (("+", "-"), 0.0):
        match expression:
            case Operation(operator, rest, float(constant)) if operator in operators:
                found.append(-constant if operator == "-" else constant)
                expression = rest
            case _:
                found.append(default)
    high, low, intercept = found
    match expression:
        case Operation("*", float(slope), source):
            return ClippedLine(source, slope, intercept, low, high)
    return ClippedLine(expression, 1.0, intercept, low, high)


def evaluate(expression: Expression, names: Mapping[str, Array]) -> Array:
    """The value at each load of `names[LOAD]`."""
    match expression:
        case Operation(operator, left, right):
            with np.errstate(all="ignore"):
                return OPERATORS[operator](evaluate(left, names), evaluate(right, names))
        case Table():
            return expression(names[LOAD])
        case str():
            return names[expression]
    return np.full(names[LOAD].shape, expression)


def walk(expression: Expression) -> Iterator[Expression]:
    """Every node, each before its operands."""
    stack = [expression]
    while stack:
        node = stack.pop()
        yield node
        if isinstance(node, Operation):
            stack += (node.right, node.left)


def with_leaves(node: Expression, change: Callable[[Expression], Expression]) -> Expression:
    """The expression with each number, name and table changed."""
    if isinstance(node, Operation):
        return Operation(node.operator, *(with_leaves(side, change) for side in node[1:]))
    return change(node)


def size(expression: Expression) -> int:
    """The number of nodes. A table counts its breaks and its coefficients other than zero."""
    return sum(
        len(node.breaks) + int(np.count_nonzero(node.coefficients))
        if isinstance(node, Table)
        else 1
        for node in walk(expression)
    )
