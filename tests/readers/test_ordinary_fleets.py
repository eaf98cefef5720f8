"""Tables as people keep them: read as they are, or after one message whose options are pasted."""

import json
import shlex
from pathlib import Path

import pandas as pd
import pytest

import symdispatch as sd

FILES = Path(__file__).parent / "fleets"
UNITS = (sd.Unit("A", 10, 100, (50, 20)), sd.Unit("B", 5, 80, (40, 30)))
TWO = (sd.Unit("G1", 50, 400, (300, 6, 0.004)), sd.Unit("G2", 40, 300, (200, 7, 0.006)))


def table(*extra, header="name,p_min,p_max,c0,c1"):
    """`UNITS`, and further columns that are each a heading and two cells."""
    lines = zip((header, "A,10,100,50,20", "B,5,80,40,30"), *extra, strict=True)
    return "".join(",".join(map(str, line)) + "\n" for line in lines)


def pasted(cli, path):
    message = cli("solve", path, 100, status=2).stderr
    (line,) = (line for line in message.splitlines() if line.startswith("  --"))
    return shlex.split(line)


def cost(cli, *arguments):
    return json.loads(cli("solve", *arguments, "--json").stdout)["cost"]


@pytest.mark.parametrize(
    ("name", "load", "options", "expected"),
    [
        ("isolated_bus.m", 100, [], 2200),
        ("must_run.json", 120, ["--allow-off"], 5700),
        ("fuel_and_vom.csv", 110, ["--fuel-price", "gas=4x"], 6974),
        ("costs_by_their_units.csv", 120, [], 2804),
        ("pypsa_generators.csv", 800, [], 24766.67),
        ("two_units.csv", 400, ["--losses", FILES / "two_units_losses.m"], 3455.14),
        ("upkeep_per_hour.csv", 1500, ["--fuel-price", "all=1.3"], 597.82),
        ("efficiency_by_level.csv", 700, [], 0.12 * (500 / 0.35 + 200 / 0.33)),
        ("slope_and_intercept.csv", 150, [], 13 + 25 + 13.5),
        ("bare_matrix.m", 400, [], 3419),  # 290 and 110 MW, both at 8.32 a MWh
    ],
)
def test_read_as_it_is(cli, name, load, options, expected):
    assert cost(cli, FILES / name, load, *options) == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize(
    ("name", "load", "options", "expected"),
    [
        ("maxcap.csv", 120, [], 2690),
        ("fuel_chart.csv", 150, ["--fuel-price", "all=3"], 34.79),
        ("genx_generators.csv", 200, ["--fuel-price", "gas=2"], 170 * 17 + 30 * 24),
        ("cost_and_emission.csv", 100, [], 1200 + 38 * 56 + 46 * 44 + 470.4 + 193.6),
        ("no_headings.txt", 400, [], 3419),
    ],
)
def test_read_after_one_message(cli, name, load, options, expected):
    options = [*pasted(cli, FILES / name), *options]
    assert cost(cli, FILES / name, load, *options) == pytest.approx(expected, abs=0.005)


def test_one_message_has_every_heading_and_what_comes_after_them(cli, file):
    path = file("Set,Ceiling,Crew,Shift,HR avg,Fuel\nA,100,3,1,7,gas\nB,80,2,2,9,oil\n")
    with pytest.raises(sd.FleetError) as error:
        sd.read_fleet(path, columns={"HR avg": "heat_rate"})
    for part in (
        "'Crew', 'Shift'",
        "\n  `columns={'Ceiling': 'p_max'}`\n",
        "If not, add `drop_others=True`",
        "`fuel_prices={'gas': 'PRICE', 'oil': 'PRICE'}`",
    ):
        assert part in str(error.value)
    assert "--" not in str(error.value).removeprefix(str(path))
    message = cli("solve", path, 100, "--map", "HR avg=heat_rate", status=2).stderr
    assert "\n  --map Ceiling=p_max\n" in message and "If not, add --drop-others\n" in message
    assert "--fuel-price gas=PRICE --fuel-price oil=PRICE" in message


@pytest.mark.parametrize(
    "heading",
    ["CO2 cost", "Wear (€/h)", "Max summer", "seg2", "Q", "Cv", "Derating (MW)", "Offer", "O&M 2"],
)
def test_a_cost_or_limit_is_never_among_the_others(cli, file, notes, heading):
    path = file(table((heading, 1, 2)))
    options = pasted(cli, path)
    assert "--map" in options and "--drop-others" not in options
    assert sd.read_fleet(path, columns={6: "unused"}).units == UNITS
    assert "though they look like costs" in cli("solve", path, 50, "--drop-others").stderr


@pytest.mark.parametrize(
    "heading", ["Carbon cost ($/MWh)", "Cost with start-ups ($/MWh)", "Limit in an outage (MW)"]
)
def test_a_further_cost_or_limit_is_neither_passed_over_nor_put_in_the_first_ones_place(
    cli, file, heading
):
    options = pasted(cli, file(table((heading, 1, 2))))
    assert len(options) == 2 and options[1].endswith(("=vom", "=KEY"))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Pmax,Cost coef. a,Cost coef. b,Cost coef. c\n400,0.004,6,300\n", 940),
        ("Size (kW),Intercept (L/h/kW),Slope (L/h/kW),Diesel price ($/L)\n200,0.08,0.25,2\n", 82),
    ],
)
def test_what_is_proposed_gives_the_right_cost(cli, file, text, expected):
    assert cost(cli, file(text), 100, *pasted(cli, file(text))) == pytest.approx(expected)


def test_any_column_may_be_a_cost_that_is_missing(cli, file):
    options = pasted(cli, file(table(header="name,p_min,p_max,c0,sigma")))
    assert options == ["--map", "sigma=KEY"]
    assert "'KEY' is no key" in cli("solve", "table.csv", 50, *options, status=2).stderr


@pytest.mark.parametrize(
    ("column", "said"),
    [
        (("Remarks", "new in 2019", ""), "as description"),
        (("Betreiber", "Nord AG", "Süd AG"), "as description"),
        (("Bus", 4, 7), "as description"),
        (("Zone", 1, 2), "as description"),
        (("Unit ID", "X", "X"), "as description"),
        (("Hot start cost ($)", 500, 300), "unless `columns` makes one start_cost"),
        (("Fixed O&M ($/kW-yr)", 12, 20), "does not use"),
        (("status", 8, -5), "hours on or off"),
    ],
)
def test_what_changes_no_dispatch_is_left_out_with_a_note(file, notes, column, said):
    assert sd.read_fleet(file(table(column))).units == UNITS
    assert said in notes() and repr(column[0]) in notes()


@pytest.mark.parametrize(
    "column",
    [("State", "operating", "retired"), ("Keep clear", "20-30", ""), ("Top", "90 MW", "70 MW")],
)
def test_text_that_may_matter_is_asked_about(file, column):
    with pytest.raises(sd.FleetError, match=f"not understood: '{column[0]}'"):
        sd.read_fleet(file(table(column)))


def test_rows_of_one_unit_are_not_mixed_with_those_of_another(cli, file):
    path = file("Maschine,output,cost\nA,0,0\nA,50,500\nB,0,0\nB,60,1200\n")
    cli("solve", path, 50, "--drop-others", status=2)
    assert cost(cli, path, 100, *pasted(cli, path)) == pytest.approx(1500)


def test_a_map_keeps_the_units_of_its_heading_or_states_its_own(file):
    path = file("Set,Top [kW],Floor,Offer (€/MWh),Capacity\nA,2000,0.25,150,3\n")
    fleet = sd.read_fleet(path, columns={"Top": "p_max", 3: "p_min (share)", "4": "c1"})
    assert (fleet.units, fleet.power_unit) == ((sd.Unit("A", 500, 2000, (0, 0.15)),), "kW")
    fleet = sd.read_fleet(path, columns={2: "p_max", 3: "p_min (MW)", 4: "c1"})
    assert fleet.load_range == (250, 2000)
    for columns, message in (
        ({9: "c1"}, "columns 1 to 5, not 9"),
        ({2: "c1", 4: "c1"}, "each key to one column"),
        ({"Top": "p_max", 2: "c1"}, "one column twice"),
        (["Top"], "maps headings to keys"),
    ):
        with pytest.raises(sd.InputError, match=message):
            sd.read_fleet(path, columns=columns)


def test_letters_are_known_by_their_units(file):
    for header in ("b ($/h),a ($/MWh)", "c ($),b ($/MWh)"):
        assert sd.read_fleet(file(table(header=f"name,p_min,p_max,{header}"))).units == UNITS
    path = file("p_min,p_max,a ($/MWh),b ($/MW2h),c ($/h)\n50,400,6,0.004,300\n")
    assert sd.read_fleet(path).units == TWO[:1]


def test_a_cost_beside_a_heat_rate_includes_the_fuel_or_not(file):
    path = file("name,p_max,Variable cost,Heat rate,Fuel price\nA,9,3,7,2\n")
    with pytest.raises(sd.FleetError, match="'Variable cost': 'vom'"):
        sd.read_fleet(path)
    for key, slope in (("vom", 17), ("c1", 3)):
        assert sd.read_fleet(path, columns={3: key}).units[0].cost == (0, slope)


def test_tables_without_headings(file):
    rows = [[0.004, 6, 300, 50, 400], [0.006, 7, 200, 40, 300]]
    columns = dict(enumerate(["c2", "c1", "c0", "p_min", "p_max"], 1))
    text = "Test system\n" + "\n".join(";".join(map(str, row)) for row in rows).replace(".", ",")
    script = file("[0.004 6 300 50 400; 0.006 7 200 40 300]", "data.m")
    for source in (
        file(text),
        pd.DataFrame(rows),
        script,
        file(pd.DataFrame(rows).to_csv(index=False), "frame.csv"),
    ):
        assert sd.read_fleet(source, columns=columns).units == TWO


@pytest.mark.parametrize(
    "code",
    [
        "clc\n% Columns: Pmin, Pmax, c0, c1, c2\ngen = [50 400 300 6 4e-3 % first\n"
        "40 300 200 7 ...\n.006];",
        "units = [\n% Pmin (MW) Pmax (MW) a b c\n50 400 300 6 .004; 40 300 200 7 .006]; Pd = 400;",
        "a = [300 200]; b = [6; 7]; c = 1e-3*[4 6]';\n"
        "Pmin = [50, 40]; Pmax = [4 3]*100;\nn = length(a);",
    ],
)
def test_matlab_scripts(file, code):
    assert sd.read_fleet(file(code)).units == TWO


def test_matlab_losses_and_code_that_is_not_run(file, notes):
    script = (FILES / "bare_matrix.m").read_text()
    script += "B = 10^-5 * [3 1\n1 9];\nB0 = [1; 2] / 1000; B00 = 0.5;\n"
    losses = sd.read_fleet(file(script), losses=file(script)).losses
    assert losses == sd.Losses(((3e-5, 1e-5), (1e-5, 9e-5)), (0.001, 0.002), 0.5)
    assert "`losses` with this file reads B" in notes()
    for change in ("B = B / 100;", "B0 = k * [1 2];", "data(:, 5) = 500;"):
        with pytest.raises(sd.FleetError, match="code is not run"):
            sd.read_fleet(file(script + change), losses=file(script + change))


def test_a_table_too_wide_to_be_a_fleet(file):
    with pytest.raises(sd.FleetError, match="at most 500 columns"):
        sd.read_fleet(file(table(*((f"meter {i}", 1, 2) for i in range(500)))))


def test_must_run_in_every_format(file):
    case = (FILES / "isolated_bus.m").read_text() + "mpc.must_run = [0; 1; 0];\n"
    unit = "[[units]]\np_min = 1\np_max = 2\ncost = [0, 1]\n"
    rts = "GEN UID,Fuel,PMax MW,PMin MW,Fuel Price $/MMBTU,Output_pct_0,HR_avg_0,Must Run\n"
    for text in (
        table(("Must run", "no", "yes")),
        f"{unit}{unit}must_run = true",
        case,
        rts + "A,Oil,5,5,2,1,9000,0\nB,Oil,5,5,2,1,9000,1\n",
        "name,bus,p_nom,marginal_cost,must_run\nA,1,5,2,False\nB,1,5,2,True\n",
    ):
        assert [unit.must_run for unit in sd.read_fleet(file(text)).units] == [False, True]


def test_costs_that_no_plant_has_get_a_warning(file, notes):
    sd.read_fleet(FILES / "slope_and_intercept.csv")
    assert "no plant" not in notes() and "depends on its output" not in notes()
    sd.read_fleet(FILES / "heat_rate_1000x.csv")
    sd.read_fleet(file("name,p_max,no-load cost\nA,100,500\nB,100,400\n"))
    assert "no plant has such a heat rate" in notes() and "depends on its output" in notes()
