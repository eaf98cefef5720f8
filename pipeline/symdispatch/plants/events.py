"""What befalls the equipment during a profile: sets that are out, and limits that change."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from symdispatch.base.arrays import Array, Indices, Mask, ratio
from symdispatch.base.errors import InputError
from symdispatch.base.feedback import note
from symdispatch.fleet import Fleet

SET_KEYS = ("available", "p_min", "p_max")
BATTERY_KEYS = ("p_charge", "p_discharge")


class LiveLimits(NamedTuple):
    """A row per step: each set's least and most output, and the battery's most power.

    A set that is out has a `most` of 0.
    """

    least: Array
    most: Array
    p_charge: Array
    p_discharge: Array


@dataclass(frozen=True, eq=False)
class Events:
    """The columns of a profile that say what a fleet's equipment can do. NaN is "not given"."""

    fleet: Fleet
    columns: pd.DataFrame

    def part(self, rows: slice) -> "Events":
        """Those of some steps."""
        return Events(self.fleet, self.columns.iloc[rows])

    def in_force(self, heading: str) -> Array:
        """A column within the data sheet's limits, which also hold where it gives nothing."""
        usual, low, high = _ranges(self.fleet)[heading]
        if heading not in self.columns:
            return np.full(len(self.columns), usual)
        given = self.columns[heading].to_numpy()
        return np.where(np.isnan(given), usual, given.clip(low, high))

    def of_set(self, name: str) -> tuple[Array, Array]:
        """A set's `least` and `most`, as in `LiveLimits`."""
        available, least, most = (self.in_force(f"{name} {key}") for key in SET_KEYS)
        return least, np.where((available > 0) & (most >= least), most, 0.0)

    def limits(self) -> LiveLimits:
        """All the limits at each step."""
        least, most = np.stack([self.of_set(name) for name in self.fleet.unit_names], axis=-1)
        return LiveLimits(least, most, *map(self.in_force, BATTERY_KEYS))

    @property
    def sets(self) -> list[str]:
        """The names of the sets that have a column."""
        names = self.fleet.unit_names
        return [n for n in names if any(f"{n} {key}" in self.columns for key in SET_KEYS)]

    def tightest(self, first: Indices, last: Indices) -> "Events":
        """For steps that each span the rows from `first` to `last`, and follow each other."""
        found = {}
        for heading, column in self.columns.items():
            tighter, values = np.fmax if heading.endswith(" p_min") else np.fmin, column.to_numpy()
            found[heading] = tighter(tighter.reduceat(values, first), values[last])
        return Events(self.fleet, pd.DataFrame(found))

    def means(self, firsts: Indices) -> "Events":
        """Over longer steps that begin at these rows. A set is out if it is for most of a step."""
        sizes, found = np.diff(firsts, append=len(self.columns)), {}
        for name in self.sets:
            least, most = self.of_set(name)
            able: Mask = most > 0
            counts = np.add.reduceat(able, firsts, dtype=float)
            found[f"{name} available"] = (2 * counts >= sizes).astype(float)
            for key, limit in (("p_min", least), ("p_max", most)):
                mean = ratio(np.add.reduceat(limit * able, firsts), counts)
                found[f"{name} {key}"] = np.where(counts > 0, mean, np.nan)
        for key in BATTERY_KEYS:
            if key in self.columns:
                found[key] = np.add.reduceat(self.in_force(key), firsts) / sizes
        return Events(self.fleet, pd.DataFrame(found))


def checked_events(fleet: Fleet, columns: pd.DataFrame) -> Events | None:
    """The events in some columns of numbers, or None if those give nothing.

    Raises
    ------
    InputError
        If a value is impossible, or a column is for a battery that the plant does not have.
    """
    for heading, column in columns.items():
        values, (usual, low, high) = column.to_numpy(), _ranges(fleet)[heading]
        if heading in BATTERY_KEYS and not fleet.battery:
            raise InputError(
                f"the profile has a column {heading!r}, but the plant has no battery; "
                "leave the column out, or build the plant with its battery"
            )
        if heading.endswith(" available"):
            wrong, right = ~(np.isin(values, (0, 1)) | np.isnan(values)), "1, 0 or empty"
        else:
            wrong, right = (values < 0) | np.isinf(values), "a power of 0 or more, or empty"
        if wrong.any():
            at = int(wrong.argmax())
            raise InputError(
                f"the profile's {heading!r} is {values[at]:g} at {columns.index[at]}, "
                f"and must be {right}"
            )
        # A set that is out often logs 0 for both of its limits.
        if beyond := np.count_nonzero((values > high) | ((values < low) & (values > 0))):
            note(
                f"{heading!r} is beyond the data sheet's {usual:g} {fleet.power_unit} in "
                f"{beyond:,} rows, where the data sheet holds"
            )
    given = any(column.notna().any() for _, column in columns.items())
    return Events(fleet, columns) if given else None


def _ranges(fleet: Fleet) -> dict[str, tuple[float, float, float]]:
    """For each heading: the data sheet's value, and the least and the most that a row can give."""
    found = {}
    for unit in fleet.units:
        found[f"{unit.name} available"] = (1.0, 0.0, 1.0)
        found[f"{unit.name} p_min"] = (float(unit.p_min), unit.p_min, np.inf)
        found[f"{unit.name} p_max"] = (float(unit.p_max), 0.0, unit.p_max)
    for key in BATTERY_KEYS:
        rating = getattr(fleet.battery, key, 0.0)
        found[key] = (rating, 0.0, rating)
    return found
