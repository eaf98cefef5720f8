"""The reference solver's optima at many loads, on as many cores as the work repays."""

import threading
import time
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from multiprocessing import parent_process

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.base.feedback import Advance, note, progress, quietly
from symdispatch.base.parallel import interruptible
from symdispatch.solvers import Solver

# A worker takes about half of this to start, so it is started only for this much work.
_WORKER_SECONDS = 3.0


def optima(solver: Solver, loads: Array, jobs: int | None = None) -> Array:
    """The solver's outputs, (loads, units), which are the same on any number of cores.

    Loads are solved here until their pace shows that the rest are worth up to `jobs` processes.
    """
    # Whoever runs this in a worker or a thread has shared out the cores already.
    nested = parent_process() or threading.current_thread() is not threading.main_thread()
    if nested or not solver.loads_are_independent:
        return solver.dispatch_showing_progress(loads, "Validating")
    found: list[Array] = []
    start = time.process_time()
    with progress(f"Validating with {solver.name}", len(loads)) as advance:
        while len(found) < len(loads):
            found.append(solver.dispatch(loads[len(found), None])[0])
            advance(1)
            rest, pace = loads[len(found) :], (time.process_time() - start) / len(found)
            workers = min(int(len(rest) * pace / _WORKER_SECONDS), len(rest), jobs or len(rest))
            if workers > 1 and len(found) > 1:  # the first load also pays for setting up
                found += _on_cores(solver, rest, workers, advance)
                jobs = 1
    return np.array(found)


def _on_cores(solver: Solver, loads: Array, workers: int, advance: Advance) -> list[Array]:
    """The outputs at the first loads: all of them, unless workers die or cannot start."""
    from joblib import Parallel, cpu_count

    found = []
    parallel = Parallel(min(workers, cpu_count()), "loky", return_as="generator", batch_size=1)
    with suppress(BrokenExecutor, OSError):
        for outputs, notes in parallel(interruptible(_with_notes)(solver, load) for load in loads):
            found.append(outputs)
            advance(1)
            for message in notes:
                note(message)
    return found


def _with_notes(solver: Solver, load: float) -> tuple[Array, list[str]]:
    """One load's outputs, and the notes that the caller's process is to show."""
    with quietly() as notes:
        return solver.dispatch(np.array([load]))[0], notes
