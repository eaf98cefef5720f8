"""The report's part for a network: bus prices, line loading and the lines that bind."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from symdispatch.base.arrays import Array, Indices
from symdispatch.runtime import Model, Surrogate
from symdispatch.runtime.breakpoints import table_breaks
from symdispatch.runtime.storage import encode_model
from symdispatch.solvers.network.tables import lines
from symdispatch.views.plotting import new_figure, plain
from symdispatch.views.report.panels import BLUE, GREY, LEGEND, labelled_axes
from symdispatch.views.words import Grid, number, span

MOST_LINES = 40
_MOST_CURVES = 8
_MOST_PIECES = 8000  # of the slider's prices, and of its flows
# Near the ends of the range prices may run out of bounds. The plot's scale ignores this part.
_END_PART = 0.01


class NetworkCurves:
    """Prices and flows at both ends of each region, between which they are straight."""

    def __init__(self, surrogate: Surrogate) -> None:
        assert surrogate.fleet.network is not None
        assert surrogate.shadow_prices is not None
        self.surrogate, self.network = surrogate, surrogate.fleet.network
        low, high = surrogate.load_range
        jumps = table_breaks(surrogate.shadow_prices.model)
        self.knots = np.unique(np.r_[low, high, surrogate.breakpoints, jumps].clip(low, high))
        ends = np.column_stack([self.knots[:-1], np.nextafter(self.knots[1:], low)])
        self.loads = ends.ravel() if len(ends) else self.knots.repeat(2)
        self.prices, self.flows = surrogate.prices(self.loads), surrogate.flows(self.loads)
        self.loading = 100 * self.network.loading(self.flows)
        inner = np.linspace(low, high, round(1 / _END_PART) + 1)[1:-1]
        self._usual = surrogate.prices(inner)

    def price_plot(self) -> Figure:
        """The band of all buses' prices, and the buses that show it best."""
        fleet, figure = self.surrogate.fleet, new_figure(9, 3.8)
        axes = self._axes(figure, f"Price ({fleet.currency}/{fleet.power_unit}h)")
        band = np.nanmin(self.prices, axis=1), np.nanmax(self.prices, axis=1)
        drawn = [axes.fill_between(self.loads, *band, color="#dfe5ec", linewidth=0)]
        buses = self._buses(_MOST_CURVES)
        drawn += axes.plot(self.loads, self.prices[:, buses], linewidth=1.2)
        low, high = np.nanmin(self._usual), np.nanmax(self._usual)
        margin = 0.06 * (high - low) or 1.0
        axes.set_ylim(low - margin, high + margin)
        names = [f"Bus {plain(self.network.bus_names[bus][:24])}" for bus in buses]
        figure.legend(drawn, ["All buses", *names], **LEGEND)
        return figure

    def loading_plot(self) -> Figure:
        """The flows of the fullest branches, as parts of their limits."""
        figure = new_figure(9, 3.4)
        axes = self._axes(figure, "Flow (% of the limit)")
        branches = np.intersect1d(self._branches(_MOST_CURVES), self.network.limited)
        axes.axhline(100, color=GREY, linestyle="--", linewidth=0.8)
        drawn = axes.plot(self.loads, self.loading[:, branches], linewidth=1.2)
        figure.legend(drawn, [plain(self.network.branch_names[k][:30]) for k in branches], **LEGEND)
        return figure

    def binding_plot(self) -> Figure:
        """A bar over the loads at which each of the first lines to bind is at its limit."""
        shown = self.surrogate.binding_lines[:MOST_LINES]
        figure = new_figure(9, 0.9 + 0.19 * len(shown))
        axes = self._axes(figure, "")
        for row, line in enumerate(shown):
            spans = [(start, end - start) for start, end in line.loads]
            axes.broken_barh(spans, (row - 0.3, 0.6), color=BLUE, linewidth=0.6)
        axes.set_yticks(range(len(shown)), [plain(line.name[:30]) for line in shown], size=8)
        axes.set_ylim(len(shown) - 0.4, -0.6)
        return figure

    def slider(self) -> dict[str, Any]:
        """Names and tables of the prices and flows that the page's script shows at any load."""
        network, most = self.network, max(_MOST_PIECES // len(self.knots), _MOST_CURVES)
        buses, branches = self._buses(min(most, 200)), self._branches(min(most, 200))
        limits = network.limits[:, branches].T.tolist()
        return {
            "price": self._tables(self.surrogate.marginal_cost(self.loads)[:, None])[0],
            "buses": [network.bus_names[bus] for bus in buses],
            "prices": self._tables(self.prices[:, buses]),
            "branches": [network.branch_names[branch] for branch in branches],
            "flows": self._tables(self.flows[:, branches]),
            "limits": [[x if np.isfinite(x) else None for x in pair] for pair in limits],
        }

    def _axes(self, figure: Figure, label: str) -> Any:
        axes = labelled_axes(figure, 111, f"Load ({self.surrogate.fleet.power_unit})", label)
        if self.knots[0] < self.knots[-1]:
            axes.set_xlim(self.knots[0], self.knots[-1])
        return axes

    def _buses(self, most: int) -> Indices:
        """All that have a price, or else some that are spread from the cheapest to the dearest."""
        priced = np.flatnonzero(~np.isnan(self.prices[0]))
        means = self._usual.mean(axis=0)[priced]
        picks = np.linspace(0, len(priced) - 1, min(most, len(priced))).round().astype(int)
        return np.sort(priced[np.argsort(means, kind="stable")[picks]])

    def _branches(self, most: int) -> Indices:
        """The fullest, and of those that bind the ones that carry most on average."""
        order = np.lexsort((-self.loading.mean(axis=0), -self.loading.max(axis=0).round(3)))
        return np.sort(order[:most])

    def _tables(self, values: Array) -> list[Any]:
        tables = tuple(lines(self.knots, column[::2], column[1::2]) for column in values.T)
        return encode_model(Model(tables))["outputs"]


def binding_table(surrogate: Surrogate) -> Grid:
    """For each line that binds: its name, its flow there and the loads."""
    power = surrogate.fleet.power_unit
    rows = [
        [line.name, number(line.limit, 6), "; ".join(span(ends, 7) for ends in line.loads)]
        for line in surrogate.binding_lines
    ]
    return Grid(["Branch", f"Flow ({power})", f"At loads ({power})"], rows)
