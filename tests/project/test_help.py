"""Every command's help has an example, and it works in a clone after `build thermal10`."""

import shlex
import shutil
from pathlib import Path

import pytest

from support import built
from symdispatch.cli.app import COMMANDS
from symdispatch.cli.commands.study import commands

KINDS = [f"study {kind.callback.__name__}" for kind in commands.registered_commands]
TOGETHER = ("emulate", "run")  # tests/gateway/test_commands.py runs their examples side by side


@pytest.mark.parametrize("command", [c for c in (*COMMANDS, *KINDS) if c not in TOGETHER])
def test_the_example_works(command, cli):
    shutil.copytree(Path(__file__).parents[2] / "data", "data")
    built("thermal10").save("out/thermal10/surrogate.json")
    if command == "train":
        cli("sweep", "thermal10", "-o", "out/thermal10/sweep.csv")
    if command == "simulate":
        cli("plant", "island5")
    example = cli(*command.split(), "--help").stdout.partition("Example: ")[2].split("\n\n")[0]
    words = shlex.split(example)
    assert " ".join(words).startswith(f"symdispatch {command}")
    cli(*words[1:])
