"""What a target is given, and the rules on names and sizes that all targets share."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from typing import NamedTuple

from symdispatch.base.errors import InputError, SurrogateError
from symdispatch.exporters.interface import Interface
from symdispatch.fleet.values import shown
from symdispatch.runtime import Surrogate

# With "_self_test" after it, a name is still within the 31 characters that C99 linkers tell apart.
MAX_NAME = 21
# IEC 61131-3 is the strictest of the languages: no underscore may be last or follow another.
_NAME = re.compile(r"[A-Za-z](_?[A-Za-z0-9])*")

Files = Mapping[str, str | bytes]  # the content of each file, by its name


class Subject(NamedTuple):
    """What is exported, as far as a target needs to know it.

    Attributes
    ----------
    kind
        "equations", "controller" or "plant", for messages.
    name, precision
        As in `Export`.
    writers
        For each language or document that it can be written in, what gives those files.
        Structured Text defines each thing before its use, and ends with the block to call. Its
        self-test ends with a block that has the outputs `done` and `failures`.
    interface
        How its C is called.
    """

    kind: str
    name: str
    precision: str
    writers: Mapping[str, Callable[[], Files]]
    interface: Interface

    @property
    def stem(self) -> str:
        """What its packages are called. It tells the subjects of one name apart."""
        return self.interface.header.removesuffix(".h")

    def code_and_tests(self, files: Files, ending: str) -> tuple[list[str], list[str]]:
        """The names of its files with this ending: the code, and apart from it the self-tests."""
        tests = [file for file in files if file.removeprefix(self.name).endswith(f"_test{ending}")]
        return [file for file in files if file.endswith(ending) and file not in tests], tests


class Export(NamedTuple):
    """A surrogate, and the name and precision to write it with."""

    surrogate: Surrogate
    name: str  # an identifier in every target's language
    precision: str = "float64"  # or "float32"


def identifier(text: str) -> str:
    """A name for any text, such as `north_site` for "North site"."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    words = re.findall("[a-z0-9]+", plain)
    if not words or words[0][0].isdigit():
        words.insert(0, "fleet")
    return "_".join(words)[:MAX_NAME].rstrip("_")


def checked_name(name: str) -> str:
    """A user's name for an export, refused unless every language takes it."""
    if not isinstance(name, str) or len(name) > MAX_NAME or not _NAME.fullmatch(name):
        raise InputError(
            f"the name {shown(name)} is not an identifier: give up to {MAX_NAME} letters and "
            f"digits, a letter first, with single underscores between, as {identifier(str(name))!r}"
        )
    return name


def check_size(target: str, what: str, count: int, limit: int) -> None:
    """Refuse a surrogate that has more of something than the target can take."""
    if count > limit:
        raise SurrogateError(
            f"the surrogate is too large for the target {target}: it has {count:,} {what}, and the "
            f"limit is {limit:,}; build it with fewer units or a looser tolerance, or call it from "
            "Python with read_surrogate"
        )
