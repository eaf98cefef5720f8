import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import KFold, cross_val_score

import symdispatch as sd
from support import built, fleet_of, loads_to_try, paper_equations
from symdispatch.checks import shortcomings
from symdispatch.regression.estimator import SegmentedRegressor


def own_table(name, step=None):
    """As from a user's solver: loads and outputs, and nothing about costs."""
    fleet = sd.read_fleet(name)
    return fleet, sd.sweep(fleet, "exact", step=step).drop(columns=["cost", "marginal_cost"])


def test_it_is_a_scikit_learn_estimator():
    _, table = own_table("microgrid3", step=1)
    X, y = table[["load"]], table.drop(columns="load")
    regressor = clone(SegmentedRegressor(tolerance=0.01))
    assert regressor.get_params()["tolerance"] == 0.01
    with pytest.raises(NotFittedError):
        regressor.predict(X)
    folds = KFold(3, shuffle=True, random_state=0)
    assert cross_val_score(regressor, X, y, cv=folds).min() > 0.9999


@pytest.mark.parametrize(("decimals", "step"), [(9, 7.3), (4, 7.3), (2, 5), (2, None)])
def test_a_rounded_table_still_gives_the_papers_constants(decimals, step):
    fleet, table = own_table("thermal10", step)
    assert sd.train(fleet, table.round(decimals)).model == paper_equations().model


@pytest.mark.parametrize("name", ["microgrid3", "thermal10", "ieee118_14"])
def test_noise_is_averaged_out_and_the_result_still_balances(name, notes):
    fleet, table = own_table(name)
    table.iloc[:, 1:] += np.random.default_rng(0).normal(0, 0.01, table.iloc[:, 1:].shape)
    surrogate = sd.train(fleet, table.sample(frac=1, random_state=0))
    assert surrogate.regions == built(name).regions
    assert surrogate.certificate.max_output_error < 0.1
    assert shortcomings(surrogate) == []
    assert "the table is good to about" in notes()


def test_it_follows_the_table_and_not_the_costs(notes):
    cheap, dear = ({"p_min": 0, "p_max": 10, "cost": [0, price]} for price in (1, 2))
    table = sd.sweep(fleet_of(dear, cheap))
    surrogate = sd.train(fleet_of(cheap, dear), table)
    assert surrogate(5).tolist() == [0, 5]
    assert surrogate.certificate.max_output_error == pytest.approx(10, rel=0.02)
    assert "accuracy asked for is not met" in notes()


def test_a_table_of_part_of_the_range_gives_a_surrogate_of_that_part():
    fleet, table = own_table("thermal10", step=10)
    surrogate = sd.train(fleet, table[table["load"].between(1000, 2000)])
    assert surrogate.load_range == (1000, 2000)
    with pytest.raises(sd.LoadError):
        surrogate(2001)


def test_a_jump_between_two_rows_is_never_interpolated():
    fleet = fleet_of(
        {"p_min": 0, "p_max": 100, "cost": [0, 10, 0.01], "zones": [[30.1, 60.7]]},
        {"p_min": 0, "p_max": 100, "cost": [0, 10, 0.01]},
    )
    surrogate = sd.train(fleet, sd.sweep(fleet, step=2.3))
    loads = loads_to_try(surrogate, 5000)
    assert fleet.violation(surrogate(loads)).max() == 0
    assert surrogate(loads).sum(axis=1) == pytest.approx(loads, abs=2e-7)


def test_a_sweep_remembers_its_rules():
    fleet = sd.read_fleet("microgrid3")
    assert sd.train(fleet, sd.sweep(fleet, allow_off=True))(0).tolist() == [0, 0, 0]


def test_a_table_of_another_fleet_is_refused():
    fleet, table = own_table("microgrid3")
    swapped = table.rename(columns={"P_G1": "P_G3", "P_G3": "P_G1"})
    with pytest.raises(sd.InputError, match="limits or zones forbid"):
        sd.train(fleet, swapped)
    with pytest.raises(sd.InputError, match="outputs serve"):
        sd.train(fleet, table.assign(load=table["load"].to_numpy()[::-1]))
    with pytest.raises(sd.InputError, match="two different loads"):
        sd.train(fleet, pd.concat([table[:1]] * 3))
    with pytest.raises(sd.InputError, match="tolerance must be positive"):
        sd.train(fleet, table, tolerance=0)
