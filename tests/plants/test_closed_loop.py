"""A plant that is told what its equipment can do, and what it is doing."""

import itertools
import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import symdispatch as sd
from plant_site import FEEDBACK, Loop, shed, starts
from plant_support import changed, known_plant, many_steps, random_fleet, run, spells, weather
from symdispatch.control.controller import Status
from symdispatch.control.reasons import Reason

NAN = np.nan
TIMES = {"start_cost": 10, "min_up": 0.5, "min_down": 1 / 6, "start_time": 30 / 3600}
feedbacks = pytest.mark.parametrize("feedback", FEEDBACK)


@cache
def three(ramp=38400, **options):
    """Three sets of 640, each dearer than the last."""
    keys = TIMES | {"ramp_up": ramp, "ramp_down": ramp}
    units = [sd.Unit(f"G{i}", 192, 640, (20, 0.24 + i / 100, 1e-5), **keys) for i in (1, 2, 3)]
    return sd.build_plant(sd.Fleet(units), **options)


def least_cost(fleet, low, high, load, points=161):
    """By brute force: all sets but one on a grid, for each choice of that one."""
    best = np.inf
    for last in range(len(low)):
        axes = [np.linspace(low[i], high[i], 1 if i == last else points) for i in range(len(low))]
        grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(low))
        grid[:, last] += load - grid.sum(axis=1)
        fits = (low[last] <= grid[:, last]) & (grid[:, last] <= high[last])
        best = min(best, fleet.cost(grid[fits]).min(initial=np.inf))
    return best


@pytest.mark.parametrize("seed", range(6))
def test_the_sharing_is_the_cheapest_within_live_limits(seed):
    rng = np.random.default_rng(seed)
    fleet = changed(random_fleet(rng, 3, False, False, twins=False), must_run=True)
    if seed == 4:  # a fuel table with kinks
        table = {
            "heat_points": lambda u: tuple(
                (p, 9 + 0.2 * p + p * p / 2e4) for p in np.linspace(u.p_min, u.p_max, 4)
            )
        }
        fleet = changed(fleet, heat=None, **table)
    controller = sd.PlantController(sd.build_plant(fleet))
    for _ in range(25):
        shares = np.sort(rng.choice([0, 0, 1, 1, *rng.random(4)], (2, 3)), axis=0)
        low, high = fleet.p_min + shares * (fleet.p_max - fleet.p_min)
        load = rng.uniform(low.sum(), high.sum())
        step = controller.step(load, 3600, p_min=low, p_max=high)
        assert step.outputs.sum() == pytest.approx(load)
        assert ((low - 1e-7 <= step.outputs) & (step.outputs <= high)).all()
        assert fleet.cost(step.outputs) <= least_cost(fleet, low, high, load) * (1 + 1.5e-4)


def test_starts_and_the_reserve_go_by_live_capacity():
    controller = sd.PlantController(three(None, reserve=50))
    assert controller.step(550, 3600).run.tolist() == [1, 0, 0]
    step = controller.step(550, 3600, p_max=[580, 590, 590])
    assert (step.run.sum(), step.reserve_short, step.reason) == (2, 0, Reason.RESERVE)
    step = controller.step(1720, 3600, p_max=[580, 590, 590])
    assert (step.shortfall, step.reserve_short) == pytest.approx((0, 10))


def test_a_fallen_limit_holds_at_once_even_with_a_bad_reading():
    controller = sd.PlantController(three(), [600, 600, 0])
    assert controller.step(1200, 1, p_max=[300, None, 9999]).outputs[0] == 300
    step = controller.step(NAN, 1, p_max=[250, 100, NAN])
    assert (step.outputs.tolist(), step.run[1]) == ([250, 0, 0], False)
    assert step.reasons[1] == Reason.UNAVAILABLE


def test_a_battery_that_is_out_is_neither_used_nor_counted_as_reserve():
    controller = sd.PlantController(replace(known_plant("hybrid4"), reserve=sd.Reserve(300)))
    assert not controller.step(300, 60, soc=0.9, renewable=200).run.any()
    for sun in 200, 900:
        step = controller.step(300, 60, soc=0.9, renewable=sun, p_charge=0, p_discharge=0)
        assert (step.battery, step.shortfall, step.reserve_short) == (0, 0, 0)
        assert step.run.any()
    assert controller.step(2800, 60, soc=0.9, p_discharge=100).battery == 100
    assert controller.step(2800, 60, p_discharge=-100).status == Status.BAD_READING


@pytest.mark.parametrize("key", ["measured", "online", "p_min", "p_max", "manual"])
def test_readings_that_are_not_given_change_nothing_and_nonsense_is_bad(key, either_stepper):
    plain, told = sd.PlantController(three()), sd.PlantController(three())
    for load, nothing in zip(
        [500, 900, 900], [[NAN] * 3, [None] * 3, np.ma.masked_all(3)], strict=True
    ):
        assert repr(told.step(load, 20, **{key: nothing})) == repr(plain.step(load, 20))
    for nonsense in [1, 1], "yes", [[1, 1, 1]], 5.0:
        assert told.step(900, 20, **{key: nonsense}).status == Status.BAD_READING
    with pytest.raises(TypeError, match="'derate'"):
        told.step(900, derate=0.1)


def test_a_set_on_manual_is_left_alone_and_returns_within_its_ramp():
    loop = Loop(three())
    loop.hold(900, 60)
    loop.told = {"manual": [NAN, NAN, 600]}
    held = loop.hold(900, 3600)
    assert {done.step.outputs[2] for done in held[40:]} == {600}
    assert held[-1].step.outputs.tolist() == pytest.approx([300, 0, 600])
    assert held[-1].step.reasons[2] == Reason.OPERATOR
    loop.told = {}
    back = loop.hold(900, 7200)
    moves = np.diff([done.step.outputs for done in held[-1:] + back], axis=0)
    assert np.abs(moves).max() <= 38400 / 3600 + 1e-9
    assert shed(back) == 0
    assert back[-1].step.outputs == pytest.approx([640, 0, 260])


def test_a_set_that_an_operator_holds_at_zero_is_not_started():
    step = sd.PlantController(three()).step(1500, 60, manual=[0, NAN, NAN])
    assert (step.run.tolist(), step.shortfall) == ([0, 1, 1], 220)


@feedbacks
def test_a_failed_start_is_reported_replaced_and_tried_again_ever_later(feedback):
    dear = changed(three().fleet, cost=lambda unit: (200, 0.3) if unit.name == "G3" else unit.cost)
    loop = Loop(sd.build_plant(dear), feedback, 2.0)
    loop.hold(500, 60)
    loop.befall(will_not_start=[0, 1, 0])
    steps = loop.hold(620, 4 * 3600)
    failure = next(t for t, done in enumerate(steps) if done.step.failed[1])
    assert 45 <= 2 * failure <= 56
    assert steps[failure].step.reason == Reason.FAILED_TO_START
    assert steps[failure].step.reasons[2] == Reason.REPLACEMENT
    assert steps[failure + 40].online.tolist() == [1, 0, 1]
    assert shed(steps[6:]) <= (0.03 * 640 + 1e-9 if feedback == "measured" else 0)
    rests = [n * 2 for _, n, on in spells(np.array([d.step.run[1] for d in steps])) if not on]
    assert rests[0] >= 900 and rests[-1] >= 3600
    loop.befall(will_not_start=[0, 0, 0])
    assert loop.hold(620, 6 * 3600)[-1].online.tolist() == [1, 1, 0]


def test_the_only_set_is_tried_again_within_a_minute():
    loop = Loop(sd.build_plant(sd.Fleet([sd.Unit("G", 0, 640, (20, 0.25), **TIMES)])))
    loop.befall(will_not_start=[1])
    assert starts(loop.hold(300, 300)) >= 2
    assert loop.last.step.status == Status.SHORT
    loop.befall(will_not_start=[0])
    assert shed(loop.hold(300, 120)[-10:]) == 0


@feedbacks
def test_a_trip_that_nobody_tells_of_is_seen_and_made_up_for(feedback):
    loop = Loop(three(), feedback)
    loop.hold(600, 600)
    loop.befall(most=[0, 640, 640])
    steps = loop.hold(600, 120)
    assert steps[2].step.reasons[0] == Reason.TRIPPED
    assert (steps[2].step.failed[0], steps[2].step.run[0]) == (True, False)
    assert shed(steps[40:]) == 0


def test_a_set_that_stops_following_is_made_up_for_and_then_replaced():
    loop = Loop(three())
    loop.hold(700, 600)
    loop.befall(stuck=[1, 0, 0])
    steps = loop.hold(1000, 600)
    blamed = next(t for t, done in enumerate(steps) if done.step.failed[0])
    assert blamed < 50 and steps[blamed].step.reason == Reason.NOT_FOLLOWING
    assert shed(steps[blamed + 10 :]) <= 1e-6
    assert steps[-1].online.tolist() == [0, 1, 1]


@pytest.mark.parametrize("seconds", [900.0, 3600.0])
def test_at_long_steps_the_sound_set_is_found_and_kept(seconds):
    loop = Loop(three(), "both", seconds)
    loop.befall(will_not_start=[1, 1, 0])
    assert shed(loop.hold(400, 200 * seconds)[3:]) == 0


def governed(plant, load, reading, seconds):
    """Governors share the real load by the set-points, and lift a loading set toward p_min."""
    controller, low = sd.PlantController(plant), plant.fleet.p_min
    steps = [controller.step(reading[0], 1)]
    for real, read in zip(load, reading, strict=True):
        asked = np.where(steps[-1].outputs > 0, np.maximum(steps[-1].outputs, low), 0)
        steps.append(controller.step(read, seconds, measured=real * asked / asked.sum()))
    return steps


@pytest.mark.parametrize("loads", [(110, 110), (500, 630)], ids=["below p_min", "a start"])
def test_governors_that_share_the_real_load_are_not_blamed(loads):
    load = np.repeat(loads, [100, 900]).astype(float)
    assert not any(step.failed.any() for step in governed(three(6000), load, load, 1))


@pytest.mark.parametrize("factor", [0.8, 1.2])
@many_steps
def test_a_wrong_load_meter_raises_an_alarm_without_hunting(factor):
    load = np.full(4 * 1800, 450.0)
    steps = governed(three(), load, factor * load, 2)
    commands = np.array([step.run for step in steps])
    assert any(step.failed.any() for step in steps)
    assert commands.any(axis=1).all()
    assert (commands[1:] & ~commands[:-1]).sum() <= 15


@pytest.mark.parametrize("seconds", [1.0, 60.0])
@pytest.mark.parametrize("false", [[0, 0, 0], [1, 1, 0]])
def test_one_false_breaker_unloads_no_set_that_is_needed(false, seconds):
    loop = Loop(three(None), "online", seconds)
    loop.hold(350, 5 * seconds)
    assert shed([loop.step(350, online=false), *loop.hold(350, 20 * seconds)]) == 0


def test_one_frame_of_zeros_leaves_the_sets_their_load():
    loop = Loop(three())
    loop.hold(900, 5)
    assert (
        shed([loop.step(900, measured=[0, 0, 0], online=[0, 0, 0]), *loop.hold(900, 200)]) <= 1e-6
    )


def test_a_set_whose_breaker_contact_fails_stays_until_it_is_replaced():
    loop = Loop(three())
    loop.hold(350, 5)
    steps = [loop.step(350, online=loop.last.online & [0, 1, 1]) for _ in range(200)]
    assert shed(steps) <= 1e-6
    assert steps[-1].online.tolist() == [0, 1, 0]


def test_a_set_may_cool_down_on_line():
    controller = sd.PlantController(three(None))
    step = controller.step(700, 60, measured=[400, 300, 0])
    while step.run[1]:
        step = controller.step(300, 60, measured=step.outputs)
    for _ in range(30):
        step = controller.step(300, 60, measured=step.outputs, online=[1, 1, 0])
        assert not step.run[1]


def test_a_set_on_manual_counts_for_what_it_is_seen_to_give():
    controller, held = sd.PlantController(three(None)), [NAN, NAN, 400]
    step = controller.step(700, 1, manual=held)
    for _ in range(10):
        step = controller.step(700, 1, manual=held, measured=[*step.outputs[:2], 100])
    assert step.outputs[2] == pytest.approx(100, abs=0.03 * 641)
    assert controller.step(700, 1, manual=held, p_max=[NAN, NAN, 200]).outputs[2] == 200


def test_a_set_that_is_too_small_is_not_run_beside_another_for_its_turn():
    sizes = {"A": 500, "B": 450}
    units = [sd.Unit(name, 150, size, (20, 0.25)) for name, size in sizes.items()]
    steps = run(sd.build_plant(sd.Fleet(units), rotate=[["A", "B"]]), np.full(200, 480.0), 3600)
    assert steps.run.sum(axis=0).tolist() == [200, 0]


@pytest.mark.parametrize("ramp", [None, 38400])
def test_slow_governors_and_noisy_meters_are_no_fault(ramp):
    controller, rng = sd.PlantController(three(ramp)), np.random.default_rng(0)
    step = controller.step(500, 1)
    outputs = step.outputs
    for load in np.repeat([500, 1100, 1700, 600, 1200], 400) + rng.normal(0, 8, 2000):
        outputs = outputs + (step.outputs - outputs) / 12
        step = controller.step(load, 1, measured=outputs * rng.normal(1, 0.01, 3))
        assert not step.failed.any()


@feedbacks
def test_a_set_that_an_operator_starts_is_adopted_with_its_minimum_run(feedback):
    loop = Loop(three(), feedback)
    loop.hold(500, 60)
    while not loop.last.step.run[2]:
        loop.step(500, forced={2: 100})
    assert loop.last.step.reason == Reason.OPERATOR
    steps = loop.hold(500, 3600)
    assert 1800 <= sum(done.online[2] for done in steps) < 3600
    assert not any(done.step.min_time_broken for done in steps)


def test_the_first_step_goes_on_from_the_measured_outputs():
    step = sd.PlantController(three()).step(900, 1, measured=[0, 300, 600])
    assert step.outputs == pytest.approx([0, 300, 600], abs=11)
    dark = sd.PlantController(three()).step(900, 1, measured=[0, 0, 0])
    assert dark.shortfall == 900 and dark.run.sum() >= 2


@pytest.mark.parametrize("name", ["island5", "hybrid4"])
def test_the_most_loaded_set_may_be_lost(name):
    fleet, days = sd.read_fleet(name), weather(3, 2)
    plant, load = sd.build_plant(fleet, reserve_largest=True), days.load.to_numpy()
    steps = run(plant, load, 3600)
    hold = np.minimum((steps.soc - 0.1) * 1500 * 0.9**0.5 * 4, 750) if fleet.battery else 0
    left = steps.run @ fleet.p_max - fleet.p_max[steps.outputs.argmax(axis=1)] + hold
    assert ((left >= load - 1e-6) | ~steps.run.any(axis=1)).all()
    assert not steps.reserve_short.any()


def test_a_loss_that_cannot_be_covered_is_reported():
    step = sd.PlantController(three(reserve_largest=True)).step(1500)
    assert (step.shortfall, step.reserve_short) == pytest.approx((0, 1500 - 2 * 640))


def test_the_least_number_of_sets_runs_even_through_a_change():
    plant = three(min_running=2)
    steps = run(plant, np.full(10, 300.0), 60)
    assert steps.run.sum(axis=1).tolist() == [2] * 10
    controller = sd.PlantController(plant, [0, 250, 250])
    steps = [controller.step(500, 5) for _ in range(6000)]
    assert min((step.outputs > 0).sum() for step in steps) == 2
    assert steps[-1].run.tolist() == [1, 1, 0]


@pytest.mark.parametrize("battery", [None, sd.Battery(200, 100, 100, 0.9)])
@many_steps
def test_sets_of_one_model_share_their_hours_if_asked(battery):
    units = [
        sd.Unit(f"G{i}", 192, 640, (20 * x, 0.25 * x), **TIMES) for i, x in enumerate((1.01, 1))
    ]
    fleet = sd.Fleet([*units, sd.Unit("Small", 60, 200, (8, 0.27), **TIMES)], battery=battery)
    load = 0.55 * weather(28, 2, "10min").load.to_numpy()
    apart, shared = (
        run(sd.build_plant(fleet, rotate=groups), load, 600) for groups in (None, [["G0", "G1"]])
    )
    assert np.ptp(apart.run[:, :2].sum(axis=0)) / 6 > 500
    assert np.ptp(shared.run[:, :2].sum(axis=0)) / 6 < 50
    assert not shared.shortfall.any()
    costs = [(fleet.unit_costs(x.outputs) * x.run).sum() for x in (apart, shared)]
    assert costs[1] < 1.01 * costs[0]


def test_sets_that_differ_never_give_way_for_their_turn():
    fleet = random_fleet(np.random.default_rng(3), 8, False, True, twins=False)
    controller = sd.PlantController(sd.build_plant(fleet))
    loads = fleet.capacity * np.repeat(np.random.default_rng(0).uniform(0.1, 0.9, 300), 5)
    assert Reason.ROTATION not in {controller.step(load, 120).reason for load in loads}


def test_each_start_and_stop_has_its_reason():
    controller, seen = sd.PlantController(known_plant("island5")), []
    for load in [500.0] * 3 + [1500.0] * 3 + [1300.0] * 30 + [200.0] * 3 + [500.0] * 300:
        seen.append(controller.step(load, 1800).reason)
    order = [reason.name for reason, _ in itertools.groupby(seen)]
    assert order == ["LOAD", "COST", "LOW_LOAD", "LOAD", "ROTATION"]
    step = controller.step(500, 1800)
    assert "take turns" in f"{step.reason}"
    for copy in pickle.loads(pickle.dumps(step)), step._replace(battery=1):
        assert (len(copy), copy.reasons) == (9, step.reasons)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rotate": ["G1", "G2"]}, "groups of names"),
        ({"rotate": [["G1", "G4"]]}, "no set 'G4'"),
        ({"rotate": [["G1"]]}, "two sets or more"),
        ({"rotate": [["G1", "G2"], ["G2", "G3"]]}, "named twice"),
        ({"min_running": 4}, "from 0 to 3"),
        ({"reserve_largest": "yes"}, "true or false"),
    ],
)
def test_an_option_that_cannot_be_honoured_is_refused(options, message):
    with pytest.raises(sd.InputError, match=message):
        sd.build_plant(three().fleet, **options)


def test_the_options_are_stored_in_a_version_of_their_own(cli):
    cli(
        "plant",
        "island5",
        "--reserve-largest",
        "--min-running",
        2,
        "--rotate",
        "DG1, DG3",
        "-o",
        "a",
    )
    plant = sd.read_plant("a/plant.json")
    assert (plant.reserve_largest, plant.min_running, plant.rotate) == (True, 2, (("DG1", "DG3"),))
    assert '"version": 2' in plant.to_json() and '"version": 1' in three().to_json()
    assert (
        "--rotate: there is no set 'X'"
        in cli("plant", "island5", "--rotate", "DG1,X", status=2).stderr
    )
