"""The table of commands, and what happens around every one: notes, progress, exit status."""

import os
import sys
from collections.abc import Callable
from functools import wraps
from types import ModuleType
from typing import Annotated, Any

import typer

from symdispatch import __version__
from symdispatch.base.errors import CheckError, SymdispatchError
from symdispatch.base.words import spelling_arguments
from symdispatch.cli import terminal
from symdispatch.cli.commands import (
    audit,
    bank,
    build,
    compare,
    dispatch,
    emulate,
    export,
    plant,
    report,
    run,
    show,
    simulate,
    solve,
    study,
    sweep,
    systems,
    train,
    validate,
)
from symdispatch.cli.flags import as_flag

# A command is the function `command` of the module of its name, or the Typer `commands` there.
_MODULES = (
    *(build, sweep, train, dispatch, validate, show, report, export),
    *(audit, plant, simulate, run, emulate, solve, compare, study, bank, systems),
)
COMMANDS = tuple(module.__name__.rpartition(".")[2] for module in _MODULES)

app = typer.Typer(
    help="Economic dispatch as proved equations.\n\nExample: symdispatch build thermal10",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"symdispatch {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version)
    ] = False,
) -> None:
    pass


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def guarded(**arguments: Any) -> None:
        try:
            with terminal.feedback_on_stderr(), spelling_arguments(as_flag):
                command(**arguments)
                sys.stdout.flush()
        except SymdispatchError as error:
            terminal.say(f"error: {error}")
            raise typer.Exit(1 if isinstance(error, CheckError) else 2) from None
        except OSError as error:
            # Python flushes stdout again on the way out, which would fail again.
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
            if isinstance(error, BrokenPipeError):
                raise typer.Exit(141) from None
            terminal.say(f"error: {error}")
            raise typer.Exit(2) from None
        except KeyboardInterrupt:
            terminal.say("interrupted; files written earlier are whole")
            raise typer.Exit(130) from None

    return guarded


def _register(name: str, module: ModuleType) -> None:
    settings = getattr(module, "SETTINGS", None)
    if hasattr(module, "command"):
        app.command(name, context_settings=settings)(_guarded(module.command))
        return
    for kind in module.commands.registered_commands:
        kind.callback = _guarded(kind.callback)
    app.add_typer(module.commands, name=name)


for _name, _module in zip(COMMANDS, _MODULES, strict=True):
    _register(_name, _module)


def main() -> None:
    """Run `sys.argv`, and exit with 0, with 1 if a check fails, or with 2 for bad input."""
    for stream in (sys.stdout, sys.stderr):
        # A unit's name may hold letters that the terminal's code page lacks.
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    app(prog_name="symdispatch")
