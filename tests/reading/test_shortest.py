"""A looser accuracy never gives longer equations, and they stay safe."""

import numpy as np
import pytest

import symdispatch as sd
from losses_support import random_fleet
from network_support import five_buses
from reading_support import TEXTBOOK, WITH_LOSSES
from support import awkward_fleet, built, loads_to_try, quadratic_fleet
from symdispatch.checks import shortcomings
from symdispatch.solvers import make_solver
from symdispatch.stages.shortest import Fit, fits_by_gap

FLEETS = {
    "textbook": TEXTBOOK,
    "losses": WITH_LOSSES,
    "stops": TEXTBOOK.operated(allow_off=True),
    "shared term": quadratic_fleet(12),
    "network": five_buses().fleet,
    "valves": sd.read_fleet("valve3"),
    "emissions": sd.read_fleet("emission6").operated(emission_price=1000),
    "anything with losses": random_fleet(1, 3),
    **{f"awkward {seed}": awkward_fleet(seed) for seed in (1, 2, 51)},
}


def checked_length(surrogate):
    fleet, loads = surrogate.fleet, loads_to_try(surrogate)
    assert shortcomings(surrogate) == []
    assert fleet.violation(surrogate(loads)).max() <= 1e-12 * fleet.capacity
    assert fleet.served(surrogate(loads)) == pytest.approx(loads, abs=2e-9 * fleet.capacity)
    return len(surrogate.equations())


@pytest.mark.parametrize("option", ["tolerance", "max_gap"])
@pytest.mark.parametrize("name", FLEETS)
def test_looser_is_never_longer(name, option):
    fleet = FLEETS[name]
    values = 10 ** np.sort(np.random.default_rng(len(name)).uniform(-4, -1.5, 3))
    values *= fleet.capacity if option == "tolerance" else 0.1
    lengths = [checked_length(sd.build(fleet, **{option: value})) for value in (None, *values)]
    assert lengths == sorted(lengths, reverse=True)


def test_without_losses_a_long_fit_hides_no_finer_one():
    short, long = built("valve3"), built("valve13")
    assert len(long.equations()) > 10 * len(short.equations()) > 20_000
    made = [short, long, long, short]  # at 3e-4, 1e-4, 3e-5 and by default
    waiting = (Fit(surrogate, None, None) for surrogate in made)
    fits = fits_by_gap(
        lambda gap: make_solver(short.fleet, max_gap=gap), lambda _: next(waiting), 3e-4
    )
    assert [fit.surrogate for fit in fits] == made


def test_with_losses_a_tolerance_really_shortens():
    exact, rough = sd.build(WITH_LOSSES), sd.build(WITH_LOSSES, tolerance=1)
    assert rough.regions == 5 and checked_length(rough) < checked_length(exact) / 2
    assert sd.validate(rough).max_output_error <= 1
    assert sd.build(WITH_LOSSES, max_gap=1e-3).regions == 1


def test_a_table_is_shortened_as_a_build_is():
    trained = sd.train(WITH_LOSSES, sd.sweep(WITH_LOSSES), tolerance=1)
    assert trained.model == sd.build(WITH_LOSSES, tolerance=1).model


def test_units_keep_their_shared_term_as_regions_merge():
    exact, rough = built("ieee118_14"), built("ieee118_14", tolerance=10)
    assert rough.model.terms and rough.regions < exact.regions
    assert checked_length(rough) < checked_length(exact) and sd.validate(rough).passed
