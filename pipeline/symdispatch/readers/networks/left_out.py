"""Notes on what a MATPOWER case holds and its dispatch here does not use."""

import re
from collections import defaultdict
from contextlib import suppress
from typing import Any

from symdispatch.base.errors import FleetError
from symdispatch.base.feedback import note
from symdispatch.fleet.schema import network_from_dict
from symdispatch.readers.networks.cases import Case
from symdispatch.readers.networks.matrices import (
    BUS_NUMBER,
    BUS_TYPE,
    ISOLATED,
    LOAD,
    REFERENCE,
    SHUNT,
    Matrix,
)
from symdispatch.readers.tables.table import listed

_READ = "version|baseMVA|bus|gen|branch|gencost|genfuel|must_run"
_LABELS = r"gentype|areas|name|\w+_names?"
_RESULTS = "success|et|iterations|f|x|mu|om|raw|var|lin|nle|nli|nln|qdc|nlc|cost|order|internal"
_HARMLESS = re.compile(f"{_READ}|{_LABELS}|{_RESULTS}")
# On one bus these go with the lines, which have their own note.
_OF_LINES = re.compile(r"dcline\w*|\w*branch\w*|bus\w+|if|softlims|switch")


def note_unread_parts(case: Case, label: str, on_network: bool) -> None:
    """Name each part of the case that is not read and could bear on the dispatch."""
    unread = [name for name in case.parts if not _HARMLESS.fullmatch(name)]
    if not on_network:
        unread = [name for name in unread if not _OF_LINES.fullmatch(name)]
    if unread:
        what = "network" if on_network else "fleet"
        note(f"{label}: the {what} is read without the case's {listed(unread, 20)}")


def note_isolated_load(buses: Matrix, label: str) -> None:
    """Name the load that no unit serves because its bus is out of service."""
    cut_off = [row for row in buses if row[BUS_TYPE] == ISOLATED and (row[LOAD] or row[SHUNT])]
    if cut_off:
        total = sum(row[LOAD] + row[SHUNT] for row in cut_off)
        note(
            f"{label}: {total:.7g} MW of load is left out, at the isolated {_named(cut_off)} "
            "(type 4); the load that you give is shared among the other buses"
        )


def note_reference_buses(buses: Matrix, document: dict[str, Any], label: str) -> None:
    """Name the reference buses that share an island, whose angles MATPOWER would all fix."""
    references = [place for place, row in enumerate(buses) if row[BUS_TYPE] == REFERENCE]
    if len(references) < 2:
        return
    by_island = defaultdict(list)
    with suppress(FleetError):  # reading the fleet names the fault
        islands = network_from_dict(document).islands
        for place in references:
            by_island[islands[place]].append(buses[place])
    if shared := [_named(rows) for rows in by_island.values() if len(rows) > 1]:
        note(
            f"{label}: an island has several reference buses (type 3): {'; '.join(shared[:5])}. "
            "MATPOWER fixes the angle of each, and here their angles are free, so its cost may "
            "be higher. To compare the two, keep one reference bus in each island"
        )


def _named(rows: Matrix) -> str:
    numbers = [f"{row[BUS_NUMBER]:.15g}" for row in rows]
    return f"bus {numbers[0]}" if len(rows) == 1 else f"buses {listed(numbers)}"
