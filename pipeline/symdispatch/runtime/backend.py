"""The compiled kernel if it was built, and otherwise its twin in NumPy."""

import os
from typing import TYPE_CHECKING, Any

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.base.feedback import note
from symdispatch.fleet.loads import nearest_loads
from symdispatch.runtime.kernel.merged import Merged
from symdispatch.runtime.kernel.program import KernelProgram, run_with_numpy

_LAYOUT = 2  # raised whenever what the kernel is given changes


def _extension() -> Any:
    if os.environ.get("SYMDISPATCH_NO_KERNEL"):
        return None
    try:
        from symdispatch.runtime import _kernel as module  # type: ignore[attr-defined]
    except ImportError:
        return None
    if getattr(module, "LAYOUT", None) != _LAYOUT:
        note("the compiled kernel is older than its source, so NumPy runs instead; install again")
        return None
    return module


extension = _extension()


class NumpyKernel:
    """The interface of kernel.c. A subclass gives `_dispatch`."""

    def __call__(self, load: Any, *, out: Array | None = None, clip: bool = False) -> Any:
        return self._dispatch(load, out=out, clip=clip)  # type: ignore[attr-defined]

    def _load(
        self, program: KernelProgram | Merged, feasible: Array, units: int, reuses: bool
    ) -> None:
        self._program, self._feasible = program, feasible.tolist()

    def _accepts(self, loads: Array) -> bool:
        return np.array_equal(loads, nearest_loads(loads, self._feasible))

    def _run(self, loads: Array, out: Array) -> None:
        run_with_numpy(self._program, loads, out)


if TYPE_CHECKING:
    Kernel = NumpyKernel
else:
    Kernel = extension.Kernel if extension else NumpyKernel
