"""Notes on the parts of a fleet that only a plant honours."""

import re

from symdispatch.base.feedback import note
from symdispatch.fleet.fleet import Fleet
from symdispatch.fleet.values import shown

_PARTS = {
    "start costs": ("start_cost",),
    "start times": ("start_time",),
    "minimum up and down times": ("min_up", "min_down"),
}
_STORE = re.compile(r"batter|storage|speicher|(?<![a-z])(?:b?ess|batt?)(?![a-z])", re.IGNORECASE)


def note_left_out(fleet: Fleet) -> None:
    """Say what a dispatch of one load at a time leaves out of this fleet."""
    parts = ["the battery"] if fleet.battery else []
    parts += [
        part
        for part, keys in _PARTS.items()
        if any(getattr(unit, key) for key in keys for unit in fleet.units)
    ]
    if parts:
        note(
            f"{fleet.name}: a dispatch leaves out {', '.join(parts)}; to keep them, use "
            "`symdispatch plant` or `build_plant`"
        )
    note_stores(fleet)


def note_stores(fleet: Fleet) -> None:
    """Point to [battery] if a unit looks like one, by its name, its fuel or its limits."""
    for unit in fleet.units:
        if _STORE.search(f"{unit.name} {unit.fuel}") or unit.p_min == -unit.p_max < 0:
            note(
                f"unit {shown(unit.name)} looks like a battery, but a unit never runs out of "
                "energy; describe it under [battery], and use `symdispatch plant`"
            )
            return
