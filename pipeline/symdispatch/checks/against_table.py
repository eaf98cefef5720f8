"""A certificate for equations that follow a table, which need not be the fleet's optimum."""

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.checks.bounds import relative_gap
from symdispatch.checks.proofs import Accuracy
from symdispatch.runtime import Surrogate
from symdispatch.runtime.method import AGAINST_TABLE, Scope


def accuracy_against(surrogate: Surrogate, loads: Array, outputs: Array) -> Accuracy:
    """How far the equations are from the rows of a table, in output and in cost."""
    loads, first = np.unique(loads, return_index=True)
    fleet, ours, theirs = surrogate.fleet, surrogate(loads, clip=True), outputs[first]
    gap = relative_gap(fleet, fleet.cost(ours), fleet.cost(theirs)).max()
    scope = Scope(AGAINST_TABLE, follows_table=True)
    return Accuracy(False, gap, scope, float(np.abs(ours - theirs).max()), len(loads))
