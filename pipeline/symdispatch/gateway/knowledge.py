"""What is known of the site when some readings are missing.

Silence must neither stop a running set nor lift a limit. So a measurement that is missing is
unknown, while any other reading, such as a limit or a switch, keeps its last value.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.control.plant_step.meters import GIVES
from symdispatch.control.signals import NOT_GIVEN, is_given
from symdispatch.gateway import names
from symdispatch.gateway.points import Fault, Point, Sample

MEASUREMENTS = ("load", "renewable", "soc", "hour", "measured", "online", names.BATTERY_MEASURED)
# The renewable output keeps its last value for this many steps. After that the net load is
# unknown, unless that value is under `GIVES` of the capacity: inverters fall silent at night.
RENEWABLE_STEPS = 3


class Knowledge:
    """The readings of a step, in the order of the subject's sets.

    Attributes
    ----------
    output
        Each set's measured output, or NaN. One whose breaker is open gives 0.
    on
        Whether each set is on line: 1, 0, or NaN if that is unknown or its readings disagree.
    last_on, last_output
        The latest of those that were known.
    confirmed
        Whether `on` is known, and the same as at the step before.
    """

    def __init__(self, subject: names.Subject, points: tuple[Point, ...]) -> None:
        self._points, self._units = points, subject.unit_names
        self._signals = names.readings_of(subject)
        self.on = self.output = self.last_on = self.last_output = self._unknown()
        self.confirmed = np.zeros(len(self._units), dtype=bool)
        # Not saved: after a restart, an old limit or switch could stop a set that now runs.
        self._kept: dict[str, float] = {}
        self._values: dict[str, Any] = {}
        self._renewable, self._renewable_age = math.nan, 0
        self.follow(subject)

    def follow(self, subject: names.Subject) -> None:
        """Go on with another build, whose sets may be in another order."""
        order = [self._units.index(name) for name in subject.unit_names]
        self.on, self.last_on = self.on[order], self.last_on[order]
        self.last_output = self.last_output[order]
        self._units, self._fleet = subject.unit_names, subject.fleet
        self._places = {name: place for place, name in enumerate(self._units)}
        watched = {point.unit for point in self._points if point.name in ("measured", "online")}
        self.watched = np.array([name in watched for name in self._units])

    def take(self, samples: Mapping[Point, Sample]) -> None:
        """The samples of a new step."""
        found: dict[str, Any] = {}
        for point in self._points:
            value = self._value(point, samples[point])
            if point.unit is None:
                found[point.name] = value
            else:
                if point.name not in found:
                    found[point.name] = self._unknown()
                found[point.name][self._places[point.unit]] = value
        self._values = found
        self._take_outputs()
        for point in self._points:
            if point.name == "manual" and point.unit is not None:
                place = self._places[point.unit]
                held = found["manual"][place]
                if point.is_flag:
                    held = self.held_outputs()[place] if held == 1 else math.nan
                found["manual"][place] = held if is_given(held) else math.nan
        if "renewable" in found:
            self._take_renewable()

    def get(self, name: str) -> Any:
        """A reading's value or values, with NaN where there is none."""
        if name in self._values:
            return self._values[name]
        signal = self._signals.get(name)  # a surrogate's step has no breakers
        return math.nan if signal and not signal.elements else self._unknown()

    @property
    def has_load(self) -> bool:
        """Whether the load is known, and the renewable output if there is any."""
        return not math.isnan(self._values["load"] - self._values.get("renewable", 0.0))

    def held_outputs(self) -> Array:
        """What `manual` must be to leave each set as it was last seen."""
        # An output of 0 would stop a set that is on line without load.
        least = 1e-6 * self._fleet.p_max
        output = np.where(self.last_output == 0, least, self.last_output)
        output = np.where(self._fleet.p_min >= 0, np.maximum(output, least), output)
        return np.where(self.last_on == 0, 0.0, output)

    def arguments(self) -> dict[str, Any]:
        """The readings as the arguments of a controller's `step`, without `seconds`."""
        given: dict[str, Any] = {}
        for name, value in self._values.items():
            signal = self._signals[name]
            if not signal.field:
                continue
            if signal.elements and signal.type == "Boolean":
                given[name] = np.where(np.isnan(value), signal.start, value) == 1
            elif signal.elements:
                given[name] = value.copy()
            elif not (signal.optional and math.isnan(value)):
                given[name] = value
        return given

    def awaited(self) -> list[str]:
        """What must still be read before a first step. A set that is out needs nothing more."""
        out = self.get("available") == 0
        missing = [] if self.has_load else ["the load"]
        if not math.isnan(self._values["load"]) and missing:
            missing = ["renewable"]
        for point in self._points:
            is_out = point.unit is not None and out[self._places[point.unit]]
            if point.name not in MEASUREMENTS and point.label not in self._kept and not is_out:
                missing.append(point.label)
        metered = {point.unit for point in self._points if point.name == "measured"}
        for place, name in enumerate(self._units):
            unknown = name in metered and math.isnan(self.output[place])
            if self.watched[place] and not out[place] and (unknown or not self.confirmed[place]):
                missing.append(f"two readings of {name} that agree")
        return missing

    def _value(self, point: Point, sample: Sample) -> float:
        if point.name in MEASUREMENTS:
            return sample.value
        if not sample.fault:
            self._kept[point.label] = sample.value
        elif point.name == "manual" and not point.is_flag and sample.fault is Fault.SENTINEL:
            self._kept[point.label] = NOT_GIVEN  # the device says that no operator holds the set
        return self._kept.get(point.label, math.nan)

    def _take_outputs(self) -> None:
        size = np.maximum(np.abs(self._fleet.p_max), np.abs(self._fleet.p_min))
        measured, breaker = self.get("measured"), self.get("online")
        measured = np.where((-size <= measured) & (measured <= 2 * size), measured, np.nan)
        signed = np.where(self._fleet.p_min < 0, np.abs(measured), measured)
        gives = np.where(np.isnan(measured), np.nan, signed > GIVES * size)
        on = np.where(np.isnan(breaker), gives, breaker)
        on[(breaker == 0) & (gives == 1)] = np.nan
        self.confirmed, self.on = on == self.on, on
        self.output = np.where(on == 0, 0.0, measured)
        self.last_on = np.where(np.isnan(on), self.last_on, on)
        self.last_output = np.where(np.isnan(self.output), self.last_output, self.output)

    def _take_renewable(self) -> None:
        if not math.isnan(self._values["renewable"]):
            self._renewable, self._renewable_age = self._values["renewable"], 0
            return
        self._renewable_age += 1
        at_night = self._renewable <= GIVES * self._fleet.capacity
        if self._renewable_age <= RENEWABLE_STEPS or at_night:
            self._values["renewable"] = self._renewable

    def _unknown(self) -> Array:
        return np.full(len(self._units), np.nan)
