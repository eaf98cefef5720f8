"""Symbolic-regression engines, one per module."""

from importlib import import_module
from inspect import signature
from typing import Any

from symdispatch.base.errors import InputError, SolverError
from symdispatch.fleet import Fleet
from symdispatch.regression.base import Engine

ENGINES = {
    "segmented": "segmented.Segmented",
    "operon": "operon.OperonRegressor",
    "pysr": "pysr_engine.PysrRegressor",
    "formulas": "formulas.FormulaRegressor",
}


def engine_class(name: str) -> Any:
    """The class of the named engine, imported on first use."""
    if name not in ENGINES:
        raise InputError(f"there is no engine {name!r}; choose from {', '.join(ENGINES)}")
    module, _, attribute = ENGINES[name].rpartition(".")
    return getattr(import_module(f"{__name__}.{module}"), attribute)


def make_engine(name: str, fleet: Fleet, seed: int | None = None, **options: Any) -> Engine:
    """The named engine, set up with the fleet's limits. Options that are None keep defaults."""
    kind = engine_class(name)
    if fleet.network and name != "formulas":  # given formulas are for the certificate to judge
        return _on_network(name, fleet, options)
    known = signature(kind).parameters
    # An engine without use for these gives the same answer whatever they are.
    facts: dict[str, Any] = {"seed": seed, "feasible_loads": fleet.feasible_loads}
    facts["jobs"] = options.pop("jobs", None)
    options |= {key: value for key, value in facts.items() if key in known}
    given = {key: value for key, value in options.items() if value is not None}
    for key in given.keys() - known.keys():
        raise InputError(f"the engine {name} has no option {key}")
    engine = kind(bands=fleet.stepless_bands, losses=fleet.losses, **given)
    engine.check(fleet.stepless_bands)
    return engine


def _on_network(name: str, fleet: Fleet, options: dict[str, Any]) -> Engine:
    from symdispatch.regression.chords import Chords

    if not engine_class(name).piecewise:
        raise SolverError(
            f"the engine {name} does not keep the line limits of a network; name no engine"
        )
    for key in options.keys() - {"tolerance", "jobs"}:
        if options[key] is not None:
            raise InputError(f"the engine {name} has no option {key} on a network")
    return Chords(fleet, options.get("tolerance"))
