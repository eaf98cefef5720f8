"""symdispatch dispatch: outputs at given loads, from a pipe, or over a profile."""

import json as json_module
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from symdispatch.base.errors import InputError, LoadError
from symdispatch.base.feedback import note
from symdispatch.cli import summaries, terminal
from symdispatch.cli.options import (
    NEGATIVE_LOADS,
    Clip,
    Json,
    Seed,
    SurrogateFile,
    open_surrogate,
    takes,
)
from symdispatch.cli.profile_input import ProfileOptions, profile_options

SETTINGS = NEGATIVE_LOADS
MAX_LINE = 1000


@takes(profile=profile_options)
def command(
    path: SurrogateFile,
    loads: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="LOAD",
            help="In the fleet's power unit; or - to answer each line of stdin as it comes.",
        ),
    ] = None,
    *,
    profile: ProfileOptions | None,
    random: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Dispatch N random loads.")
    ] = None,
    shape: Annotated[
        str | None,
        typer.Option(metavar="KIND", help="Of the random loads: uniform, or daily (hourly steps)."),
    ] = None,
    seed: Seed = 0,
    clip: Clip = False,
    ramps: Annotated[
        bool, typer.Option("--ramps", help="Replay the profile through the controller.")
    ] = False,
    cross_zones: Annotated[
        bool, typer.Option("--cross-zones", help="With --ramps, let a unit pass through a zone.")
    ] = False,
    deadband: Annotated[
        float | None,
        typer.Option(metavar="POWER", help="With --ramps, the hysteresis at a jump."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write a .csv, .tsv or .xlsx."),
    ] = None,
    json: Json = False,
) -> None:
    """Give the outputs at some loads, or the schedule of a whole profile.

    Example: symdispatch dispatch out/thermal10 --profile data/load.csv -o schedule.csv
    """
    for text in loads or ():
        if text.lstrip("-")[:1].isalpha() and text.startswith("-") and text.lower() != "-inf":
            raise InputError(f"there is no option {text}; see `symdispatch dispatch --help`")
    if (bool(loads), profile is not None, random is not None).count(True) != 1:
        raise InputError("give one of: loads, - for stdin, --profile FILE or --random N")
    for given, needed, rule in (
        (shape, random, "--shape goes with --random"),
        (cross_zones, ramps, "--cross-zones goes with --ramps"),
        (deadband is not None, ramps, "--deadband goes with --ramps"),
        (ramps, not loads, "--ramps goes with --profile or --random"),
        (output, loads != ["-"], "the answers to stdin go to stdout, so -o does not apply"),
    ):
        if given and not needed:
            raise InputError(rule)
    if output and profile and output.resolve() == Path(profile.path).resolve():
        raise InputError(f"{output}: is the profile itself; write the schedule to another file")
    surrogate = open_surrogate(path)
    if not ramps:  # a controller checks this itself
        from symdispatch.runtime.safety import require_safe

        require_safe(surrogate)
    if loads == ["-"]:
        _answer_stdin(surrogate, clip, json)
    elif loads:
        _answer_loads(surrogate, list(map(_load, loads)), clip, output, json)
    else:
        from symdispatch.control.replay import Replay
        from symdispatch.writers.schedules import Schedule

        replay = Replay(surrogate, cross_zones=cross_zones, deadband=deadband) if ramps else None
        with _profile(surrogate, profile, random or 0, seed, shape or "uniform") as opened:
            _write_schedule(
                Schedule(surrogate, opened, clip, replay), surrogate.fleet, output, json
            )


def _load(text: str) -> float:
    try:
        return float(text.replace("_", "?"))
    except ValueError:
        raise LoadError(
            f"{text[:60]!r} is not a load; give a plain number such as 1250.5"
        ) from None


def _answer(surrogate: Any, load: float, clip: bool) -> dict[str, Any]:
    from symdispatch.fleet import check_loads

    fleet = surrogate.fleet
    served = float(check_loads(load, surrogate.feasible_loads, clip))
    outputs = surrogate(served)
    return {
        "load": served,
        "outputs": dict(zip(fleet.unit_names, outputs.tolist(), strict=True)),
        **({"losses": float(fleet.loss(outputs))} if fleet.losses else {}),
        "cost": float(fleet.cost(outputs)),
        "marginal_cost": surrogate.marginal_cost(served),
        **({"unserved": load - served} if clip else {}),
    }


def _flat(answer: dict[str, Any]) -> dict[str, float]:
    outputs = {f"P_{name}": value for name, value in answer["outputs"].items()}
    return {"load": answer["load"], **outputs} | {k: v for k, v in answer.items() if k != "outputs"}


def _answer_loads(
    surrogate: Any, loads: list[float], clip: bool, output: Path | None, json: bool
) -> None:
    answers = [_answer(surrogate, load, clip) for load in loads]
    rows, fleet = list(map(_flat, answers)), surrogate.fleet
    for load, answer in zip(loads, answers, strict=True):
        if answer.get("unserved"):
            note(f"load {load:.12g} cannot be served; {answer['load']:.12g} is served in its place")
    if output:
        import pandas as pd

        from symdispatch.writers.tables import write_table

        write_table(pd.DataFrame(rows), output)
    served = [answer["load"] for answer in answers]
    grid = [(surrogate.prices(x), surrogate.flows(x)) for x in served if surrogate.shadow_prices]
    if json:
        for answer, state in zip(answers, grid, strict=False):
            answer |= summaries.network_facts(fleet, *state)
        terminal.print_json(answers if len(answers) > 1 else answers[0])
    elif len(answers) > 1:
        terminal.print_table(list(rows[0]), (list(row.values()) for row in rows))
    else:
        answer, power, money = answers[0], fleet.power_unit, fleet.currency
        terminal.print_table(["unit", f"output ({power})"], answer.pop("outputs").items())
        print()
        if grid:
            summaries.print_network(fleet, *grid[0])
        units = {"cost": f"{money}/h", "marginal_cost": f"{money}/{power}h"}
        terminal.print_facts(
            {k.replace("_", " "): f"{v:.10g} {units.get(k, power)}" for k, v in answer.items()}
        )


def _answer_stdin(surrogate: Any, clip: bool, json: bool) -> None:
    """A line out for each line in. A bad one gets an empty answer, so a pipe keeps in step."""
    import pandas as pd

    from symdispatch.writers.tables import table_text

    columns = list(_flat(_answer(surrogate, surrogate.load_range[0], clip)))
    if not json:
        print(table_text(pd.DataFrame(columns=columns)), end="", flush=True)
    stdin, refused = typer.get_binary_stream("stdin"), 0
    for number, line in enumerate(iter(lambda: stdin.readline(MAX_LINE), b""), 1):
        if len(line) == MAX_LINE:
            raise InputError(f"line {number} is longer than {MAX_LINE} characters")
        if not (text := line.decode("utf-8-sig", "replace").strip()):
            continue
        try:
            answer = _answer(surrogate, _load(text), clip)
            reply = (
                json_module.dumps(answer) if json else ",".join(map(repr, _flat(answer).values()))
            )
        except LoadError as error:
            terminal.say(f"error: line {number}: {error}")
            refused += 1
            reply = json_module.dumps({"error": str(error)}) if json else "," * (len(columns) - 1)
        print(reply, flush=True)
    if refused:
        raise LoadError(f"{refused:,} of the lines got no answer")


@contextmanager
def _profile(
    surrogate: Any, options: ProfileOptions | None, count: int, seed: int, shape: str
) -> Iterator[Any]:
    from symdispatch.readers import random_profile
    from symdispatch.readers.profiles.load_profile import Profile

    if options:
        with options.opened(surrogate.fleet.power_unit, surrogate.feasible_loads) as profile:
            yield profile
    else:
        loads = random_profile(surrogate.feasible_loads, count, seed, shape)
        yield Profile.of(loads, "the random profile")


def _write_schedule(schedule: Any, fleet: Any, output: Path | None, json: bool) -> None:
    from symdispatch.base.feedback import showing_progress
    from symdispatch.writers.schedules import json_lines
    from symdispatch.writers.tables import table_text, write_blocks

    if output:
        write_blocks(schedule, output)
        if json:
            terminal.print_json({"totals": schedule.totals})
        else:
            terminal.print_facts(_facts(schedule.totals, fleet))
        return
    with showing_progress(None):  # a bar would be drawn among the rows
        for number, table in enumerate(schedule):
            if json:
                sys.stdout.write(",\n" if number else '{"schedule": [\n')
                sys.stdout.write(",\n".join(json_lines(table, fleet.unit_names)))
            else:
                sys.stdout.write(table_text(table, header=number == 0))
    if json:
        print(f'\n], "totals": {json_module.dumps(schedule.totals)}}}')
    else:
        sys.stdout.flush()
        terminal.say("; ".join(f"{k}: {v}" for k, v in _facts(schedule.totals, fleet).items()))


def _facts(totals: dict[str, float], fleet: Any) -> dict[str, str]:
    labels = {
        "ramps_bind": "steps where ramps bind",
        "unbalanced": "steps out of balance",
        "clipped": "steps clipped",
    }
    facts = {}
    for key, value in totals.items():
        energy = f"{fleet.power_unit}h" if "energy" in key else ""
        unit = fleet.currency if "cost" in key else energy
        if key != "bad_readings":  # a profile's missing loads never reach the controller
            facts[labels.get(key, key.replace("_", " "))] = f"{value:.10g} {unit}".rstrip()
    return facts
