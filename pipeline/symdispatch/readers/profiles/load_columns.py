"""Where the header of a profile is, which columns hold the load, and which names a zone."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.base.errors import InputError
from symdispatch.base.words import argument
from symdispatch.readers.profiles.quantities import (
    FORECAST,
    LOAD,
    YEARS,
    are_numbered_alike,
    is_other_quantity,
    is_plain_load,
    reactive,
    strangers,
)
from symdispatch.readers.profiles.time_columns import periods_per_day
from symdispatch.readers.tables import cells
from symdispatch.readers.tables.cells import spelled
from symdispatch.readers.tables.headers import is_units_row
from symdispatch.readers.tables.measures import power_in
from symdispatch.readers.tables.table import MAX_TITLE_ROWS, CellTable, Row, TableKind, quoted
from symdispatch.readers.tables.timestamps import DAY, HOUR, is_time, parse_times

_SUM_ROUNDING = 1e-3  # of a total: its parts are published rounded
_NEARLY_ALL = 0.9  # of the rows: in a few, a part is missing or was corrected later

_PERIOD = re.compile(r"(?ai)(?:h[ehr]?|hour(?: ending)?|period|s?p|t|v|kwh?)?[ _]?(\d{1,3})")


def _find_header(rows: list[Row]) -> int | None:
    rows = [row[:300] for row in rows[: MAX_TITLE_ROWS + 100]]
    values = [{i for i, c in enumerate(row) if cells.is_number(c) or is_time(c)} for row in rows]
    body = [columns for columns in values if columns]
    data = {c for c in set().union(*body) if sum(c in row for row in body) >= 0.3 * len(body)}
    if not data:
        return None
    if _numbers_the_columns(rows, values):
        return 0
    best, most = -1, (0, 0, False)
    timed = [any(is_time(row[c]) for c in at) for row, at in zip(rows, values, strict=True)]
    titles = 2 * sum(timed) > len(body)  # then figures with no time, as an account's, are a title
    for position, row in enumerate(rows):
        filled = {column for column, cell in enumerate(row) if not cells.is_missing(cell)}
        texts = (filled & data) - values[position]
        if (
            not texts
            and len(filled & data) >= min(2, len(data))
            and (timed[position] or not titles)
        ):
            break
        if not texts or is_time(row[min(filled)]):
            continue
        spans = len(data) == 1 or len(filled) > 1 or min(filled) > 0
        under = best == position - 1 >= 0 and is_units_row(row)
        # A first reading that is spoilt has text too, but less of it than the header.
        named = any(LOAD.search(spelled(cell)) or power_in(cell) for cell in row)
        score = (len(filled & data | {0} & data), len(texts), named)
        if spans and not under and score >= most:
            best, most = position, score
    across = best < 0 and len(body) < len(data) - 1 and not any(0 in columns for columns in body)
    return None if across else best


def _numbers_the_columns(rows: list[Row], values: list[set[int]]) -> bool:
    """Whether a first row of whole numbers is a header: over an index or decimals, or counting."""
    first, below = rows[0], [row for row in rows[1:] if any(row)]
    numbers = [int(cell) for cell in first if cell.isdecimal() and len(cell) < 10]
    if not (below and numbers and len(numbers) == len(values[0]) == sum(map(bool, first))):
        return False
    if not first[0]:
        return all(row[0] for row in below[:5]) and len(numbers) == len(below[0]) - 1
    if all(re.search(r"\d[.,]\d", cell) for row in below[:20] for cell in row if cell):
        return numbers == [0] or (len(numbers) > 1 and numbers == sorted(set(numbers)))
    if numbers != list(range(numbers[0], numbers[0] + len(numbers))):
        return False
    if numbers[0] in YEARS and len(numbers) > 1:
        return not any(cell.isdecimal() and int(cell[:9]) in YEARS for cell in below[0])
    return numbers[0] < 2 and len(numbers) > 2 and below[0][0] != str(numbers[0] + 1)


def _is_likely(table: CellTable) -> bool:
    sheet = table.label.rpartition(", sheet")[2]
    return bool(LOAD.search(spelled(" ".join([sheet, *table.header]))))


KIND = TableKind(
    "loads: a profile needs a column of numbers", _find_header, _is_likely, may_be_turned=True
)


def load_columns(table: CellTable, others: Collection[int], add_up: bool) -> list[int]:
    """The one column that is clearly the load; or with `add_up`, all that may be parts of it."""
    rows = table.sample[:500]
    if not rows:
        raise table.error("has no rows of readings")
    free = (c for c in range(len(table.header)) if c not in others)
    numeric = [c for c in free if holds_numbers(table, rows, c)]
    table.settle_decimal(row[c] for row in table.sample for c in numeric)
    values = {c: table.numbers([row[c] for row in rows]) for c in numeric}
    text = {c: spelled(table.header[c]) for c in numeric}
    twins = reactive([table.header[c] for c in numeric])
    active = [c for c in numeric if table.header[c] not in twins]
    powers = [c for c in active if not is_other_quantity(table.header[c])]
    if len(numeric) > 1:
        powers = [c for c in powers if LOAD.search(text[c]) or not counts_rows(values[c])]
    if not powers:
        known = table.headings(numeric or range(len(table.header)))
        raise table.error(
            f"no column looks like a load; name one of {known} with {argument('column')}"
        )
    actual = [c for c in powers if not FORECAST.search(text[c])] or powers
    with_unit = [c for c in actual if power_in(table.header[c])]
    # Settings may stand in the first rows, beside the series.
    ends = {c: np.flatnonzero(np.append(True, np.isfinite(values[c])))[-1] for c in actual}

    def series(columns: list[int]) -> list[int]:
        longest = max((ends[c] for c in columns), default=0)
        return [
            c for c in columns if (c in with_unit and ends[c] > 1) or not 0 < 2 * ends[c] <= longest
        ]

    loads = series([c for c in actual if LOAD.search(text[c])])
    lasting = series(actual)
    actual = [c for c in actual if c in loads or c in lasting]
    if not loads and len(with_unit) == 1 and text[with_unit[0]] in ("kw", "mw", "gw"):
        loads = with_unit
    plain = [c for c in loads if is_plain_load(table.header[c])]
    years = [c for c in actual if values[c][0] in YEARS and not np.ptp(values[c])]
    parts = loads if len(loads) > 1 else [c for c in actual if c in with_unit or c not in years]
    parts = parts or actual
    whole = np.nansum([values[c] for c in parts], axis=0)
    totals = [c for c in parts if len(parts) > 2 and is_sum_of_rest(values[c], whole)]
    for chosen in (totals, loads) if add_up else (actual, loads, plain, totals, loads or with_unit):
        if len(chosen) == 1:
            if len(powers if any(table.header) else numeric) > 1 or twins:
                why = ", which is the sum of the others" if chosen == totals else ""
                table.note(
                    f"the load is {table.headings(chosen)}{why}; {argument('column')} names another"
                )
            return chosen
    headings = [table.header[c] for c in parts]
    if add_up:
        refuse_strangers(headings, table.label, "column")
        return parts
    fix = how_to_choose("column", are_numbered_alike(headings))
    if not any(table.header):
        fix += f"; {table.dialect.option('decimal', 'comma')} joins 12,5"
    raise table.error(f"the load could be {table.headings(parts)}; {fix}")


def how_to_choose(option: str, addable: bool) -> str:
    """The advice for several series. Their sum is offered only if they look like parts of one."""
    fix = f"choose with {argument(option)}"
    if addable:
        fix += (
            f", or if they are the parts of one load, add them up with {argument('add_up', True)}"
        )
    return fix


def refuse_strangers(names: Sequence[str], label: str, option: str) -> None:
    """Raise an `InputError` if a sum of all the series would take in one that is no load."""
    if odd := strangers(names):
        raise InputError(
            f"{label}: {argument('add_up', True)} would add {quoted(odd)} to the load; name each "
            f"part of the load with {argument(option)}"
        )


def day_columns(header: Row) -> dict[int, int]:
    """For a table with a row per day, the columns that are times of day, in microseconds."""
    clocks = [column for column, heading in enumerate(header) if is_time(heading)]
    if len(clocks) >= 24:
        stamps = parse_times([header[column] for column in clocks])
        wrapped = np.cumsum(np.diff(stamps.clock, prepend=0) < -HOUR) * DAY  # a last 00:00
        return {} if stamps.date.any() else dict(zip(clocks, stamps.clock + wrapped, strict=True))
    counted = {c: int(m[1]) for c, m in enumerate(map(_PERIOD.fullmatch, header)) if m}
    first, per_day = min(counted.values(), default=0), periods_per_day(len(counted))
    if not per_day or first > 1 or list(counted.values()) != [*range(first, first + len(counted))]:
        return {}
    return {c: (n - first * (per_day > 24)) * DAY // per_day for c, n in counted.items()}


def is_sum_of_rest(part: Array, whole: Array) -> bool:
    """Whether one of several series is the total of the others. `whole` is the sum of them all."""
    return bool(np.mean(np.abs(2 * part - whole) <= _SUM_ROUNDING * np.abs(whole)) > _NEARLY_ALL)


def counts_rows(values: Array) -> bool:
    """Whether a column numbers the rows."""
    return bool((np.diff(values) == 1).sum() > 0.8 * (len(values) - 1) and values[0] in (0, 1))


def holds_numbers(table: CellTable, rows: list[Row], column: int) -> bool:
    """Whether most cells are numbers. A column headed as a load may start with missing values."""
    filled = [row[column] for row in rows if not cells.is_missing(row[column])]
    if not filled:
        return bool(LOAD.search(spelled(table.header[column])))
    numbers = sum(map(cells.is_number, filled))
    unknown = sum(cell.lower() == "unknown" for cell in filled) if numbers else 0
    return 2 * numbers >= len(filled) - unknown or (numbers > 0 and len(table.header) == 1)
