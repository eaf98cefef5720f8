"""`read_log`: several series from one table, in either layout."""

import io

import numpy as np
import pandas as pd
import pytest

import symdispatch as sd
from symdispatch.readers.logs import alignment
from symdispatch.readers.profiles import spool

START, NAN = pd.Timestamp("2025-03-04"), np.nan


def at(seconds):
    return (START + pd.to_timedelta(list(seconds), unit="s")).rename("time")


def wide(columns, step=900):
    frame = pd.DataFrame(columns)
    return frame.set_axis(at(step * frame.index)).to_csv()


def readings(header, *series):
    """A row per reading, from each tag's text and its values by second."""
    rows = sorted((t, tag, value) for tag, values in series for t, value in values.items())
    return "\n".join([header, *(f"{at([t])[0]},{tag},{value}" for t, tag, value in rows)])


def same(log, expected):
    assert list(log) == list(expected)
    np.testing.assert_allclose(log.T, list(expected.values()), atol=1e-9)


def test_headings_are_mapped_and_the_rest_is_named_once(file, notes):
    path = file(wide({"PH1.U1.MW": [1.5, 0], "PH1.U1.FF": [400, 0], "PH1.U1.TEMP": [80, 60]}))
    log = sd.read_log(path, columns={"PH1.U1.MW": "U1", "PH1.U1.FF": "U1 fuel"}, power_unit="kW")
    same(log, {"U1": [1500, 0], "U1 fuel": [400, 0]})
    assert list(log.index) == list(at([0, 900])) and notes().count("PH1.U1.TEMP") == 1
    units = {"U1": "kW", "U1 fuel": None}
    assert log.attrs == {
        "power_unit": "kW",
        "seconds": 900,
        "units": units,
        "unused": ["PH1.U1.TEMP"],
    }


SERIES = {
    "U1 (MW)": [1.5, 1.2, 1.4],
    "U2_kWh": [100, 0, 50],
    "U1 fuel (L/min)": [6, 5, 5.5],
    "U2 fuel (kg)": [20, 0, 12],
    "U2 available": ["on", "OFF", 1],
    "soc (%)": [50, 55, 60],
    "Air (°C)": [21, 20, 22],
}
READ = {
    "U1": [1500, 1200, 1400],
    "U2": [400, 0, 200],
    "U1 fuel": [360, 300, 330],
    "U2 fuel": [80, 0, 48],
    "U2 available": [1, 0, 1],
    "soc": [0.5, 0.55, 0.6],
    "Air": [21, 20, 22],
}


@pytest.mark.parametrize("layout", ["columns", "rows", "rows by tag", "a column of units"])
def test_each_series_has_its_own_unit(file, layout):
    frame = pd.DataFrame(SERIES, at([0, 900, 1800])).reset_index()
    if layout != "columns":
        frame = frame.melt("time", var_name="Tag")
    if layout == "rows":
        frame = frame.sort_values("time", kind="stable")
    if layout == "a column of units":
        frame[["Tag", "Unit"]] = frame.Tag.str.extract(r"(.*?)(?:[ _]\(?(\S*?(?<=[Whng%C]))\)?)?$")
    for source in (file(frame.to_csv(index=False)), frame):
        log = sd.read_log(source, power_unit="kW")
        same(log, READ)
        assert [log.attrs["units"][name] for name in list(READ)[:4]] == ["kW", "kW", "L/h", "kg/h"]


def test_a_row_per_unit_with_a_column_per_quantity(file):
    text = readings(
        "time,unit,output (kW),fuel (L/h)",
        ("A", {0: "5,2", 60: "6,3"}),
        ("B", {0: "0,0", 60: "9,4"}),
    )
    log = sd.read_log(file(text), {"A output": "A", "B output": "B"}, names=["A fuel", "C fuel"])
    same(log, {"A": [5, 6], "B": [0, 9], "A fuel": [2, 3]})
    assert log.attrs["unused"] == ["B fuel (L/h)"]


def test_series_with_one_name_are_added_up_unless_one_is_missing(file):
    path = file(wide({"east (kW)": [5, 6, 4], "west (W)": [1000, NAN, 500]}))
    same(
        sd.read_log(path, {"east": "renewable", "west": "renewable"}), {"renewable": [6, NAN, 4.5]}
    )


def test_a_power_without_a_unit_has_that_of_the_others_or_is_asked_for(file):
    same(
        sd.read_log(file(wide({"A (MW)": [2, 1], "B": [3, 1]})), power_unit="kW"),
        {"A": [2000, 1000], "B": [3000, 1000]},
    )
    path = file(wide({"A (MW)": [2, 1], "B (kW)": [300, 100], "C": [500, 400]}))
    with pytest.raises(sd.InputError, match=r"no unit is stated for 'C'.*`file_unit`"):
        sd.read_log(path)
    for unit in ("kW", {"C": "kW"}):
        same(sd.read_log(path, file_unit=unit), {"A": [2, 1], "B": [0.3, 0.1], "C": [0.5, 0.4]})


def test_a_sign_is_turned_only_when_asked(file, notes):
    path = file(wide({"load": [-500, -520], "U1": [-300, -320], "battery": [-200, -200]}))
    with pytest.raises(sd.InputError, match=r"scale=\{'load': -1\}"):
        sd.read_log(path)
    log = sd.read_log(path, scale={"load": -1})
    same(log, {"load": [500, 520], "U1": [-300, -320], "battery": [-200, -200]})
    assert "'U1' is negative" in notes() and "'battery'" not in notes()


@pytest.mark.parametrize("code", [-9999, -999, 9999, 65535, 32767, -32768, 2**31 - 1, 3.4028235e38])
def test_a_sentinel_is_missing_and_named(file, notes, code):
    path = file(wide({"U1": [500, code, code, 520, 510], "load": [code, 610, 600, 620, 605]}))
    same(sd.read_log(path), {"U1": [500, NAN, NAN, 520, 510], "load": [NAN, 610, 600, 620, 605]})
    assert f"'U1' are missing, in row 3, 4 (the table has '{code:.10g}')" in notes()
    assert sd.read_profile(path, "load").tolist() == [610, 600, 620, 605]


def test_a_real_reading_may_look_like_a_sentinel(file):
    text = readings(
        "time,tag,value",
        ("A", {0: 64000, 60: 65535, 120: 65000}),
        ("B", {0: 40, 60: 65535, 120: 30}),
    )
    same(sd.read_log(file(text)), {"A": [64000, 65535, 65000], "B": [40, NAN, 30]})


@pytest.mark.parametrize(
    ("heading", "good", "bad", "options"),
    [
        ("Quality", "Good", "Bad", {}),
        ("quality", "192", "0", {}),
        ("Q", "GOOD", "Uncertain", {"quality": "Q"}),
        ("Status", "0", "8", {"quality": "Status", "good": 0}),
    ],
)
def test_readings_of_bad_quality_are_missing(file, heading, good, bad, options):
    first = {0: f"5,{good}", 60: f"0,{bad}", 120: f"4,{good}"}
    second = {0: f"0,{bad}", 60: f"8,{good}", 120: f"7,{good}"}
    path = file(readings(f"time,tag,value,{heading}", ("A", first), ("B", second)))
    same(sd.read_log(path, **options), {"A": [5, NAN, 4], "B": [NAN, 8, 7]})
    assert sd.read_profile(path, zone="A", **options).tolist() == [5, 4]


def test_a_quality_of_one_column_and_one_that_is_not_clear(file, notes):
    path = file(wide({"A (kW)": [5, 0], "A quality": ["Good", "Bad"], "B (kW)": [3, 2]}))
    same(sd.read_log(path), {"A": [5, NAN], "B": [3, 2]})
    path = file(wide({"load": [5, 6], "Quality": ["A", "E"]}))
    assert len(sd.read_profile(path)) == 2 and "the quality is ignored" in notes()
    with pytest.raises(sd.InputError, match=r"which of 'A', 'E'.*`good`"):
        sd.read_log(path, quality="Quality")


def test_a_counter_gives_rates_but_none_over_a_reset_a_dropout_or_a_hole(file):
    totals = {0: 900, 1: 910, 2: 0, 3: 0, 4: 945, 5: 960, 8: 990, 9: 2, 10: 7, 11: 7}
    path = file(pd.Series(totals.values(), at(900 * i for i in totals), name="U fuel (L)").to_csv())
    expected = [40, NAN, NAN, NAN, 60, NAN, NAN, NAN, NAN, 20, 0, NAN]
    same(sd.read_log(path, counters="U fuel"), {"U fuel": expected})


def test_litres_that_only_rise_are_a_counter(file, notes):
    used = 5.0 + np.arange(40) % 3
    log = sd.read_log(file(wide({"U fuel (L)": 7000 + used.cumsum(), "V fuel (L)": used})))
    same(log, {"U fuel": [*(4 * used[1:]), NAN], "V fuel": 4 * used})
    assert "read as a counter" in notes()


def test_tags_that_are_polled_in_turn_share_rows(file):
    polls = [
        (tag, {300 * i + late: base + i % 2 for i in range(4)})
        for tag, late, base in (("A", 1, 820), ("B", 4, 60))
    ]
    same(
        sd.read_log(file(readings("time,Tag,kW", *polls))), {"A": [820, 821] * 2, "B": [60, 61] * 2}
    )


@pytest.mark.parametrize("layout", ["rows", "columns"])
def test_a_log_of_changes_holds_each_reading_until_the_next(file, layout):
    changes = {"A": {0: 5, 70: 7, 400: -9999, 410: 6, 1000: 4}, "B": {0: 1, 200: 2, 230: 0, 900: 3}}
    text = readings("time,tag,kW", *changes.items())
    if layout == "columns":
        frame = pd.DataFrame(changes).sort_index()
        text = frame.set_axis(at(frame.index)).to_csv()
    log = sd.read_log(file(text))
    assert list(log.index) == list(at([0, 70, 200, 230, 400, 410, 900, 1000]))
    same(log, {"A": [5, 7, 7, 7, NAN, 6, 6, 4], "B": [1, 1, 2, 0, 0, 0, 3, 3]})


@pytest.mark.parametrize("ordered", [False, True])
def test_changes_of_the_clock_are_neither_holes_nor_repeats(file, ordered):
    for day, summer_first in (("2024-10-27", True), ("2024-03-31", False)):
        utc = pd.date_range(day, periods=16, freq="15min") - pd.Timedelta("1h")
        local = utc + pd.to_timedelta(1 + ((utc < f"{day} 01:00") == summer_first), unit="h")
        fine = 10.0 + np.arange(16) * 5 % 7
        hourly = np.where(np.arange(16) % 4, NAN, fine)
        frame = pd.DataFrame({"A": fine, "B": hourly}, local)
        log = sd.read_log(file((frame.sort_index(kind="stable") if ordered else frame).to_csv()))
        assert list(log.index) == list(local)
        same(log, {"A": fine, "B": np.repeat(fine[::4], 4)})


@pytest.mark.parametrize("seed", range(12))
def test_any_steps_and_holes_come_out_as_they_went_in(file, seed, monkeypatch):
    monkeypatch.setattr(spool, "BLOCK_ROWS", 50)
    monkeypatch.setattr(alignment, "BLOCK_ROWS", 37)
    random, minutes = np.random.default_rng(seed), 600
    truth, rows = {}, []
    for name, step in zip("ABC", [1, *random.choice([1, 5, 15], 2)], strict=True):
        values = random.integers(100, 900, minutes // step).astype(float)
        fate = random.choice(["kept", "absent", "coded"], len(values), p=[0.9, 0.05, 0.05])
        fate[[0, -1]] = "kept"
        truth[name] = np.repeat(np.where(fate == "kept", values, NAN), step)
        cells = pd.Series(
            np.where(fate == "coded", -9999, values), at(range(0, 60 * minutes, 60 * step))
        )
        rows.append(cells[fate != "absent"].to_frame("value").assign(tag=name))
    table = pd.concat(rows).reset_index()
    if seed % 2:
        table = table.pivot(index="time", columns="tag", values="value").reset_index()
    if seed % 3:
        table = table.sample(frac=1, random_state=seed)
    log = sd.read_log(file(table.to_csv(index=False)), names=list(truth))
    assert list(log.index) == list(at(range(0, 60 * minutes, 60)))
    same(log, truth)


def test_a_stray_date_does_not_fill_the_memory(file):
    text = wide({"A": [5, 6, 5, 7, 6]}, 1) + "1970-01-01 00:00:00,4\n"
    same(sd.read_log(file(text)), {"A": [4, NAN, 5, 6, 5, 7, 6]})


def test_the_file_is_read_once_and_needs_no_times():
    same(
        sd.read_log(io.BytesIO(b"north,wind\n5,1\n6,\n4,3\n")),
        {"north": [5, 6, 4], "wind": [1, NAN, 3]},
    )


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"columns": {"U9": "A"}}, "no series 'U9'; its series are 'U1 P', 'U1 Q', 'S'"),
        ({"columns": {"U1": "A"}}, "could be 'U1 P', 'U1 Q'"),
        ({"columns": ["U1 P"]}, "maps each heading"),
        ({"names": ["G1"]}, "has none of 'G1'"),
        ({"columns": {"S": "soc"}}, "no state of charge"),
        ({"scale": {"U2": -1}}, "`scale` names 'U2'"),
        ({"counters": "U2"}, "`counters` names 'U2'"),
        ({"file_unit": {"S": "L"}}, "is kW, MW"),
        ({"good": "1"}, "no column of quality"),
    ],
)
def test_what_is_not_clear_is_asked(file, options, said):
    with pytest.raises(sd.InputError, match=said):
        sd.read_log(file(wide({"U1 P": [5, 4], "U1 Q": [2, 1], "S": [700, 650]})), **options)


@pytest.mark.parametrize("time", ["2025-03-0{} 10:00", "2025-03-0{}", "{}"])
@pytest.mark.parametrize("stray", ["", "Total,,31\n", "```\n"])
def test_tags_beside_any_times_and_stray_rows(file, time, stray):
    rows = (
        f"{time.format(i + 1)},{tag},{v + i % 2}\n"
        for i in range(4)
        for tag, v in (("A", 5), ("B", 2))
    )
    log = sd.read_log(file(f"{'time' if len(time) > 2 else 'hour'},Tag,kW\n{''.join(rows)}{stray}"))
    same(log, {"A": [5, 6, 5, 6], "B": [2, 3, 2, 3]})


def test_a_row_of_units_may_hold_some_that_are_no_power(file):
    text = (
        "Time,Sun,Altitude,PV\uff08DC\uff09 Output,Load,1kWh Battery Charge\n,kW/m2,°,W,MW,%\n"
        "2025-03-04 10:00,0.5,30,4000,0.2,80\n2025-03-04 10:30,0.6,35,5000,0.1,70\n"
    )
    log = sd.read_log(file(text), power_unit="MW")
    np.testing.assert_allclose(log, [[0.5, 30, 0.004, 0.2, 80], [0.6, 35, 0.005, 0.1, 70]])


def test_a_unit_in_full_width_brackets(file):
    path = file(wide({"U1\uff08MW\uff09": [2, 1]}))
    same(sd.read_log(path, names=["U1"], power_unit="kW"), {"U1": [2000, 1000]})


def test_energies_per_day_across_a_change_of_the_clocks(file):
    rows = (
        f"2025-03-{day:02}T00:00:00-0{8 - (day > 9)}:00,{24 * (5 + day % 2)}"
        for day in range(6, 14)
    )
    same(sd.read_log(file("\n".join(["time,Home (kWh)", *rows]))), {"Home": [5, 6] * 4})


def test_a_quality_with_an_unknown_word_for_good_is_asked_for(file):
    path = file(wide({"A": [5, 0, 4], "Quality": ["Valid", "Bad", "Valid"]}))
    with pytest.raises(sd.InputError, match="`good`"):
        sd.read_log(path)
    same(sd.read_log(path, good="valid"), {"A": [5, NAN, 4]})


def test_a_sentinel_may_be_far_below_the_readings(file):
    same(sd.read_log(file(wide({"A": [6e5, 65535, 5e5]}))), {"A": [6e5, NAN, 5e5]})


def test_a_set_whose_name_ends_in_fuel_has_a_power(file):
    path = file(wide({"Dual Fuel (MW)": [2, 1], "Dual Fuel fuel (m3/h)": [500, 300]}))
    same(
        sd.read_log(path, power_unit="kW"),
        {"Dual Fuel": [2000, 1000], "Dual Fuel fuel": [500, 300]},
    )
