"""Figures and lists as a reader who is no programmer wants them: never with an exponent."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from symdispatch.base.arrays import Interval


class Grid(NamedTuple):
    """A table of plain text. The first cell of a row is its heading."""

    headings: list[str]
    rows: list[list[str]]
    remark: str = ""


class Tile(NamedTuple):
    """A headline figure, with a line above it and one below."""

    label: str
    figure: str
    remark: str


def number(value: float, digits: int = 3) -> str:
    """At least so many significant digits, and all of those before the point."""
    if not math.isfinite(value):
        return "–"
    places = _places(abs(value), digits)
    text = f"{value + 0.0:,.{places}f}"
    return text.rstrip("0").rstrip(".") if places else text


def column(values: Sequence[float], digits: int = 4) -> list[str]:
    """Figures with the same decimals: those that give the largest so many digits."""
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0)
    places = _places(largest, digits)
    return [f"{value:z,.{places}f}" if math.isfinite(value) else "–" for value in values]


def percent(share: float, digits: int = 2) -> str:
    """A fraction in per cent. One that is short of 1 does not round to 100."""
    text = number(100 * share, digits)
    return "over 99 %" if text == "100" and share < 1 else f"{text} %"


def count(things: int, noun: str) -> str:
    """Such as "1 load" or "1,000 loads"."""
    return f"{things:,} {noun}{'' if things == 1 else 's'}"


def duration(hours: float) -> str:
    """In the unit that suits it."""
    for size, least, name in ((24, 48, "days"), (1, 1, "h"), (1 / 60, 1 / 60, "min")):
        if hours >= least:
            return f"{number(hours / size)} {name}"
    return f"{number(3600 * hours)} s"


def listed(items: Iterable[str], most: int = 6) -> str:
    """Such as "a, b and c", or the first few and the count of the rest."""
    parts = list(items)
    if len(parts) > most:
        parts[most - 1 :] = [f"{len(parts) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def span(ends: Interval, digits: int = 6) -> str:
    """Such as "750 to 2,650", or one figure if both ends read the same."""
    return " to ".join(dict.fromkeys(number(end, digits) for end in ends))


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, it leaves the rest as it is."""
    return text[:1].upper() + text[1:]


def sentence(text: str) -> str:
    """With a capital and a full stop."""
    return f"{capitalised(text)}."


def _places(size: float, digits: int) -> int:
    """The decimals that give a figure of this size so many digits."""
    return max(digits - 1 - math.floor(math.log10(size)), 0) if size else 0
