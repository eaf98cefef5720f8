"""All that an audit has worked out, from which its tables and sentences are made."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from symdispatch.fleet import Fleet
from symdispatch.plants.audit.calibration import Calibration
from symdispatch.plants.audit.operation import SiteRun
from symdispatch.plants.audit.rows import KeptRows
from symdispatch.runtime.plant import Plant

_ROUNDING = 1e-4  # of the logged cost, or of a rating


class Evidence(NamedTuple):
    """The stages' results.

    Attributes
    ----------
    given
        The fleet with its data sheets' curves.
    plant
        Built on the calibrated curves.
    days
        Each strategy's ledger, under the name of its method in `Strategies`.
    reserves
        What the "actual" operation and the "plant" held.
    idle
        The sets that never ran, and whose availability is not logged.
    foresight_seconds
        The length of foresight's steps.
    """

    given: Fleet
    rows: KeptRows
    operation: SiteRun
    calibrations: list[Calibration]
    plant: Plant
    days: dict[str, pd.DataFrame]
    reserves: dict[str, dict[str, float]]
    idle: list[str]
    foresight_seconds: float

    def total(self, strategy: str, key: str = "cost") -> float:
        """One column of a ledger, over the whole log."""
        return float(self.days[strategy][key].sum(skipna=False))

    @property
    def saving(self) -> float:
        """The logged cost less the plant's."""
        return self.total("actual") - self.total("plant")

    @property
    def left_out(self) -> float:
        """The share of the log's time that is holes and bad values."""
        return sum(self.rows.lost.values()) / self.rows.hours

    @property
    def on_idle_sets(self) -> float:
        """The part of the saving that is lost if the `idle` sets cannot run."""
        more = self.total("without_idle") - self.total("plant") if self.idle else 0.0
        part = min(more, self.saving)
        return part if part > _ROUNDING * abs(self.total("actual")) else 0.0

    @property
    def outside_limits(self) -> float:
        """The share of the time in which a set ran below its least output, or above its most."""
        fleet, count = self.plant.fleet, 0
        for block in self.operation.blocks():
            least, most = (
                block["events"].limits()[:2] if block["events"] else (fleet.p_min, fleet.p_max)
            )
            beyond = np.maximum(least - block["p"], block["p"] - most) > _ROUNDING * fleet.p_max
            count += int((beyond & block["run"]).any(axis=1).sum())
        return count / len(self.operation.outputs)
