"""Newton's method on the gradient of the Lagrangian (Nascimento et al., equations 20-26).

The paper leaves out the limits. Here a step stops at the first limit it meets and holds that unit,
and a held unit is let go once its incremental cost shows that it should leave the limit.
"""

import numpy as np

from symdispatch.base.arrays import Array, Mask
from symdispatch.fleet import Fleet
from symdispatch.solvers.classical import conditions
from symdispatch.solvers.classical.load_by_load import (
    BALANCE,
    PRICE_ROUNDING,
    LoadByLoad,
    balanced_between,
)

_MAX_UNITS = 300
_SETTLED = 1e-9  # of the capacity; the step after one this small is lost in rounding


class Newton(LoadByLoad):
    name = "newton"

    @classmethod
    def refusal(cls, fleet: Fleet) -> str | None:
        return conditions.needs_at_most(fleet, _MAX_UNITS) or conditions.needs_curvature(fleet)

    def iterate(self, load: float) -> Array:
        fleet, movable = self.fleet, conditions.movable(self.fleet)
        outputs, free = balanced_between(fleet, fleet.p_min, fleet.p_max, load), movable.copy()
        for _ in range(100 + 20 * len(outputs)):
            self.record(outputs, load)
            step, price = self._newton_step(outputs, free, load)
            limit = np.where(step > 0, fleet.p_max, fleet.p_min)
            reach = np.divide(
                limit - outputs, step, out=np.full(len(step), np.inf), where=step != 0
            )
            if reach.min() < 1 and free.sum() > 1:
                held = reach.argmin()
                outputs = (outputs + reach[held] * step).clip(fleet.p_min, fleet.p_max)
                outputs[held], free[held] = limit[held], False
                continue
            outputs = (outputs + step).clip(fleet.p_min, fleet.p_max)
            shortfall = load - fleet.served(outputs)
            if reach.min() < 1 and abs(shortfall) > BALANCE * fleet.capacity:
                # The last free unit cannot make up a change in the losses, so the others must.
                free = outputs < fleet.p_max if shortfall > 0 else outputs > fleet.p_min
                continue
            if np.abs(step).max() > _SETTLED * fleet.capacity:
                continue
            regret = price - fleet.unit_slopes(outputs) / fleet.delivery(outputs)
            regret *= np.where(outputs == fleet.p_min, 1, -1) * (movable & ~free)
            if regret.max() <= PRICE_ROUNDING * abs(price):
                self.record(outputs, load)
                return outputs
            free[regret.argmax()] = True
        raise self.failure(load, "it did not converge")

    def _newton_step(self, outputs: Array, free: Mask, load: float) -> tuple[Array, float]:
        """The free units' step and the new λ: H·step = λ·delivery − slopes, and the load is met."""
        fleet = self.fleet
        slopes, delivery = fleet.unit_slopes(outputs)[free], fleet.delivery(outputs)[free]
        price = float(np.mean(slopes / delivery))
        hessian = np.diag(fleet.pieces.curvature(outputs)[free])
        if fleet.losses:
            hessian += 2 * price * fleet.losses.quadratic[np.ix_(free, free)]
        sides = np.column_stack([price * delivery - slopes, delivery])
        descent, per_price = np.linalg.solve(hessian, sides).T
        step = np.zeros(len(outputs))
        step[free] = descent
        for _ in range(2):  # the second pass mends the rounding that a nearly straight cost leaves
            rise = (load - fleet.served(outputs) - delivery @ step[free]) / (delivery @ per_price)
            step[free] += rise * per_price
            price += rise
        return step, price
