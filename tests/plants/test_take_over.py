"""A rebuilt plant goes on from the old one's state: in Python, C, Structured Text and an FMU."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import matiec
import symdispatch as sd
from exporters.cases import run
from exporters.test_c import SANITIZED, STRICT
from exporters.test_fmu import Instance
from plant_support import changed, known_plant, weather

KEYS = {"start_cost": 5, "min_up": 2, "min_down": 0.25, "start_time": 30 / 3600}
BEFORE = [70.0] * 5 + [160.0] * 10 + [70.0] * 15  # B starts at minute 5
AFTER = [70.0] * 120


@cache
def old():
    units = [sd.Unit("A", 30, 100, (5, 0.25), **KEYS), sd.Unit("B", 30, 100, (9, 0.27), **KEYS)]
    return sd.build_plant(sd.Fleet([replace(units[0], must_run=True), units[1]]))


@cache
def new():
    """Other prices, another order, and one set more."""
    a, b = old().fleet.units
    third = sd.Unit("C", 30, 100, (9, 0.9), **KEYS)
    return sd.build_plant(sd.Fleet([third, replace(b, cost=(11, 0.4)), replace(a, p_max=95)]))


def handed(plant=None):
    first, second = (
        sd.PlantController(old(), running_hours=[100, 50]),
        sd.PlantController(plant or new()),
    )
    for load in BEFORE:
        first.step(load, 60)
    second.take_over(first.state)
    return second


def minutes_of_b(controller, place=1):
    return sum(controller.step(load, 60).run[place] for load in AFTER)


def test_timers_and_meters_go_by_name(notes, either_stepper):
    controller = handed()
    assert controller.running_hours == pytest.approx([0, 50.4, 100.5], abs=0.06)
    # B has given output since minute 6, and 24 minutes are counted by the first step after these.
    assert minutes_of_b(controller) == 120 - 24
    assert "does not have C" in notes()


@pytest.mark.parametrize(("hours", "minutes"), [(1, 36), (3, 120)])
def test_a_new_minimum_time_counts_from_the_start(hours, minutes):
    plant = sd.build_plant(changed(old().fleet, min_up=hours))
    assert minutes_of_b(handed(plant)) == minutes


def test_the_same_plant_goes_on_as_it_would_have():
    plant, day = known_plant("hybrid4"), weather(1, 5, "10min").to_numpy()
    first = sd.PlantController(plant)
    for t, (load, sun) in enumerate(day):
        second = sd.PlantController(plant)
        second.take_over(first.state)
        hour = None if t else 0.0
        ours, theirs = (one.step(load, 600, sun, hour=hour) for one in (first, second))
        assert theirs.outputs == pytest.approx(ours.outputs)
        assert (theirs.battery, theirs.soc) == pytest.approx((ours.battery, ours.soc))


def test_a_state_that_cannot_be_taken_over_changes_nothing(tmp_path):
    controller = handed()
    state = controller.state
    renamed = sd.build_plant(changed(old().fleet, name=lambda unit: unit.name * 2))
    in_kw = replace(old(), fleet=replace(old().fleet, power_unit="kW"))
    for other in renamed, in_kw:
        with pytest.raises(sd.InputError, match="none of this plant's sets, or another power unit"):
            controller.take_over(sd.PlantController(other).state)
    sd.PlantController(old()).save(tmp_path / "state.json")
    text = (tmp_path / "state.json").read_text()
    (tmp_path / "state.json").write_text(
        text.replace('"handover": [1.0, 2.0', '"handover": [1.0, 1.0')
    )
    with pytest.raises(sd.InputError, match="damaged"):
        controller.take_over(tmp_path / "state.json")
    assert controller.state == state


def test_a_state_of_the_first_release_is_taken_over_by_way_of_its_own_plant():
    frozen = Path(__file__).parents[1] / "frozen" / "plant"
    plant = sd.read_plant(frozen / "plant.json")
    own, rebuilt = (
        sd.PlantController(plant),
        sd.PlantController(sd.build_plant(plant.fleet, reserve=6)),
    )
    with pytest.raises(sd.InputError, match="restore it with the plant that saved it"):
        rebuilt.take_over(frozen / "state.json")
    own.take_over(frozen / "state.json")
    rebuilt.take_over(own.state)
    assert rebuilt.state["fields"]["lock"] == pytest.approx([660, 5820])


MAIN = """
#include <stdio.h>
#include "a_plant.h"
#include "b_plant.h"
int main(void)
{
    a_plant a;
    b_plant b;
    unsigned char saved[A_PLANT_SAVED_BYTES];
    int minutes = 0;
    a_plant_init(&a, NULL);
    for (int t = 0; t < 30; t++) a_plant_step(&a, t >= 5 && t < 15 ? 160 : 70, 60, 0, -1, -1, NULL);
    a_plant_save(&a, saved);
    b_plant_init(&b, NULL);
    printf("%d ", b_plant_take_over(&b, saved, 20));
    saved[30] ^= 1;
    printf("%d ", b_plant_take_over(&b, saved, sizeof saved));
    saved[30] ^= 1;
    printf("%d ", b_plant_take_over(&b, saved, sizeof saved));
    for (int t = 0; t < 120; t++) {
        b_plant_step(&b, 70, 60, 0, -1, -1, NULL);
        minutes += b.run[1];
    }
    printf("%d", minutes);
    return 0;
}
"""


@pytest.mark.parametrize(("precision", "minutes"), [("float64", 96), ("float32", 97)])
def test_in_c(precision, minutes, tmp_path):
    paths = [
        *sd.export(old(), "c", tmp_path, "a", precision),
        *sd.export(new(), "c", tmp_path, "b", precision),
    ]
    (tmp_path / "main.c").write_text(MAIN)
    run("gcc", *STRICT, *SANITIZED, *(p for p in paths if p.suffix == ".c"), "main.c", cwd=tmp_path)
    assert list(map(int, run(tmp_path / "a.out").split())) == [1, 1, 0, minutes]


CHANGE = """
FUNCTION_BLOCK site
VAR_INPUT load : LREAL; changed : BOOL; END_VAR
VAR_OUTPUT b_runs : BOOL; restore_status : INT; END_VAR
VAR a : a_plant; b : b_plant; kept_a : a_plant_saved; kept_b : b_plant_saved; i : DINT; END_VAR
IF changed THEN
    b(load := load, seconds := LREAL#60.0, take_over := TRUE, saved := kept_b);
    b_runs := b.run[2];
    restore_status := b.restore_status;
ELSE
    a(load := load, seconds := LREAL#60.0, saved := kept_a);
    FOR i := 0 TO 271 DO kept_b.handover[i] := kept_a.handover[i]; END_FOR;
END_IF;
END_FUNCTION_BLOCK
"""


@pytest.mark.parametrize("call", [matiec.interpreted, matiec.call], ids=["interpreted", "matiec"])
def test_in_structured_text(call, tmp_path):
    source = "".join(
        sd.export(p, "st", tmp_path, n)[0].read_text() for p, n in ((old(), "a"), (new(), "b"))
    )
    inputs = {"load": BEFORE + AFTER, "changed": np.arange(150) >= 30}
    found = call(
        source + CHANGE, "site", tmp_path, inputs, {"b_runs": None, "restore_status": None}
    )
    assert (found["b_runs"].sum(), found["restore_status"][-1]) == (96, 3)


def test_in_an_fmu(tmp_path, monkeypatch):
    monkeypatch.delenv("CC", raising=False)
    first = Instance(sd.export(old(), "fmu", tmp_path / "a", "a")[0])
    for load in BEFORE:
        first.step(load=load, seconds=60)
    numbers = first["handover"] + [0.0] * 8
    second = Instance(
        sd.export(new(), "fmu", tmp_path / "b", "b")[0], take_over=True, handed_over=numbers
    )
    assert sum(second.step(load=load, seconds=60)[1] > 0 for load in AFTER) == 96
