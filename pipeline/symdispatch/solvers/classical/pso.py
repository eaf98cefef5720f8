"""The particle swarm of Nascimento et al., equations 34-36, with their 300 particles.

The paper gives no inertia or acceleration; these are the usual ones. Every position is repaired by
the feasible-solution generator, so no penalty needs tuning.
"""

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.fleet import Fleet
from symdispatch.fleet.values import whole_number
from symdispatch.solvers.classical.conditions import needs_at_most
from symdispatch.solvers.classical.feasible import FeasibleGenerator, needs_no_reserve_choice
from symdispatch.solvers.classical.load_by_load import LoadByLoad

_MAX_UNITS = 200
_FIRST_INERTIA, _LAST_INERTIA = 0.9, 0.4
_ACCELERATION = 2.0
_TOP_SPEED = 0.5  # of a unit's range, per generation
_COOLING = 200  # generations over which the inertia falls
_PATIENCE = 100  # generations without a gain, after which the swarm stops
_GAIN = 1e-10  # relative


class ParticleSwarm(LoadByLoad):
    name = "pso"
    options = ("seed", "particles", "generations")

    @classmethod
    def refusal(cls, fleet: Fleet) -> str | None:
        return needs_no_reserve_choice(fleet) or needs_at_most(fleet, _MAX_UNITS)

    def __init__(
        self, fleet: Fleet, seed: int = 0, particles: int = 300, generations: int = 1500
    ) -> None:
        super().__init__(fleet)
        self.seed = whole_number(seed, "seed", 0)
        self.particles = whole_number(particles, "particles", 1, 10_000)
        self.generations = whole_number(generations, "generations", 1, 100_000)

    def iterate(self, load: float) -> Array:
        rng = np.random.default_rng(self.seed)
        generator = FeasibleGenerator(self.fleet, load, rng)
        position, own_cost = generator.population(generator.random(self.particles))
        own_best, velocity = position.copy(), np.zeros_like(position)
        top_speed, last_gain = _TOP_SPEED * generator.width, 0
        for generation in range(self.generations):
            best, best_cost = own_best[own_cost.argmin()], own_cost.min()
            inertia = np.interp(generation, [0, _COOLING], [_FIRST_INERTIA, _LAST_INERTIA])
            own_pull, swarm_pull = _ACCELERATION * rng.random((2, *position.shape))
            velocity *= inertia
            velocity += own_pull * (own_best - position) + swarm_pull * (best - position)
            velocity = velocity.clip(-top_speed, top_speed)
            position, cost = generator.repair(position + velocity)
            better = cost < own_cost
            own_best[better], own_cost[better] = position[better], cost[better]
            if cost.min() < best_cost - _GAIN * abs(best_cost):
                last_gain = generation
            self.record(own_best[own_cost.argmin()], load)
            if generation - last_gain >= _PATIENCE:
                break
        return own_best[own_cost.argmin()]
