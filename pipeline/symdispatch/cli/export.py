from pathlib import Path
from typing import Annotated

import typer

from symdispatch.cli import terminal
from symdispatch.cli.options import Json, SurrogateFile, open_surrogate


def command(
    surrogate: SurrogateFile,
    to: Annotated[
        str,
        typer.Option(
            "--to",
            metavar="TARGET",
            help="c, controller, st, python, matlab, excel, latex or markdown.",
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
        str, typer.Option(help="float64, or float32 for c, controller and st.")
    ] = "float64",
    json: Json = False,
) -> None:
    """Write a surrogate as a program, a workbook or a page.

    Example: symdispatch export out --to c -o firmware --name plant --precision float32
    """
    from symdispatch.exporters import export

    paths = export(open_surrogate(surrogate), to, output, name, precision)
    if json:
        terminal.print_json({"target": to, "precision": precision, "files": list(map(str, paths))})
    else:
        print(*paths, sep="\n")
