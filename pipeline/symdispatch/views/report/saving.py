"""The saving against equal sharing, over a profile or over the whole range of load."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from symdispatch.base.arrays import Array
from symdispatch.base.feedback import quietly
from symdispatch.fleet.loads import nearest_loads
from symdispatch.readers.profiles.load_profile import Profile
from symdispatch.readers.profiles.steps import HOUR, held_seconds
from symdispatch.readers.profiles.timeline import sorted_by_time
from symdispatch.runtime import Surrogate
from symdispatch.views.report import sharing
from symdispatch.views.words import Tile, count, duration, listed, number, percent, span

# Loads times `sharing.width`: about a twentieth of a second over the range, and two over a profile.
_RANGE_WORK, _PROFILE_WORK = 300_000, 10_000_000
_FEWEST_LOADS, _RANGE_LOADS = 100, 2000
_HOLE = 3  # usual steps
_NOTHING = 5e-5  # of the total: a saving that would read as 0.00 %


class Saving(NamedTuple):
    """The headline figures, and the sentences that say what they mean."""

    tiles: list[Tile]
    remark: str


def even_loads(surrogate: Surrogate, most: int = _RANGE_LOADS) -> Array:
    """The middles of equally wide slices of the loads that can be served."""
    lows, highs = np.array(surrogate.feasible_loads).T
    if not (ends := np.cumsum(highs - lows))[-1]:
        return lows
    slices = min(max(_RANGE_WORK // sharing.width(surrogate.fleet), _FEWEST_LOADS), most)
    along = (np.arange(slices) + 0.5) / slices * ends[-1]
    which = np.searchsorted(ends, along)
    return np.maximum(highs[which] - (ends[which] - along), lows[which])


def as_profile(given: Any, surrogate: Surrogate) -> Any:
    """Loads as a Series in time order, whose `attrs` count those that cannot be served."""
    if given is None:
        return None
    loads = sorted_by_time(pd.Series(given, dtype=float).dropna())
    loads.attrs = dict(getattr(given, "attrs", {}))
    power = surrogate.fleet.power_unit
    with quietly():
        missed = Profile.of(loads, "").check(surrogate.feasible_loads, power, clip=True)
    loads.attrs |= missed if missed["clipped"] else {}
    return loads


def savings(surrogate: Surrogate, profile: Any = None) -> list[Saving]:
    """What the equations save, at the loads where equal sharing is feasible too.

    Parameters
    ----------
    surrogate
        Equations that passed their checks.
    profile
        A Series of loads, each of which counts for as long as it holds; the figures are totals.
        Without one they are means per hour, with every feasible load counting alike.

    Returns
    -------
    list of Saving
        Against the same units sharing equally and, if units may stop, against a fixed order too.
    """
    fleet = surrogate.fleet
    if profile is None:
        loads, hours = even_loads(surrogate), None
        basis = f"Figures are means over the loads from {span(surrogate.load_range)} "
        basis += f"{fleet.power_unit}, each counting alike; report --profile uses your own loads."
    else:
        loads, hours, basis = _profile_hours(surrogate, profile)
    known = sum(len(fuel.units) for fuel in sharing.fuels(fleet))
    if 0 < known < len(fleet.units):
        basis += f" Fuel counts only the {count(known, 'unit')} with a fuel curve."
    elif not any(unit.has_fuel_curve for unit in fleet.units):
        basis += " The costs are given in money, so the fuel is not known."

    rule = "Equal sharing runs the same units as the equations do, each at the same percentage of "
    rule += "its rating but within its limits"
    if fleet.losses:
        rule += ", and covers its own losses"
    tiles, left_out = _against(surrogate, loads, hours, in_order=False)
    found = [Saving(tiles, f"{rule}.{left_out} {basis}" if tiles else f"{rule}.{left_out}")]
    if fleet.rules.allow_off:
        rule = f"In the fixed order, units start as listed ({listed(fleet.unit_names)}) until they "
        rule += f"carry the load{' and the reserve' if fleet.rules.reserve else ''}, and share it "
        rule += "equally. So this saving includes the choice of units."
        ordered, left_out = _against(surrogate, loads, hours, in_order=True)
        if ordered and not tiles:
            left_out += f" {basis}"
        found.append(Saving(ordered, rule + left_out))
    return found


def _against(
    surrogate: Surrogate, loads: Array, hours: Array | None, in_order: bool
) -> tuple[list[Tile], str]:
    """A tile for the cost and for each fuel, and a sentence on any loads that are left out."""
    ours, equal, broken = sharing.compare(surrogate, loads, in_order)
    kept, would = ~np.isnan(equal[:, 0]), f" That would {' or '.join(broken)}"
    if not kept.any():
        return [], f"{would} throughout, so no saving is stated."
    per, whole = ("/h", "the loads") if hours is None else ("", "the time")
    weights = np.full(len(loads), 1 / kept.sum()) if hours is None else hours
    share = weights[kept].sum() / weights.sum()
    over = f", for {percent(share, 3)} of {whole}" if broken else ""
    fuels = [(fuel.name, fuel.measure) for fuel in sharing.fuels(surrogate.fleet)]
    tiles = []
    for k, (name, measure) in enumerate([("Cost", surrogate.fleet.currency), *fuels]):
        own, other = weights[kept] @ ours[kept, k], weights[kept] @ equal[kept, k]
        part = abs(other - own) / (abs(other) or abs(own) or 1.0)
        figure = f"{number(abs(other - own))} {measure}{per} {'less' if own < other else 'more'}"
        both = f"{number(own, 4)} in place of {number(other, 4)} {measure}{per}{over}"
        label = f"{name}, against a fixed starting order" if in_order else name
        figure = "no difference" if part < _NOTHING else f"{figure} ({100 * part:.2f} %)"
        tiles.append(Tile(label, figure, both))
    left_out = f"{would} for {percent(1 - share, 3)} of {whole}, which both sides leave out."
    return tiles, left_out if broken else ""


def _profile_hours(surrogate: Surrogate, profile: Any) -> tuple[Array, Array, str]:
    """A profile's loads, the hours at each, and a sentence on them."""
    served = nearest_loads(profile.to_numpy(float), surrogate.feasible_loads)
    loads, position = np.unique(served, return_inverse=True)
    hours = np.bincount(position, held := held_seconds(profile)) / HOUR
    total = hours.sum()
    text = f"Figures are totals over the profile's {duration(total)}"
    if profile.index.dtype.kind != "M":
        text += f", taking each load to hold for {duration(total / len(profile))}"
    elif held.max() > _HOLE * np.median(held):
        text += f", in which a load holds until the next, for up to {duration(held.max() / HOUR)}"
    if len(loads) > (most := max(_PROFILE_WORK // sharing.width(surrogate.fleet), _FEWEST_LOADS)):
        loads = loads[np.searchsorted(hours.cumsum(), (np.arange(most) + 0.5) / most * total)]
        hours = np.full(most, total / most)
        text += f", estimated from {most:,} evenly spaced points of its load duration curve"
    return loads, hours, f"{text}."
