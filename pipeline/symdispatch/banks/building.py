"""Build a bank: each scenario that is not finished yet, written as it comes."""

from contextlib import closing
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from symdispatch import __version__
from symdispatch.banks.results import (
    BUILT,
    FAILED,
    INACCURATE,
    INFEASIBLE,
    Result,
    digest,
    finished_result,
    save_result,
)
from symdispatch.banks.scenarios import Bank, Scenario
from symdispatch.banks.workers import on_cluster, on_cores
from symdispatch.base.errors import FleetError, InputError, LoadError, SymdispatchError
from symdispatch.base.feedback import inform, progress, quietly
from symdispatch.base.files import PathLike, check_folder, write_file
from symdispatch.base.words import argument
from symdispatch.checks import shortcomings
from symdispatch.fleet import check_loads, fleet_to_dict
from symdispatch.fleet.edits import without_units
from symdispatch.stages import build

Answer = tuple[Result, str | None]  # with the text of its surrogate.json


def build_bank(
    bank: Bank, folder: PathLike, *, jobs: int | None = None, scheduler: str | None = None
) -> list[Result]:
    """Build each scenario that is not finished yet, and write its folder and then bank.csv.

    Only this process writes, so workers need no shared disk. A scenario is built again only if it
    failed, its files are damaged, or the fleet, options or version of symdispatch changed.

    Parameters
    ----------
    bank
        From `read_bank` or `outage_bank`.
    folder
        Where to write; it is made if need be.
    jobs
        Local processes. By default, one per core.
    scheduler
        In place of `jobs`, a Dask scheduler's address, such as "tcp://HOST:8786".

    Returns
    -------
    list of Result
        In the order of the scenarios. One that is infeasible or fails raises nothing.

    Raises
    ------
    InputError
        If the folder cannot be written, both `jobs` and `scheduler` are given, or no scheduler
        answers.
    SolverError
        If a local worker dies, or the cluster is lost or has another Dask or symdispatch.
    """
    folder = Path(folder)
    check_folder(folder)
    if jobs and scheduler:
        raise InputError(
            f"{argument('jobs')} counts local cores, "
            f"so it does not go with {argument('scheduler')}",
        )
    options = {k: v for k, v in bank.options.items() if v is not None and k != "jobs"}
    bank = bank._replace(options=options)
    inputs = _inputs(bank)
    results = {s.name: finished_result(folder, s, inputs[s.name]) for s in bank.scenarios}
    waiting = [scenario for scenario in bank.scenarios if results[scenario.name] is None]
    kept = len(results) - len(waiting)
    earlier = f"; finished earlier: {kept:,}" if kept else ""
    inform(f"Scenarios to build: {len(waiting):,}{earlier}")

    if waiting:
        task = partial(_build_scenario, bank._replace(scenarios=()), __version__)
        answers = (
            on_cluster(task, waiting, scheduler, _lost)
            if scheduler
            else on_cores(task, waiting, jobs)
        )
        with closing(answers), progress("Building", len(waiting)) as advance:
            for result, surrogate in answers:
                save_result(folder, result, surrogate, inputs[result.scenario.name])
                results[result.scenario.name] = result
                advance(1)
    finished = [result for result in results.values() if result]
    write_file(folder / "bank.csv", _summary(finished))
    return finished


def _inputs(bank: Bank) -> dict[str, str]:
    """For each scenario, a digest of all that its result depends on."""
    shared = {}
    for fleet in {id(scenario.fleet): scenario.fleet for scenario in bank.scenarios}.values():
        _ = fleet.feasible_loads  # a fault of the whole fleet is bad input, not a scenario's result
        shared[id(fleet)] = digest([__version__, fleet_to_dict(fleet), bank.options, bank.loads])
    return {s.name: digest([shared[id(s.fleet)], s.out]) for s in bank.scenarios}


def _build_scenario(bank: Bank, version: str, scenario: Scenario) -> Answer:
    if version != __version__:
        raise InputError(f"a worker has symdispatch {__version__}; install {version} on every one")
    try:
        fleet = without_units(scenario.fleet, scenario.out)
        feasible = fleet.feasible_loads
        for load in bank.loads:
            check_loads(load, feasible)
    except (FleetError, LoadError) as error:
        return Result(scenario, INFEASIBLE, str(error)), None
    options = dict(bank.options)
    if options.get("engine", "segmented") != "segmented":
        options["jobs"] = 1  # the cores are taken by the other scenarios
    try:
        # Sums spread over threads round differently, and workers differ in their threads.
        with threadpool_limits(1), quietly():
            surrogate = build(fleet, **options)
    except SymdispatchError as error:
        return Result(scenario, FAILED, str(error)), None
    assert surrogate.certificate
    missed = "; ".join(shortcomings(surrogate))
    figures = (*surrogate.load_range, surrogate.regions, surrogate.certificate.max_cost_gap)
    return Result(scenario, INACCURATE if missed else BUILT, missed, *figures), surrogate.to_json()


def _lost(scenario: Scenario) -> Answer:
    return Result(scenario, FAILED, "every worker that took it died, perhaps short of memory"), None


def _summary(results: list[Result]) -> str:
    from pandas import DataFrame

    from symdispatch.writers.tables import table_text

    rows = [
        {
            "scenario": result.scenario.name,
            "out": "; ".join(result.scenario.out),
            **{f"price_{fuel}": price for fuel, price in result.scenario.fuel_prices.items()},
            **{key: getattr(result, key) for key in Result._fields[1:]},
        }
        for result in results
    ]
    return table_text(DataFrame(rows).astype({"regions": "Int64"}))
