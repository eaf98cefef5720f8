"""Curves from logged points: standstills are left out, and too narrow a span is refused."""

from pathlib import Path

import numpy as np
import pytest

import symdispatch as sd

LOG = Path(__file__).parent / "fleets" / "logged_fuel.csv"
PRICE = {"all": 12}


def points(file, *pairs, kind="fuel_use", limits=""):
    rows = "".join(f"A,{output},{value}{limits and ','}{limits}\n" for output, value in pairs)
    return file(f"name,output,{kind}{limits and ',p_min,p_max'}\n{rows}")


def test_a_log_with_a_unit_that_hardly_moved(cli, notes):
    message = cli("solve", LOG, 20, "--fuel-price", "all=12", status=2).stderr
    assert "unit 'B': its points span only 4.7 to 4.9" in message and "--without B" in message
    (unit,) = sd.read_fleet(LOG, fuel_prices=PRICE, without=["b"]).units
    running = np.polyfit([12, 14, 16, 18, 20], [154.22, 163.07, 183.42, 193.85, 216.24], 2)
    assert unit.heat == pytest.approx(running[::-1]) and (unit.p_min, unit.p_max) == (12, 20)
    assert "left out as stopped: 4 of its points" in notes()


@pytest.mark.parametrize("curve", [None, "linear", "cubic", "piecewise"])
@pytest.mark.parametrize(
    ("kind", "values"),
    [("fuel_use", (40, 60, 100)), ("cost", (40, 60, 100)), ("heat_rate", (4, 3, 2.5))],
)
def test_standstills_change_no_curve(file, curve, kind, values):
    running = list(zip((10, 20, 40), values, strict=True))
    options = {"curve": curve, "fuel_prices": None if kind == "cost" else PRICE}
    expected = sd.read_fleet(points(file, *running, kind=kind), **options).units
    logged = points(file, (0, 0), *running, (-0.02, 0), (0, 0), kind=kind)
    assert sd.read_fleet(logged, **options).units == expected


def test_a_stopped_row_may_have_an_efficiency_of_0(file):
    path = points(file, (0, 0), (10, 25), (20, 40), kind="efficiency (%)")
    assert sd.read_fleet(path, fuel_prices=PRICE).units[0].heat == pytest.approx((30, 1))


def test_an_idling_point_and_the_origin_of_a_drawn_curve_stay(file):
    idling = sd.read_fleet(points(file, (0, 20), (10, 40), (20, 60)), fuel_prices=PRICE)
    assert idling.load_range == (0, 20)
    drawn = sd.read_fleet(points(file, (0, 0), (10, 40), (20, 90), kind="cost"))
    assert drawn.units[0].cost_points == ((0, 0), (10, 40), (20, 90))


@pytest.mark.parametrize("curve", [None, "linear", "piecewise"])
@pytest.mark.parametrize(
    ("pairs", "limits", "message"),
    [
        ([(47, 430), (48, 417), (49, 446)], "", "too narrow"),
        ([(47, 430), (48, 417), (49, 446)], "45,50", "too narrow"),
        ([(10, 90), (15, 130), (20, 175)], "10,100", "too narrow to fix a curve up to 100"),
        ([(0, 0), (0, 0), (48, 417)], "", "too narrow"),
        ([(0, 0), (0, 0)], "", "too narrow"),
        ([(10, 90), (15, 0), (20, 175)], "", "burns no fuel at an output of 15"),
    ],
)
def test_points_that_fix_no_curve_are_refused(file, curve, pairs, limits, message):
    with pytest.raises(sd.FleetError, match=message):
        sd.read_fleet(points(file, *pairs, limits=limits), fuel_prices=PRICE, curve=curve)


def test_narrow_points_that_cover_the_stated_limits_are_enough(file):
    path = points(file, (95, 900), (100, 940), limits="95,100")
    assert sd.read_fleet(path, fuel_prices=PRICE).units[0].heat == pytest.approx((140, 8))


def test_two_groups_of_points_give_a_line(file, notes):
    pairs = [(20, 200), (47, 430), (48, 417), (49, 446)]
    (unit,) = sd.read_fleet(points(file, *pairs), fuel_prices=PRICE).units
    assert unit.heat == pytest.approx(np.polyfit(*zip(*pairs, strict=True), 1)[::-1])
    assert "2 tight groups" in notes()
