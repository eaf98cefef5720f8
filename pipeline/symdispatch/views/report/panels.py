"""The plots' style, and a panel per unit. All are on one axes, as one each would take seconds."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from symdispatch.base.arrays import Array, Indices
from symdispatch.fleet import Fleet
from symdispatch.views.plotting import BESIDE, new_figure, plain, short
from symdispatch.views.words import number

BLUE, PALE, ORANGE, GREY = "#1f5fa8", "#b4cdea", "#d9730d", "#5c6670"
MOST_PANELS = 40
_BANDS = 60
LEGEND: dict[str, Any] = {"loc": BESIDE, "frameon": False, "fontsize": 8}
# The part of a grid cell that a panel's frame takes.
_LEFT, _WIDTH, _BOTTOM, _HEIGHT = 0.17, 0.79, 0.16, 0.66


def labelled_axes(figure: Figure, position: int, x: str, y: str) -> Any:
    """New axes in the report's style, at a subplot's position such as 121."""
    axes = figure.add_subplot(position, xlabel=plain(x), ylabel=plain(y))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e8ebef")
    axes.set_axisbelow(True)
    if position != 111:
        axes.locator_params(axis="x", nbins=4)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(_tick)
    return axes


def _tick(value: float, _: float) -> str:
    return number(round(value, 12), 9)


def shown_units(fleet: Fleet) -> tuple[Indices, str]:
    """The units that get a panel, and a remark if those are not all."""
    if len(fleet.units) <= MOST_PANELS:
        return np.arange(len(fleet.units)), ""
    widest = np.sort(np.argsort(fleet.p_min - fleet.p_max, kind="stable")[:12])
    return widest, f" Shown: the 12 of {len(fleet.units):,} units with the widest range."


def bands(x: Array, values: Array) -> tuple[Array, ...]:
    """For slices of a rising `x`: the middle, and the least, median and greatest of the values.

    A curve that jumps thousands of times is a smear as a line, and legible as this band.
    """
    known = ~np.isnan(x)
    parts = [np.array_split(part[known], min(_BANDS, known.sum())) for part in (x, values)]
    spread = np.array([np.quantile(part, [0, 0.5, 1], axis=0) for part in parts[1]])
    return np.array([part.mean() for part in parts[0]]), *spread.swapaxes(0, 1)


def unit_panels(
    fleet: Fleet,
    units: Indices,
    x: Array,
    lines: Array,
    ends: Sequence[str],
    caption: str,
    dots: Array | None = None,
    banded: bool = False,
) -> Figure:
    """Draw a grid of panels, each scaled to its unit's limits.

    Parameters
    ----------
    fleet
        It gives the names and limits.
    units
        The positions of the units to draw.
    x
        The abscissae that all panels share.
    lines
        Outputs in the fleet's power unit, (len(x), len(units)). A NaN breaks a line.
    ends
        The labels of the least and greatest `x`.
    caption
        The text under the grid.
    dots
        Further outputs, shaped as `lines`, of which about 60 a panel are drawn.
    banded
        Draw `lines` as `bands` gives them. `x` must then rise.

    Returns
    -------
    Figure
        Nine inches wide.
    """
    columns = len(units) if len(units) < 5 else 3 if len(units) in (5, 6, 9) else 4
    rows = -(-len(units) // columns)
    figure = new_figure(9.0, rows * (2.2 if rows == 1 else 1.35) + 0.3)
    axes = figure.add_axes((0, 0.3 / figure.get_figheight(), 1, 1 - 0.3 / figure.get_figheight()))
    figure.set_layout_engine("none")
    axes.set(xlim=(0, columns), ylim=(0, rows))
    axes.set_axis_off()
    figure.text(0.5, 0.08 / figure.get_figheight(), caption, ha="center", size=9, color=GREY)

    across = (x - np.nanmin(x)) / (np.nanmax(x) - np.nanmin(x) or 1.0)
    frames = []
    curves: list[Array] = []
    points: list[Array] = []
    shades: list[Array] = []
    layers = [(curves, across, lines), (points, across, dots)]
    if banded:
        middles, least, median, most = bands(across, lines)
        outline = np.r_[middles, middles[::-1]], np.vstack([least, most[::-1]])
        layers = [(curves, middles, median), (shades, *outline)]
    for k, unit in enumerate(units):
        left, bottom = k % columns + _LEFT, rows - 1 - k // columns + _BOTTOM
        right, top = left + _WIDTH, bottom + _HEIGHT
        low, high = fleet.p_min[unit], fleet.p_max[unit]
        frames.append([(left, bottom), (right, bottom), (right, top), (left, top)])
        for drawn, at, values in layers:
            if values is not None:
                up = 0.05 + 0.9 * (values[:, k] - low) / ((high - low) or 1.0)
                drawn.append(np.column_stack([left + _WIDTH * at, bottom + _HEIGHT * up]))
        axes.text(left, top + 0.03, short(fleet.units[unit].name, 21), size=9, weight="bold")
        for value, up in {low: 0.05, high: 0.95}.items():
            beside = left - 0.015, bottom + _HEIGHT * up
            axes.text(*beside, number(value), size=7.5, color=GREY, ha="right", va="center")
        if k + columns >= len(units):
            for at_x, text, side in zip((left, right), ends, ("left", "right"), strict=True):
                axes.text(at_x, bottom - 0.03, text, size=7.5, color=GREY, ha=side, va="top")
    axes.add_collection(PolyCollection(frames, facecolors="#f6f8fa", edgecolors="#d5dae0"))
    axes.add_collection(PolyCollection(shades, facecolors=PALE, linewidths=0))
    width = 1.4 if (banded or len(x) < 1500) and dots is None else 0.8
    axes.add_collection(LineCollection(curves, colors=BLUE, linewidths=width))
    if points:
        shown = np.concatenate([part[:: max(1, len(part) // 60)] for part in points])
        axes.plot(*shown.T, "o", color=ORANGE, markersize=2.6, markeredgewidth=0)
    return figure
