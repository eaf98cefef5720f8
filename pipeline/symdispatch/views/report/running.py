"""Tables of which units run at which loads, and of the dispatch at round loads."""

import numpy as np
from matplotlib.ticker import MaxNLocator

from symdispatch.base.arrays import chunks
from symdispatch.fleet.loads import nearest_loads
from symdispatch.runtime import Surrogate
from symdispatch.runtime.certificate import balance_allowance
from symdispatch.runtime.enclosure import cells
from symdispatch.views.report import sharing
from symdispatch.views.words import Grid, capitalised, column, listed, number, span

_MOST_LINE_UPS, _MOST_NAMES, _MOST_COLUMNS = 200, 12, 10


def line_ups(surrogate: Surrogate) -> Grid | None:
    """The ranges of load over which the same units run; None if no unit may stop."""
    fleet, names = surrogate.fleet, np.array(surrogate.unit_names, dtype=object)
    if not fleet.rules.allow_off:
        return None
    starts, ends = cells(surrogate)
    middles = (starts + ends) / 2
    running = np.vstack(
        [fleet.running(surrogate(middles[rows])) for rows in chunks(len(ends), len(fleet.pieces))]
    )
    changes = (running[1:] != running[:-1]).any(axis=1)
    first = np.flatnonzero(np.r_[True, changes | (np.nextafter(ends[:-1], np.inf) < starts[1:])])
    last, rows = np.r_[first[1:], len(ends)] - 1, []
    noise = balance_allowance(fleet)
    for start, end, runs in zip(
        starts[first], ends[last], running[first[:_MOST_LINE_UPS]], strict=False
    ):
        text = listed(names[runs], _MOST_NAMES) or "none"
        if runs.sum() > max(_MOST_NAMES, (~runs).sum()):
            text = "all" if runs.all() else f"all but {listed(names[~runs], _MOST_NAMES)}"
        loads = span((start * (abs(start) > noise), end * (abs(end) > noise)), 5)
        rows.append([loads, text, number(runs @ fleet.running_capacity, 6)])
    power, cut = fleet.power_unit, f"The first {len(rows)} of {len(first):,} ranges."
    headings = [f"Load ({power})", "Running", f"Their capacity ({power})"]
    return Grid(headings, rows, cut if len(rows) < len(first) else "")


def round_loads(surrogate: Surrogate, with_saving: bool) -> Grid:
    """The outputs of a small fleet, and the cost, price, fuel and saving, at about ten loads."""
    fleet, (low, high) = surrogate.fleet, surrogate.load_range
    ticks = np.array(MaxNLocator(10, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))
    loads = np.unique(nearest_loads(ticks, surrogate.feasible_loads))
    power, money, outputs = fleet.power_unit, fleet.currency, surrogate(loads)
    found = sharing.compare(surrogate, loads)
    columns = [(f"Load ({power})", [number(load, 6) for load in loads])]
    if len(fleet.units) <= _MOST_COLUMNS:
        figured = np.reshape(column(outputs.ravel().tolist()), outputs.shape)
        texts = np.where(fleet.running(outputs), figured, "off").T.tolist()
        columns += zip((f"{name} ({power})" for name in fleet.unit_names), texts, strict=True)
    costs, *uses = found.ours.T.tolist()
    prices = surrogate.marginal_cost(loads).tolist()
    columns.append((f"Cost ({money}/h)", column(costs)))
    # The last increment can cost a hundred times the usual price.
    digits = 5 if max(prices) > 10 * np.median(prices) else 4
    columns.append((f"Marginal cost ({money}/{power}h)", column(prices, digits)))
    for fuel, use in zip(sharing.fuels(fleet), uses, strict=True):
        columns.append((f"{capitalised(fuel.name)} ({fuel.measure}/h)", column(use)))
    saved, remark = found.equal[:, 0] - found.ours[:, 0], ""
    if with_saving and not np.isnan(saved).all():
        # The cost limits the decimals, so that rounding noise is not shown.
        least = 1e-3 * np.abs(found.ours[:, 0]).max()
        columns.append((f"Saved ({money}/h)", column([least, *saved], 3)[1:]))
        remark = "Saved is against equal sharing of the same units."
        if found.broken:
            remark += " A dash marks a load where that is not feasible."
    if any(piece.e for curve in fleet.curves for piece in curve):
        remark += " With valve points, the marginal cost swings widely between nearby loads."
    rows = zip(*(texts for _, texts in columns), strict=True)
    return Grid([heading for heading, _ in columns], list(map(list, rows)), remark.strip())
