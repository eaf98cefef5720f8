"""Words that messages in several layers share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Spelling = Callable[[str, object], str]


def _in_python(name: str, value: object) -> str:
    name = name.rpartition(".")[2]
    return f"`{name}`" if value is None else f"`{name}={value!r}`"


_spelling: ContextVar[Spelling] = ContextVar("spelling", default=_in_python)


def argument(name: str, value: object = None) -> str:
    """An argument, with or without a value, as the user gives it: in Python, or as a flag.

    A command may read several files, so "profile.sheet" is `sheet` or --profile-sheet.
    """
    return _spelling.get()(name, value)


@contextmanager
def spelling_arguments(spelling: Spelling) -> Iterator[None]:
    """A context in which `argument` has another spelling, such as the command line's."""
    token = _spelling.set(spelling)
    try:
        yield
    finally:
        _spelling.reset(token)
