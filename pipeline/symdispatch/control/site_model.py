"""The site model of `control.site`, one step at a time from Python."""

from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from symdispatch.base.arrays import Array, Mask
from symdispatch.control.plant_layout import lay_out_plant
from symdispatch.control.signals import PlantCommands
from symdispatch.control.site import Conditions, Site, clear_conditions, obey
from symdispatch.runtime.plant import Plant


class Equipment(NamedTuple):
    """What the site does in a step. The fields are those of `control.site.Site`."""

    output: Array
    running: Mask
    online: Mask
    battery: float
    soc: float
    curtailed: float
    shortfall: float


class SiteModel:
    """A plant's sets and battery, which follow commands as far as they can.

    Unless `start_from` says otherwise, the sets of the first commands are found running.
    """

    def __init__(self, plant: Plant, soc: float = 0.5) -> None:
        self._machine = lay_out_plant(plant).machine()
        self._machine.entry(clear_conditions, Conditions)()
        self._machine.write(Site, {"soc": soc})
        self._obey = self._machine.entry(obey, Site, *Equipment._fields)

    @property
    def state(self) -> dict[str, Any]:
        """The fields of `Site`, as JSON data."""
        return self._machine.read(Site)

    def start_from(self, **fields: Any) -> None:
        """Go on from these fields of `Site`, such as those of an earlier `state`."""
        self._machine.write(Site, fields | {"started": True})

    def befall(self, **conditions: Any) -> None:
        """Change fields of `Conditions`, which last until they are changed again."""
        self._machine.write(Conditions, conditions)

    def obey(
        self, p: ArrayLike, run: ArrayLike, battery: float, curtailed: float, **conditions: Any
    ) -> Equipment:
        """One step under these commands. `conditions` has the load, renewable and seconds."""
        commands = {"p": p, "run": run, "battery": battery, "curtailed": curtailed}
        self._machine.write(PlantCommands, commands)
        self.befall(**conditions)
        return Equipment(*self._obey()[1:])
