"""Finds the regions of a table: the longest runs of rows that one line or curve fits."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from math import comb

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.regression.segmented.table import Sweep

MAX_DEGREE = 3
# A cubic through fewer rows than this proves nothing.
_CURVE_ROWS = MAX_DEGREE + 3


@dataclass(eq=False)
class Region:
    """All units' outputs from `start` to `end`, as Bézier `controls`, (degree + 1, units).

    The curve stays within the hull of its controls. So if each control is a feasible dispatch, then
    without losses every point of the curve is one too.
    """

    start: float
    end: float
    controls: Array

    @property
    def degree(self) -> int:
        return len(self.controls) - 1

    def __call__(self, loads: Array | float) -> Array:
        share = (np.asarray(loads) - self.start) / ((self.end - self.start) or 1.0)
        return bernstein(share, self.degree) @ self.controls

    def between(self, start: float, end: float, degree: int | None = None) -> "Region":
        """The same curve over other loads, or with more controls."""
        shares = np.linspace(0, 1, (degree or self.degree) + 1)
        points = self(start + shares * (end - start))
        controls = np.linalg.solve(bernstein(shares, len(shares) - 1), points)
        resting = np.ptp(self.controls, axis=0) == 0
        return Region(start, end, np.where(resting, self.controls[0], controls))


@dataclass(eq=False)
class Run:
    """Regions that follow one another without a jump, and the band that each unit stays in."""

    regions: list[Region]
    low: Array
    high: Array


def bernstein(shares: Array, degree: int) -> Array:
    terms = [comb(degree, k) * shares**k * (1 - shares) ** (degree - k) for k in range(degree + 1)]
    return np.stack(terms, axis=-1)


def continuous_runs(sweep: Sweep, noise: float, curve_error: float) -> list[Run]:
    """Lines fit their rows within `noise`, and curves within `curve_error`."""
    borders = [0, *(sweep.jumps(noise) + 1), len(sweep.loads)]
    runs = []
    for first, stop in pairwise(borders):
        rows = _Rows(sweep, slice(first, stop), noise)
        regions = rows.meet(rows.regions(max(noise, curve_error)))
        runs.append(Run(regions, rows.low, rows.high))
    return runs


class _Rows:
    """The rows between two jumps."""

    def __init__(self, sweep: Sweep, rows: slice, noise: float) -> None:
        self.loads, self.outputs, self.noise = sweep.loads[rows], sweep.outputs[rows], noise
        self.low, self.high = sweep.limits(rows.start)
        # Nearly flat costs leave a solver somewhat less exact, but its rows still hit the kinks.
        self.is_exact = noise <= 100 * sweep.exact_noise

    def fit(self, first: int, last: int, degree: int) -> tuple[Region, float]:
        """A region over these rows and its largest error. On an exact table it ends on the rows."""
        loads, outputs = self.loads[first : last + 1], self.outputs[first : last + 1]
        if degree == 1 and len(loads) == 2:
            return Region(loads[0], loads[1], outputs.copy()), 0.0
        basis = bernstein((loads - loads[0]) / ((loads[-1] - loads[0]) or 1.0), degree)
        controls = np.linspace(outputs[0], outputs[-1], degree + 1)
        free = slice(1, -1) if self.is_exact else slice(None)
        residuals = outputs - basis @ controls
        if len(loads) > 2 and basis[:, free].size:
            residuals[:, np.ptp(outputs, axis=0) == 0] = 0
            change = np.linalg.lstsq(basis[:, free], residuals)[0]
            controls[free] += change
            residuals -= basis[:, free] @ change
        # A control beyond a limit will be pulled back, and the curve with it.
        beyond = np.maximum(self.low - controls, controls - self.high)[1:-1].max(initial=0)
        return Region(loads[0], loads[-1], controls), float(np.abs(residuals).max() + beyond)

    def regions(self, curve_error: float) -> list[Region]:
        """From the left, the longest line; or a curve, where that does the work of several."""
        top = len(self.loads) - 1
        if top <= 1:
            return [self.fit(0, top, 1)[0]]
        stops = self._stops()
        regions: list[Region] = []
        first = opening = 0
        while first < top:
            stop = int(stops[np.searchsorted(stops, first, side="right")])
            last = self._longest_line(first, top)
            region = self.fit(first, last, 1)[0]
            curving = first > opening and regions[-1].degree > 1
            if last < stop or (curving and last - first < _CURVE_ROWS):
                rival = last
                for _ in range(0 if curving else 1 if self.is_exact else 2):
                    rival = self._longest_line(rival, stop) if rival < stop else rival
                # The last few rows of a curve borrow some from before them.
                anchor = max(min(first, stop - _CURVE_ROWS + 1), opening) if curving else first
                if curve := self._longest_curve(anchor, min(rival, stop), stop, curve_error):
                    last, region = curve[0], curve[1].between(self.loads[first], curve[1].end)
            regions.append(region)
            first, opening = last, last if last >= stop else opening
        return regions

    def meet(self, regions: list[Region]) -> list[Region]:
        """Move the borders from the rows to where the neighbouring lines really cross."""
        for _ in range(1 if self.is_exact else 4):
            if not self.is_exact:
                regions = self._refitted(regions)
            kept: list[Region] = []
            for region in regions:
                kept.append(region)
                if len(kept) > 2 and (pair := self._without_middle(*kept[-3:])):
                    kept[-3:] = pair
                if len(kept) > 1 and not self.is_exact and (whole := self._joined(*kept[-2:])):
                    kept[-2:] = [whole]
            regions = kept
        if self.is_exact:
            return regions
        regions = self._refitted(regions)
        for left, right in pairwise(regions):
            # The longer line knows the shared point better.
            ends = left.controls[-1], right.controls[0]
            weights = [region.end - region.start for region in (left, right)]
            left.controls[-1] = right.controls[0] = np.average(ends, axis=0, weights=weights)
        return regions

    def _stops(self) -> Array:
        """The rows at which some unit starts or stops moving. No curve runs across one."""
        top = len(self.loads) - 1
        if not self.is_exact:
            return np.array([top])
        moving = np.abs(np.diff(self.outputs, axis=0)) > self.noise
        return np.append(np.flatnonzero(np.diff(moving, axis=0).any(axis=1)) + 1, top)

    def _longest_line(self, first: int, stop: int) -> int:
        return furthest(lambda last: self.fit(first, last, 1)[1] <= self.noise, first + 1, stop)

    def _longest_curve(
        self, first: int, least: int, stop: int, error: float
    ) -> tuple[int, Region] | None:
        def fits(last: int) -> bool:
            return self.fit(first, last, MAX_DEGREE)[1] <= error

        least = max(least, first + _CURVE_ROWS - 1)
        if least > stop or not fits(least):
            return None
        last = furthest(fits, least, stop)
        parabola, miss = self.fit(first, last, 2)
        return last, parabola if miss <= error else self.fit(first, last, MAX_DEGREE)[0]

    def _rows_in(self, start: float, end: float) -> tuple[int, int]:
        after = int(np.searchsorted(self.loads, end, side="right"))
        return int(np.searchsorted(self.loads, start)), after - 1

    def _error(self, region: Region) -> float:
        first, last = self._rows_in(region.start, region.end)
        rows = slice(first, last + 1)
        return float(np.abs(region(self.loads[rows]) - self.outputs[rows]).max(initial=0))

    def _without_middle(self, left: Region, middle: Region, right: Region) -> list[Region] | None:
        """The outer two lines extended to where they cross, if that explains the middle one."""
        first, last = self._rows_in(middle.start, middle.end)
        if max(left.degree, middle.degree, right.degree) > 1 or (
            self.is_exact and last > first + 1
        ):
            return None
        slack = 0.0 if self.is_exact else middle.end - middle.start
        at = _crossing(left, right, middle.start - slack, middle.end + slack)
        if at is None or np.abs(left(at) - right(at)).max() > 4 * self.noise:
            return None
        pair = [left.between(left.start, at), right.between(at, right.end)]
        if self.is_exact:
            pair[1].controls[0] = pair[0].controls[-1]
        elif max(map(self._error, pair)) > self.noise:
            return None
        return pair

    def _joined(self, left: Region, right: Region) -> Region | None:
        first, last = self._rows_in(left.start, right.end)
        if max(left.degree, right.degree) > 1 or last <= first:
            return None
        whole, error = self.fit(first, last, 1)
        return whole.between(left.start, right.end) if error <= self.noise else None

    def _refitted(self, regions: list[Region]) -> list[Region]:
        """One round of least squares on noisy rows: new borders, then new fits between them."""
        regions = [replace(region) for region in regions]
        for i, (left, right) in enumerate(pairwise(list(regions))):
            reach = min(left.end - left.start, right.end - right.start) / 2.5
            at = _crossing(left, right, left.end - reach, left.end + reach)
            if at is not None and left.degree == right.degree == 1:
                regions[i] = regions[i].between(regions[i].start, at)
                regions[i + 1] = right.between(at, right.end)
        for i, region in enumerate(regions):
            first, last = self._rows_in(region.start, region.end)
            if last - first >= 2 * region.degree:
                fitted = self.fit(first, last, region.degree)[0]
                regions[i] = fitted.between(region.start, region.end)
        return regions


def _crossing(left: Region, right: Region, least: float, most: float) -> float | None:
    """The load from `least` to `most` at which two lines come closest, over all units."""
    apart = left(least) - right(least)
    change = left(most) - right(most) - apart
    if not change.any():
        return None
    at = least + (most - least) * float(np.clip(-(apart @ change) / (change @ change), 0, 1))
    return at if left.start < at < right.end else None


def furthest(fits: Callable[[int], bool], good: int, stop: int) -> int:
    """The last row up to `stop` that fits, by doubling and then halving. `good` is known to."""
    step = 2
    while good < stop and fits(trial := min(good + step, stop)):
        good, step = trial, 2 * step
    bad = min(good + step, stop) if good < stop else good
    while bad - good > 1:
        middle = (good + bad) // 2
        good, bad = (middle, bad) if fits(middle) else (good, middle)
    return good
