"""What a long run meets: restarts, new builds, full disks and a clock that jumps."""

import json
import math
import subprocess
import sys
import threading
import time
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace

import pytest

import symdispatch as sd
from gateway_support import PATIENCE, rows_of, runs, small_plant, until
from symdispatch.cli.live import alarms
from symdispatch.fleet import fleet_to_dict
from symdispatch.gateway import folder, logbook, loop
from symdispatch.gateway.site_file import site_from


def test_a_restart_keeps_the_minimum_times(bench):
    """B was started for the peak and must run on, so the cheaper A was stopped and must rest."""
    made = bench(columns={"load": [400.0, 600, *[150] * 6]}).start()
    assert made.run(220)[-1].step.run.tolist() == [False, True, False]

    def left():
        made.stop()
        state = json.loads((made.folder / "state.json").read_text())["state"]
        return state["controller"]["fields"]["lock"][:2]

    before = left()
    assert runs(made.start().run(60)).tolist() == [[False, True, False]] * 60
    assert min(before) > 100 and left() == pytest.approx([time - 60 for time in before])


def test_a_restart_does_not_break_off_a_start_or_forget_a_failure(bench):
    made = bench(columns={"load": [300.0]}, trips={"A": 2}, failed_starts=["B"]).start()
    until(lambda: made.step().step.run[2])
    cycles = made.start().run(12)
    assert runs(cycles).tolist() == [[False, False, True]] * 12 and made.outputs[2] > 0
    assert cycles[-1].step.failed[1]


def test_an_old_state_yields_to_what_the_site_has_done_since(bench):
    made = bench(columns={"load": [700.0] + [250.0] * 11}).start()
    made.run(5)
    made.stop()
    made.site.advance(900)
    assert made.outputs.tolist() == [250, 0, 0]
    cycle = made.start().step()
    assert cycle.step.outputs.tolist() == [250, 0, 0] and not cycle.step.failed.any()
    assert cycle.step.run.tolist() == [True, False, False] and cycle.heartbeat == 6


@pytest.mark.parametrize(
    "damage", [lambda t: t[:200], lambda t: t.replace('"beats": 3', '"beats": []')]
)
def test_a_damaged_state_does_not_keep_it_from_starting(bench, notes, damage):
    made = bench().start()
    made.run(3)
    made.stop()
    path, leftover = made.folder / "state.json", made.folder / ".state.0a1b2c3d.tmp.json"
    path.write_text(damage(path.read_text()))
    leftover.touch()
    assert made.start().step().heartbeat == 1 and "state.json is damaged" in notes()
    assert not leftover.exists()


def test_a_shadow_state_never_controls(bench):
    made = bench().start(write=False)
    made.run(20)
    assert made.start().step().step.outputs.tolist() == [350, 350, 0]


@pytest.mark.parametrize("write", [False, True])
def test_a_new_build_is_taken_over_and_a_bad_one_refused(bench, write):
    made = bench()
    path = made.folder / "plant.json"
    made.plant.save(path)
    made.start(write, source=path).run(10)
    wrong = small_plant((0.3, 0.2, 0.25))
    unsound = sd.Plant(wrong.fleet, wrong.reserve, made.plant.line_ups)
    bad = {
        "not": path.read_text()[:999],
        "fails its checks": unsound.to_json(),
        "other sets": small_plant(names="ABD").to_json(),
    }
    for words, text in bad.items():
        path.write_text(text)
        cycle = until(lambda words=words: words in (found := made.step()).refusal and found)
        assert cycle.step.outputs == pytest.approx([500, 200, 0]) and "refused" in alarms(cycle)[0]
    small_plant((0.2, 0.3, 0.21), "BCA").save(path)  # in another order, and B is the cheapest
    cycle = until(lambda: (found := made.step()).changes and found)
    assert not alarms(cycle) and abs(cycle.step.outputs - [200, 0, 500]).max() <= 20 + 1e-6
    assert made.run(20)[-1].step.outputs == pytest.approx([500, 0, 200])
    made.stop()
    assert float(rows_of(made.folder / "log.csv")[-1]["B setpoint"]) == pytest.approx(500)
    assert made.site.unserved == 0


def test_two_gateways_cannot_share_a_folder(bench):
    made = bench().start()
    with pytest.raises(sd.InputError, match="another gateway is running"):
        loop.Gateway(made.plant, site_from(made.file, made.plant), made.folder)
    assert made.step().heartbeat == 1


def test_logs_are_rotated_and_only_the_oldest_deleted(bench):
    made = bench()
    made.file["log"] = {"megabytes": 0.001, "keep": 2}
    (made.folder / "log.mine.csv").touch()
    made.start().run(40)
    made.stop()
    *files, mine = sorted(made.folder.glob("log.*csv"))
    assert len(files) == 3 and mine.name == "log.mine.csv" and files[0].name != "log.000001.csv"
    assert all(file.stat().st_size <= 1000 for file in files)
    counts = [int(row["heartbeat"]) for file in files for row in rows_of(file)]
    assert counts == list(range(counts[0], 41))


HEADER = "time,load,status,heartbeat\n"


def row(second):
    return f"2026-01-01T00:00:{second:02}.000+00:00,700,balanced,1\n"


def test_a_log_is_continued_after_a_torn_row_but_not_under_other_columns(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text(HEADER + row(1) + row(2)[:33])
    logbook.LogFile(tmp_path, HEADER, 10**6, 5).append(row(3))
    assert path.read_text() == HEADER + row(1) + row(3)
    logbook.LogFile(tmp_path, HEADER.replace("load,", "load,soc,"), 10**6, 5).append(row(4))
    assert (tmp_path / "log.000001.csv").read_text() == HEADER + row(1) + row(3)
    path.write_text("time,load,solar\n")
    with pytest.raises(sd.InputError, match="not a gateway's log"):
        logbook.LogFile(tmp_path, HEADER, 10**6, 5)


def test_names_stay_text_in_the_log(bench):
    made = bench(small_plant(names=("=1+1", 'a,"b"', "Ü\\"))).start()
    made.run(3)
    made.stop()
    assert {"'=1+1", 'a,"b" run', "Ü\\"} < set(rows_of(made.folder / "log.csv")[0])
    assert sd.read_log(made.folder / "log.csv", names=["=1+1"])["=1+1"].iloc[0] == 350


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_does_not_stop_control(bench, monkeypatch):
    monkeypatch.setattr(folder, "MOST_WAITING", 5)
    made = bench().start()
    files = [made.folder / "log.csv", made.folder / "state.json"]
    for path in files:
        path.symlink_to("/dev/full")
    cycle = until(lambda: (c := made.step()).state_error and c.log_error and c.lost_rows and c)
    assert cycle.heartbeat == made.gateway.steps and len(alarms(cycle)) == 3
    assert "the log cannot be written: No space left on device" in alarms(cycle)
    for path in files:
        path.unlink()
    gateway, last = made.gateway, until(lambda: not (c := made.step()).log_error and c)
    made.stop()
    assert len(rows_of(files[0])) + gateway.unwritten == last.heartbeat
    assert json.loads(files[1].read_text())["state"]["beats"] == last.heartbeat


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_disk_that_fills_within_a_row_leaves_none_of_it(tmp_path):
    code = f"""if True:
        import pathlib, resource
        from symdispatch.gateway.logbook import LogFile
        log = LogFile(pathlib.Path({str(tmp_path)!r}), {HEADER!r}, 10**6, 5)
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
        log.append({row(1)!r}), log.append({row(2)!r})"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "File too large" in done.stderr
    assert (tmp_path / "log.csv").read_text() == HEADER + row(1)


def test_a_stuck_disk_does_not_stop_control(bench, monkeypatch):
    freed, append = threading.Event(), logbook.LogFile.append
    monkeypatch.setattr(logbook.LogFile, "append", lambda *a: freed.wait(PATIENCE) and append(*a))
    made = bench().start()
    assert made.run(5)[-1].heartbeat == 5 and not (made.folder / "log.csv").exists()
    freed.set()
    made.stop()
    assert len(rows_of(made.folder / "log.csv")) == 5


def test_a_jump_of_the_clock_changes_only_the_log(bench, monkeypatch):
    made = bench()
    made.file |= {"speed": 1, "period": 3600}
    times = iter(1.8e9 + second for second in (0, 1, 9e6, 9e6 + 1, 4, 5))
    monkeypatch.setattr(loop, "time", SimpleNamespace(**vars(time) | {"time": lambda: next(times)}))
    cycles = made.start().run(6)
    assert [cycle.step.outputs[0] for cycle in cycles] == pytest.approx(range(350, 470, 20))
    made.stop()
    for name, count in ("log.000001.csv", 4), ("log.csv", 2):
        stamps = [datetime.fromisoformat(one["time"]) for one in rows_of(made.folder / name)]
        assert len(stamps) == count and stamps == sorted(stamps) and stamps[0].tzinfo


def test_steps_keep_their_period_and_a_pause_is_not_made_up(bench, monkeypatch):
    made = bench()
    made.file["speed"] = 1
    now, asked = [100.0], []

    def step(seconds):
        asked.append((now[0], seconds))
        made.gateway.steps += 1
        now[0] += 7.5 if len(asked) == 2 else 0.25

    def sleep(seconds):
        now[0] += seconds

    made.start()
    monkeypatch.setattr(made.gateway, "step", step)
    monkeypatch.setattr(loop, "time", SimpleNamespace(monotonic=lambda: now[0], sleep=sleep))
    list(made.gateway.cycles(5, lambda: False))
    assert asked == [(101, 1), (102, 1), (109.5, 7.5), (110.5, 1), (111.5, 1)]
    assert made.gateway.late == 1


@pytest.mark.parametrize("seconds", [0.02, 1e6])
def test_an_early_or_late_step_is_no_bad_reading(bench, seconds):
    made = bench().start()
    made.run(2)
    assert made.gateway.step(seconds).heartbeat == 3


@pytest.mark.parametrize("write", [False, True])
def test_audit_reads_each_log_as_it_is(bench, cli, write):
    columns = {"load": [700.0, 800, 750], "renewable": [0.0, 60, 20]}
    made = bench(small_plant(battery=True), columns)
    made.file["log"] = {"megabytes": 0.025}
    made.start(write).run(30)
    made.lie(made.file["units"]["B"]["measured"], math.nan)
    made.run(2)
    made.lie(made.file["units"]["B"]["measured"], None)
    made.run(230)
    made.stop()
    path, *_ = files = sorted(made.folder.glob("log*.csv"))
    rows = [one for one in rows_of(path) if one["B"]]
    assert len(files) > 1 and len(rows) == len(rows_of(path)) - 2
    prices = {"A": 0.2, "B": 0.25, "C": 0.3}
    burnt = sum(20 + c * p for one in rows for n, c in prices.items() if (p := float(one[n])))
    assert sd.audit(made.plant.fleet, sd.read_log(path)).actual == pytest.approx(burnt / 3600)
    Path("fleet.json").write_text(json.dumps(fleet_to_dict(made.plant.fleet)))
    cli("audit", "fleet.json", "--log", files[-1], "-o", "audited")
