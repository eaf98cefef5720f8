"""What a bank is made of: a fleet, and the scenarios that change it."""

import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import combinations
from math import comb
from typing import Any, NamedTuple

from symdispatch.errors import InputError
from symdispatch.files import file_name
from symdispatch.fleet import Fleet
from symdispatch.runtime.printing import decimal

MAX_SCENARIOS = 100_000
_LONGEST_NAME = 100

Outage = tuple[str, ...]
Prices = dict[str, float | str]


class Scenario(NamedTuple):
    name: str  # of its folder
    out: Outage
    fuel_prices: Prices
    fleet: Fleet  # under its rules and at those prices, with all its units


class Bank(NamedTuple):
    scenarios: Sequence[Scenario]
    options: Mapping[str, Any] = {}  # of `build`
    loads: tuple[float, ...] = ()  # a scenario that cannot serve one of these is infeasible


def outage_bank(fleet: Fleet, most: int, **options: Any) -> Bank:
    """The fleet with 1 to `most` units out, for a `Controller`. `options` are those of `build`."""
    return Bank(scenarios_of(outages_up_to(fleet, most)[1:], [({}, fleet)]), options)


def outages_up_to(fleet: Fleet, most: int) -> list[Outage]:
    """Every set of up to `most` units, starting with the empty one."""
    names, count = fleet.unit_names, 0
    if most >= len(names):
        raise InputError(f"outages must be fewer than the fleet's {len(names)} units, not {most}")
    for size in range(most + 1):
        _check_count(count := count + comb(len(names), size))
    return [out for size in range(most + 1) for out in combinations(names, size)]


def scenarios_of(outages: Sequence[Outage], priced: list[tuple[Prices, Fleet]]) -> list[Scenario]:
    """Every outage of the fleet at every set of prices."""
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
