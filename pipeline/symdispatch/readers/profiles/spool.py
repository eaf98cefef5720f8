"""Records kept in a temporary file, to be gone through again and again in bounded memory."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from tempfile import SpooledTemporaryFile
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from symdispatch.base.arrays import Array
from symdispatch.base.errors import InputError

Records = NDArray[Any]
Blocks = Callable[[], Iterable[Records]]
BLOCK_ROWS = 2**15
IN_MEMORY_BYTES = 2**20
_BLOCK_NUMBERS = 2**21


@dataclass(frozen=True)
class Spool:
    """Blocks of records in a file, each followed by its columns of numbers, one after another."""

    file: IO[bytes]
    dtype: np.dtype[Any]
    width: int
    sizes: list[int]

    def blocks(self, columns: Sequence[int]) -> Iterator[tuple[Records, Array]]:
        """Each block's records, and a row of numbers for each of some columns."""
        start = 0
        for size in self.sizes:
            self.file.seek(start)
            records = np.frombuffer(self.file.read(size * self.dtype.itemsize), self.dtype)
            values = np.empty((len(columns), size))
            for row, column in zip(values, columns, strict=True):
                self.file.seek(start + records.nbytes + column * row.nbytes)
                row[:] = np.frombuffer(self.file.read(row.nbytes))
            start += records.nbytes + self.width * size * values.itemsize
            yield records, values


@contextmanager
def spooled(
    blocks: Iterable[tuple[Records, Array]], dtype: np.dtype[Any], width: int
) -> Iterator[Spool]:
    """Go through records and their `width` columns once. They can be had until the context ends."""
    with SpooledTemporaryFile(IN_MEMORY_BYTES) as file:
        spool = Spool(file, dtype, width, [])
        for records, values in _regrouped(blocks, min(BLOCK_ROWS, _BLOCK_NUMBERS // width + 8)):
            try:
                file.write(records.tobytes())
                file.write(values.tobytes())
                file.flush()
            except OSError as error:
                raise InputError(
                    f"the temporary file for a long profile cannot be written: {error.strerror}; "
                    "set TMPDIR to a folder with room"
                ) from None
            spool.sizes.append(len(records))
        yield spool


def _regrouped(
    blocks: Iterable[tuple[Records, Array]], size: int
) -> Iterator[tuple[Records, Array]]:
    """The same rows in blocks of one size, and then the rest."""
    waiting: list[tuple[Records, Array]] = []
    count = 0
    for block in chain(blocks, [None]):
        if block is not None:
            waiting.append(block)
            count += len(block[0])
        if count >= size or (count and block is None):
            records = np.concatenate([part[0] for part in waiting])
            values = np.concatenate([part[1] for part in waiting], axis=1)
            end = count if block is None else count - count % size
            for start in range(0, end, size):
                yield records[start : start + size], values[:, start : start + size]
            waiting, count = [(records[end:], values[:, end:])], count - end


def overlapping(blocks: Iterable[Records]) -> Iterator[Records]:
    """Each block after the last record of the one before, so that no step between two is lost."""
    before = None
    for block in blocks:
        yield block if before is None else np.concatenate([before[-1:], block])
        before = block
