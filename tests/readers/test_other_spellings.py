"""The usual faults of profiles and fleets, in other languages and layouts."""

import ast
import re

import pytest

import symdispatch as sd
from symdispatch.readers import held_seconds

ENERGIES, POWERS = [25, 27, 24, 26], [100, 108, 96, 104]


def quarters(header, cells=ENERGIES, footer=""):
    rows = (f"2024-03-15 00:{15 * i:02};{cell}\n" for i, cell in enumerate(cells))
    return f"{header}\n{''.join(rows)}{footer}"


@pytest.mark.parametrize("by_zone", [False, True])
@pytest.mark.parametrize(
    ("header", "names"),
    [("Stunde;Knoten;Last", "12"), ("k;barra;carga", (101, 205)), ("uur;wijk;kW", "OW")],
)
def test_series_are_told_apart_under_any_headings(file, header, names, by_zone):
    cells = sorted(((t, z) for t in range(3) for z in range(2)), key=lambda c: c[1] * by_zone)
    rows = [f"{t + 1};{names[z]};{(100, 40)[z] + 10 * t}" for t, z in cells]
    path = file("\n".join([header, *rows]))
    with pytest.raises(sd.InputError, match="`zone`"):
        sd.read_profile(path)
    assert sd.read_profile(path, add_up=True).tolist() == [140, 160, 180]


def test_days_of_hours_under_unknown_headings_are_one_series(file):
    rows = [f"{1 + i // 24};{1 + i % 24};{100 + i % 7}" for i in range(24 * 40)]
    assert len(sd.read_profile(file("\n".join(["dag;uur;kW", *rows])))) == 24 * 40


@pytest.mark.parametrize(
    ("heading", "start", "minute"),
    [("Minuten", 0, 1), ("time_ms", 0, 60_000), ("timestamp_ms", 1710460800_000, 60_000)],
)
def test_a_load_holds_until_the_next_count(file, heading, start, minute):
    rows = [f"{start + t * minute},{kw}" for t, kw in ((0, 0), (50, 1200), (55, 0), (60, 0))]
    loads = sd.read_profile(file("\n".join([f"{heading},kW", *rows])))
    assert loads @ held_seconds(loads) / 3600 == 100


def test_sensors_that_are_polled_in_turn_are_two_series(file):
    sensors = ((0, "Trafo", 100), (7, "PV", 7))
    rows = [f"15.03.2024 00:{m + s:02};{n};{v + m}" for s, n, v in sensors for m in (0, 15, 30)]
    with pytest.raises(sd.InputError, match="`zone`"):
        sd.read_profile(file("\n".join(["Zeit;Messstelle;Wert", *rows])))


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (quarters("time;Energy (kilowattheures)"), {}, POWERS),
        (quarters("time;Usage kWhs"), {}, POWERS),
        (quarters("time;Consumo kilovatios hora"), {}, POWERS),
        (quarters("time;Energy kWh (Peak 5 kW)"), {}, POWERS),
        (quarters("time;value", footer="All values in kWh"), {}, POWERS),
        (quarters("time;value", footer="Total (kWh): 25.5"), {}, ENERGIES),
        (quarters("time;state;kW", ["off;1", "on;90", "off;2", "on;95"]), {}, [1, 90, 2, 95]),
        (quarters("time;kW;Price multiplier", ["5;2", "6;3"]), {}, [5, 6]),
        (quarters("Account;Meter;Rate\n123;4711;3\n\ntime;kWh"), {}, POWERS),
        (quarters("Rated power [MW];2\ntime;load"), {"power_unit": "kW"}, ENERGIES),
        (quarters("time;kWh;Multiplier", [f"{e};1" for e in ENERGIES]), {}, POWERS),
        (quarters("time;Wirkleistung;Blindleistung", ["5;2", "6;3"]), {"add_up": True}, [5, 6]),
        (quarters("time;P1 [W];U1 [V]", ["5;230", "6;231"]), {"add_up": True}, [5, 6]),
        ("2023,2024\n380,400\n390,410\n", {"column": 2}, [400, 410]),
        ("h,A (kW),B (kW),Limit (kW)\n1,9,4,50\n2,8,6,\n3,7,4,\n", {"add_up": True}, [13, 14, 11]),
        ("Rok,hour,A,B\n2024,1,9,4\n2024,2,8,6\n", {"add_up": True}, [13, 14]),
    ],
)
def test_loads(file, text, options, expected):
    assert sd.read_profile(file(text), **options).tolist() == expected


@pytest.mark.parametrize(
    ("text", "factors"),
    [
        (quarters("Meter multiplier;40\ntime;kWh"), [160, 4]),
        (quarters("Wandlerfaktor: 40\nZeit;kW"), [40, 1]),
        (quarters("time;kWh;Multiplier", [f"{e};40" for e in ENERGIES]), [160, 4]),
        (quarters("Meter;Multiplier\n4711;40\ntime;kW"), [40, 1]),
        (quarters("time;Power (mW)"), [1e-6, 1e3]),
    ],
)
def test_an_open_factor_is_asked_for_and_either_answer_applies(file, text, factors):
    with pytest.raises(sd.InputError) as refusal:
        sd.read_profile(file(text))
    units = re.findall(r"file_unit=('[^']*')", str(refusal.value))
    for unit, factor in zip(units, factors, strict=True):
        loads = sd.read_profile(file(text), file_unit=unit.strip("'"), power_unit="kW")
        assert loads.tolist() == pytest.approx([factor * energy for energy in ENERGIES])


def after_one_message(path):
    try:
        return sd.read_fleet(path)
    except sd.FleetError as error:
        (line,) = (line for line in str(error).splitlines() if line.startswith("  `"))
    assert "drop_others" not in line
    return sd.read_fleet(path, columns=ast.literal_eval(line.strip(" `").removeprefix("columns=")))


def three_units(heading, cells):
    rows = (f"{name},100,20,{cell}\n" for name, cell in zip("ABC", cells.split(","), strict=True))
    return f"name,p_max,c1,{heading}\n{''.join(rows)}"


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Remarks", "replaces a retired unit,,retired 2019"),
        ("Condition", "good,fair,Out of service"),
        ("Retired", "no,no,yes"),
        ("Retired", ",,x"),
        ("Betriebsstatus", "in Betrieb,in Betrieb,stillgelegt"),
        ("Status", "Operating,Standby,Mothballed"),
    ],
)
def test_a_retired_unit_does_not_run(file, heading, cells):
    assert list(after_one_message(file(three_units(heading, cells))).unit_names) == ["A", "B"]


def test_a_mark_may_say_must_run_or_be_ignored(file):
    path = file(three_units("Commitment", "economic,Must run,"))
    assert [unit.must_run for unit in after_one_message(path).units] == [False, True, False]
    assert not sd.read_fleet(path, columns={"Commitment": "unused"}).units[1].must_run


@pytest.mark.parametrize(
    ("heading", "cells"), [("Operating state", "OP,OP,RE"), ("Retirement year", ",,2015")]
)
def test_a_state_that_is_not_understood_is_said_to_stop_no_unit(file, caplog, heading, cells):
    assert len(sd.read_fleet(file(three_units(heading, cells))).units) == 3
    assert "stops no unit" in caplog.text


@pytest.mark.parametrize("heading", ["Emission penalty", "Derating", "Units in group", "Leerlauf"])
def test_what_may_be_a_cost_or_a_limit_is_not_dropped(file, heading):
    with pytest.raises(sd.FleetError, match=f"columns=.'{heading}': "):
        sd.read_fleet(file(three_units(heading, "2,3,4")))


@pytest.mark.parametrize(
    ("header", "row", "cost"),
    [
        ("Fixed cost ($/day),c1", "1200,2", 70),
        ("c0 (£/h),c1 (p/kWh)", "50,0.2", 70),
        ("c0,k1 (€/MWh),k2 (€/MW²h)", "50,2,0.1", 80),
        ("cost function", "0.1*P^2 + 2P + 50", 80),
        ("heat rate equation,fuel cost", "25+1P+5e-2P²,2", 80),
        ("Leerlaufverbrauch (l/h),Verbrauch (l/MWh),Preis (€/l)", "50,200,2", 4100),
        ("Intercept (L/hr/MW rated),Slope (L/hr/MW output),Diesel price ($/L)", "1,200,2", 4200),
        ("¼ load (L/h),Half load (L/h),4/4 load (L/h),fuel price", "30,55,105,2", 30),
        ("fuel_usd_per_mwh,vom_usd_per_mwh", "5,2", 70),
        ("Heat rate (MMBtu/MWh),Fuel ($/MMBtu)", "7,2", 140),
        ("NOXrate(lbs/MWh),varcost ($/MWh)", "0.02,7", 70),
        ("a,b,c,d,e,f", "0.01,2,50,0.004,0.3,14", 71),
        ("a (kg/h),b (kg/MWh),c (kg/MW2h),α ($/MW2h),β ($/MWh),γ ($/h)", "14,1,2,0.01,2,50", 71),
    ],
)
def test_costs_at_10_mw(file, header, row, cost):
    fleet = after_one_message(file(f"name,p_min,p_max,{header}\nA,0,100,{row}\n"))
    assert fleet.cost([10]) == pytest.approx(cost)


@pytest.mark.parametrize("heading", ["Engine (kW)", "Generator output (kW)"])
def test_a_heading_in_kw_is_no_name(file, heading):
    fleet = after_one_message(file(f"name,{heading},c1\nA,100,2\nB,90,3\n"))
    assert (fleet.load_range, fleet.power_unit) == ((0, 190), "kW")


def test_a_multiplier_in_a_fleets_title_is_refused(file):
    with pytest.raises(sd.FleetError, match="multiplier"):
        sd.read_fleet(file("Costs (c2 x 10^-3)\nname,Pmax,c0,c1,c2\nA,100,500,40,10\n"))


def test_costs_and_limits_may_be_two_matrices(file):
    path = file("cost = [300 6 0.004; 200 7 0.006];\nlimits = [50 400; 40 300];\n")
    keys = dict(enumerate(["c0", "c1", "c2", "p_min", "p_max"], 1))
    assert sd.read_fleet(path, columns=keys).units[1] == sd.Unit("G2", 40, 300, (200, 7, 0.006))
