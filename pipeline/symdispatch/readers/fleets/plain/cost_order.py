"""Which of a, b and c multiplies P². Papers disagree, so position never decides."""

from collections.abc import Mapping, Sequence

from symdispatch.base.errors import FleetError
from symdispatch.base.words import argument
from symdispatch.readers.tables.measures import Measure

ORDERS = {"constant-first": "{0} + {1}·P + {2}·P²", "quadratic-first": "{0}·P² + {1}·P + {2}"}
# At full output, a real unit's square term is at most a few times its linear term, and a constant
# that is there at all is no speck beside it.
MAX_SQUARE_RATIO, MIN_CONSTANT_RATIO = 10.0, 1e-4


def cost_order(
    letters: Sequence[str], measures: Mapping[str, Measure], units: Sequence[Sequence[float]]
) -> tuple[str, str]:
    """Decide which of three coefficients multiplies P².

    Parameters
    ----------
    letters
        The coefficients' names, such as a, b and c.
    measures
        The unit of measure in each one's heading.
    units
        For each unit, the three coefficients and p_max.

    Returns
    -------
    tuple of str
        The only key of `ORDERS` that fits, and why.

    Raises
    ------
    FleetError
        If both orders fit, or neither.
    """
    first, _, last = (measures[letter] for letter in letters)
    both_stated = Measure() not in (first, last)
    if (both_stated and first.degree != last.degree) or 2 in (first.degree, last.degree):
        order = "quadratic-first" if first.degree > last.degree else "constant-first"
        return order, "as the units in the headings say"
    if all(a == c for a, _, c, _ in units):
        return "constant-first", "and the other order gives the same costs"
    if len(plausible := plausible_orders(units)) == 1:
        return plausible[0], "as the other order gives absurd costs"
    choices = (
        f"{argument('cost_order', name)} for {form.format(*letters)}"
        for name, form in ORDERS.items()
    )
    raise FleetError(
        f"either {letters[0]} or {letters[2]} could multiply P², and the sizes of the numbers do "
        f"not tell which; give {', or '.join(choices)}"
    )


def plausible_orders(units: Sequence[Sequence[float]]) -> list[str]:
    """The keys of `ORDERS` that make sense of rows of three coefficients and p_max."""
    readings = (units, [(c, b, a, size) for a, b, c, size in units])
    return [order for order, rows in zip(ORDERS, readings, strict=True) if _plausible(rows)]


def looks_like_shares(figures: Sequence[float], sizes: Sequence[float]) -> bool:
    """Whether lower limits or ramps are all so small beside p_max that they must be fractions."""
    return 0 < max(figures, default=0) <= 1 and min(figures) >= 0 and max(sizes, default=0) > 10


def _plausible(units: Sequence[Sequence[float]]) -> bool:
    decisive = [unit for unit in units if unit[1] and unit[3] and (unit[0] or unit[2])]
    absurd = sum(
        abs(square * size) > MAX_SQUARE_RATIO * abs(linear)
        or 0 < abs(constant) < MIN_CONSTANT_RATIO * abs(linear * size)
        for constant, linear, square, size in decisive
    )
    return 2 * absurd <= len(decisive)
