import copy
import json
import pickle

import numpy as np
import pytest

import symdispatch as sd
from controller_support import live_readings, readings, stoppable, unfitted, with_reserve, zoned
from support import built, fleet_of
from symdispatch.control import machine
from symdispatch.control.replay import Replay
from symdispatch.fleet.edits import without_units
from symdispatch.fleet.problem import CONVEX
from symdispatch.runtime import Model

MAKERS = {
    "convex": lambda: sd.Controller(built("ramp10")),
    "reserve": lambda: sd.Controller(with_reserve(), deadband=20, cross_zones=True),
    "bank": lambda: sd.Controller(
        zoned(), outages=[sd.build(without_units(zoned().fleet, ["G1"]))]
    ),
}


def answers(controller, rows):
    steps = (controller.step(*row) for row in rows)
    return [(step.outputs.tolist(), *step[1:], step.reserve_short) for step in steps]


@pytest.mark.parametrize("name", MAKERS)
def test_copies_and_restored_controllers_go_on_alike(name, either_stepper, tmp_path):
    controller, from_file, from_data = (MAKERS[name]() for _ in range(3))
    rows = list(live_readings(controller.surrogate.fleet, 200))
    for part in range(0, 200, 20):
        controller.save(tmp_path / "state.json")
        from_file.restore(tmp_path / "state.json")
        from_data.restore(json.loads(json.dumps(controller.state, sort_keys=True)))
        copies = copy.copy(controller), copy.deepcopy(controller)
        others = *copies, pickle.loads(pickle.dumps(controller)), from_file, from_data
        expected = answers(controller, rows[part : part + 20])
        assert all(answers(other, rows[part : part + 20]) == expected for other in others)
        from_file.step(0, 1e6), from_data.step(0, 1e6)


def test_a_state_passes_between_the_compiled_step_and_python(monkeypatch):
    controller, rows = MAKERS["reserve"](), list(readings(with_reserve().fleet, 80))
    answers(controller, rows[:40])
    monkeypatch.setattr(machine, "is_compiled", lambda: False)
    other = MAKERS["reserve"]()
    other.restore(controller.state)
    assert answers(other, rows[40:]) == answers(controller, rows[40:])


def test_a_state_of_format_1_is_restored():
    units = (
        {"p_min": 1, "p_max": 9, "cost": [0, 2], "ramp_up": 1},
        {"p_max": 4, "p_min": 0, "cost": [0, 3]},
    )
    controller = sd.Controller(unfitted(fleet_of(*units)))
    controller.restore(json.loads(FORMAT_1))
    assert controller.step(8, 3600).outputs.tolist() == [6, 2]


FORMAT_1 = """
{"format": 1, "controller": 2129538318, "fields": {"p": [5.0, 0.0], "shortfall": 0.0,
"ramps_bind": false, "reserve_short": 0.0, "load": 5.0, "anchor_load": 0.0, "anchor": [0.0,
0.0], "held": 60, "started": true, "out": [false, false]}, "checksum": 3107029005}
"""


def test_no_damaged_file_is_taken_for_another_state(tmp_path):
    controller, path = MAKERS["reserve"](), tmp_path / "state.json"
    controller.step(201.3, 4, [1, 1, 0, 1])
    controller.save(path)
    whole, state, refused = path.read_bytes(), controller.state, 0
    flips = (
        whole[:at] + bytes([whole[at] ^ 1 << at % 8]) + whole[at + 1 :] for at in range(len(whole))
    )
    for content in (*flips, whole[:50], b"", bytes(len(whole)), b"[]", b"[" * 10**5):
        path.write_bytes(content)
        try:
            controller.restore(path)
        except sd.InputError as error:
            refused += str(error).startswith(f"{path}: the state ")
        assert controller.state == state
    assert refused > 0.95 * len(whole)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sd.Controller(with_reserve(), deadband=21, cross_zones=True).state, "another"),
        (lambda: sd.Controller(with_reserve(), deadband=20).state, "another"),
        (lambda: sd.Controller(stoppable(), deadband=20, cross_zones=True).state, "another"),
        (lambda: MAKERS["convex"]().state, "another fleet or other options"),
        (lambda: MAKERS["reserve"]().state | {"format": 2}, "has format 2"),
        (lambda: None, "is no controller's state"),
        (lambda: "nowhere.json", "nowhere.json: cannot be read"),
    ],
)
def test_the_state_of_another_controller_is_refused(make, message):
    with pytest.raises(sd.InputError, match=message):
        MAKERS["reserve"]().restore(make())


def test_nothing_that_is_handed_out_changes_a_controller(either_stepper):
    controller, rows = MAKERS["bank"](), list(readings(zoned().fleet, 50))
    expected = answers(copy.copy(controller), rows)
    controller.state["fields"]["p"][0] = 99
    controller.bank.members.clear()
    arrays = [table for table in controller.plant if isinstance(table, np.ndarray)]
    arrays += [member.units for member in controller.bank.members.values()]
    assert len(arrays) == 10 and not any(array.flags.writeable for array in arrays)
    assert answers(controller, rows) == expected


def too_high(surrogate):
    return sd.Surrogate(surrogate.fleet, Model(tuple((surrogate.fleet.p_max + 1).tolist())))


def test_unsafe_equations_are_refused(cli, tmp_path):
    certified = zoned().replace(certificate=zoned().certificate._replace(max_limit_violation=1.0))
    member = too_high(unfitted(without_units(zoned().fleet, ["G1"])))
    with pytest.raises(sd.SurrogateError, match="unsafe"):
        sd.Controller(zoned(), outages=[member])
    for surrogate in certified, too_high(built("microgrid3")):
        for make in sd.Controller, Replay:
            with pytest.raises(sd.SurrogateError, match="unsafe"):
                make(surrogate)
    certified.save(tmp_path / "bad.json")
    for arguments in [200], ["-"], ["--random", 3], ["--random", 3, "--ramps"]:
        assert "unsafe" in cli("dispatch", "bad.json", *arguments, status=2).stderr


def test_a_kind_of_problem_that_the_step_does_not_know_is_refused():
    class Other(sd.Fleet):
        problem = CONVEX._replace(proof="other")

    with pytest.raises(sd.InputError, match="a controller cannot run"):
        sd.Controller(unfitted(Other(built("microgrid3").fleet.units)))
