"""Values in registers, and devices that drop connections or reply late and wrongly."""

import math
import struct
import threading
import time
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given, strategies as st

from gateway_support import PATIENCE, Relay, framed, refusal, until
from symdispatch.gateway.links import Links
from symdispatch.gateway.modbus import ModbusDevice
from symdispatch.gateway.points import TABLES, TYPES, Fault, Point, blocks_of
from symdispatch.gateway.server import ModbusServer, answer
from symdispatch.gateway.site_file import Device, SiteFile

READING = Point(None, "load", "d", "input", 0, "int32")
COMMAND = Point(None, "battery", "d", "holding", 0)


@pytest.fixture
def relay():
    registers = {"input": {0: 0, 1: 700}, "holding": {0: 0}}
    server = ModbusServer(lambda request: answer(registers, request))
    with closing(server), closing(Relay(server.port)) as relay:
        relay.registers = registers
        yield relay


def device_at(relay, timeout=PATIENCE):
    return closing(ModbusDevice(Device("127.0.0.1", relay.port, 1, timeout), [READING]))


@given(st.sampled_from(list(TYPES)), st.booleans(), st.sampled_from([1, 0.1, -10]), st.floats())
def test_a_command_arrives_as_itself_or_not_at_all(kind, low_first, scale, value):
    point = Point(None, "x", "d", "holding", 0, kind, low_first, scale)
    limits = np.finfo(kind) if point.is_float else np.iinfo(kind)
    if words := point.encoded(value):
        step = 1e-37 if point.is_float else abs(scale) / 2
        assert abs(point.decoded(words).value - value) <= step + 1e-7 * abs(value)
    else:
        assert not 0.999 * float(limits.min) <= value / scale <= 0.999 * float(limits.max)


@given(st.lists(st.tuples(st.sampled_from(TABLES[:2]), st.integers(0, 60), st.booleans())))
def test_requests_touch_only_mapped_addresses(spots):
    points = [Point(None, "x", "d", t, a, "int64" if wide else "int16") for t, a, wide in spots]
    blocks = blocks_of(points, 9, 9)
    assert sorted(id(p) for block in blocks for p in block.points) == sorted(map(id, points))
    for table, address, size, members in blocks:
        mapped = {one for p in members for one in range(p.address, p.end)}
        assert mapped == set(range(address, address + size)) and size <= 9
        assert {p.table for p in members} == {table}


def test_the_heartbeat_starts_again_within_its_type():
    for kind, most in ("uint16", 65535), ("int16", 32767), ("float32", 2**24 - 1):
        point = Point(None, "heartbeat", "d", "holding", 0, kind)
        assert [point.counted(most), point.counted(most + 1)] == [most, 0]
    assert [Point(None, "heartbeat", "d", "coil", 0).counted(n) for n in (7, 8)] == [1, 0]


SPOILED = {
    "hangs up": lambda request, reply: None,
    "refuses": lambda request, reply: refusal(request),
    "is too short": lambda request, reply: framed(request, reply[7:8] + b"\2\0\1"),
    "is too long": lambda request, reply: framed(request, reply[7:8] + b"\6\0\0\0\1\0\2"),
    "miscounts": lambda request, reply: framed(request, reply[7:8] + b"\4\0\1"),
    "is empty": lambda request, reply: framed(request, reply[7:8]),
    "is cut off": lambda request, reply: reply[:-1],
    "is of another function": lambda request, reply: framed(request, b"\3\4\0\0\0\1"),
    "is of no function": lambda request, reply: framed(request, b"\x63\4\0\0\0\1"),
    "is of another request": lambda request, reply: b"\x70\x70" + reply[2:],
    "is of request 0": lambda request, reply: b"\0\0" + reply[2:],
    "is of another protocol": lambda request, reply: reply[:2] + b"\0\1" + reply[4:],
    "is of another device": lambda request, reply: reply[:6] + b"\x09" + reply[7:],
    "is a web page": lambda request, reply: b"HTTP/1.1 400 Bad Request\r\n\r\n",
    "is missing": lambda request, reply: b"",
}


@pytest.mark.parametrize("how", SPOILED)
def test_a_spoiled_reply_is_never_a_value(relay, how, caplog):
    with device_at(relay, 0.2) as device:
        until(lambda: device.read()[READING].value == 700)
        good, relay.spoil = relay.spoil, SPOILED[how]
        sample = device.read()[READING]
        assert sample.fault and math.isnan(sample.value)
        assert device.write({COMMAND: (5,)}, lambda: True)[COMMAND].fault
        assert len(relay.writes) <= 2  # once more, if the connection was found closed
        relay.spoil = good
        until(lambda: device.read()[READING].value == 700)
    assert not caplog.messages


def test_a_write_must_be_echoed(relay):
    relay.spoil = lambda request, reply: reply[:8] + struct.pack(">HH", 9, 1)
    with device_at(relay) as device:
        assert device.write({COMMAND: (5,)}, lambda: True)[COMMAND].fault is Fault.MALFORMED


def test_a_reply_may_come_in_pieces(relay):
    def pieces(request, reply):
        for byte in reply:
            time.sleep(0.002)
            yield bytes([byte])

    relay.spoil = pieces
    with device_at(relay) as device:
        assert device.read()[READING].value == 700


def test_a_late_reply_does_not_answer_the_next_request(relay):
    given_up, good = threading.Event(), relay.spoil
    relay.spoil = lambda request, reply: given_up.wait(PATIENCE) and reply
    with device_at(relay, 0.2) as device:
        assert device.read()[READING].fault is Fault.SILENT
        relay.registers["input"][1], relay.spoil = 800, good
        given_up.set()
        assert until(lambda: not (found := device.read()[READING]).fault and found).value == 800


def test_a_device_that_closes_idle_connections_loses_no_reading(relay):
    def once(request, reply):
        yield reply
        raise OSError

    relay.spoil = once
    with device_at(relay) as device:
        assert [device.read()[READING].value for _ in range(3)] == [700] * 3
    assert relay.connections == 3


def test_a_stuck_device_holds_up_no_other_and_gets_no_stale_command(relay):
    released, other = threading.Event(), Point(None, "soc", "e", "input", 1)
    with closing(Relay(relay.target)) as healthy:
        ports = {"d": relay.port, "e": healthy.port}
        devices = {name: Device("127.0.0.1", port, 1, PATIENCE) for name, port in ports.items()}
        relay.spoil = lambda request, reply: released.wait(PATIENCE) and reply
        site = SiteFile(1, False, 1, 0, 0, devices, (), (), None)
        with closing(Links(site, (READING, other))) as links:
            found = until(lambda: (x := links.read(time.monotonic() + 0.05))[other].words and x)
            assert found[other].value == 700 and found[READING].fault is Fault.SILENT
            until(lambda: relay.requests)
            assert links.write({COMMAND: 1}, time.monotonic() + 0.05)[COMMAND].fault
            released.set()
            assert links.read(time.monotonic() + PATIENCE)[READING].value == 700
            assert not relay.writes
            too_large = links.write({COMMAND: 65536}, time.monotonic() + PATIENCE)
            assert too_large[COMMAND].fault is Fault.DOES_NOT_FIT and not relay.writes


def test_a_slow_reply_serves_the_next_step_once(relay):
    gate = threading.Semaphore(0)
    relay.spoil = lambda request, reply: gate.acquire(timeout=PATIENCE) and reply
    devices = {"d": Device("127.0.0.1", relay.port, 1, PATIENCE)}
    site = SiteFile(1, False, 1, 0, 0, devices, (), (), None)
    with closing(Links(site, (READING,))) as links:

        def read():
            return links.read(time.monotonic() + 0.01, oldest=PATIENCE)[READING]

        assert read().fault is Fault.SILENT
        gate.release()
        until(lambda: read().value == 700)
        assert read().fault is Fault.SILENT
        gate.release(9)


@given(st.sampled_from([1, 2, 3, 4, 5, 6, 15, 16, 43]), st.binary(max_size=9))
def test_the_emulator_answers_any_request(function, rest):
    registers = {table: dict.fromkeys(range(4), 0) for table in TABLES}
    reply = answer(registers, bytes([function]) + rest)
    assert reply[0] == function or (reply[0] == function + 128 and reply[1] in (1, 2, 3))
    assert all(list(table) == [0, 1, 2, 3] for table in registers.values())
