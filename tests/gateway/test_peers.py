"""The gateway against a libmodbus server, and the emulator against the client mbpoll."""

import re
import shutil
import subprocess
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from gateway_support import PATIENCE, Relay, small_plant
from symdispatch.gateway.loop import Gateway
from symdispatch.gateway.modbus import ModbusDevice
from symdispatch.gateway.points import Fault, Point
from symdispatch.gateway.site_file import Device, site_from

pytestmark = pytest.mark.skipif(not shutil.which("mbpoll"), reason="needs mbpoll")

# From two's complement and IEEE 754, the high word first.
KNOWN = {
    "int16": (-1234, "FB2E"),
    "uint16": (54321, "D431"),
    "int32": (-123456789, "F8A4 32EB"),
    "uint32": (0xDEADBEEF, "DEAD BEEF"),
    "int64": (-0x0102_0304_0506, "FFFF FEFD FCFB FAFA"),
    "uint64": (0x0001_0203_0405_0607, "0001 0203 0405 0607"),
    "float32": (-1234.5, "C49A 5000"),
    "float64": (3.141592653589793, "4009 21FB 5444 2D18"),
}


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    if not (shutil.which("gcc") and Path("/usr/include/modbus/modbus.h").exists()):
        pytest.skip("needs gcc and libmodbus-dev")
    built = tmp_path_factory.mktemp("peer") / "peer"
    source = Path(__file__).with_name("peer.c")
    subprocess.run(["gcc", source, "-o", built, "-lmodbus"], check=True)
    return built


@pytest.fixture
def peer(program):
    """Starts a server with these input registers, and gives its port."""
    with ExitStack() as stack:

        def start(*words):
            process = stack.enter_context(subprocess.Popen([program, *words], stdout=-1))
            stack.callback(process.kill)
            return int(process.stdout.readline())

        yield start


def mbpoll(port, kind, address, *written, count=1, status=0):
    """It counts from 0 with -0, and puts the high word first with -B."""
    command = ["mbpoll", "-1", "-0", "-B", "-o", "10", "-p", port, "-t", kind, "-r", address]
    command += ["127.0.0.1", *written] if written else ["-c", count, "127.0.0.1"]
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stderr if status else re.findall(r"^\[\d+\]:\s+(\S+)", done.stdout, re.MULTILINE)


def device_at(port, points):
    return closing(ModbusDevice(Device("127.0.0.1", port, 1, PATIENCE), points))


@pytest.mark.parametrize("low_first", [False, True])
@pytest.mark.parametrize("kind", KNOWN)
def test_every_type_and_word_order(peer, kind, low_first):
    value, text = KNOWN[kind]
    words = text.split()[:: -1 if low_first else 1]
    port = peer("0", "0", "0", *words)
    reading = Point(None, "load", "d", "input", 3, kind, low_first)
    command = Point(None, "battery", "d", "holding", 7, kind, low_first)
    with device_at(port, [reading]) as device:
        assert device.read()[reading].value == value
        assert device.write({command: command.encoded(value)}, lambda: True) == {}
    stored = mbpoll(port, "4:hex", 6, count=len(words) + 2)
    assert stored == [f"0x{word}" for word in ("0000", *words, "0000")]


def test_long_runs_of_points_take_few_requests(peer):
    port = peer(*(f"{word:x}" for i in range(140) for word in (0, i)))
    numbers = [Point(None, "x", "d", "input", 2 * i, "int32") for i in range(140)]
    bits = [Point(None, "x", "d", "discrete", i, is_flag=True) for i in range(19)]
    coils = {Point(None, "x", "d", "coil", i, is_flag=True): (i % 2,) for i in (*range(11), 13)}
    held = {Point(None, "x", "d", "holding", 2 * i, "int32"): (0, i) for i in range(70)}
    with closing(Relay(port)) as relay, device_at(relay.port, numbers + bits) as device:
        found = device.read()
        assert len(relay.requests) == 4
        assert device.write(coils | held, lambda: True) == {}
        assert [request[7] for request in relay.writes] == [16, 16, 15, 5]
    assert [found[point].value for point in numbers] == list(range(140))
    assert [found[point].value for point in bits] == [i % 3 == 0 for i in range(19)]
    assert "".join(mbpoll(port, 0, 0, count=15)) == "010101010100010"
    assert mbpoll(port, "4:int", 116, count=12) == list(map(str, range(58, 70)))


def test_a_wrong_address_costs_only_its_point(peer):
    points = [Point(None, "x", "d", "input", address) for address in range(296, 301)]
    with closing(Relay(peer())) as relay, device_at(relay.port, points) as device:
        for _ in range(2):
            relay.requests.clear()
            found = device.read()
            assert [found[point].fault for point in points] == [*[None] * 4, Fault.REFUSED]
        assert len(relay.requests) == 4 and found[points[-1]].code == 2
        beyond = Point(None, "x", "d", "holding", 300)
        assert device.write({beyond: (1,)}, lambda: True)[beyond].code == 2


def test_the_gateway_controls_a_libmodbus_device(peer, tmp_path):
    port = peer("000A", "AE60", "0FA0", "0BB8", "0")  # 700,000 W; then 400, 300 and 0 kW in tenths
    units = {
        name: {
            "measured": {"input": 2 + i, "type": "int16", "scale": 0.1},
            "setpoint": {"holding": 10 + 2 * i, "type": "float32"},
            "run": {"coil": i},
        }
        for i, name in enumerate("ABC")
    }
    site = {
        "load": {"input": 0, "type": "int32", "scale": 0.001},
        "heartbeat": {"holding": 0, "type": "uint16"},
        "status": {"holding": 1, "type": "uint16"},
    }
    devices = {"plc": {"host": "127.0.0.1", "port": port, "timeout": 60}}
    file = site_from({"speed": 9, "devices": devices, "site": site, "units": units}, small_plant())
    with closing(Gateway(small_plant(), file, tmp_path, write=True)) as gateway:
        gateway.listen()
        for beat, outputs in enumerate([["400", "300", "0"], ["420", "280", "0"]], 1):
            gateway.step(1)
            assert mbpoll(port, "4:float", 10, count=3) == outputs
            assert mbpoll(port, 4, 0, count=2) == [str(beat), "0"]
        assert mbpoll(port, 0, 0, count=3) == ["1", "1", "0"]


def test_mbpoll_reads_and_commands_the_emulator(bench):
    made = bench()
    port, site, units = made.site.port, made.file["site"], made.file["units"]
    assert mbpoll(port, "3:float", site["load"]["input"], count=4) == ["700", "350", "350", "0"]
    assert mbpoll(port, 1, 0, count=6) == list("111101")
    mbpoll(port, "4:float", units["A"]["setpoint"]["holding"], 360, 340.5)
    mbpoll(port, 0, units["A"]["run"]["coil"], 1, 1)
    mbpoll(port, 0, units["C"]["run"]["coil"], 1)
    made.site.advance(1)
    assert made.outputs.tolist() == [350, 350, 0]  # without a heartbeat, it does not obey
    mbpoll(port, 4, site["heartbeat"]["holding"], 1)
    made.site.advance(1)
    assert mbpoll(port, "3:float", units["A"]["measured"]["input"], count=2) == ["360", "340.5"]
    assert made.site.site.running.all() and mbpoll(port, 0, 0, count=3) == list("111")
    assert "Illegal data address" in mbpoll(port, 3, 7, count=2, status=1)
    assert "Illegal data address" in mbpoll(port, 4, 200, 1, status=1)
