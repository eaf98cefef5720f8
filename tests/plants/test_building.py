"""`build_plant`, and the plant's file."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import symdispatch as sd
from plant_support import changed, known_plant, run, weather
from symdispatch import studies
from symdispatch.runtime import storage

CURVES = {
    "cubic": [{"cost": (5, 1, 0.001, 2e-5)}, {"cost": (4, 1.1, 0.002, 1e-5)}],
    "points": [{"cost_points": ((20, 30), (50, 66), (100, 110))}, {"cost": (4, 1.1)}],
    "valves": [{"cost": (5, 1, 0.001), "valve": (3, 0.1)}, {"cost": (4, 1.1, -0.001)}],
    "fixed": [{"cost": (5, 1), "p_min": 100}, {"cost": (0, 0), "p_min": 0}],
}


@pytest.mark.parametrize("name", CURVES)
def test_the_sets_share_as_the_solver_would(name):
    keys = ({"p_min": 20, "p_max": 100, "must_run": True} | one for one in CURVES[name])
    fleet = sd.Fleet([sd.Unit(f"G{i}", **one) for i, one in enumerate(keys)])
    plant, loads = sd.build_plant(fleet), np.linspace(*fleet.load_range, 23)
    (surrogate,) = plant.surrogates.values()
    assert surrogate.certificate == sd.certify(surrogate).certificate
    assert surrogate.certificate.max_cost_gap <= 1e-4
    outputs = run(plant, loads, 600).outputs
    assert outputs == pytest.approx(surrogate(loads), abs=1e-8)
    assert fleet.cost(outputs) == pytest.approx([sd.solve(fleet, x).cost for x in loads], rel=1e-4)


def test_building_is_quiet_and_gives_the_same_bytes(notes):
    again = sd.build_plant(sd.read_fleet("hybrid4"), weather(30, 0))
    assert again.to_json() == known_plant("hybrid4").to_json()
    assert not notes()


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"zones": ((300, 350),), "p_min": 100, "p_max": 500}, {}, "prohibited zones"),
        ({"p_min": -50}, {}, r"\[battery\]"),
        ({"ramp_up": 0}, {}, "ramp of 0"),
        ({}, {"reserve": -1}, "must not be negative"),
        ({}, {"reserve": 9000}, "more than the plant can give"),
        ({}, {"history": weather(3, 0)}, "on 2 days only"),
        ({}, {"history": [1.0, 2.0]}, "needs timestamps"),
    ],
)
def test_what_a_plant_cannot_honour_is_refused(change, options, message):
    with pytest.raises(sd.InputError, match=message):
        sd.build_plant(changed(sd.read_fleet("hybrid4"), **change), **options)


def test_losses_and_impossible_batteries_are_refused():
    with pytest.raises(sd.FleetError, match="without losses"):
        sd.build_plant(sd.read_fleet("engines10"))
    with pytest.raises(sd.FleetError, match=r"write 0\.9 for 90 %"):
        sd.Battery(100, 50, 50, efficiency=90)


@pytest.mark.parametrize("name", ["island5", "hybrid4"])
def test_a_file_reads_back_whole(name, tmp_path):
    known_plant(name).save(tmp_path / "plant.json")
    assert sd.read_plant(tmp_path / "plant.json").to_json() == known_plant(name).to_json()


def test_a_file_of_format_1_still_runs():
    plant = sd.read_plant(Path(__file__).with_name("format_1.json"))
    assert plant.reserve == sd.Reserve(10, 0.1, 0.2)
    assert plant.fleet.battery == sd.Battery(100, 50, 60, 0.9, 0.1, 0.95, 0.01)
    assert plant.surrogates["A", "B"](150) == pytest.approx([100, 50])
    assert sd.PlantController(plant).step(230, 60).outputs == pytest.approx([100, 80])


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: text[:5000], "truncated"),
        (lambda text: text.replace('"version": 1', '"version": 9'), "upgrade symdispatch"),
        (lambda text: text.replace('"p_max":800.0', '"p_max":900.0'), "checksum"),
        (lambda text: text.replace("-plant", "-surrogate"), "not a plant, but a surrogate"),
    ],
)
def test_a_damaged_file_is_refused(edit, message, tmp_path):
    (tmp_path / "plant.json").write_text(edit(known_plant("hybrid4").to_json()))
    with pytest.raises(sd.SurrogateError, match=rf"plant\.json: .*{message}"):
        sd.read_plant(tmp_path / "plant.json")


@pytest.mark.parametrize(
    "edit",
    [
        lambda d: d["line_ups"].pop(),
        lambda d: d["line_ups"][1].update(units=[7]),
        lambda d: d["line_ups"][5].update(slopes=[[1], [1, 2]]),
        lambda d: d["line_ups"][5].update(loads="many"),
        lambda d: d["line_ups"][1].update(certificate=None, slopes=[[2.0]]),
        lambda d: d["values"]["table"].pop(),
        lambda d: d["values"].update(period=0),
        lambda d: d.update(values=None),
        lambda d: d["fleet"]["units"][0].update(must_run=True),
    ],
)
def test_nonsense_with_a_right_checksum_is_refused(edit, tmp_path):
    document = json.loads(known_plant("hybrid4").to_json())
    del document["checksum"]
    edit(document)
    (tmp_path / "plant.json").write_text(storage.sealed(document))
    with pytest.raises(sd.SurrogateError):
        sd.read_plant(tmp_path / "plant.json")


def test_a_fleets_own_reserve_is_kept():
    fleet = sd.read_fleet("island5")
    small = replace(fleet, units=fleet.units[:1]).operated(allow_off=True, reserve=70)
    assert sd.build_plant(small).reserve == sd.Reserve(70)


def test_whatever_leaves_a_part_of_a_plant_out_says_so(notes, caplog):
    fleet = changed(sd.read_fleet("hybrid4"), ramp_up=900, ramp_down=900)
    surrogate = sd.build(fleet)
    for call in (
        lambda: sd.build(fleet),
        lambda: sd.solve(fleet, 1000),
        lambda: sd.Controller(surrogate),
        lambda: studies.schedule(fleet, [1000, 1100]),
        lambda: studies.outages(fleet, [1000]),
    ):
        caplog.clear()
        call()
        assert "leaves out the battery, start costs, minimum up and down times" in notes()
    assert json.loads(surrogate.to_json())["version"] == 2


@pytest.mark.parametrize("command", ["build hybrid4", "sweep hybrid4", "solve hybrid4 1000"])
def test_the_commands_say_so_too(cli, command):
    assert "leaves out the battery" in cli(*command.split()).stderr


@pytest.mark.parametrize(("name", "p_min"), [("BESS 1", 0), ("Li-ion", -50)])
def test_a_battery_entered_as_a_unit_is_pointed_to_its_place(name, p_min, notes):
    sd.solve(sd.Fleet([sd.Unit(name, p_min, 50, cost=(0, 1))]), 10)
    assert "[battery]" in notes()


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("start_cost,min_up,min_down,start_time", "12,0.5,0.1,0.0125"),
        ("Start cost ($),Min up (min),Min down (min),Start time (s)", "12,30,6,45"),
        (
            "Start-up cost ($/start),Minimum run time [h],Min. off (minutes),Startup time (sec)",
            "12,0.5,6,45",
        ),
        ("Cost per start,min_up_minutes,MinDownTime (hrs),Start delay (min)", "12,30,0.1,0.75"),
    ],
)
def test_tables_give_starts_under_their_usual_headings(headings, cells, tmp_path):
    (tmp_path / "sets.csv").write_text(f"name,p_min,p_max,c1,{headings}\nA,10,100,2,{cells}\n")
    (unit,) = sd.read_fleet(tmp_path / "sets.csv").units
    assert (unit.start_cost, unit.min_up, unit.min_down, unit.start_time) == (12, 0.5, 0.1, 0.0125)


def test_doubtful_start_columns_are_noted_and_can_be_mapped(tmp_path, notes):
    path = tmp_path / "sets.csv"
    path.write_text("name,p_max,c1,Min run time,Hot start cost,Start cost ($/MW)\nA,100,2,3,40,5\n")
    (unit,) = sd.read_fleet(path).units
    assert (unit.min_up, unit.start_cost) == (3, None)
    assert "'Min run time' is taken to be in hours" in notes()
    assert "unless `columns` makes one start_cost" in notes()
    columns = {"Hot start cost": "start_cost", "Min run time": "min_up (min)"}
    (unit,) = sd.read_fleet(path, columns=columns).units
    assert (unit.min_up, unit.start_cost) == (0.05, 40)
