"""One self-contained HTML page about a simulation: the verdict, the table and plots."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps, dates

from symdispatch.plants.simulation import AS_GOOD, Simulation, rounded
from symdispatch.views.plotting import new_figure, plain, short
from symdispatch.views.report.inputs import input_tables
from symdispatch.views.report.page import image, template
from symdispatch.views.report.panels import BLUE, ORANGE
from symdispatch.views.report.plots import Plot
from symdispatch.views.report.verdict import Verdict
from symdispatch.views.words import Grid, Tile, capitalised, count, duration, number, percent

_SHOWN_DAYS, _MOST_POINTS = 4, 800
_SUN, _STORE, _CHARGING, _MISS = "#f2c94c", "#3f9c6d", "#b5dcc6", "#b3261e"
_TERMS = {
    "plant": "This controller, which chooses the sets and their loads by cost.",
    "equal sharing": "Sets start and stop by the load, in a fixed order, and share it by rating.",
    "load following": "Sets start in a fixed order, and give only what the load needs.",
    "cycle charging": "Sets start in a fixed order, and run at full output to charge the battery.",
    "best fit": "In place of a fixed order, the smallest combination of sets that will do.",
    "foresight": "A yardstick that no controller can reach, as it knows the loads to come.",
}


def table_cells(found: Simulation) -> list[list[str]]:
    """The table as text: the headings, their units, and then a row for each strategy."""
    fleet, table = found.plant.fleet, found.table
    energy = f"{fleet.power_unit}h"
    columns = {
        "cost": ("cost", fleet.currency),
        "percent_above_foresight": ("above foresight", "%"),
        **{key: (found.fuel_name(key), unit) for key, unit in found.fuel_units.items()},
        **{"starts": ("starts", ""), "running_hours": ("running", "h")},
        **{"curtailed": ("curtailed", energy), "unserved": ("unserved", energy)},
        **{"hours_below_reserve": ("below reserve", "h"), "surplus": ("surplus", energy)},
        "min_times_broken": ("times broken", ""),
    }
    rare = ("percent_above_foresight", "surplus", "min_times_broken")
    keys = [key for key in columns if key not in rare or table[key].fillna(0).any()]
    heads = [["", *(columns[key][line] for key in keys)] for line in (0, 1)]
    return heads + [
        [name, *(_number(key, row[key]) for key in keys)] for name, row in table.iterrows()
    ]


def _number(key: str, value: float) -> str:
    if math.isnan(value):
        return "-"
    return f"{value:.2f}" if key == "percent_above_foresight" else rounded(value)


def simulation_page(found: Simulation) -> str:
    """The HTML of the page, with its styles and images inside it."""
    fleet, steps, (names, units, *rows) = found.plant.fleet, found.steps, table_cells(found)
    headings = [
        capitalised(f"{name} ({unit})" if unit else name)
        for name, unit in zip(names, units, strict=True)
    ]
    start_at, stop_at = found.settings[found.best_rule]
    facts = found.plant.facts() | {
        "Profile": f"{count(len(steps.load), 'step')} of {duration(steps.seconds / 3600)}",
        "Best rule": f"{found.best_rule}: starts a set above {percent(start_at, 3)} loading, and "
        f"stops one after {duration(found.rules.stop_delay)} below {percent(stop_at, 3)}",
    }
    rules = " ".join(found.table.index)
    return template("simulation.html.j2").render(
        fleet=fleet,
        verdict=_verdict(found),
        tiles=list(_tiles(found)),
        strategies=Grid(headings, rows, "Cost is that of running, starts and battery wear."),
        terms={term: text for term, text in _TERMS.items() if term in rules},
        facts=facts,
        inputs=list(input_tables(fleet)),
        plots={p.name: (p.title, p.text, image(p.figure)) for p in simulation_plots(found)},
    )


def _verdict(found: Simulation) -> Verdict:
    """A plain pass only if the plant misses nothing, and saves."""
    ours = found.table.loc["plant"]
    over = f"Over {duration(found.hours)}, the plant"
    if ours["unserved"] or ours["surplus"]:
        level, headline = "failed", f"{over} does not always meet the load."
    elif ours["hours_below_reserve"] or ours["min_times_broken"]:
        level, headline = "caution", f"{over} meets the load, but not every rule."
    elif found.steps.hides_peak:
        level, headline = "caution", f"{over} meets the averaged load; the peak is not tested."
    else:
        saves = found.saving > AS_GOOD
        level, headline = "passed" if saves else "caution", f"{over} meets the whole load."
    model = "This is a simulation, in which everything follows its set-point and nothing trips."
    return Verdict(level, headline, found.verdict, [model, *found.remarks])


def _tiles(found: Simulation) -> Iterator[Tile]:
    ours, usual = found.table.loc["plant"], found.table.loc[found.best_rule]
    measures = {"cost": found.plant.fleet.currency, **found.fuel_units, "starts": ""}
    for key, measure in (measures | {"running_hours": "h"}).items():
        both = [f"{number(row[key])} {measure}".strip() for row in (ours, usual)]
        label = found.fuel_name(key) if key in found.fuel_units else key.replace("_", " ")
        yield Tile(label, both[0], f"best usual rule: {both[1]}")


def simulation_plots(found: Simulation) -> Iterator[Plot]:
    """The page's plots: the costs, a few days under the plant and the best rule, and the hours."""
    yield Plot("costs", f"Cost above that of {found.table['cost'].idxmin()}", "", _costs(found))
    shown = min(round(_SHOWN_DAYS * 86400 / found.steps.seconds) or 1, len(found.steps.load))
    # The days in which the net load varies most show the most decisions.
    swings = pd.Series(found.steps.load - found.steps.renewable).rolling(shown).std().fillna(-1)
    end = max(int(swings.argmax()) + 1, shown)
    text = ""
    if shown < len(swings):
        text = "The days in which the load that is left to the sets varies most."
    schedules = {which: found.schedule(which) for which in ("plant", "rule")}
    for which, title in (
        ("plant", "The plant"),
        ("rule", f"The best usual rule: {found.best_rule}"),
    ):
        yield Plot(which, title, text, _days(found, schedules[which].iloc[end - shown : end]))
    yield Plot("hours", "Running hours", "", _hours(found, schedules))


def _costs(found: Simulation) -> Any:
    costs = found.table["cost"][::-1]
    figure = new_figure(9, 1 + 0.3 * len(costs))
    axes = figure.subplots()
    colors = [{"plant": BLUE, found.best_rule: ORANGE}.get(name, "#b8c0c8") for name in costs.index]
    bars = axes.barh(costs.index, costs - costs.min(), color=colors)
    axes.bar_label(bars, [_number("cost", x) for x in costs - costs.min()], padding=3, fontsize=8)
    axes.set_xlabel(plain(found.plant.fleet.currency))
    axes.margins(x=0.08)
    axes.spines[["top", "right"]].set_visible(False)
    return figure


def _days(found: Simulation, schedule: pd.DataFrame) -> Any:
    """Who serves the load, which sets run, and the charge."""
    fleet, names, seconds = found.plant.fleet, found.plant.unit_names, found.steps.seconds
    group = math.ceil(len(schedule) / _MOST_POINTS)
    means = schedule.groupby(np.arange(len(schedule)) // group).mean()
    means = pd.concat([means, means.iloc[-1:]])  # so that the last step has a width
    x: Any = np.minimum(np.arange(len(means)) * group, len(schedule)) * seconds / 3600
    timed = schedule.index.dtype.kind == "M"
    if timed:
        x = schedule.index[0].tz_localize(None) + pd.to_timedelta(x, "h")
    heights = [3.0, 0.2 + 0.16 * len(names), *([0.8] if fleet.battery else [])]
    figure = new_figure(9, sum(heights) + 0.5)
    power, running, *charge = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    colors = colormaps["Blues"](np.linspace(0.9, 0.35, len(names)))
    battery = means.get("battery", 0 * means["load"])
    layers = [
        (short(n, 25), means[f"P_{n}"], color) for n, color in zip(names, colors, strict=True)
    ]
    layers += [
        ("renewable", (means["renewable"] - means["curtailed"]).clip(0), _SUN),
        ("from the battery", battery.clip(0), _STORE),
        ("unserved", means["shortfall"].clip(0), _MISS),
        ("curtailed", means["curtailed"], "#dde1e6"),
    ]
    bottom = 0 * battery
    for label, layer, color in layers:
        if layer.any():
            power.fill_between(x, bottom, bottom + layer, step="post", fc=color, label=label)
            bottom = bottom + layer
    if (battery < 0).any():
        charging = battery.clip(upper=0)
        power.fill_between(x, charging, 0, step="post", fc=_CHARGING, label="into the battery")
    power.step(x, means["load"], where="post", color="black", linewidth=0.9, label="load")
    power.set_ylabel(plain(f"Power ({fleet.power_unit})"))
    figure.legend(loc="outside right upper", frameon=False, fontsize=8, reverse=True)
    for row, (name, color) in enumerate(zip(names, colors, strict=True)):
        half = 0.4 * (means[f"run_{name}"] > 0)
        running.fill_between(x, row - half, row + half, step="post", fc=color)
    running.set_yticks(range(len(names)), [short(name, 17) for name in names], fontsize=8)
    running.set_ylim(-0.6, len(names) - 0.4)
    for axes in charge:
        axes.plot(x, 100 * means["soc"], color=_STORE)
        axes.set(ylabel="Charge (%)", ylim=(0, 105))
    last = figure.axes[-1]
    last.set_xlim(x[0], x[-1])
    if timed:
        last.xaxis.set_major_formatter(dates.ConciseDateFormatter(last.xaxis.get_major_locator()))
    else:
        last.set_xlabel("Hours")
    return figure


def _hours(found: Simulation, schedules: dict[str, pd.DataFrame]) -> Any:
    names = found.plant.unit_names
    figure = new_figure(9, 2.8)
    axes = figure.subplots()
    bars = (("plant", "plant", BLUE, -0.2), ("rule", found.best_rule, ORANGE, 0.2))
    for which, label, color, shift in bars:
        hours = [schedules[which][f"run_{n}"].sum() * found.steps.seconds / 3600 for n in names]
        axes.bar(np.arange(len(names)) + shift, hours, 0.4, color=color, label=label)
    labels = [short(name, 17) for name in names]
    axes.set_xticks(
        range(len(names)), labels, rotation=90 * (max(map(len, labels)) * len(names) > 80)
    )
    axes.set_ylabel("Hours")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return figure
