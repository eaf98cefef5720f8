"""One formula from text, by a whitelist: nothing that is read is ever run.

It takes arithmetic as Python, PySR, TuringBot and papers write it, and the cases that
`Surrogate.equations` prints.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple

import numpy as np

from symdispatch.base.arrays import Interval
from symdispatch.base.errors import InputError
from symdispatch.fleet.values import shown
from symdispatch.readers.formulas.cases import Alternative, table_of
from symdispatch.runtime.expressions import LOAD, OPERATORS, Expression, Operation

# The balancing step adds a few levels, and a surrogate may have 100.
MAX_DEPTH = 90
MAX_NODES = 5000
MAX_NODES_IN_CASES = 300_000
MAX_POWER = 16

# Julia writes the exponent of a 32-bit number with an f.
_TOKEN = re.compile(
    r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEf][-+]?[0-9]+)?|[^\W\d]\w*|\*\*|<=|>=|\S", re.ASCII
)
_TYPESET = str.maketrans(
    {"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "≤": "<=", "≥": ">=", "²": "^2", "³": "^3"}
    | {"\u00a0": " ", "\u2009": " ", "\u202f": " "}
)
_OTHERWISE = ("otherwise", "elsewhere")
_KEYWORDS = ("if", "for", "else", *_OTHERWISE)


class UnsupportedError(InputError):
    """A well-formed formula that uses what the equations cannot hold."""


class Parsed(NamedTuple):
    """An expression that knows its extent, so that one too large is refused before it is walked."""

    expression: Expression
    nodes: int = 1
    depth: int = 0


@dataclass
class Namespace:
    """What a file's formulas share. A name not in `names` is the load, and joins `variables`."""

    load_range: Interval
    names: dict[str, Parsed] = field(default_factory=dict)
    variables: set[str] = field(default_factory=set)
    nodes_in_cases: int = 0


def _apply(operator: str, a: Parsed, b: Parsed) -> Parsed:
    if isinstance(a.expression, float) and isinstance(b.expression, float):
        with np.errstate(all="ignore"):
            return _constant(float(OPERATORS[operator](a.expression, b.expression)))
    result = Parsed(
        Operation(operator, a.expression, b.expression),
        a.nodes + b.nodes + 1,
        max(a.depth, b.depth) + 1,
    )
    if result.depth > MAX_DEPTH:
        raise InputError(f"the formula is nested more than {MAX_DEPTH} deep")
    if result.nodes > MAX_NODES:
        raise InputError(f"written out, the formula has more than {MAX_NODES:,} nodes")
    return result


def _constant(value: float) -> Parsed:
    if not math.isfinite(value):
        raise InputError("a constant is too large, or divided by zero")
    return Parsed(value + 0.0)


def _negated(a: Parsed) -> Parsed:
    return _apply("*", Parsed(-1.0), a)


def _power(base: Parsed, exponent: Parsed) -> Parsed:
    n = exponent.expression
    if not (isinstance(n, float) and n.is_integer() and abs(n) <= MAX_POWER):
        raise UnsupportedError(f"a power must be a whole number up to {MAX_POWER}")
    product = reduce(lambda a, b: _apply("*", a, b), [base] * abs(int(n)) or [Parsed(1.0)])
    return product if n >= 0 else _apply("/", Parsed(1.0), product)


def _clip(value: Parsed, low: Parsed, high: Parsed) -> Parsed:
    return _apply("min", _apply("max", value, low), high)


# Each function's number of arguments, or None for two or more, and what it stands for.
FUNCTIONS: dict[str, tuple[int | None, Callable[..., Parsed]]] = {
    "min": (None, lambda *parts: reduce(lambda a, b: _apply("min", a, b), parts)),
    "max": (None, lambda *parts: reduce(lambda a, b: _apply("max", a, b), parts)),
    "clip": (3, _clip),
    "clamp": (3, _clip),
    "abs": (1, lambda a: _apply("max", a, _negated(a))),
    "relu": (1, lambda a: _apply("max", a, Parsed(0.0))),
    "neg": (1, _negated),
    "inv": (1, lambda a: _power(a, Parsed(-1.0))),
    "square": (1, lambda a: _power(a, Parsed(2.0))),
    "cube": (1, lambda a: _power(a, Parsed(3.0))),
    "pow": (2, _power),
}


def parse(text: str, scope: Namespace) -> Parsed:
    """Parse one formula, by recursive descent.

    Parameters
    ----------
    text
        Arithmetic in the load, or cases of it.
    scope
        The terms defined so far. It gains the name that stands for the load.

    Returns
    -------
    Parsed
        The expression, with its constants folded.

    Raises
    ------
    InputError
        If the text is no formula, or too large. An `UnsupportedError` if it uses a function or a
        power that equations cannot hold.
    """
    parser = _Parser(text, scope)
    result = parser.formula()
    parser.expect("")
    return result


class _Parser:
    def __init__(self, text: str, scope: Namespace) -> None:
        self.tokens = ["", *reversed(_TOKEN.findall(text.translate(_TYPESET)))]
        self.scope, self.nesting = scope, 0

    def take(self, *wanted: str) -> str | None:
        return self.tokens.pop() if self.tokens[-1] in wanted else None

    def expect(self, wanted: str) -> None:
        if self.take(wanted) is None:
            raise self.unexpected(repr(wanted) if wanted else "an operator or the end")

    def unexpected(self, wanted: str) -> InputError:
        found = shown(self.tokens[-1]) if self.tokens[-1] else "the end"
        return InputError(f"expected {wanted}, and found {found}")

    def formula(self) -> Parsed:
        """A sum, or cases: `a if L < 5 else b`, `a if L < 5; b otherwise`, `a, L < 5; b`."""
        cases: list[Alternative] = []
        while True:
            value = self.sum()
            comma = self.take(",") if not self.nesting else None
            last = self.take(*_OTHERWISE) or not (self.take("if", "for") or comma)
            if last and not cases:
                return value
            self.scope.nodes_in_cases += value.nodes
            if self.scope.nodes_in_cases > MAX_NODES_IN_CASES:
                raise InputError(f"the file's cases have more than {MAX_NODES_IN_CASES:,} nodes")
            cases.append(Alternative(value.expression, *(() if last else self.condition())))
            if last or not self.take("else", ";"):
                return Parsed(table_of(cases, self.scope.load_range))

    def condition(self) -> Interval:
        """`L < b`, `a < L <= b` or `L > a`: its first load, and the first one past it."""
        low, high = -math.inf, math.inf
        left = self.sum().expression
        if self.tokens[-1] not in ("<", "<=", ">", ">="):
            raise self.unexpected("a condition such as L < 100 (numbers take a decimal point)")
        while relation := self.take("<", "<=", ">", ">="):
            right = self.sum().expression
            match (left, right) if "<" in relation else (right, left):
                case "L", float(bound):
                    high = min(high, math.nextafter(bound, math.inf) if "=" in relation else bound)
                case float(bound), "L":
                    low = max(low, bound if "=" in relation else math.nextafter(bound, math.inf))
                case _:
                    raise InputError("a condition must compare the load with a number")
            left = right
        return low, high

    def sum(self) -> Parsed:
        value = self.product()
        while operator := self.take("+", "-"):
            value = _apply(operator, value, self.product())
        return value

    def product(self) -> Parsed:
        value = self.signed()
        while operator := self.take("*", "/"):
            value = _apply(operator, value, self.signed(juxtapose=operator == "*"))
        return value

    def signed(self, juxtapose: bool = True) -> Parsed:
        """A factor. Papers write 2L for 2*L; after / or ^ that could be read two ways."""
        self.nesting += 1
        if self.nesting > MAX_DEPTH:
            raise InputError(f"the formula is nested more than {MAX_DEPTH} deep")
        if sign := self.take("-", "+"):
            value = self.signed(juxtapose)
            value = _negated(value) if sign == "-" else value
        else:
            is_number, value = _is_number(self.tokens[-1]), self.atom()
            if self.take("^", "**"):
                value = _power(value, self.signed(juxtapose=False))
            elif juxtapose and is_number and (_is_name(self.tokens[-1]) or self.tokens[-1] == "("):
                value = _apply("*", value, self.signed())
        self.nesting -= 1
        return value

    def atom(self) -> Parsed:
        if self.take("("):
            value = self.formula()
            self.expect(")")
            return value
        if _is_number(self.tokens[-1]):
            return _constant(float(self.tokens.pop().replace("f", "e")))
        if not _is_name(self.tokens[-1]):
            raise self.unexpected("a number, a name or '('")
        name = self.tokens.pop()
        if self.take("("):
            return self.call(name)
        if name in self.scope.names:
            return self.scope.names[name]
        if name.lower() in ("nan", "inf", "infinity", "pi", "e", *FUNCTIONS):
            raise UnsupportedError(f"{name} cannot stand for the load; write it as a number")
        self.scope.variables.add(name)
        return Parsed(LOAD)

    def call(self, name: str) -> Parsed:
        if name.lower() not in FUNCTIONS:
            raise UnsupportedError(f"the function {shown(name)} is not supported")
        count, function = FUNCTIONS[name.lower()]
        arguments = [self.formula()]
        while self.take(","):
            arguments.append(self.formula())
        self.expect(")")
        if len(arguments) != (count or max(len(arguments), 2)):
            raise InputError(
                f"{name} has {len(arguments)} arguments; it takes {count or '2 or more'}"
            )
        return function(*arguments)


def _is_number(token: str) -> bool:
    return bool(re.match(r"\.?[0-9]", token))


def _is_name(token: str) -> bool:
    return token.isascii() and token.isidentifier() and token not in _KEYWORDS


Scope = Namespace  # its released name
