"""The site model as a Modbus device, with the site file that reads it."""

import json
import math
import threading
import tomllib
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from symdispatch.base.errors import InputError
from symdispatch.base.files import write_file
from symdispatch.base.words import argument
from symdispatch.control.signals import NOT_MEASURED
from symdispatch.control.site_model import Equipment, SiteModel
from symdispatch.gateway import names, server
from symdispatch.gateway.own_control import OwnControl
from symdispatch.gateway.points import TABLES, Point
from symdispatch.gateway.site_file import site_from
from symdispatch.runtime.plant import Plant, per_set

if TYPE_CHECKING:
    from symdispatch.plants.profiles import EvenSteps

FILE_NAME = "site.toml"
_FIRST_LINE = "# Written by `symdispatch emulate`, which replaces it at each start.\n"
# However fast the site runs, a gateway's step gets this many real seconds.
_LEAST_REAL_PERIOD = 0.05
# The site takes control back after this many periods without a heartbeat, and a real second.
WATCHDOG_PERIODS = 5
# The site is brought up to its clock no more often than this, in real seconds.
_LEAST_REAL_STEP = 0.01
_READ_INPUTS = 4
_FLAGS = {"available": "discrete", "online": "discrete", "run": "coil"}
_LIMITS = ("p_min", "p_max", "p_charge", "p_discharge")


class Emulator:
    """A plant's site under a profile, which starts again at its end. Close it when done.

    It obeys the commands while the heartbeat counts, and otherwise its `OwnControl`.

    Parameters
    ----------
    plant, profile
        The equipment, and its loads and events. Loads run in straight lines from row to row.
    speed
        The site's seconds in a real one.
    trips
        By name, the site's second at which a set trips for good.
    failed_starts
        The sets that never come on line after a start command.
    port
        On loopback. With 0, the system assigns one.
    clock
        Real seconds. Without it, time passes only through `advance`.

    Attributes
    ----------
    site, load, seconds, remote
        The equipment now, its load, its time, and whether it obeys the gateway.
    unserved
        The energy that it has missed.
    """

    def __init__(
        self,
        plant: Plant,
        profile: "EvenSteps",
        *,
        speed: float = 1.0,
        trips: Mapping[str, float] | None = None,
        failed_starts: Collection[str] = (),
        port: int = 0,
        clock: Callable[[], float] | None = None,
    ) -> None:
        fleet, units, trips = plant.fleet, plant.unit_names, trips or {}
        for key, given in ("trip", trips), ("fail_start", failed_starts):
            if unknown := [name for name in given if name not in units]:
                known = ", ".join(units)
                raise InputError(f"{argument(key)}: {unknown[0]!r} is none of the sets: {known}")
        if not 1 <= speed <= 3600:
            raise InputError(f"{argument('speed')} must be from 1 to 3600, not {speed:g}")
        self.plant, self._profile, self._speed = plant, profile, speed
        self._limits = profile.events.limits() if profile.events else None
        self._trips = np.array([trips.get(name, math.inf) for name in units])
        self._period = max(1.0, round(_LEAST_REAL_PERIOD * speed, 1))
        self._watchdog = max(WATCHDOG_PERIODS * self._period, speed)
        battery = fleet.battery
        soc = min(max(0.5, battery.soc_min), battery.soc_max) if battery else 0.0
        self._model = SiteModel(plant, soc)
        self._own = OwnControl(fleet, 3600 * per_set(fleet, "start_time"))
        self._lock, self._clock = threading.RLock(), clock
        self._file = site_from(tomllib.loads(self._site_text(1)), plant)
        self._registers: server.Registers = {table: {} for table in TABLES}
        for point in (*self._file.readings, *self._file.commands, self._file.heartbeat):
            self._put(point, 0.0)
        self.seconds, self.unserved, self.remote = 0.0, 0.0, False
        self._beat, self._quiet = 0.0, math.inf
        self.site: Equipment = self._step(None, 1e-9)
        self._model.befall(will_not_start=[name in failed_starts for name in units])
        self._publish()
        self._began = clock() if clock else 0.0
        self._server = server.ModbusServer(self.reply_to, port)
        self.port, self.close = self._server.port, self._server.close

    def write_site_file(self, folder: Path) -> Path:
        """Write site.toml, but never over one that a person wrote."""
        path = folder / FILE_NAME
        if path.is_file() and not path.read_bytes().startswith(_FIRST_LINE.encode()):
            raise InputError(f"{path}: is not an emulator's, and is kept; choose another folder")
        write_file(path, self._site_text(self.port))
        return path

    def reply_to(self, request: bytes) -> bytes:
        """The reply to a Modbus request."""
        with self._lock:
            if request[0] == _READ_INPUTS:  # so a poll sees one moment, and its commands follow it
                self.catch_up()
            return server.answer(self._registers, request)

    def catch_up(self) -> None:
        """Bring the site up to its clock."""
        with self._lock:
            behind = (
                (self._clock() - self._began) * self._speed - self.seconds if self._clock else 0
            )
            if behind > _LEAST_REAL_STEP * self._speed:
                # A computer that cannot keep up makes the site slower, and not ever further behind.
                most = 100 * self._period
                self._began += max(behind - most, 0) / self._speed
                self.advance(min(behind, most))

    def advance(self, seconds: float) -> None:
        """Let some of the site's time pass."""
        with self._lock:
            count = math.ceil(seconds / self._period)
            for _ in range(count):
                self.site = self._step(self.site, seconds / count)
            self._publish()

    def _step(self, site: Equipment | None, seconds: float) -> Equipment:
        self.seconds += seconds
        told = self._told = self._conditions()
        self.load, net = told["load"], told["load"] - told["renewable"]
        beat = self._get(self._file.heartbeat)
        self._quiet = self._quiet + seconds if beat == self._beat else 0.0
        self._beat, self.remote = beat, self._quiet <= self._watchdog
        least, most = told["p_min"], told["p_max"] * told["available"]
        if self.remote:
            sent: dict[str, Any] = {"battery": [0.0], "curtailed": [0.0]}
            for name in {point.name for point in self._file.commands}:
                sent[name] = [self._get(p) for p in self._file.commands if p.name == name]
            commands = sent["setpoint"], sent["run"], *sent["battery"], *sent["curtailed"]
        else:
            p, run = self._own.commands(site, net, least, most, seconds)
            gap = net - (site.output.clip(max=most) if site else p).sum()
            commands = p, run, gap, (min(site.battery, 0) if site else 0.0) - gap
        conditions = {key: told[key] for key in ("load", "renewable", "p_charge", "p_discharge")}
        site = self._model.obey(*commands, **conditions, seconds=seconds, least=least, most=most)
        self.unserved += max(site.shortfall, 0) * seconds / 3600
        return site

    def _conditions(self) -> dict[str, Any]:
        profile, fleet = self._profile, self.plant.fleet
        rows, part = divmod(self.seconds / profile.seconds, 1)
        row, after = (int(rows + k) % len(profile.load) for k in (0, 1))
        told: dict[str, Any] = {
            name: column[row] + part * (column[after] - column[row])
            for name, column in (("load", profile.load), ("renewable", profile.renewable))
        }
        sheet = [getattr(fleet.battery, key, 0.0) for key in _LIMITS[2:]]
        limits = (
            [x[row] for x in self._limits] if self._limits else [fleet.p_min, fleet.p_max, *sheet]
        )
        told |= zip(_LIMITS, limits, strict=True)
        told["hour"] = (profile.hour[row] + part * profile.seconds / 3600) % 24
        told["available"] = (self.seconds < self._trips) & (told["p_max"] > 0)
        return told

    def _publish(self) -> None:
        site, units = self.site, self.plant.unit_names
        shown: dict[str, Any] = self._told | {
            "measured": site.output,
            "online": site.online,
            "soc": site.soc,
        }
        shown[names.BATTERY_MEASURED] = site.battery
        for point in self._file.readings:
            value = shown[point.name]
            self._put(point, value if point.unit is None else value[units.index(point.unit)])

    def _put(self, point: Any, value: float) -> None:
        words = point.encoded(float(value)) or point.words(math.nan)
        self._registers[point.table].update(enumerate(words, point.address))

    def _get(self, point: Any) -> float:
        table = self._registers[point.table]
        value = point.decoded(tuple(table[one] for one in range(point.address, point.end))).value
        return 0.0 if math.isnan(value) else value

    def _site_text(self, port: int) -> str:
        profile, commands = self._profile, [*names.commands_of(self.plant), names.HEARTBEAT]
        site = ["load", names.HEARTBEAT]
        site += ["renewable", "curtailed"] if profile.renewable.any() else []
        site += ["hour"] if profile.hour[0] != NOT_MEASURED else []
        unit = ["measured", "online", "available", "setpoint", "run"]
        unit += _LIMITS[:2] if self._limits else []
        if self.plant.fleet.battery:
            site += [
                "soc",
                names.BATTERY_MEASURED,
                "battery",
                *(_LIMITS[2:] if self._limits else ()),
            ]
        free = dict.fromkeys(TABLES, 0)

        def line(name: str) -> str:
            table = _FLAGS.get(name, "holding" if name in commands else "input")
            kind = "float64" if name in _LIMITS else "float32"
            kind = "uint16" if name in _FLAGS or name == names.HEARTBEAT else kind
            point = Point(None, name, "", table, free[table], kind)
            free[table] = point.end
            typed = "" if name in _FLAGS else f', type = "{kind}"'
            if name == "load":
                low, high = profile.load.min(), profile.load.max()
                typed += f", range = [{low - abs(low) / 2:g}, {high + (abs(high) or 1):g}]"
            return f"{name} = {{ {table} = {point.address}{typed} }}"

        lines = [f"period = {self._period:g}"]
        lines += [f"speed = {self._speed!r}"] if self._speed != 1 else []
        lines += ["", "[devices.emulator]", f'host = "{server.HOST}"', f"port = {port}"]
        lines += [f"id = {server.DEVICE_ID}", "timeout = 5", "", "[site]", *map(line, site)]
        for name in self.plant.unit_names:
            quoted = json.dumps(name, ensure_ascii=False).replace("\x7f", "\\u007f")
            lines += ["", f"[units.{quoted}]", *map(line, unit)]
        return _FIRST_LINE + "\n".join(lines) + "\n"
