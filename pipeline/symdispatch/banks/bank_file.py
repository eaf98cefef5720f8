"""The TOML file that describes a bank. docs/banks.md lists its keys."""

import tomllib
from collections.abc import Callable
from dataclasses import fields
from functools import partial
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from symdispatch.banks.scenarios import Bank, Outage, Prices, outages_up_to, scenarios_of
from symdispatch.base.errors import InputError
from symdispatch.base.feedback import quietly
from symdispatch.base.files import PathLike, read_bytes
from symdispatch.fleet import Fleet, Rules, values
from symdispatch.fleet.edits import unit_positions
from symdispatch.readers import benchmark_names, read_fleet
from symdispatch.regression import ENGINES
from symdispatch.solvers import SOLVERS

MAX_BYTES = 2**20
MAX_PRICE_SETS = 1_000
_KEYS = ("fleet", "outages", "loads", "fuel_prices", "read", "rules", "build")


def read_bank(path: PathLike) -> Bank:
    """Read a bank file. Whatever is wrong with it is found here, before any work starts.

    Parameters
    ----------
    path
        A TOML file. The files that it names are relative to its folder.

    Returns
    -------
    Bank
        Every outage at every combination of fuel prices.

    Raises
    ------
    InputError
        If the file or its fleet cannot be read, a key or value is wrong, or there are too many
        scenarios.
    """
    content = read_bytes(path, MAX_BYTES)
    try:
        return _bank(tomllib.loads(content.decode("utf-8-sig")), Path(path).parent)
    except (tomllib.TOMLDecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"{path}: not a TOML file: {error}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _bank(document: dict[str, Any], folder: Path) -> Bank:
    values.keyed(document, "the bank", _KEYS, ["fleet"])
    source = values.text(document["fleet"], "fleet")
    rules = values.keyed(document.get("rules", {}), "rules", [f.name for f in fields(Rules)])
    reading, building = _options(document, "read", _READING), _options(document, "build", _BUILDING)
    for key in ("max_size", "budget"):
        if key in building and building.get("engine", "segmented") == "segmented":
            raise InputError(f'{key} is for a search; leave it out, or give engine = "operon"')
    if "losses" in reading and (folder / reading["losses"]).is_file():  # or else it names a sheet
        reading["losses"] = folder / reading["losses"]

    def fleet_at(prices: Prices) -> Fleet:
        path = source if source in benchmark_names() else folder / source
        return read_fleet(path, fuel_prices=prices, **reading).operated(**vars(Rules(**rules)))

    first, *others = _price_sets(document.get("fuel_prices", {}))
    priced = [(first, fleet_at(first))]
    with quietly():  # the reader's notes would be the same again
        priced += [(prices, fleet_at(prices)) for prices in others]
    scenarios = scenarios_of(_outages(priced[0][1], document.get("outages", 0)), priced)
    return Bank(scenarios, building, values.numbers(document.get("loads", []), "loads", 0))


def _options(document: dict[str, Any], table: str, checks: dict[str, Any]) -> dict[str, Any]:
    given = values.keyed(document.get(table, {}), table, checks)
    return {key: checks[key](value, key) for key, value in given.items()}


def _outages(fleet: Fleet, given: Any) -> list[Outage]:
    if not isinstance(given, list):
        return outages_up_to(fleet, values.whole_number(given, "outages", 0))
    if not given:
        raise InputError("outages is an empty list; [[]] is the one case with no unit out")
    found = (set(unit_positions(fleet, _texts(entry, "an outage"))) for entry in given)
    outages = [tuple(fleet.units[i].name for i in sorted(positions)) for positions in found]
    return list(dict.fromkeys(outages))


def _price_sets(given: Any) -> list[Prices]:
    """Every combination of one price per fuel."""
    if not isinstance(given, dict):
        raise InputError("fuel_prices must be a table with a list of prices for each fuel")
    choices = []
    for fuel, prices in given.items():
        key = f"fuel_prices: {values.shown(fuel)}"
        listed = prices if isinstance(prices, list) else [prices]
        if not listed:
            raise InputError(f"{key} has no price")
        choices.append({p if isinstance(p, str) else values.number(p, key): None for p in listed})
    if prod(map(len, choices)) > MAX_PRICE_SETS:
        raise InputError(f"fuel_prices has more than {MAX_PRICE_SETS:,} combinations; take fewer")
    return [dict(zip(given, prices, strict=True)) for prices in product(*choices)]


def _texts(value: Any, key: str) -> list[str]:
    return [values.text(item, f"each name in {key}") for item in values.sequence(value, key)]


def _positive(value: Any, key: str) -> float:
    if values.number(value, key) <= 0:
        raise InputError(f"{key} must be positive, not {value:g}")
    return float(value)


def _one_of(names: Any) -> Callable[[Any, str], str]:
    def check(value: Any, key: str) -> str:
        if values.text(value, key) not in names:
            raise InputError(f"there is no {key} {value!r}; choose from {', '.join(names)}")
        return value

    return check


_READING: dict[str, Callable[[Any, str], Any]] = {
    **dict.fromkeys(("sheet", "power_unit", "cost_order", "curve", "losses"), values.text),
    **dict.fromkeys(("decimal", "encoding"), values.text),
    **dict.fromkeys(("without", "drop_columns"), _texts),
    "loss_base": _positive,
    "columns": lambda value, key: value,  # `read_fleet` checks it
    **dict.fromkeys(("drop_others", "network"), values.flag),
}
_BUILDING: dict[str, Callable[[Any, str], Any]] = {
    "solver": _one_of(SOLVERS),
    "engine": _one_of([name for name in ENGINES if name != "formulas"]),  # a bank holds none
    **dict.fromkeys(("step", "tolerance", "max_gap"), _positive),
    **dict.fromkeys(("segments", "max_size", "budget"), partial(values.whole_number, least=1)),
    "seed": partial(values.whole_number, least=0, most=2**32 - 1),
}
