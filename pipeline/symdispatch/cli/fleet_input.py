"""The options that say how to read a fleet."""

from collections.abc import Callable
from inspect import Parameter, signature
from typing import Annotated, Any

import typer

from symdispatch.base.errors import InputError
from symdispatch.cli.options import option

_FLEET_HELP = "A fleet file, or a benchmark's name (see `symdispatch systems`)."


def _read_fleet(
    fleet: str,
    network: Annotated[
        bool | None,
        typer.Option(
            "--network/--one-bus",
            help="Keep the line limits, or ignore them. By default a MATPOWER case is one bus.",
        ),
    ] = None,
    fuel_price: Annotated[
        list[str] | None,
        option("NAME=PRICE", "The price of a fuel, a unit's fuel or `all`; 1.2x is a factor."),
    ] = None,
    without: Annotated[list[str] | None, option("UNIT", "Leave this unit out.")] = None,
    losses: Annotated[str | None, option("FILE", "B-coefficients: a file, or a sheet.")] = None,
    loss_base: Annotated[float | None, option("POWER", "Their base, if they are per unit.")] = None,
    power_unit: Annotated[
        str | None, option("UNIT", "That of a fleet file that names none. By default MW.")
    ] = None,
    cost_order: Annotated[
        str | None, option("ORDER", "For columns a, b, c: constant-first or quadratic-first.")
    ] = None,
    curve: Annotated[
        str | None, option("KIND", "For measured points: linear, quadratic, cubic or piecewise.")
    ] = None,
    map: Annotated[
        list[str] | None,
        option("HEADING=KEY", "What a column holds, such as Ceiling=p_max; 4=c1 is the fourth."),
    ] = None,
    drop_others: Annotated[
        bool, typer.Option("--drop-others", help="Leave out the columns that are not understood.")
    ] = False,
    drop_column: Annotated[
        list[str] | None, option("NAME", "Leave this column of the fleet's table out.")
    ] = None,
    sheet: Annotated[str | None, option("NAME", "The sheet that holds the fleet.")] = None,
    decimal: Annotated[str | None, option("MARK", "The fleet file's: point or comma.")] = None,
    encoding: Annotated[str | None, option("NAME", "The fleet file's, such as cp1251.")] = None,
) -> Any:
    from symdispatch.readers import read_fleet

    return read_fleet(
        fleet,
        network=network,
        fuel_prices=pairs(fuel_price, "--fuel-price takes NAME=PRICE, such as coal=2.5"),
        without=without or (),
        losses=losses,
        loss_base=loss_base,
        power_unit=power_unit,
        cost_order=cost_order,
        curve=curve,
        columns=pairs(map, "--map takes HEADING=KEY, such as Ceiling=p_max"),
        drop_others=drop_others,
        drop_columns=drop_column or (),
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
    )


def pairs(entries: list[str] | None, usage: str) -> dict[str, str]:
    """The entries NAME=VALUE of an option that repeats."""
    found = {}
    for entry in entries or ():
        name, _, value = entry.rpartition("=")
        if not name:
            raise InputError(f"{usage}, not {entry!r}")
        found[name] = value
    return found


def _fleet_group(named_by: Any) -> Callable[..., Any]:
    """The options of `_read_fleet`, with the fleet itself given as an argument or an option."""

    def group(**arguments: Any) -> Any:
        return _read_fleet(**arguments)

    fleet = Parameter("fleet", Parameter.POSITIONAL_OR_KEYWORD, annotation=Annotated[str, named_by])
    _, *options = signature(_read_fleet).parameters.values()
    group.__signature__ = signature(_read_fleet).replace(parameters=[fleet, *options])  # type: ignore[attr-defined]
    return group


fleet_argument = _fleet_group(typer.Argument(metavar="FLEET", help=_FLEET_HELP))
fleet_option = _fleet_group(typer.Option("--fleet", metavar="FLEET", help=_FLEET_HELP))
