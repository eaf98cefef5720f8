"""The equations as a LaTeX document that needs only amsmath and longtable."""

import re
from collections.abc import Iterator

from symdispatch.exporters.base import Export
from symdispatch.exporters.code import Syntax, render
from symdispatch.exporters.documents.reading import Reading
from symdispatch.exporters.facts import facts
from symdispatch.exporters.steps import check_steps, in_steps
from symdispatch.runtime import Expression
from symdispatch.runtime.expressions import Table, with_leaves
from symdispatch.runtime.printing import (
    as_printed,
    number,
    piece_expression,
    piece_in_powers,
    printable,
    upper_bound,
)
from symdispatch.solvers.convex.closed_form import PRICE

MAX_OPERATIONS = 400_000
MAX_NUMBERS = 1_000_000

# A display cannot break, so a longer or wider equation is set as running lines.
_ROWS_IN_DISPLAY = 30
_DIGITS_IN_DISPLAY = 86

# The symbol, each formula with its condition, and whether they fit in a display.
_Equation = tuple[Expression, list[tuple[str, str]], bool]

_ESCAPES = {c: f"\\{c}" for c in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
}
# What the default fonts of pdfLaTeX have. Any other letter would stop it.
_SETTABLE = re.compile("[ -~À-ÏÑ-Ýß-ïñ-ýÿ€£¥°]")


def files(export: Export, digits: int | None = None) -> dict[str, str]:
    """NAME.tex, a whole document, with its numbers rounded to `digits` if that is given."""
    surrogate = export.surrogate
    check_steps("latex", in_steps(surrogate.model), MAX_OPERATIONS, MAX_NUMBERS)
    reading = Reading(surrogate, digits)
    header, rows = reading.table()
    text = render(
        "latex.tex",
        fleet=escaped(surrogate.fleet.name),
        power=escaped(surrogate.fleet.power_unit),
        facts={label: escaped(text) for label, text in facts(surrogate).items()},
        rounding=escaped(reading.rounding_note),
        equations=list(_groups(reading, bool(digits))),
        price=reading.price and _equation(r"\lambda(L)", reading.price, True),
        price_note=escaped(reading.price_note),
        table_note=escaped(reading.table_note),
        table=[[escaped(cell) for cell in row] for row in (header, *rows)],
    )
    return {f"{export.name}.tex": text}


def escaped(text: str) -> str:
    """A user's text, which LaTeX sets as it stands."""
    return "".join(
        _ESCAPES.get(c, c) if _SETTABLE.match(c) else f"[U+{ord(c):04X}]" for c in printable(text)
    )


def _groups(reading: Reading, in_powers: bool) -> Iterator[tuple[str, list[_Equation]]]:
    """A heading for each term and unit, with its equation after those of the tables in it."""
    headings = dict.fromkeys(reading.model.terms, "Shared term")
    headings |= {f"P{i}": escaped(name) for i, name in enumerate(reading.surrogate.unit_names, 1)}
    group = []
    for symbol, node in as_printed(reading.model).items():
        group.append(_equation(_symbol(symbol), node, in_powers))
        if symbol in headings:
            yield headings[symbol], group
            group = []


def _number(value: float) -> str:
    text = re.sub(r"(\d+)/(\d+)", r"\\tfrac{\1}{\2}", number(value))
    return re.sub(r"([\d.]+)e\+?(-?)0*(\d+)", r"(\1 \\times 10^{\2\3})", text)


def _symbol(leaf: Expression) -> Expression:
    if not isinstance(leaf, str) or len(leaf) == 1:
        return leaf
    if re.fullmatch(r"[Pf]\d+", leaf):
        return f"{leaf[0]}_{{{leaf[1:]}}}"
    return r"\lambda" if leaf == PRICE else rf"\mathit{{{escaped(leaf)}}}"


_SYNTAX = Syntax(_number, r"\clip({0}, {1}, {2})", r"\min({0}, {1})", r"\max({0}, {1})", r" \cdot ")


def _equation(symbol: Expression, node: Expression, in_powers: bool) -> _Equation:
    rows = list(_rows(node, in_powers))
    width = sum(max(map(_width, column)) for column in zip(*rows, strict=True))
    return symbol, rows, len(rows) <= _ROWS_IN_DISPLAY and width <= _DIGITS_IN_DISPLAY


def _width(text: str) -> float:
    """About how many digits would take as much room. An operator has space around it."""
    operators = len(re.findall(r" [-+<] |\\(?:cdot|times|le)", text))
    return len(re.sub(r"\\[a-z]+|[ {}.^]", "", text)) + 1.6 * operators + 0.6 * text.count(".")


def _formula(node: Expression) -> str:
    """A negative factor that opens a formula needs no brackets, as it does in a program."""
    return re.sub(r"(?<![^(])\((-[^ ()]+)\)(?= \\cdot)", r"\1", _SYNTAX.formula(node))


def _power(base: Expression, exponent: int) -> str:
    return f"{_SYNTAX.formula(base, 3)}^{{{exponent}}}"


def _rows(node: Expression, in_powers: bool) -> Iterator[tuple[str, str]]:
    """Each formula and its condition. As in the printed equations, the first that holds applies."""
    if not isinstance(node, Table):
        yield _formula(with_leaves(node, _symbol)), ""
        return
    bounds = map(upper_bound, node.breaks.tolist())
    conditions = [
        rf"\text{{if }} L {relation} {_number(bound)}".replace("<=", r"\le")
        for relation, bound in bounds
    ]
    for piece, condition in enumerate([*conditions, r"\text{otherwise}" if conditions else ""]):
        value = piece_in_powers(node, piece, _power) if in_powers else piece_expression(node, piece)
        yield _formula(value), condition
