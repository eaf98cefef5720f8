import math
import time
from contextlib import closing
from pathlib import Path
from typing import Annotated, Any

import typer

from symdispatch.base.errors import InputError
from symdispatch.cli import terminal
from symdispatch.cli.live import until_signalled
from symdispatch.cli.options import option, output_option, takes
from symdispatch.cli.plant_input import open_plant, trial_options


@takes(read_profile=trial_options)
def command(
    path: Annotated[
        Path, typer.Argument(metavar="PLANT", help="A plant.json, or the folder that holds it.")
    ],
    read_profile: Any,
    output: Annotated[Path, output_option("DIR", "For the site file.")],
    speed: Annotated[
        float, typer.Option(metavar="FACTOR", help="How much faster than real time, up to 3600.")
    ] = 1.0,
    trip: Annotated[
        list[str] | None, option("NAME=SECONDS", "A set that trips, and when on the site's clock.")
    ] = None,
    fail_start: Annotated[list[str] | None, option("NAME", "A set that will not start.")] = None,
    port: Annotated[
        int | None, option("N", "On 127.0.0.1. By default a free one.", min=0, max=65535)
    ] = None,
) -> None:
    """Serve a plant's site as a Modbus device on this computer, to try `run` on.

    Writes site.toml, and runs until Ctrl-C or SIGTERM.

    Example: symdispatch emulate out/island5 --profile data/island_load.csv -o out/site
    """
    from symdispatch.gateway.emulator import Emulator
    from symdispatch.plants.profiles import even_steps

    trips, plant = dict(map(_trip, trip or [])), open_plant(path)
    fleet = plant.fleet
    profile = even_steps(read_profile(fleet.power_unit, plant.unit_names), fleet)
    faults: dict[str, Any] = {"trips": trips, "failed_starts": fail_start or []}
    site = Emulator(plant, profile, speed=speed, port=port or 0, clock=time.monotonic, **faults)
    with until_signalled() as stopped, closing(site):
        file = site.write_site_file(output)
        terminal.say(f"Serving on 127.0.0.1:{site.port} until Ctrl-C. In another terminal:")
        terminal.say(f"  symdispatch run {path} --site {file} -o {output}")
        told = ""
        while not stopped():
            site.catch_up()
            online = [
                name for name, on in zip(plant.unit_names, site.site.online, strict=True) if on
            ]
            control = "the gateway" if site.remote else "its own control"
            if (now := f"under {control}; on line: {', '.join(online) or 'none'}") != told:
                print(terminal.one_line(f"{site.seconds:8,.0f} s  {now}"), flush=True)
                told = now
            time.sleep(0.05)
    terminal.say(f"{site.seconds:,.0f} s, with {site.unserved:.3g} {fleet.power_unit}h unserved")


def _trip(entry: str) -> tuple[str, float]:
    name, _, when = entry.rpartition("=")
    try:
        if name and 0 <= float(when) < math.inf:
            return name.strip(), float(when)
    except ValueError:
        pass
    raise InputError(f'--trip takes NAME=SECONDS, such as "Big 1=120", not {entry!r}')
