"""Ciornei's feasible-solution generator (section 5.3.1), for a whole population at once.

Each unit moves out of its zones, and a random slack unit, or several in turn, take up the
imbalance. If no first candidate can be repaired, a search over the units' bands supplies one, or
ends in an error after 200,000 choices.
"""

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.base.errors import SolverError
from symdispatch.fleet import Fleet
from symdispatch.fleet.bands import band_limits
from symdispatch.fleet.loads import MAX_COMBINATIONS
from symdispatch.solvers.classical.load_by_load import BALANCE, balanced_between


def needs_no_reserve_choice(fleet: Fleet) -> str | None:
    if fleet.rules.allow_off and fleet.rules.reserve:
        return "it does not keep a reserve when units may be off"
    return None


class FeasibleGenerator:
    """Turns any outputs, (candidates, units), into dispatches that serve one load."""

    def __init__(self, fleet: Fleet, load: float, rng: np.random.Generator) -> None:
        self.fleet, self.load, self.rng = fleet, load, rng
        self.width = fleet.p_max - fleet.p_min
        self._tolerance = BALANCE * fleet.capacity

    def random(self, count: int) -> Array:
        """Outputs anywhere within the limits, not yet balanced."""
        return self.fleet.p_min + self.rng.random((count, len(self.width))) * self.width

    def population(self, outputs: Array) -> tuple[Array, Array]:
        """As `repair`, but at least one candidate is sure to be feasible."""
        outputs, costs = self.repair(outputs)
        if np.isinf(costs).all():
            outputs[0] = self._searched()
            costs[0] = self.fleet.cost(outputs[0])
        return outputs, costs

    def repair(self, outputs: Array) -> tuple[Array, Array]:
        """Nearby dispatches and their costs; infinite for one that its bands cannot balance."""
        fleet = self.fleet
        outputs = outputs.clip(fleet.p_min, fleet.p_max)
        low, high = fleet.p_min, fleet.p_max
        luck = self.rng.random(outputs.shape)
        if any(len(bands) > 1 for bands in fleet.bands):
            # A first pass lets the slack units cross zones; then each unit keeps to its band.
            outputs = self._take_up(
                outputs.clip(*band_limits(fleet.bands, outputs)), low, high, luck
            )
            low, high = band_limits(fleet.bands, outputs)
            outputs = outputs.clip(low, high)
        outputs = self._take_up(outputs, low, high, luck)
        missed = np.abs(self.load - fleet.served(outputs)) > self._tolerance
        for _ in range(4 if fleet.losses else 0):  # the slack has changed the losses
            if missed.any():
                outputs = self._take_up(outputs, low, high, luck)
                missed = np.abs(self.load - fleet.served(outputs)) > self._tolerance
        return outputs, np.where(missed, np.inf, fleet.cost(outputs))

    def _take_up(self, outputs: Array, low: Array, high: Array, luck: Array) -> Array:
        """A random unit that can cover the imbalance does; failing that, several in turn."""
        shortfall = (self.load - self.fleet.served(outputs))[:, None]
        delivery, needed = self.fleet.delivery(outputs), np.abs(shortfall)
        room = np.where(shortfall > 0, high - outputs, outputs - low) * delivery
        rows, order = np.arange(len(outputs))[:, None], np.argsort(luck + (room < needed), axis=1)
        room = room[rows, order]
        taken = np.empty_like(room)
        taken[rows, order] = (needed - room.cumsum(axis=1) + room).clip(0, room)
        return (outputs + np.sign(shortfall) * taken / delivery).clip(low, high)

    def _searched(self) -> Array:
        """A feasible dispatch by depth-first search, for a load that few choices of bands serve."""
        fleet = self.fleet
        banded = [unit for unit in np.argsort(-self.width) if len(fleet.bands[unit]) > 1]
        stack = [(0, np.array([fleet.p_min, fleet.p_max]))]
        for _ in range(MAX_COMBINATIONS):
            if not stack:
                break
            depth, box = stack.pop()
            least, most = fleet.served(box)
            if not least - self._tolerance <= self.load <= most + self._tolerance:
                continue
            if depth == len(banded):
                return balanced_between(fleet, box[0], box[1], self.load)
            for band in fleet.bands[banded[depth]]:
                child = box.copy()
                child[:, banded[depth]] = band
                stack.append((depth + 1, child))
        raise SolverError(
            f"too few choices of bands serve the load {self.load:.12g} for a random search to "
            "find one. Name no solver, and a fitting one is picked"
        )
