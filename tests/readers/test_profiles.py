from datetime import datetime

import numpy as np
import pandas as pd
import pytest

import symdispatch as sd
from symdispatch.readers import random_profile, step_seconds

TIMES = pd.date_range("2024-02-28 21:00", periods=30, freq="h", unit="us", name="time")
LOADS = pd.Series(1000.5 + 7 * np.arange(30) ** 2, TIMES, name="load")


def table(header, row, loads=LOADS):
    lines = (row.format(t=t, end=t + pd.Timedelta("1h"), v=v) for t, v in loads.items())
    return "\n".join([header, *lines, ""])


def assert_same(loads, expected=LOADS):
    pd.testing.assert_series_equal(loads, expected, check_freq=False)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,load", "{t:%Y-%m-%dT%H:%M:%S.000},{v}"),
        ("time,load", "{t:%m/%d/%Y %I:%M:%S %p},{v}"),
        ("time,load", "{t.month}/{t.day}/{t:%y} {t.hour}:00,{v}"),
        ("time,load", "{t:%d-%b-%Y %H:%M} EST,{v}"),
        ("time,load", '"{t:%A, %B %d, %Y %H:%M}",{v}'),
        ("time,load", "{t:%d%b%Y:%H:%M:%S},{v}"),
        ("time,load", "{t:%Y%m%d%H%M},{v}"),
        ("Zeit;Last", "{t:%d.%m.%Y %H:%M} - {end:%d.%m.%Y %H:%M};{v}"),
        ("time,load", "{t:%Y-%m-%d %H:%M}-{end:%H:%M},{v}"),
        ("to,from,load", "{end},{t},{v}"),
        ("Date\tTime\tkW", "{t:%d/%m/%Y}\t{t:%H:%M}-{end:%H:%M}\t{v:,}"),
        ("Date,Hour,Demand,Price", "{t:%Y-%m-%d},{t.hour},{v},31.5"),
        ("Date,Time,Demand", "{t:%Y%m%d},{t:%H%M},{v}"),
        ("Year,Month,Day,Hour,Minute,MW", "{t.year},{t.month},{t.day},{t.hour},0,{v}"),
        ("time,Load forecast,Actual load,Temperature", "{t},5,{v},3"),
        ("time,load,residual load", "{t},{v},4"),
        ("Meter,17\nExported,2024-03-05\n\ntime,value\n,kW", "{t},{v}\n"),
        ("", "{t},{v}"),
    ],
)
def test_spellings(file, header, row):
    assert_same(sd.read_profile(file(table(header, row))))


def test_workbook_dataframe_and_counted_times(file, workbook):
    rows = [[time.to_pydatetime(), load] for time, load in LOADS.items()]
    book = workbook(About=[["version", 2], ["pages", 1]], Data=[["time", "load"], *rows])
    assert_same(sd.read_profile(book))
    split = [[time.date(), time.time(), load] for time, load in rows]
    assert_same(sd.read_profile(workbook(Data=[["date", "time", "load"], *split])))
    assert_same(sd.read_profile(LOADS.to_frame()))
    for start, unit in (("1970-01-01", "1s"), ("1899-12-30", "24h")):
        counted = LOADS.set_axis((TIMES - pd.Timestamp(start)) / pd.Timedelta(unit))
        assert_same(sd.read_profile(file(counted.to_csv(float_format="%.6f"))))


def test_hour_24_and_periods(file):
    loads = sd.read_profile(file("Hour Ending,load\n12/31/2021 23:00,5\n12/31/2021 24:00,6\n"))
    assert loads.index[-1] == datetime(2022, 1, 1)
    rows = "".join(f"2024-01-0{day},{period},7\n" for day in (1, 2) for period in range(1, 49))
    loads = sd.read_profile(file("SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND\n" + rows))
    assert list(loads.index) == list(pd.date_range("2024-01-01", periods=96, freq="30min"))


def test_a_row_per_day(file):
    header = ",".join(["Date", *(f"HE{hour}" for hour in range(1, 25))])
    rows = [",".join([f"2024-01-0{d}", *(str(100 * d + h) for h in range(24))]) for d in (1, 2)]
    loads = sd.read_profile(file("\n".join([header, *rows])))
    assert list(loads.index) == list(pd.date_range("2024-01-01 01:00", periods=48, freq="h"))
    assert list(loads.iloc[23:25]) == [123, 200]


@pytest.mark.parametrize("day", ["2024-03-31", "2024-10-27"])
@pytest.mark.parametrize("step", [1, -1])
def test_both_days_when_the_clocks_change(file, day, step):
    utc = pd.date_range(day, periods=24, freq="15min", tz="UTC") - pd.Timedelta("2h")
    summer = (utc >= f"{day} 01:00") == day.endswith("31")
    stamps = [
        f"{t + pd.Timedelta(hours=1 + s):%F %T}+0{1 + s}:00"
        for t, s in zip(utc, summer, strict=True)
    ]
    for length in (19, 25):  # without and with the offset
        rows = [f"{stamp[:length]},{100 + i}" for i, stamp in enumerate(stamps)][::step]
        loads = sd.read_profile(file("\n".join(["time,energy (kWh)", *rows])))
        assert list(loads) == list(range(400, 496, 4)) and set(step_seconds(loads)) == {900}
    assert list(loads.index) == list(utc)


def test_rows_out_of_order_are_sorted(file, notes):
    assert_same(sd.read_profile(file(LOADS.sample(frac=1, random_state=0).to_csv())))
    assert "sorted" in notes()


def test_the_order_of_dates_is_found_late_or_stated(file, notes):
    times = pd.date_range("2024-01-02", "2024-01-14", freq="45s", unit="us", name="time")
    loads = pd.Series(5.0, times, name="load")
    assert_same(sd.read_profile(file(loads.to_csv(date_format="%d/%m/%Y %X"))), loads)
    assert not notes()
    path = file("time,load\n01/02/2024 23:00,1\n02/02/2024 00:00,2\n")
    assert set(sd.read_profile(path).index.month) == {2} and "`date_order`" in notes()
    assert list(sd.read_profile(path, date_order="month-first").index.month) == [1, 2]


@pytest.mark.parametrize(
    "text",
    [
        "1500.5\n1600\n1700.25\n",
        "load\n1500,5\n1600\n1700,25\n",
        "Our site\nload\n1,500.5\n1,600\n1,700.25\nSource: the meter\n",
        "hour,load\n1,1500.5\n2,1600\n3,1700.25\nTotal,4800.75\n",
        ",value\n0,1500.5\n1,1600\n2,1700.25\n",
        "day,load\nMon,1500.5\nTue,1600\nWed,1700.25\nTotal,4800.75\n",
    ],
)
def test_no_timestamps(file, text):
    loads = sd.read_profile(file(text))
    assert loads.to_dict() == {0: 1500.5, 1: 1600, 2: 1700.25}
    assert list(step_seconds(loads)) == [3600] * 3


def test_step_lengths(file):
    assert list(step_seconds(sd.read_profile(file("t (s),load\n0,5\n4,6\n8,7\n")))) == [4] * 3
    text = "time,load\n23:50,1\n23:55,1\n23:57,1\n00:02,1\n00:07,1\n09:00,1\n"
    assert list(step_seconds(sd.read_profile(file(text)))) == [300, 300, 120, 300, 300, 300]


def test_columns_are_listed_chosen_and_added(file, notes):
    path = file("hour,North (MW),South (kW),Price\n1,10,500,3\n2,20,,3\n3,30,1500,3\n")
    with pytest.raises(sd.InputError, match=r"could be 'North \(MW\)', 'South \(kW\)'; choose"):
        sd.read_profile(path)
    assert list(sd.read_profile(path, "north")) == list(sd.read_profile(path, 2)) == [10, 20, 30]
    assert list(sd.read_profile(path, add_up=True)) == [10.5, 31.5]
    assert "1 of 3 loads are missing and left out, in row 3" in notes()
    with pytest.raises(sd.InputError, match="no column 'East'"):
        sd.read_profile(path, "East")


def test_short_headings_may_be_zones(file):
    path = file("id,time,N,S,E\n1,2024-01-01,9,2,3\n2,2024-01-02,5,1,4\n")
    assert list(sd.read_profile(path, add_up=True)) == [14, 10]


def test_a_total_is_taken_and_not_added_again(file):
    path = file("hour,A,B,All\n1,10,5,15\n2,20,7,27\n")
    assert list(sd.read_profile(path)) == list(sd.read_profile(path, add_up=True)) == [15, 27]


@pytest.mark.parametrize("by_zone", [False, True])
def test_a_row_per_zone(file, by_zone):
    hours = ["00:00", "01:00", "01:00", "02:00"]
    rows = [
        f"2024-11-03 {hour},{zone},{load * (i + 1)}"
        for i, hour in enumerate(hours)
        for zone, load in (("A", 1), ("B", 10), ("Total", 11))
    ]
    del rows[-2]
    rows.sort(key=lambda row: row.split(",")[1] * by_zone)
    path = file("\n".join(["time,zone,load", *rows]))
    with pytest.raises(sd.InputError, match="zones 'A', 'B', 'Total'; choose with `zone`"):
        sd.read_profile(path)
    assert list(sd.read_profile(path, add_up=True)) == [11, 22, 33]
    assert list(sd.read_profile(path, zone="a")) == [1, 2, 3, 4]


def test_zones_within_regions_and_a_marked_hour(file):
    rows = [
        f"2023-11-05,{hour},{region},{zone},{load}"
        for hour in ("01", "02", "02X", "03")
        for region, zone, load in (("East", "A", 1), ("West", "B", 10), ("West", "C", 100))
    ]
    path = file("\n".join(["date,hour,region,area,MW", *rows]))
    assert list(sd.read_profile(path, add_up=True)) == [111] * 4
    path.write_text(path.read_text().replace(",C,", ",B,"))
    with pytest.raises(sd.InputError, match="row 4: a zone has several rows"):
        sd.read_profile(path, add_up=True)


def test_power_and_energy_are_converted(file, notes):
    path = file("Zeit;Verbrauch [MWh]\n01.03.2024 00:00;1.200,50\n01.03.2024 00:15;2,25\n")
    assert list(sd.read_profile(path)) == [4802, 9] and "multiplied by 4" in notes()
    assert list(sd.read_profile(path, power_unit="kW")) == [4802000, 9000]
    assert list(sd.read_profile(path, file_unit="kW", power_unit="MW")) == [1.2005, 0.00225]
    path = file("energy_kwh\n5\n6\n")
    with pytest.raises(sd.InputError, match="`seconds`"):
        sd.read_profile(path)
    assert list(sd.read_profile(path, seconds=1800)) == [10, 12]


def test_energy_over_intervals_of_two_lengths_is_refused(file):
    times = pd.date_range("2024-01-01", periods=40, freq="15min").delete([1, 3, 5, 7, 9])
    with pytest.raises(sd.InputError, match="both 900 s and 1800 s"):
        sd.read_profile(file(pd.Series(1.0, times, name="MWh").to_csv()))


def test_footers_and_repeated_headers_are_skipped_and_stated(file, notes):
    text = table("time,load", "{t},{v}", LOADS[:9]) + table("time,load", "{t},{v}", LOADS[9:])
    assert_same(sd.read_profile(file(text + "Max,6887.5\n,89870\nSource: the meter\n")))
    assert "row 11 ('time'), row 33 ('Max')" in notes()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,x,load\n2024-01-01,a,#DIV/0!\n2024-01-02,a,5\n2024-01-03,a,5", "row 2, 'load'"),
        ("load\ninf\n5\n6\n", "row 2, 'load': 'inf' is not a number"),
        ("load\n5\n1e308\n6\n", "row 3, 'load': '1e308' is not a number$"),
        ("load\n5\nbroken\n6\n", "row 3, 'load': 'broken'"),
        ("time,load\n2024-01-01,5\nnoon,6\n2024-01-03,7\n", "row 3, 'time': 'noon' is not a time"),
        ("time,load\n2023-02-28,5\n2023-02-29,6\n", "row 3: the calendar has no such date"),
        ("time,load\n2024-01-01,5\n2024-01-02,1,500\n", "row 3: has 3 cells under 2"),
        ("time,load\n2024-01-01,N/A\n2024-01-02,\n", "every load is missing"),
        ("Tag,time,0101-01 00:(kWh),1,W,Bad\nload,2024(kW),2,W,Good\n", "has no rows"),
        ("time,price\n2024-01-01,5\n", "no column looks like a load"),
    ],
)
def test_a_fault_is_named_with_its_row(file, text, message):
    with pytest.raises(sd.InputError, match=message):
        sd.read_profile(file(text))


@pytest.mark.parametrize("shape", ["uniform", "daily"])
def test_random_profiles_are_seeded_and_feasible(shape):
    feasible = [(0, 10), (70, 100)]
    loads = random_profile(feasible, 5000, 1, shape)
    assert loads.equals(random_profile(feasible, 5000, 1, shape))
    assert not loads.equals(random_profile(feasible, 5000, 2, shape))
    assert (loads.between(0, 10) | loads.between(70, 100)).all()
    if shape == "uniform":
        assert (loads <= 10).mean() == pytest.approx(0.25, abs=0.02)


def test_a_daily_profile_peaks_in_the_evening_with_correlated_noise():
    loads = random_profile([(0, 1)], 24 * 400, shape="daily")
    by_hour = loads.groupby(loads.index.hour)
    assert by_hour.mean().idxmin() in range(2, 6) and by_hour.mean().idxmax() in range(17, 21)
    noise = loads - by_hour.transform("mean")
    assert (noise.std(), noise.autocorr()) == pytest.approx((0.05, np.exp(-1 / 3)), rel=0.05)


def test_python_names_the_argument_and_the_command_line_its_flag(file, cli):
    path = file("load\n1\n2\n")
    for given, flag in (({"seconds": -1}, "--interval"), ({"sheet": "A"}, "--profile-sheet")):
        ((name, value),) = given.items()
        with pytest.raises(sd.InputError, match=f"`{name}`"):
            sd.read_profile(path, **given)
        assert flag in cli("plant", "island5", "--history", path, flag, value, status=2).stderr
