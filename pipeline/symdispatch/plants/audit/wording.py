"""An audit in words: the verdict, what may make it wrong, and what else it rests on."""

from collections.abc import Iterator

from symdispatch.base.words import argument
from symdispatch.plants.audit.calibration import Basis, Calibration
from symdispatch.plants.audit.evidence import Evidence
from symdispatch.plants.line_ups import count_combinations
from symdispatch.plants.schedules import fuel_columns
from symdispatch.plants.simulation import AS_GOOD, rounded

# Shares from which something is a caveat: of the time, of the load, and of the cost.
_MUCH_LEFT_OUT, _OFTEN_BELOW, _IMBALANCE, _MISSED, _MADE_UP = 0.1, 0.01, 0.05, 1e-4, 0.005
_MANY_REJECTED = 0.1


def per_cent(share: float) -> str:
    """With one decimal, or three if it is slight."""
    return f"{100 * share:.{1 if abs(share) >= 0.001 or not share else 3}f} %"


def saves(found: Evidence) -> bool:
    """Whether the saving is more than a fuel curve's own error."""
    return found.saving > AS_GOOD * abs(found.total("actual"))


def verdict(found: Evidence, fuel_saved: dict[str, float], fuel_units: dict[str, str]) -> str:
    """What the plant's controller would have saved."""
    fleet, actual = found.plant.fleet, found.total("actual")
    money = f"{rounded(abs(found.saving))} {fleet.currency}"
    share = f"{per_cent(abs(found.saving / (actual or 1)))} of the logged cost"
    if not saves(found):
        way = "less" if found.saving > 0 else "more"
        return f"The site did as well as the controller, which spends {money} {way} ({share})."
    names = dict(zip(fuel_columns(fleet), (unit.fuel for unit in fleet.units), strict=True))
    burns = " and ".join(
        f"{rounded(abs(amount))} {fuel_units[key]} {'less' if amount > 0 else 'more'} "
        f"{names[key] or 'fuel'}"
        for key, amount in fuel_saved.items()
    )
    text = f"The controller would have saved {money}, or {share}"
    return f"{text}, and burnt {burns}." if burns else f"{text}."


def caveats(found: Evidence) -> Iterator[str]:
    """What a reader must know before relying on the saving."""
    fleet, rows = found.plant.fleet, found.rows
    energy, power = f"{fleet.power_unit}h", fleet.power_unit
    if found.left_out > _MUCH_LEFT_OUT:
        yield f"Holes and bad values take {per_cent(found.left_out)} of the log's time."
    beaten = found.total("same_sets") < found.total("foresight")
    if beaten and (outside := found.outside_limits):
        yield (
            f"A logged set ran outside its limits during {per_cent(outside)} of the time. The "
            "controller and foresight keep to them, so the logged sets can cost less than the "
            "bound. Check the fleet's least and most outputs."
        )
    if found.on_idle_sets and saves(found):
        yield (
            f"{rounded(found.on_idle_sets)} {fleet.currency} of the saving needs "
            f"{', '.join(found.idle)}, which never ran and may not have been available."
        )
    logged = found.reserves["actual"]
    if logged["hours_below"] > _OFTEN_BELOW * rows.kept_hours:
        yield (
            "The site held less than the reserve asked for during "
            f"{per_cent(logged['hours_below'] / rows.kept_hours)} of the time. The controller "
            "pays to keep it, which lowers the saving."
        )
    elif not logged["asked"] and logged["mostly"] > 0.01 * fleet.capacity and saves(found):
        spare = float(f"{logged['mostly']:.2g}")
        yield (
            f"No reserve was asked for, while the site held {rounded(logged['mostly'])} {power} or "
            "more for 95 % of the time. To compare at about that reserve, give "
            f"{argument('reserve', int(spare) if spare.is_integer() else spare)}."
        )
    served = abs(found.operation.steps.load.sum()) * rows.seconds / 3600
    if (unserved := found.total("plant", "unserved")) > _MISSED * served:
        yield (
            f"The controller leaves {rounded(unserved)} {energy} unserved, so it needs more "
            "reserve. It is charged for making that energy, but not for the outages."
        )
    if abs(imbalance := found.operation.imbalance) > _IMBALANCE:
        yield (
            f"The logged supply is {per_cent(abs(imbalance))} "
            f"{'above' if imbalance > 0 else 'below'} the logged load, so a series may be missing "
            "or in another unit. Every strategy serves what was supplied."
        )
    if abs(made_up := found.total("plant", "made_up")) > _MADE_UP * abs(found.total("actual")):
        yield (
            f"The controller is {'charged' if made_up > 0 else 'credited'} {rounded(abs(made_up))} "
            f"{fleet.currency}, so that it serves and stores as much energy as the log."
        )
    if found.given.battery and not fleet.battery:
        yield "The battery's power is not logged, so its use and its reserve are left out."
    if "battery" in rows.log and not fleet.battery and rows.column("battery").any():
        yield "The fleet has no battery, so the logged one does the same in every strategy."
    for one in found.calibrations:
        yield from _on_meter(one)
    sheets = [one.unit.name for one in found.calibrations if one.basis is Basis.NO_METER]
    if sheets and any(one.used for one in found.calibrations):
        yield f"No fuel is logged for {', '.join(sheets)}, so any wear there is not counted."


def _on_meter(one: Calibration) -> Iterator[str]:
    name, kept = one.unit.name, "so its data sheet's curve is kept"
    if one.basis is Basis.NO_FUEL_CURVE:
        yield f"{name} has its cost in money and no fuel curve, so its logged fuel is not used."
    elif one.basis is Basis.IMPLAUSIBLE:
        yield (
            f"The meter of {name} reads {one.factor:.3g} times the data sheet, {kept}. Check the "
            "meter's tag and unit."
        )
    elif one.basis is Basis.TOO_FEW:
        yield f"{name} has too few good readings of fuel, {kept}."
    elif one.thin:
        yield (
            f"The curve of {name} rests on thin data: {rounded(one.hours)} h, which give "
            f"{one.factor:.3f} ± {one.uncertainty:.3f} times the data sheet."
        )
    if one.used and one.readings and one.readings.rejected > _MANY_REJECTED:
        yield f"{per_cent(one.readings.rejected)} of the fuel readings of {name} look wrong."
    if one.drift:
        yield (
            f"The fuel use of {name} {'rose' if one.drift > 0 else 'fell'} by "
            f"{per_cent(abs(one.drift))} over the log, for the same output. Its curve "
            "is the mean."
        )


def remarks(found: Evidence) -> Iterator[str]:
    """The assumptions that are no cause for alarm."""
    plant, rows = found.plant, found.rows
    fleet = plant.fleet
    if rows.lost:
        yield (
            f"Holes and bad values take {per_cent(found.left_out)} of the time. They are left out "
            "of every strategy alike, and nothing is scaled up for them."
        )
    yield "The controller sees each step only when it comes. Its sets start when told to."
    if assumed := [name for name in fleet.unit_names if f"{name} available" not in rows.log]:
        who = "Every set" if len(assumed) == len(fleet.units) else ", ".join(assumed)
        yield f"{who} is assumed to have been available throughout, as the log does not say."
    if not found.on_idle_sets:
        yield "None of the saving rests on a set that never ran and whose availability is unknown."
    if not any(one.used for one in found.calibrations):
        yield "All curves are as given. To calibrate one takes a fuel curve and a logged flow."
    if not any(unit.start_cost for unit in fleet.units):
        yield "The fleet gives no start costs, so starts are free."
    if rows.seconds > 300:
        yield f"Steps of {rounded(rows.seconds / 60)} min hide faster swings, which need reserve."
    if "renewable" in rows.log and not found.operation.curtailed.any():
        yield (
            "The log shows no curtailment. To show any, it needs the renewable output on offer, "
            "and the load and every other power."
        )
    if "grid" in rows.log:
        yield "The grid gives the same in every strategy, and its cost is not counted."
    if fleet.battery:
        yield (
            "Every strategy is charged or credited so that it stores as much energy as the log. "
            "The battery has its data sheet's efficiency."
        )
        if not (plant.values and plant.values.hourly):
            yield "Without a history, the controller does not know when sun or a peak is due."
        if "soc" not in rows.log:
            yield "The charge is not logged, so the site's reserve counts the battery's full power."
    text = "Foresight knows the whole log, and has no ramps, start times or minimum times."
    if found.foresight_seconds > 1.5 * rows.seconds:
        text += f" It works on means over {rounded(found.foresight_seconds / 60)} min."
    if len(plant.line_ups) < count_combinations(fleet):
        text += f" It chooses among the controller's {len(plant.line_ups)} combinations of sets."
    yield text
