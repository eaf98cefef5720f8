from pathlib import Path
from typing import Annotated, Any

import typer

from symdispatch.cli import summaries, terminal
from symdispatch.cli.inputs import fleet_argument
from symdispatch.cli.options import Json, Seed, takes
from symdispatch.cli.rules import rule_options
from symdispatch.cli.stage_options import MaxGap, sweep_options, train_options


@takes(fleet=fleet_argument, rules=rule_options, sweeping=sweep_options, training=train_options)
def command(
    fleet: Any,
    rules: dict[str, Any],
    sweeping: dict[str, Any],
    training: dict[str, Any],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="DIR", help="By default, out/ and the fleet's name."
        ),
    ] = None,
    max_gap: MaxGap = None,
    seed: Seed = 0,
    json: Json = False,
) -> None:
    """Sweep, train, certify and validate; print the equations.

    Writes sweep.csv, surrogate.json, equations.md, validation.json and report.html.

    Example: symdispatch build thermal10 -o out/thermal10
    """
    from symdispatch.checks import shortcomings, validate
    from symdispatch.exporters.markdown import equations_markdown
    from symdispatch.exporters.tables import table_text
    from symdispatch.files import check_folder, file_name, write_files
    from symdispatch.report import report_page
    from symdispatch.stages import build_with_table

    folder = output or Path("out") / file_name(fleet.name)
    check_folder(folder)
    options = {**rules, **sweeping, **training, "max_gap": max_gap, "seed": seed}
    surrogate, table = build_with_table(fleet, **options)
    validation = validate(surrogate, seed=seed)
    files = {
        folder / "sweep.csv": table_text(table),
        folder / "surrogate.json": surrogate.to_json(),
        folder / "equations.md": equations_markdown(surrogate),
        folder / "validation.json": terminal.json_text(validation.to_dict()),
        folder / "report.html": report_page(validation),
    }
    write_files(files)
    if json:
        facts = {"validation": validation.to_dict(), "files": list(map(str, files))}
        terminal.print_json({**summaries.describe(surrogate), **facts})
    else:
        summaries.print_surrogate(surrogate)
        print()
        summaries.print_validation(validation)
    terminal.say(f"Wrote {', '.join(path.name for path in files)} in {folder}")
    summaries.exit_if_failed(shortcomings(surrogate) or validation.failures)
