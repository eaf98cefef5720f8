"""A controller's state as JSON data, which tells whose it is and whether it is whole."""

import json
import os
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from symdispatch.base.errors import InputError
from symdispatch.base.files import read_bytes

FORMAT = 1
# A hundred thousand units need less.
MAX_BYTES = 2**24


def identity(names: Sequence[str], *tables: ArrayLike) -> int:
    """A CRC-32 of a controller's names and numbers.

    The numbers count to nine digits, so that another machine's rounding leaves it the same.
    """
    numbers = [[f"{x + 0.0:.9g}" for x in np.ravel(table).tolist()] for table in tables]
    return zlib.crc32(json.dumps([list(names), numbers]).encode())


def sealed(fields: dict[str, Any], controller: int) -> dict[str, Any]:
    """The fields of a state record, with the controller's identity and a checksum."""
    head = {"format": FORMAT, "controller": controller}
    return head | {"fields": fields, "checksum": _checksum(fields, controller)}


def unsealed(source: Any, controller: int, like: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of a sealed state or of its file. They have the names and shapes of `like`.

    Raises
    ------
    InputError
        If it cannot be read, is damaged, or is of another controller or a later format.
    """
    is_file = isinstance(source, str | os.PathLike)
    content = read_bytes(source, MAX_BYTES) if is_file else b""
    try:
        state = json.loads(content) if is_file else source
        fields = dict(state["fields"])
        if state["format"] != FORMAT:
            fault = f"has format {state['format']:d}, and this release reads {FORMAT}"
        elif state["checksum"] != _checksum(fields, state["controller"]):
            fault = "is damaged"
        elif state["controller"] != controller or _shapes(fields) != _shapes(like):
            fault = "is of a controller with another fleet or other options"
        else:
            return fields
    except (ArithmeticError, LookupError, RecursionError, TypeError, ValueError):
        fault = "is damaged, or is no controller's state"
    place = f"{source}: " if is_file else ""
    raise InputError(f"{place}the state {fault}; start from measured outputs with `initial`")


def _checksum(fields: Mapping[str, Any], controller: int) -> int:
    """Of the values as doubles, since a JSON store may write 1.0 as 1, -0.0 as 0, or sort keys."""
    parts = ((np.asarray(fields[name]) + 0.0).astype("<f8").tobytes() for name in sorted(fields))
    return zlib.crc32(b"".join(parts), controller)


def _shapes(fields: Mapping[str, Any]) -> dict[str, tuple[int, ...]]:
    return {name: np.shape(value) for name, value in fields.items()}
