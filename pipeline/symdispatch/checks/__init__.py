"""Surrogates and plants: proved at every load, validated at samples, checked in service."""

from symdispatch.checks.certificate import certify, shortcomings
from symdispatch.checks.checked import Checked
from symdispatch.checks.comparison import Validation
from symdispatch.checks.plant import check_plant
from symdispatch.checks.plant_validation import PlantValidation
from symdispatch.checks.validation import validate

__all__ = [
    "Checked",
    "PlantValidation",
    "Validation",
    "certify",
    "check_plant",
    "shortcomings",
    "validate",
]
