"""What every export says about its surrogate. The texts are plain: each target escapes them."""

from symdispatch.checks import bounds
from symdispatch.checks.wording import certificate_facts
from symdispatch.runtime import Surrogate


def facts(surrogate: Surrogate) -> dict[str, str]:
    """The fleet, the loads that it serves and what the certificate says."""
    found = {label.capitalize(): text for label, text in certificate_facts(surrogate).items()}
    if surrogate.fleet.losses:
        found["Losses"] = "the outputs add up to the load plus the losses"
    return found


def rounded_up(bound: float) -> str:
    """A bound to two digits, still a bound."""
    return f"{bounds.rounded_up(bound, 2):g}"
