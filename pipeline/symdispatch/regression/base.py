"""What the engines have in common: each is a scikit-learn estimator that yields a `Model`."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from symdispatch.arrays import Array, Interval
from symdispatch.errors import InputError
from symdispatch.runtime import Model
from symdispatch.runtime.storage import Front

Bands = Sequence[Sequence[Interval]]


class Engine(MultiOutputMixin, RegressorMixin, BaseEstimator, ABC):
    """Fits the units' outputs, y of shape (loads, units), to the load, X of shape (loads, 1).

    An engine never sees the costs. Every engine's constructor takes at least:

    bands: for each unit, the intervals of output that it may take; by default, the range seen.
    losses: the fleet's `Losses`, or None. The fitted outputs sum to the load plus these.
    tolerance: how far an output may be from the table, in power; None for the engine's default.

    Fitting sets `model_`, `tolerance_` (the tolerance aimed at) and `front_` (or None).
    """

    bands: Bands | None
    tolerance: float | None
    model_: Model
    tolerance_: float
    front_: Front | None

    def fit(self, X: Any, y: Any, marginal_cost: Any = None) -> Self:
        """`marginal_cost`, the table's column if it has one, is a term that units may share."""
        X, y = validate_data(self, X, y, multi_output=True, y_numeric=True, dtype=np.float64)
        if X.shape[1] != 1:
            raise InputError(f"X must have one column, the load, not {X.shape[1]}")
        self._one_unit = y.ndim == 1
        loads, first = np.unique(X[:, 0], return_index=True)
        outputs = np.asarray(y, dtype=float).reshape(len(X), -1)[first]
        prices = None if marginal_cost is None else np.asarray(marginal_cost, dtype=float)[first]
        bands = self.bands or [[(column.min(), column.max())] for column in outputs.T]
        if len(bands) != outputs.shape[1]:
            raise InputError(f"bands has {len(bands)} units, and y has {outputs.shape[1]}")
        self.front_ = None
        self._fit(loads, outputs, prices, bands)
        return self

    def check(self, bands: Bands) -> object:
        """Refuse what cannot work whatever the table, before any time is spent on a sweep."""
        return None

    def predict(self, X: Any) -> Array:
        check_is_fitted(self, "model_")
        outputs = self.model_.evaluate(validate_data(self, X, reset=False, dtype=np.float64)[:, 0])
        return outputs[:, 0] if self._one_unit else outputs

    @abstractmethod
    def _fit(self, loads: Array, outputs: Array, prices: Array | None, bands: Bands) -> None:
        """Set `model_` and `tolerance_`, from loads that rise strictly."""
