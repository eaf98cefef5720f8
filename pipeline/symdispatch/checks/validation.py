"""A surrogate or a plant against freshly solved optima."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, overload

import numpy as np

from symdispatch.base.arrays import Array, Indices
from symdispatch.base.errors import InputError, SolverError
from symdispatch.base.feedback import inform, note, progress, showing_progress
from symdispatch.base.words import argument
from symdispatch.checks import bounds
from symdispatch.checks.comparison import Validation as Validation, compare
from symdispatch.checks.plant import check_plant, line_up_equations
from symdispatch.checks.plant_validation import PlantValidation
from symdispatch.checks.proofs.loosest import loosest_loads
from symdispatch.checks.reference import optima
from symdispatch.fleet import check_loads
from symdispatch.fleet.loads import nearest_loads, random_loads
from symdispatch.fleet.values import whole_number
from symdispatch.runtime import Surrogate
from symdispatch.runtime.plant import Plant
from symdispatch.solvers import make_solver, reference_solver
from symdispatch.solvers.registry import solver_class
from symdispatch.solvers.sampling import MAX_CELLS

RANDOM_LOADS = 200
# How far beside a breakpoint to look, as a fraction of the range.
_BESIDE = 1e-6
_FEWEST_PER_LINE_UP, _LOOSEST_ON_A_NETWORK = 3, 8


@overload
def validate(
    surrogate: Surrogate,
    loads: Any = None,
    *,
    random: int | None = None,
    seed: int = 0,
    solver: str | None = None,
    jobs: int | None = None,
    against: str = "optimum",
) -> Validation: ...
@overload
def validate(
    surrogate: Plant,
    *,
    random: int | None = None,
    seed: int = 0,
    solver: str | None = None,
    jobs: int | None = None,
) -> PlantValidation: ...
def validate(
    surrogate: Surrogate | Plant,
    loads: Any = None,
    *,
    random: int | None = None,
    seed: int = 0,
    solver: str | None = None,
    jobs: int | None = None,
    against: str = "optimum",
) -> Validation | PlantValidation:
    """Compare a surrogate or a plant with optima that are solved afresh.

    Nothing in a certificate is believed. On a network, the prices are checked too.

    Parameters
    ----------
    surrogate
        The equations to check; or a plant, whose line-ups are also proved again at every load.
    loads
        Where to check, in power. By default at random loads, the ends of the range and both sides
        of every breakpoint. Where the reference solver is slow, at fewer of those, and then where
        the proof is loosest. A plant takes none: each line-up gets random loads and its ends.
    random
        How many random loads; by default 200. If it is given, the loosest loads are not sought.
    seed
        Of the random loads.
    solver
        A name in `solvers.SOLVERS`; by default `reference_solver`.
    jobs
        The most processes for a slow solver; by default one per core. The result is the same.
    against
        "table" for equations that were trained against one: their distance from the optimum is
        then reported, and is no failure.

    Returns
    -------
    Validation or PlantValidation
        A failure is reported there, and is no error.

    Raises
    ------
    InputError
        If an option does not apply.
    LoadError
        If a load cannot be served.
    SolverError
        If the solver cannot take the fleet.
    """
    if jobs is not None:
        whole_number(jobs, "jobs", 1)
    if against not in ("optimum", "table"):
        raise InputError(f"{argument('against')} is optimum or table, not {against!r}")
    if not isinstance(surrogate, Surrogate | Plant):
        raise InputError(
            f"validate takes a Surrogate or a Plant, not a {type(surrogate).__name__}; "
            "get one from read_surrogate or read_plant"
        )
    if isinstance(surrogate, Plant):
        if loads is not None:
            raise InputError(f"{argument('loads')}: each line-up of a plant is checked at its own")
        if against != "optimum":
            raise InputError(f"{argument('against')}: a plant is always held to the optimum")
        return _validate_plant(surrogate, random, seed, solver=solver, jobs=jobs)
    reference = make_solver(surrogate.fleet, solver or reference_solver(surrogate.fleet))
    if loads is None:
        loads = _default_loads(surrogate, random, seed)
        loads = _with_loosest(surrogate, loads, seed) if random is None else loads
    served = check_loads(loads, surrogate.feasible_loads).reshape(-1)
    if not len(served):
        raise InputError("there are no loads to validate at")
    distinct, position = np.unique(served, return_inverse=True)
    best = optima(reference, distinct, jobs)[position]
    found = compare(surrogate, reference, served, best, against)
    if surrogate.shadow_prices:
        from symdispatch.checks.prices import price_error

        found = replace(found, prices=price_error(surrogate, served, best))
    if bounds.held_to(surrogate) != against == "optimum" and not found.passed:
        note(
            "the certificate says that these equations follow a table. If you trained them so, "
            f"{argument('against', 'table')} checks only their limits and balance"
        )
    return found


def _validate_plant(plant: Plant, random: int | None, seed: int, **options: Any) -> PlantValidation:
    if random is not None:
        whole_number(random, "random", 0, MAX_CELLS // plant.members.sum())
    disproved, surrogates = check_plant(plant), list(line_up_equations(plant))
    rng, found = np.random.default_rng(seed), {}
    with progress("Validating line-ups", len(surrogates)) as advance, showing_progress(None):
        for one in surrogates:
            share = max(affordable_loads(one) // len(surrogates), _FEWEST_PER_LINE_UP)
            count = min(share, RANDOM_LOADS) if random is None else random
            loads = np.append(random_loads(one.feasible_loads, count, rng), one.load_range)
            found[tuple(one.unit_names)] = validate(one, loads, **options)
            advance(1)
    return PlantValidation(plant, found, tuple(disproved))


def affordable_loads(surrogate: Surrogate) -> int:
    """How many loads the reference solver gets through in a few seconds."""
    return solver_class(reference_solver(surrogate.fleet)).affordable_loads(surrogate.fleet)


def sample_of(loads: Array, surrogate: Surrogate, most: int | None = None) -> Indices:
    """The rows of a profile to validate at: all, or else evenly spaced ones and the extremes."""
    most = most or 5 * affordable_loads(surrogate)
    if len(loads) <= most:
        return np.arange(len(loads))
    spaced = np.linspace(0, len(loads) - 1, max(most - 2, 0)).astype(int)
    rows = np.unique(np.concatenate([spaced, [loads.argmin(), loads.argmax()]]))
    advice = f"{argument('sample')} sets how many"
    inform(f"Validating at {len(rows):,} of the {len(loads):,} loads; {advice}")
    return rows


def _default_loads(surrogate: Surrogate, random: int | None, seed: int) -> Array:
    if random is not None:
        whole_number(random, "random", 0, MAX_CELLS // len(surrogate.fleet.units))
    feasible, (low, high) = surrogate.feasible_loads, surrogate.load_range
    rng, budget = np.random.default_rng(seed), max(affordable_loads(surrogate) - 2, 3)
    count = min(RANDOM_LOADS, (budget + 1) // 2) if random is None else random
    room = max(budget - count, budget // 2) // 2
    edges = np.concatenate([surrogate.breakpoints, np.ravel(surrogate.gaps)])
    if len(edges) > room:
        inform(f"Validating at {count} random loads and {room} of the {len(edges)} breakpoints")
        edges = rng.choice(edges, room, replace=False)
    beside = np.concatenate([edges - _BESIDE * (high - low), edges + _BESIDE * (high - low)])
    beside = np.sort(nearest_loads(beside, feasible))
    return np.concatenate([random_loads(feasible, count, rng), [low, high], beside])


def _with_loosest(surrogate: Surrogate, loads: Array, seed: int) -> Array:
    """Too few loads, made up with those where the certificate's bound is loosest."""
    fleet, feasible = surrogate.fleet, surrogate.feasible_loads
    if fleet.network:  # its proof reads the prices, so it names the regions where they are wrong
        loosest = loosest_loads(surrogate) if surrogate.shadow_prices else np.empty(0)
        return np.append(loads, loosest[:_LOOSEST_ON_A_NETWORK])
    count = solver_class(reference_solver(fleet)).validation_loads(fleet) - len(loads)
    if count < len(loads):  # half of them are there already, so a small build stays quick
        return loads
    loosest = np.empty(0)
    with suppress(SolverError):  # a fleet that is too intricate for the proof
        loosest = nearest_loads(loosest_loads(surrogate), feasible)
    # On a step in cost, rounding decides which side a solver takes. So stay inside the region.
    edges = np.unique(np.append(surrogate.breakpoints, feasible))
    after = np.searchsorted(edges, loosest, side="right").clip(0, len(edges) - 1)
    low, high = edges[(after - 1).clip(0)], edges[after]
    inset = np.minimum(_BESIDE * np.ptp(edges), (high - low) / 2)
    loosest = nearest_loads(loosest.clip(low + inset, high - inset), feasible)
    loosest = loosest[~np.isin(loosest, loads)][:count]
    inform(f"Validating at {len(loosest)} more loads, where the certificate's bound is loosest")
    others = random_loads(feasible, count - len(loosest), np.random.default_rng([seed, 1]))
    return np.concatenate([loads, loosest, others])
