"""Whether a network surrogate's prices are those of the optimum.

Prices need not be unique, so they are not compared with another solver's. They are right if they
meet the optimality conditions at any one optimum, here the reference solver's:

- each bus's price follows from the islands' and the branches', by the network's equations;
- no unit would gain by moving at its bus's price;
- a branch has a price only at the limit that its sign points to.
"""

import numpy as np

from symdispatch.base.arrays import Array, chunks
from symdispatch.base.findings import Finding, Kind
from symdispatch.checks.line_flows import LineFlows
from symdispatch.fleet.network.placement import supplied_buses, unit_buses
from symdispatch.runtime import Surrogate

# Of the dearest marginal cost: a hundredth of a cent, where that is 100.
_TOLERANCE = 1e-6
# How far the reference may be from the optimum: of the capacity, and of a curved cost's width.
_ROUNDING, _CHORD = 1e-8, 1e-4


def price_error(surrogate: Surrogate, loads: Array, best: Array) -> Finding:
    """The most by which a price misses a condition, at these loads and their optimal outputs."""
    fleet, pieces = surrogate.fleet, surrogate.fleet.pieces
    assert fleet.network is not None
    parts = chunks(len(loads), len(fleet.network.branches) + len(pieces), 2**21)
    error = float(np.max([_worst(surrogate, loads[rows], best[rows]) for rows in parts]))
    slopes = np.abs(pieces.slope(np.array([pieces.low, pieces.high])))
    dearest = slopes[:, pieces.high > pieces.low].max(initial=0) or 1.0
    limit, unit = float(f"{_TOLERANCE * dearest:.3g}"), f"{fleet.currency}/{fleet.power_unit}h"
    return Finding(Kind.PRICE_ERROR, error, limit, unit)


def _worst(surrogate: Surrogate, loads: Array, best: Array) -> float:
    fleet, shadow = surrogate.fleet, surrogate.shadow_prices
    assert shadow is not None
    lines, pieces = fleet.derived(LineFlows.of), fleet.pieces
    widest = (pieces.high - pieces.low)[pieces.c2 > 0].max(initial=0)
    slack = _ROUNDING * fleet.capacity + _CHORD * widest

    of_islands, of_branches = np.split(shadow.model.evaluate(loads), [lines.islands], axis=1)
    prices = surrogate.prices(loads)
    follow = lines.bus_prices(of_islands, shadow.positions, of_branches)
    apart = np.abs(prices - follow)[:, supplied_buses(fleet)]

    offered, outputs = prices[:, unit_buses(fleet)][:, pieces.unit], best[:, pieces.unit]
    lower, higher, wide = outputs - slack, outputs + slack, pieces.high > pieces.low
    saved, spent = (pieces.slope(x.clip(pieces.low, pieces.high)) for x in (lower, higher))
    down = np.where(wide & (lower > pieces.low), saved - offered, 0)
    up = np.where(wide & (higher < pieces.high), offered - spent, 0)

    columns = lines.islands + np.searchsorted(lines.network.limited, shadow.positions)
    flows, (least, most) = lines(best, loads)[:, columns], lines.limits[:, columns]
    room = np.where(of_branches > 0, most - flows, flows - least)
    idle = np.where(room > slack, np.abs(of_branches), 0)
    return float(np.hstack([apart, down, up, idle]).max(initial=0))
