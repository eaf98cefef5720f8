"""The types and constants that step programs are written with."""

import sys
from functools import cache
from typing import Annotated, Any, NamedTuple, get_args, get_origin, get_type_hints

EPSILON = sys.float_info.epsilon
LARGEST = sys.float_info.max

# An array's item that is stored in 16 bits, and read and written as an int.
Int16 = Annotated[int, "int16"]


class ArrayOf(NamedTuple):
    """The kind of an array: that of its items, and the name of its length."""

    item: str
    length: str


# "float", "int", "bool" or "None"; an array; or the class of a record.
Kind = str | ArrayOf | type


@cache
def kinds_of(owner: Any) -> dict[str, Any]:
    """The `Kind` of each field of a record, or of each parameter and "return" of a function."""
    hints = get_type_hints(owner, include_extras=True)
    return {name: _kind(hint) for name, hint in hints.items()}


def _kind(hint: Any) -> Any:
    if hint == Int16:
        return "int16"
    if hint == Annotated[Any, "float"]:  # base.arrays.Quantity
        return "float"
    if get_origin(hint) is Annotated:
        items, length, *_ = get_args(hint)
        if not isinstance(length, str):  # a scalar with a row of the table of signals
            return _kind(items)
        return ArrayOf(_kind(get_args(items)[0]), length)
    return {float: "float", int: "int", bool: "bool", type(None): "None"}.get(hint, hint)
