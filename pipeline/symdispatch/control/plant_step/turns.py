"""Whose turn it is to run, among identical sets and within a group that shares its hours."""

from symdispatch.control.plant_step.records import LineUps, Memory, Now, Sets
from symdispatch.control.plant_step.sets import is_locked

# A set that has lost the first share of its rating gives way to one that has lost less than the
# second. The gap keeps a limit that wavers from swapping them.
WEAK_RUNNING = 0.3
WEAK_STANDING = 0.2


def turn_of(sets: Sets, state: Memory, now: Now, i: int) -> int:
    """Those locked on come first, then the free, the weak, the resting and the lost."""
    if state.out[i]:
        return 4
    if is_locked(state, i):
        return 0 if state.run[i] else 3
    lost = WEAK_RUNNING if state.wanted[i] else WEAK_STANDING
    return 2 if now.high[i] < (1 - lost) * sets.high[i] else 1


def goes_before(sets: Sets, state: Memory, now: Now, i: int, j: int) -> bool:
    """Whether set i runs sooner than j of its group: the one that runs, unless it is far ahead."""
    turn, other = turn_of(sets, state, now, i), turn_of(sets, state, now, j)
    if turn != other:
        return turn < other
    ahead = state.minutes[i] - state.minutes[j]
    if state.wanted[i] != state.wanted[j]:
        ahead = ahead - sets.changeover[i] if state.wanted[i] else ahead + sets.changeover[i]
    return ahead < 0 or (ahead == 0 and i < j)


def give_turns(sets: Sets, state: Memory, now: Now) -> None:
    """Gives identical sets their parts in the line-ups, and puts each group in order."""
    for i in range(sets.units):
        now.slot[i], now.rank[i], now.before[i] = sets.kind[i], 0, -1
    for i in range(sets.units):
        for j in range(i):
            if sets.group[i] == sets.group[j]:
                later = j if goes_before(sets, state, now, i, j) else i
                now.rank[later] += 1
                if sets.kind[i] == sets.kind[j]:
                    now.slot[later] = sets.next_alike[now.slot[later]]
    if sets.rotates:
        for i in range(sets.units):
            for j in range(sets.units):
                if sets.group[i] == sets.group[j] and now.rank[j] + 1 == now.rank[i]:
                    now.before[i] = j


def match_line_up(sets: Sets, line_ups: LineUps, state: Memory, now: Now) -> None:
    """Takes the line-up that is most like the wanted sets, once these were changed from outside."""
    fewest = sets.units + 1
    for k in range(line_ups.count):
        wrong = 0
        for i in range(sets.units):
            wrong += int(line_ups.member[k * sets.units + now.slot[i]] != state.wanted[i])
        state.regret[k] = 0
        if wrong < fewest:
            state.line_up, fewest = k, wrong
