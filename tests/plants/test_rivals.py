"""The usual rules are tuned before the plant is set beside them, and charge left is paid for."""

import json
import pickle
import shlex
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

import symdispatch as sd
from plant_support import HYBRID4_PRICE, known_plant, many_steps, one_rule, weather
from symdispatch.plants import Simulation, tuning


def least_rule(plant, profile, **settings):
    table = sd.simulate(plant, profile, replace(one_rule(plant), **settings), foresight=False)
    return table.net_cost.iloc[1:].min()


@many_steps
@pytest.mark.parametrize("seed", range(3))
def test_no_rule_that_a_user_might_try_is_much_cheaper_than_the_one_found(seed):
    plant, days = known_plant("hybrid4"), weather(4, seed, "15min")
    found = Simulation(plant, days, foresight=False)
    best = found.table.net_cost[found.best_rule]
    tried = [
        least_rule(plant, days, order=order, charge_to=level, start_at=1, stop_at=0.95)
        for order in permutations(plant.unit_names)
        for level in (0.4, 1)
    ]
    assert best <= min(tried) * 1.001
    assert best < least_rule(plant, days) * 0.999


@many_steps
def test_the_settings_that_are_shown_give_each_row_again(cli):
    plant, days = known_plant("hybrid4"), weather(3, 4, "15min")
    table = sd.simulate(plant, days, foresight=False)
    assert any("best order" in name for name in table.index)
    for name, settings in table.attrs["rule_settings"].items():
        rules = sd.UsualRules(**{key: x for key, x in settings.items() if x is not None})
        again = sd.simulate(plant, days, rules, foresight=False)
        row = f"{name.split(' (')[0]} (given order)" if settings["order"] else name
        assert again.net_cost[row] == table.net_cost[name]

    plant.save("plant.json")
    days.rename_axis("time").to_csv("days.csv")
    command = ["simulate", "plant.json", "--profile", "days.csv", "--no-foresight"]
    flags = shlex.split(cli(*command).stdout.split("That rule has ")[1])
    answer = json.loads(cli(*command, *flags, "--json").stdout)
    cost = answer["strategies"][answer["best_rule"]]["net_cost"]
    assert "given order" in answer["best_rule"]
    assert cost == pytest.approx(table.net_cost.iloc[1:].min())


def test_a_setting_that_is_given_is_kept_even_if_it_is_the_usual_one():
    plant, day = known_plant("hybrid4"), weather(2, 5)
    usual, given = sd.UsualRules(), sd.UsualRules(charge_to=0.8, stop_delay=1 / 6)
    assert (usual.charge_to, usual.stop_delay) == (0.8, 1 / 6) and usual != given
    assert pickle.loads(pickle.dumps(usual)) == replace(usual) == usual
    kept, searched = (
        {
            (one.charge_to, one.stop_delay)
            for one in Simulation(plant, day, rules).rule_settings.values()
        }
        for rules in (given, usual)
    )
    assert kept == {(None, 1 / 6), (0.8, 1 / 6)} and searched - kept


@many_steps
def test_a_long_profile_is_searched_on_means_and_judged_whole(monkeypatch, notes):
    plant, days = known_plant("hybrid4"), weather(2, 5, "1min")
    monkeypatch.setattr(tuning, "SEARCH_STEPS", 200)
    found = Simulation(plant, days, foresight=False)
    assert "searched on means over 900 s" in notes()
    run = found.schedule("rule").filter(regex="^run_")
    assert len(run) == len(days)
    assert found.table.running_hours[found.best_rule] == pytest.approx(run.to_numpy().sum() / 60)
    assert found.table.net_cost[found.best_rule] < least_rule(plant, days)


def test_every_strategy_gets_the_same_price_for_the_charge_that_it_gains():
    found = Simulation(known_plant("hybrid4"), weather(1, 3), soc=0.3)
    table = found.table
    credit = HYBRID4_PRICE * 1500 * (table.last_soc - 0.3)
    assert np.ptp(credit) > 50
    np.testing.assert_allclose(table.charge_credit, credit, atol=1e-9)
    np.testing.assert_allclose(table.net_cost, table.cost - credit)
    assert table.net_cost.idxmin() == "foresight"
    assert found.best_rule == table.net_cost.iloc[1:-1].idxmin()
    assert found.saving == pytest.approx(
        1 - table.net_cost["plant"] / table.net_cost[found.best_rule]
    )
    above = 100 * (table.net_cost / table.net_cost["foresight"] - 1)
    np.testing.assert_allclose(table.percent_above_foresight, above, atol=1e-9)


def test_emptying_the_battery_is_no_saving():
    # Load following serves the hour from the battery, and spends only its wear.
    plant = known_plant("hybrid4")
    table = sd.simulate(plant, [600.0], one_rule(plant), soc=1)
    row = table.loc["load following (given order)"]
    assert (row.cost, row.net_cost) == pytest.approx((0.02 * 600, 600 * 631.15 / 2350))
