"""The model that HiGHS solves: how many units of each group are on each stretch."""

from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from symdispatch.base.arrays import Array, Indices
from symdispatch.solvers.highs import new_highs
from symdispatch.solvers.nonconvex.segments import Stretch, segments_of

MAX_NODES = 20_000  # of one search tree
FEASIBILITY = 1e-9  # HiGHS's tolerance, as a fraction of `Scales.power`
_HEURISTICS = ("feasibility_jump", "rens", "rins", "root_reduced_cost")
_OPTIONS: dict[str, Any] = {
    "mip_max_nodes": MAX_NODES,
    "mip_feasibility_tolerance": FEASIBILITY,
    # These models are small and round well, so the plain search is the quickest.
    "presolve": "off",
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pool_soft_limit": 1,
    "mip_heuristic_effort": 0.0,
    **{f"mip_heuristic_run_{name}": False for name in _HEURISTICS},
}


class Scales(NamedTuple):
    """A typical output, the least cost that a gap is relative to, and the gap to stop at."""

    power: float
    cost: float
    gap: float


class Selection(NamedTuple):
    """How many units are on each stretch, and a lower bound on the cost."""

    counts: Indices
    bound: float


def select(
    stretches: list[Stretch],
    sizes: Indices,
    load: float,
    offers: Array,
    needs: Array,
    scales: Scales,
) -> Selection | None:
    """The cheapest counts that serve the load and have `counts @ offers >= needs`, if any do.

    `sizes` are those of the groups. The columns are the counts, then the fill of each segment.
    """
    count, power, money = len(stretches), scales.power, 1e-3 * scales.cost
    group = np.array([stretch.group for stretch in stretches])
    starts, costs = np.array([[part[0] for part in s.vertices] for s in stretches]).T
    owner, width, slope = segments_of(stretches)
    segments, columns = len(owner), count + len(owner)
    counts, fills = (
        sparse.eye_array(count, columns).tocsr(),
        sparse.eye_array(segments, columns, k=count),
    )
    constraints: list[tuple[Any, Any, Any]] = [
        (sparse.eye_array(len(sizes)).tocsc()[:, group] @ counts, sizes, sizes),
        (sparse.coo_array(np.append(starts, width)[None] / power), load / power, load / power),
        (sparse.coo_array(offers.T / power) @ counts, needs / power, np.inf),
        (counts, 0, np.inf),
        (fills - counts[owner], -np.inf, 0),
    ]
    lower, upper = (
        np.concatenate([np.broadcast_to(row[side], row[0].shape[0]) for row in constraints])
        for side in (1, 2)
    )
    # HiGHS's integers count the units on a stretch or above it. A branch then divides a unit's
    # range, which makes the search many times quicker.
    follows = np.append(group[1:] == group[:-1], np.zeros(segments))
    change = sparse.eye_array(columns) - sparse.diags_array(
        follows, offsets=1, shape=(columns,) * 2
    )
    matrix = (sparse.vstack([row[0] for row in constraints]) @ change).tocsc()

    highs = new_highs(
        mip_rel_gap=scales.gap, mip_abs_gap=scales.gap * scales.cost / money, **_OPTIONS
    )
    highs.passModel(
        *(columns, len(lower), matrix.nnz, highspy.MatrixFormat.kColwise),
        *(highspy.ObjSense.kMinimize, 0.0, np.append(costs, slope * width) @ change / money),
        *(np.zeros(columns), sizes[np.append(group, group[owner])].astype(float), lower, upper),
        *(matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
        (np.arange(columns) < count).astype(np.int32),
    )
    highs.run()
    solution = highs.getSolution()
    if not solution.value_valid:
        return None
    found = np.rint(change @ solution.col_value)[:count].astype(np.intp)
    return Selection(found, highs.getInfo().mip_dual_bound * money)
