"""Fewer and simpler regions, within an error of the fitted ones.

A stretch of regions becomes one, between the same two feasible dispatches. Each unit follows a
line, or else a parabola or a cubic, and the one that bends most takes up the balance. So with
losses only that unit needs the high degree that an exact balance takes.
"""

from bisect import bisect_left
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.fleet.balance import delivery
from symdispatch.regression.segmented.feasibility import BALANCED_WITH_LOSSES
from symdispatch.regression.segmented.regions import MAX_DEGREE, Region, Run, bernstein, furthest
from symdispatch.regression.segmented.table import Sweep
from symdispatch.runtime import expressions

_PROBES = np.linspace(0, 1, 33)
_NEWTON_STEPS = 4  # from within the losses of the balance, each step doubles the digits


class Merger:
    """One run, at any error. What it works out for one error serves all the others."""

    def __init__(self, run: Run, sweep: Sweep) -> None:
        self.run, self.sweep = run, sweep
        self._stretch = cache(self._fitted)

    def within(self, error: float, over_kinks: bool) -> Run:
        """From the left, the longest stretches that one region follows within this power.

        A stretch over a load at which a unit starts or stops moving saves a region, but more units
        move in it, so it can be the longer to write.
        """
        regions, first, kept = self.run.regions, 0, []
        if len(regions) == regions[0].degree == 1:
            return self.run

        def simplest(last: int) -> Region | None:
            stretch = regions[first : last + 1]
            for degree in range(1, min(max(r.degree for r in stretch), MAX_DEGREE) + 1):
                region, miss = self._stretch(first, last, degree)
                if miss <= error:
                    return region
            return None

        while first < len(regions):
            stop = len(regions) - 1 if over_kinks else self._kinks[bisect_left(self._kinks, first)]
            last = furthest(lambda last: bool(simplest(last)), first, stop)
            alone = first == last and regions[first].degree == 1
            kept.append((not alone and simplest(last)) or regions[first])
            first = last + 1
        return replace(self.run, regions=kept)

    @cached_property
    def _kinks(self) -> list[int]:
        """The regions after which other units move, and the last."""
        moving = np.array([r.controls[0] != r.controls[-1] for r in self.run.regions])
        return [*np.flatnonzero(np.diff(moving, axis=0).any(axis=1)).tolist(), len(moving) - 1]

    @cached_property
    def _samples(self) -> list[tuple[Array, Array]]:
        """Each region's loads and outputs. A line is furthest from another line at an end."""
        curved = any(region.degree > 1 for region in self.run.regions)
        shares = _PROBES[:: 2 if curved else len(_PROBES) - 1]
        return [
            (r.start + shares * (r.end - r.start), bernstein(shares, r.degree) @ r.controls)
            for r in self.run.regions
        ]

    def _fitted(self, first: int, last: int, degree: int) -> tuple[Region | None, float]:
        """A feasible region in place of these, and how far it strays from them."""
        opening, closing = self.run.regions[first], self.run.regions[last]
        start, end = opening.start, closing.end
        if not start < end:
            return None, np.inf
        loads, outputs = map(np.concatenate, zip(*self._samples[first : last + 1], strict=True))
        controls = np.linspace(opening.controls[0], closing.controls[-1], degree + 1)
        moving = controls[0] != controls[-1]
        basis = bernstein((loads - start) / (end - start), degree)
        bends = (outputs - basis @ controls) * moving
        if degree > 1:
            controls[1:-1] += np.linalg.lstsq(basis[:, 1:-1], bends)[0]
        region: Region | None = Region(start, end, controls)
        if degree > 1 or self.sweep.losses:
            slack = int(np.where(moving, abs(bends).max(axis=0), -1).argmax())
            region = self._balanced(Region(start, end, controls), slack)
        return region, float(abs(region(loads) - outputs).max()) if region else np.inf

    def _balanced(self, region: Region, slack: int) -> Region | None:
        """The region with one unit on the polynomial of least degree that keeps the balance."""
        sweep, start, width = self.sweep, region.start, region.end - region.start
        for degree in range(region.degree, expressions.MAX_DEGREE + 1):
            bent = region.between(start, region.end, degree)
            bent.controls[[0, -1]] = region.controls[[0, -1]]
            # Chebyshev's nodes, stretched to take in the ends, spread the imbalance evenly.
            nodes = np.cos(np.pi * (np.arange(degree + 1) + 0.5) / (degree + 1))
            shares = (1 - nodes / nodes[0])[1:-1] / 2
            basis = bernstein(shares, degree)
            for _ in range(_NEWTON_STEPS * (degree > 1)):
                outputs = basis @ bent.controls
                short = start + shares * width - sweep.served(outputs)
                steps = short / delivery(outputs, sweep.losses)[:, slack]
                bent.controls[1:-1, slack] += np.linalg.solve(basis[:, 1:-1], steps)
            short = start + _PROBES * width - sweep.served(bent(start + _PROBES * width))
            if abs(short).max() <= BALANCED_WITH_LOSSES * sweep.capacity:
                inside = (self.run.low <= bent.controls) & (bent.controls <= self.run.high)
                return bent if inside.all() else None
        return None
