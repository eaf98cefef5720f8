from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import symdispatch as sd
from support import fleet_of
from symdispatch import studies


def test_cost_by_fuel_of_the_greek_system():
    table = studies.fuels(sd.read_fleet("greek16"), 3000)
    assert table["cost_per_energy"].round(2).to_dict() == {
        "heavy oil": 52.12,
        "lignite": 11.40,
        "(all)": 16.28,
    }
    assert table["units"].tolist() == [5, 11, 16]
    assert table["output"].tolist() == pytest.approx([360, 2640, 3000])


def test_a_unit_counts_under_the_fuel_it_burns_and_not_at_all_when_off():
    bands = [
        {"fuel": "gas", "p_max": 50, "cost": [0, 1]},
        {"fuel": "oil", "p_max": 99, "cost": [0, 2]},
    ]
    fleet = fleet_of(
        {"p_min": 10, "p_max": 99, "fuels": bands},
        {"p_min": 10, "p_max": 99, "cost": [500, 9], "fuel": "coal"},
    ).operated(allow_off=True)
    assert studies.fuels(fleet, 40)["cost"].to_dict() == pytest.approx({"gas": 40, "(all)": 40})
    assert studies.fuels(fleet, 80)["cost"].to_dict() == pytest.approx({"oil": 160, "(all)": 160})


def test_all_296_cells_of_qaders_table_9():
    paper = pd.read_csv(Path(__file__).with_name("qader_table9.csv"), comment="#", index_col=0)
    fleet = sd.read_fleet("rts26")
    ours = studies.outages(fleet, paper.index)
    assert paper.size == 296
    for unit in fleet.units:
        np.testing.assert_allclose(
            ours[f"without_{unit.name}"], paper[f"{unit.p_max:g}"], atol=2e-4
        )
    assert ours.loc[2550, "intact"] == pytest.approx(20.6087, abs=1e-4)


def test_a_load_beyond_the_other_units_has_no_price():
    fleet = fleet_of(
        {"p_min": 0, "p_max": 100, "cost": [0, 1]}, {"p_min": 0, "p_max": 50, "cost": [0, 2]}
    )
    np.testing.assert_array_equal(studies.outages(fleet, [40, 80]), [[1, 2, 1], [1, np.nan, 1]])
    reserved = studies.outages(fleet.operated(reserve=60), [30])
    np.testing.assert_array_equal(reserved, [[1, np.nan, 1]])


def test_outage_prices_include_penalty_factors():
    unit = {"p_min": 0, "p_max": 100, "cost": [0, 10, 0.01]}
    fleet = fleet_of(unit, unit, losses=sd.Losses([[0, 0], [0, 0]], B0=[0.2, 0]))
    prices = studies.outages(fleet, [40]).iloc[0]
    assert prices["without_G1"] == pytest.approx(10.8)
    assert prices["without_G2"] == pytest.approx(11 / 0.8)
