from pathlib import Path
from typing import Annotated, Any

import typer

from symdispatch.cli import terminal
from symdispatch.cli.options import Digits, Json, takes
from symdispatch.cli.stored import SurrogateOrPlant, open_either


def controller_options(
    outages: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="For a controller: its bank. By default, outages/ beside the surrogate, if any.",
        ),
    ] = None,
    deadband: Annotated[
        float | None,
        typer.Option(metavar="POWER", help="For a controller: the hysteresis at a jump."),
    ] = None,
    cross_zones: Annotated[
        bool, typer.Option("--cross-zones", help="For a controller: slow units may cross zones.")
    ] = False,
) -> dict[str, Any]:
    """The options of a controller that were given."""
    given = {"outages": outages, "deadband": deadband, "cross_zones": cross_zones or None}
    return {key: value for key, value in given.items() if value is not None}


@takes(options=controller_options)
def command(
    surrogate: SurrogateOrPlant,
    to: Annotated[
        str,
        typer.Option(
            "--to",
            metavar="TARGET",
            help="c, st, plcopen, fmu, python, matlab, excel, latex or markdown.",
        ),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write into.")
    ] = Path(),
    name: Annotated[
        str | None,
        typer.Option(help="Starts the names of files and functions. By default the fleet's."),
    ] = None,
    precision: Annotated[
        str, typer.Option(help="float64, or float32 for c, st, plcopen and fmu.")
    ] = "float64",
    controller: Annotated[
        bool,
        typer.Option("--controller", help="With ramps and trips: to c, st, plcopen or fmu."),
    ] = False,
    digits: Digits = None,
    *,
    options: dict[str, Any],
    json: Json = False,
) -> None:
    """Write a surrogate, its controller or a plant as a program, an FMU, a workbook or a page.

    Example: symdispatch export out/thermal10 --to c -o firmware --precision float32
    """
    from symdispatch.control.outages import FOLDER
    from symdispatch.exporters import export
    from symdispatch.fleet.problem import CONVEX
    from symdispatch.runtime.plant import Plant

    opened = open_either(surrogate)
    is_plant = isinstance(opened, Plant)
    bank = (surrogate if surrogate.is_dir() else surrogate.parent) / FOLDER
    controller |= to == "controller"
    if controller and not is_plant and bank.is_dir() and opened.fleet.problem is not CONVEX:
        options.setdefault("outages", bank)
    paths = export(
        opened, to, output, name, precision, controller=controller, digits=digits, **options
    )
    if json:
        terminal.print_json({"target": to, "precision": precision, "files": list(map(str, paths))})
    else:
        print(*paths, sep="\n")
