"""Profiles laid out as meters, historians and grid operators do it."""

from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest

import symdispatch as sd

LOADS = [1500.0 + 37 * (i % 11) for i in range(96)]


def table(header, row, minutes=30, count=96):
    """`n` counts the periods of a day from 1, and `e` is the energy of a period."""
    step = pd.Timedelta(minutes=minutes)
    times = pd.date_range("2024-03-14", periods=count, freq=step)
    lines = (
        row.format(t=t, end=t + step, i=i, n=i % (1440 // minutes) + 1, v=v, e=v * minutes / 60)
        for i, (t, v) in enumerate(zip(times, LOADS, strict=False))
    )
    return "\n".join([header, *lines, ""])


@pytest.mark.parametrize(
    ("header", "row", "minutes"),
    [
        ("Date,HH,kWh", "{t:%d/%m/%Y},{n},{e}", 30),
        ("Date,Half hour,kWh", "{t:%d/%m/%Y},{n},{e}", 30),
        ("Date,Time block,kW", "{t:%d-%m-%Y},{n},{v}", 15),
        ("Date,Hours,Consumption (kWh)", "{t:%d-%m-%Y},{t:%H} - {end:%H},{v}", 60),
        ("Date,Hour,kWh", "{t:%Y-%m-%d},HE{n:02},{v}", 60),
        ("Date,Time,kWh", "{t:%Y-%m-%d},{end:%H:%M},{e}", 30),
        ("Date,Time,kWh", "{t:%Y-%m-%d},{t:%H.%M},{e}", 15),
        ("Unix time (s),kWh", "{t.value!s:.10},{e}", 15),
        ("Time,Value,Unit of measure", "{t},{e},kWh", 15),
        ("Time,Published demand,Solar", "{t},{v},5", 15),
        ("Date/Time,kWh", "{t:%m/%d  %H:%M:%S},{e}", 30),
        ("Time,kWh", "{t:%a %b %d %H:%M:%S %Y},{e}", 30),
        ("Time,kWh", "{t:%H:%M %d/%m/%Y},{e}", 30),
        ("Elapsed time (min),kW", "{i},{v}", 1),
        ("Time,Consumption (kWh/h)", "{t},{v}", 15),
        ("Time,Power (Watts)", "{t},{v:.0f}000", 15),
        ("Time,Energy Wh", "{t},{v:.0f}000", 60),
        ("Time,Demand (kVA),Load (A),kW,PF", "{t},9,8,{v},0.8", 15),
        ("Time,LOAD_TYPE,POS,KW", "{t},0,3.8,{v}", 15),
        ("Time,Current demand,Demand response,Demand (imputed)", "{t},{v},5,", 15),
        ("Time,Generation,Load shedding", "{t},{v},5", 15),
    ],
)
def test_the_loads_and_their_step_are_found(file, header, row, minutes):
    loads = sd.read_profile(file(table(header, row, minutes)), power_unit="kW")
    assert loads.tolist() == LOADS and loads.attrs["seconds"] == 60 * minutes


@pytest.mark.parametrize("count", [20, 46])
def test_settlement_periods_are_half_hours_in_a_short_day_too(file, count):
    text = table("Date,Settlement period,MWh", "{t:%Y-%m-%d},{n},{e}", count=count)
    assert sd.read_profile(file(text)).tolist() == LOADS[:count]


def test_times_of_day_as_workbooks_hold_them(workbook):
    times = pd.date_range("2024-03-14", periods=96, freq="30min")
    for row in (
        lambda t: [t.date(), (t.hour + t.minute / 60) / 24],
        lambda t: [t.date(), datetime.combine(date(1900, 1, 1), t.time())],
        lambda t: [None if t.hour or t.minute else t.date(), t.time()],
    ):
        rows = [[*row(t), load] for t, load in zip(times, LOADS, strict=True)]
        loads = sd.read_profile(workbook(Loads=[["Date", "Time", "kW"], *rows]))
        assert list(loads.index) == list(times) and loads.tolist() == LOADS


def test_a_table_may_run_across(file):
    hours, row = (",".join(map(str, cells)) for cells in (range(1, 25), LOADS[:24]))
    assert sd.read_profile(file(f"Hour,{hours}\nLoad,{row}\n")).tolist() == LOADS[:24]
    clock = ",".join(f"{hour:02}:00" for hour in range(24))
    text = f"Demand 03/14/2024,{clock}\nForecast,{hours}\nDemand,{row}\n"
    assert sd.read_profile(file(text)).tolist() == LOADS[:24]
    halves = ",".join(f"HH{n}" for n in range(1, 49))
    loads = sd.read_profile(file(f"Date,{halves}\n2024-03-14,{row},{row}\n"))
    assert loads.tolist() == 2 * LOADS[:24] and loads.attrs["seconds"] == 1800


def test_a_step_that_is_not_known_is_never_assumed_in_silence(file, notes):
    coarse = file(table("Time,kWh", "{t:%Y-%m-%d},{e}"))
    with pytest.raises(sd.InputError, match=r"repeat.*`seconds`"):
        sd.read_profile(coarse)
    assert sd.read_profile(coarse, seconds=1800).tolist() == LOADS
    with pytest.raises(sd.InputError, match="`seconds`"):
        sd.read_profile(file(table("Date,Hour,kW", "{t:%Y-%m-%d},{i},{v}", 60)))
    sd.read_profile(file(table("Time,kW", "shift {i},{v}")))
    assert "no length of a step is found in 'Time'" in notes()


def test_a_zone_that_is_the_sum_of_the_others_is_not_added(file):
    text = table("Time,Area,MW", "{t},Grid,{v}\n{t},East,{e}\n{t},West,{e}")
    assert sd.read_profile(file(text), add_up=True).tolist() == LOADS


def test_multipliers_are_refused_and_running_totals_noted(file, notes):
    for heading in ("Load ('000 kW)", "実績(万kW)", "Load (MW x10)"):
        with pytest.raises(sd.InputError, match="multiplier"):
            sd.read_profile(file(table(f"Time,{heading}", "{t},{v}")))
    sd.read_profile(file(table("Time,Reading (kWh)", "{t},5{i:03}")))
    assert "running total" in notes()


def test_outages_and_extremes_are_no_loads(file):
    text = "Label,Load\na,5\nb,I/O Timeout\nc,7\nMax,7\nMin,5\n"
    assert sd.read_profile(file(text)).tolist() == [5, 7]


def test_a_benchmarks_name_gives_its_profile_unless_a_file_has_it(file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    day = sd.read_profile("ramp10")
    assert len(day) == 24 and np.array_equal(day[:2], [1036, 1110])
    file("load\n5\n", "ramp10")
    assert sd.read_profile("ramp10").tolist() == [5]
