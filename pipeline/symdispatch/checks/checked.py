"""A surrogate that checks some of its own answers while in service."""

import threading
from collections.abc import Callable
from typing import Any, Literal

from symdispatch.base.arrays import Array
from symdispatch.base.errors import CheckError, InputError
from symdispatch.base.feedback import note
from symdispatch.checks.bounds import held_to
from symdispatch.checks.comparison import Validation, compare
from symdispatch.fleet import check_loads
from symdispatch.fleet.values import whole_number
from symdispatch.runtime import Surrogate
from symdispatch.solvers import make_solver, reference_solver

OnFailure = Literal["raise", "reference"] | Callable[[Validation], object]


class Checked:
    """Call it like the surrogate; some of its answers are compared with the reference solver.

    `answers`, `checks` and `failures` count what has happened. Of equations that were trained
    against a table, only limits and balance are checked, and a note says so.

    Parameters
    ----------
    surrogate
        The equations to run.
    every
        Check one answer in this many.
    on_failure
        On a mismatch, "raise" raises `CheckError`, and "reference" returns the solver's answer. A
        function is called with the `Validation` of that load, and the surrogate's answer returned.

    Raises
    ------
    InputError
        If an option makes no sense.
    """

    def __init__(
        self, surrogate: Surrogate, every: int = 100, on_failure: OnFailure = "raise"
    ) -> None:
        whole_number(every, "every", 1)
        if not callable(on_failure) and on_failure not in ("raise", "reference"):
            raise InputError(
                f"on_failure must be 'raise', 'reference' or a function, not {on_failure!r}"
            )
        self.surrogate, self.every, self.on_failure = surrogate, every, on_failure
        self.answers = self.checks = self.failures = 0
        self._against = held_to(surrogate)
        if self._against == "table":
            note("these equations follow a table, so only their limits and balance are checked")
        self._solver = make_solver(surrogate.fleet, reference_solver(surrogate.fleet))
        self._counting, self._solving = threading.Lock(), threading.Lock()

    def __call__(self, load: Any, **options: Any) -> Any:
        answer = self.surrogate(load, **options)
        count = len(answer) if answer.ndim > 1 else 1
        with self._counting:
            due = range(-(self.answers + 1) % self.every, count, self.every)
            self.answers += count
        if due:
            loads = check_loads(load, self.surrogate.feasible_loads, clip=True).reshape(-1)
            rows = answer.iloc if hasattr(answer, "iloc") else answer.reshape(count, -1)
            for row in due:
                if (better := self._check(loads[row : row + 1])) is not None:
                    rows[row] = better
        return answer

    def __reduce__(self) -> tuple[Any, ...]:
        return Checked, (self.surrogate, self.every, self.on_failure)

    def _check(self, load: Array) -> Array | None:
        """The outputs to give in place of the surrogate's, if any."""
        with self._solving:
            best = self._solver.dispatch(load)
            result = compare(self.surrogate, self._solver, load, best, self._against)
            self.checks += 1
            self.failures += not result.passed
        if result.passed:
            return None
        if self.on_failure == "raise":
            raise CheckError(f"at load {load[0]:.12g}: {'; '.join(result.failures)}")
        if callable(self.on_failure):
            self.on_failure(result)
            return None
        return result.reference[0]
