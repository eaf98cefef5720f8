"""What stands in place of a reading: a word, a logger's code such as -9999, or a bad quality."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from symdispatch.base.arrays import Array, Mask
from symdispatch.base.words import argument
from symdispatch.readers.profiles.spool import Records
from symdispatch.readers.tables import cells
from symdispatch.readers.tables.table import CellTable, quoted

# No number of a table is larger than LARGEST, so these can stand for other cells. A blank is NaN.
LARGEST = 1e100
BAD, UNREADABLE, ON, OFF = np.inf, -np.inf, 1e200, -1e200
SWITCHES = {"true": ON, "yes": ON, "on": ON, "false": OFF, "no": OFF, "off": OFF}
_BLANKS = ("", "-", "nan", "null", "none", "<na>")
_NINES = [10.0**digits - last for digits in range(4, 10) for last in (1, 0.1, 0.01)]
_FULL_REGISTERS = [2.0**15 - 1, 2.0**16 - 1, 2.0**31 - 1, 2.0**32 - 1, -(2.0**15), -(2.0**31)]
_FULL_REGISTERS += [3276.7, 6553.5, -3276.8]  # one that counts in tenths
_CODES = np.array([*_NINES, *(-nines for nines in _NINES), -999, -999.9, *_FULL_REGISTERS])
_FULL_FLOAT = 1e37  # and above: the largest single, and NetCDF's fill value
_GOOD = re.compile(r"good.*|ok|192|")  # 192 is how OPC writes it


def mark_of(cell: str) -> float:
    """The mark for a clean cell that is no reading, but is understood."""
    text = cell.lower()
    return np.nan if text in _BLANKS else SWITCHES.get(text, BAD)


def sentinels(values: Array, zone: Records) -> Mask:
    """The codes for no reading. A value such as 65535 is real if its neighbours come near it."""
    size = np.abs(values)
    found = (size >= _FULL_FLOAT) & (size <= LARGEST)
    coded = np.isin(values, _CODES)
    for one in np.unique(zone[coded]):
        own = zone == one
        at = np.flatnonzero(own & coded)
        others = np.flatnonzero(own & ~coded & (size < _FULL_FLOAT))
        if not len(others):
            found[at] = (values[at] < 0) | (len(at) > 1)
            continue
        after = np.searchsorted(others, at)
        beside = values[others[np.clip([after - 1, after], 0, len(others) - 1)]]
        ratio = beside / values[at]
        found[at] = ((ratio < 0.5) | (ratio > 2)).all(axis=0)
    return found


@dataclass(frozen=True)
class Quality:
    """The column that judges a whole row, those that judge one column, and their good values."""

    of_row: int | None
    of_column: dict[int, int]
    good: Collection[str]

    @property
    def columns(self) -> list[int]:
        """All the columns of quality."""
        return [*self.of_column.values(), *([] if self.of_row is None else [self.of_row])]

    def is_good(self, cell: str) -> bool:
        """Whether a raw cell lets a reading pass."""
        text = cells.clean(cell).casefold()
        return text in self.good if self.good else bool(_GOOD.fullmatch(text))


def quality_of(table: CellTable, named: str | int | None, good: Sequence[str]) -> Quality:
    """The column named or headed Quality, and those headed as another with `quality` added."""
    texts = [cells.spelled(heading) for heading in table.header]
    bare = [cells.spelled(cells.unbracketed(heading)) for heading in table.header]
    judges = {text: column for column, text in enumerate(texts) if text.endswith("quality")}
    of_row = judges.get("quality") if named is None else table.column(named)
    of_column = {
        column: judges[f"{text} quality"]
        for headings in (bare, texts)
        for column, text in enumerate(headings)
        if f"{text} quality" in judges
    }
    quality = Quality(of_row, of_column, {text.strip().casefold() for text in good})
    if good and not quality.columns:
        raise table.error(f"has no column of quality; name it with {argument('quality')}")
    sample = table.sample
    found = dict.fromkeys(row[column] for row in sample for column in quality.columns)
    spelled_out = any(text and quality.is_good(text) for text in found)
    bad = [text for text in found if text.lower().startswith("bad")]
    if good or spelled_out or not any(found.keys() - bad):
        return quality
    unclear = (
        f"it is not clear which of {quoted(found)} in {table.headings(quality.columns, 3)} "
        f"is good; say so with {argument('good')}"
    )
    if named is not None or bad:
        raise table.error(unclear)
    table.note(f"the quality is ignored, as {unclear}")
    return Quality(None, {}, ())
