"""The dispatch on a network as an LP on HiGHS, in the buses' angles and with no shift factors.

It checks the traced path, so it reads the fleet's cost pieces and not the path's table of prices.
"""

from contextlib import suppress

import highspy
import numpy as np
from scipy import sparse

from symdispatch.base.arrays import Array, Indices, Interval
from symdispatch.base.errors import SolverError
from symdispatch.fleet import Fleet
from symdispatch.fleet.network import Network
from symdispatch.fleet.network.placement import unit_buses
from symdispatch.solvers.highs import new_highs

# A curved cost is cut at these fractions of its width on both sides of the last answer.
_LADDER = 4.0 ** np.arange(-9, 1)
_LADDER = np.concatenate([-_LADDER[::-1], [0.0], _LADDER])
_SETTLED = 1e-12  # of the size of the fleet's costs: a round that gains less is the last
_MAX_ROUNDS = 200
# Fractions of the capacity by which a load may move, if HiGHS fails at the very end of the range.
_LEEWAYS = (0.0, 1e-11, 1e-9, 1e-7)
# HiGHS's tolerances are absolute, so the LP has its own units, in which the mean size of a
# generator and the highest price are these.
_MEAN_SIZE, _HIGHEST_PRICE = 100, 100
_ATTEMPTS = (("simplex", "on"), ("simplex", "on"), ("simplex", "off"), ("ipm", "on"))


def network_equations(network: Network) -> tuple[sparse.csr_array, sparse.csr_array, Array]:
    """The DC model in unknowns z: the buses' angles, and then the flows of the ties.

    Returns
    -------
    incidence : sparse array
        (branches, buses): 1 at a branch's first bus and -1 at its second.
    of_unknowns, shifted : sparse array, Array
        The flows are of_unknowns @ z + shifted.
    """
    count, ties = len(network.branches), np.flatnonzero(network.is_tie)
    entries = np.tile([1.0, -1.0], count), (np.arange(count).repeat(2), network.ends.ravel())
    incidence = sparse.csr_array(entries, shape=(count, len(network.buses)))
    own = sparse.csr_array((np.ones(len(ties)), (ties, range(len(ties)))), (count, len(ties)))
    of_unknowns = sparse.hstack([sparse.diags_array(network.susceptance) @ incidence, own], "csr")
    return incidence, of_unknowns, -network.susceptance * network.shifts


class AngleProgram:
    """One LP, kept warm. Its columns are L, the segments of the costs and the network's unknowns.

    Its rows are each bus's balance, each tie's angle difference and each limited flow. Without
    `curves`, a curved cost is one segment, which is enough to find the range.
    """

    def __init__(self, fleet: Fleet, curves: bool = True) -> None:
        self.fleet = fleet
        self._pieces = pieces = fleet.pieces[fleet.pieces.high > fleet.pieces.low]
        self._width, prices = pieces.high - pieces.low, pieces.slope(pieces.columns[:2])
        self._curved, self._fill = (prices[1] > prices[0]) & curves, self._width / 2
        self._block = np.arange(len(pieces)).repeat(np.where(self._curved, len(_LADDER) - 1, 1))
        self._columns = np.arange(1, len(self._block) + 1, dtype=np.int32)
        self._power = fleet.capacity / len(fleet.units) / _MEAN_SIZE
        self._price = np.abs(prices).max(initial=0) / _HIGHEST_PRICE or 1.0
        matrix, columns, rows = _constraints(fleet, pieces.unit[self._block])
        columns[1, self._columns] = self._width[self._block]
        self._highs, count = new_highs(), matrix.shape[1]
        self._highs.passModel(
            *(count, matrix.shape[0], matrix.nnz, highspy.MatrixFormat.kColwise),
            *(highspy.ObjSense.kMinimize, 0.0, np.zeros(count)),
            *(*columns / self._power, *rows / self._power),
            *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
            np.zeros(count, dtype=np.int32),
        )

    def load_range(self, least: float, most: float) -> Interval | None:
        """The feasible loads within these, if there are any."""
        ends = []
        for sign in (1, -1):
            self._highs.changeColCost(0, sign)
            if least > most or (found := self._solve(least, most)) is None:
                return None
            ends.append(float(np.clip(found[0], least, most)))
        return ends[0], max(ends)

    def optimum(self, load: float) -> Array:
        """The cheapest outputs at a feasible load.

        A curved cost is replaced by its chords, which are shortest around the last answer. That
        answer keeps its true cost and no other looks cheaper than it is, so each round gains until
        the answer is within the shortest chord of the optimum.
        """
        fleet, cost = self.fleet, np.inf
        for _ in range(_MAX_ROUNDS):
            self._cut()
            found = self._solve_near(load)
            fill = np.bincount(self._block, found[self._columns], len(self._width))
            self._fill = fill.clip(0, self._width)
            added = np.bincount(self._pieces.unit, self._fill, len(fleet.units))
            outputs = np.minimum(fleet.p_min + added, fleet.p_max)
            before, cost = cost, fleet.cost(outputs)
            if not self._curved.any() or before - cost <= _SETTLED * fleet.cost_size:
                return outputs
        raise SolverError(f"the LP did not settle at the load {load:g}")

    def prices(self) -> Array:
        """The price at each bus, at the last optimum."""
        assert self.fleet.network is not None
        duals = self._highs.getSolution().row_dual
        return self._price * np.array(duals[: len(self.fleet.network.buses)])

    def _cut(self) -> None:
        pieces, curved, block = self._pieces[self._block], self._curved, self._block
        width = self._width[curved, None]
        cuts = (self._fill[curved, None] + width * _LADDER).clip(0, width)
        start, end = np.zeros(len(block)), self._width[block]
        start[curved[block]], end[curved[block]] = cuts[:, :-1].ravel(), cuts[:, 1:].ravel()
        slopes, widths = pieces.slope(pieces.low + (start + end) / 2), end - start
        self._highs.changeColsCost(len(block), self._columns, slopes / self._price)
        self._highs.changeColsBounds(len(block), self._columns, 0 * widths, widths / self._power)

    def _solve_near(self, load: float) -> Array:
        for leeway in self.fleet.capacity * np.array(_LEEWAYS):
            with suppress(SolverError):
                if (found := self._solve(load - leeway, load + leeway)) is not None:
                    return found
        raise SolverError(f"HiGHS finds no dispatch for the load {load:.12g}")

    def _solve(self, least: float, most: float) -> Array | None:
        """The columns' values, with L between two loads; None if that is infeasible."""
        highs, seen = self._highs, set()
        highs.changeColBounds(0, least / self._power, most / self._power)
        # From the last basis; where rounding defeats that, afresh and in other ways.
        for solver, presolve in _ATTEMPTS:
            highs.setOptionValue("solver", solver)
            highs.setOptionValue("presolve", presolve)
            highs.run()
            if (status := highs.getModelStatus()) == highspy.HighsModelStatus.kOptimal:
                return self._power * np.array(highs.getSolution().col_value)
            seen.add(status)
            highs.clearSolver()
        if highspy.HighsModelStatus.kInfeasible not in seen:
            raise SolverError(f"HiGHS ended with: {highs.modelStatusToString(status)}")
        return None


def _constraints(fleet: Fleet, units: Indices) -> tuple[sparse.csc_array, Array, Array]:
    """The matrix, for segments of these units, and the bounds of its columns and of its rows."""
    network = fleet.network
    assert network is not None
    incidence, flows, shifted = network_equations(network)
    buses, ties, limited = len(network.buses), network.is_tie, network.limited
    at, count = unit_buses(fleet), len(units)
    supply = sparse.csr_array((np.ones(count), (at[units], np.arange(count))), (buses, count))
    angles = sparse.hstack([incidence[ties], sparse.csr_array((ties.sum(),) * 2)])
    # An angle is counted as the power that it drives through a typical branch.
    typical = np.median(abs(flows.data[flows.data != 0])) if flows.data.any() else network.base
    flows = flows @ sparse.diags_array(np.repeat([1 / typical, 1.0], [buses, ties.sum()]))
    parts = [
        [sparse.csr_array(-network.shares[:, None]), supply, -incidence.T @ flows],
        [None, None, angles],
        [None, None, flows[limited]],
    ]
    needed = network.fixed_loads + incidence.T @ shifted - np.bincount(at, fleet.p_min, buses)
    equal = np.concatenate([needed, typical * network.shifts[ties]])
    rows = np.hstack([[equal, equal], (network.limits - shifted)[:, limited]])
    free = np.r_[np.zeros(1 + count), np.full(flows.shape[1], np.inf)]
    free[1 + count + network.reference_buses] = 0
    return sparse.block_array(parts, format="csc"), np.array([-free, free]), rows
