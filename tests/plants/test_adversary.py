"""Random plants on a site that disobeys. All is judged by what the site really gives."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import symdispatch as sd
from plant_site import FEEDBACK, Loop, shed
from plant_support import many_steps, spells

SEEDS = 16
pytestmark = many_steps


@cache
def random_plant(seed):
    """Sets of any size, least load, ramps and times; every other plant has a small battery."""
    rng, units = np.random.default_rng(seed), []
    for i in range(1 + seed // 2 % 4):
        size = float(rng.integers(200, 1500))
        unit = sd.Unit(
            f"G{i}",
            round(rng.choice([0, 0.2, 0.3, 0.4]) * size),
            size,
            (
                rng.uniform(0.015, 0.04) * size,
                rng.uniform(0.2, 0.26),
                rng.uniform(-0.01, 0.04) / size,
            ),
            start_cost=rng.choice([0, 5, 30]),
            min_up=rng.choice([0, 0.1, 0.5, 2]),
            min_down=rng.choice([0, 0.1, 0.5, 2]),
            start_time=rng.choice([0, 10, 30, 120]) / 3600,
            **{key: rng.choice([0, 20, 60]) * size or None for key in ("ramp_up", "ramp_down")},
        )
        units.append(replace(units[-1], name=unit.name) if i and rng.random() < 0.3 else unit)
    power = rng.uniform(0.05, 0.4) * sum(unit.p_max for unit in units)
    battery = sd.Battery(power * rng.choice([0.5, 2]), power, power, 0.85, 0.1, 0.9)
    fleet = sd.Fleet(units, battery=battery if seed % 2 else None)
    options = {}
    if len(units) > 2 and seed % 3 == 0:
        options = {"reserve_largest": seed % 9 == 3, "min_running": 2 * (seed % 9 == 6)}
        options["rotate"] = [["G0", "G2"]]
    return sd.build_plant(fleet, reserve=rng.choice([0, 0.05]) * fleet.capacity, **options)


def settling(fleet):
    """The seconds in which any sets that obey have started and loaded, one after the other."""
    loading = (3600 * (u.start_time + u.p_max / (u.ramp_up or np.inf)) for u in fleet.units)
    return sum(loading)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_what_the_sound_sets_could_serve_is_served_in_time(seed):
    plant, rng = random_plant(seed), np.random.default_rng(seed)
    fleet, count = plant.fleet, len(plant.unit_names)
    feedback, seconds = list(FEEDBACK)[seed % 3], rng.choice([2.0, 5.0, 20.0])
    loop = Loop(plant, feedback, seconds)
    # A fault takes up to a start and a half to show, and its replacement may be at fault too.
    allowed = 3 * settling(fleet) + 120 + 12 * seconds
    for _ in range(10):
        most, fault = fleet.p_max * rng.choice([1, 0.9, 0.7], count), np.zeros(count, dtype=bool)
        fault[rng.integers(count)] = count > 1
        kind = rng.choice(["none", "dead", "told", "stuck", "frozen"])
        if kind in ("stuck", "frozen") and feedback == "online":
            kind = "dead"
        loop.told = {"p_max": most, "available": ~fault | (kind != "told")}
        out = fault & (kind in ("dead", "told"))
        loop.befall(most=most * ~out, stuck=fault & (kind == "stuck"))
        load = rng.uniform(0.2, 0.98) * most[~fault | (kind == "none")].sum()
        frozen = loop.last.outputs.copy() if loop.last else 0 * most
        short = []
        for _ in range(round((2 * allowed + 300) / seconds)):
            lie = {}
            if kind == "frozen" and loop.last:
                lie["measured"] = np.where(fault, frozen, loop.last.outputs)
            done = loop.step(load, **lie)
            assert (done.step.outputs <= most).all()
            # A set within 5 % of its set-point counts as following it.
            unseen = 0.05 * fleet.p_max[fault].sum() * (kind in ("stuck", "frozen", "dead"))
            short.append(done.shortfall > unseen + 1e-6)
        if kind in ("stuck", "frozen"):  # that shows only once the set is asked to move
            assert all(
                n * seconds <= allowed for _, n, x in spells(np.r_[False, short, False]) if x
            )
            assert np.mean(short) < 0.5
        else:
            assert not any(short[round(allowed / seconds) :])
        loop.befall(most=fleet.p_max, stuck=0 * fault)
        loop.told = {"available": ~fault}  # the set is mended
        loop.step(load)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_no_single_reading_sheds_load_or_stops_a_set(seed):
    plant, rng = random_plant(seed), np.random.default_rng(seed)
    fleet, seconds = plant.fleet, rng.choice([0.5, 2.0, 10.0])
    loop = Loop(plant, "both", seconds)
    for _ in range(3):
        load = rng.uniform(0.4, 0.9) * fleet.capacity
        loop.hold(load, 2 * settling(fleet) + 60)
        one = np.arange(len(fleet.units)) == rng.integers(len(fleet.units))
        lies = [
            {"load_read": x} for x in (0, -5, 65535, np.nan, 0.3 * load, 0.8 * load, 1.3 * load)
        ]
        lies += [{"renewable_read": x} for x in (65535, load / 2)]
        lies += [{"seconds": x} for x in (0, 61, 600, 3600, 1e6)] + [{"soc": 0}, {"soc": 1}]
        lies += [{"measured": x} for x in (0, 65535, 150)] + [{"online": 0}, {"online": 1}]
        for lie in lies:
            before = loop.hold(load, 4 * seconds)[-1]
            for key, true in ("measured", before.outputs), ("online", before.online):
                if key in lie:
                    lie[key] = np.where(one, lie[key], true)
            during, after = loop.step(load, **lie), loop.hold(load, 10 * seconds)
            assert shed([during, *after] if "seconds" in lie else after) <= 1e-6, lie
            carrying = before.outputs >= np.maximum(fleet.p_min, 0.02 * fleet.p_max)
            if "seconds" not in lie and not fleet.battery:
                assert during.step.run[carrying].all(), lie


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_constant_load_breaks_no_minimum_time_and_ends_in_no_more_starts(seed):
    plant, rng = random_plant(seed), np.random.default_rng(seed)
    fleet = plant.fleet
    for share in (0.03, *rng.uniform(0.1, 0.98, 4)):
        seconds, controller = rng.choice([5.0, 20.0, 60.0]), sd.PlantController(plant)
        hours = 40 if seconds == 60 else 14
        steps = [
            controller.step(share * fleet.capacity, seconds)
            for _ in range(int(hours * 3600 / seconds))
        ]
        assert not any(step.min_time_broken or step.shortfall > 0 for step in steps)
        commands = np.array([step.run for step in steps])
        for unit, on in zip(fleet.units, commands.T, strict=True):
            for _, length, ran in spells(on):
                assert length * seconds / 3600 >= (unit.min_up if ran else unit.min_down) - 1e-7
        if not fleet.battery:
            late = commands[len(commands) // 2 :]
            assert (late == late[0]).all()


@pytest.mark.parametrize("feedback", FEEDBACK)
@pytest.mark.parametrize("seed", range(SEEDS // 2))
def test_equipment_that_obeys_is_never_blamed(seed, feedback):
    plant, rng = random_plant(seed), np.random.default_rng(seed)
    seconds = rng.choice([1.0, 10.0, 60.0, 900.0])
    loop, pace = Loop(plant, feedback, seconds), min(seconds / 600, 1) ** 0.5
    levels = 0.55 + 0.4 * np.sin(np.cumsum(rng.normal(0, 0.2 * pace, 1200)))
    steps = [loop.step(level * plant.fleet.capacity) for level in levels]
    assert not any(done.step.failed.any() for done in steps)
    assert all(done.shortfall == pytest.approx(done.step.shortfall, abs=1e-6) for done in steps)
