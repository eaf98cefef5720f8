from pathlib import Path
from typing import Annotated, Any

import typer

from symdispatch.cli import terminal
from symdispatch.cli.fleet_input import fleet_argument
from symdispatch.cli.options import Json, option, output_option, takes
from symdispatch.cli.plant_input import FILE_NAME, history_options, with_battery


@takes(fleet=fleet_argument, read_history=history_options)
def command(
    fleet: Any,
    output: Annotated[
        Path | None, output_option("DIR", "By default, out/ and the fleet's name.")
    ] = None,
    reserve: Annotated[float, typer.Option(metavar="POWER", help="Spare power to keep.")] = 0.0,
    load_share: Annotated[
        float, typer.Option(metavar="FRACTION", help="More reserve: this share of the load.")
    ] = 0.0,
    renewable_share: Annotated[
        float, typer.Option(metavar="FRACTION", help="And this share of the renewable output.")
    ] = 0.0,
    battery: Annotated[
        list[str] | None,
        option("KEY=NUMBER,...", "The keys of [battery], such as energy=1500,p_charge=750."),
    ] = None,
    reserve_largest: Annotated[
        bool, typer.Option("--reserve-largest", help="And enough to lose the most loaded set.")
    ] = False,
    min_running: Annotated[
        int, typer.Option(metavar="N", help="The least number of sets to keep running.")
    ] = 0,
    rotate: Annotated[
        list[str] | None, option("NAME,NAME", "Sets that share their running hours.")
    ] = None,
    *,
    read_history: Any,
    json: Json = False,
) -> None:
    """Build a plant, which also starts and stops sets and runs a battery. Writes plant.json.

    Example: symdispatch plant island5 --reserve 150 -o out/island5
    """
    from symdispatch.base.files import check_folder, file_name
    from symdispatch.fleet import Reserve
    from symdispatch.plants import build_plant
    from symdispatch.runtime.plant_options import DEFAULTS

    folder = output or Path("out") / file_name(fleet.name)
    check_folder(folder)
    fleet = with_battery(fleet, battery) if battery else fleet
    spare = Reserve(reserve, load_share, renewable_share)
    plant = build_plant(
        fleet,
        read_history(fleet.power_unit),
        spare,
        reserve_largest=reserve_largest,
        min_running=min_running,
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
