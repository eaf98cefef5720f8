"""One set's changes of state: a start, a stop and a failure, with their timers."""

from symdispatch.control.plant_step.records import TRUSTED, Memory, Now, Sets

# At steps this long, a reading is a mean, and a start is not waited for.
LONG_SECONDS = 300.0
# A set that has failed is tried again after this many seconds, and after twice as long each time
# that it fails again. Long steps stretch that, so that the other sets are tried first.
FIRST_RETRY = 900.0
LAST_RETRY = 28800.0
RETRY_STEPS = 8.0


def is_online(state: Memory, i: int) -> bool:
    """Whether a set should be able to give power by now."""
    return state.run[i] and state.wait[i] == 0


def is_firm(state: Memory, now: Now, i: int) -> bool:
    """Whether a set is on line, and can be relied on to follow its set-point."""
    return is_online(state, i) and now.trust[i] == TRUSTED


def is_locked(state: Memory, i: int) -> bool:
    """Whether a set should stay as it is, running or standing."""
    return state.lock[i] > 0 or state.wait[i] > 0 or state.failed[i]


def report(state: Memory, now: Now, i: int, reason: int) -> None:
    """Gives the reason for something that has happened to a set."""
    state.reasons[i], state.reason, now.reported = reason, reason, True


def mark_running(sets: Sets, state: Memory, now: Now, i: int) -> None:
    """Begins a set's minimum run."""
    state.run[i], state.lock[i], state.since[i] = True, sets.min_up[i], 0
    state.failed[i], state.retry[i], state.astray[i] = False, 0, 0
    state.load_at_start = state.load - now.by_hand


def mark_standing(sets: Sets, state: Memory, i: int) -> None:
    """Begins a set's rest."""
    state.run[i], state.wanted[i], state.p[i], state.wait[i] = False, False, 0, 0
    state.lock[i], state.since[i], state.astray[i] = sets.min_down[i], 0, 0


def lose(state: Memory, now: Now, i: int) -> None:
    """Leaves a set out of this step's choice."""
    state.out[i], now.replacing = True, now.replacing or state.wanted[i]


def fail(state: Memory, now: Now, i: int, reason: int) -> None:
    """Reports a set, and leaves it out until it is tried again."""
    lose(state, now, i)
    report(state, now, i, reason)
    retry = max(state.next_retry[i], FIRST_RETRY)
    state.failed[i], state.retry[i] = True, retry * max(RETRY_STEPS * now.pace / FIRST_RETRY, 1)
    state.next_retry[i] = min(2 * retry, LAST_RETRY)
