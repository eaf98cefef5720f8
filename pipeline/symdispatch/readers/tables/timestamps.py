"""Dates and times of day in their usual spellings, read a column at a time.

Cells that differ only in their digits share a shape, such as 00/00/0000 0:00. Each shape is
matched once, and the digits of all its cells are then picked out together.
"""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from symdispatch.base.arrays import Mask
from symdispatch.readers.tables.cells import squashed

Integers = NDArray[np.int64]
SECOND = 10**6
HOUR = 3600 * SECOND
DAY = 24 * HOUR
_LONGEST = 80

# The beginnings of the months' names in English, German, French, Spanish, Italian and Dutch.
_MONTHS = (
    *("jan ene gen", "feb fev", "mar mrz mrt maa", "apr avr abr", "may mai mag mei"),
    *("jun juin giu", "jul juil lug", "aug aou ago", "sep set", "oct okt ott out", "nov"),
    "dec dez dic",
)
_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_YEAR = r"(?P<year>0000|00(?![0:]))"
_DATES = (
    r"(?P<year>0000)[-/.年] ?(?P<month>00?)[-/.月] ?(?P<day>00?)[.日]?",
    rf"(?P<first>00?)[-/.] ?(?P<second>00?)[-/.] ?{_YEAR}",
    rf"(?P<day>00?)(?:st|nd|rd|th|\.)?[-/ ]?{_NAME}[-/, ]*{_YEAR}",
    rf"{_NAME}[-/ ](?P<day>00?)(?:st|nd|rd|th)?[-/, ]+{_YEAR}",
    rf"(?P<year>0000)[-/ ]{_NAME}[-/ ](?P<day>00?)",
)
_CLOCK = (
    r"(?P<hour>00?)(?:[:h.](?P<minute>00)(?:[:.](?P<seconds>00)(?:[.,](?P<fraction>0{1,9}))?)?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)?"
)
_COMPACT_CLOCK = r"(?P<hour>00)(?:(?P<minute>00)(?P<seconds>00)?)?"
_COMPACT = rf"(?P<year>0000)(?P<month>00)(?P<day>00)(?:[t _:]?{_COMPACT_CLOCK})?"
_OFFSET = r" ?(?:(?P<utc>z|utc|gmt)? ?(?:(?P<sign>[+-])(?P<ahead>00?)(?::?(?P<part>00))?)?)"
# A zone's abbreviation, a mark of the repeated hour, or the end of an interval, says no more.
_REST = r"(?: ?\(?[a-z]{1,4}t\)?| ?(?:mes?z|uhr|h|[ab*]))?(?: ?(?:-|–|/|to|bis) ?[a-z]{0,9} ?0.*)?"
_WEEKDAYS = "mo|tu|we|th|fr|sa|su|di|mi|do|so|lu|ma|me|je|ve|ju|vi|sá|gi|wo|vr|za|zo"
_WEEKDAY = rf"(?:(?:(?:{_WEEKDAYS})[^\W\d_]{{0,8}}|[^\W\d_]{{2,3}})\.?,? )??"
_FORMS = [
    re.compile(form)
    for form in (
        rf"(?=00?(?::00|h00| ?[ap]m)){_CLOCK}{_REST}",
        *(
            rf"{_WEEKDAY}{date}(?:(?:[t_:]|,? +(?:- )?){clock}{zone})?{_REST}"
            for date in _DATES
            for clock in (_CLOCK, _COMPACT_CLOCK)
            # In 00:00-01:00 the second time ends an interval, and is no offset from UTC.
            for zone in (rf"(?:(?<=:00:00)|(?<=000)|(?<=t00:00)|(?!-)){_OFFSET}", "")
        ),
        rf"{_COMPACT}{_OFFSET}",
        *(rf"(?=00?:00){_CLOCK},? +{date}" for date in _DATES),
        rf"{_WEEKDAY}{_NAME} +(?P<day>00?) {_CLOCK}(?: [a-z]{{2,4}}t)? (?P<year>0000)",
        rf"00?[-/.]00?\.? +(?=00?:00){_CLOCK}",  # without a year, only the time of day is used
    )
]


class Stamps(NamedTuple):
    """`date` is yyyymmdd, or 0 without one. It is negative where day and month may be swapped.

    `clock` is in microseconds from that date's midnight, moved to UTC if `utc`.
    """

    date: Integers
    clock: Integers
    valid: Mask
    utc: bool


def is_time(cell: str) -> bool:
    """Whether a cell has the shape of a date, a time of day, or both. Bare digits do not count."""
    return not cell.isdigit() and len(cell) <= _LONGEST and form_of(cell) is not None


def form_of(cell: str) -> re.Match[str] | None:
    """The spelling of a date or time that a cell has, if any."""
    return _match(re.sub(r"[0-9]", "0", cell[: _LONGEST + 1]))


def parse_times(cells: Sequence[str]) -> Stamps:
    """The date and the time of day in each cell of a column."""
    if max(map(len, cells)) > _LONGEST:
        cells = [cell.strip()[:_LONGEST] for cell in cells]
    texts = np.array(cells, dtype=str)
    codes = texts.view(np.uint32).reshape(len(cells), -1)
    blanked = np.where(codes - ord("0") < 10, ord("0"), codes).astype(np.uint32)
    shapes = blanked.view(texts.dtype).ravel()
    date, clock = np.zeros((2, len(cells)), np.int64)
    valid, utc = np.zeros(len(cells), bool), False
    uniform = (blanked == blanked[0]).all()
    for shape in shapes[:1] if uniform else set(shapes.tolist()):
        if form := _match(str(shape)):
            rows = slice(None) if uniform else shapes == shape
            date[rows], clock[rows], valid[rows] = _fields(form, codes[rows])
            utc |= bool(form.groupdict().get("utc") or form.groupdict().get("sign"))
    return Stamps(date, clock, valid, utc)


def midnights(date: Integers, day_first: bool) -> tuple[Integers, Mask]:
    """Microseconds since 1970 for each yyyymmdd, and whether the calendar has that date."""
    swap = (date < 0) & day_first
    year, middle, last = abs(date) // 10000, abs(date) // 100 % 100, abs(date) % 100
    month, day = np.where(swap, last, middle), np.where(swap, middle, last)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    exists = (year > 0) & (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return days.astype(np.int64) * DAY, exists


@lru_cache(maxsize=4096)
def _match(shape: str) -> re.Match[str] | None:
    if "0" not in shape:
        return None
    text = "".join(" " if c.isspace() else c.lower()[0] for c in shape).rstrip()
    start = len(text) - len(text.lstrip(" '"))
    for form in _FORMS:
        found = form.fullmatch(text, start)
        if found and ("name" not in form.groupindex or _month(found["name"])):
            return found
    return None


def _month(name: str) -> int:
    starts = (tuple(month.split()) for month in _MONTHS)
    return next((n for n, month in enumerate(starts, 1) if squashed(name).startswith(month)), 0)


def _fields(form: re.Match[str], codes: NDArray[np.uint32]) -> tuple[Integers, Integers, Mask]:
    given = {key: text for key, text in form.groupdict().items() if text}

    def field(key: str) -> Integers:
        value = np.zeros(len(codes), np.int64)
        for position in range(*form.span(key)) if key in given else ():
            value = value * 10 + (codes[:, position] - ord("0"))
        return value

    year = field("year")
    if len(given.get("year", "")) == 2:
        year += np.where(year < 70, 2000, 1900)
    month = _month(given["name"]) if "name" in given else field("month") + field("first")
    date = year * 10000 + month * 100 + field("day") + field("second")
    hour, minute, seconds = field("hour"), field("minute"), field("seconds")
    valid = (hour <= 25) & (minute < 60) & (seconds <= 60) & ((year > 0) | ("year" not in given))
    if "half" in given:
        hour = hour % 12 + 12 * (given["half"] == "p")
    ahead = (field("ahead") * 60 + field("part")) * (-1 if given.get("sign") == "-" else 1)
    fraction = field("fraction") * SECOND // 10 ** len(given.get("fraction", ""))
    clock = ((hour * 60 + minute - ahead) * 60 + seconds) * SECOND + fraction
    return -date if "first" in given else date, clock, valid
