"""What a site file may say, and the one error for each thing that it may not."""

import re
import tomllib
from pathlib import Path

import pytest

import symdispatch as sd
from gateway_support import small_plant
from symdispatch.control.signals import PlantCommands, PlantReadings, rows_of
from symdispatch.gateway import names
from symdispatch.gateway.points import Fault
from symdispatch.gateway.site_file import read_site, site_from
from symdispatch.gateway.writing import check_writing

DEVICE = '[devices.plc]\nhost = "127.0.0.1"\n'
LOAD = '[site]\nload = { input = 0, type = "int16" }\n'
A = f"{DEVICE}{LOAD}[units.A]\n"


def test_a_surrogate_takes_no_run_command():
    surrogate = small_plant().surrogates["A", "B"]
    with pytest.raises(sd.InputError, match="a surrogate starts and stops no set"):
        site_from(tomllib.loads(f"{A}run = {{ coil = 0 }}"), surrogate)


def parsed(text):
    return site_from(tomllib.loads(text), small_plant())


@pytest.mark.parametrize(
    ("keys", "words", "expected"),
    [
        ('type = "int16", scale = 0.1', [0xFFF6], -1),
        ('type = "int16", invalid = [0x8000]', [0x8000], Fault.SENTINEL),
        ('type = "int16", invalid = [-1]', [0xFFFF], Fault.SENTINEL),
        (
            'type = "int32", words = "low-first", invalid = [0x7FFFFFFF]',
            [65535, 32767],
            Fault.SENTINEL,
        ),
        ('type = "int32", words = "low-first", invalid = [0x7FFFFFFF]', [32767, 65535], -32769),
        ('type = "float32"', [0x7FC0, 0], Fault.SENTINEL),
        ('type = "float32"', [0xFF80, 0], Fault.SENTINEL),
        ('type = "float32", invalid = [-9999]', [0xC61C, 0x3C00], Fault.SENTINEL),
        ('type = "float32", invalid = [0x7F7FFFFF]', [0x7F7F, 0xFFFF], Fault.SENTINEL),
        ('type = "uint16", scale = 0.1, range = [0.1, 0.3]', [3], 0.3),
        ('type = "uint16", scale = 0.1, range = [0.1, 0.3]', [0], Fault.OUT_OF_RANGE),
    ],
)
def test_a_number_is_decoded(keys, words, expected):
    point = parsed(A + f"measured = {{ input = 5, {keys} }}").readings[1]
    sample = point.decoded(tuple(words))
    assert (sample.fault or sample.value) == expected


def test_flags_and_charges_have_their_own_ranges():
    text = f'{DEVICE}{LOAD}soc = {{ input = 1, type = "uint16", scale = 0.01 }}\n[units.A]\n'
    text += (
        'available = { input = 2, bit = 3, invert = true }\nonline = { input = 3, type = "int16" }'
    )
    _, soc, available, online = parsed(text).readings
    assert soc.decoded((100,)).value == 1 and soc.decoded((101,)).fault is Fault.OUT_OF_RANGE
    assert [available.decoded((word,)).value for word in (8, 0xFFF7)] == [0, 1]
    assert online.decoded((2,)).fault is Fault.OUT_OF_RANGE


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("period = ", "not a TOML file"),
        (LOAD, "'devices' is missing"),
        (f"{DEVICE}[site]", "'load' is missing"),
        (f"period = 0.01\n{A}", "period must be from 0.1 to 3600"),
        (f"peroid = 1\n{A}", "did you mean 'period'"),
        (f"speed = 60\n{A}".replace("127.0.0.1", "plc.invalid"), "speed is for an emulated site"),
        (A.replace("127.0.0.1", "127.0.0.1:502"), "give that as port"),
        (A.replace("127.0.0.1", ""), "host must be an address"),
        (f"{DEVICE}port = true\n{LOAD}", "port must be a number"),
        (f'{DEVICE}[devices.b]\nhost = "127.0.0.1"\n{LOAD}', "name its device: plc, b"),
        (f"{DEVICE}{LOAD}[units.a]", "unknown key 'a'"),
        (f'{DEVICE}{LOAD}battery = {{ input = 1, type = "int16" }}', "is battery_measured"),
        (f"{DEVICE}{LOAD}seconds = {{ input = 1 }}", "unknown key 'seconds'"),
        (A + "measured = 5", '[units."A"] measured: a point must be a table'),
        (A + "measured = { input = 1 }", "needs its type"),
        (A + "measured = { coil = 1 }", "it is a number"),
        (A + 'measured = { input = 1, holding = 1, type = "int16" }', "one of input"),
        (A + 'measured = { input = 400001, type = "int16" }', "as sent on the wire"),
        (A + 'measured = { input = 65535, type = "int32" }', "past the last address"),
        (A + 'measured = { input = 1, type = "real" }', "type must be one of"),
        (A + 'measured = { input = 1, type = "int16", scale = 0 }', "must not be 0"),
        (A + 'measured = { input = 1, type = "int16", range = [5, 1] }', "range must rise"),
        (A + 'measured = { input = 1, type = "int16", invalid = [65536] }', "no raw value"),
        (A + 'measured = { input = 1, type = "int16", device = "x" }', "must be one of plc"),
        (A + "run = { discrete = 1 }", "only holding and coil"),
        (A + "run = { holding = 1, bit = 2 }", "a whole register"),
        (A + "run = { coil = 1, scale = 2 }", "scale has no meaning"),
        (A + "run = { coil = 1 }\navailable = { coil = 1 }", "A run would be written over A avail"),
        (A + 'manual = { input = 1, type = "int16" }', "means automatic"),
        (A + "manual = { discrete = 1 }", "map measured too"),
        (
            A
            + 'setpoint = { holding = 1, type = "float32" }\nrun = { holding = 2, type = "int16" }',
            "at holding 2 of plc",
        ),
    ],
)
def test_a_mistake_gets_its_place_and_cause(tmp_path, text, message):
    (tmp_path / "site.toml").write_text(text)
    with pytest.raises(sd.InputError, match=f"site.toml: .*{re.escape(message)}"):
        read_site(tmp_path / "site.toml", small_plant())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no command"),
        ("run = { coil = 0 }", "could stop it under load"),
        ('setpoint = { holding = 0, type = "int16", scale = 0.01 }', "A setpoint can be 500 kW"),
        ('setpoint = { holding = 0, type = "int16", range = [100, 500] }', "can be 0 kW"),
    ],
)
def test_unsafe_writing_is_refused(text, message):
    with pytest.raises(sd.InputError, match=message):
        check_writing(parsed(A + text), small_plant())


def test_what_goes_nowhere_is_noted(notes):
    check_writing(parsed(A + 'setpoint = { holding = 0, type = "int16" }'), small_plant())
    for text in "B, C: no setpoint", "A, B, C: no run", "no heartbeat", "no range", "may jump":
        assert text in notes()


def test_every_signal_can_be_mapped_sent_and_logged(bench):
    made = bench(small_plant(battery=True))
    signals = names.readings_of(made.plant) | names.commands_of(made.plant)
    fields = {*rows_of(PlantReadings), *rows_of(PlantCommands)} - {"seconds"}
    assert fields <= {signal.field for signal in signals.values()}
    for name, signal in names.commands_of(made.plant).items():
        table = made.file["units"]["A"] if signal.elements else made.file["site"]
        table.setdefault(name, {"holding": 100 + 2 * list(signals).index(name), "type": "float32"})
    made.start().step()
    made.stop()
    assert sum(request[11] for request in made.relay.writes) > 2 * len(rows_of(PlantCommands))
    header, row = (made.folder / "log.csv").read_text().splitlines()
    assert {"A failed", "C reasons", "soc_used"} < set(header.split(","))
    assert header.count(",") == row.count(",")


def test_the_manual_has_every_name_and_a_file_that_is_safe(notes):
    page = (Path(__file__).parents[2] / "docs" / "gateway.md").read_text(encoding="utf-8")
    plant = small_plant(names=("Big 1", "B", "C"))
    assert [
        n for n in names.readings_of(plant) | names.commands_of(plant) if f"`{n}`" not in page
    ] == []
    site = site_from(tomllib.loads(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1]), plant)
    check_writing(site, plant)
    assert "Big 1" not in notes() and "heartbeat" not in notes()
