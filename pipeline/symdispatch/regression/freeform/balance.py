"""The clip-and-balance step, written as ordinary expressions so that it is printed and exported.

Each formula is clipped to its unit's limits, giving q. What the q miss the load by is shared in
proportion to weights w: a unit's distance from its nearer limit. A unit on a limit therefore stays
there, which keeps the extra cost of second order. Only where all those distances together are too
little do `up` and `down` widen the weights, by just enough to close the balance.

With losses, the miss includes the loss at q, and the share takes a few Newton steps, each a term of
its own. The loss terms grow with the square of the number of units.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from symdispatch.base.arrays import Array, Interval
from symdispatch.base.errors import SolverError
from symdispatch.fleet import Losses
from symdispatch.regression.base import Bands
from symdispatch.runtime.expressions import LOAD, Expression, Model, Operation, clip, line

# The least divisor, as a fraction of capacity. It stands in for 0/0 where no unit can move.
_LEAST_ROOM = 1e-11
_SUMMANDS = 16
_MOST_STEPS = 40

Terms = dict[str, Expression]


def limits_of(bands: Bands) -> list[Interval]:
    """Each unit's one interval of output. A unit with several cannot be balanced by a formula."""
    for position, unit in enumerate(bands, 1):
        if len(unit) > 1:
            raise SolverError(
                f"unit {position} cannot run between {unit[0][1]:g} and {unit[1][0]:g} (a "
                "prohibited zone, or it may be off), and balancing free-form formulas could put "
                "it there. Use the engine segmented, whose equations can jump"
            )
    return [(float(unit[0][0]), float(unit[0][1])) for unit in bands]


def balanced(
    formulas: Sequence[Expression], limits: Sequence[Interval], losses: Losses | None
) -> Model:
    """Equations that keep the limits and meet load plus losses, whatever finite formulas give."""
    p_min, p_max = np.array(limits).T
    least = float(f"{_LEAST_ROOM * (np.maximum(-p_min, p_max).sum() or 1.0):.0e}")
    q, w = ([f"{letter}{i}" for i in range(1, len(limits) + 1)] for letter in "qw")
    terms: Terms = {
        name: _clipped(formula, *ends)
        for name, formula, ends in zip(q, formulas, limits, strict=True)
    }
    demand: Expression = LOAD
    needed: Expression = "miss"
    if losses:
        delivery = 1 - losses.gradient_range(p_min, p_max)
        worst, best = float(delivery.min()), float(delivery.max())
        terms |= _loss_terms(q, losses)
        demand = Operation("+", LOAD, "loss")
        needed = line(float(np.ceil(100 / worst) / 100), "miss", 0.0)
    terms["miss"] = Operation("-", demand, _sum(q))

    above = [line(1.0, name, -low) for name, (low, _) in zip(q, limits, strict=True)]
    below = [Operation("-", high, name) for name, (_, high) in zip(q, limits, strict=True)]
    terms["room"] = _sum([Operation("min", a, b) for a, b in zip(above, below, strict=True)])
    terms["up"] = Operation("max", Operation("-", needed, "room"), 0.0)
    terms["down"] = Operation("min", Operation("+", needed, "room"), 0.0)
    for name, a, b in zip(w, above, below, strict=True):
        terms[name] = Operation("min", Operation("+", a, "up"), Operation("-", b, "down"))

    if losses:
        terms |= _newton_terms(w, losses, _newton_steps(worst / best), least)
    else:
        terms["share"] = _ratio("miss", _sum(w), least)
    outputs = (
        clip(Operation("+", start, Operation("*", "share", weight)), *ends)
        for start, weight, ends in zip(q, w, limits, strict=True)
    )
    return Model(tuple(outputs), terms)


def _clipped(formula: Expression, low: float, high: float) -> Expression:
    """The formula within its limits, without repeating a clip that it has already."""
    least, most = _reach(formula)
    match formula:
        case Operation("min", inner, float(top)) if least < low <= top <= high:
            return clip(inner, low, top)
    if least < low:
        formula = Operation("max", formula, low)
    return Operation("min", formula, high) if most > high else formula


def _reach(formula: Expression) -> Interval:
    """Bounds that the outermost constants of min and max put on a formula."""
    match formula:
        case float():
            return formula, formula
        case Operation("min" | "max" as name, left, right):
            pick = min if name == "min" else max
            (a, b), (c, d) = _reach(left), _reach(right)
            return pick(a, c), pick(b, d)
    return -np.inf, np.inf


def _sum(parts: Sequence[Expression]) -> Expression:
    """A long sum goes in groups, so that its depth grows only as the logarithm of its length."""
    if len(parts) > _SUMMANDS:
        return _sum([_sum(parts[i : i + _SUMMANDS]) for i in range(0, len(parts), _SUMMANDS)])
    return reduce(lambda a, b: Operation("+", a, b), parts) if parts else 0.0


def _dot(factors: Array, names: Sequence[str]) -> Expression:
    return _sum([line(k, name, 0.0) for k, name in zip(factors, names, strict=True) if k])


def _ratio(above: Expression, below: Expression, least: float) -> Expression:
    return clip(Operation("/", above, Operation("max", below, least)), -1.0, 1.0)


def _loss_terms(q: Sequence[str], losses: Losses) -> Terms:
    """The loss at q, by way of b = Q·q, which the slope of the loss needs too."""
    terms = {f"b{i}": _dot(row, q) for i, row in enumerate(losses.quadratic, 1)}
    parts = [
        Operation("*", name, line(1.0, b, linear))
        for name, b, linear in zip(q, terms, losses.linear, strict=True)
    ]
    return terms | {"loss": line(1.0, _sum(parts), losses.constant)}


def _newton_terms(w: Sequence[str], losses: Losses, steps: int, least: float) -> Terms:
    """Newton's method on gain · share - bend · share² = miss, from a share of zero."""
    gains = [
        Operation("*", name, line(-2.0, f"b{i}", 1 - linear))
        for i, (name, linear) in enumerate(zip(w, losses.linear, strict=True), 1)
    ]
    bends = [
        Operation("*", name, _dot(row, w)) for name, row in zip(w, losses.quadratic, strict=True)
    ]
    terms = {"gain": _sum(gains), "bend": _sum(bends)}
    share = _ratio("miss", "gain", least)
    for step in range(1, steps):
        name = f"share{step}"
        terms[name] = share
        lost = Operation("*", "bend", name)
        above = Operation("-", "miss", Operation("*", lost, name))
        share = _ratio(above, Operation("-", "gain", line(2.0, lost, 0.0)), least)
    return terms | {"share": share}


def _newton_steps(spread: float) -> int:
    """How many steps close the balance when delivery falls, or rises, by the ratio `spread`."""
    bend = np.array([[(1 - spread) / 2], [(1 - 1 / spread) / 2]])
    wanted = np.linspace(0, 1, 101)
    miss, share = wanted - bend * wanted**2, 0 * wanted
    for steps in range(1, _MOST_STEPS):
        share = np.minimum((miss - bend * share**2) / (1 - 2 * bend * share), 1)
        if np.abs(share - wanted).max() < 1e-9:
            return steps
    return _MOST_STEPS
