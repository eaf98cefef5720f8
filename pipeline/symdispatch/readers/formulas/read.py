"""Formulas found elsewhere: PySR's hall_of_fame.csv, and text with one formula per unit."""

import io
import os
import re
from collections.abc import Sequence
from typing import NamedTuple

from symdispatch.base.errors import InputError
from symdispatch.base.feedback import inform, note
from symdispatch.base.files import PathLike, read_bytes
from symdispatch.fleet import Fleet
from symdispatch.fleet.values import shown
from symdispatch.readers.formulas.parser import (
    FUNCTIONS,
    Namespace,
    Parsed,
    UnsupportedError,
    parse,
)
from symdispatch.readers.tables import cells
from symdispatch.readers.tables.delimited import decoded, encoding_of
from symdispatch.readers.tables.table import Dialect, Row, TableKind, listed, quoted, table_in
from symdispatch.runtime.expressions import LOAD, Expression
from symdispatch.runtime.printing import printable

MAX_BYTES = 2 * 2**20
MAX_CANDIDATES = 200

_HEADER = re.compile(r'(?:^|[,;|\t])[ "]*equation[ "]*(?:[,;|\t]|$)', re.IGNORECASE)
_LABEL = re.compile(r"([^=:<>]{1,200}?)(?:\(\w{1,20}\))? ?(?::?=|:)(.*)")
_POSITION = re.compile(r"P(?:_?opt|g)?_?([0-9]{1,6})", re.IGNORECASE)
_CONDITION = re.compile(r"[<>≤≥]")
_BALANCED = re.compile(r"clip\((q[0-9]+) \+ share\*w[0-9]+, [^,]+, [^,]+\)")
_SUPPORTED = f"equations can hold + - * /, whole powers and {', '.join(FUNCTIONS)}"


class _Statement(NamedTuple):
    line: int
    label: str
    text: str
    remark: str = ""


def read_formulas(paths: PathLike | Sequence[PathLike], fleet: Fleet) -> list[list[Expression]]:
    """Read each unit's candidate formulas.

    Parameters
    ----------
    paths
        One text file for the fleet, or a file for each unit in the fleet's order.
    fleet
        The fleet whose outputs the formulas give, in its power unit.

    Returns
    -------
    list
        For each unit, its formulas in L.

    Raises
    ------
    InputError
        If a formula cannot be read, or a unit has none.
    """
    paths = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    count = len(fleet.units)
    if len(paths) == count > 1:
        return [read_candidates(path, Namespace(fleet.load_range)) for path in paths]
    wanted = f"give one file for each of the {count} units, in order, or one text file for them all"
    if len(paths) != 1:
        raise InputError(f"there are {len(paths)} files of formulas; {wanted}")
    lines = _lines(paths[0])
    if not _is_hall_of_fame(lines):
        return [[formula] for formula in _fleet_formulas(str(paths[0]), lines, fleet)]
    if count > 1:
        raise InputError(f"{paths[0]}: a hall of fame holds the formulas of one unit; {wanted}")
    return [read_candidates(paths[0], Namespace(fleet.load_range))]


def read_candidates(path: PathLike, scope: Namespace) -> list[Expression]:
    """Read one unit's alternative formulas.

    Parameters
    ----------
    path
        A hall of fame, or text with a formula on each line.
    scope
        The range of loads, and any shared terms.

    Returns
    -------
    list
        The formulas. Those with a function that is not supported are left out, with a note.

    Raises
    ------
    InputError
        If a formula cannot be read, or none is left.
    """
    label, lines = str(path), _lines(path)
    statements = (
        _hall_of_fame(label, lines) if _is_hall_of_fame(lines) else _statements(label, lines)
    )
    if len(statements) > MAX_CANDIDATES:
        raise InputError(
            f"{label}: has more than the limit of {MAX_CANDIDATES} formulas for a unit"
        )
    found, left_out = [], {}
    for statement in statements:
        try:
            found.append(_parsed(statement, label, scope).expression)
        except UnsupportedError as error:
            left_out[str(statement.line)] = str(error.__cause__)
    reasons = "; ".join(list(dict.fromkeys(left_out.values()))[:10])
    if not found:
        raise InputError(
            f"{label}: has no formula to use" + (f": {reasons}; {_SUPPORTED}" if reasons else "")
        )
    if left_out:
        note(f"{label}: left out the formulas on lines {listed(list(left_out), 10)}: {reasons}")
    _check_variable(label, scope, statements)
    return found


def _lines(path: PathLike) -> list[str]:
    """The file's lines; of a page such as equations.md, those of its first code block."""
    content = read_bytes(path, MAX_BYTES)
    encoding = encoding_of(content, str(path), None, "no option")
    lines = re.split(r"\r*\n|\r", decoded(content, encoding, str(path)).rstrip("\0\x1a"))
    fences = [i for i, line in enumerate(lines) if line.startswith("```")]
    return [""] * (fences[0] + 1) + lines[fences[0] + 1 : fences[1]] if len(fences) > 1 else lines


def _is_hall_of_fame(lines: list[str]) -> bool:
    return any(_HEADER.search(cells.clean(line[:1000])) for line in lines[:20])


def _hall_of_fame(label: str, lines: list[str]) -> list[_Statement]:
    def header(rows: list[Row]) -> int | None:
        return next((i for i, row in enumerate(rows) if "equation" in map(str.lower, row)), None)

    text = io.BytesIO("\n".join(lines).encode(errors="replace"))
    table = table_in(text, label, Dialect(encoding="utf-8"), TableKind("column Equation", header))
    column = [heading.lower() for heading in table.header].index("equation")
    rows = table.records(10 * MAX_CANDIDATES)
    return [_Statement(number, "", row[column]) for number, row in rows if row[column]]


def _statements(label: str, lines: list[str]) -> list[_Statement]:
    """Each is `name = formula` or a bare formula, with any lines of cases under it."""
    found: list[tuple[int, str, list[str], str]] = []
    for number, line in enumerate(lines, 1):
        text, _, remark = (" ".join(cells.clean(part).split()) for part in line.partition("#"))
        if not (text := text.removesuffix(";")):
            continue
        if labelled := _LABEL.fullmatch(text):
            found.append((number, labelled[1].strip(), [labelled[2].strip()], remark))
        elif not (found and found[-1][1]):
            found.append((number, "", [text], remark))
        elif not found[-1][2][-1] or _CONDITION.search(found[-1][2][-1]):
            found[-1][2].append(text)
        else:
            raise InputError(
                f"{label}, line {number}: {shown(text)} has no name; keep a formula on one line, "
                "and start a remark with #"
            )
    return [_Statement(n, name, "; ".join(filter(None, parts)), r) for n, name, parts, r in found]


def _fleet_formulas(label: str, lines: list[str], fleet: Fleet) -> list[Expression]:
    statements, names = _statements(label, lines), fleet.unit_names
    positions = {" ".join(printable(name).split()): i for i, name in enumerate(names)}
    units = [_unit_of(statement, positions, label) for statement in statements]
    if all(unit is None for unit in units):
        if len(statements) != len(names):
            raise InputError(
                f"{label}: has {len(statements)} formulas for {len(names)} units; give a line for "
                "each unit, such as `P1 = min(L - 700, 600)`, and start a remark with #"
            )
        inform(f"{label}: names no units, so its formulas are taken in the fleet's order")
        units = list(range(len(names)))
    else:
        statements, units = _before_balancing(statements, units, label)

    scope, found = Namespace(fleet.load_range), dict[int, Expression]()
    for statement, unit in zip(statements, units, strict=True):
        where = f"{label}, line {statement.line}"
        if unit is not None and unit in found:
            raise InputError(f"{where}: is a second formula for unit {shown(names[unit])}")
        if unit is None and (statement.label in (LOAD, *scope.names) or not _is_term(statement)):
            raise InputError(
                f"{where}: {shown(statement.label or statement.text)} is no unit of {fleet.name} "
                "and no new shared term; start a remark with #"
            )
        scope.names[statement.label] = _parsed(statement, label, scope)
        if unit is not None:
            found[unit] = scope.names[statement.label].expression
    if missing := [shown(name) for unit, name in enumerate(names) if unit not in found]:
        raise InputError(f"{label}: has no formula for {listed(missing)}")
    _check_variable(label, scope, statements)
    return [found[unit] for unit in range(len(names))]


def _is_term(statement: _Statement) -> bool:
    return statement.label.isidentifier() and not _POSITION.fullmatch(statement.label)


def _unit_of(statement: _Statement, positions: dict[str, int], label: str) -> int | None:
    """The unit that a label such as G1, P_G1 or P1 means. A remark that names a unit must agree."""
    numbered = _POSITION.fullmatch(statement.label)
    meanings = [positions.get(statement.label), positions.get(statement.label.removeprefix("P_"))]
    meanings += (
        [int(numbered[1]) - 1] if numbered and 0 < int(numbered[1]) <= len(positions) else []
    )
    units = [unit for unit in meanings if unit is not None]
    remarked = positions.get(statement.remark)
    if units and remarked is not None and remarked not in units:
        raise InputError(
            f"{label}, line {statement.line}: {statement.label} is unit {units[0] + 1} of this "
            f"fleet, and {shown(statement.remark)} is unit {remarked + 1}; correct one of them"
        )
    return remarked if remarked in units else next(iter(units), None)


def _before_balancing(
    statements: list[_Statement], units: list[int | None], label: str
) -> tuple[list[_Statement], list[int | None]]:
    """Of printed equations that end in the balancing step, only the formulas that it balances."""
    terms = {s.label: s for s, unit in zip(statements, units, strict=True) if unit is None}
    outputs = [s for s, unit in zip(statements, units, strict=True) if unit is not None]
    steps = [_BALANCED.fullmatch(statement.text) for statement in outputs]
    sources = [terms[step[1]] for step in steps if step and step[1] in terms]
    if len(sources) < len(outputs):
        return statements, units
    inform(f"{label}: taking the formulas q1, q2, ...; their balancing step is written anew")
    return sources, [unit for unit in units if unit is not None]


def _parsed(statement: _Statement, label: str, scope: Namespace) -> Parsed:
    where = f"{label}, line {statement.line}"
    try:
        return parse(statement.text, scope)
    except UnsupportedError as error:
        raise UnsupportedError(f"{where}: {error}; {_SUPPORTED}") from error
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _check_variable(label: str, scope: Namespace, statements: list[_Statement]) -> None:
    """The one name that is not defined is the load, whatever it is called."""
    unknown = sorted(scope.variables)
    if early := scope.variables & {statement.label for statement in statements}:
        raise InputError(f"{label}: uses {shown(min(early))} before the line that defines it")
    if len(unknown) > 1:
        raise InputError(
            f"{label}: uses the variables {quoted(unknown)}; a formula may "
            "depend on the load alone, under one name"
        )
    if unknown and unknown != [LOAD]:
        inform(f"{label}: reading {shown(unknown[0])} as the load")
