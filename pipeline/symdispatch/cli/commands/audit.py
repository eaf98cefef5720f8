from pathlib import Path
from typing import Annotated, Any

from symdispatch.base.errors import InputError
from symdispatch.base.words import spelling_arguments
from symdispatch.cli import terminal
from symdispatch.cli.flags import as_flag
from symdispatch.cli.fleet_input import fleet_argument, pairs
from symdispatch.cli.options import Json, option, output_option, takes
from symdispatch.cli.plant_input import BatteryKeys, reserve_options, with_battery

# The arguments of `read_log` whose flags differ from those of a fleet or a profile.
_FLAGS = {"columns": "tag", "file_unit": "log_unit"}
_FLAGS |= {key: f"log_{key}" for key in ("sheet", "decimal", "encoding")}


def log_options(
    log: Annotated[Path, option("FILE", "The site's log: each set's output, by time.")],
    tag: Annotated[
        list[str] | None,
        option("HEADING=NAME", "What a heading or tag holds: a set, 'NAME fuel', load, battery..."),
    ] = None,
    log_unit: Annotated[
        list[str] | None,
        option("[NAME=]UNIT", "The unit of one series, or of all powers that state none."),
    ] = None,
    scale: Annotated[
        list[str] | None, option("NAME=FACTOR", "A factor on a series: -1 turns its sign.")
    ] = None,
    counter: Annotated[
        list[str] | None, option("NAME", "A series that is a running total, such as 'G1 fuel'.")
    ] = None,
    quality: Annotated[str | None, option("NAME", "The column that judges each reading.")] = None,
    good: Annotated[list[str] | None, option("VALUE", "A quality that passes.")] = None,
    zone: Annotated[list[str] | None, option("NAME", "In a log of several sites, one.")] = None,
    date_order: Annotated[str | None, option("ORDER", "day-first or month-first.")] = None,
    log_sheet: Annotated[str | None, option("NAME", "The sheet that holds the log.")] = None,
    log_decimal: Annotated[str | None, option("MARK", "The log's: point or comma.")] = None,
    log_encoding: Annotated[str | None, option("NAME", "The log's code page.")] = None,
) -> dict[str, Any]:
    """The log, and the arguments to read it with."""
    units: Any = log_unit[0] if log_unit and len(log_unit) == 1 else ""
    if not units or "=" in units:
        units = pairs(log_unit, "--log-unit takes one UNIT, or NAME=UNIT for each series")
    usage = "--scale takes NAME=FACTOR, such as battery=-1"
    try:
        factors = {name: float(factor) for name, factor in pairs(scale, usage).items()}
    except ValueError:
        raise InputError(usage) from None
    given = {
        "columns": pairs(tag, "--tag takes HEADING=NAME, such as PH1.U1.MW=U1"),
        **{"file_unit": units, "scale": factors, "counters": counter, "zone": zone},
        **{"quality": quality, "good": good, "date_order": date_order},
        **{"sheet": log_sheet, "decimal": log_decimal, "encoding": log_encoding},
    }
    return {"log": log, **{key: value for key, value in given.items() if value}}


@takes(fleet=fleet_argument, log=log_options, reserve=reserve_options)
def command(
    fleet: Any,
    log: Any,
    output: Annotated[
        Path | None, output_option("DIR", "By default, out/ and the fleet's name.")
    ] = None,
    *,
    reserve: Any,
    battery: BatteryKeys = None,
    history: Annotated[
        Path | None, option("FILE", "For a battery: load and renewable output before the log.")
    ] = None,
    json: Json = False,
) -> None:
    """From a site's own log: what the plant's controller would have saved, and why.

    Writes audit.html, the tables audit.csv, months.csv, days.csv and units.csv, and
    calibrated.toml, which is the fleet with its curves scaled to the logged fuel.

    Example: symdispatch audit data/island_sets.csv --fuel-price all=1.3 --log data/island_log.csv
    """
    from symdispatch.base.files import check_folder, file_name, write_files
    from symdispatch.plants import read_plant_profile
    from symdispatch.plants.audit import audit
    from symdispatch.plants.audit.wording import per_cent
    from symdispatch.runtime.printing import printable
    from symdispatch.views.report import audit_tables
    from symdispatch.views.report.audit import audit_page
    from symdispatch.writers.fleets import fleet_text
    from symdispatch.writers.tables import table_text

    folder = output or Path("out") / file_name(fleet.name)
    check_folder(folder)
    fleet = with_battery(fleet, battery) if battery else fleet
    before = history and read_plant_profile(history, power_unit=fleet.power_unit)
    with spelling_arguments(lambda name, value: as_flag(_FLAGS.get(name, name), value)):
        found = audit(fleet, history=before, **log, **reserve)
    texts = {
        "audit.html": audit_page(found),
        "audit.csv": table_text(found.table),
        "months.csv": table_text(found.months.rename(index=str)),
        "days.csv": table_text(found.days.rename(index=lambda day: f"{day:%Y-%m-%d}")),
        "units.csv": table_text(found.units),
        "calibrated.toml": fleet_text(found.fleet),
    }
    write_files({folder / name: text for name, text in texts.items()})
    terminal.say(f"Wrote {', '.join(texts)} in {folder}")
    if json:
        terminal.print_json({**found.to_dict(), "files": [str(folder / name) for name in texts]})
        return
    shown = [(audit_tables.strategies(found), None), (audit_tables.causes(found), 3)]
    if found.units["metered_hours"].any():
        shown.append((audit_tables.curves(found), 4))
    for grid, width in shown:
        terminal.print_table(grid.headings[:width], [r[:width] for r in grid.rows], figures=True)
        print()
    print(printable(found.verdict))
    if found.left_out:
        print(f"Holes and bad values, {per_cent(found.left_out)} of the time, are left out.")
