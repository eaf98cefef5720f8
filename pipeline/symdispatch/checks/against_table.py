"""A certificate for equations that follow a table, which need not be the fleet's optimum."""

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.checks.bounds import relative_gap
from symdispatch.checks.proofs import Accuracy
from symdispatch.runtime import Surrogate
from symdispatch.runtime.certificate import AGAINST_TABLE


def accuracy_against(surrogate: Surrogate, loads: Array, outputs: Array) -> Accuracy:
    """How far the equations are from the rows of a table, in output and in cost."""
    loads, first = np.unique(loads, return_index=True)
    fleet, ours, theirs = surrogate.fleet, surrogate(loads, clip=True), outputs[first]
    gap = relative_gap(fleet, fleet.cost(ours), fleet.cost(theirs)).max()
    return Accuracy(False, gap, AGAINST_TABLE, float(np.abs(ours - theirs).max()), len(loads))
