"""The options that say how to read a profile or a sweep."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from symdispatch.base.errors import InputError
from symdispatch.cli.options import option

if TYPE_CHECKING:
    from symdispatch.readers.profiles.load_profile import Profile

Feasible = Sequence[tuple[float, float]]


def sweep_options(
    sweep_sheet: Annotated[str | None, option("NAME", "The sheet that holds the sweep.")] = None,
    sweep_decimal: Annotated[str | None, option("MARK", "The sweep's: point or comma.")] = None,
    sweep_encoding: Annotated[str | None, option("NAME", "The sweep's code page.")] = None,
) -> dict[str, str | None]:
    return {"sheet": sweep_sheet, "decimal": sweep_decimal, "encoding": sweep_encoding}


class ProfileOptions(NamedTuple):
    """A profile that the command line names, not yet read."""

    path: str
    scale: bool
    reading: dict[str, Any]

    @property
    def source(self) -> Any:
        """The path, or stdin."""
        return typer.get_binary_stream("stdin") if self.path == "-" else self.path

    @contextmanager
    def opened(self, power_unit: str, feasible: Feasible) -> Iterator["Profile"]:
        """The profile in blocks, converted or scaled to the fleet but not yet checked."""
        from symdispatch.readers.profiles.read import open_profile

        target = None if self.scale else power_unit
        with open_profile(self.source, power_unit=target, **self.reading) as profile:
            yield profile.scaled_to(feasible) if self.scale else profile

    def loads(self, power_unit: str, feasible: Feasible, clip: bool = False) -> Any:
        """The whole profile, as a Series of loads that can be served; `attrs` tell of changes."""
        from symdispatch.fleet.loads import nearest_loads

        with self.opened(power_unit, feasible) as profile:
            missed = profile.check(feasible, power_unit, clip)
            series = profile.mapped(lambda loads: nearest_loads(loads, feasible)).series()
        series.attrs.update(missed, scaled=self.scale)
        return series


def profile_options(
    profile: Annotated[
        str | None, option("FILE", "A table of loads, a benchmark that has one, or - for stdin.")
    ] = None,
    column: Annotated[
        list[str] | None, option("NAME", "The profile's load column. Several are added up.")
    ] = None,
    zone: Annotated[
        list[str] | None, option("NAME", "In a profile with a row per zone or sensor, one to take.")
    ] = None,
    add_up: Annotated[bool, typer.Option("--sum", help="Add up all columns or zones.")] = False,
    scale_to_fleet: Annotated[
        bool, typer.Option("--scale-to-fleet", help="Map the profile onto the fleet's range.")
    ] = False,
    profile_unit: Annotated[
        str | None, option("UNIT", "The profile's: kW, MW, '10 kW', or kWh and so on per interval.")
    ] = None,
    load_scale: Annotated[
        float | None, option("FACTOR", "A factor on the loads: -1 turns their sign.")
    ] = None,
    counter: Annotated[
        list[str] | None, option("NAME", "A series that is a running total, such as load.")
    ] = None,
    quality: Annotated[str | None, option("NAME", "The column that judges each reading.")] = None,
    good: Annotated[list[str] | None, option("VALUE", "A quality that passes.")] = None,
    interval: Annotated[
        float | None, option("SECONDS", "The length of a step, where no timestamps give it.")
    ] = None,
    date_order: Annotated[str | None, option("ORDER", "day-first or month-first.")] = None,
    profile_sheet: Annotated[str | None, option("NAME", "The sheet that holds the loads.")] = None,
    profile_decimal: Annotated[str | None, option("MARK", "The profile's: point or comma.")] = None,
    profile_encoding: Annotated[str | None, option("NAME", "The profile's code page.")] = None,
) -> ProfileOptions | None:
    reading = {
        "column": column,
        "zone": zone,
        "add_up": add_up,
        "file_unit": profile_unit,
        "load_scale": load_scale,
        "counters": counter,
        "quality": quality,
        "good": good,
        "seconds": interval,
        "date_order": date_order,
        "sheet": profile_sheet,
        "decimal": profile_decimal,
        "encoding": profile_encoding,
    }
    if profile is not None:
        return ProfileOptions(profile, scale_to_fleet, reading)
    if scale_to_fleet or any(reading.values()):
        raise InputError("an option for reading a profile is given, but no --profile FILE")
    return None
