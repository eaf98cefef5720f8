"""One self-contained HTML page about a simulation: the verdict, the table and a timeline."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from symdispatch.base.arrays import Array
from symdispatch.plants.simulation import AS_GOOD, Simulation, rounded
from symdispatch.views.report.inputs import input_tables
from symdispatch.views.report.page import image, template
from symdispatch.views.report.simulation_events import events_table
from symdispatch.views.report.simulation_figures import (
    cost_name,
    overviews,
    running_hours,
    simulation_plots as simulation_plots,
    titles,
)
from symdispatch.views.report.timeline import Track, timeline_data
from symdispatch.views.report.verdict import Verdict
from symdispatch.views.words import Grid, Tile, capitalised, count, duration, number, percent

_BY_RULE = "the rule says so"
_TERMS = {
    "plant": "This controller, which chooses the sets and their loads by cost.",
    "equal sharing": "Sets start and stop by the load, in a fixed order, and share it by rating.",
    "load following": "Sets start in a fixed order, and give only what the load needs.",
    "cycle charging": "Sets start in a fixed order, and run at full output to charge the battery.",
    "best fit": "In place of a fixed order, the smallest combination of sets that will do.",
    "best order": "The starting order that a search found, where it beats the others.",
    "foresight": "A yardstick that no controller can reach, as it knows the loads to come.",
}


def table_cells(found: Simulation) -> list[list[str]]:
    """The table as text: the headings, their units, and then a row for each strategy."""
    fleet, table = found.plant.fleet, found.table
    energy = f"{fleet.power_unit}h"
    columns = {
        "cost": ("cost", fleet.currency),
        **{"charge_credit": ("credit", fleet.currency), "net_cost": ("net cost", fleet.currency)},
        "percent_above_foresight": ("above foresight", "%"),
        **{key: (found.fuel_name(key), unit) for key, unit in found.fuel_units.items()},
        **{"starts": ("starts", ""), "running_hours": ("running", "h")},
        **{"curtailed": ("curtailed", energy), "unserved": ("unserved", energy)},
        **{"hours_below_reserve": ("below reserve", "h"), "surplus": ("surplus", energy)},
        "min_times_broken": ("times broken", ""),
    }
    rare = ("percent_above_foresight", "surplus", "min_times_broken")
    keys = [key for key in columns if key not in rare or table[key].fillna(0).any()]
    keys = [key for key in keys if fleet.battery or key not in ("charge_credit", "net_cost")]
    heads = [["", *(columns[key][line] for key in keys)] for line in (0, 1)]
    return heads + [
        [name, *(_number(key, row[key]) for key in keys)] for name, row in table.iterrows()
    ]


def _number(key: str, value: float) -> str:
    if math.isnan(value):
        return "-"
    return f"{value:.2f}" if key == "percent_above_foresight" else rounded(value)


def simulation_page(found: Simulation) -> str:
    """The HTML of the page, with its styles, script and images inside it."""
    fleet, steps, (names, units, *rows) = found.plant.fleet, found.steps, table_cells(found)
    headings = [
        capitalised(f"{name} ({unit})" if unit else name)
        for name, unit in zip(names, units, strict=True)
    ]
    facts = found.plant.facts() | {
        "Profile": f"{count(len(steps.load), 'step')} of {duration(steps.seconds / 3600)}",
    }
    remark = "Cost is that of running, starts and battery wear."
    if fleet.battery:
        remark += " The credit is for the charge gained, and is negative if the battery ends lower."
    if steps.index.dtype.kind == "M":
        ends = steps.index[0], steps.index[-1] + pd.Timedelta(seconds=steps.seconds)
        facts["Profile"] += f", from {' to '.join(f'{t.day} {t:%b %Y, %H:%M}' for t in ends)}"
    rules = " ".join(found.table.index)
    hours = {which: np.zeros(len(fleet.units)) for which in titles(found)}
    tracks = [
        Track(title, _tallied(found, which, hours[which]), _BY_RULE if which == "rule" else "")
        for which, title in titles(found).items()
    ]
    timeline = timeline_data(fleet, steps, tracks)
    plots = [*overviews(found), running_hours(found, hours)]
    return template("simulation.html.j2").render(
        fleet=fleet,
        verdict=_verdict(found),
        tiles=list(_tiles(found)),
        strategies=Grid(headings, rows, remark),
        settings=_settings(found),
        events=steps.events and events_table(steps.events, steps.seconds),
        terms={term: text for term, text in _TERMS.items() if term in rules},
        facts=facts,
        inputs=list(input_tables(fleet)),
        plots={p.name: (p.title, p.text, image(p.figure)) for p in plots},
        timeline=timeline,
    )


def _settings(found: Simulation) -> Grid:
    headings = ["", "Starts above", "Stops below", "After", "Charges to", "Starting order"]
    rows = [
        [
            *(name, percent(rule.start_at, 3), percent(rule.stop_at, 3), duration(rule.stop_delay)),
            percent(rule.charge_to, 3) if rule.charge_to else "-",
            ", ".join(rule.order or "-"),
        ]
        for name, rule in found.rule_settings.items()
    ]
    if not found.plant.fleet.battery:
        headings, *rows = ([*row[:4], row[5]] for row in (headings, *rows))
    remark = "Settings that were not given are the best that a search found for this very profile."
    return Grid(headings, rows, remark if found.rules.searched else "")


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
    trips = "only the profile's events happen" if found.steps.events else "nothing trips"
    model = f"This is a simulation, in which everything follows its set-point and {trips}."
    return Verdict(level, headline, found.verdict, [model, *found.remarks])


def _tiles(found: Simulation) -> Iterator[Tile]:
    ours, usual = found.table.loc["plant"], found.table.loc[found.best_rule]
    measures = {
        cost_name(found).replace(" ", "_"): found.plant.fleet.currency,
        **found.fuel_units,
        "starts": "",
    }
    for key, measure in (measures | {"running_hours": "h"}).items():
        both = [f"{number(row[key])} {measure}".strip() for row in (ours, usual)]
        label = found.fuel_name(key) if key in found.fuel_units else key.replace("_", " ")
        yield Tile(label, both[0], f"best usual rule: {both[1]}")


def _tallied(found: Simulation, which: str, hours: Array) -> Iterator[pd.DataFrame]:
    """A schedule's blocks. As they pass, each set's running time is added to `hours`."""
    runs = [f"run_{name}" for name in found.plant.unit_names]
    for block in found.blocks(which):
        hours += block[runs].to_numpy().sum(axis=0) * found.steps.seconds / 3600
        yield block
