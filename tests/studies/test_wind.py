import numpy as np
import pytest

import symdispatch as sd
from support import built, fleet_of
from symdispatch import studies


def test_the_front_matches_a_brute_force_search_over_wind_and_outputs():
    fleet, load, available, penalty = sd.read_fleet("valve3"), 850, 200, 1.0
    front = studies.wind(built("valve3"), load, available, penalty=penalty, points=500)
    first, second = np.meshgrid(np.arange(100, 600.1, 1.0), np.arange(100, 400.1, 1.0))
    winds, costs = np.arange(0, 200.1, 5), []
    for wind in winds:
        outputs = np.column_stack([first.flat, second.flat, (load - wind - first - second).flat])
        outputs = outputs[(outputs[:, 2] >= fleet.p_min[2]) & (outputs[:, 2] <= fleet.p_max[2])]
        costs.append(fleet.cost(outputs).min() + penalty * (available - wind))
    risks = np.clip(winds / 85 - 1, 0, 1)
    for risk, cost in zip(front["risk_linear"], front["cost"], strict=True):
        assert cost <= np.min(costs, where=risks <= risk, initial=np.inf) * (1 + 1e-6)
    # Each row is a real dispatch at its stated cost, so the front cannot be too good either.
    outputs = front.filter(like="P_").to_numpy()
    np.testing.assert_allclose(outputs.sum(axis=1) + front["wind"], load)
    np.testing.assert_allclose(fleet.cost(outputs) + penalty * front["curtailed"], front["cost"])
    assert not fleet.violation(outputs).any()
    assert front["risk_linear"].iloc[[0, -1]].tolist() == [0, 1]
    assert (np.diff(front["cost"]) < 0).all()


def test_the_three_attitudes_and_the_penalty():
    fleet = fleet_of({"p_min": 0, "p_max": 100, "cost": [0, 10]})
    front = studies.wind(fleet, 100, 30, penalty=2, points=3)
    expected = [[10, 940, 0, 0, 0], [15, 880, 0.75, 0.5, 0.25], [30, 700, 1, 1, 1]]
    columns = ["wind", "cost", "risk_pessimistic", "risk_linear", "risk_optimistic"]
    np.testing.assert_allclose(front[columns], expected, atol=1e-9)


def test_the_limits_of_the_units_bound_the_wind():
    fleet = fleet_of({"p_min": 95, "p_max": 100, "cost": [0, 10]})
    assert studies.wind(fleet, 115, 50)["wind"].iloc[[0, -1]].tolist() == pytest.approx([15, 20])
    assert studies.wind(fleet, 100, 0)["wind"].tolist() == [0]
    with pytest.raises(sd.LoadError, match="no net load from 105 to 115"):
        studies.wind(fleet, 115, 10)
