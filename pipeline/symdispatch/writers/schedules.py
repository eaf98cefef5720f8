"""The schedule of a profile: a row per load with outputs, cost and marginal cost, in blocks."""

import json
from collections.abc import Iterator

import numpy as np
import pandas as pd

from symdispatch.base.arrays import Array, chunks
from symdispatch.base.feedback import progress
from symdispatch.control.replay import Replay
from symdispatch.fleet import check_loads
from symdispatch.readers.profiles.load_profile import Profile
from symdispatch.readers.profiles.steps import HOUR
from symdispatch.runtime import Surrogate
from symdispatch.writers.tables import time_texts


class Schedule:
    """Iterates once over the blocks of a schedule; `totals` is whole after that.

    Parameters
    ----------
    surrogate, profile
        The equations, and the loads in the fleet's power unit.
    clip
        Serve the nearest feasible load in place of one that is infeasible.
    replay
        If given, the outputs are those of its controller, within the ramp limits.

    Raises
    ------
    LoadError
        For an infeasible load, without `clip`.
    """

    def __init__(
        self, surrogate: Surrogate, profile: Profile, clip: bool, replay: Replay | None = None
    ) -> None:
        self._surrogate, self._profile, self._clip, self._replay = surrogate, profile, clip, replay
        self.totals = {"steps": profile.count, "hours": 0.0, "energy": 0.0, "cost": 0.0}
        # A controller clips nothing: it spends the reserve first, and reports what it then misses.
        if not (clip and replay):
            clipped = profile.check(surrogate.feasible_loads, surrogate.fleet.power_unit, clip)
            self.totals |= clipped if clip else {}

    def __iter__(self) -> Iterator[pd.DataFrame]:
        profile = self._profile
        with progress("Dispatching", profile.count) as advance:
            for block, seconds, held in profile.steps():
                for rows in chunks(len(block), len(self._surrogate.fleet.pieces), 2**16):
                    table = self._table(block["load"][rows].copy(), seconds[rows], held[rows])
                    index = profile.index(block[rows])
                    table.index = index if profile.timed else (index + 1).rename("step")
                    yield table
                    advance(len(table))
        self.totals |= self._replay.totals if self._replay else {}

    def _table(self, loads: Array, seconds: Array, held: Array) -> pd.DataFrame:
        surrogate, fleet = self._surrogate, self._surrogate.fleet
        if self._replay:
            steps = self._replay.run(loads, seconds, held)
            shown, served, outputs = loads, loads - steps.shortfall, steps.outputs
            keys = ["cost", "extra_cost", "shortfall", "ramps_bind"]
            if fleet.rules.reserve:
                keys.append("reserve_short")
            figures = {key: getattr(steps, key) for key in keys}
        else:
            shown = served = check_loads(loads, surrogate.feasible_loads, self._clip)
            outputs = surrogate(served)
            figures = {
                "cost": fleet.cost(outputs),
                "marginal_cost": surrogate.marginal_cost(served),
            }
            figures |= {"unserved": loads - served} if self._clip else {}
        figures = ({"losses": fleet.loss(outputs)} if fleet.losses else {}) | figures
        columns = ["load", *(f"P_{name}" for name in surrogate.unit_names), *figures]
        table = pd.DataFrame(np.column_stack([shown, outputs, *figures.values()]), columns=columns)
        hours = held / HOUR
        for key, rate in (("hours", 1), ("energy", served), ("cost", table["cost"].to_numpy())):
            self.totals[key] += float((rate * hours).sum())
        return table.astype({"ramps_bind": int}) if self._replay else table


def json_lines(table: pd.DataFrame, unit_names: list[str]) -> Iterator[str]:
    """Each row of a schedule as a JSON object, with its outputs by unit."""
    index = table.index.to_series()
    labels = time_texts(index) if index.dtype.kind == "M" else index.tolist()
    count = len(unit_names)
    keys = list(table.columns[1 + count :])
    for label, (load, *rest) in zip(labels, table.itertuples(index=False, name=None), strict=True):
        outputs = dict(zip(unit_names, rest, strict=False))
        figures = dict(zip(keys, rest[count:], strict=True))
        yield json.dumps({index.name: label, "load": load, "outputs": outputs, **figures})
