"""Records kept in a temporary file, to be gone through again and again in bounded memory."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from tempfile import SpooledTemporaryFile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symdispatch.base.errors import InputError

Records = NDArray[Any]
Blocks = Callable[[], Iterable[Records]]
BLOCK_ROWS = 2**15
IN_MEMORY_BYTES = 2**20


@contextmanager
def spooled(blocks: Iterable[Records], dtype: np.dtype[Any]) -> Iterator[Blocks]:
    """Go through some blocks once. Their records can then be had until the context ends."""
    with SpooledTemporaryFile(IN_MEMORY_BYTES) as file:
        for block in blocks:
            try:
                file.write(block.tobytes())
                file.flush()
            except OSError as error:
                raise InputError(
                    f"the temporary file for a long profile cannot be written: {error.strerror}; "
                    "set TMPDIR to a folder with room"
                ) from None
        end, size = file.tell(), BLOCK_ROWS * dtype.itemsize

        def again() -> Iterator[Records]:
            for start in range(0, end, size):
                file.seek(start)
                yield np.frombuffer(file.read(size), dtype)

        yield again


def overlapping(blocks: Iterable[Records]) -> Iterator[Records]:
    """Each block after the last record of the one before, so that no step between two is lost."""
    before = None
    for block in blocks:
        yield block if before is None else np.concatenate([before[-1:], block])
        before = block
