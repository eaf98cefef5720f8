"""Curves from fuel meters: what is scaled, what is refitted, and what is not believed."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import symdispatch as sd
from symdispatch.plants.audit.calibration import Basis, calibrate
from symdispatch.plants.audit.rows import kept_rows
from symdispatch.writers.fleets import fleet_text

SHEET = sd.Unit("G", 200, 1000, heat=(30, 0.2, 3e-5), fuel_price=1.2, fuel_unit="L", vom=0.01)
FLEET = sd.Fleet((SHEET,), power_unit="kW")


def logged(days=30, low=300, high=950, step="10min", flow=None, seed=0, noise=0.02):
    index = pd.date_range(
        "2025-01-01", periods=pd.Timedelta(days=days) // pd.Timedelta(step), freq=step
    )
    time = (index - index[0]).total_seconds().to_numpy() / 86400
    output = low + (high - low) * (0.5 + 0.5 * np.sin(2 * np.pi * time))
    true = flow(output, time) if flow else 1.06 * SHEET.fuel_use(output)
    fuel = true * np.random.default_rng(seed).normal(1, noise, len(index))
    return pd.DataFrame({"G": output, "G fuel": fuel}, index)


def calibrated(log, unit=SHEET):
    rows = kept_rows(FLEET, log)
    return calibrate(unit, rows, rows.column("G"))


def test_the_interval_holds_the_truth_as_often_as_it_says():
    def weather(seed):
        by_day = np.random.default_rng(seed).normal(1.06, 0.01, 20)
        return lambda output, time: by_day[time.astype(int)] * SHEET.fuel_use(output)

    found = [calibrated(logged(20, step="1h", flow=weather(n), seed=n + 500)) for n in range(100)]
    assert 89 <= sum(abs(one.factor - 1.06) <= one.uncertainty for one in found) <= 99
    assert sum(one.basis is Basis.REFITTED for one in found) <= 1


@pytest.mark.parametrize("true", [(55, 0.19, 2.85e-5), (50, 0.15, 9e-5)])
def test_the_shape_is_refitted_only_over_a_wide_range(true):
    def flow(output, time):
        return np.polyval(true[::-1], output)

    wide, narrow = (calibrated(logged(90, low, 950, flow=flow)) for low in (250, 700))
    outputs = np.linspace(250, 950, 8)
    assert wide.basis is Basis.REFITTED
    assert wide.unit.fuel_use(outputs) == pytest.approx(flow(outputs, 0), rel=0.005)
    assert narrow.basis is Basis.SCALED
    assert narrow.unit.heat == pytest.approx(narrow.factor * np.array(SHEET.heat))


def test_wear_in_a_season_of_high_load_is_drift_and_no_shape():
    log = logged(200, step="1h")
    rise = np.linspace(0, 1, len(log))
    log["G"] = 0.2 * log["G"] + 200 + 550 * rise
    log["G fuel"] = SHEET.fuel_use(log["G"]) * (1 + 0.06 * rise)
    log["G fuel"] *= np.random.default_rng(0).normal(1, 0.02, len(log))
    found = calibrated(log)
    assert found.basis is Basis.SCALED and found.drift == pytest.approx(0.06, abs=0.005)
    assert found.by_month().is_monotonic_increasing
    assert any("rose by" in caveat for caveat in sd.audit(FLEET, log).caveats)
    assert calibrated(logged(200, step="1h")).drift == 0


@pytest.mark.parametrize("fault", ["spikes", "dead", "stuck", "stops"])
def test_a_faulty_meter_does_not_move_the_factor(fault):
    log = logged()
    fuel = log["G fuel"].to_numpy(copy=True)
    if fault == "spikes":
        fuel[::37] = 3000
    elif fault == "stops":
        log["G"] *= np.arange(len(log)) % 50 > 9
        fuel[np.arange(len(log)) % 50 <= 10] = 400
    else:
        fuel[1000:2000] = 0 if fault == "dead" else fuel[1000]
    assert calibrated(log.assign(**{"G fuel": fuel})).factor == pytest.approx(1.06, rel=0.003)


@pytest.mark.parametrize("litres", [0.01, 1, 10])
def test_a_counter_in_any_resolution_with_a_reset(litres, tmp_path):
    log = logged(4, step="1min", noise=0)
    total = (log.pop("G fuel").cumsum().shift(fill_value=0) / 60 // litres) * litres
    total.iloc[3000:] -= total.iloc[3000]
    log.assign(**{"G fuel (L)": total}).to_csv(tmp_path / "log.csv", index_label="time")
    found = sd.audit(FLEET, tmp_path / "log.csv", counters="G fuel")
    assert found.units["factor"]["G"] == pytest.approx(1.06, rel=0.003)


def test_fuel_in_another_measure():
    log = logged(3)
    gallons = log.assign(**{"G fuel": log["G fuel"] / 3.785411784})
    found = sd.audit(FLEET, gallons.rename(columns={"G fuel": "G fuel (gal/h)"}))
    assert found.units["factor"]["G"] == pytest.approx(1.06, rel=0.005)
    unnamed = sd.audit(FLEET, gallons)
    assert unnamed.fleet == FLEET and "0.28 times the data sheet" in unnamed.caveats[-1]

    weighed = log.assign(**{"G fuel": log["G fuel"] * 0.8}).rename(
        columns={"G fuel": "G fuel (kg/h)"}
    )
    with pytest.raises(
        sd.InputError, match=r"logged in kg/h.*file_unit=\{'G fuel': 'L/h'\}.*scale"
    ):
        sd.audit(FLEET, weighed)
    advised = sd.audit(FLEET, weighed, file_unit={"G fuel": "L/h"}, scale={"G fuel": 1.25})
    assert advised.units["factor"]["G"] == pytest.approx(1.06, rel=0.005)


def test_thin_data_are_flagged_and_useless_data_are_not_used():
    thin, none = calibrated(logged(0.25)), calibrated(logged(1)[:2])
    assert thin.thin and thin.used and abs(thin.factor - 1.06) < 2 * thin.uncertainty
    assert none.basis is Basis.TOO_FEW and none.unit == SHEET
    assert not calibrated(logged(3)).thin
    priced = sd.Unit("G", 200, 1000, cost=(30, 0.2))
    assert calibrated(logged(3), priced).basis is Basis.NO_FUEL_CURVE


def test_only_the_fuel_is_scaled():
    points = ((200, 70), (600, 160), (1000, 260))
    for unit in SHEET, replace(SHEET, heat=None, heat_points=points):
        log = logged(3, flow=lambda output, _, unit=unit: 1.1 * unit.fuel_use(output), noise=0)
        fleet = replace(FLEET, units=(calibrated(log, unit).unit,))
        assert fleet.cost([600]) == pytest.approx(1.2 * 1.1 * unit.fuel_use(600) + 6)


@pytest.mark.parametrize("name", ["hybrid4", "island5", "multifuel10", "valve3", "emission6"])
def test_a_fleet_s_file_reads_back(name, tmp_path):
    fleet = sd.read_fleet(name).operated(reserve=5)
    odd = replace(fleet.units[0], name='É "1" \\ [x] 🔥 #')
    fleet = replace(fleet, units=(odd, *fleet.units[1:]), losses=None)
    (tmp_path / "fleet.toml").write_text(fleet_text(fleet), encoding="utf-8")
    assert sd.read_fleet(tmp_path / "fleet.toml") == fleet
