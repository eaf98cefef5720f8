"""`simulate`: its figures against a MILP and against sums of its own, and the trials."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import symdispatch as sd
from plant_milp import commit
from plant_support import (
    HYBRID4_PRICE,
    audit,
    changed,
    known_plant,
    many_steps,
    one_rule,
    run,
    weather,
)
from symdispatch.control.plant_controller import PlantStep
from symdispatch.plants import Simulation, read_plant_profile, schedules
from symdispatch.views.report.simulation import simulation_page


def steps_of(schedule):
    """A schedule's columns as the controller's steps."""
    columns = [schedule.filter(regex="^P_"), schedule.filter(regex="^run_") > 0]
    status = np.select([schedule.shortfall > 0, schedule.shortfall < 0], [2, 1])
    others = {"status": status, "battery": 0 * status, "soc": 0 * status}
    columns += [schedule.get(key, others.get(key)) for key in PlantStep._fields[2:]]
    return PlantStep(*map(np.asarray, columns))


@pytest.mark.parametrize(("name", "reserve"), [("hybrid4", 0), ("hybrid4", 250), ("island5", 150)])
def test_foresight_is_the_optimum_of_a_milp(name, reserve):
    plant = replace(known_plant(name), reserve=sd.Reserve(reserve))
    day = weather(1, 7).iloc[:: 1 if plant.fleet.battery else 3]
    hours, segments = 24 / len(day), 12 if plant.fleet.battery else 4
    best = commit(
        plant.fleet,
        day.load,
        day.renewable,
        hours,
        reserve=reserve,
        segments=segments,
        price=HYBRID4_PRICE,
    )
    found = sd.simulate(plant, day).loc["foresight"]
    assert found.net_cost == pytest.approx(best.cost, rel=5e-4)
    gained = (found.last_soc - 0.5) * 1500 if plant.fleet.battery else 0
    assert found.cost == pytest.approx(best.cost + HYBRID4_PRICE * gained, rel=5e-4)
    assert found.unserved == found.hours_below_reserve == 0


@pytest.mark.parametrize("name", ["hybrid4", "slow"])
def test_the_table_adds_up_what_the_controller_does(name, monkeypatch):
    monkeypatch.setattr(schedules, "BLOCK_STEPS", 7)  # so that starts fall on the blocks' borders
    plant, days = known_plant(name), weather(1, 8, "1min")
    hour = days.index.hour + days.index.minute / 60
    steps = run(plant, days.load, 60, days.renewable, hour=hour)
    found = Simulation(plant, days, one_rule(plant), foresight=False)
    np.testing.assert_allclose(steps_of(found.schedule()).outputs, steps.outputs, atol=1e-9)
    units, row = plant.fleet.units, found.table.loc["plant"]
    litres = sum(
        np.polyval(u.heat[::-1], p) @ on / 60
        for u, p, on in zip(units, steps.outputs.T, steps.run.T, strict=True)
    )
    starts = (np.diff(steps.run.astype(int), axis=0) > 0).sum(axis=0)
    others = starts @ [u.start_cost for u in units] + 0.02 * steps.battery.clip(0).sum() / 60
    assert (row.fuel, row.starts) == pytest.approx((litres, starts.sum()))
    assert row.cost == pytest.approx(litres * units[0].fuel_price + others)
    assert row.running_hours == pytest.approx(steps.run.sum() / 60)
    assert row.curtailed == pytest.approx(steps.curtailed.sum() / 60)
    pd.testing.assert_frame_equal(pd.concat(found.blocks()), found.schedule(), check_freq=False)


@pytest.mark.parametrize("name", ["hybrid4", "slow"])
@many_steps
def test_the_usual_rules_pass_the_same_audit_and_share_equally(name):
    plant, days = known_plant(name), weather(3, 9, "1min")
    steps = steps_of(Simulation(plant, days, foresight=False).schedule("rule"))
    audit(plant, steps, days.load.to_numpy(), 60, days.renewable.to_numpy())
    loading = np.ma.masked_array(steps.outputs / plant.fleet.p_max, ~steps.run)
    assert np.ma.median(loading.ptp(axis=1)[steps.run.sum(axis=1) > 1]) < 1e-9


def test_a_rule_starts_and_stops_at_its_settings():
    plant = sd.build_plant(sd.Fleet([sd.Unit(n, 10, 100, cost=(9, 1 + ord(n))) for n in "AB"]))
    rules = sd.UsualRules(start_at=0.8, stop_at=0.6, stop_delay=3 / 60, order=("B", "A"))
    loads = [79, 81, 61, 59, 59, 61, 59, 59, 59, 79]
    schedule = Simulation(plant, loads, rules, seconds=60).schedule("rule")
    assert schedule.run_A.tolist() == [0, 1, 1, 1, 1, 1, 1, 1, 0, 0]
    assert schedule.run_B.all()


def test_cycle_charging_runs_at_full_output_and_load_following_does_not_charge():
    plant, rules = known_plant("hybrid4"), one_rule(known_plant("hybrid4"))
    table = sd.simulate(plant, np.full(12, 500.0), rules, soc=0.1, seconds=900, foresight=False)
    assert table.last_soc["load following (given order)"] == pytest.approx(0.1)
    charged = 0.1 + 300 * 3 * 0.9**0.5 / 1500
    assert table.last_soc["cycle charging (given order)"] == pytest.approx(charged)


def test_it_says_where_the_usual_rule_is_as_good_and_what_is_missed():
    verdict = sd.simulate(known_plant("island5"), [500] * 20 + [2800]).attrs["verdict"]
    assert "A usual rule is as good" in verdict
    assert "The plant leaves 62 kWh unserved" in verdict


@many_steps
def test_foresight_says_when_it_takes_coarser_steps(notes):
    table = sd.simulate(known_plant("island5"), weather(1, 0, "1s").load)
    assert "coarser steps: means over 2 s" in notes()
    assert 0 <= table.percent_above_foresight["plant"] < 0.5


def test_uneven_steps_and_holes_keep_their_energy(notes):
    minutes = [0, 10, 20, 50, 55, 60, 70, 5000, 5010]
    index = pd.Timestamp("2025-01-01") + pd.to_timedelta(minutes, "min")
    load = pd.Series([500, 600, 700, 800, 400, 500, 600, 700, 800], index)
    schedule = Simulation(known_plant("island5"), load).schedule()
    assert schedule.load.tolist() == pytest.approx(
        [500, 600, 700, 700, 700, 600, 500, 600, 700, 800]
    )
    assert "uneven" in notes()


def test_different_fuels_are_not_added_up():
    units = [
        sd.Unit(
            "A", 0, 100, heat=(1, 0.2), fuel_price=1, fuel="diesel", fuel_unit="L", must_run=True
        ),
        sd.Unit("B", 0, 100, heat=(2, 0.3), fuel_price=0.1, fuel="gas", fuel_unit="m3"),
    ]
    row = sd.simulate(sd.build_plant(sd.Fleet(units)), [150]).loc["plant"]
    assert (row.fuel_diesel_L, row.fuel_gas_m3) == pytest.approx((11, 32))


@pytest.mark.parametrize(
    ("heading", "cell", "options", "expected"),
    [
        ("Solar (MW)", "0.25", {}, 250),
        ("PV kW,Wind power (kW)", "200,50", {}, 250),
        ("Wind", "7.5", {}, 0),
        ("Ppv1k", "125", {"renewable": "Ppv1k", "renewable_scale": 2}, 250),
        ("solar", "250", {"renewable": "none"}, 0),
    ],
)
def test_the_renewable_column_is_found_or_named(heading, cell, options, expected, tmp_path, notes):
    rows = [f"2025-01-01 0{hour}:00,{700 + hour},{cell}" for hour in range(5)]
    (tmp_path / "p.csv").write_text("\n".join([f"time,Load (kW),{heading}", *rows]))
    frame = read_plant_profile(tmp_path / "p.csv", power_unit="kW", **options)
    assert frame.to_numpy().tolist() == [[700 + hour, expected] for hour in range(5)]
    assert ("is left out" in notes()) == (heading == "Wind")


def test_a_night_without_solar_readings_keeps_its_loads(tmp_path, notes):
    rows = [
        f"2025-10-26 0{hour}:00,{700 + i},{sun}"
        for i, (hour, sun) in enumerate(zip("012234", ["", "", 5, 6, "", 9], strict=True))
    ]
    (tmp_path / "p.csv").write_text("\n".join(["time,Load (kW),Solar (K W)", *rows]))
    frame = read_plant_profile(tmp_path / "p.csv")
    assert frame.load.tolist() == list(range(700, 706))
    assert frame.renewable.tolist() == [0, 0, 5, 6, 0, 9]
    assert "3 loads have no renewable output" in notes()


def test_from_the_command_line(cli, tmp_path):
    weather(8, 0).rename_axis("time").to_csv("days.csv")
    options = ["--history", "days.csv", "--reserve", 50, "--renewable-share", 0.2]
    cli("plant", "island5", "--battery", "energy=400,p_charge=200,p_discharge=300", *options)
    plant = sd.read_plant("out/island5/plant.json")
    assert (plant.reserve, plant.fleet.battery.p_discharge) == (sd.Reserve(50, 0, 0.2), 300)
    answer = json.loads(cli("simulate", "out/island5", "--profile", "days.csv", "--json").stdout)
    assert answer["strategies"]["plant"]["cost"] == sd.simulate(plant, "days.csv").cost["plant"]
    assert len(pd.read_csv("out/island5/schedule.csv")) == 192
    assert (tmp_path / "out/island5/simulation.html").read_text().count("<img") == 2
    assert "island5_plant.st" in cli("export", "out/island5/plant.json", "--to", "st").stdout
    assert "but a plant" in cli("show", "out/island5/plant.json", status=2).stderr


def test_a_page_keeps_the_users_text_as_text():
    from symdispatch.views.report.simulation import simulation_page

    text = "<script>$\\frac"
    fleet = changed(sd.read_fleet("island5"), name=lambda u: text + u.name, fuel_unit=text)
    plant = sd.build_plant(replace(fleet, name=text, currency=text, power_unit=text))
    assert "<script>$" not in simulation_page(Simulation(plant, [600.0]))


def sets(*fuels, **keys):
    units = (
        sd.Unit(f"S{k}", 100, 500, heat=heat, fuel=fuel, fuel_price=price, fuel_unit="L", **keys)
        for k, (fuel, heat, price) in enumerate(fuels)
    )
    return sd.build_plant(sd.Fleet(tuple(units), power_unit="kW"))


def minutes(loads, at=None):
    return pd.Series(
        loads, pd.Timestamp("2025-01-06") + pd.to_timedelta(at or range(len(loads)), "min")
    )


def test_a_series_is_simulated_in_time_order():
    plant, day = known_plant("island5"), weather(1, 7)["load"]
    shuffled = day.sample(frac=1, random_state=0)
    pd.testing.assert_frame_equal(sd.simulate(plant, shuffled), sd.simulate(plant, day))


def test_a_peak_that_averaging_hides_is_no_plain_pass():
    # 1,300 kW for 3 minutes and 300 for 7 average 600.
    profile = minutes([600, 600, 600, 1300, 300, 600, 600], [0, 10, 20, 30, 33, 40, 50])
    page = simulation_page(Simulation(sets(*[("diesel", (30, 0.25), 1)] * 2), profile))
    assert 'id="verdict" class="caution"' in page and "the peak is not tested" in page
    assert "lowers the peak load from 1,300 to 600 kW" in page


def test_unserved_load_is_no_saving():
    plant = sets(*[("diesel", (30, 0.25), 1)] * 3, start_time=0.5, start_cost=1)
    profile = minutes([400.0] * 200 + [900.0] * 40 + [400.0] * 360)
    table = sd.simulate(plant, profile, sd.UsualRules(0.6, 0.5, 1 / 6), foresight=False)
    assert table["unserved"]["plant"] == pytest.approx((900 - 500) / 2)
    assert "saves" not in table.attrs["verdict"] and "less well" in table.attrs["verdict"]


def test_each_fuel_is_named_in_the_verdict():
    # Sharing 700 kW for an hour, the cheap set gives 500 in place of 350.
    plant = sets(("diesel", (10, 0.25), 1.5), ("HFO", (12, 0.28), 0.6))
    verdict = sd.simulate(plant, minutes([700.0] * 60)).attrs["verdict"]
    assert "It burns 37.5 L less diesel and 42 L more HFO." in verdict
