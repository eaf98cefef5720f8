"""Array types, and the few array operations that NumPy lacks."""

from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Interval = tuple[float, float]


def frozen(values: ArrayLike) -> Any:
    """A read-only copy, for an array that is kept and also handed out."""
    array = np.array(values)
    array.flags.writeable = False
    return array


def freeze(*owners: object) -> None:
    """Make the arrays that some objects hold read-only."""
    for owner in owners:
        for value in vars(owner).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False


def chunks(rows: int, width: int, cells: int = 2**17) -> Iterator[slice]:
    """Slices of `rows` rows of `width` values each, about `cells` values a slice."""
    step = max(1, cells // max(width, 1))
    return (slice(start, min(start + step, rows)) for start in range(0, rows, step))


def between(first: Array, last: Array, share: Array | float) -> Array:
    """Linear interpolation that gives the ends, and a constant, to the bit."""
    return np.where(share == 1, last, first + share * (last - first))


def ratio(top: Array, bottom: Array) -> Array:
    """The quotient, or 0 where there is none."""
    return top / np.where(bottom == 0, np.inf, bottom)


def ranges(first: Indices, stop: Indices) -> tuple[Indices, Indices]:
    """Every member of each range(first, stop), after the number of the range that it is in."""
    counts = np.maximum(stop - first, 0)
    which = np.repeat(np.arange(len(counts)), counts)
    return which, np.arange(len(which)) + (first - (np.cumsum(counts) - counts))[which]


# A float or an array of them. To a step program it is a float.
Quantity = Annotated[Any, "float"]


def smaller(a: Any, b: Any) -> Any:
    """`min` of two floats, and item by item of arrays."""
    return min(a, b) if np.isscalar(a) and np.isscalar(b) else np.minimum(a, b)  # type: ignore[type-var]


def larger(a: Any, b: Any) -> Any:
    """`max` of two floats, and item by item of arrays."""
    return max(a, b) if np.isscalar(a) and np.isscalar(b) else np.maximum(a, b)  # type: ignore[type-var]
