"""The default engine: a deterministic symbolic regression that finds the regions itself."""

from symdispatch.regression.segmented.estimator import SegmentedRegressor

__all__ = ["SegmentedRegressor"]
