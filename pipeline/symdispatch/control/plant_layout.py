"""A plant laid out as the flat tables that its step reads."""

import zlib
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from symdispatch.control.machine import Machine
from symdispatch.control.plant_step import reset_plant
from symdispatch.control.plant_step.handover import HEAD, PER_SET
from symdispatch.control.plant_step.records import (
    MISSES,
    Equations,
    Future,
    LineUps,
    Memory,
    Sets,
)
from symdispatch.fleet import Battery, Fleet
from symdispatch.fleet.problem import CONVEX
from symdispatch.runtime.plant import (
    COST_STEPS,
    MAX_SETS,
    Plant,
    Values,
    groups,
    kinds,
    per_set,
    weighed_start_costs,
)

# Outputs that miss the load by less than this fraction of the capacity are balanced.
BALANCE_ROUNDING = 1e-11
# A set gives way to an identical one when it has run this many hours more. If starts are dear it
# waits longer, so that they add no more than this share to its cost at full output.
CHANGEOVER_HOURS = 48.0
CHANGEOVER_COST = 0.001
# The range of a step's length.
LEAST_SECONDS, MOST_SECONDS = 0.1, 3600.0
# A set's curve is held as at most this many parabolas. A piece of another form takes several.
_MOST_PIECES, _PARTS = 16, 4
_NO_VALUES = Values(0.0, np.zeros((0, 2)), np.zeros(0), np.zeros((0, 0, 0, 0), np.int16))


class PlantLayout(NamedTuple):
    """The value of each field of each table, and the length that each array's name stands for."""

    tables: dict[type, dict[str, Any]]
    lengths: dict[str, int]

    def machine(self, **lengths: int) -> Machine:
        """A machine with these tables and a fresh state. `lengths` are those of further records."""
        machine = Machine(self.lengths | lengths)
        for record, fields in self.tables.items():
            machine.write(record, fields)
        machine.entry(reset_plant, Memory)()
        return machine


def lay_out_plant(plant: Plant, rounding: float = BALANCE_ROUNDING) -> PlantLayout:
    """The tables of a plant. `rounding` is the share of the capacity that counts as nothing."""
    fleet, members, count = plant.fleet, plant.members, len(plant.line_ups)
    sizes = [len(line_up.loads) for line_up in plant.line_ups]
    owners = np.repeat(members, sizes, axis=0)
    lines = np.zeros((2, *owners.shape))
    lines[0][owners] = np.concatenate([line_up.outputs.ravel() for line_up in plant.line_ups])
    lines[1][owners] = np.concatenate([line_up.slopes.ravel() for line_up in plant.line_ups])
    tables: dict[type, dict[str, Any]] = {
        Sets: _sets(plant, rounding) | _curves(fleet) | _battery(fleet.battery),
        LineUps: {"count": count, "cost_steps": COST_STEPS, "member": members, "cost": plant.costs},
        Equations: {
            "first_region": np.cumsum([0, *sizes]),
            "origin": np.concatenate([line_up.loads for line_up in plant.line_ups]),
            "output": lines[0],
            "slope": lines[1],
        },
        Future: _future(plant),
    }
    reserve, future = vars(plant.reserve).copy(), tables[Future]
    tables[Sets] |= {"reserve": reserve.pop("power"), **reserve}
    tables[Sets] |= {"reserve_largest": plant.reserve_largest, "min_running": plant.min_running}
    tables[Sets] |= {"least_seconds": LEAST_SECONDS, "most_seconds": MOST_SECONDS}
    lengths = {
        **{"units": len(fleet.units), "misses": MISSES, "line_ups": count},
        **{"members": members.size, "costs": plant.costs.size, "line_up_ends": count + 1},
        **{"regions": len(owners), "lines": owners.size, "rows": future["rows"]},
        **{"levels": future["levels"], "scales": future["scale"].size},
        **{"set_ends": len(fleet.units) + 1, "pieces": len(tables[Sets]["piece_low"])},
        "handover": HEAD + PER_SET * MAX_SETS,
        **{"patterns": future["pattern"].size, "counts": future["counts"].size},
    }
    return PlantLayout(tables, lengths)


def tag(name: str) -> float:
    """A whole number from a name, which float32 holds exactly."""
    return float(zlib.crc32(name.encode(errors="replace")) % 2**24)


def _sets(plant: Plant, rounding: float) -> dict[str, Any]:
    fleet, group = plant.fleet, np.array(groups(plant))
    low, high, kind = fleet.p_min, fleet.p_max, kinds(fleet)
    cost_low, cost_high = fleet.unit_costs([low, high])
    times = {key: 3600 * per_set(fleet, key) for key in ("start_time", "min_up", "min_down")}
    loading = 3600 * low / per_set(fleet, "ramp_up", np.inf)
    may_stand = per_set(fleet, "must_run") == 0
    # Twins change over once in two leads.
    dear = per_set(fleet, "start_cost") / (2 * CHANGEOVER_COST * np.maximum(cost_high, 1e-9))
    further = (cost_high - cost_low) / np.where(high > low, high - low, 1.0)
    return {
        **{"units": len(kind), "low": low, "high": high, **times},
        **{key: per_set(fleet, key) / 3600 for key in ("ramp_up", "ramp_down")},
        "start_cost": weighed_start_costs(fleet),
        **{"cost_low": cost_low, "cost_high": cost_high},
        "changeover": [60 * max(dear[group == first].max(), CHANGEOVER_HOURS) for first in group],
        **{"group": group, "rotates": bool((group != kind).any())},
        **{"tag": list(map(tag, fleet.unit_names)), "unit_tag": tag(fleet.power_unit)},
        "soonest": float(times["start_time"].min()),
        "kind": kind,
        "next_alike": [[*kind, k].index(k, i + 1) % len(kind) for i, k in enumerate(kind)],
        "merit": np.argsort(further, kind="stable"),
        **{"capacity": fleet.capacity, "slack": rounding * fleet.capacity},
        "lead": float((may_stand * (times["start_time"] + loading)).max()),
    }


def _curves(fleet: Fleet) -> dict[str, Any]:
    """Each set's cost as parabolas, which are exact where its own pieces are."""
    rows, firsts = [], [0]
    for i, curve in enumerate(fleet.curves):
        ends = [fleet.p_min[i]]
        for piece in curve:
            parts = 4 * _PARTS if piece.e else _PARTS if piece.c3 or piece.k else 1
            ends += np.linspace(piece.low, piece.high, parts + 1)[1:].tolist()
        if len(ends) > _MOST_PIECES + 1:
            ends = np.linspace(ends[0], ends[-1], _MOST_PIECES + 1).tolist()
        for low, high in pairwise(ends):
            outputs, quarter = np.tile(fleet.p_max, (3, 1)), (high - low) / 4
            outputs[:, i] = low + quarter * np.arange(1, 4)
            a, b, c = fleet.unit_costs(outputs)[:, i]
            curved = a - 2 * b + c if abs(a - 2 * b + c) > 1e-12 * abs(b) else 0.0
            bend = curved / (2 * quarter**2 or 1.0)
            price = (c - a) / (2 * quarter or 1.0) - 4 * bend * quarter
            rows.append((low, high, b - 2 * quarter * (price + 2 * quarter * bend), price, bend))
        firsts.append(len(rows))
    keys = ("piece_low", "piece_high", "piece_cost", "piece_price", "piece_bend")
    found = dict(zip(keys, np.array(rows).T, strict=True))
    return found | {"first_piece": firsts, "convex": fleet.problem is CONVEX}


def _battery(battery: Battery | None) -> dict[str, float]:
    keys = ("energy", "p_charge", "p_discharge", "soc_min", "soc_max", "wear_cost", "one_way")
    return {key: getattr(battery, key, float(key == "one_way")) for key in keys}


def _future(plant: Plant) -> dict[str, Any]:
    fleet = plant.fleet
    period, spans, scales, table = plant.values or _NO_VALUES
    rows, nodes, _, levels = table.shape
    found = [np.unique(node, axis=0, return_inverse=True) for row in table for node in row]
    return {
        **{"rows": rows, "nodes": nodes, "levels": levels},
        "period": period,
        # Such energy will need a start, so it is dearer than any set's.
        "price": 2 * float(np.abs(fleet.unit_costs(fleet.p_max) / fleet.p_max).max()),
        **{"first_net": spans[:, 0], "last_net": spans[:, 1], "scale": scales},
        "first_count": np.cumsum([0, *(counts.size for counts, _ in found)])[:-1],
        "pattern": np.array([np.ravel(pattern) for _, pattern in found], dtype=np.int16),
        "counts": np.array([x for counts, _ in found for x in counts.flat], dtype=np.int16),
    }
