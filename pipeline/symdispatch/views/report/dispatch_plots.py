"""The plots of the dispatch against the load."""

from functools import cached_property
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from symdispatch.base.arrays import Array, Indices, ratio
from symdispatch.fleet.loads import nearest_loads
from symdispatch.runtime import Surrogate
from symdispatch.views.plotting import new_figure, plain, short
from symdispatch.views.report import sharing
from symdispatch.views.report.panels import (
    BLUE,
    GREY,
    LEGEND,
    PALE,
    bands,
    labelled_axes,
    shown_units,
    unit_panels,
)
from symdispatch.views.report.saving import even_loads
from symdispatch.views.words import number

_MOST_LAYERS, _MOST_NAMED_ROWS, _MOST_ROWS = 20, 60, 400
_MOST_BREAKPOINTS = 200
_BESIDE = 1e-7  # of the load range: points this near a breakpoint draw a jump as upright
_BANDED = "Line: the median over nearby loads. Shade: the least and the most."
_NO_DISPATCH = "#e9b8b3"


class DispatchPlots:
    """The equations over their range. In `loads` and `outputs`, a NaN stands in each gap."""

    def __init__(self, surrogate: Surrogate) -> None:
        self.surrogate, self.fleet = surrogate, surrogate.fleet
        (low, high), edges = surrogate.load_range, surrogate.breakpoints
        many = len(edges) > _MOST_BREAKPOINTS
        self.banded = many and bool(self.fleet.nonconvexity) and not surrogate.gaps
        edges = np.ravel(surrogate.gaps) if many else np.append(edges, np.ravel(surrogate.gaps))
        beside = _BESIDE * (high - low)
        count = 1500 if many and self.fleet.nonconvexity else 200
        loads = np.concatenate([np.linspace(low, high, count), edges - beside, edges + beside])
        self._served = np.unique(nearest_loads(loads, surrogate.feasible_loads))
        self.loads, self.outputs = self._holed(self._served), self._holed(surrogate(self._served))

    def panels(self) -> Figure:
        """A panel for each unit's output."""
        shown, remark = shown_units(self.fleet)
        ends = [number(load, 6) for load in self.surrogate.load_range]
        caption = f"Output against load, both in {plain(self.fleet.power_unit)}."
        caption += f" {_BANDED}" if self.banded else remark
        outputs = self.outputs[:, shown]
        return unit_panels(self.fleet, shown, self.loads, outputs, ends, caption, None, self.banded)

    def loading(self) -> Figure:
        """A row for each unit, shaded by its share of its rating, and white where it is off."""
        fleet, (low, high) = self.fleet, self.surrogate.load_range
        named = len(self._order) <= _MOST_NAMED_ROWS
        columns = 900 if named else 300
        loads = low + (np.arange(columns) + 0.5) / columns * (high - low)
        outputs = self.surrogate(loads, clip=True)
        rows = self._order[:: -(-len(self._order) // _MOST_ROWS)]
        sizes = np.array([max(unit.p_max, -unit.p_min) for unit in fleet.units])
        shares = np.where(fleet.running(outputs), 100 * ratio(abs(outputs), sizes), np.nan)
        figure = new_figure(
            9, max(0.9 + len(rows) * (0.26 if len(rows) < 13 else 0.15), 1.9) if named else 4
        )
        axes = self._axes(figure, 111, "" if named else "Units, in the order of loading")
        axes.grid(False)
        colours = ListedColormap(colormaps["Blues"](np.linspace(0.15, 1, 40)))
        image = axes.imshow(
            shares[:, rows].T,
            **{"aspect": "auto", "cmap": colours, "vmin": 0, "vmax": 100, "interpolation": "none"},
            extent=(low, high if high > low else low + 1, len(self._order), 0),
        )
        if named:
            names = [short(fleet.units[unit].name, 25) for unit in rows]
            axes.set_yticks(np.arange(len(rows)) + 0.5, names, size=10 if len(rows) < 13 else 8)
            axes.hlines(range(1, len(rows)), low, high, color="white", linewidth=1.5)
            axes.tick_params(axis="y", length=0)
        for gap in self.surrogate.gaps[:_MOST_BREAKPOINTS]:
            axes.axvspan(*gap, color=_NO_DISPATCH, linewidth=0, zorder=3)
        keys = [Patch(fc="white", ec=GREY, label="off")] if np.isnan(shares).any() else []
        if self.surrogate.gaps:
            keys.append(Patch(fc=_NO_DISPATCH, label="no dispatch"))
        if keys:
            axes.legend(handles=keys, loc=(0, 1.01), ncols=2, frameon=False, fontsize=9)
        bar = figure.colorbar(image, label="% of rating", pad=0.02, fraction=0.03)
        bar.solids.set_rasterized(False)  # type: ignore[union-attr]
        return figure

    def stack(self) -> Figure:
        """The outputs on top of each other; of many units, in ten groups."""
        fleet, order = self.fleet, self._order
        groups = np.array_split(order, len(order) if len(order) <= _MOST_LAYERS else 10)
        figure = new_figure(9, 4.6 if len(groups) > 10 else 3.6)
        axes = self._axes(figure, 111, f"Output ({fleet.power_unit})")
        colours = colormaps["tab10" if len(groups) <= 10 else "tab20"](np.arange(len(groups)))
        rows = slice(None, None, 4 if self.banded else 1)
        # A negative output hangs below the axis, so that layers never overlap.
        sides = self.outputs[rows].clip(0), self.outputs[rows].clip(None, 0)
        for side in sides if (fleet.p_min < 0).any() else sides[:1]:
            layers = [side[:, group].sum(axis=1) for group in groups]
            areas = axes.stackplot(self.loads[rows], layers, colors=colours, linewidth=0, alpha=0.9)
        axes.margins(x=0)
        figure.legend(areas[::-1], [self._label(group) for group in groups[::-1]], **LEGEND)
        return figure

    def costs(self) -> Figure:
        """The cost per hour, and the marginal cost."""
        money, power, surrogate = self.fleet.currency, self.fleet.power_unit, self.surrogate
        figure = new_figure(9, 3.2)
        axes = self._axes(figure, 121, f"Cost ({money}/h)")
        axes.plot(self.loads, self._holed(surrogate.cost(self._served)), color=BLUE)
        axes = self._axes(figure, 122, f"Marginal cost ({money}/{power}h)")
        self._curve(axes, self.loads, self._holed(surrogate.marginal_cost(self._served)))
        return figure

    @cached_property
    def saved(self) -> tuple[Array, Array]:
        """Loads, and the money per hour saved at each; NaN where equal sharing is not feasible."""
        loads = even_loads(self.surrogate, 500)
        found = sharing.compare(self.surrogate, loads)
        saved = found.equal[:, 0] - found.ours[:, 0]
        saved[abs(saved) < _BESIDE * abs(found.ours[:, 0])] = 0
        return self._holed(loads, loads), self._holed(saved, loads)

    def saving(self) -> Figure:
        """The saving against equal sharing of the same units."""
        figure, (low, high) = new_figure(9, 2.4), self.surrogate.load_range
        axes = self._axes(figure, 111, f"Saved ({self.fleet.currency}/h)")
        axes.fill_between(*self.saved, color=PALE, linewidth=0)
        axes.plot(*self.saved, color=BLUE, linewidth=1.2)
        if low < high:
            axes.set_xlim(low, high)
        return figure

    @cached_property
    def _order(self) -> Indices:
        """The units, from the first to be loaded to the last, without those rated at 0."""
        low, high = self.fleet.p_min, self.fleet.p_max
        loadings = np.where(high > low, ratio(self.outputs - low, high - low), 1.0)
        order = np.argsort(-np.nanmean(loadings, axis=0), kind="stable")
        rated = ((low != 0) | (high != 0))[order]
        return order[rated] if rated.any() else order

    def _holed(self, values: Array, loads: Array | None = None) -> Array:
        ends = [end for _, end in self.surrogate.gaps]
        holes = np.searchsorted(self._served if loads is None else loads, ends)
        return np.insert(values, holes, np.nan, axis=0)

    def _axes(self, figure: Figure, position: int, label: str) -> Any:
        return labelled_axes(figure, position, f"Load ({self.fleet.power_unit})", label)

    def _curve(self, axes: Any, loads: Array, values: Array) -> None:
        if self.banded:
            loads, least, values, most = bands(loads, values)
            axes.fill_between(loads, least, most, color=PALE, linewidth=0)
            axes.set_title(_BANDED.replace(". ", ".\n"), size=8, color=GREY)
        axes.plot(loads, values, color=BLUE, linewidth=1.5 if len(loads) < 1500 else 0.6)

    def _label(self, group: Indices) -> str:
        names = [self.fleet.units[unit].name for unit in group]
        if len(names) == 1 or len(", ".join(names)) <= 30:
            return short(", ".join(names), 31)
        return f"{short(names[0], 17)} and {len(names) - 1:,} more"
