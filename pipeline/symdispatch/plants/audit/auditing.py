"""The audit's stages: read the log, calibrate the curves, and run each strategy on its steps."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from symdispatch.base.feedback import Advance, note, progress
from symdispatch.fleet import Fleet, Reserve
from symdispatch.plants.audit.calibration import Calibration, calibrate
from symdispatch.plants.audit.evidence import Evidence
from symdispatch.plants.audit.ledger import after_holes, daily, levelled
from symdispatch.plants.audit.operation import SiteRun, compared, operation_in
from symdispatch.plants.audit.reserves import ReserveTally
from symdispatch.plants.audit.result import Audit
from symdispatch.plants.audit.rows import KeptRows, kept_rows
from symdispatch.plants.audit.strategies import Strategies
from symdispatch.plants.audit.tags import read_for
from symdispatch.plants.build import build_plant
from symdispatch.plants.schedules import Schedule
from symdispatch.readers import FleetLike, as_fleet
from symdispatch.runtime.plant import Plant, check_fleet


def audit(
    fleet: FleetLike,
    log: Any,
    reserve: float | Reserve = 0,
    *,
    columns: Mapping[Any, str] | None = None,
    reserve_largest: bool = False,
    min_running: int = 0,
    history: Any = None,
    **reading: Any,
) -> Audit:
    """Find what the plant's controller would have saved over a site's own log, and why.

    Parameters
    ----------
    fleet
        The sets and the battery, as for `build_plant`.
    log
        What `read_log` returns or reads. It has each set's output under the set's name. It may
        have `NAME fuel`, `NAME available`, `load`, `renewable` (on offer), `battery` and `soc`.
    reserve, reserve_largest, min_running
        What the controller must keep, as for `build_plant`.
    columns, reading
        As for `read_log`: the names of headings or tags, and its other arguments.
    history
        For a battery, loads from before the log, as for `build_plant`. The controller never
        learns from the log that judges it.

    Returns
    -------
    Audit
        The costs `actual`, `same_sets`, `plant` and `foresight`, the calibrated `fleet`, and
        tables by cause, month, day and set.

    Raises
    ------
    InputError
        If the log lacks a set's output or its times, or a unit or sign is plainly wrong.
    FleetError
        If the fleet cannot be a plant.
    """
    given = as_fleet(fleet)
    check_fleet(replace(given, rules=replace(given.rules, allow_off=False, reserve=0.0)))
    with progress("Reading the log", 2 + len(given.units)) as advance:
        log = read_for(given, log, columns, reading)
        advance(1)
        operation = operation_in(given, rows := kept_rows(given, log))
        advance(1)
        calibrations = []
        for unit, output in zip(given.units, operation.outputs.T, strict=True):
            calibrations.append(calibrate(unit, rows, output))
            advance(1)
    plant = build_plant(
        replace(compared(given, rows), units=tuple(one.unit for one in calibrations)),
        history,
        reserve,
        reserve_largest=reserve_largest,
        min_running=min_running,
    )
    found = Audit(_evidence(given, rows, operation, calibrations, plant))
    for caveat in found.caveats:
        note(caveat)
    return found


def _evidence(
    given: Fleet,
    rows: KeptRows,
    operation: SiteRun,
    calibrations: list[Calibration],
    plant: Plant,
) -> Evidence:
    fleet, strategies = plant.fleet, Strategies(plant, operation)
    tallies = {name: ReserveTally(plant, rows.seconds) for name in ("actual", "plant")}
    runs: dict[str, Iterable[Schedule]] = {
        "actual": map(tallies["actual"].add, strategies.actual()),
        "same_sets": strategies.same_sets(),
    }
    if fleet.battery:
        runs["same_battery"] = strategies.same_battery()
    if operation.curtailed.any():
        runs["same_renewable"] = strategies.same_renewable()
    runs["plant"] = map(tallies["plant"].add, strategies.plant())
    idle = [
        name
        for name, output in zip(fleet.unit_names, operation.outputs.T, strict=True)
        if not output.any() and f"{name} available" not in rows.log
    ]
    if idle:
        runs["without_idle"] = strategies.without(idle)
    excused = after_holes(fleet, rows.after_hole, rows.seconds)
    first = operation.outputs[0] > 0
    with progress("Auditing", (len(runs) + 1) * len(excused)) as advance:
        days = {
            name: daily(fleet, _counted(blocks, advance), first, excused)
            for name, blocks in runs.items()
        }
        (best,) = strategies.foresight()
        advance(len(excused))
        days["foresight"] = daily(fleet, [best], first)
    days = {name: levelled(fleet, ours, days["actual"]) for name, ours in days.items()}
    reserves = {name: tally.row() for name, tally in tallies.items()}
    seconds = 3600 * float(best["hours"][0])
    return Evidence(given, rows, operation, calibrations, plant, days, reserves, idle, seconds)


def _counted(blocks: Iterable[Schedule], advance: Advance) -> Iterator[Schedule]:
    for block in blocks:
        yield block
        advance(len(block["load"]))
