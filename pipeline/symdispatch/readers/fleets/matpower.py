"""A MATPOWER case, version 1 or 2. Its file is parsed and never run."""

import math
import re
from collections import Counter
from functools import partial
from typing import Any

from symdispatch.base.errors import FleetError
from symdispatch.base.feedback import note
from symdispatch.fleet.values import shown
from symdispatch.readers.fleets.matlab import (
    CONTINUED,
    START,
    STRING,
    number,
    split_rows,
    without_comments,
)
from symdispatch.readers.networks.cases import Case
from symdispatch.readers.networks.choice import case_network
from symdispatch.readers.networks.left_out import note_unread_parts
from symdispatch.readers.tables.table import listed

STATUS, P_MAX, P_MIN = 7, 8, 9
MODEL, COUNT, FIRST_TERM = 0, 3, 4
PIECEWISE, POLYNOMIAL = 1, 2
BUS, BUS_TYPE, ISOLATED = 0, 1, 4
_BUS_TYPE = r"\bbus\(.*, ?(?:2|BUS_TYPE) ?"


def is_matpower(text: str) -> bool:
    """Whether a text is a case file, and not some other MATLAB code."""
    starts = re.search(r"(?m)^[ \t]*+(?:function\b.*=|(?:\w++\.)?gen[ \t]*+=[ \t]*+\[)", text)
    return bool(starts and re.search(r"gencost|\bmpc\b|\bbranch\b|\.gen\b", text))


def text_case(text: str) -> Case:
    """The case in the text of a `.m` file. Raises `FleetError` for a matrix that is not closed."""
    code = without_comments(text)
    return Case(
        partial(_matrix, code),
        partial(_texts, code),
        _parts(code),
        _isolated_buses(code),
        _later_changes(code),
        _network_changes(code),
    )


def matpower_document(case: Case, label: str, network: bool = False) -> dict[str, Any]:
    """Read the generators that are in service and not on an isolated bus, and the network.

    Parameters
    ----------
    case
        From `text_case`, `mat_case` or `dict_case`.
    label
        What notes call it.
    network
        Whether the network is to be used. If not, one that cannot be read is left out.

    Returns
    -------
    dict
        A document for `fleet_from_dict`, in MW.

    Raises
    ------
    FleetError
        If `gen` or `gencost` is missing, computed, or does not fit the other; or if the network is
        to be used, and cannot be read.
    """
    generators, costs = case.matrix("gen"), case.matrix("gencost")
    if not generators:
        raise FleetError("has no gen matrix written out in numbers; save the case with savecase")
    if not costs:
        unbounded = any(math.isinf(limit) for row in generators for limit in row[P_MAX : P_MIN + 1])
        raise FleetError(
            "has no gencost matrix, so its units have no costs to dispatch by; add one"
            + (", and replace its infinite limits with finite ones" if unbounded else "")
        )
    if len(costs) not in (len(generators), 2 * len(generators)):
        raise FleetError(f"gencost has {len(costs)} rows for {len(generators)} generators")
    if changes := case.unit_changes:
        note(
            f"{label}: code that is not run here may change the generator data, in "
            f"{listed(changes)}; the matrices are read as written. To apply it, load the case in "
            "MATPOWER and write it with savecase"
        )
    names, fuels = (case.texts(key, len(generators)) for key in ("gen_name", "genfuel"))
    repeated = Counter(names)
    isolated, cut_off = case.isolated, []
    must_run = [flag for row in case.matrix("must_run") for flag in row] or [0] * len(generators)
    if len(must_run) != len(generators):
        raise FleetError(f"must_run has {len(must_run)} numbers for {len(generators)} generators")
    units = []
    for index, (row, cost) in enumerate(zip(generators, costs, strict=False)):
        name = names[index] or "G"
        if repeated[names[index]] > 1 or name == "G":
            name += f"_{index + 1}" if names[index] else str(index + 1)
        try:
            if len(row) <= P_MIN:
                raise FleetError(f"has {len(row)} columns in gen, and Pmin is the tenth")
            if row[STATUS] > 0 and row[BUS] in isolated:
                cut_off.append(shown(name))
            elif row[STATUS] > 0:
                unit = {"name": name, "fuel": fuels[index], "must_run": must_run[index]}
                units.append({**unit, "bus": row[BUS], **_limits(row), **_cost(cost)})
        except FleetError as error:
            raise FleetError(f"generator {index + 1}: {error}") from None
    stopped = len(generators) - len(units) - len(cut_off)
    grid = case_network(case, label, network)
    note_unread_parts(case, label, network)
    note(
        f"{label}: its {len(units)} units in service are read "
        + ("on its DC network" if network else "as on one bus")
        + (f", without the {stopped} out of service" if stopped else "")
        + (f", without {listed(cut_off)} on an isolated bus" if cut_off else "")
        + ("; " if network else "; line limits, ")
        + "losses, ramps and start-up costs are ignored"
        + (", and so are the reactive cost rows" if len(costs) > len(generators) else "")
    )
    return {"power_unit": "MW", "units": units, "network": grid}


def _literal(code: str, name: str, brackets: str) -> str | None:
    """What stands between the brackets of the last plain assignment to `name`."""
    opening, closing = brackets[0], brackets[1]
    head = rf"(?m){START}(?:\w++\.)?{name}[ \t]*+=[\s{CONTINUED}]*+\{opening}"
    found = None
    for match in re.finditer(rf"{head}([^\{closing}]*+)(\{closing}?)([^;,\n]*+)", code):
        if not match[2]:
            raise FleetError(f"the {name} matrix is not closed; the file may be cut short")
        if not re.search(rf"\b{name}\b", match[1]):
            if match[3].strip():
                raise FleetError(
                    f"{name} is computed with {shown(match[3].strip())}, and code is not run here; "
                    "write the case with savecase"
                )
            found = match[1]
    return found


def _matrix(code: str, name: str) -> list[list[float]]:
    if name == "baseMVA":
        found = re.findall(rf"(?m){START}(?:\w++\.)?baseMVA[ \t]*+=([^;,\n]*+)", code)
        return [[_number(text.strip(" \t[]"), name, 1)] for text in found[-1:]]
    rows = split_rows(_literal(code, name, "[]") or "")
    return [[_number(cell, name, n) for cell in row] for n, row in enumerate(rows, 1)]


def _number(cell: str, name: str, row: int) -> float:
    if (value := number(cell)) is None:
        raise FleetError(
            f"{name}, row {row}: {shown(cell)} is not a number, and code is not run here; "
            "write the case with savecase"
        )
    return value


def _parts(code: str) -> list[str]:
    """The fields of the case's struct that are given anything but empty brackets."""
    case = re.search(rf"(?m){START}(\w++)\.gen\b", code)
    if not case:
        return []
    field = rf"(?m){START}{case[1]}\.(\w++)[^=;\n]*+=(?!=|\s*+[\[{{]\s*+[\]}}])"
    return list(dict.fromkeys(re.findall(field, code)))


def _isolated_buses(code: str) -> set[float | None]:
    """Only two columns are parsed, as the others may be computed without harm."""
    rows = [row for row in split_rows(_literal(code, "bus", "[]") or "") if len(row) > BUS_TYPE]
    kinds = ((number(row[BUS]), row[BUS_TYPE]) for row in rows)
    return {bus for bus, kind in kinds if kind == "NONE" or number(kind) == ISOLATED}


def _texts(code: str, name: str, count: int) -> list[str | None]:
    """The first text of each row of a cell array, if it has a row per generator."""
    body = _literal(code, name, "{}") or ""
    texts = [text[1:-1].replace("''", "'").strip() for text in re.findall(STRING, body)]
    whole = texts and len(texts) % count == 0
    return [text or None for text in texts[:: len(texts) // count]] if whole else [None] * count


def _later_changes(code: str) -> list[str]:
    """The lines that assign to gen or gencost in part or from code, a bus's type or the case."""
    case = re.search(r"(?m)^[ \t]*+(\w++)\.gen\b", code)
    target = r"(?:\w++\.)?gen(?:cost)?[ \t]*+(?:\([^=\n]*+=(?!=)|=[ \t]*+(?!\[[^\]a-z]*+[\]einf]))"
    whole = rf"|(?:{case[1]}|\[[^\]\n]*\b{case[1]}\b[^\]\n]*\])[ \t]*=(?!.*struct)" if case else ""
    pattern = re.compile(
        rf"{START}(?:{target}{whole})|(?:\bgen(?:cost)?\(.*|{_BUS_TYPE})\)[ \t]*=(?!=)"
    )
    lines = (line[:500] for line in code.split("\n"))
    return [
        f"line {number}"
        for number, line in enumerate(lines, 1)
        if "=" in line
        and "function" not in line
        and pattern.search(line)
        and not re.search(rf"=[ \t]*(?:\[[^a-z]*|{CONTINUED})$", line)
    ]


def _network_changes(code: str) -> list[str]:
    """The lines that assign to a part of bus or branch, or to them or the case from code."""
    part = r"\b(?:bus|branch)[ \t]*+\(.*\)[ \t]*+=(?!=)"
    whole = rf"{START}(?:\w++\.)?(?:bus|branch)[ \t]*+=[ \t]*+(?:[a-zA-Z(]|\[[ \t]*+[a-zA-Z])"
    case = re.search(r"(?m)^[ \t]*+(\w++)\.gen\b", code)
    call = rf"|{START}{case[1]}[ \t]*+=(?!.*struct)" if case else ""
    pattern, lines = re.compile(f"{part}|{whole}{call}"), enumerate(code.split("\n"), 1)
    return [f"line {n}" for n, line in lines if "=" in line and pattern.search(line[:500])]


def _limits(row: list[float]) -> dict[str, float]:
    if not (math.isfinite(row[P_MIN]) and math.isfinite(row[P_MAX])):
        raise FleetError("has an infinite limit; give finite Pmin and Pmax")
    return {"p_min": row[P_MIN], "p_max": row[P_MAX]}


def _cost(row: list[float]) -> dict[str, Any]:
    """Costs are per MW, whatever baseMVA is. Numbers beyond the stated count are padding."""
    if len(row) < FIRST_TERM or row[MODEL] not in (PIECEWISE, POLYNOMIAL):
        raise FleetError("its gencost row must start with the model 1 or 2, two costs and a count")
    size = row[COUNT] * (2 if row[MODEL] == PIECEWISE else 1)
    if not (row[COUNT].is_integer() and 0 <= size <= len(row) - FIRST_TERM):
        raise FleetError(f"its gencost row does not hold the {size:g} numbers that it announces")
    terms = row[FIRST_TERM : FIRST_TERM + int(size)]
    if row[MODEL] == PIECEWISE:
        return {"cost_points": list(dict.fromkeys(zip(terms[::2], terms[1::2], strict=True)))}
    while terms and terms[0] == 0:
        terms = terms[1:]
    if len(terms) > 4:
        raise FleetError(f"its cost has degree {len(terms) - 1}; up to cubic costs are supported")
    return {"cost": terms[::-1] or [0.0]}
