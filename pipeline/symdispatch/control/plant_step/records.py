"""What a plant's step reads, remembers and works in.

Power is in the fleet's unit, energy in that unit times hours, and a time in seconds.
"""

from typing import Annotated

from symdispatch.control.signals import NOT_MEASURED as NOT_MEASURED, PlantCommands
from symdispatch.control.translator.subset import Int16

# The first rows of the table of values are bands of net load. Rows for the hours may follow.
BANDS = 4
# Longer ago than any minimum time.
LONG_AGO = 1e8

PerSet = Annotated[list[float], "units"]
SetFlags = Annotated[list[bool], "units"]
Places = Annotated[list[int], "units"]
PerPiece = Annotated[list[float], "pieces"]
Misses = Annotated[list[float], "misses"]

# What a line-up can miss, the gravest first. It is stranded if the battery must help it, and
# would be empty before a resting set may start.
(
    UNSERVED,
    UNSERVED_SOON,
    STRANDED,
    TOO_FEW,
    EXCESS,
    BROKEN_TIMES,
    BELOW_RESERVE,
    AT_RISK,
    OUT_OF_TURN,
    MISSES,
) = range(10)

# How far a running set is relied on in a step. A doubted one is loaded only with what the others
# cannot give, as is an astray one, which has failed to follow. A silent one is only asked to show
# itself.
TRUSTED, DOUBTED, SILENT, ASTRAY, BY_HAND = range(5)

# Why a set was started or stopped. `control.reasons` has the words.
(
    NO_REASON,
    FOR_LOAD,
    FOR_MARGIN,
    FOR_RESERVE,
    FOR_MIN_RUNNING,
    FOR_LOW_LOAD,
    FOR_COST,
    FOR_TURN,
    AS_REPLACEMENT,
    BY_OPERATOR,
    UNAVAILABLE,
    TRIPPED,
    FAILED_TO_START,
    NOT_FOLLOWING,
) = range(14)


class Sets:
    """The sets, the battery and the reserve. `plant_layout` makes all the tables."""

    units: int
    low: PerSet
    high: PerSet
    ramp_up: PerSet  # per second; 0 for no limit
    ramp_down: PerSet
    start_time: PerSet
    min_up: PerSet
    min_down: PerSet
    start_cost: PerSet
    cost_low: PerSet  # per hour, at least and at full output
    cost_high: PerSet
    # A set's cost at piece_low + u is piece_cost + u * (piece_price + u * piece_bend).
    first_piece: Annotated[list[int], "set_ends"]
    piece_low: PerPiece
    piece_high: PerPiece
    piece_cost: PerPiece
    piece_price: PerPiece
    piece_bend: PerPiece
    convex: bool
    changeover: PerSet  # the lead in running minutes at which a set gives way in its group
    kind: Places  # the first identical set
    next_alike: Places
    group: Places  # the first set that it shares its running hours with
    rotates: bool  # some group has sets that differ
    merit: Places  # the sets, from the cheapest further output to the dearest
    tag: PerSet  # a whole number made from its name
    unit_tag: float  # and one from the power unit
    capacity: float
    slack: float  # the imbalance that is rounding
    lead: float  # the longest time from a start command to p_min
    soonest: float  # the shortest start time
    reserve: float
    load_share: float
    renewable_share: float
    reserve_largest: bool
    min_running: int
    least_seconds: float  # a step outside these is a bad reading
    most_seconds: float
    energy: float  # 0 without a battery
    p_charge: float
    p_discharge: float
    one_way: float
    soc_min: float
    soc_max: float
    wear_cost: float


class LineUps:
    """The combinations of sets to choose from."""

    count: int
    cost_steps: int
    member: Annotated[list[bool], "members"]  # a row of sets for each
    cost: Annotated[list[float], "costs"]  # a row for each, from least to full output


class Equations:
    """How each line-up shares its output: straight lines, region by region."""

    first_region: Annotated[list[int], "line_up_ends"]
    origin: Annotated[list[float], "regions"]
    output: Annotated[list[float], "lines"]  # a row of sets for each region
    slope: Annotated[list[float], "lines"]


class Future:
    """The cost still to come, as `runtime.plant.Values` describes it."""

    rows: int  # 0 without a battery
    nodes: int
    levels: int
    period: float
    price: float  # of energy that a line-up would run out of within the period
    first_net: Annotated[list[float], "rows"]
    last_net: Annotated[list[float], "rows"]
    scale: Annotated[list[float], "scales"]
    # Many line-ups of a node have the same counts at every level, and those are kept once.
    first_count: Annotated[list[int], "scales"]  # of each node
    pattern: Annotated[list[Int16], "patterns"]  # which of the node's each line-up has
    counts: Annotated[list[Int16], "counts"]


class Memory(PlantCommands):
    """All that lasts from step to step: the last commands, and these."""

    minutes: PerSet  # that each set has run
    wanted: SetFlags
    out: SetFlags  # of the choice: lost, failed or on manual
    wait: PerSet  # until a starting set can give power
    lock: PerSet  # until its minimum up or down time is over
    regret: Annotated[list[float], "line_ups"]  # what each would have saved of late
    line_up: int
    region: int  # of the equations
    planned: float  # the sets' total output, unless the battery rests
    resting: bool
    load: float  # the last good readings
    renewable: float
    seconds: float
    hour: float
    tick: float  # since the last review
    smooth: float  # the net load without its noise
    net_before: float  # about one lead time ago
    load_before: float
    net_swing: float  # the most that each has lately risen in a lead time
    load_swing: float
    unusual: float  # the share of the last day or so that the net load was outside the history
    started: bool  # the sets' state is known
    tracking: bool  # there has been a good reading
    upset: bool  # the wanted sets were changed from outside
    since: PerSet  # its first output, or its stop
    by_hand: SetFlags
    seen: SetFlags  # on line since its start command; of one that stands, not yet seen off
    missing: SetFlags  # from the bus, by one reading
    astray: PerSet  # for how long it has not done what it was told
    heard: PerSet  # its output when that began
    retry: PerSet  # until a set that has failed is tried again
    next_retry: PerSet
    load_at_start: float  # of the last set
    usual: float  # the longest of the last few steps
    firm_load: float  # the medians of the readings
    firm_renewable: float
    confirming: bool  # they have begun
    wild: bool  # the last load was not believed
    soc_sure: bool  # the last charge was measured, and near the count


# The fields of `Memory` in each release whose saved bytes still open, in their order.
EARLIER_STATES = (
    """p run battery curtailed shortfall reserve_short soc min_time_broken minutes wanted out wait
    lock regret line_up region planned resting load renewable seconds hour tick smooth net_before
    load_before net_swing load_swing unusual started tracking""",
)


class Now:
    """What the readings mean for this step."""

    pace: float  # the shorter of this step and the last, which is all that the next may be
    counted: float  # the part of this step that counts toward a start or a fault
    patient: bool  # steps are so short that a decision can wait for the next reading
    at_once: bool  # they are so long that any set starts and loads within one
    ramped: bool  # the sets' outputs are known, so their ramps apply
    wary: bool  # a reading that would let sets unload is not yet confirmed
    held_up: bool  # and that keeps a set above its ramp's floor
    change: float  # of the net load since the last step
    unmet: float  # what the last set-points left to the governors, either way
    replacing: bool  # a wanted set has just been lost
    reported: bool  # this step has its reason
    actual: float  # the load less the renewable output, as read
    load: float  # this and `net` are as far as they are confirmed, less the sets on manual
    net: float
    by_hand: float  # the total output of the sets on manual, the largest, and how many run
    most_by_hand: float
    count_by_hand: int
    reserve: float
    p_charge: float  # the battery's limits
    p_discharge: float
    stored: float  # usable energy
    take: float  # the most that the battery may charge, discharge, and count for as reserve
    give: float
    hold: float
    rise: float  # of the net load within a lead time, as things go
    swing: float  # and as it may go, by the recent past
    peak: float  # the net load to be ready for by then
    give_soon: float
    hold_soon: float
    review: bool  # it is time to plan anew
    row: int  # of the table of values
    limited: bool  # some set has narrower limits than the fleet's
    low: PerSet  # each set's limits
    high: PerSet
    cost_low: PerSet  # and its costs there, if any is limited
    cost_high: PerSet
    trust: Places
    probe: PerSet  # the set-point of one that is not trusted
    slot: Places  # each set's part in the line-ups, which an identical set may play
    rank: Places  # its turn in its group
    before: Places  # the set whose turn comes just before, or -1
    target: PerSet
    kept: PerSet
    sharing: SetFlags
    floor: PerSet
    top: PerSet
    leaving: SetFlags


class Trial:
    """The line-up being weighed, with the sets that it can have, and the best so far."""

    member: SetFlags
    low: float  # within the live limits
    high: float
    rated_low: float  # within the fleet's
    rated_high: float
    starts: float  # the cost of starting its sets, and of starting again those that it stops
    stops: float
    extra_low: float  # its cost per hour beyond the table's, as it has other sets
    extra_high: float
    narrow_low: float  # and beyond that, as their limits are narrower
    narrow_high: float
    held: bool  # a minimum time keeps it from having its own sets
    scarce: bool  # it needs the battery until a resting set may start
    total: float  # the best output of its sets
    misses: Misses
    missed: float  # their sum, minimum times apart
    worth: Annotated[list[float], "levels"]
    best: int
    best_member: SetFlags
    best_cost: float
    best_total: float
    best_scarce: bool
    best_misses: Misses
