"""A set's fuel meter: its readings while the set ran steadily, summed over hours."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from symdispatch.base.arrays import Array, Mask
from symdispatch.base.errors import InputError
from symdispatch.base.words import argument
from symdispatch.fleet import Unit
from symdispatch.fleet.values import shown
from symdispatch.plants.audit.rows import KeptRows
from symdispatch.readers.tables.measures import FUEL_MEASURES, measure

# A short log is cut into this many parts, in place of hours.
_LEAST_PARTS = 24
# A reading, or an hour, is wrong beyond so many deviations and this share of the usual flow.
_READING, _HOUR = (6.0, 0.25), (5.0, 0.15)
# With more readings than this far from the usual flow, the meter counts in coarse steps.
_RARE = 0.1
# A meter has stuck if it does not move while the data sheet's flow moves by this share.
_MOVES = 0.05


class Metered(NamedTuple):
    """`means` has a row for each hour of steady running, with its first `time` and its `hours`.

    Its `output`, `square` (of the output), `fuel` and `sheet` (the data sheet's flow) are means.
    `rejected` is the share of the readings that were wrong.
    """

    means: pd.DataFrame
    rejected: float


def metered(unit: Unit, rows: KeptRows, output: Array) -> Metered:
    """Leaves out stopped steps, those next to a start or a stop, spikes, and a dead meter.

    Raises
    ------
    InputError
        If the log's measure of fuel cannot be converted to the fleet's.
    """
    name = f"{unit.name} fuel"
    flow = rows.column(name) * _conversion(unit, rows.log.attrs.get("units", {}).get(name))
    run = np.pad(output > 0, 1, mode="edge")
    steady = run[:-2] & run[1:-1] & run[2:] & (output >= unit.p_min / 2) & np.isfinite(flow)
    places = np.flatnonzero(steady & (unit.fuel_use(output) > 0))
    flow, output, count = flow[places], output[places], len(places)
    if not count:
        columns = ["time", "hours", "output", "square", "fuel", "sheet"]
        return Metered(pd.DataFrame(columns=columns, dtype=float), 0.0)
    sheet = unit.fuel_use(output)
    steps = np.diff(np.unique(flow.round(6)))
    quantum = float(steps.min()) if len(steps) > 1 or (not flow.all() and len(steps)) else 0.0
    wrong = _outlying(flow / sheet, *_READING, 2 * quantum / sheet)
    if np.median(flow) > 0 and np.mean(wrong & (flow > 0)) < _RARE:
        places, flow, output, sheet = places[~wrong], flow[~wrong], output[~wrong], sheet[~wrong]

    size = max(min(round(3600 / rows.seconds), count // _LEAST_PARTS), 1)
    firsts = np.flatnonzero(np.diff(places // size, prepend=-1))
    sizes = np.diff(firsts, append=len(places))
    series = {"output": output, "square": output**2, "fuel": flow, "sheet": sheet}
    means = pd.DataFrame({key: np.add.reduceat(x, firsts) / sizes for key, x in series.items()})
    means["time"] = rows.index[places[firsts]].tz_localize(None)
    means["hours"] = sizes * rows.seconds / 3600
    moved, due = (
        np.maximum.reduceat(x, firsts) - np.minimum.reduceat(x, firsts) for x in (flow, sheet)
    )
    stuck = (moved == 0) & (due > _MOVES * means["sheet"].to_numpy() + 2 * quantum)
    good = ~stuck & (means["fuel"].to_numpy() > 0)
    if good.any():
        good[good] = ~_outlying((means["fuel"] / means["sheet"]).to_numpy()[good], *_HOUR)
    return Metered(means[good].reset_index(drop=True), 1 - float(sizes[good].sum()) / count)


def _outlying(shares: Array, deviations: float, least: float, slack: Array | float = 0.0) -> Mask:
    usual = np.median(shares)
    scatter = 1.4826 * np.median(np.abs(shares - usual))
    return np.abs(shares - usual) > max(deviations * scatter, least * abs(usual)) + slack


def _conversion(unit: Unit, logged: str | None) -> float:
    """How many of the fleet's units of fuel make one of the log's."""
    if not logged or not unit.fuel_unit:
        return 1.0
    amount = logged.removesuffix("/h") if "/" in logged else f"{logged}h"
    if amount == unit.fuel_unit:
        return 1.0
    ours, theirs = _size(unit.fuel_unit), _size(amount)
    if not ours or not theirs or ours[0] != theirs[0]:
        name = f"{unit.name} fuel"
        raise InputError(
            f"{shown(name)} is logged in {logged}, and the set's curve is in {unit.fuel_unit}/h. "
            f"Give that unit with {argument('file_unit', {name: f'{unit.fuel_unit}/h'})}, together "
            f"with the {unit.fuel_unit}/h in one {logged} as its {argument('scale')}"
        )
    return theirs[1] / ours[1]


def _size(text: str) -> tuple[str, float] | None:
    parts = measure(text)
    return FUEL_MEASURES.get((parts and parts.fuel) or text.lower())
