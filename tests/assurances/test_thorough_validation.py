"""Default validation against a slow reference: which loads it takes, and on which cores."""

import os
from concurrent.futures import ThreadPoolExecutor
from multiprocessing import parent_process

import joblib
import numpy as np
import pytest

import symdispatch as sd
from losses_support import with_losses
from support import built, fleet_of, quadratic_fleet
from symdispatch.base.feedback import note
from symdispatch.checks import reference
from symdispatch.checks.proofs import nonconvex
from symdispatch.checks.proofs.loosest import loosest_loads
from symdispatch.runtime.expressions import Model, Operation, Table
from symdispatch.solvers.losses.scip import Scip
from symdispatch.solvers.nonconvex.milp import MixedIntegerProgram

PLAIN = {"p_min": 0, "p_max": 100, "cost": [0, 10, 0.05]}
ZONED = fleet_of(PLAIN, PLAIN | {"zones": [[80, 90]]})


def with_a_dear_sliver(surrogate, low, high):
    """From `low` to `high`, 10 of the second unit's output go to the first: feasible, but dear."""
    shift = Table([low, high], [0, 0, 0], [[0], [10], [0]])
    first, second = surrogate.model.outputs
    model = Model((Operation("+", first, shift), Operation("-", second, shift)))
    return surrogate.replace(model=model._replace(terms=surrogate.model.terms))


def test_large_fleets_get_thirty_loads():
    assert MixedIntegerProgram.validation_loads(sd.read_fleet("valve40")) >= 30
    assert Scip.validation_loads(with_losses(quadratic_fleet(140))) >= 30


@pytest.mark.parametrize(
    "fleet", [ZONED, with_losses(fleet_of(PLAIN, PLAIN)), with_losses(ZONED)], ids=range(3)
)
def test_a_stored_surrogate_fails_on_a_sliver_that_random_loads_miss(monkeypatch, tmp_path, fleet):
    for solver in (MixedIntegerProgram, Scip):  # as on a large fleet, which skips the breakpoints
        monkeypatch.setattr(solver, "affordable_loads", lambda fleet: 5)
        monkeypatch.setattr(solver, "validation_loads", lambda fleet: 8)
    right = sd.build(fleet)
    wrong = with_a_dear_sliver(right, 70, 70.001)
    # The stored certificate is that of the right equations, and must not be believed.
    wrong.replace(certificate=right.certificate).save(tmp_path / "wrong.json")
    stored = sd.read_surrogate(tmp_path / "wrong.json")
    assert sd.validate(stored, random=2).passed
    found = sd.validate(stored)
    assert len(set(found.loads)) == 8 and "above the optimum" in found.failures[-1]
    assert sd.validate(right).passed


def test_a_build_and_its_file_name_the_same_loosest_loads(tmp_path):
    (surrogate := built("valve3")).save(tmp_path / "s.json")
    loads = loosest_loads(surrogate)
    assert len(loads) >= 30
    assert np.array_equal(loads, loosest_loads(sd.read_surrogate(tmp_path / "s.json")))


def test_validating_a_build_repeats_no_proof_but_a_changed_copy_gets_its_own(monkeypatch):
    right, proofs = sd.build(ZONED), []
    accuracy = nonconvex.accuracy
    monkeypatch.setattr(nonconvex, "accuracy", lambda x: proofs.append(x) or accuracy(x))
    wrong = with_a_dear_sliver(right, 70, 70.001).replace(certificate=right.certificate)
    assert len(loosest_loads(right)) and not proofs
    assert 70 <= loosest_loads(wrong)[0] <= 70.001 and proofs == [wrong]


@pytest.fixture
def eager(monkeypatch):
    """Workers start for any work, on a machine of any size."""
    monkeypatch.setattr(reference, "_WORKER_SECONDS", 1e-9)
    monkeypatch.setattr(joblib, "cpu_count", lambda: 2)


def telling(fatal=False):
    class Telling(MixedIntegerProgram):
        def dispatch(self, loads):
            if fatal and parent_process():
                os._exit(1)
            note(f"{loads[0]:g} in {os.getpid()}")
            return super().dispatch(loads)

    return Telling(ZONED)


def test_cores_change_neither_answers_nor_notes(eager, notes):
    loads = np.arange(10.0, 190, 30)
    alone = reference.optima(telling(), loads, jobs=1)
    assert np.array_equal(reference.optima(telling(), loads), alone)
    said, processes = np.array([line.split(" in ") for line in notes().splitlines()], int).T
    assert said.tolist() == [*loads, *loads]
    assert set(processes[:8]) == {os.getpid()} and os.getpid() not in processes[8:]

    def in_a_worker(solver):
        from symdispatch.checks import reference

        reference._WORKER_SECONDS, reference._on_cores = 1e-9, None
        return reference.optima(solver, loads)

    assert np.array_equal(joblib.Parallel(2)([joblib.delayed(in_a_worker)(telling())])[0], alone)
    with ThreadPoolExecutor(1) as thread:
        assert np.array_equal(thread.submit(reference.optima, telling(), loads).result(), alone)
    assert np.array_equal(reference.optima(telling(fatal=True), loads), alone)
