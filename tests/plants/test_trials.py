"""How near the plant comes to perfect foresight on a real island's year."""

import pytest

import symdispatch as sd
from plant_support import heat_derated, known_plant, many_steps, one_rule, ouessant_trials

pytestmark = many_steps
MISSES = ["unserved", "hours_below_reserve", "min_times_broken"]


@pytest.fixture
def trials(samples):
    return ouessant_trials(samples / "profiles" / "ouessant_2016.csv")


def test_island5_on_a_real_fortnight(trials):
    plant = known_plant("island5")
    table = sd.simulate(plant, trials[0], one_rule(plant), seconds=60)
    assert table.cost["foresight"] == pytest.approx(86452.7, abs=0.1)
    assert table.percent_above_foresight["plant"] < 0.25
    assert table.starts["plant"] <= 3 * 14
    assert not table.loc["plant", MISSES].any()


def test_island5_derated_through_each_day(trials):
    plant = known_plant("island5")
    table = sd.simulate(plant, heat_derated(plant.fleet, trials[0]), one_rule(plant), seconds=60)
    assert table.cost["foresight"] > 86452.7 + 100
    assert 0 < table.percent_above_foresight["plant"] < 0.5
    assert not table.loc["plant", MISSES].any()


def test_hybrid4_on_real_fortnights_that_it_has_not_seen(trials):
    (_, history, trial), fleet = trials, sd.read_fleet("hybrid4")
    table = sd.simulate(plant := sd.build_plant(fleet, history), trial)
    assert table.cost["foresight"] == pytest.approx(706684, rel=1e-3)
    assert table.percent_above_foresight["plant"] < 0.5
    assert table.cost["plant"] < 1.005 * 706684
    assert not table.loc["plant", MISSES].any()
    assert table.percent_above_foresight.iloc[1:-1].min() > 1.5
    untaught = sd.simulate(sd.build_plant(fleet), trial, one_rule(plant), foresight=False)
    assert untaught.net_cost["plant"] < 1.01 * table.net_cost["foresight"]
