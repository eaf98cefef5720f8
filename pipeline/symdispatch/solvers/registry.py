"""The table of methods, and the choice among them."""

from importlib import import_module
from typing import Any

from symdispatch.base.errors import InputError, SolverError
from symdispatch.fleet import Fleet
from symdispatch.solvers.base import Refusal, Solver

SOLVERS = {
    "lp": "convex.lp.LinearProgram",
    "exact": "convex.exact.Exact",
    "bisection": "convex.bisection.Bisection",
    "dp": "nonconvex.dp.DynamicProgram",
    "milp": "nonconvex.milp.MixedIntegerProgram",
    "branch": "losses.branch.BranchAndBound",
    "scip": "losses.scip.Scip",
    "network": "network.methods.Parametric",
    "network-lp": "network.methods.NetworkProgram",
    "matrix": "classical.matrix.Matrix",
    "violations": "classical.violations.Violations",
    "lambda": "classical.lambda_iteration.LambdaIteration",
    "newton": "classical.newton.Newton",
    "sqp": "classical.sqp.Sqp",
    "pso": "classical.pso.ParticleSwarm",
    "ga-api": "classical.ga_api.GaApi",
}

# Above this many units the LP takes many seconds over a sweep, and `exact` takes its place.
LARGE_FLEET = 50


def default_solver(fleet: Fleet) -> str:
    """The method that `solve`, `sweep` and `build` use unless told otherwise.

    Parameters
    ----------
    fleet
        Its kind of problem and its size decide.

    Returns
    -------
    str
        A key of `SOLVERS`.
    """
    problem = fleet.problem
    return problem.solver if len(fleet.units) <= LARGE_FLEET else problem.fastest_solver


def reference_solver(fleet: Fleet) -> str:
    """The independent method that `validate` and `Checked` compare with.

    Parameters
    ----------
    fleet
        Its kind of problem decides.

    Returns
    -------
    str
        A key of `SOLVERS`.
    """
    return fleet.problem.reference


def solver_class(name: str) -> type[Solver]:
    """The class of the named method, imported on first use."""
    if name not in SOLVERS:
        raise InputError(f"there is no solver {name!r}; choose from {', '.join(SOLVERS)}")
    module, _, attribute = SOLVERS[name].rpartition(".")
    return getattr(import_module(f"{__package__}.{module}"), attribute)


def options_of(name: str) -> set[str]:
    """The names of a method's options."""
    return set(solver_class(name).options)


def make_solver(
    fleet: Fleet,
    name: str | None = None,
    *,
    where_known: dict[str, Any] | None = None,
    **options: Any,
) -> Solver:
    """A method, prepared for a fleet.

    Parameters
    ----------
    fleet
        The fleet, with its rules.
    name
        A key of `SOLVERS`; by default, `default_solver`.
    where_known
        Options that go only to a method that has them.
    **options
        The method's own. Those that are None keep their defaults.

    Returns
    -------
    Solver

    Raises
    ------
    InputError
        If there is no such method.
    SolverError
        If it lacks an option, or cannot take the fleet.
    """
    name = name or default_solver(fleet)
    known = options_of(name)
    options |= {key: value for key, value in (where_known or {}).items() if key in known}
    given = {key: value for key, value in options.items() if value is not None}
    for key in given.keys() - known:
        raise SolverError(f"the solver {name} has no option {key}")
    try:
        return solver_class(name)(fleet, **given)
    except Refusal as error:
        if solver_class(default_solver(fleet)).unfit_for(fleet):
            raise
        raise Refusal(f"{error}. Name no solver, and a fitting one is picked") from None
