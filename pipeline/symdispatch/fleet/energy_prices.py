"""What energy is worth when runs are compared that did not serve or store the same amount."""

from symdispatch.fleet import Fleet


def mean_price(fleet: Fleet) -> float:
    """The sets' cost per unit of energy at full output."""
    return float(fleet.cost(fleet.p_max)) / fleet.capacity


def charge_price(fleet: Fleet) -> float:
    """What a unit of stored energy saves at that price, less losses and wear."""
    if not fleet.battery:
        return 0.0
    return fleet.battery.one_way * max(mean_price(fleet) - fleet.battery.wear_cost, 0.0)
