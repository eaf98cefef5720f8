"""Measured outputs: the controller in closed loop with units and meters that have faults."""

import copy

import numpy as np
import pytest

import symdispatch as sd
from controller_support import NONCONVEX, readings, stoppable, with_ramps, with_reserve, zoned
from support import built
from symdispatch.control.controller import Status

pytestmark = pytest.mark.usefixtures("either_stepper")
FLEETS = {"convex": lambda: built("ramp10"), "reserve": with_reserve, **NONCONVEX}


def reach(fleet, seconds):
    return np.array([(unit.ramp_down, unit.ramp_up) for unit in fleet.units]).T * seconds / 3600


@pytest.mark.parametrize("name", FLEETS)
def test_the_first_step_goes_on_from_the_measured_outputs(name):
    surrogate = FLEETS[name]()
    low, high = surrogate.load_range
    for share, load in np.random.default_rng(0).uniform([0, low], [1, high], (20, 2)):
        outputs = surrogate(low + share * (high - low), clip=True)
        step = sd.Controller(surrogate).step(load, 4, measured=outputs)
        assert (
            step.outputs.tolist() == sd.Controller(surrogate, outputs).step(load).outputs.tolist()
        )


def test_a_first_measurement_counts_for_more_than_the_set_points_so_far():
    surrogate = built("ramp10")
    controller, measured = sd.Controller(surrogate, surrogate(2000.0)), surrogate(1700.0)
    controller.step(2000, 4)
    down, up = reach(surrogate.fleet, 4)
    moves = controller.step(2000, 4, measured=measured).outputs - measured
    assert ((-down - 1e-9 <= moves) & (moves <= up + 1e-9)).all()


def test_a_first_step_without_a_load_holds_the_measured_outputs():
    outputs = built("ramp10")(1400.0)
    step = sd.Controller(built("ramp10")).step(np.nan, measured=outputs)
    assert (step.status, step.outputs.tolist()) == (Status.BAD_READING, outputs.tolist())


@pytest.mark.parametrize("sentinel", [65535, -9999, np.inf, -np.inf, np.nan, None])
def test_an_impossible_measurement_counts_as_none(sentinel):
    told, untold = (sd.Controller(built("ramp10")) for _ in range(2))
    for load in 1400, 1500, 1600:
        step = told.step(load, measured=[sentinel] * 10)
        assert step.outputs.tolist() == untold.step(load).outputs.tolist()


@pytest.mark.parametrize("name", FLEETS)
def test_one_false_measurement_changes_nothing(name):
    surrogate, rng = FLEETS[name](), np.random.default_rng(1)
    fleet, outputs = surrogate.fleet, surrogate.fleet.p_max
    sound, misled = (sd.Controller(surrogate, outputs) for _ in range(2))
    for turn, row in enumerate(readings(fleet, 300)):
        false = fleet.p_max * rng.choice([0, 1, rng.random()], len(outputs))
        step = misled.step(*row, measured=false if turn % 2 else outputs)
        expected = sound.step(*row, measured=outputs)
        assert (step.outputs.tolist(), step.status) == (expected.outputs.tolist(), expected.status)
        outputs = step.outputs


@pytest.mark.parametrize("seconds", [1, 60, 900])
def test_a_unit_that_is_found_elsewhere_twice_ramps_from_there(seconds):
    surrogate = with_ramps(built("thermal10"), 0.5)
    outputs, (_, up) = surrogate(2000.0), reach(surrogate.fleet, seconds)
    controller, fallen = sd.Controller(surrogate, outputs), outputs - 250 * (np.arange(10) == 0)
    for measured in outputs, fallen:
        controller.step(2000, seconds, measured=measured)
    step = controller.step(2000, seconds, measured=fallen)
    assert step.outputs[0] == pytest.approx(fallen[0] + up[0])


@pytest.mark.parametrize("seconds", [4, 60, 900])
def test_the_others_make_up_for_a_unit_that_is_stuck(seconds):
    surrogate = with_ramps(built("thermal10"), 0.5)
    fleet, outputs = surrogate.fleet, surrogate(1500.0)
    stuck = np.argmax(surrogate(2000.0) - outputs)
    controller, seen = sd.Controller(surrogate), []
    for _ in range(3 * 3600 // seconds):
        step = controller.step(2000, seconds, measured=outputs)
        outputs = np.where(np.arange(10) == stuck, outputs, step.outputs)
        seen.append(2000 - outputs.sum())
    lead = max(0.05 * fleet.p_max[stuck], reach(fleet, seconds)[1, stuck])
    assert seen[-4:] == pytest.approx([lead] * 4)


GOVERNORS = {
    "lag of a minute": lambda p, sent, size: p + (sent[-1] - p) * 4 / 60,
    "dead time": lambda p, sent, size: sent[max(-len(sent), -10)],
    "deadband": lambda p, sent, size: np.where(abs(sent[-1] - p) > 0.01 * size, sent[-1], p),
    "reads low": lambda p, sent, size: sent[-1] - 0.04 * size,
    "reads high": lambda p, sent, size: sent[-1] + 0.04 * size,
    "noise": lambda p, sent, size: sent[-1] + 0.015 * size * np.sin(len(sent) ** 2 + size),
}


@pytest.mark.parametrize("governor", GOVERNORS)
@pytest.mark.parametrize("make", [lambda: built("thermal10"), zoned])
def test_a_slow_governor_or_a_poor_meter_does_not_slow_the_ramp(governor, make):
    surrogate = with_ramps(make(), 2.0)
    low, high = surrogate.load_range
    outputs = surrogate(0.7 * low + 0.3 * high)
    told = sd.Controller(surrogate, outputs, cross_zones=True)
    untold, sent = copy.copy(told), []
    for load in np.repeat([0.2 * low + 0.8 * high, 0.8 * low + 0.2 * high], 500):
        sent.append(told.step(load, 4, measured=outputs).outputs)
        np.testing.assert_allclose(sent[-1], untold.step(load, 4).outputs, atol=1e-6)
        outputs = GOVERNORS[governor](outputs, sent, surrogate.fleet.p_max)
    np.testing.assert_allclose(sent[-1], surrogate(load), atol=1e-3)


def test_a_very_slow_governor_still_gets_there():
    surrogate = with_ramps(built("thermal10"), 6.0)
    controller, outputs = sd.Controller(surrogate), surrogate(1300.0)
    for _ in range(1500):
        outputs = outputs + (controller.step(2000, 4, measured=outputs).outputs - outputs) / 50
    np.testing.assert_allclose(outputs, surrogate(2000.0), atol=0.01)


@pytest.mark.parametrize("name", NONCONVEX)
def test_no_measurement_puts_a_set_point_in_a_zone(name):
    surrogate, rng = NONCONVEX[name](), np.random.default_rng(2)
    fleet = surrogate.fleet
    controller = sd.Controller(surrogate, fleet.p_max)
    for turn, row in enumerate(readings(fleet, 400)):
        if turn % 4 == 0:
            measured = fleet.p_max * rng.uniform(-0.1, 1.1, len(fleet.units))
        outputs = controller.step(*row, measured=measured).outputs
        assert not fleet.violation(outputs)[row[2]].any()


def test_units_start_and_stop_though_their_meters_are_a_little_off():
    told, untold = (sd.Controller(stoppable()) for _ in range(2))
    outputs, running = stoppable()(300.0), set()
    untold.step(300, 120), told.step(300, 120)
    for load in np.repeat([100.0, 330.0], 40):
        outputs = told.step(load, 120, measured=outputs + 0.4).outputs
        assert outputs.tolist() == untold.step(load, 120).outputs.tolist()
        running.add((outputs > 0).sum())
    assert len(running) > 1


def test_a_unit_that_was_wrongly_reported_out_goes_on_from_its_output():
    surrogate = built("ramp10")
    outputs = surrogate(2000.0)
    controller = sd.Controller(surrogate, outputs)
    assert controller.step(2000, 4, np.arange(10) != 0, outputs).outputs[0] == 0
    *_, step = (controller.step(2000, 4, None, outputs) for _ in range(2))
    assert step.outputs[0] == pytest.approx(outputs[0], abs=1)
