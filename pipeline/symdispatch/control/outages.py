"""The surrogates of a fleet with units out, and the choice among them."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from symdispatch.base.arrays import Indices, Mask, frozen
from symdispatch.base.errors import InputError, SurrogateError
from symdispatch.base.feedback import note
from symdispatch.base.files import PathLike
from symdispatch.fleet import Fleet
from symdispatch.fleet.edits import without_units
from symdispatch.runtime.safety import require_safe
from symdispatch.runtime.surrogate import Surrogate, read_surrogate

# Where `build --outages` puts the bank, beside the surrogate of the whole fleet.
FOLDER = "outages"


class Member(NamedTuple):
    """A surrogate of a bank, and the places of its units in the whole fleet."""

    surrogate: Surrogate
    units: Indices


class OutageBank:
    """The surrogate of a whole fleet, and any of the same fleet with units out.

    A member is known by the fleet that it holds, never by its file's name, so a surrogate built
    for other limits, prices or rules cannot be taken for one.

    Parameters
    ----------
    whole
        The surrogate with every unit.
    outages
        The others, or the folder that `build --outages` wrote them to.

    Raises
    ------
    InputError
        If `outages` is neither.
    SurrogateError
        If a surrogate is unsafe, or of another fleet.
    """

    def __init__(self, whole: Surrogate, outages: PathLike | Iterable[Surrogate] = ()) -> None:
        fleet = whole.fleet
        if isinstance(outages, str | os.PathLike):
            outages = _read_folder(fleet, Path(outages))
        members = {}
        for surrogate in (*outages, whole):
            if not isinstance(surrogate, Surrogate):
                raise InputError("outages must be surrogates, or the folder of a bank")
            units = _places(fleet, surrogate.fleet)
            if units is None:
                raise SurrogateError(f"{surrogate!r} is not of this fleet with some units out")
            require_safe(surrogate)
            out = tuple(np.setdiff1d(np.arange(len(fleet.units)), units).tolist())
            members[out] = Member(surrogate, frozen(units))
        self._members = dict(sorted(members.items(), key=lambda item: (-len(item[0]), item[0])))
        self._mask, self._member = b"", members[()]

    @property
    def members(self) -> dict[tuple[int, ...], Member]:
        """Each member by the places of the units that are out, the most units out first."""
        return dict(self._members)

    def nearest(self, available: Mask) -> Member:
        """The member that leaves out the most units, and none that is available."""
        if (mask := available.tobytes()) != self._mask:
            out = set(np.flatnonzero(~available).tolist())
            self._member = next(m for key, m in self._members.items() if out.issuperset(key))
            self._mask = mask
        return self._member


def _read_folder(fleet: Fleet, folder: Path) -> Iterator[Surrogate]:
    if not folder.is_dir():
        raise InputError(f"{folder}: is not a folder; `build --outages 1` writes one, {FOLDER}/")
    paths = sorted(folder.glob("*/surrogate.json"))
    others = 0
    for path in paths:
        surrogate = read_surrogate(path)
        if _places(fleet, surrogate.fleet) is None:
            others += 1
        else:
            yield surrogate
    if others == len(paths):
        raise SurrogateError(
            f"{folder}: holds no surrogate of this fleet with units out; make them with "
            "`build --outages 1`"
        )
    if others:
        note(
            f"{folder}: {others} surrogates are of other fleets, prices or rules, and are not used"
        )


def _places(whole: Fleet, part: Fleet) -> Indices | None:
    """Where the units of `part` stand in `whole`; None if anything else differs."""
    places = {name: place for place, name in enumerate(whole.unit_names)}
    out = places.keys() - set(part.unit_names)
    if len(out) == len(places):
        return None
    left = without_units(whole, list(out)) if out else whole
    if (left.units, left.losses, left.rules) != (part.units, part.losses, part.rules):
        return None
    return np.array([places[name] for name in part.unit_names])
