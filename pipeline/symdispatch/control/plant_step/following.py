"""Whether a set that is on line follows its set-point.

On an island the governors share whatever the set-points leave over, so a sound set can be off its
own. That much is excused, and only the set that is furthest off is blamed.
"""

from symdispatch.control.plant_step.meters import gives_output, has_output
from symdispatch.control.plant_step.records import ASTRAY, DOUBTED, NOT_FOLLOWING, Memory, Now, Sets
from symdispatch.control.plant_step.sets import fail
from symdispatch.control.signals import PlantReadings
from symdispatch.control.step.fleet import clipped

# A set does not follow if it is this share of its rating below or above its set-point for this many
# seconds, and has not come nearer by the last share. Without any output, time counts threefold.
BELOW = 0.05
ABOVE = 0.1
ASTRAY_SECONDS = 30.0
PROGRESS = 0.02
DARK = 3.0
# After this many of those seconds the others make up for it, and it is asked for this much more.
STALLED_SECONDS = 5.0
AHEAD = 0.08


def find_unmet(sets: Sets, state: Memory, now: Now, readings: PlantReadings) -> None:
    """Adds to the last imbalance what sets have given beyond their set-points to reach p_min."""
    now.unmet = abs(state.shortfall)
    for i in range(sets.units):
        if state.p[i] < sets.low[i] and has_output(sets, readings, i):
            now.unmet += max(min(readings.measured[i], sets.low[i]) - state.p[i], 0)


def is_stalled(
    sets: Sets, state: Memory, now: Now, readings: PlantReadings, i: int, asked: float
) -> bool:
    """Counts the time that a measured set stays away from what it was asked for."""
    output, rating = readings.measured[i], sets.high[i]
    nearer = state.heard[i] - output if output > asked else output - state.heard[i]
    excused = now.unmet if state.astray[i] > 0 else now.unmet + now.change
    if -BELOW * rating - excused <= output - asked <= ABOVE * rating + excused:
        state.astray[i] = 0
    elif state.astray[i] == 0 or nearer > PROGRESS * rating:
        state.astray[i], state.heard[i] = min(now.counted, STALLED_SECONDS), output
    elif gives_output(sets, readings, i):
        state.astray[i] += now.counted
    else:
        state.astray[i] += DARK * now.counted
    return state.astray[i] > STALLED_SECONDS


def check_following(sets: Sets, state: Memory, now: Now, readings: PlantReadings, i: int) -> None:
    """Doubts a set that has stalled below its set-point."""
    if not has_output(sets, readings, i):
        state.astray[i] = 0
    elif state.failed[i]:
        now.probe[i] = clipped(readings.measured[i], 0, now.high[i])
    else:
        stalled = is_stalled(sets, state, now, readings, i, min(state.p[i], now.high[i]))
        if stalled and readings.measured[i] < state.p[i]:
            leading = max(readings.measured[i], 0) + AHEAD * sets.high[i]
            now.trust[i], now.probe[i] = DOUBTED, min(leading, state.p[i])


def blame(sets: Sets, state: Memory, now: Now, readings: PlantReadings) -> None:
    """Fails the set that is furthest off.

    Once one has failed, no other is blamed for giving too much, which points to the load's meter.
    """
    worst, furthest, weight = -1, 0.0, BELOW / ABOVE
    for i in range(sets.units):
        if state.failed[i]:
            weight = 0
    for i in range(sets.units):
        if state.astray[i] > ASTRAY_SECONDS and state.run[i] and state.seen[i]:
            error = readings.measured[i] - state.p[i]
            error = error * weight if error > 0 else -error
            if not state.out[i] and has_output(sets, readings, i) and error > furthest:
                worst, furthest = i, error
    if worst >= 0:
        fail(state, now, worst, NOT_FOLLOWING)
        now.trust[worst] = ASTRAY
        now.probe[worst] = clipped(readings.measured[worst], 0, now.high[worst])
        for i in range(sets.units):
            if state.run[i] and state.seen[i]:
                state.astray[i] = 0
