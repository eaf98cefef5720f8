"""The controller in Structured Text: under matiec where that is installed, and interpreted."""

import numpy as np
import pytest

import matiec
import symdispatch as sd
from controller_support import EXPORTED, PER_UNIT, check_run, trial_rows, with_reserve
from exporters.structured_text import FunctionBlock
from matiec import interpreted

# Once `cut` is set, a fresh block takes over, perhaps from a damaged state.
POWER_CUT = """
FUNCTION_BLOCK site
VAR_INPUT load : LREAL; cut, damage : BOOL; END_VAR
VAR_OUTPUT p : plant_powers; restore_status : INT; END_VAR
VAR before, after : plant_controller; kept : plant_saved; END_VAR
IF damage THEN kept.state.p[1] := kept.state.p[1] + LREAL#1.0E-12; END_IF;
IF cut THEN
    after(load := load, saved := kept);
    p := after.p;
    restore_status := after.restore_status;
ELSE
    before(load := load, saved := kept);
    p := before.p;
    restore_status := before.restore_status;
END_IF;
END_FUNCTION_BLOCK
"""


def exported(folder, surrogate, precision="float64", **options):
    """The code, and the controller's self-test."""
    paths = sd.export(surrogate, "st", folder, "plant", precision, controller=True, **options)
    code = [path for path in paths if path.suffix == ".st" and "_test" not in path.name]
    return "".join(path.read_text() for path in code), paths[-1].read_text()


runners = pytest.mark.parametrize("call", [interpreted, matiec.call], ids=["interpreted", "matiec"])


@runners
@pytest.mark.parametrize(
    ("name", "precision"),
    [(name, "float64") for name in ("mixed", "zones and losses", "bank", "reserve", "one unit")]
    + [(name, "float32") for name in ("ramp10", "hostile names", "stops")],
)
def test_it_gives_the_answers_of_the_python_controller(name, precision, call, tmp_path):
    surrogate, options = EXPORTED[name]()
    source, test = exported(tmp_path, surrogate, precision, **options)
    rows = trial_rows(surrogate.fleet, 70 if call is interpreted else 3000, precision)
    initial = surrogate.fleet.p_max.astype(precision)
    inputs = {"load": rows[:, 0], "seconds": rows[:, 1]}
    inputs |= dict(zip(PER_UNIT, np.split(rows[:, 2:], len(PER_UNIT), axis=1), strict=True))
    inputs |= {"use_initial": [True] * len(rows), "initial": [initial] * len(rows)}
    outputs = dict.fromkeys(["status", "shortfall", "ramps_bind", "reserve_short"])
    found = call(source, "plant_controller", tmp_path, inputs, outputs | {"p": len(initial)})
    controller = sd.Controller(surrogate, initial, **options)
    check_run(controller, rows, np.column_stack(list(found.values())), source)
    if call is matiec.call:
        assert matiec.self_test_failures(source + test, "plant_step_test", tmp_path) == 0


def test_the_self_test_passes_and_notices_a_wrong_ramp(tmp_path):
    source, test = exported(tmp_path, with_reserve())
    for text in source, source.replace("3600.0", "3599.0"):
        block = FunctionBlock(text + test)
        while not block.values["DONE"]:
            block()
        assert (block.values["FAILURES"] == 0) == (text == source)


@runners
@pytest.mark.parametrize("damage", [False, True])
def test_a_retained_state_is_restored_unless_it_is_damaged(damage, call, tmp_path):
    source, _ = exported(tmp_path, with_reserve())
    inputs = {"load": [100, 250], "cut": [False, True], "damage": [False, damage]}
    found = call(source + POWER_CUT, "site", tmp_path, inputs, {"p": 4, "restore_status": None})
    controller = sd.Controller(with_reserve())
    if not damage:
        controller.step(100)
    assert found["p"][1].tolist() == controller.step(250).outputs.tolist()
    assert found["restore_status"].tolist() == [1, damage]


def test_the_retained_state_of_another_controller_is_refused(tmp_path):
    one, other = (FunctionBlock(exported(tmp_path, with_reserve(), deadband=d)[0]) for d in (1, 2))
    one(load=np.float64(100))
    other(load=np.float64(250), saved=one.values["SAVED"])
    assert (other.values["RESTORE_STATUS"], other.values["STATUS"]) == (2, 0)


def test_a_restart_takes_the_initial_outputs_or_names_the_wrong_one(tmp_path):
    source, _ = exported(tmp_path, with_reserve())
    inputs = {"load": [100, 250, 250], "restart": [0, 1, 1], "use_initial": [0, 1, 1]}
    inputs["initial"] = [[0] * 4, [90, 60, 0, 100], [90, 7, 0, 100]]
    found = interpreted(source, "", tmp_path, inputs, {"p": 4, "refused_initial": None})
    assert found["refused_initial"].tolist() == [0, 0, 2]
    np.testing.assert_allclose(found["p"][1:], [[90, 60, 0, 100], with_reserve()(250)], atol=0.4)
