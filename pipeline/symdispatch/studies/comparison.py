"""Every method that applies to a fleet, side by side at one load."""

from collections.abc import Sequence
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from symdispatch.base.errors import InputError, SolverError, SurrogateError
from symdispatch.base.feedback import progress
from symdispatch.fleet import Fleet
from symdispatch.fleet.values import whole_number
from symdispatch.runtime import Surrogate
from symdispatch.solvers import SOLVERS, Solution, default_solver, make_solver
from symdispatch.solvers.registry import solver_class
from symdispatch.studies.common import fleet_of, one_load, result, surrogate_of

METHODS = (*SOLVERS, "surrogate")
MAX_RUNS = 10_000
_ON_REQUEST = ("bisection", "milp", "scip")  # they only confirm the optimum, some in minutes
_SURROGATE_CALLS = 1000


def compare(
    fleet: Fleet | Surrogate,
    load: float,
    *,
    methods: Sequence[str] | None = None,
    runs: int = 1,
    seed: int = 0,
) -> pd.DataFrame:
    """Run every method that applies at one load, and set each against the optimum.

    The optimum is that of the fleet's default solver. A method that refuses the fleet, or finds no
    answer, is skipped with its reason.

    Parameters
    ----------
    fleet
        The units under their rules, or their surrogate, which saves building it.
    load
        In the fleet's power unit.
    methods
        Names of solvers, or "surrogate". By default, all but bisection, milp and scip.
    runs
        Runs of each stochastic method.
    seed
        The seed of the first run; later runs count up from it.

    Returns
    -------
    DataFrame
        A row per method. `best`, `mean` and `worst` are costs per hour, `gap` is the best one's
        excess over the optimum as a fraction, and `balance_error` (power) is the largest of any
        run. `seconds` is the mean time of a run, after `setup_seconds`. In `attrs` are the
        `optimum`, the reason for each method `skipped`, and the `history` of each method's best
        run, as (cost, balance error) pairs.

    Raises
    ------
    InputError
        If a method is unknown, or `runs` or `seed` is out of range.
    LoadError
        If no dispatch serves the load.
    SolverError
        If every method was skipped.
    """
    units = fleet_of(fleet)
    load, runs = one_load(units, load), whole_number(runs, "runs", 1, MAX_RUNS)
    seed = whole_number(seed, "seed", 0, 2**32 - 1)
    names = list(dict.fromkeys(methods or [name for name in METHODS if name not in _ON_REQUEST]))
    if not (methods or units.network):
        names = [name for name in names if not name.startswith("network")]
    for name in names:
        if name not in METHODS:
            raise InputError(f"there is no method {name!r}; choose from {', '.join(METHODS)}")

    reference = default_solver(units)
    trials = {reference: _trial(units, load, reference, [seed])}
    optimum = trials[reference].runs[0].cost
    rows, history, skipped = {}, {}, {}
    with progress("Comparing", len(names)) as advance:
        for name in names:
            try:
                if name == "surrogate":
                    trials[name] = _surrogate_trial(fleet, load)
                elif reason := solver_class(name).unfit_for(units):
                    skipped[name] = reason
                elif name not in trials:
                    trials[name] = _trial(units, load, name, range(seed, seed + runs))
            except (SolverError, SurrogateError) as error:
                skipped[name] = str(error)
            if name in trials:
                best = min(trials[name].runs, key=lambda solution: solution.cost)
                rows[name] = _row(units, best, trials[name], optimum)
                history[name] = [tuple(step) for step in best.iterations]
            advance(1)
    if not rows:
        reasons = "; ".join(f"{name}: {reason}" for name, reason in skipped.items())
        raise SolverError(f"none of these methods can take {units.name}. {reasons}")
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")
    facts = {"load": load, "optimum": optimum, "optimum_by": reference}
    return result("compare", units, table, **facts, skipped=skipped, history=history)


class _Trial(NamedTuple):
    runs: list[Solution]
    seconds: float  # the mean of a run
    setup_seconds: float


def _trial(fleet: Fleet, load: float, name: str, seeds: Sequence[int]) -> _Trial:
    stochastic = "seed" in solver_class(name).options
    solutions, solving, preparing = [], 0.0, 0.0
    for seed in seeds if stochastic else [None]:
        started = perf_counter()
        method = make_solver(fleet, name, seed=seed)
        ready = perf_counter()
        solutions.append(method.solve(load))
        solving, preparing = solving + perf_counter() - ready, preparing + ready - started
    return _Trial(solutions, solving / len(solutions), preparing / len(solutions))


def _surrogate_trial(source: Fleet | Surrogate, load: float) -> _Trial:
    started = perf_counter()
    surrogate = surrogate_of(source)
    ready = perf_counter()
    for _ in range(_SURROGATE_CALLS):  # one call is too short for the clock
        outputs = surrogate(load)
    seconds = (perf_counter() - ready) / _SURROGATE_CALLS
    price, loss = surrogate.marginal_cost(load), float(surrogate.fleet.loss(outputs))
    solution = Solution(load, outputs, surrogate.cost(load), price, loss, "surrogate")
    return _Trial([solution], seconds, ready - started)


def _row(fleet: Fleet, best: Solution, trial: _Trial, optimum: float) -> dict[str, Any]:
    costs = np.array([run.cost for run in trial.runs])
    return {
        "runs": len(costs),
        "best": best.cost,
        "mean": costs.mean(),
        "worst": costs.max(),
        "gap": (best.cost - optimum) / (abs(optimum) or 1.0),
        "balance_error": max(abs(fleet.served(run.outputs) - run.load) for run in trial.runs),
        "iterations": len(best.iterations),
        "seconds": trial.seconds,
        "setup_seconds": trial.setup_seconds,
    }
