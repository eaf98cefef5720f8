"""Min-plus convolution: every way in which a curve and one more unit can share a load best.

At an optimum both sides have the same marginal cost, where a corner has a whole range of them. So
each pair of an arc or corner from either side gives at most one arc: that of their common prices.
"""

import numpy as np

from symdispatch.base.arrays import Array, Indices, Mask, between, chunks, ranges, ratio
from symdispatch.solvers.nonconvex.envelope import lower_envelope, undercuts
from symdispatch.solvers.nonconvex.parabolas import Parabolas, Rounding, corners, is_lone

# With fewer pairs than this, trying them all is quicker than ruling some out.
_FEW_PAIRS = 20_000
_ARCS_PER_BLOCK = 24
_LOOKS_AT_ONCE = 20_000
MAX_PAIRS = 15_000_000  # in one step, which then takes about a gigabyte


class TooIntricate(Exception):
    """The recursion would outgrow its memory. The text says how."""


def with_corners(curve: Parabolas, rounding: Rounding) -> Parabolas:
    """The arcs and corners of a curve."""
    return Parabolas.joined([curve.take(~curve.is_point), corners(curve, rounding)])


def convolved(curve: Parabolas, unit: Parabolas, rounding: Rounding) -> Parabolas:
    """Arcs whose lower envelope is the least cost of a curve and a unit `with_corners` together."""
    parts = with_corners(curve, rounding)
    parts = parts.take(np.argsort(parts.parent, kind="stable"))
    if parts.size * unit.size <= _FEW_PAIRS or curve.is_point.all():
        _check_pairs(parts.size * unit.size)
        theirs, ours = np.divmod(np.arange(parts.size * unit.size), max(parts.size, 1))
    else:
        ours, theirs = _promising_pairs(curve, parts, unit, rounding)
    (our_least, our_most), (their_least, their_most) = _price_range(parts), _price_range(unit)
    cheap = np.maximum(our_least[ours], their_least[theirs])
    dear = np.minimum(our_most[ours], their_most[theirs])
    meet = np.flatnonzero(cheap <= dear)
    ours, theirs = ours[meet], theirs[meet]
    # Power can be traded at a gain along a concave arc, unless the other side bends up.
    our_bend = np.sign(parts.slope_high - parts.slope_low)[ours]
    their_bend = np.sign(unit.slope_high - unit.slope_low)[theirs]
    resting = parts.is_point[ours] & unit.is_point[theirs]
    lone = is_lone(parts)[ours] & is_lone(unit)[theirs]
    kept = np.flatnonzero((our_bend + their_bend >= 0) & (~resting | lone))
    falling, meet = np.minimum(our_bend, their_bend)[kept] < 0, meet[kept]
    first = np.where(falling, dear[meet], cheap[meet])
    last = np.where(falling, cheap[meet], dear[meet])
    arcs = _shared(parts.take(ours[kept]), unit.take(theirs[kept]), first, last)
    for slopes in (arcs.slope_low, arcs.slope_high):
        slopes[lone[kept]] = 0.0
    return arcs.take((arcs.high > arcs.low) | lone[kept])


def _check_pairs(pairs: int) -> None:
    if pairs > MAX_PAIRS:
        raise TooIntricate(f"over {MAX_PAIRS:,} pairs of arcs could be optimal")


def _price_range(arcs: Parabolas) -> tuple[Array, Array]:
    return np.minimum(arcs.slope_low, arcs.slope_high), np.maximum(arcs.slope_low, arcs.slope_high)


def _shared(curve: Parabolas, unit: Parabolas, first: Array, last: Array) -> Parabolas:
    """Pairs of arcs, followed together from one price to another."""

    def shares(arcs: Parabolas) -> tuple[Array, Array]:
        rise = arcs.slope_high - arcs.slope_low
        return ratio(first - arcs.slope_low, rise), ratio(last - arcs.slope_low, rise) + (rise == 0)

    ours, theirs = shares(curve), shares(unit)
    before = [between(curve.low, curve.high, share) for share in ours]
    output = [between(unit.low, unit.high, share) for share in theirs]
    return Parabolas(
        before[0] + output[0],
        before[1] + output[1],
        curve.cost_at_share(ours[0]) + unit.cost_at_share(theirs[0]),
        first,
        last,
        output[0],
        output[1],
        curve.parent,
        *(between(curve.share_low, curve.share_high, share) for share in ours),
    )


def _promising_pairs(
    curve: Parabolas, parts: Parabolas, unit: Parabolas, rounding: Rounding
) -> tuple[Indices, Indices]:
    """The pairs of a part of the curve and a part of the unit that a rough look cannot rule out.

    Blocks of arcs are held between two lines. The upper lines, with the unit on any corner, bound
    the result from above; a pair whose lower line is dearer than that throughout cannot win.
    """
    arcs = curve.take(~curve.is_point)
    first = np.arange(0, arcs.size, max(_ARCS_PER_BLOCK, int(np.sqrt(arcs.size * unit.size) / 40)))
    last = np.append(first[1:], arcs.size) - 1
    low, high = arcs.low[first], arcs.high[last]
    price = (arcs.take(last).cost_at_share(1.0) - arcs.cost[first]) / (high - low)
    least, most = arcs.tilted_range(np.repeat(price, last + 1 - first))
    least, most = np.minimum.reduceat(least, first), np.maximum.reduceat(most, first)
    holes = np.append(0, np.cumsum(arcs.low[1:] > arcs.high[:-1]))

    block, part = _all_pairs(holes[first] == holes[last], unit.is_point)
    shift, slope = unit.low[part], price[block]
    cost = most[block] + slope * low[block] + unit.cost[part]
    above = Parabolas.of(low[block] + shift, high[block] + shift, cost, slope, slope)
    ceiling = lower_envelope(above, rounding)[0]

    bounds = np.searchsorted(parts.parent, np.append(arcs.parent[first], arcs.parent[-1] + 1))
    (our_least, our_most), (their_least, their_most) = _price_range(parts), _price_range(unit)
    part, block = np.nonzero(
        (np.minimum.reduceat(our_least, bounds[:-1]) <= their_most[:, None])
        & (np.maximum.reduceat(our_most, bounds[:-1]) >= their_least[:, None])
    )
    theirs, slope = unit.take(part), price[block]
    start = low[block] + theirs.low
    cost = least[block] + theirs.tilted_range(slope)[0] + slope * start - 10 * rounding.cost
    below = Parabolas.of(start, high[block] + theirs.high, cost, slope, slope)
    hopeful, pairs = below.is_point, 0
    for rows in chunks(below.size, 1, _LOOKS_AT_ONCE):
        hopeful[rows] |= undercuts(below.take(rows), ceiling)
        pairs += np.diff(bounds)[block[rows]] @ hopeful[rows]
        _check_pairs(pairs)
    _check_pairs(pairs + (parts.size - bounds[-1]) * unit.size)
    which, ours = ranges(bounds[block[hopeful]], bounds[block[hopeful] + 1])
    points, any_part = _all_pairs(np.arange(parts.size) >= bounds[-1], np.ones(unit.size, bool))
    return np.append(ours, points), np.append(part[hopeful][which], any_part)


def _all_pairs(these: Mask, those: Mask) -> tuple[Indices, Indices]:
    one, other = np.flatnonzero(these), np.flatnonzero(those)
    return np.repeat(one, len(other)), np.tile(other, len(one))
