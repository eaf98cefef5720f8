"""Notes on a fleet that is possible, but is likely not what its file meant."""

from symdispatch.base.feedback import note
from symdispatch.fleet import Fleet, Unit
from symdispatch.fleet.costs.unit_cost import FLOAT_NOISE, ROUNDING_DIP, cost_curve, slope_dip
from symdispatch.fleet.values import shown
from symdispatch.readers.tables.measures import FUEL_MEASURES, WATTS
from symdispatch.readers.tables.table import listed

LIMIT_ROUNDING = 1e-8  # a point given as a fraction of the limit, to eight digits, is on it
# Real plants turn 10 to 65 % of their fuel into power. A slip in a unit is a factor of 1,000.
EFFICIENCIES = (0.02, 1.05)
# Joules in a litre or kilogram of oil. Gas is sold by volumes too, and holds a thousandth of that.
_OIL = {"l": 36e6, "gal": 136e6, "kg": 43e6, "t": 43e9}


def note_cautions(fleet: Fleet, label: str) -> None:
    """Note what is odd in a fleet's costs. `label` is what the notes call its source."""
    units = fleet.units
    if short := [shown(unit.name) for unit in units if _stops_short(unit)]:
        note(
            f"{label}: the cost points of {listed(short)} stop short of the limits, so the end "
            "segments are extended"
        )
    dips = ((unit, slope_dip(unit.cost_points)) for unit in units if unit.cost_points)
    if rounded := [shown(unit.name) for unit, dip in dips if FLOAT_NOISE < dip <= ROUNDING_DIP]:
        note(
            f"{label}: the slopes of {listed(rounded)} fall by rounding only, so the curves are "
            "taken as convex"
        )
    rated = ((unit, _efficiency(unit, fleet.power_unit)) for unit in units if unit.fuel_unit)
    low, high = EFFICIENCIES
    if odd := [f"{shown(u.name)} ({100 * e:.3g} %)" for u, e in rated if e and not low < e < high]:
        note(
            f"{label}: no plant has such a heat rate, to judge by the efficiency at p_max of "
            f"{listed(odd)}; check the units of measure of its fuel and its power"
        )
    if not any(map(_cost_varies, units)) and any(unit.p_min < unit.p_max for unit in units):
        note(
            f"{label}: no unit's cost depends on its output, so any sharing of a load is as cheap "
            "as any other; is a cost per unit of energy missing?"
        )


def _stops_short(unit: Unit) -> bool:
    if not (points := unit.cost_points):
        return False
    slack = LIMIT_ROUNDING * max(abs(unit.p_min), abs(unit.p_max))
    return max(points[0][0] - unit.p_min, unit.p_max - points[-1][0]) > slack


def _efficiency(unit: Unit, power_unit: str) -> float | None:
    """Output over fuel at p_max, where both are in known units."""
    fuel = (unit.fuel_unit or "").lower()
    kind, size = FUEL_MEASURES.get(fuel, ("", 0.0))
    joules = float(unit.fuel_use(unit.p_max)) * (size if kind == "heat" else _OIL.get(fuel, 0.0))
    return unit.p_max * WATTS.get(power_unit, 0.0) * 3600 / joules if joules > 0 else None


def _cost_varies(unit: Unit) -> bool:
    curve = cost_curve(unit, (unit.p_min, unit.p_max), 0.0)
    return any(p.c1 or p.c2 or p.c3 or p.e or p.c0 != curve[0].c0 for p in curve)
