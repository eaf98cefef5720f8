"""Genetic programming by Operon (Burlacu, Kronberger and Kommenda), through pyoperon."""

from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.base.errors import SolverError
from symdispatch.fleet import Losses
from symdispatch.fleet.values import whole_number
from symdispatch.regression.base import Bands
from symdispatch.regression.freeform.search import SearchEngine
from symdispatch.runtime.expressions import LOAD, Expression, Operation, line

# By a node's Name, not its Type: in pyoperon 0.6 the type called Fmin is a maximum, and vice versa.
_OPERATORS = {"+": "+", "-": "-", "*": "*", "fmin": "min", "fmax": "max"}
# Rounds take these in turn. Quadratic costs give straight pieces, which products only blur.
_SYMBOLS = ("add,fmin,fmax", "add,sub,fmin,fmax", "add,sub,mul,fmin,fmax")
_ROUND = 15  # generations; many short runs find more than one long one
_POPULATION = 100


class OperonRegressor(SearchEngine):
    """One short formula per unit, found by Operon. See `SearchEngine` for the options."""

    def __init__(
        self,
        bands: Bands | None = None,
        losses: Losses | None = None,
        tolerance: float | None = None,
        max_size: int = 25,
        budget: int = 150,
        jobs: int | None = None,
        seed: int = 0,
    ) -> None:
        self.bands, self.losses, self.tolerance = bands, losses, tolerance
        self.max_size, self.budget, self.jobs, self.seed = max_size, budget, jobs, seed

    def _start(self) -> int:
        try:
            import pyoperon.sklearn  # noqa: F401
        except ImportError as error:
            raise SolverError(
                f"the engine operon needs pyoperon, from the extra [operon] ({error}): run "
                "`pip install '.[operon]'` in your clone of symdispatch, or use the engine "
                "segmented"
            ) from None
        return -1 if self.jobs is None else whole_number(self.jobs, "jobs", 1, 1024)

    def _search(self, x: Array, y: Array) -> Iterator[list[Expression]]:
        from pyoperon.sklearn import SymbolicRegressor

        seeds, length = np.random.default_rng(self.seed), max(self.max_size, 5)
        for turn, done in enumerate(range(0, self.budget, _ROUND)):
            search = SymbolicRegressor(
                allowed_symbols=f"{_SYMBOLS[turn % len(_SYMBOLS)]},constant,variable",
                objectives=["nmse", "length"],
                generations=min(_ROUND, self.budget - done),
                population_size=_POPULATION,
                max_length=length,
                initialization_max_length=length,
                optimizer_iterations=8,
                epsilon=1e-9,
                n_threads=1,  # more would make the result depend on their timing
                random_state=int(seeds.integers(2**32)),
            ).fit(x[:, None], y)
            yield list(dict.fromkeys(expression_of(m["tree"]) for m in search.pareto_front_))


def expression_of(tree: Any) -> Expression:
    """An Operon tree. Its nodes are in postfix order, with the first operand last."""
    stack: list[Expression] = []
    for node in tree.Nodes:
        if node.IsLeaf:
            stack.append(line(node.Value, LOAD, 0.0) if node.IsVariable else float(node.Value))
        else:
            operator = _OPERATORS[node.Name]
            operands = [stack.pop() for _ in range(node.Arity)]
            stack.append(reduce(lambda a, b: Operation(operator, a, b), operands))
    return stack.pop()
