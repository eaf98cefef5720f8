"""Late steps, false readings and constant loads: the cases that the adversary tries at random."""

import numpy as np
import pytest

import symdispatch as sd
from plant_site import Loop, shed, starts
from plant_support import many_steps
from symdispatch.control.controller import Status

TIMES = {"start_cost": 10, "min_up": 0.5, "min_down": 1 / 6, "start_time": 30 / 3600}


def genset(name, size=640, cost=(20, 0.25), **keys):
    return sd.Unit(name, 0.3 * size, size, cost, **TIMES | keys)


def plant_of(*units, battery=None, reserve=0):
    return sd.build_plant(sd.Fleet(units, battery=battery), reserve=reserve)


@pytest.mark.parametrize("pause", [61, 600, 3600])
def test_one_long_step_waives_no_start_time(pause):
    big = genset("Big", 640, (18, 0.31), ramp_up=38400, ramp_down=38400)
    small = genset("Small", 200, (7, 0.33), ramp_up=12000, ramp_down=12000)
    controller = sd.PlantController(plant_of(big, small, reserve=20), [0, 150])
    assert not any(controller.step(150, 1).run[0] for _ in range(100))
    steps = [controller.step(195, seconds) for seconds in [pause] + [1] * 99]
    commanded = next(t for t, step in enumerate(steps) if step.run[0])
    assert not any(step.outputs[0] for step in steps[: commanded + 30])
    assert not any(step.shortfall for step in steps)


@pytest.mark.parametrize("seconds", [0, 0.09, 3601, 1e9])
def test_a_step_outside_its_range_is_a_bad_reading(seconds):
    controller = sd.PlantController(plant_of(genset("G")))
    controller.step(300, 0.1)
    assert controller.step(400, seconds).status == Status.BAD_READING
    assert all(controller.step(400, x).status == Status.BALANCED for x in (0.099, 3600.1))


@pytest.mark.parametrize("glitch", [0, -5, 1, 200, 1500, 65535])
@pytest.mark.parametrize("keys", [{}, {"ramp_up": 12000}, {"start_time": 0.1}], ids=str)
def test_one_false_load_starts_and_stops_nothing(glitch, keys):
    loop = Loop(plant_of(*(genset(name, **keys) for name in "ABC")), None)
    steps = [*loop.hold(900, 100), loop.step(900, load_read=glitch), *loop.hold(900, 200)]
    assert all(done.step.run.tolist() == [1, 1, 0] for done in steps)
    assert shed(steps[101:]) == 0
    assert steps[100].shortfall <= 0 or glitch == 200


def test_a_real_step_is_followed_at_once_and_then_by_starts_and_stops():
    loop = Loop(plant_of(*(genset(name, min_up=0) for name in "ABC")), None)
    loop.hold(900, 100)
    assert [loop.step(load).shortfall for load in (1250, 400, 900)] == [0, 0, 0]
    rise = loop.hold(1500, 40)
    assert rise[0].outputs.sum() == 1280
    assert shed(rise[31:]) == 0
    assert loop.hold(200, 2)[-1].step.run.sum() == 1
    assert loop.hold(0, 2)[-1].step.status == Status.SURPLUS


@pytest.mark.parametrize("ramp", [None, 38400])
@many_steps
def test_a_load_too_small_for_the_set_and_the_charger_is_served(ramp):
    battery = sd.Battery(200, 100, 100, 0.9, 0.1)
    plant = plant_of(genset("G", ramp_up=ramp, ramp_down=ramp), battery=battery)
    steps = Loop(plant, None, 2.0).hold(80, 12 * 3600)
    assert shed(steps) == 0
    assert not any(done.step.min_time_broken for done in steps)
    assert starts(steps) <= 12


@pytest.mark.parametrize("soc", [0.13, 0.15, 0.2])
def test_a_set_ramps_before_the_battery_is_flat(soc):
    # Ramping 35 kW at 1/3 kW a second takes 0.51 kWh, and a charge of 0.13 leaves 0.6.
    unit = sd.Unit("G", 0, 200, (2.91, 0.298, 1e-5), ramp_up=1200, ramp_down=600, **TIMES)
    plant = plant_of(unit, battery=sd.Battery(20, 20, 40, soc_min=0.1, soc_max=0.9))
    controller = sd.PlantController(plant, [60])
    controller.step(60, 1, soc=soc)
    assert not any(controller.step(95, 1).shortfall for _ in range(900))


@many_steps
def test_sets_that_are_slow_to_start_are_not_swapped_for_ever():
    slow = {"min_up": 0.5, "start_time": 1 / 6}
    plant = plant_of(
        sd.Unit("A", 0, 640, (16.06, 0.228), **slow | {"min_up": 2}),
        sd.Unit("B", 450, 1500, (57.39, 0.216, 1e-5), ramp_up=9000, ramp_down=9000, **slow),
        sd.Unit("C", 450, 1500, (36.04, 0.229, 5e-5), min_up=0.5, min_down=2, start_time=1 / 30),
    )
    loop = Loop(plant, None, 60.0)
    loop.step(500)
    assert starts(loop.hold(900, 3 * 86400)[1440:]) == 0


@many_steps
def test_no_set_rests_for_longer_than_the_battery_lasts():
    units = (
        genset(n, cost=(21.18, 0.213, 1e-5), min_up=0.1, min_down=0.5, start_cost=5) for n in "ABC"
    )
    plant = plant_of(*units, battery=sd.Battery(48, 96, 96, 0.8, 0.1, 0.9))
    steps = Loop(plant, None, 10.0).hold(1318, 86400)
    assert shed(steps) == 0
    assert not any(done.step.min_time_broken for done in steps)
    assert np.ptp([done.soc for done in steps]) > 0.1
