"""The `PlantController` in C99 and in Structured Text, each with its self-test.

The step is translated from control/plant_step, as Python's extension is.
"""

from typing import Any, NamedTuple

import numpy as np

from symdispatch.base.errors import SurrogateError
from symdispatch.control import plant_step
from symdispatch.control.plant_controller import PlantController
from symdispatch.control.plant_layout import PlantLayout, lay_out_plant
from symdispatch.control.plant_step.records import NOT_MEASURED, Memory, Sets
from symdispatch.exporters.code import fact_lines, render
from symdispatch.exporters.facts import rounded_up
from symdispatch.exporters.languages.rounding import above, below, single
from symdispatch.exporters.programs import Program
from symdispatch.runtime.plant import Plant
from symdispatch.runtime.safety import require_safe

_PARTS = {"c": (".h", ".c", "_test.c"), "st": (".st", "_test.st")}
_SINGLE_EPSILON = 2.0**-23
# In float32, a minimum time is kept in full at steps no shorter than this, in seconds.
_SHORTEST_STEP = 0.1
# What a self-test allows, as a fraction of the capacity; and how far its run is shaken to find
# the decisions that rounding could turn.
_AGREEMENT = {"float64": 1e-8, "float32": 1e-4}
_SHAKE, _SHAKES, _RUNS, _STEPS = 1e-6, 8, 12, 60


class _Vector(NamedTuple):
    readings: tuple[float, ...]  # load, seconds, renewable, soc and hour
    available: list[int]
    status: int
    run: list[int]
    powers: list[float]  # the outputs, battery, curtailed, shortfall and reserve_short


def files(plant: Plant, name: str, precision: str, language: str) -> dict[str, str]:
    """NAME_plant.h, .c and _test.c for the language "c", or NAME_plant.st and _test.st for "st"."""
    for surrogate in plant.surrogates.values():
        require_safe(surrogate)
    layout = _in_single(plant) if precision == "float32" else lay_out_plant(plant)
    program = Program(plant_step.ENTRIES, layout.lengths, layout.tables, Memory, plant.identity)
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
    values = (program.in_c if language == "c" else program.in_st)(stem, precision) | {
        "units": fleet.unit_names,
        "power": power,
        "facts": fact_lines(facts),
        "tolerance": float(tolerance),
        "vectors": _vectors(plant, layout),
    }
    return {stem + part: render(f"plant{part}", **values) for part in _PARTS[language]}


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


def _vectors(plant: Plant, layout: PlantLayout) -> list[_Vector]:
    """A run of the Python controller in which no decision hangs on the last digits."""
    rng, longest = np.random.default_rng(0), list[_Vector]()
    for _ in range(_RUNS):
        vectors = _run(plant, rng)
        firm = min(_agreed(plant, _shaken(layout, rng), vectors) for _ in range(_SHAKES))
        longest = max(longest, vectors[:firm], key=len)
        if firm == _STEPS:
            break
    return longest


def _run(plant: Plant, rng: np.random.Generator) -> list[_Vector]:
    """A rise and fall of the load, with sun, trips, an overload and a bad reading."""
    controller, count = PlantController(plant), len(plant.unit_names)
    capacity, vectors = plant.fleet.capacity, []
    for row in range(_STEPS):
        wave = 0.45 - 0.3 * np.cos(row / 6) + 0.04 * rng.standard_normal() + 2 * (row == 52)
        sun = max(0.6 * np.sin((row - 28) / 6), 0.0) * (row > 28)
        # Odd times, so that no minimum time ends exactly on a step.
        seconds = -1.0 if row == 9 else (1013.0, 7.0, 67.0, 3607.0)[row % 4]
        soc = rng.uniform(0.2, 0.9) if row % 10 == 5 else NOT_MEASURED
        hour = rng.uniform(0, 24) if row % 10 == 3 else NOT_MEASURED
        readings = tuple(single([wave * capacity, seconds, sun * capacity, soc, hour]).tolist())
        available = [int(row % 16 < 12 or unit != row // 16 % count) for unit in range(count)]
        optional = (None if x == NOT_MEASURED else x for x in readings[3:])
        step = controller.step(*readings[:3], *optional, available=available)  # type: ignore[misc]
        powers = [*step.outputs.tolist(), *step[2:6]]
        vectors.append(
            _Vector(readings, available, int(step.status), [*map(int, step.run)], powers)
        )
    return vectors


def _shaken(layout: PlantLayout, rng: np.random.Generator) -> PlantLayout:
    """The tables with every cost a little out, by more than float32 would make it."""

    def shaken(key: str, value: Any) -> Any:
        costs = key in ("cost", "scale", "start_cost", "origin", "wear_cost", "one_way", "reserve")
        return value * (1 + _SHAKE * rng.standard_normal(np.shape(value))) if costs else value

    tables = {r: {k: shaken(k, v) for k, v in t.items()} for r, t in layout.tables.items()}
    return layout._replace(tables=tables)


def _agreed(plant: Plant, layout: PlantLayout, vectors: list[_Vector]) -> int:
    """For how many steps a machine with these tables gives much the same answers."""
    results = ("run", "p", "battery", "curtailed", "shortfall", "reserve_short")
    step = layout.machine().entry(plant_step.step_plant, Memory, *results)
    for row, vector in enumerate(vectors):
        status, run, *powers = step(*vector.readings, np.array(vector.available, dtype=bool))
        error = np.abs(np.hstack(powers) - vector.powers).max() / plant.fleet.capacity
        if (status, run.tolist()) != vector[2:4] or error > _AGREEMENT["float32"] / 2:
            return row
    return len(vectors)
