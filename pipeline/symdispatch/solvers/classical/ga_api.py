"""Ciornei's GA-API (table 5.2), with the settings of section 5.4.2.

Ants hunt at sites around a nest and forget the sites that keep failing. A real-coded genetic
algorithm breeds the ants' best sites with the forgotten ones. The nest moves to the best dispatch
of either, and the ants start afresh.

Unlike the thesis, children are repaired and not penalised. The first nest is the optimum of the
fleet's quadratic terms, so on a quadratic fleet without losses the search starts at the answer.
"""

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.fleet import Fleet, Unit
from symdispatch.fleet.values import whole_number
from symdispatch.solvers.classical.conditions import needs_at_most
from symdispatch.solvers.classical.feasible import FeasibleGenerator, needs_no_reserve_choice
from symdispatch.solvers.classical.load_by_load import LoadByLoad
from symdispatch.solvers.convex.exact import Exact

ANTS_PER_UNIT = 10
SEARCHES_PER_UNIT = 5  # by each ant, between two moves of the nest
SITES = 5  # in an ant's memory
FAILURES = 5  # in a row, after which a site is forgotten
MAX_POPULATION = 1000
CROSSOVER, MUTATION, BLEND = 0.3, 0.35, 0.366

# The thesis leaves these open.
_MAX_UNITS = 50
_LEAST_AMPLITUDE = 1e-3  # of a unit's range; the boldest ant covers all of it
_LOCAL = 0.1  # of an ant's amplitude, for the search around a site
_PATIENCE = 5  # moves of the nest without a gain, after which the colony stops
_GAIN = 1e-7  # relative


class GaApi(LoadByLoad):
    name = "ga-api"
    options = ("seed", "nest_moves")

    @classmethod
    def refusal(cls, fleet: Fleet) -> str | None:
        return needs_no_reserve_choice(fleet) or needs_at_most(fleet, _MAX_UNITS)

    def __init__(self, fleet: Fleet, seed: int = 0, nest_moves: int = 30) -> None:
        super().__init__(fleet)
        self.seed = whole_number(seed, "seed", 0)
        self.nest_moves = whole_number(nest_moves, "nest_moves", 1, 10_000)
        self._simplified = Exact(_simplified(fleet))

    def iterate(self, load: float) -> Array:
        fleet = self.fleet
        generator = FeasibleGenerator(fleet, load, np.random.default_rng(self.seed))
        loss = fleet.loss(self._simplified.dispatch(np.array([load]))[0])
        start = self._simplified.dispatch(np.full(ANTS_PER_UNIT, load + loss))
        nest, cost = _best(*generator.population(start))
        self.record(nest, load)
        idle = 0
        for _ in range(self.nest_moves):
            hunted = _hunt(generator, nest)
            bred = _breed(generator, *hunted)
            found, found_cost = _best(*map(np.concatenate, zip(hunted, bred, strict=True)))
            idle = 0 if found_cost < cost - _GAIN * abs(cost) else idle + 1
            if found_cost < cost:
                nest, cost = found, found_cost
            self.record(nest, load)
            if idle == _PATIENCE:
                break
        return nest


def _hunt(generator: FeasibleGenerator, nest: Array) -> tuple[Array, Array]:
    """The ants' search: each ant's best site, then the forgotten sites, with their costs."""
    rng, units = generator.rng, len(nest)
    ants = np.arange(ANTS_PER_UNIT * units)
    amplitude = np.geomspace(1, _LEAST_AMPLITUDE, len(ants))
    sites, costs = np.tile(nest, (len(ants), SITES, 1)), np.full((len(ants), SITES), np.inf)
    failures, site = np.zeros(costs.shape, int), np.zeros(len(ants), int)
    succeeded = np.zeros(len(ants), bool)
    forgotten, forgotten_costs = [], []
    for _ in range(SEARCHES_PER_UNIT * units):
        # An ant fills its memory first; then it returns to a site that paid, or picks any.
        vacant = np.isinf(costs)
        founding = vacant.any(axis=1)
        site = np.where(succeeded, site, rng.integers(SITES, size=len(ants)))
        site = np.where(founding, vacant.argmax(axis=1), site)
        centre = np.where(founding[:, None], nest, sites[ants, site])
        radius = amplitude * np.where(founding, 1, _LOCAL)
        # Few units move at a time, as most of a good dispatch sits on limits and valve points.
        moves = rng.uniform(-1, 1, centre.shape) * (rng.random(centre.shape) < 2 / units)
        trial, cost = generator.repair(centre + radius[:, None] * moves * generator.width)
        succeeded = cost < costs[ants, site]
        won = ants[succeeded], site[succeeded]
        sites[won], costs[won] = trial[succeeded], cost[succeeded]
        failures[ants, site] = np.where(succeeded, 0, failures[ants, site] + 1)
        spent = failures >= FAILURES
        forgotten.append(sites[spent])
        forgotten_costs.append(costs[spent])
        costs[spent], failures[spent] = np.inf, 0
    best = ants, costs.argmin(axis=1)
    return np.vstack([sites[best], *forgotten]), np.concatenate([costs[best], *forgotten_costs])


def _breed(generator: FeasibleGenerator, sites: Array, costs: Array) -> tuple[Array, Array]:
    """One generation: tournaments, blend crossover and uniform mutation."""
    rng, size = generator.rng, min(len(sites), MAX_POPULATION)
    one, other = rng.integers(len(sites), size=(2, 2, size))
    mothers, fathers = sites[np.where(costs[one] <= costs[other], one, other)]
    blend = rng.uniform(-BLEND, 1 + BLEND, mothers.shape) * (rng.random((size, 1)) < CROSSOVER)
    children = mothers + blend * (fathers - mothers)
    mutants = np.flatnonzero(rng.random(size) < MUTATION)
    genes = mutants, rng.integers(sites.shape[1], size=len(mutants))
    children[genes] = generator.random(size)[genes]
    return generator.repair(children)


def _best(outputs: Array, costs: Array) -> tuple[Array, float]:
    return outputs[costs.argmin()], float(costs.min())


def _simplified(fleet: Fleet) -> Fleet:
    """Model 5.1, whose optimum is the first nest: one quadratic per unit, no zones, no losses."""
    widest = [max(curve, key=lambda piece: piece.high - piece.low) for curve in fleet.curves]
    rows = zip(fleet.unit_names, fleet.p_min, fleet.p_max, widest, strict=True)
    return Fleet(tuple(Unit(n, low, high, (0, p.c1, max(p.c2, 0))) for n, low, high, p in rows))
