"""A simulation's figures. Its page has the timeline in place of those of a few days."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps, dates

from symdispatch.base.arrays import Array
from symdispatch.plants.events import BATTERY_KEYS, Events
from symdispatch.plants.profiles import EvenSteps
from symdispatch.plants.simulation import Simulation, rounded
from symdispatch.views.plotting import new_figure, plain, short
from symdispatch.views.report.panels import BLUE, ORANGE
from symdispatch.views.report.plots import Plot
from symdispatch.views.report.simulation_events import lanes, mark_events
from symdispatch.views.words import capitalised

_SHOWN_DAYS, _MOST_POINTS = 4, 800
_SUN, _STORE, _CHARGING, _MISS = "#f2c94c", "#3f9c6d", "#b5dcc6", "#b3261e"


def simulation_plots(found: Simulation) -> Iterator[Plot]:
    """Figures to print: the costs, the events, a few days of two strategies, and the hours."""
    yield from overviews(found)
    days, text = _days_to_show(found.steps)
    hours = {}
    for which, title in titles(found).items():
        means, hours[which] = _surveyed(found, which, days)
        yield Plot(which, title, text, _days(found, found.steps.part(days), means))
    yield running_hours(found, hours)


def titles(found: Simulation) -> dict[str, str]:
    """Of the two schedules that are shown."""
    return {"plant": "The plant", "rule": f"The best usual rule: {found.best_rule}"}


def cost_name(found: Simulation) -> str:
    """What the strategies are ranked by."""
    return "net cost" if found.plant.fleet.battery else "cost"


def overviews(found: Simulation) -> Iterator[Plot]:
    """The costs, and the events if there are any."""
    cheapest, cost = found.table["net_cost"].idxmin(), capitalised(cost_name(found))
    yield Plot("costs", f"{cost} above that of {cheapest}", "", _costs(found))
    if found.steps.events:
        yield Plot("events", "When", "", _events(found.steps, found.steps.events))


def running_hours(found: Simulation, hours: dict[str, Array]) -> Plot:
    """From each set's hours under the "plant" and the "rule"."""
    return Plot("hours", "Running hours", "", _hours(found, hours))


def _days_to_show(steps: EvenSteps) -> tuple[slice, str]:
    """The days that show the most decisions, and a sentence on which those are."""
    shown = round(_SHOWN_DAYS * 86400 / steps.seconds) or 1
    if shown >= len(steps.load):
        return slice(0, len(steps.load)), ""
    size = _group(shown)
    means = steps.means(size)
    scores = pd.Series(means.load - means.renewable).rolling(shown // size).std()
    text = "The days in which the load that is left to the sets varies most."
    if means.events and np.ptp(lost := sum(lane.lost for lane in lanes(means.events))):
        scores = pd.Series(lost).rolling(shown // size).mean()
        text = "The days in which the most capacity is missing."
    end = min(max((int(scores.fillna(-1).argmax()) + 1) * size, shown), len(steps.load))
    return slice(end - shown, end), text


def _group(steps: int) -> int:
    """How many of so many steps make one point of a plot."""
    return math.ceil(steps / _MOST_POINTS)


def _surveyed(found: Simulation, which: str, days: slice) -> tuple[pd.DataFrame, Array]:
    """In one pass over a schedule: its means at the points of these days, and each set's hours."""
    runs, group = [f"run_{name}" for name in found.plant.unit_names], _group(days.stop - days.start)
    running, parts, first = np.zeros(len(runs)), [], 0
    for block in found.blocks(which):
        running += block[runs].to_numpy().sum(axis=0)
        rows = first + np.arange(len(block))
        if (inside := (days.start <= rows) & (rows < days.stop)).any():
            points = (rows[inside] - days.start) // group
            parts.append(block[inside].astype(float).assign(steps=1).groupby(points).sum())
        first += len(block)
    sums = pd.concat(parts).groupby(level=0).sum()
    return sums.div(sums["steps"], axis=0), running * found.steps.seconds / 3600


def _edges(steps: EvenSteps) -> Any:
    """Of the points along some steps: times if the profile has them, and else hours."""
    count = len(steps.load)
    hours = np.append(np.arange(0, count, _group(count)), count) * steps.seconds / 3600
    if steps.index.dtype.kind != "M":
        return hours
    return steps.index[0].tz_localize(None) + pd.to_timedelta(hours, "h")


def _time_axis(axes: Any, edges: Any) -> None:
    axes.set_xlim(edges[0], edges[-1])
    if edges.dtype.kind == "M":
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(axes.xaxis.get_major_locator()))
    else:
        axes.set_xlabel("Hours")


def _name_lanes(axes: Any, names: list[str]) -> None:
    axes.set_yticks(range(len(names)), [short(name, 17) for name in names], fontsize=8)
    axes.set_ylim(-0.6, len(names) - 0.4)


def _events(steps: EvenSteps, events: Events) -> Any:
    names, x = {lane.place: lane.name for lane in lanes(events)}, _edges(steps)
    figure = new_figure(9, 0.9 + 0.25 * len(names))
    axes, rows = figure.subplots(), {place: row for row, place in enumerate(names)}
    keys = mark_events(axes, x, events, _group(len(steps.load)), rows)
    figure.legend(handles=keys, loc="outside right upper", frameon=False, fontsize=8)
    _name_lanes(axes, list(names.values()))
    _time_axis(axes, x)
    return figure


def _costs(found: Simulation) -> Any:
    costs = found.table["net_cost"][::-1]
    figure = new_figure(9, 1 + 0.3 * len(costs))
    axes = figure.subplots()
    colors = [{"plant": BLUE, found.best_rule: ORANGE}.get(name, "#b8c0c8") for name in costs.index]
    bars = axes.barh(costs.index, costs - costs.min(), color=colors)
    axes.bar_label(bars, [rounded(x) for x in costs - costs.min()], padding=3, fontsize=8)
    axes.set_xlabel(plain(found.plant.fleet.currency))
    axes.margins(x=0.08)
    axes.spines[["top", "right"]].set_visible(False)
    return figure


def _days(found: Simulation, steps: EvenSteps, means: pd.DataFrame) -> Any:
    """Who serves the load, which sets run or cannot, and the charge."""
    fleet, names, x = found.plant.fleet, found.plant.unit_names, _edges(steps)
    means = pd.concat([means, means.iloc[-1:]])  # so that the last step has a width
    rows = [*names, *(["battery"] if any(key in means for key in BATTERY_KEYS) else [])]
    heights = [3.0, 0.2 + 0.16 * len(rows), *([0.8] if fleet.battery else [])]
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
    for row, (name, color) in enumerate(zip(names, colors, strict=True)):
        half = 0.4 * (means[f"run_{name}"] > 0)
        running.fill_between(x, row - half, row + half, step="post", fc=color)
    _name_lanes(running, rows)
    keys = power.get_legend_handles_labels()[0][::-1]
    if steps.events:
        places = {place: place for place in range(len(rows))}
        keys += mark_events(running, x, steps.events, _group(len(steps.load)), places)
    figure.legend(handles=keys, loc="outside right upper", frameon=False, fontsize=8)
    for axes in charge:
        axes.plot(x, 100 * means["soc"], color=_STORE)
        axes.set(ylabel="Charge (%)", ylim=(0, 105))
    _time_axis(figure.axes[-1], x)
    return figure


def _hours(found: Simulation, hours: dict[str, Array]) -> Any:
    names = found.plant.unit_names
    figure = new_figure(9, 2.8)
    axes = figure.subplots()
    bars = (("plant", "plant", BLUE, -0.2), ("rule", found.best_rule, ORANGE, 0.2))
    for which, label, color, shift in bars:
        axes.bar(np.arange(len(names)) + shift, hours[which], 0.4, color=color, label=label)
    labels = [short(name, 17) for name in names]
    axes.set_xticks(
        range(len(names)), labels, rotation=90 * (max(map(len, labels)) * len(names) > 80)
    )
    axes.set_ylabel("Hours")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return figure
