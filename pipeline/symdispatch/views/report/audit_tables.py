"""An audit's tables as text, for its page and for the terminal."""

import math
from collections.abc import Callable

import pandas as pd

from symdispatch.plants.audit import Audit
from symdispatch.plants.audit.calibration import Basis, Calibration
from symdispatch.plants.audit.wording import per_cent
from symdispatch.plants.schedules import fuel_columns
from symdispatch.plants.simulation import rounded
from symdispatch.views.words import Grid, capitalised, column, duration, number

CAUSES = {
    "sharing": ("sharing the load", "The sets that ran could have shared it better."),
    "choice_of_sets": ("choice of sets", "Other sets, or fewer, could have run."),
    "battery": ("use of the battery", "It could have let the sets run at better loads, or stop."),
    "curtailment": ("curtailment", "Renewable output was on offer, and not used."),
}
_STRATEGIES = {
    "actual": "as logged",
    "same_sets": "same sets, best sharing",
    "plant": "with the controller",
    "foresight": "foresight (a bound)",
}
_CURVES = {
    Basis.SCALED: "data sheet, scaled",
    Basis.REFITTED: "refitted",
    Basis.NO_METER: "data sheet: no fuel logged",
    Basis.NO_FUEL_CURVE: "as given, in money",
    Basis.TOO_FEW: "data sheet: too few readings",
    Basis.IMPLAUSIBLE: "data sheet: meter not believed",
}
_WORST_DAYS = 5
_NOTHING = 1e-4  # of the cost


def fuels(found: Audit) -> list[tuple[str, str]]:
    """Each column of fuel, and what it is called."""
    named = dict(zip(fuel_columns(found.fleet), found.fleet.units, strict=True))
    return [(key, named[key].fuel or "fuel") for key in found.fuel_units]


def _grid(first: str, labels: list[str], columns: dict[str, list[str]], remark: str = "") -> Grid:
    rows = [list(row) for row in zip(labels, *columns.values(), strict=True)]
    return Grid([first, *map(capitalised, columns)], rows, remark)


def _shares(parts: pd.Series, wholes: pd.Series | float) -> list[str]:
    return [f"{x:z.1f}" if math.isfinite(x) else "–" for x in 100 * parts / wholes]


def _meaning(cause: str, money: float, cost: float) -> str:
    if abs(money) <= _NOTHING * abs(cost):
        return "Next to nothing is lost here."
    return CAUSES[cause][1] if money > 0 else "The site spent less on this than the controller."


def causes(found: Audit) -> Grid:
    """The saving's parts."""
    money = pd.Series([*found.causes.values(), found.saving])
    columns = {
        f"saving ({found.fleet.currency})": column(money.tolist(), 3),
        "of the cost (%)": _shares(money, found.actual),
        "": [*(_meaning(key, part, found.actual) for key, part in found.causes.items()), ""],
    }
    labels = [*(capitalised(CAUSES[key][0]) for key in found.causes), "In all"]
    remark = "Each cause is counted once those above it are mended."
    return _grid("Cause", labels, columns, remark)


def _periods(found: Audit, table: pd.DataFrame, first: str, labels: list[str], remark: str) -> Grid:
    currency = found.fleet.currency
    money = table[["saving", *found.causes]]
    cells = column(money.to_numpy().T.ravel().tolist(), 3)
    saving, *parts = (cells[at : at + len(table)] for at in range(0, len(cells), len(table)))
    columns = {
        f"saving ({currency})": saving,
        "of the cost (%)": _shares(table["saving"], table["actual"]),
        **{f"{CAUSES[key][0]} ({currency})": x for key, x in zip(found.causes, parts, strict=True)},
        **{
            f"{name} saved ({found.fuel_units[key]})": column(table[f"{key}_saved"].tolist(), 3)
            for key, name in fuels(found)
        },
        f"logged cost ({currency})": column(table["actual"].tolist(), 3),
        "hours": column(table["hours"].tolist(), 2),
    }
    return _grid(first, labels, columns, remark)


def months(found: Audit) -> Grid:
    """The saving by month and cause."""
    return _periods(found, found.months, "Month", list(found.months.index.strftime("%b %Y")), "")


def worst(found: Audit) -> Grid:
    """The days with the largest saving."""
    days = found.days.nlargest(_WORST_DAYS, "saving")
    labels = list(days.index.strftime("%Y-%m-%d"))
    return _periods(found, days, "Day", labels, "Click a day to see it on the timeline.")


def strategies(found: Audit) -> Grid:
    """What each strategy spends."""
    table, currency, energy = found.table, found.fleet.currency, f"{found.fleet.power_unit}h"
    headings = {key: f"{name} ({found.fuel_units[key]})" for key, name in fuels(found)}
    headings |= {"starts": "starts", "running_hours": "running (h)"}
    rare = {key: f"{key} ({energy})" for key in ("curtailed", "unserved", "surplus")}
    rare["made_up"] = f"made up ({currency})"
    headings |= {key: text for key, text in rare.items() if table[key].any()}
    columns = {
        f"cost ({currency})": list(map(rounded, table["cost"])),
        "saving (%)": _shares(found.actual - table["cost"], found.actual),
        **{text: list(map(rounded, table[key])) for key, text in headings.items()},
    }
    remark = "Cost is that of running, starts and battery wear, all on the same curves."
    if "made_up" in headings:
        remark += " It includes what is made up, so that all serve and store the same energy."
    return _grid("", [_STRATEGIES[name] for name in table.index], columns, remark)


def _factor(one: Calibration) -> str:
    if math.isnan(one.factor):
        return "–"
    return f"{100 * (one.factor - 1):+z.1f} ± {max(100 * one.uncertainty, 0.1):.1f}"


def curves(found: Audit) -> Grid:
    """How each set's curve was calibrated."""
    each = found.evidence.calibrations
    columns = {
        "curve": [
            _CURVES[one.basis] + (", thin data" if one.thin and one.used else "") for one in each
        ],
        "above the data sheet (%)": list(map(_factor, each)),
        "drift (%)": [f"{100 * one.drift:+.1f}" if one.drift else "–" for one in each],
        "metered (h)": [rounded(one.hours) if one.hours else "–" for one in each],
        "range seen (%)": _shares(found.units["span"], 1.0),
        "readings rejected (%)": _shares(found.units["rejected"], 1.0),
    }
    if not any(one.readings for one in each):
        return _grid("Set", found.fleet.unit_names, {"curve": columns["curve"]})
    remark = (
        "The ± is a 95 % interval from the readings' scatter. It cannot show a meter's own error. "
        "A curve's shape is refitted only where the log covers half the range, and clearly differs."
    )
    return _grid("Set", found.fleet.unit_names, columns, remark)


def running(found: Audit) -> Grid:
    """How each set ran in the log."""
    units, fleet = found.units, found.fleet
    columns = {
        "running (h)": list(map(rounded, units["running_hours"])),
        "starts": [f"{starts:,}" for starts in units["starts"]],
        f"energy ({fleet.power_unit}h)": list(map(rounded, units["energy"])),
        "mean loading (%)": _shares(units["energy"], units["running_hours"] * fleet.p_max),
        "longest rest": [duration(hours) if hours else "–" for hours in units["longest_rest"]],
    }
    remark = "A long rest may have been an overhaul. If so, log that set's availability."
    return _grid("Set", fleet.unit_names, columns, remark)


def reserve(found: Audit) -> Grid:
    """The spare power that was asked for, and that was held."""
    power, table = found.fleet.power_unit, found.reserve
    labels = {
        "asked": f"Asked for, on average ({power})",
        "median": f"Held half of the time ({power})",
        "mostly": f"Held 95 % of the time ({power})",
        "least": f"The least held ({power})",
        "hours_below": "Time below that asked for (h)",
    }
    columns = {
        _STRATEGIES[name]: [number(round(row[key], 6)) for key in labels]
        for name, row in table.iterrows()
    }
    remark = "Reserve is the running sets' headroom"
    if found.evidence.plant.fleet.battery:
        remark += ", and what the battery could add for 15 minutes"
    return _grid("", list(labels.values()), columns, f"{remark}.")


def left_out(found: Audit) -> Grid:
    """The time that is not compared, by cause."""
    kept = found.evidence.rows
    rows = [
        [
            f"A bad or missing reading of {cause}" if cause else "No readings at all",
            duration(hours),
            per_cent(hours / kept.hours),
        ]
        for cause, hours in kept.lost.items()
    ]
    return Grid(["Cause", "Time", "Share"], rows)


TABLES: dict[str, Callable[[Audit], Grid]] = {
    table.__name__: table
    for table in (causes, months, worst, strategies, curves, running, reserve, left_out)
}
