"""Units of measure, as headings spell them: MW, kW/min, $/MWh, Btu/kWh, L/h."""

import re
import unicodedata
from typing import NamedTuple

WATTS = {"W": 1.0, "kW": 1e3, "MW": 1e6, "GW": 1e9, "TW": 1e12}
_POWERS = {name.lower(): name for name in WATTS}
_BTU = 1055.05585262
# Each is a kind of quantity and a size. MBtu is a million Btu, as power engineers write it.
FUEL_MEASURES = {
    **{"btu": ("heat", _BTU), "kbtu": ("heat", 1e3 * _BTU), "therm": ("heat", 1e5 * _BTU)},
    **{"mbtu": ("heat", 1e6 * _BTU), "mmbtu": ("heat", 1e6 * _BTU)},
    **{"kj": ("heat", 1e3), "mj": ("heat", 1e6), "gj": ("heat", 1e9)},
    **{"kcal": ("heat", 4186.8), "mcal": ("heat", 4186.8e3), "gcal": ("heat", 4186.8e6)},
    **{f"{name.lower()}h": ("heat", 3600 * watts) for name, watts in WATTS.items()},
    **{"l": ("volume", 1.0), "gal": ("volume", 3.785411784), "m3": ("volume", 1e3)},
    **{"g": ("mass", 1e-3), "kg": ("mass", 1.0), "t": ("mass", 1e3), "lb": ("mass", 0.45359237)},
}
_SPELLINGS = {
    **dict.fromkeys(("litre", "liter", "litres", "liters", "ltr"), "l"),
    **dict.fromkeys(("ton", "tons", "tonne", "tonnes"), "t"),
    **{"hours": "h", "hrs": "h", "minutes": "min", "mins": "min", "seconds": "s", "secs": "s"},
    **{"gallon": "gal", "gallons": "gal", "lbs": "lb", "nm3": "m3", "sm3": "m3"},
}
_PER_HOUR = {"h": 1.0, "hr": 1.0, "hour": 1.0, "min": 60.0, "minute": 60.0}
_PER_HOUR |= {"s": 3600.0, "sec": 3600.0, "second": 3600.0, "day": 1 / 24}
_CENTS = ("c", "ct", "cent", "cents", "¢")
_CURRENCIES = "usd eur gbp chf aud cad nzd inr rs cny rmb jpy brl zar sek nok dkk pln sar r mu"
# Other spellings of a power or an energy, rewritten in this order: kilowatt-hours, кВт·ч, k W h.
_RESPELLINGS = [
    (re.compile(pattern, re.IGNORECASE), short)
    for pattern, short in (
        (r"\b(?:(k)ilo|(m)ega|(g)iga|(t)era)[ -]?(?:watt|vatio)(?:s(?!tunde))?", r"\1\2\3\4W"),
        (r"(?<![^\W\d_])watts?(?=[ _-]?hours?|\W*$|[)\]])", "(W"),
        *((rf"(?<![^\W\d_]){a}вт", f"{b}W") for a, b in zip("кмг", "kMG", strict=True)),
        (r"\bp(?=/kwh)", "ct"),
        ("千瓦", " kW"),
        ("兆瓦", " MW"),
        (r"\b([kmg]) (?=wh?\b)", r"\1"),
        (r"(?<=w)(?: ?[·⋅∙•*×.-] ?| )?(?:h(?:ou?r|eure|ora|r)?s?|stunden?|ч|时)(?![^\W_])", "h"),
    )
]
_TOKEN = re.compile(
    r"(?P<power>[kmgt]?w)(?P<energy>h|hr)?(?:_?el?)?\)?(?:\^?(?P<degree>[23]))?(?:h|hr)?(?![a-z])"
    r"|[a-z]{0,2}[$€£¥₹]|[%¢]|[ns]?m\^?3|p\.u\.?|[a-z]+|(?P<gap>[\s/·*_,.()-]+|1(?=/))"
)
# A row of units may say again what the heading has: "($/kWh) ($)", "MW (MW)".
_REPEATED = re.compile(r"^[ _(]*([^ _()][^()]{0,30}?)((?:/[^()]{1,30})?)\)? ?\(\1\)$")

# A bare W is a unit only where a heading sets it apart: it may also be west, or a week.
_POWER = re.compile(
    r"(?:(?i:(?<![^\W\d_])[kmgt]w)|(?<=[a-z])(?:kW|[KMG][Ww])|(?<=[(\[_])[Ww]|(?<![^\W\d_])W(?=h)"
    r"|(?<=\bin )W|(?<=[a-z] )W$|(?<=\d )W(?=[)\]]))(?i:(h)?(?:el?)?)(?![^\W\d_])"
    r"(?i:(?: ?/ ?|[ _]per[ _]|_)(h|hr|hour|d|day)(?![^\W_]))?"
)
MILLI = re.compile(r"(?<![^\W\d_])mWh?(?![^\W\d_])")
_MULTIPLIER = re.compile(
    r"10 ?[\^⁻⁰¹²³⁴-⁹][-⁻\d⁰¹²³⁴-⁹]*|(?:\bx|[×*]) ?10(?:0*\b|[-−]\d)|\b1e[-+]?\d|['(]1?000s?\b"
    r"|[万億亿]|[(\[](?:in )?(?:thousand|million)s?[)\]]"
    r"|(?:(?:demand|power|energy|,) 1|load 10)0+ [kmg]?w"
    r"|(?:\bten|hundred|thousand|million|lakh|tsd|mio)(?:th)?s?\.? (?:of )?(?:[kmg]?w|kilo|mega)"
    r"|(?:(?<=[(\[])|(?<=\bin )|(?<=\bof ))(?!1 ?[kmg]?w)\d(?:[.,/ ]?\d)* ?(?=[kmg]?wh?\b)"
    r"|(?<![\d.])(?:10+|0[.,]0*1)(?=[kmg]wh?\b)|(?<=w)h? ?/ ?10+\b(?! ?[ms])"
)


class Measure(NamedTuple):
    """The parts of a unit of measure. `degree` is that of its power: 2 in $/MW²h.

    `form` has the kinds of quantity, and tells L/kWh, "fuel/energy", from kWh/L, "energy/fuel".
    """

    power: str | None = None
    energy: bool = False
    degree: int = 0
    per_hour: float | None = None
    money: str | None = None
    cents: bool = False
    fuel: str | None = None
    percent: bool = False
    form: str = ""


class Power(NamedTuple):
    """The unit of some loads: each is `scale` times `unit`, or as many hours of it if `energy`."""

    unit: str
    energy: bool = False
    scale: float = 1.0


def _respelled(text: str) -> str:
    text = unicodedata.normalize("NFKC", text)
    for pattern, short in _RESPELLINGS:
        text = pattern.sub(short, text)
    return text


def measure(text: str) -> Measure | None:
    """Take a unit of measure apart.

    Parameters
    ----------
    text
        A unit alone, such as "$/MWh" or "(kW·h)".

    Returns
    -------
    Measure or None
        None unless every part is understood.
    """
    text = _respelled(text).lower().replace("lph", "l/h").replace("gph", "gal/h")
    text = re.sub(r"(/ ?[kmg]wh?) (?:rated|output)\b", r"\1", text)
    text = _REPEATED.sub(r"\1\2", text)
    parts, position = Measure(), 0
    kinds: list[str] = []
    while position < len(text):
        if not (token := _TOKEN.match(text, position)):
            return None
        position, word = token.end(), token[0].replace("^", "")
        word = _SPELLINGS.get(word, word)
        if token["power"]:
            degree = parts.degree + int(token["degree"] or 1)
            power, energy = _POWERS[token["power"]], bool(token["energy"])
            kind = f"power{token['degree']}" if token["degree"] else "energy" if energy else "power"
            kinds.append(kind if parts.power in (None, power) else "mixed")
            parts = parts._replace(power=power, energy=energy, degree=degree)
        elif word in ("pu", "p.u", "p.u."):
            parts = parts._replace(power="pu", degree=1)
            kinds.append("power")
        elif word in _PER_HOUR:
            parts = parts._replace(per_hour=_PER_HOUR[word])
            kinds.append("time")
        elif word in FUEL_MEASURES and not parts.fuel:
            parts = parts._replace(fuel=word)
            kinds.append("fuel")
        elif word in _CENTS:
            parts = parts._replace(cents=True)
            kinds.append("money")
        elif word[-1] in "$€£¥₹" or word in _CURRENCIES.split():
            parts = parts._replace(money=word.upper())
            kinds.append("money")
        elif word in ("%", "pct", "percent"):
            parts = parts._replace(percent=True)
            kinds.append("percent")
        elif word == "per" or "/" in word:
            kinds.append("/")
        elif not token["gap"] and word not in ("in", "rad"):
            return None
    return parts._replace(form=_form(kinds))


def _form(kinds: list[str]) -> str:
    """The kind on top, then those that divide it. "Per MWh ($)" has its top last."""
    text = re.sub(r"money( money)+", "money", " ".join(kinds)).strip("/ ")
    found = re.findall(r"\w+", text)
    if found and kinds[0] == "/":
        last_is_top = re.search(r"\w (?:money|fuel|power|percent)$", text)
        found.insert(0, found.pop() if last_is_top else "")
    return "/".join([*found[:1], *sorted(found[1:])])


def power_unit_named(text: str) -> str:
    """The usual spelling of W, kW, MW, GW or TW; any other name stays as it is."""
    return _POWERS.get(text.strip().lower(), text)


def power_in(heading: str) -> Power | None:
    """Find the unit of power or energy that a heading mentions.

    Parameters
    ----------
    heading
        Any text, such as "Load [MWh]", "AEP_MW" or "kilowatt-hours". Its last unit counts,
        unless that is of a figure, as in "kWh (peak 5 kW)".

    Returns
    -------
    Power or None
        None if there is no such unit.
    """
    found = list(_POWER.finditer(_respelled(heading)))
    if not found:
        return None
    last = max(
        reversed(found), key=lambda m: not re.search(r"\b\d+ ?$", m.string[: m.start()][-9:])
    )
    unit = _POWERS[last[0][: last[0].lower().index("w") + 1].lower()]
    per = (last[2] or " ")[0].lower()
    if last[1] and per != " ":  # MWh/h and GWh/d are powers
        return Power(unit, False, 1 / 24 if per == "d" else 1.0)
    return Power(unit, bool(last[1]) or per == "h")  # kW/h and kW_h are how people write kWh


def power_alone(text: str) -> Power | None:
    """The unit of power or energy that is the whole of a text, as in a column of units."""
    parts = measure(text[:40])
    plain = parts and parts.degree == 1 and not (parts.money or parts.cents or parts.fuel)
    return power_in(f"({text.strip()})") if plain else None


def has_multiplier(text: str) -> bool:
    """Whether a heading or caption scales its numbers: ×10^-4, 1e-3, '000 kW, (10 kW), 万kW."""
    return bool(_MULTIPLIER.search(text.lower()))


def power_in_title(titles: str) -> Power | None:
    """The one unit that the rows above a table state for it: "All figures in kW", "UOM kWh"."""
    stating = r"\b(?:in|en|units?|uom|measure(?:ment)?|einheit|unité|unidad)\W+|[(\[]"
    rating = r"(?im)[(\[][kmg]?w[)\]][:= ]+(?!(?:19|20)\d\d\b)[\d.,]+ *$"  # Rated power (MW): 2
    titles = re.sub(rating, "", titles)
    found = re.findall(rf"(?i)(?:{stating})([kmg]wh?|wh|w(?=\W*$|\)))\b(?!/)", _respelled(titles))
    return power_alone(found[0]) if len({unit.lower() for unit in found}) == 1 else None


def power_factor(source: str, target: str) -> float | None:
    """What turns a power in `source` into one in `target`; None if either is not in watts."""
    if source == target:
        return 1.0
    return WATTS[source] / WATTS[target] if source in WATTS and target in WATTS else None
