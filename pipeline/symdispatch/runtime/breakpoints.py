"""The loads at which a model changes formula: table breaks, and switches of min and max."""

from collections import defaultdict

import numpy as np

from symdispatch.base.arrays import Array, Indices, Interval, Mask, ranges
from symdispatch.runtime.expressions import (
    LOAD,
    Expression,
    Model,
    Operation,
    Table,
    as_clipped_line,
    evaluate,
)

# Switches closer than this fraction of the load are one breakpoint, apart by rounding only.
_SAME_LOAD = 1e-10
_PROBES = 2049


def table_breaks(model: Model) -> Array:
    tables = [node.breaks for node in model.nodes() if isinstance(node, Table)]
    return np.unique(np.concatenate([np.empty(0), *tables]))


def breakpoints(model: Model, load_range: Interval) -> Array:
    """The breakpoints inside the range, in rising order.

    In a free-form formula, two switches less than 1/2048 of the range apart can go unseen. The
    certificate does not rely on this list.
    """
    low, high = load_range
    breaks = table_breaks(model)
    breaks = breaks[(low < breaks) & (breaks <= high)]
    probes = np.concatenate([np.linspace(low, high, _PROBES), breaks, np.nextafter(breaks, low)])
    probes.sort()
    found = np.sort(_switches(model, probes))
    apart = _SAME_LOAD * max(abs(low), abs(high))
    found = found[np.diff(found, prepend=-np.inf) > apart]
    known = np.concatenate([[low], breaks, [high]])
    after = np.searchsorted(known, found).clip(1, len(known) - 1)
    new = found[np.minimum(found - known[after - 1], known[after] - found) > apart]
    return np.sort(np.concatenate([breaks, new]))


def _switch_levels(model: Model) -> dict[Expression, list[float]]:
    """For each expression, the values of it at which some min or max switches."""
    levels: dict[Expression, list[float]] = defaultdict(list)
    for node in model.nodes():
        if isinstance(node, Operation) and node.operator in ("min", "max"):
            source, slope, intercept, low, high = as_clipped_line(node)
            if source is node:
                levels[Operation("-", node.left, node.right)].append(0.0)
            elif slope:
                limit = high if node.operator == "min" else low
                levels[source].append((limit - intercept) / slope)
    return levels


def _switches(model: Model, probes: Array) -> Array:
    """All are bisected together, so that a step works out the shared terms only once."""
    levels = _switch_levels(model)
    direct = np.array(levels.pop(LOAD, []))
    names = model.named_values(probes)
    crossed = {s: _crossed(evaluate(s, names), np.sort(at)) for s, at in levels.items()}
    crossed = {source: found for source, found in crossed.items() if len(found[0])}
    if not crossed:
        return direct
    cell, level = map(np.concatenate, zip(*crossed.values(), strict=True))
    owned = np.split(np.arange(len(cell)), np.cumsum([len(c) for c, _ in crossed.values()])[:-1])

    def above(loads: Array) -> Mask:
        names = model.named_values(loads)
        values = [evaluate(s, names)[rows] for s, rows in zip(crossed, owned, strict=True)]
        return np.concatenate(values) > level

    left, right = probes[cell], probes[cell + 1]
    starts_above = above(left)
    for _ in range(50):
        middle = (left + right) / 2
        same = above(middle) == starts_above
        left, right = np.where(same, middle, left), np.where(same, right, middle)
    return np.concatenate([direct, right])


def _crossed(values: Array, levels: Array) -> tuple[Indices, Array]:
    """For each time that the values pass a level: the probe before it, and the level."""
    passed = np.searchsorted(levels, values)
    cell, level = ranges(np.minimum(passed[:-1], passed[1:]), np.maximum(passed[:-1], passed[1:]))
    return cell, levels[level]
