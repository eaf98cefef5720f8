"""Checks that turn what a file or caller gave into plain floats and strings."""

import math
from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any

import numpy as np

from symdispatch.base.errors import FleetError, InputError

# Squares and cubes of anything larger lose every digit that matters, then overflow.
MAX_MAGNITUDE = 1e18
MAX_TEXT = 1000


def shown(value: object) -> str:
    """A user's value, cut short for a message."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def number(value: Any, key: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise FleetError(f"{key} must be a number, not {shown(value)}")
    if not -MAX_MAGNITUDE <= value <= MAX_MAGNITUDE:  # type: ignore[operator]
        raise FleetError(f"{key} must be finite and within ±{MAX_MAGNITUDE:g}, not {shown(value)}")
    return float(value) + 0.0


def positive_or_none(value: Any, key: str) -> float | None:
    if value is not None and number(value, key) <= 0:
        raise InputError(f"{key} must be positive, not {value:g}")
    return value


def whole_number(value: Any, key: str, least: int, most: int = 2**53) -> int:
    if not isinstance(value, int | np.integer) or not least <= value <= most:
        span = f"of at least {least}" if most == 2**53 else f"from {least} to {most:,}"
        raise InputError(f"{key} must be a whole number {span}, not {shown(value)}")
    return int(value)


def flag(value: Any, key: str) -> bool:
    if not isinstance(value, Real | np.bool_) or value not in (0, 1):
        raise FleetError(f"{key} must be true or false, not {shown(value)}")
    return bool(value)


def sequence(value: Any, key: str) -> list[Any]:
    if not isinstance(value, list | tuple | np.ndarray):
        raise FleetError(f"{key} must be a list, not {shown(value)}")
    return list(value)


def numbers(value: Any, key: str, least: int, most: float = math.inf) -> tuple[float, ...]:
    items = sequence(value, key)
    if not least <= len(items) <= most:
        count = least if least == most else f"{least} to {most}"
        raise FleetError(f"{key} must have {count} numbers, not {len(items)}")
    return tuple(number(item, key) for item in items)


def pairs(value: Any, key: str) -> tuple[tuple[float, ...], ...]:
    return tuple(numbers(item, f"each entry of {key}", 2, 2) for item in sequence(value, key))


def text(value: Any, key: str) -> str:
    if not isinstance(value, str):
        raise FleetError(f"{key} must be text in quotes, not {shown(value)}")
    if len(value) > MAX_TEXT:
        raise FleetError(f"{key} is longer than {MAX_TEXT} characters")
    return value.encode(errors="replace").decode()  # a lone surrogate could not be written out


def label(value: Any, key: str) -> str:
    """A name that may be given as a whole number, as text."""
    if isinstance(value, Real) and not isinstance(value, bool) and number(value, key).is_integer():
        return str(int(value))  # type: ignore[call-overload]
    if not isinstance(value, str):
        raise FleetError(f"{key} must be a whole number or text, not {shown(value)}")
    return text(value, key)


def keyed(value: Any, what: str, known: Collection[str], required: Collection[str] = ()) -> Any:
    """A mapping with none but the `known` keys: a key is never silently ignored."""
    if not isinstance(value, Mapping):
        raise FleetError(f"{what} must be a table of keys and values, not {shown(value)}")
    for key in value:
        if key not in known:
            from difflib import get_close_matches

            close = get_close_matches(str(key).lower(), list(known), n=1)
            hint = f"did you mean {close[0]!r}?" if close else f"the keys are {', '.join(known)}"
            raise FleetError(f"{what}: unknown key {shown(key)}; {hint}")
    for key in required:
        if key not in value:
            raise FleetError(f"{what}: the key {key!r} is missing")
    return value
