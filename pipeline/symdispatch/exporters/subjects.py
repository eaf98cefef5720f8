"""What can be exported. Each function here describes one kind of thing as a `Subject`."""

from functools import partial
from typing import Any

from symdispatch.control.plant_layout import LEAST_SECONDS
from symdispatch.control.plant_step.handover import HEAD, PER_SET
from symdispatch.control.signals import Commands, PlantCommands, PlantReadings, Readings, signals_of
from symdispatch.exporters.base import Export, Subject
from symdispatch.exporters.interface import Interface, Signal
from symdispatch.exporters.targets import TARGETS
from symdispatch.fleet import Fleet
from symdispatch.runtime.plant import Plant


def equations(export: Export, **options: Any) -> Subject:
    """A surrogate's equations alone, which every language and document can hold.

    The options go to the target's `files`.
    """
    surrogate, name, precision = export
    writers = {
        key: partial(target.files, export, **options)
        for key, target in TARGETS.items()
        if not target.wraps
    }
    statuses = "0 done, 1 below the range, 2 above it, 3 NaN, 4 in a gap"
    power = surrogate.fleet.power_unit
    load = Signal("load", "the load to serve", power, start=float(surrogate.load_range[0]))
    outputs = Signal("p", "set-point", power, elements=tuple(surrogate.unit_names))
    interface = Interface(
        title=f"Economic dispatch of {surrogate.fleet.name}",
        header=f"{name}.h",
        inputs=(load,),
        outputs=(outputs, Signal("status", statuses, type="Integer")),
        step=(f"m->status = {name}_dispatch(m->load, m->p);",),
    )
    return Subject("equations", name, precision, writers, interface)


def controller(export: Export, **options: Any) -> Subject:
    """The `Controller` of a surrogate, with the options of that class."""
    from symdispatch.exporters import controller

    writers = {
        "c": partial(controller.c_files, export, **options),
        "st": partial(controller.st_files, export, **options),
    }
    surrogate, name, precision = export
    interface = _stepped(surrogate.fleet, name, f"{name}_controller", Readings, Commands)
    load, *others = interface.inputs
    interface = interface._replace(
        title=f"Dispatch controller of {surrogate.fleet.name}",
        inputs=(load._replace(start=float(surrogate.load_range[0])), *others),
        refusal="initial[%d] is outside its unit's limits; give 0 for a unit that is out",
    )
    return Subject("controller", name, precision, writers, interface)


def plant(plant: Plant, name: str, precision: str) -> Subject:
    """The `PlantController` of a plant."""
    from symdispatch.exporters.plant import files

    writers = {key: partial(files, plant, name, precision, key) for key in ("c", "st")}
    stem = f"{name}_plant"
    interface = _stepped(plant.fleet, stem, stem, PlantReadings, PlantCommands)._replace(
        title=f"Plant controller of {plant.fleet.name}",
        refusal="initial[%d] is negative or above its set's limit",
        shortest=LEAST_SECONDS,
    )
    return Subject("plant", name, precision, writers, _with_handover(interface, plant))


def _with_handover(interface: Interface, plant: Plant) -> Interface:
    """The output `handover` of one build of a plant is the parameter `handed_over` of the next."""
    stem, count = interface.state, HEAD + PER_SET * len(plant.unit_names)
    row = Signal("handover", "for another build", elements=("",) * count, first=False)
    asked = Signal("take_over", "go on from handed_over", type="Boolean", start=False, first=False)
    given = row._replace(name="handed_over", description="the handover of another build")
    taken = f"-{stem}_take_numbers(&m->state, m->handed_over, {count})"
    return interface._replace(
        outputs=(*interface.outputs, row),
        step=(*interface.step, f"{stem}_hand_over(&m->state, m->handover);"),
        parameters=(*interface.parameters, asked, given),
        start=f"m->take_over ? {taken} : {interface.start}",
        other_refusal="handed_over is damaged, or has none of these sets, or more sets than these",
    )


def _stepped(fleet: Fleet, name: str, state: str, readings: type, commands: type) -> Interface:
    """The interface of a step program whose C functions start with `name`."""
    power, units = fleet.power_unit, fleet.unit_names
    inputs = tuple(one for one in signals_of(readings, power, units) if one.name != "seconds")
    setpoints, *others = answers = signals_of(commands, power, units)
    status = Signal("status", "0 balanced, 1 surplus, 2 short, 3 bad reading", type="Integer")
    return Interface(
        title="",
        header=f"{state}.h",
        inputs=inputs,
        outputs=(setpoints, status, *others),
        step=(
            f"{name}_readings readings;",
            "readings.seconds = seconds;",
            *(_copy(one, f"readings.{one.field}", f"m->{one.name}") for one in inputs),
            f"m->status = {name}_step_with(&m->state, &readings);",
            *(_copy(one, f"m->{one.name}", f"m->state.{one.field}") for one in answers),
        ),
        state=state,
        parameters=(
            Signal("use_initial", "go on from initial at the start", type="Boolean", start=False),
            setpoints._replace(name="initial", description="output at the start, 0 if it stands"),
        ),
        start=f"{name}_init(&m->state, m->use_initial ? m->initial : NULL)",
    )


def _copy(signal: Signal, target: str, source: str) -> str:
    if signal.elements:
        return f"memcpy({target}, {source}, sizeof {target});"
    return f"{target} = {source} != 0;" if signal.type == "Boolean" else f"{target} = {source};"
