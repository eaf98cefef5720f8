"""The global solver SCIP, as an independent reference for fleets with losses.

A binary picks each unit's piece of cost, and the piece's output is zero unless it is picked: the
multiple-choice model (Vielma, Ahmed and Nemhauser, Operations Research 58, 2010). It is stated in
scaled quantities, because SCIP's tolerances are absolute: the answer is then the same for a fleet
in W as in GW.
"""

import math
from typing import Any

import numpy as np
import pyscipopt as scip

from symdispatch.base.arrays import Array
from symdispatch.base.errors import SolverError
from symdispatch.base.feedback import note
from symdispatch.fleet import CostPiece, Fleet, Pieces
from symdispatch.fleet.balance import rebalanced
from symdispatch.fleet.loads import LOAD_ROUNDING
from symdispatch.solvers.base import THOROUGH_LOADS, Solver
from symdispatch.solvers.nonconvex.shapes import smooth_parts, too_many_valve_points

# The mean unit has this size in the model.
_UNIT_SIZE = 10.0
_SETTINGS = {
    "limits/gap": 2e-7,
    "limits/absgap": 1e-7,
    "numerics/feastol": 1e-7,
    # These cost more than they save on models of this size.
    "heuristics/mpec/freq": -1,
    "heuristics/multistart/freq": -1,
    "propagating/obbt/freq": -1,
    "separating/aggregation/freq": -1,
    "presolving/maxrestarts": 0,
}
# Nodes times pieces of cost, for one load. A limit on time would make the answer depend on luck.
MAX_WORK = 300_000
# An eigenvalue of the loss matrix below this fraction of the largest is a rounded zero.
_ZERO_EIGENVALUE = 1e-9
# An output this near the end of its piece, in the model's units, is on it: ten times `feastol`.
_ON_LIMIT = 1e-6


class Scip(Solver):
    """Proves each load's optimum to a relative gap of 2e-7, or notes the gap it stopped at.

    Parameters
    ----------
    fleet
        Any fleet, with or without losses.

    Raises
    ------
    SolverError
        If a cost has too many valve points; or, when solving, if SCIP finds no dispatch.
    """

    name = "scip"
    loads_are_independent = True

    @classmethod
    def refusal(cls, fleet: Fleet) -> str | None:
        return too_many_valve_points(fleet)

    @classmethod
    def affordable_loads(cls, fleet: Fleet) -> int:
        return int(np.clip(1000 / _effort(fleet), 5, 100))

    @classmethod
    def validation_loads(cls, fleet: Fleet) -> int:
        # Convex costs need next to no search, so their effort is known well enough to spend more.
        return min(int((3000 if fleet.nonconvexity else 10_000) / _effort(fleet)), THOROUGH_LOADS)

    def __init__(self, fleet: Fleet) -> None:
        super().__init__(fleet)
        self._power = fleet.capacity / len(fleet.units) / _UNIT_SIZE
        self._money = fleet.cost_size / len(fleet.units) / _UNIT_SIZE or 1.0
        bends = np.linalg.eigvalsh(fleet.losses.quadratic) if fleet.losses else np.zeros(1)
        rising = (fleet.pieces.slope(fleet.pieces.low) > 0).all()
        self._convex = rising and bends[0] > 0 and not fleet.nonconvexity

    def dispatch(self, loads: Array) -> Array:
        outputs = [self._optimum(load) for load in loads.tolist()]
        return np.array(outputs).reshape(len(loads), len(self.fleet.units))

    def _optimum(self, load: float) -> Array:
        fleet, model = self.fleet, scip.Model()
        model.hideOutput()
        model.setParams({**_SETTINGS, "limits/totalnodes": max(MAX_WORK // len(fleet.pieces), 1)})
        if self._convex:  # tightening bounds would take half the time, and spare no branch
            model.setParam("constraints/nonlinear/propfreq", -1)
        curves = [smooth_parts(curve) for curve in fleet.curves]
        outputs, picks, costs = zip(*(self._unit(model, curve) for curve in curves), strict=True)
        model.addCons(scip.quicksum(outputs) - self._loss(model, outputs) == load / self._power)
        if fleet.rules.reserve:
            running = scip.quicksum(
                size / self._power * piece.running * pick
                for size, curve, own in zip(fleet.running_capacity, curves, picks, strict=True)
                for piece, pick in zip(curve, own, strict=True)
            )
            model.addCons(running >= (load + fleet.rules.reserve) / self._power)
        model.setObjective(scip.quicksum(costs))

        # Within its tolerance SCIP may pick pieces that just fail to serve the load.
        while True:
            _optimize(model, load)
            chosen = [int(np.argmax([model.getVal(pick) for pick in own])) for own in picks]
            pieces = [curve[index] for curve, index in zip(curves, chosen, strict=True)]
            found = self._power * np.array([model.getVal(output) for output in outputs])
            if (balanced := self._balanced(found, pieces, load)) is not None:
                return balanced
            model.freeTransform()
            taken = scip.quicksum(own[index] for own, index in zip(picks, chosen, strict=True))
            model.addCons(taken <= len(chosen) - 1)

    def _unit(self, model: Any, curve: list[CostPiece]) -> tuple[Any, list[Any], Any]:
        """A unit's output, the binaries that pick its piece, and its cost."""
        power, money = self._power, self._money
        picks = [model.addVar(vtype="B") for _ in curve]
        model.addCons(scip.quicksum(picks) == 1)
        parts, costs = [], []
        for piece, pick in zip(curve, picks, strict=True):
            # Measured from the piece's start, the output and its cost vanish unless it is picked.
            width, start = (piece.high - piece.low) / power, piece.low
            rise = model.addVar(ub=width)
            model.addCons(rise <= width * pick)
            parts.append(start / power * pick + rise)
            slope = piece.c1 + start * (2 * piece.c2 + 3 * piece.c3 * start)
            base = Pieces.of([[piece]]).cost(np.array([start]))[0]
            costs.append(base / money * pick + slope * power / money * rise)
            if width:
                costs += (_above(model, term / money) for term in _bends(piece, power, rise))
        low, high = min(p.low for p in curve), max(p.high for p in curve)
        output = model.addVar(lb=low / power, ub=high / power)
        model.addCons(output == scip.quicksum(parts))
        return output, picks, scip.quicksum(costs)

    def _loss(self, model: Any, outputs: tuple[Any, ...]) -> Any:
        """The loss as squares along eigenvectors, less a square per unit if B is indefinite.

        SCIP then has to branch only on outputs, and most of those rest on a limit.
        """
        if not (losses := self.fleet.losses):
            return 0.0
        terms = [losses.constant / self._power, *(losses.linear * np.array(outputs))]
        bends, axes = np.linalg.eigh(losses.quadratic * self._power)
        rounding = _ZERO_EIGENVALUE * np.abs(bends).max()
        if shift := float(bends[0]) * (bends[0] < -rounding):
            terms += (shift * output * output for output in outputs)
        for bend, axis in zip((bends - shift).tolist(), axes.T, strict=True):
            if bend > rounding:
                along = model.addVar(lb=None)
                model.addCons(along == scip.quicksum(axis * np.array(outputs)))
                terms.append(bend * along * along)
        return scip.quicksum(terms)

    def _balanced(self, outputs: Array, pieces: list[CostPiece], load: float) -> Array | None:
        """The outputs moved within their pieces to serve the load exactly; None if they cannot."""
        fleet, rounding = self.fleet, 2 * LOAD_ROUNDING * self.fleet.capacity
        low, high = np.array([piece[:2] for piece in pieces]).T
        running = fleet.running_capacity @ [piece.running for piece in pieces]
        if fleet.rules.reserve and running < load + fleet.rules.reserve - rounding:
            return None
        near = _ON_LIMIT * self._power
        outputs = np.where(
            outputs < low + near, low, np.where(outputs > high - near, high, outputs)
        )
        for movable in ((low < outputs) & (outputs < high), True):
            outputs = rebalanced(outputs, load, (low, high), fleet.losses, fleet.rounding, movable)
            if abs(fleet.served(outputs) - load) <= rounding:
                return outputs
        return None


def _effort(fleet: Fleet) -> float:
    pieces, count = fleet.pieces, len(fleet.units)
    effort = 3 * pieces.valve_points.sum() + len(pieces) / 2 + count**2 / 100
    return effort + 2 * count * fleet.rules.allow_off


def _optimize(model: Any, load: float) -> None:
    """Leave the model with a dispatch, and say so if that is not proved optimal."""
    try:
        model.optimize()
        status = model.getStatus()
    except Exception:  # pyscipopt has no narrower class for a failed LP
        status = "numerical trouble"
    if status == "userinterrupt":
        raise KeyboardInterrupt
    if not model.getNSols():
        raise SolverError(
            f"SCIP found no dispatch for the load {load:.12g} ({status}); use the solver branch"
        )
    if status not in ("optimal", "gaplimit"):
        note(
            f"SCIP stopped short at the load {load:.12g} ({status}); its answer is proved only "
            f"within a relative gap of {model.getGap():.2g}"
        )


def _bends(piece: CostPiece, power: float, rise: Any) -> list[Any]:
    """The terms of the cost that are not linear in the rise from the piece's start."""
    terms = []
    if piece.c2 or piece.c3:
        square = (piece.c2 + 3 * piece.c3 * piece.low) * power**2 * rise**2
        terms.append(square + piece.c3 * power**3 * rise**3 if piece.c3 else square)
    if piece.e:
        middle = piece.f * ((piece.low + piece.high) / 2 - piece.origin)
        angle = piece.f * (piece.low - piece.origin) - math.pi * math.floor(middle / math.pi)
        terms.append(piece.e * (scip.sin(angle + piece.f * power * rise) - math.sin(angle)))
    if piece.k:
        terms.append(
            piece.k * math.exp(piece.r * piece.low) * (scip.exp(piece.r * power * rise) - 1)
        )
    return terms


def _above(model: Any, term: Any) -> Any:
    """A variable that is at least the term: SCIP takes only linear objectives."""
    bound = model.addVar(lb=None)
    model.addCons(bound >= term)
    return bound
