"""The proof for a large convex fleet, whose size grows as N log N where cells would take N².

Let λ(L) be any price. If every unit is within δ_i of an output at which its marginal cost meets
λ, those outputs are the optimum for their own sum (the Karush-Kuhn-Tucker conditions). That sum is
within Σδ plus the imbalance of L, and no optimal output moves by more than the load does. So the
price is only a witness: a wrong one makes the bounds large, never false. It is the equations'
own shared term, or else that of `Bisection`. Marginal costs come from the fleet's cost pieces.
"""

import numpy as np

from symdispatch.base.arrays import Array, ranges, ratio
from symdispatch.checks.proofs import Accuracy
from symdispatch.checks.proofs.polylines import ROUNDING, NotStraight, Segments, segments_of, summed
from symdispatch.fleet import Pieces
from symdispatch.fleet.problem import SAME_PRICE
from symdispatch.runtime import Surrogate
from symdispatch.runtime.expressions import LOAD, Table
from symdispatch.runtime.method import Scope
from symdispatch.runtime.safety import reserve_shortfall
from symdispatch.solvers.convex.bisection import Bisection

_TINY = np.finfo(float).tiny


class _Offers:
    """The marginal cost of each piece, which runs straight from `opening` over `span`.

    Prices that agree to `SAME_PRICE` are one price. `tie` is the spread around a piece's own.
    """

    def __init__(self, pieces: Pieces) -> None:
        self.pieces = pieces = pieces[pieces.high > pieces.low]
        self.width = pieces.high - pieces.low
        ends = pieces.slope(np.array([pieces.low, pieces.high]))
        self.opening, self.span = ends[0], np.maximum(ends[1] - ends[0], _TINY)
        stated, near = np.unique(ends), 2 * SAME_PRICE * abs(ends)
        least = stated[np.searchsorted(stated, ends - near)]
        most = stated[np.searchsorted(stated, ends + near, side="right") - 1]
        self.tie = (most - least).max(axis=0)


def by_optimality_conditions(surrogate: Surrogate, optimum: Bisection, steepest: float) -> Accuracy:
    """Bounds for equations that are straight in the load or in their one shared term.

    `optimum` gives the price where they share none, and `steepest` the largest marginal cost.

    Raises
    ------
    NotStraight
        For any other equations.
    """
    fleet, model = surrogate.fleet, surrogate.model
    name, shared = next(iter(model.terms.items())) if model.terms else ("", _price_of(optimum))
    if len(model.terms) > 1 or not isinstance(shared, Table) or shared.degree > 1:
        raise NotStraight
    low, high = surrogate.load_range
    edges = np.unique(np.r_[low, shared.breaks, _after(high)].clip(low, _after(high)))
    prices = np.column_stack([shared(edges[:-1]), shared(_before(edges[1:]))])
    spans = {LOAD: (low, edges[-1]), name: (prices.min(), _after(prices.max()))}
    own, priced = segments_of(model, spans)

    parts = [_with_prices(own, shared, edges, prices), (priced, priced.start, priced.end)]
    offers, misplaced, worst, outside, rounding = _Offers(fleet.pieces), 0.0, 0.0, 0.0, 0.0
    for part, cheap, dear in parts:
        ends = np.sort([part.first, part.at(part.end)], axis=0)
        least = np.maximum(ends[0] - part.rounding, part.floor)
        most = np.minimum(ends[1] + part.rounding, part.ceiling)
        beyond = np.maximum(fleet.p_min[part.unit] - least, most - fleet.p_max[part.unit]).clip(0)
        errors = _from_best_response(offers, part, cheap, dear) + part.rounding + beyond
        outside, worst = max(outside, beyond.max(initial=0)), max(worst, errors.max(initial=0))
        misplaced += _largest_sum(part, errors)
        rounding += _largest_sum(part, part.rounding)
    balance = _imbalance(own, priced, shared, edges, prices) + 2 * rounding

    short = reserve_shortfall(fleet, fleet.p_max[None], np.array([high]))[0]
    rising = (offers.opening >= 0).all()
    cheapest = max(fleet.cost(fleet.p_min) * rising, fleet.cost_floor)
    gap = (steepest * (2 * misplaced + balance) + offers.tie @ offers.width) / cheapest
    scope = Scope("the optimality conditions, unit by unit")
    distance = float(worst + misplaced + balance)
    return Accuracy(True, gap, scope, distance, feasibility=(float(max(outside, short)), balance))


def _price_of(optimum: Bisection) -> Table:
    loads, prices = optimum.stage_loads, optimum.prices
    wide = np.flatnonzero(np.diff(loads) > 0) if loads[0] < loads[-1] else np.zeros(1, np.intp)
    lines = np.column_stack([prices[:-1], ratio(np.diff(prices), np.diff(loads))])
    return Table(loads[wide[1:]], loads[wide], lines[wide])


def _with_prices(
    own: Segments, price: Table, edges: Array, prices: Array
) -> tuple[Segments, Array, Array]:
    """Segments in the load, cut so that the price runs straight along each, from cheap to dear.

    A unit at rest is not cut. It gets a range that holds every price which it can meet.
    """
    moves = own.slope != 0
    first, stop = np.searchsorted(edges, own.start, "right") - 1, np.searchsorted(edges, own.end)
    which, piece = ranges(first, np.where(moves, stop, first + 1))
    own, moves, last = own.take(which), moves[which], stop[which] - 1
    start = np.maximum(own.start, edges[piece])
    end = np.where(moves, np.minimum(own.end, edges[piece + 1]), own.end)
    cheap, dear = price(start), price(_before(end))
    least_after = np.minimum.accumulate(prices.ravel()[::-1])[::-1][2 * piece + 1]
    most_before = np.maximum.accumulate(prices.ravel())[2 * last]
    return (
        own._replace(start=start, end=end, first=own.at(start)),
        np.where(moves, cheap, np.minimum(cheap, least_after)),
        np.where(moves, dear, np.maximum(dear, most_before)),
    )


def _from_best_response(offers: _Offers, segments: Segments, cheap: Array, dear: Array) -> Array:
    """How far a unit can be, along each segment, from where its marginal cost meets the price."""
    units = offers.pieces.unit
    which, block = ranges(*(np.searchsorted(units, segments.unit + k) for k in (0, 1)))
    width, opening = offers.width[block], offers.opening[block]
    fill = (
        np.array([segments.first, segments.at(segments.end)])[:, which] - offers.pieces.low[block]
    )
    rise = np.array([cheap, dear])[:, which] - opening
    span = offers.span[block]
    slack = ROUNDING * (abs(opening) + span) + offers.tie[block] + _TINY
    with np.errstate(all="ignore"):  # a flat block answers any difference in price without bound
        least, most = (rise - slack) / span * width, (rise + slack) / span * width

        def excess(upper: Array, lower: Array) -> Array:
            """Both are straight, and clipping to the block brings them no further apart."""
            at_worst = upper.max(axis=0).clip(0, width) - lower.min(axis=0).clip(0, width)
            return np.fmin(at_worst, (upper - lower).max(axis=0))

        errors = np.maximum(excess(fill, most), excess(least, fill)).clip(0)
    return np.bincount(which, errors, len(cheap)).astype(float)


def _imbalance(own: Segments, priced: Segments, price: Table, edges: Array, prices: Array) -> float:
    """The most that the outputs miss the load by. That is straight between the kinks of all."""
    direct, response = (summed(*part[1:5]) for part in (own, priced))
    piece, kink = ranges(*np.searchsorted(response.breaks, np.sort(prices, axis=1).T))
    share = (response.breaks[kink] - prices[piece, 0]) / np.diff(prices)[piece, 0]
    cuts = np.concatenate([edges, direct.breaks, edges[piece] + share * np.diff(edges)[piece]])
    loads = np.append(cuts, _before(cuts)).clip(edges[0], _before(edges[-1]))
    return float(np.abs(direct(loads) + response(price(loads)) - loads).max())


def _largest_sum(segments: Segments, values: Array) -> float:
    """The most that the values of segments which hold together add up to."""
    return float(summed(segments.start, segments.end, values, 0 * values).coefficients.max())


def _before(x: Array) -> Array:
    return np.nextafter(x, -np.inf)


def _after(x: float) -> float:
    return float(np.nextafter(x, np.inf))
