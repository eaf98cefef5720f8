"""What an audit returns: its figures, and tables by strategy, cause, month, day and set."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from symdispatch.base.arrays import Array
from symdispatch.base.errors import InputError
from symdispatch.plants.audit import wording
from symdispatch.plants.audit.evidence import Evidence
from symdispatch.plants.audit.strategies import Strategies
from symdispatch.plants.schedules import as_frame, fuel_columns

STRATEGIES = ("actual", "same_sets", "plant", "foresight")
_TOTALS = ("starts", "running_hours", "curtailed", "unserved", "surplus", "made_up")


class Audit:
    """What `audit` finds. Costs are over the rows that are kept, on the curves of `fleet`.

    Parameters
    ----------
    evidence
        The results of the audit's stages.

    Attributes
    ----------
    actual, same_sets, plant, foresight
        What the logged outputs cost; the best sharing among the sets that ran; what the plant's
        controller would have spent; and a bound that knows the future. All include starts.
    saving, fuel_saved
        `actual` less `plant`, and the same for each column of fuel in `fuel_units`.
    causes
        The saving's parts: "sharing", "choice_of_sets", and where they apply "battery" and
        "curtailment". A part is negative where the operators did better.
    fleet
        With its curves scaled to the logged fuel.
    table, months, days, units
        DataFrames by strategy, month, day and set.
    reserve
        A DataFrame of the spare power that the "actual" operation and the "plant" held.
    hours, left_out
        The time that is compared, and the share of the log that holes and bad values take.
    never_ran, on_never_ran
        The sets that are assumed available though they never ran, and the saving that needs them.
    verdict, caveats, remarks
        The result in words, what may make it wrong, and what else it rests on.
    """

    def __init__(self, evidence: Evidence) -> None:
        self.evidence, fleet = evidence, evidence.plant.fleet
        self.fleet = replace(evidence.given, units=fleet.units)
        self.actual, self.same_sets, self.plant, self.foresight = map(evidence.total, STRATEGIES)
        self.saving, self.hours = evidence.saving, evidence.rows.kept_hours
        self.left_out = evidence.left_out
        self.never_ran, self.on_never_ran = evidence.idle, evidence.on_idle_sets
        self.fuel_units = {
            column: unit.fuel_unit or "units of fuel"
            for column, unit in zip(fuel_columns(fleet), fleet.units, strict=True)
            if not np.isnan(evidence.total("actual", column))
        }
        keys = ("cost", *self.fuel_units, *_TOTALS)
        totals = {key: [evidence.total(name, key) for name in STRATEGIES] for key in keys}
        self.table = pd.DataFrame(totals, pd.Index(STRATEGIES, name="strategy"))
        causes = _causes(evidence)
        self.causes = {cause: float(money.sum()) for cause, money in causes.items()}
        self.days = _days(evidence, causes, list(self.fuel_units))
        self.months = self.days.groupby(self.days.index.to_period("M").rename("month")).sum()
        self.fuel_saved = {key: float(self.days[f"{key}_saved"].sum()) for key in self.fuel_units}
        self.units = _units(evidence)
        self.reserve = pd.DataFrame.from_dict(evidence.reserves, orient="index")
        self.verdict = wording.verdict(evidence, self.fuel_saved, self.fuel_units)
        self.caveats = list(wording.caveats(evidence))
        self.remarks = list(wording.remarks(evidence))

    def blocks(self, which: str = "plant") -> Iterator[pd.DataFrame]:
        """A `schedule` in blocks of rows, for one that is too long to hold in memory."""
        if which not in STRATEGIES:
            raise InputError(f"the schedules are {', '.join(STRATEGIES)}, not {which!r}")
        plant = self.evidence.plant
        blocks = getattr(Strategies(plant, self.evidence.operation), which)()
        frames = (as_frame(plant.fleet, block) for block in blocks)
        if which in STRATEGIES[:2]:
            return (frame.drop(columns=["shortfall", "reserve_short"]) for frame in frames)
        return frames

    def schedule(self, which: str = "plant") -> pd.DataFrame:
        """A row per step of "actual", "same_sets", "plant" or "foresight", as in a simulation."""
        return pd.concat(self.blocks(which))

    def to_dict(self) -> dict[str, Any]:
        """The figures, the sentences and all tables but the days, as plain data."""
        names = ["saving", "fuel_saved", "fuel_units", "causes", "hours", "left_out"]
        names += ["never_ran", "on_never_ran", "verdict", "caveats", "remarks"]
        tables = {"strategies": self.table, "months": self.months.rename(index=str)}
        tables |= {"units": self.units, "reserve": self.reserve}
        return {
            **{key: getattr(self.fleet, key) for key in ("name", "currency", "power_unit")},
            **{key: getattr(self, key) for key in (*STRATEGIES, *names)},
            **{key: table.to_dict("index") for key, table in tables.items()},
        }

    def __repr__(self) -> str:
        return f"<Audit of {self.fleet.name!r}: {self.verdict}>"


def _causes(evidence: Evidence) -> dict[str, pd.Series]:
    """Each day's difference in cost between one strategy and the next."""
    cost = {name: days["cost"] for name, days in evidence.days.items()}
    same_renewable = cost.get("same_renewable", cost["plant"])
    same_battery = cost.get("same_battery", same_renewable)
    found = {
        "sharing": cost["actual"] - cost["same_sets"],
        "choice_of_sets": cost["same_sets"] - same_battery,
    }
    if "same_battery" in cost:
        found["battery"] = same_battery - same_renewable
    if evidence.operation.steps.renewable.any():
        found["curtailment"] = same_renewable - cost["plant"]
    return found


def _days(evidence: Evidence, causes: dict[str, pd.Series], fuels: list[str]) -> pd.DataFrame:
    days = evidence.days
    logged, ours = days["actual"], days["plant"]
    return pd.DataFrame(
        {
            "hours": logged["hours"],
            **{name: days[name]["cost"] for name in STRATEGIES[:3]},
            "saving": logged["cost"] - ours["cost"],
            **causes,
            **{f"{key}_saved": logged[key] - ours[key] for key in fuels},
            **{f"{name}_starts": days[name]["starts"] for name in ("actual", "plant")},
        }
    )


def _units(evidence: Evidence) -> pd.DataFrame:
    rows, hours = {}, evidence.rows.seconds / 3600
    for one, output in zip(evidence.calibrations, evidence.operation.outputs.T, strict=True):
        run = output > 0
        rows[one.unit.name] = {
            "running_hours": run.sum() * hours,
            "starts": int(np.count_nonzero(run[1:] & ~run[:-1])),
            "energy": output.sum() * hours,
            "longest_rest": _longest_rest(output) * hours,
            "curve": one.basis.value,
            **{
                key: getattr(one, key) for key in ("factor", "uncertainty", "span", "drift", "thin")
            },
            "metered_hours": one.hours,
            "rejected": one.readings.rejected if one.readings else np.nan,
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("unit")


def _longest_rest(output: Array) -> int:
    return int(np.diff(np.flatnonzero(output > 0), prepend=-1, append=len(output)).max()) - 1
