"""Equal sharing, which is the baseline of a saving, and the cost and fuel of both dispatches."""

from typing import NamedTuple

import numpy as np

from symdispatch.base.arrays import Array, Mask, chunks, ratio
from symdispatch.fleet import Fleet
from symdispatch.runtime import Surrogate
from symdispatch.runtime.certificate import balance_allowance, limit_allowance
from symdispatch.runtime.safety import reserve_shortfall

_MOST_STEPS = 80  # halving alone reaches the last digit in fewer
_MOST_FUELS = 8


class Fuel(NamedTuple):
    """A fuel's name, the unit it is counted in, and the positions of the units that burn it."""

    name: str
    measure: str
    units: list[int]


class Comparison(NamedTuple):
    """The equations beside equal sharing.

    Attributes
    ----------
    ours, equal
        A row per load: the money per hour, and then each of `fuels` per hour. `equal` is NaN where
        equal sharing is not feasible.
    broken
        What it breaks there, in words.
    """

    ours: Array
    equal: Array
    broken: list[str]


def fuels(fleet: Fleet) -> list[Fuel]:
    """The fuels whose use is known; none if there are too many to show.

    Only curves of one name and measure are added up. Without a measure, the price must agree too.
    """
    found: dict[tuple[str, str, float | None], list[int]] = {}
    for place, unit in enumerate(fleet.units):
        if unit.has_fuel_curve:
            price = None if unit.fuel_unit else unit.fuel_price
            found.setdefault((unit.fuel or "fuel", unit.fuel_unit or "", price), []).append(place)
    names = [name for name, _, _ in found]
    return [
        Fuel(f"{name} at {price:g}" if price and names.count(name) > 1 else name, measure, units)
        for (name, given, price), units in found.items()
        if len(found) <= _MOST_FUELS and (measure := given or "units")
    ]


def equal_sharing(fleet: Fleet, loads: Array, running: Mask) -> Array:
    """Load every running unit to one fraction of its rating, but not past its own limits.

    The load served rises with that fraction, also with losses (`Losses.check`), so Newton's method
    inside a bracket finds it.

    Parameters
    ----------
    fleet
        It gives the ratings, the limits under its rules, and the losses.
    loads
        In the fleet's power unit.
    running
        Which units run, (loads, units).

    Returns
    -------
    Array
        Outputs, (loads, units). They miss a load that those units cannot serve, and they heed no
        zone, reserve or line.
    """
    rating = np.array([max(unit.p_max, 0.0) for unit in fleet.units])
    least = [min((p.low for p in curve if p.running), default=0.0) for curve in fleet.curves]
    low, high = running * np.array(least), running * fleet.running_capacity
    below, above = np.full(len(loads), ratio(np.array(least), rating).min()), np.ones(len(loads))
    share = np.clip(ratio(loads, running @ rating), below, above)
    for _ in range(_MOST_STEPS):
        outputs = (wanted := share[:, None] * rating).clip(low, high)
        short = loads - fleet.served(outputs)
        below, above = np.where(short > 0, share, below), np.where(short > 0, above, share)
        done = (abs(short) <= limit_allowance(fleet) / 100) | (below >= above)
        if done.all():
            break
        newton = share + ratio(short, ((wanted == outputs) * fleet.delivery(outputs)) @ rating)
        inside = (below < newton) & (newton < above)
        share = np.where(done, share, np.where(inside, newton, (below + above) / 2))
    return outputs


def listed_order(fleet: Fleet, loads: Array) -> Mask:
    """Which units run, if they start in their file's order until they carry load and reserve."""
    always = np.array([all(piece.running for piece in curve) for curve in fleet.curves])
    turn = np.cumsum(~always) * ~always
    carried = np.cumsum(np.bincount(turn, fleet.running_capacity)) - fleet.rules.reserve
    if fleet.losses:
        rungs = turn <= np.arange(len(carried))[:, None]
        carried = np.minimum(carried, fleet.served(rungs * fleet.running_capacity))
    needed = np.searchsorted(np.maximum.accumulate(carried), loads - fleet.rounding)
    return turn <= needed[:, None]


def compare(surrogate: Surrogate, loads: Array, in_order: bool = False) -> Comparison:
    """The equations beside equal sharing of the same units, or of those of `listed_order`."""
    fleet, burnt, broken = surrogate.fleet, fuels(surrogate.fleet), set()
    ours, equal = np.empty((2, len(loads), 1 + len(burnt)))
    for rows in chunks(len(loads), width(fleet), 2**20):
        outputs = surrogate(at := loads[rows])
        running = listed_order(fleet, at) if in_order else fleet.running(outputs)
        shared = equal_sharing(fleet, at, running)
        ours[rows], equal[rows] = _rates(fleet, burnt, outputs), _rates(fleet, burnt, shared)
        for what, where in _faults(fleet, shared, at).items():
            equal[rows][where] = np.nan
            broken |= {what} if where.any() else set()
    return Comparison(ours, equal, sorted(broken))


def width(fleet: Fleet) -> int:
    """The figures that `compare` works out for each load."""
    return len(fleet.pieces) + (len(fleet.network.branches) if fleet.network else 0)


def _rates(fleet: Fleet, burnt: list[Fuel], outputs: Array) -> Array:
    running, rates = fleet.running(outputs), [fleet.cost(outputs)]
    for fuel in burnt:
        uses = [running[:, k] * fleet.units[k].fuel_use(outputs[:, k]) for k in fuel.units]
        rates.append(np.sum(uses, axis=0))
    return np.column_stack(rates)


def _faults(fleet: Fleet, outputs: Array, loads: Array) -> dict[str, Mask]:
    allowed = limit_allowance(fleet)
    missed = abs(fleet.served(outputs) - loads) > balance_allowance(fleet)
    found = {
        "run a unit in a prohibited zone": fleet.violation(outputs).max(axis=1) > allowed,
        "fall short of the reserve": reserve_shortfall(fleet, outputs, loads) > allowed,
    }
    if fleet.network:
        from symdispatch.checks.line_flows import LineFlows

        lines = fleet.derived(LineFlows.of)
        overload, imbalance = lines.faults(lines.beyond(lines(outputs, loads)))
        found["overload a line"] = overload > allowed
        found["leave an island out of balance"] = imbalance > balance_allowance(fleet)
    return {what: where & ~missed for what, where in found.items()} | {
        "be unable to meet the load": missed
    }
