from pathlib import Path
from typing import Annotated, Any

from symdispatch.cli import terminal
from symdispatch.cli.fleet_input import fleet_argument
from symdispatch.cli.options import Json, option, output_option, takes
from symdispatch.cli.plant_input import (
    FILE_NAME,
    BatteryKeys,
    history_options,
    reserve_options,
    with_battery,
)


@takes(fleet=fleet_argument, reserve=reserve_options, read_history=history_options)
def command(
    fleet: Any,
    output: Annotated[
        Path | None, output_option("DIR", "By default, out/ and the fleet's name.")
    ] = None,
    *,
    reserve: Any,
    battery: BatteryKeys = None,
    rotate: Annotated[
        list[str] | None, option("NAME,NAME", "Sets that share their running hours.")
    ] = None,
    read_history: Any,
    json: Json = False,
) -> None:
    """Build a plant, which also starts and stops sets and runs a battery. Writes plant.json.

    Example: symdispatch plant island5 --reserve 150 -o out/island5
    """
    from symdispatch.base.files import check_folder, file_name
    from symdispatch.plants import build_plant
    from symdispatch.runtime.plant_options import DEFAULTS

    folder = output or Path("out") / file_name(fleet.name)
    check_folder(folder)
    fleet = with_battery(fleet, battery) if battery else fleet
    plant = build_plant(
        fleet,
        read_history(fleet.power_unit),
        **reserve,
        rotate=[[name.strip() for name in group.split(",")] for group in rotate or ()],
    )
    plant.save(folder / FILE_NAME)
    terminal.say(f"Wrote {FILE_NAME} in {folder}")
    if json:
        facts = {"name": fleet.name, "units": plant.unit_names, "reserve": vars(plant.reserve)}
        facts |= {key: getattr(plant, key) for key in DEFAULTS}
        line_ups = [
            {"units": names, "load_range": one.load_range, **one.certificate._asdict()}
            for names, one in plant.surrogates.items()
            if one.certificate
        ]
        terminal.print_json({**facts, "line_ups": line_ups, "files": [str(folder / FILE_NAME)]})
    else:
        terminal.print_facts(plant.facts())
