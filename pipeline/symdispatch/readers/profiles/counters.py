"""A meter's running total: how to know one, and the rates between its readings."""

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.readers.profiles.steps import HOUR, Timing
from symdispatch.readers.tables.timestamps import Integers

_STRAY_FALLS = 0.05  # of a running total's changes
_LEAST_RISES = 4  # fewer are common by chance; also the least between two resets
_RESET = 0.1  # of the reading before: a counter that falls below this has started again


def moves(values: Array) -> Integers:
    """How often some values rise, fall, and fall to about zero."""
    before, after = values[:-1], values[1:]
    reset = (after < _RESET * before) & (after >= 0)
    return np.array([(after > before).sum(), ((after < before) & ~reset).sum(), reset.sum()])


def is_running_total(rises: int, falls: int, resets: int) -> bool:
    """Whether values with these `moves` only rise, but for being set to zero, as every day."""
    return rises >= _LEAST_RISES * (resets + 1) and falls <= _STRAY_FALLS * (rises + falls)


def rates(time: Integers, totals: Array, timing: Timing, longest: float) -> Array:
    """The rise per hour from each reading to the next, if that is within `longest` seconds.

    It is not known over a reset, nor where a counter that dropped out comes back.
    """
    rise, elapsed = np.diff(totals), timing.elapsed(time)
    known = (rise >= 0) & (elapsed > 0) & (elapsed <= longest)
    moving = np.flatnonzero(np.abs(rise) > 0)
    falls, backs = moving[:-1], moving[1:]
    dropped = (rise[falls] < 0) & (totals[backs + 1] >= totals[falls])
    for fall, back in zip(falls[dropped], backs[dropped], strict=True):
        known[fall : back + 1] = False
    found = np.full(len(totals), np.nan)
    found[:-1][known] = rise[known] * HOUR / elapsed[known]
    return found
