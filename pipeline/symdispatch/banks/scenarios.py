"""What a bank is made of: a fleet, and the scenarios that change it."""

import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import combinations
from math import comb
from typing import Any, NamedTuple

from symdispatch.base.errors import InputError
from symdispatch.base.files import file_name
from symdispatch.fleet import Fleet
from symdispatch.runtime.printing import decimal

MAX_SCENARIOS = 100_000
_LONGEST_NAME = 100

Outage = tuple[str, ...]
Prices = dict[str, float | str]


class Scenario(NamedTuple):
    """One outage at one set of fuel prices.

    Attributes
    ----------
    name
        Of its folder.
    out
        The names of the units that are out.
    fuel_prices
        By fuel or unit: money per unit of heat, or a factor such as "1.4x".
    fleet
        Under its rules and at those prices, with all its units.
    """

    name: str
    out: Outage
    fuel_prices: Prices
    fleet: Fleet


class Bank(NamedTuple):
    """The scenarios to build, and how.

    Attributes
    ----------
    scenarios
        Each with a name of its own.
    options
        Keyword arguments of `build`.
    loads
        In the fleet's power unit. A scenario that cannot serve one of these is infeasible.
    """

    scenarios: Sequence[Scenario]
    options: Mapping[str, Any] = {}
    loads: tuple[float, ...] = ()


def outage_bank(fleet: Fleet, most: int, **options: Any) -> Bank:
    """The bank from which a `Controller` takes its equations when units trip.

    Parameters
    ----------
    fleet
        The units, under their rules.
    most
        The most units out at once.
    **options
        Keyword arguments of `build`.

    Returns
    -------
    Bank
        A scenario for every set of 1 to `most` units.

    Raises
    ------
    InputError
        If `most` would leave no unit, or gives more than `MAX_SCENARIOS`.
    """
    return Bank(scenarios_of(outages_up_to(fleet, most)[1:], [({}, fleet)]), options)


def outages_up_to(fleet: Fleet, most: int) -> list[Outage]:
    """Every set of units that may be out.

    Parameters
    ----------
    fleet
        It gives the names.
    most
        The most units out at once.

    Returns
    -------
    list of tuple of str
        By size, starting with the empty set.

    Raises
    ------
    InputError
        If `most` would leave no unit, or gives more than `MAX_SCENARIOS`.
    """
    names, count = fleet.unit_names, 0
    if most >= len(names):
        raise InputError(f"outages must be fewer than the fleet's {len(names)} units, not {most}")
    for size in range(most + 1):
        _check_count(count := count + comb(len(names), size))
    return [out for size in range(most + 1) for out in combinations(names, size)]


def scenarios_of(outages: Sequence[Outage], priced: list[tuple[Prices, Fleet]]) -> list[Scenario]:
    """Every outage at every set of prices.

    Parameters
    ----------
    outages
        Sets of units' names.
    priced
        Each set of prices, with the fleet at those prices.

    Returns
    -------
    list of Scenario
        With names that differ even where a disk ignores case.

    Raises
    ------
    InputError
        If there are more than `MAX_SCENARIOS`.
    """
    _check_count(len(outages) * len(priced))
    scenarios = [
        Scenario(_name(out, prices), out, prices, fleet)
        for out in outages
        for prices, fleet in priced
    ]
    # Two names may come to one folder, the more so where a disk ignores case.
    uses = Counter(scenario.name.casefold() for scenario in scenarios)
    return [
        s
        if uses[s.name.casefold()] == 1 and len(s.name.encode()) <= _LONGEST_NAME
        else s._replace(name=f"{s.name[:50]}-{zlib.crc32(ascii(s[1:3]).encode()):08x}")
        for s in scenarios
    ]


def _name(out: Outage, fuel_prices: Prices) -> str:
    parts = ["-".join(["without", *map(file_name, out)]) if out else "all"]
    for fuel, price in fuel_prices.items():
        figures = (price if isinstance(price, str) else decimal(price)).split(".")
        parts.append(f"{file_name(fuel)}-{'.'.join(map(file_name, figures))}")
    return "_".join(parts)


def _check_count(count: int) -> None:
    if count > MAX_SCENARIOS:
        raise InputError(
            f"the bank has more than {MAX_SCENARIOS:,} scenarios; take fewer outages or prices"
        )
