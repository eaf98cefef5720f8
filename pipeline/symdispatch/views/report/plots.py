"""The report's plots by name, after figures 6 to 12 of Al-Subhi (2022)."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from symdispatch.base.errors import InputError
from symdispatch.checks import Validation
from symdispatch.runtime import Surrogate
from symdispatch.views.plotting import date_labels, new_figure
from symdispatch.views.report import check_plots
from symdispatch.views.report.dispatch_plots import DispatchPlots
from symdispatch.views.report.network import MOST_LINES, NetworkCurves
from symdispatch.views.report.panels import BLUE, labelled_axes, shown_units
from symdispatch.views.report.saving import as_profile
from symdispatch.views.report.verdict import failures_of
from symdispatch.views.words import count

Drawing = tuple[str, str, str, Callable[[], Figure]]
_MOST_STEPS = 4000


class Plot(NamedTuple):
    """One figure of the report.

    Attributes
    ----------
    name
        A word that serves as a file's name.
    title, text
        Its heading, and the remark under that.
    figure
        The Matplotlib figure.
    """

    name: str
    title: str
    text: str
    figure: Figure


def report_plots(validation: Validation, profile: Any = None) -> Iterator[Plot]:
    """The report's plots, drawn one at a time.

    Parameters
    ----------
    validation
        What `validate` returned; it holds the surrogate.
    profile
        The Series of loads that was validated, whole or by a sample, if it was a profile.

    Yields
    ------
    Plot
        outputs, loading, stack, cost, saving (if one is stated), prices, flows and binding (on a
        network), profile (without one, where the validated loads lie), comparison, errors, and
        front (if the surrogate has one).
    """
    profile = as_profile(profile, validation.surrogate)
    for name, title, text, draw in drawings(validation, profile, not failures_of(validation)):
        yield Plot(name, title, text, draw())


def surrogate_figure(surrogate: Surrogate, kind: str) -> Figure:
    """The report's figure of the "outputs", the "stack" or the "cost", without a validation."""
    kinds = {
        "outputs": DispatchPlots.panels,
        "stack": DispatchPlots.stack,
        "cost": DispatchPlots.costs,
    }
    if kind not in kinds:
        raise InputError(f"there is no plot {kind!r}; choose from {', '.join(kinds)}")
    return kinds[kind](DispatchPlots(surrogate))


def drawings(validation: Validation, profile: Any, passed: bool) -> Iterator[Drawing]:
    """As `report_plots`, with a function in place of each figure, so that a page can skip some."""
    surrogate = validation.surrogate
    plots, (_, remark) = DispatchPlots(surrogate), shown_units(surrogate.fleet)
    yield "outputs", "Each unit's output", "Each panel spans the unit's limits.", plots.panels
    text = "The darker, the nearer to full load. The units that are loaded first are at the top."
    if idle := sum(unit.p_min == unit.p_max == 0 for unit in surrogate.fleet.units):
        text += f" Left out: {count(idle, 'unit')} rated at 0."
    yield "loading", "Each unit's loading", text, plots.loading
    yield "stack", "Who serves the load", "", plots.stack
    yield "cost", "Cost and marginal cost", "", plots.costs
    if passed and np.nan_to_num(plots.saved[1]).any():
        text = "Against equal sharing of the same units."
        if np.isnan(plots.saved[1]).any():
            text += " It is blank where that is not feasible."
        yield "saving", "The saving at each load", text, plots.saving
    if surrogate.shadow_prices:
        yield from _network(surrogate)
    checked = f"At {count(len(validation.loads), 'load')}."
    if profile is None:
        yield "profile", "Loads checked", checked, partial(check_plots.checked_loads, validation)
    else:
        yield "profile", "Load profile", "", partial(_profile, profile, surrogate.fleet.power_unit)
    if not surrogate.fleet.problem.unique_optimum:
        checked += " Dispatches far apart can cost the same in this fleet, so the cost gap decides."
    title = f"The equations against the solver, {validation.solver}"
    yield (
        "comparison",
        title,
        checked + remark,
        partial(check_plots.comparison, validation, profile),
    )
    yield "errors", "Errors", checked, partial(check_plots.errors, validation)
    if surrogate.front:
        text = "Each unit's best formula of each size, before balancing."
        yield "front", "Size against error", text, partial(check_plots.front, surrogate)


def _network(surrogate: Surrogate) -> Iterator[Drawing]:
    curves, lines = NetworkCurves(surrogate), len(surrogate.binding_lines)
    text = "They part when a line is full. The scale leaves out 1 % of the loads at each end."
    yield "prices", "Bus prices", text, curves.price_plot
    if len(curves.network.limited):
        yield "flows", "Line flows", "The fullest branches.", curves.loading_plot
    if lines:
        text = "The loads at which each is at its limit."
        if lines > MOST_LINES:
            text += f" Shown: the first {MOST_LINES} of {lines:,}."
        yield "binding", "Lines that are full", text, curves.binding_plot


def _profile(profile: Any, power_unit: str) -> Figure:
    """Of a long profile, the least and the greatest load of each stretch."""
    dated, figure = profile.index.dtype.kind == "M", new_figure(9, 2.4)
    axes = labelled_axes(figure, 111, "" if dated else "Step", f"Load ({power_unit})")
    when = profile.index.tz_localize(None) if dated else np.arange(len(profile)) + 1
    loads = profile.to_numpy()
    if len(loads) > _MOST_STEPS:
        first = np.linspace(0, len(loads), _MOST_STEPS // 4, endpoint=False).astype(int)
        ends = np.minimum.reduceat(loads, first), np.maximum.reduceat(loads, first)
        axes.fill_between(when[first], *ends, color=BLUE, linewidth=0.5)
    else:
        axes.plot(when, loads, ".-" if len(loads) < 100 else "-", color=BLUE, linewidth=0.9)
    if dated:
        date_labels(axes)
    return figure
