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


class ProfileOptions:
    """A profile that the command line names, not yet read."""

    def __init__(self, path: str) -> None:
        self.path = path

    def loads(self, power_unit: str, feasible: Any, clip: bool = False) -> Any:
        from symdispatch.fleet import check_loads
        from symdispatch.readers import read_profile

        loads = read_profile(self.path)
        loads[:] = check_loads(loads.to_numpy(), feasible, clip)
        return loads


def profile_options(
    profile: Annotated[str | None, typer.Option(metavar="FILE", help="A table of loads.")] = None,
) -> ProfileOptions | None:
    return ProfileOptions(profile) if profile else None
