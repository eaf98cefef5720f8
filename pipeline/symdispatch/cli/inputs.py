"""The options that say how to read a fleet or a profile."""

from typing import Annotated, Any

import typer

_FLEET_HELP = "A fleet file, or a benchmark's name (see `symdispatch systems`)."


def fleet_argument(
    fleet: Annotated[str, typer.Argument(metavar="FLEET", help=_FLEET_HELP)],
) -> Any:
    from symdispatch.readers import read_fleet

    return read_fleet(fleet)


def fleet_option(
    fleet: Annotated[str, typer.Option("--fleet", metavar="FLEET", help=_FLEET_HELP)],
) -> Any:
    return fleet_argument(fleet)
