"""log.csv: its columns, and a file of whole rows in rising time that is rotated."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import datetime
from enum import Enum
from pathlib import Path
from typing import Any

from symdispatch.base.errors import InputError
from symdispatch.gateway import names
from symdispatch.gateway.points import Point, Sample
from symdispatch.gateway.site_file import SiteFile

FILE_NAME = "log.csv"
_ROTATED = re.compile(r"log\.(\d{6,})\.csv")
_HEADER = re.compile(rb"time,load,.*?status,(heartbeat|site cost,plant cost)\n", re.DOTALL)
# `audit` knows a measurement by these headings, so commands of the same names need others.
_READINGS = {names.BATTERY_MEASURED: "battery"}
_COMMANDS = {"battery": "battery setpoint", "curtailed": "curtailed setpoint"}
# Of each set's commands, these are logged even if they are not sent.
_ALWAYS = ("setpoint", "run")
_TAIL_BYTES = 2**20


class Columns:
    """Each reading as it was measured, then the step's commands, then the columns `more`."""

    def __init__(self, subject: names.Subject, site: SiteFile, more: Iterable[str]) -> None:
        self._points, self._units = site.readings, subject.unit_names
        logged = {*_ALWAYS, *(point.name for point in site.commands)}
        commands = names.commands_of(subject).items()
        self._commands = {k: one for k, one in commands if not one.elements or k in logged}
        headings = ["time", *map(_heading, self._points)]
        for name, signal in self._commands.items():
            headings += [f"{unit} {name}" for unit in signal.elements] or [
                _COMMANDS.get(name, name)
            ]
        self._blank = [""] * (len(headings) - 1 - len(self._points))
        headings += more
        if twice := [heading for heading, count in Counter(headings).items() if count > 1]:
            raise InputError(f"the log would have two columns {twice[0]!r}; rename that set")
        line = io.StringIO()
        safe = (f"'{text}" if text.startswith(("=", "+", "-", "@")) else text for text in headings)
        csv.writer(line, lineterminator="\n").writerow(safe)
        self.header = line.getvalue()

    def row(
        self,
        time: datetime,
        samples: Mapping[Point, Sample],
        step: Any,
        units: list[str],
        more: Iterable[float],
    ) -> str:
        """A line. `units` is the order of the step's sets, which a new build may have changed."""
        cells = [time.isoformat(timespec="milliseconds")]
        cells += [_cell(samples[point].value) for point in self._points]
        order = [units.index(name) for name in self._units]
        for signal in self._commands.values() if step else ():
            value = names.command_in(step, signal)
            cells += [_cell(value[i]) for i in order] if signal.elements else [_cell(value)]
        return ",".join([*cells, *([] if step else self._blank), *map(_cell, more)]) + "\n"


def _heading(point: Point) -> str:
    if point.name == "measured" and point.unit:
        return point.unit
    return _READINGS.get(point.name, point.label)


def _cell(value: Any) -> str:
    if isinstance(value, Enum):
        return value.name.lower()
    return "" if math.isnan(value) else f"{float(value):.10g}"


class LogFile:
    """Starts a new file when this one is full, its columns change, or the clock goes back.

    Raises
    ------
    InputError
        If the folder has a log.csv that is not a gateway's.
    """

    def __init__(self, folder: Path, header: str, most_bytes: int, kept: int) -> None:
        self._path, self._header = folder / FILE_NAME, header.encode()
        self._most_bytes, self._kept, self._latest = most_bytes, kept, -math.inf
        if not self._path.is_file():
            return
        with self._path.open("rb") as file:
            head = file.read(_TAIL_BYTES)
            file.seek(max(self._path.stat().st_size - _TAIL_BYTES, 0))
            tail = file.read()
        if head and not _HEADER.match(head):
            raise InputError(f"{self._path}: is not a gateway's log; choose another folder")
        self._latest = math.inf  # unless the file can be continued
        if head.startswith(self._header):
            *lines, torn = tail.split(b"\n")
            with self._path.open("rb+") as file:
                file.truncate(self._path.stat().st_size - len(torn))
            self._latest = _time_of(lines[-1].decode(errors="replace")) if lines else math.inf

    def append(self, row: str) -> None:
        """Write a whole row, or raise `OSError` and leave none of it."""
        data, time = row.encode(), _time_of(row)
        size = self._path.stat().st_size if self._path.exists() else 0
        if size and (time <= self._latest or size + len(data) > self._most_bytes):
            self._rotate()
        # It is opened for each row, so that a user may move or remove it at any time.
        with self._path.open("ab", buffering=0) as file:
            size = file.tell()
            rest = data if size else self._header + data
            try:
                while rest:
                    rest = rest[file.write(rest) :]
            except OSError:
                with suppress(OSError):
                    file.truncate(size)
                raise
        self._latest = time

    def _rotate(self) -> None:
        """The files are numbered, since the clock cannot be trusted to put them in order."""
        found = (_ROTATED.fullmatch(path.name) for path in self._path.parent.iterdir())
        numbers = sorted(int(match[1]) for match in found if match)
        numbers.append(max(numbers, default=0) + 1)
        self._path.rename(self._path.with_name(f"log.{numbers[-1]:06}.csv"))
        for number in numbers[: -self._kept]:
            self._path.with_name(f"log.{number:06}.csv").unlink(missing_ok=True)


def _time_of(row: str) -> float:
    try:
        return datetime.fromisoformat(row.partition(",")[0]).timestamp()
    except ValueError:
        return math.inf
