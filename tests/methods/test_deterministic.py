import numpy as np
import pytest

import symdispatch as sd
from support import CONVEX, awkward_fleet, fleet_of, quadratic_fleet
from symdispatch.solvers import make_solver
from symdispatch.solvers.registry import solver_class

METHODS = ["matrix", "violations", "lambda", "newton", "sqp"]
WITH_LOSSES = ["lambda", "newton", "sqp"]
CURVED = {"p_min": 0, "p_max": 100, "cost": [0, 10, 0.01]}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("name", "load", "cost"),
    [
        ("thermal10", 2000, 16579.75),
        ("greek16", 3000, 48850.27),
        ("ieee118_14", 950, 4264.51),
        ("ieee118_14", 1500, 6148.16),
        ("ieee118_14", 2650, 11212.88),
        ("rts26", 2550, 32391.38),
        ("emission6", 283.4, 600.11),
    ],
)
def test_reference_costs(method, name, load, cost):
    best = sd.solve(sd.read_fleet(name), load, method)
    assert best.cost == pytest.approx(cost, abs=0.006)
    assert best.iterations[-1].cost == pytest.approx(cost, abs=0.006)
    assert best.iterations[-1].balance_error == pytest.approx(0, abs=1e-7)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", CONVEX)
def test_outputs_match_the_exact_solution_on_and_between_breakpoints(method, name):
    fleet = sd.read_fleet(name)
    exact = make_solver(fleet, "exact")
    loads = np.append(exact.breakpoints, np.linspace(*fleet.load_range, 7))
    found = make_solver(fleet, method).dispatch(loads)
    np.testing.assert_allclose(found, exact.dispatch(loads), atol=1e-6 * fleet.p_max.max())


@pytest.mark.parametrize("method", WITH_LOSSES)
def test_losses_that_are_not_positive_semidefinite(method):
    best = sd.solve(sd.read_fleet("engines10"), 20, method)
    assert best.cost == pytest.approx(1922.726, abs=5e-4)
    assert best.losses == pytest.approx(0.0114, abs=5e-5)


def test_the_matrix_method_starts_from_the_papers_price():
    solver = make_solver(sd.read_fleet("greek16"), "matrix")
    assert solver.unconstrained_price(3000) == pytest.approx(12.7435, abs=2e-3)


def curved_fleet(seed):
    """Quadratic costs whose curvatures lie far apart; every other seed adds losses."""
    rng = np.random.default_rng(seed)
    count, scale = rng.integers(1, 10), 10.0 ** rng.choice([-3, 0, 6])
    units = []
    for _ in range(count):
        low, width = rng.choice([0, 40, -10]), rng.choice([0, *rng.uniform(50, 400, 3)])
        cost = [100, rng.uniform(5, 30) / scale, 10 ** rng.uniform(-7, -1) / scale**2]
        units.append({"p_min": low * scale, "p_max": (low + width) * scale, "cost": cost})
    root = rng.normal(size=(count, count))
    losses = sd.Losses(root @ root.T * 3e-5 / count + 1e-5 * np.eye(count), base=scale)
    return fleet_of(*units, losses=losses if seed % 2 else None)


@pytest.mark.parametrize("make", [awkward_fleet, curved_fleet])
@pytest.mark.parametrize("seed", range(24))
def test_each_method_is_right_or_refuses(make, seed):
    fleet = make(seed)
    low, high = fleet.load_range
    loads = (low + (high - low) * np.array([0, 1e-10, 0.2, 0.6, 1 - 1e-9, 1])).clip(low, high)
    # With losses, three unrelated methods check each other.
    expected = make_solver(fleet, "lambda" if fleet.losses else "exact").dispatch(loads)
    for method in METHODS:
        if solver_class(method).refusal(fleet) is None:
            found = make_solver(fleet, method).dispatch(loads)
            np.testing.assert_allclose(found, expected, atol=1e-6 * fleet.capacity)
            np.testing.assert_allclose(fleet.served(found), loads, atol=1e-10 * fleet.capacity)
            assert not fleet.violation(found).any()


def test_lambda_shares_ties_in_proportion_to_width():
    fleet = fleet_of(
        {"p_min": 0, "p_max": 100, "cost": [0, 20]},
        {"p_min": 0, "p_max": 400, "cost_points": [[0, 0], [100, 1000], [400, 7000]]},
    )
    assert sd.solve(fleet, 300, "lambda").outputs == pytest.approx([50, 250])


@pytest.mark.parametrize("method", ["lp", "exact", *WITH_LOSSES])
def test_a_priced_emission_equalises_the_priced_incremental_costs(method):
    fleet = sd.read_fleet("emission6")
    outputs = sd.solve(fleet, 283.4, method, emission_price=1000).outputs
    above, below = (
        fleet.unit_costs(at) + 1000 * fleet.emissions(at) for at in (outputs + 1e-3, outputs - 1e-3)
    )
    assert np.ptp((above - below) / 2e-3) < 1e-6
    assert outputs.sum() == pytest.approx(283.4)


@pytest.mark.parametrize(
    ("method", "fleet", "reason"),
    [
        *((method, sd.read_fleet("valve3"), "'G1' has valve points") for method in METHODS),
        ("matrix", sd.read_fleet("engines10"), "losses"),
        (
            "violations",
            fleet_of(CURVED, CURVED | {"cost": [0, 9]}),
            "'G2' has one that is constant",
        ),
        ("matrix", fleet_of(CURVED | {"cost": [0, 9, 0.1, 0.001]}), "cubic"),
        ("newton", quadratic_fleet(301), "more than 300 units"),
        (
            "sqp",
            fleet_of({"p_min": 0, "p_max": 2, "cost_points": [[0, 0], [1, 1], [2, 3]]}),
            "kink",
        ),
        *(
            (m, fleet_of(CURVED, CURVED, losses=sd.Losses([[0, 2e-3], [2e-3, 0]])), "not strictly")
            for m in WITH_LOSSES
        ),
    ],
)
def test_refusals_give_the_reason(method, fleet, reason):
    with pytest.raises(sd.SolverError, match=reason):
        make_solver(fleet, method)


@pytest.mark.parametrize("method", METHODS)
def test_solve_and_sweep_from_the_command_line(cli, method):
    assert "67.9485" in cli("solve", "microgrid3", 200, "--solver", method).stdout
    cli("sweep", "microgrid3", "--solver", method, "--step", 50, "-o", "sweep.csv")
    table = np.loadtxt("sweep.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(table[:, 1:4].sum(axis=1), table[:, 0])
