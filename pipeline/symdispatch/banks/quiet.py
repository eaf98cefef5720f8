"""Work that is done many times over says nothing: its notes would not name their scenario."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from threading import get_ident

from symdispatch.feedback import logger, showing_progress


@contextmanager
def quietly() -> Iterator[None]:
    """Without the notes and progress of this thread."""
    thread = get_ident()

    def passes(record: logging.LogRecord) -> bool:
        return record.thread != thread

    logger.addFilter(passes)
    try:
        with showing_progress(None):
            yield
    finally:
        logger.removeFilter(passes)
