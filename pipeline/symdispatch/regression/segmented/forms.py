"""The simplest expression for each unit: a constant, a clipped line, or cases."""

from dataclasses import dataclass
from math import comb

import numpy as np

from symdispatch.base.arrays import Array, Indices, Mask
from symdispatch.fleet.costs.curves import OUTPUT_ROUNDING
from symdispatch.regression.segmented.regions import Region, Run
from symdispatch.regression.segmented.snapping import shortest_decimal, snapped_line
from symdispatch.regression.segmented.table import Sweep
from symdispatch.runtime.expressions import LOAD, MAX_DEGREE, Expression, Table, clip, horner, line

_LEAST_GAP = 1e-9  # of capacity: regions further apart than this have a gap between them


@dataclass(frozen=True, eq=False)
class RegionTable:
    """All regions side by side. The arrays of outputs are (regions, units)."""

    regions: list[Region]
    starts: Array
    ends: Array
    breaks: Array  # where each region takes over: its start, or the middle of a gap
    first: Array
    last: Array
    curved: Mask
    run: Indices
    low: Array  # (runs, units)
    high: Array
    noise: float  # within this, a constant may snap to a round one
    slack: float  # within this, digits are dropped

    @classmethod
    def of(cls, runs: list[Run], sweep: Sweep) -> "RegionTable":
        regions = [region for run in runs for region in run.regions]
        starts, ends = np.array([(region.start, region.end) for region in regions]).T
        first, last = (
            np.array([region.controls[k] for region in regions], order="F") for k in (0, -1)
        )
        curved = np.zeros_like(first, dtype=bool)
        for k, region in enumerate(regions):
            if region.degree > 1:
                curved[k] = np.abs(np.diff(region.controls, 2, axis=0)).max(axis=0) > (
                    OUTPUT_ROUNDING * sweep.capacity
                )
        breaks = starts.copy()
        for k in np.flatnonzero(starts[1:] - ends[:-1] > _LEAST_GAP * sweep.capacity).tolist():
            quarter = (starts[k + 1] - ends[k]) / 4
            breaks[k + 1] = shortest_decimal(ends[k] + 2 * quarter, quarter)
        # Each moving unit's snapping adds to the imbalance.
        movers = max(int((first != last).sum(axis=1).max()), 1)
        return cls(
            *(regions, starts, ends, breaks, first, last, curved),
            np.repeat(np.arange(len(runs)), [len(run.regions) for run in runs]),
            np.array([run.low for run in runs], order="F"),
            np.array([run.high for run in runs], order="F"),
            sweep.exact_noise * min(1.0, 10 / movers),
            sweep.exact_noise / 4 / movers,
        )

    def pieces(self, unit: int) -> Indices:
        """The regions at which this unit's formula changes, and the end."""
        first, last, width = self.first[:, unit], self.last[:, unit], self.ends - self.starts
        slope = np.divide(last - first, width, out=np.zeros(len(width)), where=width > 0)
        resting = (first == last) & ~self.curved[:, unit]
        straight = ~resting & ~self.curved[:, unit]
        in_line = np.abs(np.diff(slope)) * (width[:-1] + width[1:]) <= self.noise / 10
        in_line &= np.abs(first[1:] - last[:-1]) <= self.noise / 10
        in_line &= straight[:-1] & straight[1:] & (self.starts[1:] == self.breaks[1:])
        in_line &= np.diff(self.low[self.run, unit]) == 0
        at_rest = resting[:-1] & resting[1:] & (first[1:] == last[:-1])
        return np.flatnonzero(np.r_[True, ~(in_line | at_rest), True])


def own_form(layout: RegionTable, unit: int) -> Expression:
    """The unit's equation in L alone."""
    borders = layout.pieces(unit)
    opening, closing = borders[:-1], borders[1:] - 1
    first, last = layout.first[opening, unit], layout.last[closing, unit]
    starts, ends = layout.starts[opening], layout.ends[closing]
    curved = layout.curved[opening, unit]
    moving = np.flatnonzero((first != last) | curved)
    if len(opening) == 1 and not len(moving):
        return float(first[0])

    origins, terms = np.zeros(len(opening)), np.zeros((len(opening), MAX_DEGREE + 1))
    terms[:, 0] = first
    for k in moving:
        if curved[k]:
            origins[k] = starts[k]
            terms[k] = _curve_terms(layout.regions[opening[k]], unit, layout.slack)
        elif ends[k] > starts[k]:
            # A steep line far from zero would lose its digits to the intercept.
            steep = abs(last[k] - first[k]) > 100 * (ends[k] - starts[k])
            origins[k] = starts[k] if steep else 0.0
            span = starts[k] - origins[k], ends[k] - origins[k]
            # On a gentle slope, a small change moves the load at which a limit is reached far.
            care = min(1.0, max(10 * abs(last[k] - first[k]) / (ends[k] - starts[k]), 1e-6))
            precision = care * layout.noise, care * layout.slack
            terms[k, 1::-1] = snapped_line(*span, first[k], last[k], *precision)

    continuous = (last[:-1] == first[1:]).all() and (layout.breaks == layout.starts).all()
    if continuous and len(moving) == 1 and not curved.any() and not origins.any():
        intercept, slope = terms[moving[0], :2]
        return clip(line(slope, LOAD, intercept), *sorted((first[0], last[-1])))

    breaks = layout.breaks[opening[1:]]
    # The last load at which each piece is used: just short of the next piece, or of a gap.
    next_starts = np.append(starts[1:], np.inf)
    finals = np.where(np.append(breaks, 0) == next_starts, np.nextafter(next_starts, -np.inf), ends)
    band = layout.run[opening]
    span = starts - origins, finals - origins
    _keep_within(
        terms, *span, layout.low[band, unit], layout.high[band, unit], curved, layout.slack
    )
    return Table(breaks, origins, terms)


def _curve_terms(region: Region, unit: int, slack: float) -> Array:
    """The coefficients of a curved piece, in powers of the load since its start."""
    controls, width = region.controls[:, unit], region.end - region.start
    terms = np.zeros(MAX_DEGREE + 1)
    terms[0] = controls[0]
    for power in range(1, region.degree + 1):
        reach = comb(region.degree, power) * np.diff(controls, power)[0]
        terms[power] = shortest_decimal(reach / width**power, slack / width**power)
    return terms


def _keep_within(
    terms: Array, first: Array, last: Array, low: Array, high: Array, curved: Mask, slack: float
) -> None:
    """Nudge pieces whose rounded values would leave their band by a last digit.

    A line's rounded values are monotonic, so its ends decide. A curve's are not quite, and so a
    curve keeps a margin.
    """
    ulp = np.finfo(float).eps * horner(np.abs(terms.T), np.maximum(abs(first), abs(last)))
    margin = np.minimum(np.where(curved, 32 * ulp, 0.0), (high - low) / 4)
    for attempt in range(40):
        ends = horner(terms.T, first), horner(terms.T, last)
        least, most = np.minimum(*ends), np.maximum(*ends)
        under, over = (low + margin - least).clip(0), (most - high + margin).clip(0)
        bad = np.flatnonzero((under > 0) | (over > 0))
        if not len(bad):
            return
        under, over = ((x + (x > 0) * ulp * 2.0**attempt / 2)[bad] for x in (under, over))
        least, most = least[bad], most[bad]
        squeeze = (least + under - over < low[bad]) | (most + under - over > high[bad])
        factor = np.where(squeeze, 1 - (under + over) / np.maximum(most - least, under + over), 1.0)
        pivot = np.where(squeeze, least, 0.0)
        terms[bad, 0] -= pivot
        terms[bad] *= factor[:, None]
        terms[bad, 0] += pivot + under - np.where(squeeze, 0.0, over)
        if attempt == 0:  # a little further in, the constant can be short again
            for k, inward in zip(bad[~squeeze], np.sign(under - over)[~squeeze], strict=True):
                terms[k, 0] = shortest_decimal(terms[k, 0] + inward * slack / 2, slack / 2)


Layout = RegionTable  # its released name
