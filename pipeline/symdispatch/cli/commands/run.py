import sys
from contextlib import closing
from pathlib import Path
from typing import Annotated, Any

import typer

from symdispatch.base.errors import CheckError, InputError
from symdispatch.cli import terminal
from symdispatch.cli.live import LiveView, until_signalled
from symdispatch.cli.options import option, output_option
from symdispatch.cli.stored import file_of_either, open_either


def command(
    path: Annotated[
        Path, typer.Argument(metavar="PLANT", help="A plant.json or surrogate.json, or its folder.")
    ],
    site: Annotated[Path, option("FILE", "The site file: devices and their points.")],
    output: Annotated[Path | None, output_option("DIR", "For the log and the state.")] = None,
    write: Annotated[
        bool, typer.Option("--write", help="Control the site: send commands and a heartbeat.")
    ] = False,
    check: Annotated[
        bool, typer.Option("--check", help="Read every point once, print it, and end.")
    ] = False,
    steps: Annotated[int | None, option("N", "End after so many steps.", min=1)] = None,
) -> None:
    """Run beside a site over Modbus TCP, and show what the plant would do.

    Nothing is written to a device without --write. This is no protection system: read
    docs/gateway.md first. Writes log.csv, and runs until Ctrl-C or SIGTERM.

    Example: symdispatch run out/island5 --site out/site/site.toml -o out/site --steps 3
    """
    from symdispatch.gateway.controllers import stamp_of
    from symdispatch.gateway.loop import Gateway
    from symdispatch.gateway.site_file import read_site

    if check and (write or steps):
        raise InputError("--check reads once and writes nothing; leave out --write and --steps")
    source = file_of_either(path)
    stamp, subject = stamp_of(source), open_either(source)
    site_file = read_site(site, subject)
    if check:
        _check(site_file, subject)
        return
    if output is None:
        raise InputError("give -o DIR, a folder for the log and the state")
    interval = sys.getswitchinterval()
    with until_signalled() as stopped, closing(LiveView()) as view:
        gateway = Gateway(subject, site_file, output, write=write, source=source, stamp=stamp)
        try:
            sys.setswitchinterval(2e-4)  # so that the check of a new build cannot starve a step
            for cycle in gateway.cycles(steps, stopped):
                view.show(cycle)
        finally:
            sys.setswitchinterval(interval)
            gateway.close()
    lost = f", without {gateway.unwritten:,} of its rows" if gateway.unwritten else ""
    terminal.say(f"{gateway.steps:,} steps, {gateway.late:,} late. The log is in {output}{lost}")


def _check(site: Any, subject: Any) -> None:
    from symdispatch.control.signals import POWER
    from symdispatch.gateway import names
    from symdispatch.gateway.loop import read_once
    from symdispatch.gateway.points import BIT_TABLES, Fault
    from symdispatch.gateway.writing import check_registers

    signals, rows, bad = names.readings_of(subject) | names.commands_of(subject), [], 0
    for point, sample in read_once(site).items():
        is_reading, is_bit = point in site.readings, point.table in BIT_TABLES
        is_power = point.name in signals and signals[point.name].unit == POWER
        remark = sample.problem()
        if sample.fault is Fault.OUT_OF_RANGE:
            low, high = (0, 1) if point.is_flag else point.range
            remark = f"{point.raw(sample.words) * point.scale:g} is outside {low:g} to {high:g}"
        if sample.fault is Fault.SENTINEL and point.name == "manual" and not point.is_flag:
            remark = "automatic"
        elif sample.fault and is_reading:
            bad += 1
        elif sample.fault:  # many devices let a command be written, but not read
            remark = f"a command, and not read back: {remark}"
        rows.append(
            [
                *(point.label, point.device, f"{point.table} {point.address}"),
                "bit" if is_bit else point.type,
                "" if is_bit else " ".join(f"{word:04X}" for word in sample.words),
                point.raw(sample.words) if sample.words else None,
                float(f"{sample.value:.7g}"),
                subject.fleet.power_unit if is_power and not point.is_flag else "",
                remark,
            ]
        )
    headings = ["point", "device", "address", "type", "registers", "raw", "value", "", ""]
    terminal.print_table(headings, rows)
    check_registers(site, subject)
    if bad:
        raise CheckError(f"{bad} of {len(site.readings)} readings are not measured")
