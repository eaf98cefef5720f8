from typing import Annotated, Any

import typer

from symdispatch.cli import terminal
from symdispatch.cli.options import NEGATIVE_LOADS, Load, Seed, takes
from symdispatch.cli.rules import operated_fleet
from symdispatch.cli.study_output import Output, output_options, print_frame

SETTINGS = NEGATIVE_LOADS


@takes(fleet=operated_fleet, output=output_options)
def command(
    fleet: Any,
    load: Load,
    output: Output,
    runs: Annotated[int, typer.Option(metavar="N", help="Runs of each stochastic method.")] = 1,
    method: Annotated[
        list[str] | None,
        typer.Option(
            "--method",
            "--solver",
            metavar="NAME",
            help="Only this solver, or `surrogate`; may be repeated. By default, all that apply "
            "but bisection, milp and scip.",
        ),
    ] = None,
    seed: Seed = 0,
) -> None:
    """Run every method that applies at one load, and set each against the optimum.

    Example: symdispatch compare valve3 850 --runs 5 --plot convergence.png
    """
    from symdispatch.studies import compare

    table = compare(fleet, load, methods=method, runs=runs, seed=seed)
    facts = {key: table.attrs[key] for key in ("load", "optimum", "optimum_by", "skipped")}
    output.save(table)
    if output.json:
        output.print_json(table, **facts, history=table.attrs["history"])
        return
    costs = ["best", "mean", "worst"] if table["runs"].max() > 1 else ["best"]
    small = ["gap", "balance_error", "seconds", "setup_seconds"]
    shown = table[[*costs, "iterations"]].join(table[small].map(lambda x: float(f"{x:.2g}")))
    print_frame(shown if len(costs) > 1 else shown.rename(columns={"best": "cost"}))
    print()
    optimum = f"{facts['optimum']:.10g} {fleet.currency}/h, by {facts['optimum_by']}"
    skipped: dict[str, list[str]] = {}
    for name, reason in facts["skipped"].items():
        skipped.setdefault(reason, []).append(name)
    terminal.print_facts({"optimum": optimum})
    for reason, names in skipped.items():
        terminal.print_facts({"skipped": f"{', '.join(names)}: {reason}"})
