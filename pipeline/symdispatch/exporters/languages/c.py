"""C99 without heap, libm or recursion: NAME.h and NAME.c, and the self-test NAME_test.c."""

from functools import partial

from symdispatch.base.errors import InputError
from symdispatch.exporters.base import Export
from symdispatch.exporters.code import Syntax, digits, render
from symdispatch.exporters.languages.c_layout import layout, size
from symdispatch.exporters.languages.listing import Listing, listing, state_errors
from symdispatch.exporters.steps import tables_of

MAX_OPERATIONS = 20_000
MAX_NUMBERS = 4_000_000
TYPES = {"float64": "double", "float32": "float"}

# With its folder on the include path, NAME.h would hide the standard header of that name.
_HEADERS = "assert ctype errno float limits math signal stddef stdint stdio stdlib string time"


def literal(value: float, precision: str) -> str:
    """A finite number as a constant of type double or float."""
    return digits(value, precision) + ("f" if precision == "float32" else "")


def files(*exports: Export) -> dict[str, str]:
    """The files of each export. A controller with a bank asks for several at once."""
    for _, name, _ in exports:
        if name.lower() in _HEADERS.split():
            raise InputError(f"{name}.h is a standard header of C; give the export another name")
    programs = [listing(export, "c", MAX_OPERATIONS, MAX_NUMBERS) for export in exports]
    state_errors(*programs)
    return {file: text for program in programs for file, text in _sources(program).items()}


def _sources(program: Listing) -> dict[str, str]:
    _, name, precision = program.export
    number = partial(literal, precision=precision)
    syntax = Syntax(number, "clip({0}, {1}, {2})", "lesser({0}, {1})", "greater({0}, {1})")
    held = layout(program)
    pieces = sum(map(len, tables_of(program.steps).values()))
    tables = f"{pieces:,} pieces, {size(held.arrays, precision):,} bytes"
    program = program._replace(facts=program.facts | {"Tables": tables})
    values = program.template_values(syntax) | {
        **held._asdict(),
        "real": TYPES[precision],
        "NAME": name.upper(),
        "outputs": program.clipped_outputs(),
    }
    return {
        f"{name}.h": render("c.h", **values),
        f"{name}.c": render("c.c", **values),
        f"{name}_test.c": render("c_test.c", **values),
        **program.vectors_file(),
    }
