"""What only a large fleet meets, tried on small ones by lowering the sizes at which it starts."""

from fractions import Fraction
from io import BytesIO

import numpy as np
import pytest

import symdispatch as sd
from support import built, fleet_of
from symdispatch.checks.wording import first_equations
from symdispatch.regression.segmented.snapping import round_number
from symdispatch.solvers.nonconvex import dp, recursion
from symdispatch.stages import build_with_table, sweep_levels, sweep_table


def untidy_fleet(seed):
    """No limit, zone edge, change of fuel or valve point is a short number."""
    rng, units = np.random.default_rng(seed), []
    for low, width in rng.uniform([5, 60], [90, 200], (4, 2)):
        cost = rng.uniform([100, 6, 0.001], [300, 12, 0.01]).tolist()
        units.append({"p_min": low, "p_max": low + width, "cost": cost})
    for unit in units[:3]:
        unit["valve"] = rng.uniform([50, 0.04], [150, 0.09]).tolist()
    units[0]["zones"] = [[units[0]["p_min"] + np.pi, units[0]["p_min"] + 7 * np.e]]
    cost, top = units[3].pop("cost"), units[3]["p_max"]
    units[3]["fuels"] = [{"p_max": top - 30, "cost": cost}, {"p_max": top, "cost": [400, 9, 0.004]}]
    return fleet_of(*units).operated(allow_off=bool(seed % 2))


@pytest.mark.parametrize("seed", range(3))
def test_a_large_sweep_is_short_feasible_and_trains_the_same_equations(monkeypatch, tmp_path, seed):
    monkeypatch.setattr(dp, "LARGE_SWEEP", 0)
    fleet = untidy_fleet(seed)
    surrogate, table = build_with_table(fleet)
    assert surrogate.certificate.proved and surrogate.certificate.max_cost_gap < 1e-5
    assert len(table.loads) <= 2 * surrogate.regions + 2
    full = table.to_csv()
    monkeypatch.setattr(sweep_table, "_LARGE", 0)
    (tmp_path / "sweep.csv").write_bytes(short := table.to_csv())
    assert len(short) < 0.85 * len(full)

    written = np.loadtxt(BytesIO(short), delimiter=",", skiprows=1)[:, 1:-2]
    assert np.allclose(written, table.outputs, rtol=1e-4, atol=0)
    assert (fleet.violation(written) <= fleet.violation(table.outputs)).all()
    read = sweep_table.SweepTable.read(fleet, tmp_path / "sweep.csv")
    assert np.array_equal(read.outputs, table.outputs)
    assert sd.train(fleet, tmp_path / "sweep.csv").model == surrogate.model


def test_an_output_that_only_looks_like_a_short_level_stays_as_it_is():
    unit = {"p_min": 0, "p_max": 100 * np.pi, "cost": [0, 1, 0.01]}
    fleet, outputs = fleet_of(unit, unit), np.array([[314.15, 100 * np.pi], [314.15, 7.0]])
    loads = outputs.sum(axis=1)
    assert np.array_equal(sweep_levels.shortened(fleet, loads, outputs), outputs)
    assert np.array_equal(sweep_levels.restored(fleet, loads, outputs), outputs)
    assert np.array_equal(sweep_levels.restored(fleet, loads + 0.1, outputs), outputs)


@pytest.mark.parametrize(
    ("name", "rules"), [("valve3", {}), ("thermal10", {"allow_off": True, "reserve": 200})]
)
def test_the_order_in_which_units_are_added_changes_no_cost(monkeypatch, name, rules):
    listed = built(name, **rules)
    monkeypatch.setattr(recursion, "_MANY_UNITS", 0)
    narrow_first = sd.build(sd.read_fleet(name), **rules)
    loads = np.random.default_rng(0).uniform(*listed.load_range, 2000)
    assert narrow_first.certificate.proved
    assert narrow_first.cost(loads, clip=True) == pytest.approx(listed.cost(loads, clip=True), 1e-9)


@pytest.mark.parametrize("name", ["valve3", "thermal10", "ieee118_14"])
@pytest.mark.parametrize("most", [1, 12, 40, None])
def test_the_first_equations_open_the_whole_text(name, most):
    whole = built(name).equations().split("\n")
    lines, count = first_equations(built(name), most)
    assert count == len(whole) and lines == whole[: len(lines)] and lines[:most] == whole[:most]


def test_a_number_snaps_to_the_fraction_that_the_standard_library_finds():
    rng = np.random.default_rng(0)
    for top, bottom in rng.integers([-9000, 3], [9000, 2000], (500, 2)).tolist():
        value = top / bottom + rng.uniform(-2e-9, 2e-9)
        nearest = float(Fraction(value).limit_denominator(999))
        if abs(round(value, 6) - value) > 1e-9:
            assert round_number(value, 1.001e-9) == (
                nearest if abs(nearest - value) <= 1.001e-9 else value
            )
