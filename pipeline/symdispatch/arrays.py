"""Array types, and the one way to keep work on large fleets within memory."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Interval = tuple[float, float]


def chunks(rows: int, width: int, cells: int = 2**17) -> Iterator[slice]:
    """Slices of `rows` rows of `width` values each, about `cells` values a slice."""
    step = max(1, cells // max(width, 1))
    return (slice(start, min(start + step, rows)) for start in range(0, rows, step))
