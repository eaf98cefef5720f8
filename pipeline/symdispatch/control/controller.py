"""What a plant runs: set-points, step by step, within ramp limits and without tripped units."""

import json
import math
from collections.abc import Callable, Iterable, Mapping
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from symdispatch.base.arrays import Array
from symdispatch.base.errors import InputError, LoadError
from symdispatch.base.feedback import note
from symdispatch.base.files import PathLike, write_file
from symdispatch.base.words import argument
from symdispatch.control import saved, step as program
from symdispatch.control.layout import layout_of
from symdispatch.control.machine import Answer, Machine
from symdispatch.control.outages import OutageBank
from symdispatch.control.readings import (
    as_mask as as_mask,
    as_reading as as_reading,
    takes,
)
from symdispatch.control.signals import Readings
from symdispatch.control.step import records
from symdispatch.control.step.records import State, Tables, Windows
from symdispatch.fleet import Fleet, values
from symdispatch.fleet.left_out import note_left_out
from symdispatch.runtime.surrogate import Surrogate

__all__ = ["Controller", "Status", "Step"]

# A fraction of the fleet's capacity, and above the noise of a usual load reading.
DEADBAND = 0.005


class Status(IntEnum):
    """How a step ended. The numbers are those that the exports return."""

    BALANCED = records.BALANCED
    SURPLUS = records.SURPLUS
    SHORT = records.SHORT
    BAD_READING = records.BAD_READING


class _Items(NamedTuple):
    outputs: Array
    status: Status
    shortfall: float
    ramps_bind: bool


class Step(_Items):
    """The answer of a step: a tuple of the first four attributes.

    Attributes
    ----------
    outputs
        Each unit's set-point, in the fleet's power unit.
    status
        Whether they serve the load.
    shortfall
        The load and losses less the outputs: negative for a surplus.
    ramps_bind
        Whether a ramp limit, or a return at p_min, holds some unit back.
    reserve_short
        The power by which the running units miss the load plus the fleet's reserve, else 0.
    """

    reserve_short = 0.0

    def _replace(self, /, **changes: Any) -> "Step":
        reserve_short = changes.pop("reserve_short", self.reserve_short)
        step = super()._replace(**changes)
        step.reserve_short = reserve_short
        return step

    def __repr__(self) -> str:
        reserve = f", reserve_short={self.reserve_short!r}" if self.reserve_short else ""
        return f"{super().__repr__()[:-1]}{reserve})"


class Controller:
    """Follows a changing load. It has a state, so each thread needs its own.

    A copy or a pickle goes on from the same state by itself.

    Parameters
    ----------
    surrogate
        The equations, which hold the fleet.
    initial
        The units' present outputs, with 0 for a unit that is out. Without it the first step is
        free of ramps.
    outages
        Surrogates of this fleet with units out, or the folder of such a bank. Like the next two,
        it matters only to a fleet that is non-convex or has losses.
    deadband
        How far the load must move, in the fleet's power unit, before units change places at a
        jump. By default 0.5 % of the capacity.
    cross_zones
        Whether a unit may ramp through a zone, or between 0 and p_min, to reach its goal. Left
        unsaid it is false, with a note if that can hold a unit back.

    Attributes
    ----------
    surrogate, bank, plant
        The equations, the `OutageBank`, and the fleet's `Layout`.

    Raises
    ------
    InputError
        If an argument makes no sense, or the fleet has a network.
    SurrogateError
        If any of the surrogates is unsafe, or of another fleet.
    """

    def __init__(
        self,
        surrogate: Surrogate,
        initial: ArrayLike | None = None,
        *,
        outages: PathLike | Iterable[Surrogate] = (),
        deadband: float | None = None,
        cross_zones: bool | None = None,
    ) -> None:
        if not isinstance(surrogate, Surrogate):
            raise InputError("a Controller takes a surrogate; make one with `build`")
        fleet = surrogate.fleet
        deadband = DEADBAND * fleet.capacity if deadband is None else deadband
        if values.number(deadband, "deadband") < 0:
            raise InputError("deadband must not be negative")
        self._set_up(surrogate, outages, float(deadband), bool(cross_zones))
        note_left_out(fleet)
        if fleet.rules.ramp_from_initial:
            note(
                "the surrogate was built with ramp from initial, so the controller keeps each unit "
                "within an hour's ramp of p_initial for good; build it without that rule"
            )
        if cross_zones is None:
            _note_barriers(fleet)
        if initial is not None:
            self._start_from(initial)

    @takes(Readings)
    def step(
        self, load: Any, seconds: Any = 4.0, available: Any = None, *more: Any, **named: Any
    ) -> Step:
        """The set-points for a load. It never raises.

        Parameters
        ----------
        load
            In the fleet's power unit.
        seconds
            The time since the last step.
        available
            A true or false for each unit. None means all.

        Returns
        -------
        Step
            With `Status.BAD_READING` and the last outputs, if an argument makes no sense. A NaN or
            None among a unit's live readings is no fault: it means that there is none.
        """
        return self._step(load, seconds, available, *more, **named)

    @property
    def state(self) -> dict[str, Any]:
        """A copy of all that lasts from step to step, as JSON data with a checksum."""
        return saved.sealed(self._machine.read(State), self.identity)

    @property
    def identity(self) -> int:
        """A 32-bit number from the fleet and the options, which a saved state must match."""
        fleet, layout = self.surrogate.fleet, self.plant
        costs = fleet.unit_costs([fleet.p_min, fleet.p_max])
        options = [layout.deadband, layout.cross_zones, layout.reserve]
        tables = layout.ramps, layout.first_band, layout.bands, layout.losses, costs, options
        return saved.identity(fleet.unit_names, *tables)

    def save(self, path: PathLike) -> None:
        """Write `state` to a JSON file, whole or not at all.

        Raises
        ------
        InputError
            If the file cannot be written.
        """
        write_file(path, json.dumps(self.state) + "\n")

    def restore(self, state: Mapping[str, Any] | PathLike) -> None:
        """Go on from an earlier `state`, or from the file that `save` wrote.

        Raises
        ------
        InputError
            If it is damaged, or of a controller with another fleet or options. Nothing changes.
        """
        self._machine.write(State, saved.unsealed(state, [self.identity], self._fresh))

    def __getstate__(self) -> tuple[Any, ...]:
        outages = [member.surrogate for out, member in self.bank.members.items() if out]
        arguments = self.surrogate, outages, self.plant.deadband, self.plant.cross_zones
        rebuilt = "plant", "bank", "_machine", "_stepper", "_step", "_fresh", "_find_usable"
        attributes = {name: value for name, value in vars(self).items() if name not in rebuilt}
        return attributes, arguments, self._machine.read(State)

    def __setstate__(self, contents: tuple[Any, ...]) -> None:
        attributes, arguments, fields = contents
        vars(self).update(attributes)
        self._set_up(*arguments)
        self._machine.write(State, fields)

    def _set_up(
        self, surrogate: Surrogate, outages: Any, deadband: float, cross_zones: bool
    ) -> None:
        self.plant = layout = layout_of(surrogate.fleet, deadband, cross_zones)
        self.surrogate, self.bank = surrogate, OutageBank(surrogate, outages)
        self._units, self._has_outages = len(layout.ramps), len(self.bank.members) > 1
        self._machine = machine = Machine(layout.lengths())
        machine.write(Tables, layout.tables())
        machine.entry(program.reset, State)()
        self._fresh = machine.read(State)
        entry = program.step_to_cheapest if layout.convex else program.step_to_target
        results = "p", "status", "shortfall", "ramps_bind", "reserve_short"
        answer = Answer(Step, tuple(Status), ("reserve_short",))
        self._stepper = machine.stepper(entry, Readings, State, *results, answer=answer)
        self._find_usable = machine.entry(program.find_usable, Windows, "usable")
        self._step: Callable[..., Step] = (
            self._stepper.step if layout.convex else self._step_to_target
        )

    def _step_to_target(self, *arguments: Any) -> Any:
        take, run, _, readings = self._stepper
        take(*arguments)
        return run(self._target(float(readings["load"])))

    def _start_from(self, initial: ArrayLike) -> None:
        fleet, count = self.surrogate.fleet, self._units
        given = np.asarray(initial, dtype=object).tolist()
        outputs = np.array(values.numbers(given, "initial", count, count))
        (refused,) = self._machine.entry(program.start_from, State)(outputs)
        if refused:
            unit = refused - 1
            low = fleet.p_min[unit] or self.plant.ramps[unit, 2]
            raise InputError(
                f"initial: unit {fleet.unit_names[unit]!r} gives {outputs[unit]:g}, outside its "
                f"limits, {low:g} to {fleet.p_max[unit]:g}; give 0 for a unit that is out"
            )

    def _target(self, load: float) -> Array:
        """The outputs of the surrogate that fits best the units that can run."""
        surrogate = self.surrogate
        if self._has_outages:
            surrogate, units = self.bank.nearest(self._find_usable()[1])
        try:
            outputs = surrogate(load)
        except LoadError:
            if not math.isfinite(load):
                return np.zeros(self._units)
            outputs = surrogate(load, clip=True)
        if surrogate is self.surrogate:
            return outputs
        target = np.zeros(self._units)
        target[units] = outputs
        return target


def _note_barriers(fleet: Fleet) -> None:
    ramped = any(unit.ramp_up is not None or unit.ramp_down is not None for unit in fleet.units)
    if ramped and any(len(bands) > 1 for bands in fleet.bands):
        note(
            "a unit clears a zone, starts or stops only if the ramps allow it within one step, so "
            f"short steps can hold the fleet in its bands; {argument('cross_zones', True)} lets "
            "units ramp through"
        )
