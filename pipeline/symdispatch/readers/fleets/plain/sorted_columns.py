"""The columns of a fleet table, while each is being given its part."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from symdispatch.readers.fleets.plain.columns import FleetColumn
from symdispatch.readers.tables.table import CellTable


class Question(NamedTuple):
    """Why a column is not read, if its heading is known, and its key, if little doubt is left.

    `conflict` is the key in a choice between columns, which leaving out the others cannot settle.
    """

    cause: str = ""
    key: str | None = None
    conflict: str | None = None


@dataclass
class SortedColumns:
    """A table's columns by position: each is in one of `columns`, `left_out` and `questions`.

    `cells` has the filled cells of each, and `mapped` the keys that the user has given. `readings`
    are the notes to give if no question is left.
    """

    table: CellTable
    cells: dict[int, list[str]]
    mapped: dict[int, str]
    columns: dict[int, FleetColumn] = field(default_factory=dict)
    left_out: dict[int, str] = field(default_factory=dict)
    questions: dict[int, Question] = field(default_factory=dict)
    readings: dict[int, str] = field(default_factory=dict)

    def at(self, *keys: str) -> list[int]:
        """The columns in use that have one of these keys."""
        return [i for i, column in self.columns.items() if column.key in keys]

    def unmapped(self) -> list[tuple[int, FleetColumn]]:
        """The columns in use whose key the user has not given."""
        return [(i, column) for i, column in self.columns.items() if i not in self.mapped]

    def leave_out(self, positions: Iterable[int], reason: str) -> None:
        """Take columns out of use."""
        for i in positions:
            self.columns.pop(i, None)
            self.readings.pop(i, None)
            self.left_out[i] = reason

    def question(
        self, i: int, cause: str = "", key: str | None = None, conflict: str | None = None
    ) -> None:
        """Ask about a column that would otherwise have been used or left out."""
        for part in (self.columns, self.left_out, self.readings):
            part.pop(i, None)
        self.questions[i] = Question(cause, key, conflict)
