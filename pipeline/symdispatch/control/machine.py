"""Runs a step program from Python: compiled if the extension has it, and else as it stands."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from symdispatch.base.feedback import note
from symdispatch.control.readings import absent_values, converted, taken
from symdispatch.control.translator.extension import checksum, label
from symdispatch.control.translator.subset import ArrayOf, kinds_of
from symdispatch.runtime.backend import extension

# As C holds them. A bool field is an int there; being unsigned tells binding.c that it is a bool.
_SCALARS = {"float": np.double, "int": np.intc, "bool": np.uintc}
_ITEMS = {"float": np.double, "int": np.intc, "bool": np.bool_, "int16": np.short}
_PLAIN = {"float": float, "int": int, "bool": bool}


@cache
def is_compiled() -> bool:
    """Whether the extension is there, and was built from the step programs as they are now."""
    if not extension:
        return False
    built, *files = getattr(extension, "STEP_SOURCES", "none").split()
    try:
        fresh = built == str(checksum(files))
    except OSError:  # a frozen program has no sources that could have been edited
        return True
    if not fresh:
        note("the compiled step is older than its source, so Python runs it; install again")
    return fresh


class Answer(NamedTuple):
    """What a step returns in place of a plain tuple.

    Attributes
    ----------
    kind
        A named tuple of the first results.
    statuses
        What the result "status" is for each int that the entry returns.
    attributes
        Those that the other results become. A number is set only if it is not 0.
    """

    kind: Any
    statuses: tuple[Any, ...]
    attributes: tuple[str, ...] = ()


class Stepper(NamedTuple):
    """An entry with its record of readings.

    Attributes
    ----------
    take
        Fills that record from arguments of any type, in the order of its rows.
    run
        The entry, as `Machine.entry` gives it.
    step
        Both in one call, for an entry that takes records alone.
    readings
        The record's fields, as arrays to read.
    """

    take: Callable[..., None]
    run: Callable[..., Any]
    step: Callable[..., Any]
    readings: Mapping[str, Any]


class Machine:
    """One instance of each record of a step program, all zero at first.

    Parameters
    ----------
    lengths
        The value of each name that the program's arrays have for a length.
    """

    def __init__(self, lengths: Mapping[str, int]) -> None:
        self._lengths, self._compiled = lengths, is_compiled()
        self._records: dict[type, Any] = {}
        self._fields: dict[type, dict[str, Any]] = {}

    def entry(self, function: Any, record: type, *results: str) -> Callable[..., tuple[Any, ...]]:
        """An entry as a function of its parameters after the records.

        It takes arrays as contiguous NumPy arrays of the exact type, and must not change them. It
        returns a tuple: the entry's int, and then copies of the fields `results` of `record`.
        """
        if self._compiled:
            return self._bound(function, record, results, (), None).run
        records = self._records_of(function)
        source, fields = self._record(record), [(name, kinds_of(record)[name]) for name in results]

        def run(*arguments: Any) -> tuple[Any, ...]:
            plain = (a.tolist() if isinstance(a, np.ndarray) else a for a in arguments)
            returned = function(*records, *plain)
            return returned, *(_copy(getattr(source, name), kind) for name, kind in fields)

        return run

    def stepper(
        self,
        function: Any,
        readings: type,
        record: type,
        *results: str,
        answer: Answer | None = None,
    ) -> Stepper:
        """An entry that takes the record `readings`, with results as in `entry`.

        With an `answer`, the entry's int does not come first, and one of the results is "status".
        """
        self._record(readings)
        fields = self._fields[readings]
        if self._compiled:
            pairs = tuple(
                (fields[name], None if absent is None else float(absent))
                for name, absent in absent_values(readings).items()
            )
            bound = self._bound(function, record, results, pairs, answer)
            return Stepper(bound.take, bound.run, bound.step, fields)
        stored = [name for name in results if name != "status"]
        plain = self.entry(function, record, *stored)

        def run(*arguments: Any) -> tuple[Any, ...]:
            found = plain(*arguments)
            return _answered(answer, results, *found) if answer else found

        def take(*arguments: Any) -> None:
            self.write(readings, taken(readings, fields, arguments))

        def step(*arguments: Any) -> tuple[Any, ...]:
            take(*arguments)
            return run()

        return Stepper(take, run, step, fields)

    def write(self, record: type, values: Mapping[str, Any]) -> None:
        """Set some fields of a record. An array must have its full length."""
        target = self._record(record)
        for name, value in values.items():
            field, kind = self._fields[record][name], kinds_of(record)[name]
            field[...] = np.reshape(value, field.shape)
            if not self._compiled:
                setattr(target, name, _plain(field, kind))

    def read(self, record: type) -> dict[str, Any]:
        """The fields of a record as plain numbers and lists."""
        source = self._record(record)
        fields = self._fields[record] if self._compiled else vars(source)
        return {name: _plain(fields[name], kind) for name, kind in kinds_of(record).items()}

    def _records_of(self, function: Any) -> tuple[Any, ...]:
        kinds = kinds_of(function).values()
        return tuple(self._record(kind) for kind in kinds if isinstance(kind, type))

    def _bound(
        self, function: Any, record: type, results: Any, readings: Any, answer: Answer | None
    ) -> Any:
        records, (*kinds, _) = self._records_of(function), kinds_of(function).values()
        examples = tuple(map(self._zeros, kinds[len(records) :]))
        if answer:
            fields = self._fields[record] | {"status": answer.statuses}
            views = tuple(fields[name] for name in results)
            shape = answer.kind, answer.attributes
        else:
            views, shape = (None, *(self._fields[record][name] for name in results)), (tuple, ())
        parts = records, examples, views, self._fields, readings, converted
        return extension.Entry(label(function), *parts, *shape)

    def _zeros(self, kind: Any) -> Any:
        if isinstance(kind, ArrayOf):
            return np.zeros(self._lengths[kind.length], _ITEMS[kind.item])
        return np.zeros((), _SCALARS[kind])

    def _record(self, record: type) -> Any:
        """A C struct with pointers to its arrays, or an instance of the class with lists."""
        if record in self._records:
            return self._records[record]
        kinds = kinds_of(record)
        fields = self._fields[record] = {name: self._zeros(kind) for name, kind in kinds.items()}
        if self._compiled:
            layout = [(name, _SCALARS.get(kind, np.uintp)) for name, kind in kinds.items()]
            made: Any = np.zeros((), np.dtype(layout, align=True))
            for name, kind in kinds.items():
                if isinstance(kind, ArrayOf):
                    made[name] = fields[name].__array_interface__["data"][0]
                else:
                    fields[name] = made[name]
        else:
            made = record()
            for name, kind in kinds.items():
                setattr(made, name, _plain(fields[name], kind))
        return self._records.setdefault(record, made)


def _answered(answer: Answer, results: tuple[str, ...], returned: int, *fields: Any) -> Any:
    values, size = list(fields), len(answer.kind._fields)
    values.insert(results.index("status"), answer.statuses[returned])
    made = answer.kind(*values[:size])
    for name, value in zip(answer.attributes, values[size:], strict=True):
        if isinstance(value, np.ndarray) or value:
            setattr(made, name, value)
    return made


def _copy(value: Any, kind: Any) -> Any:
    return np.array(value, _ITEMS[kind.item]) if isinstance(kind, ArrayOf) else _PLAIN[kind](value)


def _plain(value: Any, kind: Any) -> Any:
    return _copy(value, kind).tolist() if isinstance(kind, ArrayOf) else _copy(value, kind)
