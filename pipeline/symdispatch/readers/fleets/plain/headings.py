"""Give each column of a fleet table its part: a unit key, something left out, or a question."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from symdispatch.base.errors import FleetError
from symdispatch.base.words import argument
from symdispatch.fleet.values import shown
from symdispatch.readers.fleets.plain import guesses
from symdispatch.readers.fleets.plain.advice import ask
from symdispatch.readers.fleets.plain.columns import (
    COST_COLUMNS,
    FLAGS,
    GREEK,
    LATIN,
    MARKS,
    UNUSED,
    FleetColumn,
    column_of,
    mapped_column,
    mend_unit,
    misfit_of,
)
from symdispatch.readers.fleets.plain.dimensions import SHARE_KEYS
from symdispatch.readers.fleets.plain.fuel_columns import settle_fuel
from symdispatch.readers.fleets.plain.sorted_columns import SortedColumns
from symdispatch.readers.tables import cells
from symdispatch.readers.tables.measures import measure
from symdispatch.readers.tables.table import CellTable, Row

MAX_COLUMNS = 500  # far more than any unit has keys, and each heading takes time to make out
Columns = dict[int, FleetColumn]
_NOTES = {
    "description": "left out as description",
    "commitment": "not used, unless {columns} makes one start_cost, start_time, min_up or min_down",
    "unused": "left out, as a dispatch does not use them",
    "displaced": "left out, as {columns} gives their part to another column",
    "others": "left out by {drop_others}",
    "costs": "left out by {drop_others}, though they look like costs or limits",
}
_UPKEEP = re.compile(r"(?i)\W*o[\W_]*m")
# A heading as short as these means its key only beside one of its partners.
_PARTNERS = {"d": {"e"}, "e": {"d", "f"}, "f": {"e"}, "k": {"r"}, "r": {"k"}}


class ColumnChoices(NamedTuple):
    """What the user says of the columns: the arguments of `read_fleet` of like names."""

    mapped: Mapping[str | int, str]
    dropped: Sequence[str]
    drop_others: bool


def assign_columns(table: CellTable, rows: list[Row], choices: ColumnChoices) -> Columns:
    """Decide what each column holds, and note those that are left out.

    Parameters
    ----------
    table, rows
        The table, and the rows under its headings.
    choices
        The user's word, which goes before any heading.

    Returns
    -------
    dict
        What each column in use means, by position from 0.

    Raises
    ------
    HeadingError
        Once for all that is unclear, with the options that would settle it.
    """
    sorter = _Sorter(table, rows, choices)
    if len(sorter.cells) > MAX_COLUMNS:
        raise FleetError(f"{table.label}: a fleet's table has at most {MAX_COLUMNS} columns")
    sorter.read_headings()
    sorter.check_mapped()
    sorter.settle_units()
    sorter.settle_letters()
    settle_fuel(sorter)
    sorter.settle_duplicates()
    sorter.settle_names()
    sorter.settle_marks()
    if choices.drop_others:
        sorter.drop_others()
    if sorter.questions or not (sorter.at("p_max", "output") and sorter.at(*COST_COLUMNS)):
        raise ask(sorter)
    options = {name: argument(name) for name in ("columns", "drop_others")}
    for reason, text in _NOTES.items():
        if found := sorted(i for i, why in sorter.left_out.items() if why == reason):
            table.note(f"{text.format(**options)}: {table.headings(found)}")
    for text in sorter.readings.values():
        table.note(text)
    return dict(sorted(sorter.columns.items()))


class _Sorter(SortedColumns):
    def __init__(self, table: CellTable, rows: list[Row], choices: ColumnChoices) -> None:
        self.header = table.header
        dropped = {table.column(name) for name in choices.dropped}
        mapped = {_position(table, name): str(key).strip() for name, key in choices.mapped.items()}
        if len(mapped) < len(choices.mapped) or mapped.keys() & dropped:
            options = f"{argument('columns')} and {argument('drop_columns')}"
            raise FleetError(f"{table.label}: {options} name one column twice")
        filled = {
            i: [row[i] for row in rows if not cells.is_missing(row[i])]
            for i, heading in enumerate(self.header)
            if i in mapped or (i not in dropped and (heading or any(row[i] for row in rows)))
        }
        super().__init__(table, filled, mapped)

    def read_headings(self) -> None:
        for i, found in self.cells.items():
            heading = self.header[i]
            if self.mapped.get(i) == UNUSED:
                self.left_out[i] = "asked"
            elif i in self.mapped:
                self.columns[i] = mapped_column(heading, self.mapped[i], self.table.label)
            elif not heading and i == min(self.cells) and (any(self.header) or _is_text(found)):
                self.columns[i] = FleetColumn("name" if _is_text(found) else "number")
            elif (column := column_of(heading)) and not self._is_other_sense(i, column):
                self.columns[i] = column
            elif i in self.left_out:
                continue
            elif reason := guesses.not_needed(heading):
                self.left_out[i] = reason
            elif column := guesses.by_unit(heading):
                self.columns[i] = column
                self.readings[i] = f"{heading!r} is read as {column.key}, by its unit"
            elif _is_description(heading, found):
                self.left_out[i] = "description"
            else:
                self.question(i)

    def check_mapped(self) -> None:
        label = self.table.label
        mapped = {i: column for i, column in self.columns.items() if i in self.mapped}
        for key, _, level, _ in mapped.values():
            if len(alike := [i for i, c in mapped.items() if (c.key, c.level) == (key, level)]) > 1:
                raise FleetError(
                    f"{label}: {argument('columns')} gives {key} to {self.table.headings(alike)}; "
                    "give each key to one column"
                )
        for i, column in mapped.items():
            if misfit := misfit_of(column):
                heading = shown(self.header[i])
                raise FleetError(f"{label}: {heading}: {misfit}; {mend_unit(column.key)}")

    def settle_units(self) -> None:
        """A heading's unit of measure must agree with its name."""
        for i, column in self.unmapped():
            if misfit := misfit_of(column):
                self.question(i, misfit)
            elif _UPKEEP.match(self.header[i]) and column.key == "vom":
                self._settle_upkeep(i, column)
            elif column.key == "no_load_cost":
                self.readings[i] = f"{self.header[i]!r} is read as no_load_cost, by its unit"
        sized = any(self.columns[j].measure.power != "pu" for j in self.at("p_max"))
        for i, column in self.unmapped():
            if column.measure.power == "pu" and sized and column.key != "efficiency":
                share = f"{column.key} (share)" if column.key in SHARE_KEYS else None
                self.question(i, "per unit, where p_max is not", share)

    def _settle_upkeep(self, i: int, column: FleetColumn) -> None:
        """O&M that is not called variable may be per hour, per year or per unit of size."""
        if not column.measure.form:
            self.readings[i] = (
                f"{self.header[i]!r} is taken to be per unit of energy; if it is per hour run, "
                "add ($/h) to it"
            )
        elif not column.measure.energy:
            hourly = "no_load_cost (share)" if column.measure.power else "no_load_cost"
            self.question(i, f"it is vom if it is per unit of energy, {hourly!r} if per hour run")

    def settle_letters(self) -> None:
        """Letters mean something only in whole sets, or by their units."""
        for i, column in self.unmapped():
            if column.key in _PARTNERS and not self.at(*_PARTNERS[column.key]):
                self.question(i)
        for letters in (LATIN, GREEK):
            found = self.at(*letters)
            by_unit = {i: guesses.by_unit(self.header[i], "cost") for i in found}
            keys = [column.key for column in by_unit.values() if column]
            usual = len(found) == 3 and keys[1:2] == ["c1"] and found == self.at(*letters)
            if found and len(set(keys)) == len(found) and keys != ["c0"] and not usual:
                self.columns |= {i: column for i, column in by_unit.items() if column}
                self.readings[found[0]] = (
                    f"{self.table.headings(found)} are read as {', '.join(keys)}, by their units"
                )
            elif len(found) < 3 or self.at("c0", "c1", "c2", "h1"):
                for i in set(found) - self.mapped.keys():
                    self.question(i, "not one of a whole set of cost coefficients")
        curves = [[i for k in keys for i in self.at(k)] for keys in (LATIN, GREEK, "def")]
        curves = [curve for curve in curves if len(curve) == 3]
        curves.sort(key=lambda curve: not any(self.columns[i].measure.money for i in curve))
        for curve in curves[1:]:
            first, last = (self.columns[i].measure.degree for i in curve[::2])
            a, c = (guesses.size(self.cells[i]) for i in curves[0][::2])
            powers = "210" if (first > last if first != last else a < c) else "012"
            own_a, own_c = (guesses.size(self.cells[i]) for i in curve[::2])
            sure = first != last or (own_a < own_c) == (a < c)
            for i, power in zip(curve, powers, strict=True):
                key = f"e{power}" if sure else None
                self.question(i, "a second curve, perhaps of emission: e0, e1 and e2", key)

    def settle_duplicates(self) -> None:
        groups: dict[tuple[str, float | None], list[int]] = {}
        for i, column in self.columns.items():
            groups.setdefault((column.key, column.level), []).append(i)
        for (key, _), found in groups.items():
            chosen = [i for i in found if i in self.mapped]
            if not chosen and key in ("name", "number", "fuel"):
                chosen = [i for i in found if key == "fuel" or self._is_distinct(i)][:1]
            if chosen:
                reason = "displaced" if chosen[0] in self.mapped else "description"
                self.leave_out([i for i in found if i not in chosen], reason)
            elif len(found) > 1:
                # Two costs may have to be added, so neither is proposed in place of the other.
                cause = f"each give {key}; {argument('columns')} chooses one"
                cause += ", or makes one vom" if key == "c1" else ""
                cause += ", or makes one no_load_cost" if key == "c0" else ""
                alike = len({(self.columns[i], *self.cells[i]) for i in found}) == 1
                for i in found:
                    first = alike and i == found[0] and key not in COST_COLUMNS
                    self.question(i, cause, key if first else None, conflict=key)

    def settle_names(self) -> None:
        """Without a column of names, take a description that can stand for one."""
        if self.at("name", "number"):
            return
        described = [i for i, why in self.left_out.items() if why == "description"]
        named = [i for i in described if guesses.is_naming(self.header[i])]
        named += [i for i in described if i == min(self.cells) and _is_text(self.cells[i])]
        limits = [self.cells[i] for key in ("p_min", "p_max") for i in self.at(key)]
        rows = zip(*limits, strict=False) if len(limits) == 2 else ()
        banded = any(before[1] == after[0] for before, after in pairwise(rows))
        if not self.at("output") and (distinct := list(filter(self._is_distinct, named))):
            del self.left_out[distinct[0]]
            self.columns[distinct[0]] = FleetColumn("name")
        elif found := (named or described) if self.at("output") else named * banded:
            self.question(found[0], "may say which rows are one unit", "name", conflict="name")

    def settle_marks(self) -> None:
        """A column that is not read may yet say that a unit is retired, or must run."""
        unsaid = not self.at("status", "retired")
        for i in sorted({*self.left_out, *self.questions} - self.mapped.keys()):
            found = self.cells[i]
            marked = [key for key, mark in MARKS.items() if any(map(mark.match, found))]
            varies = len(set(found)) > 1 or 0 < len(found) < max(map(len, self.cells.values()))
            if marked and not self.at(marked[0]):
                cause = f"marks a unit as {marked[0]}; the key {UNUSED} ignores that"
                self.question(i, cause, marked[0], conflict=marked[0])
            elif (
                varies
                and unsaid
                and i not in self.readings
                and guesses.is_about_service(self.header[i])
            ):
                self.readings[i] = (
                    f"{self.header[i]!r} stops no unit; {argument('without')} leaves one out"
                )

    def drop_others(self) -> None:
        for i, question in list(self.questions.items()):
            if not question.conflict:
                costly = question.cause or guesses.may_matter(self.header[i], self.cells[i])
                self.left_out[i] = "costs" if costly else "others"
                del self.questions[i]

    def _is_other_sense(self, i: int, column: FleetColumn) -> bool:
        """A zone may be a place, and a status the hours on (+) or off (−) before a schedule."""
        found = self.cells[i]
        if column.key == "zones" and cells.words(self.header[i]) == ["zone"]:
            if not any(re.search(r"\d\D+\d", cell) and not _is_text([cell]) for cell in found):
                self.left_out[i] = "description"
        elif column.key == "status" and all(re.fullmatch(r"[-+]?[1-9]\d*", cell) for cell in found):
            timed = any(guesses.not_needed(heading) == "commitment" for heading in self.header)
            if any(cell.strip("+-") != "1" and (timed or cell[0] == "-") for cell in found):
                self.left_out[i] = "unused"
                self.readings[i] = f"{self.header[i]!r} holds hours on or off, so all units run"
        return i in self.left_out

    def _is_distinct(self, i: int) -> bool:
        longest = max(len(self.cells[j]) for j in self.at("p_max") or [i])
        return len(set(self.cells[i])) == len(self.cells[i]) >= longest


def _position(table: CellTable, name: str | int) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", str(name)):
        return table.column(name)
    if not 1 <= int(name) <= len(table.header):
        raise FleetError(f"{table.label}: has columns 1 to {len(table.header)}, not {name}")
    return int(name) - 1


def _is_text(found: list[str]) -> bool:
    """Whether most cells are words, and not figures such as 5, 100 kW, 20-30 or [1, 2]."""

    def is_figure(cell: str) -> bool:
        unit = measure(re.sub(r"[\d\W]+|to", " ", cell[:200]))
        return unit is not None and not cell[0].isalpha() and any(map(str.isdigit, cell))

    sample = found[:200]
    return 2 * sum(cells.is_number(cell) or is_figure(cell) for cell in sample) < len(sample)


def _is_description(heading: str, found: list[str]) -> bool:
    if not found or any(map(cells.is_error, found)):
        return not found or guesses.is_describing(heading)
    flags = sum(cell.lower() in FLAGS and not cells.is_number(cell) for cell in found)
    if 2 * flags > len(found) or (flags and guesses.key_for(heading) == "status"):
        return False  # it may say which units are there at all
    if guesses.is_cost_or_limit(heading):
        return not any(re.search(r"\d", cell) for cell in found)
    return _is_text(found) or guesses.is_describing(heading)
