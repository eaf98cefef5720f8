"""site.toml: the devices, and the point of each reading and command."""

import ipaddress
import math
import tomllib
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

from symdispatch.base.errors import InputError
from symdispatch.base.files import PathLike, read_bytes
from symdispatch.control.plant_layout import LEAST_SECONDS, MOST_SECONDS
from symdispatch.control.plant_step.readings import MOST_POWER
from symdispatch.control.signals import Signal
from symdispatch.fleet import values
from symdispatch.gateway import names
from symdispatch.gateway.points import BIT_TABLES, TABLES, TYPES, WRITABLE, Point, Words

MAX_BYTES = 2**22
_TOP_KEYS = ("period", "clock", "speed", "log", "devices", "site", "units")
_POINT_KEYS = (*TABLES, "device", "type", "words", "scale", "invalid", "range", "bit", "invert")
# Outside these, a step would take the reading for a bad one, and hold.
_POSSIBLE = {
    **dict.fromkeys(("load", "renewable"), (-MOST_POWER, MOST_POWER)),
    "soc": (0, 1),
    "hour": (0, 24),
    **dict.fromkeys(("p_charge", "p_discharge"), (0, math.inf)),
}


class Device(NamedTuple):
    """A Modbus TCP server. `timeout` is the seconds to wait for a connection or a reply."""

    host: str
    port: int
    id: int
    timeout: float


class SiteFile(NamedTuple):
    """All that a site file says. docs/gateway.md describes the keys."""

    period: float
    utc: bool
    speed: float
    log_bytes: int
    logs_kept: int
    devices: dict[str, Device]
    readings: tuple[Point, ...]
    commands: tuple[Point, ...]
    heartbeat: Point | None


def read_site(path: PathLike, subject: names.Subject) -> SiteFile:
    """Read a site file for a plant or a surrogate.

    Raises
    ------
    InputError
        With the key at fault. No key is ignored.
    """
    content = read_bytes(path, MAX_BYTES)
    try:
        return site_from(tomllib.loads(content.decode("utf-8-sig")), subject)
    except (tomllib.TOMLDecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"{path}: not a TOML file: {error}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def site_from(document: dict[str, Any], subject: names.Subject) -> SiteFile:
    """As `read_site`, from the parsed file."""
    values.keyed(document, "the top level", _TOP_KEYS, ("devices", "site"))
    listed = _tables(document["devices"], "[devices]")
    devices = {name: _device(given, f"[devices.{name}]") for name, given in listed.items()}
    if not devices:
        raise InputError("[devices] is empty; add one, such as [devices.plc] with its host")
    speed = _within(document.get("speed", 1), "speed", 1, 3600)
    if speed != 1 and not all(_is_loopback(device.host) for device in devices.values()):
        raise InputError("speed is for an emulated site on this computer; remove it")
    log = values.keyed(document.get("log", {}), "[log]", ("megabytes", "keep"))
    readings, commands = _points(document, subject, list(devices))
    _check_overlaps(readings, commands)
    return SiteFile(
        _within(document.get("period", 1), "period", LEAST_SECONDS, MOST_SECONDS),
        _one_of(document.get("clock", "local"), "clock", ("local", "utc")) == "utc",
        speed,
        round(1e6 * _within(log.get("megabytes", 20), "[log] megabytes", 0.001, 1e5)),
        _whole(log.get("keep", 50), "[log] keep", 1, 999_999),
        devices,
        tuple(readings),
        tuple(point for point in commands if point.name != names.HEARTBEAT),
        next((point for point in commands if point.name == names.HEARTBEAT), None),
    )


def _points(
    document: dict[str, Any], subject: names.Subject, devices: list[str]
) -> tuple[list[Point], list[Point]]:
    told = names.readings_of(subject)
    heartbeat = Signal(names.HEARTBEAT, "", type="Integer")
    known = told | names.commands_of(subject) | {names.HEARTBEAT: heartbeat}
    units = values.keyed(document.get("units", {}), "[units]", subject.unit_names)
    readings: list[Point] = []
    commands: list[Point] = []
    for unit, table in ((None, document["site"]), *units.items()):
        place = "[site]" if unit is None else f'[units."{unit}"]'
        keys = [name for name, one in known.items() if bool(one.elements) == (unit is not None)]
        if "run" not in known and isinstance(table, dict) and "run" in table:
            raise InputError(
                f"{place}: a surrogate starts and stops no set; remove run, or use a plant"
            )
        values.keyed(table, place, [*keys, "device"], ["load"] if unit is None else [])
        usual = table.get("device", devices[0] if len(devices) == 1 else None)
        for name in (name for name in keys if name in table):
            try:
                given = {"device": usual, **values.keyed(table[name], "a point", _POINT_KEYS)}
                point = _point(unit, name, known[name], given, devices)
                _check_use(point, given, name in told, "measured" in table)
            except InputError as error:
                raise InputError(f"{place} {name}: {error}") from None
            (readings if name in told else commands).append(point)
    return readings, commands


def _point(unit: str | None, name: str, signal: Signal, given: Any, devices: list[str]) -> Point:
    tables = [table for table in TABLES if table in given]
    if len(tables) != 1:
        raise InputError(f"give the address under one of {', '.join(TABLES)}, as in input = 0")
    if given["device"] is None:
        raise InputError(f"there are several devices, so name its device: {', '.join(devices)}")
    table, device = tables[0], _one_of(given["device"], "device", devices)
    is_bit = table in BIT_TABLES or "bit" in given
    is_flag = is_bit or signal.type == "Boolean" or name == "online"
    if is_bit and signal.type != "Boolean" and name not in ("online", "manual", names.HEARTBEAT):
        raise InputError("it is a number, and needs whole input or holding registers")
    unused = ["scale", "range"] if is_flag else ["invert"]
    unused += ["type", "words", "invalid", "bit"] if table in BIT_TABLES else []
    unused += ["scale", "range", "invalid", "invert"] if name == names.HEARTBEAT else []
    if extra := [key for key in unused if key in given]:
        raise InputError(f"{extra[0]} has no meaning for this point; remove it")
    if "type" not in given and not is_bit:
        raise InputError(f"a register needs its type: {', '.join(TYPES)}")
    point = Point(
        unit,
        name,
        device,
        table,
        _whole(given[table], f"the address in {table}, as sent on the wire,", 0, 65535),
        _one_of(given.get("type", "uint16"), "type", list(TYPES)),
        _one_of(given.get("words", "high-first"), "words", ("high-first", "low-first"))
        == "low-first",
        values.number(given.get("scale", 1), "scale"),
        range=_range(given.get("range"), name),
        invert=values.flag(given.get("invert", False), "invert"),
        is_flag=is_flag,
    )
    if point.scale == 0:
        raise InputError("scale must not be 0")
    if point.end > 65536:
        raise InputError(f"its {point.size} registers run past the last address, 65535")
    if "bit" in given:
        if point.is_float:
            raise InputError("bit needs a type of whole numbers")
        point = replace(point, bit=_whole(given["bit"], "bit", 0, 16 * point.size - 1))
    sentinels = values.sequence(given.get("invalid", []), "invalid")
    return replace(point, invalid=frozenset(w for raw in sentinels for w in _sentinel(point, raw)))


def _sentinel(point: Point, raw: Any) -> list[Words]:
    """Manuals give one as a number or as its bits, so 0x8000 is also the int16 -32768."""
    if isinstance(raw, bool) or not isinstance(raw, int | float):
        raise InputError(f"invalid must list numbers, not {values.shown(raw)}")
    forms = [point.words(raw)]
    # The bits of a float's sentinel are never a small number, which would be next to zero.
    if not point.is_float or raw >= 0x7F << (16 * point.size - 8):
        forms.append(replace(point, type=f"uint{16 * point.size}").words(raw))
    if not any(forms):
        raise InputError(f"invalid lists {raw}, which is no raw value of the type {point.type}")
    return [words for words in forms if words]


def _range(given: Any, name: str) -> tuple[float, float]:
    least, most = _POSSIBLE.get(name, (-math.inf, math.inf))
    if given is None:
        return least, most
    low, high = values.numbers(given, "range", 2, 2)
    if low >= high:
        raise InputError(f"range must rise, as in [{high:g}, {low:g}]")
    if low < least or high > most:
        raise InputError(f"range applies after scale, and must lie within {least:g} to {most:g}")
    return low, high


def _check_use(point: Point, given: Any, is_reading: bool, has_output: bool) -> None:
    if not is_reading and point.table not in WRITABLE:
        hint = f"; its meter is {names.BATTERY_MEASURED}" if point.name == "battery" else ""
        raise InputError(f"it is a command, and only holding and coil can be written{hint}")
    if not is_reading and point.bit is not None:
        raise InputError("a command takes a whole register or a coil, since its other bits count")
    if point.name == "manual" and point.is_flag and not has_output:
        raise InputError("a set on manual is held at its measured output, so map measured too")
    if point.name == "manual" and not point.is_flag and not given.get("invalid"):
        raise InputError(
            "as a number it is the output at which an operator holds the set, so list under "
            "invalid the raw value that means automatic. For a switch, use a discrete or a bit"
        )


def _check_overlaps(readings: list[Point], commands: list[Point]) -> None:
    pairs = [*combinations(commands, 2), *((a, b) for a in commands for b in readings)]
    for a, b in pairs:
        if (a.device, a.table) == (b.device, b.table) and a.address < b.end and b.address < a.end:
            raise InputError(
                f"{a.label} would be written over {b.label}, at {a.table} "
                f"{max(a.address, b.address)} of {a.device}; a 32-bit value takes two addresses"
            )


def _device(given: Any, place: str) -> Device:
    values.keyed(given, place, ("host", "port", "id", "timeout"), ["host"])
    host = values.text(given["host"], f"{place} host")
    if not host or not all(c.isascii() and (c.isalnum() or c in ".-_:%") for c in host):
        raise InputError(f"{place} host must be an address or a name, not {values.shown(host)}")
    if host.count(":") == 1:
        raise InputError(f"{place} host must not hold the port; give that as port")
    return Device(
        host,
        _whole(given.get("port", 502), f"{place} port", 1, 65535),
        _whole(given.get("id", 1), f"{place} id", 0, 255),
        _within(given.get("timeout", 1), f"{place} timeout", 0.01, 60),
    )


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _tables(given: Any, place: str) -> Any:
    return values.keyed(given, place, given if isinstance(given, dict) else ())


def _within(given: Any, key: str, least: float, most: float) -> float:
    if not least <= values.number(given, key) <= most:
        raise InputError(f"{key} must be from {least:g} to {most:g}, not {given:g}")
    return float(given)


def _whole(given: Any, key: str, least: int, most: int) -> int:
    values.number(given, key)  # refuses true and false
    return values.whole_number(given, key, least, most)


def _one_of(given: Any, key: str, choices: Any) -> str:
    if given not in choices:
        raise InputError(f"{key} must be one of {', '.join(choices)}, not {values.shown(given)}")
    return given
