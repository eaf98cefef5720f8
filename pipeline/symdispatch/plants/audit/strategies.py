"""The ways to run the logged steps, from the log itself to the plant's controller.

Each differs from the one before in one thing, so that the difference in cost has one cause.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from symdispatch.control.plant_layout import lay_out_plant
from symdispatch.fleet import Reserve
from symdispatch.fleet.energy_prices import charge_price
from symdispatch.plants.audit.operation import SiteRun
from symdispatch.plants.audit.reserves import held
from symdispatch.plants.audit.same_sets import best_sharing
from symdispatch.plants.events import BATTERY_KEYS, Events
from symdispatch.plants.profiles import EvenSteps
from symdispatch.plants.schedules import Schedule, foreseen, replayed_blocks
from symdispatch.runtime.plant import Plant


class Strategies:
    """Each method gives a schedule in blocks, which begins from the log's first row."""

    def __init__(self, plant: Plant, operation: SiteRun) -> None:
        self._plant, self._logged, self._layout = plant, operation, lay_out_plant(plant)
        self._soc, self._initial = 0.0, np.minimum(operation.outputs[0], plant.fleet.p_max)
        if battery := plant.fleet.battery:
            known = operation.soc[~np.isnan(operation.soc)]
            first = known[0] if len(known) else 0.5
            self._soc = float(np.clip(first, battery.soc_min, battery.soc_max))

    def actual(self) -> Iterator[Schedule]:
        """As logged."""
        return self._logged.blocks()

    def same_sets(self) -> Iterator[Schedule]:
        """The logged sets share their logged total most cheaply."""
        return (best_sharing(self._plant, block) for block in self.actual())

    def same_battery(self) -> Iterator[Schedule]:
        """The controller chooses the sets for that total, and the battery does as logged."""
        plant, steps, wanted = self._plant, self._logged.steps, []
        for block in self.actual():
            needed = plant.reserve.needed(block["load"], block["renewable"])
            wanted.append((needed - held(plant, block).in_battery).clip(0))
        # The reserve that is left to the sets differs from step to step. A plant takes such a
        # reserve as a share of a renewable output, which is added to the load so that it cancels.
        reserve, events = np.concatenate(wanted), steps.events
        fleet = replace(plant.fleet, battery=None)
        if events:
            events = Events(fleet, events.columns.drop(columns=[*BATTERY_KEYS], errors="ignore"))
        alone = replace(plant, fleet=fleet, values=None, reserve=Reserve(renewable_share=1.0))
        load = self._logged.outputs.sum(axis=1) + reserve
        steps = steps._replace(load=load, renewable=reserve, events=events)
        done = 0
        for block in replayed_blocks(lay_out_plant(alone), steps, 0.0, initial=self._initial):
            rows = slice(done, done := done + len(block["load"]))
            yield block | {
                key: getattr(self._logged, key)[rows] for key in ("battery", "curtailed")
            }

    def same_renewable(self) -> Iterator[Schedule]:
        """The controller runs the battery too, but is offered only what the log used."""
        steps = self._logged.steps
        return self._run(steps._replace(renewable=steps.renewable - self._logged.curtailed))

    def plant(self) -> Iterator[Schedule]:
        """The controller runs everything."""
        return self._run(self._logged.steps)

    def without(self, names: list[str]) -> Iterator[Schedule]:
        """The same, if these sets are never available."""
        steps = self._logged.steps
        columns = steps.events.columns if steps.events else pd.DataFrame(index=steps.index)
        columns = columns.assign(**{f"{name} available": 0.0 for name in names})
        return self._run(steps._replace(events=Events(self._plant.fleet, columns)))

    def foresight(self) -> Iterator[Schedule]:
        """The cheapest way for one who knows the whole log in advance."""
        price = charge_price(self._plant.fleet)
        yield foreseen(self._plant, self._logged.steps, self._soc, price, running=self._initial > 0)

    def _run(self, steps: EvenSteps) -> Iterator[Schedule]:
        return replayed_blocks(self._layout, steps, self._soc, initial=self._initial)
