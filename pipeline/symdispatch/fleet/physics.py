"""The physics of a site: its battery, its reserve and its sets' clocks.

Each function is in the subset of `control.translator`. Those of the battery and the reserve take
NumPy arrays as well as floats. So the plant's step, the usual rules, the simulated site, foresight
and the learned values all work them out in one way.

Power is at the bus, and positive when the battery discharges. Energy is power times hours.
"""

from symdispatch.base.arrays import Quantity, larger, smaller

# A battery is reserve for the power that it could hold this many hours.
RESERVE_HOURS = 0.25
# Any energy lasts for a time this short, and no quotient of it overflows.
NO_HOURS = 1e-15
# A time this near to its end is over: 0.1 hours are not quite 360 seconds.
TIME_ROUNDING = 1e-4


def counted_down(left: float, seconds: float) -> float:
    """What is left of a time."""
    return left - seconds if left - seconds > TIME_ROUNDING else 0.0


def start_wait(start_time: float, seconds: float) -> float:
    """How long a set gives nothing after its command. Under half a step passes within the step."""
    return start_time if 2 * start_time >= seconds else 0.0


def drawn(power: Quantity, one_way: float) -> Quantity:
    """How fast a power empties the store. The losses are on the store's side either way."""
    return larger(power / one_way, power * one_way)


def power_for(gain: Quantity, one_way: float) -> Quantity:
    """The power that fills the store at a rate: the inverse of `drawn`."""
    return -larger(gain / one_way, gain * one_way)


def soc_after(
    soc: float, power: Quantity, seconds: float, energy: float, one_way: float
) -> Quantity:
    """The charge after a power has held for a time."""
    return soc - drawn(power, one_way) * seconds / 3600 / energy


def may_give(p_discharge: Quantity, stored: Quantity, one_way: float, hours: Quantity) -> Quantity:
    """The most that the battery can discharge for a time, from the usable energy that it has."""
    return smaller(p_discharge, larger(stored * one_way, 0) / larger(hours, NO_HOURS))


def may_take(p_charge: Quantity, room: Quantity, one_way: float, hours: Quantity) -> Quantity:
    """The most that the battery can charge for a time, into the room that it has."""
    return smaller(p_charge, larger(room / one_way, 0) / larger(hours, NO_HOURS))


def may_hold(p_discharge: Quantity, stored: Quantity, one_way: float) -> Quantity:
    """What the battery counts for in the reserve."""
    return may_give(p_discharge, stored, one_way, RESERVE_HOURS)


def reserve_needed(
    power: Quantity, load_share: float, renewable_share: float, load: Quantity, renewable: Quantity
) -> Quantity:
    """The reserve to keep: a power, and shares of the load and of the renewable output."""
    return power + (load_share * larger(load, 0) + renewable_share * larger(renewable, 0))


def reserve_missed(needed: Quantity, spare: Quantity) -> Quantity:
    """By how much the spare power misses the reserve. Unserved load is not counted again."""
    return larger(smaller(needed - spare, needed), 0)
