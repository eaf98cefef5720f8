import json

import numpy as np
import pytest

import symdispatch as sd
from support import fleet_of
from symdispatch.banks import build_bank, outage_bank, read_bank

TWO = 'outages = [[], ["Gas2"]]\n'


def test_each_scenario_is_the_fleet_without_its_units_at_its_prices(bank_file, cli, tmp_path):
    bank_file(TWO + '[fuel_prices]\ngas = ["1x", "2x"]\n[rules]\nreserve = 100')
    printed = json.loads(cli("bank", "bank.toml", "--jobs", 1, "--json").stdout)["scenarios"]
    names = ["all_gas-1x", "all_gas-2x", "without-Gas2_gas-1x", "without-Gas2_gas-2x"]
    assert [(row["name"], row["status"]) for row in printed] == [(n, "built") for n in names]
    surrogate = sd.read_surrogate(tmp_path / "out/bank" / names[3] / "surrogate.json")
    by_hand = fleet_of(
        {"p_min": 300, "p_max": 1000, "cost": [48, 0.236, 0.000064]},
        {"p_min": 150, "p_max": 600, "cost": [14, 0.162, 0.00007]},
        {"p_min": 60, "p_max": 250, "cost": [8, 0.184, 0.00016]},
    )
    np.testing.assert_allclose(surrogate(1200), sd.solve(by_hand, 1200).outputs, atol=1e-3)
    assert surrogate.load_range == (510, 1750)


def test_infeasible_scenarios_are_listed_and_stop_nothing(bank_file, cli, tmp_path):
    everything = '["Gas1", "Gas2", "Diesel1", "Diesel2"]'
    outages = f'outages = [["Gas1"], ["Gas1", "Gas2"], {everything}, ["Diesel2"]]'
    bank_file(f"{outages}\nloads = [1000]\n[rules]\nreserve = 700")
    printed = cli("bank", "bank.toml", "--jobs", 1).stdout
    for reason in (
        "above the feasible range 450 to 950",
        "reserve of 700",
        "every unit is left out",
    ):
        assert reason in printed and reason in (tmp_path / "out/bank/bank.csv").read_text()
    assert printed.endswith("1 built, 3 infeasible\n")


def test_a_failed_scenario_gives_status_1_and_is_tried_again(bank_file, cli):
    bank_file(TWO + '[rules]\nallow_off = true\n[build]\nsolver = "exact"')
    for _ in range(2):
        result = cli("bank", "bank.toml", "--jobs", 1, status=1)
        assert "Scenarios to build: 2" in result.stderr and result.stdout.endswith("2 failed\n")


def test_a_second_run_builds_only_what_is_missing_or_damaged(bank_file, contents, tmp_path):
    bank, out = read_bank(bank_file("outages = 1")), tmp_path / "out"
    first = build_bank(bank, out, jobs=1)
    before, kept = contents(out), (out / "all/surrogate.json").stat()
    (out / "without-Gas1/surrogate.json").unlink()
    (out / "without-Gas2/surrogate.json").write_text("{")
    (out / "without-Diesel1/scenario.json").write_text("[" * 100_000)
    record = out / "without-Diesel2/scenario.json"
    record.write_text(record.read_text().replace('"built"', '"infeasible"'))
    assert build_bank(bank, out, jobs=1) == first
    assert contents(out) == before
    assert (out / "all/surrogate.json").stat().st_ino == kept.st_ino


@pytest.mark.parametrize("change", ["[build]\ntolerance = 0.5", "[rules]\nreserve = 9", "fleet"])
def test_a_change_of_fleet_rules_or_options_builds_again(change, bank_file, contents, tmp_path):
    build_bank(read_bank(bank_file("")), tmp_path / "out")
    old = contents(tmp_path / "out")
    if change == "fleet":
        fleet, change = tmp_path / "gensets.csv", ""
        fleet.write_text(fleet.read_text().replace("0.118", "0.119"))
    for folder in ("out", "fresh"):
        build_bank(read_bank(bank_file(change)), tmp_path / folder)
    assert old != contents(tmp_path / "out") == contents(tmp_path / "fresh")


def test_only_its_own_outdated_surrogate_is_removed(bank_file, tmp_path):
    out = tmp_path / "out"
    build_bank(read_bank(bank_file(TWO)), out, jobs=1)
    (out / "all/surrogate.json").write_text("the user's")
    build_bank(read_bank(bank_file(TWO + "loads = [1e6]")), out, jobs=1)
    assert [path.read_text() for path in out.glob("*/surrogate.json")] == ["the user's"]


def test_any_unit_name_gets_a_folder_of_its_own_inside_the_bank(tmp_path):
    names = ["../up", "___up", "g1", "G1", "=1+1" + "é" * 900]
    fleet = fleet_of(*({"name": n, "p_min": 0, "p_max": 9, "cost": [0, 1, 0.1]} for n in names))
    results = build_bank(outage_bank(fleet, 1), tmp_path / "out", jobs=1)
    folders = {path.parent.name.casefold() for path in tmp_path.glob("out/*/surrogate.json")}
    assert len(folders) == len(results) == 5
    assert ",=1+1" not in (tmp_path / "out/bank.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("outage = 1", "unknown key 'outage'; did you mean 'outages'"),
        ("outages = 4", "fewer than the fleet's 4 units"),
        ("outages = 1.5", "outages must be a whole number"),
        ("outages = []", "empty list"),
        ('outages = ["Gas1"]', "an outage must be a list"),
        ('outages = [["Gas9"]]', "no unit 'Gas9'"),
        ("loads = 5", "loads must be a list"),
        ("fuel_prices = 3", "must be a table"),
        ('[fuel_prices]\ncoal = ["2x"]', "coal"),
        ("[fuel_prices]\ngas = []", "has no price"),
        ("[fuel_prices]\ngas = [nan]", "must be finite"),
        (f"[fuel_prices]\ngas = {list(range(40))}\ndiesel = {list(range(40))}", "1,000 comb"),
        ('[rules]\nallow_off = "yes"', "true or false"),
        ('[build]\nsolver = "magic"', "there is no solver 'magic'"),
        ("[build]\nbudget = 9", "budget is for a search"),
        ('[build]\nengine = "formulas"', "choose from segmented, operon, pysr"),
        ("[build]\nmax_gap = 0", "max_gap must be positive"),
        ("[read]\nsheet = 3", "sheet must be text"),
        ("outages = [", "not a TOML file"),
    ],
)
def test_a_bad_bank_file_is_refused_before_any_work(text, message, bank_file, cli, tmp_path):
    bank_file(text)
    said = cli("bank", "bank.toml", status=2).stderr
    assert said.startswith("error: bank.toml: ") and message in said
    assert not (tmp_path / "out").exists()


def test_a_vast_bank_is_refused_at_once(bank_file):
    with pytest.raises(sd.InputError, match="more than 100,000 scenarios"):
        read_bank(bank_file("outages = 20", fleet="valve40"))
