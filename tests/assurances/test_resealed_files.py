"""Edited files with a fresh checksum: no certificate is believed, and they do not export."""

import json
from pathlib import Path

import numpy as np
import pytest

import symdispatch as sd
from network_support import awkward_case, case_of, five_buses, triangle
from support import fleet_of
from symdispatch.base.findings import Kind
from symdispatch.checks import validation
from symdispatch.runtime import storage
from symdispatch.runtime.expressions import LOAD, Model, Table, line
from symdispatch.runtime.method import AGAINST_TABLE


def resealed(stored, edit, path="edited.json"):
    document = json.loads(stored.to_json())
    del document["checksum"]
    edit(document)
    Path(path).write_text(storage.sealed(document), encoding="utf-8")
    return path


def kinds(found):
    return [finding.kind for finding in found.findings]


def halves(**keys):
    """Two units share equally, where one costs twice the other: 50 % above the optimum."""
    fleet = fleet_of(*({"p_min": 0, "p_max": 10, "cost": [0, c], **keys} for c in (1, 2)))
    right = sd.build(fleet)
    model = Model((line(0.5, LOAD, 0),) * 2)
    return right.replace(model=model, feasible_loads=((0, 10),), certificate=right.certificate)


@pytest.mark.parametrize("keys", [{}, {"zones": [[6, 7]]}], ids=["convex", "zones"])
@pytest.mark.parametrize(
    "claim",
    [
        {},
        {"method": AGAINST_TABLE},
        {"method": AGAINST_TABLE, "proved": False, "samples": 99},
        {"method": "exact, leaving out the loads 0 to 10 MW | range: none"},
    ],
)
def test_dear_equations_fail_whatever_the_certificate_says(cli, keys, claim):
    path = resealed(halves(**keys), lambda document: document["certificate"].update(claim))
    found = sd.validate(sd.read_surrogate(path), random=5)
    assert found.max_cost_gap == pytest.approx(0.5) and not found.passed
    assert "FAILED" in cli("validate", path, "--random", 5, status=1).stdout


def test_only_the_user_can_hold_equations_to_a_table(cli, notes):
    wrong, loads = halves(), np.linspace(0, 10, 5)
    (follower := sd.certify(wrong, (loads, wrong(loads)))).save("s.json")
    assert "--against table" in cli("validate", "s.json", status=1).stderr
    assert "not checked" in cli("validate", "s.json", "--against", "table").stdout
    cli("report", "s.json", "--against", "table")
    assert "not held to the least cost" in Path("report.html").read_text(encoding="utf-8")
    assert "optimum or table" in cli("validate", "s.json", "--against", "lp", status=2).stderr
    short = follower.replace(model=Model((line(0.4, LOAD, 0),) * 2))
    assert kinds(sd.validate(short, against="table")) == [Kind.BALANCE]


def test_checked_says_what_it_leaves_out_for_a_table(notes):
    wrong, loads = halves(), np.linspace(0, 10, 5)
    assert sd.Checked(sd.certify(wrong, (loads, wrong(loads))), 1)(4).tolist() == [2, 2]
    assert "only their limits and balance are checked" in notes()


@pytest.mark.parametrize("by", [5, -5, 0.01])
def test_wrong_prices_fail_and_do_not_export(cli, by):
    def edit(document):
        document["shadow_prices"]["islands"][0]["coefficients"][1][0] += by

    path = resealed(five_buses(), edit)
    said = json.loads(cli("validate", path, "--json", status=1).stdout)
    assert said["max_price_error"] == pytest.approx(abs(by), rel=1e-3)
    assert kinds(sd.validate(sd.read_surrogate(path))) == [Kind.PRICE_ERROR]
    assert "a price is up to" in cli("export", path, "--to", "c", "-o", "c", status=2).stderr
    assert not Path("c").exists()


def test_a_price_on_a_line_that_is_not_full_fails():
    """The only unit's own price is right, so nothing but the line gives the fault away."""
    case = case_of([0, 50], [(1, 2, 0.1, 200)], [(1, 0, 100, 10, 0)])
    right = sd.build(sd.read_fleet(case, network=True))
    prices = right.shadow_prices._replace(branches=((0, Table([], [0], [[4]])),))
    wrong = right.replace(shadow_prices=prices)
    assert wrong.prices(50) == pytest.approx([10, 14])
    assert sd.validate(wrong).prices.value == pytest.approx(4)


def test_prices_from_wrong_shift_factors_fail(monkeypatch):
    """No unit stands at the second bus, whose price is 20 once the line is full."""
    surrogate, right = sd.build(sd.read_fleet(triangle(), network=True)), sd.Surrogate.prices
    assert surrogate.prices(100) == pytest.approx([10, 20, 30])
    monkeypatch.setattr(sd.Surrogate, "prices", lambda *given: right(*given) + np.array([0, 2, 0]))
    assert sd.validate(surrogate).prices.value == pytest.approx(2)


def test_a_wrong_price_is_found_in_a_region_that_no_random_load_meets(monkeypatch):
    monkeypatch.setattr(validation, "affordable_loads", lambda surrogate: 5)
    right = sd.build(sd.read_fleet(triangle(), network=True))
    prices = right.shadow_prices._replace(
        islands=(Table([41, 41.01], [0] * 3, [[10], [11], [10]]),)
    )
    assert sd.validate(wrong := right.replace(shadow_prices=prices), random=50).passed
    assert sd.validate(wrong).prices.value == pytest.approx(1)


def test_dear_equations_on_a_network_do_not_export(tmp_path):
    case = case_of([0, 50], [(1, 2, 0.1, 200)], [(1, 0, 50, 1, 0), (2, 0, 50, 2, 0)])
    right = sd.build(sd.read_fleet(case, network=True))
    wrong = right.replace(model=Model((line(0.5, LOAD, 0),) * 2), certificate=right.certificate)
    with pytest.raises(sd.SurrogateError, match=r"up to 0\.5 above the optimum"):
        sd.export(wrong, "c", tmp_path)


@pytest.mark.parametrize("seed", range(30))
def test_right_prices_pass_where_they_are_not_unique(seed):
    for attempt in range(100):  # some cases can serve no load
        try:
            case = awkward_case(seed + 30 * attempt, quadratic=seed % 2)
            surrogate = sd.build(sd.read_fleet(case, network=True))
            break
        except sd.FleetError:
            continue
    loads = np.append(surrogate.breakpoints, np.linspace(*surrogate.load_range, 7))
    assert sd.validate(surrogate, loads).failures == []
