"""The matrix method of Papazis and Bakos: solve without limits, then displace λ.

The paper stops within 1 % of the load. Here the displacement halves whenever it overshoots, until
the load is met.
"""

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.fleet import Fleet
from symdispatch.solvers.classical import conditions
from symdispatch.solvers.classical.load_by_load import BALANCE, LoadByLoad, balanced_between

_MAX_UNITS = 2000
_DISPLACEMENT = 0.01  # of the range of marginal costs


class Matrix(LoadByLoad):
    name = "matrix"

    @classmethod
    def refusal(cls, fleet: Fleet) -> str | None:
        return conditions.needs_at_most(fleet, _MAX_UNITS) or conditions.needs_linear_system(fleet)

    def unconstrained_price(self, load: float) -> float:
        """λ from equations 14-18: each 2·c2·P + c1 equals λ, and the outputs sum to the load."""
        free = conditions.movable(self.fleet)
        pieces = self.fleet.pieces[free]
        matrix = np.diag(np.append(2 * pieces.c2, 0))
        matrix[-1, :-1] = matrix[:-1, -1] = -1
        constants = np.append(pieces.c1, load - self.fleet.p_min[~free].sum())
        return float(np.linalg.solve(matrix, -constants)[-1])

    def iterate(self, load: float) -> Array:
        fleet, free = self.fleet, conditions.movable(self.fleet)
        pieces = fleet.pieces[free]
        lowest, highest = conditions.price_range(fleet)
        price, displacement = self.unconstrained_price(load), _DISPLACEMENT * (highest - lowest)
        under, over, was_short = fleet.p_min, fleet.p_max, None
        while price + displacement > price:
            outputs = fleet.p_min.copy()
            outputs[free] = ((price - pieces.c1) / (2 * pieces.c2)).clip(pieces.low, pieces.high)
            self.record(outputs, load)
            short = bool(outputs.sum() < load)
            under, over = (outputs, over) if short else (under, outputs)
            if abs(outputs.sum() - load) <= BALANCE * fleet.capacity:
                return outputs
            if was_short not in (None, short):
                displacement /= 2
            price += displacement if short else -displacement
            was_short = short
        # λ has no digits left to move, as happens when a cost is nearly straight.
        return balanced_between(fleet, under, over, load)
