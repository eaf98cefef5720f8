import json
import os
import pty
import resource
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from support import built, paper_equations
from symdispatch.base.files import replacing
from symdispatch.readers import benchmark_names

PROGRAM = [sys.executable, "-m", "symdispatch"]
FILES = ["equations.md", "report.html", "surrogate.json", "sweep.csv", "validation.json"]


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_build_prints_and_writes_and_leaves_other_files_alone(cli):
    Path("out/thermal10").mkdir(parents=True)
    Path("out/thermal10/mine.txt").write_text("keep")
    result = cli("build", "thermal10")
    assert "P1 = clip(L - 700, 100, 600)" in result.stdout
    assert "passed against bisection" in result.stdout
    assert "with lp" in result.stderr
    first = contents("out/thermal10")
    assert sorted(first) == sorted([*FILES, "mine.txt"])
    facts = json.loads(cli("build", "thermal10", "--json").stdout)
    assert (facts["regions"], facts["certificate"]["status"]) == (11, "proved")
    assert facts["validation"] == json.loads(first["validation.json"])
    assert contents("out/thermal10") == first


def test_the_stages_one_by_one_give_what_build_gives(cli):
    cli("sweep", "ieee118_14", "-o", "sweep.csv")
    assert cli("sweep", "ieee118_14").stdout == Path("sweep.csv").read_text()
    cli("train", "sweep.csv", "--fleet", "ieee118_14", "-o", "s.json")
    assert Path("s.json").read_text() == built("ieee118_14").to_json()
    assert json.loads(cli("validate", "s.json", "--random", 9, "--json").stdout)["loads"] == 51
    assert built("ieee118_14").equations() in cli("show", "s.json").stdout


def test_a_failed_check_exits_1(cli):
    paper_equations(intercept=-1080).save("misprint.json")
    assert "miss the load by up to 3.33 kW" in cli("validate", "misprint.json", status=1).stderr
    cli("sweep", "thermal10", "--step", 400, "-o", "coarse.csv")
    assert "tolerance" in cli("train", "coarse.csv", "--fleet", "thermal10", status=1).stderr


def test_validate_over_a_profile(cli):
    built("thermal10").save("s.json")
    Path("load.csv").write_text("load\n" + "\n".join(map(str, range(800, 3300, 25))))
    assert "3225" in cli("validate", "s.json", "--profile", "load.csv", status=2).stderr
    result = cli("validate", "s.json", "--profile", "load.csv", "--clip", "--sample", 10, "--json")
    assert json.loads(result.stdout)["passed"]
    assert "of the 100 loads" in result.stderr


def test_solve_and_systems(cli):
    best = json.loads(cli("solve", "thermal10", 2000, "--json").stdout)
    assert (best["cost"], best["outputs"]["G3"]) == pytest.approx((16579.75, 300))
    assert [row["name"] for row in json.loads(cli("systems", "--json").stdout)] == benchmark_names()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve thermal10 -5", "load -5 is below the feasible range 800 to 3200"),
        ("solve thermal10 nan", "not a finite number"),
        ("solve valve3 850 --solver lp", "valve points"),
        ("build thermal11", "thermal11"),
        ("build thermal10 --engine magic", "no engine 'magic'"),
        ("build thermal10 --tolerance -1", "tolerance must be positive"),
        ("build thermal10 --step 0", "step must be a positive"),
        ("build thermal10 -o taken", "taken: is a file"),
        ("show taken", "truncated or not JSON"),
        ("validate absent.json", "cannot be read"),
    ],
)
def test_bad_input_exits_2_with_one_message(cli, arguments, message):
    Path("taken").write_text("mine")
    result = cli(*arguments.split(), status=2)
    assert message in result.stderr.splitlines()[-1]
    assert (result.stdout, contents(".")) == ("", {"taken": b"mine"})


def test_help_imports_no_numerical_library():
    code = "import sys, symdispatch.cli; print({'numpy', 'pandas', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b"set()"


def test_a_terminal_gets_a_progress_bar(tmp_path):
    screen, terminal = pty.openpty()
    command = [*PROGRAM, "sweep", "microgrid3", "-o", tmp_path / "sweep.csv"]
    subprocess.run(command, stderr=terminal, check=True, env={**os.environ, "TERM": "xterm"})
    assert b"Sweeping with lp" in os.read(screen, 2**16)


def test_a_full_disk_leaves_the_earlier_build_whole(cli):
    cli("build", "microgrid3", "-o", "plant")
    before = contents("plant")

    def little_room():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    command = [*PROGRAM, "build", "thermal10", "-o", "plant"]
    result = subprocess.run(command, preexec_fn=little_room, capture_output=True, text=True)
    assert result.returncode == 2
    assert "report.html: cannot be written" in result.stderr
    assert contents("plant") == before


def test_ctrl_c_ends_a_build_quietly(tmp_path):
    command = [*PROGRAM, "build", "rts26", "-o", tmp_path]
    (tmp_path / "surrogate.json").write_text("earlier")
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        assert "Swept" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130
    assert contents(tmp_path) == {"surrogate.json": b"earlier"}


def test_an_interrupted_write_leaves_no_trace(tmp_path):
    (tmp_path / "a.txt").write_text("earlier")
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "a.txt") as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert contents(tmp_path) == {"a.txt": b"earlier"}


def test_wide_equations_come_with_the_way_to_round_them(cli, tmp_path):
    (tmp_path / "b.csv").write_text("3e-5,0,0\n0,9e-5,0\n0,0,12e-5\n")
    assert "--digits" not in cli("build", "microgrid3").stderr
    assert "show --digits 4" in cli("build", "microgrid3", "--losses", "b.csv").stderr
