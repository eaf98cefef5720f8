"""A fleet: its units, its losses and the rules it is operated under."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from symdispatch.base import hook
from symdispatch.base.arrays import Array, Indices, Interval, freeze, frozen
from symdispatch.base.errors import FleetError
from symdispatch.base.words import argument
from symdispatch.fleet import loads, values
from symdispatch.fleet.bands import merged, stepless_bands
from symdispatch.fleet.battery import Battery
from symdispatch.fleet.costs.curves import COST_FLOOR, CostPiece, Pieces
from symdispatch.fleet.losses import Losses
from symdispatch.fleet.network import IgnoredNetwork, Network, placement
from symdispatch.fleet.outputs import AtOutputs
from symdispatch.fleet.problem import CONVEX, Problem, nonconvexity, problem_of
from symdispatch.fleet.rules import Rules, curve_under
from symdispatch.fleet.unit import Unit

MAX_UNITS = 100_000
T = TypeVar("T")


@dataclass(frozen=True)
class Fleet(AtOutputs):
    """Generating units that share one load. A fleet never changes.

    Methods take `outputs` in `power_unit`, whose last axis runs over the units, and raise
    `InputError` for another shape. `curves`, `bands`, `p_min`, `p_max` and all that follows from
    them have the rules applied, and are what solvers and checks use.

    Parameters
    ----------
    units
        The units as their file gave them, each with its own name.
    name, description
        Text for reports and exports.
    power_unit, currency
        Labels for every power and every sum of money. Nothing is converted.
    losses
        Kron's coefficients, or None.
    rules
        How the fleet is operated; see `operated`.
    battery
        A store of energy, which only a plant uses.
    network
        The lines whose limits the dispatch keeps, or None for one bus. Each unit names its `bus`.
    ignored_network
        That of a case which was read as one bus, so that a certificate can name its overloads. It
        is not stored.

    Raises
    ------
    FleetError
        If names repeat, a rule lacks its data, the losses are absurd for these units, or a network
        meets losses or costs that are not convex.
    """

    units: tuple[Unit, ...] = field(repr=False)
    name: str = "fleet"
    description: str = ""
    power_unit: str = "MW"
    currency: str = "$"
    losses: Losses | None = field(default=None, repr=False)
    rules: Rules = Rules()  # noqa: RUF009 (it is frozen)
    battery: Battery | None = field(default=None, repr=False)
    network: Network | None = field(default=None, repr=False)
    ignored_network: IgnoredNetwork | None = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        vars(self)["units"] = tuple(self.units)
        for key in ("name", "description", "power_unit", "currency"):
            vars(self)[key] = values.text(getattr(self, key), key)
        if not 1 <= len(self.units) <= MAX_UNITS:
            raise FleetError(f"a fleet has 1 to {MAX_UNITS:,} units, not {len(self.units):,}")
        name, count = Counter(self.unit_names).most_common(1)[0]
        if count > 1:
            raise FleetError(f"{count} units are named {name!r}; give each its own name")
        if self.rules.ramp_from_initial and all(u.p_initial is None for u in self.units):
            raise FleetError("ramp from initial needs p_initial, and no unit has it")
        if self.rules.emission_price and not any(u.emission or u.emission_exp for u in self.units):
            raise FleetError("an emission price needs emission curves, and no unit has one")
        if self.losses:
            self.losses.check(self.p_min, self.p_max)
        if self.network:
            placement.check(self)

    def operated(
        self,
        ramp_from_initial: bool | None = None,
        allow_off: bool | None = None,
        reserve: float | None = None,
        emission_price: float | None = None,
        **rules: Any,
    ) -> "Fleet":
        """This fleet under further rules.

        Parameters
        ----------
        ramp_from_initial, allow_off, reserve, emission_price, **rules
            As in `Rules`. One that is None, False or 0 stays as it is.

        Returns
        -------
        Fleet

        Raises
        ------
        FleetError
            If a rule lacks its data, such as `p_initial` or emission curves.
        """
        rules |= zip(
            vars(self.rules), (ramp_from_initial, allow_off, reserve, emission_price), strict=False
        )
        changed = {key: value for key, value in rules.items() if value}
        return replace(self, rules=replace(self.rules, **changed)) if changed else self

    def require_one_bus(self, what: str) -> None:
        """Raise `FleetError` if the fleet has a network, whose limits `what` would not keep."""
        if self.network:
            raise FleetError(
                f"{what} does not keep the line limits of a network, and {self.name} has one; "
                f"to do without them, read the fleet with {argument('network', False)}"
            )

    def derived(self, kind: Callable[["Fleet"], T]) -> T:
        """`kind(self)`, made once and kept with the fleet, which never changes."""
        kept = vars(self).setdefault("_derived", {})
        return kept[kind] if kind in kept else kept.setdefault(kind, kind(self))

    def __getstate__(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in self.__dataclass_fields__}

    @property
    def unit_names(self) -> list[str]:
        """The names in the order of the outputs, as a new list each time."""
        return [unit.name for unit in self.units]

    @cached_property
    def curves(self) -> tuple[tuple[CostPiece, ...], ...]:
        """For each unit, the cost pieces of the outputs it may take, in rising order."""
        return tuple(curve_under(unit, self.rules) for unit in self.units)

    @cached_property
    def pieces(self) -> Pieces:
        """All the pieces of `curves`, as arrays."""
        freeze(pieces := Pieces.of(self.curves))
        return pieces

    @cached_property
    def first_pieces(self) -> Indices:
        """Where each unit's pieces start in `pieces`."""
        return frozen(np.searchsorted(self.pieces.unit, np.arange(len(self.units))))

    @cached_property
    def bands(self) -> tuple[tuple[Interval, ...], ...]:
        """For each unit, the closed intervals of output that it may take."""
        return tuple(merged((piece.low, piece.high) for piece in curve) for curve in self.curves)

    @cached_property
    def stepless_bands(self) -> tuple[tuple[Interval, ...], ...]:
        """`bands`, also cut where the cost steps. Rounding must not carry an output over those."""
        return tuple(stepless_bands(curve, 2 * self.rounding) for curve in self.curves)

    @cached_property
    def p_min(self) -> Array:
        """Each unit's least output under the rules; 0 for one that may stop."""
        return frozen([bands[0][0] for bands in self.bands])

    @cached_property
    def p_max(self) -> Array:
        """Each unit's greatest output under the rules."""
        return frozen([bands[-1][1] for bands in self.bands])

    @cached_property
    def running_capacity(self) -> Array:
        """What each unit adds to the reserve's capacity when it runs."""
        tops = ([piece.high for piece in curve if piece.running] for curve in self.curves)
        return frozen([max(top, default=0.0) for top in tops])

    @cached_property
    def capacity(self) -> float:
        """The fleet's size, which relative tolerances refer to."""
        return float(np.maximum(-self.p_min, self.p_max).sum()) or 1.0

    @cached_property
    def cost_size(self) -> float:
        """The size of the fleet's costs, as `capacity` is of its outputs; zero if all is free."""
        return float(np.abs(self.unit_costs([self.p_min, self.p_max])).max(axis=0).sum())

    @cached_property
    def cost_floor(self) -> float:
        """Cost gaps are relative to the optimum, or to this where the optimum is near zero.

        It is 0.1 % of `cost_size`. Where nearly all power is free it is more, as a cost is then
        known no better than the rounding of the load times the one high price.
        """
        wide = self.pieces[self.pieces.high > self.pieces.low]
        steepest = np.abs(wide.slope(np.array([wide.low, wide.high]))).max(initial=0)
        blurred = 1e6 * loads.LOAD_ROUNDING * min(len(self.units), 100) * self.capacity * steepest
        return float(max(COST_FLOOR * self.cost_size, blurred)) or 1.0

    @cached_property
    def nonconvexity(self) -> str | None:
        """Why the costs are not convex, such as "unit 'G1' has valve points"; else None."""
        for name, curve in zip(self.unit_names, self.curves, strict=True):
            if reason := nonconvexity(curve):
                return f"unit {name!r} {reason}"
        return None

    @property
    def problem(self) -> Problem:
        """The kind of problem, which names the solver, the proof and the reference."""
        return problem_of(self)

    @property
    def is_simple(self) -> bool:
        """Convex and without losses: the case that has an exact solution in closed form."""
        return self.problem is CONVEX

    @cached_property
    def feasible_loads(self) -> tuple[Interval, ...]:
        """The closed intervals of load that some dispatch serves, in rising order."""
        if self.network:
            return (hook.optimal_path(self).load_range,)
        slack = loads.LOAD_ROUNDING * self.capacity
        reserve = self.rules.reserve or None
        if self.losses or reserve:
            feasible = loads.searched_bands(self.curves, self.served, reserve, slack)
        else:
            feasible = loads.summed_bands(self.bands, slack)
        if not feasible:
            raise FleetError(f"no load leaves a reserve of {reserve:g} {self.power_unit}")
        return feasible

    @property
    def load_range(self) -> Interval:
        """The least and the greatest feasible load."""
        return self.feasible_loads[0][0], self.feasible_loads[-1][1]

    @property
    def gaps(self) -> tuple[Interval, ...]:
        """The open intervals inside `load_range` that no dispatch can serve."""
        return loads.gaps_between(self.feasible_loads)

    def _repr_html_(self) -> str:
        return hook.views().fleet_html(self)
