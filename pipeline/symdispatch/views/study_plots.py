"""A figure for the table of each study."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from symdispatch.base.errors import InputError
from symdispatch.base.files import PathLike
from symdispatch.studies.wind_front import RISKS
from symdispatch.views.plotting import BESIDE, date_labels, new_figure, plain, save_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from matplotlib.text import Text

_MOST_LINES = 10  # as many as there are colours
_MOST_FUELS = 30
_WIDTH, _AXES_WIDTH = 9.0, 7.5  # inches
_LOG_FLOOR = 1e-15  # a logarithmic axis cannot show 0
_COST_ROUNDING = 1e-9  # of a step's cost: the axis would blow the LP's rounding up to full height
_SAW = 0.01  # a fall by this part of the highest price shows in the plot


def study_figure(table: pd.DataFrame, path: PathLike | None) -> "Figure":
    """As `studies.plot`."""
    if table.attrs.get("study") not in _DRAW:
        raise InputError("plot takes a table as a study returned it, with its attrs")
    title, draw = _DRAW[table.attrs["study"]]
    figure = new_figure(_WIDTH, 5)
    heading = figure.suptitle(f"{plain(table.attrs['fleet'])}: {title}")
    draw(figure, table, plain(table.attrs["power_unit"]), plain(table.attrs["currency"]))
    for axes in figure.axes:
        if axes.lines:
            axes.grid(alpha=0.25)
            axes.set_axisbelow(True)
    _widen(figure, heading)
    if path is not None:
        save_figure(figure, path)
    return figure


def _widen(figure: "Figure", title: "Text") -> None:
    """Make room for long names, which would otherwise squeeze the axes or be cut off."""

    def inches(artists: Any) -> float:
        return max((a.get_window_extent().width / figure.dpi for a in artists), default=0.0)

    beside = inches(figure.legends) + inches(figure.axes[0].get_yticklabels())
    figure.set_figwidth(max(_WIDTH, _AXES_WIDTH + beside, inches([title]) + 0.5))


def _fuels(figure: "Figure", table: pd.DataFrame, power: str, money: str) -> None:
    labels = {
        "output": f"output ({power})",
        "cost": f"cost ({money}/h)",
        "cost_per_energy": f"cost per energy ({money}/{power}h)",
    }
    if (fuels := len(table) - 1) > _MOST_FUELS:
        table = pd.concat([table[:-1].nlargest(_MOST_FUELS, "output"), table[-1:]])
        figure.supxlabel(f"Shown: the {_MOST_FUELS} of {fuels:,} fuels that give most", size=10)
    figure.set_figheight(1.4 + 0.3 * max(len(table), 5))
    for axes, column in zip(figure.subplots(1, 3, sharey=True), labels, strict=True):
        values = table[column].fillna(0)
        bars = axes.barh(range(len(table)), values, color=["C0"] * (len(table) - 1) + ["0.6"])
        # Each bar has its figure: three scales of long numbers side by side would run together.
        axes.bar_label(bars, list(map(_figure, table[column])), padding=3, size=9)
        low, high = min(values.min(), 0), max(values.max(), 0)
        room = (1.5 if low else 0.7) * (high - low or 1)
        axes.set(xlim=(low and low - room, high + room), ylim=(len(table) - 0.5, -0.5), xticks=[])
        axes.set_title(labels[column], size=10)
        axes.set_yticks(range(len(table)), map(plain, table.index))
        axes.spines[["top", "right", "bottom"]].set_visible(False)


def _figure(value: float) -> str:
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e10 else f"{value:.4g}".replace("nan", "")


def _lines(axes: Any, table: pd.DataFrame, labels: dict[str, str], **style: Any) -> None:
    """The columns that have labels in colours, and the others in grey behind them."""
    for name, label in labels.items():
        axes.plot(table[name], label=label, **style)
    for k, name in enumerate(table.columns.drop(list(labels))):
        axes.plot(table[name], color="0.8", zorder=1, label=None if k else "other units", **style)


def _outages(figure: "Figure", table: pd.DataFrame, power: str, money: str) -> None:
    axes, table = figure.subplots(), table.sort_index()
    distinct = table.iloc[:, 1:].T.drop_duplicates().T
    # The outages that raise the price most get a colour and a name.
    price_rise = distinct.sub(table["intact"], axis=0).mean()
    named = price_rise.sort_values(ascending=False, kind="stable").index[:_MOST_LINES]
    labels = {}
    for name in named:
        alike = sum(table[name].equals(table[other]) for other in table.columns[1:]) - 1
        more = f" ({alike:,} more alike)" if alike else ""
        labels[name] = f"without {plain(name.removeprefix('without_'))}{more}"
    # A price that also falls is a saw, of which lines between the loads would draw false teeth.
    saw = (table["intact"].diff() < -_SAW * table["intact"].abs().max()).any()
    _lines(axes, distinct, labels, marker="o" if saw else ".", linestyle="" if saw else "-")
    axes.plot(table["intact"], "k_" if saw else "k--", markersize=14, label="intact")
    axes.set(xlabel=f"load ({power})", ylabel=f"marginal cost ({money}/{power}h)")
    figure.legend(loc=BESIDE)


def _emissions(figure: "Figure", table: pd.DataFrame, power: str, money: str) -> None:
    axes = figure.subplots()
    axes.plot(table["emission"], table["cost"], "o-")
    if len(table) == 1:  # the dispatch under a cap, which the axes alone would not tell
        emission, cost = table[["emission", "cost"]].iloc[0]
        text = f"{_figure(cost)} {money}/h at an emission of {_figure(emission)}"
        axes.annotate(text, (emission, cost), (0, 10), textcoords="offset points", ha="center")
    axes.set(xlabel="emission per hour", ylabel=f"cost ({money}/h)")


def _wind(figure: "Figure", table: pd.DataFrame, power: str, money: str) -> None:
    axes = figure.subplots()
    # Past the unsafe share the cost falls at no further risk, so that point is not on the lines.
    unsafe = table["risk_linear"] == 1
    for attitude in RISKS:
        axes.plot(table[f"risk_{attitude}"], table["cost"].mask(unsafe), ".-", label=attitude)
    if unsafe.any():
        axes.plot(1, table["cost"].iloc[-1], "kx", label="unsafe")
    axes.set(xlabel="risk", ylabel=f"cost with the curtailment penalty ({money}/h)")
    axes.legend()


def _reserve(figure: "Figure", table: pd.DataFrame, power: str, money: str) -> None:
    for axes, side in zip(_over_time(figure, table), ("up", "down"), strict=True):
        required, available = table[f"{side}_required"], table[f"{side}_available"]
        axes.plot(available, drawstyle="steps-mid", label="available")
        axes.plot(required, drawstyle="steps-mid", label="required")
        axes.plot(required[required > available], "x", color="C3", label="lacking")
        axes.set(ylabel=f"{side} ({power})")
    figure.legend(*axes.get_legend_handles_labels(), loc=BESIDE)


def _schedule(figure: "Figure", table: pd.DataFrame, power: str, money: str) -> None:
    top, bottom = _over_time(figure, table, height_ratios=[2, 1])
    outputs = table.filter(regex="^P_")
    named = outputs
    if outputs.shape[1] > _MOST_LINES:  # no colour is spent on a line that another one hides
        alike = (outputs / (outputs.abs().max(axis=None) or 1)).round(2).T.duplicated()
        named = outputs.loc[:, ~alike]
    moving = named.std().fillna(0).nlargest(_MOST_LINES).index
    _lines(top, outputs, {n: plain(n.removeprefix("P_")) for n in named if n in moving})
    top.set(ylabel=f"output ({power})")
    missed, extra = table["controller_shortfall"] != 0, table["controller_cost"] - table["cost"]
    extra = extra.mask(extra.abs() <= _COST_ROUNDING * table["cost"].abs(), 0.0)
    bottom.plot(extra.mask(missed), "k.-", markersize=3)
    if missed.any():
        bottom.plot(0 * extra[missed], "x", color="C3", label="controller\nmisses the load")
    bottom.set(ylabel=f"controller's extra\ncost ({money}/h)")
    figure.legend(loc=BESIDE)


def _compare(figure: "Figure", table: pd.DataFrame, power: str, money: str) -> None:
    if not any(table.attrs["history"].values()):
        axes = figure.subplots()
        axes.text(0.5, 0.5, "None of these methods has iterations to show", ha="center")
        axes.set_axis_off()
        return
    left, right = figure.subplots(1, 2)
    optimum = table.attrs["optimum"]
    for name, steps in table.attrs["history"].items():
        if steps:
            cost, imbalance = np.array(steps).T
            count = np.arange(1, len(steps) + 1)
            distance = np.abs(cost - optimum) / (abs(optimum) or 1.0)
            left.loglog(count, distance.clip(_LOG_FLOOR), ".-", label=name)
            right.loglog(count, np.abs(imbalance).clip(_LOG_FLOOR), ".-")
    left.set(xlabel="iteration", ylabel="relative distance from the optimal cost")
    right.set(xlabel="iteration", ylabel=f"balance error ({power})")
    # Where every iterate balances, the axis would blow rounding up to full height.
    right.set_ylim(_LOG_FLOOR / 5, max(right.get_ylim()[1], 1.0))
    figure.legend(loc=BESIDE)


def _over_time(figure: "Figure", table: pd.DataFrame, **options: Any) -> Any:
    top, bottom = figure.subplots(2, sharex=True, **options)
    bottom.set(xlabel=table.index.name)
    if isinstance(table.index, pd.DatetimeIndex):
        bottom.xaxis_date(table.index.tz)
        date_labels(bottom, table.index.tz)
    return top, bottom


_DRAW = {
    "fuels": ("output and cost by fuel", _fuels),
    "outages": ("marginal cost with one unit out", _outages),
    "emissions": ("cost against emission", _emissions),
    "wind": ("cost against the risk of accepted wind", _wind),
    "reserve": ("ramp reserve", _reserve),
    "schedule": ("look-ahead schedule", _schedule),
    "compare": ("convergence", _compare),
}
