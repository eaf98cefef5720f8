"""The options that say what a plant is: its battery, its reserve, and a load with renewables."""

from collections.abc import Callable, Sequence
from inspect import Parameter, signature
from pathlib import Path
from typing import Annotated, Any

import typer

from symdispatch.base.errors import InputError
from symdispatch.cli.options import option
from symdispatch.cli.profile_input import profile_options

FILE_NAME = "plant.json"
BatteryKeys = Annotated[
    list[str] | None,
    option("KEY=NUMBER,...", "The keys of [battery], such as energy=1500,p_charge=750."),
]


def reserve_options(
    reserve: Annotated[float, typer.Option(metavar="POWER", help="Spare power to keep.")] = 0.0,
    load_share: Annotated[
        float, typer.Option(metavar="FRACTION", help="More reserve: this share of the load.")
    ] = 0.0,
    renewable_share: Annotated[
        float, typer.Option(metavar="FRACTION", help="And this share of the renewable output.")
    ] = 0.0,
    reserve_largest: Annotated[
        bool, typer.Option("--reserve-largest", help="And enough to lose the most loaded set.")
    ] = False,
    min_running: Annotated[
        int, typer.Option(metavar="N", help="The least number of sets to keep running.")
    ] = 0,
) -> dict[str, Any]:
    """What a plant keeps in hand, as arguments of `build_plant`."""
    from symdispatch.fleet import Reserve

    spare = Reserve(reserve, load_share, renewable_share)
    return {"reserve": spare, "reserve_largest": reserve_largest, "min_running": min_running}


def open_plant(path: Path) -> Any:
    """Read a plant.json, or the one in a folder."""
    from symdispatch.runtime.plant_storage import read_plant

    return read_plant(path / FILE_NAME if path.is_dir() else path)


def with_battery(fleet: Any, entries: list[str]) -> Any:
    """The fleet with the keys that --battery gives, in place of or beside those of its file."""
    from symdispatch.fleet import fleet_from_dict, fleet_to_dict

    document = fleet_to_dict(fleet)
    for entry in ",".join(entries).split(","):
        key, _, value = entry.partition("=")
        try:
            document.setdefault("battery", {})[key.strip()] = float(value)
        except ValueError:
            raise InputError(
                f"--battery takes KEY=NUMBER, such as energy=1500,p_charge=750, not {entry!r}"
            ) from None
    return fleet_from_dict(document)


def _reader(
    renewable: Annotated[
        list[str] | None, option("NAME", "The column or tag of solar or wind power, or none.")
    ] = None,
    renewable_scale: Annotated[
        float, typer.Option(metavar="FACTOR", help="A factor on it: -1 turns its sign.")
    ] = 1.0,
    renewable_unit: Annotated[str | None, option("UNIT", "Its unit, as for the profile.")] = None,
    **reading: Any,
) -> Callable[..., Any]:
    def read(power_unit: str, units: Sequence[str] | None = None) -> Any:
        from symdispatch.plants import read_plant_profile

        path = reading.pop("profile")
        if path is None:
            if renewable or renewable_scale != 1 or renewable_unit or any(reading.values()):
                raise InputError("an option for reading a history is given, but no --history FILE")
            return None
        given: Any = profile_options(path, **reading)
        return read_plant_profile(
            given.source,
            renewable=renewable,
            renewable_scale=renewable_scale,
            renewable_unit=renewable_unit,
            units=units,
            power_unit=power_unit,
            **given.reading,
        )

    return read


def _group(flag: str, text: str, default: Any) -> Callable[..., Any]:
    """The options of a profile and its renewable column. They give a function that reads it."""

    def group(**arguments: Any) -> Any:
        return _reader(**arguments)

    named_by = Annotated[str | None, option("FILE", text, flag)]
    parameters = [
        Parameter("profile", Parameter.POSITIONAL_OR_KEYWORD, annotation=named_by, default=default),
        *list(signature(_reader).parameters.values())[:-1],
        *signature(profile_options).parameters.values(),
    ]
    kept = [parameters[0], *(p for p in parameters if p.name not in ("profile", "scale_to_fleet"))]
    group.__signature__ = signature(_reader).replace(parameters=kept)  # type: ignore[attr-defined]
    return group


history_options = _group("--history", "Past loads and renewable output, with times.", None)
trial_options = _group("--profile", "The loads, and renewable output, to replay.", Parameter.empty)
