"""What a control step reads, remembers and works in. Power is in the fleet's unit."""

from typing import Annotated

from symdispatch.control.signals import (
    Commands,
    Counts as Counts,
    Flags as Flags,
    PerUnit as PerUnit,
)

BALANCED, SURPLUS, SHORT, BAD_READING = range(4)

# A jump is put off for at most this many steps in a row, so a steady load ends at its optimum.
HOLD_STEPS = 60

# Each unit has a slot for each of its bands, and these: for a passage, and for standing where a
# live p_min parts 0 from the rest of its band.
SPARE_SLOTS = 2
PerSlot = Annotated[list[float], "slots"]
PerBlock = Annotated[list[float], "blocks"]
PerLine = Annotated[list[float], "lines"]


class Tables:
    """The fleet. `layout.Layout` makes these."""

    units: int
    blocks: int
    lines: int  # the units if each has a straight, rising marginal cost or one output; else 0
    has_losses: bool
    has_gaps: bool  # some unit has more than one band, or may stop
    cross_zones: bool
    slack: float  # the imbalance that is rounding
    initial_rounding: float  # an initial output or a live limit this near to a band is in it
    sum_size: float  # a sum of outputs is rounded by less than this times EPSILON
    deadband: float
    reserve: float
    ramp_up: PerUnit  # per hour; negative for no limit
    ramp_down: PerUnit
    lowest: PerUnit  # the low end of its first band
    highest: PerUnit  # the high end of its last
    start: PerUnit  # the output on starting
    capacity: PerUnit  # what a running unit counts for in the reserve
    may_stop: Flags  # an output of 0 means that it stands
    first_slot: Annotated[list[int], "ends"]  # of each unit, and the end of the last unit's
    band_low: PerSlot
    band_high: PerSlot
    # The price at low + u is first + u * (bend + cubic * u) + growth * (exp(exponent * u) - 1).
    block_unit: Annotated[list[int], "blocks"]
    block_low: PerBlock
    block_high: PerBlock
    first_price: PerBlock
    last_price: PerBlock
    bend: PerBlock
    cubic: PerBlock
    growth: PerBlock
    exponent: PerBlock
    # A unit that is free gives (price - line_price) * line_gain.
    line_price: PerLine
    line_gain: PerLine
    losses: Annotated[list[float], "losses"]  # Kron's matrix by rows, linear terms and constant


class State(Commands):
    """All that lasts from step to step: the last commands, and these."""

    load: float  # the last good reading
    anchor_load: float
    anchor: PerUnit  # the last goal that came straight from the surrogate
    held: int  # steps since the anchor was set
    started: bool  # without earlier outputs, the first step is free of ramps
    out: Flags
    gap: PerUnit  # its last measured output, less its set-point then
    by_hand: Flags
    heard: Flags  # there has been a measurement
    price: float  # the last marginal cost, where the next search starts


# The fields of `State` in each release whose saved bytes still open, in their order.
EARLIER_STATES = ("p shortfall ramps_bind reserve_short load anchor_load anchor held started out",)


class Windows:
    """What each unit may do in this step."""

    usable: Flags  # it is available, and its live limits leave it an output
    fixed: Flags  # it is out or on manual, so that all four of these are its output
    least: PerUnit  # its live limits, outside which it may still stand if it may stop
    most: PerUnit
    low: PerUnit  # the lowest and highest output that it may be given
    high: PerUnit
