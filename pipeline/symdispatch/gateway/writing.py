"""Whether a site file is fit to control a plant with."""

from symdispatch.base.errors import InputError
from symdispatch.base.feedback import note
from symdispatch.base.words import argument
from symdispatch.control.plant_step.readings import MOST_POWER
from symdispatch.gateway.names import Subject
from symdispatch.gateway.site_file import SiteFile
from symdispatch.runtime.plant import Plant


def check_registers(site: SiteFile, subject: Subject) -> None:
    """Refuse a command's point that cannot hold all that the data sheet allows."""
    fleet = subject.fleet
    for point in site.commands:
        if point.name == "setpoint" and point.unit is not None:
            place = fleet.unit_names.index(point.unit)
            ends = [min(fleet.p_min[place], 0.0), fleet.p_max[place]]
        elif point.name == "battery" and fleet.battery:
            ends = [-fleet.battery.p_charge, fleet.battery.p_discharge]
        else:
            continue
        if unfit := [end for end in ends if point.encoded(end) is None]:
            raise InputError(
                f"{point.label} can be {unfit[0]:g} {fleet.power_unit}, which its {point.type} "
                f"with scale {point.scale:g} or its range cannot hold; check those against the "
                "device's manual"
            )


def check_writing(site: SiteFile, subject: Subject) -> None:
    """Refuse what would be unsafe, and note each command that would go nowhere."""
    if not site.commands:
        raise InputError(f"{argument('write', True)} is given, but the site file has no command")
    check_registers(site, subject)
    mapped = {(point.unit, point.name) for point in (*site.readings, *site.commands)}
    units, is_plant = subject.unit_names, isinstance(subject, Plant)
    unseen = [unit for unit in units if (unit, "measured") not in mapped]
    if blind := [unit for unit in unseen if (unit, "run") in mapped]:
        raise InputError(
            f"{blind[0]} has a run command but no measured output, so the first step could stop "
            "it under load; map measured"
        )
    if unseen:
        note(f"{', '.join(unseen)}: the output is not measured, so the first set-point may jump")
    for name in ("setpoint", "run") if is_plant else ("setpoint",):
        if missing := [unit for unit in units if (unit, name) not in mapped]:
            note(f"{', '.join(missing)}: no {name} is mapped, but the controller counts on it")
    if is_plant and subject.fleet.battery and (None, "battery") not in mapped:
        note("the battery gets no command, so it must take up by itself what the sets leave")
    if (None, "renewable") in mapped and (None, "curtailed") not in mapped:
        note("curtailed is not mapped, so the site must limit its renewable output itself")
    if site.readings[0].range[1] >= MOST_POWER:
        note("the load has no range, so a failed meter that reads 0 twice would be believed")
    if not site.heartbeat:
        note("no heartbeat is mapped, so the site cannot tell when the commands are stale")
