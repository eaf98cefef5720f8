from dataclasses import replace
from functools import partial
from importlib.resources import files
from pathlib import Path

import daqp
import numpy as np
import pandas as pd
import pytest

import symdispatch as sd
from support import awkward_fleet, built, fleet_of
from symdispatch import studies

DAY = pd.read_csv(files("symdispatch") / "systems" / "ramp10_load.csv")["load"]
SLOW = {"p_min": 0, "p_max": 100, "cost": [0, 10], "ramp_up": 20, "ramp_down": 20}
FAST = {"p_min": 0, "p_max": 100, "cost": [0, 30]}


def outputs_of(table):
    return table.filter(like="P_").to_numpy()


def test_the_look_ahead_optimum_of_ramp10():
    fleet, table = sd.read_fleet("ramp10"), studies.schedule(built("ramp10"), DAY)
    summary, outputs = table.attrs["summary"], outputs_of(table)
    assert summary["cost"] == pytest.approx(1002055.51, abs=0.01)
    assert summary["cost_without_ramps_or_limits"] == pytest.approx(1001397.47, abs=0.01)
    np.testing.assert_allclose(outputs.sum(axis=1), DAY, atol=1e-6)
    assert (np.abs(np.diff(outputs, axis=0)) <= [u.ramp_up + 1e-6 for u in fleet.units]).all()
    assert summary["controller_energy_short"] > 0
    assert summary["controller_loss"] > 0


@pytest.mark.parametrize(("seed", "scale"), [(0, 1), (1, 1e6), (2, 1e-3)])
def test_the_schedule_matches_a_quadratic_programme(seed, scale):
    rng = np.random.default_rng(seed)
    c1, c2, ramps = rng.uniform(10, 14, 3), rng.uniform(0.01, 0.05, 3), np.array([8, 15, 60])
    loads = 150 + np.cumsum(rng.uniform(-35, 35, 6))
    rows = np.vstack(
        [np.kron(np.eye(6), np.ones(3)), np.diff(np.eye(6), axis=0) @ np.kron(np.eye(6), [1, 0, 0])]
        + [np.diff(np.eye(6), axis=0) @ np.kron(np.eye(6), unit) for unit in ([0, 1, 0], [0, 0, 1])]
        + [np.tile([1, 0, 0], 6)]
    )
    upper = np.concatenate([np.full(18, 120), loads, ramps.repeat(5), [200]])
    lower = np.concatenate([np.full(18, 10), loads, -ramps.repeat(5), [0]])
    sense = np.where(upper == lower, 5, 0).astype(np.intc)
    best, _, status, _ = daqp.solve(
        np.diag(np.tile(2 * c2, 6)), np.tile(c1, 6), rows, upper, lower, sense
    )
    assert status == 1
    units = [
        {"p_min": 10 * scale, "p_max": 120 * scale, "cost": [0, b / scale, c / scale**2]}
        | dict.fromkeys(("ramp_up", "ramp_down"), ramp * scale)
        for b, c, ramp in zip(c1, c2, ramps, strict=True)
    ]
    table = studies.schedule(fleet_of(*units), loads * scale, energy_limits={"G1": 200 * scale})
    np.testing.assert_allclose(outputs_of(table).ravel() / scale, best, atol=0.01)


@pytest.mark.parametrize("seed", range(8))
def test_without_ramps_the_schedule_is_the_optimum_of_each_step(seed):
    fleet = awkward_fleet(seed, cubic=False)
    table = studies.schedule(fleet, np.linspace(*fleet.load_range, 5))
    expected = [sd.solve(fleet, load, "exact").cost for load in table["load"]]
    np.testing.assert_allclose(table["cost"], expected, rtol=1e-8)
    np.testing.assert_allclose(
        outputs_of(table).sum(axis=1), table["load"], atol=1e-9 * fleet.capacity
    )


def test_what_the_controller_loses_by_not_looking_ahead():
    peaker = SLOW | {"cost": [0, 11], "ramp_up": 10, "ramp_down": 10}
    fleet = fleet_of({"p_min": 0, "p_max": 50, "cost": [0, 10]}, peaker, FAST)
    table = studies.schedule(fleet, [50, 80])
    np.testing.assert_allclose(outputs_of(table), [[30, 20, 0], [50, 30, 0]], atol=1e-9)
    assert table.attrs["summary"]["controller_loss"] == pytest.approx(20 * 19 - 20)


def test_a_fuel_limit_spreads_the_fuel_evenly(notes):
    burner = {"p_min": 0, "p_max": 100, "heat": [1, 2, 0.01], "fuel_price": 3}
    table = studies.schedule(fleet_of(burner, FAST), [90, 100, 80], fuel_limits={"G1": 3 * 97})
    assert table["P_G1"].tolist() == pytest.approx([40, 40, 40], abs=0.01)
    assert np.polyval([0.01, 2, 1], table["P_G1"]).sum() <= 3 * 97 + 1e-9
    assert "breaks them" in notes()


def test_timestamps_set_the_ramps_and_the_energy_and_p_initial_the_start():
    fleet = fleet_of(SLOW | {"p_initial": 10}, FAST | {"p_initial": 0})
    loads = pd.Series(60.0, pd.date_range("2030-01-01", periods=3, freq="15min"))
    table = studies.schedule(fleet.operated(ramp_from_initial=True), loads)
    assert table["P_G1"].tolist() == pytest.approx([15, 20, 25])
    assert table.attrs["summary"]["cost"] == pytest.approx((60 * 10 + 120 * 30) / 4)
    assert table.attrs["summary"]["controller_loss"] == pytest.approx(0, abs=1e-9)


def test_an_impossible_schedule_names_the_step_or_the_limits():
    with pytest.raises(sd.LoadError, match="as far as step 3, where the load is 90"):
        studies.schedule(fleet_of(SLOW), [40, 60, 90, 90])
    with pytest.raises(sd.InputError, match="raise a limit"):
        studies.schedule(fleet_of(SLOW), [40, 60], energy_limits={"G1": 99})
    with pytest.raises(sd.SolverError, match="valve points"):
        studies.schedule(sd.read_fleet("valve3"), [850])


def test_the_stated_risks_match_a_simulation_through_the_controller():
    surrogate, trials = built("ramp10"), 1000
    table = studies.reserve(surrogate, DAY, error=60, relative_error=0.02, probability=0.05)
    rng, plant = np.random.default_rng(0), sd.Controller(surrogate)
    before = plant.step(DAY[0], 3600).outputs
    for load, row in zip(DAY, table.itertuples(), strict=True):
        if row.Index in (11, 20, 23):
            real = load + rng.normal(0, 60, trials) + rng.normal(0, 0.02 * load, trials)
            missed = np.array(
                [sd.Controller(surrogate, before).step(x, 3600).shortfall for x in real]
            )
            for risk, seen in ((row.up_risk, missed > 0), (row.down_risk, missed < 0)):
                spread = np.sqrt(risk * (1 - risk) / trials)
                assert seen.mean() == pytest.approx(risk, abs=4 * spread + 1 / trials)
        assert row.enough == (max(row.up_risk, row.down_risk) <= 0.05)
        before = plant.step(load, 3600).outputs
    assert 0 < table["enough"].sum() < 24


def test_the_required_reserve_is_exceeded_as_often_as_is_tolerated():
    table = studies.reserve(fleet_of(SLOW), [50, 52], error=3, incidents=350.4, seconds=900)
    changes = np.random.default_rng(0).normal(2, 3, 1_000_000)
    row = table.loc[2]
    assert (changes > row["up_required"]).mean() == pytest.approx(0.01, rel=0.05)
    assert (-changes > row["down_required"]).mean() == pytest.approx(0.01, rel=0.05)
    assert row[["up_available", "down_available", "enough"]].tolist() == [5, 5, False]


def test_a_zone_and_losses_cut_the_reserve():
    fleet = replace(fleet_of(SLOW | {"zones": [[60, 80]]}), losses=sd.Losses([[0]], B0=[0.1]))
    row = studies.reserve(fleet, [45], error=1, probability=0.1).loc[1]
    assert row[["up_available", "down_available"]].tolist() == pytest.approx([9, 18])


def test_reserve_says_when_a_zone_keeps_the_controller_from_the_forecast(notes):
    table = studies.reserve(fleet_of(SLOW | {"zones": [[30, 60]]}), [20, 70], error=1, incidents=9)
    assert table["enough"].tolist() == [True, False]
    assert "misses the forecast itself at 1 of 2 steps" in notes()
    assert "cross_zones" not in notes()  # which a study does not have


def test_a_series_is_studied_in_time_order():
    data = Path(__file__).parents[2] / "data"
    fleet, day = sd.read_fleet(data / "gensets.csv"), sd.read_profile(data / "load.csv").iloc[:24]
    shuffled = day.sample(frac=1, random_state=0)
    for study in (studies.schedule, partial(studies.reserve, error=40, incidents=3)):
        pd.testing.assert_frame_equal(study(fleet, shuffled), study(fleet, day))
