"""Tables out: CSV, TSV and workbooks, with exact floats and with text that stays text."""

import re
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import orjson
import pandas as pd

from symdispatch.base.arrays import Array, chunks
from symdispatch.base.errors import InputError
from symdispatch.base.files import PathLike, replacing
from symdispatch.readers.tables.cells import as_text

SHEET_ROWS, SHEET_COLUMNS = 2**20, 2**14
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def table_text(frame: pd.DataFrame, delimiter: str = ",", header: bool = True) -> str:
    """Format a table as CSV.

    Parameters
    ----------
    frame
        The table. Its index is written only if it has a name.
    delimiter
        What parts the cells.
    header
        Whether to start with the headings.

    Returns
    -------
    str
        Lines whose floats read back exactly, and whose text no spreadsheet runs as a formula.
    """
    frame = _with_index(frame)
    lines = [delimiter.join(map(_field, frame.columns))] * header
    floats = np.array([dtype == np.float64 for dtype in frame.dtypes], dtype=bool)
    # Neighbouring columns of floats are formatted together, which is where the time goes.
    starts = np.flatnonzero(~(floats & np.append(False, floats[:-1]))).tolist()
    parts = [
        _float_lines(frame.iloc[:, start:end].to_numpy(), delimiter)
        if floats[start]
        else _fields(frame.iloc[:, start])
        for start, end in zip(starts, [*starts[1:], len(floats)], strict=False)
    ]
    if len(frame):
        lines += map(delimiter.join, zip(*parts, strict=True))
    return "\n".join([*lines, ""])


def write_table(frame: pd.DataFrame, path: PathLike) -> None:
    """Write a table, whole or not at all.

    Parameters
    ----------
    frame
        The table. Its index is written only if it has a name.
    path
        A workbook (.xlsx), TSV (.tsv) or else CSV.

    Raises
    ------
    InputError
        If the file cannot be written, has another format's suffix, or is too large for a sheet.
    """
    parts = [frame.iloc[rows] for rows in chunks(*frame.shape)]
    write_blocks(parts or [frame], path)


def write_blocks(frames: Iterable[pd.DataFrame], path: PathLike) -> None:
    """As `write_table`, for a table that comes in blocks of rows and need not fit in memory."""
    suffix = Path(path).suffix.lower()
    if suffix in (".xls", ".xlsm", ".xlsb", ".ods", ".json", ".parquet"):
        raise InputError(f"{path}: a table is written as .csv, .tsv or .xlsx")
    with replacing(path) as temporary:
        if suffix == ".xlsx":
            _write_workbook(frames, temporary, str(path))
            return
        delimiter = "\t" if suffix == ".tsv" else ","
        with temporary.open("wb") as file:
            for number, frame in enumerate(frames):
                file.write(table_text(frame, delimiter, header=number == 0).encode())


def time_texts(times: pd.Series) -> list[str]:
    """ISO 8601 to the second, or to the microsecond where there are fractions."""
    aware = times.dt.tz is not None
    moments = (times.dt.tz_convert(None) if aware else times).to_numpy("datetime64[us]")
    texts = np.datetime_as_string(moments, "s", "UTC" if aware else "naive").astype(object)
    fine = moments.view(np.int64) % 10**6 != 0
    texts[fine] = np.datetime_as_string(moments[fine], "us", "UTC" if aware else "naive")
    texts[np.isnat(moments)] = ""
    return texts.tolist()


def _with_index(frame: pd.DataFrame) -> pd.DataFrame:
    if not any(frame.index.names):
        return frame
    return pd.concat([frame.index.to_frame(index=False), frame.reset_index(drop=True)], axis=1)


def _float_lines(values: Array, delimiter: str) -> list[str]:
    if np.isinf(values).any():  # JSON has no word for these
        return [delimiter.join(map(_field, row)) for row in values.tolist()]
    # orjson prints the shortest digits that read back exactly, many times faster than repr.
    text = orjson.dumps(np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY).decode()
    if np.isnan(values).any():
        text = text.replace("null", "")
    return text[2:-2].replace(",", delimiter).split(f"]{delimiter}[")


def _fields(column: pd.Series) -> list[str]:
    return time_texts(column) if column.dtype.kind == "M" else list(map(_field, column.tolist()))


def _field(value: Any) -> str:
    if isinstance(value, int | float):
        return "" if value != value else str(value)
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    text = str(value) if isinstance(value, np.number) else as_text(str(value))
    return '"{}"'.format(text.replace('"', '""')) if _NEEDS_QUOTES.search(text) else text


def _write_workbook(frames: Iterable[pd.DataFrame], path: Path, label: str) -> None:
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    options = {"constant_memory": True, "default_date_format": "yyyy-mm-dd hh:mm:ss"}
    try:
        with Workbook(path, options) as book:
            book.set_properties({"created": datetime(2000, 1, 1)})  # same table, same bytes
            sheet, written = book.add_worksheet(), 0
            sheet.freeze_panes(1, 0)
            for frame in map(_with_index, frames):
                rows = [] if written else [tuple(frame.columns)]
                rows += frame.itertuples(index=False, name=None)
                if written + len(rows) > SHEET_ROWS or frame.shape[1] > SHEET_COLUMNS:
                    raise InputError(
                        f"{label}: a sheet holds {SHEET_ROWS:,} rows and {SHEET_COLUMNS:,} "
                        "columns, and this table is larger; write a .csv"
                    )
                if not written:
                    sheet.set_column(0, frame.shape[1] - 1, 19)
                for row in rows:
                    for column, value in enumerate(row):
                        _write_cell(sheet, written, column, value)
                    written += 1
    except FileCreateError as error:
        raise InputError(f"{label}: cannot be written: {error}") from None


class _Exact(float):
    """XlsxWriter formats 16 digits, and a float can need 17."""

    def __format__(self, specification: str) -> str:
        return float.__repr__(self).upper()


def _write_cell(sheet: Any, row: int, column: int, value: Any) -> None:
    if value is None or value is pd.NA or value != value:
        return
    if isinstance(value, bool | np.bool_):
        sheet.write_boolean(row, column, bool(value))
    elif isinstance(value, int | float | np.number) and np.isfinite(float(value)):
        sheet.write_number(row, column, _Exact(value))
    elif isinstance(value, datetime):
        if value.tzinfo:  # a cell has no time zone
            sheet.write_string(row, column, value.isoformat())
        else:
            sheet.write_datetime(row, column, value)
    else:
        sheet.write_string(row, column, str(value))
