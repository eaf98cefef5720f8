"""`emulate` and `run` as a user starts them: in processes of their own."""

import json
import os
import re
import select
import shlex
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest

from gateway_support import PATIENCE, refusal, rows_of, small_plant, until

ROOT = Path(__file__).parents[2]
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs signals and /proc")


@pytest.fixture
def launch(tmp_path):
    """Starts a command. Whatever still runs after the test is killed."""
    with ExitStack() as stack:

        def start(*words, options=(), **streams):
            command = [sys.executable, *options, "-m", "symdispatch", *map(str, words)]
            streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
            process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, cwd=tmp_path, text=True, **streams
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        yield start


@pytest.fixture
def served(bench, tmp_path):
    """A site that stands still, with plant.json and site.toml in the working folder."""
    made = bench()
    made.plant.save(tmp_path / "plant.json")
    text = (tmp_path / "site.toml").read_text().replace("timeout = 5", "timeout = 60")
    text = text.replace(f"port = {made.site.port}", f"port = {made.relay.port}")
    (tmp_path / "site.toml").write_text(text.replace("period = 1", "period = 0.2\nspeed = 10"))
    return made


RUN = "run", "plant.json", "--site", "site.toml", "-o", "out"


def ended(process):
    printed = process.communicate(timeout=PATIENCE)
    assert process.returncode == 0, printed
    return printed


def saved(tmp_path):
    with suppress(FileNotFoundError):
        return json.loads((tmp_path / "out" / "state.json").read_text())["state"]


def sockets_of(process):
    """The peer and the state of each socket, or nothing if one is not among the TCP sockets."""
    with suppress(FileNotFoundError, KeyError):  # files come and go
        links = [str(fd.readlink()) for fd in Path(f"/proc/{process.pid}/fd").iterdir()]
        rows = map(str.split, Path("/proc/net/tcp").read_text().splitlines()[1:])
        table = {f"socket:[{row[9]}]": (row[2], row[3]) for row in rows}
        return [table[link] for link in links if link.startswith("socket:")]


@on_linux
def test_the_examples_in_the_help_work(cli, launch):
    shutil.copytree(ROOT / "data", "data")
    cli("plant", "island5")
    emulate, run = (
        shlex.split(cli(name, "--help").stdout.partition("Example: ")[2].split("\n\n")[0])[1:]
        for name in ("emulate", "run")
    )
    site = launch(*emulate)
    until(Path("out/site/site.toml").exists)
    assert "3 steps" in cli(*run).stderr and len(rows_of(Path("out/site/log.csv"))) == 3
    site.send_signal(signal.SIGINT)
    assert "under its own control" in ended(site)[0]


@on_linux
def test_the_manuals_commands_close_the_loop(cli, launch):
    shutil.copytree(ROOT / "data", "data")
    page = (ROOT / "docs" / "gateway.md").read_text(encoding="utf-8").replace("\\\n", "")
    plant, emulate, *runs = (
        shlex.split(x) for x in re.findall(r"^\$? ?symdispatch (.*)", page, re.M)
    )
    cli(*plant)
    with (told := Path("told")).open("w") as file:
        site = launch(*emulate, stdout=file)
    until(Path("out/site/site.toml").exists)
    shadow, write, check = runs
    assert "the plant would" in cli(*shadow, "--steps", 5).stdout
    gateway = launch(*write)
    until(lambda: "under the gateway" in told.read_text())
    assert "Big 1 measured" in cli(*check).stdout
    gateway.terminate()
    assert "set-point" in ended(gateway)[0]
    until(lambda: "under its own control" in told.read_text().splitlines()[-1])
    site.terminate()
    ended(site)


@on_linux
def test_it_survives_kill_and_ends_cleanly(served, launch, tmp_path):
    first = launch(*RUN, "--write")
    until(lambda: saved(tmp_path) and len(served.relay.writes) > 9)
    until((tmp_path / "out" / "log.csv").exists)
    second = launch(*RUN)
    assert "another gateway" in second.communicate(timeout=PATIENCE)[1] and second.returncode == 2
    # It has one socket, which is connected to the device, and so is not listening.
    assert until(lambda: sockets_of(first)) == [(f"0100007F:{served.relay.port:04X}", "01")]
    first.kill()
    first.wait()
    before, count = saved(tmp_path), len(rows_of(tmp_path / "out" / "log.csv"))
    with (tmp_path / "imports").open("w") as imports:
        again = launch(*RUN, "--write", options=["-X", "importtime"], stderr=imports)
    served.relay.requests.clear()
    until(lambda: len(served.relay.writes) > 9)
    again.terminate()
    ended(again)
    assert saved(tmp_path)["beats"] >= before["beats"] + 3
    assert sum(len(rows_of(path)) for path in tmp_path.glob("out/log*.csv")) >= count + 3
    loaded = set(re.findall(r"\| +(\w+)", (tmp_path / "imports").read_text()))
    assert "pymodbus" in loaded and not loaded & {"scipy", "matplotlib", "pandas", "sklearn"}


@on_linux
def test_a_terminal_is_redrawn_and_a_stuck_one_stops_nothing(served, launch, monkeypatch):
    import pty
    import termios

    monkeypatch.setenv("TERM", "xterm")
    screen, line = pty.openpty()

    def read():
        assert select.select([screen], [], [], PATIENCE)[0]
        return os.read(screen, 4096)

    gateway, shown = launch(*RUN, stdout=line, stderr=line), b""
    while shown.count(b"\x1b[J") < 2 or b"would save" not in shown:
        shown += read()
    assert b"plant would" in shown and b"nothing is written" in shown
    termios.tcflow(line, termios.TCOOFF)  # as Ctrl-S does
    count = len(served.relay.requests)
    until(lambda: len(served.relay.requests) > count + 100)
    termios.tcflow(line, termios.TCOON)
    gateway.send_signal(signal.SIGINT)
    while b"The log is in out" not in shown:
        shown += read()
    assert gateway.wait(PATIENCE) == 0 and not served.relay.writes
    os.close(screen)
    os.close(line)


def test_a_changed_file_is_taken_over_in_flight(served, launch, tmp_path):
    with (told := tmp_path / "told").open("w") as file:
        launch(*RUN, "--write", stderr=file)
    until(lambda: served.relay.writes)
    small_plant((0.2, 0.25, 0.31)).save(tmp_path / "plant.json")
    until(lambda: "is taken over" in told.read_text())


def test_check_shows_raw_and_scaled_values(served, cli):
    printed = cli(*RUN[:4], "--check").stdout
    assert re.search(r"load +emulator +input 0 +float32 +442F 0000 +700 +700 +kW", printed)
    path = Path("site.toml")
    text = path.read_text().replace("input = 0,", 'input = 0, words = "low-first",')
    path.write_text(text.replace("input = 6,", "input = 60,"))
    result = cli(*RUN[:4], "--check", status=1)
    assert re.search(r"load .* is outside 350 to 1400", result.stdout)
    assert re.search(r"C measured .*\(illegal address\)", result.stdout)
    assert "2 of 10 readings" in result.stderr and not served.relay.writes


def test_alarms_are_told_once_when_they_come_and_go(served, cli):
    def spoil(request, reply):
        return refusal(request) if 8 < len(served.relay.requests) <= 14 else reply

    served.relay.spoil = spoil
    told = cli(*RUN, "--steps", 9).stderr
    assert re.findall(r"(\w+): the load is unknown", told) == ["alarm", "over"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (RUN[:4], "give -o DIR"),
        ((*RUN, "--check", "--write"), "--check reads once"),
        ((*RUN[:3], "none.toml", *RUN[4:]), "none.toml: cannot be read"),
        ((*RUN[:5], "plant.json"), "plant.json: cannot be written"),
        (("--trip", "A"), "--trip takes NAME=SECONDS"),
        (("--trip", "D=5"), "--trip: 'D' is none of the sets: A, B, C"),
        (("--fail-start", "D"), "--fail-start: 'D' is none"),
        (("--speed", "0"), "--speed must be from 1"),
        (("-o", "real"), "is not an emulator's, and is kept"),
    ],
)
def test_bad_input_gets_one_error(served, cli, words, message):
    Path("real").mkdir()
    Path("real/site.toml").write_text("period = 1\n")
    emulate = "emulate", "plant.json", "--profile", ROOT / "data" / "island_load.csv", "-o", "new"
    assert message in cli(*(() if words[0] == "run" else emulate), *words, status=2).stderr
    assert Path("real/site.toml").read_text() == "period = 1\n"


def test_without_pymodbus_it_names_the_extra(served, cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymodbus.client", None)
    assert "[modbus]" in cli(*RUN, status=2).stderr
