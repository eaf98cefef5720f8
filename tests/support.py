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
