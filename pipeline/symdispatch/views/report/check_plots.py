"""The plots of the checks: the equations beside the reference solver, and a formula's size."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from symdispatch.checks import Validation
from symdispatch.checks.bounds import allowed_gap, relative_gap
from symdispatch.runtime import Surrogate
from symdispatch.views.plotting import new_figure, plain, short
from symdispatch.views.report.panels import (
    BLUE,
    GREY,
    LEGEND,
    ORANGE,
    labelled_axes,
    shown_units,
    unit_panels,
)
from symdispatch.views.words import number

_MOST_UNITS, _MOST_POINTS = 20, 700
_LOG_FLOOR = 1e-12  # of capacity: a logarithmic axis cannot show an error of 0


def checked_loads(validation: Validation) -> Figure:
    """Where in the range the validated loads lie. They have no order in time."""
    figure = new_figure(9, 1.3)
    label = f"Loads at which the equations were checked ({validation.surrogate.fleet.power_unit})"
    axes = labelled_axes(figure, 111, label, "")
    axes.vlines(np.unique(validation.loads), 0, 1, color=BLUE, linewidth=0.7)
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)
    return figure


def comparison(validation: Validation, profile: Any) -> Figure:
    """Each unit beside the reference: over a profile that was validated whole, or else by load."""
    fleet, x = validation.surrogate.fleet, validation.loads
    rows, over = np.argsort(x, kind="stable"), f"load, both in {plain(fleet.power_unit)}"
    ends = [number(x[row], 6) for row in rows[[0, -1]]]
    if profile is not None and len(profile) == len(x):
        rows, over = np.argsort(profile.index, kind="stable"), "the profile's steps"
        ends = [str(profile.index[row])[:10] for row in rows[[0, -1]]]
        x = np.argsort(rows).astype(float)
    rows, (shown, _) = rows[:: -(-len(rows) // _MOST_POINTS)], shown_units(fleet)
    caption = f"Output against {over}. Line: the equations. Dots: the solver, {validation.solver}"
    ours, theirs = (part[rows][:, shown] for part in (validation.outputs, validation.reference))
    return unit_panels(fleet, shown, x[rows], ours, ends, caption, theirs)


def errors(validation: Validation) -> Figure:
    """The cost gap by load, and the largest error by unit."""
    surrogate, errors = validation.surrogate, validation.errors
    fleet = surrogate.fleet
    figure = new_figure(9, 3.4)
    axes = labelled_axes(figure, 121, f"Load ({fleet.power_unit})", "Cost gap (relative)")
    gaps = relative_gap(fleet, fleet.cost(validation.outputs), fleet.cost(validation.reference))
    axes.plot(validation.loads, gaps, ".", color=ORANGE, markersize=3, rasterized=len(gaps) > 2000)

    worst = np.sort(np.argsort(-errors.max(axis=0), kind="stable")[:_MOST_UNITS])
    label = f"The {len(worst)} units that differ most" if len(worst) < len(fleet.units) else ""
    axes = labelled_axes(figure, 122, label, f"Largest error ({fleet.power_unit})")
    axes.grid(False, axis="x")
    axes.bar(range(len(worst)), errors.max(axis=0)[worst], color=BLUE)
    names = [short(fleet.units[unit].name, 15) for unit in worst]
    rotation = 90 if len("".join(names)) > 24 else 0
    axes.set_xticks(range(len(worst)), names, rotation=rotation, size=8)
    axes.set_ylim(bottom=0)
    for each in figure.axes:  # errors are too small to write out
        each.yaxis.set_major_formatter("{x:.3g}")
    if allowed_gap(surrogate) is None and errors.max() > surrogate.tolerance / 20:
        axes.axhline(surrogate.tolerance, color=GREY, linestyle="--", label="tolerance")
        axes.legend(frameon=False)
    return figure


def front(surrogate: Surrogate) -> Figure:
    """Each unit's best formula of each size."""
    figure = new_figure(9, 4)
    axes = labelled_axes(
        figure, 111, "Size (nodes)", f"Largest error ({surrogate.fleet.power_unit})"
    )
    for k, unit in enumerate(shown_units(surrogate.fleet)[0][:_MOST_UNITS]):
        sizes, errors, _ = zip(*(surrogate.front or ())[unit], strict=True)
        visible = np.maximum(errors, _LOG_FLOOR * surrogate.fleet.capacity)
        style, name = f"C{k % 10}{'os'[k // 10]}-", plain(surrogate.unit_names[unit])
        axes.step(sizes, visible, style, where="post", markersize=4, linewidth=1, label=name)
    axes.set_yscale("log")
    figure.legend(**LEGEND)
    return figure
