"""The verdict says no more than was shown."""

import re

import pytest

import symdispatch as sd
from support import built, fleet_of, paper_equations
from symdispatch.runtime.certificate import AGAINST_TABLE
from symdispatch.runtime.expressions import LOAD, Model, line
from symdispatch.views.report.verdict import failures_of, verdict_on


def verdict(surrogate, loads=(1000.0,)):
    validation = sd.validate(surrogate, list(loads))
    return verdict_on(validation, failures_of(validation))


def certified(max_gap=None, **changes):
    surrogate = built("thermal10")
    return surrogate.replace(certificate=surrogate.certificate._replace(**changes), max_gap=max_gap)


@pytest.mark.parametrize(
    ("changes", "level", "words"),
    [
        ({}, "passed", "proved to be within 0.001 % of the least"),
        (
            {"proved": False, "samples": 40},
            "caution",
            "at 40 loads; between those it is not proved",
        ),
        ({"method": AGAINST_TABLE}, "caution", "not held to the least cost"),
        ({"max_gap": 0.05, "max_cost_gap": 0.0123}, "caution", "within 1.3 %"),
        (
            {"max_gap": 1e-5, "max_cost_gap": 2e-5},
            "failed",
            "0.002 % above the optimum, and 0.001 %",
        ),
        ({"max_balance_error": 2e-5}, "failed", "miss the load by up to 0.00002 kW"),
        ({"max_limit_violation": float("nan")}, "failed", "is broken"),
    ],
)
def test_each_kind_of_certificate(changes, level, words):
    found = verdict(certified(**changes))
    assert found.level == level
    assert words in f"{found.headline} {found.text}"


def test_without_a_certificate_nothing_is_called_proved():
    found = verdict(paper_equations())
    assert (found.level, "no certificate" in found.headline) == ("caution", True)
    assert "proved to be" not in found.text


def test_a_fault_between_the_validated_loads_still_fails():
    assert verdict(paper_equations(intercept=-1080)).level == "failed"


def test_a_failed_validation_outweighs_a_certificate():
    fleet = fleet_of(*({"p_min": 0, "p_max": 10, "cost": [0, c]} for c in (1, 2)))
    halves = Model((line(0.5, LOAD, 0),) * 2)
    found = verdict(sd.Surrogate(fleet, halves, certificate=sd.build(fleet).certificate), [10])
    assert found.level == "failed"
    assert "up to 5 MW from the optimum, and the tolerance is 0.00001 MW" in found.text


def test_the_caveats_follow_from_the_fleet():
    assert verdict(built("thermal10")).caveats == []
    assert "the battery, start costs and minimum run" in verdict(built("hybrid4")).caveats[0]
    zoned = {"p_min": 0, "p_max": 10, "cost": [0, 1], "zones": [[2, 6]], "ramp_up": 1}
    fleet = fleet_of(zoned, {"p_min": 0, "p_max": 10, "cost": [0, 2]})
    jump, ramps = verdict(sd.build(fleet), [1]).caveats
    assert "jump at 1 load, by up to 4 MW" in jump
    assert "Ramp limits are left out" in ramps


def test_a_failure_has_the_worst_figure_of_all_loads():
    fleet = fleet_of(*({"p_min": 0, "p_max": 10, "cost": [0, c]} for c in (1, 2)))
    halves = sd.certify(sd.Surrogate(fleet, Model((line(0.5, LOAD, 0),) * 2)))
    (bound,) = re.findall(r"up to (\S+) MW", verdict(halves, [2]).text)
    assert 5 <= float(bound) <= 5.05  # at a load of 10; at 2 it is 1


def test_the_range_is_rounded_inward():
    fleet = fleet_of({"p_min": 10.0000049, "p_max": 33.462999, "cost": [0, 1]})
    assert "from 10.0001 to 33.4629 MW" in verdict(sd.build(fleet), [20]).text


def test_equations_for_part_of_the_range_say_so():
    part = built("thermal10").replace(feasible_loads=((900, 2000),))
    assert verdict(part).caveats == [
        "The fleet can serve more than the equations: 800 to 3,200 kW."
    ]


def test_no_caveat_promises_what_losses_prevent():
    units = [{"p_min": 20, "p_max": 100, "cost": [9, c], "start_cost": 5} for c in (1, 2)]
    fleet = fleet_of(*units, losses=sd.Losses(((1e-3, 0), (0, 1e-3))))
    caveats = verdict(sd.build(fleet.operated(reserve=25)), [100]).caveats
    assert caveats == [
        "Left out: start costs.",
        "The running units keep 25 MW in reserve, less the losses.",
    ]
