"""A controller's state as JSON data, which tells whose it is and whether it is whole."""

import json
import os
import zlib
from collections.abc import Container, Mapping
from typing import Any

import numpy as np

from symdispatch.base.errors import InputError
from symdispatch.base.files import read_bytes
from symdispatch.runtime.identity import identity as identity

FORMAT = 1
# A hundred thousand units need less.
MAX_BYTES = 2**24


def sealed(fields: dict[str, Any], controller: int) -> dict[str, Any]:
    """The fields of a state record, with the controller's identity and a checksum."""
    head = {"format": FORMAT, "controller": controller}
    return head | {"fields": fields, "checksum": _checksum(fields, controller)}


def unsealed(
    source: Any, identities: Container[int] | None, fresh: Mapping[str, Any]
) -> dict[str, Any]:
    """The fields of a sealed state or of its file.

    Parameters
    ----------
    source
        The data or the path.
    identities
        Those that the controller has had in any release. With None, any controller's state will
        do, and its fields come back as they are.
    fresh
        The fields of a new controller. A state from an earlier release takes from these the
        fields that it lacks.

    Raises
    ------
    InputError
        If it cannot be read, is damaged, or is of another controller or a later release.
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
        elif identities is None:
            return fields
        elif state["controller"] not in identities:
            fault = "is of a controller with another fleet or other options"
        elif unknown := sorted(set(fields) - set(fresh)):
            fault = f"is of a later release, with the field {unknown[0]!r}"
        elif any(np.shape(value) != np.shape(fresh[name]) for name, value in fields.items()):
            fault = "is of a controller with another fleet or other options"
        else:
            return {**fresh, **fields}
    except (ArithmeticError, LookupError, RecursionError, TypeError, ValueError):
        fault = "is damaged, or is no controller's state"
    place = f"{source}: " if is_file else ""
    raise InputError(f"{place}the state {fault}; start from measured outputs with `initial`")


def _checksum(fields: Mapping[str, Any], controller: int) -> int:
    """Of the values as doubles, since a JSON store may write 1.0 as 1, -0.0 as 0, or sort keys."""
    parts = ((np.asarray(fields[name]) + 0.0).astype("<f8").tobytes() for name in sorted(fields))
    return zlib.crc32(b"".join(parts), controller)
