"""A `PlantController.step` beside one solve of a rolling 24-hour MILP, and the time to build."""

import sys
import time
from pathlib import Path

import numpy as np
from common import duration, in_fresh_process, print_table

import symdispatch as sd

# The generated weather, and the MILP that the tests check foresight against.
TESTS = str(Path(__file__).parents[1] / "tests")
sys.path.append(TESTS)
from plant_milp import commit  # noqa: E402
from plant_support import HYBRID4_PRICE, known_plant, weather  # noqa: E402

DAYS = 5

BUILD = """
import sys, time; sys.path.append({tests!r})
from plant_support import *
from symdispatch.control.plant_layout import lay_out_plant
from symdispatch.plants import profiles, schedules
fleet = {fleet}
scale = fleet.capacity / 2350
history, year = weather(180, 0) * scale, weather(365, 1, "1min") * scale
began = time.process_time()
plant = sd.build_plant(fleet, history if fleet.battery else None)
built = time.process_time()
schedules.replayed(lay_out_plant(plant), profiles.even_steps(year, fleet), 0.5)
result = dict(line_ups=len(plant.line_ups), build=built - began, year=time.process_time() - built)
"""
FLEETS = {
    "island5": "sd.read_fleet('island5')",
    "hybrid4": "sd.read_fleet('hybrid4')",
    "12 different sets, battery": "random_fleet(np.random.default_rng(1), 12, True, False, False)",
}


def cost_of(fleet, outputs, run, battery):
    """Of hourly steps, less the worth of the charge gained."""
    store, starts = fleet.battery, (run[1:] & ~run[:-1]).sum(axis=0)
    drawn = np.where(battery > 0, battery / store.one_way, battery * store.one_way).sum()
    cost = (fleet.unit_costs(outputs) * run).sum() + starts @ [u.start_cost for u in fleet.units]
    return cost + store.wear_cost * battery.clip(0).sum() + HYBRID4_PRICE * drawn


def rolling(fleet, profile, lag):
    """The MILP plans 24 hours and takes the first. It forecasts what came `lag` hours before."""
    store, soc, running, taken, times = fleet.battery, 0.5, None, [], []
    for hour in range(24, 24 * (DAYS + 1)):
        ahead = profile.to_numpy()[hour - lag : hour - lag + 24].copy()
        ahead[0] = profile.iloc[hour]
        plan = commit(fleet, *ahead.T, 1.0, soc, running, segments=3, gap=1e-3)
        power, running = plan.battery[0], plan.run[0].astype(float).tolist()
        soc -= (power / store.one_way if power > 0 else power * store.one_way) / store.energy
        soc = min(max(soc, store.soc_min), store.soc_max)
        taken.append((plan.outputs[0], plan.run[0], power))
        times.append(plan.seconds)
    return np.median(times), cost_of(fleet, *map(np.array, zip(*taken, strict=True)))


def stepped(plant, profile):
    rows = profile.iloc[24 : 24 * (DAYS + 1)]
    hours = rows.index.hour.astype(float)
    readings, best = list(zip(rows.load, rows.renewable, hours, strict=True)), np.inf
    for _ in range(50):
        step, began = sd.PlantController(plant).step, time.process_time()
        steps = [step(load, 3600.0, sun, None, hour) for load, sun, hour in readings]
        best = min(best, (time.process_time() - began) / len(steps))
    return best, cost_of(plant.fleet, *list(map(np.array, zip(*steps, strict=True)))[:3])


def main():
    plant, profile = known_plant("hybrid4"), weather(DAYS + 2, 1)
    rows = {
        "Plant": stepped(plant, profile),
        "MILP, yesterday as its forecast": rolling(plant.fleet, profile, 24),
        "MILP, told the next 24 hours": rolling(plant.fleet, profile, 0),
    }
    ours, cost = rows["Plant"]
    print_table(
        f"hybrid4 over {DAYS} generated days, against a rolling MILP on HiGHS (target: 10 µs)",
        ["Controller", "CPU time of a step", "Times the plant's", "Cost against the plant's"],
        [
            (name, duration(t), f"{t / ours:,.0f}×", f"{100 * (c / cost - 1):+.2f} %")
            for name, (t, c) in rows.items()
        ],
    )
    found = {n: in_fresh_process(BUILD.format(tests=TESTS, fleet=f)) for n, f in FLEETS.items()}
    print_table(
        "Building a plant, and replaying a year of minutes, in CPU time",
        ["Plant", "Line-ups", "Build", "Year", "Peak memory"],
        [
            (name, x["line_ups"], duration(x["build"]), duration(x["year"]), f"{x['MB']:.0f} MB")
            for name, x in found.items()
        ],
    )


if __name__ == "__main__":
    main()
