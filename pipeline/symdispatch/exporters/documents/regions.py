"""What the equations mean: who moves and who runs in each region, and the marginal cost."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from symdispatch.base.arrays import Array, Indices, between
from symdispatch.runtime import Surrogate
from symdispatch.runtime.enclosure import cells
from symdispatch.runtime.expressions import MAX_DEGREE, Table

# Of the capacity: the least move that is not rounding, and how far inside a region to look.
_MOVE, _INSIDE = 1e-10, 1e-9
# Of the largest price: a fit this near is as good as the prices that it is made from.
_PRICE_ERROR = 1e-7
_SHARES = (1 - np.cos(np.linspace(0, np.pi, 17))) / 2
_HALVINGS = 50


class PrintedRegion(NamedTuple):
    """A range of load over which every equation keeps its form.

    Attributes
    ----------
    number
        Its place, from 1.
    loads, marginal_cost
        At its two ends: power, and money per unit of energy.
    participation
        For each unit that moves, its change of output over the region per change of load.
    off
        The units that do not run.
    """

    number: int
    loads: tuple[float, float]
    marginal_cost: tuple[float, float]
    participation: dict[str, float]
    off: list[str]


def first_and_last(count: int, most: int) -> Indices:
    """All of `count` rows, or as many as `most` from the two ends."""
    return np.arange(count) if count <= most else np.r_[: most // 2, count - most // 2 : count]


def regions(surrogate: Surrogate, most: int) -> list[PrintedRegion]:
    """The regions in rising order; of more than `most`, the first and the last ones."""
    fleet, names = surrogate.fleet, np.array(surrogate.unit_names, dtype=object)
    starts, ends = cells(surrogate)
    rows = first_and_last(len(starts), most)
    # A region runs up to the next one's start, which is the rounder number.
    uptos = np.where(np.nextafter(ends, np.inf) == np.roll(starts, -1), np.roll(starts, -1), ends)
    found = []
    for row, start, end, upto in zip(rows, starts[rows], ends[rows], uptos[rows], strict=True):
        first, middle, last = surrogate([start, (start + end) / 2, end])
        moves = abs(last - first) > _MOVE * min(fleet.capacity, 1e4 * (end - start))
        factors = ((last - first)[moves] / (end - start)).tolist()
        low, high = surrogate.marginal_cost(_inside(surrogate, start, end)).tolist()
        shares = dict(zip(names[moves], factors, strict=True))
        off = names[~fleet.running(middle)].tolist()
        found.append(
            PrintedRegion(int(row) + 1, (float(start), float(upto)), (low, high), shares, off)
        )
    return found


def marginal_cost_table(surrogate: Surrogate, most: int, digits: int) -> Table | None:
    """The marginal cost as polynomials of L, fitted to these digits; None if over `most` pieces.

    It is straight in each piece where costs are quadratic and there are no losses.
    """
    spans = _smooth_spans(surrogate, most)
    if spans is None:
        return None
    starts, ends = spans
    low, high = _inside(surrogate, starts, ends)
    loads = between(low, high, _SHARES[:, None]).clip(starts, ends).T
    prices = surrogate.marginal_cost(loads.ravel()).reshape(loads.shape)
    if not np.isfinite(prices).all():
        return None
    allowed = max(_PRICE_ERROR, 10.0**-digits) * abs(prices).max()
    terms = np.zeros((len(starts), MAX_DEGREE + 1))
    for row, (x, y) in enumerate(zip(loads - starts[:, None], prices, strict=True)):
        terms[row, 0] = np.median(y)
        if np.ptp(y) > _PRICE_ERROR * abs(y).max() and len(np.unique(x)) == len(x):
            for degree in range(1, MAX_DEGREE + 1):
                fit = Polynomial.fit(x, y, degree)
                if abs(fit(x) - y).max() <= allowed:
                    break
            found = fit.convert().coef
            terms[row, : len(found)] = found
    return Table(starts[1:], starts, terms)


def price_samples(surrogate: Surrogate, breaks: Sequence[float] | Array) -> Array:
    """Loads at which to compare a formula with the marginal cost: some in each of its pieces."""
    starts, ends = cells(surrogate, np.array(breaks))
    wide = ends - starts > 4 * _INSIDE * surrogate.fleet.capacity
    low, high = _inside(surrogate, starts[wide], ends[wide])
    return between(low, high, np.linspace(0, 1, 24)[:, None]).ravel()


def _inside(surrogate: Surrogate, starts: Array, ends: Array) -> Array:
    """Loads just clear of the ends, where the price is already that of the next region."""
    clear = np.minimum(_INSIDE * surrogate.fleet.capacity, (ends - starts) / 4)
    return np.array([starts + clear, ends - clear])


def _smooth_spans(surrogate: Surrogate, most: int) -> tuple[Array, Array] | None:
    """The regions, also cut where a unit passes a corner of its cost or a valve point."""
    fleet, cuts = surrogate.fleet, np.empty(0)

    def arcs(loads: Array) -> Array:
        outputs = surrogate(loads)
        active = fleet.active_pieces(outputs)
        pieces = fleet.pieces[active]
        return np.hstack([active, np.floor(pieces.f * (outputs - pieces.origin) / np.pi)])

    for _ in range(most):
        starts, ends = cells(surrogate, cuts)
        if len(starts) > most:
            break
        low, high = _inside(surrogate, starts, ends)
        cornered = (arcs(low) != arcs(high)).any(axis=1)
        cornered &= ends - starts > 10 * _INSIDE * fleet.capacity
        if not cornered.any():
            return starts, ends
        low, high = low[cornered], high[cornered]
        before = arcs(low)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            same = (arcs(middle) == before).all(axis=1)
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        cuts = np.r_[cuts, high]
    return None


Region = PrintedRegion  # its released name
