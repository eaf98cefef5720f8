"""Notes and progress for the user. The command line shows both on stderr."""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from threading import get_ident

Advance = Callable[[int], None]
Display = Callable[[str, int], AbstractContextManager[Advance]]

logger = logging.getLogger("symdispatch")
_display: ContextVar[Display | None] = ContextVar("display", default=None)


def note(message: str) -> None:
    """State a guess or a caveat. Without any logging set-up it reaches stderr."""
    logger.warning("%s", message)


def inform(message: str) -> None:
    """Say what is being done. Only the command line shows it unasked."""
    logger.info("%s", message)


def progress(description: str, total: int) -> AbstractContextManager[Advance]:
    """A context that gives `advance(steps)`; silent unless a display is installed."""
    display = _display.get()
    return display(description, total) if display else nullcontext(lambda steps: None)


@contextmanager
def showing_progress(display: Display | None) -> Iterator[None]:
    """Install a progress display, or with None silence the present one."""
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)


@contextmanager
def quietly() -> Iterator[list[str]]:
    """Without the notes and progress of this thread. Gives the messages that are held back."""
    thread, held_back = get_ident(), []

    def passes(record: logging.LogRecord) -> bool:
        if record.thread == thread:
            held_back.append(record.getMessage())
        return record.thread != thread

    logger.addFilter(passes)
    try:
        with showing_progress(None):
            yield held_back
    finally:
        logger.removeFilter(passes)


@contextmanager
def without_repeats() -> Iterator[None]:
    """A context in which this thread gives each note only once."""
    thread, given = get_ident(), set()

    def passes(record: logging.LogRecord) -> bool:
        if record.thread != thread:
            return True
        new = record.getMessage() not in given
        given.add(record.getMessage())
        return new

    logger.addFilter(passes)
    try:
        yield
    finally:
        logger.removeFilter(passes)
