"""A fleet out, as the TOML that `read_fleet` reads."""

import json
from typing import Any

from symdispatch.fleet import Fleet, fleet_to_dict


def fleet_text(fleet: Fleet) -> str:
    """The fleet's keys, then its tables, then its units. Every number reads back exactly."""
    document = fleet_to_dict(fleet)
    document.update(power_unit=fleet.power_unit, currency=fleet.currency)
    units = document.pop("units")
    tables = {key: document.pop(key) for key in list(document) if isinstance(document[key], dict)}
    parts = [_lines(document), *(f"[{key}]\n{_lines(table)}" for key, table in tables.items())]
    return "\n".join([*parts, *(f"[[units]]\n{_lines(unit)}" for unit in units)])


def _lines(table: dict[str, Any]) -> str:
    return "".join(f"{key} = {_value(value)}\n" for key, value in table.items())


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_value(item)}' for key, item in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
