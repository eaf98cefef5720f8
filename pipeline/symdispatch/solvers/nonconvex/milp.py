"""A piecewise-linear MILP on HiGHS, one load at a time: the reference for non-convex fleets.

Each unit picks one stretch of its outputs, on which segments lie below the true cost. So the MILP
bounds the optimum from below, and the true cost of its dispatch bounds it from above. Segments are
refined where the dispatch lands until the two meet.
Identical units share one integer per stretch, which counts them.
"""

from itertools import compress

import numpy as np
from scipy.optimize import minimize_scalar

from symdispatch.base.arrays import Array, Indices
from symdispatch.base.errors import SolverError
from symdispatch.base.feedback import note
from symdispatch.fleet import Fleet
from symdispatch.solvers.base import THOROUGH_LOADS, Solver, needs_no_losses
from symdispatch.solvers.nonconvex.segments import Stretch, first_stretches, segments_of
from symdispatch.solvers.nonconvex.selection import FEASIBILITY, Scales, Selection, select
from symdispatch.solvers.nonconvex.shapes import (
    identical_units,
    step_margin,
    too_many_valve_points,
)

GAP = 1e-6
MAX_ROUNDS = 40
_MAX_NODES_ADDED = 30


class MixedIntegerProgram(Solver):
    name = "milp"
    loads_are_independent = True

    @classmethod
    def refusal(cls, fleet: Fleet) -> str | None:
        return needs_no_losses(fleet) or too_many_valve_points(fleet)

    @classmethod
    def affordable_loads(cls, fleet: Fleet) -> int:
        return max(int(3500 / _work(fleet)), 5)

    @classmethod
    def validation_loads(cls, fleet: Fleet) -> int:
        # The search grows faster than the model: 140 units with valve points get no more loads.
        return min(int((2700 / _work(fleet)) ** 2), THOROUGH_LOADS)

    def __init__(self, fleet: Fleet) -> None:
        super().__init__(fleet)
        self._groups = identical_units(fleet)
        self._stretches = [
            stretch
            for group, units in enumerate(self._groups)
            for stretch in first_stretches(group, fleet.curves[units[0]])
        ]
        self._margin = step_margin(fleet)
        self._sizes = np.array([len(units) for units in self._groups])
        self._scales = Scales(fleet.capacity / len(fleet.units), fleet.cost_floor, GAP / 4)

    def dispatch(self, loads: Array) -> Array:
        outputs = [self._optimum(load) for load in loads.tolist()]
        return np.reshape(outputs, (len(loads), len(self.fleet.units)))

    def _optimum(self, load: float) -> Array:
        stretches, best, least, bound = self._stretches, self.fleet.p_min, np.inf, -np.inf
        # A guess of how far the optimum is above the Lagrangian bound. It grows when proved wrong.
        reach = 0.3 / len(self.fleet.units) ** 2
        for _ in range(MAX_ROUNDS):
            floors = self._lagrangian_bounds(stretches, load)
            size = max(abs(floors.min()), self._scales.cost)
            within = floors <= min(floors.min() + reach * size, least + GAP * size)
            ceiling = floors[~within].min(initial=np.inf)
            tried = list(compress(stretches, within))
            choice = self._feasible_choice(tried, load)
            if choice is None or choice.bound > ceiling:
                reach *= 4
            if choice is None:
                continue
            bound = max(bound, min(choice.bound, ceiling))
            allowed = GAP * max(abs(bound), self._scales.cost)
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
        gap = (least - bound) / max(abs(least), self._scales.cost)
        note(f"at load {load:g} the MILP stopped with its cost proved only within {gap:.2g}")
        return best

    def _feasible_choice(self, stretches: list[Stretch], load: float) -> Selection | None:
        """The stretches must reach up to the load, reach down to it, and hold the reserve.

        HiGHS may choose some that miss by its tolerance. It is then asked for a little more.
        """
        reserve = self.fleet.rules.reserve
        offers = np.array([(s.nodes[-1], -s.nodes[0], self._capacity(s)) for s in stretches])
        loads, spare = np.array([load, -load, load]), np.array([0, 0, reserve])
        needs = np.array([-np.inf, -np.inf, load + reserve if reserve else -np.inf])
        for _ in range(len(needs) + 1):
            choice = select(stretches, self._sizes, load, offers, needs, self._scales)
            if choice is None:
                break
            missed = choice.counts @ offers - spare < loads - self._margin
            if not missed.any():
                return choice
            needs[missed] = (loads + spare)[missed] + 10 * FEASIBILITY * self.fleet.capacity
        return None

    def _capacity(self, stretch: Stretch) -> float:
        unit = self._groups[stretch.group][0]
        return float(self.fleet.running_capacity[unit]) * stretch.part.running

    def _placed(
        self, stretches: list[Stretch], counts: Indices, load: float, error: float
    ) -> dict[int, Array]:
        """The outputs on each chosen stretch, by merit order, so the balance is exact.

        The stretches gain nodes where the outputs land, until that no longer helps.
        """
        chosen = np.flatnonzero(counts).tolist()
        for _ in range(_MAX_NODES_ADDED):
            means = _merit_order(
                [stretches[i] for i in chosen], counts[chosen], load, self.fleet.rounding
            )
            placed = {
                i: stretches[i].shared(p, counts[i]) for i, p in zip(chosen, means, strict=True)
            }
            rough = [
                (i, output)
                for i, outputs in placed.items()
                for output in set(outputs.tolist()) - set(stretches[i].nodes)
                if stretches[i].shortfall(output) > error / counts.sum()
                and min(abs(output - node) for node in stretches[i].nodes)
                > FEASIBILITY * self._scales.power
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
        group = np.array([stretch.group for stretch in stretches])
        openings = np.flatnonzero(np.diff(group, prepend=-1))

        def bounds(price: float) -> Array:
            own = np.minimum.reduceat(costs - price * outputs, firsts)
            least = np.minimum.reduceat(own, openings)
            return price * load + least @ self._sizes + own - least[group]

        steepest = 1e4 * self._scales.cost / self.fleet.capacity
        price = minimize_scalar(
            lambda p: -bounds(p).min(),
            bounds=(-steepest, steepest),
            options={"xatol": 1e-7 * steepest},
        ).x
        return bounds(price)


def _work(fleet: Fleet) -> float:
    valve_points = fleet.pieces.valve_points.sum()
    # Valve points take several rounds, however few they are.
    return 30 + len(fleet.pieces) + (120 + 2.5 * valve_points if valve_points else 0)


def _place(stretch: Stretch) -> tuple[float, ...]:
    return stretch.group, stretch.nodes[0], stretch.nodes[-1]


def _merit_order(
    stretches: list[Stretch], counts: Indices, load: float, rounding: float
) -> list[float]:
    """The mean output on each stretch when the cheapest segments fill first."""
    owner, _, slope = segments_of(stretches)
    means = [stretch.nodes[0] for stretch in stretches]
    needed, filled = load - counts @ means, [0] * len(means)
    for segment in np.argsort(slope, kind="stable"):
        if needed <= rounding:
            break
        i = owner[segment]
        low, high = stretches[i].vertices[0][filled[i] : filled[i] + 2].tolist()
        room = counts[i] * (high - low)
        means[i] = high if needed >= room - rounding else low + needed / counts[i]
        filled[i] += 1
        needed -= room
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
