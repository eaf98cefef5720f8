"""A subject's C as an FMU for co-simulation (FMI 2.0), with a binary for this computer."""

import io
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import uuid
import zipfile
from pathlib import Path

from symdispatch.base.feedback import note
from symdispatch.exporters.base import Files, Subject
from symdispatch.exporters.code import render
from symdispatch.exporters.languages.c import TYPES

# Without fused multiply-add the answers are Python's. Hidden names keep two FMUs that were
# exported under one name from calling each other's code.
_FLAGS = ["-std=c99", "-O2", "-ffp-contract=off", "-fvisibility=hidden", "-shared"]
_PLAIN_NAMES = "-DFMI2_OVERRIDE_FUNCTION_PREFIX"  # as the standard asks of a shared library
# FMI's name for each system, the ending of a library there, and more flags.
_SYSTEMS = {
    "linux": ("linux", ".so", ["-fPIC"]),
    "darwin": ("darwin", ".dylib", []),
    "win32": ("win", ".dll", ["-static-libgcc", "-Wl,--no-insert-timestamp"]),
}
_WATTS = {"W": 1, "kW": 1e3, "MW": 1e6, "GW": 1e9}


def files(subject: Subject) -> dict[str, bytes]:
    """NAME.fmu. Where no compiler works it holds the sources alone, and a note says so."""
    name, interface, sources = subject.stem, subject.interface, dict(subject.writers["c"]())
    roles = {"input": interface.inputs, "output": interface.outputs}
    roles["parameter"] = interface.parameters
    signals = [(role, signal) for role, group in roles.items() for signal in group]
    signals.sort(key=lambda pair: not pair[1].first)  # so that value references stay as they were
    values = {
        "name": name,
        "real": TYPES[subject.precision],
        "interface": interface,
        "signals": signals,
        # The same content has the same identity, and a saved state fits no other.
        "guid": f"{{{uuid.uuid5(uuid.NAMESPACE_OID, ascii((sources, interface)))}}}",
    }
    sources[f"{name}_fmu.c"] = render("fmu.c", **values)
    compiled, _ = subject.code_and_tests(sources, ".c")
    used = {signal.unit for _, signal in signals}
    description = render(
        "fmu.xml",
        compiled=compiled,
        watts={unit: factor for unit, factor in _WATTS.items() if unit in used},
        variables=[
            (role, signal, f"{signal.name}[{i}]" if signal.elements else signal.name, element)
            for role, signal in signals
            for i, element in enumerate(signal.elements or [""], 1)
        ],
        **values,
    )
    members = {f"sources/{file}": text for file, text in sources.items()}
    members |= _binary(name, sources, compiled)
    return {f"{name}.fmu": _zipped({"modelDescription.xml": description, **members})}


def _binary(name: str, sources: Files, compiled: list[str]) -> Files:
    """The shared library under its path in the FMU, or nothing if it cannot be built."""
    system, ending, flags = _SYSTEMS.get(sys.platform, _SYSTEMS["linux"])
    found = next(filter(shutil.which, ("cc", "gcc", "clang")), "cc")
    library = name + ending
    with tempfile.TemporaryDirectory() as folder:
        for file, text in sources.items():
            Path(folder, file).write_text(str(text), encoding="utf-8")
        try:
            compiler = shlex.split(os.environ.get("CC", ""), posix=os.name == "posix") or [found]
            command = [*compiler, *_FLAGS, _PLAIN_NAMES, *flags, *compiled, "-o", library]
            subprocess.run(command, cwd=folder, check=True, capture_output=True)
            bits = 64 if sys.maxsize > 2**32 else 32
            return {f"binaries/{system}{bits}/{library}": Path(folder, library).read_bytes()}
        except subprocess.CalledProcessError as error:
            said = error.stderr.decode(errors="replace").strip().partition("\n")[0]
            cause = f"the C compiler {error.cmd[0]} failed" + (f" ({said})" if said else "")
        except (OSError, ValueError):
            cause = "no C compiler was found"
    note(
        f"{cause}, so {name}.fmu holds its sources and no binary, which most simulators need. "
        "Install gcc or clang, or name one in the variable CC, and export again"
    )
    return {}


def _zipped(members: Files) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for path, data in members.items():
            entry = zipfile.ZipInfo(path)  # with a fixed date
            entry.create_system, entry.external_attr = 3, 0o100644 << 16  # a plain Unix file
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return content.getvalue()
