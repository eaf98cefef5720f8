import json
import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from sklearn.base import clone

import symdispatch as sd
from support import fleet_of, loads_to_try
from symdispatch.base.errors import InputError
from symdispatch.regression.freeform.front import pick
from symdispatch.regression.freeform.refit import Refitter
from symdispatch.regression.freeform.rows import column_of, densified
from symdispatch.regression.operon import OperonRegressor, expression_of
from symdispatch.runtime.expressions import LOAD, Operation, evaluate, line, size
from symdispatch.runtime.printing import formula
from symdispatch.solvers.convex.exact import Exact
from symdispatch.stages import certified


@cache
def searched(name, **options):
    return sd.build(sd.read_fleet(name), engine="operon", **{"jobs": 1} | options)


@pytest.mark.parametrize("name", ["thermal10", "microgrid3"])
def test_every_unit_is_found_within_ten_watts_in_25_nodes(operon, name):
    surrogate = searched(name)
    loads = loads_to_try(surrogate, 2000)
    for unit, best in zip(surrogate.front, Exact(surrogate.fleet).dispatch(loads).T, strict=True):
        assert size(unit[-1].expression) == unit[-1].size <= 25
        assert np.abs(evaluate(unit[-1].expression, {LOAD: loads}) - best).max() < 0.01
    assert surrogate.certificate.proved
    assert surrogate.certificate.max_output_error < 0.01


def test_the_formulas_are_the_papers(operon):
    lines = searched("thermal10").equations().splitlines()
    assert "q2 = clip(L - 1200, 100, 600)" in lines
    assert "q5 = clip(min(L - 2050, 5/9*L - 3250/3), 50, 300)" in lines


def test_one_line_formulas_for_fourteen_units_cost_a_ten_thousandth_more_at_most(operon):
    surrogate = searched("ieee118_14", budget=45)
    assert surrogate.certificate.proved
    assert surrogate.certificate.max_cost_gap <= 1e-4
    assert all(unit[-1].size <= 25 for unit in surrogate.front)
    assert surrogate.front[6] is surrogate.front[7] is surrogate.front[12]  # fitted once


def test_losses_are_met(operon):
    losses = sd.Losses([[2e-4, 2e-5], [2e-5, 1e-4]])
    units = ({"p_min": 20, "p_max": 200, "cost": [0, c, 0.01]} for c in (8, 9))
    surrogate = sd.build(fleet_of(*units, losses=losses), engine="operon", budget=45, jobs=1)
    assert surrogate.certificate.max_balance_error < 1e-4
    assert surrogate.certificate.max_cost_gap < 1e-4


def test_the_bytes_do_not_depend_on_the_jobs(operon):
    assert searched("microgrid3", jobs=2).to_json() == searched("microgrid3").to_json()


def test_operons_trees_are_read_as_operon_evaluates_them(operon):
    from pyoperon.sklearn import SymbolicRegressor

    x = np.linspace(-1, 1, 30)
    search = SymbolicRegressor(
        "add,sub,mul,fmin,fmax,constant,variable", generations=1, population_size=60, random_state=0
    ).fit(x[:, None], np.sin(3 * x))
    for tree in (individual.Genotype for individual in search.individuals_):
        theirs = search.evaluate_model(tree, x[:, None])
        assert evaluate(expression_of(tree), {LOAD: x}) == pytest.approx(theirs, rel=1e-4, abs=1e-4)


def test_a_tangled_rough_formula_comes_out_short_and_exact():
    loads = np.linspace(1000, 2000, 41)
    outputs = np.clip(np.minimum(loads - 1150, 0.25 * loads - 137.5), 50, 300)
    refitter = Refitter(column_of(loads, outputs), 25)
    bend = Operation("min", line(200.0, LOAD, 90.0), Operation("min", 1.0, 900.0))
    refitter.add(
        [Operation("+", Operation("+", line(30.0, LOAD, 230.0), bend), line(40.0, LOAD, 0))]
    )
    assert formula(refitter.front[-1].expression) == "clip(min(L - 1150, 0.25*L - 137.5), 50, 300)"
    assert [candidate.size for candidate in refitter.front][-2:] == [9, 13]


def test_rows_are_not_invented_across_a_kink():
    loads = np.arange(0.0, 100, 10)
    dense, table = densified(loads, np.maximum(loads, 45)[:, None], np.arange(0.0, 91))
    assert table[:, 0] == pytest.approx(np.maximum(dense, 45))
    assert len(dense) == 91 - 9


def test_a_coarse_even_table_still_gives_the_formulas(operon):
    fleet = sd.read_fleet("thermal10")
    surrogate = sd.train(fleet, sd.sweep(fleet, step=17), engine="operon", jobs=1)
    assert surrogate.certificate.max_output_error < 0.01


def test_a_front_trades_size_for_error(operon):
    surrogate = searched("microgrid3")
    loads = loads_to_try(surrogate, 2000)
    for unit, best in zip(surrogate.front, Exact(surrogate.fleet).dispatch(loads).T, strict=True):
        assert len(unit) >= 4
        assert (np.diff([c.size for c in unit]) > 0).all()
        assert (np.diff([c.error for c in unit]) < 0).all()
        for candidate in unit:
            error = np.abs(evaluate(candidate.expression, {LOAD: loads}) - best).max()
            assert error == pytest.approx(candidate.error, rel=0.1, abs=1e-5)


@pytest.mark.parametrize("tolerance", [3, 5, 30])
def test_a_picked_surrogate_meets_its_tolerance_after_balancing(operon, tolerance):
    surrogate = searched("microgrid3")
    picked = certified(pick(surrogate.replace(max_gap=1e-9), tolerance=tolerance))
    assert picked.max_gap is None
    assert 0.01 < picked.certificate.max_output_error <= tolerance == picked.tolerance
    assert len(picked.equations()) < len(surrogate.equations())


def test_show_prints_and_picks_from_the_stored_front(operon, cli, tmp_path):
    searched("microgrid3").save(tmp_path / "s.json")
    front = json.loads(cli("show", "s.json", "--front", "--json").stdout)
    assert {row["unit"] for row in front} == {"G1", "G2", "G3"}
    assert "from the optimum" in cli("show", "s.json", "--max-size", 1, status=1).stderr
    cli("show", "s.json", "--max-size", 7, "--tolerance", 30, "-o", "short.json")
    short = sd.read_surrogate(tmp_path / "short.json")
    assert all(size(short.model.terms[f"q{i}"]) <= 7 + 4 for i in (1, 2, 3))
    assert short.front == searched("microgrid3").front


def test_a_missed_tolerance_is_stated_and_the_engine_is_kept(operon, cli, tmp_path):
    options = ["--engine", "operon", "--max-size", 7, "--budget", 15, "--jobs", 1]
    result = cli("build", "microgrid3", *options, "--tolerance", 0.01, "-o", "out", status=1)
    assert "kW from the optimum, and the tolerance is 0.01 kW" in result.stderr
    assert sd.read_surrogate(tmp_path / "out" / "surrogate.json").engine == "operon"


def test_it_is_a_scikit_learn_estimator(operon):
    loads = np.linspace(0, 10, 21)
    outputs = np.stack([np.minimum(loads, 4), np.maximum(loads - 4, 0), 0 * loads], axis=1)
    engine = clone(OperonRegressor(jobs=1, budget=30)).fit(loads[:, None], outputs)
    assert engine.predict([[3.3], [7.7]]).ravel() == pytest.approx([3.3, 0, 0, 4, 3.7, 0])
    alone = clone(engine).fit(loads[:, None], outputs[:, 1])
    assert alone.predict([[3.3], [7.7]]) == pytest.approx([0, 3.7])


@pytest.mark.parametrize(
    "option", [{"max_size": 0}, {"max_size": 10**4}, {"budget": 1.5}, {"jobs": 0}, {"seed": -1}]
)
def test_bad_options_are_refused(operon, option):
    with pytest.raises(InputError, match="must be a whole number"):
        OperonRegressor(**option).fit([[0], [1]], [0, 1])


def test_a_missing_pyoperon_gets_a_message(tmp_path):
    code = "import sys; sys.modules['pyoperon'] = None; from symdispatch.cli import main; main()"
    command = [sys.executable, "-c", code, "build", "microgrid3", "--engine", "operon"]
    result = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert result.returncode == 2
    assert "pip install '.[operon]'" in result.stderr
    assert "Traceback" not in result.stderr
