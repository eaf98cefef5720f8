import math

import numpy as np
import pytest

import symdispatch as sd
from support import fleet_of
from symdispatch.fleet import fleet_from_dict, fleet_to_dict
from symdispatch.readers import benchmark_names

UNIT = {"p_min": 10, "p_max": 100, "cost": [5, 2, 0.01]}
LIMITS = {"p_min": 10, "p_max": 100}


@pytest.mark.parametrize(
    ("unit", "output", "cost"),
    [
        ({"cost": [7]}, 50, 7),
        ({"cost": [1, 2, 3, 4]}, 10, 4321),
        ({"heat": [1, 2], "fuel_price": 3}, 20, 123),
        ({"cost_points": [[20, 100], [40, 300], [60, 700]]}, 50, 500),
        ({"cost_points": [[20, 100], [40, 300], [60, 700]]}, 10, 0),
        ({"cost_points": [[20, 100], [40, 300], [60, 700]]}, 100, 1500),
        ({"cost": [0, 1], "valve": [3, 0.1]}, 50, 50 + abs(3 * math.sin(-4))),
        ({"fuels": [{"p_max": 50, "cost": [0, 3]}, {"p_max": 100, "cost": [0, 2]}]}, 50, 100),
        ({"fuels": [{"p_max": 50, "cost": [0, 1]}, {"p_max": 100, "cost": [0, 2]}]}, 50, 50),
    ],
)
def test_cost_of_each_kind_of_curve(unit, output, cost):
    assert fleet_of(LIMITS | unit).cost([output]) == pytest.approx(cost)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"pmax": 3}, "unknown key 'pmax'; did you mean 'p_max'"),
        ({"p_min": 200}, "p_min 200 is above p_max 100"),
        ({"p_max": math.inf}, "p_max must be finite"),
        ({"p_max": math.nan}, "p_max must be finite"),
        ({"p_max": "100"}, "p_max must be a number"),
        ({"p_max": True}, "p_max must be a number"),
        ({"cost": [1, 2, 3, 4, 5]}, "cost must have 1 to 4 numbers"),
        ({"cost": None}, "exactly one of"),
        ({"heat": [1, 2]}, "found cost and heat"),
        ({"cost": None, "heat": [1, 2]}, "heat needs a fuel_price"),
        ({"fuel_price": 2}, "applies to heat only"),
        ({"cost": None, "cost_points": [[50, 1], [40, 2]]}, "must rise"),
        ({"cost": None, "fuels": [{"p_max": 90, "cost": [1]}]}, "must end at p_max"),
        ({"zones": [[60, 40]]}, "from low to high"),
        ({"zones": [[160, 170]]}, "outside the limits"),
        ({"ramp_up": -1}, "must not be negative"),
    ],
)
def test_a_bad_unit_is_named_with_the_cause(change, message):
    with pytest.raises(sd.FleetError, match=f"unit 'B'.*{message}"):
        fleet_from_dict({"units": [{"name": "A", **UNIT}, {"name": "B", **UNIT, **change}]})


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({"units": []}, "1 to 100,000 units"),
        ({"units": [UNIT], "loses": {}}, "did you mean 'losses'"),
        ({"units": [UNIT | {"name": "A"}] * 2}, "2 units are named 'A'"),
        ({"units": [UNIT], "losses": {"B": [[1e-5, 0], [0, 1e-5]]}}, "2 rows for 1 units"),
        ({"units": [UNIT], "losses": {"B": [[0.02]]}}, "absurd.*Check base"),
        ({"units": [UNIT], "rules": {"ramp_from_initial": True}}, "needs p_initial"),
    ],
)
def test_a_bad_fleet_is_refused(document, message):
    with pytest.raises(sd.FleetError, match=message):
        fleet_from_dict(document)


@pytest.mark.parametrize("name", benchmark_names())
def test_a_fleet_survives_its_dictionary(name):
    fleet = sd.read_fleet(name).operated(reserve=1.5)
    assert fleet_from_dict(fleet_to_dict(fleet)) == fleet


@pytest.mark.parametrize(
    ("unit", "reason"),
    [
        ({"cost": [0, 1, -0.001]}, "concave"),
        ({"cost": [0, 1, 0.01, -1e-4]}, "concave"),
        ({"cost_points": [[10, 0], [50, 800], [100, 1700]]}, "falls"),
        ({"cost": [0, 1], "zones": [[20, 30]]}, "zone"),
        ({"cost": [0, 1], "valve": [1, 1]}, "valve"),
        ({"fuels": [{"p_max": 50, "cost": [0, 1]}, {"p_max": 100, "cost": [0, 2]}]}, "jumps"),
    ],
)
def test_nonconvexity_says_why(unit, reason):
    assert reason in fleet_of(LIMITS | unit).nonconvexity


def test_slopes_that_dip_by_rounding_are_convex():
    assert fleet_of(LIMITS | {"cost_points": [[10, 0], [50, 800], [100, 1799.95]]}).is_simple


def test_rules_narrow_the_limits_and_keep_the_valve_origin():
    unit = UNIT | {"valve": [3, 0.1], "p_initial": 60, "ramp_up": 15, "ramp_down": 20}
    fleet = fleet_of(unit)
    narrowed = fleet.operated(ramp_from_initial=True)
    assert narrowed.load_range == (40, 75)
    assert narrowed.cost([55.0]) == fleet.cost([55.0])
    assert fleet.operated(reserve=30).load_range == (10, 70)


def test_marginal_cost_is_that_of_the_next_increment_and_at_the_top_of_the_last():
    fleet = fleet_of(LIMITS | {"cost": [0, 10]}, LIMITS | {"cost": [0, 25]})
    outputs = [[10, 10], [50, 10], [100, 10], [100, 100]]
    assert np.array_equal(fleet.marginal_cost(outputs), [10, 10, 25, 25])


def test_outputs_of_the_wrong_length_are_refused():
    with pytest.raises(sd.InputError, match="2 units"):
        fleet_of(UNIT, UNIT).cost([50.0])
