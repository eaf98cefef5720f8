"""The usual operating rules: sets started by load in a fixed order, and sharing it equally."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from symdispatch.base.arrays import Mask
from symdispatch.base.errors import InputError
from symdispatch.fleet import values
from symdispatch.plants.line_ups import merit_order, on_first_twins
from symdispatch.runtime.plant import Plant

# Pairs of start_at and stop_at. The first is a common one, and the second leaves the margin to
# the reserve.
_THRESHOLDS = ((0.9, 0.75), (1.0, 0.95), (1.0, 1.0), (1.0, 0.8), (0.9, 0.85), (0.8, 0.7))


class _Usual(float):
    """A default, told apart from the same number given by the user: a search begins at it."""


_DEFAULTS = {"stop_delay": _Usual(1 / 6), "charge_to": _Usual(0.8)}


@dataclass(frozen=True)
class UsualRules:
    """The settings of the rules that `simulate` sets the plant beside.

    A setting that is given is kept. For each of the others, the best value is searched.

    Parameters
    ----------
    start_at, stop_at
        The next set starts when the load passes `start_at` of the running sets' rating, and the
        last stops when it falls below `stop_at` of the others'. The reserve is kept as well.
    stop_delay
        The hours for which a set must be spare before it stops.
    charge_to
        The charge, as a fraction, up to which cycle charging runs the sets at full output.
    order
        The sets' names in the order in which they start. By default the listed order, its
        reverse, the cheapest first, and the smallest combination that will do are all tried, and
        a better order is searched.

    Raises
    ------
    InputError
        If a setting is impossible.
    """

    start_at: float | None = None
    stop_at: float | None = None
    stop_delay: float = _DEFAULTS["stop_delay"]
    charge_to: float = _DEFAULTS["charge_to"]
    order: tuple[str, ...] | None = None
    searched: tuple[str, ...] = field(init=False)  # the settings that are not given

    def __post_init__(self) -> None:
        free = [key for key in _DEFAULTS if isinstance(getattr(self, key), _Usual)]
        free += ["order"] if self.order is None else []
        free += ["start_at", "stop_at"] if self.start_at is None and self.stop_at is None else []
        vars(self)["searched"] = tuple(free)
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


class RuleSettings(NamedTuple):
    """One usual rule. The fields are as in `UsualRules`.

    `charge_to` is None unless the rule is cycle charging, and `order` is None for the best fit.
    """

    start_at: float
    stop_at: float
    stop_delay: float
    charge_to: float | None
    order: tuple[str, ...] | None

    def fields(self) -> dict[str, Any]:
        """Those of the step's `Rule`."""
        return {
            **{"used": True, "start_at": self.start_at, "stop_at": self.stop_at},
            **{"stop_delay": 3600 * self.stop_delay, "charge_to": self.charge_to or 0.0},
        }


class Variant(NamedTuple):
    """A kind of rule in one order of the sets, with the settings that its search begins at."""

    kind: str
    order_name: str
    settings: RuleSettings

    @property
    def name(self) -> str:
        """Its row in the table."""
        return f"{self.kind} ({self.order_name})"


def variants(plant: Plant, rules: UsualRules) -> Iterator[Variant]:
    """Each rule that suits the plant, in each named order that makes a difference."""
    battery, orders = plant.fleet.battery, _orders(plant, rules.order)
    charging: dict[str, float | None] = {"equal sharing": None}
    if battery:
        charge_to = float(min(rules.charge_to, battery.soc_max))
        charging = {"load following": None, "cycle charging": charge_to}
    common = (*rules.thresholds[0], float(rules.stop_delay))
    for kind, level in charging.items():
        for name, order in orders.items():
            yield Variant(kind, name, RuleSettings(*common, level, order))


def rungs(plant: Plant, order: tuple[str, ...] | None) -> tuple[tuple[int, ...], ...]:
    """The combinations of sets that a rule climbs through. Without an order, all, by size."""
    fleet = plant.fleet
    if order is None:
        by_size = np.lexsort((plant.costs[:, -1], plant.members @ fleet.p_max))
        return tuple(plant.line_ups[k].units for k in by_size)
    turn = list(map(plant.unit_names.index, order))
    always = {place for place in turn if fleet.units[place].must_run}
    found = (on_first_twins(fleet, always.union(turn[:n])) for n in range(len(turn) + 1))
    return tuple(dict.fromkeys(found))


def ladder(plant: Plant, order: tuple[str, ...] | None) -> Mask:
    """(rungs, sets): the `rungs` as the step reads them."""
    places = range(len(plant.unit_names))
    return np.array([[place in rung for place in places] for rung in rungs(plant, order)])


def _orders(plant: Plant, given: tuple[str, ...] | None) -> dict[str, tuple[str, ...] | None]:
    names = tuple(plant.unit_names)
    if given is not None:
        if sorted(given) != sorted(names):
            raise InputError(f"the order must name each set once: {', '.join(names)}")
        return {"given order": tuple(given)}
    cheapest = tuple(names[place] for place in merit_order(plant.fleet))
    orders = {"listed order": names, "reverse order": names[::-1], "cheapest first": cheapest}
    found: dict[Any, tuple[str, tuple[str, ...] | None]] = {}
    for name, order in (*orders.items(), ("best fit", None)):
        found.setdefault(rungs(plant, order), (name, order))
    return dict(found.values())
