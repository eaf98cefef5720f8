"""What each object shows in a notebook."""

from symdispatch.checks import Validation
from symdispatch.checks.wording import certificate_facts, validation_facts
from symdispatch.exporters.documents.reading import Reading, listed
from symdispatch.fleet import Fleet, Unit
from symdispatch.runtime import Surrogate
from symdispatch.runtime.plant import Plant
from symdispatch.runtime.printing import as_printed
from symdispatch.solvers import Solution
from symdispatch.solvers.convex.closed_form import PRICE
from symdispatch.views.notebook import markup
from symdispatch.views.tables import ERROR_KEYS, polynomial, unit_errors

_DIGITS, _MOST_EQUATIONS = 5, 10


def fleet_html(fleet: Fleet) -> str:
    """The units with their limits and costs, and what else the fleet has."""
    power, count = fleet.power_unit, len(fleet.units)
    found = {"units": f"{count:,}, with {fleet.p_max.sum():.7g} {power} in all"}
    if fleet.losses:
        found["losses"] = f"{fleet.loss(fleet.p_max):.4g} {power} at full output, by Kron's formula"
    if network := fleet.network:
        found["network"] = f"{len(network.buses):,} buses, {len(network.branches):,} branches"
    if fleet.battery:
        found["battery"] = ", ".join(_stated(*item) for item in vars(fleet.battery).items())
    if rules := {key: value for key, value in vars(fleet.rules).items() if value}:
        found["rules"] = ", ".join(_stated(key, value) for key, value in rules.items())
    return markup.cell(
        fleet.name, markup.remark(fleet.description), markup.facts(found), _units(fleet)
    )


def surrogate_html(surrogate: Surrogate) -> str:
    """The certificate, the rounded equations, the marginal cost and the regions."""
    reading = Reading(surrogate, _DIGITS, markup.MOST_ROWS, _MOST_EQUATIONS)
    names = {f"P{i}": name for i, name in enumerate(surrogate.unit_names[:_MOST_EQUATIONS], 1)}
    equations = list(as_printed(reading.model).items())
    # Free-form formulas can have several terms for each unit.
    shown = [
        markup.equation(symbol, node, names.get(symbol, ""))
        for place, (symbol, node) in enumerate(equations)
        if place < markup.MOST_ROWS or symbol in names
    ]
    cut = len(shown) < len(equations) or len(names) < len(surrogate.unit_names)
    more = f"Shown for {len(names)} of {len(surrogate.unit_names):,} units; equations() gives all. "
    return markup.cell(
        f"Dispatch equations of {surrogate.fleet.name}",
        markup.facts(certificate_facts(surrogate)),
        *shown,
        markup.remark((more if cut else "") + reading.rounding_note),
        markup.equation(f"{PRICE}(L)", reading.price) if reading.price else "",
        markup.remark(reading.price_note),
        markup.table(*reading.table()),
        markup.remark(reading.table_note),
    )


def plant_html(plant: Plant) -> str:
    """The sets, and the loads and costs of each line-up."""
    fleet, line_ups = plant.fleet, list(plant.surrogates.values())
    line_ups.sort(key=lambda line_up: line_up.load_range[::-1])

    def row(place: int) -> list[str | float]:
        line_up = line_ups[place]
        ends = line_up.load_range
        return [listed(line_up.unit_names), *ends, *line_up.cost(ends), line_up.regions]

    power, money = fleet.power_unit, f"{fleet.currency}/h"
    header = ["Running", f"Min ({power})", f"Max ({power})"]
    header += [f"Cost at min ({money})", f"Cost at max ({money})", "Regions"]
    return markup.cell(
        fleet.name,
        markup.facts(plant.facts()),
        _units(fleet),
        markup.short_table(header, len(line_ups), row, "line-ups"),
        markup.remark("The attribute surrogates holds each line-up's equations."),
    )


def solution_html(solution: Solution) -> str:
    """The totals, and each unit's output and cost."""
    fleet, outputs = solution.fleet, solution.outputs
    if fleet is None:
        return markup.cell(repr(solution))
    power, money = fleet.power_unit, fleet.currency
    found = {
        "cost": f"{solution.cost:.7g} {money}/h",
        "marginal cost": f"{solution.marginal_cost:.7g} {money}/{power}h",
        **({"losses": f"{solution.losses:.7g} {power}"} if fleet.losses else {}),
        "solver": solution.solver,
    }
    costs, running = fleet.unit_costs(outputs), fleet.running(outputs)
    at_min, at_max = (abs(outputs - end) <= fleet.rounding for end in (fleet.p_min, fleet.p_max))

    def row(k: int) -> list[str | float]:
        state = "at maximum" if at_max[k] else "at minimum" if at_min[k] else ""
        return [fleet.units[k].name, outputs[k], costs[k], state if running[k] else "off"]

    header = ["Unit", f"Output ({power})", f"Cost ({money}/h)", "State"]
    return markup.cell(
        f"{fleet.name} at {solution.load:.10g} {power}",
        markup.facts(found),
        markup.short_table(header, len(outputs), row, "units"),
        *_network_tables(solution, fleet),
    )


def validation_html(validation: Validation) -> str:
    """The verdict, and the units' errors; of many units, the largest."""
    fleet, power = validation.surrogate.fleet, validation.surrogate.fleet.power_unit
    units, many = unit_errors(validation, markup.MOST_ROWS)
    cut = f"The {markup.MOST_ROWS} of {len(fleet.units):,} units that differ most."
    failed = {"FAILED": "; ".join(validation.failures)} if validation.failures else {}
    return markup.cell(
        f"Validation of {fleet.name}",
        markup.facts(failed | validation_facts(validation)),
        markup.table(
            ["Unit", f"Max error ({power})", f"Mean error ({power})", "Max error (%)"],
            ([unit[key] for key in ERROR_KEYS] for unit in units),
        ),
        markup.remark(cut if many else ""),
    )


def _network_tables(solution: Solution, fleet: Fleet) -> list[str]:
    network, power = fleet.network, fleet.power_unit
    if not network or solution.prices is None or solution.flows is None:
        return []
    buses = list(zip(network.bus_names, solution.prices, strict=True))
    branches = list(zip(network.branch_names, solution.flows, strict=True))
    parts = (
        (["Bus", f"Price ({fleet.currency}/{power}h)"], buses, "buses"),
        (["Branch", f"Flow ({power})"], branches, "branches"),
    )
    return [markup.short_table(top, len(rows), rows.__getitem__, what) for top, rows, what in parts]


def _units(fleet: Fleet) -> str:
    def row(place: int) -> list[str | float]:
        unit = fleet.units[place]
        others = (_stated(key, value) for key, value in vars(unit).items() if _is_other(key, value))
        return [unit.name, unit.p_min, unit.p_max, _cost(unit), "; ".join(others)]

    power = fleet.power_unit
    header = ["Unit", f"Min ({power})", f"Max ({power})", f"Cost ({fleet.currency}/h)", "Also"]
    return markup.short_table(header, len(fleet.units), row, "units")


def _is_other(key: str, value: object) -> bool:
    """Whether a unit's key is given, and has no column."""
    in_columns = ("name", "p_min", "p_max", "cost", "cost_points", "heat", "heat_points", "fuels")
    return key not in in_columns and value is not None and value is not False and value != ()


def _stated(key: str, value: object) -> str:
    return key if value is True else f"{key} {_value(value)}"


def _value(value: object) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_value, value))}]"
    return f"{value:.7g}" if isinstance(value, float) else str(value)


def _cost(unit: Unit) -> str:
    if unit.fuels:
        return "; ".join(f"{_polynomial(band.cost)} up to {band.p_max:g}" for band in unit.fuels)
    if unit.cost_points:
        return ", ".join(f"{cost:.7g} at {output:.7g}" for output, cost in unit.cost_points)
    if unit.cost:
        return _polynomial(unit.cost)
    return f"{unit.fuel_price:g} × ({_polynomial(unit.heat or ())})"


def _polynomial(terms: tuple[float, ...]) -> str:
    return polynomial(terms, "{:.7g}".format)
