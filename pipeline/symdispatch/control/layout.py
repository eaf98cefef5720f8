"""A fleet laid out as the flat tables that a control step reads."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from symdispatch.base.arrays import Array, Indices, Mask
from symdispatch.base.errors import InputError
from symdispatch.control.step.records import SPARE_SLOTS
from symdispatch.fleet import Fleet
from symdispatch.fleet.costs.blocks import Blocks
from symdispatch.fleet.problem import CONVEX, NONCONVEX, WITH_LOSSES

NO_RAMP = -1.0
# Fractions of the capacity. Outputs that miss the load by the first are balanced: it is the
# rounding of a long sum. An initial output that misses a band by the second, as one that was
# printed or held in float32 may, is in it.
BALANCE_ROUNDING = 1e-11
INITIAL_ROUNDING = 1e-6

# A marginal cost that rises by less than this fraction is too flat for Newton's method in float32.
_LEAST_RISE = 1e-5
_BLOCK_COLUMNS = "block_low block_high first_price last_price bend cubic growth exponent"


class Layout(NamedTuple):
    """What a controller knows of its fleet. Its arrays are read-only.

    Attributes
    ----------
    ramps
        A row per unit: ramp up and ramp down per hour, or `NO_RAMP`, and the output on starting.
    first_band, bands
        Where each unit's bands start, and where the last unit's end; and their rows of low, high.
    blocks, block_units
        For a convex fleet, rows of low, high, first price, last price, bend, cubic, growth and
        exponent; and the unit of each.
    losses
        Empty, or the quadratic matrix, the linear terms and the constant.
    slack
        The imbalance that is rounding.
    deadband, convex, cross_zones
        As in `Controller`. A convex fleet has no losses.
    reserve, capacity, may_stop
        The reserve, what each running unit counts for in it, and whether 0 means that it stands.
    initial_rounding
        An initial output this near to a band is in it.
    """

    ramps: Array
    first_band: NDArray[np.intc]
    bands: Array
    blocks: Array
    block_units: NDArray[np.intc]
    losses: Array
    slack: float
    deadband: float
    convex: bool
    cross_zones: bool
    reserve: float
    capacity: Array
    may_stop: Mask
    initial_rounding: float

    @property
    def limits(self) -> tuple[Array, Array]:
        """Each unit's least and greatest output."""
        return self.bands[self.first_band[:-1], 0], self.bands[self.first_band[1:] - 1, 1]

    def lengths(self) -> dict[str, int]:
        """The lengths of the step's arrays."""
        units = len(self.ramps)
        lengths = {
            "units": units,
            "ends": units + 1,
            "slots": len(self.bands) + SPARE_SLOTS * units,
        }
        lengths["lines"] = self._lines().shape[1]
        return lengths | {"blocks": len(self.blocks), "losses": len(self.losses)}

    def tables(self) -> dict[str, Any]:
        """The fields of `step.records.Tables`."""
        units, (lowest, highest), lines = len(self.ramps), self.limits, self._lines()
        slots = np.insert(self.bands, self.first_band[1:].repeat(SPARE_SLOTS), 0.0, axis=0)
        same = "cross_zones slack initial_rounding deadband reserve capacity may_stop losses"
        return {
            "units": units,
            "blocks": len(self.blocks),
            "has_losses": bool(len(self.losses)),
            "has_gaps": len(self.bands) > units or self.may_stop.any(),
            "first_slot": self.first_band + SPARE_SLOTS * np.arange(units + 1),
            "lines": lines.shape[1],
            "sum_size": np.maximum(-lowest, highest).sum() * units**0.5 / 2,
            "lowest": lowest,
            "highest": highest,
            "block_unit": self.block_units,
            **{name: getattr(self, name) for name in same.split()},
            **dict(zip(("ramp_up", "ramp_down", "start"), self.ramps.T, strict=True)),
            **dict(zip(("band_low", "band_high"), slots.T, strict=True)),
            **dict(zip(_BLOCK_COLUMNS.split(), self.blocks.T, strict=True)),
            **dict(zip(("line_price", "line_gain"), lines, strict=True)),
        }

    def _lines(self) -> Array:
        """Each unit's price at no output, and its output per price; or none unless all have one."""
        low, _, first, last, bend, cubic, growth, _ = self.blocks.T
        straight = (cubic == 0) & (growth == 0) & (last - first > _LEAST_RISE * np.abs(last))
        if not (self.convex and straight.all() and len(set(self.block_units)) == len(low)):
            return np.empty((2, 0))
        lines = np.zeros((2, len(self.ramps)))
        lines[:, self.block_units] = first - bend * low, 1 / bend
        return lines


def layout_of(fleet: Fleet, deadband: float, cross_zones: bool) -> Layout:
    """Lay out a fleet, with the options of `Controller`.

    Raises
    ------
    InputError
        For a kind of problem whose constraints the step does not know.
    """
    if not any(fleet.problem is known for known in (CONVEX, NONCONVEX, WITH_LOSSES)):
        raise InputError(
            f"a controller cannot run {fleet.name}: it knows the limits, zones, ramps and losses "
            "of units on one bus, and would break this fleet's other constraints, such as line "
            "ratings; use the surrogate alone, or read the fleet without its network"
        )
    ramps = [
        [NO_RAMP if ramp is None else ramp for ramp in (unit.ramp_up, unit.ramp_down)]
        for unit in fleet.units
    ]
    # A unit starts at p_min; one that can also absorb power starts as near to zero as it may.
    starts = [
        min((min(max(0.0, p.low), p.high) for p in curve if p.running), key=abs, default=0.0)
        for curve in fleet.curves
    ]
    convex, losses = fleet.problem is CONVEX, fleet.losses
    blocks, block_units = _blocks(fleet) if convex else (np.empty((0, 8)), [])
    layout = Layout(
        np.column_stack([ramps, starts]),
        np.cumsum([0, *map(len, fleet.bands)], dtype=np.intc),
        np.concatenate(fleet.bands),
        blocks,
        np.array(block_units, dtype=np.intc),
        np.r_[losses.quadratic.ravel(), losses.linear, losses.constant] if losses else np.empty(0),
        BALANCE_ROUNDING * fleet.capacity,
        deadband,
        convex,
        cross_zones,
        fleet.rules.reserve,
        fleet.running_capacity.copy(),
        np.array([any(not piece.running for piece in curve) for curve in fleet.curves]),
        INITIAL_ROUNDING * fleet.capacity,
    )
    for table in layout:
        if isinstance(table, np.ndarray):
            table.flags.writeable = False
    return layout


def _blocks(fleet: Fleet) -> tuple[Array, Indices]:
    """The price at low + u is first + u·(bend + cubic·u) + growth·(exp(exponent·u) − 1)."""
    blocks = Blocks(fleet)
    pieces, first = blocks.pieces, blocks.first_price
    last = np.where(blocks.flat, first, blocks.last_price)
    curved = ~blocks.flat & ((pieces.c3 != 0) | (pieces.k != 0))
    bend = np.where(
        curved, 2 * pieces.c2 + 6 * pieces.c3 * pieces.low, (last - first) / blocks.width
    )
    growth = pieces.k * pieces.r * np.exp(pieces.r * pieces.low)
    shape = np.where(curved, [3 * pieces.c3, growth, pieces.r], 0.0)
    rows = np.column_stack([pieces.low, pieces.high, first, last, bend, *shape])

    # Flat blocks of one unit at one price are one block, which a ramp window cuts as a whole.
    heads = np.ones(len(rows), dtype=bool)
    heads[1:] = (pieces.unit[1:] != pieces.unit[:-1]) | (last[1:] != first[:-1])
    rows[heads, 1] = pieces.high[np.roll(heads, -1)]
    # The search for the price is quickest with the blocks out of merit order.
    order = np.argsort(np.arange(1, heads.sum() + 1) * 0.6180339887498949 % 1)
    return rows[heads][order], pieces.unit[heads][order]
