import json

import pytest

import symdispatch as sd
from support import built
from symdispatch import studies


def test_every_method_meets_the_optimum_of_a_convex_fleet():
    table = studies.compare(built("microgrid3"), 200, runs=2)
    classical = {"matrix", "violations", "lambda", "newton", "sqp", "pso", "ga-api"}
    assert set(table.index) >= {"lp", "exact", "dp", "surrogate", *classical}
    assert table["gap"].abs().max() < 1e-8
    assert table["balance_error"].max() < 1e-8
    assert table.query("runs == 2").index.tolist() == ["pso", "ga-api"]
    assert all(table.attrs["history"][name] for name in classical)


def test_best_mean_and_worst_are_those_of_the_seeded_runs():
    fleet = sd.read_fleet("valve13")
    table = studies.compare(fleet, 1800, methods=["pso", "lambda"], runs=3, seed=1)
    costs = [sd.solve(fleet, 1800, "pso", seed=seed).cost for seed in (1, 2, 3)]
    expected = [min(costs), sum(costs) / 3, max(costs), min(costs) / 17963.83 - 1]
    assert table.loc["pso", ["best", "mean", "worst", "gap"]].tolist() == pytest.approx(
        expected, abs=1e-6
    )
    assert "valve points" in table.attrs["skipped"]["lambda"]


def test_the_command(cli, tmp_path):
    methods = ("--method", "lambda", "--method", "matrix", "--method", "pso")
    text = cli("compare", "engines10", 20, *methods, "--plot", "c.svg").stdout
    assert "1922.726" in text
    assert "matrix: it does not model losses" in text
    assert "lambda" in (tmp_path / "c.svg").read_text()
    document = json.loads(cli("compare", "engines10", 20, *methods, "--json").stdout)
    assert [row["method"] for row in document["rows"]] == ["lambda", "pso"]
    assert document["optimum"] == pytest.approx(1922.726, abs=1e-3)


def test_a_method_is_named_as_in_solve(cli):
    result = cli("compare", "microgrid3", 200, "--solver", "matrix", "--method", "newton")
    assert [line.split()[0] for line in result.stdout.splitlines()[1:3]] == ["matrix", "newton"]
