"""An audit's plots: the saving over time by cause, and each set's fuel against its curves."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from symdispatch.fleet import Fleet, Unit
from symdispatch.plants.audit import Audit
from symdispatch.plants.audit.calibration import Calibration
from symdispatch.views.plotting import new_figure, plain
from symdispatch.views.report.audit_tables import CAUSES
from symdispatch.views.report.panels import BLUE, GREY, ORANGE, PALE
from symdispatch.views.words import number

_COLORS = {"sharing": PALE, "choice_of_sets": BLUE, "battery": "#3f9c6d", "curtailment": "#f2c94c"}
_MOST_DAYS, _MOST_LABELS, _BINS = 62, 12, 24


def saving_over_time(found: Audit) -> tuple[str, Any]:
    """A title and its figure: by month, or by day for a short log."""
    by_day = (found.days.index[-1] - found.days.index[0]).days < _MOST_DAYS
    months = pd.period_range(*found.months.index[[0, -1]])
    table = found.days.asfreq("D") if by_day else found.months.reindex(months)
    figure = new_figure(9, 2.8)
    axes, x = figure.subplots(), np.arange(len(table))
    above, below = np.zeros((2, len(table)))
    for cause in found.causes:
        money = table[cause].fillna(0).to_numpy()
        bottom = np.where(money >= 0, above, below)
        axes.bar(x, money, 0.8, bottom=bottom, color=_COLORS[cause], label=CAUSES[cause][0])
        above, below = above + money.clip(0), below + money.clip(max=0)
    if below.min() < -0.02 * above.max():
        axes.plot(x, table["saving"], "o", color="black", markersize=3, label="in all")
    every = math.ceil(len(table) / _MOST_LABELS)
    axes.set_xticks(x[::every], table.index[::every].strftime("%d %b" if by_day else "%b\n%Y"))
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.yaxis.set_major_formatter(lambda value, _: number(value))
    axes.set_ylabel(plain(f"Saving ({found.fleet.currency})"))
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper left", ncols=5, frameon=False, fontsize=9)
    return f"The saving by {'day' if by_day else 'month'}", figure


def fuel_against_curves(one: Calibration, sheet: Unit, fleet: Fleet) -> Any:
    """The logged hours by output, beside both curves; and below, the factor in each month."""
    assert one.readings is not None
    means, months = one.readings.means, one.by_month()
    heights = [2.4, 1.0] if len(months) > 2 else [2.4]
    figure = new_figure(4.6, sum(heights) + 0.3)
    axes, *lower = figure.subplots(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    outputs = np.linspace(min(sheet.p_min, means["output"].min()), sheet.p_max, 25)
    axes.plot(outputs, sheet.fuel_use(outputs), "--", color=GREY, linewidth=1, label="data sheet")
    if one.used:
        axes.plot(
            outputs, one.unit.fuel_use(outputs), color=BLUE, linewidth=1.2, label="calibrated"
        )
    bins = means.groupby((_BINS * means["output"] / sheet.p_max).round())
    middle, (low, high) = bins["output"].mean(), (bins["fuel"].quantile(q) for q in (0.05, 0.95))
    axes.vlines(middle, low, high, color=ORANGE, linewidth=1)
    label = "logged hours: mean, and 90 % of them"
    axes.plot(middle, bins["fuel"].mean(), "o", color=ORANGE, markersize=3, label=label)
    axes.set_xlabel(plain(f"Output ({fleet.power_unit})"))
    axes.set_ylabel(plain(f"Fuel ({sheet.fuel_unit or 'units'}/h)"))
    axes.legend(frameon=False, fontsize=8, loc="upper left")
    for monthly in lower:
        x = np.array([(month - months.index[0]).n for month in months.index])
        monthly.plot(
            x, 100 * (months.to_numpy() - 1), "o-", color=ORANGE, markersize=3, linewidth=1
        )
        every = math.ceil(len(months) / 4)
        monthly.set_xticks(x[::every], months.index[::every].strftime("%b %Y"))
        middle, reach = 100 * (one.factor - 1), max(120 * (months - one.factor).abs().max(), 1.5)
        monthly.set(ylabel="% above sheet", ylim=(middle - reach, middle + reach))
        monthly.yaxis.set_major_locator(MaxNLocator(3))
    for each in figure.axes:
        each.spines[["top", "right"]].set_visible(False)
    return figure
