"""The keys that a message offers for unclear columns.

Users paste what is offered. So a key is offered only if it accounts for every word of the heading,
and agrees with its unit of measure. For any other column the message asks.
"""

import re
from collections.abc import Mapping
from itertools import product
from operator import le

from symdispatch.readers.fleets.plain import guesses
from symdispatch.readers.fleets.plain.columns import (
    FLAGS,
    FUEL_COLUMNS,
    GREEK,
    LATIN,
    TEXT_KEYS,
    close_key,
    column_of,
    level_in,
    unit_for,
)
from symdispatch.readers.fleets.plain.cost_order import looks_like_shares, plausible_orders
from symdispatch.readers.fleets.plain.dimensions import RAMP_KEYS, SHARE_KEYS, fits
from symdispatch.readers.fleets.plain.heading_units import split_unit, unit_in
from symdispatch.readers.fleets.plain.sorted_columns import SortedColumns
from symdispatch.readers.tables.measures import Measure

_ANY = "unit|gen|generator|genset|engine|plant|net|electric(?:al)?|power|output|existing|installed"
_SHORT = "p|pg|of|the|at|in|is|el|[kmg]w|usd|eur|gbp"
_SHARE = "percent(?:age)?|share|frac(?:tion)?|ratio"
_COST = "costs?|kosten|cout|coef(?:f|ficient)?|term|c"
_FUEL = "fuel|heat|curve|consumption|verbrauch|coef(?:f|ficient)?"
_FUELS = "fuel|gas|oil|coal|diesel"
# The words that leave a key's meaning as it is. "Max reserve" is no p_max, nor "water cost" c1.
_WORDS = {
    "p_max": "max(?:imum|imal)?|upper|high|cap(?:acity)?|limit|bound|ceiling|rat(?:ed|ing)|size"
    "|nom(?:inal)?|ub|hsl|leistung",
    "p_min": "min(?:imum|imal)?|lower|low|floor|[lm]s[lg]|lb|limit|bound|load(?:ing)?|stable|level"
    f"|cap|{_SHARE}",
    **dict.fromkeys(RAMP_KEYS, f"ramp(?:ing)?|r?rate|up|down|dn|limit|max(?:imum)?|{_SHARE}"),
    "c0": f"{_COST}|no|load|leerlauf|fix(?:ed?)?|fijo|const(?:ant)?|intercept",
    "c1": f"{_COST}|price|prix|preis|marginal|mc|offer|bid|linear|slope|var(?:iable)?|energy",
    "c2": f"{_COST}|quad(?:ratic)?|squared?|marginal",
    "vom": f"{_COST}|v|var(?:iable)?|o|and|m|v?om|non|fuel",
    "no_load_cost": f"{_COST}|var(?:iable)?|o|and|m|v?om|maintenance|wear",
    "fuel_price": f"{_FUELS}|price|cost|preis|prix",
    "heat_rate": f"{_FUEL}|rate|i?hr|incremental|avg|average|specific",
    "efficiency": "eff|efficiency|eta|η|fuel|thermal|avg|average",
    **dict.fromkeys(("h0", "h1"), f"{_FUEL}|slope|intercept|no|load|leerlauf"),
    "status": "stat(?:us|e)|avail(?:able|ability)?|online|service|enabled|active|operating",
    "must_run": "must|run|flag",
    "count": "units|anzahl|number|no|sets|gens|generators|engines|turbines",
}
# These are costs of output only where the unit says so.
_PER_ENERGY = {"vom": "maintenance|wear|co|2|carbon|emissions?", "c1": "fuel"}
_PYPSA_RAMPS = ("ramp_limit_up", "ramp_limit_down")


def proposed(found: SortedColumns) -> dict[int, str]:
    """A key for each unclear column that leaves little doubt, and whose key no other column has."""
    header, questions = found.table.header, found.questions
    if not any(header):
        return _usual_layout({i: guesses.figures(found.cells[i]) for i in questions})
    at = {column.key: i for i, column in found.columns.items()}
    guessed = {i: (guesses.key_for(header[i]) or "").removesuffix(" (share)") for i in questions}
    burns = not {*at, *guessed.values()}.isdisjoint(FUEL_COLUMNS)
    keys = {i: q.key for i, q in questions.items() if q.key and q.key not in at}
    keys = {i: key for i, key in keys.items() if questions[i].conflict or not burns or key != "c1"}
    keys = {i: key for i, key in keys.items() if _agrees(header[i], key)}

    def rank(i: int) -> tuple[bool, bool, int]:
        """Words that point to a key go before a unit alone, and both together before either."""
        bare = re.sub("(?i)[kmg]w", "", header[i])
        return not guesses.key_for(bare), bare == header[i], i

    for i in sorted((i for i, question in questions.items() if not question.cause), key=rank):
        # A heading such as DR may be a ramp only by chance, and yields to one in words.
        taken = {k for k, j in at.items() if not (k in RAMP_KEYS and len(header[j]) == 2)}
        taken |= {key for j, key in keys.items() if not level_in(header[j])[0]}
        taken |= {"c0", "c1", "c2"} if taken >= set(LATIN) or taken >= set(GREEK) else set()
        taken |= {"c1"} if burns else set()
        taken |= {"ramp"} if taken & {"ramp_up", "ramp_down"} else set()
        taken |= set(FUEL_COLUMNS) if "c1" in at else set()
        if (key := _sure_key(found, i)) and key not in taken and _agrees(header[i], key):
            keys[i] = key
    if not burns:
        keys = {i: key for i, key in keys.items() if key != "fuel_price"}
    if questions.keys() - keys.keys():  # one of the rest may be an efficiency
        fuel = [i for i, key in keys.items() if key == "c1" and "fuel" in header[i].lower()]
        keys = {i: key for i, key in keys.items() if i not in fuel}
    return keys | _shares(found, at | {key: i for i, key in keys.items()})


def _sure_key(found: SortedColumns, i: int) -> str | None:
    heading = level_in(found.table.header[i])[1]
    if known := column_of(heading):  # a known name, which did not fit the other columns
        is_size = known.key == "output" and re.search("(?i)power|output", heading)
        return "p_max" if is_size else None
    key, slip = guesses.key_for(heading), close_key(heading)
    if heading != found.table.header[i] and key not in ("efficiency", "heat_rate"):
        return None
    if key in ("status", "must_run") and not all(c.lower() in FLAGS for c in found.cells[i]):
        return None
    name, unit = split_unit(heading)
    if unit is None:
        return None
    words = guesses.spoken(name)
    priced = found.at("fuel_price") or any(map(guesses.is_about_price, found.table.header))
    if key in ("c0", "c1", "c2") and priced and not (unit.money or re.search("cost|kosten", words)):
        return key if guesses.is_about_price(heading) else None  # a slope may then be of fuel
    if key == "c1" and found.at(*FUEL_COLUMNS) and re.match(f"(?:{_FUELS}) price", words):
        key = "fuel_price"
    if key and _accounts_for(key.removesuffix(" (share)"), words, unit):
        return key
    is_whole = slip not in (*TEXT_KEYS[2:], "cost", "heat", "fuel_use", "output", "vom")
    return slip if is_whole and key in (None, slip) else None


def _accounts_for(key: str, words: str, unit: Measure) -> bool:
    if key in LATIN or (unit.money and unit.degree and re.fullmatch(r"[a-z]?(?: \d)?", words)):
        return True
    if key not in _WORDS or (key == "h0" and not unit.per_hour):
        return False
    if not unit.power and key in ("vom", "heat_rate"):  # then the words must say what it is per
        per_energy = r"\bv(?:ar\w*| ?o)" if key == "vom" else r"rate|hr\b|specific"
        if not re.search(per_energy, words):
            return False
    known = f"{_WORDS[key]}|{_ANY}"
    if unit.energy and key in _PER_ENERGY:
        known += f"|{_PER_ENERGY[key]}"
    return all(re.fullmatch(f"(?:{known}){{1,3}}|{_SHORT}", word) for word in words.split())


def _agrees(heading: str, key: str) -> bool:
    """Whether the reader would take this key for a column of this heading."""
    name = key.removesuffix(" (share)")
    if name in LATIN:
        return True
    unit = unit_in(level_in(heading)[1])
    return unit is not None and fits(name, unit_for(name, heading, unit), name != key)


def _shares(found: SortedColumns, at: Mapping[str, int]) -> dict[int, str]:
    """The lower limits and ramps that are not in power, by their words or their sizes."""
    header, keys = found.table.header, {}
    sizes = guesses.figures(found.cells[at["p_max"]]) if "p_max" in at else []
    for key in at.keys() & set(SHARE_KEYS):
        heading, filled = header[at[key]], found.cells[at[key]]
        unit = unit_in(heading)
        if unit is None or unit.power or unit.percent:
            continue
        if re.search(f"(?i){_SHARE}", re.sub("(?i)generation", "", heading)):
            per = "/min" if unit.per_hour == 60 else ""
            if guesses.size(filled) <= 1:
                keys[at[key]] = f"{key} (share)"
            elif per or not unit.per_hour:
                keys[at[key]] = f"{key} (%{per})"
        elif looks_like_shares(guesses.figures(filled), sizes) or (
            heading in _PYPSA_RAMPS and "p_nom" in header
        ):
            keys[at[key]] = f"{key} (share)"
    return keys


def _usual_layout(numbers: Mapping[int, list[float]]) -> dict[int, str]:
    """Limits before or after three coefficients, if only one such reading makes sense."""
    order, keys = sorted(numbers), {}
    if len(order) not in (5, 6) or len({len(column) for column in numbers.values()}) != 1:
        return {}
    if numbers[order[0]] == list(range(1, len(numbers[order[0]]) + 1)) and len(order) > 5:
        keys[order.pop(0)] = "number"
    if len(order) != 5:
        return {}
    fitting = []
    for limits, first in product((("p_min", "p_max"), ("p_max", "p_min")), (True, False)):
        layout = dict(zip(order, (*limits, *LATIN) if first else (*LATIN, *limits), strict=True))
        by_key = {key: numbers[i] for i, key in layout.items()}
        units = list(zip(*(by_key[key] for key in (*LATIN, "p_max")), strict=True))
        if all(map(le, by_key["p_min"], by_key["p_max"])) and len(plausible_orders(units)) == 1:
            fitting.append(layout)
    return keys | fitting[0] if len(fitting) == 1 else {}
