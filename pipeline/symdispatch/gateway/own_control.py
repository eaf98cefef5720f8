"""What an emulated site does by itself: it shares load equally, and starts sets in their order."""

import numpy as np

from symdispatch.base.arrays import Array, Mask
from symdispatch.control.site_model import Equipment
from symdispatch.fleet import Fleet

# A set starts when the running ones are loaded above the first share. The last one stops once the
# others would have stayed below the second for so many seconds.
START_AT, STOP_AT, STOP_SECONDS = 0.85, 0.7, 600.0
# A set that is not on line this long after its start time is passed over.
LATE_SECONDS = 30.0


class OwnControl:
    """A plain load-following rule. One set always runs, and the battery only fills gaps."""

    def __init__(self, fleet: Fleet, start_times: Array) -> None:
        self._fleet, self._patience = fleet, start_times + LATE_SECONDS
        self._waited, self._spare_for = np.zeros(len(fleet.units)), 0.0

    def commands(
        self, site: Equipment | None, net: float, least: Array, most: Array, seconds: float
    ) -> tuple[Array, Mask]:
        """Set-points and run commands for the load less the renewable output."""
        run = site.running.copy() if site else np.zeros(len(most), dtype=bool)
        if site:
            self._waited[site.running & ~site.online] += seconds
            self._waited[site.online] = 0
        usable = (most > 0) & (self._waited <= self._patience)
        run &= usable
        for place in np.flatnonzero(usable & ~run):
            if not run.any() or net > START_AT * most[run].sum():
                run[place] = True
        online = run & site.online if site else run.copy()
        last = np.flatnonzero(online)[-1:]
        others = most[online].sum() - most[last].sum()
        is_spare = others > 0 and net < STOP_AT * others
        self._spare_for = self._spare_for + seconds if is_spare else 0.0
        if site and self._spare_for > STOP_SECONDS:
            online[last] = False  # it unloads first
            if not site.output[last].any():
                run[last], self._spare_for = False, 0.0
        share = net / (most[online].sum() or 1.0)
        return np.where(online, np.clip(share * most, least, most), 0.0), run
