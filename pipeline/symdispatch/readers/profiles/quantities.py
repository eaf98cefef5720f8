"""What a heading or a label says of its series, and so whether several may be added up."""

import re
from collections.abc import Collection, Sequence

from symdispatch.readers.tables.cells import spelled, squashed, unbracketed

LOAD = re.compile(
    r"load|demand|consum|consomm|verbrauch|verbruik|forbruk|carga|carico|fabbisogno|obciazenie"
    r"|zapotrzebowanie|нагрузка|потребление|需要|负荷|(?:\b|netz|gesamt|residual)last\b|\bnd\b"
)
FORECAST = re.compile(
    r"forecast|ahead|predict|prognos|previs|planned|scheduled|imputed|adjust|\bda\b"
)
YEARS = range(1990, 2101)
_NOT_POWER = re.compile(
    r"price|preis|prix|precio|cost|temp(?:\b|erat)|humid|frequen|volt|factor|flag|status|quality"
    r"|latitude|longitude|\b(?:rrp|lmp|lbmp|id|ptid|eur|usd|hz|[km]?var|[km]?varh|kv|code|dst)\b"
    r"|response|reactiv|blind|apparent|schein|\b(?:(?:load)?shed(?:ding)?|type|pf|[km]vah?|amps?)\b"
)
_OTHER_UNIT = r"[%°$€£]|(?:(?i:load|current) ?[(\[]A|[(\[]V(?:Ah?)?)[)\]]"
_RENEWABLE = re.compile(r"\b(?:renewables?|solar|pv|photovolt\w*|wind)\b")
# Words that leave a load the whole, measured load.
_PLAIN = re.compile(
    r"\b(?:total|actual|system|gesamt|real|in|[kmg]?wh?|(?:total|netz|gesamt|strom)?"
    r"(?:load|demand|demanda|consumption|consommation|consumo|verbrauch|last|nd))\b"
)


def is_other_quantity(name: str) -> bool:
    """Whether a series is plainly no active power."""
    return bool(_NOT_POWER.search(spelled(name)) or re.search(_OTHER_UNIT, name))


def is_plain_load(name: str) -> bool:
    """Whether a name says load, and nothing that narrows it."""
    rest = _PLAIN.sub("", spelled(unbracketed(name)))
    return bool(LOAD.search(spelled(name))) and not rest.strip()


def is_renewable(name: str) -> bool:
    """Whether a name speaks of sun or wind, and of no load."""
    return bool(_RENEWABLE.search(spelled(name))) and not LOAD.search(spelled(name))


def reactive(names: Collection[str]) -> set[str]:
    """The names that have a Q where another has a P, as demandQ beside demandP."""
    known = {squashed(unbracketed(name)) for name in names}
    texts = {name: squashed(unbracketed(name)) for name in names}
    return {
        name
        for name, text in texts.items()
        if any(f"{text[: q.start()]}p{text[q.end() :]}" in known for q in re.finditer("q", text))
    }


def strangers(names: Sequence[str]) -> list[str]:
    """Those of several series that cannot be parts of one load with the rest."""
    twins = reactive(names)
    for_all = [is_renewable, is_other_quantity, lambda name: FORECAST.search(spelled(name))]
    telling = [test for test in for_all if not all(map(test, names))]
    return [name for name in names if name in twins or any(test(name) for test in telling)]


def are_numbered_alike(names: Sequence[str]) -> bool:
    """Whether names differ only in a number that is no year, as those of feeders do."""
    numbers = [digits for name in names for digits in re.findall(r"\d+", name)]
    years = any(len(digits) == 4 and int(digits) in YEARS for digits in numbers)
    shapes = {re.sub(r"\d+", "0", spelled(unbracketed(name))) for name in names}
    return bool(numbers) and not years and len(shapes) == 1 and len(set(names)) == len(names)
