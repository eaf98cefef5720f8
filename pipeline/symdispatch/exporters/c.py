"""C99 without heap, libm or recursion: NAME.h and NAME.c, and the self-test NAME_test.c."""

from functools import partial

from symdispatch.errors import InputError
from symdispatch.exporters.base import Export
from symdispatch.exporters.code import Syntax, digits, render
from symdispatch.exporters.listing import listing

MAX_OPERATIONS = 20_000
MAX_NUMBERS = 4_000_000
TYPES = {"float64": "double", "float32": "float"}

# With its folder on the include path, NAME.h would hide the standard header of that name.
_HEADERS = "assert ctype errno float limits math signal stddef stdint stdio stdlib string time"


def literal(value: float, precision: str) -> str:
    """A finite number as a constant of type double or float."""
    return digits(value, precision) + "f" * (precision == "float32")


def files(export: Export) -> dict[str, str]:
    name = export.name
    if name.lower() in _HEADERS.split():
        raise InputError(f"{name}.h is a standard header of C; give the export another name")
    program = listing(export, "c", MAX_OPERATIONS, MAX_NUMBERS)
    number = partial(literal, precision=export.precision)
    syntax = Syntax(number, "clip({0}, {1}, {2})", "lesser({0}, {1})", "greater({0}, {1})")
    values = program.template_values(syntax) | {
        "real": TYPES[export.precision],
        "NAME": name.upper(),
        "outputs": program.clipped_outputs(),
    }
    return {
        f"{name}.h": render("c.h", **values),
        f"{name}.c": render("c.c", **values),
        f"{name}_test.c": render("c_test.c", **values),
        **program.vectors_file(),
    }
