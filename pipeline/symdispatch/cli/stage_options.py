"""The options of the sweep and train stages."""

from typing import Annotated, Any

import typer

SolverName = Annotated[
    str | None,
    typer.Option(
        "--solver",
        metavar="NAME",
        help="lp, exact, dp, milp, branch, scip, matrix, violations, lambda, newton, sqp, pso or "
        "ga-api. By default, one that fits the fleet.",
    ),
]
Segments = Annotated[
    int | None,
    typer.Option(metavar="K", min=1, help="Solve the LP with K equal segments per unit."),
]
Step = Annotated[float | None, typer.Option(metavar="POWER", help="Sweep in even steps.")]
MaxGap = Annotated[
    float | None,
    typer.Option(
        metavar="FRACTION",
        help="The cost above the optimum to allow. More gives a non-convex fleet fewer regions.",
    ),
]
Tolerance = Annotated[
    float | None,
    typer.Option(
        metavar="POWER",
        help="How far a unit may be from the optimum. More gives simpler equations.",
    ),
]
MaxSize = Annotated[
    int | None, typer.Option(metavar="NODES", min=1, help="The largest free-form formula to take.")
]


def sweep_options(
    solver: SolverName = None, segments: Segments = None, step: Step = None
) -> dict[str, Any]:
    return {"solver": solver, "segments": segments, "step": step}


def train_options(
    engine: Annotated[str, typer.Option(metavar="NAME", help="segmented, operon or pysr.")] = (
        "segmented"
    ),
    tolerance: Tolerance = None,
    max_size: MaxSize = None,
    budget: Annotated[
        int | None, typer.Option(min=1, help="Generations of a free-form search, per unit.")
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, help="Parallel jobs. By default, one per core.")
    ] = None,
) -> dict[str, Any]:
    return {
        "engine": engine,
        "tolerance": tolerance,
        "max_size": max_size,
        "budget": budget,
        "jobs": jobs,
    }
