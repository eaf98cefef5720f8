"""What one cell of a table holds: text, a number in some country's spelling, or nothing."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.base.errors import InputError
from symdispatch.base.feedback import note
from symdispatch.fleet.values import shown

MISSING = frozenset(
    ("", "-", "--", "–", "—", ".", "..", "...", "?", "na", "n/a", "n.a.", "n/e", "nd", "n.d.")
) | {"nan", "nat", "null", "none", "missing", "k.a.", "#n/a", "#nv", "<na>", "\\n"}
MISSING |= {"unavailable", "no data", "bad", "bad input", "comm fail", "i/o timeout"}  # historians

# As spreadsheets show them in any language: #REF!, #¡VALOR!, #N/A, #NV, Err:502, and #### for a
# number too wide for its column.
_ERROR = re.compile(r"#(?:[^\s#!?]{2,20}[!?]|NV|\w/\w|##+)|Err:\d{3}", re.IGNORECASE)
_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")
_INVISIBLE = str.maketrans("\xa0\u202f", "  ", "\ufeff\u200b\u200e\u200f\x1a\0")
_SIGNS = str.maketrans("\u2212\u2013\u2009\u2019'", "--   ", "$€£¥₹")
_SIGNS |= {0xFEE0 + ord(narrow): ord(narrow) for narrow in "0123456789+-.,"}  # full-width forms


def _number_pattern(decimal: str, group: str) -> re.Pattern[str]:
    # Groups are of three digits, or of two and a last three as in India.
    grouped = rf"[1-9]\d{{0,2}}(?:[{group} ]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    digits = rf"(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[+-]?(?:{digits})(?:[eE][+-]?\d+)?", re.ASCII)


_NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


class Stored(str):
    """A number that a workbook or DataFrame holds as a number, so that its point is a point."""


def as_text(text: str) -> str:
    """Text that a spreadsheet would run as a formula, behind the apostrophe that prevents it."""
    return f"'{text}" if _FORMULA.match(text) else text


def literal(text: str) -> str:
    """A text that was never escaped, as a cell from which `clean` takes no apostrophe away."""
    return as_text(text) if text.startswith("'") else text


def clean(cell: str) -> str:
    """A cell without stray spaces and invisible marks, and without what `as_text` added."""
    if isinstance(cell, Stored):
        return cell
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
    text = cell.strip()
    if text.startswith('="') and text.endswith('"') and text.count('"') == 2:
        return text[2:-1]  # how some programs keep a spreadsheet from reformatting a cell
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def words(text: str) -> list[str]:
    """The words and numbers of a heading, in lower case and without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return re.findall(r"[^\W\d_]+|\d+", "".join(c for c in letters if not unicodedata.combining(c)))


def spelled(text: str) -> str:
    """The `words` of a text, with a space between them."""
    return " ".join(words(text))


def squashed(text: str) -> str:
    """The `words` of a text as one, which is how headings are compared."""
    return "".join(words(text))


def unbracketed(heading: str) -> str:
    """A heading up to its first bracket, where its unit of measure starts."""
    return re.split(r"[(\[]", heading)[0]


def is_counting(cells: Sequence[str]) -> bool:
    """Whether cells read 0, 1, 2 or 1, 2, 3, and so on."""
    return any(list(cells) == [str(start + i) for i in range(len(cells))] for start in (0, 1))


def is_error(cell: str) -> bool:
    """Whether a clean cell holds a spreadsheet's error value, such as #REF! or #N/A."""
    return bool(_ERROR.fullmatch(cell))


def is_missing(cell: str) -> bool:
    """Whether a clean cell is empty, or holds a usual mark for a missing reading."""
    return cell.lower() in MISSING


def number(cell: str, decimal: str) -> float | None:
    """The number in a clean cell, given the decimal mark; None if it holds anything else."""
    if isinstance(cell, Stored):
        return float(cell)
    text = cell.translate(_SIGNS).strip()
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1].strip()}"
    if "10^" in text or "10-" in text:
        text = re.sub(r" ?[x×*·] ?10(?:\^|(?=-))", "e", text)
    if len(text) > 400 or not _NUMBERS[decimal].fullmatch(text):
        return None
    group = "," if decimal == "." else "."
    value = float(text.replace(" ", "").replace(group, "").replace(",", "."))
    return value if math.isfinite(value) else None


def is_number(cell: str) -> bool:
    """Whether a clean cell holds a number, with either decimal mark."""
    return number(cell, ".") is not None or number(cell, ",") is not None


def numbers(cells: Sequence[str], decimal: str) -> Array:
    """Raw cells as numbers, with NaN for every cell that holds none."""
    joined = "".join(cells)
    if "_" not in joined and not (decimal == "," and "." in joined):
        plain = [cell.replace(",", ".") for cell in cells] if decimal == "," else cells
        plain = [cell or "nan" for cell in plain] if "" in cells else plain
        try:
            values = np.fromiter(map(float, plain), float, len(cells))
        except ValueError:
            values = np.array(
                [_spelled_number(*both, decimal) for both in zip(plain, cells, strict=True)], float
            )
        return np.where(np.isinf(values), np.nan, values)
    return np.array([number(clean(cell), decimal) for cell in cells], dtype=float)


def _spelled_number(plain: str, cell: str, decimal: str) -> float | None:
    try:
        return float(plain)
    except ValueError:
        return number(clean(cell), decimal)


def decimal_mark(cells: Iterable[str], delimiter: str, label: str, fix: str) -> str | None:
    """Tell a decimal point from a decimal comma. 1,234 does not tell by itself.

    Parameters
    ----------
    cells
        Clean cells of one table.
    delimiter
        What parts its cells, which decides where no number does.
    label, fix
        For messages: the table, and the arguments that name each mark.

    Returns
    -------
    str or None
        "." or ","; None if no cell has either.

    Raises
    ------
    InputError
        If the cells use both marks, or nothing tells which is meant.
    """
    decisive: dict[str, str] = {}
    ambiguous: dict[str, str] = {}
    for cell in cells:
        if isinstance(cell, Stored) or not ("," in cell or "." in cell):
            continue
        if "," not in cell and "." in decisive:
            continue
        fits = [mark for mark in ".," if number(cell, mark) is not None]
        if len(fits) == 1:
            decisive.setdefault(fits[0], cell)
        elif fits:
            ambiguous.setdefault("," if "," in cell else ".", cell)
    if len(decisive) == 2:
        raise InputError(
            f"{label}: {shown(decisive['.'])} has a decimal point and {shown(decisive[','])} "
            "a decimal comma; use one of them throughout"
        )
    if decisive or not ambiguous:
        return next(iter(decisive), None)
    if list(ambiguous) == ["."] and delimiter == ",":
        return "."
    cell = ambiguous.get(",") or ambiguous["."]
    # Semicolons part the cells where the comma is the decimal mark, and commas where it is not.
    usual = {(",", ","): ".", (",", ";"): ",", (".", "\t"): ".", (".", ""): ".", (".", " "): "."}
    mark = usual.get(("".join(ambiguous), delimiter))
    if mark is None:
        raise InputError(
            f"{label}: {shown(cell)} may be {number(cell, '.'):g} or {number(cell, ','):g}, and no "
            f"other number tells which; name the decimal mark with {fix}"
        )
    note(f"{label}: {shown(cell)} is read as {number(cell, mark):g}; {fix} settles it")
    return mark
