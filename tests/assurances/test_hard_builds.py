from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import symdispatch as sd
from symdispatch.checks import shortcomings
from symdispatch.checks.proofs import network
from symdispatch.checks.wording import certificate_facts
from symdispatch.runtime.enclosure import tighten
from symdispatch.solvers.highs import new_highs

HERE = Path(__file__).parent


def test_dense_valve_points_are_refused_before_they_fill_the_memory(cli):
    assert "too intricate" in cli("build", HERE / "dense_valves.toml", status=2).stderr


def test_advice_to_name_no_solver_is_given_only_where_it_helps(cli):
    for options in ((), ("--solver", "milp")):
        error = cli("build", HERE / "too_many_valves.toml", *options, status=2).stderr
        assert "radians" in error and "Name no solver" not in error
    assert "Name no solver" in cli("build", "valve3", "--solver", "lp", status=2).stderr


def test_the_loads_that_idling_leaves_out_are_named():
    """At 0.0004 the battery alone would cost 1.00004, but would look as if it were off."""
    surrogate = sd.build(HERE / "idle_unit.toml", allow_off=True, reserve=100)
    facts = certificate_facts(surrogate)
    low, high = facts["certificate"].split("leaving out the loads ")[1].split()[:3:2]
    assert (float(low), float(high)) == pytest.approx((-5e-4, 5e-4), rel=1e-5)
    assert facts["cost gap"].endswith("but those left out")
    assert surrogate.cost(0.0006) == pytest.approx(1.00006)


def test_no_load_is_left_out_where_idling_costs_nothing_more():
    units = [sd.Unit(f"G{i}", 0, 100 + 20 * i, (10 + i, 2 + 0.3 * i, 0.01)) for i in range(4)]
    found = sd.build(sd.Fleet(units), allow_off=True, reserve=50).certificate
    assert found.proved and "leaving out" not in found.method and found.max_cost_gap < 1e-5


@pytest.mark.parametrize("p_max", [1e-4, 2e-4, 1e-2])
def test_rounding_is_no_gap_in_a_fleet_that_is_nearly_free(p_max):
    free, dear = sd.read_fleet(HERE / "nearly_free.toml").units
    surrogate = sd.build(sd.Fleet((free, replace(dear, p_max=p_max))), allow_off=True)
    assert shortcomings(surrogate) == [] and surrogate.cost(30) == 0


def test_cells_are_not_split_to_chase_an_allowance_for_rounding(monkeypatch):
    """A near tie makes outputs and prices steep at the end of the range, which magnifies it."""
    measure, cells = network._Proof.measure, []

    def counting(self, starts, ends):
        cells.append(len(starts))
        return measure(self, starts, ends)

    monkeypatch.setattr(network._Proof, "measure", counting)
    found = sd.build(HERE / "steep_end.json").certificate
    assert found.proved and found.max_cost_gap < 1e-6
    assert sum(cells) < 5000  # of a budget of three million


def test_splitting_stops_at_a_floor_but_still_finds_a_narrow_peak():
    cells = []

    def measure(starts, ends):
        cells.append(len(starts))
        peak = np.where((starts <= 1.7) & (ends >= 1.7), 0.3, 0)
        return (1.5 + peak + ends - starts)[:, None], np.ones((len(starts), 1))

    (bound,) = tighten(measure, np.ones(1), np.full(1, 100.0), np.zeros(1), 1)
    assert 1.8 <= bound <= 1.8 * 1.02 and sum(cells) < 20_000


def test_an_option_that_highs_rejects_is_an_error():
    with pytest.raises(sd.SolverError, match="rejects the option no_such_option"):
        new_highs(no_such_option=1)


@pytest.mark.parametrize("seed", range(20))
def test_the_audit_refutes_no_true_bound(seed):
    """Units that can take power make a lone point at load 0, with everything off."""
    rng = np.random.default_rng(seed)
    lows = rng.choice([-50, -20.3, 0, 10, 30.7], 4).tolist()
    units = [
        sd.Unit(f"G{i}", low, low + rng.uniform(60, 90), rng.uniform([0, 1, 0], [99, 9, 0.1]))
        for i, low in enumerate(lows)
    ]
    assert sd.build(sd.Fleet(units), allow_off=True, reserve=20 * (seed % 2)).certificate.proved
