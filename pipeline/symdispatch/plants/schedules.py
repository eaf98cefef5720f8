"""What happens at each step of a profile: under the plant, a usual rule or perfect foresight."""

import math
from typing import Any

import numpy as np
import pandas as pd

from symdispatch.base.arrays import Array, Mask, chunks
from symdispatch.control.plant_layout import BALANCE_ROUNDING, PlantLayout
from symdispatch.control.plant_step.records import LineUps, Memory, Sets
from symdispatch.control.plant_step.trials import Log, run_log
from symdispatch.control.plant_step.usual import Rule
from symdispatch.control.site import Conditions, Site, clear_conditions
from symdispatch.fleet import Fleet, physics
from symdispatch.plants.foresight import cheapest_path, most_steps
from symdispatch.plants.profiles import EvenSteps
from symdispatch.runtime.plant import Plant, per_set

_BLOCK = 2**14
_RESULTS = ("battery", "soc", "curtailed", "shortfall", "reserve_short", "min_time_broken")

# `p` and `run` with a row per step; and `hours`, `load`, `renewable` and the `_RESULTS`.
Schedule = dict[str, Any]


def replayed(
    layout: PlantLayout,
    steps: EvenSteps,
    soc: float,
    ladder: Mask | None = None,
    rule: dict[str, Any] | None = None,
) -> Schedule:
    """The schedule of the plant's controller, or of a rule with its ladder."""
    count, sets = len(steps.load), layout.lengths["units"]
    if ladder is not None:
        sizes = {"members": ladder.size, "line_ups": len(ladder)}
        rungs = {"count": len(ladder), "member": ladder}
        layout = PlantLayout(layout.tables | {LineUps: rungs}, layout.lengths | sizes)
    size = min(count, _BLOCK)
    machine = layout.machine(steps=size, set_steps=size * sets)
    machine.write(Sets, {"least_seconds": steps.seconds, "most_seconds": steps.seconds})
    machine.write(Memory, {"soc": soc})
    machine.write(Rule, rule or {})
    machine.write(Site, {"soc": soc})
    machine.write(Conditions, {"seconds": steps.seconds})
    machine.entry(clear_conditions, Conditions)()
    keys = ("p", "run", *_RESULTS)
    run, blocks = machine.entry(run_log, Log, *keys), []
    for first in range(0, count, size):
        part = {key: getattr(steps, key)[first : first + size] for key in EvenSteps._fields[1:4]}
        machine.write(Log, {key: np.resize(readings, size) for key, readings in part.items()})
        blocks.append(run(len(part["load"]))[1:])
    found = dict(zip(keys, map(np.concatenate, zip(*blocks, strict=True)), strict=True))
    found |= {key: found[key].reshape(-1, sets) for key in keys[:2]}
    given = {"load": steps.load, "renewable": steps.renewable, "index": steps.index}
    hours = np.full(count, steps.seconds / 3600)
    return {key: column[:count] for key, column in found.items()} | given | {"hours": hours}


def foreseen(plant: Plant, steps: EvenSteps, soc: float) -> Schedule:
    """The schedule of perfect foresight, on means over longer steps if there are too many."""
    fleet, count = plant.fleet, len(steps.load)
    firsts = np.arange(0, count, _steps_to_join(plant, steps))
    sizes = np.diff(firsts, append=count)
    load, offered = (np.add.reduceat(x, firsts) / sizes for x in (steps.load, steps.renewable))
    hours = sizes * steps.seconds / 3600
    path = cheapest_path(plant, load, offered, hours, soc)
    run, outputs = plant.members[path.line_ups], np.zeros((len(firsts), len(fleet.units)))
    for k in np.unique(path.line_ups[run.any(axis=1)]):
        rows, line_up = np.flatnonzero(path.line_ups == k), plant.line_ups[k]
        outputs[np.ix_(rows, line_up.units)] = line_up.surrogate(fleet)(
            path.totals[rows], clip=True
        )
    gap = load - offered - path.totals - path.battery
    curtailed = np.minimum(-gap, offered).clip(0)
    spare, charge = run @ fleet.p_max - path.totals - path.battery, np.zeros(len(firsts))
    if battery := fleet.battery:
        charge = battery.soc_min + path.stored / battery.energy
        spare += physics.may_hold(battery.p_discharge, path.stored, battery.one_way)
    needed = plant.reserve.needed(load, offered)
    missed = {"curtailed": curtailed, "shortfall": gap + curtailed}
    missed["reserve_short"] = physics.reserve_missed(needed, spare)
    return {
        **{"index": steps.index[firsts], "hours": hours, "load": load, "renewable": offered},
        **{"p": outputs, "run": run, "battery": path.battery, "soc": charge},
        **{
            key: x * (abs(x) > 100 * BALANCE_ROUNDING * fleet.capacity) for key, x in missed.items()
        },
    }


def _steps_to_join(plant: Plant, steps: EvenSteps) -> int:
    """As few as fit the budget, and a round time if that is near."""
    least = math.ceil(len(steps.load) / most_steps(plant, len(steps.load) * steps.seconds / 3600))
    rounded = (n for n in range(least, 2 * least) if 3600 % (n * steps.seconds) == 0)
    return next(rounded, least)


def totals(fleet: Fleet, schedule: Schedule) -> dict[str, float]:
    """A schedule's row in the table. A set that is starting burns as it would without load."""
    outputs, run, hours = schedule["p"], schedule["run"], schedule["hours"]
    starts = (run[1:] & ~run[:-1]).sum(axis=0)
    cost = starts @ per_set(fleet, "start_cost")
    for rows in chunks(len(hours), len(fleet.pieces)):
        cost += hours[rows] @ _burnt(fleet.unit_costs(outputs[rows]), outputs[rows], run[rows]).sum(
            1
        )
    fuels: dict[str, float] = {}
    for i, (unit, column) in enumerate(zip(fleet.units, fuel_columns(fleet), strict=True)):
        burnt = hours @ _burnt(unit.fuel_use(outputs[:, i]), outputs[:, i], run[:, i])
        fuels[column] = fuels.get(column, 0.0) + burnt
    last_soc = math.nan
    if battery := fleet.battery:
        cost += battery.wear_cost * hours @ schedule["battery"].clip(0)
        last = schedule["soc"][-1], schedule["battery"][-1], 3600 * hours[-1]
        last_soc = physics.soc_after(*last, battery.energy, battery.one_way)
    broken = schedule["min_time_broken"].sum() if "min_time_broken" in schedule else math.nan
    found = {
        **{"cost": cost, **fuels, "starts": starts.sum(), "running_hours": hours @ run.sum(axis=1)},
        "curtailed": hours @ schedule["curtailed"],
        "unserved": hours @ schedule["shortfall"].clip(0),
        "surplus": hours @ (-schedule["shortfall"]).clip(0),
        "hours_below_reserve": hours @ (schedule["reserve_short"] > 0),
        **{"min_times_broken": broken, "last_soc": last_soc},
    }
    return {key: float(value) + 0.0 for key, value in found.items()}


def _burnt(rates: Array, outputs: Array, run: Mask) -> Array:
    return np.where(run, np.where(outputs > 0, rates, rates.clip(0)), 0.0)


def fuel_columns(fleet: Fleet) -> list[str]:
    """Each set's column of fuel in the table: "fuel", unless they burn different ones."""
    fuels = [(unit.fuel or "", unit.fuel_unit or "") for unit in fleet.units]
    if len(set(fuels)) == 1:
        return ["fuel"] * len(fuels)
    return ["_".join(filter(None, ("fuel", *fuel))) for fuel in fuels]


def as_frame(fleet: Fleet, schedule: Schedule) -> pd.DataFrame:
    """A schedule as a table, without the columns that the plant has no use for."""
    columns = {key: schedule[key] for key in ("load", "renewable")}
    for prefix, key in (("P_", "p"), ("run_", "run")):
        rows = schedule[key].T.astype(np.int8) if key == "run" else schedule[key].T
        columns |= {prefix + name: row for name, row in zip(fleet.unit_names, rows, strict=True)}
    wanted = _RESULTS if fleet.battery else _RESULTS[2:]
    columns |= {key: schedule[key] for key in wanted if key in schedule}
    return pd.DataFrame(columns, schedule["index"])
