"""What given outputs mean for a fleet: the load served, cost, price, emissions and violations."""

from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from symdispatch.base import hook
from symdispatch.base.arrays import Array, Indices, Mask
from symdispatch.base.errors import InputError
from symdispatch.fleet import balance
from symdispatch.fleet.costs.curves import OUTPUT_ROUNDING, SAME_COST, CostPiece, Pieces
from symdispatch.fleet.losses import Losses
from symdispatch.fleet.network import Network
from symdispatch.fleet.unit import Unit

if TYPE_CHECKING:
    from symdispatch.fleet.fleet import Fleet


class AtOutputs:
    """The part of `Fleet` that evaluates a dispatch, from these attributes of it."""

    units: tuple[Unit, ...]
    losses: Losses | None
    network: Network | None

    if TYPE_CHECKING:

        @property
        def curves(self) -> tuple[tuple[CostPiece, ...], ...]: ...
        @property
        def pieces(self) -> Pieces: ...
        @property
        def first_pieces(self) -> Indices: ...
        @property
        def capacity(self) -> float: ...

    def loss(self, outputs: ArrayLike) -> Any:
        """The power that is lost at these outputs; 0 without `losses`."""
        outputs = self._outputs(outputs)
        return self.losses(outputs) if self.losses else np.zeros(outputs.shape[:-1])[()]

    def served(self, outputs: ArrayLike) -> Any:
        """The load that these outputs serve: their sum less losses and fixed loads."""
        served = balance.served(self._outputs(outputs), self.losses)
        return served - self.network.fixed_load if self.network else served

    def delivery(self, outputs: Array) -> Array:
        """The part of each unit's next increment that reaches the load: 1 / penalty factor."""
        return balance.delivery(outputs, self.losses)

    def active_pieces(self, outputs: ArrayLike) -> Indices:
        """For each output, the cheapest piece that holds it, or else the nearest piece."""
        outputs = self._outputs(outputs)
        if len(self.pieces) == len(self.units):
            return np.broadcast_to(self.first_pieces, outputs.shape)
        pieces, spread = self.pieces, outputs[..., self.pieces.unit]
        distance = np.maximum(np.maximum(pieces.low - spread, spread - pieces.high), 0)
        near = distance <= self._least(distance)[..., pieces.unit] + self.rounding
        cost = np.where(near, pieces.cost(spread), np.inf)
        dearer = cost > self._least(cost)[..., pieces.unit]
        return self._least(np.arange(len(pieces)) + dearer * len(pieces))

    def unit_costs(self, outputs: ArrayLike) -> Array:
        """Each unit's cost per hour. Limits are not checked here; see `violation`."""
        return self._pieces_at(outputs).cost(self._outputs(outputs))

    def unit_slopes(self, outputs: ArrayLike, side: Array | float = 0.0) -> Array:
        """Each unit's incremental cost; on a kink, that of the side a small step points to."""
        outputs = self._outputs(outputs)
        return self._pieces_at(outputs + side).one_sided_slope(outputs, side)

    def cost(self, outputs: ArrayLike) -> Any:
        """The total cost per hour: a float for one dispatch, an array for many."""
        return self.unit_costs(outputs).sum(axis=-1)

    def marginal_cost(self, outputs: ArrayLike) -> Any:
        """The price of the next increment of load at an optimal dispatch, penalty factors included.

        Where no unit can rise, it is the price of the last increment.
        """
        outputs = self._outputs(outputs)
        if self.network:
            return hook.optimal_path(cast("Fleet", self)).marginal_cost(self.served(outputs))
        pieces, spread = self.pieces, outputs[..., self.pieces.unit]
        delivery = self.delivery(outputs)[..., pieces.unit]
        step = 100 * self.rounding
        # A piece that starts on a border is no way up if it is dearer there than the one in use.
        costs = self.unit_costs(outputs)[..., pieces.unit]
        leeway = 10 * step * np.abs(pieces.slope(spread)) + SAME_COST * np.abs(costs)
        joined = pieces.cost(spread) <= costs + leeway

        def prices(side: float, otherwise: float) -> Array:
            inside = joined & (pieces.low < spread + side) & (spread + side < pieces.high)
            return np.where(inside, pieces.one_sided_slope(spread, side) / delivery, otherwise)

        up = prices(step, np.inf).min(axis=-1)
        down = prices(-step, -np.inf).max(axis=-1)
        return np.where(np.isfinite(up), up, np.where(np.isfinite(down), down, 0.0))[()]

    def violation(self, outputs: ArrayLike) -> Array:
        """How far each output lies outside its unit's limits or inside a prohibited zone."""
        spread = self._outputs(outputs)[..., self.pieces.unit]
        outside = np.maximum(self.pieces.low - spread, spread - self.pieces.high)
        return self._least(np.maximum(outside, 0))

    def running(self, outputs: ArrayLike) -> Mask:
        """Which units run: all, unless they may be off."""
        runs = np.array([piece.running for curve in self.curves for piece in curve])
        return runs[self.active_pieces(outputs)]

    def emissions(self, outputs: ArrayLike) -> Array:
        """Each unit's emission per hour; zero for a unit that is off or has no curve."""
        outputs = self._outputs(outputs)
        e0, e1, e2 = np.array([(*(u.emission or ()), 0, 0, 0)[:3] for u in self.units]).T
        k, r = np.array([unit.emission_exp or (0, 0) for unit in self.units]).T
        emitted = e0 + outputs * (e1 + outputs * e2) + k * np.exp(r * outputs)
        return emitted * self.running(outputs)

    @property
    def rounding(self) -> float:
        """An output this near a cost piece counts as on it."""
        return OUTPUT_ROUNDING * self.capacity

    def _least(self, per_piece: Any) -> Any:
        return np.minimum.reduceat(per_piece, self.first_pieces, axis=-1)

    def _pieces_at(self, outputs: ArrayLike) -> Pieces:
        if len(self.pieces) == len(self.units):
            return self.pieces
        return self.pieces[self.active_pieces(outputs)]

    def _outputs(self, outputs: ArrayLike) -> Array:
        array = np.asarray(outputs, dtype=float)
        if array.shape[-1:] != (len(self.units),):
            raise InputError(
                f"outputs of shape {array.shape} do not end in the {len(self.units)} units"
            )
        return array
