"""A surrogate as people read it. The texts are plain: each kind of page escapes them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from symdispatch.checks.bounds import rounded_up
from symdispatch.exporters.documents import regions, rounding
from symdispatch.runtime import Model, Surrogate, printing
from symdispatch.runtime.expressions import LOAD, Table, evaluate
from symdispatch.solvers.convex.closed_form import PRICE

MOST_REGIONS = 100
_MOST_NAMES = 6
# Significant digits, where none are asked for: of the marginal cost, which is a fit, and of cells.
_PRICE_DIGITS, _CELL_DIGITS = 8, 6


class Reading:
    """The equations, their marginal cost and their table of regions.

    Parameters
    ----------
    surrogate
        The exact equations.
    digits
        Round to this many significant digits; by default, nothing is rounded.
    most_regions
        Of more regions, the table has the first and last, and the marginal cost has no formula.
    most_units
        Give only this many equations; by default all.

    Raises
    ------
    InputError
        If `digits` is not a whole number from 1 to 17.
    """

    def __init__(
        self,
        surrogate: Surrogate,
        digits: int | None = None,
        most_regions: int = MOST_REGIONS,
        most_units: int | None = None,
    ) -> None:
        self.surrogate, self.most_regions = surrogate, most_regions
        self.digits = None if digits is None else rounding.checked_digits(digits)
        self.rounded = rounding.rounded(surrogate, digits, most_units) if digits else None
        exact = Model(surrogate.model.outputs[:most_units], surrogate.model.terms)
        self.model = self.rounded.model if self.rounded else exact
        fleet = surrogate.fleet
        self.price_unit = f"{fleet.currency}/{fleet.power_unit}h"

    def equations(self) -> str:
        """The equations as text, in Python's syntax."""
        names = self.surrogate.unit_names[: len(self.model.outputs)]
        return printing.equations(self.model, names, in_powers=bool(self.rounded))

    @property
    def rounding_note(self) -> str:
        """What the rounding adds; empty if there is none."""
        if not self.rounded:
            return ""
        _, each, total, jumps = self.rounded
        power, text = self.surrogate.fleet.power_unit, f"Rounded to {self.digits} significant digit"
        if self.digits != 1:
            text += "s"
        if jumps:
            text += ", but for the loads at jumps"
        if not each:
            return f"{text}, which changes no output."
        return (
            f"{text}. At any load this changes an output by at most {each:g} {power}, and their "
            f"sum by at most {total:g} {power}. The certificate is for the unrounded equations."
        )

    @property
    def price(self) -> Table | None:
        """The marginal cost in L. None if the equations hold it already, or if it is too long."""
        return self._price[0]

    @property
    def price_note(self) -> str:
        """What is to be said of the marginal cost."""
        of = " of a rise in load at all buses" if self.surrogate.fleet.network else ""
        return f"The marginal cost{of}, in {self.price_unit}, {self._price[1]}."

    def price_text(self) -> str:
        """The marginal cost as text; empty if `price` is None."""
        return (
            "\n".join(printing.equation("lambda(L)", self.price, in_powers=True))
            if self.price
            else ""
        )

    @cached_property
    def regions(self) -> list[regions.PrintedRegion]:
        """The rows of the table. The last one's number is the count of all."""
        with np.errstate(all="ignore"):
            return regions.regions(self.surrogate, self.most_regions)

    @property
    def table_note(self) -> str:
        """How to read the table."""
        text = "A participation factor is a unit's share of a rise in load, over the whole region."
        if self.surrogate.fleet.losses:
            text += " The factors also cover the rise in losses, so they do not add up to 1."
        if (count := self.regions[-1].number) > len(self.regions):
            text += f" Shown: the first and last {len(self.regions) // 2} of {count:,} regions."
        return text

    def table(self) -> tuple[list[str], list[list[str]]]:
        """The headings and rows of the table of regions."""
        fleet, digits = self.surrogate.fleet, self.digits or _CELL_DIGITS
        header = ["Region", f"Load ({fleet.power_unit})", f"Marginal cost ({self.price_unit})"]
        header += ["Running", "Moving (participation factor)"]
        rows: list[list[str]] = []
        for before, region in zip([None, *self.regions], self.regions, strict=False):
            if before and region.number > before.number + 1:
                rows.append(["..."] * len(header))
            shares = list(region.participation.items())
            if len(shares) > _MOST_NAMES:
                shares.sort(key=lambda share: -abs(share[1]))
            moving = [f"{name} ({share:.{min(digits, 4)}g})" for name, share in shares]
            spans = (_span(ends, digits) for ends in (region.loads, region.marginal_cost))
            running = _running(fleet.unit_names, region.off)
            rows.append([str(region.number), *spans, running, listed(moving)])
        return header, rows

    @cached_property
    @np.errstate(all="ignore")
    def _price(self) -> tuple[Table | None, str]:
        surrogate, digits = self.surrogate, self.digits or _PRICE_DIGITS
        if self._shares_price():
            return None, f"is the shared term {PRICE}"
        fitted = regions.marginal_cost_table(surrogate, self.most_regions, digits)
        if fitted is None:
            return None, f"has over {self.most_regions} pieces; Surrogate.marginal_cost gives it"
        table = rounding.rounded_table(fitted, digits, surrogate.load_range, np.empty(0))
        loads = regions.price_samples(surrogate, [*fitted.breaks, *table.breaks])
        # Where it steps, a rounded break moves the step; that is no error in the price.
        moved = np.array([rounding.significant(at, digits) for at in fitted.breaks.tolist()])
        loads = loads[np.searchsorted(moved, loads) == np.searchsorted(fitted.breaks, loads)]
        error = rounded_up(abs(table(loads) - surrogate.marginal_cost(loads)).max(initial=0), 2)
        return table, f"is fitted: within {error:g} at sampled loads, away from its rounded breaks"

    def _shares_price(self) -> bool:
        """Whether a term is the marginal cost. A user's own formulas may use its name otherwise."""
        term = self.surrogate.model.terms.get(PRICE)
        if not isinstance(term, Table):
            return False
        loads = np.array([sum(region.loads) / 2 for region in self.regions])
        prices = self.surrogate.marginal_cost(loads, clip=True)
        return bool(np.allclose(evaluate(term, {LOAD: loads}), prices, rtol=1e-6, atol=0))


def listed(items: Sequence[str]) -> str:
    """The first few items, and the count of the rest."""
    more = f" and {len(items) - _MOST_NAMES:,} more" if len(items) > _MOST_NAMES else ""
    return ", ".join(items[:_MOST_NAMES]) + more or "none"


def _running(names: list[str], off: list[str]) -> str:
    if 2 * len(off) < len(names):
        return f"all but {listed(off)}" if off else "all"
    stopped = set(off)
    return listed([name for name in names if name not in stopped])


def _span(ends: tuple[float, float], digits: int) -> str:
    texts = (printing.decimal(rounding.significant(end, digits)) for end in ends)
    return " to ".join(dict.fromkeys(texts))
