"""Outages and live limits in a simulation: every strategy meets them, and foresight is exact."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import symdispatch as sd
from plant_milp import commit
from plant_support import (
    HYBRID4_PRICE,
    changed,
    known_plant,
    many_steps,
    one_rule,
    random_fleet,
    weather,
)
from symdispatch.plants import Simulation, foresight, live_line_ups, schedules
from symdispatch.plants.live_sharing import shared
from symdispatch.views.report.simulation import simulation_page


def with_events(fleet, profile, seed):
    """Each set is now and then out, derated or held up, and so is the battery."""
    rng, count, columns = np.random.default_rng(seed), len(profile), {}

    def sometimes(values, chance):
        return np.where(rng.random(count) < chance, values, np.nan)

    for number, unit in enumerate(fleet.units):
        turn = np.arange(count) // 2 % (len(fleet.units) + 1)  # one set is out at a time
        columns[f"{unit.name} available"] = (turn != number).astype(float)
        columns[f"{unit.name} p_max"] = sometimes(rng.uniform(0.7, 1, count) * unit.p_max, 0.6)
        columns[f"{unit.name} p_min"] = sometimes(rng.uniform(1, 1.4, count) * unit.p_min, 0.3)
    for key in ("p_charge", "p_discharge") if fleet.battery else ():
        columns[key] = sometimes(rng.choice([0, 100, 300], count), 0.4)
    return profile.assign(**columns)


def assert_within_limits(fleet, schedule, profile):
    for unit in fleet.units:
        p, run = (schedule[prefix + unit.name].to_numpy() for prefix in ("P_", "run_"))
        least, most = (
            profile[f"{unit.name} {k}"].fillna(getattr(unit, k)) for k in ("p_min", "p_max")
        )
        assert not run[profile[f"{unit.name} available"] == 0].any()
        assert ((run * least - 1e-6 <= p) & (p <= run * most + 1e-6)).all()
    if fleet.battery:
        assert not (schedule.battery > profile.p_discharge + 1e-6).any()
        assert not (-schedule.battery > profile.p_charge + 1e-6).any()
    served = schedule.filter(regex="^P_").sum(axis=1) + schedule.get("battery", 0)
    served += schedule.renewable - schedule.curtailed
    np.testing.assert_allclose(served, profile.load, atol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_sharing_within_live_limits_is_that_of_the_exact_solver(seed):
    rng = np.random.default_rng(seed)
    fleet = random_fleet(rng, 3 + seed % 2, False, False) if seed else sd.read_fleet("island5")
    if seed == 3:
        shares = np.array([0.1, 0.5, 0.75, 1])

        def points(unit):
            rates = unit.fuel_use(shares * unit.p_max) * rng.uniform(0.96, 1.04, 4)
            return tuple(zip(shares * unit.p_max, rates, strict=True))

        fleet = changed(fleet, heat=None, heat_points=points)
    shape, width = (8, len(fleet.units)), fleet.p_max - fleet.p_min
    least = fleet.p_min + width * rng.uniform(-0.5, 0.4, shape).clip(0)
    most = fleet.p_max - width * rng.uniform(-0.2, 0.5, shape).clip(0)
    totals = rng.uniform(least.sum(axis=1), most.sum(axis=1))
    outputs = shared(sd.build_plant(fleet), np.ones(shape, bool), least, most, totals)
    assert ((least <= outputs) & (outputs <= most)).all()
    np.testing.assert_allclose(outputs.sum(axis=1), totals)
    for row, total in enumerate(totals):
        limits = zip(fleet.units, least[row], most[row], strict=True)
        narrow = sd.Fleet([replace(unit, p_min=a, p_max=b) for unit, a, b in limits])
        assert fleet.cost(outputs[row]) == pytest.approx(sd.solve(narrow, total).cost, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("island5", {}),
        ("island5", {"reserve_largest": True}),
        ("island5", {"min_running": 3}),
        ("hybrid4", {}),
        ("hybrid4", {"reserve_largest": True}),
        ("hybrid4", {"min_running": 2}),
    ],
)
def test_foresight_with_events_is_the_optimum_of_a_milp(name, options):
    plant = replace(known_plant(name), reserve=sd.Reserve(30), **options)
    fleet, day = plant.fleet, weather(1, 7).iloc[::2]
    load = 0.5 * day.load + 200 if plant.reserve_largest else day.load + 150 * plant.min_running
    day = with_events(fleet, day.assign(load=load), 1)
    if fleet.battery:  # else the MILP curtails to keep room, and counts the charging as reserve
        day.loc[(day.renewable > 0) & (day.p_discharge == 0), "p_discharge"] = 50
    best = commit(
        *(fleet, day.load, day.renewable, 2.0),
        **{"reserve": 30, "segments": 10 if fleet.battery else 4, "price": HYBRID4_PRICE},
        **{"events": day, "largest": plant.reserve_largest, "min_running": plant.min_running},
    )
    found = Simulation(plant, day, one_rule(plant))
    row, schedule = found.table.loc["foresight"], found.schedule("foresight")
    assert row.net_cost == pytest.approx(best.cost, rel=5e-4)
    assert row.hours_below_reserve == 0
    assert schedule.filter(regex="^run_").sum(axis=1).min() >= plant.min_running
    assert_within_limits(fleet, schedule, day)


def twins(count, **keys):
    units = [sd.Unit(f"G{k}", 10, 100, cost=(50, 1), start_cost=30, **keys) for k in range(count)]
    return sd.build_plant(sd.Fleet(units, power_unit="kW"))


def test_foresight_runs_the_twin_that_will_not_trip(monkeypatch, notes):
    profile = pd.DataFrame({"load": [60.0] * 4, "G0 available": [1, 1, 0, 1]})
    found = Simulation(twins(2), profile)
    assert found.schedule("foresight").run_G1.all() and found.table.cost["foresight"] == 4 * 110
    assert found.table.cost["plant"] == 4 * 110 + 30

    monkeypatch.setattr(live_line_ups, "MOST_LINE_UPS", 3)
    assert Simulation(twins(2), profile).schedule("foresight").run_G1.tolist() == [0, 0, 1, 1]
    assert "takes identical sets in turn" in notes()


def test_a_set_that_must_run_pays_for_its_start_after_an_outage():
    profile = pd.DataFrame({"load": [60.0] * 3, "G0 p_max": [np.nan, 5, 100]})
    table = sd.simulate(twins(2, must_run=True), profile)
    assert table.cost.tolist() == pytest.approx([160 + 110 + 190] * len(table))


def test_foresight_reports_what_the_loss_of_the_largest_set_would_leave_unserved():
    plant = replace(twins(2), reserve_largest=True)
    profile = pd.DataFrame({"load": [60.0, 90.0], "G1 p_max": 70})
    assert Simulation(plant, profile).schedule("foresight").reserve_short.tolist() == [0, 20]


def test_longer_steps_of_foresight_have_the_mean_limits(monkeypatch):
    monkeypatch.setattr(foresight, "_WORK", 2 * 16)
    columns = {"G0 p_max": [90, 0, 70, 80, 80, 80], "G0 available": [1, 1, 1, 0, 0, 1]}
    found = Simulation(twins(2), pd.DataFrame({"load": 150.0, **columns}), seconds=60)
    schedule = found.schedule("foresight")
    assert schedule["G0 available"].tolist() == [1, 0] and schedule["G0 p_max"].iloc[0] == 80
    assert found.table.unserved["foresight"] == pytest.approx(50 * 3 / 60)


@pytest.mark.parametrize("name", ["island5", "hybrid4"])
def test_every_strategy_serves_the_load_within_the_live_limits(name, monkeypatch):
    monkeypatch.setattr(schedules, "BLOCK_STEPS", 10)
    plant = known_plant(name)
    days = with_events(plant.fleet, weather(2, 3), 2)
    found = Simulation(plant, days, one_rule(plant))
    for which in ("plant", "rule", "foresight"):
        assert_within_limits(plant.fleet, found.schedule(which), days)
    assert found.table.net_cost.idxmin() == "foresight"
    assert found.table.percent_above_foresight["plant"] < 1


@many_steps
@pytest.mark.parametrize("options", [{"reserve_largest": True}, {"min_running": 2}])
def test_values_that_are_learned_for_an_option_serve_it_better(options):
    plant, days = sd.build_plant("hybrid4", weather(30, 0), **options), weather(20, 1)
    unaware = replace(plant, values=known_plant("hybrid4").values)
    ours, theirs = (
        sd.simulate(one, days, one_rule(plant), foresight=False).loc["plant"]
        for one in (plant, unaware)
    )
    assert ours.net_cost < theirs.net_cost and ours.hours_below_reserve == 0


def test_a_short_trip_among_uneven_readings_is_not_lost():
    index = pd.Timestamp("2025-01-01") + pd.to_timedelta([0, 10, 20, 23, 24, 40, 50, 60], "min")
    columns = {
        "G0 available": [1, 1, 1, 0, 1, 1, 1, 1],
        "G1 p_max": [np.nan] * 4 + [70, 90, 80, 99],
    }
    schedule = Simulation(twins(2), pd.DataFrame({"load": 50.0, **columns}, index)).schedule()
    assert schedule["G0 available"].tolist() == [1, 1, 0, 1, 1, 1, 1]
    assert schedule["G1 p_max"].tolist() == [100, 100, 70, 70, 90, 80, 99]


@pytest.mark.parametrize(
    ("heading", "value", "words"),
    [
        ("G0 available", 0.5, "'G0 available' is 0.5 at 0, and must be 1, 0 or empty"),
        ("G0 p_max", -1, "must be a power of 0 or more"),
        ("G1 p_min", np.inf, "must be a power of 0 or more"),
        ("p_charge", 10, "the plant has no battery"),
    ],
)
def test_an_impossible_event_is_refused(heading, value, words):
    with pytest.raises(sd.InputError, match=words):
        sd.simulate(twins(2), pd.DataFrame({"load": [50.0], heading: value}))


@pytest.mark.parametrize("heading", ["G7 p_max", "G7 available", "G0 pmin_typo", "G0 p_max"])
def test_a_column_that_is_not_honoured_is_named(heading, notes):
    value = 1 if "available" in heading else 500
    table = sd.simulate(twins(1), pd.DataFrame({"load": [50.0, 150.0], heading: value}))
    assert table.unserved["plant"] == 50
    assert heading in notes()


def test_events_from_a_file_reach_the_schedule_and_the_page(cli, tmp_path):
    twins(2).save("plant.json")
    rows = ["00:00,60,1,", "01:00,60,0,0.08", "02:00,60,0,0.07", "03:00,60,1,", "04:00,60,0,"]
    lines = ["time,load (kW),G0 available,G1 p_max (MW)", *(f"2025-01-01 {row}" for row in rows)]
    (tmp_path / "day.csv").write_text("\n".join(lines))
    cli("simulate", "plant.json", "--profile", "day.csv")
    schedule = pd.read_csv("schedule.csv")
    assert schedule["G0 available"].tolist() == [1, 0, 0, 1, 0]
    assert schedule["G1 p_max"].tolist() == pytest.approx([100, 80, 70, 100, 100])
    assert schedule.P_G1.tolist() == [0, 60, 60, 60, 60]
    page = (tmp_path / "simulation.html").read_text()
    assert "<th>G0</th><td>2</td><td>3</td><td>0</td>" in page
    assert "<th>G1</th><td>0</td><td>0</td><td>2</td><td>p_max 70 to 80 kW</td>" in page
    assert page.count("<img") == 3 and "nothing trips" not in page


def test_a_page_keeps_a_sets_name_as_text_in_its_events():
    name = "<script>$\\frac"
    plant = sd.build_plant(sd.Fleet([sd.Unit(name, 0, 100, cost=(1, 1))]))
    profile = pd.DataFrame({"load": [50.0] * 2, f"{name} available": [1, 0]})
    assert "<script>$" not in simulation_page(Simulation(plant, profile))
