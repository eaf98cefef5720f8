"""A controller in closed loop with the site model, whose equipment can be made to disobey."""

from typing import NamedTuple

import numpy as np

import symdispatch as sd
from symdispatch.control.site_model import SiteModel

FEEDBACK = {"measured": ("measured",), "online": ("online",), "both": ("measured", "online")}


class Done(NamedTuple):
    """A step's commands, and what the site made of them."""

    step: object
    outputs: np.ndarray
    online: np.ndarray
    shortfall: float
    soc: float


class Loop:
    """`feedback` names the readings of the sets that the controller gets."""

    def __init__(self, plant, feedback="both", seconds=1.0, soc=0.5):
        self.controller, self.seconds = sd.PlantController(plant), seconds
        self.feedback, self.site = FEEDBACK.get(feedback, ()), SiteModel(plant, soc)
        self.told, self.last, self.has_battery = {}, None, plant.fleet.battery is not None
        self.soc = soc

    def befall(self, **conditions):
        """Change the equipment, without a word to the controller."""
        self.site.befall(**conditions)

    def step(self, load, renewable=0.0, forced=None, **lies):
        """`lies` replace readings. `forced` gives an operator's outputs by the sets' places."""
        readings = {"load": load, "seconds": self.seconds, "renewable": renewable, **self.told}
        if self.has_battery:
            readings["soc"] = self.soc
        if self.last:
            seen = {"measured": self.last.outputs, "online": self.last.online}
            readings |= {key: seen[key] for key in self.feedback}
        lies = {key.removesuffix("_read"): value for key, value in lies.items()}
        step = self.controller.step(**readings | lies)
        outputs, run = step.outputs.copy(), step.run.copy()
        for place, output in (forced or {}).items():
            outputs[place], run[place] = output, output > 0
        given = {"load": load, "renewable": renewable, "seconds": self.seconds}
        site = self.site.obey(outputs, run, step.battery, step.curtailed, **given)
        self.last = Done(step, site.output, site.online, site.shortfall, site.soc)
        self.soc = self.last.soc
        return self.last

    def hold(self, load, seconds, **more):
        """The steps of some time at one load."""
        return [self.step(load, **more) for _ in range(max(round(seconds / self.seconds), 1))]


def shed(steps):
    """The greatest load that the site has not served."""
    return max(max(done.shortfall for done in steps), 0.0)


def starts(steps):
    commands = np.array([done.step.run for done in steps])
    return int((commands[1:] & ~commands[:-1]).sum())
