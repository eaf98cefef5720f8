"""The number by which a saved state knows its controller."""

import json
import zlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike


def identity(names: Sequence[str], *tables: ArrayLike) -> int:
    """A CRC-32 of a controller's names and numbers.

    The numbers count to nine digits, so that another machine's rounding leaves it the same.
    """
    numbers = [[f"{x + 0.0:.9g}" for x in np.ravel(table).tolist()] for table in tables]
    return zlib.crc32(json.dumps([list(names), numbers]).encode())
