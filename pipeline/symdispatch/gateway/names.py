"""The table of signals under the names that a site file and a log give them."""

from typing import Any

from symdispatch.control import signals
from symdispatch.control.signals import POWER, Signal
from symdispatch.runtime import Surrogate
from symdispatch.runtime.plant import Plant

Subject = Plant | Surrogate

HEARTBEAT, STATUS, BATTERY_MEASURED = "heartbeat", "status", "battery_measured"
_RENAMED = {"p": "setpoint"}


def readings_of(subject: Subject) -> dict[str, Signal]:
    """What a site can tell. `seconds` is not among them, since the gateway keeps the time."""
    if not isinstance(subject, Plant):
        return _named(signals.Readings, subject)
    battery = Signal(BATTERY_MEASURED, "the battery's output now", POWER)
    return _named(signals.PlantReadings, subject) | {BATTERY_MEASURED: battery}


def commands_of(subject: Subject) -> dict[str, Signal]:
    """What a site can be told, apart from the heartbeat."""
    record = signals.PlantCommands if isinstance(subject, Plant) else signals.Commands
    status = Signal(STATUS, "how the step ended", type="Integer", field=STATUS)
    return _named(record, subject) | {STATUS: status}


def command_in(step: Any, signal: Signal) -> Any:
    """A command's value in a `Step` or a `PlantStep`."""
    return step.outputs if signal.field == "p" else getattr(step, signal.field)


def _named(record: type, subject: Subject) -> dict[str, Signal]:
    found = signals.signals_of(record, POWER, subject.unit_names)
    return {_RENAMED.get(one.name, one.name): one for one in found if one.name != "seconds"}
