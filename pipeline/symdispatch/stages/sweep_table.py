"""The sweep table: made from a solver's outputs, or taken from a user and checked."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from symdispatch.base.arrays import Array, Interval, chunks
from symdispatch.base.errors import InputError
from symdispatch.base.feedback import inform, note
from symdispatch.fleet import Fleet, check_loads
from symdispatch.fleet.loads import nearest_loads
from symdispatch.solvers.nonconvex.shapes import too_many_valve_points
from symdispatch.stages import sweep_levels

if TYPE_CHECKING:
    from pandas import DataFrame

_ROUNDED_END = 1e-5  # of capacity: a table this near an end of the range was rounded in a file
_LARGE = 2_000_000  # cells, which in full take about 35 MB


class SweepTable(NamedTuple):
    fleet: Fleet
    loads: Array
    outputs: Array
    marginal_cost: Array | None

    @classmethod
    def solved(cls, fleet: Fleet, loads: Array, outputs: Array) -> "SweepTable":
        return cls(fleet, loads, outputs, per_row(fleet, fleet.marginal_cost, outputs))

    @classmethod
    def read(cls, fleet: Fleet, source: Any) -> "SweepTable":
        """From a DataFrame or a path. A table of another fleet, or of other rules, is refused."""
        from symdispatch.readers import read_sweep

        frame = read_sweep(source, fleet)
        prices = frame["marginal_cost"].to_numpy() if "marginal_cost" in frame else None
        table = cls(fleet, frame["load"].to_numpy(), frame[_columns(fleet)].to_numpy(), prices)
        _check(fleet, table.loads, table.outputs)
        return table._replace(outputs=sweep_levels.restored(fleet, table.loads, table.outputs))

    def with_rows(self, loads: Array, outputs: Array) -> "SweepTable":
        loads, order = np.unique(np.concatenate([self.loads, loads]), return_index=True)
        return self.solved(self.fleet, loads, np.vstack([self.outputs, outputs])[order])

    def covered_loads(self) -> tuple[Interval, ...]:
        """The feasible loads that the table spans. Its ends may be the range's own, but rounded."""
        (low, high), near = self.fleet.load_range, _ROUNDED_END * self.fleet.capacity
        first = low if self.loads.min() <= low + near else float(self.loads.min())
        last = high if self.loads.max() >= high - near else float(self.loads.max())
        if (first, last) != (low, high):
            note(f"the table, and so the result, spans only {first:g} to {last:g}")
        spans = ((max(a, first), min(b, last)) for a, b in self.fleet.feasible_loads)
        return tuple((a, b) for a, b in spans if a <= b)

    def to_frame(self) -> "DataFrame":
        """The DataFrame remembers the fleet's rules, so that `train` need not be told them."""
        from pandas import DataFrame

        cost = per_row(self.fleet, self.fleet.cost, self.outputs)
        cells = np.c_[self.loads, self.outputs, cost, self.marginal_cost]
        frame = DataFrame(cells, columns=["load", *_columns(self.fleet), "cost", "marginal_cost"])
        frame.attrs["rules"] = dict(vars(self.fleet.rules))
        return frame

    def to_csv(self) -> bytes:
        """The content of `sweep.csv`. In a large one, units at rest get short numbers."""
        from symdispatch.writers.tables import table_text

        fleet, loads, outputs, prices = self
        if large := outputs.size > _LARGE and not too_many_valve_points(fleet):
            inform(
                f"The sweep is large, so sweep.csv has limits and valve points in "
                f"{sweep_levels.DIGITS} digits, which `train` restores; `sweep` writes every digit"
            )
        blocks: list[bytes] = []
        for rows in chunks(len(loads), len(fleet.units), 2**19):
            part = loads[rows], outputs[rows]
            frame = SweepTable(fleet, *part, None if prices is None else prices[rows]).to_frame()
            if large:
                frame.iloc[:, 1 : 1 + len(fleet.units)] = sweep_levels.shortened(fleet, *part)
            blocks.append(table_text(frame, header=not blocks).encode())
        return b"".join(blocks)


def _check(fleet: Fleet, loads: Array, outputs: Array) -> None:
    if len(np.unique(loads)) < 2 and np.ptp(fleet.load_range) > 0:
        raise InputError("the sweep table needs at least two different loads")
    rough, hint = 0.01 * fleet.capacity, "is the table for this fleet, with the same options?"
    stray = np.abs(nearest_loads(loads, fleet.feasible_loads) - loads) > rough / 10
    try:
        check_loads(np.where(stray, loads, fleet.load_range[0]), fleet.feasible_loads)
    except InputError as error:
        raise InputError(f"the table's {error}; {hint}") from None
    outside = per_row(fleet, fleet.violation, outputs) / np.maximum(np.abs(outputs), rough)
    if outside.max() > 0.05:
        row, unit = np.unravel_index(outside.argmax(), outside.shape)
        raise InputError(
            f"at load {loads[row]:g} the table has {fleet.unit_names[unit]} at "
            f"{outputs[row, unit]:g}, which its limits or zones forbid; {hint}"
        )
    served = fleet.served(outputs)
    worst = np.abs(served - loads).argmax()
    if abs(served[worst] - loads[worst]) > rough:
        raise InputError(
            f"at load {loads[worst]:g} the table's outputs serve {served[worst]:g}; {hint}"
        )


def _columns(fleet: Fleet) -> list[str]:
    return [f"P_{name}" for name in fleet.unit_names]


def per_row(fleet: Fleet, function: Callable[[Array], Array], outputs: Array) -> Array:
    return np.concatenate([function(outputs[r]) for r in chunks(len(outputs), len(fleet.pieces))])
