"""What each heading of a fleet table means."""

import re
from difflib import get_close_matches
from itertools import zip_longest
from typing import NamedTuple
from unicodedata import normalize

from symdispatch.base.errors import FleetError
from symdispatch.base.feedback import note
from symdispatch.base.words import argument
from symdispatch.fleet.unit import START_KEYS
from symdispatch.fleet.values import shown
from symdispatch.readers.fleets.plain.dimensions import as_fuel, fits, kind_of
from symdispatch.readers.fleets.plain.heading_units import known_part, unit_in
from symdispatch.readers.tables.cells import is_number, squashed, unbracketed
from symdispatch.readers.tables.headers import is_units_row
from symdispatch.readers.tables.measures import Measure, has_multiplier, measure
from symdispatch.readers.tables.table import MAX_TITLE_ROWS, Row

TEXT_KEYS = ("name", "number", "fuel", "fuel_unit", "status", "retired", "must_run")
LATIN, GREEK = ("a", "b", "c"), ("alpha", "beta", "gamma")
# The unit keys that may be spread over a column for each of their terms.
TERMS = {
    "cost": ("c0", "c1", "c2", "c3"),
    "heat": ("h0", "h1", "h2", "h3"),
    "emission": ("e0", "e1", "e2"),
    "valve": ("e", "f"),
    "emission_exp": ("k", "r"),
}
FUEL_COLUMNS = (*TERMS["heat"], "heat", "heat_points", "heat_rate", "efficiency", "fuel_use")
EXTRA_COSTS = ("vom", "no_load_cost")  # added to any other cost
COST_COLUMNS: tuple[str, ...] = (
    *TERMS["cost"],
    "cost",
    "cost_points",
    "fuels",
    "b",
    "beta",
    *FUEL_COLUMNS,
)
COST_COLUMNS += EXTRA_COSTS
UNUSED = "unused"
MAIN_KEYS = (
    "name, p_min, p_max, c0 (per hour), c1 (per unit of energy), c2 (times P²), heat_rate, "
    "efficiency, fuel_price, vom (a further cost per unit of energy), no_load_cost (per hour), "
    "fuel, ramp_up, ramp_down, status, count, another column of docs/fleets.md, or "
    f"{UNUSED} for what is neither a cost nor a limit"
)
_YES = ("1", "1.0", "true", "yes", "y", "on", "online", "in service", "available", "running")
_NO = ("0", "0.0", "false", "no", "n", "off", "offline", "out", "out of service", "unavailable")
FLAGS = dict.fromkeys((*_YES, "operating", "active"), True)
FLAGS |= dict.fromkeys((*_NO, "maintenance", "retired"), False)
# How a cell of free text starts, if it says what a column of this key would.
MARKS = {
    "retired": re.compile(
        r"(?i)retired|decommissioned|mothballed|scrapped|out.of.(?:service|order)|not.in.service"
        r"|stillgelegt|au(?:ß|ss)er betrieb|fuera de servicio|hors.service"
    ),
    "must_run": re.compile(r"(?i)must.?run"),
}
# Headings are compared in lower case, without spaces, accents or punctuation.
_SYNONYMS = {
    "name": "unit units unitname unitid generator generators generatorname generatorid gen genid "
    "genname genset gensetname engine plant plantname station label id einheit anlage nom nombre",
    "number": "no nr num n i index idx sno slno unitno unitnumber genno generatorno",
    "p_min": "min minimum minp pgmin pimin minpower powermin minimumpower minoutput outputmin "
    "minimumoutput minload minimumload mingen mingeneration minimumgeneration mincapacity "
    "minimumcapacity lowerlimit minlimit minstablelevel minimumstablegeneration pminimum "
    "mindestleistung minleistung",
    "p_max": "max maximum maxp pgmax pimax maxpower powermax maximumpower maxoutput outputmax "
    "maximumoutput maxload maximumload maxgen maxgeneration maximumgeneration maxcapacity "
    "maximumcapacity upperlimit maxlimit capacity rating rated ratedpower ratedoutput "
    "ratedcapacity installedcapacity nameplate nameplatecapacity pnom size unitsize pmaximum "
    "primepower primerating mcr nennleistung maxleistung",
    "c0": "a0 cost0 costc0 constant constantcost fixedcost noload noloadcost",
    "c1": "a1 cost1 costc1 linear linearcost marginalcost variablecost incrementalcost "
    "srmc grenzkosten",
    "c2": "a2 cost2 costc2 quadratic quadraticcost",
    "c3": "a3 cost3 costc3 cubic cubiccost",
    "a": "ai costa",
    "b": "bi costb",
    "c": "ci costc",
    "d": "di",
    "alpha": "α αi",
    "beta": "β βi",
    "gamma": "γ γi",
    **{f"h{power}": f"heat{power} heath{power}" for power in range(4)},
    **{f"e{power}": f"emission{power} emissione{power}" for power in range(3)},
    "e": "ei valvee",
    "f": "fi valvef",
    "k": "emissionk emissionexpk",
    "r": "emissionr emissionexpr",
    "cost": "costs totalcost costfunction costequation costcurveequation",
    **dict.fromkeys(("cost_points", "heat_points", "fuel_unit", "fuels", "valve"), ""),
    "must_run": "mustrunflag ismustrun alwayson",
    "heat": "heatinput heatrateequation",
    "fuel": "fueltype fuelname carrier primaryfuel brennstoff combustible",
    "fuel_price": "price fuelcost priceoffuel brennstoffpreis",
    "vom": "variableom varom om omcost",
    "zones": "zone prohibitedzones prohibitedzone prohibitedoperatingzones poz",
    "ramp": "ramprate ramplimit",
    "ramp_up": "ur uri ru rampuprate rampuplimit rampupmax uprate upramp rampratesup ramprateup",
    "ramp_down": "dr dri rd rampdownrate rampdownlimit downrate downramp rampratedown rampdn",
    "p_initial": "p0 pi0 pinit initial initialoutput initialpower",
    "emission": "emissions",
    "emission_exp": "",
    "start_cost": "startcosts startupcost startupcosts startingcost costperstart coststart "
    "coststartup sucost startkosten",
    "start_time": "startuptime startingtime startdelay startupdelay timetostart startzeit",
    "min_up": "minuptime minimumup minimumuptime minrun minruntime minimumrun minimumruntime "
    "minrunningtime minimumrunningtime minontime minimumontime tminup mut mindestlaufzeit",
    "min_down": "mindowntime minimumdown minimumdowntime minoff minofftime minimumofftime minrest "
    "minresttime minimumrest minimumresttime minstoptime minimumstoptime tmindown mdt",
    "output": "p power load poweroutput generation",
    "heat_rate": "hr averageheatrate netheatrate sfc bsfc sfoc specificfuelconsumption",
    "efficiency": "netefficiency electricalefficiency thermalefficiency wirkungsgrad",
    "fuel_use": "fuelconsumption consumption fuelrate fuelflow fuelinput fuelburn verbrauch",
    "status": "inservice available",
    "retired": "isretired decommissioned mothballed outofservice stillgelegt",
    "count": "quantity qty numberofunits noofunits",
}
_KEYS = {squashed(name): key for key, names in _SYNONYMS.items() for name in (key, *names.split())}
_LEVEL = re.compile(r"(?:\bat\b|@)?\s*(\d{1,3}(?:[.,]\d+)?)\s*%\s*(?:load)?", re.IGNORECASE)

_RATES = ("heat_rate", "fuel_use", "efficiency")  # each may have a column per load level
_PER_START = re.compile(r"(?:/|per)[ _]?start(?:-?up)?\b", re.IGNORECASE)
_FRACTION = re.compile(r"\b(?:([1-4])[/\u2044]([24])|full|(half))[ -]load", re.IGNORECASE)


class FleetColumn(NamedTuple):
    """What a column means.

    `level` is the fraction of p_max in a heading such as "fuel use at 75% (L/h)", and `share` says
    that the cells themselves are fractions of p_max.
    """

    key: str
    measure: Measure = Measure()
    level: float | None = None
    share: bool = False


def find_header(rows: list[Row]) -> int | None:
    """The first row with the most headings that are known, a size or an output among them."""
    best, most = None, 1
    for position, row in enumerate(rows[:MAX_TITLE_ROWS]):
        named = (cell for cell in row[:200] if cell and not is_number(cell))
        keys = {column.key for cell in named if (column := column_of(cell.lstrip("# ")))}
        if keys & {"p_min", "p_max", "output"} and len(keys) > most:
            best, most = position, len(keys)
    return best


def find_any_header(rows: list[Row]) -> int | None:
    """As `find_header`; failing that, the row of text over the first figures, or -1 for none."""
    if (known := find_header(rows)) is not None:
        return known
    across = [row for row in rows if sum(map(bool, row)) > 1]
    turned = list(map(list, zip_longest(*across[:200], fillvalue="")))
    if len(rows) <= MAX_TITLE_ROWS and find_header(turned[:5]) is not None:
        return None  # its headings run down a column
    counts = [sum(map(is_number, row[:200])) for row in rows[:MAX_TITLE_ROWS]]
    if not any(counts):
        return None
    first = next(i for least in (2, 1) for i, count in enumerate(counts) if count >= least)
    width = max(counts[first], 2)
    above = [i for i in range(first) if not counts[i] and sum(map(bool, rows[i])) >= width]
    return next((i for i in reversed(above) if not is_units_row(rows[i])), -1)


def column_of(heading: str) -> FleetColumn | None:
    """The meaning of a heading, or None if either its name or its unit is unknown."""
    if heading == "#":
        return FleetColumn("number")
    if len(heading) > 100:
        return None
    level, rest = level_in(heading)
    if level is not None:
        column = _named(rest) or _named(f"fuel use {rest}")
        if not column or column.key not in ("fuel", "heat", *_RATES):
            return None
        key = column.key if column.key in _RATES else "fuel_use"
        return _by_dimension(FleetColumn(key, column.measure, level), heading)
    column = _named(heading)
    each = column or _named(_PER_START.sub("", heading))
    if each and each.key in START_KEYS:  # but not one per MW of size, or in fuel
        return None if each.measure.power or each.measure.fuel else each
    column = column and _by_dimension(column, heading)
    if column and column.key in TEXT_KEYS and column.measure.form:
        return None  # Engine (kW) is a size
    return column


def _by_dimension(column: FleetColumn, heading: str) -> FleetColumn:
    """Where a name may stand for several quantities, the unit of measure says which."""
    key, unit = column.key, column.measure
    if key == "fuel" and (unit.money or unit.cents):
        key = "fuel_price"
    if key in _RATES[:2] and (unit.degree > 1 or re.search("(?i)fuel", heading)):
        unit = as_fuel(unit)
    unit = unit_for(key, heading, unit) if key not in FUEL_COLUMNS else unit
    if key in ("fuel", *_RATES) and unit.fuel:
        key = next((rate for rate in _RATES[:2] if fits(rate, unit)), key)
    elif key in ("cost", "fuel_price") and unit.energy and fits("c1", unit):
        key = "c1"  # money per MWh is a slope, whatever it is called
    elif key in ("vom", "fuel_price") and unit.form in ("money/time", "/time"):
        key = "no_load_cost" if key == "vom" else "cost"
    elif key == "emission" and unit.degree == 1:
        key = "e1"
    return column._replace(key=key, measure=unit)


def unit_for(key: str, heading: str, unit: Measure) -> Measure:
    """A heading's unit as a column of this key means it: "Price (MWh)" is per MWh."""
    if key in FUEL_COLUMNS and key != "efficiency":
        return as_fuel(unit)
    if key == "vom" and unit.form == "money/power" and re.search("(?i)var|vo", heading):
        return unit._replace(form="money/energy")
    is_price = key in ("c1", "cost", "vom", "fuel_price") and re.search("(?i)cost|price", heading)
    if is_price and unit.form in ("energy", "fuel"):
        return unit._replace(form=f"/{unit.form}")
    return unit


def level_in(heading: str) -> tuple[float | None, str]:
    """The fraction of p_max in a heading such as "Fuel at 75% (L/h)", and the rest of it."""
    text = _in_per_cent(heading[:200])
    if not (level := _LEVEL.search(text)):
        return None, heading
    rest = f"{text[: level.start()]} {text[level.end() :]}"
    return float(level[1].replace(",", ".")) / 100, rest


def mapped_column(heading: str, key: str, label: str) -> FleetColumn:
    """The meaning that the user gives a column.

    Parameters
    ----------
    heading
        Its unit of measure and load level apply, unless `key` has its own.
    key
        Any known heading, such as "c1" or "p_max (kW)"; "p_min (share)" for fractions of p_max.
    label
        What messages call the table.

    Returns
    -------
    FleetColumn
        That meaning.

    Raises
    ------
    FleetError
        If `key` is not known, or the heading has a multiplier or a unit that is not converted.
    """
    name, shares = re.subn(r"(?i)\s*\(share\)$", "", str(key).strip())
    if not (column := column_of(name)):
        raise FleetError(
            f"{label}: {argument('columns')}: {shown(key)} is no key; give one of {MAIN_KEYS}"
        )
    if column.key in TEXT_KEYS:
        return column
    column = column._replace(share=bool(shares))
    if column.key == "c0" and name.startswith("no_load_cost"):
        column = column._replace(key="no_load_cost")
    level, rest = level_in(heading)
    if level is not None and column.level is None and column.key in ("heat", *_RATES):
        column = column_of(f"{name} {100 * level:g}%") or column
    if column.measure != Measure():
        return column
    unit = _stated_unit(
        _PER_START.sub("", rest) if column.key in START_KEYS else rest, column, label
    )
    if shares and unit.percent:
        column = column._replace(share=False)
    elif shares and not (unit.fuel or unit.money):  # a share has no power, but may be per minute
        unit = Measure(per_hour=unit.per_hour, form="/time" if unit.per_hour else "")
    column = column._replace(measure=unit_for(column.key, heading, unit))
    if level is not None and column.key in _RATES and unit.fuel:
        column = _by_dimension(column, heading)
    return column


def misfit_of(column: FleetColumn) -> str | None:
    """Why a column's unit of measure cannot be that of its key. Letters have no dimension yet."""
    is_letter = column.key in (*LATIN, *GREEK, "d", "e")
    if is_letter or fits(column.key, column.measure, column.share):
        return None
    return f"its unit of measure, {kind_of(column.measure)}, does not fit {column.key}"


def mend_unit(key: str) -> str:
    """What to do about a unit that does not fit a key."""
    restated = argument("columns", {"HEADING": f"{key} (UNIT)"})
    return (
        f"convert its numbers or give it another key. If only the heading is wrong, {restated} "
        "says what the numbers are in"
    )


def _stated_unit(heading: str, column: FleetColumn, label: str) -> Measure:
    if has_multiplier(heading):
        raise FleetError(
            f"{label}: {shown(heading)} has a multiplier; multiply it into the numbers"
        )
    if (unit := unit_in(heading)) is not None:
        return unit
    if (unit := known_part(heading, column.key == "fuel_price")) is None:
        raise FleetError(
            f"{label}: the unit in {shown(heading)} is none that {column.key} can be converted "
            f"from; {mend_unit(column.key)}"
        )
    reading = f"it is read as {kind_of(unit)}" if unit.form else "its numbers are not converted"
    note(f"{label}: the unit in {shown(heading)} is not wholly known, so {reading}")
    return unit


def close_key(heading: str) -> str | None:
    """The key of a known heading that this one, without its brackets, is a slip of the pen from."""
    name = squashed(unbracketed(heading[:100]))
    close = get_close_matches(name, _KEYS, n=1, cutoff=0.88)
    is_slip = close and abs(len(name) - len(close[0])) < 2 and not re.search(r"\d", name)
    return _KEYS[close[0]] if is_slip else None


def _in_per_cent(heading: str) -> str:
    text = re.sub("[¼½¾]", lambda m: normalize("NFKC", m[0]), heading)
    return _FRACTION.sub(lambda m: f"{100 * int(m[1] or 1) // int(m[2] or 1 + bool(m[3]))}%", text)


def _named(heading: str) -> FleetColumn | None:
    """Split a heading into the longest known name and a unit of measure."""
    text = heading.replace("[", "(").replace("]", ")")
    if leading := re.fullmatch(r"([kMG]W)[ _]?(m..)", text, re.IGNORECASE):
        text = f"{leading[2]} {leading[1]}"
    for end in range(len(text), 0, -1):
        name, rest = text[:end], text[end:]
        glued = name[-1].isalnum() and rest[:1].isalnum()
        if re.search(r"[(/%$€£]", name) or (glued and not re.match(r"(?i)[kmg]w", rest)):
            continue
        key = _KEYS.get(squashed(name))
        if key and (unit := measure(rest)) is not None:
            return FleetColumn(key, unit)
    return None
