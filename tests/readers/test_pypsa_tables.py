"""PyPSA's generators.csv, with the meanings that PyPSA gives its attributes."""

import pytest

import symdispatch as sd

EXPANDED = (
    "name,bus,p_nom,p_nom_extendable,p_nom_min,p_nom_max,p_min_pu,marginal_cost,"
    "marginal_cost_quadratic,efficiency,p_nom_opt\n"
    "coal,1,1000,False,0,inf,0.3,20,0.02,0.4,{}\ngas,1,400,True,450,900,0.1,30,0.01,0.5,{}\n"
)


def test_attributes(file, notes):
    text = (
        "name,bus,p_nom,p_min_pu,p_max_pu,marginal_cost,stand_by_cost,ramp_limit_up,sign,active,"
        "committable,p_init\nA,1,200,0.25,0.5,20,7,0.1,,True,True,60\nB,1,50,,,,,,,,,\n"
        "C,1,9,,,1,,,,False,,\nshed,1,5000,,,2,,,0.001,,,\npump,1,10,,,-30,,0.5,-1,,,\n"
    )
    assert sd.read_fleet(file(text)).units == (
        sd.Unit("A", 50, 100, (7, 20), ramp_up=20, p_initial=60),
        sd.Unit("B", 0, 50, (0, 0)),
        sd.Unit("shed", 0, 5, (0, 2000)),
        sd.Unit("pump", -10, 0, (0, 30), ramp_down=5),
    )
    assert "not active: C" in notes()
    assert "PyPSA's default: sign in row 2, p_min_pu in row 3" in notes()
    shouted = sd.read_fleet(file("BUS,P NOM,MARGINAL COST\nb,5,2\nb,6,3\n"))
    assert shouted.units == (sd.Unit("G1", 0, 5, (0, 2)), sd.Unit("G2", 0, 6, (0, 3)))


@pytest.mark.parametrize("flag", ["False", ""])
def test_what_is_not_committable_must_run_and_has_no_stand_by_cost(file, notes, flag):
    header = "name,p_nom,p_min_pu,marginal_cost,stand_by_cost,start_up_cost,min_up_time,committable"
    path = file(f"{header}\nA,200,0.25,20,7,90,3,{flag}\nB,200,0.25,20,7,90,3,True\n")
    assert sd.read_fleet(path).units == (
        sd.Unit("A", 50, 200, (0, 20), must_run=True),
        sd.Unit("B", 50, 200, (7, 20), start_cost=90, min_up=3),
    )
    assert "committable is False: stand_by_cost of A, start_up_cost of A" in notes()


def test_the_bounds_of_an_expansion_are_no_limits_of_output(file, notes):
    fleet = sd.read_fleet(file(EXPANDED.format(0, 0)))
    assert fleet.units == (
        sd.Unit("coal", 300, 1000, (0, 20, 0.02)),
        sd.Unit("gas", 40, 400, (0, 30, 0.01)),
    )
    assert "held at p_nom: gas" in notes() and "'p_nom_min', 'p_nom_max'" in notes()
    assert "no column committable" in notes()


def test_a_solved_network_has_the_sizes_that_were_chosen(file, notes):
    path = file(EXPANDED.format(1000, 600))
    assert sd.read_fleet(path).load_range == (360, 1600) and "at p_nom_opt: gas" in notes()
    assert sd.read_fleet(path, drop_columns=["p_nom_opt"]).load_range == (340, 1400)
    without_p_nom = file("name,p_nom_extendable,marginal_cost,p_nom_opt\ngas,True,30,600\n")
    assert sd.read_fleet(without_p_nom).load_range == (0, 600)


@pytest.mark.parametrize(
    ("header", "row", "cost"),
    [
        ("p_nom,p_nom_min,marginal_cost", "100,20,3", (0, 3)),
        ("p_nom,marginal_cost_quadratic", "100,0.5", (0, 0, 0.5)),
    ],
)
def test_few_attributes_are_enough(file, header, row, cost):
    assert sd.read_fleet(file(f"name,{header}\nA,{row}\n")).units == (sd.Unit("A", 0, 100, cost),)
