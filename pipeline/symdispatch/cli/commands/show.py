import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

from symdispatch.base.errors import InputError
from symdispatch.cli import summaries, terminal
from symdispatch.cli.options import (
    Digits,
    Json,
    SurrogateFile,
    open_surrogate,
    output_option,
)
from symdispatch.cli.stage_options import MaxSize, Tolerance


def command(
    path: SurrogateFile,
    front: Annotated[
        bool, typer.Option("--front", help="List each unit's formulas by size and error.")
    ] = False,
    tolerance: Tolerance = None,
    max_size: MaxSize = None,
    output: Annotated[
        Path | None, output_option("FILE", "Save the surrogate that is shown, unrounded.")
    ] = None,
    digits: Digits = None,
    json: Json = False,
) -> None:
    """Print a surrogate's equations, marginal cost, regions and certificate.

    With --tolerance or --max-size, pick other formulas from its front, without a new search.

    Example: symdispatch show out/thermal10/surrogate.json --digits 4
    """
    from symdispatch.exporters.documents.reading import Reading

    if front and digits is not None:
        raise InputError("--digits rounds the equations in use, not a front; give one of the two")
    surrogate, failures = open_surrogate(path), []
    picks = tolerance is not None or max_size is not None
    if (front or picks) and not surrogate.front:
        raise InputError(
            f"{path}: the engine {surrogate.engine} keeps no front; build again with --tolerance "
            "for fewer regions, or with --engine operon for a front"
        )
    if picks:
        from symdispatch.checks import shortcomings
        from symdispatch.regression.freeform.front import pick
        from symdispatch.stages import certified

        surrogate = certified(pick(surrogate, tolerance, max_size))
        failures = shortcomings(surrogate)
    reading = Reading(surrogate, digits)
    if output:
        surrogate.save(output)
        terminal.say(f"Wrote {output}")
    if front:
        _print_front(surrogate, json)
    elif json:
        terminal.print_json(summaries.describe(surrogate) | _reading_facts(reading))
    else:
        _print_reading(reading)
    summaries.exit_if_failed(failures)


def _reading_facts(reading: Any) -> dict[str, Any]:
    facts = {
        "marginal_cost": reading.price_text() or None,
        "region_table": [region._asdict() for region in reading.regions],
    }
    if rounded := reading.rounded:
        errors = {"output_error": rounded.output_error, "total_error": rounded.total_error}
        facts |= {
            "equations": reading.equations(),
            "rounding": {"digits": reading.digits, **errors},
        }
    return facts


def _print_reading(reading: Any) -> None:
    from symdispatch.checks.wording import certificate_facts
    from symdispatch.runtime.printing import printable

    def wrapped(note: str) -> str:
        return textwrap.fill(printable(note), 100)

    parts = [reading.equations(), wrapped(reading.rounding_note)]
    parts += [reading.price_text(), wrapped(reading.price_note)]
    print(*filter(None, parts), sep="\n\n", end="\n\n")
    terminal.print_table(*reading.table())
    print(f"\n{wrapped(reading.table_note)}\n")
    terminal.print_facts(certificate_facts(reading.surrogate))


def _print_front(surrogate: Any, json: bool) -> None:
    from symdispatch.runtime.printing import formula

    rows = [
        (name, candidate.size, float(f"{candidate.error:.3g}"), formula(candidate.expression))
        for name, candidates in zip(surrogate.unit_names, surrogate.front, strict=True)
        for candidate in candidates
    ]
    if json:
        keys = ("unit", "size", "error", "formula")
        terminal.print_json([dict(zip(keys, row, strict=True)) for row in rows])
    else:
        power = surrogate.fleet.power_unit
        terminal.print_table(["unit", "size", f"max error ({power})", "formula"], rows)
