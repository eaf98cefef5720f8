"""What a site asks of its plant beyond the least cost, checked against the fleet."""

from typing import Any

from symdispatch.base.errors import InputError
from symdispatch.base.words import argument
from symdispatch.fleet import Fleet, values

DEFAULTS: dict[str, Any] = {"reserve_largest": False, "min_running": 0, "rotate": ()}


def checked_options(
    fleet: Fleet, reserve_largest: Any, min_running: Any, rotate: Any
) -> dict[str, Any]:
    """The options of `build_plant`, as the attributes of a `Plant`.

    Raises
    ------
    InputError
        If the fleet cannot honour one.
    """
    count = len(fleet.units)
    largest = values.flag(reserve_largest, argument("reserve_largest"))
    if largest and count == 1 and not fleet.battery:
        raise InputError(f"{argument('reserve_largest')} needs a second set or a battery")
    if isinstance(min_running, float) and min_running.is_integer():
        min_running = int(min_running)
    least = int(values.whole_number(min_running, argument("min_running"), 0, count))
    return {"reserve_largest": largest, "min_running": least, "rotate": _groups(fleet, rotate)}


def _groups(fleet: Fleet, rotate: Any) -> tuple[tuple[str, ...], ...]:
    key, units = argument("rotate"), {unit.name: unit for unit in fleet.units}
    groups = [] if rotate is None else values.sequence(rotate, key)
    if any(isinstance(group, str) for group in groups):
        raise InputError(f"{key} takes groups of names, such as [['G1', 'G2']]")
    groups = [[values.label(name, key) for name in values.sequence(g, key)] for g in groups]
    names = [name for group in groups for name in group]
    for name in names:
        if name not in units:
            raise InputError(f"{key}: there is no set {name!r}; the sets are {', '.join(units)}")
        if names.count(name) > 1:
            raise InputError(f"{key}: {name!r} is named twice, and a set has one group")
        if units[name].must_run:
            raise InputError(f"{key}: {name!r} must run, so it cannot take turns")
    if any(len(group) < 2 for group in groups):
        raise InputError(f"{key}: a group needs two sets or more")
    return tuple(map(tuple, groups))
