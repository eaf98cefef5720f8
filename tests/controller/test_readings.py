import numpy as np
import pandas as pd
import pytest

import symdispatch as sd
from controller_support import NONCONVEX, live_readings, mixed_convex_fleet, unfitted, zoned
from support import built
from symdispatch.control import machine
from symdispatch.control.controller import Status
from symdispatch.runtime.backend import extension

LOADS = [np.nan, np.inf, -np.inf, None, "200", True, 1j, [200], 10**400, object(), pd.NA]
MASKS = [[1, 1], [1, 2, 1], [1, np.nan, 1], "yes", [[1], 1, 1], True, [None] * 3]
BAD = [
    *({"load": load} for load in (*LOADS, np.ma.masked)),
    *({"load": 210, "seconds": seconds} for seconds in (-1, np.nan, np.inf, None)),
    *({"load": 210, "available": mask} for mask in MASKS),
    *(
        {"load": 210, name: values}
        for name in ("measured", "p_min", "p_max", "manual")
        for values in ([50, 50], 50, "high", ["a", "b", "c"], [[50], 50, 50], [1j, 1, 1])
    ),
]
SURROGATES = pytest.mark.parametrize("make", [lambda: built("microgrid3"), zoned])


@SURROGATES
def test_a_bad_reading_holds_the_last_outputs(make, either_stepper):
    controller = sd.Controller(make())
    before = controller.step(200).outputs
    for reading in BAD:
        step = controller.step(**reading)
        assert (step.status, step.outputs.tolist()) == (Status.BAD_READING, before.tolist())
    assert controller.step(200).status == Status.BALANCED


@SURROGATES
def test_a_trip_counts_even_while_the_load_is_unknown(make, either_stepper):
    controller = sd.Controller(make())
    before = controller.step(200).outputs
    for available in ([False, True, True], None):
        step = controller.step(np.nan, available=available)
        assert step.outputs.tolist() == [0, *before[1:]]
        assert step.shortfall == pytest.approx(before[0])


@SURROGATES
def test_any_real_number_and_any_list_of_flags_will_do(make, either_stepper):
    expected = sd.Controller(make()).step(150.0, 4.0, np.array([True, False, True])).outputs
    strided = np.array([True, True, False, False, True, True])[::2]
    masks = [[1, 0, 1], (True, False, True), pd.Series([1.0, 0.0, 1.0]), strided]
    for load, mask in zip(
        [150, np.float32(150), np.int64(150), np.array(150.0)], masks, strict=True
    ):
        assert sd.Controller(make()).step(load, 4, mask).outputs.tolist() == expected.tolist()
    step = sd.Controller(make(), expected).step(1e308, 1e308)
    assert step.status == Status.SHORT and np.isfinite([*step.outputs, step.shortfall]).all()


def test_changing_a_result_or_the_initial_outputs_changes_nothing(either_stepper):
    initial = built("ramp10")(1400.0)
    controller, expected = sd.Controller(built("ramp10"), initial), initial.tolist()
    initial[:] = 0
    controller.step(np.nan).outputs[:] = 0
    assert controller.step(np.nan).outputs.tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"initial": [50, 50]}, "initial must have 3 numbers"),
        ({"initial": [50, 50, np.nan]}, "initial must be finite"),
        ({"initial": "high"}, "initial must be a list"),
        ({"initial": [50, 5e4, 50]}, "unit 'G2' gives 50000, outside its limits, 10 to 200"),
        ({"deadband": -1}, "must not be negative"),
        ({"outages": [3]}, "outages must be surrogates"),
    ],
)
def test_a_bad_set_up_is_refused_before_the_loop(arguments, message):
    with pytest.raises(sd.InputError, match=message):
        sd.Controller(zoned(), **arguments)


@pytest.mark.skipif(not extension, reason="the compiled kernel is not built")
@pytest.mark.parametrize("name", [*NONCONVEX, *range(8)])
def test_python_gives_the_answers_of_the_compiled_step(name, monkeypatch):
    surrogate = NONCONVEX[name]() if name in NONCONVEX else unfitted(mixed_convex_fleet(name))
    for cross_zones in (False, True):
        compiled = sd.Controller(surrogate, cross_zones=cross_zones)
        with monkeypatch.context() as patch:
            patch.setattr(machine, "is_compiled", lambda: False)
            twin = sd.Controller(surrogate, cross_zones=cross_zones)
        for reading in live_readings(surrogate.fleet, 150, seed=cross_zones):
            ours, theirs = compiled.step(*reading), twin.step(*reading)
            assert ours.outputs.tolist() == theirs.outputs.tolist()
            assert (*ours[1:], ours.reserve_short) == (*theirs[1:], theirs.reserve_short)


def test_limits_narrowed_to_the_initial_ramp_get_a_note(notes):
    fleet = sd.read_fleet("zones6")
    sd.Controller(unfitted(fleet), cross_zones=False)
    assert "p_initial" not in notes()
    sd.Controller(unfitted(fleet.operated(ramp_from_initial=True)), cross_zones=False)
    assert "within an hour's ramp of p_initial for good" in notes()
