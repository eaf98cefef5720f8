"""Reading and storing networks."""

import json
import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import symdispatch as sd
from network_support import FIVE_BUSES, as_matlab, awkward_case, five_buses, triangle
from symdispatch.runtime import storage

FORMAT_3 = Path(__file__).with_name("format_3.json")


def test_every_source_gives_the_same_fleet(tmp_path):
    case = awkward_case(3, quadratic=True)
    (tmp_path / "text.m").write_text(as_matlab(case))
    savemat(tmp_path / "struct.mat", {"mpc": case}, do_compression=True)
    savemat(tmp_path / "variables.mat", case)
    fleet = sd.read_fleet(case, network=True)
    for path in tmp_path.iterdir():
        assert replace(sd.read_fleet(path, network=True), name="fleet") == fleet
        assert sd.read_fleet(path).network is None
    assert sd.read_fleet(fleet) == pickle.loads(pickle.dumps(fleet)) == fleet
    assert sd.read_fleet(fleet, network=False) == sd.read_fleet(case)


def test_a_mat_file_with_one_generator_and_names(tmp_path):
    case = triangle()
    case |= {"gen": case["gen"][:1], "gencost": case["gencost"][:1]}
    savemat(tmp_path / "a.mat", {"mpc": {**case, "gen_name": np.array([["Dam"]], dtype=object)}})
    assert sd.read_fleet(tmp_path / "a.mat", network=True).unit_names == ["Dam"]


def test_what_is_out_of_service_keeps_its_place():
    case = triangle()
    case["bus"][1, 1:3] = 4, 77  # isolated, with its load and its two branches
    surrogate = sd.build(sd.read_fleet(case, network=True))
    assert surrogate.flows(100) == pytest.approx([0, 0, 60])
    assert surrogate.prices(100) == pytest.approx([10, np.nan, 30], nan_ok=True)


def changed(matrix, place, value):
    case = triangle()
    case[matrix][place] = value
    return case


@pytest.mark.parametrize(
    ("case", "message"),
    [
        (changed("branch", (0, 1), 9), "a branch is at bus '9', which the network lacks"),
        (changed("gen", (0, 0), 9), "unit 'G1' is at bus '9'"),
        (changed("bus", (1, 0), 1), "2 buses are named '1'"),
        (changed("bus", (2, 2), 0), "loads sum to 0"),
        (changed("branch", np.s_[:, 3], 0), r"branch 3 \(1-3\) closes a loop"),
        (changed("branch", (2, 3), -0.2), "reactances cancel"),
        (changed("branch", (2, 3), np.nan), "x must be finite"),
        (changed("branch", (2, 5), -1), "rating must not be negative"),
        (changed("branch", np.s_[2, 11:], (30, 40)), r"branch 3 \(1-3\): no flow is within"),
        (changed("branch", (0, 1), 1), "joins a bus to itself"),
        (changed("gen", (0, 9), 150), "can serve no load"),
        (changed("gencost", np.s_[0, 3:5], (4, 1e-3)), "unit 'G1' has a cubic"),
        (changed("gencost", (0, 4), -0.01), "convex costs, and unit 'G1'"),
        ({**triangle(), "branch": np.ones((2, 4))}, "branch, row 1: has 4 of 11 columns"),
        ({k: v for k, v in triangle().items() if k != "baseMVA"}, "needs baseMVA"),
    ],
)
def test_a_faulty_network_is_named_and_one_bus_still_works(case, message):
    with pytest.raises(sd.FleetError, match=message):
        sd.build(sd.read_fleet(case, network=True))
    assert sd.build(case).certificate.proved


def test_an_island_without_a_unit_is_named():
    case = changed("branch", np.s_[:2, 10], 0)
    case["bus"][1, 2] = 5
    with pytest.raises(sd.FleetError, match="bus 2 is in an island that has load and no unit"):
        sd.build(sd.read_fleet(case, network=True))


@pytest.mark.parametrize(
    "code",
    [
        "mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / 16;",
        "mpc.bus(3, PD) = 5;",
        "mpc.branch = [mpc.branch; mpc.branch];",
        "mpc = scale_load(2, mpc);",
    ],
)
def test_a_network_that_code_changes_is_refused(code, tmp_path):
    (tmp_path / "a.m").write_text(as_matlab(triangle(), code))
    with pytest.raises(sd.FleetError, match=r"line 21.*savecase"):
        sd.read_fleet(tmp_path / "a.m", network=True)


def test_dc_lines_are_said_to_be_left_out(tmp_path, notes):
    (tmp_path / "a.m").write_text(as_matlab(triangle(), "mpc.dcline = [1 3 1];"))
    sd.read_fleet(tmp_path / "a.m", network=True)
    assert "without the case's dcline" in notes()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{"_module": "pandapower.auxiliary", "_class": "pandapowerNet"}', "docs/networks.md"),
        (b"MATLAB 7.3 MAT-file" + bytes(200), "-v7"),
        (b"MATLAB 5.0 MAT-file" + bytes(range(200)), "damaged"),
        (FIVE_BUSES.read_bytes().replace(b"rating", b"ratign"), "branch 1.*did you mean 'rating'"),
        (FIVE_BUSES.read_bytes().replace(b"bus = 5, p", b"p"), "'Brighton' has no bus"),
        (FIVE_BUSES.read_bytes().partition(b"[network]")[0], "has no network"),
    ],
    ids=range(6),
)
def test_other_files_get_one_message(content, message, tmp_path):
    (tmp_path / "case").write_bytes(content)
    with pytest.raises(sd.FleetError, match=message):
        sd.read_fleet(tmp_path / "case", network=True)


def test_a_stored_surrogate_gives_prices_and_flows_with_numpy_alone():
    """The file is of format 3, and is never regenerated."""
    code = (
        "import sys, json, symdispatch as sd; s = sd.read_surrogate(sys.argv[1]);"
        "print(json.dumps([*s.prices(1000), *s.flows(1000), s.marginal_cost(1000)]));"
        "assert s.binding_lines; assert not {'scipy', 'highspy', 'pandas'} & set(sys.modules)"
    )
    ran = subprocess.run([sys.executable, "-c", code, FORMAT_3], capture_output=True, check=True)
    ours = [*five_buses().prices(1000), *five_buses().flows(1000), five_buses().marginal_cost(1000)]
    assert json.loads(ran.stdout) == pytest.approx(ours)


def test_the_file_is_whole_and_repeats(tmp_path):
    fleet = sd.read_fleet(awkward_case(3), network=True)
    surrogate = sd.build(fleet)
    surrogate.save(tmp_path / "a.json")
    for again in (sd.read_surrogate(tmp_path / "a.json"), pickle.loads(pickle.dumps(surrogate))):
        assert again.to_json() == surrogate.to_json()
        assert again.fleet == fleet
    assert sd.build(sd.read_fleet(tmp_path / "a.json")).to_json().count('"version": 3,') == 1


@pytest.mark.parametrize("prices", [3, {"islands": [], "branches": []}, {"branches": [[2, 1]]}])
def test_damaged_shadow_prices_are_refused(prices, tmp_path):
    document = {**json.loads(FORMAT_3.read_text(), parse_int=float), "shadow_prices": prices}
    del document["checksum"]
    document = json.loads(json.dumps(document), parse_int=float)
    (tmp_path / "a").write_text(json.dumps({**document, "checksum": storage._checksum(document)}))
    with pytest.raises(sd.SurrogateError, match=r"shadow.prices"):
        sd.read_surrogate(tmp_path / "a")


def test_prices_and_flows_take_loads_as_the_surrogate_does():
    surrogate, loads = five_buses(), pd.Series([500, 2000], index=["a", "b"])
    assert list(surrogate.prices(loads, clip=True)) == ["1", "2", "3", "4", "5"]
    assert surrogate.flows(loads, clip=True).loc["b", "4-5"] == pytest.approx(-240)
    assert surrogate.flows([]).shape == (0, 6)
    for method in (surrogate.prices, surrogate.flows):
        with pytest.raises(sd.LoadError, match="above the feasible range"):
            method(1500)
    with pytest.raises(sd.SurrogateError, match="network=True"):
        sd.build(triangle()).prices(100)
