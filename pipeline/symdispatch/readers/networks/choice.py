"""Whether a fleet is dispatched on the network that its file has, or on one bus."""

from contextlib import suppress
from typing import Any

from symdispatch.base.errors import FleetError
from symdispatch.base.words import argument
from symdispatch.fleet import values
from symdispatch.fleet.network import IgnoredNetwork
from symdispatch.fleet.schema import network_from_dict
from symdispatch.readers.networks.cases import Case
from symdispatch.readers.networks.left_out import note_isolated_load, note_reference_buses
from symdispatch.readers.networks.matrices import network_document
from symdispatch.readers.tables.table import listed


def case_network(case: Case, label: str, needed: bool) -> dict[str, Any] | None:
    """The keys of a case's network. One that cannot be read is None, unless it is `needed`.

    Raises
    ------
    FleetError
        If it is needed, and is missing or is changed by code.
    """
    try:
        if case.network_changes:
            raise FleetError(
                f"code that is not run here changes its buses or branches, in "
                f"{listed(case.network_changes)}; load the case in MATPOWER and write it with "
                "savecase"
            )
        buses = case.matrix("bus")
        document = network_document(buses, case.matrix("branch"), case.matrix("baseMVA"))
    except FleetError:
        if needed:
            raise
        return None
    if needed:
        note_isolated_load(buses, label)
        note_reference_buses(buses, document, label)
    return document


def choose_network(
    document: dict[str, Any], units: list[Any], wanted: bool | None
) -> IgnoredNetwork | None:
    """If a network is not `wanted`, remove it from a fleet's keys, with the buses of its `units`.

    Returns
    -------
    IgnoredNetwork or None
        What was removed, if it is a sound network and limits some flow.

    Raises
    ------
    FleetError
        If one is wanted, and there is none.
    """
    if wanted and "network" not in document:
        raise FleetError(
            f"has no network; {argument('network', True)} is for a MATPOWER case, or TOML with one"
        )
    if wanted or wanted is None or "network" not in document:
        return None
    given = document.pop("network")
    buses = [(unit.get("name", f"G{n}"), unit.pop("bus", None)) for n, unit in enumerate(units, 1)]
    with suppress(FleetError):  # a fleet on one bus does not depend on it
        network = network_from_dict(given)
        placed = {values.text(name, "name"): values.label(bus, "bus") for name, bus in buses}
        return IgnoredNetwork(network, placed) if len(network.limited) else None
    return None
