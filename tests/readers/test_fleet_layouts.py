"""Fleet, loss and sweep tables laid out as engineers and papers do it."""

import numpy as np
import pytest

import symdispatch as sd

HEADER = "Unit,Pmin,Pmax,c0,c1,c2\n"
A, B = "A,100,500,240,7,0.007\n", "B,50,200,200,10,0.0095\n"
UNITS = (sd.Unit("A", 100, 500, (240, 7, 0.007)), sd.Unit("B", 50, 200, (200, 10, 0.0095)))


@pytest.mark.parametrize(
    "text",
    [
        "Unit,Pmin,Pmax,Cost coefficients,,\n,(MW),(MW),a,b,c\n" + A + B,
        "Unit Pmin (MW) Pmax (MW) a ($/h) b ($/MWh) c ($/MW2h)\n" + (A + B).replace(",", " "),
        HEADER + A.replace("0.007", "7×10^-3") + B.replace("0.0095", "9.5 x 10-3"),
        HEADER + A + B + "All units,150,700,440,8.5,0.008\n",
        HEADER + "Gas units,,,,,\n" + A + "Total gas,100,500,240,7,0\n" + B,
        HEADER + A + "#C,1,2,3,4,5\n" + B,
        HEADER.replace("Pmin", "Pmin (%)") + A.replace("100", "0.2") + B.replace("50", "0.25"),
        "Status," + HEADER + f"Available,{A}Out of service,C,1,2,3,4,5\nRunning,{B}",
    ],
)
def test_each_layout_gives_the_same_units(file, text):
    assert sd.read_fleet(file(text)).units == UNITS


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("Efficiency (%)", "40"), ("Efficiency", "0.4"), ("Heat rate (kJ/kWh)", "9000")],
)
def test_fuel_may_be_priced_per_mwh(file, heading, cell):
    text = f"Name,Capacity (kW),{heading},Fuel price (€/MWh)\nA,2000,{cell},30\n"
    assert sd.read_fleet(file(text)).cost(np.array([2000.0])) == pytest.approx(2 / 0.4 * 30)


def test_load_levels_as_fractions_and_currency_in_cells(file):
    header = "Name,Prime power (kWe),1/2 load (L/h),3/4 load (L/h),Full load (L/h),Price\n"
    fleet = sd.read_fleet(file(header + "A,400,58,88,122,€2\n"))
    assert fleet.currency == "€" and fleet.cost(np.array([300.0])) == pytest.approx(176)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "A,100,500,0.007,7,240\n", "look swapped"),
        (HEADER + "A,0.3,500,240,7,0.007\n", "shares of p_max"),
        (HEADER + "1-3,100,500,240,7,0.007\n", "count column"),
        (f"Number,{HEADER}5,{A}4,{B}", "head it count"),
        (f"Status,{HEADER}1,{A},{B}", "empty status"),
        ("Name,Load,Rating,Cost\nA,50,1000,90\nA,100,1000,170\n", "span only 50 to 100"),
    ],
)
def test_a_likely_slip_gets_a_note(file, notes, text, message):
    sd.read_fleet(file(HEADER + A + B))
    assert not notes()
    sd.read_fleet(file(text))
    assert message in notes()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,p_max,p_min_pu,c1\nA,500,0.3,20\n", r"'p_min_pu': 'p_min \(share\)"),
        ("name,p_max,c1\nA,500,€20\nB,500,$30\n", "currencies"),
        ("name,p_max,c1\nA,500 kW,20\nB,5,3\n", "goes in the heading"),
        ("name,p_max,c1,efficiency\nA,500,20,0.4\n", "both give the cost"),
        (HEADER + A + "The second gas engine,tbd,tbd,tbd,tbd,tbd\n", "'tbd' is not a number"),
    ],
)
def test_what_would_be_misread_is_refused(file, text, message):
    with pytest.raises(sd.InputError, match=message):
        sd.read_fleet(file(text))


def test_loss_tables_with_a_multiplier_or_one_triangle(file, notes):
    fleet, matrix = file(HEADER + A + B), "1e-4,2e-5\n0,1e-4\n"
    with pytest.raises(sd.InputError, match=r"row 3.*multiplier"):
        sd.read_fleet(fleet, losses=file(matrix + "B0 = 1e-3 *\n0.03,0.01\n", "b.csv"))
    sd.read_fleet(fleet, losses=file(matrix, "b.csv"))
    assert "one triangle" in notes()


@pytest.mark.parametrize("units", ["A,B", "P0,P1", "Pg(1),Pg(2)", "Unit 1,Unit 2"])
def test_a_sweep_is_in_the_unit_of_its_load(file, units):
    text = f"Load demand (kW),{units},Cost,Lambda\n300000,250000,50000,3151,0.0105\n"
    table = sd.read_sweep(file(text), sd.Fleet(UNITS))
    assert table.iloc[0].tolist() == pytest.approx([300, 250, 50, 3151, 10.5])


def test_train_reads_its_sweep_by_options_of_its_own(cli, file, workbook):
    fleet = file(HEADER + A + B)
    table = sd.sweep(sd.read_fleet(fleet))
    rows = [list(table), *table.to_numpy().tolist()]
    book = workbook(Old=rows[:3], New=rows)
    assert "--sweep-sheet" in cli("train", book, "--fleet", fleet, status=2).stderr
    cli("train", book, "--fleet", fleet, "--sweep-sheet", "New")
    assert sd.read_surrogate("surrogate.json").load_range == (150, 700)
    text = file(table.to_csv(index=False, sep=";", decimal=","), "sweep.csv", "utf-16-le")
    cli("train", text, "--fleet", fleet, "--sweep-decimal", "comma")
    for option in ("--sweep-decimal", "--sweep-encoding"):
        assert option in cli("train", text, "--fleet", fleet, option, "x", status=2).stderr
