"""Whether the equations can be used, and what to know first, in plain words."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any, NamedTuple

import numpy as np

from symdispatch.base.arrays import Interval, chunks
from symdispatch.base.findings import Finding
from symdispatch.checks import Validation
from symdispatch.checks.bounds import rounded_up
from symdispatch.checks.certificate import certificate_findings
from symdispatch.fleet import Fleet
from symdispatch.runtime import Surrogate
from symdispatch.runtime.enclosure import cells
from symdispatch.views.words import count, listed, number, percent, sentence, span

# Cost gaps. No meter sees the first, and the second is about a fuel curve's own error.
_LEAST_GAP, _LOOSE_GAP = 1e-5, 1e-3
_DIGITS = 6  # as `span` shows
_JUMP = 0.01  # of a unit's size: a smaller step is lost in its governor's own error


class Verdict(NamedTuple):
    """What a page opens with. `level` is "passed", "caution" or "failed"."""

    level: str
    headline: str
    text: str
    caveats: list[str]


def failures_of(validation: Validation) -> list[Finding]:
    """What the validation missed, or else the certificate."""
    return validation.findings or certificate_findings(validation.surrogate)


def verdict_on(validation: Validation, failures: list[Finding], profile: Any = None) -> Verdict:
    """The verdict, given `failures_of`. Only a tight proof at every load is a plain pass."""
    surrogate, read = validation.surrogate, {} if profile is None else profile.attrs
    fleet, found = surrogate.fleet, surrogate.certificate
    caveats = [*_on_profile(read, fleet.power_unit), *_caveats(surrogate)]
    if failures:
        # The certificate has the worst figure of all loads, and the validation that of a few.
        worst = (found.findings(fleet) or certificate_findings(surrogate)) if found else []
        kinds = {finding.kind for finding in worst}
        worst += [finding for finding in failures if finding.kind not in kinds]
        text = " ".join(sentence(_plainly(failure)) for failure in worst)
        return Verdict("failed", "Failed. Do not use these equations.", text, caveats)

    gap, checked, doubts = validation.max_cost_gap, len(validation.loads), []
    copies = validation.against == "table" or bool(found and found.follows_table)
    if found is None:
        doubts.append("the equations carry no certificate")
    elif copies:
        doubts.append("the equations copy a table, and are not held to the least cost")
    else:
        gap, checked = max(gap, found.max_cost_gap), found.samples
        if not found.proved:
            doubts.append("the cost is checked only by sampling")
        if gap > _LOOSE_GAP:
            doubts.append("the accuracy is loose")
    if read.get("clipped"):
        doubts.append("some of the profile's loads cannot be served")
    if found and "lines" in found.remarks:
        doubts.insert(0, "on one bus only: lines are overloaded")
    within = f"within {percent(rounded_up(max(gap, _LEAST_GAP), 2))} of the least possible"
    cost = f"The cost was {within} at {count(checked, 'load')}; between those it is not proved."
    if found and found.proved and not copies:
        but = ", but for the loads named below" if found.scope.left_out else ""
        cost = f"The cost is proved to be {within}{but}."
    headline = f"Passed, but {'; and '.join(doubts)}." if doubts else "Passed."
    level = "caution" if doubts else "passed"
    return Verdict(level, headline, f"{_promise(surrogate)} {cost}", caveats)


def _promise(surrogate: Surrogate) -> str:
    """What holds at every load, once there are no failures."""
    fleet, (low, high) = surrogate.fleet, surrogate.load_range
    loads = f"{span(_inward(low, high))} {fleet.power_unit}"
    if low < high:
        every = "every load that can be served" if surrogate.gaps else "every load"
        loads = f"{every} from {loads}"
    demand = "the demand and its losses," if fleet.losses else "the demand"
    kept = "each unit within its limits"
    if any(unit.zones for unit in fleet.units):
        kept += " and out of its prohibited zones"
    if fleet.network:
        kept += ", and each line within its rating"
    return f"At {loads}, the equations meet {demand} and keep {kept}."


def _inward(low: float, high: float) -> Interval:
    """A range with the digits that are shown, and no load that it lacks."""
    first, last = (
        float(Context(max(_DIGITS, len(f"{abs(end):.0f}")), way).create_decimal(f"{end:.13g}"))
        for end, way in ((low, ROUND_CEILING), (high, ROUND_FLOOR))
    )
    return (first, last) if first <= last else (low, high)


def _on_profile(read: dict[str, Any], power: str) -> list[str]:
    found = ["The profile is stretched onto the fleet's range."] if read.get("scaled") else []
    if read.get("clipped"):
        unserved, surplus = number(read["unserved_energy"]), number(read["surplus_energy"])
        found.append(
            f"The nearest load that the equations serve stands in for {read['clipped']:,} of the "
            f"profile's. So {unserved} {power}h is unserved and {surplus} {power}h surplus."
        )
    return found


def _plainly(failure: Finding) -> str:
    """A check's sentence, with fractions in per cent and no exponents."""
    words = percent if failure.unit is None else number

    def figure(value: float) -> str:
        return words(float(f"{value:.3g}"), 3) if math.isfinite(value) else str(value)

    return failure.sentence(figure)


def _caveats(surrogate: Surrogate) -> list[str]:
    fleet, power = surrogate.fleet, surrogate.fleet.power_unit
    found: list[str] = []
    if certificate := surrogate.certificate:
        found += map(sentence, certificate.remarks.values())
        if loads := certificate.scope.left_out:
            found.append(f"The cost is not proved at the loads {loads}.")
        if fleet.network and "range" not in certificate.remarks:
            most = f"{number(_inward(*surrogate.load_range)[1], _DIGITS)} {power}"
            kept = " with its reserve" if fleet.rules.reserve else ""
            found.append(f"The largest load that the network can serve{kept} is {most}.")
    whole = surrogate.load_range if fleet.network else fleet.load_range
    if abs(np.subtract(surrogate.load_range, whole)).max() > 1e-6 * fleet.capacity:
        found.append(f"The fleet can serve more than the equations: {span(whole)} {power}.")
    if surrogate.gaps:
        gaps = listed((f"{span(gap)} {power}" for gap in surrogate.gaps), 4)
        found.append(f"No dispatch serves a load inside {gaps}.")
    if jumps := _jumps(surrogate):
        found.append(
            f"Set-points jump at {count(len(jumps), 'load')}, by up to {number(max(jumps))} "
            f"{power} on one unit. The controller's deadband stops hunting there."
        )
    found += _left_out(fleet)
    if fleet.rules.reserve:
        kept = f"{number(fleet.rules.reserve, 6)} {power} in reserve"
        less = ", less the losses" if fleet.losses else ""
        found.append(f"The running units keep {kept}{less}.")
    elif fleet.rules.allow_off:
        found.append("No reserve is kept for a rise in load or a trip; --reserve keeps one.")
    if fleet.rules.emission_price:
        price = f"{number(fleet.rules.emission_price, 6)} {fleet.currency}"
        found.append(f"Every cost includes {price} per unit of emission.")
    if network := fleet.network:
        fixed = f" A fixed {number(network.fixed_load)} {power} is served on top of the load."
        found.append(
            "The loads of all buses rise and fall together. Losses, voltages and reactive power "
            f"are left out.{fixed if network.fixed_load else ''}"
        )
    return found


def _left_out(fleet: Fleet) -> list[str]:
    """What the fleet's file holds, and a dispatch of one load at a time cannot honour."""

    def given(*keys: str) -> bool:
        return any(getattr(unit, key) for key in keys for unit in fleet.units)

    found, one_bus = [], not fleet.network
    if fleet.rules.ramp_from_initial:
        found.append("The limits are those of one hour's ramp from the initial outputs.")
    elif given("ramp_up", "ramp_down"):
        found.append(f"Ramp limits are left out.{' The controller keeps them.' if one_bus else ''}")
    parts = {
        "the battery": fleet.battery,
        "start costs": given("start_cost"),
        "start times": given("start_time"),
        "minimum run and rest times": given("min_up", "min_down"),
    }
    if names := listed(name for name, held in parts.items() if held):
        suits = one_bus and not fleet.losses and not given("zones")
        advice = " The plant command takes account of that." if suits else ""
        found.append(f"Left out: {names}.{advice}")
    elif fleet.rules.allow_off:
        found.append("Units start and stop at once, and at no cost.")
    return found


def _jumps(surrogate: Surrogate) -> list[float]:
    """The largest step of any unit, at each load where one steps."""
    fleet, found = surrogate.fleet, []
    if fleet.nonconvexity:
        starts, ends = cells(surrogate)
        joined = np.nextafter(ends[:-1], np.inf) == starts[1:]
        before, after = ends[:-1][joined], starts[1:][joined]
        for rows in chunks(len(before), len(fleet.units)):
            steps = abs(surrogate(after[rows]) - surrogate(before[rows]))
            stepped = (steps > _JUMP * np.maximum(fleet.p_max, -fleet.p_min)).any(axis=1)
            found += steps.max(axis=1)[stepped].tolist()
    return found
