"""Public case files and profiles, against values from an independent solver and reader."""

import numpy as np
import pytest

import symdispatch as sd

FLEETS = [
    ("case5.m", 5, 0, 1530, 1000, 14810.00),
    ("case9.m", 3, 30, 820, 315, 5216.03),
    ("case9Q.m", 3, 30, 820, 315, 5216.03),
    ("t_case9_opf.m", 3, 110, 820, 315, 5386.85),
    ("case30pwl.m", 6, 0, 335, 189.2, 5732.80),
    ("case24_ieee_rts.m", 33, 1036, 3405, 2850, 61001.24),
    ("case118.m", 54, 0, 9966.2, 4242, 125947.88),
    ("pglib_opf_case118_ieee.m", 54, 0, 6515, 4242, 93026.73),
    ("case89pegase.m", 12, 1603.89, 9921.23, 5727.89, 5727.89),
    ("case_ACTIVSg500.m", 56, 2659.06, 8863.65, 7750.66, 66386.18),
    ("case_RTS_GMLC.m", 96, 3745, 9076, 8550, 225806.07),
    ("rts_gmlc_2020-07-06.json", 73, 3745, 8076, 6000, 179341.87),
    ("ferc_2015-01-01_lw.json", 934, 101273.22, 180731.71, 141000, 8716356.46),
]
PROFILES = [
    ("pjm_AEP_hourly.csv", False, 26304, 9581, 24739, "are sorted"),
    ("entsoe_CH_2023.csv", False, 8759, 3747, 10013, "2 of 8,761 loads are missing"),
    ("smard_2024_quarterhour.csv", False, 8832, 32445, 70300, "multiplied by 4"),
    ("ercot_Native_Load_2021.csv", False, 8760, 27800.15, 73650.57, "sum of the others"),
    ("aemo_DATA200901_SA1.csv", False, 1488, 917.82, 3331.12, ""),
    ("rte_2019_3col.csv", False, 17520, 30759, 88453, "17,520 of 35,040"),
    ("nyiso_20171122pal.csv", True, 290, 13314.1, 20193.0, "11 zones"),
    ("rts_gmlc_load.csv", True, 8784, 2728.53, 8191.84, "sum of '1', '2', '3'"),
]


@pytest.mark.parametrize(("name", "count", "low", "high", "load", "cost"), FLEETS)
def test_case_file(samples, notes, name, count, low, high, load, cost):
    fleet = sd.read_fleet(samples / "fleets" / name)
    assert len(fleet.units) == count and fleet.is_simple
    assert fleet.load_range == pytest.approx((low, high), abs=0.005)
    assert sd.solve(fleet, load, "exact").cost == pytest.approx(cost, abs=0.006)
    assert "one bus" in notes() and "not run here" not in notes()


@pytest.mark.parametrize(
    ("name", "count", "low", "high", "load", "cost"),
    [
        ("pypsa_scigrid_generators.csv", 1423, 0, 172540.55, 120000, 396736.20),
        ("kazarlis_units_10.csv", 10, 440, 1662, 1200, 27621.97),
        ("isone_gen.csv", 76, 0, None, 15000, 548215.22),
    ],
)
def test_generator_table(samples, name, count, low, high, load, cost):
    fleet = sd.read_fleet(samples / "fleets" / name)
    assert len(fleet.units) == count and fleet.load_range[0] == low
    assert high is None or fleet.load_range[1] == pytest.approx(high, abs=0.005)
    assert sd.solve(fleet, load, "exact").cost == pytest.approx(cost, abs=0.006)


def test_a_case_without_costs_is_refused(samples):
    with pytest.raises(sd.FleetError, match=r"case59.m.*no gencost.*infinite limits"):
        sd.read_fleet(samples / "fleets/case59.m")


def test_heat_rates_give_the_costs_that_pglib_uc_publishes(samples):
    fleet = sd.read_fleet(samples / "fleets/rts_gmlc_gen.csv")
    published = sd.read_fleet(samples / "fleets/rts_gmlc_2020-07-06.json")
    points = {unit.name: unit.cost_points for unit in published.units}
    assert sorted(fleet.unit_names) == sorted(points)
    # The table gives the nuclear unit no incremental heat, where pglib-uc goes on at the average.
    for unit in (unit for unit in fleet.units if unit.fuel != "Nuclear"):
        np.testing.assert_allclose(unit.cost_points, points[unit.name], rtol=1e-3)
    assert sd.solve(fleet, 6000, "exact").cost == pytest.approx(179341.87 - 32.41, rel=1e-5)


@pytest.mark.parametrize(("name", "add_up", "count", "least", "most", "said"), PROFILES)
def test_profile(samples, notes, name, add_up, count, least, most, said):
    path = samples / "profiles" / name
    loads = sd.read_profile(path, add_up=add_up)
    assert (len(loads), loads.min(), loads.max()) == pytest.approx((count, least, most), abs=0.005)
    assert (np.diff(loads.index.values) > -np.timedelta64(1, "h")).all() and said in notes()
    if add_up:
        with pytest.raises(sd.InputError, match="add_up=True"):
            sd.read_profile(path)
