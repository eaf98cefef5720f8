"""The one message about a table's headings: all that is unclear, and the options to paste."""

import re
from collections.abc import Mapping

from symdispatch.base.errors import FleetError
from symdispatch.base.words import argument
from symdispatch.readers.fleets.plain import guesses
from symdispatch.readers.fleets.plain.columns import COST_COLUMNS, EXTRA_COSTS, MAIN_KEYS, level_in
from symdispatch.readers.fleets.plain.heading_units import unit_in
from symdispatch.readers.fleets.plain.proposals import proposed
from symdispatch.readers.fleets.plain.sorted_columns import Question, SortedColumns
from symdispatch.readers.tables.table import CellTable

PLACEHOLDER = "KEY"
MAX_LISTED = 100


class HeadingError(FleetError):
    """Columns that are not understood. `guessed` has the keys proposed, by column from 1."""

    label: str
    guessed: Mapping[str | int, str]


def ask(found: SortedColumns) -> HeadingError:
    """Word the message. What looks like a cost or a limit is given a key, or asked for one."""
    table, questions, left_out = found.table, found.questions, found.left_out
    keys = {i: key for i, key in proposed(found).items() if i not in found.mapped}
    have = {column.key for column in found.columns.values()} | set(keys.values())
    have |= {question.conflict for question in questions.values() if question.conflict}
    needs = {"p_max": ("p_max", "output"), "a cost": COST_COLUMNS}
    lacks = [what for what, wanted in needs.items() if have.isdisjoint(wanted)]
    # While p_max or the main part of the cost is missing, any column may be it.
    incomplete = lacks or not have & set(COST_COLUMNS) - {"c0", "h0", *EXTRA_COSTS}
    settled = {i for i, q in questions.items() if q.conflict in keys.values() and i not in keys}
    for i in questions.keys() - settled:
        if incomplete or questions[i].cause or guesses.may_matter(table.header[i], found.cells[i]):
            keys.setdefault(i, PLACEHOLDER)
    others = sorted(questions.keys() - keys.keys() - settled)
    keys = dict(sorted(keys.items())[:MAX_LISTED])

    by_cause: dict[str, list[int]] = {}
    for i in sorted({*keys, *settled}):
        cause = _cause(table.header[i], found.cells[i], questions.get(i), keys.get(i))
        by_cause.setdefault(cause, []).append(i)
    causes = [f"{table.headings(at, MAX_LISTED)} {cause}" for cause, at in by_cause.items()]
    if others:
        causes.append(f"{table.headings(others, MAX_LISTED)} (nothing marks a cost or a limit)")
    if lacks:
        unused = f" (not used: {table.headings(sorted(left_out))})" if left_out else ""
        causes.append(f"no column is known to give {' or '.join(lacks)}{unused}")
    problem = "some headings are not understood" if any(table.header) else "has no headings"
    lines = [f"{table.label}: {problem if questions else 'is no whole fleet'}: {'; '.join(causes)}"]
    mapping = {_handle(table, i): key for i, key in keys.items()}
    if mapping:
        lines += ["Check these options, and add them:", f"  {argument('columns', mapping)}"]
    naming = argument("columns", {"HEADING": PLACEHOLDER})
    if others:
        # Only the user can tell a crew from a count of units, so this is no option to paste.
        lines.append(
            f"If {table.headings(others, 5)} may be a cost, a limit, an efficiency or a count of "
            f"units, name it with {naming}. If not, add {argument('drop_others', True)}"
        )
    elif not mapping:
        lines.append(f"Add that column, or name it with {naming}")
    if lacks or others or PLACEHOLDER in keys.values():
        lines.append(f"{PLACEHOLDER} is one of {MAIN_KEYS}")
    error = HeadingError("\n".join(lines))
    error.label = table.label
    error.guessed = {i + 1: key for i, key in keys.items() if key != PLACEHOLDER}
    return error


def _cause(heading: str, found: list[str], question: Question | None, key: str | None) -> str:
    if question and question.cause:
        return f"({question.cause})"
    if not heading:
        return f"(starts with {', '.join(cell[:20] for cell in found[:2])})"
    if key == PLACEHOLDER and guesses.key_for(heading) == "h0":
        return "(it is h0 if it is fuel per hour, and 'h0 (share)' if that is per unit of p_max)"
    if unit_in(level_in(heading)[1]) is None:
        return "(its unit of measure is not known; a key can state one, as in 'p_max (kW)')"
    return "(may be a cost or a limit)" if key == PLACEHOLDER else f"(did you mean {key}?)"


def _handle(table: CellTable, i: int) -> str | int:
    """The heading, if every shell passes it on and it can mean no other column; else its number."""
    heading = table.header[i]
    plain = re.fullmatch(r"[^\W\d][\w .()\[\]/&-]{0,60}", heading)
    return heading if plain and table.header.count(heading) == 1 else i + 1
