"""What the site did, from its log: the load that it served, its schedule and its outages."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from symdispatch.base.arrays import Array, Mask, chunks
from symdispatch.base.errors import InputError
from symdispatch.base.words import argument
from symdispatch.fleet import Fleet
from symdispatch.fleet.values import shown
from symdispatch.plants.audit.rows import KeptRows
from symdispatch.plants.events import BATTERY_KEYS, Events, checked_events
from symdispatch.plants.profiles import EvenSteps
from symdispatch.plants.schedules import Schedule

# A set runs above this share of its rating, or half its least output, but never below the second.
_RUNNING, _LEAST_RUNNING = 0.02, 0.005
# A gap in the balance is curtailment above this many deviations of the meters' own scatter.
_CLEAR = 4.0
# It must also exceed these shares of the renewable output and of the capacity.
_METERS = (0.05, 0.002)
# A supply that also falls short, by this share of its excess, shows something that is not logged.
_BOTH_WAYS = 0.25
_BLOCK_STEPS = 2**17


class SiteRun(NamedTuple):
    """The logged steps.

    `steps` has the load that was served, which every strategy must serve too, and the renewable
    output on offer. `outputs` is 0 where a set stands, and `soc` is NaN where it is not logged.
    `imbalance` is the share of the logged load by which the supply exceeds it.
    """

    steps: EvenSteps
    outputs: Array
    battery: Array
    soc: Array
    curtailed: Array
    imbalance: float

    def blocks(self) -> Iterator[Schedule]:
        """The schedule, in the form of a simulated one."""
        for rows in chunks(len(self.outputs), 1, _BLOCK_STEPS):
            part, outputs = self.steps.part(rows), self.outputs[rows]
            none = np.zeros(len(outputs))
            yield {
                **{key: getattr(part, key) for key in ("index", "load", "renewable", "events")},
                **{key: getattr(self, key)[rows] for key in ("battery", "soc", "curtailed")},
                **{"p": outputs, "run": outputs > 0, "hours": none + part.seconds / 3600},
                **{"shortfall": none, "reserve_short": none},
            }


def compared(fleet: Fleet, rows: KeptRows) -> Fleet:
    """Without a battery that is not logged: it has shaped the sets' outputs once already."""
    return replace(fleet, battery=None) if fleet.battery and "battery" not in rows.log else fleet


def operation_in(given: Fleet, rows: KeptRows) -> SiteRun:
    """From the kept rows. A battery that the fleet does not have stays as it was logged.

    Raises
    ------
    InputError
        If no set ever runs, or a unit or sign is plainly wrong.
    """
    fleet = compared(given, rows)
    outputs = np.empty((len(rows.places), len(fleet.units)))
    for i, unit in enumerate(fleet.units):
        least = np.clip(unit.p_min / 2, _LEAST_RUNNING * unit.p_max, _RUNNING * unit.p_max)
        logged = rows.column(unit.name)
        outputs[:, i] = np.where(logged > least, logged, 0.0)
    if not outputs.any():
        raise InputError(
            f"no set runs in the log; if its outputs are not in {fleet.power_unit}, give their "
            f"unit with {argument('file_unit')}"
        )
    total, offered = outputs.sum(axis=1), rows.column("renewable", 0.0).clip(0)
    battery, soc = rows.column("battery", 0.0), rows.column("soc")
    gap = total + battery + offered + rows.column("grid", 0.0) - rows.column("load")
    if fleet.battery:
        soc = np.where((soc >= 0) & (soc <= 1), soc, np.nan)
        _check_sign(battery, soc, gap, rows.after_hole)
    else:
        battery = np.broadcast_to(0.0, len(total))
    load = total + battery + offered
    curtailed, imbalance = np.zeros(len(load)), 0.0
    if "load" not in rows.log:
        curtailed = np.nan_to_num(rows.column("curtailed")).clip(0, offered)
    elif fleet is given:  # a battery that is not logged would pass for curtailment as it charges
        curtailed = _curtailed(gap, load, offered, fleet.capacity)
        imbalance = np.nansum(gap - curtailed) / (np.nansum(rows.column("load")) or np.inf)
    clock = rows.index.tz_localize(None)
    hour = (clock - clock.normalize()).total_seconds().to_numpy() / 3600
    events = _events(fleet, rows, outputs)
    steps = EvenSteps(rows.index, load - curtailed, offered, hour, rows.seconds, None, events)
    return SiteRun(steps, outputs, battery, soc, curtailed, float(imbalance))


def _check_sign(battery: Array, soc: Array, gap: Array, after_hole: Mask) -> None:
    """The charge falls while the battery gives power, and that power closes the balance."""
    moves = (np.diff(soc) * battery[:-1])[~after_hole[1:]]
    if size := np.nansum(np.abs(moves)):
        turned = np.nansum(moves) > 0.5 * size
    else:
        turned = np.nansum(np.abs(gap - 2 * battery)) < 0.5 * np.nansum(np.abs(gap))
    if turned:
        raise InputError(
            f"{shown('battery')} must be positive while it discharges, and the log has it the "
            f"other way; turn its sign with {argument('scale', {'battery': -1})}"
        )


def _curtailed(gap: Array, supply: Array, offered: Array, capacity: float) -> Array:
    """What the supply on offer exceeds the load by, beyond the station's own use and the noise.

    Both of those are measured on the steps with the least renewable output. A balance that is off
    in both directions shows a store that is not logged, and no curtailment.
    """
    known = ~np.isnan(gap)
    if not offered[known].any():
        return np.zeros(len(gap))
    dark = known & (offered <= np.quantile(offered[known], 0.25))
    excess = gap - np.median(gap[dark])
    # The station's own use may grow with the load, which is higher by day.
    share = np.median(gap[dark]) / (np.median(supply[dark]) or np.inf)
    excess = np.minimum(excess, gap - share * (supply - excess))
    scatter = 1.4826 * np.median(np.abs(excess[dark] - np.median(excess[dark])))
    least = np.maximum(_METERS[0] * offered, max(_CLEAR * scatter, _METERS[1] * capacity))
    found = np.where(excess > least, np.minimum(excess, offered), 0.0)
    lacking = np.where(np.maximum(excess, gap) < -least, -excess, 0.0)
    return found if lacking.sum() <= _BOTH_WAYS * found.sum() else np.zeros(len(gap))


def _events(fleet: Fleet, rows: KeptRows, outputs: Array) -> Events | None:
    """The logged outages and limits, each until its next reading. A set that ran was able to."""

    def lasting(name: str) -> Array:
        return rows.log[name].ffill().to_numpy(float)[rows.places]

    columns: dict[str, Array] = {}
    for name, output in zip(fleet.unit_names, outputs.T, strict=True):
        if (heading := f"{name} available") in rows.log:
            available = np.where(output > 0, 1.0, lasting(heading))
            columns |= {heading: available} if (available < 1).any() else {}
        if (heading := f"{name} p_min") in rows.log:
            columns[heading] = lasting(heading)
        if (heading := f"{name} p_max") in rows.log:
            unit, most = fleet.units[fleet.unit_names.index(name)], lasting(heading)
            given = output.clip(unit.p_min, unit.p_max)
            columns[heading] = np.where(output > 0, np.maximum(most, given), most)
    if fleet.battery:
        columns |= {key: lasting(key) for key in BATTERY_KEYS if key in rows.log}
    return checked_events(fleet, pd.DataFrame(columns, rows.index, copy=False)) if columns else None
