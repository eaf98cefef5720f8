"""A plant on a profile, beside the usual rules and perfect foresight."""

from typing import Any

import pandas as pd

from symdispatch.base.errors import InputError
from symdispatch.base.feedback import note, progress
from symdispatch.control.plant_layout import lay_out_plant
from symdispatch.fleet import values
from symdispatch.plants.line_ups import count_combinations
from symdispatch.plants.profiles import even_steps
from symdispatch.plants.rules import UsualRules, variants
from symdispatch.plants.schedules import as_frame, foreseen, fuel_columns, replayed, totals
from symdispatch.runtime.plant import Plant

# A saving below this share of the cost is less than a fuel curve's own error.
AS_GOOD = 0.001
# Misses are compared in steps of this share of the energy, or of the time.
_SAME_MISS = 1e-4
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
    settings
        For each rule's row, the `start_at` and `stop_at` that it did best with.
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
        self.settings: dict[str, tuple[float, float]] = {}
        soc, layout = _first_soc(plant, soc), lay_out_plant(plant)
        tried = [(rule, fields) for rule in variants(plant, self.rules) for fields in rule.settings]
        with progress("Simulating", len(tried) + 1 + foresight) as advance:
            self._schedules = {"plant": replayed(layout, steps, soc)}
            rows = {"plant": totals(fleet, self._schedules["plant"])}
            advance(1)
            for rule, fields in tried:
                schedule = replayed(layout, steps, soc, rule.ladder, fields)
                row = totals(fleet, schedule)
                if not self.settings or self._rank(row) < self._rank(rows[self.best_rule]):
                    self.best_rule: str = rule.name
                    self._schedules["rule"] = schedule
                if rule.name not in rows or self._rank(row) < self._rank(rows[rule.name]):
                    rows[rule.name] = row
                    self.settings[rule.name] = fields["start_at"], fields["stop_at"]
                advance(1)
            if foresight:
                self._schedules["foresight"] = foreseen(plant, steps, soc)
                rows["foresight"] = totals(fleet, self._schedules["foresight"])
        self.table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("strategy")
        least = rows["foresight"]["cost"] if foresight else 0.0
        above = 100 * (self.table["cost"] - least) / (abs(least) or float("nan"))
        self.table.insert(1, "percent_above_foresight", above)
        self.fuel_units = {
            column: unit.fuel_unit or "units of fuel"
            for column, unit in zip(fuel_columns(fleet), fleet.units, strict=True)
            if not pd.isna(rows["plant"][column])
        }
        self._remark()
        self.table.attrs.update(
            verdict=self.verdict, remarks=self.remarks, fuel_units=self.fuel_units
        )

    def schedule(self, which: str = "plant") -> pd.DataFrame:
        """A row per step for the "plant", the best "rule" or "foresight".

        `P_<name>` is a set's output and `run_<name>` its command. `soc` is the charge when the
        step begins. The other columns are as in `PlantStep`.
        """
        if which not in self._schedules:
            raise InputError(f"the schedules are {', '.join(self._schedules)}, not {which!r}")
        return as_frame(self.plant.fleet, self._schedules[which])

    @property
    def saving(self) -> float:
        """The share of the best usual rule's cost that the plant saves."""
        ours, usual = self.table["cost"][["plant", self.best_rule]]
        return (usual - ours) / (abs(usual) or 1.0)

    @property
    def verdict(self) -> str:
        """What the plant saves against the best usual rule, and what either misses."""
        fleet, share = self.plant.fleet, self.saving
        ours, usual = self.table.loc["plant"], self.table.loc[self.best_rule]
        saved = usual - ours
        money = f"{rounded(abs(saved['cost']))} {fleet.currency} ({100 * abs(share):.2f} %)"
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
        left = saved["last_soc"] * fleet.battery.energy if fleet.battery else 0.0
        if abs(left) > AS_GOOD * self.hours * abs(self.steps.load.mean()):
            text += f" The plant ends with {rounded(abs(left))} {energy} "
            text += f"{'less' if left > 0 else 'more'} in the battery, which is not priced."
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

    def _rank(self, row: Any) -> tuple[float, ...]:
        """Serving the load comes first, then the reserve, then cost."""
        energy = self.hours * self.plant.fleet.capacity
        unserved = (row["unserved"] + row["surplus"]) // (_SAME_MISS * energy)
        return unserved, row["hours_below_reserve"] // (10 * _SAME_MISS * self.hours), row["cost"]

    def _remark(self) -> None:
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
        if "foresight" in self._schedules:
            self.remarks.append(
                "Foresight knows the whole profile, and has no ramps, start times or minimum times."
            )
            if len(hours := self._schedules["foresight"]["hours"]) < len(steps.load):
                caveats.append(f"Foresight takes coarser steps: means over {3600 * hours[0]:g} s.")
            if len(plant.line_ups) < count_combinations(plant.fleet):
                caveats.append(
                    f"Foresight chooses among the plant's {len(plant.line_ups)} line-ups."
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
        power unit.
    rules
        The settings of the usual rules.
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
        battery wear. `fuel` is in its own unit, and `curtailed`, `unserved` and `surplus` are
        energies. `.attrs["verdict"]` says what is saved. `Simulation` has the schedules too.

    Raises
    ------
    InputError
        If the profile cannot be read, or has more than five million steps; fewer above five sets.
    """
    return Simulation(plant, profile, rules, soc=soc, seconds=seconds, foresight=foresight).table
