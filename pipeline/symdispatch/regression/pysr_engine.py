"""Symbolic regression by PySR (Cranmer, arXiv:2305.01582), which runs in Julia."""

from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from symdispatch.base.arrays import Array
from symdispatch.base.errors import SolverError
from symdispatch.base.feedback import inform
from symdispatch.fleet import Losses
from symdispatch.readers.formulas.parser import Namespace
from symdispatch.readers.formulas.read import read_candidates
from symdispatch.regression.base import Bands
from symdispatch.regression.freeform.search import SearchEngine
from symdispatch.runtime.expressions import LOAD, Expression

_RUN = "search"
_OTHER_WAYS = (
    "use the engine operon, or run PySR elsewhere and pass its files to `train --formulas`"
)


class PysrRegressor(SearchEngine):
    """One short formula per unit, found by PySR. Units are searched in turn, in one Julia.

    Parameters
    ----------
    bands, losses, tolerance, max_size, seed
        As for `SearchEngine`.
    budget
        PySR's `niterations`, per unit.

    Raises
    ------
    SolverError
        From `fit`, if PySR is not installed, Julia does not start, or the search fails.
    """

    def __init__(
        self,
        bands: Bands | None = None,
        losses: Losses | None = None,
        tolerance: float | None = None,
        max_size: int = 25,
        budget: int = 40,
        seed: int = 0,
    ) -> None:
        self.bands, self.losses, self.tolerance = bands, losses, tolerance
        self.max_size, self.budget, self.seed = max_size, budget, seed

    def arguments(self, folder: str) -> dict[str, Any]:
        """The keyword arguments of `PySRRegressor`, for a search that writes into `folder`."""
        return {
            "binary_operators": ["+", "-", "*", "min", "max"],
            "niterations": int(self.budget),
            "maxsize": max(int(self.max_size), 7),  # PySR refuses less
            "precision": 64,
            "parallelism": "serial",
            "deterministic": True,
            "random_state": int(self.seed),
            "output_directory": folder,
            "run_id": _RUN,
            "input_stream": "devnull",  # or it watches stdin for a "q", and takes what it finds
            "progress": False,
            "verbosity": 0,
        }

    def _start(self) -> int:
        if find_spec("pysr") is None:
            raise SolverError(
                "the engine pysr needs PySR, from the extra [pysr]: run `pip install '.[pysr]'` in "
                f"your clone of symdispatch, {_OTHER_WAYS}"
            )
        inform("Starting Julia for PySR; the first start may download it")
        try:
            import pysr  # noqa: F401
        except Exception as error:  # the download and Julia raise errors of many kinds
            raise _failure("could not start Julia", error) from None
        return 1

    def _search(self, x: Array, y: Array) -> Iterator[list[Expression]]:
        from pysr import PySRRegressor

        with TemporaryDirectory(prefix="symdispatch-pysr-") as folder:
            try:
                PySRRegressor(**self.arguments(folder)).fit(x[:, None], y, variable_names=[LOAD])
            except Exception as error:
                raise _failure("failed in its search", error) from None
            found = read_candidates(Path(folder, _RUN, "hall_of_fame.csv"), Namespace((-1.0, 1.0)))
        yield found


def _failure(what: str, error: Exception) -> SolverError:
    cause = f"{type(error).__name__}: {str(error).strip()}".splitlines()[0][:300]
    return SolverError(f"PySR {what} ({cause}). Check that `import pysr` works, {_OTHER_WAYS}")
