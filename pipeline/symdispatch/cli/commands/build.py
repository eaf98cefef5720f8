from pathlib import Path
from typing import Annotated, Any

import typer

from symdispatch.cli import summaries, terminal
from symdispatch.cli.commands.bank import failures, print_results
from symdispatch.cli.options import Json, Seed, output_option, takes
from symdispatch.cli.rules import operated_fleet
from symdispatch.cli.stage_options import MaxGap, sweep_options, train_options


@takes(fleet=operated_fleet, sweeping=sweep_options, training=train_options)
def command(
    fleet: Any,
    sweeping: dict[str, Any],
    training: dict[str, Any],
    output: Annotated[
        Path | None, output_option("DIR", "By default, out/ and the fleet's name.")
    ] = None,
    outages: Annotated[
        int, typer.Option(metavar="K", min=0, help="Also build a bank for up to K units out.")
    ] = 0,
    max_gap: MaxGap = None,
    seed: Seed = 0,
    json: Json = False,
) -> None:
    """Sweep, train, certify and validate; print the equations.

    Writes sweep.csv, surrogate.json, equations.md, validation.json and report.html.

    Example: symdispatch build thermal10 -o out/thermal10
    """
    from symdispatch.banks import build_bank, outage_bank
    from symdispatch.base.files import check_folder, file_name, write_files
    from symdispatch.checks import shortcomings, validate
    from symdispatch.control.outages import FOLDER
    from symdispatch.exporters.documents.markdown import equations_markdown
    from symdispatch.stages import build_with_table
    from symdispatch.views.report import report_page

    folder = output or Path("out") / file_name(fleet.name)
    check_folder(folder)
    options = {**sweeping, **training, "max_gap": max_gap, "seed": seed}
    bank = outage_bank(fleet, outages, **options) if outages else None
    surrogate, table = build_with_table(fleet, **options)
    validation = validate(surrogate, seed=seed, jobs=training["jobs"])
    files: dict[Path, str | bytes] = {
        folder / "sweep.csv": table.to_csv(),
        folder / "surrogate.json": surrogate.to_json(),
        folder / "equations.md": equations_markdown(surrogate),
        folder / "validation.json": terminal.json_text(validation.to_dict()),
        folder / "report.html": report_page(validation),
    }
    write_files(files)
    terminal.say(f"Wrote {', '.join(path.name for path in files)} in {folder}")
    results = build_bank(bank, folder / FOLDER, jobs=training["jobs"]) if bank else []
    if json:
        facts: dict[str, Any] = {"validation": validation.to_dict(), "files": list(map(str, files))}
        facts["outages"] = [result.to_dict() for result in results]
        terminal.print_json({**summaries.describe(surrogate), **facts})
    else:
        summaries.print_surrogate(surrogate)
        print()
        summaries.print_validation(validation)
        if results:
            print()
            print_results(results)
    summaries.exit_if_failed((shortcomings(surrogate) or validation.failures) + failures(results))
