"""A sum is offered only where it is right, and several series are never read as one."""

import pandas as pd
import pytest

import symdispatch as sd


def columns(*headings):
    rows = (
        f"2025-03-04 0{h}:00,"
        + ",".join(f"{(7 * h + 13 * c) % 17 + 20.5}" for c in range(len(headings)))
        for h in range(4)
    )
    return "\n".join([",".join(["time", *headings]), *rows])


def zones(heading, *names):
    rows = (
        f"2025-03-04 0{h}:00,{n},{20.5 + 30 * z + h % 2}"
        for h in range(4)
        for z, n in enumerate(names)
    )
    return "\n".join([f"time,{heading},value", *rows])


@pytest.mark.parametrize(
    ("text", "offered"),
    [
        (columns("Feeder 1 (kW)", "Feeder 2 (kW)"), True),
        (columns("Home (kW)", "From grid (kW)"), False),
        (columns("Load 2023", "Load 2024"), False),
        (columns("Site load", "Critical load"), False),
        (zones("region", "North", "South"), True),
        (zones("tag", "JT-101", "FT-102"), False),
        (zones("series", "load", "solar"), False),
        (zones("site", "Mill", "Wind"), False),
    ],
)
def test_a_sum_is_offered_only_for_parts_of_one_load(file, text, offered):
    with pytest.raises(sd.InputError, match="choose with") as refusal:
        sd.read_profile(file(text))
    assert ("add_up" in str(refusal.value)) == offered


@pytest.mark.parametrize(
    "text",
    [
        columns("North", "South", "Solar"),
        zones("series", "load", "solar"),
        zones("series", "P", "Q"),
        zones("series", "Mill", "Voltage"),
        zones("series", "Actual", "Forecast"),
    ],
)
def test_a_sum_of_different_quantities_is_refused(file, text):
    with pytest.raises(sd.InputError, match="would add"):
        sd.read_profile(file(text), add_up=True)


@pytest.mark.parametrize("headings", ["demandP,demandQ", "Pd,Qd", "P_load,Q_load", "P (MW),Q"])
def test_reactive_power_is_not_added(file, headings):
    rows = [
        f"{h + 1},{bus},{p + 10 * h},{q + 3 * h}"
        for bus, p, q in ((1, 100.5, 30.5), (2, 50.5, 15.5))
        for h in range(3)
    ]
    path = file("\n".join([f"hour,bus_id,{headings}", *rows]))
    with pytest.raises(sd.InputError, match="add_up=True"):
        sd.read_profile(path)
    assert sd.read_profile(path, add_up=True).tolist() == [151, 171, 191]


@pytest.mark.parametrize("heading", ["Tag", "Point", "Status", "Index", "No", "Day", "T", ""])
@pytest.mark.parametrize("tags", [("JT-101", "JT-102"), ("101", "102")])
@pytest.mark.parametrize("by_tag", [False, True])
def test_two_tags_are_told_apart_under_any_heading(file, heading, tags, by_tag):
    start, loads = (
        pd.Timestamp("2025-03-04 10:00:01"),
        [[820, 835, 825, 840, 830], [60, 75, 65, 80, 70]],
    )
    order = sorted(((i, z) for i in range(5) for z in range(2)), key=lambda at: at[1] * by_tag)
    rows = [
        f"{tags[z]},{start + pd.Timedelta(seconds=300 * i + 3 * z)},{loads[z][i]}" for i, z in order
    ]
    path = file("\n".join([f"{heading},Timestamp,Reading (kW)", *rows]))
    with pytest.raises(sd.InputError, match=r"choose with `zone`$"):
        sd.read_profile(path)
    assert sd.read_profile(path, zone=tags[1]).tolist() == loads[1]


def test_parts_of_the_time_beside_a_timestamp_are_no_tags(file):
    times = pd.date_range("2025-03-04", periods=960, freq="15min", name="time")
    for kept in (times, times[(times.hour >= 6) & (times.hour < 18)], times[times.minute != 30]):
        load = 100 + 10.0 * kept.hour + kept.minute
        frame = pd.DataFrame({"Tag": kept.day, "hour": kept.hour, "minute": kept.minute}, kept)
        assert sd.read_profile(file(frame.assign(kW=load).to_csv())).tolist() == load.tolist()


def test_negative_loads_are_not_to_be_clipped_or_stretched(cli, file):
    cli("build", "thermal10", "-o", "out")
    path = file("load\n-1000\n-1200\n")
    said = cli("dispatch", "out", "--profile", path, status=2).stderr
    assert "--load-scale -1" in said and "--clip" not in said and "--scale-to" not in said
    assert "\n2,1200.0," in cli("dispatch", "out", "--profile", path, "--load-scale", -1).stdout
