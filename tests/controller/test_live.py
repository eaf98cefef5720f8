"""Live limits and units on manual. The expected answers come from the rules in the manual."""

import inspect
from itertools import product

import numpy as np
import pytest
from scipy.optimize import lsq_linear

import symdispatch as sd
from controller_support import (
    NONCONVEX,
    live_readings,
    mixed_convex_fleet,
    readings,
    stoppable,
    unfitted,
    with_bank,
    with_ramps,
    with_reserve,
    zoned,
)
from support import built, fleet_of, quadratic_fleet
from symdispatch.control.controller import Status

pytestmark = pytest.mark.usefixtures("either_stepper")
NAN = np.nan


def pair():
    """A is the cheaper at any output. Each moves by 1 in 10 seconds."""
    limits = {"p_min": 20, "p_max": 100, "ramp_up": 360, "ramp_down": 360}
    return unfitted(fleet_of(*({**limits, "cost": [0, price, 0.01]} for price in (10, 20))))


def reach_of(unit, before, seconds):
    down, up = (np.inf if r is None else r * seconds / 3600 for r in (unit.ramp_down, unit.ramp_up))
    return before - down, before + up


def is_held(unit, manual):
    size = max(unit.p_max, -unit.p_min)
    return min(unit.p_min, 0) - 0.2 * size <= manual <= max(unit.p_max, 0) + 0.2 * size


def window(unit, before, seconds, was_out, available, p_min, p_max, manual):
    """Of a unit with one band; None if it is out."""
    least, most = min(np.fmax(p_min, unit.p_min), unit.p_max), np.fmin(p_max, unit.p_max)
    if not available or most < least:
        return None
    if is_held(unit, manual):
        return [np.clip(manual, min(unit.p_min, 0), max(most, 0))] * 2
    if was_out:
        return [np.clip(0, least, most)] * 2
    low, high = reach_of(unit, before, seconds)
    if before == 0:
        low, high = min(low, unit.p_max), max(high, unit.p_min)
    return min(max(low, min(least, high)), most), min(high, most)


def convex_run(fleet, seed):
    """Each step with its load and its windows."""
    before, was_out = fleet.p_max, np.zeros(len(fleet.units), dtype=bool)
    controller, rng = sd.Controller(unfitted(fleet), before), np.random.default_rng(seed)
    for load, seconds, available, _, *live in live_readings(fleet, 60, seed):
        rows = zip(fleet.units, before, was_out, available, *live, strict=True)
        windows = [window(unit, output, seconds, *rest) for unit, output, *rest in rows]
        low, high = np.array([ends or (0, 0) for ends in windows], dtype=float).T
        if rng.random() < 0.8:
            load = rng.uniform(low.sum(), high.sum())
        step = controller.step(load, seconds, available, None, *live)
        assert (low - 1e-12 <= step.outputs).all() and (step.outputs <= high + 1e-12).all()
        assert step.outputs.sum() == pytest.approx(np.clip(load, low.sum(), high.sum()), abs=1e-9)
        assert step.shortfall == pytest.approx(load - step.outputs.sum(), abs=1e-7)
        yield step, load, low, high
        before, was_out = step.outputs, [ends is None for ends in windows]


@pytest.mark.parametrize("seed", range(30))
def test_no_exchange_within_live_limits_and_ramps_saves_money(seed):
    fleet, nudge = mixed_convex_fleet(seed), 1e-7
    for (outputs, *_), _, low, high in convex_run(fleet, seed):
        saved = fleet.unit_slopes(outputs - nudge)[outputs - nudge > low]
        spent = fleet.unit_slopes(outputs + nudge)[outputs + nudge < high]
        assert saved.max(initial=-np.inf) <= spent.min(initial=np.inf) + 1e-9


@pytest.mark.parametrize("seed", range(4))
def test_quadratic_costs_get_the_answer_of_a_qp_solver(seed):
    fleet = with_ramps(unfitted(quadratic_fleet(4 + 5 * seed)), 3.0).fleet
    c1, c2 = np.array([unit.cost[1:] for unit in fleet.units]).T
    # The cost as a sum of squares, and the balance as one more with a great weight.
    rows = np.vstack([np.diag(c2**0.5), np.full(len(c2), 1e4)])
    for step, load, low, high in convex_run(fleet, seed):
        sides = np.append(-c1 / (2 * c2**0.5), 1e4 * np.clip(load, low.sum(), high.sum()))
        best = lsq_linear(rows, sides, (low, high + 1e-9), method="bvls", tol=1e-15, max_iter=999)
        np.testing.assert_allclose(step.outputs, best.x, atol=1e-4)


def pieces(fleet, index, before, seconds, was_out, available, p_min, p_max, manual):
    """The intervals open to a unit that may not cross zones; None if it is out."""
    unit, bands = fleet.units[index], fleet.bands[index]
    least, most = min(np.fmax(p_min, unit.p_min), unit.p_max), np.fmin(p_max, unit.p_max)
    running = [(max(a, least), min(b, most)) for a, b in bands if max(a, least) <= min(b, most)]
    if not available or not running:
        return None
    least, most, standing = running[0][0], running[-1][1], [(0, 0)] * (bands[0] == (0, 0))
    if is_held(unit, manual):
        return [(np.clip(manual, 0, most),) * 2]
    low, high = (0, 0) if was_out else reach_of(unit, before, seconds)
    if before == 0:
        high = max(high, least if was_out or standing else unit.p_min)
    if low > 0 and not unit.p_min <= before <= least:
        standing = []
    low, high = min(low, most), min(high, most)
    least = min(least, max(min(b, high) for a, b in bands if a <= high))
    ends = ((max(a, low, least), min(b, high)) for a, b in bands)
    return standing + [(a, b) for a, b in ends if a <= b]


@pytest.mark.parametrize("name", NONCONVEX)
def test_it_keeps_out_of_zones_and_balances_whenever_any_choice_of_bands_does(name):
    surrogate = NONCONVEX[name]()
    fleet, before = surrogate.fleet, surrogate.fleet.p_max
    controller, was_out, balanced = sd.Controller(surrogate, before), [False] * len(before), 0
    rng = np.random.default_rng(0)
    for load, seconds, available, _, p_min, p_max, manual in live_readings(fleet, 400):
        manual[fleet.violation(np.nan_to_num(manual, posinf=0)) > 0] = NAN
        rows = enumerate(zip(before, was_out, available, p_min, p_max, manual, strict=True))
        found = [pieces(fleet, i, output, seconds, *rest) for i, (output, *rest) in rows]
        options = [own or [(0, 0)] for own in found]
        reach = fleet.served(np.array(list(product(*options)), dtype=float).transpose(0, 2, 1))
        if rng.random() < 0.8:
            load = rng.uniform(reach.min(), reach.max())
        step = controller.step(load, seconds, available, None, p_min, p_max, manual)
        for output, own in zip(step.outputs, options, strict=True):
            assert any(low - 1e-9 <= output <= high + 1e-9 for low, high in own)
        assert not fleet.violation(step.outputs)[step.outputs != 0].any()
        possible = ((reach[:, 0] - 1e-9 <= load) & (load <= reach[:, 1] + 1e-9)).any()
        assert (step.status == Status.BALANCED) == possible
        before, was_out, balanced = (
            step.outputs,
            [own is None for own in found],
            balanced + possible,
        )
    assert balanced > 200


@pytest.mark.parametrize("make", [*NONCONVEX.values(), with_reserve])
def test_crossing_zones_it_settles_within_steady_limits(make):
    fleet, rng = make().fleet, np.random.default_rng(3)
    controller, width = sd.Controller(make(), cross_zones=True), fleet.p_max - fleet.p_min
    for _ in range(8):
        p_min, p_max = fleet.p_min + width * rng.uniform(
            [[0], [0.8]], [[0.4], [1]], (2, len(width))
        )
        load, outputs = fleet.served(0.4 * p_min + 0.6 * p_max), None
        for _ in range(150):
            step = controller.step(load, 120, None, outputs, p_min, p_max)
            outputs = step.outputs
            assert (outputs <= p_max).all()
        assert (step.status, step.ramps_bind) == (Status.BALANCED, False)
        assert not fleet.violation(outputs).any() and (outputs >= p_min)[outputs != 0].all()


@pytest.mark.parametrize("make", [lambda: built("ramp10"), *NONCONVEX.values(), with_reserve])
def test_readings_that_say_nothing_new_change_nothing(make):
    fleet = make().fleet
    plain, *others = (sd.Controller(make(), fleet.p_max, cross_zones=True) for _ in range(4))
    outputs, nothing, wide = fleet.p_max, [None] * len(fleet.units), 10 * fleet.p_max
    for row in readings(fleet, 200):
        told = [[nothing] * 4, [outputs, fleet.p_min, fleet.p_max], [wide, -wide, wide, wide]]
        outputs, *rest = plain.step(*row)
        for other, live in zip(others, told, strict=True):
            step = other.step(*row, *live)
            assert (step.outputs.tolist(), *step[1:]) == (outputs.tolist(), *rest)


def test_a_fallen_p_max_applies_at_once_and_a_risen_p_min_by_the_ramp():
    controller = sd.Controller(pair(), [100, 30])
    step = controller.step(130, 10, p_max=[70, NAN])
    assert (step.outputs.tolist(), step.status, step.shortfall) == ([70, 31], Status.SHORT, 29)
    assert controller.step(NAN, p_max=[60, None]).outputs.tolist() == [60, 31]
    steps = [controller.step(91, 10, p_min=[NAN, 33.5]) for _ in range(4)]
    assert [step.outputs[1] for step in steps] == pytest.approx([32, 33, 33.5, 33.5])
    assert [step.status for step in steps] == [Status.BALANCED] * 4


def test_a_unit_is_out_while_its_p_max_is_below_its_p_min():
    controller = sd.Controller(pair())
    assert controller.step(90, 3600, p_max=[19, NAN]).outputs.tolist() == [0, 90]
    assert controller.step(90, 3600, p_min=[50, NAN], p_max=[49, NAN]).outputs.tolist() == [0, 90]
    assert controller.step(90, 3600, p_min=[50, NAN]).outputs == pytest.approx([50, 40])


def test_live_limits_inside_a_zone_move_to_its_edges():
    def first(**limits):
        live = {name: [value, NAN, NAN] for name, value in limits.items()}
        return sd.Controller(zoned()).step(250, **live).outputs[0]

    assert first(p_max=110) == 80 and first(p_min=90, p_max=120) == 120
    assert first(p_min=90, p_max=110) == 0


def test_the_bank_has_the_optimum_without_a_unit_that_its_limits_put_out():
    surrogate, options = with_bank()
    step = sd.Controller(surrogate, **options).step(170, p_max=[5, NAN, NAN])
    np.testing.assert_allclose(step.outputs, [0, *options["outages"][0](170)], atol=1e-6)
    unaided = sd.Controller(surrogate, cross_zones=True).step(170, p_max=[5, NAN, NAN])
    assert abs(unaided.outputs - step.outputs).max() > 1


def test_a_unit_with_a_live_p_min_may_still_stand():
    assert stoppable()(60)[2] == 0
    assert sd.Controller(stoppable()).step(60, p_min=[NAN, NAN, 30, NAN]).outputs[2] == 0
    units = ({"p_min": 0, "p_max": 50, "cost": [40, price, 0.01]} for price in (10, 11))
    controller = sd.Controller(sd.build(fleet_of(*units), allow_off=True))
    assert controller.step(30, p_min=[20, 20]).outputs.tolist() == pytest.approx([30, 0])
    assert controller.step(60, p_min=[20, 20]).outputs.tolist() == pytest.approx([40, 20])


def test_the_reserve_goes_by_live_capacity():
    convex = sd.Controller(sd.build(pair().fleet, reserve=50))
    assert convex.step(140).reserve_short == 0
    assert convex.step(140, 3600, p_max=[75, NAN]).reserve_short == 15
    assert convex.step(140, 3600, manual=[60, NAN]).reserve_short == 30
    stopping = sd.Controller(with_reserve())
    assert (stopping.step(170).outputs > 0).tolist() == [True, False, False, True]
    *_, step = (stopping.step(170, 3600, p_max=[NAN, NAN, NAN, 100]) for _ in range(2))
    assert ((step.outputs > 0).sum(), step.reserve_short, step.status) == (3, 0, Status.BALANCED)


@pytest.mark.parametrize(("held", "back"), [(50, [51, 52, 53]), (5, [6, 7, 8]), (0, [20, 21, 22])])
def test_a_unit_on_manual_is_held_and_returns_within_its_ramp(held, back):
    controller = sd.Controller(pair())
    step = controller.step(95, 10, manual=[held, NAN])
    assert (step.outputs.tolist(), *step[1:]) == ([held, 95 - held], Status.BALANCED, 0, False)
    assert [controller.step(120, 10).outputs[0] for _ in back] == pytest.approx(back)


def test_a_unit_that_an_operator_left_in_a_zone_leaves_it_at_its_ramp():
    controller = sd.Controller(zoned())
    assert controller.step(300, 10, manual=[117.5, NAN, NAN]).outputs[0] == 117.5
    assert [controller.step(300, 10).outputs[0] for _ in range(2)] == pytest.approx([118.5, 119.5])


def test_the_end_of_manual_is_no_jump_to_wait_out():
    curves = {"A": (5, 1.0), "B": (5, 1.3, -0.003)}
    surrogate = sd.build(sd.Fleet([sd.Unit(name, 20, 100, cost) for name, cost in curves.items()]))
    controller = sd.Controller(surrogate)
    controller.step(100, 4, manual=[50, 50])
    assert controller.step(100, 4).outputs == pytest.approx(surrogate(100))


def test_a_trip_and_a_p_max_come_before_manual():
    controller = sd.Controller(pair())
    assert controller.step(95, manual=[60, NAN], p_max=[40, NAN]).outputs[0] == 40
    assert controller.step(95, available=[False, True], manual=[60, NAN]).outputs[0] == 0


def test_the_signature_names_the_live_readings():
    controller = sd.Controller(pair())
    names = "load seconds available measured p_min p_max manual"
    assert list(inspect.signature(controller.step).parameters) == names.split()
    with pytest.raises(TypeError, match="pmax"):
        controller.step(95, pmax=[40, 40])
