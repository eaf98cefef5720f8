"""The `PlantController` in C99 and in Structured Text, each with its self-test.

The step is translated from control/plant_step, as Python's extension is.
"""

from typing import Any

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.base.errors import SurrogateError
from symdispatch.control import plant_step
from symdispatch.control.plant_controller import PlantController
from symdispatch.control.plant_layout import PlantLayout, lay_out_plant
from symdispatch.control.plant_step.handover import HEAD, PER_SET
from symdispatch.control.plant_step.records import EARLIER_STATES, Memory, Sets
from symdispatch.control.reasons import Reason
from symdispatch.control.signals import NOT_GIVEN, PlantCommands, PlantReadings, rows_of
from symdispatch.exporters.code import fact_lines, render
from symdispatch.exporters.facts import rounded_up
from symdispatch.exporters.languages.rounding import above, below, single
from symdispatch.exporters.programs import Earlier, Program, Vector, signal_values
from symdispatch.runtime.plant import Plant
from symdispatch.runtime.safety import require_safe

_TEMPLATES = {
    "c": {".h": "plant.h", ".c": "plant.c", "_test.c": "program_test.c"},
    "st": {".st": "plant.st", "_test.st": "program_test.st"},
}
_CHECKED = ("p", "run", "battery", "curtailed", "shortfall", "reserve_short")
_SINGLE_EPSILON = 2.0**-23
# In float32, a minimum time is kept in full at steps no shorter than this, in seconds.
_SHORTEST_STEP = 0.1
# What a self-test allows, as a fraction of the capacity; and how far its run is shaken to find
# the decisions that rounding could turn.
_AGREEMENT = {"float64": 1e-8, "float32": 1e-4}
_SHAKEN = (
    "cost",
    "piece_price",
    "scale",
    "start_cost",
    "origin",
    "wear_cost",
    "one_way",
    "reserve",
)
_SHAKE, _SHAKES, _RUNS, _STEPS = 1e-6, 8, 12, 60


def files(plant: Plant, name: str, precision: str, language: str) -> dict[str, str]:
    """NAME_plant.h, .c and _test.c for the language "c", or NAME_plant.st and _test.st for "st"."""
    for surrogate in plant.surrogates.values():
        require_safe(surrogate)
    layout = _in_single(plant) if precision == "float32" else lay_out_plant(plant)
    earlier = [Earlier(plant.identities[1], fields.split()) for fields in EARLIER_STATES]
    program = Program(
        plant_step.EXPORTED, layout.lengths, layout.tables, Memory, plant.identity, earlier
    )
    fleet, power, stem = plant.fleet, plant.fleet.power_unit, f"{name}_plant"
    tolerance = rounded_up(_AGREEMENT[precision] * fleet.capacity)
    tables = sum(program.bytes_of(record, precision) for record in layout.tables)
    state = program.bytes_of(Memory, precision)
    facts = plant.facts() | {
        "Precision": precision,
        "Balance": f"a shortfall within {rounded_up(2 * layout.tables[Sets]['slack'])} {power} "
        "counts as none",
        "Self-test": f"allows {tolerance} {power} from the Python controller",
        "Memory": f"{tables:,} bytes of tables, and {state:,} of state",
    }
    values = (program.in_c if language == "c" else program.in_st)(stem, precision)
    values |= signal_values(fleet, PlantReadings, PlantCommands, _vectors(plant, layout))
    values |= {"type": stem, "test": f"{stem}_test", "facts": fact_lines(facts)}
    values |= {"tolerance": float(tolerance), "reasons": list(Reason)}
    values["handover"] = HEAD + PER_SET * len(fleet.units)
    return {stem + end: render(part, **values) for end, part in _TEMPLATES[language].items()}


def _in_single(plant: Plant) -> PlantLayout:
    """Limits are rounded inward, ramps down and times up, so that rounding breaks none of them."""
    layout = lay_out_plant(plant, 2 * _SINGLE_EPSILON * len(plant.unit_names) ** 0.5)
    if not all(np.isfinite(single(x)).all() for t in layout.tables.values() for x in t.values()):
        raise SurrogateError("float32 cannot hold this plant's costs; use the precision float64")
    sets = layout.tables[Sets]
    for key in ("high", "ramp_up", "ramp_down", "p_charge", "p_discharge", "soc_max"):
        sets[key] = below(np.array(sets[key]))
    sets["low"] = np.minimum(above(sets["low"]), sets["high"])
    sets["soc_min"] = above(np.array(sets["soc_min"]))
    for key in ("min_up", "min_down"):  # each step's subtraction may be half a last digit out
        sets[key] = sets[key] * (1 + sets[key] * _SINGLE_EPSILON / (2 * _SHORTEST_STEP))
    return layout


def _vectors(plant: Plant, layout: PlantLayout) -> list[Vector]:
    """A run of the Python controller in which no decision hangs on the last digits."""
    rng, longest = np.random.default_rng(0), list[Vector]()
    for _ in range(_RUNS):
        vectors = _run(plant, rng)
        firm = min(_agreed(plant, _shaken(layout, rng), vectors) for _ in range(_SHAKES))
        longest = max(longest, vectors[:firm], key=len)
        if firm == _STEPS:
            break
    return longest


def _run(plant: Plant, rng: np.random.Generator) -> list[Vector]:
    """A rise and fall of the load, with sun, trips, live limits, an overload and a bad reading."""
    controller, count = PlantController(plant), len(plant.unit_names)
    capacity, vectors = plant.fleet.capacity, list[Vector]()
    for row in range(_STEPS):
        wave = 0.45 - 0.3 * np.cos(row / 6) + 0.04 * rng.standard_normal() + 2 * (row == 52)
        sun = max(0.6 * np.sin((row - 28) / 6), 0.0) * (row > 28)
        # Odd times, so that no minimum time ends exactly on a step.
        seconds = -1.0 if row == 9 else (1013.0, 7.0, 67.0, 3593.0)[row % 4]
        given: dict[str, Any] = {
            "load": wave * capacity,
            "seconds": seconds,
            "renewable": sun * capacity,
        }
        if row % 10 == 5:
            given["soc"] = rng.uniform(0.2, 0.9)
        if row % 10 == 3:
            given["hour"] = rng.uniform(0, 24)
        if 16 <= row < 48:
            given |= _live_readings(plant, row, vectors[-1].commands["p"])
        readings: dict[str, Any] = {key: single(x).tolist() for key, x in given.items()}
        readings["available"] = [row % 16 < 12 or i != row // 16 % count for i in range(count)]
        step = controller.step(**readings)
        vectors.append(Vector(readings, int(step.status), dict(zip(_CHECKED, step, strict=False))))
    return vectors


def _live_readings(plant: Plant, row: int, outputs: Array) -> dict[str, Any]:
    """A derate, a battery that is out, a set on manual, and one that does not come on line."""
    fleet, places = plant.fleet, np.arange(len(outputs))
    span, last = fleet.p_max - fleet.p_min, places == places[-1]
    if row < 24:
        return {
            "p_max": fleet.p_max - 0.37 * span / (1 + places),
            "p_min": fleet.p_min + 0.11 * span,
        }
    if row < 32:
        held = np.where(last, fleet.p_min + 0.43 * span, NOT_GIVEN)
        return {"manual": held, "p_charge": 0.0, "p_discharge": 0.0}
    outputs = np.where(places == 0, 0.0, outputs)
    return {"measured": outputs, "online": np.where(places == 0, 0.0, NOT_GIVEN)}


def _shaken(layout: PlantLayout, rng: np.random.Generator) -> PlantLayout:
    """The tables with every cost a little out, by more than float32 would make it."""

    def shaken(key: str, value: Any) -> Any:
        factors = 1 + _SHAKE * rng.standard_normal(np.shape(value))
        return value * factors if key in _SHAKEN else value

    tables = {r: {k: shaken(k, v) for k, v in t.items()} for r, t in layout.tables.items()}
    return layout._replace(tables=tables)


def _agreed(plant: Plant, layout: PlantLayout, vectors: list[Vector]) -> int:
    """For how many steps a machine with these tables gives much the same answers."""
    step = layout.machine().stepper(plant_step.step_plant, PlantReadings, Memory, *_CHECKED).step
    for row, vector in enumerate(vectors):
        status, *found = step(*map(vector.readings.get, rows_of(PlantReadings)))
        errors = np.abs(np.hstack(found) - np.hstack(list(vector.commands.values())))
        differ = errors.max() > _AGREEMENT["float32"] / 2 * plant.fleet.capacity
        if differ or status != vector.status or (found[1] != vector.commands["run"]).any():
            return row
    return len(vectors)
