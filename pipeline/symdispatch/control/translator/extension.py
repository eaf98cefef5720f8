"""The C that setup.py compiles into the extension: every step program, for ../binding.c."""

import inspect
import zlib
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import Any

from symdispatch.control.translator.subset import kinds_of

# The modules that have `ENTRIES`.
PROGRAMS = (
    "symdispatch.control.step",
    "symdispatch.control.plant_step",
    "symdispatch.control.plant_step.trials",
    "symdispatch.control.site",
)

_PACKAGE = Path(__file__).resolve().parents[2]
_MEMBERS = {"float": "number", "int": "whole", "bool": "whole"}


def label(entry: Any) -> str:
    """The name by which the extension knows an entry."""
    return f"{entry.__module__}.{entry.__name__}"


def checksum(files: Iterable[str]) -> int:
    """Of source files in the package. It tells whether the extension was built from them."""
    return zlib.crc32("".join((_PACKAGE / file).read_text("utf-8") for file in files).encode())


def sources() -> dict[str, str]:
    """The text of each C file by its name: one for each program, and their index."""
    from symdispatch.control.translator.c import C

    found, index, files = {}, [], set()
    for number, module in enumerate(map(import_module, PROGRAMS)):
        program = C(module.ENTRIES)
        parts = ['#include <float.h>\n#include "binding.h"\n\ntypedef double real;']
        parts += [*map(program.struct, program.records), program.text("double")]
        for entry in module.ENTRIES:
            *kinds, _ = kinds_of(entry).values()
            values = (f"values[{i}].{_MEMBERS.get(k, 'address')}" for i, k in enumerate(kinds))
            head = f"int run_{number}_{entry.__name__}(const Value *values)"
            parts.append(f"{head}\n{{\n    return {entry.__name__}({', '.join(values)});\n}}")
            index.append((f"{head};", f'{{"{label(entry)}", run_{number}_{entry.__name__}}}'))
        found[f"program_{number}.c"] = "\n\n".join(parts) + "\n"
        for part in (*program.functions, *program.records):
            files.add(Path(inspect.getfile(part)).resolve().relative_to(_PACKAGE).as_posix())
    heads, rows = zip(*index, strict=True)
    lines = [
        '#include "binding.h"',
        *heads,
        f"const Compiled step_entries[] = {{{', '.join(rows)}, {{0, 0}}}};",
        f'const char step_sources[] = "{checksum(sorted(files))} {" ".join(sorted(files))}";',
    ]
    return found | {"programs.c": "\n".join(lines) + "\n"}
