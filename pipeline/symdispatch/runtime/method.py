"""A certificate's `method`: a record of what its bounds cover, which files hold as one text."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

AGAINST_TABLE = "against the table that it was trained on, and not the optimum"
_LEFT_OUT, _REMARK = ", leaving out the loads ", " | "


class Scope(NamedTuple):
    """How the bounds on accuracy were found, and what they do not cover.

    Attributes
    ----------
    how
        The way that they were found, in words.
    follows_table
        Whether they are measured from a table, and not from the optimum.
    left_out
        The loads at which the cost gap is not bounded, in words; None if there are none.
    remarks
        Pairs of a subject and a text.
    """

    how: str
    follows_table: bool = False
    left_out: str | None = None
    remarks: tuple[tuple[str, str], ...] = ()

    @property
    def proof(self) -> str:
        """All but the remarks, in words."""
        return self.how if self.left_out is None else f"{self.how}{_LEFT_OUT}{self.left_out}"

    def with_remarks(self, remarks: Iterable[tuple[str, str | None]]) -> "Scope":
        """With those of the remarks that have a text."""
        given = tuple((key, text.replace("|", "/")) for key, text in remarks if text)
        return self._replace(remarks=self.remarks + given)


class Method(str):
    """The text of a `scope`, as every release stores and shows it. Code reads the scope."""

    scope: Scope

    def __new__(cls, scope: Scope) -> Self:
        remarks = (f"{subject}: {text}" if text else subject for subject, text in scope.remarks)
        method = super().__new__(cls, _REMARK.join([scope.proof, *remarks]))
        method.scope = scope
        return method

    def __reduce__(self) -> tuple[Any, ...]:
        return Method, (self.scope,)


def stored_scope(text: str) -> Scope:
    """The record that a file's text stands for. Nothing else reads that text."""
    proof, *remarks = text.split(_REMARK)
    how, leaves_out, loads = proof.partition(_LEFT_OUT)
    pairs = tuple(remark.partition(": ")[::2] for remark in remarks)
    return Scope(how, how.startswith(AGAINST_TABLE), loads if leaves_out else None, pairs)
