"""What a plant's step reads, remembers and works in.

Power is in the fleet's unit, energy in that unit times hours, and a time in seconds.
"""

from typing import Annotated

from symdispatch.control.signals import NOT_MEASURED as NOT_MEASURED, PlantCommands
from symdispatch.control.translator.subset import Int16

# The first rows of the table of values are bands of net load. Rows for the hours may follow.
BANDS = 4

PerSet = Annotated[list[float], "units"]
SetFlags = Annotated[list[bool], "units"]
Places = Annotated[list[int], "units"]
Misses = Annotated[list[float], "misses"]

# What a line-up can miss, the gravest first.
UNSERVED, EXCESS, UNSERVED_SOON, BROKEN_TIMES, BELOW_RESERVE, AT_RISK, MISSES = range(7)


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
    changeover: PerSet  # the lead in running minutes at which a set gives way to its twin
    kind: Places  # the first identical set
    next_alike: Places
    merit: Places  # the sets, from the cheapest further output to the dearest
    capacity: float
    slack: float  # the imbalance that is rounding
    lead: float  # the longest time from a start command to p_min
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
    counts: Annotated[list[Int16], "counts"]


class Memory(PlantCommands):
    """All that lasts from step to step: the last commands, and these."""

    minutes: PerSet  # that each set has run
    wanted: SetFlags
    out: SetFlags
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


# The fields of `Memory` in each release whose saved bytes still open, in their order.
EARLIER_STATES = (
    """p run battery curtailed shortfall reserve_short soc min_time_broken minutes wanted out wait
    lock regret line_up region planned resting load renewable seconds hour tick smooth net_before
    load_before net_swing load_swing unusual started tracking""",
)


class Now:
    """What the readings mean for this step."""

    net: float  # load less renewable output
    reserve: float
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
    slot: Places  # each set's part in the line-ups, which an identical set may play
    target: PerSet
    floor: PerSet
    top: PerSet
    leaving: SetFlags


class Trial:
    """The line-up being weighed, with the sets that it can have, and the best so far."""

    member: SetFlags
    low: float
    high: float
    starts: float  # the cost of starting its sets, and of starting again those that it stops
    stops: float
    extra_low: float  # its cost per hour beyond the table's, as it has other sets
    extra_high: float
    held: bool  # a minimum time keeps it from having its own sets
    total: float  # the best output of its sets
    misses: Misses
    worth: Annotated[list[float], "levels"]
    best: int
    best_member: SetFlags
    best_cost: float
    best_total: float
    best_misses: Misses
