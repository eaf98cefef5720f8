"""Equations, certificate and validation in words, the same on the terminal and in the report."""

import numpy as np

from symdispatch.checks.bounds import allowed_gap
from symdispatch.checks.certificate import shortcomings
from symdispatch.checks.comparison import Validation
from symdispatch.checks.plant_validation import PlantValidation
from symdispatch.runtime import Surrogate
from symdispatch.runtime.expressions import Table
from symdispatch.runtime.plant import MAX_GAP
from symdispatch.runtime.printing import as_printed, equations

_MOST_GAPS = 20
_MOST_LINES = 5


def first_equations(surrogate: Surrogate, most: int | None) -> tuple[list[str], int]:
    """At least the first `most` lines of the equations, or all, and how many there are in all.

    Printing the rest would take seconds for a large fleet.
    """
    model = surrogate.model
    printed = as_printed(model)
    forms = printed.values()
    totals = np.cumsum([1 + len(x) if isinstance(x, Table) and len(x) > 1 else 1 for x in forms])
    is_output = [symbol.startswith("P") for symbol in printed]
    units = int(np.searchsorted(totals[is_output], most or np.inf)) + 1
    text = equations(model._replace(outputs=model.outputs[:units]), surrogate.unit_names[:units])
    return text.split("\n"), int(totals[-1])


def certificate_facts(surrogate: Surrogate) -> dict[str, str]:
    fleet, found = surrogate.fleet, surrogate.certificate
    power, (low, high) = fleet.power_unit, surrogate.load_range
    failed = shortcomings(surrogate) if found else []
    facts = {"FAILED": "; ".join(failed)} if failed else {}
    facts |= {
        "fleet": f"{fleet.name}, {_count(len(fleet.units), 'unit')}",
        "loads": f"{low:.10g} to {high:.10g} {power}",
    }
    if not surrogate.front:  # free-form formulas hold over the whole range
        facts["loads"] += f", in {_count(surrogate.regions, 'region')}"
    if gaps := surrogate.gaps:
        listed = [f"{start:.10g} to {end:.10g}" for start, end in gaps[:_MOST_GAPS]]
        more = f" and {len(gaps) - _MOST_GAPS} more" if len(gaps) > _MOST_GAPS else ""
        facts["gaps"] = f"no dispatch serves {', '.join(listed)}{more} (the ends are served)"
    if network := fleet.network:
        facts["network"] = _network_facts(surrogate)
        if network.fixed_load:
            facts["fixed load"] = f"the outputs add up to L plus {network.fixed_load:.10g} {power}"
    if rules := [key for key, value in vars(fleet.rules).items() if value]:
        values = vars(fleet.rules)
        facts["rules"] = ", ".join(
            key.replace("_", " ") + ("" if values[key] is True else f" {values[key]:g}")
            for key in rules
        )
    facts["engine"] = surrogate.engine
    if found is None:
        return {**facts, "certificate": "none"}
    if found.findings(fleet):
        return {**facts, "certificate": "unsafe: do not use these equations"}
    where = "at every load" if found.proved else f"at {found.samples} loads"
    if found.scope.left_out:
        where += " but those left out"
    facts |= {
        "certificate": f"{found.status}: {found.proof}",
        "limits": "kept at every load",
        "balance": f"within {found.max_balance_error:g} {power} at every load",
    }
    if fleet.network:
        facts["ratings"] = f"kept within {found.max_limit_violation:g} {power} at every load"
    if "lines" in found.remarks:
        facts["limits"] = "the units' own are kept at every load, but not the lines'"
    goal = "the table" if found.follows_table else "the optimum"
    if found.max_output_error is not None:
        facts["outputs"] = f"within {found.max_output_error:g} {power} of {goal} {where}"
    facts["cost gap"] = f"at most {found.max_cost_gap:g} of {goal} {where}"
    return facts | found.remarks


def validation_facts(validation: Validation) -> dict[str, str]:
    surrogate = validation.surrogate
    power, most = surrogate.fleet.power_unit, allowed_gap(surrogate)
    error = f"{validation.max_output_error:.3g} {power}"
    gap = f"{validation.max_cost_gap:.3g}"
    if validation.against == "table":
        error, gap = (f"{text} (not checked: it follows a table)" for text in (error, gap))
    elif most is None:
        error += f" (tolerance {surrogate.tolerance:g})"
    else:
        error += " (not checked: the cost gap decides)"
        gap += f" (allowed {most:g})"
    verdict = "passed" if validation.passed else "FAILED"
    loads = _count(len(validation.loads), "load")
    facts = {
        "validation": f"{verdict} against {validation.solver} at {loads}",
        "max error": error,
        "max cost gap": gap,
        "max imbalance": f"{validation.max_balance_error:.3g} {power}",
    }
    if prices := validation.prices:
        facts["price error"] = f"{prices.value:.3g} {prices.unit} (tolerance {prices.limit:g})"
    return facts


def plant_validation_facts(validation: PlantValidation) -> dict[str, str]:
    plant, each = validation.plant, validation.line_ups.values()
    verdict = "passed" if validation.passed else "FAILED"
    loads = _count(sum(len(one.loads) for one in each), "load")
    gap = max(one.max_cost_gap for one in each)
    imbalance = max(one.max_balance_error for one in each)
    if wrong := len({finding.where for finding in validation.findings}):
        line_ups = f"{wrong:,} of {len(plant.line_ups):,} failed"
    else:
        line_ups = f"{len(plant.line_ups):,}, with limits, balance and cost proved at every load"
    facts = {
        "validation": f"{verdict} against {' and '.join(validation.solvers)} at {loads}",
        "line-ups": line_ups,
        "max cost gap": f"{gap:.3g} (allowed {MAX_GAP:g})",
        "max imbalance": f"{imbalance:.3g} {plant.fleet.power_unit}",
    }
    if plant.values:
        facts["battery"] = "the learned value of its charge is not checked; `simulate` tries it"
    return facts


def _network_facts(surrogate: Surrogate) -> str:
    network = surrogate.fleet.network
    assert network is not None
    sizes = _count(len(network.buses), "bus", "es"), _count(len(network.branches), "branch", "es")
    names = list(dict.fromkeys(line.name for line in surrogate.binding_lines))
    more = f" and {len(names) - _MOST_LINES:,} more" if len(names) > _MOST_LINES else ""
    binding = ", ".join(names[:_MOST_LINES]) or "none"
    return f"{', '.join(sizes)}; at a limit over some loads: {binding}{more}"


def _count(number: int, noun: str, plural: str = "s") -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}{plural}"
