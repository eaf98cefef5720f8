"""A plant's line-ups are checked against its fleet, and one that fails does not export."""

import json
import subprocess
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import symdispatch as sd
from symdispatch.base.findings import Kind
from symdispatch.checks import check_plant
from symdispatch.runtime import storage
from symdispatch.solvers.nonconvex import recursion

CURVATURES = {"convex": 1e-4, "concave": -1e-4}


def two_sets(shape):
    bend = CURVATURES[shape]
    return sd.Fleet([sd.Unit("A", 20, 100, (5, 0.3, bend)), sd.Unit("B", 50, 200, (9, 0.2, bend))])


@cache
def plant_of(shape):
    return sd.build_plant(two_sets(shape))


def resealed(shape, edit):
    document = json.loads(plant_of(shape).to_json())
    del document["checksum"]
    edit(document, document["line_ups"][-1])
    Path("plant.json").write_text(storage.sealed(document), encoding="utf-8")
    return sd.read_plant("plant.json")


def out_of_balance(document, both):
    both["outputs"] = [[x + 50 for x in row] for row in both["outputs"]]


def beyond_a_limit(document, both):
    both["outputs"] = [[a - 1, b + 1] for a, b in both["outputs"]]


def shared_equally(document, both):
    both.update(loads=[70], outputs=[[20, 50]], slopes=[[80 / 230, 150 / 230]])


def dear_in_a_sliver(document, both):
    """B alone follows the load from 70 to 220, but for a thousandth of a MW."""
    both["loads"][1:1] = [150, 150.001]
    both["outputs"][1:1] = [[60, 90], [20, 130.001]]
    both["slopes"][1:1] = [[0, 1], [0, 1]]


def with_another_price(document, both):
    document["fleet"]["units"][0]["cost"][1] = 0.1


def with_a_smaller_set(document, both):
    document["fleet"]["units"][1]["p_max"] = 190


@pytest.mark.parametrize("shape", CURVATURES)
@pytest.mark.parametrize(
    ("edit", "kind", "value"),
    [
        (out_of_balance, Kind.BALANCE, 100),
        (beyond_a_limit, Kind.LIMIT, 1),
        (with_a_smaller_set, Kind.LIMIT, 10),
        (shared_equally, Kind.COST_GAP, None),
        (dear_in_a_sliver, Kind.COST_GAP, None),
        (with_another_price, Kind.COST_GAP, None),
    ],
)
def test_an_edited_plant_fails_and_does_not_export(cli, shape, edit, kind, value):
    plant = resealed(shape, edit)
    found = {finding.kind: finding for finding in check_plant(plant)}
    assert found[kind].where == "the line-up of A + B"
    assert (
        found[kind].value == pytest.approx(value, rel=0.03) if value else found[kind].value > 0.01
    )
    said = cli("validate", "plant.json", "--random", 3, status=1)
    assert "FAILED" in said.stdout and "1 of 4 failed" in said.stdout
    assert "in the line-up of A + B, " in said.stderr
    assert "fails its checks" in cli("export", ".", "--to", "c", "-o", "c", status=2).stderr
    assert not Path("c").exists()


def test_the_gap_of_a_line_up_is_that_worked_out_by_hand(cli):
    """At 220, B alone should be full; shared equally, A gives 72.17 and B 147.83."""
    a = 20 + 150 * 80 / 230
    ours = 14 + 0.3 * a + 0.2 * (220 - a) + 1e-4 * (a**2 + (220 - a) ** 2)
    best = 14 + 0.3 * 20 + 0.2 * 200 + 1e-4 * (20**2 + 200**2)
    found = sd.validate(resealed("convex", shared_equally))
    (finding,), seen = found.findings, found.line_ups["A", "B"].max_cost_gap
    assert 0.95 * (ours / best - 1) < seen <= finding.value < 1.1 * (ours / best - 1)


def test_the_reference_finds_what_the_proof_and_the_sweep_both_miss(monkeypatch):
    fleet, right = two_sets("concave"), recursion.unit_curve

    def second_set_dearer(pieces, error, rounding):
        pieces = [p._replace(c1=0.5) if p.c1 == 0.2 else p for p in pieces]
        return right(pieces, error, rounding)

    monkeypatch.setattr(recursion, "unit_curve", second_set_dearer)
    both = sd.validate(sd.build_plant(fleet), random=5).line_ups["A", "B"]
    assert both.solver == "milp" and [finding.kind for finding in both.findings] == [Kind.COST_GAP]


def test_a_line_up_without_a_must_run_set_fails():
    plant = plant_of("convex")
    a, b = plant.fleet.units
    fleet = replace(plant.fleet, units=(replace(a, must_run=True), b))
    found = check_plant(replace(plant, fleet=fleet))
    assert {(finding.kind, finding.where) for finding in found} == {
        (Kind.MUST_RUN, "the line-up of no sets"),
        (Kind.MUST_RUN, "the line-up of B"),
    }


@pytest.mark.parametrize("shape", CURVATURES)
def test_a_sound_plant_passes(cli, shape):
    plant_of(shape).save("out/plant.json")
    assert "proved at every load" in cli("validate", "out", "-o", "v.json", "--random", 4).stdout
    said = json.loads(Path("v.json").read_text(encoding="utf-8"))
    assert (said["passed"], said["loads"], said["max_cost_gap"] < 1e-4) == (True, 18, True)
    assert [one["units"] for one in said["line_ups"]] == [["A"], ["B"], ["A", "B"]]


def test_a_plant_of_the_first_release_passes():
    assert sd.validate(sd.read_plant(Path(__file__).parents[1] / "plants/format_1.json")).passed


def test_options_that_do_not_apply_to_a_plant_are_refused(cli):
    (plant := plant_of("convex")).save("plant.json")
    Path("load.csv").write_text("load\n100\n120\n", encoding="utf-8")
    assert "no --profile" in cli("validate", ".", "--profile", "load.csv", status=2).stderr
    assert "--against: " in cli("validate", ".", "--against", "table", status=2).stderr
    with pytest.raises(sd.InputError, match="`loads`"):
        sd.validate(plant, np.array([100.0]))
    with pytest.raises(sd.InputError, match="Surrogate or a Plant, not a str"):
        sd.validate("plant.json")


@pytest.mark.parametrize("shape", CURVATURES)
def test_the_quick_check_needs_numpy_alone(tmp_path, shape):
    plant_of(shape).save(tmp_path / "plant.json")
    program = """
import sys
sys.modules.update(dict.fromkeys(["scipy", "pandas", "highspy", "pyscipopt", "joblib", "jinja2"]))
import symdispatch as sd
from symdispatch.checks import check_plant
print(check_plant(sd.read_plant(sys.argv[1])))
"""
    command = [sys.executable, "-c", program, tmp_path / "plant.json"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "[]\n"
