"""The rows of a text file, whatever its encoding and delimiter, read a chunk at a time."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import BinaryIO

from symdispatch.base.errors import InputError
from symdispatch.base.feedback import note
from symdispatch.readers.tables.cells import clean, is_number
from symdispatch.readers.tables.timestamps import is_time

CHUNK_BYTES = 2**18
MAX_LINE = 2**23
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp850"]
_CODE_PAGES += ["mac_roman", "cp932", "gb18030", "cp950", "cp949"]
_OTHER_FILES = {
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed; unpack it first",
    b"PAR1": "a Parquet file",
    b"MATLAB ": "a binary MATLAB file; save the case as a .m file",
}


def encoding_of(head: bytes, label: str, given: str | None, option: str) -> str:
    """The encoding of a file that starts with `head`."""
    if given:
        try:
            b"text".decode(given, "replace")
        except (LookupError, ValueError):
            raise InputError(f"{option}: {given!r} is not an encoding; try cp1252") from None
        return given
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    for mark, kind in _OTHER_FILES.items():
        if head.startswith(mark) and not (mark == b"MATLAB " and b"MAT-file" not in head[:30]):
            raise InputError(f"{label}: is not text or a workbook, but {kind}")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    if b"\0" in head.rstrip(b"\0"):
        raise InputError(f"{label}: is not text or a workbook; save it as CSV or .xlsx")
    text = codecs.getincrementaldecoder("utf-8")("surrogateescape").decode(head)
    stray = 0 if text.isascii() else len(re.findall("[\udc80-\udcff]", text))
    if stray <= len(text) - len(text.encode("ascii", "ignore")) - stray:
        return "utf-8"
    encoding = _code_page(head)
    note(f"{label}: is not UTF-8, and is read as {encoding}; {option} names another code page")
    return encoding


def decoded(content: bytes, encoding: str, label: str) -> str:
    """A whole file as text. A byte that does not fit the encoding is read as cp1252."""
    return "".join(_texts([content], encoding, label))


def delimited_rows(
    head: bytes, file: BinaryIO, encoding: str, label: str, decimal: str | None
) -> tuple[Iterator[list[str]], str]:
    """The rows of `head` and the rest of `file`, and their delimiter; "" for a single column."""
    chunks = chain([head], iter(lambda: file.read(CHUNK_BYTES), b""))
    lines = chain.from_iterable(_lines(_texts(chunks, encoding, label), label))
    first: list[str] = []
    size = 0
    while len(first) < 200 and size < CHUNK_BYTES and (line := next(lines, None)) is not None:
        first.append(line)
        size += len(line)
    if first and re.match(r"\s*<(!doctype|html|\?xml|table)", first[0], re.IGNORECASE):
        raise InputError(f"{label}: is a web page or XML; save its table as CSV or .xlsx")
    if first and (declared := re.fullmatch(r'"?sep=([,;|\t])"?\s*', first[0], re.IGNORECASE)):
        first[0], delimiter = "\n", declared[1]
    else:
        delimiter = _delimiter(first, decimal)
    return _split(chain(first, lines), delimiter), delimiter


def _code_page(head: bytes) -> str:
    """Western European, unless whole words are beyond ASCII: a few accents tell too little."""
    if not re.search(rb"[\x80-\xff]{3}|(?:[\x81-\x9f].){2}|[a-z][\x81-\x91\x9a-\x9f][a-z]", head):
        return "cp1252"
    runs = b" ".join(re.findall(rb"[\x80-\xff]+", head)[:1000])
    if re.fullmatch(rb"(?:(?:[\xc0-\xdf]?[\xe0-\xff\xb8]*+|[\xc0-\xdf]++) )*+", runs + b" "):
        return "cp1251"  # words in Cyrillic's letter cases, too few for statistics to tell
    from charset_normalizer import from_bytes

    words = [word for word in re.split(rb"[\s,;]+", head) if not word.isascii()]
    best = from_bytes(b" ".join(words[:1000]), cp_isolation=["cp1252", *_CODE_PAGES]).best()
    return best.encoding if best else "cp1252"


def _stray_bytes(error: UnicodeError) -> tuple[str, int]:
    """A byte that does not fit the encoding was most likely typed on Western Windows."""
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("symdispatch.stray", _stray_bytes)


def _texts(chunks: Iterable[bytes], encoding: str, label: str) -> Iterator[str]:
    decoder = codecs.getincrementaldecoder(encoding)("symdispatch.stray")
    try:
        yield from map(decoder.decode, chunks)
        yield decoder.decode(b"", final=True)
    except UnicodeError:
        raise InputError(f"{label}: is not in the encoding {encoding}") from None


def _lines(texts: Iterable[str], label: str) -> Iterator[io.StringIO]:
    rest = ""
    for text in texts:
        rest += text
        end = rest.rfind("\n") + 1 or rest.rfind("\r", 0, -1) + 1
        # A program that writes CRLF through a text file on Windows doubles the CR.
        yield io.StringIO(rest[:end].replace("\r\r\n", "\n"), newline=None)
        rest = rest[end:]
        if len(rest) > MAX_LINE:
            raise InputError(f"{label}: has a line of more than {MAX_LINE:,} characters")
    yield io.StringIO(rest, newline=None)


def _split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        # A no-break space keeps Pmax (MW) in one cell.
        lines = (
            re.sub(r"(?<=\w) (?=[(\[][^\d(\[])", "\xa0", line.strip()) + "\n" for line in lines
        )
    return csv.reader(lines, delimiter=delimiter or "\x1f", skipinitialspace=True)


def _delimiter(lines: list[str], decimal: str | None) -> str:
    """The delimiter that leaves the most cells that are numbers or times."""
    lines = [line[:2000] for line in lines]

    def rows(delimiter: str) -> list[list[str]]:
        split = islice(_split(lines, delimiter), 60)
        return [cells for row in split if any(cells := list(map(clean, row)))]

    def values(delimiter: str) -> int:
        cells = (cell for row in rows(delimiter) if len(row) > 1 for cell in row)
        return sum(is_number(cell) or is_time(cell) for cell in cells)

    whole = [row[0] for row in rows("")]
    start = next((i for i, line in enumerate(whole) if is_number(line)), None)
    count = sum(map(is_number, whole))
    tabular = sum(sum(map(is_number, re.split(r"[\s,;|]+", line))) > 1 for line in whole[:start])
    if start is not None and 2 * count >= len(whole) - start and count > tabular:
        # Under a single heading, 1234,5 is one number.
        heading = whole[start - 1] if start else ("" if decimal == "," else whole[0])
        if not re.search(r"[,;\t]", heading) and not re.search(r"[;\t]", "".join(whole[start:])):
            return ""
    scores = {delimiter: values(delimiter) for delimiter in "\t;|,"}
    # A decimal comma splits a number in two, so a comma must win clearly.
    scores[","] = scores[","] * 2 // 3 + (scores[","] > 0)
    best = max(scores, key=scores.__getitem__)
    if (scores[best] and 2 * scores[best] >= len(whole)) or not values(" "):
        return best if scores[best] else max("\t;|,", key="".join(lines).count)
    return " " if values(" ") > 3 * scores[best] else best
