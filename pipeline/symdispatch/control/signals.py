"""The table of signals: each reading and each command of the two controllers, once.

A class here is a record of a step program, and each of its fields is a row. Python's `step`, the
C structs, the blocks of Structured Text, the FMU's variables and the self-tests are all made from
these rows. To add a reading, add its row at the end and use it in the step.
"""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, NamedTuple, get_type_hints

from symdispatch.control.translator.subset import ArrayOf, kinds_of

# Stands for the fleet's power unit.
POWER = "power"
# Given for the charge or the hour where there is no reading of it.
NOT_MEASURED = -1.0
# Given for any other reading that there is none of. NaN does too, but some PLCs cannot make one.
NOT_GIVEN = -1e30

PerUnit = Annotated[list[float], "units"]
Flags = Annotated[list[bool], "units"]
Counts = Annotated[list[int], "units"]


class Row(NamedTuple):
    """What a field of the table means.

    Attributes
    ----------
    description, unit
        Plain text.
    absent
        The value that says "not measured", or None for a reading that must be given.
    start
        What an export reads until such a reading is set.
    port
        Its name on a PLC's block and in an FMU, where a reading has taken the field's.
    first
        Whether the first exports had it. Those keep their places in `NAME_step` and in an FMU.
    """

    description: str
    unit: str = ""
    absent: float | None = None
    start: float = 0.0
    port: str = ""
    first: bool = False


Load = Annotated[float, Row("the load to serve", POWER, first=True)]
Available = Annotated[Flags, Row("can run: false once it has tripped", absent=True, first=True)]
Measured = Annotated[PerUnit, Row("its output now", POWER, NOT_GIVEN)]
Least = Annotated[PerUnit, Row("its least output now, within the fleet's limits", POWER, NOT_GIVEN)]
Most = Annotated[
    PerUnit, Row("its greatest output now; below the least, it is out", POWER, NOT_GIVEN)
]
Manual = Annotated[PerUnit, Row("the output at which an operator holds it", POWER, NOT_GIVEN)]
ReserveShort = Annotated[float, Row("by how much the reserve is missed", POWER, first=True)]


class Readings:
    """What a `Controller` is told."""

    load: Load
    seconds: Annotated[float, Row("the time since the last step", "s", start=4.0, first=True)]
    available: Available
    measured: Measured
    p_min: Least
    p_max: Most
    manual: Manual


class Commands:
    """What a `Controller` answers."""

    p: Annotated[PerUnit, Row("set-point", POWER, first=True)]
    shortfall: Annotated[float, Row("load and losses less the set-points", POWER, first=True)]
    ramps_bind: Annotated[bool, Row("a ramp limit holds some unit back", first=True)]
    reserve_short: ReserveShort


class PlantReadings:
    """What a `PlantController` is told."""

    load: Load
    seconds: Annotated[float, Row("the time since the last step", "s", start=1.0, first=True)]
    renewable: Annotated[float, Row("the renewable output on offer", POWER, first=True)]
    soc: Annotated[float, Row("the charge, from 0 to 1", absent=NOT_MEASURED, first=True)]
    hour: Annotated[float, Row("the time of day, from 0 to 24", absent=NOT_MEASURED, first=True)]
    available: Available
    measured: Measured
    online: Annotated[PerUnit, Row("its breaker: 1 closed, 0 open", "", NOT_GIVEN)]
    p_min: Least
    p_max: Most
    manual: Manual
    p_charge: Annotated[float, Row("the most that the battery can charge now", POWER, NOT_GIVEN)]
    p_discharge: Annotated[float, Row("the most that it can discharge now", POWER, NOT_GIVEN)]


class PlantCommands:
    """What a `PlantController` answers."""

    p: Annotated[PerUnit, Row("set-point, below p_min only while loading", POWER, first=True)]
    run: Annotated[Flags, Row("run command, from the start until it has unloaded", first=True)]
    battery: Annotated[float, Row("its set-point, positive to discharge", POWER, first=True)]
    curtailed: Annotated[float, Row("the renewable output to give up", POWER, first=True)]
    shortfall: Annotated[float, Row("the load not served, or minus a surplus", POWER, first=True)]
    reserve_short: ReserveShort
    min_time_broken: Annotated[bool, Row("a set was started or stopped early", first=True)]
    soc: Annotated[float, Row("the charge that the step went by", port="soc_used", first=True)]
    reason: Annotated[int, Row("why a set was last started or stopped, as a code")]
    reasons: Annotated[Counts, Row("the same for each set")]
    failed: Annotated[Flags, Row("it did not obey, and is left out until it is tried again")]


class Signal(NamedTuple):
    """An input, an output or a parameter of an export.

    Attributes
    ----------
    name
        An identifier in C and in Structured Text.
    description, unit
        Plain text.
    type
        In C these are the export's real type, int and unsigned char.
    elements
        For an array, what each element belongs to, such as the units' names.
    start
        The value of an input or a parameter until it is set.
    field
        Its name in its record.
    optional
        Whether `start` means that it is not measured.
    first
        As in `Row`.
    """

    name: str
    description: str
    unit: str = ""
    type: Literal["Real", "Integer", "Boolean"] = "Real"
    elements: tuple[str, ...] = ()
    start: float = 0
    field: str = ""
    optional: bool = False
    first: bool = True


_TYPES: dict[str, Any] = {"float": "Real", "int": "Integer", "bool": "Boolean"}


def is_given(reading: float) -> bool:
    """False for `NOT_GIVEN` and for NaN. Step programs may call it."""
    return reading > NOT_GIVEN / 2


def rows_of(record: type) -> dict[str, Row]:
    """The rows of one of the records above, by the names of their fields."""
    hints = get_type_hints(record, include_extras=True)
    return {name: hint.__metadata__[-1] for name, hint in hints.items()}


def signals_of(record: type, power_unit: str, units: Sequence[str]) -> tuple[Signal, ...]:
    """The rows of a record as the signals of a fleet with this power unit and these units."""
    signals = []
    for name, row in rows_of(record).items():
        kind = kinds_of(record)[name]
        is_array = isinstance(kind, ArrayOf)
        signal = Signal(
            row.port or name,
            row.description,
            power_unit if row.unit == POWER else row.unit,
            _TYPES[kind.item if is_array else kind],
            tuple(units) if is_array else (),
            row.start if row.absent is None else row.absent,
            name,
            row.absent is not None,
            row.first,
        )
        signals.append(signal)
    return tuple(signals)
