"""How a subject's C is called, so that a package can wrap it without knowing what it is."""

from typing import NamedTuple

from symdispatch.control.signals import Signal as Signal


class Interface(NamedTuple):
    """A subject's signals and state. In its C, `m->NAME` is a signal and `m->state` the state.

    Attributes
    ----------
    title
        What it is, in one line of plain text.
    header
        The C header to include.
    inputs, outputs
        What a step reads and what it writes.
    step
        C statements that set the outputs, `seconds` after the last step.
    state
        The C type of all that lasts from step to step, if anything does. It holds no pointer.
    parameters
        What `start` reads.
    start
        A C expression that sets the state afresh. It is 0 unless it refuses the parameters.
    refusal
        The message for that, with %d for the value of `start`.
    other_refusal
        The message in its place, if `start` is negative.
    shortest
        The least `seconds` that a step takes.
    """

    title: str
    header: str
    inputs: tuple[Signal, ...]
    outputs: tuple[Signal, ...]
    step: tuple[str, ...]
    state: str = ""
    parameters: tuple[Signal, ...] = ()
    start: str = "0"
    refusal: str = "the parameters are refused"
    shortest: float = 0.0
    other_refusal: str = ""
