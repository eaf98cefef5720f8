"""The pipeline of Al-Subhi (2022), figure 3: sweep the loads, train the equations, certify them."""

from symdispatch.stages.building import build, build_with_table
from symdispatch.stages.certifying import certified
from symdispatch.stages.sweeping import sweep
from symdispatch.stages.training import train

__all__ = ["build", "build_with_table", "certified", "sweep", "train"]
