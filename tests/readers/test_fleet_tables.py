import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import symdispatch as sd
from symdispatch.readers.fleets.sources import SYSTEMS

CLEAN = """name,p_min,p_max,c0,c1,c2
Süd,100,1600.5,561,7.92,0.001562
Nord,100,400,310,7.85,0.00194
West,50,200,78,7.97,0.00482
"""
UNITS = (
    sd.Unit("Süd", 100, 1600.5, (561, 7.92, 0.001562)),
    sd.Unit("Nord", 100, 400, (310, 7.85, 0.00194)),
    sd.Unit("West", 50, 200, (78, 7.97, 0.00482)),
)
HEADER, BODY = CLEAN.split("\n", 1)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", "   "),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1600", "1.600"),
    "thousands spaces": GERMAN.replace("1600", "1\xa0600"),
    "thousands commas": CLEAN.replace("1600.5", '"1,600.5"'),
    "declared delimiter": "sep=;\n" + GERMAN,
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "stray spaces": CLEAN.replace(",", " , "),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "leading empty column": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "synonyms": "UNIT,Min Output [MW],Capacity (MW),No-load ($/h),Linear,C2 ($/MW²h)\n" + BODY,
    "glued units": "Generator,PminMW,p_max_mw,c0,c1,c2\n" + BODY,
    "units row": f"{HEADER}\n,MW,MW,$/h,$/MWh,$/MW2h\n{BODY}",
    "titles and footers": f"Our plant\nYear,2024\n\n{CLEAN}\nSource: the makers' sheets\n",
    "totals": CLEAN + "Total,250,2200.5,,,\n",
    "unlabelled totals": CLEAN + ",250,2200.5,,,\n",
    "empty rows": CLEAN.replace("\n", "\n,,,,,\n\n"),
    "currency signs": CLEAN.replace("561", "$561"),
    "units as columns": "\n".join(
        map(",".join, zip(*(line.split(",") for line in CLEAN.splitlines()), strict=True))
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_spelling_gives_the_clean_fleet(file, form):
    assert sd.read_fleet(file(FORMS[form])).units == UNITS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings(file, encoding):
    assert sd.read_fleet(file(GERMAN, encoding=encoding)).units == UNITS


def test_a_guessed_code_page_is_stated_and_can_be_given(file, notes):
    path = file(CLEAN.replace("Süd", "Южная"), encoding="cp1251")
    assert sd.read_fleet(path).unit_names[0] == "Южная" and "cp1251" in notes()
    path = file(CLEAN.replace("Süd", "Łódź"), encoding="cp1250")
    assert sd.read_fleet(path, encoding="cp1250").unit_names[0] == "Łódź"


def test_content_decides_and_not_the_name(file, workbook):
    rows = [HEADER.split(","), *([u.name, u.p_min, u.p_max, *u.cost] for u in UNITS)]
    book = workbook("fleet.csv", Notes=[["Made in", 2024]], Units=[["Our plant"], [], *rows])
    assert sd.read_fleet(book).units == sd.read_fleet(file(CLEAN, "fleet.xlsx")).units == UNITS
    toml = file((SYSTEMS / "valve3.toml").read_text(), "fleet.txt", "utf-16")
    assert sd.read_fleet(toml) == sd.read_fleet("valve3")


def test_two_sheets_that_fit_need_a_choice(workbook):
    header = ["name", "p_min", "p_max", "c1"]
    book = workbook(Old=[header, ["A", 0, 1, 5]], New=[header, ["B", 0, 1.234, 5]])
    with pytest.raises(sd.InputError, match=r"'Old'.*'New'.*`sheet`"):
        sd.read_fleet(book)
    assert sd.read_fleet(book, sheet="new").units == (sd.Unit("B", 0, 1.234, (0, 5)),)


def test_dataframes(file):
    frame = pd.read_csv(file(CLEAN))
    assert sd.read_fleet(frame).units == sd.read_fleet(frame.set_index("name")).units == UNITS
    assert sd.read_fleet(file(frame.to_csv())).units == UNITS


@pytest.mark.parametrize("name", ["zones6", "valve3", "multifuel10", "emission6", "greek16"])
def test_every_unit_key_can_be_a_column(file, name):
    from symdispatch.fleet import fleet_to_dict

    fleet = sd.read_fleet(name)
    frame = pd.DataFrame(fleet_to_dict(fleet)["units"])
    assert sd.read_fleet(frame).units == fleet.units
    assert sd.read_fleet(file(frame.to_csv(index=False))).units == fleet.units


def test_keys_spread_over_columns(file):
    text = (
        "name;p_min;p_max;h0;h1;h2;fuel;fuel price;e;f;zones;ramp;p0;e0;e1;e2;k;r;cost_points\n"
        "A;10;100;5;9;0,01;gas;2,5;30;0,04;20-30,5 | 50 to 60;40;70;1;2;3;0,5;0,01;\n"
        "B;-10;50;;;;;;;;;;;;;;;;-10:0 | 50:600\n"
    )
    a, b = sd.read_fleet(file(text)).units
    assert a == sd.Unit(
        *("A", 10, 100, None, None, (5, 9, 0.01), 2.5, "gas", None, (30, 0.04)),
        *(((20, 30.5), (50, 60)), 40, 40, 70, (1, 2, 3), (0.5, 0.01)),
    )
    assert b == sd.Unit("B", -10, 50, cost_points=((-10, 0), (50, 600)))


def test_fuel_bands_as_rows_copies_and_status(file, notes):
    text = (
        "name,fuel,p_min,p_max,c1,count,status\n"
        "A,gas,10,40,5,,\nA,oil,40,90,7,,\nB,gas,0,9,6,2,yes\nC,gas,0,9,6,1,no\n"
    )
    fleet = sd.read_fleet(file(text))
    assert fleet.unit_names == ["A", "B_1", "B_2"] and "not in service: 'C'" in notes()
    assert [(b.fuel, b.p_max, b.cost) for b in fleet.units[0].fuels] == [
        ("gas", 40, (0, 5)),
        ("oil", 90, (0, 7)),
    ]


def test_units_of_measure_are_converted_and_stated(file, notes):
    text = (
        "name,Pmin (%),Pmax (kW),c0 (€/h),c1 (€/MWh),c2 (€/MW^2h),ramp up (MW/min),DR (%/min)\n"
        "A,30,800,20,150,40,0.05,10\n"
    )
    fleet = sd.read_fleet(file(text))
    assert (fleet.power_unit, fleet.currency) == ("kW", "€")
    assert fleet.units == (sd.Unit("A", 240, 800, (20, 0.15, 4e-5), ramp_up=3000, ramp_down=4800),)
    assert "'ramp up (MW/min)' is multiplied by 60000, to be in kW per hour" in notes()
    assert "'DR (%/min)' is multiplied by 60, to be in % of the rating per hour" in notes()
    assert "'c1 (€/MWh)' is divided by 1000," in notes()


def test_a_heat_rate_with_a_running_cost(file):
    text = "name,p_min,p_max,Heat rate (Btu/kWh),Fuel price ($/MMBtu),VOM ($/MWh)\nA,0,9,7500,4,3\n"
    assert sd.read_fleet(file(text)).units[0].cost == (0, 33)
    assert sd.read_fleet(file(text), fuel_prices={"A": 2}).units[0].cost == (0, 18)


@pytest.mark.parametrize(
    "name", ["microgrid3", "engines10", "ieee118_14", "rts26", "valve13", "zones15", "emission6"]
)
@pytest.mark.parametrize("letters", ["abc", "cba"])
def test_a_b_c_is_read_in_the_only_plausible_order(notes, name, letters):
    units = sd.read_fleet(name).units
    rows = [[unit.p_min, unit.p_max, *(*unit.cost, 0)[:3]] for unit in units]
    fleet = sd.read_fleet(pd.DataFrame(rows, columns=["Pmin", "Pmax", *letters]))
    assert [list(unit.cost) for unit in fleet.units] == [row[2:] for row in rows]
    assert ("a + b·P + c·P²" if letters == "abc" else "a·P² + b·P + c") in notes()


def test_a_b_c_that_could_be_either_asks(file):
    text = "p_min,p_max,a,b,c\n0,2,3,10,1\n"
    with pytest.raises(sd.FleetError, match=r"cost_order='constant-first'.*quadratic-first"):
        sd.read_fleet(file(text))
    assert sd.read_fleet(file(text), cost_order="quadratic-first").units[0].cost == (1, 10, 3)
    stated = text.replace("a,b,c", "a ($/MW2h),b ($/MWh),c ($/h)")
    assert sd.read_fleet(file(stated)).units[0].cost == (1, 10, 3)


def test_a_number_that_could_be_either_asks(file):
    path = file("name;p_min;p_max;c1\nA;100;1.200;20\n")
    with pytest.raises(sd.InputError, match=r"'1.200' may be 1.2 or 1200.*`decimal="):
        sd.read_fleet(path)
    assert sd.read_fleet(path, decimal="comma").units[0].p_max == 1200


def test_an_unknown_column_is_refused_until_it_is_dropped(file):
    path = file(CLEAN.replace("\n", ",3\n").replace("c2,3", "c2,Crew"))
    with pytest.raises(sd.FleetError, match=r"(?s)'Crew'.*`drop_others=True`"):
        sd.read_fleet(path)
    assert sd.read_fleet(path, drop_columns=["crew"]).units == UNITS


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("7.85", "about 8", r"row 3, 'c1': 'about 8' is not a number"),
        ("7.85", "", "row 3: c1 is empty"),
        ("100,400", "500,400", "row 3: unit 'Nord': p_min 500 is above"),
        ("Nord", "West", "rows 3, 4 have the same name"),
        ("7.85", "7,85", "row 3: has 7 cells under 6 headings"),
        ("7.85", '"7,85"', "decimal point.*decimal comma"),
        ("p_max", "p_max (kVA)", "unit of measure is not known"),
        ("p_max", "p_max (MWh)", "does not fit p_max"),
        ("c2", "c2 (x 10^-3)", "unit of measure is not known"),
        ("p_max", "p_maxx", "did you mean p_max"),
        ("p_min", "capacity", "each give p_max"),
        ("c0", "c3", "c0 is the constant"),
        ("Nord,100,400,310,7.85,0.00194", "Nord,,,,,", "row 3: p_min is empty"),
        ("West,50,200,78,7.97,0.00482", "West,tbd,tbd,,,", "row 4, 'p_min': 'tbd'"),
    ],
)
def test_a_fault_is_named_with_its_place(file, old, new, message):
    with pytest.raises(sd.InputError, match=rf"table.csv.*{message}"):
        sd.read_fleet(file(CLEAN.replace(old, new)))


def test_heat_rates_are_fitted_as_in_qaders_table_4(notes):
    published = [
        (13.21639, 10.1205, 59.7267),
        (53.33580, 10.9996, 41.6816),
        (83.69745, 10.12085, 9.42690),
        (124.4536, 7.79295, 9.57697),
        (172.2633, 7.7253, 5.56228),
        (130.968, 8.7055, 1.30370),
        (323.5509, 7.43297, 3.26315),
        (360.9801, 8.90839, 0.460694),
    ]
    fleet = sd.read_fleet(SYSTEMS / "rts26_heat_rates.csv")
    fitted = np.array([unit.heat for unit in fleet.units]) * [1, 1, 1e3]
    np.testing.assert_allclose(fitted, published, rtol=1e-3)
    assert "residuals -0.409 at 2.4" in notes() and "is concave" not in notes()


def test_fuel_use_from_a_data_sheet(file, notes):
    path = file(
        "genset,fuel,rated power (kW),25% (L/h),50% (L/h),100% (L/h)\nD1,diesel,400,32,58,122\n"
    )
    with pytest.raises(sd.FleetError, match=r"fuel_prices={'diesel': 'PRICE'}"):
        sd.read_fleet(path)
    fleet = sd.read_fleet(path, fuel_prices={"diesel": 2})
    assert fleet.load_range == (100, 400) and fleet.units[0].heat == pytest.approx((10, 0.2, 2e-4))
    kept = sd.read_fleet(path, fuel_prices={"diesel": 2}, curve="piecewise")
    assert kept.units[0].cost_points == ((100, 64), (200, 116), (400, 244))


def test_outputs_in_per_cent(file, workbook):
    text = "name,load,p_max,SFC (g/kWh),price ($/t)\nA,25%,4,250,600\nA,100%,4,200,600\n"
    header = ["name", "load (%)", "p_max", "SFC (g/kWh)", "price ($/t)"]
    book = workbook(Data=[header, ["A", 0.25, 4, 250, 600], ["A", 1, 4, 200, 600]])
    for path in (file(text), book):
        assert sd.read_fleet(path, curve="piecewise").units[0].cost_points == ((1, 150), (4, 480))


def test_a_concave_fit_is_flagged_and_a_straight_one_is_not(file, notes):
    text = "name,output,fuel use,fuel price\nA,10,30,1\n,20,50,\n,30,{},\n"
    assert sd.read_fleet(file(text.format(70))).is_simple and "is concave" not in notes()
    assert not sd.read_fleet(file(text.format(65))).is_simple and "is concave" in notes()
    assert sd.read_fleet(file(text.format(65)), curve="linear").is_simple


def test_the_example_fleet_serves_the_example_profile():
    data = Path(__file__).parents[2] / "data"
    fleet, loads = sd.read_fleet(data / "gensets.csv"), sd.read_profile(data / "load.csv")
    assert fleet.is_simple and fleet.power_unit == loads.attrs["power_unit"] == "kW"
    assert loads.between(*fleet.load_range).all()


def test_reading_a_benchmark_needs_no_pandas():
    code = "import sys, symdispatch as sd; sd.read_fleet('rts26'); print('pandas' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
