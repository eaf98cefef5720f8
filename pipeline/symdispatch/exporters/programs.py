"""A step program with the tables of one export, as the templates `program_*.j2` need it.

Any subject that is a step program renders its own header, entries and function block around
those templates' macros. They give the records, the functions, the signals of `control.signals`, and
saving and restoring. The self-test is program_test.*.j2.
"""

import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from symdispatch.control.signals import NOT_GIVEN, Signal, signals_of
from symdispatch.control.translator.c import C
from symdispatch.control.translator.st import StructuredText
from symdispatch.control.translator.subset import ArrayOf, kinds_of
from symdispatch.exporters.code import digits, listed
from symdispatch.exporters.languages import c, st
from symdispatch.fleet import Fleet

_PLAIN = {"float": float, "int": int, "int16": int, "bool": bool}
_SIGNALS = {"Real": float, "Integer": int, "Boolean": bool}


class Vector(NamedTuple):
    """A step of a self-test: its readings, and the answers of the controller in Python.

    A reading that is left out is not measured. The commands are those to check.
    """

    readings: dict[str, Any]
    status: int
    commands: dict[str, Any]


class Earlier(NamedTuple):
    """The state as an earlier release saved it: the controller's identity then, and the fields."""

    identity: int
    fields: Sequence[str]


class Program(NamedTuple):
    """What is exported of a step program.

    Attributes
    ----------
    entries
        The functions that the export calls.
    lengths
        The value of each name that the arrays have for a length.
    tables
        For each constant record, the values of its fields.
    state
        The record that lasts from step to step.
    identity
        A 32-bit number that tells this controller from others.
    earlier
        The earlier forms of the state that still open.
    """

    entries: Sequence[Callable[..., int]]
    lengths: Mapping[str, int]
    tables: Mapping[type, Mapping[str, Any]]
    state: type
    identity: int
    earlier: Sequence[Earlier] = ()

    def in_c(self, name: str, precision: str) -> dict[str, Any]:
        """The values for program_c.j2."""
        translation, real = C(self.entries), c.TYPES[precision]

        def literal(value: Any) -> str:
            return c.literal(value, precision) if isinstance(value, float) else str(int(value))

        return self._values(name, precision, literal, "{{{}}}") | {
            "NAME": name.upper(),
            "real": real,
            "code": translation,
        }

    def in_st(self, name: str, precision: str) -> dict[str, Any]:
        """The values for program_st.j2."""
        real = st.TYPES[precision]

        def literal(value: Any) -> str:
            return (digits(value, precision) if isinstance(value, float) else str(value)).upper()

        code = StructuredText(self.entries, self.lengths, name, real)
        return self._values(name, precision, literal, "[{}]") | {"real": real, "code": code}

    def bytes_of(self, record: type, precision: str) -> int:
        """The size of a record's fields where an int has 32 bits, without padding."""
        sizes = {"float": np.dtype(precision).itemsize, "int": 4, "int16": 2, "bool": 1}
        return sum(
            sizes[kind.item] * max(self.lengths[kind.length], 1)
            if isinstance(kind, ArrayOf)
            else max(sizes[kind], 4)
            for kind in kinds_of(record).values()
        )

    def _values(
        self, name: str, precision: str, literal: Callable[[Any], str], brackets: str
    ) -> dict[str, Any]:
        def initial(value: Any, kind: Any) -> str:
            if not isinstance(kind, ArrayOf):
                return literal(_PLAIN[kind](value))
            items = np.ravel(value).tolist() or [0]
            return brackets.format(listed((initial(item, kind.item) for item in items), 12))

        tables = {
            record: {field: initial(given[field], kind) for field, kind in kinds_of(record).items()}
            for record, given in self.tables.items()
        }

        def plain(values: Mapping[str, Any], signal: Signal) -> list[str]:
            given = values.get(signal.field, signal.start)
            items = np.broadcast_to(given, len(signal.elements) or 1).tolist()
            return [literal(_SIGNALS[signal.type](item)) for item in items]

        def spelled(values: Mapping[str, Any], signals: Iterable[Signal]) -> list[Any]:
            return [plain(values, s) if s.elements else plain(values, s)[0] for s in signals]

        present = Earlier(self.identity, list(kinds_of(self.state)))
        return {
            "name": name,
            "number": lambda value: literal(float(value)),
            "spelled": spelled,
            "flat": lambda rows, signal: [item for row in rows for item in plain(row, signal)],
            "not_given": NOT_GIVEN,
            "lengths": self.lengths,
            "tables": tables,
            "state": self.state,
            "forms": [self._form(form, precision) for form in (present, *self.earlier)],
        }

    def _form(self, form: Earlier, precision: str) -> tuple[int, dict[str, int | None]]:
        """The identity of the saved bytes, and the length of each field that is an array."""
        kinds = {field: kinds_of(self.state)[field] for field in form.fields}
        fields = {
            field: max(self.lengths[kind.length], 1) if isinstance(kind, ArrayOf) else None
            for field, kind in kinds.items()
        }
        # A state of another layout or precision is another controller's. 0 is never an identity.
        checksum = zlib.crc32(repr((fields, precision)).encode(), form.identity)
        return checksum % (2**31 - 1) + 1, fields


def signal_values(
    fleet: Fleet, readings: type, commands: type, vectors: list[Vector]
) -> dict[str, Any]:
    """What the templates need of a fleet's signals, and of the run that tests them."""
    inputs, outputs = (
        signals_of(record, fleet.power_unit, fleet.unit_names) for record in (readings, commands)
    )
    return {
        "units": fleet.unit_names,
        "power": fleet.power_unit,
        "given": readings,
        "readings": inputs,
        "commands": outputs,
        "checked": [signal for signal in outputs if signal.field in vectors[0].commands],
        "vectors": vectors,
    }
