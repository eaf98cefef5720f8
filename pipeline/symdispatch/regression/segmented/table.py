"""The sweep table as the regression sees it, and how noisy it is."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from symdispatch.base.arrays import Array, Indices, chunks
from symdispatch.fleet import Losses
from symdispatch.fleet.balance import served
from symdispatch.fleet.bands import nearest_band
from symdispatch.regression.base import Bands

# A solver's own error, as a fraction of capacity. A table this good counts as exact.
EXACT = 1e-11


@dataclass(frozen=True, eq=False)
class Sweep:
    loads: Array
    outputs: Array
    bands: Bands
    losses: Losses | None

    @cached_property
    def sizes(self) -> Array:
        return np.array([max(-bands[0][0], bands[-1][1]) for bands in self.bands])

    @cached_property
    def capacity(self) -> float:
        return float(self.sizes.sum()) or 1.0

    @property
    def exact_noise(self) -> float:
        return EXACT * self.capacity

    @cached_property
    def _band_numbers(self) -> Indices:
        """The band that each output is in, or nearest to."""
        small = np.min_scalar_type(max(map(len, self.bands)))
        numbers = map(nearest_band, self.bands, self.outputs.T)
        return np.column_stack([column.astype(small) for column in numbers])

    @cached_property
    def _band_ends(self) -> tuple[Array, Indices]:
        counts = [len(bands) for bands in self.bands]
        return np.concatenate(self.bands).astype(float), np.cumsum(counts) - counts

    def limits(self, row: int) -> tuple[Array, Array]:
        """The ends of the band that each unit is in at this row."""
        ends, first = self._band_ends
        low, high = (ends if len(ends) == len(first) else ends[first + self._band_numbers[row]]).T
        return low, high

    def served(self, outputs: Array) -> Array:
        return served(outputs, self.losses)

    def jumps(self, noise: float) -> Indices:
        """The rows after which the dispatch jumps: across a zone, or far faster than the load."""
        moved = np.empty(len(self.loads) - 1)
        for rows in chunks(len(moved), len(self.bands)):
            steps = np.abs(self.outputs[1:][rows] - self.outputs[rows])
            moved[rows] = (steps - 2 * noise).clip(0).sum(axis=1)
        crossed = np.diff(self._band_numbers, axis=0).any(axis=1)
        return np.flatnonzero(crossed | (moved > 1000 * np.diff(self.loads)))

    def possible_noise(self) -> list[float]:
        """Sizes of error that the table may have, from rounding or from scatter, in rising order.

        They are only candidates: round numbers can be exact, and kinks look like scatter.
        """
        imbalance = np.abs(self.served(self.outputs) - self.loads)
        scatter = max(self._scatter(), float(np.median(imbalance)) / np.sqrt(len(self.bands)))
        found = {self._quantum(), 5 * scatter, 10 * scatter}
        return sorted(n for n in found if self.exact_noise < n <= 0.05 * self.sizes.max())

    def _quantum(self) -> float:
        """The last digit to which the outputs are rounded, in decimals or in significant digits."""
        values = np.unique(np.abs(self.outputs[:: max(1, self.outputs.size // 100_000)]))
        values = values[values > self.exact_noise]
        if not len(values):
            return 0.0
        leading = 10.0 ** np.floor(np.log10(values))
        for digits in range(1, 10):
            scaled = values / leading * 10.0**digits
            if (np.abs(scaled - np.round(scaled)) < 1e-5).all():
                return float(leading.max()) / 10.0**digits
        return 0.0

    def _scatter(self) -> float:
        """The standard deviation about a smooth curve, from high divided differences."""
        smooth = np.ones(len(self.loads) - 1, dtype=bool)
        smooth[self.jumps(1e-3 * self.sizes.max())] = False
        moves = np.diff(self.outputs, axis=0) != 0
        estimates = []
        for rows in (3, 5, 7):
            if len(self.loads) < 3 * rows:
                break
            moving = sliding_window_view(moves, rows - 1, axis=0).max(axis=2)
            usable = sliding_window_view(smooth, rows - 1).all(axis=1) & (moving.sum(axis=1) > 1)
            windows = np.flatnonzero(usable)
            windows = windows[:: max(1, len(windows) // 2000)]
            if not len(windows):
                return 0.0
            loads = sliding_window_view(self.loads, rows)[windows]
            apart = (loads[:, :, None] - loads[:, None]) / np.ptp(loads, axis=1)[:, None, None]
            weights = 1 / (apart + np.eye(rows)).prod(axis=2)
            weights /= np.linalg.norm(weights, axis=1, keepdims=True)
            outputs = sliding_window_view(self.outputs, rows, axis=0)[windows]
            residuals = np.abs(np.einsum("wur,wr->wu", outputs, weights))
            estimates.append(1.5 * float(np.median(residuals[moving[windows]])))
        return min(estimates, default=0.0)
