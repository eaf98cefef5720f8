"""Why a plant starts or stops a set."""

from enum import IntEnum

from symdispatch.control.plant_step import records


class Reason(IntEnum):
    """Why a set was started or stopped. The numbers are those that the exports give.

    `str` of one is a sentence for an operator.
    """

    NONE = records.NO_REASON
    LOAD = records.FOR_LOAD
    MARGIN = records.FOR_MARGIN
    RESERVE = records.FOR_RESERVE
    MIN_RUNNING = records.FOR_MIN_RUNNING
    LOW_LOAD = records.FOR_LOW_LOAD
    COST = records.FOR_COST
    ROTATION = records.FOR_TURN
    REPLACEMENT = records.AS_REPLACEMENT
    OPERATOR = records.BY_OPERATOR
    UNAVAILABLE = records.UNAVAILABLE
    TRIPPED = records.TRIPPED
    FAILED_TO_START = records.FAILED_TO_START
    NOT_FOLLOWING = records.NOT_FOLLOWING

    def __str__(self) -> str:
        return _WORDS[self]

    def __format__(self, spec: str) -> str:
        return format(int(self) if spec.endswith("d") else str(self), spec)


_WORDS = {
    Reason.NONE: "nothing has been started or stopped",
    Reason.LOAD: "the load needs more capacity",
    Reason.MARGIN: "the load may change faster than the running sets can follow",
    Reason.RESERVE: "the reserve needs it",
    Reason.MIN_RUNNING: "too few sets are running",
    Reason.LOW_LOAD: "the load is below the running sets' least output",
    Reason.COST: "it costs less",
    Reason.ROTATION: "the sets take turns, to share their running hours",
    Reason.REPLACEMENT: "another set has to be replaced",
    Reason.OPERATOR: "an operator did it",
    Reason.UNAVAILABLE: "the set is not available",
    Reason.TRIPPED: "the set has gone off line without a command",
    Reason.FAILED_TO_START: "the set did not come on line in time",
    Reason.NOT_FOLLOWING: "the set does not follow its set-point",
}
