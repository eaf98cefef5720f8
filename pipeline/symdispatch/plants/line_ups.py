"""The combinations of sets that a plant chooses from, and the equations of each.

Each line-up's equations come from the pipeline, and are laid out as straight lines and certified as
such. Where there are too many combinations, a line-up is the first sets of the merit order and any
one other.
"""

import math
from collections import Counter
from collections.abc import Iterable
from itertools import chain, product

import numpy as np

from symdispatch import stages
from symdispatch.base.arrays import Array
from symdispatch.base.feedback import quietly
from symdispatch.fleet import Fleet
from symdispatch.runtime import Surrogate
from symdispatch.runtime.plant import MAX_GAP, LineUp, kinds, running_fleet

# Up to this many combinations, all are line-ups: seven different sets, or more if some are alike.
MOST_COMBINATIONS = 128
# A chord may miss a curved equation by this fraction of the capacity. Near the optimum the cost
# is flat, so it rises by about the square of that.
_CHORD_ERROR = 1e-4
_HALVINGS = 12
# A region's end is read this fraction of the capacity inside it, clear of a jump's rounding.
_INSIDE = 1e-11


def merit_order(fleet: Fleet) -> list[int]:
    """The sets' places, from the cheapest per unit of energy at full output to the dearest."""
    return np.argsort(fleet.unit_costs(fleet.p_max) / fleet.p_max, kind="stable").tolist()


def count_combinations(fleet: Fleet) -> int:
    """How many different combinations of sets could run."""
    free = [kind for kind in kinds(fleet) if not fleet.units[kind].must_run]
    return math.prod(count + 1 for count in Counter(free).values())


def combinations(fleet: Fleet) -> list[tuple[int, ...]]:
    """The sets of each line-up, the fewest first.

    Where there are too many, a line-up is the first sets of the merit order and any one other.
    The one fits the capacity to the load, and neighbours are then a start or two apart.
    """
    always = [place for place, unit in enumerate(fleet.units) if unit.must_run]
    free = [place for place in merit_order(fleet) if place not in always]
    if count_combinations(fleet) <= MOST_COMBINATIONS:
        kind = kinds(fleet)
        twins = [[place for place in free if kind[place] == first] for first in set(kind)]
        choices = [[group[:n] for n in range(len(group) + 1)] for group in twins]
        chosen = [list(chain(*parts)) for parts in product(*choices)]
    else:
        chosen = [[], *([*free[:n], other] for n in range(len(free)) for other in free[n:])]
    found = {on_first_twins(fleet, always + some) for some in chosen}
    return sorted(found, key=lambda units: (len(units), units))


def on_first_twins(fleet: Fleet, places: Iterable[int]) -> tuple[int, ...]:
    """As many sets of each kind as these, but the first ones: the way a line-up names them."""
    kind = kinds(fleet)
    counts = Counter(kind[place] for place in places)
    return tuple(place for place, k in enumerate(kind) if kind[:place].count(k) < counts[k])


def solve_line_up(fleet: Fleet, units: tuple[int, ...]) -> LineUp:
    """Sweep and train these sets, lay the equations out as straight lines, and certify those."""
    if not units:
        return LineUp((), np.zeros(1), np.zeros((1, 0)), np.zeros((1, 0)))
    with quietly():  # the final certificate speaks for each line-up
        built = stages.build(running_fleet(fleet, units), max_gap=MAX_GAP / 2)
    lines = LineUp(units, *_chords(built))
    return lines._replace(certificate=stages.certified(lines.surrogate(fleet)).certificate)


def _chords(surrogate: Surrogate) -> tuple[Array, Array, Array]:
    """Starts, outputs and slopes. A chord between two feasible dispatches is feasible."""
    fleet, (low, high) = surrogate.fleet, surrogate.load_range
    starts = np.unique([low, *surrogate.breakpoints[surrogate.breakpoints < high]])
    for halvings_left in range(_HALVINGS, -1, -1):
        widths = np.diff(starts, append=high)
        spans = np.maximum(widths - _INSIDE * fleet.capacity, widths / 2)
        first, middle, last = (surrogate(starts + part * spans, clip=True) for part in (0, 0.5, 1))
        curved = np.abs(first + last - 2 * middle).max(axis=1) > 2 * _CHORD_ERROR * fleet.capacity
        if not (curved.any() and halvings_left):
            break
        starts = np.unique([*starts, *(starts + widths / 2)[curved]])
    slopes = (last - first) / np.where(spans > 0, spans, 1.0)[:, None]
    last = (first + slopes * widths[:, None]).clip(fleet.p_min, fleet.p_max)
    return starts, first, (last - first) / np.where(widths > 0, widths, 1.0)[:, None]
