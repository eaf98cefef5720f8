"""The certificate on a network does not trust the sweep, and one bus says what it overloads."""

import numpy as np
import pytest

import symdispatch as sd
from network_support import FIVE_BUSES, case_of, five_buses, triangle
from symdispatch.checks import shortcomings
from symdispatch.fleet.network import PowerFlow
from symdispatch.runtime import Model
from symdispatch.runtime.expressions import LOAD, Operation, Table, line
from symdispatch.solvers.network import path


def test_wrong_shift_factors_are_found_out(monkeypatch):
    flows = PowerFlow.flows
    monkeypatch.setattr(PowerFlow, "flows", lambda *given: 0.9999 * flows(*given))
    with pytest.raises(sd.SurrogateError, match=r"line rating is broken by up to 0\.024"):
        sd.build(sd.read_fleet(FIVE_BUSES))


def test_a_sweep_at_wrong_costs_is_found_out(monkeypatch):
    method = path.ActiveSet
    monkeypatch.setattr(
        path, "ActiveSet", lambda price, *rest: method(price[[1, 0, 2, 3, 4]], *rest)
    )
    surrogate = sd.build(sd.read_fleet(FIVE_BUSES))
    assert surrogate.certificate.max_cost_gap >= surrogate.cost(640) / 6560 - 1 > 1e-3
    assert shortcomings(surrogate)
    assert not sd.validate(surrogate).passed


def test_wrong_witnesses_only_loosen_the_bound():
    free = five_buses().shadow_prices._replace(branches=())
    assert sd.certify(five_buses().replace(shadow_prices=free)).certificate.max_cost_gap > 0.01


def test_the_gap_bounds_curved_equations_between_their_ends():
    fleet = sd.read_fleet(
        case_of([0, 1], [(1, 2, 0.1, 60)], [(1, 0, 100, 10, 0.01), (2, 0, 100, 10, 0.01)]),
        network=True,
    )
    bulge = Table([], [0], [[0, 0.7, -0.002]])  # optimal at 0 and at 100
    ours = sd.Surrogate(fleet, Model((bulge, Operation("-", LOAD, bulge))), ((0, 100),))
    loads = np.linspace(1, 100, 500)
    worst = (ours.cost(loads) / sd.build(fleet).cost(loads) - 1).max()
    assert worst <= sd.certify(ours).certificate.max_cost_gap < 3 * worst


def test_an_overload_inside_a_region_is_unsafe(tmp_path):
    fleet = sd.read_fleet(triangle(), network=True)
    bulge = Table([], [80], [[80, 2, -0.05]])  # 80 at both ends, and 100 at a load of 100
    ours = sd.Surrogate(fleet, Model((bulge, Operation("-", LOAD, bulge))), ((100, 120),))
    with pytest.raises(sd.SurrogateError, match="need a certificate"):
        sd.export(ours, "c", tmp_path)
    found = sd.certify(ours).certificate
    assert found.status == "unsafe"
    assert found.max_limit_violation == pytest.approx(100 * 2 / 3 - 60, rel=0.03)


def test_power_may_not_cross_between_islands():
    case = case_of([1, 1], [(1, 2, 0.1, 0)], [(1, 0, 9, 1, 0), (2, 0, 9, 1, 0)])
    case["branch"][0, 10] = 0
    fleet = sd.read_fleet(case, network=True)
    ours = sd.Surrogate(fleet, Model((line(0.6, LOAD, 0), line(0.4, LOAD, 0))), ((0, 10),))
    assert sd.certify(ours).certificate.max_balance_error == pytest.approx(2, rel=0.01)
    assert not sd.validate(ours).passed


def test_validation_and_checked_see_an_overload():
    one_bus = sd.build(sd.read_fleet(FIVE_BUSES, network=False))
    wrong = five_buses().replace(model=one_bus.model)
    assert sd.validate(wrong, [1000]).max_limit_violation == pytest.approx(42.84, abs=0.01)
    assert sd.Checked(wrong, 1, "reference")(1000) == pytest.approx(five_buses()(1000))
    assert sd.Checked(five_buses(), 1)(1000) == pytest.approx(five_buses()(1000))


def test_a_table_that_overloads_a_line_is_refused():
    table = sd.sweep(sd.read_fleet(FIVE_BUSES, network=False)).query("load < 1400")
    for against in ("optimum", "table"):
        with pytest.raises(sd.SurrogateError, match="line rating is broken"):
            sd.train(FIVE_BUSES, table, against=against)


def test_one_bus_says_where_it_overloads_a_line(cli):
    said = "overloads a line at loads of 676.772 to"
    built = cli("build", FIVE_BUSES, "--one-bus", "-o", "out").stdout
    cli("report", "out/surrogate.json", "-o", "again.html")
    with open("again.html", encoding="utf-8") as page:  # noqa: PTH123
        verdict = page.read().partition('id="verdict"')[2].partition("</div>")[0]
    for text in (built, cli("show", "out/surrogate.json").stdout, verdict):
        assert said in text
        assert "1.18 times at the case" in text
        assert "--network" in text
        assert "every limit" not in text
    assert "(4-5), 1.18 times" in cli("solve", FIVE_BUSES, 1000, "--one-bus").stdout
    assert "overloads" not in cli("solve", FIVE_BUSES, 600, "--one-bus").stdout
    stored = sd.read_surrogate("out/surrogate.json")
    assert '"version": 1,' in stored.to_json()
    assert sd.certify(stored).certificate == stored.certificate


def test_one_bus_says_nothing_where_no_line_is_overloaded():
    case = triangle()
    assert "loads of 90 to 250 MW" in sd.build(case).certificate.remarks["lines"]
    case["branch"][2, 5] = 140
    assert sd.build(case).certificate.remarks == {}


def test_a_sweep_under_unstated_constraints_is_checked_against_itself(cli):
    cli("sweep", FIVE_BUSES, "-o", "own.csv")
    train = "train", "own.csv", "--fleet", FIVE_BUSES, "--one-bus", "-o", "own.json"
    assert "--against table" in cli(*train, status=1).stderr
    said = cli(*train, "--against", "table").stdout
    assert "sampled: against the table" in said
    assert "of the optimum" not in said
    assert "overloads" not in said
    assert sd.read_surrogate("own.json")(1000) == pytest.approx(five_buses()(1000))
    assert "it follows a table" in cli("validate", "own.json", "--against", "table").stdout
    assert "optimum or table" in cli(*train, "--against", "lp", status=2).stderr


def test_equations_that_miss_their_table_fail():
    table = sd.sweep("thermal10")
    rows = table["load"].to_numpy(), table.filter(like="P_").to_numpy()[:, ::-1]
    assert "from the table" in shortcomings(sd.certify(sd.build("thermal10"), rows))[0]
