"""The rules that a fleet is operated under, and what they leave of a unit's cost curve."""

from dataclasses import dataclass

from symdispatch.base.errors import FleetError, UnitError
from symdispatch.fleet import values
from symdispatch.fleet.costs.curves import CostPiece, or_off
from symdispatch.fleet.costs.unit_cost import cost_curve
from symdispatch.fleet.unit import Unit


@dataclass(frozen=True)
class Rules:
    """How a fleet is operated.

    Parameters
    ----------
    ramp_from_initial
        Limits narrow to one hour's ramp from `p_initial`.
    allow_off
        A unit may stop, giving nothing at no cost, unless it is `must_run`.
    reserve
        The power by which the capacity of the running units stays above the load.
    emission_price
        Money per unit of emission, added to every cost.

    Raises
    ------
    FleetError
        If a value is negative or of the wrong kind.
    """

    ramp_from_initial: bool = False
    allow_off: bool = False
    reserve: float = 0.0
    emission_price: float = 0.0

    def __post_init__(self) -> None:
        for key in ("ramp_from_initial", "allow_off"):
            vars(self)[key] = values.flag(getattr(self, key), key)
        for key in ("reserve", "emission_price"):
            vars(self)[key] = values.number(getattr(self, key), key)
            if getattr(self, key) < 0:
                raise FleetError(f"{key} must not be negative")


def curve_under(unit: Unit, rules: Rules) -> tuple[CostPiece, ...]:
    """The pieces of the outputs that the unit may take, in rising order."""
    low, high = unit.p_min, unit.p_max
    may_stop = rules.allow_off and not unit.must_run
    if rules.ramp_from_initial and unit.p_initial is not None:
        if unit.ramp_down is not None:
            low = max(low, unit.p_initial - unit.ramp_down)
            may_stop &= low == unit.p_min  # a unit stops from its lower limit
        if unit.ramp_up is not None:
            high = min(high, unit.p_initial + unit.ramp_up)
    curve = cost_curve(unit, (low, high), rules.emission_price)
    if may_stop:
        curve = or_off(curve, rules.reserve > 0)
    if not curve:
        raise UnitError(
            f"unit {unit.name!r}: no output is left between its limits, zones and ramps", unit.name
        )
    return tuple(sorted(curve, key=lambda piece: piece[:2]))
