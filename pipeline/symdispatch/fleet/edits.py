"""A fleet under other circumstances: at other fuel prices, or with units left out."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from textwrap import shorten
from typing import Any

from symdispatch.base.errors import FleetError
from symdispatch.fleet import values
from symdispatch.fleet.fleet import Fleet
from symdispatch.fleet.values import shown

Entry = dict[str, Any]
Prices = Mapping[str, float | str]
EVERY_FUEL = "all"


def find_names(names: Sequence[str], wanted: Iterable[str]) -> list[int | None]:
    """Where each wanted name stands among `names`: as it is spelled, or else in any letter case.

    None for a name that is not there, or that fits two names in another case and neither exactly.
    """
    exact = {name: position for position, name in enumerate(names)}
    folded: dict[str, int | None] = {}
    for name, position in exact.items():
        folded[_folded(name)] = None if _folded(name) in folded else position
    return [exact.get(name, folded.get(_folded(name))) for name in wanted]


def unit_positions(fleet: Fleet, names: Sequence[str]) -> list[int]:
    """Look units up by the names that a user gave.

    Parameters
    ----------
    fleet
        The fleet to look in.
    names
        In any letter case, where only one unit then fits.

    Returns
    -------
    list of int
        Each unit's position in `fleet.units`.

    Raises
    ------
    FleetError
        If a name is that of no unit.
    """
    found = find_names(fleet.unit_names, names)
    if None in found:
        name = shown(names[found.index(None)])
        raise FleetError(f"there is no unit {name}; the units are {_some(fleet.unit_names)}")
    return [position for position in found if position is not None]


def without_units(fleet: Fleet, names: Sequence[str]) -> Fleet:
    """Leave units out of a fleet, with their rows and columns of the losses.

    Parameters
    ----------
    fleet
        The whole fleet.
    names
        The units to leave out, as for `unit_positions`.

    Returns
    -------
    Fleet
        The other units, in their order and under the same rules.

    Raises
    ------
    FleetError
        If a name is that of no unit, or no unit is left.
    """
    gone = set(unit_positions(fleet, names))
    kept = [i for i in range(len(fleet.units)) if i not in gone]
    if not kept:
        raise FleetError("every unit is left out; keep at least one")
    losses = fleet.losses
    if losses:
        matrix = tuple(tuple(losses.B[i][j] for j in kept) for i in kept)
        losses = replace(losses, B=matrix, B0=losses.B0 and tuple(losses.B0[i] for i in kept))
    return replace(fleet, units=tuple(fleet.units[i] for i in kept), losses=losses)


def repriced(units: list[Entry], prices: Prices) -> list[Entry]:
    """Put other fuel prices into units, as `fleet_to_dict` gives them.

    Parameters
    ----------
    units
        Each unit's keys.
    prices
        Money per unit of fuel, by the name of a unit, else of its fuel, else as "all". A text such
        as "1.2x" is a factor, which also suits a cost that is given in money.

    Returns
    -------
    list of dict
        The units' keys at those prices. `vom` and `no_load_cost` are no fuel, and stay.

    Raises
    ------
    FleetError
        If a name fits nothing, or a price is given for a cost that has none in it.
    """
    asked = {_folded(name): _price(name, price) for name, price in prices.items()}
    parts = [part for unit in units for part in (unit, *_bands(unit))]
    named = (str(part[key]) for key in ("fuel", "name") for part in parts if part.get(key))
    known = {_folded(name): name for name in (EVERY_FUEL, *named)}
    for name in prices:
        if _folded(name) not in known:
            raise FleetError(
                f"there is no fuel or unit {shown(name)} to price; choose from "
                f"{_some(known.values())}"
            )

    def changed(part: Entry, name: str) -> Entry:
        keys = (_folded(name), _folded(part.get("fuel") or ""), EVERY_FUEL)
        return next((_at_price(part, name, *asked[key]) for key in keys if key in asked), part)

    return [
        {**unit, "fuels": [changed(band, str(unit["name"])) for band in _bands(unit)]}
        if _bands(unit)
        else changed(unit, str(unit["name"]))
        for unit in units
    ]


def _folded(name: object) -> str:
    return str(name).strip().casefold()


def _some(names: Iterable[str]) -> str:
    return shorten(", ".join(map(shown, names)), 200, placeholder=" ...")


def _bands(unit: Entry) -> list[Entry]:
    bands = unit.get("fuels")
    return bands if isinstance(bands, list) and all(isinstance(b, dict) for b in bands) else []


def _price(name: str, price: float | str) -> tuple[float, bool]:
    """The figure, and whether it is a factor."""
    factor = isinstance(price, str) and price.strip().lower().endswith("x")
    if isinstance(price, str):
        try:
            price = float(price.strip().lower().removesuffix("x"))
        except ValueError:
            raise FleetError(
                f"{shown(price)} for {shown(name)} is neither a price, such as 2.5, nor a factor, "
                "such as 1.2x"
            ) from None
    return values.number(price, f"the price of {shown(name)}"), factor


def _at_price(part: Entry, name: str, figure: float, factor: bool) -> Entry:
    if part.keys() & {"heat", "heat_points", "fuel_price"}:
        if factor and part.get("fuel_price") is None:
            return part
        before = values.number(part["fuel_price"], "fuel_price") if factor else 1.0
        return {**part, "fuel_price": before * figure}
    if not factor:
        raise FleetError(
            f"the cost of unit {shown(name)} is given in money, with no fuel price in it to "
            "replace; give a factor, such as 1.2x"
        )
    part = dict(part)
    if "cost" in part:
        part["cost"] = [term * figure for term in values.numbers(part["cost"], "cost", 1, 4)]
    if "cost_points" in part:
        points = values.pairs(part["cost_points"], "cost_points")
        part["cost_points"] = [[output, cost * figure] for output, cost in points]
    if part.get("valve"):
        height, frequency = values.numbers(part["valve"], "valve", 2, 2)
        part["valve"] = [height * figure, frequency]
    return part
