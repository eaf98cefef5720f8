"""The one place where a lower layer reaches a higher one.

Each import waits for its first use, so that reading and running a surrogate need NumPy alone.
"""

from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from symdispatch.fleet import Fleet
    from symdispatch.solvers.network.path import OptimalPath


def views() -> ModuleType:
    """What objects show of themselves, for methods such as `_repr_html_` and `plot`."""
    from symdispatch.views import notebook

    return notebook


def optimal_path(fleet: "Fleet") -> "OptimalPath":
    """The optimum of a fleet on a network, at all its loads.

    There, only solving shows which loads are feasible and what the next one costs. A surrogate
    knows both by itself, so running one never comes here.
    """
    from symdispatch.solvers.network.path import OptimalPath

    return fleet.derived(OptimalPath)
