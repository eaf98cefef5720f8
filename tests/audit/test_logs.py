"""The audit command, and logs as historians and gateways write them."""

import json
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import symdispatch as sd
from audit_support import worn_site
from symdispatch.plants.audit.tags import proposed
from symdispatch.writers.fleets import fleet_text

SITE = worn_site(2, 3, "15min")
FLEET, OUTPUTS = SITE.fleet, SITE.log[["U1", "U2"]]
SHEETS = SITE._replace(heat=np.array([unit.heat for unit in FLEET.units]))


@pytest.fixture
def audit(cli):
    Path("fleet.toml").write_text(fleet_text(FLEET), encoding="utf-8")

    def run(table, *options, status=0):
        table.to_csv("log.csv")
        return cli("audit", "fleet.toml", "--log", "log.csv", "-o", "out", *options, status=status)

    return run


def test_the_files_and_the_json_agree_and_the_fleet_builds(audit, cli):
    found = json.loads(audit(SITE.log, "--reserve", 50, "--json").stdout)
    assert found["actual"] == pytest.approx(SITE.cost(SITE.outputs), rel=1e-5)
    tables = {
        n: pd.read_csv(f"out/{n}.csv", index_col=0) for n in ("audit", "months", "days", "units")
    }
    assert tables["audit"]["cost"]["plant"] == pytest.approx(found["plant"])
    assert tables["months"]["saving"]["2025-01"] == pytest.approx(found["saving"])
    assert list(tables["days"].index) == ["2025-01-01", "2025-01-02", "2025-01-03"]
    assert tables["units"]["factor"]["U2"] == pytest.approx(found["units"]["U2"]["factor"])
    heat = [unit.heat for unit in sd.read_fleet("out/calibrated.toml").units]
    assert np.array(heat) == pytest.approx(SITE.heat, rel=1e-5)
    cli("plant", "out/calibrated.toml")
    cli("build", "out/calibrated.toml")
    first = [Path(name).read_bytes() for name in found["files"]]
    audit(SITE.log, "--reserve", 50)
    assert [Path(name).read_bytes() for name in found["files"]] == first


@pytest.mark.parametrize("by_row", [False, True])
def test_unmatched_tags_get_one_message_with_options_to_paste(audit, by_row):
    table = (OUTPUTS / 1000).set_axis(["PH1.GEN1.MW", "PH1.GEN2.MW"], axis=1)
    table[["PH1.GEN1.FF (L/h)", "PH1.GEN2.FF (L/h)"]] = SITE.log[["U1 fuel", "U2 fuel"]]
    table = table.assign(**{"PH1.GEN1.MVAR": 0.1, "PH1.GEN2.SP.MW": 0.2})
    if by_row:
        table = table.rename_axis(columns="tag").stack().rename("value")
    message = audit(table, status=2).stderr
    options = shlex.split(message.splitlines()[-1])
    assert message.count("error:") == 1 and "note:" not in message and len(options) == 8
    found = json.loads(audit(table, *options, "--json").stdout)
    assert found["actual"] == pytest.approx(SITE.cost(SITE.outputs), rel=1e-5)


def test_tags_are_proposed_though_other_columns_cannot_be_read(audit):
    table = OUTPUTS.set_axis(["Diesel1 kW", "Diesel2 kW"], axis=1).assign(a=1, b=2)
    table = table.set_axis([*table.columns[:2], "Faults", "Faults"], axis=1)
    assert '--tag "Diesel1 kW=U1" --tag "Diesel2 kW=U2"' in audit(table, status=2).stderr


def test_what_cannot_be_guessed_is_asked(audit):
    message = audit(OUTPUTS.rename(columns={"U2": "West (kW)"}), status=2).stderr
    assert "no output of 'U2'" in message and "West (kW)" in message
    assert "--tag HEADING=U2" in message
    assert "'U3' is no series" in audit(OUTPUTS, "--tag", "U2=U3", status=2).stderr
    assert "--scale takes" in audit(OUTPUTS, "--scale", "U2=half", status=2).stderr
    message = audit(SITE.log.rename(columns={"U2 fuel": "Gen 2 fuel flow"})).stderr
    assert '--tag "Gen 2 fuel flow=U2 fuel"' in message


@pytest.mark.parametrize(
    ("titles", "names"),
    [
        (["U1 kW", "u2_active_power", "U10 kW"], ["U1", "U2", None]),
        (["U1 kvar", "U1 load (%)", "U2 setpoint", "U2 fuel temp", "U1 fuel level"], [None] * 5),
        (["A.U1.P", "B.U1.P", "DG02 Ready"], [None, None, "U2 available"]),
        (["PV power", "BESS.P", "BESS.SOC", "Site load"], ["renewable", "battery", "soc", "load"]),
        (["Wind speed", "Battery voltage", "PV (W/m2)", "Feeder 1 kW"], [None] * 4),
    ],
)
def test_only_plain_tags_are_proposed(titles, names):
    assert [proposed(FLEET, [], titles).get(title) for title in titles] == names


def test_a_gateway_s_log_with_its_further_columns(audit):
    rng, table = np.random.default_rng(0), OUTPUTS.copy()
    late = pd.to_timedelta(np.arange(len(table)) + rng.uniform(0, 0.02, len(table)), "s").round(
        "ms"
    )
    times = pd.Timestamp("2025-03-30 00:58:00+01:00") + late
    table.index = pd.Index([time.isoformat(timespec="milliseconds") for time in times], name="time")
    for name in FLEET.unit_names:
        table[f"{name} available"], table[f"{name} setpoint"] = 1, 300.0
        table[f"{name} run"] = table[f"{name} online"] = (table[name] > 0).astype(int)
    table = table.assign(
        load=OUTPUTS.sum(axis=1).to_numpy(), renewable=0.0, battery=0.0, soc=np.nan
    )
    table["status"] = rng.choice(["ok", "held", "short"], len(table))
    table["reason"] = rng.choice(["cost", "load"], len(table))
    found = json.loads(audit(table, "--json").stdout)
    assert found["left_out"] == 0 and found["hours"] == pytest.approx(288 / 3600, rel=1e-3)
    starts = np.diff((SITE.outputs > 0) * 1, axis=0).clip(0).sum(axis=0)
    cost = 1.2 * SHEETS.flows(SITE.outputs).sum() / 3600 + starts @ FLEET.p_max / 50
    assert found["actual"] == pytest.approx(cost, rel=1e-3)


def test_rows_that_are_dropped_or_impossible_are_holes():
    log = sd.read_log(OUTPUTS)
    log.iloc[[5, 50], 0] = [4000, -700]
    kept = np.isin(np.arange(len(log)), [5, 50, *range(100, 130)], invert=True)
    found = sd.audit(FLEET, log.drop(log.index[100:130]))
    assert found.left_out == pytest.approx(32 / 288)
    assert found.actual == pytest.approx(SHEETS.cost(SITE.outputs[kept]))
    assert len(found.schedule("plant")) == len(found.schedule("foresight")) == 256


def test_a_log_of_changes_holds_each_reading_until_the_next():
    minutes = np.array([0, 7, 30, 31, 95, 200, 203, 360, 361])
    index = pd.Timestamp("2025-01-01") + pd.to_timedelta(minutes, "min")
    outputs = np.column_stack([np.linspace(0.4, 0.9, 9) * FLEET.p_max[0], np.zeros(9)])
    found = sd.audit(FLEET, pd.DataFrame(outputs, index, ["U1", "U2"]))
    rates = 1.2 * SHEETS.flows(outputs).sum(axis=1)
    mean = np.average(rates[:-1], weights=np.diff(minutes))
    assert found.actual / found.hours == pytest.approx(mean, rel=0.01)


@pytest.mark.parametrize("start", ["2025-03-29", "2025-10-25"])
@pytest.mark.parametrize("naive", [False, True])
def test_a_change_of_the_clock_is_no_hole(start, naive):
    index = pd.date_range(start, periods=len(OUTPUTS), freq="15min", tz="Europe/Paris")
    found = sd.audit(FLEET, OUTPUTS.set_axis(index.tz_localize(None) if naive else index))
    assert (found.hours, found.left_out) == (72, 0)
    assert found.actual == pytest.approx(SHEETS.cost(SITE.outputs))


@pytest.mark.parametrize(
    ("log", "message"),
    [
        (OUTPUTS * 1000, "beyond its rating.*file_unit"),
        (OUTPUTS / 1000, "no set runs.*file_unit"),
        (OUTPUTS * [1, -1], "'U2' are beyond its rating.*scale"),
        (OUTPUTS.reset_index(drop=True), "timestamp"),
        (OUTPUTS.assign(U2=np.nan), "no readings of 'U2'. If a set stood throughout, write 0"),
        (OUTPUTS[:1], "fewer than two rows"),
    ],
)
def test_a_log_that_cannot_be_right_is_refused(log, message):
    with pytest.raises(sd.InputError, match=message):
        sd.audit(FLEET, log)


@pytest.mark.parametrize("witness", ["soc", "load"])
def test_a_battery_with_the_other_sign_is_refused(witness):
    fleet = replace(FLEET, battery=sd.Battery(500, 100, 100))
    power = np.tile([40.0] * 4 + [-40.0] * 4, 36)
    told = {"soc": 0.5 - (power.cumsum() - power) / 2000, "load": OUTPUTS.sum(axis=1) + power}
    log = OUTPUTS.assign(battery=-power, **{witness: told[witness]})
    with pytest.raises(sd.InputError, match=r"scale=\{'battery': -1\}"):
        sd.audit(fleet, log)
    found = sd.audit(fleet, log, scale={"battery": -1})
    assert found.schedule("actual")["battery"].to_numpy() == pytest.approx(power)


def test_a_fleet_that_is_no_plant_is_refused_before_the_log_is_read():
    with pytest.raises(sd.FleetError, match="losses"):
        sd.audit("engines10", "absent.csv")


@pytest.mark.parametrize(("logged", "wanted"), [("MW", "kW"), ("kW", "MW"), ("W", "kW")])
@pytest.mark.parametrize("route", ["as read", "scaled", "renamed", "told"])
def test_a_log_that_was_read_keeps_its_unit(logged, wanted, route):
    size = {"W": 1000, "kW": 1, "MW": 0.001}
    k = size[wanted]
    unit = sd.Unit("U1", 20 * k, 100 * k, heat=(10, 0.2 / k), fuel_price=1, fuel_unit="L")
    table = pd.DataFrame({f"PH1.U1 ({logged})": 50 * size[logged]}, OUTPUTS.index[:8])
    log = sd.read_log(table, {f"PH1.U1 ({logged})": "G" if route == "renamed" else "U1"})
    more = {"scaled": {"scale": {"U1": 1}}, "renamed": {"columns": {"G": "U1"}}}
    more["told"] = {"file_unit": logged}
    log["renewable"] = 10.0 * size[logged]
    found = sd.audit(sd.Fleet((unit,), power_unit=wanted), log, **more.get(route, {}))
    assert found.actual == pytest.approx(2 * 20)
    assert found.schedule("actual")["load"].to_numpy() == pytest.approx(60 * k)
    assert log.iloc[0, 0] == 50 * size[logged]


def test_a_fuel_keeps_its_unit_when_the_log_is_read_again():
    log = sd.read_log(SITE.log.rename(columns={"U1 fuel": "U1 fuel (kg/h)"}))
    with pytest.raises(sd.InputError, match="logged in kg/h"):
        sd.audit(FLEET, log, scale={"U1": 1})


@pytest.mark.parametrize(("unit", "size"), [("", 1), (" (kW)", 1), (" (MW)", 0.001)])
def test_an_output_that_rises_within_its_rating_is_no_running_total(unit, size, notes):
    rising = pd.Series(np.linspace(0.5, 1, 12) * FLEET.p_max[0] * size, OUTPUTS.index[:12])
    sd.audit(FLEET, pd.DataFrame({f"U1{unit}": rising * 0.99, "U2": 0.0}))
    assert "running total" not in notes()
    with pytest.raises(sd.InputError, match="beyond its rating"):
        sd.audit(FLEET, pd.DataFrame({f"U1{unit}": rising.cumsum(), "U2": 0.0}))
    assert "running total" in notes()


def test_fuels_without_a_unit_share_one_note(notes):
    sd.read_log(SITE.log)
    assert notes().count("unit of fuel") == 1 and "'U1 fuel', 'U2 fuel'" in notes()


def test_blanks_in_every_other_row_are_holes_and_may_be_a_set_that_stands(notes):
    log = pd.DataFrame(np.tile(0.6 * FLEET.p_max, (24, 1)), OUTPUTS.index[:24], ["U1", "U2"])
    log.iloc[::2, 0] = np.nan
    found = sd.audit(FLEET, log)
    assert found.left_out == pytest.approx(0.5)
    assert found.actual == pytest.approx(SHEETS.cost(log.dropna().to_numpy()))
    assert "of 'U1' is often blank and never 0" in notes() and "holds" not in notes()
