"""What every generated program holds, whatever its language: numbers, steps and test vectors."""

from typing import Any, NamedTuple

import numpy as np

from symdispatch.base.arrays import Array, Indices
from symdispatch.base.errors import SurrogateError
from symdispatch.base.feedback import inform, note
from symdispatch.exporters.base import Export
from symdispatch.exporters.code import Syntax, digits, fact_lines
from symdispatch.exporters.facts import facts, rounded_up
from symdispatch.exporters.languages.rounding import TINY, Intervals, above, rounded_model, single
from symdispatch.exporters.languages.rounding_error import error_bounds
from symdispatch.exporters.steps import check_steps, in_steps, table_numbers, tables_of
from symdispatch.fleet.loads import LOAD_ROUNDING, random_loads
from symdispatch.runtime import Expression, Model, Surrogate
from symdispatch.runtime.expressions import LOAD, OPERATORS, Operation, Table, horner

OK, BELOW, ABOVE, NOT_A_NUMBER, IN_GAP = range(5)

# As fractions of the fleet's capacity: what a float64 self-test allows, and the float32 error
# that the user is warned of.
AGREEMENT = 1e-9
_NOTABLE_ERROR = 1e-4
_OUTPUTS_IN_VECTORS = 10_000
_OUTPUTS_MEASURED = 2_000_000


class Listing(NamedTuple):
    """A program: move the load to the nearest of `loads`, work out `steps`, keep within `bands`.

    Attributes
    ----------
    loads
        The feasible loads.
    slack
        A load this near to them has status 0. It and the figures below are in the power unit.
    steps
        The equations as short assignments, with the numbers that the program holds.
    bands
        Each unit's allowed outputs in float32; none in float64, which needs none.
    tolerance
        What the self-test allows.
    facts
        The lines of the heading, by their labels.
    error, imbalance
        The most that float32 adds to any output, and to their sum.
    """

    export: Export
    loads: Intervals
    slack: float
    steps: Model
    bands: tuple[Intervals, ...]
    tolerance: float
    facts: dict[str, str]
    error: float = 0.0
    imbalance: float = 0.0

    def statuses(self, loads: Array) -> Indices:
        """The status that the program gives at each load."""
        served = np.abs(self.loads.nearest(loads) - loads) <= self.slack
        cases = [served, loads < self.loads.lows[0], loads > self.loads.highs[-1]]
        return np.select(cases, [OK, BELOW, ABOVE], IN_GAP)

    def vectors(self, most: int = 200) -> list[tuple[float, int, list[float]]]:
        """Loads, each with its status and the surrogate's own outputs in double precision."""
        surrogate, _, precision = self.export
        count = max(16, min(most, _OUTPUTS_IN_VECTORS // len(surrogate.unit_names)))
        loads = _test_loads(surrogate, self.loads, precision, count)
        outputs = surrogate(loads, clip=True)
        if not np.isfinite(outputs).all():
            load = loads[~np.isfinite(outputs).all(axis=1)][0]
            raise SurrogateError(f"the equations have no value at load {load:.12g}; train again")
        columns = loads.tolist(), self.statuses(loads).tolist(), outputs.tolist()
        return list(zip(*columns, strict=True))

    def vectors_file(self) -> dict[str, str]:
        """The vectors for a test bench. Units go by number, which no spreadsheet will run."""
        header = ["load", "status", *(f"P{i + 1}" for i in range(len(self.steps.outputs)))]
        rows = ([digits(load), str(status), *map(digits, p)] for load, status, p in self.vectors())
        text = "".join(",".join(row) + "\n" for row in (header, *rows))
        return {f"{self.export.name}_vectors.csv": text}

    def template_values(self, syntax: Syntax | None = None) -> dict[str, Any]:
        """What every language's template is given."""
        fleet, number = self.export.surrogate.fleet, syntax.number if syntax else digits
        return {
            **self._asdict(),
            "name": self.export.name,
            "units": fleet.unit_names,
            "power": fleet.power_unit,
            "facts": fact_lines(self.facts),
            "tables": tables_of(self.steps),
            "zoned": {unit: bands for unit, bands in enumerate(self.bands) if len(bands.borders)},
            "vectors": self.vectors(),
            "number": number,
            "numbers": lambda values: map(number, values),
            "formula": syntax and syntax.formula,
        }

    def clipped_outputs(self) -> list[Expression]:
        """The outputs, each clipped to its band if it has just one. Zones need a search."""
        outputs = list(self.steps.outputs)
        for unit, (lows, highs, borders) in enumerate(self.bands):
            if not len(borders):
                outputs[unit] = _clipped(outputs[unit], float(lows[0]), float(highs[0]))
        return outputs


def listing(export: Export, target: str, operations: int, numbers: int) -> Listing:
    """The program for an export, in no language yet.

    Parameters
    ----------
    export
        What to write.
    target
        Its name, for messages.
    operations, numbers
        The most operations, and numbers in tables, that the target can take.

    Raises
    ------
    SurrogateError
        If the equations are past those limits, or float32 cannot hold them.
    """
    surrogate, _, precision = export
    fleet, steps = surrogate.fleet, in_steps(surrogate.model)
    check_steps(target, steps, operations, numbers)
    loads = Intervals.of(surrogate.feasible_loads)
    slack = LOAD_ROUNDING * max(map(abs, surrogate.load_range))
    bands: tuple[Intervals, ...] = ()
    bound = total = 0.0
    tolerance = float(rounded_up(AGREEMENT * fleet.capacity))
    error = "none added: the operations are the surrogate's own, in the same order"
    if precision == "float32":
        bands = tuple(Intervals.of(unit).inward() for unit in fleet.bands)
        bound, total = _single_bounds(surrogate, bands)
        steps, loads = rounded_model(steps, loads, precision), loads.outward()
        seen, count = _measured_error(surrogate, steps, loads, bands)
        error = (
            f"{_errors(bound, total, fleet.power_unit)}, on top of the bounds above, proved for "
            f"every float32 load; the largest measured at {count:,} loads is {seen:.2g}"
        )
        # The self-test holds the expected outputs in float32 too.
        largest = np.maximum(-fleet.p_min, fleet.p_max).max()
        tolerance = float(rounded_up(bound + largest * 2.0**-24))
    else:
        steps = rounded_model(steps, loads, precision)
    pieces = sum(map(len, tables_of(steps).values()))
    size = table_numbers(steps) * np.dtype(precision).itemsize
    stated = facts(surrogate) | {"Precision": precision, "Worst error": error}
    stated["Tables"] = f"{pieces:,} pieces, {size:,} bytes"
    return Listing(export, loads, slack, steps, bands, tolerance, stated, bound, total)


def state_errors(*programs: Listing) -> None:
    """Tell the user what float32 costs, once for all the programs of an export."""
    surrogate, _, precision = programs[0].export
    if precision != "float32":
        return
    fleet = surrogate.fleet
    error, imbalance = max(p.error for p in programs), max(p.imbalance for p in programs)
    among = f", over {len(programs):,} surrogates" if len(programs) > 1 else ""
    inform(f"Worst error in float32{among}: {_errors(error, imbalance, fleet.power_unit)}")
    if imbalance > _NOTABLE_ERROR * fleet.capacity:
        note(
            f"in float32 the outputs can miss the load by {rounded_up(imbalance)} "
            f"{fleet.power_unit}; if that matters, use the precision float64"
        )


def _errors(error: float, imbalance: float, power: str) -> str:
    return f"{rounded_up(error)} {power} in any output and {rounded_up(imbalance)} in their sum"


def _single_bounds(surrogate: Surrogate, bands: tuple[Intervals, ...]) -> tuple[float, float]:
    bound, total = error_bounds(surrogate, bands)
    if not total < surrogate.fleet.capacity:
        raise SurrogateError(
            "float32 cannot hold these equations: a number overflows, a divisor can round to zero "
            "or the error can reach the fleet's capacity; use the precision float64"
        )
    return bound, total


def _clipped(output: Expression, low: float, high: float) -> Expression:
    """clip(output, low, high), merged with a clip that the output already ends in."""
    match output:
        case float():
            return min(max(output, low), high)
        case Operation("min", Operation("max", value, float(floor)), float(ceiling)):
            ends = (min(max(end, low), high) for end in (min(floor, ceiling), ceiling))
            output, (low, high) = value, ends
    return Operation("min", Operation("max", output, low), high)


def _test_loads(surrogate: Surrogate, loads: Intervals, precision: str, count: int) -> Array:
    """The ends, loads outside and in gaps, both sides of breakpoints, and loads in between."""

    def some(values: Array, share: int) -> Array:
        picked = np.linspace(0, len(values) - 1, min(len(values), max(2, count // share)))
        return values[picked.round().astype(int)]

    low, high = surrogate.load_range
    breaks = some(surrogate.breakpoints, 3)
    breaks = (above(breaks) if precision == "float32" else breaks).astype(precision)
    gaps = some(np.column_stack([loads.highs[:-1], loads.lows[1:]]), 32)
    margin = (high - low + abs(low) + abs(high)) / 16 or 1.0
    parts = [
        np.array([low - margin, high + margin]),
        some(np.column_stack([loads.lows, loads.highs]), 32).ravel(),
        (gaps @ [[0.75, 0.25], [0.25, 0.75]]).ravel(),
        breaks,
        np.nextafter(breaks, -np.inf),
        np.linspace(low, high, count // 8 + 2)[1:-1],
    ]
    found = np.concatenate(parts).astype(precision).astype(float)
    return np.unique(np.where(np.abs(found) < TINY, 0.0, found))


def _measured_error(
    surrogate: Surrogate, steps: Model, feasible: Intervals, bands: tuple[Intervals, ...]
) -> tuple[float, int]:
    """The largest error of the program's own float32 arithmetic, and the number of loads tried."""
    count = min(100_000, _OUTPUTS_MEASURED // (len(bands) + len(steps.terms)))
    spread = single(random_loads(surrogate.feasible_loads, count, np.random.default_rng(0)))
    loads = np.union1d(spread, _test_loads(surrogate, feasible, "float32", count))
    names = {LOAD: feasible.nearest(loads).astype(np.float32)}

    def value(node: Expression) -> Any:
        match node:
            case Operation(operator, left, right):
                return OPERATORS[operator](value(left), value(right))
            case Table():
                piece = np.searchsorted(node.breaks, names[LOAD], side="right")
                x = names[LOAD] - node.origins[piece].astype(np.float32)
                return horner(node.coefficients[piece].T.astype(np.float32), x)
        return names[node] if isinstance(node, str) else np.full(len(loads), node, np.float32)

    for name, term in steps.terms.items():
        names[name] = value(term)
    outputs = [unit.nearest(value(p)) for unit, p in zip(bands, steps.outputs, strict=True)]
    return float(np.abs(np.transpose(outputs) - surrogate(loads, clip=True)).max()), len(loads)
