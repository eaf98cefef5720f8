"""`plant.json`: plain data, checked on the way in. docs/formats.md describes it."""

from typing import Any

import numpy as np

from symdispatch.base.arrays import Array
from symdispatch.base.errors import InputError, SurrogateError
from symdispatch.base.files import PathLike, read_bytes
from symdispatch.fleet import Fleet, Reserve, fleet_from_dict, fleet_to_dict, values
from symdispatch.runtime import storage
from symdispatch.runtime.plant import LineUp, Plant, Values, check_fleet
from symdispatch.runtime.plant_options import DEFAULTS, checked_options
from symdispatch.runtime.safety import require_safe

FORMAT = "symdispatch-plant"
VERSION = 2
_KEYS = ("fleet", "reserve", "line_ups", "values")
_MOST_COUNT = np.iinfo(np.int16).max


def dumps(plant: Plant) -> str:
    """The text of a `plant.json`. The same plant always gives the same bytes."""
    found = plant.values
    options = {key: getattr(plant, key) for key in DEFAULTS}
    is_plain = options == DEFAULTS  # then it is written in version 1, which every release reads
    return storage.sealed(
        {
            "format": FORMAT,
            "version": 1 if is_plain else VERSION,
            "fleet": fleet_to_dict(plant.fleet),
            "reserve": vars(plant.reserve),
            **({} if is_plain else options),
            "line_ups": [
                {
                    "units": line_up.units,
                    **{key: (getattr(line_up, key) + 0.0).tolist() for key in LineUp._fields[1:4]},
                    "certificate": line_up.certificate and line_up.certificate._asdict(),
                }
                for line_up in plant.line_ups
            ],
            "values": found and {key: np.array(x).tolist() for key, x in found._asdict().items()},
        }
    )


def read_plant(path: PathLike) -> Plant:
    """Read a `plant.json`.

    Parameters
    ----------
    path
        The file that `Plant.save` or `symdispatch plant` wrote.

    Returns
    -------
    Plant

    Raises
    ------
    SurrogateError
        If the file is damaged, edited, newer than this symdispatch, or no plant.
    """
    content = read_bytes(path, storage.MAX_BYTES)
    try:
        document = storage.opened(content, FORMAT, VERSION)
        keys: tuple[str, ...] = ("format", "version", "checksum", *_KEYS)
        if document["version"] > 1:
            keys += tuple(DEFAULTS)
        values.keyed(document, "the plant", keys, keys)
        storage.check_sum(document)
        fleet, parts = fleet_from_dict(document["fleet"]), tuple(vars(Reserve()))
        check_fleet(fleet)
        reserve = Reserve(**values.keyed(document["reserve"], "reserve", parts, parts))
        line_ups = [_line_up(x, fleet) for x in values.sequence(document["line_ups"], "line_ups")]
        listed = [line_up.units for line_up in line_ups]
        if len(set(listed)) < len(listed) or tuple(range(len(fleet.units))) not in listed:
            raise SurrogateError("the line-ups must all differ, and one must have every set")
        if any(u.must_run and i not in x for i, u in enumerate(fleet.units) for x in listed):
            raise SurrogateError("a must-run set must be in every line-up")
        options = checked_options(fleet, *(document.get(key, x) for key, x in DEFAULTS.items()))
        learned = _values(document["values"], fleet, listed)
        plant = Plant(fleet, reserve, tuple(line_ups), learned, **options)
        for line_up in line_ups:  # one at a time, since all the surrogates take much memory
            if line_up.units:
                require_safe(line_up.surrogate(fleet))
    except InputError as error:
        raise SurrogateError(f"{path}: {error}") from None
    return plant


def _array(given: Any, key: str, *shape: int | None) -> Array:
    """Finite numbers of a shape, in which None stands for any length."""
    try:
        array = np.array(given)
    except ValueError:
        array = np.array(None)
    fits = array.ndim == len(shape) and all(
        want in (None, length) for want, length in zip(shape, array.shape, strict=True)
    )
    if not (fits and array.dtype == float and (np.abs(array) <= values.MAX_MAGNITUDE).all()):
        size = " by ".join("some" if length is None else str(length) for length in shape)
        raise SurrogateError(f"{key} must be {size} finite numbers")
    return array


def _line_up(given: Any, fleet: Fleet) -> LineUp:
    values.keyed(given, "a line-up", LineUp._fields, LineUp._fields)
    units = _array(given["units"], "a line-up's units", None).tolist()
    if units != [place for place in range(len(fleet.units)) if place in units]:
        raise SurrogateError("a line-up's units must be places in the fleet, in rising order")
    loads = _array(given["loads"], "a line-up's loads", None)
    lines = [_array(given[key], key, len(loads), len(units)) for key in ("outputs", "slopes")]
    certificate = storage.certificate_from(given["certificate"])
    return LineUp(tuple(map(int, units)), loads, lines[0], lines[1], certificate)


def _values(given: Any, fleet: Fleet, line_ups: list[Any]) -> Values | None:
    if (given is None) != (fleet.battery is None):
        raise SurrogateError("a plant has values if it has a battery, and only then")
    if given is None:
        return None
    values.keyed(given, "values", Values._fields, Values._fields)
    table = _array(given["table"], "the table of values", None, None, len(line_ups), None)
    rows, nodes, _, levels = table.shape
    period = values.number(given["period"], "period")
    if rows not in (4, 28) or min(nodes, levels) < 2 or not 0 < period <= 1:
        raise SurrogateError("values need 4 or 28 rows, 2 nodes and levels, and a period up to 1")
    if (table != np.rint(table.clip(0, _MOST_COUNT))).any():
        raise SurrogateError(f"the table of values must hold whole numbers up to {_MOST_COUNT}")
    spans = _array(given["spans"], "spans", rows, 2)
    return Values(period, spans, _array(given["scales"], "scales", rows, nodes), table.astype("i2"))
