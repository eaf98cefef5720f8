"""The surrogate: equations that answer a load at once."""

import os
import sys
from functools import cached_property
from typing import Any

import numpy as np

from symdispatch.base import hook
from symdispatch.base.arrays import Array, Interval, chunks, frozen
from symdispatch.base.errors import InputError, SurrogateError
from symdispatch.base.files import PathLike, read_bytes, write_file
from symdispatch.fleet import Fleet, check_loads
from symdispatch.fleet.loads import as_loads, gaps_between
from symdispatch.runtime import storage
from symdispatch.runtime.backend import Kernel
from symdispatch.runtime.certificate import Certificate
from symdispatch.runtime.cost_slopes import cost_slopes
from symdispatch.runtime.expressions import Model
from symdispatch.runtime.kernel.program import compile_model
from symdispatch.runtime.network import OnNetwork, ShadowPrices

# The default tolerance, as a fraction of the largest unit, so that it suits W and GW alike.
RELATIVE_TOLERANCE = 1e-6
_OUTPUTS_PER_THREAD = 2**19


def default_tolerance(fleet: Fleet) -> float:
    largest = float(np.maximum(-fleet.p_min, fleet.p_max).max()) or 1.0
    return float(f"{RELATIVE_TOLERANCE * largest:.3g}")


class Surrogate(Kernel, OnNetwork):
    """A fleet's dispatch as one equation per unit. It never changes, so threads can share it.

    `surrogate(load)` gives an array of outputs, `surrogate(loads, out=buffer)` one with a row per
    load, and a Series gives a DataFrame. A load that cannot be served raises `LoadError`, unless
    it is finite and `clip=True`, which serves the nearest feasible load. `build`, `train` and
    `read_surrogate` make one.

    Parameters
    ----------
    fleet
        The fleet, with the rules that the equations are for.
    model
        The expression trees.
    feasible_loads
        The closed intervals of load to accept; by default, all that the fleet can serve.
    engine
        The name of what made the equations.
    tolerance
        How far checks allow each unit to be from the optimum, in power.
    certificate
        What `certify` found, or None.
    front
        Each unit's alternative formulas, from a free-form engine.
    max_gap
        The relative cost gap that checks allow. If it is set, or the fleet is not convex, it takes
        the place of the tolerance.
    shadow_prices
        On a network, the multipliers that give `prices`.

    Raises
    ------
    SurrogateError
        If the model does not fit the fleet.
    """

    # Where the proof of these very equations was loosest. `certify` sets it; no copy inherits it.
    loosest_loads: Array | None = None

    def __init__(
        self,
        fleet: Fleet,
        model: Model,
        feasible_loads: tuple[Interval, ...] | None = None,
        engine: str = "formulas",
        tolerance: float | None = None,
        certificate: Certificate | None = None,
        front: storage.Front | None = None,
        max_gap: float | None = None,
        shadow_prices: ShadowPrices | None = None,
    ) -> None:
        for what in (model.outputs, front or model.outputs):
            if len(what) != len(fleet.units):
                raise SurrogateError(
                    f"there are {len(what)} equations for {len(fleet.units)} units"
                )
        if not all(map(storage.is_term_name, model.terms)):
            raise SurrogateError("a shared term's name must be a short lower-case identifier")
        self._model = Model(tuple(model.outputs), dict(model.terms))
        self.fleet, self.engine = fleet, engine
        self.feasible_loads = tuple((a, b) for a, b in feasible_loads or fleet.feasible_loads)
        self.tolerance = default_tolerance(fleet) if tolerance is None else float(tolerance)
        self.certificate = certificate and certificate.judged(fleet)
        self.front = front and tuple(map(tuple, front))
        self.max_gap = None if max_gap is None else float(max_gap)
        self.shadow_prices = shadow_prices and shadow_prices.checked(fleet)
        # An answer whose array is kept for reuse cannot be resized in place, as programs may do on
        # one bus.
        feasible, reuses = np.array(self.feasible_loads, float), fleet.network is not None
        self._load(compile_model(model), feasible, len(fleet.units), reuses)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in storage.Contents._fields and hasattr(self, name):
            raise AttributeError(f"a surrogate never changes; use replace({name}=...) for a copy")
        super().__setattr__(name, value)

    @property
    def model(self) -> Model:
        """The expression trees."""
        return self._model._replace(terms=dict(self._model.terms))

    @property
    def unit_names(self) -> list[str]:
        """The names in the order of the outputs, as a new list each time."""
        return self.fleet.unit_names

    @property
    def load_range(self) -> Interval:
        """The least and the greatest load that it accepts."""
        return self.feasible_loads[0][0], self.feasible_loads[-1][1]

    @property
    def gaps(self) -> tuple[Interval, ...]:
        """The open intervals inside `load_range` that no dispatch can serve."""
        return gaps_between(self.feasible_loads)

    @cached_property
    def breakpoints(self) -> Array:
        """The loads at which some equation changes form."""
        from symdispatch.runtime.breakpoints import breakpoints

        return frozen(breakpoints(self.model, self.load_range))

    @property
    def regions(self) -> int:
        """The number of ranges of load between breakpoints."""
        return len(self.breakpoints) + 1

    def cost(self, load: Any, *, clip: bool = False) -> Any:
        """The cost of the dispatch.

        Parameters
        ----------
        load
            One load, a flat list or a Series, in the fleet's power unit.
        clip
            Serve the nearest feasible load in place of an error.

        Returns
        -------
        float, Array or Series
            Money per hour.

        Raises
        ------
        LoadError
            If a load cannot be served.
        """
        return self._per_load(load, clip, "cost", lambda loads: self.fleet.cost(self(loads)))

    def marginal_cost(self, load: Any, *, clip: bool = False) -> Any:
        """The price of the next increment of load; of the last, before a jump, gap or the end.

        Parameters
        ----------
        load
            One load, a flat list or a Series, in the fleet's power unit.
        clip
            Serve the nearest feasible load in place of an error.

        Returns
        -------
        float, Array or Series
            Money per unit of energy.

        Raises
        ------
        LoadError
            If a load cannot be served.
        """
        return self._per_load(load, clip, "marginal_cost", self._marginal_costs)

    def equations(self, digits: int | None = None) -> str:
        """The equations as text: exactly what runs, or with `digits`, rounded for reading.

        A last comment then bounds the error that rounding to so many significant digits adds.
        """
        from symdispatch.runtime.printing import equations

        if digits is None:
            return equations(self.model, self.unit_names)
        return hook.views().rounded_text(self, digits)

    def plot(self, kind: str = "outputs") -> Any:
        """A Matplotlib `Figure` against the load, of the "outputs", their "stack" or the "cost"."""
        return hook.views().figure(self, kind)

    def to_sympy(self) -> list[Any]:
        """A SymPy expression in the symbol `L` for each unit. It needs the extra `sympy`."""
        return hook.views().sympy_expressions(self)

    def replace(self, **changes: Any) -> "Surrogate":
        """A copy with some arguments changed. A certificate is kept only while it still holds."""
        if changes.keys() & {"fleet", "model", "feasible_loads", "shadow_prices"}:
            changes.setdefault("certificate", None)
        if "fleet" in changes:
            changes.setdefault("shadow_prices", None)
        return Surrogate(*self._contents()._replace(**changes))

    def to_json(self) -> str:
        """The content of `surrogate.json`."""
        return storage.dumps(self._contents())

    def save(self, path: PathLike) -> None:
        """Write the equations, the fleet and the certificate to one JSON file, whole or not at all.

        Parameters
        ----------
        path
            The file. Missing folders are made.

        Raises
        ------
        InputError
            If it cannot be written.
        """
        write_file(path, self.to_json())

    def __reduce__(self) -> tuple[Any, ...]:
        return Surrogate, tuple(self._contents())

    def __repr__(self) -> str:
        low, high = self.load_range
        return (
            f"<Surrogate of {self.fleet.name!r}: {len(self.fleet.units)} units, "
            f"{low:g} to {high:g} {self.fleet.power_unit}, engine {self.engine}>"
        )

    def _repr_html_(self) -> str:
        return hook.views().surrogate_html(self)

    def _contents(self) -> storage.Contents:
        return storage.Contents(*(getattr(self, name) for name in storage.Contents._fields))

    def _dispatch(self, load: Any, *, out: Array | None = None, clip: bool = False) -> Any:
        given = as_loads(load)
        loads = np.require(given.reshape(-1), requirements=["C", "A"])
        if not self._accepts(loads):
            loads = check_loads(given, self.feasible_loads, clip).reshape(-1)
        shape = (*given.shape, len(self.fleet.units))
        if out is None:
            out = np.empty(shape)
        elif not (
            isinstance(out, np.ndarray)
            and (out.shape, out.dtype) == (shape, float)
            and out.flags.carray
        ):
            raise InputError(f"out must be a writable, C-contiguous float64 array of shape {shape}")
        elif np.may_share_memory(out, loads):
            loads = loads.copy()
        self._run_in_threads(loads, out.reshape(len(loads), shape[-1]))
        if pandas := _pandas_of(load):
            return pandas.DataFrame(out, index=load.index, columns=self.unit_names, copy=False)
        return out

    def _run_in_threads(self, loads: Array, out: Array) -> None:
        threads = out.size // _OUTPUTS_PER_THREAD
        if threads < 2:
            self._run(loads, out)
            return
        from concurrent.futures import ThreadPoolExecutor

        threads = min(threads, _cores())
        first, *rest = zip(
            np.array_split(loads, threads), np.array_split(out, threads), strict=True
        )
        with ThreadPoolExecutor(threads) as pool:
            jobs = [pool.submit(self._run, *part) for part in rest]
            self._run(*first)
        for job in jobs:
            job.result()

    def _per_load(self, load: Any, clip: bool, name: str, function: Any) -> Any:
        loads = check_loads(load, self.feasible_loads, clip)
        flat = loads.reshape(-1)
        result = np.empty(len(flat))
        for rows in chunks(len(flat), len(self.fleet.pieces)):
            result[rows] = function(flat[rows])
        if pandas := _pandas_of(load):
            return pandas.Series(result, index=load.index, name=name)
        return result if loads.ndim else float(result[0])

    def _per_row(self, load: Any, clip: bool, names: list[str], function: Any) -> Any:
        loads = check_loads(load, self.feasible_loads, clip)
        rows = function(loads.reshape(-1))
        if pandas := _pandas_of(load):
            return pandas.DataFrame(rows, index=load.index, columns=names, copy=False)
        return rows if loads.ndim else rows[0]

    def _marginal_costs(self, loads: Array) -> Array:
        if self.shadow_prices:
            return self._bus_prices.mean(loads)
        return cost_slopes(self, self.fleet, self.feasible_loads, loads)


def read_surrogate(path: PathLike) -> Surrogate:
    """Read a `surrogate.json` of this or any earlier release.

    Parameters
    ----------
    path
        The file.

    Returns
    -------
    Surrogate

    Raises
    ------
    InputError
        If the file cannot be read or is too large.
    SurrogateError
        If it is damaged, edited or of a newer format.
    """
    content = read_bytes(path, storage.MAX_BYTES)
    try:
        return Surrogate(*storage.loads(content))
    except InputError as error:
        raise SurrogateError(f"{path}: {error}") from None


def _pandas_of(load: Any) -> Any:
    """pandas, if `load` is a Series. Whoever has one has imported it already."""
    pandas = sys.modules.get("pandas")
    return pandas if pandas and isinstance(load, pandas.Series) else None


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
