"""One generating unit, as its fleet file describes it."""

from collections.abc import Callable
from dataclasses import KW_ONLY, InitVar, dataclass, fields
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from symdispatch.base.arrays import Array
from symdispatch.base.errors import FleetError, UnitError
from symdispatch.fleet import values

Numbers = tuple[float, ...]
START_KEYS = ("start_cost", "min_up", "min_down", "start_time")
COST_KEYS = ("cost", "cost_points", "heat", "heat_points", "fuels")
_WHOLE_KEYS = ("cost", "cost_points")
_PART_KEYS = ("heat", "heat_points", "fuel_price", "fuel_unit", "vom", "no_load_cost")


class WholeCost(tuple[Any, ...]):
    """A `cost` or `cost_points` that was worked out from a unit's other keys.

    It remembers what was `stated` under its key, so that `dataclasses.replace` and a stored fleet
    start from that again, and add nothing twice.
    """

    stated: tuple[Any, ...] | None = None


@dataclass(frozen=True)
class FuelBand:
    """The cost curve of a multi-fuel unit from the end of the band before up to `p_max`.

    Parameters
    ----------
    p_max
        The band's upper end, in the fleet's power unit.
    cost
        One to four terms of c0 + c1·P + c2·P² + c3·P³, in money per hour.
    fuel
        The fuel's name, for prices and reports.
    valve
        e and f of the term |e·sin(f·(P₀ − P))|, where P₀ is the band's lower end.

    Raises
    ------
    FleetError
        If a value is of the wrong kind, or is not finite.
    """

    p_max: float
    cost: Numbers
    fuel: str | None = None
    valve: Numbers | None = None

    def __post_init__(self) -> None:
        _convert(self)


@dataclass(frozen=True)
class Unit:
    """A generator, with exactly one of `cost`, `cost_points`, `heat`, `heat_points` and `fuels`.

    Power P is in the fleet's power unit, and money in its currency. A unit that is given
    `heat_points`, `vom` or `no_load_cost` then holds its whole cost in `cost` or `cost_points`.
    Changing that with `dataclasses.replace` sets the whole cost, and clears the old parts.

    Parameters
    ----------
    name
        Unique in its fleet.
    p_min, p_max
        The limits of output while the unit runs.
    cost
        One to four terms of c0 + c1·P + c2·P² + c3·P³, in money per hour.
    cost_points
        Pairs of output and money per hour, in rising order of output, joined by lines.
    heat, heat_points
        As `cost` and `cost_points`, in fuel per hour.
    fuel_price
        Money per unit of fuel. Needed with `heat` or `heat_points`, and only with them.
    fuel
        The fuel's name, for prices and reports.
    fuels
        A `FuelBand` for each range of output, in rising order.
    valve
        e and f of the valve-point term |e·sin(f·(p_min − P))|, in money per hour.
    zones
        Pairs of outputs between which the unit may not run.
    ramp_up, ramp_down
        The greatest rise and fall of output, in power per hour.
    p_initial
        The output that the first ramp starts from.
    emission
        One to three terms of e0 + e1·P + e2·P², per hour.
    emission_exp
        k and r of a further emission k·exp(r·P).
    must_run
        The unit never stops, even where others may.
    vom, no_load_cost
        Costs other than fuel, which no fuel price changes: per unit of energy, and per hour run.
        To take one off with `dataclasses.replace`, give 0.
    fuel_unit
        What `heat` counts and `fuel_price` buys, such as "L" or "MMBtu". A label only.
    start_cost
        Money per start. Only a plant uses it, and the next three.
    min_up, min_down, start_time
        The shortest run, the shortest rest, and the time from the start command to the first
        output, in hours.
    bus
        The name of its bus, in a fleet with a network.
    _original
        Not to be given: it is how `dataclasses.replace` passes on the unit that it copies.

    Raises
    ------
    FleetError
        If a value is impossible, or contradicts another.
    """

    name: str
    p_min: float
    p_max: float
    cost: Numbers | None = None
    cost_points: tuple[Numbers, ...] | None = None
    heat: Numbers | None = None
    fuel_price: float | None = None
    fuel: str | None = None
    fuels: tuple[FuelBand, ...] | None = None
    valve: Numbers | None = None
    zones: tuple[Numbers, ...] | None = None
    ramp_up: float | None = None
    ramp_down: float | None = None
    p_initial: float | None = None
    emission: Numbers | None = None
    emission_exp: Numbers | None = None
    must_run: bool = False
    heat_points: tuple[Numbers, ...] | None = None
    vom: float | None = None
    no_load_cost: float | None = None
    fuel_unit: str | None = None
    start_cost: float | None = None
    min_up: float | None = None
    min_down: float | None = None
    start_time: float | None = None
    bus: str | None = None
    _: KW_ONLY
    _original: InitVar["Unit | None"] = None

    def __post_init__(self, _original: "Unit | None") -> None:
        given, before = vars(self), vars(_original or self)
        if any(given[key] is not before[key] for key in _WHOLE_KEYS):
            given.update({key: None for key in _PART_KEYS if given[key] is before[key]})
        # A whole cost that was taken from another unit, without its parts, stands as it is.
        has_parts = self.has_fuel_curve or self.vom is not None or self.no_load_cost is not None
        for key in _WHOLE_KEYS:
            whole = getattr(self, key)
            if isinstance(whole, WholeCost) and has_parts:
                vars(self)[key] = whole.stated
        try:
            _convert(self)
            for check in (_check_limits, _check_cost, _check_bands, _check_zones, _check_ramps):
                check(self)
            if self.heat_points or _has_extras(self):
                _set_whole_cost(self)
        except FleetError as error:
            raise UnitError(f"unit {values.shown(self.name)}: {error}", self.name) from None

    @property
    def has_fuel_curve(self) -> bool:
        """Whether the cost comes from fuel use and a price."""
        return self.heat is not None or self.heat_points is not None

    def fuel_use(self, outputs: ArrayLike) -> Array:
        """The fuel that the unit burns while it runs.

        Parameters
        ----------
        outputs
            In the fleet's power unit. Beyond `heat_points`, their end segments run on.

        Returns
        -------
        Array
            `fuel_unit` per hour at each output; NaN if the cost is given in money.
        """
        outputs = np.asarray(outputs, dtype=float)
        if self.heat_points is None:
            return np.asarray(np.polyval((self.heat or (np.nan,))[::-1], outputs))
        at, heat = np.array(self.heat_points).T
        slopes = np.diff(heat) / np.diff(at) if len(at) > 1 else np.zeros(1)
        segment = np.searchsorted(at[1:-1], outputs)
        return np.asarray(heat[segment] + slopes[segment] * (outputs - at[segment]))


def _has_extras(unit: Unit) -> bool:
    return bool(unit.vom or unit.no_load_cost)


def _set_whole_cost(unit: Unit) -> None:
    price = 1.0 if unit.fuel_price is None else unit.fuel_price
    per_hour, per_energy = unit.no_load_cost or 0.0, unit.vom or 0.0
    if points := unit.heat_points or unit.cost_points:
        key = "cost_points"
        whole = WholeCost((p, value * price + per_energy * p + per_hour) for p, value in points)
    else:
        key = "cost"
        c0, c1, *others = (*(term * price for term in unit.heat or unit.cost or ()), 0.0)
        whole = WholeCost((c0 + per_hour, c1 + per_energy, *others[:-1]))
    _CONVERTERS[key](whole, "its whole cost")
    whole.stated = getattr(unit, key)
    vars(unit).update({key: whole, "_original": unit})


def _fuel_bands(value: Any, key: str) -> tuple[FuelBand, ...]:
    known = [field.name for field in fields(FuelBand)]
    return tuple(
        band
        if isinstance(band, FuelBand)
        else FuelBand(**values.keyed(band, f"a band of {key}", known, ("p_max", "cost")))
        for band in values.sequence(value, key)
    )


_CONVERTERS: dict[str, Callable[[Any, str], Any]] = {
    "name": values.text,
    "fuel": values.text,
    "bus": values.label,
    "fuel_unit": values.text,
    "cost": partial(values.numbers, least=1, most=4),
    "heat": partial(values.numbers, least=1, most=4),
    "emission": partial(values.numbers, least=1, most=3),
    "valve": partial(values.numbers, least=2, most=2),
    "emission_exp": partial(values.numbers, least=2, most=2),
    "cost_points": values.pairs,
    "heat_points": values.pairs,
    "vom": lambda value, key: values.number(value, key) or None,
    "no_load_cost": lambda value, key: values.number(value, key) or None,
    "zones": lambda value, key: tuple(sorted(values.pairs(value, key))) or None,
    "fuels": _fuel_bands,
    "must_run": values.flag,
}


def _convert(record: Unit | FuelBand) -> None:
    for key, value in vars(record).items():
        if value is not None or key in ("name", "p_min", "p_max"):
            object.__setattr__(record, key, _CONVERTERS.get(key, values.number)(value, key))


def _check_limits(unit: Unit) -> None:
    if not unit.name.strip():
        raise FleetError("the name is empty")
    if unit.p_min > unit.p_max:
        raise FleetError(f"p_min {unit.p_min:g} is above p_max {unit.p_max:g}")


def _check_cost(unit: Unit) -> None:
    given = [key for key in COST_KEYS if getattr(unit, key) is not None]
    if len(given) != 1:
        raise FleetError(
            f"give exactly one of {', '.join(COST_KEYS)}; found {' and '.join(given) or 'none'}"
        )
    (key,) = given
    if unit.has_fuel_curve and unit.fuel_price is None:
        raise FleetError(f"{key} needs a fuel_price, as cost is heat times price")
    if not unit.has_fuel_curve and unit.fuel_price is not None:
        raise FleetError(f"fuel_price applies to heat only, and {key} is already money")
    if key == "fuels" and _has_extras(unit):
        raise FleetError("vom and no_load_cost need a single curve; add them to each band's cost")
    if key.endswith("_points"):
        points = getattr(unit, key)
        if len(points) < (1 if unit.p_min == unit.p_max else 2):
            raise FleetError(f"{key} needs two points, or one if p_min equals p_max")
        for (before, _), (after, _) in pairwise(points):
            if after <= before:
                raise FleetError(f"{key} must rise in output: {after:g} follows {before:g}")
    if unit.emission_exp and abs(unit.emission_exp[1]) * max(-unit.p_min, unit.p_max) > 100:
        raise FleetError("emission_exp overflows within the limits; is r per unit of power?")


def _check_bands(unit: Unit) -> None:
    if unit.fuels is None:
        return
    if unit.valve is not None or unit.fuel is not None:
        raise FleetError("with fuels, give valve and fuel inside each band")
    ends = [band.p_max for band in unit.fuels]
    if not ends or ends[-1] != unit.p_max:
        raise FleetError(f"the last band of fuels must end at p_max, {unit.p_max:g}")
    if ends[0] < unit.p_min or any(after <= before for before, after in pairwise(ends)):
        raise FleetError("the p_max of the bands of fuels must rise, starting above p_min")


def _check_zones(unit: Unit) -> None:
    for low, high in unit.zones or ():
        if low >= high:
            raise FleetError(f"the zone [{low:g}, {high:g}] must run from low to high")
        if high <= unit.p_min or low >= unit.p_max:
            raise FleetError(
                f"the zone [{low:g}, {high:g}] lies outside the limits, "
                f"{unit.p_min:g} to {unit.p_max:g}"
            )


def _check_ramps(unit: Unit) -> None:
    for key in ("ramp_up", "ramp_down"):
        if (getattr(unit, key) or 0) < 0:
            raise FleetError(f"{key} must not be negative; give the size of the ramp")
    for key in START_KEYS:
        if (getattr(unit, key) or 0) < 0:
            raise FleetError(f"{key} must not be negative")
