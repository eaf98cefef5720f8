"""What commands print: results on stdout, notes and progress on stderr."""

import json
import logging
import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from symdispatch.base.feedback import Advance, logger, showing_progress


def say(message: str) -> None:
    """Print a message on stderr."""
    print(_safe(message), file=sys.stderr)


def json_text(document: Any) -> str:
    """The document as strict JSON: arrays become lists, and NaN and infinity become null."""
    return json.dumps(_plain(document), indent=1, allow_nan=False) + "\n"


def print_json(document: Any) -> None:
    """Print the document's `json_text`."""
    print(json_text(document), end="")


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[Any]], figures: bool = False
) -> None:
    """Aligned columns: text to the left, but numbers, and `figures` after a label, to the right."""
    body = [list(row) for row in rows]
    cells = [[_cell(value) for value in row] for row in (header, *body)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    left = [all(isinstance(row[i], str) for row in body) for i in range(len(header))]
    left[1:] = [flush and not figures for flush in left[1:]]
    for row in cells:
        parts = zip(row, widths, left, strict=True)
        print("  ".join(c.ljust(w) if flush else c.rjust(w) for c, w, flush in parts).rstrip())


def print_facts(facts: dict[str, str]) -> None:
    """Print a line per label, with the texts aligned."""
    width = max(map(len, facts))
    for label, text in facts.items():
        print(f"{label:<{width}}  {_cell(text)}")


@contextmanager
def feedback_on_stderr() -> Iterator[None]:
    """A context that shows the library's notes, and on a terminal its progress bars."""
    handler = _Notes()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        with showing_progress(_progress_bar if sys.stderr.isatty() else None):
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


class _Notes(logging.Handler):
    """A note is shown once, however many stages make it."""

    def __init__(self) -> None:
        super().__init__()
        self._shown: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.levelno <= logging.INFO:
            say(message)
        elif message not in self._shown:
            self._shown.add(message)
            say(f"note: {message}")


@contextmanager
def _progress_bar(description: str, total: int) -> Iterator[Advance]:
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn()
    console = Console(stderr=True)
    # Work inside a bar shows no bars of its own.
    with (
        Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar,
        showing_progress(None),
    ):
        task = bar.add_task(description, total=total)
        yield lambda steps: bar.advance(task, steps)


def _cell(value: Any) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    return f"{value:.10g}" if isinstance(value, float) else one_line(str(value))


def one_line(text: str) -> str:
    """The text without line breaks or control characters."""
    return _safe(text).replace("\n", " ")


def _safe(text: str) -> str:
    """Without the control characters by which a name in a file could command the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
