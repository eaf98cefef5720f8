"""A plant's profile: a load, and beside it series with their own units, signs and times."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest

import symdispatch as sd
from symdispatch.plants import read_plant_profile
from symdispatch.plants.profiles import hourly_history
from symdispatch.readers import held_seconds

TIMES = pd.date_range("2025-06-16", periods=48, freq="h", name="time")
LOAD = 600 + 20.0 * (np.arange(48) * 7 % 11)
SOLAR = np.tile([0] * 6 + [40, 100, 200, 280, 340, 380, 400, 380, 340, 280, 200, 100] + [0] * 6, 2)
COST = 0.3 * (LOAD - SOLAR).sum()
FLEET = "name,p_min (kW),p_max (kW),c1 ($/kWh)\nDiesel,0,2000,0.3\n"


def wide(columns, times=TIMES):
    return pd.DataFrame(columns, times).to_csv()


def by_row(columns, heading="series", value="value (kW)"):
    rows = pd.DataFrame(columns, TIMES).reset_index().melt("time", None, heading, value)
    return rows.sort_values("time", kind="stable").to_csv(index=False)


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    folder = tmp_path_factory.mktemp("diesel")
    (folder / "set.csv").write_text(FLEET)
    sd.build_plant(folder / "set.csv").save(folder / "plant.json")
    return folder / "plant.json"


@pytest.fixture
def simulate(cli, plant, file):
    def run(text, *options, status=0):
        arguments = ["--profile", file(text), "--no-foresight", "--json", "-o", "out", *options]
        result = cli("simulate", plant, *arguments, status=status)
        return result.stderr if status else json.loads(result.stdout)["strategies"]["plant"]["cost"]

    return run


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (wide({"load (kW)": LOAD, "solar (kW)": SOLAR}), {}),
        (wide({"load (MW)": LOAD / 1000, "solar": SOLAR / 1000}), {}),
        (wide({"load": LOAD / 1000, "solar (kW)": SOLAR}), {"file_unit": "MW"}),
        (wide({"load": LOAD / 1000, "solar": SOLAR / 1000}), {"file_unit": "MW"}),
        (wide({"load (mW)": LOAD / 1000, "solar (mW)": SOLAR / 1000}), {"file_unit": "MW"}),
        (wide({"load (W)": LOAD, "solar (W)": SOLAR}), {"file_unit": "kW"}),
        (wide({"load (kW)": LOAD, "solar": SOLAR * 1000}), {"renewable_unit": "W"}),
        (wide({"load (MW)": LOAD / 1000, "pv": SOLAR / 400}), {"renewable_scale": 400}),
        (wide({"Site (kW)": LOAD, "PV (kW)": SOLAR}), {}),
        (wide({"A": LOAD - 100, "B": 100, "solar": SOLAR}), {"add_up": True}),
        (wide({"load": LOAD, "PV kW": SOLAR * 0.25, "Solar kW": SOLAR * 0.75}), {}),
        (by_row({"load": LOAD, "solar": SOLAR}), {}),
        (by_row({"load": LOAD, "solar": SOLAR}), {"zone": "load"}),
        (by_row({"load": LOAD, "solar": SOLAR}), {"add_up": True}),
        (by_row({"load": LOAD, "solar": SOLAR, "battery": LOAD % 7}, "what"), {}),
        (by_row({"M1": LOAD, "M2": SOLAR}, "Tag"), {"zone": "M1", "renewable": "M2"}),
        (by_row({"A": LOAD - 50, "B": 50, "PV": SOLAR}, "feeder"), {"add_up": True}),
        (by_row({"load (MW)": LOAD / 1000, "PV (W)": SOLAR * 1000}, value="value"), {}),
    ],
)
def test_each_series_has_its_own_unit_and_place(file, text, options):
    frame = read_plant_profile(file(text), power_unit="kW", **options)
    assert list(frame) == ["load", "renewable"] and list(frame.index) == list(TIMES)
    np.testing.assert_allclose(frame.T, [LOAD, SOLAR])


def test_both_series_of_one_site_among_several(file):
    sites = [
        pd.DataFrame({"site": name, "load": LOAD * size, "solar": SOLAR * size}, TIMES)
        for name, size in (("A", 1), ("B", 2))
    ]
    beside = pd.concat(sites).reset_index()
    for table in (beside, beside.melt(["time", "site"], var_name="series")):
        path = file(table.to_csv(index=False))
        np.testing.assert_allclose(read_plant_profile(path, zone="B").T, [2 * LOAD, 2 * SOLAR])
        np.testing.assert_allclose(read_plant_profile(path, add_up=True).T, [3 * LOAD, 3 * SOLAR])


@pytest.mark.parametrize(
    "columns",
    [
        {"load (kW)": LOAD, "pv (kW)": -SOLAR},
        {"load (kW)": -LOAD, "pv (kW)": SOLAR},
        {"load (kW)": LOAD, "pv (10 kW)": SOLAR / 10},
    ],
)
def test_the_advice_of_a_refusal_gives_the_right_cost(simulate, columns):
    text, options = wide(columns), ["--renewable", "pv"]
    advice = re.findall(r"--\S+ (?:-1|'.*')", simulate(text, *options, status=2).splitlines()[-1])
    assert simulate(text, *options, *shlex.split(advice[-1])) == pytest.approx(COST)


def test_a_history_of_negative_loads_builds_no_plant(cli, file):
    path = file(wide({"load (kW)": -LOAD}))
    assert "--load-scale -1" in cli("plant", "hybrid4", "--history", path, status=2).stderr


def test_what_an_inverter_draws_at_night_stays_a_load(file):
    drawn = np.where(SOLAR > 0, SOLAR, -3)
    for hours in (48, 5):
        path = file(wide({"load": LOAD[:hours], "pv": drawn[:hours]}, TIMES[:hours]))
        assert read_plant_profile(path).renewable.tolist() == drawn[:hours].tolist()


@pytest.mark.parametrize("table", [wide, by_row])
def test_whatever_is_left_unused_is_named_once(file, notes, table):
    path = file(table({"Production": SOLAR, "Consumption": LOAD, "Charge [%]": 50}))
    choice = {"zone": "Consumption"} if table is by_row else {}
    assert not read_plant_profile(path, **choice).renewable.any()
    assert notes().count("'Production'") == notes().count("'Charge [%]'") == 1
    frame = read_plant_profile(path, renewable="Production", **choice)
    assert frame.renewable.tolist() == SOLAR.tolist()


def test_a_counter_that_is_reset_each_day(simulate, notes):
    text = wide({"load (kW)": LOAD, "solar (kWh)": SOLAR.reshape(2, 24).cumsum(axis=1).ravel()})
    simulate(text)
    assert "running total; if it is one, --counter 'solar (kWh)'" in notes()
    assert simulate(text, "--counter", "solar (kWh)") == pytest.approx(COST)


def test_a_load_may_be_a_counter(file):
    totals = 5000 + np.append(0, LOAD[:-1].cumsum()) / 4
    path = file(wide({"kWh": totals}, pd.date_range("2025-06-16", periods=48, freq="15min")))
    assert sd.read_profile(path, counters="load").tolist() == LOAD[:-1].tolist()


@pytest.mark.parametrize("day", ["2025-06-18", "2025-06-15", "2025-10-26"])
@pytest.mark.parametrize("minutes", [15, 60])
def test_exports_that_overlap_count_once_even_on_a_sunday(file, day, minutes):
    times = pd.date_range(
        pd.Timestamp(day) - pd.Timedelta("1D"), periods=4320 // minutes, freq=f"{minutes}min"
    )
    third = len(times) // 3
    for rows in (
        times[: 2 * third].append(times[third:]),
        times.append(times[third : 2 * third]).sort_values(),
    ):
        frame = read_plant_profile(file(wide({"load (kW)": 100, "pv (kW)": 10}, rows)))
        assert held_seconds(frame).sum() == 72 * 3600 and set(frame.renewable) == {10}


def test_an_hour_that_overlaps_in_june_is_no_change_of_the_clocks(file):
    times = pd.date_range("2025-06-15", periods=24, freq="15min")
    loads = sd.read_profile(file(wide({"kW": 5}, times[:12].append(times[8:]))))
    assert held_seconds(loads).sum() == 6 * 3600


@pytest.mark.parametrize("unit", ["kW", "kWh"])
def test_each_series_holds_for_its_own_step(file, unit):
    quarters = pd.date_range(TIMES[0], periods=192, freq="15min", name="time")
    hourly = pd.Series(SOLAR, TIMES).reindex(quarters)
    frame = read_plant_profile(file(wide({"load (kW)": 700, f"solar ({unit})": hourly}, quarters)))
    assert frame.renewable.tolist() == np.repeat(SOLAR, 4).tolist()
    fine = np.repeat(SOLAR, 4) + np.tile([3, 5, 0, 4], 48)
    columns = {
        "load (kW)": pd.Series(LOAD, TIMES),
        f"pv ({unit})": fine / (4 if "h" in unit else 1),
    }
    frame = read_plant_profile(file(wide(columns, quarters)))
    np.testing.assert_allclose(frame.T, [LOAD, SOLAR + 3])


@pytest.mark.parametrize("second", [{"PV generation (kWh)": SOLAR}, {"Solar (kW)": SOLAR * 0.99}])
def test_one_array_is_not_added_to_itself(file, second):
    path = file(wide({"load (kW)": LOAD, "PV power (W)": SOLAR * 1000, **second}))
    with pytest.raises(sd.InputError, match="logged twice; choose with `renewable`"):
        read_plant_profile(path)
    assert read_plant_profile(path, renewable="PV power").renewable.tolist() == SOLAR.tolist()


def test_an_output_per_kw_needs_the_size(file):
    path = file(wide({"load (kW)": LOAD, "PV Gen (kW/rated kW)": SOLAR / 400}))
    with pytest.raises(sd.InputError, match="`renewable_scale`"):
        read_plant_profile(path, renewable="PV")
    frame = read_plant_profile(path, renewable="PV", renewable_scale=400)
    np.testing.assert_allclose(frame.renewable, SOLAR)


def test_an_empty_solar_column_is_no_sun(file, notes):
    frame = read_plant_profile(file(wide({"load (kW)": LOAD, "solar (kW)": np.nan})))
    assert frame.load.tolist() == LOAD.tolist() and not frame.renewable.any()
    assert "'solar (kW)' has no readings" in notes()


def test_rows_without_times_pair_up_across_gaps(file):
    frame = read_plant_profile(file("load,solar\n500,10\n,20\n520,\n510,40\n"))
    assert frame.to_numpy().tolist() == [[500, 10], [520, 0], [510, 40]]


@pytest.mark.parametrize(
    ("start", "hours", "year"),
    [("2025-06-16", 168, 2001), ("2022-12-20", 2400, 2001), ("2023-12-20", 2400, 2003)],
)
@pytest.mark.parametrize("first_hour", [0, 1])
def test_month_day_and_hour_without_a_year(file, start, hours, year, first_hour):
    times = pd.date_range(start, periods=hours, freq="h")
    rows = pd.DataFrame({"Month": times.month, "Day": times.day, "Hour": times.hour + first_hour})
    path = file(rows.assign(Load=500, Solar=times.hour).to_csv(index=False))
    history = hourly_history(path, sd.read_fleet("hybrid4"))
    first = times[0].replace(year=year, hour=first_hour)
    assert list(history.index) == list(pd.date_range(first, periods=hours, freq="h"))
    assert history.renewable.tolist() == times.hour.tolist()


def test_weekdays_of_each_month_are_no_dates(file):
    rows = [f"{m},{d},{h},{500 + h % 5}" for m in (1, 2) for d in range(1, 8) for h in range(24)]
    loads = sd.read_profile(file("\n".join(["Month,Day,Hour,Load", *rows])))
    assert held_seconds(loads).sum() == len(rows) * 3600


EQUIPMENT = """\
time,Power (MW),G1 available,G1 p_max (kW),Big_2_p_min,p_charge (MW),G3 p_max
2025-06-16 00:00,0.6,1,,0.1,0.2,1
2025-06-16 01:00,0.7,0,450,,0,1
2025-06-16 02:00,0.5,,400,0.2,,1
2025-06-16 03:00,0.6,TRUE,-9999,,0.2,1
"""


def test_the_equipments_columns_are_carried_in_the_plants_unit(file, notes):
    frame = read_plant_profile(file(EQUIPMENT), "Power", units=["G1", "Big 2"], power_unit="kW")
    expected = {
        "load": [600, 700, 500, 600],
        "renewable": [0, 0, 0, 0],
        "G1 available": [1, 0, np.nan, 1],
        "G1 p_max": [np.nan, 450, 400, np.nan],
        "Big 2 p_min": [100, np.nan, 200, np.nan],
        "p_charge": [200, 0, np.nan, 200],
    }
    assert list(frame) == list(expected) and "'G3 p_max' is left out" in notes()
    np.testing.assert_allclose(frame.T, list(expected.values()))


def test_a_limit_beside_energies_is_a_power(file):
    quarters = pd.date_range(TIMES[0], periods=3, freq="15min")
    path = file(wide({"load (kWh)": [100, 120, 110], "G1 p_max": [500, 450, 500]}, quarters))
    frame = read_plant_profile(path, units=["G1"])
    assert (frame.load.tolist(), frame["G1 p_max"].tolist()) == ([400, 480, 440], [500, 450, 500])


def test_availability_that_is_logged_on_change_lasts(file):
    events = "2025-06-01 00:00:00,G1 available,1\n2025-06-17 05:30:00,G1 available,0\n"
    path = file(by_row({"load": LOAD}) + events + "2025-06-17 09:00:00,G1 available,1\n")
    available = read_plant_profile(path, units=["G1"])["G1 available"]
    assert available.tolist() == [1] * 29 + [0] * 4 + [1] * 15


@pytest.mark.parametrize(
    ("heading", "said"),
    [
        ("G1 available", "holds 80"),
        ("G1 p_max (%)", "no unit of power"),
        ("G1 p_max (kWh)", "an energy"),
    ],
)
def test_equipment_in_other_terms_is_refused(file, heading, said):
    with pytest.raises(sd.InputError, match=said):
        read_plant_profile(file(wide({"load (kW)": LOAD, heading: 80})), units=["G1"])


def test_the_command_line_knows_the_sets_and_reads_stdin(cli, plant):
    text = wide({"load (kW)": LOAD, "solar (kW)": SOLAR, "Diesel available": 1})
    result = cli("simulate", plant, "--profile", "-", "--json", "-o", "out", input=text)
    assert json.loads(result.stdout)["strategies"]["plant"]["cost"] == pytest.approx(COST)
    assert "left out" not in result.stderr
