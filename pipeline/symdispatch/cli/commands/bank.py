from collections import Counter
from pathlib import Path
from typing import Annotated, Any

import typer

from symdispatch.cli import summaries, terminal
from symdispatch.cli.options import Jobs, Json, option, output_option

_MOST_ROWS = 50


def command(
    bank: Annotated[
        Path, typer.Argument(metavar="BANK", help="A TOML file of outages and fuel prices.")
    ],
    output: Annotated[
        Path | None, output_option("DIR", "By default, out/ and the bank's name.")
    ] = None,
    jobs: Jobs = None,
    scheduler: Annotated[
        str | None, option("ADDRESS", "Build on this Dask scheduler's workers.")
    ] = None,
    json: Json = False,
) -> None:
    """Build a surrogate for each scenario of outages and fuel prices.

    Writes a folder per scenario, and bank.csv. Run it again to resume.

    Example: symdispatch bank data/bank.toml -o out/bank
    """
    from symdispatch.banks import build_bank, read_bank
    from symdispatch.base.files import file_name

    folder = output or Path("out") / file_name(bank.stem)
    results = build_bank(read_bank(bank), folder, jobs=jobs, scheduler=scheduler)
    if json:
        terminal.print_json({"folder": str(folder), "scenarios": [r.to_dict() for r in results]})
    else:
        print_results(results)
    terminal.say(f"Wrote bank.csv and a folder per scenario in {folder}")
    summaries.exit_if_failed(failures(results))


def print_results(results: list[Any]) -> None:
    """The scenarios that have a surrogate, if they are few, and all those that have none."""
    built = [result for result in results if result.regions is not None]
    if 0 < len(built) <= _MOST_ROWS:
        terminal.print_table(
            ["scenario", "least load", "greatest load", "regions", "cost gap"],
            (
                [r.scenario.name, r.load_min, r.load_max, r.regions, float(f"{r.max_cost_gap:.2g}")]
                for r in built
            ),
        )
        print()
    if rest := [result for result in results if result.status != "built"]:
        rows = ([result.scenario.name, result.status, result.reason] for result in rest)
        terminal.print_table(["scenario", "status", "reason"], rows)
        print()
    counts = Counter(result.status for result in results)
    print(", ".join(f"{count:,} {status}" for status, count in sorted(counts.items())))


def failures(results: list[Any]) -> list[str]:
    """An infeasible scenario is an answer, and no failure."""
    failed = [result for result in results if result.status in ("failed", "inaccurate")]
    return [f"{result.scenario.name}: {result.reason}" for result in failed[:_MOST_ROWS]]
