"""Where a dispatch on one bus overloads the lines of the network that it ignores."""

import numpy as np

from symdispatch.base.arrays import Array, Interval, between, chunks, ratio
from symdispatch.checks.line_flows import LineFlows
from symdispatch.fleet import Fleet
from symdispatch.fleet.bands import merged
from symdispatch.fleet.loads import nearest_loads
from symdispatch.runtime import Surrogate
from symdispatch.runtime.enclosure import cells

_NEGLIGIBLE = 1e-7  # of the fleet's capacity: an overload below this is rounding
_CUTS = 200  # so that curved equations are nearly straight in each cell
_MOST_FLOWS = 20_000_000  # a few seconds' work; beyond it, the cells are an even grid
_MOST_INTERVALS = 6
# A certificate stores this, and a file is the same from Python and from the command line.
_ADVICE = "--network keeps the ratings"


def overloads(surrogate: Surrogate) -> str | None:
    """At which loads the equations overload a line, in words; None if there are none.

    Flows are straight over a cell, so the loads that overload no line are one interval in each.
    """
    fleet, (low, high) = surrogate.fleet, surrogate.load_range
    if (lines := _ignored_lines(fleet)) is None:
        return None
    width = len(lines.network.branches)
    starts, ends = cells(surrogate, np.linspace(low, high, _CUTS))
    if len(starts) > (most := max(_MOST_FLOWS // width, _CUTS)):
        grid = nearest_loads(np.linspace(low, high, most), surrogate.feasible_loads)
        starts, ends = grid[:-1], grid[1:]
    found: list[Interval] = []
    worst = (0.0, "")
    for rows in chunks(len(starts), width, 2**21):
        a, b = starts[rows], ends[rows]
        values = [_values(lines, surrogate(at)) for at in (a, b)]
        worst = max(worst, _worst(lines, np.vstack(values)))
        excess = np.array([np.hstack([lines.limits[0] - v, v - lines.limits[1]]) for v in values])
        excess[(excess > 0) & (excess <= _NEGLIGIBLE * fleet.capacity)] = 0
        first, last = excess.clip(-fleet.capacity)
        crossing = ratio(first, first - last)
        clear_from = np.where(first > 0, np.where(last > 0, 1.0, crossing), 0.0).max(axis=1)
        clear_to = np.where(last > 0, np.where(first > 0, 0.0, crossing), 1.0).min(axis=1)
        found += zip(a[clear_from > 0], between(a, b, clear_from)[clear_from > 0], strict=True)
        found += zip(between(a, b, clear_to)[clear_to < 1], b[clear_to < 1], strict=True)
    if not found:
        return None
    spans = merged(found, _NEGLIGIBLE * fleet.capacity)
    listed = ", ".join(f"{a:.6g} to {b:.6g}" for a, b in spans[:_MOST_INTERVALS])
    more = (
        f" and in {len(spans) - _MOST_INTERVALS} more spans" if len(spans) > _MOST_INTERVALS else ""
    )
    what = "overloads a line or unbalances an island" if lines.islands > 1 else "overloads a line"
    text = f"this one-bus dispatch {what} at loads of {listed} {fleet.power_unit}{more}"
    if worst[0] > 1:
        text += f", by up to {worst[0]:.3g} times the limit on {worst[1]}"
    own = lines.network.base_load
    if any(a <= own <= b for a, b in spans):
        times, _ = _worst(lines, _values(lines, surrogate([own], clip=True)))
        if times > 1:
            text += f" and {times:.3g} times at the case's own {own:.6g}"
    return f"{text}; {_ADVICE}"


def overload_at(fleet: Fleet, outputs: Array) -> str | None:
    """The worst overload of one dispatch, in words; None if there is none."""
    if (lines := _ignored_lines(fleet)) is None:
        return None
    values = _values(lines, outputs[None])
    overload, imbalance = lines.faults(lines.beyond(values))
    if imbalance[0] > _NEGLIGIBLE * fleet.capacity:
        return f"this one-bus dispatch leaves an island out of balance; {_ADVICE}"
    if overload[0] > _NEGLIGIBLE * fleet.capacity:
        times, branch = _worst(lines, values)
        return f"this one-bus dispatch overloads {branch}, {times:.3g} times its limit; {_ADVICE}"
    return None


def _ignored_lines(fleet: Fleet) -> LineFlows | None:
    if fleet.ignored_network is None:
        return None
    network, buses = fleet.ignored_network
    try:
        return LineFlows(network, network.positions(map(buses.get, fleet.unit_names), "a unit"))
    except (RuntimeError, ValueError):  # singular, or the units are no longer those of the case
        return None


def _values(lines: LineFlows, outputs: Array) -> Array:
    """The buses take all that is generated, whatever the losses and fixed loads are."""
    return lines(outputs, outputs.sum(axis=1) - lines.network.fixed_load)


def _worst(lines: LineFlows, values: Array) -> tuple[float, str]:
    """The largest ratio of a flow to its limit, and that branch."""
    network = lines.network
    flows = np.zeros((len(values), len(network.branches)))
    flows[:, network.limited] = values[:, lines.islands :]
    times = network.loading(flows).max(axis=0)
    return float(times.max()), network.describe(int(times.argmax()))[:100]
