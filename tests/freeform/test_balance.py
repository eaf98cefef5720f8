"""Whatever the formulas, the balanced equations keep the limits and meet the load."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import symdispatch as sd
from support import fleet_of, loads_to_try, quadratic_fleet
from symdispatch.base.errors import SolverError
from symdispatch.checks import certify
from symdispatch.fleet import Losses
from symdispatch.regression.freeform.balance import balanced, limits_of
from symdispatch.runtime import storage
from symdispatch.runtime.certificate import unsafe
from symdispatch.runtime.expressions import LOAD, Operation, line


def surrogate_of(fleet, formulas):
    return sd.Surrogate(fleet, balanced(formulas, limits_of(fleet.bands), fleet.losses))


def wild_formulas(fleet, rng):
    """Constants on the limits, and lines and parabolas that have nothing to do with the costs."""
    low, high = fleet.load_range
    formulas = []
    for p_min, p_max in zip(fleet.p_min.tolist(), fleet.p_max.tolist(), strict=True):
        slope = rng.normal() * 3 * (p_max - p_min) / (high - low or 1)
        straight = line(slope, LOAD, p_min - slope * rng.uniform(low, high))
        choices = [p_min, p_max, straight, straight, Operation("*", straight, straight)]
        formulas.append(choices[rng.integers(len(choices))])
    return formulas


def assert_feasible(surrogate, allowed):
    fleet, loads = surrogate.fleet, loads_to_try(surrogate)
    outputs = surrogate(loads)
    assert ((fleet.p_min <= outputs) & (outputs <= fleet.p_max)).all()
    assert np.abs(fleet.served(outputs) - loads).max() <= allowed * fleet.capacity


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.integers(1, 6), st.sampled_from([1e-3, 1.0, 1e6]))
def test_any_formulas_give_a_feasible_dispatch(seed, count, scale):
    rng = np.random.default_rng(seed)
    lows = scale * rng.uniform(-50, 100, count)
    widths = scale * rng.choice([0, 1, 30, 400], count)
    fleet = fleet_of(
        *({"p_min": a, "p_max": a + w, "cost": [0, 1]} for a, w in zip(lows, widths, strict=True))
    )
    assert_feasible(surrogate_of(fleet, wild_formulas(fleet, rng)), 1e-10)


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.sampled_from([1e-5, 4e-4, -4e-4]))
def test_any_formulas_meet_the_load_plus_losses(seed, strength):
    rng = np.random.default_rng(seed)
    matrix = strength * (rng.uniform(-0.3, 0.3, (3, 3)) + np.diag(rng.uniform(0.2, 2, 3)))
    losses = Losses(matrix.tolist(), rng.uniform(-0.02, 0.02, 3).tolist(), 0.3)
    unit = {"p_min": 20, "p_max": 250, "cost": [0, 10, 0.01]}
    fleet = fleet_of(unit, unit, unit, losses=losses)
    assert_feasible(surrogate_of(fleet, wild_formulas(fleet, rng)), 2e-9)


@pytest.mark.parametrize("name", ["microgrid3", "thermal10", "engines10"])
def test_the_certificate_proves_the_balance_of_poor_formulas(name):
    fleet = sd.read_fleet(name)
    found = certify(surrogate_of(fleet, wild_formulas(fleet, np.random.default_rng(1)))).certificate
    assert not unsafe(fleet, found.max_limit_violation, found.max_balance_error)


def test_units_on_a_limit_stay_there_while_others_have_room():
    unit = {"p_min": 10, "p_max": 110, "cost": [0, 1]}
    surrogate = surrogate_of(fleet_of(*[unit] * 4), [5.0, 200.0, 60.0, 30.0])
    # 7 is missing, and the free units are 50 and 20 from a limit.
    assert surrogate(217.0).tolist() == pytest.approx([10, 110, 65, 32])
    assert surrogate(217.0)[:2].tolist() == [10, 110]
    assert surrogate(440.0).tolist() == [110] * 4


def test_a_large_fleet_stays_within_the_depth_that_can_be_stored():
    fleet = quadratic_fleet(300)
    surrogate = surrogate_of(fleet, [line(1 / 300, LOAD, 0.0)] * 300)
    assert storage.loads(surrogate.to_json().encode()).model == surrogate.model
    loads = np.linspace(*fleet.load_range, 50)
    assert surrogate(loads).sum(axis=1) == pytest.approx(loads, rel=1e-12)


@pytest.mark.parametrize(
    "fleet", [sd.read_fleet("zones6"), sd.read_fleet("microgrid3").operated(allow_off=True)]
)
def test_a_unit_with_a_gap_in_its_outputs_is_refused(fleet):
    with pytest.raises(SolverError, match=r"unit 1 cannot run between .* engine segmented"):
        limits_of(fleet.bands)
