"""A plant: equations for each line-up of running sets, and what the future is worth."""

import zlib
from dataclasses import astuple, dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from symdispatch.base import hook
from symdispatch.base.arrays import Array, Mask
from symdispatch.base.errors import FleetError
from symdispatch.base.files import PathLike, write_file
from symdispatch.fleet import Fleet, Reserve, Rules, Unit
from symdispatch.fleet.unit import START_KEYS
from symdispatch.runtime.certificate import Certificate
from symdispatch.runtime.expressions import Model, Table
from symdispatch.runtime.identity import identity
from symdispatch.runtime.surrogate import Surrogate

MAX_SETS = 32
# The equations of a line-up may cost this fraction more than its optimum.
MAX_GAP = 1e-4
# Line-ups are compared on their costs at this many even steps from least to full output.
COST_STEPS = 8


class LineUp(NamedTuple):
    """Sets that run together, and how they share a load: straight lines, region by region.

    Attributes
    ----------
    units
        Their places in the fleet, in rising order. Identical sets may stand in for each other.
    loads
        Where each region starts.
    outputs, slopes
        A row per region: each set's output at its start, and its share of further load.
    certificate
        That of these very lines. None if no set runs.
    """

    units: tuple[int, ...]
    loads: Array
    outputs: Array
    slopes: Array
    certificate: Certificate | None = None

    def surrogate(self, fleet: Fleet) -> Surrogate:
        """The equations as a surrogate of the running sets. `fleet` is the whole plant's."""
        lines = np.stack([self.outputs.T, self.slopes.T], axis=-1)
        model = Model(tuple(Table(self.loads[1:], self.loads, line) for line in lines))
        sets = running_fleet(fleet, self.units)
        return Surrogate(sets, model, None, "plant", None, self.certificate, None, MAX_GAP)


class Values(NamedTuple):
    """The cost still to come after `period` hours, above that of the best state.

    The first four rows are rising bands of net load, at any hour. If there was a history, a row
    for each hour of the day follows. Within a row, nodes are even steps of net load, and levels
    are even steps of usable charge.

    Attributes
    ----------
    period
        How far a decision looks ahead, in hours.
    spans
        (rows, 2): the net load at the first and the last node.
    scales
        (rows, nodes): money per count of `table`.
    table
        (rows, nodes, line-ups, levels).
    """

    period: float
    spans: Array
    scales: Array
    table: NDArray[np.int16]

    @property
    def hourly(self) -> bool:
        """Whether a history gave a row for each hour of the day."""
        return len(self.spans) > 24


@dataclass(frozen=True, eq=False, repr=False)
class Plant:
    """All that `PlantController` runs on. `build_plant` makes one, and it never changes.

    Attributes
    ----------
    fleet
        The sets and the battery.
    reserve
        The spare power to keep.
    line_ups
        The combinations of sets to choose from.
    values
        What each line-up and level of charge is worth, where that was learned.
    reserve_largest, min_running, rotate
        As in `build_plant`.
    """

    fleet: Fleet
    reserve: Reserve
    line_ups: tuple[LineUp, ...]
    values: Values | None = None
    reserve_largest: bool = False
    min_running: int = 0
    rotate: tuple[tuple[str, ...], ...] = ()

    @property
    def unit_names(self) -> list[str]:
        """The sets' names, in the order of all outputs."""
        return self.fleet.unit_names

    @cached_property
    def members(self) -> Mask:
        """(line-ups, sets): which sets run in each line-up."""
        places = np.arange(len(self.fleet.units))
        return np.array([np.isin(places, line_up.units) for line_up in self.line_ups])

    @cached_property
    def surrogates(self) -> dict[tuple[str, ...], Surrogate]:
        """The certified equations of each line-up, by the names of its sets."""
        found = [line_up.surrogate(self.fleet) for line_up in self.line_ups if line_up.units]
        return {tuple(surrogate.unit_names): surrogate for surrogate in found}

    @cached_property
    def costs(self) -> Array:
        """(line-ups, COST_STEPS + 1): the cost per hour from least to full output."""
        costs = np.zeros((len(self.line_ups), COST_STEPS + 1))
        for row in np.flatnonzero(self.members.any(axis=1)):
            surrogate = self.line_ups[row].surrogate(self.fleet)
            costs[row] = surrogate.cost(np.linspace(*surrogate.load_range, COST_STEPS + 1))
        return costs

    @cached_property
    def identity(self) -> int:
        """A 32-bit number from the sets' names and figures, the battery and the options.

        A saved state must match it. Descriptions, certificates and the history have no part in it.
        """
        fleet, battery = self.fleet, self.fleet.battery
        keys = ("ramp_up", "ramp_down", *START_KEYS)
        sets = [fleet.p_min, fleet.p_max, *(per_set(fleet, key) for key in keys)]
        costs = fleet.unit_costs(np.linspace(fleet.p_min, fleet.p_max, COST_STEPS + 1))
        site = [*astuple(self.reserve), *(astuple(battery) if battery else ())]
        options = [self.reserve_largest, self.min_running, *groups(self)]
        return identity(fleet.unit_names, *sets, costs, site, options, self.members)

    @cached_property
    def identities(self) -> tuple[int, int]:
        """That number, and the CRC-32 of the file, which the first saved states have instead."""
        return self.identity, zlib.crc32(self.to_json().encode())

    def facts(self) -> dict[str, str]:
        """What commands, pages and exports say of the plant, as plain text by label."""
        fleet, power, reserve = self.fleet, self.fleet.power_unit, self.reserve
        shares = {"the load": reserve.load_share, "the renewable output": reserve.renewable_share}
        parts = [f"{100 * share:g} % of {whole}" for whole, share in shares.items() if share]
        if self.reserve_largest:
            parts.append("the most loaded set")
        found = {
            "Plant": f"{fleet.name}: {len(fleet.units)} sets, {fleet.capacity:g} {power} in all",
            "Reserve": " + ".join([f"{reserve.power:g} {power}", *parts]),
            "Line-ups": f"{len(self.line_ups)} combinations of sets",
        }
        if self.min_running:
            found["Running"] = f"at least {self.min_running} of the sets"
        if self.rotate:
            found["In turn"] = "; ".join(", ".join(group) for group in self.rotate)
        certificates = [one.certificate for one in self.line_ups if one.units]
        if all(certificate and certificate.proved for certificate in certificates):
            gap = max(certificate.max_cost_gap for certificate in certificates if certificate)
            found["Line-ups"] += f", whose sharing is proved within {gap:.3g} of the least cost"
        if fleet.battery and self.values:
            found["Battery"] = f"{fleet.battery.energy:g} {power}h, valued " + (
                "by the hour of the day, from a history"
                if self.values.hourly
                else "without a history"
            )
        return found

    def to_json(self) -> str:
        """The content of `plant.json`."""
        from symdispatch.runtime.plant_storage import dumps

        return dumps(self)

    def save(self, path: PathLike) -> None:
        """Write the plant to one JSON file, which `read_plant` opens."""
        write_file(path, self.to_json())

    def _repr_html_(self) -> str:
        return hook.views().plant_html(self)

    def __repr__(self) -> str:
        battery = " and a battery" if self.fleet.battery else ""
        return (
            f"<Plant {self.fleet.name!r}: {len(self.fleet.units)} sets{battery}, "
            f"{len(self.line_ups)} line-ups>"
        )


def running_fleet(fleet: Fleet, units: tuple[int, ...]) -> Fleet:
    """Some sets of a plant as a fleet of their own, in which all run."""
    sets = tuple(replace(fleet.units[unit], **dict.fromkeys(START_KEYS)) for unit in units)  # type: ignore[arg-type]
    emits = any(unit.emission or unit.emission_exp for unit in sets)
    rules = Rules(emission_price=fleet.rules.emission_price * emits)
    return replace(fleet, units=sets, rules=rules, battery=None)


@lru_cache(maxsize=1)
def kinds(fleet: Fleet) -> tuple[int, ...]:
    """For each set, the place of the first that is identical to it."""
    alike: list[Unit] = [replace(unit, name="set", p_initial=None) for unit in fleet.units]
    return tuple(map(alike.index, alike))


def groups(plant: Plant) -> list[int]:
    """For each set, the place of the first that it shares its running hours with.

    Identical sets always do, so a set's twins belong to its group.
    """
    group = list(kinds(plant.fleet))
    for names in plant.rotate:
        joined = {group[plant.unit_names.index(name)] for name in names}
        group = [min(joined) if first in joined else first for first in group]
    return group


def per_set(fleet: Fleet, key: str, default: float = 0.0) -> Array:
    """One key of every set, with `default` where it is not given."""
    given = (getattr(unit, key) for unit in fleet.units)
    return np.array([default if value is None else value for value in given], dtype=float)


def check_fleet(fleet: Fleet) -> None:
    """Refuse a fleet that has a part which a plant would not honour.

    Raises
    ------
    FleetError
        With the part, and what to do.
    """
    if len(fleet.units) > MAX_SETS:
        raise FleetError(f"a plant has at most {MAX_SETS} sets, not {len(fleet.units):,}")
    if fleet.losses or fleet.network:
        raise FleetError("a plant is one bus without losses; leave the losses or the network out")
    if fleet.rules != Rules(emission_price=fleet.rules.emission_price):
        raise FleetError("a plant has its own rules for ramps, stops and reserve; give it none")
    for unit in fleet.units:
        if unit.p_min < 0 or unit.p_max <= 0:
            raise FleetError(
                f"unit {unit.name!r} runs from {unit.p_min:g} to {unit.p_max:g}, but a plant's "
                "sets generate; leave it out, and describe a battery under [battery]"
            )
        if unit.zones:
            raise FleetError(
                f"unit {unit.name!r} has prohibited zones, which a plant does not keep; narrow "
                "its limits to one band, or use `build` and `Controller`"
            )
        if 0 in (unit.ramp_up, unit.ramp_down):
            raise FleetError(
                f"unit {unit.name!r} has a ramp of 0, so it could never load or unload; leave "
                "the ramp empty for no limit"
            )


def weighed_start_costs(fleet: Fleet) -> Array:
    """What decisions take a start to cost: at least a minute at full output, against hunting."""
    return np.maximum(per_set(fleet, "start_cost"), np.abs(fleet.unit_costs(fleet.p_max)) / 60)
