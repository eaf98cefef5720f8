from inspect import signature
from typing import Annotated, Any

import typer

from symdispatch.base.errors import InputError
from symdispatch.cli.options import (
    NEGATIVE_LOADS,
    Clip,
    Command,
    Load,
    option,
    takes,
)
from symdispatch.cli.profile_input import profile_options
from symdispatch.cli.rules import operated_fleet
from symdispatch.cli.stage_options import SolverName
from symdispatch.cli.study_output import Output, output_options

commands = typer.Typer(
    help="Study fuels, outages, emissions, wind, reserve or a schedule.\n\n"
    "Example: symdispatch study fuels greek16 3000",
    no_args_is_help=True,
)

Points = Annotated[int, typer.Option(metavar="N", help="The most points of the front to give.")]


def _study(command: Command) -> Command:
    """Register a study, with the groups of options that its parameters name."""
    own = signature(command).parameters
    groups: dict[str, Any] = {"profile": profile_options} if "profile" in own else {}
    settings = NEGATIVE_LOADS if "load" in own else None
    grouped = takes(fleet=operated_fleet, output=output_options, **groups)(command)
    return commands.command(context_settings=settings)(grouped)


@_study
def fuels(fleet: Any, load: Load, output: Output, solver: SolverName = None) -> None:
    """Output, cost and cost per unit of energy, by fuel.

    Example: symdispatch study fuels greek16 3000
    """
    from symdispatch import studies

    output.give(studies.fuels(fleet, load, solver=solver))


@_study
def outages(
    fleet: Any,
    output: Output,
    first: Annotated[float | None, option("LOAD", "By default, the lowest.", "--from")] = None,
    last: Annotated[float | None, option("LOAD", "By default, the highest.", "--to")] = None,
    step: Annotated[float | None, option("POWER", "By default, a twentieth of the way.")] = None,
    solver: SolverName = None,
) -> None:
    """The marginal cost by load, with each unit out.

    Example: symdispatch study outages rts26 --from 1650 --to 2550 --step 25
    """
    from symdispatch import studies
    from symdispatch.studies.outage_prices import stepped_loads

    output.give(studies.outages(fleet, stepped_loads(fleet, first, last, step), solver=solver))


@_study
def emissions(
    fleet: Any,
    load: Load,
    output: Output,
    cap: Annotated[
        float | None, option("EMISSION", "Give the cheapest dispatch under this, per hour.")
    ] = None,
    points: Points = 21,
    solver: SolverName = None,
) -> None:
    """The front of cost against emission, or the cheapest dispatch under a cap.

    Example: symdispatch study emissions emission6 283.4 --cap 0.2
    """
    from symdispatch import studies

    output.give(studies.emissions(fleet, load, cap=cap, points=points, solver=solver))


@_study
def wind(
    fleet: Any,
    load: Load,
    available: Annotated[float, typer.Option(metavar="POWER", help="The wind that is blowing.")],
    output: Output,
    penalty: Annotated[
        float, typer.Option(metavar="PRICE", help="For each unit of energy curtailed.")
    ] = 0.0,
    safe: Annotated[
        float, typer.Option(metavar="FRACTION", help="Of the load: wind up to this has no risk.")
    ] = 0.1,
    unsafe: Annotated[
        float, typer.Option(metavar="FRACTION", help="Of the load: from this on the risk is 1.")
    ] = 0.2,
    points: Points = 21,
) -> None:
    """The front of cost against the risk of accepting wind, for three attitudes.

    Example: symdispatch study wind ieee118_14 2000 --available 500 --penalty 2
    """
    from symdispatch import studies

    terms = {"penalty": penalty, "safe": safe, "unsafe": unsafe}
    output.give(studies.wind(fleet, load, available, **terms, points=points))


@_study
def reserve(
    fleet: Any,
    profile: Any,
    output: Output,
    error: Annotated[
        float, typer.Option(metavar="POWER", help="Standard deviation of the forecast's error.")
    ] = 0.0,
    relative_error: Annotated[
        float, typer.Option(metavar="FRACTION", help="A further, independent error, of the load.")
    ] = 0.0,
    probability: Annotated[
        float | None, option("P", "Of a shortfall, per step and direction.")
    ] = None,
    incidents: Annotated[float | None, option("N", "Or shortfalls a year, per direction.")] = None,
    clip: Clip = False,
) -> None:
    """The ramp reserve that a forecast error requires, and whether each step has it.

    Example: symdispatch study reserve data/gensets.csv --profile data/load.csv --error 40
    --incidents 3
    """
    from symdispatch import studies

    errors = {"error": error, "relative_error": relative_error}
    risk: Any = {"probability": probability, "incidents": incidents}
    output.give(studies.reserve(fleet, _loads(fleet, profile, clip), **errors, **risk))


@_study
def schedule(
    fleet: Any,
    profile: Any,
    output: Output,
    energy_limit: Annotated[
        list[str] | None, option("UNIT=ENERGY", "The most a unit may give over the profile.")
    ] = None,
    fuel_limit: Annotated[
        list[str] | None, option("UNIT=FUEL", "The most it may burn: heat, or else money.")
    ] = None,
    clip: Clip = False,
) -> None:
    """The cheapest schedule of a whole profile within the ramps, against the controller's.

    Example: symdispatch study schedule data/gensets.csv --profile data/load.csv -o schedule.csv
    """
    from symdispatch import studies

    energy, fuel = _limits(energy_limit, "--energy-limit"), _limits(fuel_limit, "--fuel-limit")
    loads = _loads(fleet, profile, clip)
    output.give(studies.schedule(fleet, loads, energy_limits=energy, fuel_limits=fuel))


def _loads(fleet: Any, profile: Any, clip: bool) -> Any:
    from symdispatch.studies.common import over_time

    if profile is None:
        raise InputError("this study needs the loads: give --profile FILE")
    return profile.loads(fleet.power_unit, over_time(fleet)[0].feasible_loads, clip)


def _limits(pairs: list[str] | None, option: str) -> dict[str, float]:
    limits = {}
    for pair in pairs or ():
        name, _, number = pair.rpartition("=")
        try:
            if not name or name in limits:
                raise ValueError
            limits[name] = float(number)
        except ValueError:
            raise InputError(f"{option} {pair}: give UNIT=NUMBER, once for each unit") from None
    return limits
