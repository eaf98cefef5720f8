"""The cost gap of a fleet with losses: proved where the problem is convex, else sampled."""

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.checks.bounds import DEFAULT_MAX_GAP
from symdispatch.checks.proofs import Accuracy
from symdispatch.checks.proofs.dual_gap import DualBound
from symdispatch.checks.proofs.loosest import Loosest
from symdispatch.checks.proofs.sampled_gap import sampled_cost_gap
from symdispatch.runtime import Surrogate
from symdispatch.runtime.method import Scope
from symdispatch.solvers.losses.descent import follow
from symdispatch.solvers.losses.smooth_fleet import SmoothFleet

# Fractions of the allowed gap: how tight a proof is made, and the least gap that a sample hunts.
_PROOF_GOAL, _RESOLUTION = 5e-3, 4e-3
# A finer goal would take millions of cells, and the fit's own imbalance costs about as much.
_FINEST = 1e-9


def accuracy(surrogate: Surrogate) -> Accuracy:
    """How far above the optimum the equations' cost can be.

    With convex costs, the dual bound is valid whatever the losses are. It is stated if the whole
    problem is convex, or if it meets the allowed gap all the same. Otherwise it says more about the
    duality gap than about the equations, and the gap is sampled.

    Parameters
    ----------
    surrogate
        Equations for a fleet with losses.

    Returns
    -------
    Accuracy
        The relative cost gap, and whether it is proved.
    """
    allowed = surrogate.max_gap or DEFAULT_MAX_GAP
    if not surrogate.fleet.nonconvexity:
        dual = DualBound(surrogate.fleet)
        goal = max(_PROOF_GOAL * min(allowed, DEFAULT_MAX_GAP), _FINEST)
        gap, loads = dual.cost_gap(surrogate, surrogate, goal)
        if not gap <= allowed:
            # Around rough equations the bound is loose. Around the optimum near them it is not.
            tight, loads = dual.cost_gap(surrogate, lambda x: _local_optima(surrogate, x), goal)
            gap = min(tight, gap)
        if dual.convex or gap <= allowed:
            scope = Scope("cost against a Lagrangian lower bound")
            return Accuracy(True, gap, scope, loosest=loads)
    loosest = Loosest(surrogate)
    gap, samples = sampled_cost_gap(surrogate, max(_RESOLUTION * allowed, _FINEST), loosest)
    scope = Scope(f"cost against the cheapest rivals found, at {samples} loads")
    return Accuracy(False, gap, scope, samples=samples, loosest=loosest.loads)


def _local_optima(surrogate: Surrogate, loads: Array) -> Array:
    fleet = SmoothFleet(surrogate.fleet)
    starts = fleet.dispatches(np.nan_to_num(surrogate(loads)), loads)
    return follow(fleet, starts, loads).outputs[:, :-1]
