"""The input data, as the fleet's file states it."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from symdispatch.fleet import Fleet, Unit
from symdispatch.views.tables import filled_columns, polynomial
from symdispatch.views.words import Grid, duration, number, percent

_MOST_ROWS, _MOST_LOSS_COLUMNS = 200, 15


def input_tables(fleet: Fleet) -> Iterator[tuple[str, Grid]]:
    """A title and a table for the units, and for the battery, losses and network if given."""
    power, money = fleet.power_unit, fleet.currency
    yield "Units", _units(fleet)
    if store := fleet.battery:
        facts = {
            f"Energy ({power}h)": _given(store.energy),
            f"Charge ({power})": _given(store.p_charge),
            f"Discharge ({power})": _given(store.p_discharge),
            "Round trip": percent(store.efficiency, 4),
            "Kept between": f"{percent(store.soc_min, 4)} and {percent(store.soc_max, 4)}",
            f"Wear ({money}/{power}h)": _given(store.wear_cost),
        }
        yield "Battery", Grid(list(facts), [list(facts.values())])
    if (losses := fleet.losses) and len(names := fleet.unit_names) <= _MOST_LOSS_COLUMNS:
        rows = [[name, *map(_given, row)] for name, row in zip(names, losses.B, strict=True)]
        if losses.B0:
            rows.append(["B0", *map(_given, losses.B0)])
        remark = f"B00 is {_given(losses.B00)}, and the base is {_given(losses.base)} {power}."
        yield "Loss coefficients", Grid(["B", *names], rows, remark)
    if network := fleet.network:
        rows = [
            [
                name,
                _given(line.x),
                _given(line.rating or None) or "none",
                "" if line.in_service else "out",
            ]
            for name, line in zip(network.branch_names[:_MOST_ROWS], network.branches, strict=False)
        ]
        headings = ["Branch", "Reactance (p.u.)", f"Rating ({power})", "Service"]
        yield "Branches", _table(headings, rows, len(network.branches))
        buses = [bus for bus in network.buses if bus.load or bus.fixed_load]
        rows = [[b.name, _given(b.load), _given(b.fixed_load or None)] for b in buses[:_MOST_ROWS]]
        headings = ["Bus", f"Load in the base case ({power})", f"Fixed load ({power})"]
        yield "Buses with a load", _table(headings, rows, len(buses))


def _units(fleet: Fleet) -> Grid:
    power, money = fleet.power_unit, fleet.currency
    columns: dict[str, Callable[[Unit], str]] = {
        "Unit": lambda u: u.name,
        "Bus": lambda u: u.bus or "",
        "Fuel": lambda u: u.fuel or "",
        f"Min ({power})": lambda u: _given(u.p_min),
        f"Max ({power})": lambda u: _given(u.p_max),
        f"Cost ({money}/h)": _cost,
        "Fuel per hour": _fuel,
        f"Fuel price ({money})": lambda u: _given(u.fuel_price),
        "Valve points e, f": lambda u: _given(u.valve),
        f"Other cost ({money}/{power}h)": lambda u: _given(u.vom),
        f"No-load cost ({money}/h)": lambda u: _given(u.no_load_cost),
        f"Prohibited ({power})": lambda u: "; ".join(_given(z, " to ") for z in u.zones or ()),
        f"Ramp up ({power}/h)": lambda u: _given(u.ramp_up),
        f"Ramp down ({power}/h)": lambda u: _given(u.ramp_down),
        f"Initial ({power})": lambda u: _given(u.p_initial),
        "Emission per hour": _emission,
        f"Start cost ({money})": lambda u: _given(u.start_cost),
        "Start time": lambda u: duration(u.start_time) if u.start_time else "",
        "Min run": lambda u: duration(u.min_up) if u.min_up else "",
        "Min rest": lambda u: duration(u.min_down) if u.min_down else "",
        "Must run": lambda u: "yes" if u.must_run else "",
    }
    rows = [[cell(unit) for cell in columns.values()] for unit in fleet.units[:_MOST_ROWS]]
    table = _table(list(columns), rows, len(fleet.units))
    remark = (
        f"P is the unit's output in {power}. A curve that was fitted to points is shown as fitted."
    )
    return table._replace(remark=f"{table.remark} {remark}".strip())


def _table(headings: list[str], rows: list[list[str]], total: int) -> Grid:
    """Without its empty columns."""
    kept = filled_columns(len(headings), rows)
    cut = f"The first {len(rows)} of {total:,}." if len(rows) < total else ""
    return Grid([headings[k] for k in kept], [[row[k] for k in kept] for row in rows], cut)


def _given(value: Any, between: str = ", ") -> str:
    if isinstance(value, tuple):
        return between.join(map(_given, value))
    return "" if value is None else number(value, 7)


def _curve(terms: Sequence[float] | None, points: Sequence[Sequence[float]] | None = None) -> str:
    if not terms:
        return "; ".join(f"{_given(value)} at {_given(output)}" for output, value in points or ())
    return polynomial(terms, _given)


def _cost(unit: Unit) -> str:
    if unit.fuels:
        return "\n".join(
            (f"{band.fuel}: " if band.fuel else "")
            + _curve(band.cost)
            + (f", valve points {_given(band.valve)}," if band.valve else "")
            + f" up to {_given(band.p_max)}"
            for band in unit.fuels
        )
    stated: list[Any] = [getattr(whole, "stated", whole) for whole in (unit.cost, unit.cost_points)]
    return _curve(*stated)


def _fuel(unit: Unit) -> str:
    curve = _curve(unit.heat, unit.heat_points)
    return f"{curve} ({unit.fuel_unit})" if curve and unit.fuel_unit else curve


def _emission(unit: Unit) -> str:
    rising = "{} exp({} P)".format(*map(_given, unit.emission_exp)) if unit.emission_exp else ""
    return " + ".join(filter(None, [_curve(unit.emission), rising]))
