"""What runs a plant: which sets run, their set-points and the battery's, step by step."""

import json
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from symdispatch.base.arrays import Array, Mask
from symdispatch.base.errors import InputError
from symdispatch.base.feedback import note
from symdispatch.base.files import PathLike, write_file
from symdispatch.control import saved
from symdispatch.control.controller import Status
from symdispatch.control.machine import Answer
from symdispatch.control.plant_layout import lay_out_plant, tag
from symdispatch.control.plant_step import start_plant_from, step_plant, take_over
from symdispatch.control.plant_step.handover import FOREIGN, HEAD, PER_SET, Handover, write_handover
from symdispatch.control.plant_step.records import Memory
from symdispatch.control.readings import takes
from symdispatch.control.reasons import Reason
from symdispatch.control.signals import PlantReadings
from symdispatch.fleet import values
from symdispatch.runtime.plant import Plant


class _Items(NamedTuple):
    outputs: Array
    run: Mask
    battery: float
    curtailed: float
    shortfall: float
    reserve_short: float
    status: Status
    soc: float
    min_time_broken: bool


class PlantStep(_Items):
    """The set-points of a step, and what they miss. Power is in the fleet's unit.

    `outputs.sum() + battery + renewable - curtailed + shortfall` is the load. It is a tuple of
    the attributes up to `min_time_broken`.

    Attributes
    ----------
    outputs
        Each set's. It lies below `p_min` only while the set loads or unloads.
    run
        Each set's command, which is true from its start until it has unloaded.
    battery
        Positive when it discharges.
    curtailed
        The renewable output to give up.
    shortfall
        The load that is not served; negative for a surplus.
    reserve_short
        By how much the reserve is missed.
    status
        Whether the load is balanced, or a reading was bad.
    soc
        The charge that the step went by: the one given, or the controller's own count.
    min_time_broken
        Whether a set was started or stopped early in this step, to serve the load.
    reason
        Why a set was last started or stopped.
    reasons
        The same for each set.
    failed
        For each set, whether it did not start, tripped or did not follow its set-point, and is
        left out until it is tried again.
    """

    _reason, _reasons, _failed = 0, (), ()  # the codes of those three

    @property
    def reason(self) -> Reason:
        return Reason(self._reason)

    @property
    def reasons(self) -> tuple[Reason, ...]:
        return tuple(map(Reason, self._reasons))

    @property
    def failed(self) -> Mask:
        return np.asarray(self._failed, dtype=bool)

    def _replace(self, /, **changes: Any) -> "PlantStep":
        step = super()._replace(**changes)
        vars(step).update(vars(self))
        return step


class PlantController:
    """Runs a plant. It has a state, so each thread needs its own.

    Parameters
    ----------
    plant
        From `build_plant` or `read_plant`.
    initial
        The sets' present outputs, with 0 for one that stands. Without it, the first step is free
        to find any sets running.
    running_hours
        Those that each set has on its meter, which identical sets then even out.

    Raises
    ------
    InputError
        If an initial output is negative or above the set's limit.
    """

    def __init__(
        self,
        plant: Plant,
        initial: ArrayLike | None = None,
        *,
        running_hours: ArrayLike | None = None,
    ) -> None:
        if not isinstance(plant, Plant):
            raise InputError("a PlantController takes a plant; make one with `build_plant`")
        layout = lay_out_plant(plant)
        self.plant, self._machine = plant, layout.machine()
        self._row_length = layout.lengths["handover"]
        self._fresh = self.state["fields"]
        results = "p", *PlantStep._fields[1:], "reason", "reasons", "failed"
        answer = Answer(PlantStep, tuple(Status), ("_reason", "_reasons", "_failed"))
        stepper = self._machine.stepper(step_plant, PlantReadings, Memory, *results, answer=answer)
        self._step: Callable[..., PlantStep] = stepper.step
        if initial is not None:
            outputs = self._per_set(initial, "initial")
            (refused,) = self._machine.entry(start_plant_from, Memory)(outputs)
            if refused:
                unit = plant.fleet.units[refused - 1]
                raise InputError(
                    f"initial: unit {unit.name!r} gives {outputs[refused - 1]:g}, outside 0 to "
                    f"{unit.p_max:g}"
                )
        if running_hours is not None:
            minutes = 60 * self._per_set(running_hours, "running_hours")
            self._machine.write(Memory, {"minutes": minutes})

    @takes(PlantReadings)
    def step(
        self,
        load: Any,
        seconds: Any = 60.0,
        renewable: Any = 0.0,
        soc: Any = None,
        hour: Any = None,
        available: Any = None,
        *more: Any,
        **named: Any,
    ) -> PlantStep:
        """The set-points for a load. It never raises.

        Parameters
        ----------
        load, renewable
            The load, and the renewable output on offer before any curtailment.
        seconds
            The time since the last step, from 0.1 to 3,600. The set-points are safe to hold for as
            long again.
        soc
            The battery's charge, from 0 to 1. Without it the controller counts on from the last
            one given, or from a half.
        hour
            The time of day on the history's clock, from 0 to 24. Without it the controller counts
            on from the last one given.
        available
            A true or false for each set: false if it has tripped or failed to start.

        Returns
        -------
        PlantStep
            With `Status.BAD_READING` and the last set-points, if an argument makes no sense.
        """
        return self._step(load, seconds, renewable, soc, hour, available, *more, **named)

    @property
    def running_hours(self) -> Array:
        """How long each set has run, to a few minutes."""
        return np.array(self._machine.read(Memory)["minutes"]) / 60

    @property
    def state(self) -> dict[str, Any]:
        """A copy of all that lasts from step to step, as JSON data with a checksum."""
        length, row = self._machine.entry(write_handover, Handover, "row")()
        fields = self._machine.read(Memory) | {"handover": row[:length].tolist()}
        return saved.sealed(fields, self.plant.identity)

    def save(self, path: PathLike) -> None:
        """Write `state` to a JSON file, whole or not at all."""
        write_file(path, json.dumps(self.state) + "\n")

    def restore(self, state: Mapping[str, Any] | PathLike) -> None:
        """Go on from an earlier `state`, or from the file that `save` wrote.

        Raises
        ------
        InputError
            If it is damaged, or of another plant, for which there is `take_over`. Nothing changes.
        """
        plant = self.plant  # its earlier identity takes long to work out
        is_own = isinstance(state, Mapping) and state.get("controller") == plant.identity
        fields = saved.unsealed(
            state, [plant.identity] if is_own else plant.identities, self._fresh
        )
        if not 0 <= fields["line_up"] < len(self.plant.line_ups):
            raise InputError("the state names a line-up that the plant does not have")
        del fields["handover"]
        self._machine.write(Memory, fields)

    def take_over(self, state: Mapping[str, Any] | PathLike) -> None:
        """Go on from the `state` or the saved file of a controller with another build of the plant.

        Sets are matched by name, and keep their outputs, timers and meters under the new prices,
        limits and times. A set that is new stands.

        Raises
        ------
        InputError
            If the state is damaged, has another power unit, or has none of the sets. Nothing
            changes.
        """
        fields = saved.unsealed(state, None, {})
        if "handover" not in fields:  # only its own plant can tell what such a state means
            try:
                return self.restore(state)
            except InputError:
                raise InputError(
                    "the state does not name its sets; restore it with the plant that saved it, "
                    "and take over from that controller"
                ) from None
        given = np.ravel(np.array(fields["handover"], dtype=float))[: self._row_length]
        row = np.pad(given, (0, self._row_length - len(given)))
        (refused,) = self._machine.entry(take_over, Memory)(row, len(given))
        if refused == FOREIGN:
            raise InputError("the state has none of this plant's sets, or another power unit")
        if refused:
            raise InputError("the state is damaged, or of a later release")
        names, tags = self.plant.unit_names, set(given[HEAD::PER_SET])
        if new := [name for name in names if tag(name) not in tags]:
            note(f"the state does not have {', '.join(new)}, so that is taken to be standing")
        if gone := len(tags - set(map(tag, names))):
            note(f"this plant lacks {gone} of the state's sets, and sends those no commands")
        return None

    def __reduce__(self) -> tuple[Any, ...]:
        return PlantController, (self.plant,), self.state

    __setstate__ = restore

    def _per_set(self, given: ArrayLike, key: str) -> Array:
        count = len(self.plant.unit_names)
        return np.array(values.numbers(np.asarray(given, dtype=object).tolist(), key, count, count))
