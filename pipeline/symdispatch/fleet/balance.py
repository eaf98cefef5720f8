"""The power balance: what outputs serve, and the one way to move them until they serve a load."""

from typing import Any

import numpy as np

from symdispatch.base.arrays import Array, Mask
from symdispatch.fleet.losses import Losses

# Without losses one step is exact. With them each step about doubles the digits.
_NEWTON_STEPS = 20


def served(outputs: Array, losses: Losses | None) -> Any:
    """The sum of the outputs, over their last axis, less the losses."""
    return outputs.sum(axis=-1) - (losses(outputs) if losses else 0.0)


def delivery(outputs: Array, losses: Losses | None) -> Array:
    """The part of each unit's next increment that reaches the load: 1 / penalty factor."""
    return 1 - losses.gradient(outputs) if losses else np.ones_like(outputs)


def rebalanced(
    outputs: Array,
    load: float,
    limits: tuple[Array, Array],
    losses: Losses | None,
    within: float,
    movable: Mask | bool = True,
) -> Array:
    """Move the units toward their limits, in proportion to their room, until the load is served.

    More output always serves more (`Losses.check`), so the load served is monotonic along that
    line, and Newton's method finds the point.

    Parameters
    ----------
    outputs
        One dispatch, within the limits.
    load
        The load to serve, in the fleet's power unit.
    limits
        The least and the most that each unit may give.
    losses
        Kron's coefficients, or None.
    within
        The imbalance, in power, at which to stop.
    movable
        The units that may move.

    Returns
    -------
    Array
        Outputs within the limits. They still miss the load if the room ran out.
    """
    low, high = limits
    for _ in range(_NEWTON_STEPS):
        short = load - float(served(outputs, losses))
        room = movable * ((high if short > 0 else low) - outputs)
        if abs(short) <= within or not room.any():
            break
        share = min(short / (room * delivery(outputs, losses)).sum(), 1.0)
        outputs = (outputs + share * room).clip(low, high)
    return outputs
