"""The argument of the commands that take a surrogate or a plant."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from symdispatch.base.errors import InputError
from symdispatch.cli.options import open_surrogate
from symdispatch.cli.plant_input import FILE_NAME, open_plant

SurrogateOrPlant = Annotated[
    Path, typer.Argument(metavar="SURROGATE", help="A surrogate.json or plant.json, or its folder.")
]


def open_either(path: Path) -> Any:
    """Read the surrogate or the plant in a file or a folder."""
    return open_plant(path) if _is_plant(path) else open_surrogate(path)


def file_of_either(path: Path) -> Path:
    """The file that `open_either` reads."""
    if not path.is_dir():
        return path
    return path / (FILE_NAME if _is_plant(path) else "surrogate.json")


def _is_plant(path: Path) -> bool:
    from symdispatch.base.files import read_bytes
    from symdispatch.runtime.plant_storage import FORMAT
    from symdispatch.runtime.storage import MAX_BYTES

    named = rf'"format"\s*:\s*"{FORMAT}"'.encode()
    if not path.is_dir():
        return path.is_file() and bool(re.search(named, read_bytes(path, MAX_BYTES)))
    if (path / FILE_NAME).exists() and (path / "surrogate.json").exists():
        raise InputError(f"{path}: holds a surrogate.json and a {FILE_NAME}; name the one to use")
    return (path / FILE_NAME).exists()
