"""How the C holds its numbers, so that it is quick and small. No arithmetic is changed."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from symdispatch.base.arrays import Array
from symdispatch.exporters.languages.listing import Listing
from symdispatch.exporters.languages.rounding import Intervals, single
from symdispatch.exporters.steps import table_numbers, tables_of
from symdispatch.runtime import Expression
from symdispatch.runtime.expressions import Table, as_clipped_line
from symdispatch.runtime.kernel.merged import GROUP, groups, merge

Arrays = dict[str, NDArray[np.generic]]

_FEW_BREAKS = 8
_BUCKETS_PER_BREAK, _MOST_BUCKETS = 8, 2048
# Of a bucket: twenty times what float32 can add to the number of the last one.
_MARGIN = 0.01
_MOST_GROWTH = 1.5  # of the tables' bytes, for the sake of one search


class Buckets(NamedTuple):
    """A load in bucket (L - least load) · `scale` is in its `first` piece or a few further on.

    A binary search finds it, trying each of `steps` in turn.
    """

    scale: float
    steps: list[int]
    first: NDArray[np.generic]


class Constants(NamedTuple):
    """The constant arrays by name, and what the template needs to use them.

    Attributes
    ----------
    buckets
        What shortens the search, if there is only one.
    groups
        For merged tables: each group's first unit and first row of `levels`.
    source
        The term that every output is a clipped line in, if there is one.
    """

    arrays: Arrays
    buckets: Buckets | None = None
    groups: tuple[tuple[int, int], ...] = ()
    source: str | None = None


def layout(program: Listing) -> Constants:
    """One search for all units where that pays, and otherwise one for each table."""
    found = _merged(program) or _apart(program)
    bands = {f"p{unit}": bands for unit, bands in enumerate(program.bands)}
    for label, (lows, highs, borders) in {"load": program.loads, **bands}.items():
        if len(borders):
            found.arrays[f"{label}_borders"] = borders
            found.arrays[f"{label}_bands"] = np.column_stack([lows, highs])
    if found.buckets:
        found.arrays["first_piece"] = found.buckets.first
    return found


def size(arrays: Arrays, precision: str) -> int:
    """The bytes that the arrays take."""
    real = np.dtype(precision).itemsize
    return sum(a.size * real if a.dtype == float else a.nbytes for a in arrays.values())


def _apart(program: Listing) -> Constants:
    tables, arrays = tables_of(program.steps), Arrays()
    for label, table in tables.items():
        if len(table.breaks):
            arrays[f"{label}_breaks"] = table.breaks
        arrays[f"{label}_pieces"] = np.column_stack([table.origins, table.coefficients])
    buckets = _buckets(*(t.breaks for t in tables.values()), loads=program.loads)

    outputs = program.clipped_outputs()
    lines = [as_clipped_line(output) for output in outputs]
    sources = {
        line.source for p, line in zip(outputs, lines, strict=True) if not isinstance(p, float)
    }
    columns = np.array(
        [
            (0, p, p, p) if isinstance(p, float) else line[1:]
            for p, line in zip(outputs, lines, strict=True)
        ],
        dtype=float,
    ).T
    source = sources.pop() if len(sources) == 1 else None
    if len(lines) < GROUP or not isinstance(source, str) or not np.isfinite(columns).all():
        return Constants(arrays, buckets)
    arrays.update(zip(("slopes", "intercepts", "lows", "highs"), columns, strict=True))
    return Constants(arrays, buckets, source=source)


def _merged(program: Listing) -> Constants | None:
    steps, precision = program.steps, program.export.precision
    outputs = [steps.terms.get(p, p) if isinstance(p, str) else p for p in steps.outputs]
    limits = np.array([(bands.lows[0], bands.highs[-1]) for bands in program.bands])
    merged = merge(list(map(_resting_within, outputs, limits)) if len(limits) else outputs)
    if not merged or not len(merged.breaks) or not len(merged.movers):
        return None
    firsts = merged.codes.min(axis=0)
    arrays: Arrays = {
        "region_breaks": merged.breaks,
        "codes": _narrowed(merged.codes - firsts),
        "levels": merged.levels,
        "starts": _narrowed(merged.starts),
        "moving_pieces": merged.pieces,
        "movers": _narrowed(merged.movers),
    }
    if len(limits):
        arrays["limits"] = limits
    if size(arrays, precision) > _MOST_GROWTH * table_numbers(steps) * np.dtype(precision).itemsize:
        return None
    starts = zip(groups(len(outputs))[:, 0].tolist(), firsts.tolist(), strict=True)
    return Constants(arrays, _buckets(merged.breaks, loads=program.loads), tuple(starts))


def _resting_within(output: Expression, limits: Array) -> Expression:
    """The output with its constant pieces clipped now, so that the program need not."""
    if not isinstance(output, Table):
        return float(np.clip(output, *limits)) if isinstance(output, float) else output
    terms = output.coefficients.copy()
    resting = ~terms[:, 1:].any(axis=1)
    terms[resting, 0] = terms[resting, 0].clip(*limits)
    return Table(output.breaks, output.origins, terms)


def _buckets(*searched: Array, loads: Intervals) -> Buckets | None:
    """Equal buckets of load. Each reaches into its neighbours, so no rounding can mislead it."""
    low, span = loads.lows[0], loads.highs[-1] - loads.lows[0]
    if len(searched) != 1 or len(breaks := searched[0]) < _FEW_BREAKS or not 1e-20 < span < 1e20:
        return None
    edges = np.arange(min(_BUCKETS_PER_BREAK * len(breaks), _MOST_BUCKETS))
    scale = float(single(edges[-1] / span))
    places = (breaks.clip(low - span, low + 2 * span) - low) * scale
    first, last = np.searchsorted(places, [edges - _MARGIN, edges + 1 + _MARGIN])
    count = max(int((last - first).max()), 1) + 1
    first, steps = np.minimum(first, len(breaks) + 1 - count), []
    while count > 1:
        steps.append(count // 2)
        count -= count // 2
    return Buckets(scale, steps, _narrowed(first))


def _narrowed(indices: NDArray[np.integer]) -> NDArray[np.generic]:
    return indices.astype(np.min_scalar_type(indices.max()))


Layout = Constants  # its released name
