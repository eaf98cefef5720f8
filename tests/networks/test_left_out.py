"""What a case holds and the dispatch does not use gets a note."""

import numpy as np
import pytest
from pypower.api import ppoption, rundcopf
from scipy.io import savemat

import symdispatch as sd
from network_support import as_matlab, case_of, triangle


def read(form, case, folder, text="", network=True, **parts):
    if form == "m":
        (folder / "a.m").write_text(as_matlab(case, text))
    elif form != "dict":
        savemat(folder / "a.mat", {"mpc": case | parts} if form == "struct" else case | parts)
    source = case | parts if form == "dict" else next(folder.iterdir())
    return sd.read_fleet(source, network=network)


@pytest.mark.parametrize("form", ["m", "struct", "dict"])
def test_load_on_an_isolated_bus_is_named(form, tmp_path, notes):
    branches = [(1, 2, 0.1, 200), (1, 3, 0.1, 70), (2, 3, 0.1, 200)]
    case = case_of([0, 40, 110, 30, 0], branches, [(1, 0, 200, 12, 0.01), (2, 0, 200, 30, 0.02)])
    case["bus"][3:, 1] = 4
    # Line 1-3 carries (2 P1 + P2 - 40) / 3, so it is full at outputs of 100 and 50.
    assert sd.solve(read(form, case, tmp_path), 150).cost == pytest.approx(1300 + 1550)
    assert "30 MW of load is left out, at the isolated bus 4 " in notes()


def test_a_fixed_load_counts_too_and_an_empty_isolated_bus_does_not(notes):
    case = triangle()
    case["bus"][1, 1] = 4
    sd.read_fleet(case, network=True)
    assert "left out" not in notes()
    case["bus"][1, 4] = 2.5
    sd.read_fleet(case, network=True)
    assert "2.5 MW of load is left out" in notes()


@pytest.mark.parametrize("form", ["m", "struct", "variables", "dict"])
@pytest.mark.parametrize(
    ("network", "expected"),
    [
        (True, "the network is read without the case's storage, switch, reserves, heat_pumps\n"),
        (False, "the fleet is read without the case's storage, reserves, heat_pumps\n"),
    ],
)
def test_every_table_that_is_not_read_is_named(form, network, expected, tmp_path, notes):
    text = """mpc.version = '2'; mpc.bus_name = {'a'; 'b'; 'c'}; mpc.areas = [1 1];
        mpc.storage = [3 0 0 20 100];
        mpc.switch = [1 2 0 0 1]; mpc.reserves.req = 5;
        mpc.heat_pumps(1, :) = [2 7];
        mpc.dcline = [
        ];
        other.table = [1 2];  % mpc.remark = 1;"""
    parts = {"version": "2", "bus_name": ["a", "b", "c"], "areas": [1, 1], "storage": [3, 0, 20]}
    parts |= {"switch": [1, 2], "reserves": {"req": 5}, "heat_pumps": [2, 7], "dcline": []}
    read(form, triangle(), tmp_path, text, network, **parts)
    assert expected in notes()


@pytest.mark.parametrize(("references", "noted"), [([1, 4], 0), ([1, 2, 4], 1)])
def test_reference_buses_are_noted_just_where_pypower_differs(references, noted, notes):
    lines = [(1, 2, 0.1, 500), (2, 3, 0.1, 500), (1, 3, 0.1, 500), (4, 5, 0.1, 500)]
    units = [(1, 0, 200, 10, 0.01), (2, 0, 200, 30, 0.01), (4, 0, 50, 20, 0.01)]
    case = case_of([0, 0, 100, 0, 20], lines, units) | {"version": "2"}
    case["bus"][:, 6:8] = 1
    case["bus"][np.subtract(references, 1), 1] = 3
    ours = sd.solve(sd.read_fleet(case, network=True), 120).cost
    theirs = rundcopf(case, ppoption(VERBOSE=0, OUT_ALL=0))
    assert theirs["success"] and (theirs["f"] > ours + 0.01) == noted
    assert notes().count("several reference buses (type 3): buses 1, 2. ") == noted
    assert notes().count("reference buses") == noted
