"""Seeded random profiles over the loads that a fleet can serve."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from symdispatch.base.arrays import Array, Interval
from symdispatch.base.errors import InputError
from symdispatch.fleet.loads import nearest_loads, random_loads

MAX_RANDOM_LOADS = 20_000_000
# The daily shape's noise: its deviation as a fraction of the range, and the time it takes to fade.
NOISE, NOISE_MEMORY_SECONDS = 0.05, 3 * 3600
_START = "2000-01-01"


def random_profile(
    feasible: Sequence[Interval],
    count: int,
    seed: int = 0,
    shape: str = "uniform",
    seconds: float = 3600.0,
) -> pd.Series:
    """Draw a profile of loads that a fleet can serve.

    Parameters
    ----------
    feasible
        The fleet's `feasible_loads`.
    count
        The number of loads.
    seed
        The same seed gives the same loads.
    shape
        "uniform" for independent loads, or "daily" for a day's curve with correlated noise.
    seconds
        The time between the loads of a daily profile.

    Returns
    -------
    Series
        Loads in the unit of `feasible`. A daily profile has timestamps, from 2000-01-01.

    Raises
    ------
    InputError
        If the shape is not known, or the count or step is out of range.
    """
    if not 1 <= count <= MAX_RANDOM_LOADS:
        raise InputError(f"a random profile has 1 to {MAX_RANDOM_LOADS:,} loads, not {count:,}")
    generator = np.random.default_rng(seed)
    if shape == "uniform":
        return pd.Series(random_loads(feasible, count, generator), name="load")
    if shape != "daily":
        raise InputError(f"the shape of a random profile is uniform or daily, not {shape!r}")
    if not (seconds >= 1e-6 and seconds * count < 2e11):
        raise InputError("the steps must be at least a microsecond, and end before the year 8000")
    elapsed = np.arange(count) * float(seconds)
    fraction = np.clip(_day(elapsed / 3600) + _noise(count, seconds, generator), 0, 1)
    low, high = feasible[0][0], feasible[-1][1]
    times = np.datetime64(_START, "us") + np.rint(elapsed * 1e6).astype("timedelta64[us]")
    loads = nearest_loads(low + fraction * (high - low), feasible)
    return pd.Series(loads, pd.DatetimeIndex(times, name="time"), name="load")


def _day(hours: Array) -> Array:
    """A low at night, a shoulder in the morning and a peak in the evening, between 0 and 1."""
    angle = 2 * np.pi * hours / 24
    return 0.53 - 0.24 * np.cos(angle - 0.9) - 0.12 * np.cos(2 * angle - 1.3)


def _noise(count: int, seconds: float, generator: np.random.Generator) -> Array:
    """A first-order autoregression whose spread and memory do not depend on the step."""
    from scipy.signal import lfilter

    kept = np.exp(-seconds / NOISE_MEMORY_SECONDS)
    shocks = NOISE * generator.standard_normal(count)
    shocks[1:] *= np.sqrt(1 - kept**2)
    return lfilter([1.0], [1.0, -kept], shocks)
