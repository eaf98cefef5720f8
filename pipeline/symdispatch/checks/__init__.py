"""How good a surrogate is: proved at every load, validated at samples, checked in service."""

from symdispatch.checks.certificate import certify, shortcomings
from symdispatch.checks.checked import Checked
from symdispatch.checks.validation import Validation, validate

__all__ = ["Checked", "Validation", "certify", "shortcomings", "validate"]
