"""Which series are a plant's renewable output, and whether they can be added up as they stand."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.base.words import argument
from symdispatch.fleet.values import shown
from symdispatch.readers.logs.choice import Chosen
from symdispatch.readers.logs.series import is_negative, turned
from symdispatch.readers.logs.sources import Source, parted
from symdispatch.readers.logs.units import is_relative
from symdispatch.readers.profiles.load_profile import SLIGHT
from symdispatch.readers.profiles.quantities import LOAD, is_other_quantity
from symdispatch.readers.tables.cells import spelled
from symdispatch.readers.tables.measures import Power, power_in
from symdispatch.readers.tables.table import CellTable, quoted

# Headings that leave no doubt. A bare "wind" is as often a speed.
_PLAINLY = re.compile(
    r"(renewables?|solar|pv|solar pv|wind)( power| output| generation)?( in)?( [kmg]? ?w ?h?)?"
)
_SAME = 0.02  # of their energy: two series that agree so well are one plant's


class Part(NamedTuple):
    """One renewable output at the load's times, and the unit that it had in the table."""

    title: str
    unit: Power | None
    values: Array


@dataclass(frozen=True)
class Renewables:
    """The headings or tags that the user gives, or whether to look for them; a factor; a unit."""

    names: Sequence[str | int]
    automatic: bool
    scale: float
    unit: str | None

    def total(self, table: CellTable, parts: list[Part], loads: Array) -> Array:
        """The output on offer, with 0 for what is missing."""
        if not parts:
            if self.scale != 1 or self.unit:
                raise table.error(
                    f"a renewable scale or unit is given, but no column; name it with "
                    f"{argument('renewable')}"
                )
            return np.zeros(len(loads))
        peak, gaps = np.nanmax(loads), np.zeros(len(loads), bool)
        for part in parts:
            gaps |= np.isnan(part.values)
            part.values[np.isnan(part.values)] = 0
            np.multiply(part.values, self.scale, out=part.values)
            self._check_sign(table, part, peak, len(parts))
        if gaps.any():
            table.note(
                f"{gaps.sum():,} loads have no renewable output beside them, so it is taken to be 0"
            )
        for first, second in combinations(parts, 2) if self.automatic else ():
            _refuse_twins(table, first, second)
        for part in parts[1:]:
            np.add(parts[0].values, part.values, out=parts[0].values)
        return np.add(parts[0].values, 0.0, out=parts[0].values)  # without any -0

    def _check_sign(self, table: CellTable, part: Part, peak: float, count: int) -> None:
        turn = f"give {argument('renewable_scale', turned(self.scale))}"
        if count > 1:
            turn = f"turn its sign in the table, or if all the renewables are, {turn}"
        if is_negative(part.values, peak):
            raise table.error(
                f"the renewable output {shown(part.title)} is negative; if it is logged so, {turn}"
            )
        least = part.values.min()
        if least < -SLIGHT * peak or part.values.sum() < 0:
            table.note(
                f"{shown(part.title)} goes down to {least:.6g}, and adds to the load when below 0"
            )


def plain_renewables(found: Sequence[Source]) -> Chosen:
    """The series that can only be a renewable output; their total alone, if there is one."""
    texts = {one: spelled(one.title) for one in found}
    sure = [
        one
        for one, text in texts.items()
        if _PLAINLY.fullmatch(text) and (text != "wind" or power_in(one.title))
    ]
    totals = [one for one in sure if texts[one].startswith("renewable")][:1]
    return [("renewable", one) for one in totals or sure]


def note_unused(
    table: CellTable, chosen: Chosen, unused: list[Source], renewables: Renewables
) -> None:
    """Say what the renewable output is, and name once whatever is left out."""
    taken = [source.title for name, source in chosen if name == "renewable"]
    if taken and renewables.automatic:
        table.note(f"the renewable output is {' + '.join(map(shown, taken))}")
    for title in taken:
        if is_relative(parted(title)[1]) and abs(renewables.scale) == 1 and not renewables.unit:
            raise table.error(
                f"{shown(title)} is not a power, but relative to a size; "
                f"give the factor that makes it one with {argument('renewable_scale')}, or if it "
                f"is one already, its unit with {argument('renewable_unit')}"
            )
    declined = not (renewables.automatic or renewables.names)
    skipped = {source for _, source in plain_renewables(unused)} if declined else set()
    titles = [source.title for source in unused if source not in skipped]
    if not titles:
        return
    text = f"{quoted(titles, 30)} {'is' if len(titles) == 1 else 'are'} left out"
    possible = [t for t in titles if not (LOAD.search(spelled(t)) or is_other_quantity(t))]
    if possible and renewables.automatic:
        also = f" beside {quoted(taken)}" if taken else ""
        text += f"; {argument('renewable')} names any that is solar or wind power{also}"
    table.note(text)


def _refuse_twins(table: CellTable, first: Part, second: Part) -> None:
    """One array may be logged twice, as in power and in energy."""
    if spelled(first.title).startswith("wind") != spelled(second.title).startswith("wind"):
        return
    energy = first.values.sum()
    alike = energy > 0 and abs(second.values.sum() - energy) <= _SAME * energy
    if alike or len({bool(part.unit and part.unit.energy) for part in (first, second)}) > 1:
        raise table.error(
            f"{shown(first.title)} and {shown(second.title)} may be one output logged twice; "
            f"choose with {argument('renewable')}, or name both if they are two"
        )
