"""What every engine does: fit a `Model` to the rows of a sweep table."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar, Self

import numpy as np

from symdispatch.base.arrays import Array, Interval
from symdispatch.base.errors import InputError
from symdispatch.runtime import Model
from symdispatch.runtime.storage import Front

Bands = Sequence[Sequence[Interval]]


class Engine(ABC):
    """Fits a `Model` to a table, without the costs. Its constructor takes at least these.

    Fitting sets `model_`, `tolerance_` (the tolerance aimed at) and `front_` (or None).

    Parameters
    ----------
    bands
        For each unit, the intervals of output that it may take; by default, the range seen.
    losses
        The fleet's `Losses`, or None. The fitted outputs sum to the load plus these.
    tolerance
        How far an output may be from the table, in power; None for the engine's default.
    """

    # Whether it reproduces a table region by region. Such an engine gains from knowing the table's
    # `noise` and from more rows where it misses, and a closed form can stand in for it.
    piecewise: ClassVar[bool] = False

    bands: Bands | None
    tolerance: float | None
    model_: Model
    tolerance_: float
    front_: Front | None
    noise: float | None

    def check(self, bands: Bands) -> object:
        """Refuse what cannot work whatever the table, before any time is spent on a sweep."""
        return None

    def fit_rows(self, loads: Array, outputs: Array, prices: Array | None = None) -> Self:
        """`prices`, the table's marginal costs if it has them, are a term that units may share."""
        loads, first = np.unique(loads, return_index=True)
        bands = self.bands or [[(column.min(), column.max())] for column in outputs.T]
        if len(bands) != outputs.shape[1]:
            raise InputError(f"bands has {len(bands)} units, and the table {outputs.shape[1]}")
        self.front_ = None
        self._fit(loads, outputs[first], None if prices is None else prices[first], bands)
        return self

    def simpler_models(self, tolerance: float) -> Iterator[Model]:
        """After a fit, rougher models within this power of the table. More only adds to them."""
        return iter(())

    @abstractmethod
    def _fit(self, loads: Array, outputs: Array, prices: Array | None, bands: Bands) -> None:
        """Set `model_` and `tolerance_`, from loads that rise strictly."""
