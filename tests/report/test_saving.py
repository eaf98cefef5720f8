"""The saving against equal sharing, beside figures that are worked out by hand."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import symdispatch as sd
from support import awkward_fleet, fleet_of
from symdispatch.views.report import report_page, saving, sharing
from symdispatch.views.report.saving import savings

DIESEL = {"fuel": "diesel", "fuel_unit": "L", "fuel_price": 2}
GAS = {"fuel": "gas", "fuel_unit": "m3", "fuel_price": 0.5}


def pair(first=None, second=None, **keys):
    """G1 costs 10 + P, and G2, of three times the rating, 20 + 2 P."""
    return fleet_of(
        {"p_min": 0, "p_max": 100, "heat": [20, 2], **GAS, **(first or {})},
        {"p_min": 0, "p_max": 300, "heat": [10, 1], **DIESEL, **(second or {})},
        **keys,
    )


def figures(found):
    return [tile.figure for tile in found.tiles]


def test_over_the_range_each_fuel_keeps_its_unit():
    # Equal sharing gives G1 a mean of 50, and the optimum 87.5. It costs 30 + 50 + 2 · 150.
    (found,) = savings(sd.build(pair()))
    assert figures(found) == [
        "37.5 $/h less (9.87 %)",
        "75 m3/h more (62.50 %)",
        "37.5 L/h less (23.44 %)",
    ]
    assert found.tiles[0].remark == "342.5 in place of 380 $/h"


def test_a_profile_is_weighted_by_time():
    # 75 $/h are saved for 1 h, 25 for 3 h, and 50 for the usual step of 1 h.
    times = pd.to_datetime(["2025-01-06 00:00", "2025-01-06 01:00", "2025-01-06 04:00"])
    (found,) = savings(sd.build(pair()), pd.Series([100.0, 300, 200], times))
    assert figures(found)[0].startswith("200 $ less")
    assert "5 h" in found.remark


def test_a_long_profile_is_estimated_closely(monkeypatch):
    monkeypatch.setattr(saving, "_PROFILE_WORK", 1000)
    loads = np.random.default_rng(0).triangular(0, 50, 400, 20_000)
    (found,) = savings(sd.build(pair()), pd.Series(loads))
    exact = (np.minimum(loads, 100) - loads / 4).sum()
    assert float(figures(found)[0].split()[0].replace(",", "")) == pytest.approx(exact, rel=1e-3)
    assert "estimated from 500" in found.remark


def test_the_command_totals_the_whole_profile_and_owns_up_to_clipping(cli):
    sd.build(pair()).save("s.json")
    Path("p.csv").write_text("load\n" + "100\n" * 9 + "450\n")
    cli("report", "s.json", "--profile", "p.csv", "--sample", 2, "--clip")
    text = Path("report.html").read_text(encoding="utf-8")
    assert "675 $ less" in text
    assert 'class="caution"' in text
    assert "50 MWh is unserved" in text


def test_loads_at_which_equal_sharing_is_in_a_zone_are_left_out():
    surrogate = sd.build(pair({"zones": [[25, 50]]}))  # at loads of 100 to 200
    (found,) = savings(surrogate)
    assert "prohibited zone for 25 % of the loads" in found.remark
    (found,) = savings(surrogate, pd.Series([150.0, 300]))
    assert figures(found)[0].startswith("25 $ less")
    (found,) = savings(surrogate, pd.Series([150.0]))
    assert found.tiles == []
    assert "no saving is stated" in found.remark


def test_loads_at_which_equal_sharing_overloads_a_line_are_left_out():
    network = sd.Network([sd.Bus("a", load=1), sd.Bus("b")], [sd.Branch("a", "b", 0.1, rating=150)])
    # G2 sends 3/4 of the load, which is 150 at a load of 200. The network can serve 250.
    (found,) = savings(sd.build(pair({"bus": "a"}, {"bus": "b"}, network=network)))
    assert "overload a line for 20 % of the loads" in found.remark
    assert figures(found)[0].startswith("50 $/h less")  # G1 gives 75 in place of 25


def test_equal_sharing_covers_its_losses_and_keeps_a_minimum():
    fleet = pair({"p_min": 40}, losses=sd.Losses([[1e-4, 0], [0, 2e-4]]))
    for load in (90.0, 300.0):

        def short(share, load=load):
            first, second = max(100 * share, 40), 300 * share
            return first + second - 1e-4 * first**2 - 2e-4 * second**2 - load

        share = brentq(short, 0, 1)
        found = sharing.equal_sharing(fleet, np.array([load]), np.ones((1, 2), bool))
        assert found[0] == pytest.approx([max(100 * share, 40), 300 * share])


def test_where_units_stop_the_fixed_order_keeps_the_reserve():
    fleet = pair({"p_min": 10}, {"p_min": 10}).operated(allow_off=True, reserve=30)
    # At 80, G1 alone lacks the reserve. G2 alone costs 180, both at their best 120, shared 170.
    same, ordered = savings(sd.build(fleet), pd.Series([80.0]))
    assert same.tiles[0].remark == ordered.tiles[0].remark == "120 in place of 170 $"
    # Listed first, G2 runs alone at 50, for 120. G1 alone costs 60.
    backward = sd.Fleet(fleet.units[::-1], rules=fleet.rules)
    same, ordered = savings(sd.build(backward), pd.Series([50.0]))
    assert figures(same)[0] == "no difference"
    assert figures(ordered) == [
        "60 $ less (50.00 %)",
        "60 L less (100.00 %)",
        "120 m3 more (100.00 %)",
    ]


def test_curves_without_a_measure_are_not_added_at_different_prices():
    unnamed = {"fuel": None, "fuel_unit": None}
    assert [fuel.name for fuel in sharing.fuels(pair(unnamed, unnamed))] == [
        "fuel at 0.5",
        "fuel at 2",
    ]


@pytest.mark.parametrize("seed", range(12))
def test_equal_sharing_never_beats_the_optimum(seed):
    surrogate = sd.build(awkward_fleet(seed, cubic=False))
    ours, equal, _ = sharing.compare(surrogate, saving.even_loads(surrogate, 100))
    assert not (equal[:, 0] < ours[:, 0] - 1e-7 * surrogate.fleet.cost_size).any()
    if all(unit.p_max > 0 for unit in surrogate.fleet.units):
        assert not np.isnan(equal).any()


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 1, 0], [1, 2, 0]])
def test_a_series_counts_alike_in_any_order(order):
    # As above: 75 $/h for 15 min, 25 for an hour, and 50 for the usual step of 15 min.
    times = pd.to_datetime(["2025-01-06 00:00", "2025-01-06 00:15", "2025-01-06 01:15"])
    profile = pd.Series([100.0, 300, 200], times).iloc[order]
    page = report_page(sd.validate(sd.build(pair()), profile), profile)
    assert (
        "56.2 $ less" in page
        and "1.5 h, in which a load holds until the next, for up to 1 h" in page
    )


def test_loads_from_python_that_cannot_be_served_are_owned_up_to():
    page = report_page(sd.validate(sd.build(pair()), [100]), [100, 430])
    assert "loads cannot be served" in page and "30 MWh is unserved" in page
