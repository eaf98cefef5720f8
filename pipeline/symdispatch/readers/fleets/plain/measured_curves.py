"""A unit's curve from measured points: fitted by least squares, or kept piecewise."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from symdispatch.base.arrays import Array
from symdispatch.base.errors import FleetError
from symdispatch.base.feedback import note
from symdispatch.base.words import argument
from symdispatch.fleet.costs.unit_cost import FLOAT_NOISE, ROUNDING_DIP, slope_dip
from symdispatch.fleet.values import MAX_MAGNITUDE, shown
from symdispatch.readers.tables.table import listed

DEGREES = {"linear": 1, "quadratic": 2, "cubic": 3}
CURVES = (*DEGREES, "piecewise")
# Meters err by a per cent or two, which over a narrower span is as much as the curve rises.
MIN_SPAN = 0.1  # of the highest output
MIN_COVER = 0.2  # of the range between the limits
MIN_GAP = 0.1  # of the span, between outputs that count as different
STOPPED = 0.01  # of the highest output, as a meter may read at a standstill


def measured_curve(
    unit: dict[str, Any], points: Sequence[tuple[float, float]], key: str, curve: str
) -> dict[str, Any]:
    """Turn measured points into a curve, and note how well it fits.

    As in Qader (2021), the fit is of the input per hour, and not of the heat rate.

    Parameters
    ----------
    unit
        Its name, and the limits that its table gives.
    points
        Pairs of output and input per hour.
    key
        What the input is: "heat" or "cost".
    curve
        One of `CURVES`.

    Returns
    -------
    dict
        The unit's key for that curve, and its limits: by default, the range of the points.

    Raises
    ------
    FleetError
        If the outputs are too few or too close together.
    """
    name = f"unit {shown(unit['name'])}"
    outputs, inputs = _running(name, np.array(sorted(points)), key, curve).T
    distinct = np.unique(outputs)
    is_stated = unit.keys() >= {"p_min", "p_max"}
    unit = {"p_min": float(outputs[0]), "p_max": float(outputs[-1]), **unit}
    limits = {"p_min": unit["p_min"], "p_max": unit["p_max"]}
    if len(distinct) < 2 and unit["p_min"] != unit["p_max"]:
        raise _no_curve(unit, "a curve needs points at two outputs or more")
    covered = is_stated and outputs[0] <= unit["p_min"] and unit["p_max"] <= outputs[-1]
    if not covered and (key, curve) != ("cost", "piecewise"):
        _require_span(unit, outputs)
    if 2 * np.ptp(outputs) < unit["p_max"] - unit["p_min"]:
        note(
            f"{name}: the points span only {outputs[0]:g} to {outputs[-1]:g} of a range up to "
            f"{unit['p_max']:g}; if they are per cent of it, put (%) in their heading"
        )
    if curve == "piecewise":
        means = [[float(output), float(inputs[outputs == output].mean())] for output in distinct]
        if len(distinct) < len(outputs):
            note(f"{name}: points at the same output are averaged")
        if slope_dip(means) > ROUNDING_DIP:
            note(f"{name}: the curve through the points is concave in part, so not convex")
        return limits | {f"{key}_points": means}
    degree = min(DEGREES[curve], _count_apart(distinct) - 1)
    if degree < min(DEGREES[curve], len(distinct) - 1):
        note(f"{name}: its points lie in {degree + 1} tight groups, too few for a {curve} curve")
    scale = float(np.abs(outputs).max()) or 1.0
    scaled, (_, rank, *_) = polynomial.polyfit(outputs / scale, inputs, degree, full=True)
    if rank <= degree or scale < 1 / MAX_MAGNITUDE:
        raise FleetError(f"{name}: the outputs are too close together to fit a {curve} curve")
    # Points on a line leave a square term of rounding noise, whose sign would decide convexity.
    scaled[np.abs(scaled) < FLOAT_NOISE * np.abs(inputs).max()] = 0
    terms = scaled / scale ** np.arange(degree + 1)
    residuals = inputs - polynomial.polyval(outputs, terms)
    largest = np.abs(inputs).max() or 1.0
    residuals[np.abs(residuals) < FLOAT_NOISE * largest] = 0
    formula = " ".join(
        f"{term:+.6g}{power}" for term, power in zip(terms, ("", "·P", "·P²", "·P³"), strict=False)
    )
    each = [f"{r:+.3g} at {p:g}" for p, r in zip(outputs, residuals, strict=True)]
    worst = np.abs(residuals).max() / largest
    misses = f"; residuals {listed(each, 8)} (at most {worst:.2%} of the largest value)"
    note(
        f"{name}: {'fuel' if key == 'heat' else key} per hour is fitted as {formula.lstrip('+')}"
        + (misses if worst else ", through every point")
    )
    bends = polynomial.polyval([unit["p_min"], unit["p_max"]], polynomial.polyder(terms, 2))
    if bends.min() < 0:
        note(
            f"{name}: the fit is concave, so the fleet is not convex and is slower to build; "
            f"{argument('curve', 'linear')} fits a line"
        )
    return limits | {key: terms.tolist()}


def _running(name: str, points: Array, key: str, curve: str) -> Array:
    """The points without those of a standstill, which would pull the no-load input to 0."""
    outputs, inputs = points.T
    stopped = (inputs == 0) & (np.abs(outputs) <= STOPPED * np.abs(outputs).max())
    unmetered = outputs[(inputs == 0) & ~stopped]
    if key == "heat" and inputs.any() and len(unmetered):
        raise FleetError(
            f"{name}: it burns no fuel at an output of {unmetered[0]:g}, and does at others; mend "
            "or delete that point"
        )
    is_origin = curve == "piecewise" and stopped.sum() == 1  # where a drawn curve starts
    if is_origin or stopped.all() or not stopped.any():
        return points
    what = "fuel" if key == "heat" else key
    note(f"{name}: left out as stopped: {stopped.sum()} of its points, with 0 output and 0 {what}")
    return points[~stopped]


def _require_span(unit: dict[str, Any], outputs: Array) -> None:
    span, reach = np.ptp(outputs), unit["p_max"] - unit["p_min"]
    spanned = f"its points span only {outputs[0]:g} to {outputs[-1]:g}"
    if not span or span < MIN_SPAN * np.abs(outputs).max():
        raise _no_curve(unit, f"{spanned}, which is too narrow to fix a curve")
    if span < MIN_COVER * reach:
        raise _no_curve(
            unit,
            f"{spanned}, which is too narrow to fix a curve up to {unit['p_max']:g}; if they are "
            "per cent of that, put (%) in their heading",
        )


def _no_curve(unit: dict[str, Any], cause: str) -> FleetError:
    return FleetError(
        f"unit {shown(unit['name'])}: {cause}. Add points at other outputs, or leave the unit out "
        f"with {argument('without', [unit['name']])}"
    )


def _count_apart(outputs: Array) -> int:
    """How many of these rising outputs are far enough apart to fix a term of a curve each."""
    count, last, gap = 0, -np.inf, MIN_GAP * np.ptp(outputs)
    for output in outputs:
        if output - last >= gap:
            count, last = count + 1, output
    return count
