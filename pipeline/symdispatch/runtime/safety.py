"""Whether equations keep every limit and balance at every load, and the refusal of the others."""

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.base.errors import SurrogateError
from symdispatch.base.feedback import note
from symdispatch.base.findings import sentences
from symdispatch.fleet import Fleet
from symdispatch.runtime.certificate import LIMIT_ROUNDING, balance_allowance, unsafe
from symdispatch.runtime.enclosure import cells, enclose, tighten
from symdispatch.runtime.printing import printable
from symdispatch.runtime.surrogate import Surrogate


def require_safe(surrogate: Surrogate) -> None:
    """Refuse equations that could give an infeasible set-point.

    The certificate decides. Equations that were put together without one are bounded here and
    now: a broken limit is refused, and an imbalance is noted. On a network, they are refused.

    Raises
    ------
    SurrogateError
        With what is broken, and by how much.
    """
    fleet, found = surrogate.fleet, surrogate.certificate
    if found:
        faults = found.findings(fleet)
    elif fleet.network:
        raise SurrogateError("equations on a network need a certificate; pass them to `certify`")
    else:
        limits, balance = limits_and_balance(surrogate)
        faults = unsafe(fleet, limits, 0.0)
        for fault in unsafe(fleet, 0.0, balance):
            note(f"these equations have no certificate, and {printable(fault.sentence())}")
    if faults:
        raise SurrogateError(
            f"the equations of {fleet.name} are unsafe: {'; '.join(sentences(faults))}. Build them "
            "again, or let `train --formulas` clip and balance your formulas"
        )


def reserve_shortfall(fleet: Fleet, outputs: Array, loads: Array) -> Array:
    """How far the running capacity falls short of each load plus the reserve."""
    if not fleet.rules.reserve:
        return np.zeros(len(loads))
    capacity = (fleet.running(outputs) * fleet.running_capacity).sum(axis=-1)
    return np.maximum(loads + fleet.rules.reserve - capacity, 0)


def limits_and_balance(surrogate: Surrogate) -> tuple[float, float]:
    """Bounds over all feasible loads on any broken limit, zone or reserve, and on the imbalance.

    Over a cell each output stays inside its enclosure, so that lying in one band is enough. The
    imbalance is straight along the chords but for the losses, whose parabola adds a quarter of
    its second difference.
    """
    fleet = surrogate.fleet
    counts = [len(bands) for bands in fleet.bands]
    unit, first = np.repeat(np.arange(len(counts)), counts), np.cumsum(counts) - counts
    lows, highs = np.concatenate(fleet.bands).T

    def outside(low: Array, high: Array) -> Array:
        beyond = np.maximum(lows - low[:, unit], high[:, unit] - highs).clip(0)
        return np.minimum.reduceat(beyond, first, axis=1).max(axis=1)

    def measure(starts: Array, ends: Array) -> tuple[Array, Array]:
        left, right, radius, low, high = enclose(surrogate.model, starts, ends)
        short = reserve_shortfall(fleet, right, ends)
        broken = np.maximum(outside(left, left), outside(right, right))
        missed = np.maximum(abs(fleet.served(left) - starts), abs(fleet.served(right) - ends))
        slack = radius.sum(axis=1)
        if fleet.losses:
            rise = right - left
            delivery = np.maximum(abs(fleet.delivery(left)), abs(fleet.delivery(right)))
            slack = (radius * (delivery + radius @ abs(fleet.losses.quadratic))).sum(axis=1)
            slack += abs((rise @ fleet.losses.quadratic * rise).sum(axis=1)) / 4
        return (
            np.column_stack([np.maximum(outside(low, high), short), missed + slack]),
            np.column_stack([np.maximum(broken, short), missed]),
        )

    goals = np.array([LIMIT_ROUNDING * fleet.capacity, balance_allowance(fleet)]) / 2
    limits, balance = tighten(measure, *cells(surrogate), goals, len(unit))
    return float(limits), float(balance)
