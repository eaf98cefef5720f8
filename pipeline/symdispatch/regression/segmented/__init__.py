"""The default engine: a deterministic symbolic regression that finds the regions itself."""

from symdispatch.regression.segmented.engine import Segmented

__all__ = ["Segmented"]
