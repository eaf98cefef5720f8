from pathlib import Path
from typing import Annotated, Any

import typer

from symdispatch.base.errors import InputError
from symdispatch.cli import summaries, terminal
from symdispatch.cli.fleet_input import fleet_option
from symdispatch.cli.options import Json, Seed, output_option, takes
from symdispatch.cli.profile_input import sweep_options
from symdispatch.cli.rules import rule_options
from symdispatch.cli.stage_options import MaxGap, train_options


@takes(fleet=fleet_option, reading=sweep_options, rules=rule_options, training=train_options)
def command(
    table: Annotated[
        Path, typer.Argument(metavar="SWEEP", help="A table from `sweep`, or from your own solver.")
    ],
    fleet: Any,
    reading: dict[str, Any],
    rules: dict[str, Any],
    training: dict[str, Any],
    output: Annotated[Path, output_option("FILE")] = Path("surrogate.json"),
    formulas: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="Take formulas found elsewhere: a text file with one per unit, or, once for each "
            "unit in order, a hall_of_fame.csv of PySR.",
        ),
    ] = None,
    against: Annotated[
        str,
        typer.Option(
            metavar="WHAT",
            help="Check against the fleet's `optimum`, or the `table`: for one that was swept "
            "under constraints which the fleet does not state.",
        ),
    ] = "optimum",
    max_gap: MaxGap = None,
    seed: Seed = 0,
    json: Json = False,
) -> None:
    """Fit and certify equations for a sweep table.

    Give the rules, such as --allow-off, that the table was swept under.

    Example: symdispatch train out/thermal10/sweep.csv --fleet thermal10 -o surrogate.json
    """
    from symdispatch.checks import shortcomings
    from symdispatch.readers import read_sweep
    from symdispatch.stages import train

    if formulas:
        from symdispatch.readers.formulas.read import read_formulas

        if training["engine"] not in ("segmented", "formulas"):
            raise InputError("--formulas takes the place of a search; leave out --engine")
        training |= {"engine": "formulas", "formulas": read_formulas(formulas, fleet)}
    sweep = read_sweep(table, fleet, **reading) if any(reading.values()) else table
    surrogate = train(
        fleet, sweep, **rules, **training, against=against, max_gap=max_gap, seed=seed
    )
    surrogate.save(output)
    summaries.print_surrogate(surrogate, json)
    terminal.say(f"Wrote {output}")
    summaries.exit_if_failed(shortcomings(surrogate))
