"""The controller in charge of a real site: what it is told, and when the heartbeat counts."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from symdispatch.control.controller import Status
from symdispatch.gateway.controllers import AnyController, go_on, subject_of
from symdispatch.gateway.knowledge import Knowledge

# After so many steps without a heartbeat, the site may have moved its sets itself.
LAPSE_STEPS = 3
# A set whose commands have failed for so many steps is planned around.
UNREACHED_STEPS = 2


class Pilot:
    """Takes over without a bump: its first step holds each set on manual, at its measured output.

    It does so at the start, after a change of build, and before a heartbeat that has lapsed
    counts again. `aligned` tells whether the last step was such a one.
    """

    def __init__(self, controller: AnyController) -> None:
        self.controller, self.beats = controller, 0
        self._lapse, self._may_resume = LAPSE_STEPS, True
        self._in_charge = self.aligned = False
        self._failures = dict.fromkeys(subject_of(controller).unit_names, 0)
        self._last: Any = None

    @property
    def state(self) -> dict[str, Any]:
        return {"controller": self.controller.state, "beats": self.beats}

    def restore(self, state: dict[str, Any]) -> None:
        go_on(self.controller, state["controller"])
        self.beats = state["beats"]

    def change(self, controller: AnyController) -> None:
        """Hand over to a new build."""
        go_on(controller, self.controller.state)
        self.controller, self._last = controller, None
        self._lapse, self._may_resume = LAPSE_STEPS, True

    def step(self, known: Knowledge, given: dict[str, Any]) -> Any:
        """The commands to send, or None until the site's state has been known once."""
        if not self._in_charge and known.awaited():
            return None
        self.aligned = known.has_load and self._lapse >= LAPSE_STEPS and self._may_resume
        if known.has_load:
            given = given | self._overrides(known, given)
        else:  # the site may be moving its sets now, and that is no fault of theirs
            given = {k: v for k, v in given.items() if k not in ("measured", "online")}
            given["load"] = math.nan
        step = self.controller.step(**given)
        if step.status is Status.BAD_READING and (not self._in_charge or self._last is None):
            return None  # all that it could hold is a new controller's zeros, or an old state
        self._in_charge, self._last = True, step
        return step

    def sent(self, step: Any, failed: Collection[str | None]) -> bool:
        """Whether the heartbeat counts. `failed` has the set, or None, of each failed command."""
        for name, count in self._failures.items():
            self._failures[name] = count + 1 if name in failed else 0
        good = step.status is not Status.BAD_READING
        beats = good and not failed and (self._lapse < LAPSE_STEPS or self.aligned)
        self._lapse = 0 if beats else self._lapse + 1
        self._may_resume = not failed or not good
        self.beats += beats
        return beats

    def _overrides(self, known: Knowledge, given: dict[str, Any]) -> dict[str, Any]:
        """The readings that keep the controller from counting on a set that it cannot reach."""
        units = subject_of(self.controller).unit_names
        unreached = np.array([self._failures[name] >= UNREACHED_STEPS for name in units])
        blind, was_off = known.watched & np.isnan(known.on), known.last_on != 1
        run, held = getattr(self._last, "run", ~was_off), ~was_off & unreached
        if self.aligned or self._last is None:
            fields = self.controller.state["fields"]
            run, seen, failed = (np.array(fields.get(k, False)) for k in ("run", "seen", "failed"))
            # Sets on manual count as no reserve, so those that stand are held too, lest one
            # start. Manual would end a start that is under way, or the wait after a failure.
            stands = was_off & known.confirmed & np.where(run, seen, ~failed)
            held |= self.aligned & ((known.on == 1) | stands)
        manual = given.get("manual", known.get("manual"))
        standing = known.watched & was_off & ~run
        found = {
            "manual": np.where(held & np.isnan(manual), known.held_outputs(), manual),
            "available": given.get("available", True) & ~(standing & (blind | unreached)),
        }
        if "measured" in given:  # a start is not taken on trust while the set cannot be seen
            found["measured"] = np.where(blind & was_off, 0.0, given["measured"])
        return found
