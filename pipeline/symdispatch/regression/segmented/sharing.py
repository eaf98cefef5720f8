"""Units that are clipped lines in one shared term, the marginal cost."""

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.regression.segmented.forms import RegionTable
from symdispatch.regression.segmented.snapping import snapped, snapped_line
from symdispatch.regression.segmented.table import Sweep
from symdispatch.runtime.expressions import Expression, Model, Table, clip, line
from symdispatch.solvers.convex.closed_form import PRICE, STEEP

# A clipped line is about as long to read as this many cases.
_CASES_PER_LINE = 3
_IN_LINE = 1e-6  # of a unit's range: a first sieve, as the shared form is checked in full after it


def with_shared_term(own: Model, layout: RegionTable, sweep: Sweep, prices: Array) -> Model:
    """The model with the marginal cost shared, if that is shorter and gives the same outputs."""
    if sweep.losses or layout.run[-1] or layout.curved.any() or not np.isfinite(prices).all():
        return own
    # On a breakpoint itself the marginal cost has two values.
    region = (np.searchsorted(layout.starts, sweep.loads, side="right") - 1).clip(0)
    clear = np.minimum(sweep.loads - layout.starts[region], layout.ends[region] - sweep.loads)
    rows = clear > 100 * sweep.exact_noise
    loads, prices, region = sweep.loads[rows], prices[rows], region[rows]
    moving = layout.first != layout.last

    responses, cases = {}, 0
    for unit, form in enumerate(own.outputs):
        if isinstance(form, Table):
            active = moving[region, unit]
            if response := _response(prices[active], sweep.outputs[rows, unit][active], layout):
                responses[unit] = response
                cases += len(form)
    if cases <= len(layout.starts) + _CASES_PER_LINE * len(responses):
        return own

    rates, offsets = np.zeros((2, len(own.outputs)))
    rates[list(responses)], offsets[list(responses)] = np.array(list(responses.values())).T
    terms = []
    for k, (start, end) in enumerate(zip(layout.starts, layout.ends, strict=True)):
        free = moving[k] & (rates > 0)
        if free.any():
            # The price at which the sharing units give what they must, so that the sum is exact.
            rate = rates[free].sum()
            first, last = (
                (ends[k] - offsets)[free].sum() / rate for ends in (layout.first, layout.last)
            )
        elif (region == k).sum() > 1:
            rate, here = rates.sum(), region == k
            first, last = np.polyval(
                np.polyfit(loads[here] - start, prices[here], 1), [0, end - start]
            )
        else:
            return own
        precision = sweep.exact_noise / rate
        terms.append(snapped_line(start, end, first, last, precision, precision / 8)[::-1])

    outputs: list[Expression] = list(own.outputs)
    for unit, (rate, offset) in responses.items():
        outputs[unit] = clip(line(rate, PRICE, offset), layout.low[0, unit], layout.high[0, unit])
    shared = Model(tuple(outputs), {PRICE: Table(layout.starts[1:], np.zeros(len(terms)), terms)})
    borders = np.concatenate([layout.starts, np.nextafter(layout.ends, -np.inf)])
    moved = np.abs(shared.evaluate(borders) - own.evaluate(borders)).sum(axis=1).max()
    return shared if moved <= 30 * sweep.exact_noise else own


def _response(prices: Array, outputs: Array, layout: RegionTable) -> tuple[float, float] | None:
    """The rate and offset with which these outputs follow the price, if they do."""
    if len(prices) < 3 or np.ptp(prices) <= STEEP * np.abs(prices).max():
        return None
    spread, rise = prices - prices.mean(), outputs - outputs.mean()
    rate = spread @ rise / (spread @ spread)
    if rate <= 0 or np.abs(rise - rate * spread).max() > _IN_LINE * np.ptp(outputs):
        return None
    rate = snapped(rate, layout.noise / np.ptp(prices), layout.slack / np.ptp(prices))
    return rate, snapped(outputs.mean() - rate * prices.mean(), layout.noise, layout.slack)
