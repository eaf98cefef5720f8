"""What the tables say of outputs: their bands, the load that they serve and their reserve."""

from symdispatch.control.step.records import SPARE_SLOTS, PerSlot, PerUnit, Tables, Windows
from symdispatch.control.translator.subset import LARGEST


def clipped(x: float, low: float, high: float) -> float:
    """The point from low to high that is nearest to x."""
    if low > x:
        x = low
    return high if high < x else x


def distance(low: float, high: float, x: float) -> float:
    """How far x lies outside low to high."""
    return max(max(low - x, x - high), 0)


def is_finite(x: float) -> bool:
    """False for NaN too."""
    return -LARGEST <= x <= LARGEST


def is_balanced(fleet: Tables, shortfall: float) -> bool:
    """Whether a shortfall is only the rounding of a few rebalancings."""
    return abs(shortfall) <= 4 * fleet.slack


def nearest(lows: PerSlot, highs: PerSlot, first: int, stop: int, x: float) -> int:
    """The first slot, from first to before stop, whose interval is nearest to x."""
    best = first
    for k in range(first + 1, stop):
        if distance(lows[k], highs[k], x) < distance(lows[best], highs[best], x):
            best = k
    return best


def nearest_band(fleet: Tables, unit: int, x: float) -> int:
    """The slot of the unit's band that holds x, or else is nearest to it."""
    stop = fleet.first_slot[unit + 1] - SPARE_SLOTS
    return nearest(fleet.band_low, fleet.band_high, fleet.first_slot[unit], stop, x)


def band_below(fleet: Tables, unit: int, x: float) -> float:
    """An output that lies between two bands, moved to the lower one. Any other stays."""
    for k in range(fleet.first_slot[unit] + 1, fleet.first_slot[unit + 1] - SPARE_SLOTS):
        low, high = fleet.band_high[k - 1], fleet.band_low[k]
        if low < x < high:
            return low if high - x > fleet.initial_rounding else high
    return x


def band_above(fleet: Tables, unit: int, x: float) -> float:
    """An output that lies between two bands, moved to the upper one. Any other stays."""
    for k in range(fleet.first_slot[unit] + 1, fleet.first_slot[unit + 1] - SPARE_SLOTS):
        low, high = fleet.band_high[k - 1], fleet.band_low[k]
        if low < x < high:
            return high if x - low > fleet.initial_rounding else low
    return x


def least_up_to(fleet: Tables, windows: Windows, unit: int, high: float) -> float:
    """A running unit's live p_min, or as near to it as it gets without going above `high`."""
    return windows.least[unit] if windows.least[unit] <= high else band_below(fleet, unit, high)


def start_of(fleet: Tables, windows: Windows, unit: int) -> float:
    """A unit's output on starting, within its live limits."""
    return clipped(fleet.start[unit], windows.least[unit], windows.most[unit])


def capacity_of(fleet: Tables, windows: Windows, unit: int) -> float:
    """What a running unit counts for in the reserve. On manual, that is only what it gives."""
    return min(fleet.capacity[unit], windows.most[unit])


def ramp_floor(fleet: Tables, unit: int, output: float, hours: float) -> float:
    """The lowest output that a unit's ramp lets it reach, whatever its bands."""
    return -LARGEST if fleet.ramp_down[unit] < 0 else output - fleet.ramp_down[unit] * hours


def ramp_ceiling(fleet: Tables, unit: int, output: float, hours: float) -> float:
    """The highest output that a unit's ramp lets it reach, whatever its bands."""
    return LARGEST if fleet.ramp_up[unit] < 0 else output + fleet.ramp_up[unit] * hours


def quadratic_loss(fleet: Tables, outputs: PerUnit) -> float:
    """The quadratic part of the losses."""
    loss, units = 0.0, fleet.units
    if fleet.has_losses:
        for i in range(units):
            row = 0.0
            for j in range(units):
                row += fleet.losses[i * units + j] * outputs[j]
            loss += row * outputs[i]
    return loss


def served(fleet: Tables, outputs: PerUnit) -> float:
    """The sum of the outputs, less the losses."""
    total, units = 0.0, fleet.units
    for i in range(units):
        total += outputs[i]
    if not fleet.has_losses:
        return total
    loss = quadratic_loss(fleet, outputs) + fleet.losses[units * units + units]
    for i in range(units):
        loss += fleet.losses[units * units + i] * outputs[i]
    return total - loss


def missing_reserve(fleet: Tables, windows: Windows, outputs: PerUnit, load: float) -> float:
    """How far the running units' capacity falls short of the load plus the reserve."""
    if fleet.reserve == 0:
        return 0
    capacity = 0.0
    for i in range(fleet.units):
        if outputs[i] != 0 or not (fleet.may_stop[i] or windows.fixed[i]):
            capacity += capacity_of(fleet, windows, i)
    missing = load + fleet.reserve - capacity
    return missing if missing > 4 * fleet.slack else 0
