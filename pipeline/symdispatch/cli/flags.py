"""The library's arguments as flags, for the messages that name them."""

import re
import shlex
from collections.abc import Mapping

# The arguments whose flag is not their name with hyphens.
RENAMED = {
    "add_up": "--sum",
    "columns": "--map",
    "counters": "--counter",
    "drop_columns": "--drop-column",
    "file_unit": "--profile-unit",
    "fuel_prices": "--fuel-price",
    "seconds": "--interval",
}
# The flags that turn an argument off.
NEGATED = {"network": "--one-bus"}


def as_flag(name: str, value: object) -> str:
    """The words to paste into a command. A list or a mapping repeats its flag."""
    if value is False and name in NEGATED:
        return NEGATED[name]
    flag = RENAMED.get(name, "--" + name.replace("_", "-").replace(".", "-"))
    if value is None or value is True:
        return flag
    if isinstance(value, Mapping):
        return " ".join(f"{flag} {_pair(key, item)}" for key, item in value.items())
    values = value if isinstance(value, list | tuple) else [value]
    return " ".join(f"{flag} {shlex.quote(str(item))}" for item in values)


def _pair(key: object, item: object) -> str:
    """In double quotes where those are safe, since Windows knows no others."""
    text = f"{key}={item}"
    if re.fullmatch(r"[\w.=-]+", text):
        return text
    return shlex.quote(text) if re.search(r'[$`"\\!]', text) else f'"{text}"'
