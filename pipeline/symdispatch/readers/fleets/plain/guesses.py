"""What the words of a heading suggest, where it is none of the known names.

A guess at a key is only ever put to the user. A column is left out unasked only if it can change no
dispatch, and read unasked only if its unit of measure says what it is.
"""

import re
from statistics import median

from symdispatch.readers.fleets.plain.columns import FleetColumn, level_in
from symdispatch.readers.fleets.plain.heading_units import unit_in
from symdispatch.readers.tables import cells
from symdispatch.readers.tables.measures import Measure, measure

# Each pattern is searched for in a heading's words, in lower case and with a space between them.
_TIME = r"(?: ?(?:time|hours?|hrs?|h|periods?|duration)\b|$)"
COMMITMENT = {
    "start_time": r"start ?(?:up ?)?(?:time|delay|duration)|time to start",
    "start_cost": r"\b(?:start|s[ut](?= ?cost)|hot|cold|warm).*cost"
    r"|\b(?:cost|c) ?(?:\w+ )?(?:start|su\b)"
    r"|start.*(?:fuel|heat)|^(?:hot |cold |warm )?start ?(?:up)?$",
    "min_up": rf"\bmin(?:imum)? ?(?:up|on|run){_TIME}|\bup ?time|^(?:minu|m?ut|t ?up|t ?on)$",
    "min_down": rf"\bmin(?:imum)? ?(?:down|dn|off){_TIME}|down ?time"
    r"|^(?:mind|m?dt|t ?(?:down|off))$",
}
_UNUSED = (
    r"shut ?down|stop cost|ramp.*start|start.*ramp|\bini\w* (?:stat|hours|cond)|^t max|^cold\b"
    r"|capex|capital|\binv(?:est\w*)?\b|annu|\bfom\b|(?:w|wh|per) ?(?:yr|year)|lifetime"
    r"|(?:reserve|rsv|reg) (?:cost|price)|outage|repair|\bmtt[fr]\b|\be?ford?$"
    r"|^q ?(?:min|max|set|g)\b|\b[km]var?\b(?<=r)|reactive|voltage|inertia|power factor"
    r"|^(?!.*(?:cost|price|tax|penalt)).*(?:co 2|\b[ns]ox|\bso 2|emission)"
)
_NOT_RUNNING = r"(?:ramp (?:\w+ )?)?(?:start|shut)|capex|capital|inv|reserve"
_KEYS = {
    "must_run": r"must",
    "status": r"stat(?:us|e)|avail\w*$|online|service|enabled|^active$",
    "count": r"^units\b|^anzahl$|^(?:number|no) of (?:\w+ )?(?:unit|set|gen|engine|turbine)",
    "ramp_up": r"ramp.*up|up.*ramp",
    "ramp_down": r"ramp.*(?:down|dn)|down.*ramp",
    "ramp": r"ramp|^rrate",
    "vom": r"\bv(?:ar\w*)? ?o(?: and)? ?m\b|^o m\b|maintenance cost|non ?fuel"
    r"|(?:co 2|carbon|emissions?|wear) cost",
    "fuel_price": r"fuel.*(?:price|cost)",
    "heat_rate": r"heat ?rate|^(?:\w+ |i)hr$|specific|consumption",
    "efficiency": r"\beff|\beta\b|η",
    "c2": r"quad|squar",
    "c0": r"no ?load|leerlauf|\bfi[xj]|\bconst(?:ant)?\b|intercept|stand ?by",
    "c1": r"cost|price|marginal|offer|\bbid|tarif|linear|slope|^c var|^mc$|kosten|cout|prix|preis",
    "p_min": r"(?<!per )\bp?g?min(?!ut)|min$|lower|\blow\b|floor|\b[lm]s[lg]\b|\blb\b",
    "p_max": r"max|cap|limit|upper|\bhigh\b|ceiling|\brat(?:ed|ing)|size|nominal|leistung"
    r"|\b(?:ub|hsl)\b",
}
_COEFFICIENT = (
    r"coef|\bseg|block|\bheat\b|fuel|valve|prohib|\btax|penalt|derat|\bo ?m\b"
    r"|^(?:[a-fq]|c\w|alpha|beta|gamma)\b"
)
# Words that name no mere part of a cost, as "carbon" or "transport" would.
_WHOLE_COST = (
    r"(?=.*(?:cost|coef))(?:(?:costs?|coef\w*|dispatch|energy|generation|operating|running|"
    r"production|marginal|variable|linear|quadratic|fixed|constant|no|load|fuel|term|per|usd|eur|"
    r"gbp|[kmg]wh?|\w)\b ?)+"
)
_UPKEEP = r"\bv?o ?m\b|maintenance|wear"
_OF_FUEL = r"(?!.*(?:cost|price|kosten|preis)).*(?:fuel|heat|burn|verbrauch).*"
_NAMING = r"name\b|\b(?:id|uid|tag|unit|gen|generator|resource|machine|asset)$"
_DESCRIBING = (
    r"\b(?:bus|node|zone|area|region|location|site|country|lat|latitude|lon|lng|longitude|type|"
    r"category|class|group|cluster|code|serial|model|make|manufacturer|owner|operator|year|date|"
    r"built|commissioned|age|remarks?|notes?|comments?|description)\b"
)


def not_needed(heading: str) -> str | None:
    """Why no dispatch needs a column: "commitment", "unused", or None if one may."""
    unit, words = unit_in(heading) or Measure(), spoken(heading)
    # A power, a heat rate or money per energy may matter, whatever else its heading speaks of.
    matters = (unit.energy if unit.money else unit.power and not unit.fuel) or "heat rate" in words
    if matters and not re.match(_NOT_RUNNING, words):
        return None
    if commitment_key(heading):
        return "commitment"
    return "unused" if re.search(_UNUSED, words) else None


def commitment_key(heading: str) -> str | None:
    """The key of `COMMITMENT` that a heading stands for, if any."""
    name = _name(heading)
    return next((key for key, words in COMMITMENT.items() if re.search(words, name)), None)


def by_unit(heading: str, name: str | None = None) -> FleetColumn | None:
    """A term of a cost or fuel curve, known by its unit: $/h, $/MWh, $/MW²h, L/h, L/kWh.

    Parameters
    ----------
    heading
        It must speak of cost or fuel, or be a price's unit and nothing else.
    name
        What to take it to speak of, in place of its own words.

    Returns
    -------
    FleetColumn or None
        None if the unit does not tell, or the words say otherwise.
    """
    unit, words = unit_in(heading), name or spoken(heading)
    if unit is None or unit.degree > 3 or re.search(r"\d ?%|load\b(?<!no load)", heading.lower()):
        return None
    key, money = key_for(words), unit.money or unit.cents
    if money and unit.fuel and not unit.power:
        named = re.search(r"(?:fuel|gas|oil|coal|diesel) (?:price|cost)", words)
        is_price = named or measure(heading) is not None
        return FleetColumn("fuel_price", unit) if is_price else None
    if (key == "c0" and unit.degree) or (unit.degree == 1 and not unit.energy and not name):
        return None  # as for a fixed cost per MW of size
    if money and not unit.fuel and key == "vom":
        spelled_out = unit.degree == 1 and re.search(r"o ?m\b", words)
        return FleetColumn("vom", unit) if spelled_out else None
    if money and not unit.fuel and re.fullmatch(_WHOLE_COST, name or _name(heading)):
        # A bare "cost per hour" may as well be that at full load.
        constant = name or key == "c0" or "coef" in words
        return FleetColumn(f"c{unit.degree}", unit) if unit.degree or constant else None
    if unit.fuel and not money and re.search(r"slope|intercept|no ?load|coef", words):
        return FleetColumn(f"h{unit.degree}", unit)
    return None


def key_for(heading: str) -> str | None:
    """The key that a heading's words, or else its unit, point to."""
    name, unit = _name(heading), unit_in(heading) or Measure()
    key = next((key for key, words in _KEYS.items() if re.search(words, name)), None)
    if unit.form in ("money/time", "/time") and re.search(_UPKEEP, name):
        return "no_load_cost"
    if key in ("c0", "c1") and not (unit.money or unit.fuel) and re.fullmatch(_OF_FUEL, name):
        return f"h{key[1]}"
    if unit.form == "energy/fuel":  # unless it says so, it may be what the fuel holds
        return key if key == "efficiency" else None
    if unit.fuel and not unit.money and unit.degree < 2:
        if key == "c0":
            return "h0 (share)" if unit.degree else "h0"
        return ("h1" if "slope" in name else "heat_rate") if unit.degree else None
    if unit.fuel and unit.money and not unit.power and key == "c1":
        return "fuel_price"
    if letter := re.fullmatch(r"(?:cost|coef).* ([abc])|([abc]) (?:cost|coef)\w*", name):
        return letter[1] or letter[2]
    if key == "c1" and not unit.energy and (unit.per_hour or re.search(r"coef| \d$", name)):
        return None
    if (
        unit.money
        and (unit.energy or unit.degree > 1)
        and key in (None, "fuel_price", "p_min", "p_max")
    ):
        return f"c{min(unit.degree, 3)}"
    return key or ("p_max" if unit.power and not (unit.energy or unit.money) else None)


def is_cost_or_limit(heading: str) -> bool:
    """Whether leaving a column out might change the dispatch, to judge by its heading."""
    unit = unit_in(heading) or Measure()
    hinted = re.search(_COEFFICIENT, spoken(heading)) or re.search("[$€£¥₹]", heading)
    hinted = hinted or re.search(_KEYS["c1"], spoken(heading))
    return bool(key_for(heading) or hinted or unit.money or unit.fuel or not heading)


def may_matter(heading: str, found: list[str]) -> bool:
    """As `is_cost_or_limit`, or whether it has a unit, fractions, or flags that differ."""
    if is_cost_or_limit(heading) or unit_in(heading) != Measure() or level_in(heading)[0]:
        return True
    numbers = figures(found)
    return len(numbers) < len(found) or set(numbers) == {0, 1} or any(n % 1 for n in numbers)


def is_about_price(heading: str) -> bool:
    """Whether a heading speaks of a price, or of what fuel costs."""
    return bool(re.search(r"price|preis|prix|fuel cost", spoken(heading)))


def is_about_service(heading: str) -> bool:
    """Whether a heading speaks of a unit's being in service."""
    return bool(re.search(r"\bstate\b(?<!^state)|status|retir|decommis|outage$", spoken(heading)))


def is_naming(heading: str) -> bool:
    """Whether a heading speaks of a name or identifier, and not that of a place or an owner."""
    words = spoken(heading)
    return bool(re.search(_NAMING, words)) and not re.search(_DESCRIBING, words)


def is_describing(heading: str) -> bool:
    """Whether a heading is that of a description, even where its cells are numbers."""
    return bool(re.search(f"{_DESCRIBING}|{_NAMING}", spoken(heading)))


def figures(found: list[str]) -> list[float]:
    """The numbers among some cells, roughly: each by whichever decimal mark reads it."""
    numbers = (cells.number(cell, "." if "." in cell else ",") for cell in found)
    return [number for number in numbers if number is not None]


def size(found: list[str]) -> float:
    """The median magnitude of the numbers among some cells."""
    return median([abs(number) for number in figures(found)] or [0.0])


def _name(heading: str) -> str:
    return spoken(cells.unbracketed(heading))


def spoken(heading: str) -> str:
    """The words of a heading, in lower case and with a space between them."""
    return cells.spelled(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", heading[:200]))
