"""The command line: one module per command. Heavy imports wait until a command runs."""

from symdispatch.cli.app import app, main

__all__ = ["app", "main"]
