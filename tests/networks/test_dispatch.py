"""The optimum on a network, against published figures and two other solvers."""

import numpy as np
import pytest
from pypower import api as pypower

import symdispatch as sd
from network_support import FIVE_BUSES, awkward_case, by_linprog, case_of, five_buses, triangle
from support import loads_to_try

# Each case: its range, and the cost at two loads.
PUBLIC = {
    "fleets/case5.m": ((0, 1433.272), {1000: 17479.8969, 1362: 29395.2899}),
    "fleets/case30pwl.m": ((0, 259.533), {189.2: 5732.8, 247: 9460}),
    "fleets/pglib_opf_case118_ieee.m": ((0, 5677.643), {4242: 93132.6793, 5394: 128122.1399}),
    "fleets/case_ACTIVSg500.m": ((2659.06, 8579.980), {7750.66: 70791.7112, 8284: 83706.6951}),
    "networks/case24_ieee_rts.mat": ((1036, 3405), {2850: 61001.2403}),
    "networks/pglib_opf_case24_ieee_rts__api.m": (
        (518, 6524.836),
        {5470.45: 148857.4011, 6224: 192304.3705},
    ),
    "networks/pglib_opf_case118_ieee__api.m": (
        (0, 6981.716),
        {6874.82: 234168.6344, 1745: 32276.4920},
    ),
    "networks/pglib_opf_case300_ieee.m": (
        (0, 26627.039),
        {23525.85: 517585.5349, 25296: 582855.6438},
    ),
    "networks/pglib_opf_case500_goc.m": (
        (7525.691, 21310.843),
        {17772.920733832: 440428.2347, 20622: 601721.9531},
    ),
    "networks/pglib_opf_case1354_pegase.m": (
        (23037.69, 82044.289),
        {73059.67: 1218096.8558, 79094: 1386410.9236},
    ),
    "networks/pglib_opf_case2000_goc__api.m": (
        (6583.497, 53880.259),
        {50948: 1414700.7703, 18408: 405788.2560},
    ),
    "networks/pglib_opf_case2869_pegase.m": (
        (39543.365, 147986.891),
        {132437.35: 2386235.3295, 142565: 2667074.9034},
    ),
}


def on_network(case, **options):
    return sd.build(sd.read_fleet(case, network=True), **options)


@pytest.mark.parametrize("name", PUBLIC)
def test_public_cases(name, samples):
    (low, high), costs = PUBLIC[name]
    surrogate = on_network(samples / name)
    found = surrogate.certificate
    assert surrogate.cost(list(costs)) == pytest.approx(list(costs.values()), abs=5.1e-5, rel=0)
    assert found.proved
    assert max(found.max_limit_violation, found.max_balance_error) < 1e-5
    assert found.max_cost_gap < 1e-8
    trimmed = 1e-4 * (high - low) if "range" in found.remarks else 1e-3
    assert surrogate.load_range == pytest.approx((low, high), abs=trimmed)
    assert f"{high:.2f}"[:-1] in found.remarks.get("range", f"{high:.2f}")


@pytest.mark.parametrize("solver", ["network", "network-lp"])
def test_the_five_bus_figures(solver):
    best, surrogate = sd.solve(FIVE_BUSES, 1000, solver), five_buses()
    for outputs, prices, flows in (
        (best.outputs, best.prices, best.flows),
        (surrogate(1000), surrogate.prices(1000), surrogate.flows(1000)),
    ):
        assert outputs == pytest.approx([40, 170, 323.495, 0, 466.505], abs=5e-4)
        assert prices == pytest.approx([16.977, 26.384, 30, 39.943, 10], abs=5e-4)
        assert flows == pytest.approx([249.72, 186.79, -226.51, -50.28, -26.79, -240], abs=5e-3)
    slope = surrogate.cost(1001) - surrogate.cost(1000)
    prices = best.marginal_cost, surrogate.marginal_cost(1000)
    assert [*prices, surrogate.fleet.marginal_cost(best.outputs)] == pytest.approx([slope] * 3)


def test_a_triangle_by_hand():
    surrogate = on_network(triangle())
    assert surrogate.load_range == (0, 140)
    assert surrogate.equations().count("if L < 90") == 2
    assert surrogate.binding_lines == ((2, "1-3", 60, ((90, 140),)),)
    assert surrogate.flows([45, 120]) == pytest.approx(np.array([[15, 15, 30], [30, 30, 60]]))
    # At the breakpoint, a price is that of the next increment.
    assert surrogate.prices([89, 90]) == pytest.approx(np.array([[10, 10, 10], [10, 20, 30]]))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["case30", "case39", "case24_ieee_rts"])
def test_against_pypower(name):
    case = getattr(pypower, name)()
    case["branch"][3, 9], case["bus"][4, 4] = -2, 3  # a phase shifter and a fixed load
    case["branch"][:, 5] *= 0.8
    surrogate = on_network(case)
    load = np.dot(surrogate.load_range, [0.03, 0.97])
    case["bus"][:, 2] *= load / case["bus"][:, 2].sum()
    theirs = pypower.rundcopf(case, pypower.ppoption(VERBOSE=0, OUT_ALL=0))
    assert theirs["success"]
    assert surrogate.binding_lines or name == "case24_ieee_rts"
    assert surrogate.cost(load) == pytest.approx(theirs["f"], rel=1e-7)
    assert surrogate.prices(load) == pytest.approx(theirs["bus"][:, 13], abs=1e-3)
    assert surrogate.flows(load) == pytest.approx(theirs["branch"][:, 13], abs=1e-2)


@pytest.mark.parametrize("seed", range(120))
def test_awkward_networks_against_linprog(seed):
    case = awkward_case(seed, quadratic=seed % 2)
    low, high = (by_linprog(case, sense=sense) for sense in (1, -1))
    try:
        surrogate = on_network(case)
    except sd.FleetError:
        assert low is None or -high - low < 1e-9  # an island without a unit pins the load
        return
    fleet, found = surrogate.fleet, surrogate.certificate
    assert surrogate.load_range == pytest.approx((low, -high), abs=1e-6 + 1e-4 * (-high - low))
    assert found.proved
    assert found.max_cost_gap < 1e-8
    for load in np.random.default_rng(seed).uniform(*surrogate.load_range, 2):
        # Outputs are optimal if they are so for the tangents of the costs there.
        outputs, (square, linear) = surrogate(load), case["gencost"][:, 4:6].T
        square = square * (case["gencost"][:, 0] == 2)
        best = by_linprog(case, load, prices=linear + 2 * square * outputs) - square @ outputs**2
        assert surrogate.cost(load) == pytest.approx(best, abs=1e-5)
    loads = np.sort(loads_to_try(surrogate, 20))
    assert fleet.network.overload(surrogate.flows(loads)).max(initial=0) < 1e-8
    moves = np.abs(np.diff(surrogate(loads), axis=0)).max(axis=1)
    assert (moves[np.diff(loads) < 1e-12] < 1e-7).all()  # continuous, whatever the ties
    assert sd.validate(surrogate, random=2).passed


def test_islands_balance_themselves_and_a_dead_bus_has_no_price():
    units = [(1, 0, 100, 10, 0), (3, 0, 30, 50, 0)]
    surrogate = on_network(case_of([0, 60, 40, 0], [(1, 2, 0.1, 0)], units))
    assert surrogate.load_range == (0, 75)
    assert surrogate(50) == pytest.approx([30, 20])
    assert surrogate.prices(50) == pytest.approx([10, 10, 50, np.nan], nan_ok=True)
    assert surrogate.marginal_cost(50) == pytest.approx(26)


def test_a_tie_has_a_flow_and_a_rating():
    branches = [(1, 2, 0, 25), (1, 2, 0.1, 0)]
    surrogate = on_network(case_of([0, 50], branches, [(1, 0, 99, 10, 0), (2, 0, 99, 20, 0)]))
    assert surrogate.flows(50) == pytest.approx([25, 0])
    assert surrogate.prices(50) == pytest.approx([10, 20])


def test_reactances_that_cancel_in_series_are_a_tie():
    branches = [(1, 2, 0.1, 0), (2, 3, -0.1, 0), (1, 3, 0.2, 0)]
    surrogate = on_network(case_of([0, 0, 50], branches, [(1, 0, 99, 10, 0)]))
    assert surrogate.flows(50) == pytest.approx([50, 50, 0])


def test_one_feasible_load():
    surrogate = on_network(case_of([0, 9], [(1, 2, 0.1, 20)], [(1, 20, 50, 10, 0)]))
    assert surrogate.load_range == pytest.approx((20, 20))
    assert surrogate.flows(20) == pytest.approx([20])


def test_the_rules_apply():
    fleet = sd.read_fleet(triangle(), network=True)
    assert sd.build(fleet, reserve=150).load_range == (0, 100)
    with pytest.raises(sd.FleetError, match="no load with a reserve of 300"):
        sd.build(fleet, reserve=300)
    with pytest.raises(sd.FleetError, match=r"convex costs.*may be off.*network=False"):
        sd.build(fleet, allow_off=True)


@pytest.mark.parametrize("options", [{}, {"step": 10}])
def test_a_sweep_trains_to_the_same_equations(options):
    trained = sd.train(FIVE_BUSES, sd.sweep(FIVE_BUSES, **options))
    loads = loads_to_try(trained)
    assert trained(loads) == pytest.approx(five_buses()(loads), abs=1e-7)
    assert trained.prices(1000) == pytest.approx(five_buses().prices(1000))
    assert trained.regions == 6


def test_a_region_between_two_rows_is_not_taken_for_a_corner():
    units = [(1, 0, 100, 10, 0.01), (1, 0, 100, 11.99, 0.01)]  # both move for 1 MW only
    surrogate = on_network(case_of([0, 1], [(1, 2, 0.1, 0)], units))
    assert surrogate.breakpoints == pytest.approx([99.5, 100.5])
    assert surrogate.certificate.max_cost_gap < 1e-10


@pytest.mark.parametrize("options", [{"step": 500}, {"solver": "network-lp"}])
def test_other_builds_are_as_good(options):
    assert sd.build(FIVE_BUSES, **options).certificate.max_cost_gap < 1e-8


def test_a_tolerance_gives_fewer_regions_that_keep_the_ratings():
    rough = sd.build(FIVE_BUSES, tolerance=200, max_gap=0.5)
    loads = loads_to_try(five_buses())
    assert rough.regions < 6
    assert np.abs(rough.flows(loads)[:, 5]).max() <= 240 + 1e-9
    gaps = rough.cost(loads) / five_buses().cost(loads).clip(rough.fleet.cost_floor) - 1
    assert 1e-3 < gaps.max() <= rough.certificate.max_cost_gap
