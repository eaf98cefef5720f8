"""The loads of a sweep on a network."""

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.runtime import Surrogate
from symdispatch.runtime.network import ShadowPrices
from symdispatch.solvers.network.path import OptimalPath
from symdispatch.solvers.sampling import Sampler


class NetworkSampler(Sampler):
    """Every breakpoint, which is all that the equations need, and even loads to look at."""

    def loads(self) -> Array:
        knots, even = self.fleet.derived(OptimalPath).loads, self.sparse_loads()
        # An even load beside a breakpoint could be taken for it.
        nearest = np.abs(even[:, None] - knots).min(axis=1)
        return np.union1d(knots, even[nearest > 1e-6 * self.fleet.capacity])

    def missed_loads(self, surrogate: Surrogate, loads: Array) -> Array:
        return np.setdiff1d(self.fleet.derived(OptimalPath).loads, loads)

    def shadow_prices(self) -> ShadowPrices:
        return self.fleet.derived(OptimalPath).shadow_prices
