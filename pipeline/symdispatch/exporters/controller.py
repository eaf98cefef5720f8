"""The `Controller` in C99 and in Structured Text, each with its self-test.

The step is translated from control/step, as Python's extension is. A fleet that is non-convex or
has losses also gets the equations of each surrogate that it uses.
"""

from typing import Any

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.base.errors import SurrogateError
from symdispatch.control import step
from symdispatch.control.controller import Controller
from symdispatch.control.layout import Layout
from symdispatch.control.signals import NOT_GIVEN, Commands, Readings
from symdispatch.control.step.records import EARLIER_STATES, State, Tables
from symdispatch.exporters.base import Export, check_size
from symdispatch.exporters.code import fact_lines, render
from symdispatch.exporters.facts import facts, rounded_up
from symdispatch.exporters.languages import c, st
from symdispatch.exporters.languages.listing import AGREEMENT
from symdispatch.exporters.languages.rounding import Intervals, below, single
from symdispatch.exporters.programs import Earlier, Program, Vector, signal_values
from symdispatch.fleet import Fleet

MAX_PIECES = 5_000
MAX_SURROGATES = 999

_SINGLE_EPSILON = 2.0**-23
# What a float32 self-test allows a fleet that follows a surrogate, as a fraction of its capacity.
_SINGLE_AGREEMENT = 1e-4
_OUTPUTS_IN_VECTORS = 2_000
_TEMPLATES = {
    "c": {".h": "controller.h", ".c": "controller.c", "_test.c": "program_test.c"},
    "st": {".st": "controller.st", "_test.st": "program_test.st"},
}


def c_files(export: Export, **options: Any) -> dict[str, str]:
    """NAME_controller.h and .c, NAME_controller_test.c, and the C of the equations.

    `options` are those of `Controller`: outages, deadband and cross_zones.
    """
    program, equations, values = _parts(export, options)
    values |= program.in_c(export.name, export.precision)
    own = {values["type"] + end: render(part, **values) for end, part in _TEMPLATES["c"].items()}
    return own | (c.files(*equations) if equations else {})


def st_files(export: Export, **options: Any) -> dict[str, str]:
    """The function blocks of the equations, then NAME_controller.st and its self-test."""
    program, equations, values = _parts(export, options)
    values |= program.in_st(export.name, export.precision)
    own = {values["type"] + end: render(part, **values) for end, part in _TEMPLATES["st"].items()}
    return (st.files(*equations) if equations else {}) | own


def _parts(export: Export, options: dict[str, Any]) -> tuple[Program, list[Export], dict[str, Any]]:
    """The step with its tables, the equations that it calls, and what every template needs."""
    surrogate, name, precision = export
    fleet = surrogate.fleet
    check_size("controller", "cost pieces", len(fleet.pieces), MAX_PIECES)
    controller = Controller(surrogate, None, **options)
    layout, tolerance = controller.plant, AGREEMENT * fleet.capacity
    if precision == "float32":
        layout = _in_single(fleet, layout)
        tolerance = _single_tolerance(fleet, controller.plant) + 4 * layout.slack

    members = {} if layout.convex else controller.bank.members
    check_size("controller", "surrogates in its bank", len(members), MAX_SURROGATES)
    labels = {out: f"{name}_out{i}" if out else name for i, out in enumerate(members, 1)}
    equations = [Export(one.surrogate, labels[out], precision) for out, one in members.items()]
    entries: list[Any] = [step.reset, step.start_from]
    entries.append(step.step_to_target if members else step.step_to_cheapest)
    if len(members) > 1:
        entries.append(step.find_usable)
    identity = controller.identity
    earlier = [Earlier(identity, fields.split()) for fields in EARLIER_STATES]
    program = Program(
        entries, layout.lengths(), {Tables: layout.tables()}, State, identity, earlier
    )
    sizes = (program.bytes_of(record, precision) for record in (Tables, State))
    stated = _facts(export, layout, len(members), tolerance)
    stated["Memory"] = "{:,} bytes of tables, and {:,} of state".format(*sizes)
    values = signal_values(fleet, Readings, Commands, _vectors(controller)) | {
        "type": f"{name}_controller",
        "test": f"{name}_step_test",
        "members": labels,
        "facts": fact_lines(stated),
        "tolerance": float(rounded_up(tolerance)),
    }
    return program, equations, values


def _in_single(fleet: Fleet, layout: Layout) -> Layout:
    """Limits and zones are rounded inward and ramps down, so that rounding breaks none of them."""
    bands = [Intervals.of(unit).inward() for unit in fleet.bands]
    starts = [unit.nearest(single(at)) for unit, at in zip(bands, layout.ramps[:, 2], strict=True)]
    low, high, *_, exponent = layout.blocks.T
    if not np.isfinite(single([*layout.blocks.flat, *np.exp(exponent * (high - low))])).all():
        raise SurrogateError("float32 cannot hold this fleet's costs; use the precision float64")
    return layout._replace(
        ramps=np.column_stack([below(layout.ramps[:, :2]), starts]),
        bands=np.concatenate([np.column_stack(unit[:2]) for unit in bands]),
        slack=_SINGLE_EPSILON * fleet.capacity * len(bands) ** 0.5,
    )


def _single_tolerance(fleet: Fleet, layout: Layout) -> float:
    """An estimate of the error in any output: how far the last digits of the prices move it."""
    if not layout.convex:
        return _SINGLE_AGREEMENT * fleet.capacity
    low, high, first, last = layout.blocks.T[:4]
    blur = 2 * _SINGLE_EPSILON * np.maximum(np.abs(first), np.abs(last))
    sloped = last > first
    shares = np.minimum(blur[sloped] / (last - first)[sloped], 1)
    # Flat blocks whose prices become one float32 share a load that they took in turn.
    prices = np.unique(first[~sloped])
    merged = single(prices[1:])[np.diff(single(prices)) == 0]
    widths = high - low
    return float(shares @ widths[sloped] + widths[~sloped & np.isin(single(first), merged)].sum())


def _facts(export: Export, layout: Layout, surrogates: int, tolerance: float) -> dict[str, str]:
    power, known = export.surrogate.fleet.power_unit, facts(export.surrogate)
    stated: dict[str, str] = {key: known[key] for key in ("Fleet", "Rules") if key in known}
    if layout.convex:
        stated["Method"] = "the cheapest outputs within the ramp windows"
    else:
        stated["Method"] = f"toward the outputs of {export.name}_dispatch"
        stated["Outages"] = f"{surrogates - 1} more surrogates, for units that are out"
        stated["Deadband"] = f"{layout.deadband:.6g} {power}"
        stated["Zones"] = "may be passed through" if layout.cross_zones else "never entered"
    return stated | {
        "Precision": export.precision,
        "Balance": f"a shortfall within {rounded_up(4 * layout.slack)} {power} counts as none",
        "Self-test": f"allows {rounded_up(tolerance)} {power} from the Python controller",
    }


def _vectors(controller: Controller) -> list[Vector]:
    """A run with leaps of the load, trips, live readings and a bad one, and the answers to it."""
    count, (low, high) = len(controller.surrogate.unit_names), controller.surrogate.load_range
    rng, vectors = np.random.default_rng(0), []
    outages = [list(out) for out in controller.bank.members if out] or [[0], [count - 1]]
    rows, outputs = max(12, min(48, _OUTPUTS_IN_VECTORS // count)), controller.plant.limits[1]
    for row in range(rows):
        load = float(single(low + (high - low) * rng.uniform(-0.05, 1.05)))
        # Odd times, so that no ramp ends exactly on the edge of a zone.
        seconds = -1.0 if row == 9 else (3607.0, 7.0, 1013.0)[row % 3]
        available = np.ones(count, dtype=int)
        if row % 8 in (3, 4, 5):
            available[outages[row // 8 % len(outages)]] = 0
        readings: dict[str, Any] = {"load": load, "seconds": seconds, "available": available}
        if row < rows - 1:  # the test goes on with a bad reading, which must hold these outputs
            readings |= _live_readings(controller.plant, row, outputs)
        answer = controller.step(**readings)
        outputs = answer.outputs
        commands = {"p": outputs, "reserve_short": answer.reserve_short}
        vectors.append(Vector(readings, int(answer.status), commands))
    return vectors


def _live_readings(layout: Layout, row: int, outputs: Array) -> dict[str, Array]:
    """Each kind for a few steps in every twelve. The odd fractions keep clear of zones' edges."""
    (least, most), turn = layout.limits, row % 12
    places = (np.arange(len(outputs)) + row // 12) % 3

    def at(fraction: float, place: int) -> Array:
        return np.where(places == place, least + fraction * (most - least), NOT_GIVEN)

    live = {}
    if turn < 5:  # some units follow, some lag, and some are stuck or have a failed meter
        stuck = at(0.613, 2) if turn < 3 else np.full(len(outputs), 1000 * most.max())
        live["measured"] = np.choose(places, [outputs, 0.931 * outputs, stuck])
    if turn in (6, 7, 9):
        live["p_max"] = at(0.717, 0)
    if turn in (6, 7, 8, 10):
        live["p_min"] = at(0.659, 1)
    if turn == 8:  # those units are out
        live["p_max"] = at(-0.1, 0)
    if turn in (5, 9):
        live["manual"] = at(0.437, 2)
    return {name: single(values).astype(float) for name, values in live.items()}
