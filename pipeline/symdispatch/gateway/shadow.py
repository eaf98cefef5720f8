"""Shadow mode: the plant runs the site model on the real load, and both sides are costed alike."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from symdispatch.base.arrays import Array, Mask
from symdispatch.control.controller import Status
from symdispatch.control.site_model import SiteModel
from symdispatch.fleet import Fleet
from symdispatch.fleet.energy_prices import charge_price, mean_price
from symdispatch.fleet.physics import drawn
from symdispatch.gateway import names
from symdispatch.gateway.controllers import AnyController, go_on, subject_of
from symdispatch.gateway.knowledge import Knowledge
from symdispatch.runtime.plant import Plant, per_set


@dataclass
class Tally:
    """Money and energy over the `hours` in which the load and every output were known."""

    site: float = 0.0
    plant: float = 0.0
    hours: float = 0.0
    unserved: float = 0.0  # by the plant
    unmetered: float = 0.0  # what the site's sources gave beyond its load


class Shadow:
    """Starts from the measured state, and then takes only loads, limits and switches from the site.

    A surrogate has no starts and no battery, and its controller keeps the ramps itself, so there
    the set-points are taken for the outputs.

    Attributes
    ----------
    output, battery, soc
        What the plant's side does now.
    """

    output: Array
    _online: Array | Mask
    _running: Mask
    _site_on: Array  # as last confirmed

    def __init__(self, controller: AnyController) -> None:
        self.tally, self._started = Tally(), False
        self.battery, self.soc = 0.0, math.nan
        self._set_up(controller)

    @property
    def state(self) -> dict[str, Any]:
        model = self._model.state if self._model and self._started else None
        return {
            "controller": self.controller.state,
            "units": self._fleet.unit_names,
            "model": model,
            "tally": asdict(self.tally),
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.tally, self._started = Tally(**state["tally"]), False
        if self._model and state["model"] and set(state["units"]) == set(self._fleet.unit_names):
            go_on(self.controller, state["controller"])
            order = [state["units"].index(name) for name in self._fleet.unit_names]
            fields = {k: np.take(v, order) if np.ndim(v) else v for k, v in state["model"].items()}
            self._model.start_from(**fields)
            self.output, self._online = fields["output"], fields["online"]
            self._running, self.soc, self._started = fields["running"], state["model"]["soc"], True

    def change(self, controller: AnyController) -> None:
        """Hand over to a new build."""
        state = self.state
        self._set_up(controller)
        self.restore(state)

    def step(self, known: Knowledge, given: dict[str, Any]) -> Any:
        """The plant's commands. None while the load is unknown, when its side stands still."""
        if not known.has_load or (not self._started and known.awaited()):
            return None
        if not self._started:
            self._start(known)
        given = {k: v for k, v in given.items() if k not in ("measured", "online", "soc")}
        was_running, hours = self._running, given["seconds"] / 3600
        if self._model:
            step, shortfall = self._step_model(self._model, known, given)
        else:
            step = self.controller.step(**given, measured=self.output)
            self.output, self._running, shortfall = step.outputs, step.outputs != 0, step.shortfall
        self._started = True
        if self._model and known.watched.all():
            self.tally.plant += float(self._start_costs @ (self._running & ~was_running))
            self.tally.site += float(
                self._start_costs @ (known.confirmed & (self._site_on < known.on))
            )
            self._site_on = np.where(known.confirmed, known.on, self._site_on)
        if step.status is not Status.BAD_READING and not np.isnan(known.output).any():
            self._count(known, given, shortfall, hours)
        return step

    def _set_up(self, controller: AnyController) -> None:
        subject = subject_of(controller)
        self.controller, self._fleet = controller, subject.fleet
        self._model = SiteModel(subject) if isinstance(subject, Plant) else None
        self._start_costs = per_set(self._fleet, "start_cost")
        self.output = self._online = self._site_on = np.full(len(subject.unit_names), np.nan)
        self._running = np.zeros(len(subject.unit_names), dtype=bool)

    def _start(self, known: Knowledge) -> None:
        self.output, self._online, self._running = known.output, known.on, known.on == 1
        subject, battery, soc = subject_of(self.controller), self._fleet.battery, known.get("soc")
        if isinstance(subject, Plant):
            usual = min(max(0.5, battery.soc_min), battery.soc_max) if battery else 0.0
            self.soc = usual if math.isnan(soc) else soc
            self._model = SiteModel(subject, self.soc)
            if known.watched.any():  # or else the first step finds its sets running
                output, on = np.nan_to_num(self.output).clip(0), self._running
                self._model.start_from(output=output, running=on, online=on)

    def _step_model(
        self, model: SiteModel, known: Knowledge, given: dict[str, Any]
    ) -> tuple[Any, float]:
        fleet, own = self._fleet, {"measured": self.output, "online": self._online}
        step: Any = self.controller.step(**given | own, soc=self.soc if fleet.battery else None)
        most = np.fmin(known.get("p_max"), fleet.p_max) * given.get("available", True)
        model.befall(
            least=np.fmax(known.get("p_min"), fleet.p_min).clip(max=fleet.p_max), most=most
        )
        for key in ("p_charge", "p_discharge"):
            model.befall(**{key: np.fmin(known.get(key), getattr(fleet.battery, key, 0.0))})
        conditions = {key: given.get(key, 0.0) for key in ("load", "renewable", "seconds")}
        done = model.obey(step.outputs, step.run, step.battery, step.curtailed, **conditions)
        self.output, self._online, self._running = done.output, done.online, done.running
        self.battery, self.soc = done.battery, done.soc
        return step, done.shortfall

    def _count(
        self, known: Knowledge, given: dict[str, Any], shortfall: float, hours: float
    ) -> None:
        fleet, offered, battery = self._fleet, given.get("renewable", 0.0), 0.0
        gap = given["load"] - offered - fleet.served(known.output)
        if self._model and fleet.battery:
            battery = known.get(names.BATTERY_MEASURED)
            if math.isnan(battery):
                battery = min(max(gap, -fleet.battery.p_charge), fleet.battery.p_discharge)
        gap -= battery
        if gap < 0:  # as much as can be is put down to curtailing
            gap = min(gap + max(offered, 0.0), 0.0)
        tally, unserved = self.tally, max(shortfall, 0.0)
        tally.site += hours * _rate(fleet, known.output, known.on != 0, battery, gap)
        tally.plant += hours * _rate(fleet, self.output, self._running, self.battery, unserved)
        tally.hours += hours
        tally.unserved += hours * unserved
        tally.unmetered -= hours * float(gap)


def _rate(fleet: Fleet, outputs: Array, running: Mask, battery: float, gap: float) -> float:
    """Money per hour. Power that is missing or comes from the battery costs the sets' mean price.

    So neither shed load, nor an emptied battery, nor meters that disagree can pass for a saving.
    """
    costs = fleet.unit_costs(np.maximum(outputs, np.minimum(fleet.p_min, 0)))
    rate = float(np.where(outputs != 0, costs, costs.clip(0)) @ running) + mean_price(fleet) * gap
    if store := fleet.battery:
        worth = charge_price(fleet)
        rate += store.wear_cost * max(battery, 0.0) + worth * drawn(battery, store.one_way)
    return float(rate)
