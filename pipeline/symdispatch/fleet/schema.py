"""A fleet to and from plain dictionaries: the content of a TOML file or of `surrogate.json`."""

from dataclasses import fields, is_dataclass
from typing import Any

from symdispatch.base.errors import FleetError, UnitError
from symdispatch.fleet import values
from symdispatch.fleet.battery import Battery
from symdispatch.fleet.fleet import MAX_UNITS, Fleet
from symdispatch.fleet.losses import Losses
from symdispatch.fleet.network import Branch, Bus, Network
from symdispatch.fleet.rules import Rules
from symdispatch.fleet.unit import START_KEYS, Unit, WholeCost

# The keys of a fleet or a unit that came after the first format version, and the version of each.
KEY_VERSIONS = dict.fromkeys(("must_run", "heat_points", "vom", "no_load_cost", "fuel_unit"), 2)
KEY_VERSIONS |= dict.fromkeys((*START_KEYS, "battery"), 2)
KEY_VERSIONS |= dict.fromkeys(("network", "bus"), 3)
_KEYS = {
    kind: [field.name for field in fields(kind) if field.compare]
    for kind in (Fleet, Unit, Losses, Rules, Network, Bus, Branch)
}


def fleet_from_dict(document: Any) -> Fleet:
    """Make a fleet from plain data.

    Parameters
    ----------
    document
        The keys of a TOML fleet; see docs/fleets.md. Units without a name are G1, G2 and so on.

    Returns
    -------
    Fleet
        With its losses and rules.

    Raises
    ------
    FleetError
        If a key is unknown or missing, or a value is impossible.
    """
    parts = dict(values.keyed(document, "the fleet", _KEYS[Fleet], ["units"]))
    entries = values.sequence(parts["units"], "units")
    if len(entries) > MAX_UNITS:
        raise FleetError(f"a fleet has at most {MAX_UNITS:,} units, not {len(entries):,}")
    parts["units"] = tuple(_unit(entry, number) for number, entry in enumerate(entries, 1))
    if "losses" in parts:
        parts["losses"] = Losses(**values.keyed(parts["losses"], "losses", _KEYS[Losses], ["B"]))
    if "rules" in parts:
        parts["rules"] = Rules(**values.keyed(parts["rules"], "rules", _KEYS[Rules]))
    if "battery" in parts:
        known = [field.name for field in fields(Battery)]
        parts["battery"] = Battery(**values.keyed(parts["battery"], "battery", known, known[:3]))
    if "network" in parts:
        parts["network"] = network_from_dict(parts["network"])
    return Fleet(**parts)


def network_from_dict(document: Any) -> Network:
    """The `Network` that the key "network" of a fleet describes. Raises `FleetError`."""
    parts = dict(values.keyed(document, "network", _KEYS[Network], ["buses"]))
    for key, kind, needed in (("buses", Bus, 1), ("branches", Branch, 3)):
        keys = _KEYS[kind]
        parts[key] = [
            kind(**values.keyed(entry, f"{kind.__name__.lower()} {number}", keys, keys[:needed]))
            for number, entry in enumerate(values.sequence(parts.get(key, ()), key), 1)
        ]
    return Network(**parts)


def fleet_to_dict(fleet: Fleet) -> dict[str, Any]:
    """Turn a fleet into plain data: the inverse of `fleet_from_dict`.

    Parameters
    ----------
    fleet
        Any fleet.

    Returns
    -------
    dict
        New lists, numbers and texts that JSON can hold, without the keys that are at their default.
    """
    return _plain(fleet)


def format_version(document: dict[str, Any]) -> int:
    """The oldest format version that can hold what `fleet_to_dict` gave.

    A file is written in that version, so that older releases open all that they can understand.
    """
    return max(KEY_VERSIONS.get(key, 1) for part in (document, *document["units"]) for key in part)


def _unit(entry: Any, number: int) -> Unit:
    name = entry.get("name", f"G{number}") if isinstance(entry, dict) else number
    try:
        keys = values.keyed(entry, f"unit {values.shown(name)}", _KEYS[Unit], ["p_min", "p_max"])
    except FleetError as error:
        raise UnitError(str(error), name) from None
    return Unit(**{**keys, "name": name})


def _stated(value: Any) -> Any:
    return value.stated if isinstance(value, WholeCost) else value


def _plain(value: Any) -> Any:
    if isinstance(value, float | str):
        return value
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if is_dataclass(value):
        given = (
            (field, _stated(getattr(value, field.name))) for field in fields(value) if field.compare
        )
        return {field.name: _plain(item) for field, item in given if item != field.default}
    return value
