import numpy as np
import pytest

import symdispatch as sd
from support import fleet_of
from symdispatch.solvers import make_solver
from symdispatch.solvers.classical.feasible import FeasibleGenerator

QUICK = {"pso": {"particles": 20, "generations": 10}, "ga-api": {"nest_moves": 1}}


@pytest.mark.parametrize(
    ("method", "name", "load", "papers_best", "optimum"),
    [
        ("ga-api", "valve3", 850, 8234.07, 8234.07),
        ("ga-api", "zones6", 1263, 15449.78, 15449.90),
        ("ga-api", "zones15", 2630, 32732.95, 32704.45),
        ("pso", "engines10", 20, 1922.72, 1922.726),
    ],
)
def test_three_runs_reach_the_papers_best(method, name, load, papers_best, optimum):
    fleet = sd.read_fleet(name).operated(ramp_from_initial=name.startswith("zones"))
    best = min(sd.solve(fleet, load, method, seed=seed).cost for seed in range(3))
    assert best <= papers_best * 1.0001
    assert best == pytest.approx(optimum, abs=0.006)


@pytest.mark.parametrize("method", QUICK)
@pytest.mark.parametrize(
    ("name", "rules"),
    [
        ("valve6", {}),
        ("zones6", {"ramp_from_initial": True}),
        ("multifuel10", {}),
        ("valve3", {"allow_off": True}),
    ],
)
def test_even_a_short_search_is_feasible_at_every_load(method, name, rules):
    fleet = sd.read_fleet(name).operated(**rules)
    loads = np.concatenate(
        [
            np.append(np.linspace(a, b, 4), np.clip([a + 1e-6, b - 1e-6], a, b))
            for a, b in fleet.feasible_loads
        ]
    )
    outputs = make_solver(fleet, method, **QUICK[method]).dispatch(loads)
    assert not fleet.violation(outputs).any()
    np.testing.assert_allclose(fleet.served(outputs), loads, atol=1e-11 * fleet.capacity)


@pytest.mark.parametrize("method", QUICK)
def test_a_load_that_one_choice_in_thousands_serves(method):
    sizes = [2.0**k for k in range(12)]
    fleet = fleet_of(*({"p_min": s, "p_max": s, "cost": [0, 1]} for s in sizes))
    best = sd.solve(fleet, 1365, method, allow_off=True, **QUICK[method])
    assert best.outputs.tolist() == [size * (k % 2 == 0) for k, size in enumerate(sizes)]


@pytest.mark.parametrize("method", QUICK)
def test_the_seed_decides_the_answer_and_the_history_only_falls(method):
    fleet = sd.read_fleet("valve13")
    first, again, other = (
        sd.solve(fleet, 1800, method, seed=seed, **QUICK[method]) for seed in (1, 1, 2)
    )
    assert first.outputs.tobytes() == again.outputs.tobytes() != other.outputs.tobytes()
    costs = [step.cost for step in first.iterations]
    assert costs == sorted(costs, reverse=True)
    assert costs[0] > costs[-1] == pytest.approx(first.cost)


def test_the_generator_repairs_nearly_every_random_candidate():
    fleet = sd.read_fleet("zones15")
    generator = FeasibleGenerator(fleet, 2630, np.random.default_rng(0))
    outputs, costs = generator.repair(generator.random(500))
    repaired = outputs[np.isfinite(costs)]
    assert len(repaired) > 490
    assert not fleet.violation(repaired).any()
    np.testing.assert_allclose(fleet.served(repaired), 2630, atol=1e-8)


def test_refusals():
    fleet = sd.read_fleet("valve3")
    with pytest.raises(sd.SolverError, match="reserve"):
        sd.solve(fleet, 500, "pso", allow_off=True, reserve=50)
    with pytest.raises(sd.InputError, match="seed must be a whole number"):
        sd.solve(fleet, 500, "ga-api", seed=-1)
