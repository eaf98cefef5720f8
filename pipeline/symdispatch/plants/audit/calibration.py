"""Fuel curves scaled to the meters, with how sure each is.

A log seldom spans enough of a set's range to tell its curve, and a curve fitted freely then
dispatches worse than the data sheet's. So the data sheet's curve is scaled by one factor, and its
shape changes only on clear evidence. Errors of one day are taken to go together.
"""

from dataclasses import replace
from enum import Enum
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from symdispatch.base.arrays import Array, Indices
from symdispatch.fleet import Unit
from symdispatch.plants.audit.meters import Metered, metered
from symdispatch.plants.audit.rows import KeptRows

# A factor outside these is a wrong meter or unit, and no wear.
BELIEVED = (0.7, 1.5)
# Data are thin below these hours, or above the first uncertainty. Above the second, useless.
THIN_HOURS, _THIN, _USELESS = 24.0, 0.01, 0.05
# The shares of the range that a log must span to tell the no-load flow, and the bend too.
_SPANS, _SHAPE_HOURS = (0.5, 0.7), 100.0
# A change of shape or over time counts from this size, if chance would hardly give it.
_LEAST_SHAPE, _LEAST_DRIFT, _CONFIDENCE = 0.005, 0.01, 0.9995
_DRIFT_DAYS, _LEAST_DAYS = 45, 5


class Basis(Enum):
    """What a set's curve rests on."""

    SCALED = "scaled"
    REFITTED = "refitted"
    NO_METER = "no meter"
    NO_FUEL_CURVE = "no fuel curve"
    TOO_FEW = "too few readings"
    IMPLAUSIBLE = "implausible meter"


class Calibration(NamedTuple):
    """One set's curve, as the log shows it.

    Attributes
    ----------
    unit
        The set with the curve that is used.
    factor, uncertainty
        The metered fuel over the data sheet's, and half its 95 % interval. The meter's own
        error is not in that.
    span
        The share of the set's range that the middle 90 % of its hours cover.
    drift
        The share by which the factor rose from the first hour to the last, if it clearly moved.
    """

    unit: Unit
    basis: Basis
    readings: Metered | None = None
    factor: float = np.nan
    uncertainty: float = np.nan
    span: float = np.nan
    drift: float = 0.0

    @property
    def used(self) -> bool:
        """Whether the curve is the meter's, and not the data sheet's."""
        return self.basis in (Basis.SCALED, Basis.REFITTED)

    @property
    def hours(self) -> float:
        """Those of steady running with a good reading."""
        return float(self.readings.means["hours"].sum()) if self.readings else 0.0

    @property
    def thin(self) -> bool:
        """Whether there is a meter, but too little of it to be sure."""
        return bool(self.readings) and not (self.hours >= THIN_HOURS and self.uncertainty <= _THIN)

    def by_month(self) -> pd.Series:
        """The factor in each month."""
        if not self.readings or not self.hours:
            return pd.Series(dtype=float)
        means = self.readings.means
        amounts = means[["fuel", "sheet"]].mul(means["hours"], axis=0)
        sums = amounts.groupby(means["time"].dt.to_period("M")).sum()
        return sums["fuel"] / sums["sheet"]


def calibrate(unit: Unit, rows: KeptRows, output: Array) -> Calibration:
    """A set's curve from its meter, or its data sheet's with the reason."""
    if f"{unit.name} fuel" not in rows.log:
        return Calibration(unit, Basis.NO_METER)
    if not unit.has_fuel_curve:
        return Calibration(unit, Basis.NO_FUEL_CURVE)
    readings = metered(unit, rows, output)
    means = readings.means
    if len(means) < 3:
        return Calibration(unit, Basis.TOO_FEW, readings)
    shares, weights = (means["fuel"] / means["sheet"]).to_numpy(), _weights(means)
    days = (means["time"] - means["time"].min().normalize()) / pd.Timedelta(days=1)
    day = np.unique(days.to_numpy().astype(np.intp), return_inverse=True)[1]
    groups = day if day.max() + 1 >= _LEAST_DAYS else np.arange(len(day))
    (factor,), (margin,) = _regression(np.ones((len(shares), 1)), shares, weights, groups, 0.975)
    low, high = means["output"].quantile([0.05, 0.95])
    span = (high - low) / ((unit.p_max - unit.p_min) or np.inf)
    found = Calibration(unit, Basis.SCALED, readings, float(factor), float(margin), float(span))
    if margin > _USELESS * factor:
        return found._replace(basis=Basis.TOO_FEW)
    if not BELIEVED[0] <= factor <= BELIEVED[1]:
        return found._replace(basis=Basis.IMPLAUSIBLE)
    extra = _shape(found, means, days.to_numpy(), groups)
    added = (extra[0] + extra[1] * means["square"].to_numpy()) / means["sheet"].to_numpy()
    scale = factor - np.average(added, weights=weights)
    return found._replace(
        unit=_with_curve(unit, scale, extra),
        basis=Basis.REFITTED if extra.any() else Basis.SCALED,
        drift=_drift((shares - added) / factor, days.to_numpy(), weights, groups),
    )


def _weights(means: pd.DataFrame) -> Array:
    return np.asarray(means["hours"] * means["sheet"])


def _regression(
    terms: Array, values: Array, weights: Array, groups: Indices, confidence: float
) -> tuple[Array, Array]:
    """Weighted least squares, and each coefficient's margin if a group's errors go together."""
    inverse = np.linalg.pinv(terms.T @ (weights[:, None] * terms))
    found = inverse @ (terms.T @ (weights * values))
    scores = terms * (weights * (values - terms @ found))[:, None]
    sums = np.array([np.bincount(groups, column) for column in scores.T])
    free = max(sums.shape[1] - terms.shape[1], 1)
    variance = ((inverse @ sums) ** 2).sum(axis=1) * sums.shape[1] / free
    return found, stdtrit(free, confidence) * np.sqrt(variance)


def _within(values: Array, weights: Array, periods: Indices) -> Array:
    """Less the mean of each one's period."""
    sums, sizes = np.bincount(periods, weights * values), np.bincount(periods, weights)
    return values - sums[periods] / sizes[periods]


def _shape(found: Calibration, means: pd.DataFrame, days: Array, groups: Indices) -> Array:
    """What to add to the scaled curve: a flow without load, and a term in the square.

    Only differences within a week count, so that wear in a season of high load is no shape.
    """
    unit, weights, sheet = found.unit, _weights(means), means["sheet"].to_numpy()
    weeks = (days // 7).astype(np.intp)
    shares = _within(means["fuel"].to_numpy() / sheet, weights, weeks)
    plain = np.column_stack([1 / sheet, means["square"].to_numpy() / unit.p_max**2 / sheet])
    terms = np.column_stack([_within(column, weights, weeks) for column in plain.T])
    outputs = np.linspace(max(unit.p_min, 0.1 * unit.p_max), unit.p_max, 9)
    can_bend = unit.heat is not None or len(unit.heat_points or ()) > 2
    best, before = np.zeros(2), found.factor * unit.fuel_use(outputs)
    for count in (1, 2) if can_bend else (1,):
        if found.span < _SPANS[count - 1] or found.hours < _SHAPE_HOURS:
            break
        sizes, margins = _regression(terms[:, :count], shares, weights, groups, _CONFIDENCE)
        scale = found.factor - np.average(plain[:, :count] @ sizes, weights=weights)
        extra = np.array([sizes[0], sizes[1] / unit.p_max**2 if count == 2 else 0.0])
        flows = scale * unit.fuel_use(outputs) + extra[0] + extra[1] * outputs**2
        sound = flows[0] > 0 and (np.diff(flows) > 0).all() and (before > 0).all()
        if sound and abs(sizes[-1]) > margins[-1] and abs(flows / before - 1).max() > _LEAST_SHAPE:
            best, before = extra, flows
    return best


def _drift(shares: Array, days: Array, weights: Array, groups: Indices) -> float:
    if np.ptp(days) < _DRIFT_DAYS or groups.max() + 1 < 2 * _LEAST_DAYS:
        return 0.0
    terms = np.column_stack([np.ones(len(days)), (days - days.min()) / np.ptp(days)])
    (_, rise), (_, margin) = _regression(terms, shares, weights, groups, _CONFIDENCE)
    return float(rise) if abs(rise) > max(margin, _LEAST_DRIFT) else 0.0


def _with_curve(unit: Unit, scale: float, extra: Array) -> Unit:
    if unit.heat_points:
        flows = ((p, scale * flow + extra[0] + extra[1] * p**2) for p, flow in unit.heat_points)
        return replace(unit, heat_points=tuple((p, _short(flow)) for p, flow in flows))
    added = (extra[0], 0.0, extra[1]) if extra[1] else (extra[0],)
    pairs = zip_longest(unit.heat or (), added, fillvalue=0.0)
    return replace(unit, heat=tuple(_short(scale * term + more) for term, more in pairs))


def _short(value: float) -> float:
    return float(f"{value:.7g}")
