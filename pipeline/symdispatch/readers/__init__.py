"""Users' files in: one module per format, over one table reader.

Names are imported on first use, so that reading a TOML fleet does not load pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeAlias

from symdispatch.base.files import PathLike
from symdispatch.fleet import Fleet

if TYPE_CHECKING:
    from pandas import DataFrame

    from symdispatch.readers.fleets.read import read_fleet
    from symdispatch.readers.fleets.sources import benchmark_names
    from symdispatch.readers.logs.read import read_log
    from symdispatch.readers.profiles.random_profiles import random_profile
    from symdispatch.readers.profiles.read import read_profile
    from symdispatch.readers.profiles.steps import held_seconds, step_seconds
    from symdispatch.readers.sweeps import read_sweep

__all__ = [
    "benchmark_names",
    "held_seconds",
    "random_profile",
    "read_fleet",
    "read_log",
    "read_profile",
    "read_sweep",
    "step_seconds",
]
_HOMES = {
    "benchmark_names": "fleets.sources",
    "held_seconds": "profiles.steps",
    "random_profile": "profiles.random_profiles",
    "read_fleet": "fleets.read",
    "read_log": "logs.read",
    "read_profile": "profiles.read",
    "read_sweep": "sweeps",
    "step_seconds": "profiles.steps",
}
FleetLike: TypeAlias = "Fleet | PathLike | DataFrame"


def as_fleet(source: FleetLike) -> Fleet:
    """A fleet as it is, and anything else through `read_fleet`."""
    return source if isinstance(source, Fleet) else __getattr__("read_fleet")(source)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
