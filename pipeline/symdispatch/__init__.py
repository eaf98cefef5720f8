"""Economic dispatch as closed-form equations: sweep, train, certify, run.

Every public name is imported on first use, so that a controller that only reads and calls a
surrogate loads nothing but NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from symdispatch.base.errors import (
        CheckError as CheckError,
        FleetError as FleetError,
        InputError as InputError,
        LoadError as LoadError,
        SolverError as SolverError,
        SurrogateError as SurrogateError,
        SymdispatchError as SymdispatchError,
    )
    from symdispatch.checks import Checked as Checked, certify as certify, validate as validate
    from symdispatch.control.controller import Controller as Controller
    from symdispatch.control.plant_controller import PlantController as PlantController
    from symdispatch.exporters import export as export
    from symdispatch.fleet import (
        Battery as Battery,
        Fleet as Fleet,
        Losses as Losses,
        Reserve as Reserve,
        Unit as Unit,
    )
    from symdispatch.fleet.network import Branch as Branch, Bus as Bus, Network as Network
    from symdispatch.plants import (
        UsualRules as UsualRules,
        build_plant as build_plant,
        simulate as simulate,
    )
    from symdispatch.plants.audit import Audit as Audit, audit as audit
    from symdispatch.readers import (
        read_fleet as read_fleet,
        read_log as read_log,
        read_profile as read_profile,
        read_sweep as read_sweep,
    )
    from symdispatch.runtime import (
        Certificate as Certificate,
        Surrogate as Surrogate,
        read_surrogate as read_surrogate,
    )
    from symdispatch.runtime.plant import Plant as Plant
    from symdispatch.runtime.plant_storage import read_plant as read_plant
    from symdispatch.solvers import Solution as Solution, solve as solve
    from symdispatch.stages import build as build, sweep as sweep, train as train

__version__ = "0.1.0"
__path__.append(f"{__path__[0]}/former")

_NAMES = {
    "base.errors": [
        "CheckError",
        "FleetError",
        "InputError",
        "LoadError",
        "SolverError",
        "SurrogateError",
        "SymdispatchError",
    ],
    "fleet": ["Battery", "Fleet", "Losses", "Reserve", "Unit"],
    "fleet.network": ["Branch", "Bus", "Network"],
    "runtime": ["Certificate", "Surrogate", "read_surrogate"],
    "control.controller": ["Controller"],
    "runtime.plant": ["Plant"],
    "runtime.plant_storage": ["read_plant"],
    "control.plant_controller": ["PlantController"],
    "plants": ["UsualRules", "build_plant", "simulate"],
    "plants.audit": ["Audit", "audit"],
    "readers": ["read_fleet", "read_log", "read_profile", "read_sweep"],
    "solvers": ["Solution", "solve"],
    "checks": ["Checked", "certify", "validate"],
    "exporters": ["export"],
    "stages": ["build", "sweep", "train"],
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names}
__all__ = sorted(_HOMES)
# Former modules that a program could reach without an import, as in `sd.errors.LoadError`.
_FORMER = ("arrays", "errors", "feedback", "files")


def __getattr__(name: str) -> Any:
    if name in _FORMER:
        return import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
