"""The content of tables that both a page and a notebook show."""

from collections.abc import Callable, Sequence
from typing import Any

from symdispatch.checks import Validation

ERROR_KEYS = ("name", "max_error", "mean_error", "max_percent_error")
_POWERS = ("", " P", " P²", " P³")


def polynomial(terms: Sequence[float], figure: Callable[[float], str]) -> str:
    """Such as "90 + 2.5 P − 0.1 P²", with each coefficient as `figure` writes it."""
    parts = [figure(term) + power for term, power in zip(terms, _POWERS, strict=False) if term]
    return " + ".join(parts).replace("+ -", "− ") or "0"


def filled_columns(count: int, rows: Sequence[Sequence[object]]) -> list[int]:
    """The places of the columns that are not empty throughout."""
    return [k for k in range(count) if any(row[k] not in ("", "…") for row in rows)]


def unit_errors(validation: Validation, most: int) -> tuple[list[dict[str, Any]], bool]:
    """Each unit's errors, or of too many units the largest, and whether any are left out."""
    units = validation.to_dict()["units"]
    if len(units) <= most:
        return units, False
    return sorted(units, key=lambda unit: -unit["max_error"])[:most], True
