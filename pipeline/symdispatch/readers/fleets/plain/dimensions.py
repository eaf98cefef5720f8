"""Which units of measure each key of a fleet table can have."""

import re

from symdispatch.readers.tables.measures import Measure

POWER_KEYS = ("p_max", "p_min", "p_initial", "output", "zones")
RAMP_KEYS = ("ramp", "ramp_up", "ramp_down")
SHARE_KEYS = ("p_min", *RAMP_KEYS)  # often given as fractions of p_max
TIME_KEYS = ("min_up", "min_down", "start_time")
# What each term of a curve counts, and the power of the output that it multiplies.
CURVE_TERMS = {
    **{f"c{power}": ("money", power) for power in range(4)},
    **{f"h{power}": ("fuel", power) for power in range(4)},
    **{f"e{power}": ("emission", power) for power in range(3)},
    **dict.fromkeys(("cost", "no_load_cost", "e"), ("money", 0)),
    **dict.fromkeys(("heat", "heat_points", "fuel_use"), ("fuel", 0)),
    **dict.fromkeys(("emission", "k"), ("emission", 0)),
    **{"vom": ("money", 1), "heat_rate": ("fuel", 1), "f": ("", 1), "r": ("", 1)},
}
# Papers write $/MW for $/MWh. Hours do not count in higher powers, which have many spellings.
_DIVISORS = (("/time",), ("/energy", "/power", "/power/time"), ("/power2",), ("/power3",), ())
_FORMS = {
    **dict.fromkeys(("p_max", "zones"), ("power",)),
    **dict.fromkeys(("p_min", "p_initial", "output"), ("power", "percent")),
    **dict.fromkeys(RAMP_KEYS, ("power", "percent", "power/time", "percent/time", "/time")),
    **dict.fromkeys(TIME_KEYS, ("time",)),
    **dict.fromkeys(("valve", "fuels"), ("money", "money/time")),
    "cost_points": ("money", "money/time", "power/money", "power/money/time"),
    "emission_exp": ("fuel", "fuel/time"),
    "fuel_price": ("money", "money/fuel", "/fuel", "money/energy", "/energy"),
    "efficiency": ("percent", "energy/energy", "power/power", "energy/fuel"),
    "start_cost": ("money",),
}


def fits(key: str, unit: Measure, share: bool = False) -> bool:
    """Whether a column of this key can be in this unit; `share` if it is per unit of p_max."""
    form = unit.form
    if not form or (key == "efficiency" and unit.power == "pu" and form == "power"):
        return True
    if key == "start_cost" and share:
        return form in ("money", "money/power", "/power")
    if key == "vom" and form.endswith("/power"):  # such upkeep is per unit of size, and year
        return False
    if key not in CURVE_TERMS:
        return form in _FORMS.get(key, ())
    counted, degree = CURVE_TERMS[key]
    top = "fuel" if counted == "emission" else counted  # a mass, in either case
    if form == top:  # "c1 ($)" names the currency only, but "fuel use (L)" may be a day's
        return key not in ("fuel_use", "heat_rate")
    if unit.degree > 1:
        form = re.sub(r"(?:/(?:power\d?|energy|time))+$", f"/power{unit.degree}", form)
    return any(form in (top + divisor, divisor) for divisor in _DIVISORS[degree + share])


def kind_of(unit: Measure) -> str:
    """A unit's dimension in words, such as "money per time"."""
    form = re.sub(r"power(\d)", r"power^\1", unit.form).replace("mixed", "another power")
    return form.replace("fuel", "mass or fuel").replace("/", " per ").strip()


def as_fuel(unit: Measure) -> Measure:
    """Fuel that is counted as energy: MW of it is MWh an hour, and kWh/kWh is a heat rate."""
    fuel = f"{unit.power}h".lower()
    if unit.power != "pu" and unit.form in ("power", "energy/time"):
        return Measure(per_hour=unit.per_hour, fuel=fuel, form="fuel/time")
    if unit.power != "pu" and unit.form in ("energy/energy", "power/power"):
        return Measure(unit.power, True, 1, fuel=fuel, form="fuel/energy")
    return unit
