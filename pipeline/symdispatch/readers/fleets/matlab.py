"""Matrices written out in MATLAB code. The code is parsed and never run."""

import re
from collections import Counter
from itertools import chain
from typing import NamedTuple

from symdispatch.base.errors import FleetError
from symdispatch.base.feedback import note
from symdispatch.base.words import argument
from symdispatch.fleet.values import shown
from symdispatch.readers.fleets import loss_tables
from symdispatch.readers.fleets.plain.columns import column_of, find_header
from symdispatch.readers.fleets.plain.document import KIND
from symdispatch.readers.tables.table import CellTable, Dialect, Row, listed
from symdispatch.readers.tables.workbooks import cell_text

STRING = r"""'(?:[^'\n]|'')*+'|"[^"\n]*+\""""
CONTINUED = "\x01"
START = r"(?:^|[;,])[ \t]*+"
_COMMENT = re.compile(rf"(?<![\w\])}}.])({STRING})|[%#].*|(\.\.\.).*")
_FACTOR = r"\(?10 ?\^ ?\(?[-+]?\d\d?\)?\)?|\(?[-+]?[\d.]++(?:[eEdD][-+]?\d++)?\)?"
_ASSIGNMENT = re.compile(rf"(?m){START}(?:\w++\.)?([A-Za-z]\w*+)[ \t]*+(\([^=\n]*+)?=(?!=)")
_LITERAL = re.compile(
    rf"[\s{CONTINUED}]*+(?:(?P<before>{_FACTOR})[ \t]*+\.?\*[\s{CONTINUED}]*+)?"
    rf"(?:\[(?P<body>[^\[\]=]*+)\](?P<turned>\.?')?|(?P<scalar>{_FACTOR}))"
    rf"(?:[ \t]*+\.?(?P<operator>[*/])[ \t]*+(?P<after>{_FACTOR}))?[ \t]*+(?:[;,\n]|$)"
)


class Assigned(NamedTuple):
    """A variable's numbers, the comments at its start, and whether other code also sets it."""

    rows: list[Row]
    comments: list[str]
    computed: bool


def without_comments(text: str) -> str:
    """The code, on the same lines; a line that goes on ends in `CONTINUED`."""
    lines, depth = [], 0
    for line in re.split(r"\r\n|\r|\n", text):
        depth += line.strip() == "%{"
        lines.append("" if depth else line)
        depth -= depth > 0 and line.strip() == "%}"
    return _COMMENT.sub(lambda m: m[1] or (CONTINUED if m[2] else ""), "\n".join(lines))


def split_rows(body: str) -> list[Row]:
    """The cells between the brackets of a matrix."""
    lines = re.split(r"[;\n]", body.replace(f"{CONTINUED}\n", " "))
    return [cells for line in lines if (cells := line.replace(",", " ").split())]


def number(cell: str) -> float | None:
    """A number, a fraction such as 1/3 or a power of ten; None for any other code."""
    text = re.sub(r"^10\^", "1e", re.sub(r"[() ]", "", cell.lower())).replace("d", "e")
    top, divided, bottom = text.partition("/")
    try:
        return float(top) / float(bottom) if divided else float(top)
    except (ValueError, ZeroDivisionError):
        return None


def matrices(text: str) -> dict[str, Assigned]:
    """Find the variables of a script.

    Parameters
    ----------
    text
        Any text, with its line ends as newlines.

    Returns
    -------
    dict
        By name. A constant factor, as in 1e-4*[...], is applied. Empty if the text holds no matrix.
    """
    if "[" not in text:
        return {}
    code, lines = without_comments(text), text.split("\n")
    code = re.sub(r"\A(\s*+)(?=\[[\s\d.+-])", r"\1data = ", code)
    found: dict[str, Assigned] = {}
    line = position = 0
    for assignment in _ASSIGNMENT.finditer(code):
        line, position = line + code.count("\n", position, assignment.end()), assignment.end()
        literal = None if assignment[2] else _LITERAL.match(code, position)
        rows = _numbers(literal) if literal else []
        near = (near.strip() for near in lines[max(line - 4, 0) : line + 3])
        comments = [comment.lstrip("%# ") for comment in near if comment.startswith(("%", "#"))]
        earlier = found.get(assignment[1])
        found[assignment[1]] = (earlier or Assigned(rows, comments, False))._replace(
            computed=bool(earlier or not rows)
        )
    bracketed = any(sum(map(len, matrix.rows)) > 1 for matrix in found.values())
    return found if bracketed else {}


def fleet_table(found: dict[str, Assigned], label: str, dialect: Dialect) -> CellTable:
    """The fleet among a script's variables: a matrix with a row per unit, or a vector per key.

    Parameters
    ----------
    found
        What `matrices` gave. A comment beside a matrix may hold its headings.
    label, dialect
        The file's name, and the user's word on it: `sheet` names the matrix.

    Returns
    -------
    CellTable
        With its header taken.

    Raises
    ------
    FleetError
        If no variable fits, several do, or code changes the one that does.
    """
    vectors = {
        name: [cell for row in matrix.rows for cell in row]
        for name, matrix in found.items()
        if matrix.rows and (len(matrix.rows) == 1) != (len(matrix.rows[0]) == 1) and name != "B0"
    }
    tables: dict[tuple[str, ...], list[Row]] = {
        (name,): _headed(matrix)
        for name, matrix in found.items()
        if name == dialect.sheet or (matrix.rows and name not in (*vectors, "B", "B0", "B00"))
    }
    for length, count in Counter(map(len, vectors.values())).most_common(1):
        alike = {name: cells for name, cells in vectors.items() if len(cells) == length}
        if count > 1:
            tables[tuple(alike)] = [list(alike), *map(list, zip(*alike.values(), strict=True))]
        elif not any(len(rows) > 1 for rows in tables.values()):  # a fleet of one unit
            tables[tuple(alike)] = _headed(found[next(iter(alike))])
    fitting = [names for names, rows in tables.items() if not rows or len(rows[0]) > 1]
    if dialect.sheet:
        fitting = [names for names in fitting if dialect.sheet in names]
    headed = [names for names in fitting if find_header(tables[names]) is not None]
    if len(headed) > 1 or not fitting:
        raise FleetError(
            f"{label}: {'several' if headed else 'none'} of its variables could be the fleet "
            f"({listed(list(found), 20)}); {argument('sheet')} names the matrix that has a row "
            "per unit"
        )
    names = headed[0] if headed else max(fitting, key=lambda n: sum(map(len, tables[n][:1])))
    beside = [n for n in fitting if len(tables[n]) == len(tables[names])]
    if (
        not (headed or dialect.sheet)
        and sum(len(row) for n in beside for row in tables[n][:1]) == 5
    ):
        names = tuple(chain(*beside))  # three coefficients in one matrix, and the limits in another
        tables[names] = [
            list(chain(*rows)) for rows in zip(*map(tables.__getitem__, beside), strict=True)
        ]
    _require_literal(found, names, label)
    if others := [name for name, m in found.items() if name not in names and len(m.rows) > 1]:
        hint = f"{argument('sheet')} names another"
        if "B" in others:
            hint = f"{argument('losses')} with this file reads B"
        note(f"{label}: {listed(names)} is read, and not {listed(others)}; {hint}")
    table = CellTable(f"{label}, {listed(names)}", iter(tables[names]), ",", dialect)
    if not table.take_header(KIND):
        raise FleetError(f"{table.label}: is no table of units")
    return table


def loss_table(found: dict[str, Assigned], label: str) -> CellTable:
    """The variables B, B0 and B00 as a table of losses. A lone square matrix is B by any name.

    Raises
    ------
    FleetError
        If there is no such matrix, or code changes one of them.
    """
    square = [name for name, m in found.items() if m.rows and len(m.rows) == len(m.rows[0]) > 1]
    if "B" not in found and len(square) != 1:
        raise FleetError(f"{label}: has no matrix named B, with a row and a column for each unit")
    matrix = "B" if "B" in found else square[0]
    terms = [name for name in found if name != matrix and loss_tables.is_term(name)]
    _require_literal(found, (matrix, *terms), label)
    rows = [[name, *(cell for row in found[name].rows for cell in row)] for name in terms]
    table = CellTable(label, iter(found[matrix].rows + rows), ",", Dialect())
    table.take_header(loss_tables.KIND)
    return table


def _numbers(literal: re.Match[str]) -> list[Row]:
    """No rows unless all of a literal is numbers, in rows of one length."""
    cells = [[literal["scalar"]]] if literal["scalar"] else split_rows(literal["body"])
    before, after = (number(literal[side] or "1") for side in ("before", "after"))
    rows = [[value for value in map(number, row) if value is not None] for row in cells]
    if not (before and after) or len({*map(len, rows), *map(len, cells)}) != 1:
        return []
    factor = before / after if literal["operator"] == "/" else before * after
    if factor != 1:
        rows = [[float(f"{value * factor:.15g}") for value in row] for row in rows]
    turned = zip(*rows, strict=True) if literal["turned"] else rows
    return [list(map(cell_text, row)) for row in turned]


def _headed(matrix: Assigned) -> list[Row]:
    for comment in reversed(matrix.comments if matrix.rows else []):
        headings = re.findall(r"[^\s,;|\[\](]+(?: ?\([^)]*\))?", comment.rpartition(":")[2])
        # A sentence, or headings of several words, may have as many words by chance.
        unknown = sum(column_of(heading) is None for heading in headings)
        if len(headings) == len(matrix.rows[0]) >= 4 * unknown and find_header([headings]) == 0:
            return [headings, *matrix.rows]
    return matrix.rows


def _require_literal(found: dict[str, Assigned], names: tuple[str, ...], label: str) -> None:
    for name in (name for name in names if found[name].computed):
        raise FleetError(
            f"{label}: {shown(name)} is computed or set twice, and code is not run here; write it "
            "out once, in numbers"
        )


Matrix = Assigned  # its released name
