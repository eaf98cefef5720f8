"""Equations as text. Every number is printed so that reading it back gives the same float."""

import math
from collections.abc import Iterator, Sequence

from symdispatch.runtime.expressions import LOAD, Expression, Model, Operation, Table, line

_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2}
MAX_DENOMINATOR = 100_000


def decimal(value: float) -> str:
    return repr(float(value) + 0.0).removesuffix(".0")


def number(value: float) -> str:
    """The shortest of the decimal and, where it is the very same float, a fraction."""
    text = decimal(value)
    if len(text) <= 12 or not math.isfinite(value):
        return text
    rest, before, denominator = abs(value) % 1, 0, 1
    while rest > 0.5 / MAX_DENOMINATOR:  # the convergents of the continued fraction
        whole, rest = divmod(1 / rest, 1)
        before, denominator = denominator, int(whole) * denominator + before
        numerator = round(value * denominator)
        if numerator / denominator == value and denominator <= MAX_DENOMINATOR:
            fraction = f"{numerator}/{denominator}"
            return fraction if len(fraction) <= len(text) - 4 else text
        if denominator > MAX_DENOMINATOR:
            break
    return text


def printable(text: str) -> str:
    """A user's text on one line, without control characters."""
    return "".join(character if character.isprintable() else " " for character in text)


def piece_expression(table: Table, piece: int) -> Expression:
    """One piece of a table as an ordinary expression, with the same rounding."""
    x = line(1.0, LOAD, -table.origins[piece])
    value: Expression = 0.0
    for coefficient in table.coefficients[piece, ::-1].tolist():
        if isinstance(value, float):
            value = line(value, x, coefficient)
        else:
            value = line(1.0, Operation("*", value, x), coefficient)
    return value


def upper_bound(at: float) -> tuple[str, float]:
    """`L < at` as it reads best: a break just past a round number is `L <= that number`."""
    before = math.nextafter(at, -math.inf)
    return ("<=", before) if len(number(before)) < len(number(at)) - 4 or not before else ("<", at)


def cases(table: Table) -> Iterator[tuple[str, str]]:
    """Each piece's formula and condition. The first condition that holds applies."""
    for piece, at in enumerate(table.breaks.tolist()):
        relation, bound = upper_bound(at)
        yield formula(piece_expression(table, piece)), f"if L {relation} {number(bound)}"
    yield formula(piece_expression(table, -1)), "otherwise"


def formula(expression: Expression, binding: int = 0) -> str:
    """One line, in Python's syntax. `binding` is how tightly the surroundings bind."""
    match expression:
        case Operation("min", Operation("max", value, float(low)), float(high)):
            return f"clip({formula(value)}, {number(low)}, {number(high)})"
        case Operation("min" | "max" as name, left, right):
            return f"{name}({formula(left)}, {formula(right)})"
        case Operation("+", Operation("*", -1.0, source), float(constant)):
            return formula(Operation("-", constant, source), binding)
        case Operation(operator, left, right):
            own = _PRECEDENCE[operator]
            sign = f" {operator} " if own == 1 else operator
            text = formula(left, own) + sign + formula(right, own + 1)
        case Table():
            own = 0
            text = " else ".join(" ".join(case) for case in cases(expression))
            text = text.removesuffix(" otherwise")
        case str():
            return expression
        case _:
            text = number(expression)
            own = 2 if "/" in text or expression < 0 else 3
    return f"({text})" if own < binding else text


def equations(model: Model, unit_names: Sequence[str]) -> str:
    """The shared terms, then P1, P2 and so on, each with its unit's name."""
    named = [(name, term, "") for name, term in model.terms.items()] + [
        (f"P{i}", output, f"  # {printable(name)}")
        for i, (output, name) in enumerate(zip(model.outputs, unit_names, strict=True), 1)
    ]
    lines = []
    for symbol, expression, comment in named:
        if isinstance(expression, Table) and len(expression) > 1:
            rows = list(cases(expression))
            width = max(len(text) for text, _ in rows)
            lines.append(f"{symbol} ={comment}")
            lines += [f"    {text:<{width}}  {condition}" for text, condition in rows]
        else:
            lines.append(f"{symbol} = {formula(expression)}{comment}")
    return "\n".join(lines)
