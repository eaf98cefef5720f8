import numpy as np
import pytest
from scipy.optimize import linprog

import symdispatch as sd
from support import CONVEX, awkward_fleet, by_price_bisection, fleet_of, quadratic_fleet
from symdispatch.solvers import make_solver

both = pytest.mark.parametrize("solver", ["lp", "exact", "bisection"])


@both
@pytest.mark.parametrize(
    ("name", "load", "cost", "price"),
    [
        ("thermal10", 2000, 16579.75, 9.5),
        ("greek16", 3000, 48850.27, 11.2322),
        ("ieee118_14", 950, 4264.51, None),
        ("ieee118_14", 1500, 6148.16, None),
        ("ieee118_14", 2650, 11212.88, None),
        ("rts26", 2550, 32391.38, 20.6087),
        ("emission6", 283.4, 600.11, None),
    ],
)
def test_reference_costs(solver, name, load, cost, price):
    best = sd.solve(sd.read_fleet(name), load, solver)
    assert best.cost == pytest.approx(cost, abs=0.005)
    assert price is None or best.marginal_cost == pytest.approx(price, abs=5e-5)
    assert (best.solver, best.losses) == (solver, 0)


@both
def test_reference_outputs(solver):
    outputs = sd.solve(sd.read_fleet("microgrid3"), 200, solver).outputs
    assert outputs == pytest.approx([67.949, 73.993, 58.058], abs=5e-4)
    outputs = sd.solve(sd.read_fleet("thermal10"), 2000, solver).outputs
    assert outputs == pytest.approx([600, 600, 300, 100, 50, 100, 100, 50, 50, 50], abs=1e-8)


@both
@pytest.mark.parametrize("name", [*CONVEX, "cubic", "large"])
def test_agrees_with_bisection_on_the_price(solver, name):
    cubic = [{"p_min": 5, "p_max": 90 + i, "cost": [0, 9 + i, 0.01, 1e-4 * i]} for i in range(4)]
    fleet = {"cubic": fleet_of(*cubic), "large": quadratic_fleet(150)}.get(name) or sd.read_fleet(
        name
    )
    loads = np.random.default_rng(1).uniform(*fleet.load_range, 12)
    expected = [by_price_bisection(fleet, load) for load in loads]
    assert make_solver(fleet, solver).dispatch(loads) == pytest.approx(np.array(expected), abs=1e-6)


@both
def test_tied_blocks_share_in_proportion_to_width(solver):
    fleet = fleet_of(
        {"p_min": 10, "p_max": 110, "cost": [0, 20]},
        {"p_min": -50, "p_max": 250, "cost": [9, 20]},
        {"p_min": 0, "p_max": 300, "cost_points": [[0, 0], [100, 1000], [200, 3000], [300, 6000]]},
    )
    assert sd.solve(fleet, 310, solver).outputs == pytest.approx([60, 100, 150])


@both
def test_two_blocks_of_one_unit_at_one_price_both_count(solver):
    unit = {"p_min": 0, "p_max": 30, "cost_points": [[0, 0], [10, 50], [20, 100], [30, 200]]}
    assert sd.solve(fleet_of(unit, unit), 20, solver).outputs == pytest.approx([10, 10])


@pytest.mark.parametrize("seed", [*range(60), 127, 179])
def test_lp_and_exact_agree_on_awkward_fleets(seed):
    fleet = awkward_fleet(seed)
    loads, outputs = make_solver(fleet, "lp").sweep()
    exact = make_solver(fleet, "exact").dispatch(loads)
    assert np.abs(outputs - exact).max() <= 1e-6 * fleet.capacity
    for answer in (outputs, exact):
        assert np.abs(answer.sum(axis=1) - loads).max() <= 1e-9 * fleet.capacity
        assert fleet.violation(answer).max() == 0


@both
def test_a_nearly_flat_cost_beside_a_slope_that_is_a_tie_but_for_rounding(solver):
    points = [[0, 0], [1, 10 - 2e-11]]
    flat = {"p_min": 0, "p_max": 100, "cost": [0, 10, 1e-9]}
    fleet = fleet_of(
        {"p_min": 0, "p_max": 1, "cost_points": points}, flat, flat | {"cost": [0, 10 + 2e-8, 1e-9]}
    )
    assert sd.solve(fleet, 51, solver).outputs == pytest.approx([1, 30, 20], abs=0.01)
    assert sd.solve(fleet, 51, solver).outputs == pytest.approx(
        sd.solve(fleet, 51, "exact").outputs, abs=1e-5
    )


def test_equal_segments_are_the_papers_lp():
    fleet, segments, load = sd.read_fleet("greek16"), 7, 2900
    points = np.linspace(fleet.p_min, fleet.p_max, segments + 1)
    widths = np.diff(points, axis=0).ravel()
    slopes = np.diff(fleet.unit_costs(points), axis=0).ravel() / widths
    bounds = [(0, width) for width in widths]
    paper = linprog(
        slopes, A_eq=[np.ones(len(slopes))], b_eq=[load - points[0].sum()], bounds=bounds
    )
    ours = sd.solve(fleet, load, segments=segments).outputs
    assert slopes @ (ours - points[:-1]).ravel().clip(0, widths) == pytest.approx(paper.fun)
    assert np.abs(ours - sd.solve(fleet, load).outputs).max() > 1


@both
def test_a_convex_solver_refuses_other_fleets_and_says_why(solver):
    with pytest.raises(sd.SolverError, match=r"convex costs.*'G1' has valve points"):
        sd.solve(sd.read_fleet("valve3"), 850, solver)
    with pytest.raises(sd.SolverError, match="losses"):
        sd.solve(sd.read_fleet("engines10"), 20, solver)


def test_bad_requests():
    fleet = sd.read_fleet("thermal10")
    with pytest.raises(sd.LoadError, match="load 3201 is above the feasible range 800 to 3200"):
        sd.solve(fleet, 3201)
    with pytest.raises(sd.InputError, match="choose from lp, exact"):
        sd.solve(fleet, 900, "simplex")
    with pytest.raises(sd.SolverError, match="exact has no option segments"):
        sd.solve(fleet, 900, "exact", segments=3)
    with pytest.raises(sd.InputError, match="too large a table"):
        sd.sweep(fleet, step=1e-9)


def test_even_steps_end_on_the_top_of_the_range():
    table = sd.sweep(sd.read_fleet("microgrid3"), step=100)
    assert table["load"].tolist() == [90, 190, 290, 390, 400]
    assert list(table) == ["load", "P_G1", "P_G2", "P_G3", "cost", "marginal_cost"]
