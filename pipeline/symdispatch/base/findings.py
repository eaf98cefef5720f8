"""What a check found, as a record. Code decides by its fields; its sentence is made last."""

from collections.abc import Callable, Iterable
from enum import Enum, auto
from typing import NamedTuple


class Kind(Enum):
    """What a finding measures."""

    LIMIT = auto()
    LIMIT_OR_RATING = auto()
    BALANCE = auto()
    COST_GAP = auto()
    OUTPUT_ERROR = auto()
    COST_GAP_TO_TABLE = auto()
    OUTPUT_ERROR_TO_TABLE = auto()
    PRICE_ERROR = auto()
    MUST_RUN = auto()


_SENTENCES = {
    Kind.LIMIT: "a limit, zone or reserve is broken by up to {value} {unit}",
    Kind.LIMIT_OR_RATING: "a limit, reserve or line rating is broken by up to {value} {unit}",
    Kind.BALANCE: "the outputs miss the load by up to {value} {unit}",
    Kind.COST_GAP: "the cost is up to {value} above the optimum, and {limit} is allowed",
    Kind.OUTPUT_ERROR: (
        "a unit is up to {value} {unit} from the optimum, and the tolerance is {limit} {unit}"
    ),
    Kind.COST_GAP_TO_TABLE: "the cost is up to {value} above the table's, and {limit} is allowed",
    Kind.OUTPUT_ERROR_TO_TABLE: (
        "a unit is up to {value} {unit} from the table, and the tolerance is {limit} {unit}"
    ),
    Kind.PRICE_ERROR: (
        "a price is up to {value} {unit} from the optimum's, and the tolerance is {limit} {unit}"
    ),
    Kind.MUST_RUN: "the number of must-run sets that stand still is {value}",
}


class Finding(NamedTuple):
    """A figure that a check measured, beside the most that it may be.

    Attributes
    ----------
    kind
        What was measured.
    value, limit
        The figure, and the most that passes.
    unit
        That of both; None if they are fractions.
    where
        The part that it concerns, such as a plant's line-up; None for the whole.
    """

    kind: Kind
    value: float
    limit: float
    unit: str | None = None
    where: str | None = None

    @property
    def failed(self) -> bool:
        """Whether the value is above the limit, or NaN."""
        return not self.value <= self.limit

    def sentence(self, figure: Callable[[float], str] = "{:.3g}".format) -> str:
        """The failure in words, with its numbers as `figure` writes them."""
        figures = {"value": figure(self.value), "limit": figure(self.limit)}
        text = _SENTENCES[self.kind].format(unit=self.unit, **figures)
        return f"in {self.where}, {text}" if self.where else text


def failed(*findings: Finding) -> list[Finding]:
    """Those that miss their limits."""
    return [finding for finding in findings if finding.failed]


def sentences(findings: Iterable[Finding]) -> list[str]:
    """Each failure in words."""
    return [finding.sentence() for finding in findings]
