"""An engine as a scikit-learn estimator.

This is apart from `Engine` because importing scikit-learn takes longer than a default build.
"""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from symdispatch.base.arrays import Array
from symdispatch.base.errors import InputError
from symdispatch.regression.base import Engine
from symdispatch.regression.segmented import Segmented


class Estimator(Engine, MultiOutputMixin, RegressorMixin, BaseEstimator):
    """Fits the units' outputs, y of shape (loads, units), to the load, X of shape (loads, 1)."""

    def fit(self, X: Any, y: Any, marginal_cost: Any = None) -> Self:
        """Fit outputs `y` to loads `X`. `marginal_cost` is a term that units may share."""
        X, y = validate_data(self, X, y, multi_output=True, y_numeric=True, dtype=np.float64)
        if X.shape[1] != 1:
            raise InputError(f"X must have one column, the load, not {X.shape[1]}")
        self._one_unit = y.ndim == 1
        prices = None if marginal_cost is None else np.asarray(marginal_cost, dtype=float)
        return self.fit_rows(X[:, 0], np.asarray(y, dtype=float).reshape(len(X), -1), prices)

    def predict(self, X: Any) -> Array:
        """The outputs at the loads `X`, without any check of range."""
        check_is_fitted(self, "model_")
        outputs = self.model_.evaluate(validate_data(self, X, reset=False, dtype=np.float64)[:, 0])
        return outputs[:, 0] if getattr(self, "_one_unit", False) else outputs


class SegmentedRegressor(Segmented, Estimator):
    """The default engine as a scikit-learn estimator.

    Parameters
    ----------
    bands, losses, tolerance, noise, feasible_loads
        As for `Segmented`.
    """
