"""What happens at each step of a profile: under the plant, a usual rule or perfect foresight."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from symdispatch.base.arrays import Array, Mask, chunks
from symdispatch.control.plant_layout import BALANCE_ROUNDING, PlantLayout
from symdispatch.control.plant_step import start_plant_from
from symdispatch.control.plant_step.records import LineUps, Memory, Sets
from symdispatch.control.plant_step.trials import Log, run_log
from symdispatch.control.plant_step.usual import Rule
from symdispatch.control.site import Conditions, Site, clear_conditions
from symdispatch.fleet import Fleet, physics
from symdispatch.plants.foresight import cheapest_path, most_steps
from symdispatch.plants.live_line_ups import Choices, LiveLineUps
from symdispatch.plants.profiles import EvenSteps
from symdispatch.runtime.plant import Plant, per_set

BLOCK_STEPS = 2**14
_RESULTS = ("battery", "soc", "curtailed", "shortfall", "reserve_short", "min_time_broken")

# Some steps, or all: `p` and `run` with a row per step; `index`, `hours`, `load`, `renewable` and
# the `_RESULTS`; the `events`, if any; and from the plant's controller, each set's `reasons`.
Schedule = dict[str, Any]


def replayed_blocks(
    layout: PlantLayout,
    steps: EvenSteps,
    soc: float,
    ladder: Mask | None = None,
    rule: dict[str, Any] | None = None,
    initial: Array | None = None,
) -> Iterator[Schedule]:
    """The schedule of the plant's controller, or of a rule with its ladder, block by block.

    Without the `initial` outputs, the first step finds the sets running that it wants.
    """
    count, sets = len(steps.load), layout.lengths["units"]
    if ladder is not None:
        sizes = {"members": ladder.size, "line_ups": len(ladder)}
        rungs = {"count": len(ladder), "member": ladder}
        layout = PlantLayout(layout.tables | {LineUps: rungs}, layout.lengths | sizes)
    size = min(count, BLOCK_STEPS)
    machine = layout.machine(steps=size, set_steps=size * sets)
    machine.write(Sets, {"least_seconds": steps.seconds, "most_seconds": steps.seconds})
    if initial is not None:
        on = initial > 0
        machine.entry(start_plant_from, Memory)(initial)
        machine.write(Site, {"output": initial, "running": on, "online": on, "started": True})
    machine.write(Memory, {"soc": soc})
    machine.write(Rule, rule or {})
    machine.write(Site, {"soc": soc})
    machine.write(Conditions, {"seconds": steps.seconds})
    machine.write(Log, {"has_limits": steps.events is not None})
    machine.entry(clear_conditions, Conditions)()
    by_set = ("p", "run") if rule else ("p", "run", "reasons")
    keys = (*by_set, *_RESULTS)
    run = machine.entry(run_log, Log, *keys)
    for rows in chunks(count, 1, size):
        part, length = steps.part(rows), rows.stop - rows.start
        given = {"load": part.load, "renewable": part.renewable, "hour": part.hour}
        given |= part.events.limits()._asdict() if part.events else {}
        machine.write(Log, {key: np.resize(x, (size, *x.shape[1:])) for key, x in given.items()})
        found = dict(zip(keys, run(length)[1:], strict=True))
        found |= {key: found[key].reshape(-1, sets) for key in by_set}
        hours = np.full(length, steps.seconds / 3600)
        yield {key: column[:length] for key, column in found.items()} | _given(part, hours)


def replayed(
    layout: PlantLayout,
    steps: EvenSteps,
    soc: float,
    ladder: Mask | None = None,
    rule: dict[str, Any] | None = None,
) -> Schedule:
    """The whole of `replayed_blocks`, in memory."""
    blocks = list(replayed_blocks(layout, steps, soc, ladder, rule))
    keys = [key for key in ("p", "run", "reasons", *_RESULTS) if key in blocks[0]]
    found = {key: np.concatenate([b.pop(key) for b in blocks]) for key in keys}
    return found | _given(steps, np.full(len(steps.load), steps.seconds / 3600))


def _given(steps: EvenSteps, hours: Array) -> Schedule:
    given = {key: getattr(steps, key) for key in ("index", "load", "renewable", "events")}
    return given | {"hours": hours}


def foreseen(
    plant: Plant,
    steps: EvenSteps,
    soc: float,
    price: float = 0.0,
    choices: Choices | None = None,
    running: Mask | None = None,
) -> Schedule:
    """The schedule of perfect foresight, on means over longer steps if there are too many.

    `price` is what a unit of energy left in the battery is worth. If it is known which sets are
    `running` beforehand, the first step pays for its starts too.
    """
    fleet, count, choices = plant.fleet, len(steps.load), choices or Choices(plant, steps.events)
    most = most_steps(plant, count * steps.seconds / 3600, len(choices.members))
    size = steps_to_join(steps, most)
    hours = np.diff(np.arange(0, count, size), append=count) * steps.seconds / 3600
    steps = steps.means(size)
    load, offered = steps.load, steps.renewable
    line_ups = LiveLineUps(plant, choices, steps.events, len(load), running)
    path = cheapest_path(plant, load, offered, hours, soc, line_ups, price)
    run, outputs = line_ups.dispatch(path.line_ups, path.totals)

    gap = load - offered - path.totals - path.battery
    curtailed, able = np.minimum(-gap, offered).clip(0), run * line_ups.limits.most
    spare, charge = able.sum(axis=1) - path.totals - path.battery, np.zeros(len(load))
    if battery := fleet.battery:
        charge = battery.soc_min + path.stored / battery.energy
        spare += physics.may_hold(line_ups.limits.p_discharge, path.stored, battery.one_way)
    needed = plant.reserve.needed(load, offered)
    short = physics.reserve_missed(needed, spare)
    if plant.reserve_largest:
        after = physics.reserve_missed(needed[:, None] + outputs, spare[:, None] - able + outputs)
        short = np.maximum(short, (after * (outputs > 0)).max(axis=1))
    missed = {"curtailed": curtailed, "shortfall": gap + curtailed, "reserve_short": short}
    rounding = 100 * BALANCE_ROUNDING * fleet.capacity
    return {
        **_given(steps, hours),
        **{"p": outputs, "run": run, "battery": path.battery, "soc": charge},
        **{key: x * (abs(x) > rounding) for key, x in missed.items()},
    }


def steps_to_join(steps: EvenSteps, most: int) -> int:
    """As few as leave at most `most` steps, and a round time if that is near."""
    least = math.ceil(len(steps.load) / most)
    rounded = (n for n in range(least, 2 * least) if 3600 % (n * steps.seconds) == 0)
    return next(rounded, least)


def summed(fleet: Fleet, blocks: Iterable[Schedule]) -> dict[str, float]:
    """The row in the table of a schedule that comes in blocks. Its first starts are free."""
    sums: dict[str, float] = defaultdict(float)
    before = None
    for block in blocks:
        for key, value in block_sums(fleet, block, before).items():
            sums[key] += float(value)
        before = block["run"][-1]
    last_soc = math.nan
    if battery := fleet.battery:
        last = block["soc"][-1], block["battery"][-1], 3600 * block["hours"][-1]
        last_soc = float(physics.soc_after(*last, battery.energy, battery.one_way))
    return {**sums, "last_soc": last_soc}


def totals(fleet: Fleet, schedule: Schedule) -> dict[str, float]:
    """A whole schedule's row in the table."""
    return summed(fleet, [schedule])


def block_sums(fleet: Fleet, block: Schedule, before: Mask | None) -> dict[str, Any]:
    """What a block adds to the table. `before` is which sets ran until then.

    A starting set burns as it would without load.
    """
    outputs, run, hours = block["p"], block["run"], block["hours"]
    starts = (run & ~np.vstack([run[0] if before is None else before, run[:-1]])).sum(axis=0)
    cost = starts @ per_set(fleet, "start_cost")
    for rows in chunks(len(hours), len(fleet.pieces)):
        rates = _burnt(fleet.unit_costs(outputs[rows]), outputs[rows], run[rows])
        cost += (hours[rows] @ rates).sum()
    if fleet.battery:
        cost += fleet.battery.wear_cost * hours @ block["battery"].clip(0)
    fuels: dict[str, float] = defaultdict(float)
    for i, (unit, column) in enumerate(zip(fleet.units, fuel_columns(fleet), strict=True)):
        fuels[column] += hours @ _burnt(unit.fuel_use(outputs[:, i]), outputs[:, i], run[:, i])
    return {
        **{"cost": cost, **fuels, "starts": starts.sum(), "running_hours": hours @ run.sum(axis=1)},
        "curtailed": hours @ block["curtailed"],
        "unserved": hours @ block["shortfall"].clip(0),
        "surplus": hours @ (-block["shortfall"]).clip(0),
        "hours_below_reserve": hours @ (block["reserve_short"] > 0),
        "min_times_broken": np.sum(block.get("min_time_broken", math.nan)),
    }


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
    if "reasons" in schedule:
        codes = zip(fleet.unit_names, schedule["reasons"].T.astype(np.int8), strict=True)
        columns |= {f"reason_{name}": row for name, row in codes}
    if events := schedule.get("events"):
        for heading in events.columns:
            values = events.in_force(heading)
            columns[heading] = values.astype(np.int8) if heading.endswith(" available") else values
    return pd.DataFrame(columns, schedule["index"])
