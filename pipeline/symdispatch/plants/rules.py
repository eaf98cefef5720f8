"""The usual operating rules: sets started by load in a fixed order, and sharing it equally."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from symdispatch.base.arrays import Mask
from symdispatch.base.errors import InputError
from symdispatch.fleet import values
from symdispatch.plants.line_ups import merit_order, on_first_twins
from symdispatch.runtime.plant import Plant

# Pairs of start_at and stop_at: a common one, and one that leaves the margin to the reserve.
_THRESHOLDS = ((0.9, 0.75), (1.0, 0.95))


@dataclass(frozen=True)
class UsualRules:
    """The settings of the rules that `simulate` sets the plant beside.

    Parameters
    ----------
    start_at, stop_at
        The next set starts when the load passes `start_at` of the running sets' rating, and the
        last stops when it falls below `stop_at` of the others'. The reserve is kept as well. By
        default 0.9 with 0.75 and 1 with 0.95 are tried, and the better counts.
    stop_delay
        The hours for which a set must be spare before it stops.
    charge_to
        The charge, as a fraction, up to which cycle charging runs the sets at full output.
    order
        The sets' names in the order in which they start. By default the listed order, its
        reverse, the cheapest first, and the smallest combination that will do are all tried.

    Raises
    ------
    InputError
        If a setting is impossible.
    """

    start_at: float | None = None
    stop_at: float | None = None
    stop_delay: float = 1 / 6
    charge_to: float = 0.8
    order: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        for key in ("start_at", "stop_at", "charge_to"):
            given = getattr(self, key)
            if given is not None and not 0 < values.number(given, key) <= 1:
                raise InputError(f"{key} is a fraction above 0; write 0.9 for 90 %, not {given:g}")
        if values.number(self.stop_delay, "stop_delay") < 0:
            raise InputError("stop_delay must not be negative")
        if any(stop_at > start_at for start_at, stop_at in self.thresholds):
            raise InputError(
                "stop_at must not be above start_at, or sets would start and stop in turn"
            )

    @property
    def thresholds(self) -> tuple[tuple[float, float], ...]:
        """The pairs of `start_at` and `stop_at` to try."""
        if self.start_at is None and self.stop_at is None:
            return _THRESHOLDS
        common_start, common_stop = _THRESHOLDS[0]
        start_at = self.start_at or max(common_start, self.stop_at or 0)
        return ((start_at, self.stop_at or start_at * common_stop / common_start),)


class Variant(NamedTuple):
    """A rule in one order of the sets: its rungs, and the fields of `trials.Rule` to try."""

    name: str
    ladder: Mask
    settings: list[dict[str, Any]]


def variants(plant: Plant, rules: UsualRules) -> Iterator[Variant]:
    """Each rule that suits the plant, in each order that makes a difference."""
    battery, ladders = plant.fleet.battery, _ladders(plant, rules.order)
    charging = {"equal sharing": 0.0}
    if battery:
        charging = {"load following": 0.0, "cycle charging": min(rules.charge_to, battery.soc_max)}
    for name, charge_to in charging.items():
        common = {"used": True, "stop_delay": 3600 * rules.stop_delay, "charge_to": charge_to}
        settings = [{**common, "start_at": a, "stop_at": b} for a, b in rules.thresholds]
        for order, ladder in ladders.items():
            yield Variant(f"{name} ({order})", ladder, settings)


def _ladders(plant: Plant, order: tuple[str, ...] | None) -> dict[str, Mask]:
    fleet, names = plant.fleet, plant.unit_names
    places = list(range(len(names)))
    orders = {"listed order": places, "reverse order": places[::-1]}
    orders["cheapest first"] = merit_order(fleet)
    if order is not None:
        if sorted(order) != sorted(names):
            raise InputError(f"the order must name each set once: {', '.join(names)}")
        orders = {"given order": [names.index(name) for name in order]}
    always = {place for place in places if fleet.units[place].must_run}
    found: dict[tuple[Any, ...], str] = {}
    for name, turn in orders.items():
        rungs = (on_first_twins(fleet, always.union(turn[:n])) for n in range(len(turn) + 1))
        found.setdefault(tuple(dict.fromkeys(rungs)), name)
    if order is None:
        by_size = np.lexsort((plant.costs[:, -1], plant.members @ fleet.p_max))
        found.setdefault(tuple(plant.line_ups[k].units for k in by_size), "best fit")
    return {name: np.array([np.isin(places, r) for r in rungs]) for rungs, name in found.items()}
