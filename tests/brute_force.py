"""Small random non-convex fleets, and their optimum by trying everything."""

from itertools import product

import numpy as np

from support import fleet_of
from symdispatch.fleet.loads import nearest_loads, random_loads

KINDS = ("valve", "zones", "fuels", "concave", "points", "cubic", "linear", "fixed", "all")


def random_unit(rng, kind, scale=1.0):
    """Round limits, so that sums of them coincide; `scale` is the size of a megawatt."""
    low = 10.0 * rng.choice([0, 0, 1, 2, 3, 5, -2]) + rng.choice([0, 0, 0.1, rng.random()])
    width = 0.0 if kind == "fixed" else 10.0 * rng.integers(2, 12)

    def at(share):
        return (low + share * width) * scale

    def cost(bend):
        return rng.choice([0, 40, 90.5]), rng.integers(6, 10) / scale, bend / scale**2

    def valve():
        return rng.uniform(5, 80), rng.uniform(0.03, 0.2) / scale

    unit = {"p_min": at(0), "p_max": at(1), "cost": cost(rng.uniform(0.001, 0.05))}
    if kind == "valve":
        unit["valve"] = valve()
    if kind in ("zones", "all"):
        zones = [[(0.2, 0.5)], [(0.1, 0.4), (0.4, 0.9)], [(0, 0.3), (0.8, 1)]][rng.integers(3)]
        unit["zones"] = [(at(start), at(end)) for start, end in zones]
    if kind in ("fuels", "all"):
        del unit["cost"]
        unit["fuels"] = [
            {"p_max": at(share), "cost": cost(rng.uniform(0, 0.05))}
            | ({"valve": valve()} if kind == "all" else {})
            for share in (0.3, rng.uniform(0.4, 0.9), 1)
        ]
    if kind in ("concave", "linear"):
        unit["cost"] = cost(-rng.uniform(0.001, 0.03) * (kind == "concave"))
    if kind == "cubic":
        unit["cost"] = (*cost(rng.uniform(-0.05, 0.02)), rng.uniform(-1e-4, 4e-4) / scale**3)
    if kind == "points":
        del unit["cost"]
        costs = 50 + np.cumsum(rng.integers(4, 12, 5)) * width / 4
        unit["cost_points"] = [(at(k / 4), total) for k, total in enumerate(costs)]
    return unit


def random_fleet(seed, most_units=3):
    rng = np.random.default_rng(seed)
    scale = rng.choice([1.0, 1.0, 1e6, 1e-3])
    kinds = rng.choice(KINDS, rng.integers(1, most_units + 1))
    units = [random_unit(rng, kind, scale) for kind in kinds]
    if rng.random() < 0.3:
        units[-1] = units[0]
    fleet = fleet_of(*units).operated(allow_off=rng.random() < 0.5)
    most = sum(unit["p_max"] - unit["p_min"] for unit in units)
    return fleet.operated(
        reserve=min(np.ptp(fleet.load_range) * rng.choice([0, 0, 0.1, 0.25]), 0.9 * most)
    )


def valve_fleet(count, seed=0):
    rng = np.random.default_rng(seed)
    return fleet_of(*(random_unit(rng, "valve") for _ in range(count)))


def shortfall(fleet, outputs, loads):
    """How far the running capacity is below load plus reserve."""
    tops = [max(piece.high for piece in curve if piece.running) for curve in fleet.curves]
    capacity = fleet.running(outputs) @ tops
    return (loads + fleet.rules.reserve - capacity) * (fleet.rules.reserve > 0)


def least_cost(fleet, load, steps=25):
    """The least cost with all units but one on a grid; infinite if none is feasible."""
    grids = [_grid(curve, steps) for curve in fleet.curves]
    least, rounding = np.inf, 1e-15 * fleet.capacity
    for free in range(len(grids)):
        others = np.array(list(product(*grids[:free], *grids[free + 1 :])))
        outputs = np.insert(others, free, load - others.sum(axis=1), axis=1)
        outputs = outputs[fleet.violation(outputs).max(axis=1) <= rounding]
        outputs = outputs[shortfall(fleet, outputs, load) <= rounding]
        least = min(least, fleet.cost(outputs).min(initial=np.inf))
    return least


def corner_loads(fleet):
    """Every sum of ends of cost pieces, and every running capacity less the reserve."""
    ends = [{end for piece in curve for end in piece[:2]} for curve in fleet.curves]
    sums = np.array([sum(choice) for choice in product(*ends)])
    return np.unique([*sums, *(sums - fleet.rules.reserve)])


def telling_loads(fleet, seed):
    """Some loads at random, some where units reach their limits together, and ends of intervals."""
    rng, feasible = np.random.default_rng(seed), fleet.feasible_loads
    corners = rng.choice(nearest_loads(corner_loads(fleet), feasible), 5)
    return np.concatenate(
        [random_loads(feasible, 4, rng), corners, rng.choice(np.ravel(feasible), 2)]
    )


def _grid(curve, steps):
    points = [np.linspace(piece.low, piece.high, steps // len(curve) + 2) for piece in curve]
    for piece in curve:
        if piece.e:
            valve_points = piece.origin + np.arange(50) * np.pi / piece.f
            points.append(valve_points.clip(piece.low, piece.high))
    return np.unique(np.concatenate(points))
