"""The library's arguments as flags, for the messages that name them."""

import shlex
from collections.abc import Mapping

# The arguments whose flag is not their name with hyphens.
RENAMED = {
    "add_up": "--sum",
    "file_unit": "--profile-unit",
    "seconds": "--interval",
}


def as_flag(name: str, value: object) -> str:
    """The words to paste into a command. A list or a mapping repeats its flag."""
    flag = RENAMED.get(name, "--" + name.replace("_", "-").replace(".", "-"))
    if value is None or value is True:
        return flag
    if isinstance(value, Mapping):
        value = [f"{key}={item}" for key, item in value.items()]
    values = value if isinstance(value, list | tuple) else [value]
    return " ".join(f"{flag} {shlex.quote(str(item))}" for item in values)
