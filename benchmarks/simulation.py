"""How near the plant comes to foresight on a real island's year, and `simulate` at its largest.

Give "trials" or "size" to run only that part.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from common import duration, in_fresh_process, print_table

import symdispatch as sd
from symdispatch.base.feedback import quietly
from symdispatch.writers.tables import write_table

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "tests"))
from plant_support import heat_derated, known_plant, one_rule, ouessant_trials, weather  # noqa: E402

OUESSANT = ROOT.parent / "shared" / "samples" / "profiles" / "ouessant_2016.csv"
STEPS = 5_000_000

IN_PYTHON = """
import logging, time, pandas as pd, symdispatch as sd
logging.disable()
plant, profile = sd.read_plant({folder!r} + "/plant.json"), pd.read_pickle({folder!r} + "/frame")
sd.simulate(plant, profile)
result = dict(seconds=time.process_time())
"""
COMMAND = """
import time
from typer.testing import CliRunner
from symdispatch.cli import app
done = CliRunner().invoke(app, ["simulate", {folder!r}, "--profile", {folder!r} + "/profile.csv"])
assert done.exit_code == 0, (done.output, done.exception)
result = dict(seconds=time.process_time())
"""


def trials():
    if not OUESSANT.exists():
        print(f"\nThe trials are skipped: they read {OUESSANT}, which is not there.")
        return
    load, history, fortnights = ouessant_trials(OUESSANT)
    island = known_plant("island5")
    cases = {
        "`island5`": (island, load, 60, "0.25 %"),
        "`island5`, derated": (island, heat_derated(island.fleet, load), 60, "0.5 %"),
        "`hybrid4`": (sd.build_plant("hybrid4", history), fortnights, None, "0.5 %"),
        "`hybrid4`, no history": (sd.build_plant("hybrid4"), fortnights, None, ""),
    }
    rows = []
    for name, (plant, profile, seconds, target) in cases.items():
        found = sd.plants.Simulation(plant, profile, seconds=seconds)
        table, above = found.table, found.table["percent_above_foresight"]
        costs = (
            f"{table[key][row]:,.1f}"
            for row in ("foresight", "plant")
            for key in ("cost", "net_cost")
        )
        missed = table.loc["plant", ["unserved", "hours_below_reserve", "min_times_broken"]]
        rule = f"{above[found.best_rule]:.2f} %, {found.best_rule}"
        rows.append(
            (
                name,
                *costs,
                f"{above['plant']:.3f} %",
                target,
                missed[missed > 0].to_dict() or "none",
                rule,
            )
        )
    costs = ["Foresight's cost", "Net", "Plant's cost", "Net"]
    print_table(
        "Net cost above perfect foresight on Ouessant in 2016",
        ["Trial", *costs, "Plant", "Target", "Its misses", "Best rule"],
        rows,
    )
    above = []
    for first_hour in range(0, 26 * 336, 336):
        table = sd.simulate(
            island, ouessant_trials(OUESSANT, first_hour)[0], one_rule(island), seconds=60
        )
        above.append(f"{table['percent_above_foresight']['plant']:.2f}")
    print(f"\n`island5` in each fortnight of the year, in %: {', '.join(above)}")


def long_profile(plant, seconds, events):
    days = weather(STEPS * seconds // 86400 + 1, 1, f"{seconds}s").iloc[:STEPS].round(1)
    if not plant.fleet.battery:
        days = days[["load"]]
    if events:
        hours = np.arange(STEPS) * seconds / 3600
        days["DG1 available"] = (hours % 200 > 10).astype(float)
        days["DG2 p_max"] = np.round(
            plant.fleet.p_max[1] * (0.94 + 0.06 * np.cos(hours * np.pi / 12))
        )
    return days.rename_axis("time")


def size():
    rows = []
    for name, seconds, events in (("island5", 1, False), ("hybrid4", 60, True)):
        plant = known_plant(name)
        with tempfile.TemporaryDirectory() as folder:
            plant.save(f"{folder}/plant.json")
            profile = long_profile(plant, seconds, events)
            profile.to_pickle(f"{folder}/frame")
            write_table(profile, f"{folder}/profile.csv")
            del profile
            found = [in_fresh_process(code.format(folder=folder)) for code in (IN_PYTHON, COMMAND)]
        label = f"`{name}`, steps of {seconds} s" + (", outages and a derate" if events else "")
        rows.append((label, *(f"{duration(x['seconds'])}, {x['MB']:.0f} MB" for x in found)))
    print_table(
        f"Simulating {STEPS:,} steps: CPU time and peak memory (target: 1 GB)",
        ["Plant", "`sd.simulate`", "The command, from CSV to all its files"],
        rows,
    )


if __name__ == "__main__":
    with quietly():
        for part in sys.argv[1:] or ("trials", "size"):
            {"trials": trials, "size": size}[part]()
