"""Fleets and surrogates that many tests use."""

from functools import cache

import numpy as np

import symdispatch as sd

CONVEX = ["microgrid3", "thermal10", "greek16", "ieee118_14", "rts26"]


@cache
def built(name, **options):
    """The surrogate of a benchmark fleet, built once per process."""
    return sd.build(sd.read_fleet(name), **options)


def fleet_of(*units, **keys):
    """A fleet from dictionaries of unit keys; the units are named G1, G2 and so on."""
    return sd.Fleet(
        tuple(sd.Unit(**{"name": f"G{i}", **unit}) for i, unit in enumerate(units, 1)), **keys
    )


def quadratic_fleet(count, seed=0):
    rng = np.random.default_rng(seed)
    p_min, width = rng.uniform(10, 100, count), rng.uniform(50, 400, count)
    costs = rng.uniform([50, 8, 0.001], [500, 30, 0.02], (count, 3))
    rows = zip(p_min, p_min + width, costs, strict=True)
    return fleet_of(*({"p_min": low, "p_max": high, "cost": cost} for low, high, cost in rows))


def loads_to_try(surrogate, count=200, seed=0):
    """Random loads, the ends, and each breakpoint with the floats on either side of it."""
    low, high = surrogate.load_range
    edges = np.concatenate([surrogate.breakpoints, np.ravel(surrogate.feasible_loads)])
    random = np.random.default_rng(seed).uniform(low, high, count)
    loads = np.concatenate([random, edges, np.nextafter(edges, low), np.nextafter(edges, high)])
    feasible = [(a <= loads) & (loads <= b) for a, b in surrogate.feasible_loads]
    return loads[np.any(feasible, axis=0)]


def awkward_fleet(seed, cubic=True):
    """A small convex fleet with ties, fixed units, negative limits, and figures from W to GW."""
    rng = np.random.default_rng(seed)
    scale = float(rng.choice([1e-3, 1, 1, 1e6]))
    units = []
    for _ in range(rng.integers(1, 9)):
        low = float(rng.choice([0, -20, 10, round(rng.uniform(0, 80), 2)]))
        high = low + float(rng.choice([0, 0.01, 50, 100, 100, round(rng.uniform(1, 400), 3)]))
        price = float(rng.choice([0, 10, 10, 12, rng.uniform(-2, 20)]))
        kind = rng.choice(
            ["linear", "quadratic", "quadratic", "points", "flat", "cubic"][: 5 + cubic]
        )
        unit = {"p_min": low * scale, "p_max": high * scale}
        if kind == "points" and high > low:
            outputs = np.linspace(low, high, 4)
            slopes = np.sort(rng.choice([9, 10, 11, 12, 14.5], 3))
            costs = 100 + np.append(0, np.cumsum(slopes * np.diff(outputs)))
            unit["cost_points"] = np.column_stack([outputs * scale, costs])
        else:
            square = {"linear": 0, "flat": 1e-9}.get(
                kind, rng.choice([0.01, rng.uniform(1e-3, 0.1)])
            )
            cube = rng.uniform(0, 1e-4) * (kind == "cubic" and low >= 0)
            unit["cost"] = np.array([50, price, square, cube]) / scale ** np.arange(4)
        units += [unit] * int(rng.choice([1, 1, 1, 2]))
    return fleet_of(*units)
