"""Lambda iteration: bisect on the price λ until the units' responses serve the load.

With losses, each unit's incremental cost times its penalty factor equals λ.

Bisection takes the place of the fixed step of Nascimento et al., and Gauss-Seidel solves the
coordination equations at each λ.
"""

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.fleet import Fleet, Losses
from symdispatch.fleet.costs.blocks import Blocks
from symdispatch.solvers.base import needs_convex_costs
from symdispatch.solvers.classical import conditions
from symdispatch.solvers.classical.load_by_load import (
    BALANCE,
    PRICE_ROUNDING,
    LoadByLoad,
    balanced_between,
)

_MAX_HALVINGS = 100
_MAX_PASSES = 100_000


class LambdaIteration(LoadByLoad):
    name = "lambda"

    @classmethod
    def refusal(cls, fleet: Fleet) -> str | None:
        if fleet.losses:
            reason = conditions.needs_quadratic_costs(fleet)
            return reason or conditions.needs_convex_lagrangian(fleet)
        return needs_convex_costs(fleet)

    def __init__(self, fleet: Fleet) -> None:
        super().__init__(fleet)
        self.blocks = Blocks(fleet)

    def iterate(self, load: float) -> Array:
        fleet = self.fleet
        cheap, dear = conditions.price_range(fleet)
        margin = 0.01 * (dear - cheap + abs(dear)) or 1.0
        if not fleet.losses:  # a flat block may sit on either end
            cheap, dear = cheap - margin, dear + margin
        under = outputs = fleet.p_min
        over = fleet.p_max
        for _ in range(_MAX_HALVINGS):
            price = (cheap + dear) / 2
            if not cheap < price < dear:
                break
            if fleet.losses:
                outputs = self._penalised_response(price, fleet.losses, outputs, load)
            else:
                outputs = self._response(price)
            self.record(outputs, load)
            surplus = fleet.served(outputs) - load
            if abs(surplus) <= BALANCE * fleet.capacity:
                return outputs
            if surplus < 0:
                cheap, under = price, outputs
            else:
                dear, over = price, outputs
        # The output jumps at this price: the tied blocks fill together, in proportion to width.
        outputs = balanced_between(fleet, under, over, load)
        self.record(outputs, load)
        return outputs

    def _response(self, price: float) -> Array:
        """Every block produces until its marginal cost reaches the price."""
        blocks, pieces = self.blocks, self.blocks.pieces
        span = np.where(blocks.flat, 1.0, blocks.last_price - blocks.first_price)
        share = (price - blocks.first_price) / span
        if pieces.c3.any() or pieces.k.any():
            share = np.zeros(len(blocks))
            for halving in range(1, 54):
                trial = share + 0.5**halving
                share = np.where(
                    pieces.slope(pieces.low + trial * blocks.width) < price, trial, share
                )
        share = np.where(price > blocks.last_price, 1.0, share * ~blocks.flat).clip(0, 1)
        return blocks.outputs(share[None] * blocks.width)[0]

    def _penalised_response(self, price: float, losses: Losses, start: Array, load: float) -> Array:
        """The coordination equations, slope = λ·(1 − incremental loss), by Gauss-Seidel."""
        fleet, pieces, outputs = self.fleet, self.fleet.pieces, start.copy()
        stiffness = 2 * (pieces.c2 + price * losses.quadratic.diagonal())
        for _ in range(_MAX_PASSES):
            before = outputs.copy()
            for i in np.flatnonzero(conditions.movable(fleet)):
                delivery = 1 - 2 * losses.quadratic[i] @ outputs - losses.linear[i]
                gain = price * delivery - pieces.c1[i] - 2 * pieces.c2[i] * outputs[i]
                wanted = outputs[i] + gain / stiffness[i]
                outputs[i] = min(max(wanted, fleet.p_min[i]), fleet.p_max[i])
            moved = np.abs(outputs - before)
            settled = (moved <= BALANCE * fleet.capacity) | (
                moved * stiffness <= PRICE_ROUNDING * abs(price)
            )
            if settled.all():
                return outputs
        raise self.failure(load, "the penalty factors did not settle")
