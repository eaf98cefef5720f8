"""A run in closed loop with every kind of fault, repeated by each export."""

import numpy as np
import pytest

import matiec
import symdispatch as sd
from exporters.cases import run
from exporters.test_c import SANITIZED, STRICT
from exporters.test_fmu import Instance
from exporters.test_plcopen import read_back
from plant_site import Loop
from plant_support import random_fleet
from symdispatch.control.reasons import Reason
from symdispatch.control.signals import NOT_GIVEN, PlantCommands, PlantReadings, signals_of

NAMES = "G0", "G1", "G2"
INPUTS, OUTPUTS = (signals_of(record, "kW", NAMES) for record in (PlantReadings, PlantCommands))


@pytest.fixture(scope="module")
def trial():
    """The plant, and a row per step of each reading and of each command, as Python had them."""
    fleet = random_fleet(np.random.default_rng(5), 3, battery=True, slow=True, twins=False)
    plant = sd.build_plant(fleet, reserve_largest=True, min_running=1, rotate=[NAMES[:2]])
    loop, rng, told, steps = Loop(plant, "both", 5.0), np.random.default_rng(0), [], []
    step = loop.controller.step
    loop.controller.step = lambda **readings: told.append(readings) or step(**readings)
    for turn in range(24):
        busiest = loop.last.outputs.argmax() if loop.last else 0
        one, load = np.arange(3) == busiest, rng.uniform(0.2, 0.7) * fleet.capacity
        most = fleet.p_max * rng.uniform(0.7, 1, 3)
        loop.told = {"p_max": most, "p_min": 1.1 * fleet.p_min, "p_discharge": 100.0 * (turn % 5)}
        loop.told["manual"] = np.where(one & (turn % 6 == 1), 0.6 * most * (turn > 6), NOT_GIVEN)
        faults = {"stuck": one & (turn % 6 == 2), "will_not_start": [turn % 6 == 4] * 3}
        loop.befall(most=most * ~(one & (turn % 6 == 3)), **faults)
        steps += [*loop.hold(load, 400), loop.step(load, load_read=0.0)]
    readings = {
        s.name: np.array(
            [np.broadcast_to(row.get(s.field, s.start), len(s.elements) or ()) for row in told]
        )
        for s in INPUTS
    }
    fields = {s.name: "outputs" if s.name == "p" else s.field for s in OUTPUTS} | {
        "status": "status"
    }
    commands = {
        name: np.array([getattr(d.step, field) for d in steps]) for name, field in fields.items()
    }
    faults = {Reason.OPERATOR, Reason.TRIPPED, Reason.FAILED_TO_START, Reason.NOT_FOLLOWING}
    assert faults <= set(commands["reason"])
    return plant, readings, commands


def each(signals, form):
    return "".join(
        f"for (int i = 0; i < 3; i++) {{ {form.format(f'{s.field}[i]')} }}\n"
        if s.elements
        else form.format(s.field) + "\n"
        for s in signals
    )


def test_in_c(trial, tmp_path):
    plant, readings, commands = trial
    sources = [p for p in sd.export(plant, "c", tmp_path, "x") if p.suffix == ".c"]
    taken = each(INPUTS, "if (!fread(&v, sizeof v, 1, stdin)) return 0; r.{} = v;")
    given = each(OUTPUTS, "put(c.{});")
    (tmp_path / "main.c").write_text(f"""
        #include <stdio.h>
        #include "x_plant.h"
        static void put(double v) {{ fwrite(&v, sizeof v, 1, stdout); }}
        int main(void) {{
            x_plant c; x_plant_readings r; double v; int status;
            x_plant_init(&c, NULL);
            for (;;) {{ {taken} status = x_plant_step_with(&c, &r); {given} put(status); }}
        }}""")
    loose = ["-Wno-float-conversion", "-Wno-misleading-indentation"]
    run("gcc", *STRICT, *loose, *SANITIZED, *sources, "main.c", cwd=tmp_path)
    rows, wanted = (np.column_stack(list(x.values())).astype(float) for x in (readings, commands))
    found = np.frombuffer(run(tmp_path / "a.out", input=rows.tobytes()))
    np.testing.assert_array_equal(found.reshape(wanted.shape), wanted)


@pytest.mark.parametrize("target", ["st", "plcopen"])
def test_on_a_plc(trial, target, tmp_path):
    plant, readings, commands = trial
    path = sd.export(plant, target, tmp_path, "x")[0]
    parts = [path.read_text()] if target == "st" else read_back(path)
    source = "".join(part for part in parts if not part.startswith("PROGRAM"))
    outputs = {name: 3 if values.ndim > 1 else None for name, values in commands.items()}
    found = matiec.call(source, "x_plant", tmp_path, readings, outputs)
    for name, values in commands.items():
        np.testing.assert_allclose(found[name], values, atol=1e-7, err_msg=name)


def test_in_an_fmu(trial, tmp_path, monkeypatch):
    monkeypatch.delenv("CC", raising=False)
    plant, readings, commands = trial
    one = Instance(sd.export(plant, "fmu", tmp_path, "x")[0])
    for t in range(len(commands["status"])):
        one.step(**{name: values[t] for name, values in readings.items()})
        assert all(one[name] == np.ravel(values[t]).tolist() for name, values in commands.items())
