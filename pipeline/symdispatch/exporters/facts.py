"""What every export says about its surrogate. The texts are plain: each target escapes them."""

from decimal import ROUND_CEILING, Context

from symdispatch.fleet import Fleet
from symdispatch.runtime import Surrogate

_GAPS_LISTED = 5


def rounded_up(bound: float) -> str:
    """A bound to two digits, still a bound."""
    return f"{float(Context(2, ROUND_CEILING).create_decimal(repr(float(bound)))):g}"


def facts(surrogate: Surrogate) -> dict[str, str]:
    """The fleet, the loads that it serves and what the certificate says."""
    fleet = surrogate.fleet
    count = len(fleet.units)
    low, high = surrogate.load_range
    found = {
        "Fleet": f"{fleet.name}, {count:,} unit{'s' * (count > 1)}",
        "Rules": _rules(fleet),
        "Loads": f"{low:.12g} to {high:.12g} {fleet.power_unit}",
        "Gaps": _gaps(surrogate),
        "Engine": surrogate.engine,
        **_certified(surrogate),
    }
    return {label: text for label, text in found.items() if text}


def _rules(fleet: Fleet) -> str:
    rules = fleet.rules
    stated = {
        "outputs cover the load and the losses": fleet.losses,
        "limits are one hour's ramp from the initial outputs": rules.ramp_from_initial,
        "units may be off": rules.allow_off,
        f"reserve of {rules.reserve:.12g} {fleet.power_unit}": rules.reserve,
        f"emission price of {rules.emission_price:.12g}": rules.emission_price,
    }
    return "; ".join(text for text, applies in stated.items() if applies)


def _gaps(surrogate: Surrogate) -> str:
    gaps = surrogate.gaps
    listed = ", ".join(f"{low:.12g} to {high:.12g}" for low, high in gaps[:_GAPS_LISTED])
    more = f" and {len(gaps) - _GAPS_LISTED:,} more" * (len(gaps) > _GAPS_LISTED)
    return listed and f"no dispatch serves the loads strictly inside {listed}{more}"


def _certified(surrogate: Surrogate) -> dict[str, str]:
    certificate, power = surrogate.certificate, surrogate.fleet.power_unit
    if certificate is None:
        return {"Certificate": "none; these equations have not been certified"}
    where = "proved" if certificate.proved else f"sampled at {certificate.samples:,} loads"
    found = {
        "Limits": f"exceeded by at most {rounded_up(certificate.max_limit_violation)} {power}"
        if certificate.max_limit_violation
        else "never exceeded",
        "Balance": f"within {rounded_up(certificate.max_balance_error)} {power}",
    }
    found = {label: f"{text} (proved)" for label, text in found.items()}
    gap = rounded_up(100 * certificate.max_cost_gap)
    found["Cost"] = f"within {gap} % of the optimum ({where})"
    if certificate.max_output_error is not None:
        error = rounded_up(certificate.max_output_error)
        found["Outputs"] = f"within {error} {power} of the optimum ({where})"
    return found
