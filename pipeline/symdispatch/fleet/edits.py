"""A fleet under other circumstances: at other fuel prices, or with units left out."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from textwrap import shorten
from typing import Any

from symdispatch.errors import FleetError
from symdispatch.fleet import values
from symdispatch.fleet.fleet import Fleet
from symdispatch.fleet.values import shown

Entry = dict[str, Any]
Prices = Mapping[str, float | str]
EVERY_FUEL = "all"


def without_units(fleet: Fleet, names: Sequence[str]) -> Fleet:
    """The fleet less some units, and less their rows and columns of the losses."""
    folded = {name.casefold(): name for name in fleet.unit_names}
    gone = set()
    for name in names:
        found = name if name in fleet.unit_names else folded.get(str(name).strip().casefold())
        if found is None:
            raise FleetError(f"no unit is named {shown(name)}; there are {_some(fleet.unit_names)}")
        gone.add(found)
    kept = [i for i, name in enumerate(fleet.unit_names) if name not in gone]
    if not kept:
        raise FleetError("every unit is left out; keep at least one")
    losses = fleet.losses
    if losses:
        matrix = tuple(tuple(losses.B[i][j] for j in kept) for i in kept)
        losses = replace(losses, B=matrix, B0=losses.B0 and tuple(losses.B0[i] for i in kept))
    return replace(fleet, units=tuple(fleet.units[i] for i in kept), losses=losses)


def repriced(units: list[Entry], prices: Prices) -> list[Entry]:
    """Units' keys at other prices, given by the name of a unit, else of its fuel, else as "all".

    A price such as "1.2x" is a factor, which also suits a cost that is given in money.
    """
    asked = {str(name).strip().casefold(): _price(name, price) for name, price in prices.items()}
    parts = [part for unit in units for part in (unit, *_bands(unit))]
    named = (str(part[key]) for key in ("fuel", "name") for part in parts if part.get(key))
    known = {name.casefold(): name for name in (EVERY_FUEL, *named)}
    for name in prices:
        if str(name).strip().casefold() not in known:
            raise FleetError(
                f"there is no fuel or unit {shown(name)} to price; choose from "
                f"{_some(known.values())}"
            )

    def changed(part: Entry, name: str) -> Entry:
        keys = (name.casefold(), str(part.get("fuel") or "").casefold(), EVERY_FUEL)
        return next((_at_price(part, name, *asked[key]) for key in keys if key in asked), part)

    return [
        {**unit, "fuels": [changed(band, str(unit["name"])) for band in _bands(unit)]}
        if _bands(unit)
        else changed(unit, str(unit["name"]))
        for unit in units
    ]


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
    if "heat" in part or "fuel_price" in part:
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
