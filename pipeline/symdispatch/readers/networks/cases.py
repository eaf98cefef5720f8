"""A MATPOWER case as numbers, from a `.mat` file or a PYPOWER dict."""

import io
from collections.abc import Callable, Collection, Mapping, Sequence, Sized
from typing import Any, NamedTuple

import numpy as np

from symdispatch.base.errors import FleetError
from symdispatch.readers.networks.matrices import Matrix, isolated_buses

RECIPE = "see 'pandapower and PyPSA' in docs/networks.md"
PANDAPOWER = (
    "is a pandapower network, which is not read directly. In Python, convert it with "
    f"pandapower's to_ppc(net, mode='opf', init='flat') and pass that to read_fleet; {RECIPE}"
)


class Case(NamedTuple):
    """A case, whatever it was kept in. Its parts are read on demand, as one bus needs only some.

    Attributes
    ----------
    matrix
        The rows of a named matrix or number; none if the case lacks it.
    texts
        The first text of each of so many rows of a named cell array; None for each if it lacks it.
    parts
        The names of all its parts that are not empty.
    isolated
        The numbers of the buses that are out of service.
    unit_changes, network_changes
        The lines of code, which is not run, that may change the generators or the network.
    """

    matrix: Callable[[str], Matrix]
    texts: Callable[[str, int], list[str | None]]
    parts: Sequence[str]
    isolated: Collection[float | None]
    unit_changes: Sequence[str] = ()
    network_changes: Sequence[str] = ()

    def has(self, name: str) -> bool:
        """Whether the case has a part of that name."""
        return name in self.parts


def is_mat_file(content: bytes) -> bool:
    """Whether these are the bytes of a MATLAB data file, of version 5 or later."""
    return content.startswith(b"MATLAB ") and b"MAT-file" in content[:40]


def mat_case(content: bytes) -> Case:
    """The case in a `.mat` file: one struct, such as `mpc`, or the matrices as variables.

    Raises
    ------
    FleetError
        If the file is damaged, is in HDF5, or does not hold exactly one case.
    """
    from scipy.io import loadmat

    if content.startswith(b"MATLAB 7.3"):
        raise FleetError("is a MAT-file of version 7.3; save it again with the option '-v7'")
    try:
        variables = loadmat(io.BytesIO(content), simplify_cells=True)
    except Exception as error:  # SciPy raises whatever the damage leads to
        raise FleetError(f"is a damaged MAT-file ({error}); save it again") from None
    cases = [v for v in (variables, *variables.values()) if isinstance(v, dict) and "gen" in v]
    if len(cases) != 1:
        raise FleetError(f"holds {len(cases)} MATPOWER cases; save one, with savecase")
    return dict_case(cases[0])


def dict_case(case: Mapping[str, Any]) -> Case:
    """The case in a dict with the keys `gen` and `gencost`, and `baseMVA`, `bus` and `branch`.

    Raises
    ------
    FleetError
        If it is a pandapower network, or has no generators.
    """
    if "ext_grid" in case:
        raise FleetError(PANDAPOWER)
    if "gen" not in case:
        raise FleetError("has no key 'gen'; a dict must be a PYPOWER case")

    def matrix(name: str) -> Matrix:
        try:
            array = np.atleast_2d(case.get(name, ())).real.astype(float)
        except (TypeError, ValueError):
            array = None
        if array is None or array.ndim > 2:
            raise FleetError(f"{name} must be a matrix of numbers, in rows of one length")
        return array.tolist() if array.size else []

    def texts(name: str, count: int) -> list[str | None]:
        cells = np.asarray(case.get(name, ()), dtype=object).ravel()
        if not cells.size or cells.size % count:
            return [None] * count
        firsts = cells.reshape(count, -1)[:, 0]
        return [text.strip() or None if isinstance(text, str) else None for text in firsts]

    parts = [str(name) for name, part in case.items() if not _is_empty(part)]
    parts = [name for name in parts if not name.startswith("__")]  # SciPy's, as __header__
    return Case(matrix, texts, parts, isolated_buses(matrix("bus")))


def _is_empty(part: Any) -> bool:
    if isinstance(part, np.ndarray):
        return part.size == 0
    return part is None or (isinstance(part, Sized) and len(part) == 0)
