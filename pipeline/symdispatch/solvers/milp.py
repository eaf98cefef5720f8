"""A piecewise-linear MILP on HiGHS, one load at a time: the reference for non-convex fleets.

Each unit picks one stretch of its outputs, on which segments lie below the true cost. So the MILP
bounds the optimum from below, and the true cost of its dispatch bounds it from above. Segments are
refined where the dispatch lands until the two meet.
Identical units share one integer per stretch, which counts them.
"""

from itertools import compress
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse
from scipy.optimize import minimize_scalar

from symdispatch.arrays import Array, Indices
from symdispatch.errors import SolverError
from symdispatch.feedback import note
from symdispatch.fleet import Fleet
from symdispatch.fleet.loads import LOAD_ROUNDING
from symdispatch.solvers.base import Solver, needs_no_losses
from symdispatch.solvers.nonconvex.segments import Stretch, first_stretches
from symdispatch.solvers.nonconvex.shapes import (
    identical_units,
    too_many_valve_points,
)

GAP = 1e-6
MAX_ROUNDS = 40
MAX_NODES = 20_000  # of one round's search tree
_FEASIBILITY = 1e-9  # HiGHS's tolerance, here a fraction of the mean unit's size
_MAX_NODES_ADDED = 30
_HEURISTICS = ("feasibility_jump", "rens", "rins", "root_reduced_cost")


class _Choice(NamedTuple):
    """How many units are on each stretch, and a lower bound on the cost."""

    counts: Indices
    bound: float


class MixedIntegerProgram(Solver):
    name = "milp"

    @classmethod
    def refusal(cls, fleet: Fleet) -> str | None:
        return needs_no_losses(fleet) or too_many_valve_points(fleet)

    @classmethod
    def affordable_loads(cls, fleet: Fleet) -> int:
        pieces = fleet.pieces
        valve_points = ((pieces.high - pieces.low) * pieces.f / np.pi).sum()
        return int(np.clip(4000 / (len(pieces) + 2 * valve_points), 5, 200))

    def __init__(self, fleet: Fleet) -> None:
        super().__init__(fleet)
        self._groups = identical_units(fleet)
        self._stretches = [
            stretch
            for group, units in enumerate(self._groups)
            for stretch in first_stretches(group, fleet.curves[units[0]])
        ]
        self._power = fleet.capacity / len(fleet.units)
        largest = np.maximum(abs(fleet.unit_costs(fleet.p_min)), abs(fleet.unit_costs(fleet.p_max)))
        self._small_cost = 1e-3 * float(largest.sum()) or 1.0

    def dispatch(self, loads: Array) -> Array:
        outputs = [self._optimum(load) for load in loads.tolist()]
        return np.reshape(outputs, (len(loads), len(self.fleet.units)))

    def _optimum(self, load: float) -> Array:
        stretches, best, least, bound = self._stretches, self.fleet.p_min, np.inf, -np.inf
        # A guess of how far the optimum is above the Lagrangian bound. It grows when proved wrong.
        reach = 0.3 / len(self.fleet.units) ** 2
        for _ in range(MAX_ROUNDS):
            floors = self._lagrangian_bounds(stretches, load)
            size = max(abs(floors.min()), self._small_cost)
            within = floors <= min(floors.min() + reach * size, least + GAP * size)
            ceiling = floors[~within].min(initial=np.inf)
            tried = list(compress(stretches, within))
            choice = self._feasible_choice(tried, load)
            if choice is None or choice.bound > ceiling:
                reach *= 4
            if choice is None:
                continue
            bound = max(bound, min(choice.bound, ceiling))
            allowed = GAP * max(abs(bound), self._small_cost)
            placed = self._placed(tried, choice.counts, load, allowed / 4)
            outputs = self._outputs(tried, placed)
            self.record(outputs, load)
            if (cost := self.fleet.cost(outputs)) < least:
                best, least = outputs, cost
            if least - bound <= allowed:
                return best
            refined = _refined(tried, placed, allowed / 4 / len(outputs))
            stretches = sorted([*refined, *compress(stretches, ~within)], key=_place)
        if least == np.inf:
            raise SolverError(f"HiGHS found no dispatch for the load {load:.12g}")
        gap = (least - bound) / max(abs(least), self._small_cost)
        note(f"at load {load:g} the MILP stopped with its cost proved only within {gap:.2g}")
        return best

    def _feasible_choice(self, stretches: list[Stretch], load: float) -> _Choice | None:
        """HiGHS may choose stretches that miss the load by its tolerance. Then ask for more."""
        fleet, slack = self.fleet, 2 * LOAD_ROUNDING * self.fleet.capacity
        needs = np.array([load, -load, load + fleet.rules.reserve])
        offers = np.array([(s.nodes[-1], -s.nodes[0], self._capacity(s)) for s in stretches])
        margins = np.full(3, -np.inf)
        for _ in range(len(needs) + 1):
            choice = self._choice(stretches, load, offers, needs + margins)
            if choice is None:
                break
            missed = choice.counts @ offers < needs - slack
            if not missed.any():
                return choice
            margins[missed] = 10 * _FEASIBILITY * fleet.capacity
        return None

    def _capacity(self, stretch: Stretch) -> float:
        unit = self._groups[stretch.group][0]
        return float(self.fleet.running_capacity[unit]) * stretch.part.running

    def _choice(
        self, stretches: list[Stretch], load: float, offers: Array, needs: Array
    ) -> _Choice | None:
        """The columns are a count per stretch, then the fill of each of its segments."""
        count, power = len(stretches), self._power
        money = 1e-3 * self._small_cost
        owner, width, slope = _segments(stretches)
        starts, costs = np.array([[part[0] for part in s.vertices] for s in stretches]).T
        group, sizes = (
            np.array([s.group for s in stretches]),
            np.array(list(map(len, self._groups))),
        )
        if self.fleet.rules.reserve:
            needs = np.maximum(needs, [-np.inf, -np.inf, load + self.fleet.rules.reserve])
        segments = len(owner)
        one_each = sparse.coo_array((np.ones(count), (group, np.arange(count))))
        in_use = sparse.coo_array(
            (-np.ones(segments), (np.arange(segments), owner)), (segments, count)
        )
        matrix = sparse.block_array(
            [
                [one_each, None],
                [sparse.coo_array(starts[None] / power), sparse.coo_array(width[None] / power)],
                [sparse.coo_array(offers.T / power), None],
                [-sparse.eye_array(count), None],
                [in_use, sparse.eye_array(segments)],
            ],
            format="csc",
        )
        # The integers count the units on a stretch or above it, so a branch halves a unit's range.
        follows = np.append(group[1:] == group[:-1], np.zeros(segments, dtype=bool))
        counted = sparse.eye_array(count + segments) - sparse.diags_array(
            1.0 * follows, offsets=1, shape=(count + segments,) * 2
        )
        matrix = (matrix @ counted).tocsc()
        lower = np.concatenate(
            [sizes, [load / power], needs / power, np.full(count + segments, -np.inf)]
        )
        upper = np.concatenate(
            [sizes, [load / power], np.full(3, np.inf), np.zeros(count + segments)]
        )
        highs = _highs(abs_gap=GAP / 4 * self._small_cost / money)
        highs.passModel(
            *(count + segments, len(lower), matrix.nnz, highspy.MatrixFormat.kColwise),
            *(highspy.ObjSense.kMinimize, 0.0, np.append(costs, slope * width) @ counted / money),
            *(np.zeros(count + segments), sizes[np.append(group, group[owner])].astype(float)),
            *(lower, upper, matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)),
            *(matrix.data, (np.arange(count + segments) < count).astype(np.int32)),
        )
        highs.run()
        solution = highs.getSolution()
        if not solution.value_valid:
            return None
        counts = np.rint(counted @ solution.col_value)[:count].astype(np.intp)
        return _Choice(counts, highs.getInfo().mip_dual_bound * money)

    def _placed(
        self, stretches: list[Stretch], counts: Indices, load: float, error: float
    ) -> dict[int, Array]:
        """The outputs on each chosen stretch, by merit order, so the balance is exact.

        The stretches gain nodes where the outputs land, until that no longer helps.
        """
        chosen = np.flatnonzero(counts).tolist()
        for _ in range(_MAX_NODES_ADDED):
            means = _merit_order([stretches[i] for i in chosen], counts[chosen], load)
            placed = {
                i: stretches[i].shared(p, counts[i]) for i, p in zip(chosen, means, strict=True)
            }
            rough = [
                (i, output)
                for i, outputs in placed.items()
                for output in set(outputs.tolist()) - set(stretches[i].nodes)
                if stretches[i].shortfall(output) > error / counts.sum()
                and min(abs(output - node) for node in stretches[i].nodes) > 1e-9 * self._power
            ]
            if not rough:
                break
            for i, output in rough:
                stretches[i] = stretches[i].with_node(output)
        return placed

    def _outputs(self, stretches: list[Stretch], placed: dict[int, Array]) -> Array:
        outputs = np.empty(len(self.fleet.units))
        groups = np.concatenate([np.full(len(p), stretches[i].group) for i, p in placed.items()])
        found = np.concatenate(list(placed.values()))
        outputs[np.concatenate(self._groups)] = found[np.lexsort((-found, groups))]
        return outputs

    def _lagrangian_bounds(self, stretches: list[Stretch], load: float) -> Array:
        """For each stretch, a lower bound on the cost of any dispatch that uses it."""
        outputs, costs = map(np.concatenate, zip(*(s.vertices for s in stretches), strict=True))
        firsts = np.cumsum([0, *(len(s.vertices[0]) for s in stretches[:-1])])
        group, sizes = np.array([s.group for s in stretches]), list(map(len, self._groups))
        openings = np.flatnonzero(np.diff(group, prepend=-1))

        def bounds(price: float) -> Array:
            own = np.minimum.reduceat(costs - price * outputs, firsts)
            least = np.minimum.reduceat(own, openings)
            return price * load + least @ sizes + own - least[group]

        steepest = 1e4 * self._small_cost / self.fleet.capacity
        price = minimize_scalar(
            lambda p: -bounds(p).min(),
            bounds=(-steepest, steepest),
            options={"xatol": 1e-7 * steepest},
        ).x
        return bounds(price)


def _place(stretch: Stretch) -> tuple[float, ...]:
    return stretch.group, stretch.nodes[0], stretch.nodes[-1]


def _highs(abs_gap: float) -> highspy.Highs:
    highs = highspy.Highs()
    for option, value in (
        ("output_flag", False),
        ("mip_rel_gap", GAP / 4),
        ("mip_abs_gap", abs_gap),
        ("mip_max_nodes", MAX_NODES),
        ("mip_feasibility_tolerance", _FEASIBILITY),
        # These models are small and have good roundings, so the plain search is much the quickest.
        ("presolve", "off"),
        ("mip_allow_cut_separation_at_nodes", False),
        ("mip_pool_soft_limit", 1),
        ("mip_heuristic_effort", 0.0),
        *((f"mip_heuristic_run_{name}", False) for name in _HEURISTICS),
    ):
        highs.setOptionValue(option, value)
    return highs


def _segments(stretches: list[Stretch]) -> tuple[Indices, Array, Array]:
    """The stretch, width and slope of every segment."""
    widths, rises = ([np.diff(s.vertices[k]) for s in stretches] for k in (0, 1))
    owner, width = np.repeat(np.arange(len(widths)), list(map(len, widths))), np.concatenate(widths)
    return owner, width, np.concatenate(rises) / width


def _merit_order(stretches: list[Stretch], counts: Indices, load: float) -> list[float]:
    """The mean output on each stretch when the cheapest segments fill first."""
    owner, _, slope = _segments(stretches)
    means = [stretch.nodes[0] for stretch in stretches]
    needed, filled = load - counts @ means, [0] * len(means)
    for segment in np.argsort(slope, kind="stable"):
        if needed <= 0:
            break
        i = owner[segment]
        low, high = stretches[i].vertices[0][filled[i] : filled[i] + 2].tolist()
        means[i] = min(low + needed / counts[i], high)
        filled[i] += 1
        needed -= counts[i] * (high - low)
    return means


def _refined(stretches: list[Stretch], placed: dict[int, Array], error: float) -> list[Stretch]:
    """A stretch that nodes could not mend is not convex there, and is cut in two."""
    refined = []
    for i, stretch in enumerate(stretches):
        cuts = (
            [p for p in placed[i].tolist() if stretch.shortfall(p) > error] if i in placed else []
        )
        refined += stretch.split(cuts) if cuts else [stretch]
    return refined
