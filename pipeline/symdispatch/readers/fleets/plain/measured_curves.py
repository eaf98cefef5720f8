"""A unit's curve from measured points: fitted by least squares, or kept piecewise."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from symdispatch.base.errors import FleetError
from symdispatch.base.feedback import note
from symdispatch.base.words import argument
from symdispatch.fleet.costs.unit_cost import FLOAT_NOISE, ROUNDING_DIP, slope_dip
from symdispatch.fleet.values import MAX_MAGNITUDE, shown
from symdispatch.readers.tables.table import listed

DEGREES = {"linear": 1, "quadratic": 2, "cubic": 3}
CURVES = (*DEGREES, "piecewise")


def measured_curve(
    unit: dict[str, Any], points: Sequence[tuple[float, float]], key: str, curve: str
) -> dict[str, Any]:
    """Turn measured points into a curve, and note how well it fits.

    As in Qader (2021), the fit is of the input per hour, and not of the heat rate.

    Parameters
    ----------
    unit
        Its name and limits.
    points
        Pairs of output and input per hour.
    key
        What the input is: "heat" or "cost".
    curve
        One of `CURVES`.

    Returns
    -------
    dict
        The unit's key for that curve.

    Raises
    ------
    FleetError
        If the outputs are too few or too close together.
    """
    outputs, inputs = np.array(sorted(points)).T
    distinct = np.unique(outputs)
    name = f"unit {shown(unit['name'])}"
    if len(distinct) < 2 and unit["p_min"] != unit["p_max"]:
        raise FleetError(f"{name}: a curve needs points at two outputs or more")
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
        return {f"{key}_points": means}
    degree = min(DEGREES[curve], len(distinct) - 1)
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
    return {key: terms.tolist()}
