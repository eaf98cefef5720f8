from itertools import product

import numpy as np
import pytest

import symdispatch as sd
from controller_support import NONCONVEX, readings, stoppable, zoned
from support import built, fleet_of
from symdispatch.control.controller import Status

pytestmark = pytest.mark.usefixtures("either_stepper")


def reachable(fleet, unit, before, seconds, was_available, available):
    """The intervals open to a unit, worked out from the rules in docs/controller.md."""
    data = fleet.units[unit]
    if not available:
        return [(0, 0)]
    low, high = before - data.ramp_down * seconds / 3600, before + data.ramp_up * seconds / 3600
    if not was_available:
        low, high = 0, data.p_min
    elif before in (0, data.p_min):
        low, high = min(low, 0), max(high, data.p_min)
    return [(max(a, low), min(b, high)) for a, b in fleet.bands[unit] if a <= high and low <= b]


@pytest.mark.parametrize("name", NONCONVEX)
def test_it_is_feasible_and_balanced_whenever_any_choice_of_bands_is(name):
    surrogate = NONCONVEX[name]()
    fleet, units = surrogate.fleet, range(len(surrogate.unit_names))
    before, was = surrogate(np.mean(fleet.load_range), clip=True), np.ones(len(units), dtype=bool)
    controller, statuses = sd.Controller(surrogate, before), set()
    for load, seconds, available in readings(fleet, 400):
        options = [reachable(fleet, i, before[i], seconds, was[i], available[i]) for i in units]
        reach = fleet.served(np.array(list(product(*options))).transpose(0, 2, 1))
        step = controller.step(load, seconds, available)
        for output, own in zip(step.outputs, options, strict=True):
            assert any(low - 1e-9 <= output <= high + 1e-9 for low, high in own)
        assert not fleet.violation(step.outputs)[available].any()
        assert step.shortfall == pytest.approx(load - fleet.served(step.outputs), abs=1e-6)
        possible = ((reach[:, 0] - 1e-9 <= load) & (load <= reach[:, 1] + 1e-9)).any()
        assert (step.status == Status.BALANCED) == possible
        before, was = step.outputs, available
        statuses.add(step.status)
    assert statuses == {Status.BALANCED, Status.SHORT, Status.SURPLUS}


@pytest.mark.parametrize("name", NONCONVEX)
def test_a_steady_load_ends_at_the_optimum(name):
    surrogate = NONCONVEX[name]()
    low, high = surrogate.load_range
    controller = sd.Controller(surrogate, surrogate(low), cross_zones=True)
    for load in low + (high - low) * np.array([0.8, 0.3, 0.55]):
        for _ in range(400):
            step = controller.step(load, 60)
            if not step.ramps_bind:
                break
        np.testing.assert_allclose(step.outputs, surrogate(load), atol=10 * surrogate.tolerance)


def jumps(surrogate, size):
    edges = surrogate.breakpoints
    moves = np.abs(surrogate(edges + 1e-6, clip=True) - surrogate(edges - 1e-6, clip=True))
    return edges[moves.max(axis=1) > size]


def flips(controller, loads, size):
    outputs = np.array([controller.step(load, 3600).outputs for load in loads])
    return (np.abs(np.diff(outputs, axis=0)).max(axis=1) > size).sum()


@pytest.mark.parametrize("name", ["stops", "zones", "valves"])
def test_jitter_around_a_jump_does_not_flip_units(name):
    surrogate = NONCONVEX[name]()
    jitter = np.random.default_rng(0).uniform(-0.3, 0.3, 100)
    found = jumps(surrogate, 5)
    assert len(found) >= 2
    for jump in found[:: len(found) // 2]:
        assert flips(sd.Controller(surrogate, deadband=0), jump + jitter, 5) > 20
        assert flips(sd.Controller(surrogate), jump + jitter, 5) <= 1


def test_a_jump_is_taken_once_the_load_moves_on_or_stays():
    surrogate = built("valve3")
    jump = jumps(surrogate, 50)[3]
    for loads in ([jump + 0.1] * 61, [jump + 7]):
        controller = sd.Controller(surrogate)
        first = controller.step(jump - 0.1)
        held = controller.step(jump + 0.1)
        assert held.status == Status.BALANCED and abs(held.outputs - first.outputs).max() < 0.2
        last = [controller.step(load) for load in loads][-1]
        np.testing.assert_allclose(last.outputs, surrogate(loads[-1]), atol=1e-6)


def test_a_slow_unit_waits_at_a_zone_unless_it_may_cross(notes):
    surrogate, load = zoned(), 300.0
    start = [80, 175, 45]
    assert surrogate(load)[0] > 120
    waiting = sd.Controller(surrogate, start)
    assert "`cross_zones=True`" in notes()
    for _ in range(20):
        step = waiting.step(load, 10)
        assert (step.outputs[0], step.status, step.ramps_bind) == (80, Status.BALANCED, True)

    crossing = sd.Controller(surrogate, start, cross_zones=True)
    steps = [crossing.step(load, 10) for _ in range(40)]
    np.testing.assert_allclose([step.outputs[0] for step in steps], np.arange(81, 121))
    assert {step.status for step in steps} == {Status.BALANCED}


def test_a_unit_found_inside_a_zone_leaves_it_at_its_full_ramp():
    controller = sd.Controller(zoned(), [117.5, 137.5, 45])
    outputs = [controller.step(300, 10).outputs[0] for _ in range(3)]
    assert outputs[:2] == pytest.approx([118.5, 119.5]) and outputs[2] >= 120


def test_a_small_shortfall_starts_a_unit_and_does_not_last():
    surrogate = stoppable()
    controller = sd.Controller(surrogate, [100, 80, 0, 120])
    steps = [controller.step(302, 4) for _ in range(30)]
    assert all(step.outputs[2] >= 10 for step in steps)
    assert (steps[0].status, steps[-1].status) == (Status.SURPLUS, Status.BALANCED)


def test_a_unit_that_may_cross_unloads_at_its_ramp_where_it_cannot_stop_at_once():
    fleet = fleet_of(
        {"p_min": 10, "p_max": 100, "cost": [50, 10], "ramp_up": 600},
        {"p_min": 20, "p_max": 100, "cost": [50, 12], "ramp_down": 500},
    )
    surrogate = sd.build(fleet, allow_off=True)
    for cross_zones, expected in (False, [20] * 9), (True, [15, 10, 5, 0, 0, 0, 0, 0, 0]):
        controller = sd.Controller(surrogate, [60, 20], cross_zones=cross_zones)
        steps = [controller.step(80, 36) for _ in range(9)]
        assert [step.outputs[1] for step in steps] == pytest.approx(expected)
        assert {step.status for step in steps} == {Status.BALANCED}


def test_a_load_in_a_gap_gets_the_nearest_outputs():
    fleet = fleet_of(*[{"p_min": 90, "p_max": 100, "cost": [50, price]} for price in (10, 11)])
    controller = sd.Controller(sd.build(fleet, allow_off=True))
    assert controller.step(120)[1:3] == (Status.SHORT, 20)
    assert controller.step(170)[1:3] == (Status.SURPLUS, -10)
    assert controller.step(70, available=[False, True])[1:3] == (Status.SURPLUS, -20)
