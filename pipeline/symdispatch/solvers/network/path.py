"""The optimum on a network at every load: straight between breakpoints, which are traced.

An LP finds the range of loads. From its middle, the active-set method steps to each load at which a
unit or a line reaches a limit or leaves one.
"""

from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from symdispatch.base.arrays import Array, Interval, between, freeze
from symdispatch.base.errors import FleetError, SolverError
from symdispatch.base.feedback import note
from symdispatch.fleet import Fleet
from symdispatch.fleet.costs.blocks import Blocks
from symdispatch.fleet.network import ShiftFactors
from symdispatch.fleet.network.placement import supplied_buses, unit_buses
from symdispatch.runtime.expressions import Table
from symdispatch.runtime.network import BusPrices, ShadowPrices
from symdispatch.solvers.network.active_set import ActiveSet, Leg
from symdispatch.solvers.network.program import AngleProgram
from symdispatch.solvers.network.tables import lines, short

# Near the end of what a network can serve, prices can grow without bound, and magnify rounding.
# Within half this fraction of the range from an end, the path stops at that many times the dearest
# unit's marginal cost.
MOST_TRIMMED = 1e-4
_HIGHEST_PRICE = 1e3
# Fractions of the capacity: how well HiGHS knows the ends, and the rounding of the method's steps.
_END_ERROR = 1e-9
_ROUNDING = 1e-12


class OptimalPath:
    """The optimal outputs and shadow prices of a fleet on a network, at all its loads.

    An LP finds the range. `ActiveSet` then carries the optimum from no load and no flow to the
    middle of that range, and from there to both ends. Use `fleet.derived(OptimalPath)`.

    Attributes
    ----------
    loads, outputs
        The breakpoints and the two ends in rising order, and the outputs there.
    shadow_prices
        The multipliers, which may jump at a breakpoint.
    whole_range
        The loads that the network can serve. `loads` may stop short by `MOST_TRIMMED` in all.
    bus_prices
        The prices that follow from the shadow prices.

    Raises
    ------
    FleetError
        If no load is feasible.
    SolverError
        If the network is so ill-conditioned that the path is lost.
    """

    def __init__(self, fleet: Fleet) -> None:
        network = fleet.network
        assert network is not None
        self.fleet, blocks = fleet, Blocks(fleet)
        self.whole_range = low, high = fleet.derived(servable_loads)
        method, offset, direction = _program(fleet, blocks)
        middle = (low + high) / 2
        (start,) = deque(method.move(offset + middle * direction - method.offset, 1.0), maxlen=1)
        if start.distance < 1 - _END_ERROR:
            raise self._lost(middle)
        self._dearest = _HIGHEST_PRICE * (np.abs(blocks.last_price).max(initial=0) or 1.0)
        down = list(self._trace(method.copy(), direction, -1))
        up = list(self._trace(method, direction, 1))

        distances = [*(-step.distance for step in down[::-1]), 0.0, *(s.distance for s in up)]
        loads = middle + np.array(distances)
        fill = np.array([step.x for step in (*down[::-1], start, *up)])
        first = np.array([*(step.last for step in down[::-1]), *(step.first for step in up)])
        last = np.array([*(step.first for step in down[::-1]), *(step.last for step in up)])
        if min(down[0].distance, up[0].distance) > 0:  # the middle is no breakpoint
            loads, fill, first = (np.delete(a, len(down), axis=0) for a in (loads, fill, first))
            last = np.delete(last, len(down) - 1, axis=0)
        near = _ROUNDING * fleet.capacity
        for end in _allowed_loads(fleet):
            loads[np.abs(loads - end) <= near / 10] = end
        loads = np.maximum.accumulate(short(loads))
        wide = np.flatnonzero(np.diff(loads) > 0)
        kept = np.r_[0, wide + 1]
        self.loads, self.outputs = loads[kept], blocks.outputs(fill[kept])
        if not len(wide):
            wide = np.array([0])
        self.shadow_prices = self._shadow_prices(first[wide], last[wide])
        self.bus_prices = BusPrices(fleet, self.shadow_prices)
        freeze(self)
        if trimmed := left_out(fleet, self.load_range):
            note(trimmed)

    @property
    def load_range(self) -> Interval:
        """The loads that the path covers."""
        return float(self.loads[0]), float(self.loads[-1])

    def dispatch(self, loads: Array) -> Array:
        """The outputs, (loads, units)."""
        place = np.interp(loads, self.loads, np.arange(len(self.loads)))
        before = place.astype(int)
        after = np.minimum(before + 1, len(self.loads) - 1)
        width = self.loads[after] - self.loads[before]
        share = (loads - self.loads[before]) / np.where(width > 0, width, np.inf)
        outputs = between(self.outputs[before], self.outputs[after], share[:, None])
        return outputs.clip(self.fleet.p_min, self.fleet.p_max)

    def marginal_cost(self, loads: Array) -> Any:
        """The cost of the next increment of loads that may be off by rounding."""
        nudged = np.clip(loads + self.fleet.rounding * 100, *self.load_range)
        return self.bus_prices.mean(np.ravel(nudged)).reshape(np.shape(loads))[()]

    def _trace(self, method: ActiveSet, direction: Array, sign: int) -> Iterator[Leg]:
        """The steps from the middle to one end."""
        low, high = self.whole_range
        half, error = (high - low) / 2, _END_ERROR * self.fleet.capacity
        enough, done = half - MOST_TRIMMED * (high - low) / 2 - error, 0.0
        # The LP's ends are a little rough, so the method goes on until it finds its own.
        allowed = sign * (_allowed_loads(self.fleet)[sign > 0] - (low + half))
        for step in method.move(sign * direction, max(min(half + error, allowed), 0.0)):
            if done >= enough and done and np.abs([step.first, step.last]).max() > self._dearest:
                return
            done = step.distance
            yield step
        if done < enough:
            raise self._lost(low + half + sign * done)

    def _shadow_prices(self, first: Array, last: Array) -> ShadowPrices:
        network = self.fleet.network
        assert network is not None
        islands = len(network.reference_buses)

        def table(row: int, sign: int = 1) -> Table:
            return lines(self.loads, sign * first[:, row], sign * last[:, row])

        binding = np.flatnonzero((first[:, islands:] != 0).any(0) | (last[:, islands:] != 0).any(0))
        return ShadowPrices(
            tuple(map(table, range(islands))),
            tuple(
                (int(network.limited[row]), table(islands + row, -1)) for row in binding.tolist()
            ),
        )

    def _lost(self, load: float) -> SolverError:
        return SolverError(
            f"the network of {self.fleet.name} is too ill-conditioned to trace near the load "
            f"{load:g}; check its smallest reactances, and set to 0 those that stand for ties"
        )


def left_out(fleet: Fleet, covered: Interval) -> str | None:
    """In words, what the network can serve beyond some loads; None if nothing."""
    low, high = fleet.derived(servable_loads)
    if (missing := covered[0] - low + high - covered[1]) <= 2 * _END_ERROR * fleet.capacity:
        return None
    why = ", where prices run out of bounds" if missing <= MOST_TRIMMED * (high - low) else ""
    return (
        f"the network can serve {low:.10g} to {high:.10g} {fleet.power_unit}; {missing:.3g} "
        f"{fleet.power_unit} of that is trimmed off{why}"
    )


def servable_loads(fleet: Fleet) -> Interval:
    """The least and greatest load that the network can serve. Raises `FleetError` if none."""
    network = fleet.network
    assert network is not None
    drawn = sum(abs(np.bincount(network.islands, x)) for x in (network.shares, network.fixed_loads))
    loaded = np.isin(network.islands, np.flatnonzero(drawn > _ROUNDING))
    for bus in np.flatnonzero(loaded & ~supplied_buses(fleet)):
        raise FleetError(
            f"bus {network.bus_names[bus]} is in an island that has load and no unit; connect it, "
            "or take its load off"
        )
    found = AngleProgram(fleet, curves=False).load_range(*_allowed_loads(fleet))
    if found is None:
        reserve = f" with a reserve of {fleet.rules.reserve:g}" if fleet.rules.reserve else ""
        raise FleetError(
            f"the network of {fleet.name} can serve no load{reserve}: within the units' limits, "
            "some branch is always beyond its rating or angles, or some island out of balance"
        )
    return found


def _allowed_loads(fleet: Fleet) -> Interval:
    """The range if no line had a limit. The buses' loads scale, and never change their signs."""
    assert fleet.network is not None
    low, high = fleet.served([fleet.p_min, fleet.p_max]) - [0, fleet.rules.reserve]
    return (max(low, 0.0), high) if fleet.network.base_load > 0 else (low, min(high, 0.0))


def _program(fleet: Fleet, blocks: Blocks) -> tuple[ActiveSet, Array, Array]:
    """The program in the blocks' fill, and its rows' offset at no load and per unit of load.

    The rows are each island's surplus and then each limited flow.
    """
    network, factors = fleet.network, fleet.derived(ShiftFactors)
    assert network is not None
    islands, limited = network.islands, network.limited
    in_island = islands[unit_buses(fleet), None] == np.arange(islands.max() + 1)
    of_units = np.hstack([in_island, factors.of_units[:, limited]])
    fixed = np.r_[-np.bincount(islands, network.fixed_loads), factors.constant[limited]]
    direction = np.r_[-np.bincount(islands, network.shares), factors.of_load[limited]]
    balanced = np.zeros((2, in_island.shape[1]))
    limits = np.hstack([[0 * blocks.width, blocks.width], balanced, network.limits[:, limited]])
    curvature = (blocks.last_price - blocks.first_price) / blocks.width
    method = ActiveSet(blocks.first_price, curvature, of_units[blocks.pieces.unit], limits)
    return method, fleet.p_min @ of_units + fixed, direction


Path = OptimalPath  # its released name
