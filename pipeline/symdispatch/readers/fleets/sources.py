"""Open a fleet or its losses. The content of a file decides how it is read, not its name."""

import io
import json
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from symdispatch.base.errors import FleetError, InputError
from symdispatch.base.files import PathLike, read_bytes
from symdispatch.base.words import argument
from symdispatch.fleet import Fleet, fleet_from_dict, fleet_to_dict
from symdispatch.fleet.values import shown
from symdispatch.readers.fleets import loss_tables, matlab
from symdispatch.readers.fleets.matpower import is_matpower, text_case
from symdispatch.readers.fleets.pglib_uc import pglib_uc_document
from symdispatch.readers.fleets.plain.document import KIND
from symdispatch.readers.networks.cases import PANDAPOWER, Case, dict_case, is_mat_file, mat_case
from symdispatch.readers.tables.delimited import decoded, encoding_of
from symdispatch.readers.tables.table import (
    CellTable,
    Dialect,
    Row,
    is_frame,
    open_table,
    table_in,
)
from symdispatch.readers.tables.workbooks import Workbook, is_workbook

SYSTEMS = Path(__file__).parents[2] / "systems"
MAX_BYTES = 2**26
MAX_LOSS_BYTES = 2**30  # for a B of the greatest size, written out in full
MAX_LINES = 2_000_000
Document = dict[str, Any]
_TOML = re.compile(
    r"""(?m)^[ \t]*+(?:\[\[[ \t]*+\w++[ \t]*+\]\]|units[ \t]*+=(?!\s*+\[\s*+[\d.%]))"""
)


def benchmark_names() -> list[str]:
    """The fleets that come with symdispatch.

    Returns
    -------
    list of str
        Their names, sorted. `read_fleet` takes each.
    """
    return sorted(path.stem for path in SYSTEMS.glob("*.toml"))


@contextmanager
def naming(label: str) -> Iterator[None]:
    """Put a file's name before the message of any `FleetError`."""
    try:
        yield
    except FleetError as error:
        raise FleetError(f"{label}: {error}") from None


def open_fleet(source: Any, dialect: Dialect) -> tuple[str, Document | Case | CellTable]:
    """Tell what kind of source a fleet has, and parse it.

    Parameters
    ----------
    source, dialect
        As for `read_fleet`, and what the user says about the file.

    Returns
    -------
    tuple
        What messages call the source; and a document for `fleet_from_dict`, a case or a table.

    Raises
    ------
    InputError
        If the source cannot be read, or holds no fleet.
    """
    if isinstance(source, Fleet):
        return source.name, fleet_to_dict(source)
    if is_frame(source):
        with open_table(source, dialect, KIND._replace(find_header=_frame_header)) as table:
            return table.label, table
    if isinstance(source, Mapping):
        with naming("the case"):
            return "the case", dict_case(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"a fleet is a benchmark's name, a path, a DataFrame or a PYPOWER case: {shown(source)}"
        )
    label = str(source)
    content = read_bytes(_path(source), MAX_BYTES)
    if is_mat_file(content):
        with naming(label):
            return label, mat_case(content)
    if not is_workbook(content):
        text, dialect = _text(content, label, dialect)
        with naming(label):
            document = _document(text, label)
        if document is not None:
            return label, document
        if variables := matlab.matrices(text):
            return label, matlab.fleet_table(variables, label, dialect)
    file = io.BytesIO(content)
    table = table_in(file, label, dialect, KIND)
    return table.label, table


def open_losses(losses: Any, source: Any, dialect: Dialect) -> CellTable:
    """The table of losses: a sheet of the workbook `source`, a DataFrame, or a file of its own.

    Raises
    ------
    InputError
        If it cannot be read, or holds no numbers.
    """
    dialect = Dialect(encoding=dialect.encoding, decimal=dialect.decimal)
    if isinstance(losses, str) and isinstance(source, str | os.PathLike):
        content = read_bytes(_path(source), MAX_BYTES)
        if is_workbook(content) and Workbook(content, str(source)).find(losses):
            losses, dialect = source, replace(dialect, sheet=losses)
    if not isinstance(losses, str | os.PathLike):
        with open_table(losses, dialect, loss_tables.KIND) as table:
            return table
    label, content = str(losses), read_bytes(losses, MAX_LOSS_BYTES)
    if not is_workbook(content):
        text, dialect = _text(content, label, dialect)
        if variables := matlab.matrices(text):
            return matlab.loss_table(variables, label)
    return table_in(io.BytesIO(content), label, dialect, loss_tables.KIND)


def _frame_header(rows: list[Row]) -> int | None:
    """A frame's labels are never a unit, even where they are numbers."""
    position = KIND.find_header(rows)
    return None if position is None else max(position, 0)


def _text(content: bytes, label: str, dialect: Dialect) -> tuple[str, Dialect]:
    """The text with plain line ends, and the dialect with the encoding that was found."""
    if max(content.count(b"\n"), content.count(b"\r")) > MAX_LINES:
        raise InputError(f"{label}: has more than the limit of {MAX_LINES:,} lines")
    encoding = encoding_of(content, label, dialect.encoding, argument("encoding"))
    text = decoded(content, encoding, label).lstrip("\ufeff").rstrip("\x1a\0")
    return re.sub(r"\r+\n?", "\n", text), replace(dialect, encoding=encoding)


def _path(source: PathLike) -> Path:
    """A file of that name goes before a benchmark; a folder, such as a build's, does not."""
    name, benchmarks = str(source), benchmark_names()
    if "\0" in name:
        raise InputError(f"{shown(name)} is not the name of a file")
    exists = os.path.exists(name)  # noqa: PTH110  (unlike Path.exists, this never raises)
    if name.lower() in benchmarks and not (exists and Path(name).is_file()):
        return SYSTEMS / f"{name.lower()}.toml"
    if not exists and re.fullmatch(r"[\w-]*", name):
        close = get_close_matches(name.lower(), benchmarks, n=1)
        hint = f"did you mean {close[0]}?" if close else f"those are {', '.join(benchmarks)}"
        raise InputError(f"{shown(name)} is neither a file nor a benchmark fleet; {hint}")
    return Path(name)


def _document(text: str, label: str) -> Document | Case | None:
    """What a TOML, JSON or MATPOWER file holds; None for any other text."""
    is_json = text.lstrip().startswith("{")
    is_toml = _TOML.search(text) or (label.endswith(".toml") and "=" in text.partition(",")[0])
    if not is_json and not _TOML.search(text) and is_matpower(text):
        return text_case(text)
    if not (is_json or is_toml):
        return None
    try:
        document = json.loads(text, object_pairs_hook=_distinct) if is_json else tomllib.loads(text)
    except RecursionError:
        raise FleetError("is nested too deeply to be a fleet") from None
    except ValueError as error:
        raise FleetError(f"is not valid {'JSON' if is_json else 'TOML'}: {error}") from None
    if document.get("_class") == "pandapowerNet" or "ext_grid" in document:
        raise FleetError(PANDAPOWER)
    if "thermal_generators" in document:
        return pglib_uc_document(document, label)
    if is_json and isinstance(document.get("fleet"), dict):  # a surrogate.json
        document = document["fleet"]
    if any("row" in unit for unit in entries(document)):
        fleet_from_dict(document)  # refuses this key, which only the table readers may add
    return document


def entries(document: Document) -> list[Document]:
    """The units of a document, if they are a list of tables; otherwise none."""
    units = document.get("units")
    return units if isinstance(units, list) and all(isinstance(u, dict) for u in units) else []


def _distinct(pairs: list[tuple[str, Any]]) -> Document:
    document: Document = {}
    for key, value in pairs:
        if key in document:
            raise ValueError(f"the key {shown(key)} is given twice")
        document[key] = value
    return document
