"""What a set's meter and breaker show."""

from symdispatch.control.plant_step.records import Memory, Sets
from symdispatch.control.signals import PlantReadings
from symdispatch.control.step.fleet import clipped

# Shares of a set's rating. Above the first, it gives output. Where no breaker is measured, a set is
# asked for the second to show itself. One that is asked for the third and gives none is off line.
GIVES = 0.01
PROBE = 0.03
EXPECTED = 0.02


def has_output(sets: Sets, readings: PlantReadings, i: int) -> bool:
    """Whether a set's output is measured. A sentinel such as 65535 is no measurement."""
    return -sets.high[i] <= readings.measured[i] <= 2 * sets.high[i]


def has_breaker(readings: PlantReadings, i: int) -> bool:
    """Whether a set's breaker is measured."""
    return readings.online[i] == 0 or readings.online[i] == 1


def gives_output(sets: Sets, readings: PlantReadings, i: int) -> bool:
    """Whether a set is measured to give more than a meter's noise."""
    return has_output(sets, readings, i) and readings.measured[i] > GIVES * sets.high[i]


def is_on(sets: Sets, readings: PlantReadings, i: int) -> bool:
    """Whether a set is seen on line."""
    return readings.online[i] == 1 if has_breaker(readings, i) else gives_output(sets, readings, i)


def is_off(sets: Sets, state: Memory, readings: PlantReadings, i: int) -> bool:
    """Whether a running set is seen off line. One that is asked for nothing may give nothing."""
    asked = has_output(sets, readings, i) and state.p[i] >= EXPECTED * sets.high[i]
    return not is_on(sets, readings, i) and (has_breaker(readings, i) or asked)


def both_agree(sets: Sets, readings: PlantReadings, i: int) -> bool:
    """Whether the output and the breaker confirm each other."""
    both = has_output(sets, readings, i) and has_breaker(readings, i)
    return both and gives_output(sets, readings, i) == is_on(sets, readings, i)


def take_output(sets: Sets, state: Memory, readings: PlantReadings, i: int) -> None:
    """Makes a set ramp on from its measured output, if there is one."""
    if has_output(sets, readings, i):
        state.p[i] = clipped(readings.measured[i], 0, sets.high[i])
