"""How far equations are from the optimum: a module for each kind of problem.

Each gives `accuracy(surrogate) -> Accuracy`, and `Problem.proof` names it.
"""

from typing import NamedTuple

import numpy as np

from symdispatch.base.arrays import Array, frozen
from symdispatch.runtime import Surrogate
from symdispatch.runtime.method import Scope

LEFT_OUT = ", leaving out the loads"  # a released name; `Scope` now says as much


class Accuracy(NamedTuple):
    """What a proof found. The fields are those of `Certificate`.

    `feasibility` is the limit violation and the balance error, if the proof bounds them itself.
    `loosest` are loads from the loosest bound on the cost gap down, if the proof names any.
    """

    proved: bool
    max_cost_gap: float
    scope: Scope
    max_output_error: float | None = None
    samples: int = 0
    feasibility: tuple[float, float] | None = None
    loosest: Array = frozen(np.empty(0))


def prove(surrogate: Surrogate) -> Accuracy:
    """Run the proof that suits the surrogate's fleet. Only that one is imported."""
    match surrogate.fleet.problem.proof:
        case "convex":
            from symdispatch.checks.proofs.convex import accuracy
        case "nonconvex":
            from symdispatch.checks.proofs.nonconvex import accuracy
        case "losses":
            from symdispatch.checks.proofs.losses import accuracy
        case "network":
            from symdispatch.checks.proofs.network import accuracy
    return accuracy(surrogate)
