"""Profiles that are easily misread: several series, uneven steps, units, headings and states."""

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import symdispatch as sd
from symdispatch.cli import app
from symdispatch.readers import held_seconds
from symdispatch.readers.profiles import spool
from symdispatch.studies import schedule

START = pd.Timestamp("2024-03-15")
FLEET = "name,p_min (kW),p_max (kW),c1,ramp\nA,0,1000,1,1e6\nB,0,1000,3,1e6\n"


def log(seconds, loads, heading="load_kW"):
    times = START + pd.to_timedelta(list(seconds), unit="s")
    return pd.Series(list(loads), times.rename("time"), name=heading).to_csv()


def run(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)))
    assert result.exit_code == 0, result.output
    return result


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plant")
    (folder / "fleet.csv").write_text(FLEET)
    sd.build(sd.read_fleet(folder / "fleet.csv")).save(folder / "surrogate.json")
    return folder


LABELS = {
    "hours": ("hour", lambda i, z: i + 1),
    "periods": ("period", lambda i, z: i + 1),
    "times of day": ("time", lambda i, z: f"{i:02}:00"),
    "odd times": ("stamp", lambda i, z: f"20240315{i:02}0000AD"),
    "dates": ("date", lambda i, z: f"2024-03-{13 + i}"),
    "timestamps": ("time", lambda i, z: START + pd.Timedelta(hours=i)),
    "jittered": ("time", lambda i, z: START + pd.Timedelta(hours=i, seconds=3 * z)),
}


@pytest.mark.parametrize("label", LABELS)
@pytest.mark.parametrize("by_zone", [False, True])
@pytest.mark.parametrize(("heading", "names"), [("bus_id", "12"), ("bus", "12"), ("what", "ab")])
def test_several_series_are_never_strung_into_one(file, label, by_zone, heading, names):
    time, written = LABELS[label]
    loads = [[100, 130, 110, 150], [40, 50, 70, 60]]
    order = sorted(np.ndindex(4, 2), key=lambda cell: cell[1] * by_zone)
    rows = [f"{written(i, z)},{names[z]},{loads[z][i]}" for i, z in order]
    path = file("\n".join([f"{time},{heading},value", *rows]))
    with pytest.raises(sd.InputError, match="`zone`"):
        sd.read_profile(path)
    assert sd.read_profile(path, zone=names[1]).tolist() == loads[1]
    if label == "jittered":
        with pytest.raises(sd.InputError, match="different times"):
            sd.read_profile(path, add_up=True)
    else:
        assert sd.read_profile(path, add_up=True).tolist() == [140, 180, 180, 210]


def test_a_number_under_any_heading_may_tell_the_series_apart(file):
    path = file("hour,case,load\n1,1,100\n2,1,110\n3,1,105\n1,2,40\n2,2,50\n3,2,45\n")
    assert sd.read_profile(path, zone=2).tolist() == [40, 50, 45]
    days = file(path.read_text().replace("case", "day of year"))
    assert len(sd.read_profile(days)) == 6


def test_a_query_of_influxdb(file):
    head = "#group,false,false,false,false,true\n,result,table,_time,_value,_field"
    rows = [
        f",,{table},{START.value + 900 * 10**9 * i},{load + table},{field}"
        for table, field in enumerate(["power", "volts"])
        for i, load in enumerate([25.5, 27.5, 24.5])
    ]
    loads = sd.read_profile(file("\n".join([head, *rows])), zone="power")
    assert loads.tolist() == [25.5, 27.5, 24.5] and loads.index[1] == START + pd.Timedelta("15min")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("hour,load\n1,9\n1,4\n2,8\n2,5\n", "no length of a step"),
        (log([0, 900], [5, 6], "Load (daW)"), "'(daW)' is no known unit"),
        (log([0, 900], [5, 6], "Energy"), "`file_unit='kWh'`"),
        (
            "time,load,unit\n2024-03-15,5,m3\n2024-03-16,6,m3\n",
            "'m3' in 'unit' is no unit of power",
        ),
    ],
)
def test_what_is_not_used_is_said(file, notes, text, said):
    sd.read_profile(file(text))
    assert said in notes()


def test_zones_without_any_times_pair_up_in_order(file):
    path = file("zone,load\nA,1\nA,3\nA,2\nB,10\nB,30\nB,20\n")
    assert sd.read_profile(path, add_up=True).tolist() == [11, 33, 22]


def test_a_second_sensor_far_down_the_file_has_its_own_unit(file):
    rows = [
        f"house,{START + pd.Timedelta(seconds=10 * i + late)},{name},{value},{unit}"
        for name, late, value, unit, count in (("mains", 0, 5, "kW", 8000), ("pv", 3, 700, "W", 90))
        for i in range(count)
    ]
    path = file("\n".join(["host,time,what,value,unit", *rows]))
    with pytest.raises(sd.InputError, match="zones 'mains', 'pv'"):
        sd.read_profile(path)
    assert sd.read_profile(path, zone="pv", power_unit="kW").tolist() == [0.7] * 90


def test_series_that_nothing_names_are_refused(file):
    with pytest.raises(sd.InputError, match="repeat"):
        sd.read_profile(file(log([*range(0, 720000, 60)] * 2, [5] * 24000)))


@pytest.mark.parametrize("seed", range(5))
def test_labels_that_only_describe_the_rows_part_nothing(file, seed):
    random = np.random.default_rng(seed)
    seconds = np.cumsum(random.exponential(600, 400) // 1 + 1 if seed else np.full(400, 86400))
    times = START + pd.to_timedelta(seconds, unit="s")
    frame = pd.DataFrame({"load": random.random(400), "weekday name": times.day_name()}, times)
    frame["source"] = random.choice(["metered", "estimated"], 400, p=[0.9, 0.1])
    assert len(sd.read_profile(file(frame.to_csv()))) == 400


@pytest.mark.parametrize(
    ("text", "energy", "cost", "said"),
    [
        (log([0, 3000, 3300, 6300, 6600], [0, 1200, 0, 1200, 0]), 200, 800 / 3, "uneven"),
        ("t (min),kW\n0,0\n50,1200\n55,0\n105,1200\n110,0\n", 200, 800 / 3, "uneven"),
        (log([0, 3600, 7200, 25200], [10, 30, 20, 10]), 150, 150, "4 h in all"),
        (log([0, 3600, 7200, 9e6], [10, 30, 20, 10]), 70, 70, "more than a day"),
        (log([0, 900, 900, 1800], [40, 80, 80, 40]), 40, 40, "repeat"),
        (log([0, 900, 1800, 4500], [10, 30, 20, 10], "kWh"), 70, 70, "a hole adds nothing"),
        (log(range(0, 8100, 900), [100, *"---", 120, *"---", 110], "kWh"), 330, 330, "missing"),
    ],
)
def test_every_total_holds_a_load_until_the_next(file, plant, text, energy, cost, said):
    path = file(text)
    for options in ((), ("--ramps",)):
        result = run("dispatch", plant, "--profile", path, "--json", *options)
        totals = json.loads(result.stdout)["totals"]
        assert (totals["energy"], totals["cost"]) == pytest.approx((energy, cost))
        assert said in result.stderr
    study = schedule(sd.read_fleet(plant / "fleet.csv"), sd.read_profile(path))
    for key in ("cost", "controller_cost", "cost_without_ramps_or_limits"):
        assert study.attrs["summary"][key] == pytest.approx(cost)


def test_an_energy_limit_counts_the_time_that_a_load_holds(plant):
    loads = pd.Series([600.0, 0, 0], START + pd.to_timedelta([0, 50, 55], unit="min"))
    study = schedule(sd.read_fleet(plant / "fleet.csv"), loads, energy_limits={"A": 100})
    assert study.attrs["summary"]["cost"] == pytest.approx(100 + 3 * 400)


def test_a_load_holds_across_the_blocks_of_a_stream(file, plant, monkeypatch):
    monkeypatch.setattr(spool, "BLOCK_ROWS", 7)
    random = np.random.default_rng(0)
    steps, loads = random.integers(1, 9000, 60), [*random.integers(0, 999, 59), 0]
    path = file(log(np.cumsum(steps) - steps + 3 * 86400, loads))
    totals = json.loads(run("dispatch", plant, "--profile", path, "--json").stdout)["totals"]
    assert totals["energy"] == pytest.approx(steps @ loads / 3600)


@pytest.mark.parametrize("day", ["2024-03-31", "2024-10-27"])
@pytest.mark.parametrize("minutes", [15, 60])
def test_a_change_of_the_clock_is_no_hole(file, day, minutes):
    utc = pd.date_range(day, periods=24, freq=f"{minutes}min") - pd.Timedelta("2h")
    summer = (utc >= f"{day} 01:00") == day.endswith("31")
    local = utc + pd.to_timedelta(1 + summer, unit="h")
    for times in (local, local.sort_values()):
        loads = sd.read_profile(file(pd.Series(5.0, times, name="kW").to_csv()))
        assert set(held_seconds(loads)) == {60 * minutes}


def test_resampled_energies_hold_for_their_new_step(file):
    loads = sd.read_profile(file(log(range(0, 7200, 900), [5] * 8, "kWh")))
    assert held_seconds(loads.resample("1h").mean()).tolist() == [3600, 3600]


@pytest.mark.parametrize(
    "command",
    ["dispatch", "validate", "report", "study schedule", "study reserve --error 5 --incidents 1"],
)
def test_every_command_says_how_it_read_the_profile(file, plant, tmp_path, command):
    path = file(log([0, 900, 1800], [25, 27, 24], "Use (kW·h)"))
    source = plant / "fleet.csv" if "study" in command else plant
    output = ["-o", tmp_path / "page.html"] * (command == "report")
    said = run(*command.split(), source, "--profile", path, *output).stderr.splitlines()
    assert (
        f"Read {path}: 'Use (kW·h)' in kWh; 3 rows; step 900 s; from 2024-03-15 00:00:00 to "
        "2024-03-15 00:30:00; loads 96 to 108 kW"
    ) in said


@pytest.mark.parametrize(
    "head",
    [
        "UOM,kWh\ntime,use",
        "Meter,7\nkWh\ntime,use",
        "Values in kW h\ntime,use",
        "time,use\ndd.mm.yyyy hh:mm,[kWh]",
    ],
)
def test_a_unit_on_a_line_of_its_own(file, head):
    path = file(log([0, 900, 1800], [25, 27, 24]).replace("time,load_kW", head))
    assert sd.read_profile(path).tolist() == [100, 108, 96]


@pytest.mark.parametrize("head", ["time,Demand (10 kW)", "Unit: tens of kW\ntime,Demand"])
def test_a_multiplier_is_refused_until_it_is_confirmed(file, head):
    path = file(log([0, 900, 1800], [25, 27, 24]).replace("time,load_kW", head))
    with pytest.raises(sd.InputError, match=r"kW.* has a multiplier"):
        sd.read_profile(path)
    assert sd.read_profile(path, file_unit="10 kW").tolist() == [250, 270, 240]


@pytest.mark.parametrize(
    ("text", "column"),
    [
        (";1;2\n0;380,5;400,5\n1;390,5;410,5\n2;370,5;390,5\n", 2),
        (",0\n2024-03-15 00:00,380.5\n2024-03-15 01:00,390.5\n2024-03-15 02:00,370.5\n", None),
        (",0\n0,380.5\n1,390.5\n2,370.5\n", None),
        ("0,1\n380.5,1.5\n390.5,2.5\n370.5,1.5\n", 0),
        ("0\n380.5\n390.5\n370.5\n", None),
        ("101,205\n380.5,1.5\n390.5,2.5\n370.5,1.5\n", 101),
        ("2021,2022\n380.5,1.5\n390.5,2.5\n370.5,1.5\n", 2021),
        ("hour,1,2\n1,5,380.5\n2,7,390.5\n3,6,370.5\n", 2),
    ],
)
def test_numbers_as_headings_are_no_loads(file, text, column):
    assert sd.read_profile(file(text), column).tolist() == [380.5, 390.5, 370.5]


def test_a_total_that_is_dated_like_the_first_row_is_no_load(file, notes):
    loads = [5, 7, 6, 9, 8, 4, 5]
    assert sd.read_profile(file(log([*range(0, 25200, 3600), 0], [*loads, 44]))).tolist() == loads
    assert "row 9 is the total" in notes()


def test_settings_beside_the_zones_are_not_added(file):
    path = file("Demand_segment,Time_index,Load_MW_z1,Load_MW_z2\n1,1,10,4\n,2,11,5\n,3,12,6\n")
    assert sd.read_profile(path, add_up=True).tolist() == [14, 16, 18]


@pytest.mark.parametrize("state", ["unknown", "Pt Created", "No sample"])
def test_a_state_in_place_of_a_load_is_missing_and_named(file, notes, state):
    assert sd.read_profile(file(log([0, 900, 1800], [100, state, 120]))).tolist() == [100, 120]
    assert "1 of 3 loads are missing" in notes() and repr(state) in notes()


def test_error_cells_of_a_workbook_are_named(workbook, notes):
    book = workbook(Loads=[["load"], [1010], ["#DIV/0!"], [1040], ["#REF!"]])
    assert sd.read_profile(book).tolist() == [1010, 1040]
    assert "in row 3, 5 (the table has '#DIV/0!', '#REF!')" in notes()


@pytest.mark.parametrize(
    ("loads", "total"),
    [(range(18800, 18850, 5), True), ([*range(24)] * 3, True), ([5, 6, 7, 8, 9, 4], False)],
)
def test_a_running_total_is_pointed_out_in_any_unit(file, notes, loads, total):
    sd.read_profile(file(log(range(0, 3600 * len(loads), 3600), loads, "state")))
    assert ("running total" in notes()) == total


def test_a_first_column_that_is_not_understood_is_named(file, notes):
    sd.read_profile(file("20240315000000AD,100\n20240315001500AD,110\n20240315003000AD,105\n"))
    assert "column 1, which is not understood" in notes()


def test_the_columns_of_one_file_keep_one_index_with_their_holes(file):
    cells = {0: "5,", 1: ",1", 3: "6,2", 4: "4,3"}
    path = file("time,Load,PV\n" + "".join(f"2024-03-15 0{h}:00,{c}\n" for h, c in cells.items()))
    both = pd.concat([sd.read_profile(path, c, keep_missing=True) for c in ("Load", "PV")], axis=1)
    assert list(both.index) == list(pd.date_range(START, periods=5, freq="h"))
    np.testing.assert_array_equal(both.T, [[5, np.nan, np.nan, 6, 4], [np.nan, 1, np.nan, 2, 3]])
