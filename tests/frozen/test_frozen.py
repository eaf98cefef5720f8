"""What release 0.1.0 stored. The files beside this one are never made again.

Each state was saved in Python, and by the exported C on x86-64 in both precisions. The controller
had stepped to 100 and 120. The plant's B had started 23 minutes before, with a minimum run of two
hours, and its A had stopped, with 11 minutes of rest to go.
"""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from fmpy import read_model_description

import symdispatch as sd
from exporters.cases import run
from exporters.structured_text import FunctionBlock
from exporters.test_c import SANITIZED, STRICT
from symdispatch.control import saved

HERE = Path(__file__).parent
# Programs as they were written for that release. Memory beyond the old bytes is erased flash.
READ = """
#include <stdio.h>
#include <string.h>
#include "HEADER.h"
int main(void)
{
    HEADER c;
    unsigned char saved[BYTES];
    memset(saved, 0xFF, sizeof saved);
    if (!fread(saved, 1, sizeof saved, stdin)) return 1;
    STEPS
    return 0;
}
"""
CONTROLLER = """
    printf("%d ", x_init(&c, NULL) + x_restore(&c, saved));
    printf("%d ", x_step(&c, 140, 10, NULL));
    printf("%f %f %f %d", (double)c.p[0], (double)c.p[1], (double)c.p[2], c.ramps_bind);
"""
PLANT = """
    printf("%d ", x_plant_init(&c, NULL) + x_plant_restore(&c, saved));
    printf("%f %f ", (double)c.soc, (double)c.minutes[1]);
    for (int minute = 0; minute < 95; minute++) {
        (void)x_plant_step(&c, 70, 60, 0, X_PLANT_NOT_MEASURED, X_PLANT_NOT_MEASURED, NULL);
        printf("%d %d ", c.run[0], c.run[1]);
    }
"""


def surrogate():
    return sd.read_surrogate(HERE / "controller" / "surrogate.json")


def plant():
    return sd.read_plant(HERE / "plant" / "plant.json")


def in_c(subject, precision, folder, damage=False):
    kind, header = ("plant", "x_plant") if subject is plant else ("controller", "x_controller")
    options = {} if subject is plant else {"controller": True}
    paths = sd.export(subject(), "c", folder, "x", precision, **options)
    text = READ.replace("STEPS", PLANT if subject is plant else CONTROLLER)
    size = "X_PLANT_SAVED_BYTES" if subject is plant else "X_SAVED_BYTES"
    (folder / "main.c").write_text(text.replace("HEADER", header).replace("BYTES", size))
    run("gcc", *STRICT, *SANITIZED, *(p for p in paths if p.suffix == ".c"), "main.c", cwd=folder)
    stored = bytearray((HERE / kind / f"saved_{precision}.bin").read_bytes())
    stored[9] ^= damage
    return [float(word) for word in run(folder / "a.out", input=bytes(stored)).split()]


def check_timers(commands):
    """Of the next 95 minutes."""
    assert not commands[:10, 0].any()
    assert commands[:, 1].all()


def test_a_controllers_state_opens():
    controller = sd.Controller(surrogate())
    controller.restore(HERE / "controller" / "state.json")
    assert controller.step(140, 10).outputs == pytest.approx([66, 30, 44])


def test_a_plants_state_opens():
    controller = sd.PlantController(plant())
    controller.restore(HERE / "plant" / "state.json")
    assert controller.running_hours.tolist() == [0.4, 0.4]
    steps = [controller.step(70, 60) for _ in range(95)]
    assert steps[0].soc == pytest.approx(0.47153950105848447)
    check_timers(np.array([step.run for step in steps]))


def test_the_plants_file_is_written_as_it_was_read():
    assert plant().to_json() == (HERE / "plant" / "plant.json").read_text()


@pytest.mark.parametrize("precision", ["float64", "float32"])
def test_a_controllers_bytes_open_in_a_program_of_that_time(precision, tmp_path):
    assert in_c(surrogate, precision, tmp_path) == pytest.approx([0, 0, 66, 30, 44, 1], abs=1e-3)
    assert in_c(surrogate, precision, tmp_path, damage=True)[0] == 1


@pytest.mark.parametrize("precision", ["float64", "float32"])
def test_a_plants_bytes_open_in_a_program_of_that_time(precision, tmp_path):
    found = in_c(plant, precision, tmp_path)
    assert found[:3] == pytest.approx([0, 0.475053, 24], abs=1e-5)
    check_timers(np.reshape(found[3:], (-1, 2)))
    assert in_c(plant, precision, tmp_path, damage=True)[0] == 1


def test_a_state_that_a_plc_retained_by_its_members_names_opens(tmp_path):
    block = FunctionBlock(sd.export(plant(), "st", tmp_path, "x")[0].read_text())
    kept = block.values["SAVED"]
    kept["IDENTITY"] = 1795839980
    for name, value in json.loads((HERE / "plant" / "state.json").read_text())["fields"].items():
        for copy in kept["STATE"], kept["MIRROR"]:
            if isinstance(old := copy[name.upper()], dict):
                old.update({i: type(old[i])(item) for i, item in enumerate(value)})
            else:
                copy[name.upper()] = type(old)(value)
    block(load=np.float64(70), seconds=np.float64(60))
    assert block.values["RESTORE_STATUS"] == 0
    assert block.values["SOC_USED"] == pytest.approx(0.47153950105848447)
    assert block.values["MEMORY"]["LOCK"] == {0: 600, 1: 5760}


def test_an_fmus_value_references_stay(tmp_path):
    (path,) = sd.export(plant(), "fmu", tmp_path, "x")
    variables = read_model_description(str(path)).modelVariables
    names = """load renewable soc hour available[1] available[2] p[1] p[2] status run[1] run[2]
        battery curtailed shortfall reserve_short min_time_broken soc_used use_initial initial[1]"""
    found = [(variable.valueReference, variable.name) for variable in variables[:19]]
    assert found == list(enumerate(names.split()))


def test_a_networks_surrogate_opens():
    # Three equal lines in a ring: 2/3 of the cheap unit's power and 1/3 of the other's fill 1-3.
    network = sd.read_surrogate(HERE / "network" / "surrogate.json")
    assert network(150) == pytest.approx([90, 60])
    assert network.flows(150) == pytest.approx([10, 80, 70])
    assert network.prices(150) == pytest.approx([10, 30, 50])


def test_a_state_outlasts_a_new_description_but_not_a_new_limit():
    old, state = plant(), sd.PlantController(plant()).state
    described = replace(old.fleet, name="North", description="As built", currency="EUR")
    sd.PlantController(replace(old, fleet=described)).restore(state)
    units = (replace(old.fleet.units[0], min_up=1), old.fleet.units[1])
    with pytest.raises(sd.InputError, match="another fleet"):
        sd.PlantController(replace(old, fleet=replace(old.fleet, units=units))).restore(state)


def test_a_missing_field_gets_its_default_and_an_unknown_one_is_refused():
    controller = sd.PlantController(plant())
    controller.step(70, 60, hour=5)
    fields, identity = controller.state["fields"], plant().identity
    with pytest.raises(sd.InputError, match="later release, with the field 'tide'"):
        controller.restore(saved.sealed(fields | {"tide": 1.0}, identity))
    del fields["hour"]
    controller.restore(saved.sealed(fields, identity))
    assert controller.state["fields"]["hour"] == -1
