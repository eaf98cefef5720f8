"""Fleets with ramps, and restless readings, for the tests of the controller and its export."""

import re
from dataclasses import replace
from functools import cache

import numpy as np

import symdispatch as sd
from exporters.cases import HOSTILE
from support import built, fleet_of
from symdispatch.fleet.edits import without_units

PER_UNIT = "available", "measured", "p_min", "p_max", "manual"


def with_ramps(surrogate, share):
    """The same equations, for units that rise by `share` of p_max an hour and fall a bit faster."""
    units = tuple(
        replace(unit, ramp_up=share * unit.p_max, ramp_down=1.3 * share * unit.p_max)
        for unit in surrogate.fleet.units
    )
    return surrogate.replace(fleet=replace(surrogate.fleet, units=units))


def mixed_convex_fleet(seed):
    """Linear, piecewise, quadratic, cubic and fixed units, with many ties, and priced emissions."""
    rng = np.random.default_rng(seed)
    units = []
    for _ in range(rng.integers(1, 9)):
        low, width, price = rng.integers([-2, 1, 10], [6, 12, 14]) * [10.0, 10.0, 1.0]
        corners = np.linspace(low, low + width, 4)
        totals = np.cumsum([50, *(np.diff(corners) * (price + np.arange(3)))])
        kinds = [
            {"cost": [5, price]},
            {"cost_points": np.column_stack([corners, totals])},
            {"cost": [5, price, 10 ** rng.uniform(-9, -1)]},
            {"cost": [5, price, 0.01, rng.uniform(0, 1e-4)]},
            {"cost": [5, price], "emission_exp": [0.5, rng.uniform(0.005, 0.04)]},
            {"cost": [5, price], "p_max": low},
        ]
        ramps = {key: rng.choice([None, 0, 40, 300, 900]) for key in ("ramp_up", "ramp_down")}
        units.append({"p_min": low, "p_max": low + width, **ramps, **kinds[rng.integers(6)]})
    fleet = fleet_of(*units)
    return fleet.operated(emission_price=2.0 * any(u.emission_exp for u in fleet.units))


def unfitted(fleet):
    """A surrogate without a fit: a convex fleet's controller never calls the equations."""
    return sd.Surrogate(fleet, sd.runtime.Model(tuple(fleet.p_min.tolist())))


@cache
def stoppable():
    units = [(30, 100, 12, 200), (20, 80, 15, 300), (10, 50, 20, 900), (40, 120, 11, 100)]
    fleet = fleet_of(
        *(
            {"p_min": a, "p_max": b, "cost": [80, c, 0.02], "ramp_up": r, "ramp_down": r}
            for a, b, c, r in units
        )
    )
    return sd.build(fleet, allow_off=True)


@cache
def with_reserve():
    return sd.build(stoppable().fleet, reserve=45)


@cache
def zoned():
    ramps = {"ramp_up": 360, "ramp_down": 360}
    fleet = fleet_of(
        {"p_min": 10, "p_max": 200, "cost": [0, 10, 0.01], "zones": [[80, 120]], **ramps},
        {"p_min": 10, "p_max": 200, "cost": [0, 10, 0.012], "zones": [[20, 25]], **ramps},
        {"p_min": 5, "p_max": 60, "cost": [0, 11, 0.02], "zones": [[15, 45]], **ramps},
    )
    return sd.build(fleet)


NONCONVEX = {
    "stops": stoppable,
    "zones": zoned,
    "valves": lambda: with_ramps(built("valve3"), 2.0),
    "losses": lambda: with_ramps(built("engines10"), 2.0),
    "zones and losses": lambda: built("zones6"),
}


def readings(fleet, count, seed=0, trips=0.05):
    """Loads that drift, jitter and leap, even out of range, with trips and steps of any length."""
    rng = np.random.default_rng(seed)
    low, high = fleet.load_range
    span, load = (high - low) or 1.0, (low + high) / 2
    available = np.ones(len(fleet.units), dtype=bool)
    for _ in range(count):
        load += span * rng.choice([0.001, 0.02, 0.3], p=[0.45, 0.45, 0.1]) * rng.normal()
        load = float(np.clip(load, low - 0.05 * span, high + 0.05 * span))
        available = np.where(rng.random(len(available)) < trips, False, available)
        available |= rng.random(len(available)) < 0.3
        yield load, float(rng.choice([0, 4, 61, 607, 3593])), available


def live_readings(fleet, count, seed=0):
    """`readings` with measured outputs, limits and manual outputs that come, last and go.

    The measurements have nothing to do with the set-points, and some values are impossible.
    """
    rng, size = np.random.default_rng(seed), (4, len(fleet.units))
    live, width = np.full(size, np.nan), fleet.p_max - fleet.p_min
    for row in readings(fleet, count, seed):
        shares = rng.uniform([[-0.1], [-0.2], [-0.1], [0]], [[1.1], [0.7], [1.2], [1]], size)
        fresh = fleet.p_min + width * shares
        fresh = np.where(rng.random(size) < 0.1, rng.choice([0, 65535, np.inf], size), fresh)
        live = np.where(rng.random(size) < [[0.3], [0.08], [0.1], [0.03]], fresh, live)
        live = np.where(rng.random(size) < 0.2, np.nan, live)
        yield *row, *live


def with_bank():
    outs = (["G1"], ["G3"], ["G1", "G3"])
    bank = [sd.build(without_units(zoned().fleet, out)) for out in outs]
    return zoned(), {"outages": bank, "cross_zones": True, "deadband": 9}


def hostile_names():
    units = ({"name": name, "p_min": 0.1, "p_max": 9.7, "cost": [0, 1, 0.1]} for name in HOSTILE)
    return unfitted(fleet_of(*units, name=HOSTILE[0], power_unit=HOSTILE[0])), {}


# A surrogate, and the options of its controller.
EXPORTED = {
    "ramp10": lambda: (built("ramp10"), {}),
    "mixed": lambda: (unfitted(mixed_convex_fleet(4)), {}),
    "hostile names": hostile_names,
    "stops": lambda: (NONCONVEX["stops"](), {}),
    "zones and losses": lambda: (NONCONVEX["zones and losses"](), {}),
    "bank": with_bank,
    "reserve": lambda: (with_reserve(), {"deadband": 11, "cross_zones": False}),
    "one unit": lambda: (sd.build(fleet_of({"p_min": 1, "p_max": 9, "cost": [0, 2]})), {}),
}


def trial_rows(fleet, count, precision):
    """Rows of load, seconds, and a value per unit for each of `PER_UNIT`.

    Bad readings are among them, and the second half of every seventy has live readings.
    """
    rows = np.array([np.hstack(row) for row in live_readings(fleet, count)], dtype=precision)
    rows[np.arange(count) % 70 < 35, 2 + len(fleet.units) :] = np.nan
    rows[50:54, 0], rows[60:62, 1] = [np.nan, np.inf, -np.inf, 1e30], [-1, np.nan]
    return rows


def check_run(controller, rows, answers, header):
    """An export's rows of status, shortfall, ramps_bind, reserve_short and outputs are Python's.

    In float64 they are to the bit, and in float32 as near as its header states.
    """
    fleet = controller.surrogate.fleet
    steps = [controller.step(*row[:2], *np.split(row[2:], len(PER_UNIT))) for row in rows]
    expected = np.array([(*step[1:], step.reserve_short, *step.outputs) for step in steps])
    if rows.dtype == np.float64:
        np.testing.assert_array_equal(answers, expected)
        return
    near, outputs = float(re.search(r"allows (\S+) .* from the Python", header)[1]), answers[:, 4:]
    assert near <= 1.1e-4 * fleet.capacity
    np.testing.assert_array_equal(answers[:, 0], expected[:, 0])
    np.testing.assert_allclose(answers[:, [1, 3]], expected[:, [1, 3]], 1e-6, near)
    np.testing.assert_allclose(outputs, expected[:, 4:], rtol=0, atol=near)
    # An operator may have left a unit anywhere, until a long step takes it back.
    by_hand, astray = np.isfinite(rows[:, -len(fleet.units) :]), False
    for row, manual, violation in zip(outputs, by_hand, fleet.violation(outputs), strict=True):
        astray = manual | (astray & (violation > 0))
        assert controller.plant.cross_zones or not violation[(row != 0) & ~astray].any()
