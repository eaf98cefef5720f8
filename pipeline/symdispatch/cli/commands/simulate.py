from pathlib import Path
from typing import Annotated, Any

import typer

from symdispatch.cli import terminal
from symdispatch.cli.flags import as_flag
from symdispatch.cli.options import Json, option, output_option, takes
from symdispatch.cli.plant_input import open_plant, trial_options


def usual_rules(
    start_at: Annotated[
        float | None, option("FRACTION", "The usual rules start a set above this loading.")
    ] = None,
    stop_at: Annotated[
        float | None, option("FRACTION", "They stop one if the others stay below this.")
    ] = None,
    stop_delay: Annotated[
        float | None, option("MINUTES", "For which a set must be spare first.")
    ] = None,
    charge_to: Annotated[float | None, option("FRACTION", "Where cycle charging ends.")] = None,
    order: Annotated[str | None, option("NAMES", "The sets' starting order, with commas.")] = None,
) -> Any:
    """The settings of the usual rules."""
    from symdispatch.plants import UsualRules

    names = tuple(name.strip() for name in order.split(",")) if order else None
    given: dict[str, Any] = {"stop_delay": stop_delay and stop_delay / 60, "charge_to": charge_to}
    given = {key: value for key, value in given.items() if value is not None}
    return UsualRules(start_at, stop_at, order=names, **given)


def _as_flags(settings: Any) -> str:
    """A rule's settings as the options that give them."""
    numbers = settings._asdict() | {"stop_delay": 60 * settings.stop_delay}
    order = numbers.pop("order")
    flags = [as_flag(key, f"{value:g}") for key, value in numbers.items() if value is not None]
    return " ".join([*flags, *([as_flag("order", ",".join(order))] if order else [])])


@takes(read_profile=trial_options, rules=usual_rules)
def command(
    path: Annotated[
        Path, typer.Argument(metavar="PLANT", help="A plant.json, or the folder that holds it.")
    ],
    read_profile: Any,
    rules: Any,
    output: Annotated[Path | None, output_option("DIR", "By default, beside the plant.")] = None,
    soc: Annotated[
        float | None, option("FRACTION", "The charge at the start. By default 0.5.")
    ] = None,
    foresight: Annotated[bool, typer.Option(help="Work out perfect foresight.")] = True,
    json: Json = False,
) -> None:
    """Replay a profile: the plant beside the usual rules and perfect foresight.

    The rules' settings that you do not give are searched for their best.

    Writes simulation.csv, schedule.csv and simulation.html.

    Example: symdispatch simulate out/island5 --profile data/island_load.csv
    """
    from symdispatch.base.files import check_folder, replacing, write_files
    from symdispatch.plants import Simulation
    from symdispatch.runtime.printing import printable
    from symdispatch.views.report.simulation import simulation_page, table_cells
    from symdispatch.writers.tables import table_text, write_blocks

    plant = open_plant(path)
    folder = output or (path if path.is_dir() else path.parent)
    check_folder(folder)
    profile = read_profile(plant.fleet.power_unit, plant.unit_names)
    found = Simulation(plant, profile, rules, soc=soc, foresight=foresight)
    del profile  # a long one takes much memory
    files = [folder / name for name in ("simulation.csv", "schedule.csv", "simulation.html")]
    texts = {files[0]: table_text(found.table), files[2]: simulation_page(found)}
    with replacing(files[1]) as schedule:  # no file is replaced until all are written
        write_blocks(found.blocks(), schedule)
        write_files(texts)
    terminal.say(f"Wrote {', '.join(file.name for file in files)} in {folder}")
    if json:
        facts = {"strategies": found.table.to_dict("index"), "best_rule": found.best_rule}
        terminal.print_json({**facts, **found.table.attrs, "files": list(map(str, files))})
    else:
        headings, *rows = table_cells(found)
        terminal.print_table(headings, rows, figures=True)
        print(f"\n{printable(found.verdict)}")
        print(printable(f"That rule has {_as_flags(found.rule_settings[found.best_rule])}"))
