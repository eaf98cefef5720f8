"""Values that are straight between loads, as the tables of an equation."""

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.runtime.expressions import Table

_DIGITS = 14


def lines(loads: Array, first: Array, last: Array, rounding: float = 0.0) -> Table:
    """A line from `first` to `last` between each two loads. Equal constants are one piece.

    A slope is given two decimals if the line then misses `last` by at most `rounding` of the load.
    """
    if len(loads) == 1:
        return Table([], [0.0], [first])
    constant = first == last
    new = np.r_[True, ~(constant[1:] & constant[:-1] & (first[1:] == last[:-1]))]
    starts, widths = loads[:-1][new], np.diff(loads)[new]
    slopes = (last - first)[new] / widths
    harmless = np.abs(slopes.round(2) - slopes) * widths <= rounding * abs(starts + widths)
    slopes = np.where(harmless, slopes.round(2), slopes)
    return Table(starts[1:], np.where(slopes, starts, 0), np.column_stack([first[new], slopes]))


def short(values: Array) -> Array:
    """Without the stray last digits that sums of decimals have."""
    distinct, place = np.unique(values, return_inverse=True)
    return np.array([float(f"{value:.{_DIGITS}g}") for value in distinct.tolist()])[place]
