"""Where each series of a table is, in a column or in the rows with a tag, and what it is called."""

import re
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import pandas as pd

from symdispatch.readers.profiles.load_columns import counts_rows, holds_numbers
from symdispatch.readers.profiles.marks import SWITCHES
from symdispatch.readers.profiles.profile_rows import TableLayout
from symdispatch.readers.profiles.scan import TableScan
from symdispatch.readers.tables import cells
from symdispatch.readers.tables.table import CellTable

_UNIT = re.compile(
    r"(?i)\s*[(\[\uff08\uff3b]([^(\[\uff08\uff3b]*)[)\]\uff09\uff3d]$"
    r"|(?:[ _.]in)?[ _.]([kmg]?wh?|%|[lg]ph)$"
)


class Source(NamedTuple):
    """A column, or only its rows with `tag` in the column of labels numbered `tagged`."""

    title: str
    column: int
    tag: str | None = None
    tagged: int = 0

    def labels_in(self, scan: TableScan) -> pd.DataFrame:
        """The combinations of labels that its rows have."""
        labels = scan.labels
        return labels if self.tag is None else labels[labels.iloc[:, self.tagged] == self.tag]


def in_columns(table: CellTable, columns: Iterable[int]) -> list[Source]:
    """A source for each of some columns."""
    return [Source(table.header[column] or f"column {column + 1}", column) for column in columns]


def in_rows(scan: TableScan, tagged: int, columns: Sequence[int]) -> list[Source]:
    """A source for each tag. With several columns of values, the heading follows the tag."""
    return [
        Source(
            tag if len(columns) == 1 else f"{tag} {scan.table.header[column]}", column, tag, tagged
        )
        for tag in scan.labels.iloc[:, tagged].unique()
        for column in columns
    ]


def parted(title: str) -> tuple[str, str]:
    """A heading or tag without the unit of measure at its end, and that unit or nothing."""
    unit = _UNIT.search(title)
    if not unit:
        return title, ""
    return title[: unit.start()] or title, unit[1] or unit[2] or ""


def called(sources: Sequence[Source], name: str) -> list[Source]:
    """The sources with a name: as written, or but for their unit, case and punctuation."""
    for form in (str.strip, cells.squashed):
        for bare in (False, True):
            titles = (parted(one.title)[0] if bare else one.title for one in sources)
            found = [
                one for one, title in zip(sources, titles, strict=True) if form(title) == form(name)
            ]
            if found and form(name):
                return found
    return []


def value_columns(table: CellTable, layout: TableLayout, others: Collection[int] = ()) -> list[int]:
    """The columns that hold numbers or switch on and off, or have a heading and start empty."""
    rows, found = table.sample[:500], []
    for column, heading in enumerate(table.header):
        texts = {row[column].lower() for row in rows if not cells.is_missing(row[column])}
        if column in others or column in layout.taken - set(layout.labels):
            continue
        if not texts or (texts - {"0", "1"} and texts <= {"0", "1", *SWITCHES}):
            found += [column] if heading else []
        elif column not in layout.labels and holds_numbers(table, rows, column):
            numbering = column == 0 and not heading
            if not (numbering and counts_rows(table.numbers([row[column] for row in rows]))):
                found.append(column)
    return found
