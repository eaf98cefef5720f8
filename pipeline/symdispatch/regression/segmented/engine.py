"""The `segmented` engine, step by step.

1. `regions` splits the table at jumps, and takes the longest runs of rows that one line fits. A
   quadratic or cubic replaces lines where it does the work of several.
2. Borders move to where neighbouring lines cross. `feasibility` puts outputs near a limit onto it
   and makes every border serve its load, so everything between borders is feasible.
3. `forms` gives each unit a constant, one clipped line, or cases. If the table has a marginal cost
   and it is shorter so, `sharing` makes them clipped lines in that term, `lam`.
4. `snapping` takes a short decimal or fraction where that could hardly be chance.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from symdispatch.base.arrays import Array, Interval
from symdispatch.fleet import Losses
from symdispatch.regression.base import Bands, Engine
from symdispatch.regression.levels import length, levels
from symdispatch.regression.segmented import feasibility
from symdispatch.regression.segmented.forms import RegionTable, own_form
from symdispatch.regression.segmented.merging import Merger
from symdispatch.regression.segmented.regions import Run, continuous_runs
from symdispatch.regression.segmented.shared_merging import with_fewer_prices
from symdispatch.regression.segmented.sharing import with_shared_term
from symdispatch.regression.segmented.table import Sweep
from symdispatch.runtime import Model
from symdispatch.runtime.surrogate import RELATIVE_TOLERANCE

# A fit to a noisy table can be this many times the noise from the truth.
_NOISE_TO_TOLERANCE = 3
# The part of a tolerance that merging may use, as a curve strays further between its samples.
_SPENT = 0.95


class Segmented(Engine):
    """Piecewise equations that keep every unit within its bands and sum to the load.

    From the left it takes the longest run of rows that one line, or else one cubic, fits. Regions
    are Bézier curves, which stay within the hull of their control points, so that making those
    feasible makes every load between them feasible.

    Parameters
    ----------
    bands, losses
        As for `Engine`.
    tolerance
        In power. Without one, every region that the table shows is kept.
    noise
        The size of the table's errors, in power; estimated if None, and then found in `noise_`.
    feasible_loads
        Tells the gaps between rows from mere wide steps.
    """

    piecewise = True

    def __init__(
        self,
        bands: Bands | None = None,
        losses: Losses | None = None,
        tolerance: float | None = None,
        noise: float | None = None,
        feasible_loads: Sequence[Interval] | None = None,
    ) -> None:
        self.bands = bands
        self.losses = losses
        self.tolerance = tolerance
        self.noise = noise
        self.feasible_loads = feasible_loads

    def _fit(self, loads: Array, outputs: Array, prices: Array | None, bands: Bands) -> None:
        sweep = Sweep(loads, outputs, bands, self.losses)
        aim = min(self.tolerance or np.inf, RELATIVE_TOLERANCE * (sweep.sizes.max() or 1.0))
        noise, runs = self._regions(sweep, curve_error=aim / 4)
        for run in runs:
            feasibility.settle(run, sweep, noise)
        feasibility.bridge_jumps(runs, sweep, self.feasible_loads)
        for run in runs:
            feasibility.balance_inside(run, sweep)

        self.model_ = _model(runs, sweep, prices)
        self._fitted = self.model_, sweep, runs, prices, aim, _NOISE_TO_TOLERANCE * noise
        if self.tolerance:
            self.model_ = min([self.model_, *self.simpler_models(self.tolerance)], key=length)
        self.noise_ = noise if noise > sweep.exact_noise else 0.0
        self.tolerance_ = self.tolerance or float(f"{max(aim, _NOISE_TO_TOLERANCE * noise):.3g}")

    def simpler_models(self, tolerance: float) -> Iterator[Model]:
        """The fit with its regions merged, at each level up to the tolerance that merges others."""
        exact, sweep, runs, prices, aim, unknown = self._fitted
        mergers = [Merger(run, sweep) for run in runs]
        seen = {tuple(region for run in runs for region in run.regions)}
        for level in levels(aim, min(tolerance, sweep.capacity)):
            error = _SPENT * level - aim / 4 - unknown
            yield from with_fewer_prices(exact, sweep, error)
            for over_kinks in (False, True):
                merged = [merger.within(error, over_kinks) for merger in mergers]
                if (regions := tuple(r for run in merged for r in run.regions)) not in seen:
                    seen.add(regions)
                    yield _model(merged, sweep, prices)

    def _regions(self, sweep: Sweep, curve_error: float) -> tuple[float, list[Run]]:
        """The regions at the least noise that explains the table."""
        noise = max(self.noise or 0.0, sweep.exact_noise)
        runs = continuous_runs(sweep, noise, curve_error)
        for candidate in sweep.possible_noise() if self.noise is None else ():
            # Noise that would raise the tolerance has to mend much, to be believed.
            most = (1.0 if candidate <= 4 * curve_error else 0.6) * _constants(runs)
            if 3 * len(sweep.jumps(candidate)) >= most:  # each jump needs a line at least
                continue
            # Real noise breaks a table into many short regions; allowing for it mends them.
            simpler = continuous_runs(sweep, candidate, curve_error)
            if _constants(simpler) < most:
                noise, runs = candidate, simpler
        return noise, runs


def _model(runs: list[Run], sweep: Sweep, prices: Array | None) -> Model:
    layout = RegionTable.of(runs, sweep)
    model = Model(tuple(own_form(layout, unit) for unit in range(len(sweep.bands))))
    return model if prices is None else with_shared_term(model, layout, sweep, prices)


def _constants(runs: list[Run]) -> int:
    return int(np.sum([region.degree + 2 for run in runs for region in run.regions]))
