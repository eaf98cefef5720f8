import shutil

import numpy as np
import pytest

import symdispatch as sd
from support import built
from symdispatch.banks import build_bank, outage_bank


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outages")
    build_bank(outage_bank(built("valve3").fleet, 1), folder, jobs=2)
    return folder


@pytest.mark.parametrize("out", range(3))
def test_with_a_bank_the_units_that_are_left_reach_their_optimum(out, folder):
    surrogate, available = built("valve3"), np.arange(3) != out
    left = sd.read_fleet("valve3", without=[surrogate.unit_names[out]])
    loads = np.linspace(*left.load_range, 7)[1:-1]
    best = np.array([sd.solve(left, load).cost for load in loads])

    def costs(**bank):
        controller = sd.Controller(surrogate, **bank)
        steps = [controller.step(load, 4, available) for load in loads]
        assert all(step.status == 0 and step.outputs[out] == 0 for step in steps)
        return left.cost([step.outputs[available] for step in steps])

    np.testing.assert_allclose(costs(outages=folder), best, rtol=1e-4)
    assert (costs() / best).max() > 1.001


def test_more_units_out_than_the_bank_knows_still_balance(folder):
    step = sd.Controller(built("valve3"), outages=folder).step(333, 4, [True, False, False])
    assert (step.outputs.tolist(), step.status) == (pytest.approx([333, 0, 0]), 0)


def test_a_bank_of_another_fleet_is_never_used(folder, tmp_path):
    dearer = sd.read_fleet("valve3", fuel_prices={"all": "1.1x"})
    for other in (dearer, built("valve3").fleet.operated(reserve=1)):
        surrogate = built("valve3").replace(fleet=other)
        for where in (folder, tmp_path):
            with pytest.raises(sd.SurrogateError, match="holds no surrogate of this fleet"):
                sd.Controller(surrogate, outages=where)
        with pytest.raises(sd.SurrogateError, match="not of this fleet"):
            sd.Controller(surrogate, outages=[built("valve3")])


def test_a_member_must_have_the_losses_of_the_units_that_are_left():
    whole = built("engines10")
    left = sd.read_fleet("engines10", without=whole.unit_names[2:3])
    model = sd.runtime.Model(tuple(left.p_min.tolist()))
    bank = sd.Controller(whole, outages=[sd.Surrogate(left, model)]).bank
    assert list(bank.members) == [(2,), ()]
    with pytest.raises(sd.SurrogateError, match="not of this fleet"):
        sd.Controller(whole, outages=[sd.Surrogate(sd.Fleet(left.units), model)])


def test_build_writes_the_bank_beside_the_surrogate(cli, tmp_path):
    cli("build", "microgrid3", "--outages", 2, "--jobs", 1, "-o", "out")
    surrogate = sd.read_surrogate(tmp_path / "out/surrogate.json")
    members = sd.Controller(surrogate, outages=tmp_path / "out/outages").bank.members
    assert list(members) == [(0, 1), (0, 2), (1, 2), (0,), (1,), (2,), ()]


def test_export_finds_the_bank_beside_the_surrogate(folder, cli, tmp_path):
    shutil.copytree(folder, tmp_path / "out/outages")
    built("valve3").save(tmp_path / "out/surrogate.json")
    cli("export", "out", "--to", "controller", "--name", "plant", "--deadband", 2)
    assert "plant_out3_dispatch" in (tmp_path / "plant_controller.c").read_text()
    assert "Deadband   2 MW" in (tmp_path / "plant_controller.h").read_text()
