"""A caller's arguments as the readings of a step, by the table of signals.

Nothing here raises for a value. One that makes no sense turns the load into NaN, which every step
takes for a bad reading. binding.c does the same for the common types, faster.
"""

import inspect
import math
from collections.abc import Callable, Mapping
from functools import cache, update_wrapper
from typing import Any, TypeVar, cast

import numpy as np

from symdispatch.base.arrays import Array, Mask
from symdispatch.control.signals import rows_of
from symdispatch.control.translator.subset import ArrayOf, kinds_of

Method = TypeVar("Method", bound=Callable[..., Any])


def as_reading(value: Any) -> float:
    """A real number as a float, and anything else as NaN."""
    number = _as_number(value)
    return math.nan if number is None else number


def _as_number(value: Any) -> float | None:
    try:
        if type(value) is int or isinstance(value, float):
            return float(value)
        array = np.asarray(value)
        real = array.ndim == 0 and array.dtype.kind in "iufO" and not np.ma.is_masked(value)
        return float(value) if real else None
    except (TypeError, ValueError, OverflowError):
        return None


def as_mask(given: Any, shape: tuple[int, ...]) -> Mask | None:
    """Flags or ones and zeros as a mask, and anything else as None."""
    try:
        array = np.asarray(given)
    except (TypeError, ValueError):
        return None
    if array.shape != shape or array.dtype.kind not in "biuf" or np.ma.is_masked(given):
        return None
    mask = array == 1
    return mask if (mask | (array == 0)).all() else None


def _as_numbers(given: Any, shape: tuple[int, ...]) -> Array | None:
    """A None or a masked item among them becomes NaN."""
    try:
        array = np.asarray(given)
        if array.shape != shape or array.dtype.kind not in "biufO":
            return None
        numbers = array.astype(float)
    except (TypeError, ValueError, OverflowError):
        return None
    return np.where(given.mask, np.nan, numbers) if np.ma.is_masked(given) else numbers


def converted(given: Any, field: Any) -> Any:
    """A float, or a new array like the field. None if the argument is no such thing."""
    if field.ndim == 0:
        return _as_number(given)
    return (as_mask if field.dtype == bool else _as_numbers)(given, field.shape)


def taken(record: type, fields: Mapping[str, Any], arguments: tuple[Any, ...]) -> dict[str, Any]:
    """The value of each field of a record of readings, for arguments in the order of its rows."""
    values, sound = {}, True
    for place, (name, absent) in enumerate(absent_values(record).items()):
        given, field = arguments[place] if place < len(arguments) else None, fields[name]
        value = None if given is None else converted(given, field)
        sound = sound and (value is not None or (given is None and absent is not None))
        if value is None:
            value = np.full(field.shape, math.nan if absent is None else absent)
        elif field.ndim == 0 and value == absent:  # what is given must not pass for not measured
            value = math.nan
        values[name] = value
    return values if sound else values | {"load": math.nan}


@cache
def absent_values(record: type) -> dict[str, float | None]:
    """What each reading is when it is left out; None if it must be given."""
    return {name: row.absent for name, row in rows_of(record).items()}


@cache
def _later_names(record: type) -> tuple[str, ...]:
    return tuple(name for name, row in rows_of(record).items() if not row.first)


def takes(record: type) -> Callable[[Method], Method]:
    """Spells out the `*more` and `**named` of a `step` in its signature and its docstring.

    That `step` must only hand its arguments to `self._step`. It is written anew with their names,
    as `dataclass` writes an `__init__`, since gathering named arguments takes as long as a step.
    """

    def spelled_out(step: Method) -> Method:
        signature, rows, kinds = inspect.signature(step), rows_of(record), kinds_of(record)
        parameters, lines = list(signature.parameters.values())[:-2], []
        for name in _later_names(record):
            parameters.append(parameters[-1].replace(name=name))
            whose = "For each unit: " if isinstance(kinds[name], ArrayOf) else ""
            text = whose + rows[name].description
            lines += [name, f"    {text[0].upper()}{text[1:]}."]
        step = _handing_on(step, parameters)
        step.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        later = "".join(f"{line}\n" for line in lines)
        step.__doc__ = (inspect.getdoc(step) or "").replace("\nReturns\n", f"{later}\nReturns\n")
        return step

    return spelled_out


def _handing_on(step: Method, parameters: list[inspect.Parameter]) -> Method:
    if step.__code__.co_names != ("_step",):
        raise TypeError(f"{step.__qualname__} does more than call self._step")
    names = ", ".join(parameter.name for parameter in parameters[1:])
    made: dict[str, Any] = {}
    exec(f"def step(self, {names}): return self._step({names})", made)
    made["step"].__defaults__ = tuple(p.default for p in parameters if p.default is not p.empty)
    return cast(Method, update_wrapper(made["step"], step))
