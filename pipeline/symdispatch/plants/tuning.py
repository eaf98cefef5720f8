"""The best settings of the usual rules for a profile, so that the plant meets a fair rival.

The search changes one setting at a time, and goes round until none is worth changing.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

from symdispatch.plants.profiles import EvenSteps
from symdispatch.plants.rules import RuleSettings, UsualRules, Variant, rungs, variants
from symdispatch.plants.schedules import steps_to_join
from symdispatch.runtime.plant import Plant

# A profile of more steps than this is searched on its means over longer ones.
SEARCH_STEPS = 2**15
_STOP_DELAYS = (0.0, 1 / 6, 0.5, 1.0, 2.0)
_CHARGES = (0.2, 0.3, 0.4, 0.6, 0.8, 0.9, 1.0)
_MOST_ROUNDS = 4
# With more sets than this, a set moves by one place at a time in the starting order.
_FEW_SETS = 7

Row = dict[str, float]


class Tuning:
    """A search for each rule's settings.

    Parameters
    ----------
    plant, rules, steps
        What is simulated.
    run
        Gives the totals of a rule on some steps.
    rank
        Sorts totals, the best first.

    Attributes
    ----------
    sample
        The steps that the search runs on.
    count
        How many results `results` gives at most.
    """

    def __init__(
        self,
        plant: Plant,
        rules: UsualRules,
        steps: EvenSteps,
        run: Callable[[EvenSteps, RuleSettings], Row],
        rank: Callable[[Row], Any],
    ) -> None:
        self._plant, self._rules, self._steps, self._run, self._rank = (
            plant,
            rules,
            steps,
            run,
            rank,
        )
        most = max(SEARCH_STEPS, math.ceil(len(steps.load) * steps.seconds / 3600))
        self.sample = steps.means(steps_to_join(steps, most)) if rules.searched else steps
        self._variants = list(variants(plant, rules))
        self._kinds = list(dict.fromkeys(variant.kind for variant in self._variants))
        self.count = len(self._variants) + len(self._kinds)
        self._rungs = cache(lambda order: rungs(plant, order))
        self._rows: dict[Any, Row] = {}

    def results(self) -> Iterator[tuple[str, RuleSettings, Row]]:
        """Each rule's name, its best settings and their totals over the whole profile.

        A name comes again if the search for a better order ends at that rule's order.
        """
        for kind in self._kinds:
            names, in_order = {}, []
            for variant in (one for one in self._variants if one.kind == kind):
                best = self._searched(variant.settings, reorder=False)
                names[self._rungs(best.order)] = variant.name
                in_order += [best] if best.order else []
                yield variant.name, *self._confirmed(best)
            if "order" in self._rules.searched:
                best = self._searched(min(in_order, key=self._on_sample), reorder=True)
                name = names.get(self._rungs(best.order), Variant(kind, "best order", best).name)
                yield name, *self._confirmed(best)

    def _searched(self, best: RuleSettings, reorder: bool) -> RuleSettings:
        for _ in range(_MOST_ROUNDS):
            before = best
            for name in best.order if reorder and best.order else ():
                best = min([best, *_moved(best, name)], key=self._on_sample)
            for changes in self._changes(best):
                best = min([best, *(best._replace(**c) for c in changes)], key=self._on_sample)
            if best == before:
                break
        return best

    def _changes(self, settings: RuleSettings) -> Iterator[list[dict[str, Any]]]:
        """For each setting that is searched, the values to try."""
        battery, searched = self._plant.fleet.battery, self._rules.searched
        if battery and settings.charge_to and "charge_to" in searched:
            levels = (min(level, battery.soc_max) for level in _CHARGES)
            yield [{"charge_to": level} for level in levels if level > battery.soc_min]
        yield [{"start_at": start, "stop_at": stop} for start, stop in self._rules.thresholds]
        if "stop_delay" in searched:
            yield [{"stop_delay": delay} for delay in _STOP_DELAYS]

    def _confirmed(self, best: RuleSettings) -> tuple[RuleSettings, Row]:
        """Means hide the noise that thresholds and delays are for, so the usual ones run too."""
        finalists = [best]
        if self.sample is not self._steps:
            usual = best._replace(stop_delay=float(self._rules.stop_delay))
            finalists += [
                usual._replace(start_at=a, stop_at=b) for a, b in self._rules.thresholds[:2]
            ]
        best = min(finalists, key=lambda settings: self._rank(self._row(self._steps, settings)))
        return best, self._row(self._steps, best)

    def _on_sample(self, settings: RuleSettings) -> Any:
        return self._rank(self._row(self.sample, settings))

    def _row(self, steps: EvenSteps, settings: RuleSettings) -> Row:
        """Twins in another order, and delays that end within a step, make no other rule."""
        delay = max(3600 * settings.stop_delay, steps.seconds)
        rule = settings._replace(stop_delay=delay, order=None), self._rungs(settings.order)
        if (key := (steps.seconds, rule)) not in self._rows:
            self._rows[key] = self._run(steps, settings)
        return self._rows[key]


def _moved(settings: RuleSettings, name: str) -> Iterator[RuleSettings]:
    """The rule with this set in other places of its starting order."""
    order = settings.order or ()
    others, at = [other for other in order if other != name], order.index(name)
    for place in range(len(order)):
        if len(order) <= _FEW_SETS or abs(place - at) == 1:
            yield settings._replace(order=(*others[:place], name, *others[place:]))
