"""MATPOWER, pglib-uc, RTS-GMLC and TOML files, loss tables, and changes made on reading."""

import json

import numpy as np
import pandas as pd
import pytest

import symdispatch as sd
from symdispatch.readers import benchmark_names

GEN = "1 0 0 0 0 1 100 {status} {high} {low};"


def case(*costs, low=10, high=100, after=""):
    generators = "\n".join(GEN.format(status=1, high=high, low=low) for _ in costs)
    rows = ";\n".join(costs)
    return (
        f"function mpc = mine\nmpc.version = '2';\nmpc.baseMVA = 100;\n"
        f"mpc.gen = [\n{generators}\n];\nmpc.gencost = [\n{rows};\n];\n{after}"
    )


@pytest.mark.parametrize(
    ("row", "cost"),
    [
        ("2 0 0 2 20 5 0", (5, 20)),
        ("2 0 0 4 0 .01 20 5", (5, 20, 0.01)),
        ("2, 0, 0, 3, 1e-2, ... square\n 20, 5 % it's 5; not ]\n", (5, 20, 0.01)),
    ],
)
def test_polynomials_are_per_mw_and_padding_is_not_read(file, notes, row, cost):
    assert sd.read_fleet(file(case(row))).units == (sd.Unit("G1", 10, 100, cost),)
    assert "line limits" in notes() and "not run" not in notes()


def test_curves_of_two_lengths(file, notes):
    fleet = sd.read_fleet(
        file(case("1 0 0 2 10 100 100 1000 0 0 0 0", "1 0 0 4 10 50 40 200 70 500 100 950"))
    )
    assert [len(unit.cost_points) for unit in fleet.units] == [2, 4]
    assert fleet.cost([55, 55]) == 550 + 350 and "extended" not in notes()


def test_points_short_of_the_limits_extend(file, notes):
    fleet = sd.read_fleet(file(case("1 0 0 3 20 200 50 500 80 1100")))
    assert (fleet.cost([10]), fleet.cost([100])) == (100, 1500)
    assert "'G1' stop short of the limits" in notes()


def test_slopes_that_dip_by_rounding_are_convex(file, notes):
    assert sd.read_fleet(file(case("1 0 0 3 10 200 50 1000 100 1999.95"))).is_simple
    assert "fall by rounding only" in notes()


@pytest.mark.parametrize(
    "code",
    [
        "mpc.gen(:, 9) = mpc.gen(:, 9) * 2;",
        "for k = 1:2, mpc.gencost(k, 5) = 1; end",
        "mpc = scale_load(2, mpc);",
        "mpc.gen = [mpc.gen; mpc.gen];",
        "mpc.gencost = cheaper(1);",
    ],
)
def test_code_that_changes_generators_is_flagged_and_not_run(file, notes, code):
    fleet = sd.read_fleet(file(case("2 0 0 2 20 5", after=code)))
    assert fleet.units == (sd.Unit("G1", 10, 100, (5, 20)),) and "in line 10" in notes()


def test_comments_and_other_code_are_not_flagged(file, notes):
    after = "% mpc.gen(1, 9) = 0;\n%{\nmpc.gen = [1 2];\n%}\nmpc.bus(:, 3) = mpc.gen(1, 9);\n"
    assert sd.read_fleet(file(case("2 0 0 2 20 5", after=after))).load_range == (10, 100)
    assert "not run" not in notes()


def test_version_1_with_names_fuels_reactive_costs_and_a_unit_out(file, notes):
    generators = [GEN.format(status=status, high=50, low=-5) for status in (0, 1)]
    text = (
        f"function [gen, gencost] = old\ngen = [{' '.join(generators)}];\n"
        "gencost = [2 0 0 2 1 0; 2 0 0 2 2 0; 2 0 0 2 3 0; 2 0 0 2 4 0];\n"
        "gen_name = {'A'; 'O''Hara 50%'};\ngenfuel = {'coal'; 'gas'};\n"
    )
    assert sd.read_fleet(file(text)).units == (sd.Unit("O'Hara 50%", -5, 50, (0, 2), fuel="gas"),)
    assert "1 out of service" in notes() and "reactive" in notes()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (case("2 0 0 2 20 5").partition("mpc.gencost")[0], "no gencost"),
        (case("2 0 0 2 20 5", high="Inf"), "generator 1: has an infinite limit"),
        (case("2 0 0 3 20 5"), "does not hold the 3 numbers"),
        (case("2 0 0 5 1 1 1 1 1"), "degree 4"),
        (case("2 0 0 2 price 5"), "'price' is not a number"),
        (case("2 0 0 2 20 5").replace("];\nmpc.genc", "] * 2;\nmpc.genc"), "computed with"),
        (case("2 0 0 2 20 5")[:-4], "not closed"),
        ("[[units]]\np_min = 0\np_max = 1\ncost = [1]\nramp = 2", "unknown key 'ramp'"),
        ("[[units]]\np_min = 0\np_max = 1\ncost = [1]\nrow = 2", "unknown key 'row'"),
        ("[[units]]\np_min = ", "not valid TOML"),
        ("units = " + "[" * 5000, "nested too deeply"),
        ('{"units": ' + "[" * 100_000, "nested too deeply"),
        ('{"units": [], "units": []}', "given twice"),
        (b"%PDF-1.7", "a PDF"),
        (b"PK\x03\x04 cut short", "damaged"),
        ("", "it is empty"),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_refusals(file, text, message):
    with pytest.raises(sd.InputError, match=rf"table.csv.*{message}"):
        sd.read_fleet(file(text))


def test_size_limits_are_refused_before_reading(file, workbook):
    import openpyxl

    path = file("")
    with path.open("wb") as sparse:
        sparse.truncate(2**26 + 1)
    with pytest.raises(sd.InputError, match="limit of 64 MB"):
        sd.read_fleet(path)
    path = workbook(Units=[["p_max", "c1"], [1, 1]])
    book = openpyxl.load_workbook(path)
    book.active["XFD100000"] = 1
    book.save(path)
    with pytest.raises(sd.InputError, match="stray cell"):
        sd.read_fleet(path)


def test_pglib_uc(file, notes):
    limits = {"power_output_minimum": 5, "power_output_maximum": 5, "must_run": 1}
    fixed = {**limits, "piecewise_production": [{"mw": 5, "cost": 70}]}
    free = {**fixed, "power_output_maximum": 9, "ramp_up_limit": 2, "unit_on_t0": 1}
    free |= {"power_output_t0": 6, "piecewise_production": [{"mw": m, "cost": m} for m in (5, 9)]}
    text = json.dumps({"demand": [12], "thermal_generators": {"F": fixed, "V": free}})
    assert sd.read_fleet(file(text)).units == (
        sd.Unit("F", 5, 5, cost_points=[(5, 70)], must_run=True),
        sd.Unit("V", 5, 9, cost_points=[(5, 5), (9, 9)], ramp_up=2, p_initial=6, must_run=True),
    )
    assert "all running" in notes()


def test_rts_gmlc(file):
    text = (
        "GEN UID,Fuel,PMax MW,PMin MW,Ramp Rate MW/Min,Fuel Price $/MMBTU,Output_pct_0,"
        "Output_pct_1,Output_pct_2,HR_avg_0,HR_incr_1,HR_incr_2,VOM\n"
        "T,Coal,100,40,2,3,0.4,1,NA,12000,9000,NA,1\nW,Wind,50,0,50,0,0,0,NA,0,0,NA,0\n"
    )
    (unit,) = sd.read_fleet(file(text)).units
    assert unit.cost_points == ((40, 480 * 3 + 40), (100, 1020 * 3 + 100)) and unit.ramp_up == 120
    assert sd.read_fleet(file(text), fuel_prices={"coal": 1}).cost([40]) == 480 + 40


def test_benchmark_names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "thermal10").mkdir()  # as a build leaves it
    assert all(sd.read_fleet(name).name == name for name in benchmark_names())
    with pytest.raises(sd.InputError, match="did you mean thermal10"):
        sd.read_fleet("thermal1")


def test_losses_from_a_file_a_sheet_or_a_frame(file, workbook):
    fleet = sd.read_fleet("zones6")
    losses, names = fleet.losses, fleet.unit_names
    bare = sd.Fleet(fleet.units)
    rows = [*losses.B, losses.B0, [losses.B00]]
    text = "\n".join(" ".join(map(str, row)) for row in rows)
    assert sd.read_fleet(bare, losses=file(text), loss_base=losses.base).losses == losses
    shuffled = pd.DataFrame(losses.B, names, names).iloc[::-1, [2, 0, 1, 5, 4, 3]]
    assert sd.read_fleet(bare, losses=shuffled, loss_base=losses.base).losses.B == losses.B
    book = workbook(
        Units=[["p_min", "p_max", "c1"], *([u.p_min, u.p_max, 1] for u in fleet.units)],
        B=[*losses.B, ["B0", *losses.B0], ["B00", losses.B00], ["base", losses.base]],
    )
    assert sd.read_fleet(book, losses="B").losses == losses
    with pytest.raises(sd.FleetError, match=r"absurd.*`loss_base` sets it"):
        sd.read_fleet(bare, losses=file(text))
    with pytest.raises(sd.FleetError, match="has 6 numbers; the losses of 3 units"):
        sd.read_fleet("valve3", losses=file(text))


def test_a_unit_left_out_takes_its_losses_with_it():
    whole, less = sd.read_fleet("zones6"), sd.read_fleet("zones6", without=["g2"])
    assert less.loss(less.p_max) == pytest.approx(whole.loss(np.insert(less.p_max, 1, 0)))
    with pytest.raises(sd.FleetError, match="no unit 'G9'"):
        sd.read_fleet("zones6", without=["G9"])


def test_letter_case_counts_only_where_it_tells_units_apart(file):
    path = file("name,p_max,c1\nab,1,1\nAB,2,1\nc,3,1\n")
    assert sd.read_fleet(path, without=["AB", " C"]).unit_names == ["ab"]
    with pytest.raises(sd.FleetError, match="no unit 'Ab'"):
        sd.read_fleet(path, without=["Ab"])


@pytest.mark.parametrize("name", benchmark_names())
def test_a_price_factor_scales_any_cost(name):
    fleet, dearer = sd.read_fleet(name), sd.read_fleet(name, fuel_prices={"all": "1.5x"})
    outputs = 0.3 * fleet.p_min + 0.7 * fleet.p_max
    assert dearer.cost(outputs) == pytest.approx(1.5 * fleet.cost(outputs))


def test_prices_by_fuel_and_unit(file, cli):
    path = file("name,fuel,p_min,p_max,h1,fuel_price\nA,gas,0,9,2,3\nB,gas,0,9,2,3\nC,oil,0,9,2,4")
    fleet = sd.read_fleet(path, fuel_prices={"Gas": 5, "B": "2x"})
    assert [unit.fuel_price for unit in fleet.units] == [5, 6, 4]
    result = cli("solve", path, 12, "--fuel-price", "gas=5", "--without", "B", "--json")
    assert json.loads(result.stdout)["outputs"] == pytest.approx({"A": 3, "C": 9})
    assert "'gas', 'oil'" in cli("solve", path, 12, "--fuel-price", "coal=5", status=2).stderr
    assert "give a factor" in cli("solve", "valve3", 500, "--fuel-price", "G1=5", status=2).stderr
