"""Sequential quadratic programming (Nascimento et al., 1.4.3 and 1.4.4), by SciPy's SLSQP.

SLSQP's first guess at the Hessian is the identity, so each output is scaled by the root of its
curvature. The guess is then right for quadratic costs, in watts as in gigawatts.
"""

import numpy as np
from scipy.optimize import Bounds, minimize

from symdispatch.base.arrays import Array, Mask
from symdispatch.fleet import Fleet
from symdispatch.fleet.balance import rebalanced
from symdispatch.solvers.classical import conditions
from symdispatch.solvers.classical.load_by_load import LoadByLoad, balanced_between

_MAX_UNITS = 200
_MAX_RESTARTS = 50
_ACCURACY = 1e-7  # of the largest unit


class Sqp(LoadByLoad):
    name = "sqp"

    @classmethod
    def refusal(cls, fleet: Fleet) -> str | None:
        return conditions.needs_at_most(fleet, _MAX_UNITS) or conditions.needs_curvature(fleet)

    def iterate(self, load: float) -> Array:
        fleet, limits = self.fleet, (self.fleet.p_min, self.fleet.p_max)
        outputs = balanced_between(fleet, *limits, load)
        self.record(outputs, load)
        # SLSQP stops when the cost stalls, which says little of the outputs. So they are tested,
        # and it starts again on the units that could still gain.
        free = conditions.movable(fleet)
        for _ in range(_MAX_RESTARTS):
            outputs = self._descend(outputs, free, load)
            outputs = rebalanced(outputs, load, limits, fleet.losses, fleet.rounding / 10)
            free = self._misplaced(outputs)
            if not free.any():
                self.record(outputs, load)
                return outputs
        raise self.failure(load, "SLSQP stopped short of the optimum")

    def _descend(self, start: Array, free: Mask, load: float) -> Array:
        fleet = self.fleet
        curvature, width = fleet.pieces.curvature(start)[free], (fleet.p_max - fleet.p_min)[free]
        prices = (fleet.unit_slopes(start) / fleet.delivery(start))[free]
        # Where a cost is so straight that the first step would dwarf the limits, guess higher.
        curvature = np.maximum(curvature, 1e-3 * np.ptp(prices) / width.max())
        price, money = np.median(prices), curvature @ width**2
        scale = np.sqrt(money / curvature)

        def outputs(x: Array) -> Array:
            moved = start.copy()
            moved[free] += x * scale
            return moved.clip(fleet.p_min, fleet.p_max)

        def lagrangian(x: Array) -> tuple[float, Array]:
            """Its rise from the start, by Simpson's rule: subtracting costs loses digits."""
            end = outputs(x)
            first, middle, last = (
                fleet.unit_slopes(at) - price * fleet.delivery(at)
                for at in (start, (start + end) / 2, end)
            )
            rise = (first + 4 * middle + last) @ (end - start) / 6
            return rise / money, last[free] * scale / money

        balance = {
            "type": "eq",
            "fun": lambda x: (fleet.served(outputs(x)) - load) / scale.max(),
            "jac": lambda x: fleet.delivery(outputs(x))[free] * scale / scale.max(),
        }
        result = minimize(
            lagrangian,
            np.zeros(len(scale)),
            jac=True,
            method="SLSQP",
            bounds=Bounds((fleet.p_min - start)[free] / scale, (fleet.p_max - start)[free] / scale),
            constraints=balance,
            callback=lambda x: self.record(outputs(x), load),
            options={"ftol": 1e-20, "maxiter": 12},
        )
        return outputs(result.x)

    def _misplaced(self, outputs: Array) -> Mask:
        """The units for which a small exchange of output with some other unit would save money."""
        fleet, delivery = self.fleet, self.fleet.delivery(outputs)
        step = _ACCURACY * np.maximum(-fleet.p_min, fleet.p_max).max()
        up, down = (fleet.unit_slopes(outputs + move) / delivery for move in (step, -step))
        up[outputs + step > fleet.p_max], down[outputs - step < fleet.p_min] = np.inf, -np.inf
        return (up < down.max()) | (down > up.min())
