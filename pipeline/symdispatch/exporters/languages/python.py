"""One Python module that needs only the standard library, with the equations as printed."""

import keyword
import sys
from collections.abc import Iterator

from symdispatch.base.errors import InputError
from symdispatch.exporters.base import Export
from symdispatch.exporters.code import comment, render
from symdispatch.exporters.languages.listing import listing
from symdispatch.runtime import Expression
from symdispatch.runtime.expressions import Table, with_leaves
from symdispatch.runtime.printing import as_printed, formula, number, piece_expression, upper_bound

MAX_OPERATIONS = 400_000
MAX_NUMBERS = 1_000_000

_CASES_IN_A_ROW = 24


def files(export: Export) -> dict[str, str]:
    """NAME.py, NAME_test.py and the test vectors."""
    name = export.name
    if keyword.iskeyword(name) or name in sys.stdlib_module_names:
        raise InputError(f"Python has its own {name!r}; give the export another name")
    program = listing(export, "python", MAX_OPERATIONS, MAX_NUMBERS)
    values = program.template_values()
    remarks = {f"P{i}": f"  # {comment(unit)}" for i, unit in enumerate(values["units"], 1)}
    equations, functions = [], {}
    for symbol, node in as_printed(export.surrogate.model).items():
        if isinstance(node, Table):
            functions[symbol] = list(_cases(node, 0, len(node)))
        text = f"_{symbol}(L)" if isinstance(node, Table) else formula(with_leaves(node, _variable))
        equations.append(f"{_variable(symbol)} = {text}{remarks.get(symbol, '')}")
    values |= {
        "equations": equations,
        "functions": functions,
        "symbols": list(remarks),
        "quoted_units": [repr(unit) for unit in values["units"]],
    }
    return {
        f"{name}.py": render("python.py", **values),
        f"{name}_test.py": render("python_test.py", **values),
        **program.vectors_file(),
    }


def _variable(leaf: Expression) -> Expression:
    taken = isinstance(leaf, str) and (keyword.iskeyword(leaf) or leaf in ("clip", "min", "max"))
    return f"{leaf}_".capitalize() if taken else leaf


def _cases(table: Table, first: int, end: int) -> Iterator[str]:
    """The lines that return the value of these pieces. A long run is halved, to stay quick."""
    while end - first > 1:
        split = first + 1 if end - first <= _CASES_IN_A_ROW else (first + end) // 2
        relation, bound = upper_bound(float(table.breaks[split - 1]))
        yield f"if L {relation} {number(bound)}:"
        yield from (f"    {line}" for line in _cases(table, first, split))
        first = split
    yield f"return {formula(piece_expression(table, first))}"
