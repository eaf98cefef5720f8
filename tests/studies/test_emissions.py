import numpy as np
import pytest
from scipy.optimize import minimize

import symdispatch as sd
from support import built, fleet_of
from symdispatch import studies

DIRTY = {"p_min": 0, "p_max": 100, "cost": [0, 10], "emission": [0, 2]}
CLEAN = {"p_min": 0, "p_max": 100, "cost": [0, 20], "emission": [0, 1]}


def test_the_front_runs_evenly_from_the_cheapest_to_the_cleanest():
    front = studies.emissions(sd.read_fleet("emission6"), 283.4, points=9)
    assert len(front) == 9
    assert front["cost"].iloc[[0, -1]].round(2).tolist() == [600.11, 638.27]
    assert front["emission"].iloc[[0, -1]].round(5).tolist() == [0.22214, 0.19420]
    assert (np.diff(front["cost"]) > 0).all()
    assert (np.diff(front["emission"]) < 0).all()
    assert np.diff(front["cost"]).max() < (638.27 - 600.11) / 3


@pytest.mark.parametrize("cap", [0.195, 0.21, 0.3])
def test_the_cheapest_under_a_cap_matches_a_constrained_search(cap):
    fleet = sd.read_fleet("emission6")
    expected = minimize(
        fleet.cost,
        np.full(6, 283.4 / 6),
        method="SLSQP",
        bounds=np.column_stack([fleet.p_min, fleet.p_max]),
        constraints=[
            {"type": "eq", "fun": lambda p: p.sum() - 283.4},
            {"type": "ineq", "fun": lambda p: 1e3 * (cap - fleet.emissions(p).sum())},
        ],
        options={"ftol": 1e-11},
    )
    row = studies.emissions(fleet, 283.4, cap=cap).iloc[0]
    assert row["cost"] == pytest.approx(expected.fun, rel=1e-8)
    assert row["emission"] <= cap * (1 + 1e-12)
    np.testing.assert_allclose(row.filter(like="P_"), expected.x, atol=0.01)


def test_a_cap_between_two_corners_of_a_linear_fleet():
    row = studies.emissions(fleet_of(DIRTY, CLEAN), 100, cap=130).iloc[0]
    assert row[["P_G1", "P_G2", "emission_price"]].tolist() == pytest.approx([30, 70, 10])


def test_of_equally_cheap_dispatches_only_the_cleanest_is_on_the_front():
    front = studies.emissions(fleet_of(DIRTY, CLEAN | {"cost": [0, 10]}), 100)
    assert front[["P_G1", "P_G2"]].to_numpy().tolist() == [[0, 100]]


def test_a_cap_that_falls_in_a_zone_states_how_far_from_the_optimum_it_may_be(notes):
    row = studies.emissions(fleet_of(DIRTY | {"zones": [[20, 60]]}, CLEAN), 100, cap=130).iloc[0]
    assert row["emission"] <= 130
    assert not 20 < row["P_G1"] < 60
    assert row["cost_bound"] <= 1800 <= row["cost"]  # the optimum has G1 at 20
    assert "cheaper by up to" in notes()


def test_a_surrogate_for_a_priced_emission_lies_on_the_front():
    fleet = sd.read_fleet("emission6")
    row = studies.emissions(fleet, 283.4, points=3).iloc[1]
    surrogate = built("emission6", emission_price=row["emission_price"])
    np.testing.assert_allclose(surrogate(283.4), row.filter(like="P_"), atol=1e-3)
