"""Users' files in: one module per format."""

from symdispatch.readers.fleets import benchmark_names, read_fleet
from symdispatch.readers.sweeps import read_sweep

__all__ = ["benchmark_names", "read_fleet", "read_sweep"]
