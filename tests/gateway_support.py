"""A gateway and an emulated site in lockstep, joined by a relay that can spoil their talk."""

import csv
import socket
import socketserver
import struct
import threading
import time
import tomllib
from contextlib import ExitStack, suppress
from functools import cache

import numpy as np
import pandas as pd

import symdispatch as sd
from symdispatch.gateway.emulator import Emulator
from symdispatch.gateway.loop import Gateway
from symdispatch.gateway.site_file import site_from
from symdispatch.plants.profiles import even_steps

PATIENCE = 120  # seconds; nothing that works takes so long
WRITES = (5, 6, 15, 16)


def until(condition):
    """Wait for a true value, and give it."""
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return found


@cache
def small_plant(prices=(0.2, 0.25, 0.3), names="ABC", battery=False):
    """Three sets of 100 to 500 kW. They ramp by 20 kW a second, and take 10 s to start."""
    keys = {"ramp_up": 72_000, "ramp_down": 72_000, "start_time": 10 / 3600, "start_cost": 2}
    keys |= {"min_up": 600 / 3600, "min_down": 300 / 3600}
    units = [sd.Unit(n, 100, 500, (20, c), **keys) for n, c in zip(names, prices, strict=True)]
    store = sd.Battery(energy=400, p_charge=200, p_discharge=200) if battery else None
    return sd.build_plant(sd.Fleet(tuple(units), power_unit="kW", battery=store))


class Relay(socketserver.ThreadingTCPServer):
    """Passes frames on to a port, and keeps the requests.

    `spoil(request, reply)` gives what is sent back: bytes, a list of parts, or None to hang up.
    While `cut`, nothing is passed on.
    """

    daemon_threads = True

    def __init__(self, target):
        self.target, self.requests, self.connections, self.cut = target, [], 0, False
        self.spoil = lambda request, reply: reply
        super().__init__(("127.0.0.1", 0), None)
        self.port = self.server_address[1]
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def finish_request(self, client, address):
        self.connections += 1
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.target)) as device:
            while (request := frame_from(client)) and not self.cut:
                self.requests.append(request)
                device.sendall(request)
                if (reply := self.spoil(request, frame_from(device))) is None:
                    break
                for part in [reply] if isinstance(reply, bytes) else reply:
                    client.sendall(part)

    def close(self):
        self.shutdown()
        self.server_close()

    @property
    def writes(self):
        return [request for request in self.requests if request[7] in WRITES]


def frame_from(connection):
    head = connection.recv(6, socket.MSG_WAITALL)
    return head and head + connection.recv(int.from_bytes(head[4:]), socket.MSG_WAITALL)


def framed(request, body):
    return request[:4] + struct.pack(">H", len(body) + 1) + request[6:7] + body


def refusal(request, code=4):
    return framed(request, bytes([request[7] | 0x80, code]))


class Bench(ExitStack):
    """Each `step` is a second at the site, and then a step of the gateway."""

    def __init__(self, folder, plant=None, columns=None, **faults):
        """`columns` is a profile with a row for every 100 s."""
        super().__init__()
        self.folder, self.plant, self.gateway = folder, plant or small_plant(), None
        profile = even_steps(pd.DataFrame(columns or {"load": [700.0]}), self.plant.fleet, 100)
        self.site = Emulator(self.plant, profile, **faults)
        self.callback(self.site.close)
        self.file = tomllib.loads(self.site.write_site_file(folder).read_text(encoding="utf-8"))
        # At such a speed, each reply has its whole timeout, and no machine is too slow.
        self.file["speed"], self.file["devices"] = 1000, {}
        self.relay, self.lies = self.device("plc"), {}
        self.relay.spoil = self._lying
        self.callback(self.stop)

    def device(self, name, *units):
        """Another way to the same site, for these sets."""
        relay = Relay(self.site.port)
        self.callback(relay.close)
        self.file["devices"][name] = {"host": "127.0.0.1", "port": relay.port, "timeout": 60}
        for table in [self.file["units"][unit] for unit in units] or self._tables():
            table["device"] = name
        return relay

    def _tables(self):
        return [self.file["site"], *self.file["units"].values()]

    def start(self, write=True, subject=None, **options):
        self.stop()
        subject = subject or self.plant
        site = site_from(self.file, subject)
        self.gateway = Gateway(subject, site, self.folder, write=write, **options)
        self.gateway.listen()
        return self

    def stop(self):
        if self.gateway:
            self.gateway.close()
        self.gateway = None

    def step(self):
        self.site.advance(1)
        return self.gateway.step(1)

    def run(self, seconds):
        return [self.step() for _ in range(seconds)]

    def lie(self, point, value):
        """Make an input register read as this float, or as the truth again for None."""
        words = (
            b"" if value is None else struct.pack(">d" if "64" in point["type"] else ">f", value)
        )
        self.lies[point["input"]] = words

    def _lying(self, request, reply):
        first, count = struct.unpack(">HH", request[8:12])
        for address, words in self.lies.items():
            if request[7] == 4 and first <= address < first + count:
                at = 9 + 2 * (address - first)
                reply = reply[:at] + words + reply[at + len(words) :]
        return reply

    @property
    def outputs(self):
        return self.site.site.output.copy()


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def runs(cycles):
    return np.array([cycle.step.run for cycle in cycles])
