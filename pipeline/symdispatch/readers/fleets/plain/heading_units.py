"""The unit of measure in a heading whose name is not known."""

import re

from symdispatch.readers.tables.cells import spelled
from symdispatch.readers.tables.measures import Measure, measure, power_in

# Units that no key is converted from, among the words of a heading.
_FOREIGN = re.compile(
    r"\b(?:[km]va[rh]?|b?hp|days|weeks|months|years)\b"
    r"|(?:\bper|wh?) ?(?:yr|year|annum|month|week)\b|\bper a\b"
)
_CURRENCY = "$€£¥₹"


def unit_in(heading: str) -> Measure | None:
    """The unit of measure that ends any heading; None if it states one that is not known."""
    return split_unit(heading)[1]


def split_unit(heading: str) -> tuple[str, Measure | None]:
    """What comes before a heading's unit of measure, and that unit as `unit_in` gives it."""
    text = re.sub(r"(?<=[a-z])(?=[kMG]W)", " ", heading[:200].replace("[", "(").replace("]", ")"))
    if _is_foreign(text):
        return text, None
    for start in re.finditer(rf"(?<![^\W_])[^\s_]|[(%{_CURRENCY}]|/(?=h)", text):
        before, rest = text[: start.start()], text[start.start() :]
        if (unit := measure(rest)) and _is_plainly_a_unit(rest, unit):
            if "(" in before and ")" not in before:
                return text, None
            if not re.match(r"(?i)min(?![a-z])|[a-z][ _](?!per)", rest):
                return before, unit
    if power := power_in(text):
        known = not (power.energy or re.search(r"(?i)/|(?<![a-z])per(?![a-z])", text))
        return text, Measure(power.unit, degree=1, form="power") if known else None
    return text, None if "(" in text else Measure()


def known_part(heading: str, of_fuel: bool) -> Measure | None:
    """A unit among other words, as in "(2020 $/MWh)" or "(% of rating)".

    Parameters
    ----------
    heading
        One in which `unit_in` finds no unit that it knows.
    of_fuel
        Whether it is a price of fuel, which may be per any measure.

    Returns
    -------
    Measure or None
        None if what is not known may change the unit, as in "(MW/15 min)" or "($/yr)".
    """
    inside = re.search(r"[(\[](.*)", heading[:200])
    text = re.sub(r"(?i)(?<![a-z])per(?![a-z])", "/", inside[1] if inside else heading[:200])
    words = re.findall(r"/|[^\s/_,()\[\]]+", text)
    known = []
    for before, word in zip(["", *words], words, strict=False):
        if measure(word) is not None and (before == "/" or word.lower() not in ("min", "c")):
            known.append(word)
        elif before == "/" and not of_fuel:
            return None
    return None if _is_foreign(heading) else measure(" ".join(known))


def _is_foreign(heading: str) -> bool:
    return bool(_FOREIGN.search(spelled(heading[:200].replace("/", " per "))))


def _is_plainly_a_unit(text: str, unit: Measure) -> bool:
    """Outside brackets, "min", "hr" and "c" are words, and not minutes, hours and cents."""
    if text[0] in f"({_CURRENCY}" or unit.power or unit.percent:
        return True
    if unit.fuel and (unit.money or unit.per_hour):
        return True
    timed = r"(?i)/|(?<![a-z])(?:per|hours|minutes|seconds)(?![a-z])"
    return bool(unit.per_hour and re.search(timed, text))
