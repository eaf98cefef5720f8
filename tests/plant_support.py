"""Plants and profiles to try, and an audit that sees a controller's outputs and nothing else."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import symdispatch as sd
from symdispatch.control.machine import is_compiled
from symdispatch.plants import read_plant_profile

many_steps = pytest.mark.skipif(not is_compiled(), reason="too slow without the compiled step")


# What a kWh in hybrid4's battery saves: the sets burn 631.15 L an hour at their full 2,350 kW.
HYBRID4_PRICE = 0.9**0.5 * (631.15 / 2350 - 0.02)


def changed(fleet, **keys):
    """The fleet with keys set on every unit. A function gets the unit."""
    units = [
        replace(u, **{key: v(u) if callable(v) else v for key, v in keys.items()})
        for u in fleet.units
    ]
    return replace(fleet, units=units)


def slow_island():
    """island5 with ramps of 100 % a minute and a start time of 30 s."""

    def ramp(unit):
        return 60 * unit.p_max

    return changed(sd.read_fleet("island5"), ramp_up=ramp, ramp_down=ramp, start_time=30 / 3600)


def weather(days, seed, step="1h"):
    """An island's load and solar output, with slow swings and cloudy days."""
    rng = np.random.default_rng(seed)
    hours = np.arange(24 * days + 1)
    drift = np.convolve(rng.standard_normal(len(hours) + 23), np.ones(24) / 24**0.5, "valid")
    load = 800 + 220 * np.sin((hours - 13) * np.pi / 12) + 90 * drift
    sun = (
        np.sin((hours % 24 - 6) * np.pi / 12).clip(0)
        * rng.uniform(200, 1400, days + 1)[hours // 24]
    )
    index = pd.date_range("2025-05-01", periods=len(hours), freq="h")
    hourly = pd.DataFrame({"load": load, "renewable": sun}, index)
    return hourly.resample(step).interpolate().iloc[:-1]


def ouessant_trials(path, first_hour=2520):
    """island5's fortnight in minutes, and hybrid4's history and trial, from the island's year."""
    year = read_plant_profile(path, renewable="Ppv1k", renewable_scale=1.5)
    minutes = np.interp(first_hour + np.arange(14 * 1440) / 60, np.arange(8760), year.load)
    load = np.round(minutes * (1 + 0.02 * np.random.default_rng(1).standard_normal(len(minutes))))
    odd = np.arange(len(year)) // 336 % 2 == 1
    return load, year[~odd], year[odd]


def heat_derated(fleet, load):
    """Loads by the minute, with every set derated by 0 % at 03:00 and by 12 % at 15:00."""
    share = 1 - 0.06 * (1 - np.cos((np.arange(len(load)) % 1440 / 60 - 3) * np.pi / 12))
    return pd.DataFrame({"load": load} | {f"{u.name} p_max": share * u.p_max for u in fleet.units})


@cache
def known_plant(name):
    if name == "hybrid4":
        return sd.build_plant(sd.read_fleet(name), weather(30, 0))
    if name == "slow":
        return sd.build_plant(slow_island())
    return sd.build_plant(sd.read_fleet(name), reserve=150)


def one_rule(plant):
    """Usual rules that leave nothing to search."""
    return sd.UsualRules(0.9, 0.75, 1 / 6, 0.8, tuple(plant.unit_names))


def random_fleet(rng, count, battery, slow, twins=True):
    """Gensets with convex and concave curves. `slow` ones have ramps and start times."""
    units = []
    for i in range(count):
        size = float(rng.integers(200, 1200))
        unit = sd.Unit(
            f"G{i}",
            round(rng.uniform(0.15, 0.4) * size),
            size,
            heat=(
                rng.uniform(0.01, 0.03) * size,
                rng.uniform(0.2, 0.24),
                rng.uniform(-0.015, 0.03) / size,
            ),
            fuel_price=1.1,
            start_cost=rng.choice([0, size / 70]),
            min_up=rng.choice([0, 0.25, 1]),
            min_down=rng.choice([0, 0.1, 0.5]),
            start_time=rng.choice([10, 45, 120]) / 3600 if slow else None,
            ramp_up=rng.choice([20, 60]) * size if slow else None,
            ramp_down=rng.choice([30, 60]) * size if slow else None,
        )
        units.append(
            replace(units[-1], name=unit.name) if twins and i and rng.random() < 0.3 else unit
        )
    store = (
        sd.Battery(rng.uniform(150, 2000), 400, 500, 0.88, 0.15, 0.95, 0.01) if battery else None
    )
    return sd.Fleet(units, power_unit="kW", battery=store)


def run(plant, load, seconds, renewable=None, available=None, hour=None):
    """Each field of the steps as an array."""
    controller, count = sd.PlantController(plant), len(load)
    renewable = np.zeros(count) if renewable is None else np.asarray(renewable)
    steps = [
        controller.step(
            x,
            seconds,
            renewable[t],
            hour=None if hour is None else hour[t],
            available=None if available is None else available[t],
        )
        for t, x in enumerate(load)
    ]
    return type(steps[0])(*map(np.array, zip(*steps, strict=True)))


def spells(flags):
    """The first step, length and value of each stretch that neither begins nor ends the record."""
    edges = np.flatnonzero(np.diff(flags)) + 1
    return zip(edges[:-1], np.diff(edges), flags[edges[:-1]], strict=True)


def audit(plant, steps, load, seconds, renewable=0.0, available=None, tiny=1e-6):
    """Check every rule that always holds, from the fleet and the outputs alone."""
    fleet, hours, trace = plant.fleet, seconds / 3600, tiny / 1000
    p, on, power = steps.outputs, steps.run, steps.battery
    renewable = renewable + 0 * load
    available = np.ones_like(on) if available is None else available
    served = p.sum(axis=1) + power + renewable - steps.curtailed
    np.testing.assert_allclose(served + steps.shortfall, load, atol=tiny)
    assert (steps.status == np.select([steps.shortfall > 0, steps.shortfall < 0], [2, 1])).all()
    assert ((p >= 0) & (p <= fleet.p_max)).all()
    assert not (on & ~available).any()
    assert not p[~on].any()
    assert ((steps.curtailed >= 0) & (steps.curtailed <= renewable.clip(0))).all()

    online = on.copy()
    for i, unit in enumerate(fleet.units):
        moves, kept = np.diff(p[:, i]), available[1:, i]
        assert (moves <= (unit.ramp_up or np.inf) * hours + tiny).all()
        assert (-moves[kept] <= (unit.ramp_down or np.inf) * hours + tiny).all()
        low = (p[:, i] > 0) & (p[:, i] < unit.p_min - tiny)
        passage = unit.p_min / min(u.ramp_up or np.inf for u in fleet.units) / hours
        assert all(n <= 10 * passage + 2 * bool(passage) for _, n, x in spells(low) if x)
        wait = 3600 * (unit.start_time or 0)
        wait = int(np.ceil(wait / seconds - 1e-6)) if 2 * wait >= seconds else 0
        for start in np.flatnonzero(on[1:, i] & ~on[:-1, i]) + 1:
            assert not p[start : start + wait, i].any()
            online[start : start + wait, i] = False
        for first, length, ran in spells(on[:, i]):
            end, least = first + length, (unit.min_up if ran else unit.min_down) or 0
            excused = steps.min_time_broken[end] or not available[end, i]
            assert length * hours >= least - 1e-7 or excused
        if unit.must_run and available[:, i].all():
            assert on[:, i].all()

    spare, could_store = online @ fleet.p_max - p.sum(axis=1) - power, False
    if battery := fleet.battery:
        eta = battery.efficiency**0.5
        drawn = np.cumsum(np.where(power > 0, power / eta, power * eta)) * hours
        soc = np.append(0.5, 0.5 - drawn / battery.energy)
        np.testing.assert_allclose(steps.soc, soc[:-1], atol=trace)
        assert battery.soc_min - trace <= soc.min() <= soc.max() <= battery.soc_max + trace
        assert -battery.p_charge <= power.min() <= power.max() <= battery.p_discharge
        stored = (soc[:-1] - battery.soc_min) * battery.energy * eta
        spare += np.minimum(battery.p_discharge, stored / 0.25)
        could_store = (power > tiny - battery.p_charge) & (soc[1:] < battery.soc_max - trace)
    else:
        assert not power.any()
    reserve = plant.reserve
    needed = reserve.power + reserve.load_share * load + reserve.renewable_share * renewable
    np.testing.assert_allclose(
        steps.reserve_short, (needed - spare).clip(0, needed), atol=10 * tiny
    )

    falls = np.array([u.ramp_down or np.inf for u in fleet.units]) * hours
    floors = np.maximum(fleet.p_min, np.vstack([0 * p[:1], p[:-1]]) - falls)
    could_use = (p > floors + tiny).any(axis=1)
    assert not ((steps.curtailed > 0) & (could_store | could_use)).any()
