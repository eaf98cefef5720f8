"""The line-ups that foresight chooses from, and what each can do at each step of a profile."""

import math
from collections.abc import Iterator
from functools import lru_cache, partial
from itertools import chain, islice, product
from typing import Any

import numpy as np

from symdispatch.base.arrays import Array, Indices, Mask, chunks
from symdispatch.plants.events import Events, LiveLimits
from symdispatch.plants.live_sharing import shared
from symdispatch.plants.periods import Abilities, abilities, start_costs_between, tabled
from symdispatch.runtime.plant import COST_STEPS, Plant, kinds, per_set

# Identical sets with different events are told apart, unless that makes more line-ups than this.
MOST_LINE_UPS = 256


class Choices:
    """A plant's line-ups, with one for each way to pick among twins whose events differ.

    Attributes
    ----------
    members
        (line-ups, sets). A member that is out at some step is left out then.
    kind
        For each set, the place of the first that can stand in for it.
    complete
        False if there were too many ways. Twins then stand in a queue, and one that is out goes
        to the back.
    """

    def __init__(self, plant: Plant, events: Events | None) -> None:
        self.members, self.kind, self.complete = plant.members, kinds(plant.fleet), True
        if events is None:
            return
        kind, most = _told_apart(plant, events), max(MOST_LINE_UPS, len(plant.line_ups))
        twins: dict[int, dict[int, list[int]]] = {}
        for place, (first, alike) in enumerate(zip(self.kind, kind, strict=True)):
            twins.setdefault(first, {}).setdefault(alike, []).append(place)
        groups = [list(parts.values()) for parts in twins.values()]
        if all(math.prod(len(part) + 1 for part in parts) <= most for parts in groups):
            ways = chain.from_iterable(_ways(groups, row) for row in plant.members)
            if len(found := list(islice(ways, most + 1))) <= most:
                self.members, self.kind = np.array(found), kind
                return
        self.complete = False


def _told_apart(plant: Plant, events: Events) -> tuple[int, ...]:
    names, kind = plant.unit_names, kinds(plant.fleet)

    def alike(i: int, j: int) -> bool:
        if i == j or kind[i] != kind[j]:
            return i == j
        return all(map(np.array_equal, events.of_set(names[i]), events.of_set(names[j])))

    return tuple(next(j for j in range(i + 1) if alike(i, j)) for i in range(len(names)))


def _ways(groups: list[list[list[int]]], members: Mask) -> Iterator[Mask]:
    """Each way to take as many of each group of twins as `members` has, from the group's parts."""
    options = []
    for parts in groups:
        count = members[list(chain(*parts))].sum()
        takes = product(*([part[:n] for n in range(len(part) + 1)] for part in parts))
        options.append([list(chain(*take)) for take in takes if sum(map(len, take)) == count])
    for places in product(*options):
        yield np.isin(np.arange(len(members)), list(chain(*places)))


class LiveLineUps:
    """The choices at each of `count` steps, within the limits that the events set.

    `first_starts` is what it costs to begin with each, from the sets that are `running`.
    """

    def __init__(
        self,
        plant: Plant,
        choices: Choices,
        events: Events | None,
        count: int,
        running: Mask | None = None,
    ) -> None:
        fleet = plant.fleet
        self.plant, self.count, self._members = plant, len(choices.members), choices.members
        self._eventful = events is not None
        if events is None:
            battery = (getattr(fleet.battery, key, 0.0) for key in LiveLimits._fields[2:])
            sheet = [fleet.p_min, fleet.p_max]
            self.limits = LiveLimits(
                *(np.broadcast_to(limit, (count, len(limit))) for limit in sheet),
                *(np.broadcast_to(limit, count) for limit in battery),
            )
        else:
            self.limits = events.limits()
        running = np.ones(len(fleet.units), bool) if running is None else running
        self._parts = _parts(choices.kind, self.limits.most == 0, running)
        first, costs = self.members(np.array([0]))[:, 0], per_set(fleet, "start_cost")
        self.first_starts = start_costs_between(running, first, costs)
        # Events repeat, so each state of the sets is worked out once.
        self._pattern = np.unique(self._parts, axis=0, return_inverse=True)[1].ravel()
        self._example = np.unique(self._pattern, return_index=True)[1]
        self._starts = lru_cache(maxsize=16)(self._starts_between)
        self._sound = abilities(plant)
        if fleet.battery and events is not None:
            states = np.column_stack([self._pattern, *self.limits[:2]])
            _, steps, state = np.unique(states, axis=0, return_index=True, return_inverse=True)
            parts = chunks(len(steps), self.count * (COST_STEPS + 1))
            self._state = state.ravel()
            self._tables = np.concatenate([self._table(steps[rows]) for rows in parts], axis=1)

    def members(self, steps: Indices) -> Mask:
        """(line-ups, steps, sets): the sets that each line-up has at these steps."""
        parts = self._parts[steps]
        return self._members[:, parts] & (parts >= 0)

    def switching(self, step: int) -> Array:
        """What the starts cost, from each line-up of the step before to each of this step."""
        return self._starts(self._pattern[step - 1], self._pattern[step])

    def at(self, steps: Indices) -> Abilities:
        """What each line-up can do at these steps; with a battery, at one step."""
        if not self._eventful:
            return self._sound
        limits = LiveLimits(*(limit[steps] for limit in self.limits))
        found = abilities(self.plant, self.members(steps), limits)
        if not self.plant.fleet.battery:
            return found._replace(rates=partial(self._rates, steps))
        table = self._tables[:, self._state[steps[0]]]
        return found._replace(rates=partial(tabled, table, found.low, found.high))

    def dispatch(self, line_ups: Indices, totals: Array) -> tuple[Mask, Array]:
        """Which sets run and what they give, from a line-up and its total output at each step."""
        run = self._members[line_ups[:, None], self._parts] & (self._parts >= 0)
        return run, shared(self.plant, run, self.limits.least, self.limits.most, totals)

    def _starts_between(self, before: int, after: int) -> Array:
        members = self.members(self._example[[before, after]])
        costs = per_set(self.plant.fleet, "start_cost")
        return start_costs_between(members[:, 0], members[:, 1], costs)

    def _table(self, steps: Indices) -> Array:
        """(line-ups, steps, knots): the cost per hour from least to full output."""
        members = self.members(steps)
        low, high = ((members * limit[steps]).sum(-1, keepdims=True) for limit in self.limits[:2])
        return self._rates(steps, low + (high - low) * np.linspace(0, 1, COST_STEPS + 1))

    def _rates(self, steps: Indices, totals: Array) -> Array:
        """The cost per hour of totals that are (line-ups, steps, choices)."""
        fleet = self.plant.fleet
        given: list[Any] = [self.members(steps), self.limits.least[steps], self.limits.most[steps]]
        run, least, most = (
            np.broadcast_to(x[..., None, :], (*totals.shape, x.shape[-1])).reshape(totals.size, -1)
            for x in given
        )
        outputs, rates = shared(self.plant, run, least, most, totals.ravel()), np.empty(totals.size)
        for rows in chunks(totals.size, len(fleet.pieces)):
            rates[rows] = (fleet.unit_costs(outputs[rows]) * run[rows]).sum(axis=1)
        return rates.reshape(totals.shape)


def _parts(kind: tuple[int, ...], out: Mask, running: Mask) -> Indices:
    """At each step, the place in a line-up that each set fills; -1 for one that is out.

    Of twins, those that are `running` at first head the queue.
    """
    last_out = np.maximum.accumulate(np.where(out, np.arange(len(out))[:, None], -1 - running))
    parts = np.empty(out.shape, dtype=np.intp)
    for first in set(kind):
        twins = np.flatnonzero(np.equal(kind, first))
        queue = np.argsort(last_out[:, twins], axis=1, kind="stable")
        parts[:, twins] = twins[np.argsort(queue, axis=1)]
    return np.where(out, -1, parts)
