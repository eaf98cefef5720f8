"""From a fleet to a plant: equations for each line-up, and the value of stored energy."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from symdispatch.base.errors import InputError
from symdispatch.base.feedback import inform, note, progress
from symdispatch.fleet import Reserve
from symdispatch.fleet.left_out import note_stores
from symdispatch.plants.line_ups import combinations, count_combinations, solve_line_up
from symdispatch.plants.profiles import hourly_history
from symdispatch.plants.values import learn_values
from symdispatch.readers import FleetLike, as_fleet
from symdispatch.runtime.plant import Plant, check_fleet
from symdispatch.runtime.plant_options import checked_options


def build_plant(
    fleet: FleetLike,
    history: Any = None,
    reserve: float | Reserve = 0,
    *,
    reserve_largest: bool = False,
    min_running: int = 0,
    rotate: Sequence[Sequence[str]] | None = None,
) -> Plant:
    """Do all the optimising that a plant's controller needs.

    Parameters
    ----------
    fleet
        The sets, with their start costs and times, and the battery if there is one: a `Fleet`, a
        benchmark's name, a path or a DataFrame.
    history
        Past `load`, and `renewable` output if any, in the fleet's power unit: a DataFrame with a
        time index, or a file. It may have holes. The value of stored energy at each hour of the
        day is learned from it.
    reserve
        The spare power to keep, or a `Reserve` with shares of the load and the renewable output.
        By default it is that of the fleet's rules.
    reserve_largest
        Whether to keep, on top of that, enough to lose the most loaded set.
    min_running
        The least number of sets to keep running.
    rotate
        Groups of sets' names, such as `[["G1", "G2"]]`. The sets of a group share their running
        hours, as identical sets always do.

    Returns
    -------
    Plant

    Raises
    ------
    FleetError
        If the fleet has losses, a network, prohibited zones or more than 32 sets.
    InputError
        If the history has no times, or fewer than five days, or the fleet cannot honour an option.
    """
    fleet = as_fleet(fleet)
    reserve = reserve if isinstance(reserve, Reserve) else Reserve(reserve)
    reserve = replace(reserve, power=reserve.power or fleet.rules.reserve)
    fleet = replace(fleet, rules=replace(fleet.rules, allow_off=False, reserve=0.0))
    check_fleet(fleet)
    options = checked_options(fleet, reserve_largest, min_running, rotate)
    note_stores(fleet)
    if reserve.power >= fleet.capacity + (fleet.battery.p_discharge if fleet.battery else 0):
        raise InputError(
            f"a reserve of {reserve.power:g} {fleet.power_unit} is more than the plant can give"
        )
    hourly = None if history is None else hourly_history(history, fleet)
    if hourly is not None and not fleet.battery:
        note("the history is not used: a plant without a battery needs none")
    if any(unit.p_initial is not None for unit in fleet.units):
        note("a plant leaves p_initial out; give PlantController the present outputs as `initial`")

    chosen, line_ups = combinations(fleet), []
    with progress("Line-ups", len(chosen)) as advance:
        for units in chosen:
            line_ups.append(solve_line_up(fleet, units))
            advance(1)
    inform(f"Certified {len(chosen)} line-ups, of {count_combinations(fleet):,} that are possible")
    plant = Plant(fleet, reserve, tuple(line_ups), **options)
    return replace(plant, values=learn_values(plant, hourly)) if fleet.battery else plant
