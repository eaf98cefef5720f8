"""A fleet from wherever it is kept."""

import tomllib
from pathlib import Path
from typing import Any

from symdispatch.fleet import Fleet, fleet_from_dict

SYSTEMS = Path(__file__).parent.parent / "systems"


def benchmark_names() -> list[str]:
    return sorted(path.stem for path in SYSTEMS.glob("*.toml"))


def read_fleet(source: Any) -> Fleet:
    path = SYSTEMS / f"{source}.toml" if source in benchmark_names() else Path(source)
    return fleet_from_dict({"name": path.stem, **tomllib.loads(path.read_text())})
