"""All devices at once, each on its own thread, so that none can hold up the step or another."""

import threading
import time
from collections.abc import Callable, Mapping
from typing import Protocol

from symdispatch.gateway.modbus import ModbusDevice
from symdispatch.gateway.points import Fault, Point, Sample, Words
from symdispatch.gateway.site_file import SiteFile

Samples = dict[Point, Sample]
_NO_REPLY = Sample(fault=Fault.SILENT)


class Transport(Protocol):
    """A protocol's side of one device. Another protocol is another such class."""

    def read(self) -> Samples:
        """Every reading of the device."""

    def write(self, commands: Mapping[Point, Words], in_time: Callable[[], bool]) -> Samples:
        """The faults of those that were not accepted."""

    def close(self) -> None:
        """Drop the connection."""


class _Link:
    """At most one read and one write wait for a device, so that no old command can queue up."""

    def __init__(self, transport: Transport, changed: threading.Condition) -> None:
        self.transport, self.changed = transport, changed
        self.asked_at: float | None = None  # of the read that waits
        self.polled: tuple[float, Samples] | None = None  # when a read began, and what it found
        self.to_write: tuple[float, dict[Point, Words]] | None = None  # with its deadline
        self.written: tuple[float, Samples] | None = None
        self.closed = False
        threading.Thread(target=self._serve, daemon=True).start()

    def _serve(self) -> None:
        while True:
            with self.changed:
                self.changed.wait_for(lambda: self.closed or self.to_write or self.asked_at)
                if self.closed:
                    break
                job, self.to_write = self.to_write, None
                if not job:
                    self.asked_at = None
            if job:
                self._write(*job)
            else:
                polled = time.monotonic(), self.transport.read()
                with self.changed:
                    self.polled = polled
                    self.changed.notify_all()
        self.transport.close()

    def _write(self, deadline: float, commands: dict[Point, Words]) -> None:
        def in_time() -> bool:
            return time.monotonic() < deadline and not self.closed

        faults = dict.fromkeys(commands, _NO_REPLY)
        if in_time():
            faults = self.transport.write(commands, in_time)
        with self.changed:
            self.written = deadline, faults
            self.changed.notify_all()


class Links:
    """The devices of a site file. Deadlines are on the clock of `time.monotonic`."""

    def __init__(self, site: SiteFile, points: tuple[Point, ...]) -> None:
        self._points, self._changed = points, threading.Condition()
        self._links = {
            name: _Link(
                ModbusDevice(device, [point for point in points if point.device == name]),
                self._changed,
            )
            for name, device in site.devices.items()
        }
        self._polled = [self._links[name] for name in {point.device for point in points}]

    def read(self, deadline: float, oldest: float = 0.0) -> Samples:
        """Every point. A poll that missed the last deadline is used, if it is under `oldest` s old.

        No poll is used twice, so that a second reading really confirms the first.
        """
        now, found = time.monotonic(), dict.fromkeys(self._points, _NO_REPLY)
        with self._changed:
            for link in self._polled:
                link.asked_at = now
            self._changed.notify_all()
            self._wait(lambda: all(k.polled and k.polled[0] >= now for k in self._polled), deadline)
            for link in self._polled:
                if link.polled and link.polled[0] >= now - oldest:
                    found |= link.polled[1]
                link.polled = None
        return found

    def write(self, commands: Mapping[Point, float], deadline: float) -> Samples:
        """Send commands. Gives the faults of those that were not accepted by the deadline."""
        faults: Samples = {}
        jobs: dict[_Link, dict[Point, Words]] = {}
        for point, value in commands.items():
            if words := point.encoded(value):
                jobs.setdefault(self._links[point.device], {})[point] = words
            else:
                faults[point] = Sample(fault=Fault.DOES_NOT_FIT)

        def answer(link: _Link) -> Samples | None:
            return link.written[1] if link.written and link.written[0] == deadline else None

        with self._changed:
            for link, job in jobs.items():
                link.to_write, link.written = (deadline, job), None
            self._changed.notify_all()
            self._wait(lambda: all(answer(link) is not None for link in jobs), deadline)
            for link, job in jobs.items():
                given = answer(link)
                faults |= dict.fromkeys(job, _NO_REPLY) if given is None else given
        return faults

    def close(self) -> None:
        """Nothing more is sent."""
        with self._changed:
            for link in self._links.values():
                link.closed = True
            self._changed.notify_all()

    def _wait(self, done: Callable[[], bool], deadline: float) -> None:
        self._changed.wait_for(done, max(deadline - time.monotonic(), 0))
