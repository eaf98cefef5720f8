"""Programs, packages and documents for other tools.

An export has a subject (`subjects.py`), such as equations or a controller, and a target
(`targets.py`), such as C or an FMU. They meet only in `base.Subject`.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from symdispatch.base.errors import InputError
from symdispatch.base.files import PathLike, check_folder, write_files
from symdispatch.base.words import argument
from symdispatch.checks.sound import require_sound
from symdispatch.exporters import subjects
from symdispatch.exporters.base import Export, Files, Subject, checked_name, identifier
from symdispatch.exporters.targets import TARGETS
from symdispatch.fleet.values import shown
from symdispatch.runtime import Surrogate
from symdispatch.runtime.plant import Plant
from symdispatch.runtime.safety import require_safe


def export(
    surrogate: Surrogate | Plant,
    target: str,
    folder: PathLike = ".",
    name: str | None = None,
    precision: str = "float64",
    *,
    controller: bool = False,
    outages: PathLike | Iterable[Surrogate] | None = None,
    deadband: float | None = None,
    cross_zones: bool | None = None,
    digits: int | None = None,
    **unknown: Any,
) -> list[Path]:
    """Write a surrogate's equations, its controller, or a plant's, for another tool.

    The files are written all or none, and the same input gives the same bytes.

    Parameters
    ----------
    surrogate
        From `build` or `read_surrogate`; or a plant, from `build_plant` or `read_plant`.
    target
        "c", "st", "plcopen" or "fmu"; for equations also "python", "matlab", "excel", "latex" or
        "markdown". "controller" is short for "c" with `controller=True`.
    folder
        Where the files go. It is made if need be.
    name
        Starts the names of the files and functions. By default it is made from the fleet's.
    precision
        "float64", or "float32" for the targets that a controller has.
    controller
        Export the `Controller`, which keeps ramp limits and follows trips.
    outages, deadband, cross_zones
        For a controller, as in `Controller`. The deadband is in the fleet's power unit.
    digits
        For "latex" and "markdown": round to this many significant digits, and state the error.
    **unknown
        Any other option is an error.

    Returns
    -------
    list[Path]
        The files written.

    Raises
    ------
    InputError
        If the target, name, precision or an option does not apply, or a file cannot be written.
    SurrogateError
        If the equations are unsafe, or too large for the target or the precision; or if a plant,
        or a surrogate on a network, fails its checks.
    """
    if not isinstance(surrogate, Surrogate | Plant):
        raise InputError(
            f"export takes a Surrogate or a Plant, not a {type(surrogate).__name__}; "
            "get one from build or read_surrogate"
        )
    if unknown:
        raise InputError(f"export has no option {', '.join(unknown)}")
    if target == "controller":
        target, controller = "c", True
    reading = {} if digits is None else {"digits": digits}
    if reading and target in TARGETS and not TARGETS[target].rounds:
        raise InputError(
            f"the target {target} computes with every digit; only latex and markdown take digits"
        )
    given = {"outages": outages, "deadband": deadband, "cross_zones": cross_zones}
    options = {key: value for key, value in given.items() if value is not None}
    if options and isinstance(surrogate, Plant):
        raise InputError(f"{', '.join(options)}: a plant takes no such options")
    if options and not controller:
        raise InputError(
            f"{', '.join(options)}: only a controller takes such options; "
            f"add {argument('controller', True)}"
        )
    name = identifier(surrogate.fleet.name) if name is None else checked_name(name)
    check_folder(Path(folder))
    require_sound(surrogate)
    if isinstance(surrogate, Plant):
        subject = subjects.plant(surrogate, name, precision)
    elif controller:  # which checks each of its surrogates itself
        subject = subjects.controller(Export(surrogate, name, precision), **options)
    else:
        require_safe(surrogate)
        subject = subjects.equations(Export(surrogate, name, precision), **reading)
    contents = {Path(folder, file): text for file, text in _files(subject, target).items()}
    write_files(contents)
    return list(contents)


def _files(subject: Subject, target: str) -> Files:
    offered = [name for name, one in TARGETS.items() if (one.wraps or name) in subject.writers]
    if target not in offered:
        raise InputError(
            f"there is no target {shown(target)} for the {subject.kind}; "
            f"choose from {', '.join(offered)}"
        )
    chosen = TARGETS[target]
    if subject.precision not in chosen.precisions:
        raise InputError(
            f"the target {target} has no precision {shown(subject.precision)}; "
            f"use {' or '.join(chosen.precisions)}"
        )
    return chosen.files(subject) if chosen.wraps else subject.writers[target]()
