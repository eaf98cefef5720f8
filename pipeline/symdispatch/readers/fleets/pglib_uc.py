"""The thermal units of a pglib-uc case, all running."""

from typing import Any

from symdispatch.base.errors import FleetError
from symdispatch.base.feedback import note
from symdispatch.fleet import values

_NEEDED = ("power_output_minimum", "power_output_maximum", "piecewise_production")
_KNOWN = (
    *_NEEDED,
    *("name", "ramp_up_limit", "ramp_down_limit", "power_output_t0", "unit_on_t0", "must_run"),
    *("ramp_startup_limit", "ramp_shutdown_limit", "time_up_minimum", "time_down_minimum"),
    *("time_up_t0", "time_down_t0", "startup"),
)


def pglib_uc_document(case: dict[str, Any], label: str) -> dict[str, Any]:
    """The thermal units of a parsed case, as a document for `fleet_from_dict`.

    Raises
    ------
    FleetError
        If a unit lacks a key, or has one that the format does not know.
    """
    generators, renewables = case["thermal_generators"], case.get("renewable_generators")
    if not isinstance(generators, dict):
        raise FleetError("thermal_generators must map each unit's name to its data")
    units = [_unit(name, generator) for name, generator in generators.items()]
    others = f"{len(renewables)} renewable units, " if isinstance(renewables, dict) else ""
    note(
        f"{label}: its {len(units)} thermal units are read, all running on one bus; "
        f"{others}demand, reserves, start-up costs and minimum times are left out"
    )
    return {"power_unit": "MW", "units": units}


def _unit(name: str, generator: Any) -> dict[str, Any]:
    what = f"unit {values.shown(name)}"
    values.keyed(generator, what, _KNOWN, _NEEDED)
    points = [
        values.keyed(point, f"{what}: a point", ("mw", "cost"), ("mw", "cost"))
        for point in values.sequence(generator["piecewise_production"], f"{what}: its points")
    ]
    return {
        "name": name,
        "p_min": generator["power_output_minimum"],
        "p_max": generator["power_output_maximum"],
        "cost_points": [[point["mw"], point["cost"]] for point in points],
        "must_run": generator.get("must_run", False),
        "ramp_up": generator.get("ramp_up_limit"),
        "ramp_down": generator.get("ramp_down_limit"),
        "p_initial": generator.get("power_output_t0") if generator.get("unit_on_t0") else None,
    }
