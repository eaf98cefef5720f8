"""Other forms than a notebook's cell: rounded text, figures, and SymPy's expressions."""

import operator
from functools import partial
from typing import TYPE_CHECKING, Any

from symdispatch.base.errors import InputError
from symdispatch.base.files import PathLike
from symdispatch.exporters.documents.reading import Reading
from symdispatch.runtime import Expression, Surrogate
from symdispatch.runtime.expressions import LOAD, Operation, Table
from symdispatch.runtime.printing import number, piece_expression, printable, upper_bound
from symdispatch.views.plotting import figure_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FLOAT_DIGITS = 15  # what SymPy prints of a float, also into the code that it generates


def rounded_text(surrogate: Surrogate, digits: int) -> str:
    """The rounded equations, and in a last comment the error that the rounding adds."""
    reading = Reading(surrogate, digits)
    return f"{reading.equations()}\n# {printable(reading.rounding_note)}"


def figure(surrogate: Surrogate, kind: str) -> "Figure":
    """One of the report's plots. A notebook shows it, whether or not pyplot is in use."""
    from symdispatch.views.report.plots import surrogate_figure

    drawn = surrogate_figure(surrogate, kind)
    vars(drawn)["_repr_png_"] = partial(figure_bytes, drawn, "png")
    return drawn


def study_figure(table: Any, path: PathLike | None) -> "Figure":
    """The figure of a study's table."""
    from symdispatch.views import study_plots

    return study_plots.study_figure(table, path)


def sympy_expressions(surrogate: Surrogate) -> list[Any]:
    """Each unit's tree, node by node, as an expression in the symbol L alone."""
    try:
        import sympy
    except ImportError:
        raise InputError(
            "to_sympy needs SymPy, which is not installed: pip install 'symdispatch[sympy]'"
        ) from None

    load = sympy.Symbol(LOAD)
    names = {LOAD: load}

    def limited(kind: Any, left: Any, right: Any) -> Any:
        if left.is_Atom or not right.is_Number:
            return kind(left, right, evaluate=False)
        # The same object, but SymPy would count the nodes of a shared term again for every unit,
        # only to find that the number goes first.
        made = sympy.Expr.__new__(kind, right, left)
        made._argset = frozenset(made.args)
        return made

    # Simplifying a Min, a Max or a Piecewise compares its parts, which takes SymPy minutes.
    functions: dict[str, Any] = {"+": operator.add, "-": operator.sub, "*": operator.mul}
    functions["/"] = operator.truediv
    functions["min"] = partial(limited, sympy.Min)
    functions["max"] = partial(limited, sympy.Max)

    def converted(node: Expression) -> Any:
        match node:
            case Operation(name, left, right):
                return functions[name](converted(left), converted(right))
            case Table():
                values = [converted(piece_expression(node, piece)) for piece in range(len(node))]
                holds = [below(*upper_bound(at)) for at in node.breaks.tolist()]
                cases = zip(values, [*holds, True], strict=True)
                return sympy.Piecewise(*cases, evaluate=False) if holds else values[0]
            case str():
                return names[node]
        top, _, bottom = number(node).partition("/")
        if top.lstrip("-").isdigit():
            return sympy.Rational(int(top), int(bottom or 1))
        short = float(f"{node:.{_FLOAT_DIGITS}g}") == node
        return sympy.Float(node, _FLOAT_DIGITS if short else 17)

    def below(relation: str, at: float) -> Any:
        # A fraction is not quite the float, and could put a load on the wrong side of a jump.
        bound = sympy.Float(at, 17) if "/" in number(at) else converted(at)
        return (sympy.Lt if relation == "<" else sympy.Le)(load, bound, evaluate=False)

    for name, term in surrogate.model.terms.items():
        names[name] = converted(term)
    return [converted(output) for output in surrogate.model.outputs]
