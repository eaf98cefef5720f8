"""A plant on a profile, beside the usual rules and perfect foresight."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from symdispatch.base.errors import InputError
from symdispatch.base.feedback import note, progress
from symdispatch.control.plant_layout import lay_out_plant
from symdispatch.fleet import values
from symdispatch.fleet.energy_prices import charge_price
from symdispatch.plants.line_ups import count_combinations
from symdispatch.plants.live_line_ups import Choices
from symdispatch.plants.profiles import EvenSteps, even_steps
from symdispatch.plants.rules import RuleSettings, UsualRules, ladder
from symdispatch.plants.schedules import (
    Schedule,
    as_frame,
    foreseen,
    fuel_columns,
    replayed,
    replayed_blocks,
    summed,
    totals,
)
from symdispatch.plants.tuning import Tuning
from symdispatch.runtime.plant import Plant

# A saving below this share of the cost is less than a fuel curve's own error.
AS_GOOD = 0.001
# Misses are compared in steps of this share of the energy, or of the time.
_SAME_MISS = 1e-4
# The verdict names the charge left if that makes this share of the difference in cost.
_WORTH_A_WORD = 0.05
_MISSES = {
    "unserved": "leaves {} {} unserved",
    "surplus": "makes {} {} too much",
    "min_times_broken": "breaks a minimum time in {} steps",
    "hours_below_reserve": "is below the reserve for {} h",
}


def rounded(value: float) -> str:
    """A figure as a reader wants it: whole, unless that leaves fewer than three digits."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


class Simulation:
    """All that `simulate` finds.

    Parameters
    ----------
    plant, profile, rules, soc, seconds, foresight
        As for `simulate`.

    Attributes
    ----------
    table
        What `simulate` returns.
    best_rule
        The row of the usual rule that serves the load best, and of those the cheapest.
    rule_settings
        For each rule's row, the settings that it did best with, named as in `UsualRules`.
    charge_price
        What each strategy is credited for a unit of energy that it adds to the battery.
    remarks
        What the figures rest on.
    """

    def __init__(
        self,
        plant: Plant,
        profile: Any,
        rules: UsualRules | None = None,
        *,
        soc: float | None = None,
        seconds: float | None = None,
        foresight: bool = True,
    ) -> None:
        if not isinstance(plant, Plant):
            raise InputError("simulate takes a plant; make one with `build_plant`")
        self.plant, self.rules, fleet = plant, rules or UsualRules(), plant.fleet
        self.steps = steps = even_steps(profile, fleet, seconds)
        self.hours = len(steps.load) * steps.seconds / 3600
        self.remarks: list[str] = []
        self.rule_settings: dict[str, RuleSettings] = {}
        self.charge_price = charge_price(fleet)
        self._soc, self._layout = _first_soc(plant, soc), lay_out_plant(plant)
        self._foresight: Schedule | None = None
        tuning = Tuning(plant, self.rules, steps, self._row, self._rank)
        choices = Choices(plant, steps.events) if foresight else None
        with progress("Simulating", tuning.count + 1 + foresight) as advance:
            rows = {"plant": self._row(steps, None)}
            advance(1)
            for name, settings, row in tuning.results():
                if name not in rows or self._rank(row) < self._rank(rows[name]):
                    rows[name], self.rule_settings[name] = row, settings
                advance(1)
            if foresight:
                self._foresight = foreseen(plant, steps, self._soc, self.charge_price, choices)
                rows["foresight"] = self._credited(totals(fleet, self._foresight))
        self.best_rule: str = min(self.rule_settings, key=lambda name: self._rank(rows[name]))
        self.table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("strategy")
        least = rows["foresight"]["net_cost"] if foresight else 0.0
        above = 100 * (self.table["net_cost"] - least) / (abs(least) or float("nan"))
        self.table.insert(1, "percent_above_foresight", above)
        self.fuel_units = {
            column: unit.fuel_unit or "units of fuel"
            for column, unit in zip(fuel_columns(fleet), fleet.units, strict=True)
            if not pd.isna(rows["plant"][column])
        }
        self._remark(tuning.sample, choices)
        self.table.attrs.update(
            verdict=self.verdict,
            remarks=self.remarks,
            fuel_units=self.fuel_units,
            charge_price=self.charge_price,
            rule_settings={name: one._asdict() for name, one in self.rule_settings.items()},
        )

    def schedule(self, which: str = "plant") -> pd.DataFrame:
        """A row per step for the "plant", the best "rule" or "foresight".

        `P_<name>` is a set's output and `run_<name>` its command. `soc` is the charge when the
        step begins. The plant's `reason_<name>` is the code of the `Reason` why a set was last
        started or stopped. The other columns are as in `PlantStep`, and the events follow.
        """
        if which == "foresight" and self._foresight:
            return as_frame(self.plant.fleet, self._foresight)
        strategy = self._strategy(self._settings_of(which))
        return as_frame(self.plant.fleet, replayed(self._layout, self.steps, self._soc, *strategy))

    def blocks(self, which: str = "plant") -> Iterator[pd.DataFrame]:
        """A `schedule` in blocks of rows, for one that is too long to hold in memory."""
        if which == "foresight" and self._foresight:
            return iter([self.schedule(which)])
        blocks = self._replay(self.steps, self._settings_of(which))
        return (as_frame(self.plant.fleet, block) for block in blocks)

    @property
    def settings(self) -> dict[str, tuple[float, float]]:
        """For each rule's row, the `start_at` and `stop_at` that it did best with."""
        return {name: (one.start_at, one.stop_at) for name, one in self.rule_settings.items()}

    @property
    def saving(self) -> float:
        """The share of the best usual rule's net cost that the plant saves."""
        ours, usual = self.table["net_cost"][["plant", self.best_rule]]
        return (usual - ours) / (abs(usual) or 1.0)

    @property
    def verdict(self) -> str:
        """What the plant saves against the best usual rule, and what either misses."""
        fleet, share = self.plant.fleet, self.saving
        ours, usual = self.table.loc["plant"], self.table.loc[self.best_rule]
        saved = usual - ours
        money = f"{rounded(abs(saved['net_cost']))} {fleet.currency} ({100 * abs(share):.2f} %)"
        against = f"{self.best_rule}, the best usual rule"
        if share > AS_GOOD and self._rank(ours)[0] > self._rank(usual)[0]:
            text = f"The plant costs {money} less than {against}, but meets the load less well."
        elif share > AS_GOOD:
            text = self._with_fuel(saved, f"{money} against {against}")
        elif self._rank(usual)[:-1] <= self._rank(ours)[:-1]:
            text = f"A usual rule is as good here: {self.best_rule} costs {money} "
            text += "more than the plant." if share > 0 else "less than the plant."
        else:
            text = f"The best usual rule, {self.best_rule}, costs {money} "
            text += f"{'more' if share > 0 else 'less'} than the plant, but misses more."
        energy = f"{fleet.power_unit}h"
        for who, row in (("The plant", ours), ("That rule", usual)):
            missed = [(words, row[key]) for key, words in _MISSES.items() if row[key]]
            if parts := [words.format(rounded(amount), energy) for words, amount in missed]:
                text += f" {who} {', and '.join(parts)}."
        if abs(saved["charge_credit"]) > _WORTH_A_WORD * abs(saved["net_cost"]) + 1e-9 * abs(
            ours["cost"]
        ):
            worth, fuller = abs(saved["charge_credit"]), saved["charge_credit"] < 0
            text += (
                f" The plant ends with {rounded(worth / self.charge_price)} {energy} "
                f"{'more' if fuller else 'less'} in the battery, which is counted as "
                f"{rounded(worth)} {fleet.currency}."
            )
        return text

    def fuel_name(self, column: str) -> str:
        """What a column of `fuel_units` counts: "fuel", or the fuel's name if there are several."""
        unit = self.plant.fleet.units[fuel_columns(self.plant.fleet).index(column)]
        return (column != "fuel" and unit.fuel) or "fuel"

    def _with_fuel(self, saved: Any, money: str) -> str:
        """The sentence on a saving of money, with what is saved of each fuel."""
        amounts = {key: f"{rounded(abs(saved[key]))} {u}" for key, u in self.fuel_units.items()}
        if len(amounts) == 1 and saved[key := next(iter(amounts))] > 0:
            return f"The plant saves {amounts[key]} and {money}."
        fuels = " and ".join(
            f"{amount} {'more' if saved[key] < 0 else 'less'} {self.fuel_name(key)}"
            for key, amount in amounts.items()
        )
        return f"The plant saves {money}." + (f" It burns {fuels}." if fuels else "")

    def _settings_of(self, which: str) -> RuleSettings | None:
        if which not in ("plant", "rule"):
            known = "plant, rule, foresight" if self._foresight else "plant, rule"
            raise InputError(f"the schedules are {known}, not {which!r}")
        return self.rule_settings[self.best_rule] if which == "rule" else None

    def _strategy(self, rule: RuleSettings | None) -> tuple[Any, ...]:
        """What a replay takes to run a rule in place of the plant's controller."""
        return (ladder(self.plant, rule.order), rule.fields()) if rule else ()

    def _replay(self, steps: EvenSteps, rule: RuleSettings | None) -> Iterator[Schedule]:
        return replayed_blocks(self._layout, steps, self._soc, *self._strategy(rule))

    def _row(self, steps: EvenSteps, rule: RuleSettings | None) -> dict[str, float]:
        return self._credited(summed(self.plant.fleet, self._replay(steps, rule)))

    def _credited(self, row: dict[str, float]) -> dict[str, float]:
        battery = self.plant.fleet.battery
        gained = (row["last_soc"] - self._soc) * battery.energy if battery else 0.0
        credit = self.charge_price * gained + 0.0
        return row | {"charge_credit": credit, "net_cost": row["cost"] - credit}

    def _rank(self, row: Any) -> tuple[float, ...]:
        """Serving the load comes first, then the reserve, then the net cost."""
        energy = self.hours * self.plant.fleet.capacity
        unserved = (row["unserved"] + row["surplus"]) // (_SAME_MISS * energy)
        below = row["hours_below_reserve"] // (10 * _SAME_MISS * self.hours)
        return unserved, below, row["net_cost"]

    def _remark(self, sample: EvenSteps, choices: Choices | None) -> None:
        plant, steps, caveats = self.plant, self.steps, []
        if plant.values and plant.values.hourly and steps.index.dtype.kind != "M":
            caveats.append(
                "The profile has no times, so the plant is not told the hour of the day."
            )
        if steps.hides_peak:
            caveats.append(
                f"Averaging the uneven steps lowers the peak load from {steps.peak_reading:,.6g} "
                f"to {steps.load.max():,.6g} {plant.fleet.power_unit}."
            )
        if sample is not steps:
            caveats.append(f"The rules' settings are searched on means over {sample.seconds:g} s.")
        if plant.fleet.battery:
            self.remarks.append(
                f"Charge that is gained or lost over the run counts at {self.charge_price:.3g} "
                f"{plant.fleet.currency} a {plant.fleet.power_unit}h."
            )
        if self._foresight and choices:
            self.remarks.append(
                "Foresight knows the whole profile, and has no ramps, start times or minimum times."
            )
            if len(hours := self._foresight["hours"]) < len(steps.load):
                caveats.append(f"Foresight takes coarser steps: means over {3600 * hours[0]:g} s.")
            if len(plant.line_ups) < count_combinations(plant.fleet):
                caveats.append(
                    f"Foresight chooses among the plant's {len(plant.line_ups)} line-ups."
                )
            if not choices.complete:
                caveats.append(
                    "Foresight takes identical sets in turn, as too many have events of their "
                    "own, so it may miss a cheaper choice among them."
                )
        for caveat in caveats:
            note(caveat[0].lower() + caveat[1:-1])
        self.remarks += caveats


def _first_soc(plant: Plant, soc: float | None) -> float:
    battery = plant.fleet.battery
    if not battery:
        if soc is not None:
            raise InputError("a charge is given, but the plant has no battery")
        return 0.0
    if soc is None:
        return min(max(0.5, battery.soc_min), battery.soc_max)
    if not battery.soc_min <= values.number(soc, "soc") <= battery.soc_max:
        raise InputError(
            f"soc is a fraction from {battery.soc_min:g} to {battery.soc_max:g}, not {soc:g}"
        )
    return soc


def simulate(
    plant: Plant,
    profile: Any,
    rules: UsualRules | None = None,
    *,
    soc: float | None = None,
    seconds: float | None = None,
    foresight: bool = True,
) -> pd.DataFrame:
    """Replay a profile, and set the plant beside the usual rules and perfect foresight.

    Parameters
    ----------
    plant
        From `build_plant` or `read_plant`.
    profile
        A file, a Series of loads, or a DataFrame with `load` and `renewable`, in the fleet's
        power unit. It may have `NAME available`, `NAME p_min` and `NAME p_max` for each set, and
        `p_charge` and `p_discharge`, with NaN where the data sheet holds.
    rules
        The settings of the usual rules. Those that are not given are searched.
    soc
        The charge at the start, as a fraction. By default a half.
    seconds
        The length of a step, where no timestamps give it. By default an hour.
    foresight
        Whether to work out perfect foresight, which takes the most time.

    Returns
    -------
    DataFrame
        A row for the "plant", each rule and "foresight". `cost` is that of running, starts and
        battery wear. Strategies are compared on `net_cost`, which is that less `charge_credit`,
        the worth of the charge gained. `fuel` is in its own unit, and `curtailed`, `unserved` and
        `surplus` are energies. `.attrs["verdict"]` says what is saved, and
        `.attrs["rule_settings"]` how each rule was set. `Simulation` has the schedules too.

    Raises
    ------
    InputError
        If the profile cannot be read, or has more than five million steps; fewer above five sets.
    """
    return Simulation(plant, profile, rules, soc=soc, seconds=seconds, foresight=foresight).table
