"""The one message about a table's headings: all that is unclear, and the options to paste."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import product
from operator import le
from typing import NamedTuple

from symdispatch.base.errors import FleetError
from symdispatch.base.words import argument
from symdispatch.readers.fleets.plain import guesses
from symdispatch.readers.fleets.plain.columns import (
    COST_COLUMNS,
    FLAGS,
    FUEL_COLUMNS,
    LATIN,
    MAIN_KEYS,
    FleetColumn,
    close_key,
    column_of,
    unit_in,
)
from symdispatch.readers.fleets.plain.conversions import POWER_KEYS, RAMP_KEYS, SHARE_KEYS
from symdispatch.readers.fleets.plain.cost_order import looks_like_shares, plausible_orders
from symdispatch.readers.tables.measures import Measure
from symdispatch.readers.tables.table import CellTable

PLACEHOLDER = "KEY"
MAX_LISTED = 100


class Question(NamedTuple):
    """Why a column is not read, if its heading is known, and the key that it likely has.

    `conflict` is the key in a choice between columns, which leaving out the others cannot settle.
    """

    cause: str = ""
    key: str | None = None
    conflict: str | None = None


class HeadingError(FleetError):
    """Columns that are not understood. `guessed` has the keys proposed, by column from 1."""

    label: str
    guessed: Mapping[str | int, str]


@dataclass
class SortedColumns:
    """A table's columns by position: each is in one of `columns`, `left_out` and `questions`.

    `cells` has the filled cells of each, and `mapped` the keys that the user has given.
    """

    table: CellTable
    cells: dict[int, list[str]]
    mapped: dict[int, str]
    columns: dict[int, FleetColumn] = field(default_factory=dict)
    left_out: dict[int, str] = field(default_factory=dict)
    questions: dict[int, Question] = field(default_factory=dict)


def ask(found: SortedColumns) -> HeadingError:
    """Word the message. What looks like a cost or a limit is given a key, or asked for one."""
    table, questions, left_out = found.table, found.questions, found.left_out
    keys = {i: key for i, key in _proposed(found).items() if i not in found.mapped}
    have = {column.key for column in found.columns.values()} | set(keys.values())
    have |= {question.conflict for question in questions.values() if question.conflict}
    needs = {"p_max": ("p_max", "output"), "a cost": COST_COLUMNS}
    lacks = [what for what, wanted in needs.items() if have.isdisjoint(wanted)]
    # While p_max or the main part of the cost is missing, any column may be it.
    incomplete = lacks or not have & set(COST_COLUMNS) - {"c0", "vom"}
    settled = {i for i, q in questions.items() if q.conflict in keys.values() and i not in keys}
    for i in questions.keys() - settled:
        if incomplete or questions[i].cause or guesses.is_cost_or_limit(table.header[i]):
            keys.setdefault(i, PLACEHOLDER)
    others = sorted(questions.keys() - keys.keys() - settled)
    keys = dict(sorted(keys.items())[:MAX_LISTED])

    by_cause: dict[str, list[int]] = {}
    for i in sorted({*keys, *settled}):
        cause = _cause(table.header[i], found.cells[i], questions.get(i), keys.get(i))
        by_cause.setdefault(cause, []).append(i)
    causes = [f"{table.headings(at, MAX_LISTED)} {cause}" for cause, at in by_cause.items()]
    if others:
        usual = {"p_min": (), "c0": ("a", "alpha", "h0")}
        absent = " or ".join(k for k in usual if have.isdisjoint((k, "output", *usual[k])))
        unless = (
            f"; but the table has no {absent}, so {argument('columns')} any that is"
            if absent
            else ""
        )
        names = table.headings(others, MAX_LISTED)
        causes.append(f"{names} (nothing marks a cost or a limit{unless})")
    if lacks:
        unused = f" (not used: {table.headings(sorted(left_out))})" if left_out else ""
        causes.append(f"no column is known to give {' or '.join(lacks)}{unused}")
    problem = "some headings are not understood" if any(table.header) else "has no headings"
    lines = [f"{table.label}: {problem if questions else 'is no whole fleet'}: {'; '.join(causes)}"]
    mapping = {_handle(table, i): key for i, key in keys.items()}
    advised = {"columns": mapping, "drop_others": bool(others)}
    if options := [argument(name, value) for name, value in advised.items() if value]:
        lines += ["Check these options, and add them:", f"  {' '.join(options)}"]
    else:
        naming = argument("columns", {"HEADING": PLACEHOLDER})
        lines.append(f"Add that column, or name it with {naming}")
    if lacks or PLACEHOLDER in keys.values():
        lines.append(f"{PLACEHOLDER} is one of {MAIN_KEYS}")
    error = HeadingError("\n".join(lines))
    error.label = table.label
    error.guessed = {i + 1: key for i, key in keys.items() if key != PLACEHOLDER}
    return error


def _proposed(found: SortedColumns) -> dict[int, str]:
    """A key for each unclear column that suggests one which no other column has."""
    table, cells, questions = found.table, found.cells, found.questions
    if not any(table.header):
        return _usual_layout({i: guesses.figures(cells[i]) for i in questions})
    at = {column.key: i for i, column in found.columns.items()}
    burns = any(guesses.key_for(table.header[i]) in FUEL_COLUMNS for i in questions)
    burns = burns or bool(at.keys() & set(FUEL_COLUMNS))
    keys = {i: q.key for i, q in questions.items() if q.key and q.key not in at}
    keys = {i: key for i, key in keys.items() if questions[i].conflict or not burns or key != "c1"}

    def rank(i: int) -> tuple[bool, bool, int]:
        """Words that point to a key go before a unit alone, and both together before either."""
        bare = re.sub("(?i)[kmg]w", "", table.header[i])
        return not guesses.key_for(bare), bare == table.header[i], i

    for i in sorted(questions.keys() - keys.keys(), key=rank):
        if questions[i].conflict:
            continue
        heading = table.header[i]
        key = close_key(heading)
        key = guesses.key_for(heading) if key in (None, "cost", "heat", "output") else key
        key = (guesses.key_for(heading) or key) if key == "name" else key
        if column_of(heading):  # a known name, which did not fit the other columns
            key = "p_max" if close_key(heading) == "output" else None
        if key in ("status", "must_run") and not all(cell.lower() in FLAGS for cell in cells[i]):
            continue
        if key in POWER_KEYS and getattr(unit_in(heading), "energy", False):
            continue  # the size of a store
        key = "c1" if key == "fuel_price" and not burns else key
        # A heading such as DR may be a ramp only by chance, and yields to one in words.
        taken = {k for k, j in at.items() if not (k in RAMP_KEYS and len(table.header[j]) == 2)}
        taken |= set(keys.values())
        taken |= {"c0", "c1", "c2"} if taken >= set(LATIN) else {"c1"} if burns else set()
        taken |= {"ramp"} if taken & {"ramp_up", "ramp_down"} else set()
        taken |= set(FUEL_COLUMNS) if "c1" in at else set()
        if key and key not in taken and unit_in(heading) is not None:
            keys[i] = key
    at |= {key: i for i, key in keys.items()}
    sizes = guesses.figures(cells[at["p_max"]]) if "p_max" in at else []
    for key in at.keys() & set(SHARE_KEYS):
        heading, filled = table.header[at[key]], cells[at[key]]
        if unit_in(heading) != Measure():
            continue
        if re.search("(?i)percent|share|fraction", heading):
            keys[at[key]] = f"{key} (share)" if guesses.size(filled) <= 1 else f"{key} (%)"
        elif looks_like_shares(guesses.figures(filled), sizes):
            keys[at[key]] = f"{key} (share)"
    return keys


def _usual_layout(numbers: Mapping[int, list[float]]) -> dict[int, str]:
    """Limits before or after three coefficients, if only one such reading makes sense."""
    order, keys = sorted(numbers), {}
    if len(order) not in (5, 6) or len({len(column) for column in numbers.values()}) != 1:
        return {}
    if numbers[order[0]] == list(range(1, len(numbers[order[0]]) + 1)) and len(order) > 5:
        keys[order.pop(0)] = "number"
    if len(order) != 5:
        return {}
    fitting = []
    for limits, first in product((("p_min", "p_max"), ("p_max", "p_min")), (True, False)):
        layout = dict(zip(order, (*limits, *LATIN) if first else (*LATIN, *limits), strict=True))
        by_key = {key: numbers[i] for i, key in layout.items()}
        units = list(zip(*(by_key[key] for key in (*LATIN, "p_max")), strict=True))
        if all(map(le, by_key["p_min"], by_key["p_max"])) and len(plausible_orders(units)) == 1:
            fitting.append(layout)
    return keys | fitting[0] if len(fitting) == 1 else {}


def _cause(heading: str, found: list[str], question: Question | None, key: str | None) -> str:
    if question and question.cause:
        return f"({question.cause})"
    if not heading:
        return f"(starts with {', '.join(cell[:20] for cell in found[:2])})"
    if unit_in(heading) is None and re.search(r"[(\[/]", heading):
        return "(its unit of measure is not known; a key can state one, as in 'p_max (kW)')"
    return "(may be a cost or a limit)" if key == PLACEHOLDER else f"(did you mean {key}?)"


def _handle(table: CellTable, i: int) -> str | int:
    """The heading, if every shell passes it on and it can mean no other column; else its number."""
    heading = table.header[i]
    plain = re.fullmatch(r"[^\W\d][\w .()\[\]/&-]{0,60}", heading)
    return heading if plain and table.header.count(heading) == 1 else i + 1
