"""The audit's figures, on made-up logs whose truth is known."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

import symdispatch as sd
from audit_support import as_exported, worn_site


def flat(hours=48, step="h", **columns):
    index = pd.date_range("2025-05-01", periods=hours, freq=step, name="time")
    return pd.DataFrame(columns, index, dtype=float)


def pair(**more):
    """A costs 10 + 0.2 P an hour, and B 20 + 0.3 P."""
    units = (
        sd.Unit("A", 20, 100, heat=(10, 0.2), fuel_price=1, fuel_unit="L", start_cost=5),
        sd.Unit("B", 20, 100, heat=(20, 0.3), fuel_price=1, fuel_unit="L", start_cost=7),
    )
    return sd.Fleet(units, power_unit="kW", **more)


@pytest.mark.parametrize("seed", range(3))
def test_costs_and_wear_come_through_noise_sentinels_and_holes(seed, tmp_path):
    site = worn_site(seed=seed, days=28, step="20min")
    table, whole = as_exported(site, seed)
    table.to_csv(tmp_path / "log.csv")
    found = sd.audit(site.fleet, sd.read_log(tmp_path / "log.csv"), reserve=100)
    outputs = site.outputs[whole]
    assert found.actual == pytest.approx(site.cost(outputs), rel=0.002)
    assert found.same_sets == pytest.approx(site.cost(site.best_sharing(outputs)), rel=0.002)
    sharing = site.cost(outputs) - site.cost(site.best_sharing(outputs))
    assert found.causes["sharing"] == pytest.approx(sharing, rel=0.1)
    wear = site.heat[:, 1] / [unit.heat[1] for unit in site.fleet.units]
    assert found.units["factor"].to_numpy() == pytest.approx(wear, rel=0.005)
    assert set(found.units["curve"]) == {"scaled"} and not found.units["drift"].any()
    assert found.left_out == pytest.approx(1 - whole.mean())
    assert found.hours == pytest.approx(whole.sum() * site.step)

    ours = found.schedule()[[f"P_{name}" for name in site.fleet.unit_names]].to_numpy()
    assert ours.sum(axis=1) == pytest.approx(outputs.sum(axis=1), rel=0.01)
    assert found.plant == pytest.approx(site.cost(ours), rel=0.002)
    assert found.foresight <= found.plant < found.same_sets < found.actual
    assert sum(found.causes.values()) == pytest.approx(found.actual - found.plant)
    for table in found.days, found.months:
        assert table["saving"].sum() == pytest.approx(found.saving)


def test_a_small_case_by_hand():
    found = sd.audit(pair(), flat(A=45, B=45))
    hourly = found.actual, found.same_sets, found.plant, found.foresight
    assert np.array(hourly) / 48 == pytest.approx([19 + 33.5, 24 + 26, 28, 28])
    assert found.causes == pytest.approx({"sharing": 120, "choice_of_sets": 22 * 48})
    assert found.fuel_saved == pytest.approx({"fuel": 24.5 * 48})
    assert found.reserve["median"].to_dict() == pytest.approx({"actual": 110, "plant": 10})
    assert "`reserve=110`" in found.caveats[0]


def test_it_compares_at_the_reserve_asked_for():
    found = sd.audit(pair(), flat(A=45, B=45), reserve=30)
    assert found.plant == pytest.approx(found.same_sets) and not found.caveats
    short = sd.audit(pair(), flat(A=90, B=0, **{"B available": 1}), reserve=30)
    assert short.reserve["hours_below"].to_dict() == {"actual": 48, "plant": 0}
    assert short.saving == pytest.approx(-22 * 48 - 7) and "did as well" in short.verdict


def test_starts_count_but_not_those_of_the_first_row():
    found = sd.audit(pair(), flat(4, A=[50, 50, 0, 50], B=[0, 50, 50, 0]))
    assert found.actual == pytest.approx(3 * 20 + 2 * 35 + 5 + 7)


@pytest.mark.parametrize("battery", [None, sd.Battery(1, 1, 1, wear_cost=1)])
@pytest.mark.parametrize(("minutes", "best"), [(10, 47 / 6), (120, 5 + 2 * 28)])
def test_every_strategy_begins_from_the_logged_sets(battery, minutes, best):
    log = flat(minutes, "min", A=0, B=90, battery=0, soc=0)
    found = sd.audit(pair(battery=battery), log)
    assert found.foresight == pytest.approx(best, rel=1e-3)
    assert found.table["starts"]["foresight"] == (minutes > 10)
    assert found.table["starts"]["plant"] == found.schedule()["run_A"].any()
    assert found.plant >= best * (1 - 1e-3)


@pytest.mark.parametrize("outputs", [(90, 0), (0, 90)])
def test_either_twin_may_be_found_running(outputs):
    one = pair().units[0]
    fleet = replace(pair(), units=(one, replace(one, name="B")))
    found = sd.audit(fleet, flat(4, A=outputs[0], B=outputs[1]))
    assert found.table["cost"].tolist() == pytest.approx([4 * 28] * 4)


def test_the_saving_that_rests_on_a_set_that_never_ran():
    found = sd.audit(pair(), flat(A=0, B=90))
    assert found.never_ran == ["A"]
    assert found.on_never_ran == pytest.approx(found.saving) == pytest.approx(19 * 48 - 5)
    told = sd.audit(pair(), flat(A=0, B=90, **{"A available": [0] * 36 + [1] * 12}))
    assert told.never_ran == [] and told.on_never_ran == 0
    assert told.saving == pytest.approx(19 * 12 - 5, abs=19)


def test_logged_limits_bind_the_best_sharing():
    found = sd.audit(pair(), flat(A=50, B=70, **{"A p_max": 80}))
    assert found.same_sets == pytest.approx(48 * (26 + 32), rel=1e-3)


def test_the_controller_sees_no_future():
    site = worn_site(3, 10, "30min")
    fleet = replace(site.fleet, battery=sd.Battery(600, 300, 300, 0.9))
    log = site.log[fleet.unit_names].assign(battery=0.0)
    whole, half = (sd.audit(fleet, part).schedule() for part in (log, log[:240]))
    assert whole["battery"].any()
    pd.testing.assert_frame_equal(whole[:240], half)


def test_best_sharing_of_concave_curves_against_a_grid():
    fleet, rng = sd.read_fleet("island5"), np.random.default_rng(0)
    fleet = replace(fleet, units=fleet.units[2:])
    outputs = rng.uniform(fleet.p_min, fleet.p_max, (30, 3))
    found = sd.audit(fleet, flat(30, **dict(zip(fleet.unit_names, outputs.T, strict=True))))
    grid = np.array(list(product(*np.linspace(fleet.p_min, fleet.p_max, 150).T[:2])))
    best = 0.0
    for total in outputs.sum(axis=1):
        tried = np.column_stack([grid, total - grid.sum(axis=1)])
        best += fleet.cost(tried[((tried >= fleet.p_min) & (tried <= fleet.p_max)).all(1)]).min()
    assert fleet.nonconvexity and found.same_sets == pytest.approx(best, rel=2e-4)
    shared = found.schedule("same_sets").filter(like="P_").to_numpy()
    assert shared.sum(axis=1) == pytest.approx(outputs.sum(axis=1))


def sunny(used):
    sun = np.tile([0.0] * 8 + [60.0] * 8 + [0.0] * 8, 4)
    taken = np.minimum(sun, used)
    return flat(96, A=90 - taken, B=0, renewable=sun, load=90, **{"B available": 1})


def test_curtailment_is_found_from_the_balance():
    found = sd.audit(pair(), sunny(40))
    assert found.table["curtailed"][["actual", "plant"]].tolist() == pytest.approx([640, 0])
    assert found.causes == pytest.approx({"sharing": 0, "choice_of_sets": 0, "curtailment": 128})
    logged = sunny(40).drop(columns="load").assign(curtailed=lambda log: log["renewable"] / 3)
    assert sd.audit(pair(), logged).causes["curtailment"] == pytest.approx(128)


def test_noise_and_the_station_s_own_use_are_no_curtailment():
    log = sunny(60)
    log["load"] *= np.random.default_rng(0).normal(0.96, 0.01, len(log))
    found = sd.audit(pair(), log)
    assert found.table["curtailed"]["actual"] == 0 and found.saving == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("battery", [None, sd.Battery(200, 50, 50)])
def test_a_store_that_is_not_logged_is_no_curtailment(battery):
    log = sunny(40).assign(curtailed=30.0)  # a gateway's command, which the site did not follow
    log["A"] -= np.tile([0.0] * 20 + [36.0] * 4, 4)  # it gives back what it took by day
    assert sd.audit(pair(battery=battery), log).causes["curtailment"] == 0


def test_a_solar_meter_that_reads_high_is_no_curtailment():
    log = sunny(60).assign(renewable=lambda log: 1.03 * log["renewable"])
    assert sd.audit(pair(), log).causes["curtailment"] == 0


def test_an_idle_battery_is_the_cause_where_it_could_spare_a_set():
    fleet = pair(battery=sd.Battery(200, 50, 50))
    peak = np.tile([0.0] * 22 + [20.0] * 2, 10)
    log = flat(240, A=np.where(peak, 90, 70), B=peak, battery=0, soc=0.5)
    found = sd.audit(fleet, log)
    assert found.causes["sharing"] == pytest.approx(0, abs=1e-6)
    assert found.causes["choice_of_sets"] == pytest.approx(0, abs=1e-6)
    # Each evening B's start, its two hours without load, and its dearer 40 kWh can be spared.
    assert found.causes["battery"] > 0.8 * 10 * (7 + 40 + 4)
    assert found.foresight <= found.plant


def test_emptying_the_battery_is_no_saving():
    fleet = pair(battery=sd.Battery(1000, 100, 100))
    fleet = replace(fleet, units=(replace(fleet.units[0], heat=(0, 0.2)),))
    found = sd.audit(fleet, flat(6, A=80, battery=0, soc=1))
    assert found.saving == pytest.approx(0, abs=1e-6)
    drained = sd.audit(fleet, flat(6, A=20, battery=60, soc=1 - 0.06 * np.arange(6)))
    assert drained.saving == pytest.approx(0, abs=1e-6)


def test_load_that_the_controller_misses_is_no_saving():
    units = [replace(unit, start_time=0.5) for unit in pair().units]
    jump = np.repeat([0.0, 100.0], 60)
    found = sd.audit(replace(pair(), units=units), flat(120, "min", A=50 + jump / 2, B=jump))
    assert found.table["unserved"]["plant"] > 20 and found.saving < 0
    assert any("unserved" in caveat for caveat in found.caveats)


def test_a_battery_that_is_not_logged_is_left_out():
    found = sd.audit(pair(battery=sd.Battery(200, 50, 50)), flat(A=45, B=45), reserve=5)
    assert found.plant == pytest.approx(28 * 48) and found.fleet.battery
    assert "not logged" in found.caveats[0]


@pytest.mark.parametrize("output", [[10, 50], [110, 50]])
def test_a_log_that_beats_the_bound_outside_the_limits_is_explained(output):
    found = sd.audit(pair(), flat(A=output * 24, B=0))
    assert found.actual < found.foresight and found.on_never_ran == 0
    assert any("outside its limits during 50.0 %" in text for text in found.caveats)
    assert not any("of the saving needs" in text for text in found.caveats)


def test_rounding_does_not_rest_on_a_set_that_never_ran():
    one, dear = pair().units
    fleet = replace(pair(), units=(replace(one, start_cost=0), replace(dear, heat=(10.2, 0.2))))
    fleet = replace(fleet, units=(*fleet.units, replace(dear, name="C", heat=(5000, 0.3))))
    found = sd.audit(fleet, flat(A=0, B=45, C=45))
    assert found.schedule()["run_A"].any() and found.saving > 0 and found.on_never_ran == 0
