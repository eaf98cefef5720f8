"""`symdispatch run --write` on 32 sets: how many steps are late, and whether its memory grows."""

import re
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import duration, print_table

import symdispatch as sd

COMMAND = [sys.executable, "-m", "symdispatch"]
# The emulator's speed and the steps. Both runs have a period of 0.1 s on the site's clock.
RUNS = {"In real time": (1, 1200), "As fast as it goes": (100, 100_000)}


def write_inputs(folder):
    """32 different sets, and a load that swings by half within ten minutes."""
    rng = np.random.default_rng(0)
    units = []
    for i, rating in enumerate(rng.uniform(300, 900, 32).round(), 1):
        costs = 0.02 * rating, rng.uniform(0.2, 0.26), rng.uniform(0.005, 0.02) / rating
        times = {"start_time": 20 / 3600, "min_up": 0.05, "min_down": 0.02, "start_cost": 3}
        ramps = {"ramp_up": 120 * rating, "ramp_down": 120 * rating}
        units.append(sd.Unit(f"G{i}", 0.3 * rating, rating, costs, **times, **ramps))
    plant = sd.build_plant(sd.Fleet(tuple(units), power_unit="kW"), reserve=500)
    plant.save(folder / "plant.json")
    loads = plant.fleet.capacity * (0.5 + 0.15 * np.sin(np.arange(20) * np.pi / 10))
    (folder / "load.csv").write_text("load (kW)\n" + "\n".join(map(str, loads)))


def megabytes(process, key):
    found = re.search(rf"{key}:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())
    return int(found[1]) * 1024 / 1e6 if found else None


def measured(folder, speed, steps):
    """The count of late steps, the CPU time, and the memory now and at its peak, over time."""
    out = folder / str(speed)
    emulate = ["emulate", folder, "--profile", folder / "load.csv", "--interval", 60, "-o", out]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([*COMMAND, *map(str, [*emulate, "--speed", speed])], **quiet) as site:
        try:
            while not (out / "site.toml").exists() and site.poll() is None:
                time.sleep(0.1)
            text = re.sub("period = .*", "period = 0.1", (out / "site.toml").read_text())
            (out / "site.toml").write_text(text)
            run = [
                "run",
                folder,
                "--site",
                out / "site.toml",
                "-o",
                out,
                "--write",
                "--steps",
                steps,
            ]
            before, memory = resource.getrusage(resource.RUSAGE_CHILDREN), []
            with (out / "told").open("w") as told:
                gateway = subprocess.Popen([*COMMAND, *map(str, run)], **quiet | {"stderr": told})
            while gateway.poll() is None:
                sample = megabytes(gateway, "VmRSS"), megabytes(gateway, "VmHWM")
                if all(sample) and (out / "log.csv").exists():
                    memory.append(sample)
                time.sleep(0.5)
            after = resource.getrusage(resource.RUSAGE_CHILDREN)
        finally:
            site.terminate()
    assert gateway.returncode == 0, (out / "told").read_text()
    late = int(re.search(r"([\d,]+) late", (out / "told").read_text())[1].replace(",", ""))
    rows = [row for log in out.glob("log*.csv") for row in log.read_text().splitlines()[1:]]
    assert len(rows) == steps
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return late, sum(row.endswith(",") for row in rows), seconds, np.array(memory)


if __name__ == "__main__":
    table = []
    with tempfile.TemporaryDirectory() as scratch:
        write_inputs(Path(scratch))
        for name, (speed, steps) in RUNS.items():
            late, missed, seconds, memory = measured(Path(scratch), speed, steps)
            share = f"{100 * late / steps:.2f} %" if speed == 1 else "-"
            early, end, peak = memory[len(memory) // 10, 0], memory[-2, 0], memory[:, 1].max()
            sizes = f"{early:.1f}, {end:.1f}, {peak:.1f} MB"
            table.append([name, f"{steps:,}", share, missed, duration(seconds / steps), sizes])
    memory = "Memory after a tenth, at the end, at its peak"
    header = ["32 sets", "Steps", "Late", "Without a heartbeat", "CPU a step", memory]
    print_table("The gateway, at a period of 0.1 s", header, table)
