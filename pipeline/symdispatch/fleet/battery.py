"""A plant's battery, and the reserve that a plant keeps."""

import math
from dataclasses import dataclass
from typing import Any

from symdispatch.base.errors import FleetError
from symdispatch.fleet import values
from symdispatch.fleet.physics import reserve_needed


@dataclass(frozen=True)
class Battery:
    """A store of energy on the fleet's bus. Only a plant uses it.

    Parameters
    ----------
    energy
        The capacity, in the fleet's power unit times hours.
    p_charge, p_discharge
        The power limits at the bus, both positive.
    efficiency
        Of a round trip. Its square root applies each way.
    soc_min, soc_max
        The limits of the charge, as fractions of `energy`.
    wear_cost
        Money per unit of energy discharged to the bus.

    Raises
    ------
    FleetError
        If a figure is impossible.
    """

    energy: float
    p_charge: float
    p_discharge: float
    efficiency: float = 1.0
    soc_min: float = 0.0
    soc_max: float = 1.0
    wear_cost: float = 0.0

    def __post_init__(self) -> None:
        for key, value in vars(self).items():
            vars(self)[key] = value = values.number(value, f"battery: {key}")
            if key in ("efficiency", "soc_min", "soc_max") and value > 1:
                raise FleetError(f"battery: {key} is a fraction; write 0.9 for 90 %, not {value:g}")
            may_be_zero = key in ("soc_min", "wear_cost")
            if value < 0 or (value == 0 and not may_be_zero):
                least = "must not be negative" if may_be_zero else "must be positive"
                raise FleetError(f"battery: {key} {least}, not {value:g}")
        if self.soc_min >= self.soc_max:
            raise FleetError(
                f"battery: soc_min {self.soc_min:g} must be below soc_max {self.soc_max:g}"
            )

    @property
    def one_way(self) -> float:
        """The efficiency of charging, and that of discharging."""
        return math.sqrt(self.efficiency)

    @property
    def usable(self) -> float:
        """The energy stored between `soc_min` and `soc_max`."""
        return self.energy * (self.soc_max - self.soc_min)


@dataclass(frozen=True)
class Reserve:
    """The spare power that a plant keeps: the sum of three parts.

    Parameters
    ----------
    power
        A fixed part, in the fleet's power unit.
    load_share, renewable_share
        Fractions of the load, and of the renewable output on offer.

    Raises
    ------
    FleetError
        If a part is negative, or a share is above 1.
    """

    power: float = 0.0
    load_share: float = 0.0
    renewable_share: float = 0.0

    def __post_init__(self) -> None:
        for key, value in vars(self).items():
            vars(self)[key] = value = values.number(value, f"reserve: {key}")
            if value < 0:
                raise FleetError(f"reserve: {key} must not be negative")
            if value > 1 and key != "power":
                raise FleetError(f"reserve: {key} is a fraction; write 0.1 for 10 %, not {value:g}")

    def needed(self, load: Any, renewable: Any) -> Any:
        """The reserve at a load and a renewable output, or at arrays of them."""
        return reserve_needed(self.power, self.load_share, self.renewable_share, load, renewable)
