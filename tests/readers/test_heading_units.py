"""A heading's unit of measure agrees with its key, decides the key, or stops the reader."""

from itertools import product

import pytest

import symdispatch as sd

# Each unit's dimension, and its size in $, MW, hours and GJ or kg.
UNITS = {
    **{"kW": ("power", 1e-3), "MWh": ("energy", 1), "%": ("share", 1), "h": ("time", 1)},
    **{"min": ("time", 1 / 60), "1/h": ("rate", 1), "kW/min": ("ramp", 0.06)},
    **{"min/MW": ("time per power", 1), "$/h": ("hourly cost", 1), "ct/min": ("hourly cost", 0.6)},
    **{"$/kWh": ("slope", 1e3), "kWh/$": ("energy per money", 1), "$/kW²h": ("square", 1e6)},
    **{"$/GJ": ("price", 1), "GJ/$": ("fuel per money", 1), "GJ/h": ("flow", 1)},
    **{"GJ/kWh": ("heat rate", 1e3), "kWh/GJ": ("yield", 1), "GJ/kW²h": ("flow square", 1e6)},
    **{"kVA": ("apparent", 1), "$/yr": ("yearly", 1), "$/kW-yr": ("yearly per size", 1)},
    **{"MW/15 min": ("quarterly", 1), "h/$": ("time per money", 1)},
}
# For each key: the dimensions that it takes, the columns that it needs, and where it ends up.
KEYS = {
    "p_min": (("power", "share"), "c1", lambda u: u.p_min),
    "p_initial": (("power", "share"), "c1", lambda u: u.p_initial),
    "ramp_up": (("power", "share", "rate", "ramp"), "c1", lambda u: u.ramp_up),
    "ramp": (("power", "share", "rate", "ramp"), "c1", lambda u: u.ramp_down),
    "min_up": (("time",), "c1", lambda u: u.min_up),
    "min_down": (("time",), "c1", lambda u: u.min_down),
    "start_time": (("time",), "c1", lambda u: u.start_time),
    "start_cost": ((), "c1", None),
    "count": ((), "c1", None),
    "c0": (("hourly cost", "rate"), "c1", lambda u: u.cost[0]),
    "no_load_cost": (("hourly cost", "rate"), "c1", lambda u: u.cost[0]),
    "c1": (("slope",), "c0", lambda u: u.cost[1]),
    "c2": (("square",), "c1", lambda u: u.cost[2]),
    "c3": ((), "c0,c1", None),
    "vom": (("slope",), "c1", lambda u: u.vom),
    "h0": (("flow", "rate", "power"), "h1,fuel_price", lambda u: u.heat[0]),
    "h1": (("heat rate",), "h0,fuel_price", lambda u: u.heat[1]),
    "h2": (("flow square",), "h1,fuel_price", lambda u: u.heat[2]),
    "heat_rate": (("heat rate",), "fuel_price", lambda u: u.heat[1]),
    "fuel_price": (("price", "slope"), "h1", lambda u: u.fuel_price),
    "efficiency": (("share", "yield"), "fuel_price", None),
    "e0": (("flow", "rate"), "c1", lambda u: u.emission[0]),
    "e1": (("heat rate",), "c1", lambda u: u.emission[1]),
    "e2": (("flow square",), "c1", lambda u: u.emission[2]),
}
# Fuel that is counted as energy stays in its own measure.
AS_FUEL = {("h0", "kW"), ("fuel_price", "$/kWh")}


def table(heading, others):
    return f"p_max (MW),{others},{heading}\n100,{'1,' * len(others.split(','))}2\n"


@pytest.mark.parametrize("key", KEYS)
def test_a_mapped_key_takes_only_units_of_its_dimension(file, key):
    takes, others, value = KEYS[key]
    for (unit, (dimension, size)), form in product(UNITS.items(), ("X ({})", "X [{}]")):
        path = file(table(form.format(unit), others))
        columns = {len(others.split(",")) + 2: key}
        if dimension not in takes:
            with pytest.raises(sd.FleetError, match=f"(does not fit|none that) {key}"):
                sd.read_fleet(path, columns=columns)
            continue
        (read,) = sd.read_fleet(path, columns=columns).units
        if value and (key, unit) not in AS_FUEL:
            assert value(read) == pytest.approx(2 * size), unit


@pytest.mark.parametrize("key", KEYS)
def test_a_heading_is_never_read_as_a_key_of_another_dimension(file, key):
    takes, others, _ = KEYS[key]
    for unit in (unit for unit, (dimension, _) in UNITS.items() if dimension not in takes):
        path = file(table(heading := f"{key} ({unit})", others))
        try:
            units = sd.read_fleet(path).units
        except sd.FleetError:
            continue
        if key == "vom" and UNITS[unit][0] in KEYS["c0"][0]:
            assert (units[0].vom, units[0].no_load_cost) == (None, 2 * UNITS[unit][1])
        elif key == "efficiency" and unit == "GJ/kWh":
            assert units[0].heat == (0, 2000)
        elif key == "fuel_price" and unit == "MWh":  # a price is per its unit
            assert (units[0].fuel_price, units[0].fuel_unit) == (2, "MWh")
        else:  # left out, as a start cost per MW and a yearly cost are
            assert units == sd.read_fleet(path, drop_columns=[heading]).units, unit


@pytest.mark.parametrize(
    ("header", "row", "cost"),
    [
        ("c1,O&M ($/h)", "2,12", 112),
        ("c1,O&M per hour ($)", "2,12", 112),
        ("c1,Variable O&M (ct/min)", "2,20", 112),
        ("c1,O&M ($/MWh)", "2,12", 100.6),
        ("c1,VOM ($/kW)", "2,0.1", 105),
        ("c1 ($/MWh) ($),Pmin kW (kW),Ramp (%/min) (%/min)", "2000,5,5", 100),
        ("c0,c1,O&M ($/h)", "5,2,12", 117),
        ("a,b,c,O&M ($/h)", "0.001,2,30,12", 144.5),
        ("a ($/h),b ($/kW),c ($/kW)", "30,2,0.001", 132.5),
        ("No-load cost,Heat rate (L/kWh),Price ($/L),O&M ($/h)", "5,0.25,2,12", 42),
        ("Efficiency (kWh/L),Price ($/L)", "4,2", 25),
        ("Efficiency (L/kWh),Price ($/L)", "0.25,2", 25),
        ("Efficiency (pu),Fuel price ($/MWh)", "0.4,40", 5),
        ("Heat rate (kWh/kWh),Fuel price ($/MWh)", "2.5,40", 5),
        ("SFC at 50% (L/h),SFC at 100% (L/h),Price", "15,27,2", 30),
        ("Fuel at 50% (kW),Fuel at 100% (kW),Fuel price ($/MWh)", "150,270,40", 6),
        ("Efficiency at 50%,Efficiency at 100%,Fuel price ($/MWh)", "25%,35%,40", 8),
        ("Half load efficiency,Full load efficiency,Fuel price ($/GJ)", "0.25,0.35,10", 7.2),
    ],
)
def test_costs_at_50_kw(file, header, row, cost):
    fleet = sd.read_fleet(file(f"p_max (kW),{header}\n100,{row}\n"))
    assert fleet.cost([50]) == pytest.approx(cost)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("c1,O&M ($)", "2,12"),
        ("c1,O&M ($/kW)", "2,12"),
        ("c1,O&M ($/kW/h)", "2,12"),
        ("c1,Quantity (MW)", "2,12"),
        ("c1,Available (MW)", "2,1"),
        ("a ($/h),b ($/h),c ($/h)", "30,2,0.001"),
        ("Consumption (kWh/L),Price ($/L)", "4,2"),
        ("Heat rate,Fuel price ($/MWh)", "9000,30"),
        ("Heat rate (Btu),Fuel price ($/MMBtu)", "9000,3"),
        ("50% (kW),100% (kW),Price", "50,100,2"),
        ("Fuel at 50% (L),Fuel at 100% (L),Price", "15,27,2"),
        ("heat_points (GJ/h),Fuel price ($/MMBtu)", "0:1; 100:9,2"),
    ],
)
def test_what_may_mean_two_things_is_refused(file, header, row):
    with pytest.raises(sd.FleetError, match=r"not understood|does not fit|no unit|be converted"):
        sd.read_fleet(file(f"p_max (kW),{header}\n100,{row}\n"))


@pytest.mark.parametrize(
    "heading", ["Wear $/h", "wear_usd_per_hour", "om_per_kw_year", "om_per_yr"]
)
def test_a_unit_needs_no_brackets(file, heading):
    with pytest.raises(sd.FleetError, match=r"(does not fit|none that) vom"):
        sd.read_fleet(file(table(heading, "c1")), columns={3: "vom"})


@pytest.mark.parametrize(
    ("heading", "key", "expected"),
    [
        ("Floor (% of rating)", "p_min", {"p_min": 2}),
        ("Floor (summer)", "p_min", {"p_min": 2}),
        ("Floor (kVA)", "p_min (kW)", {"p_min": 0.002}),
        ("Wear (2020 $/kWh)", "vom", {"vom": 2000}),
        ("O&M ($/kW/h)", "no_load_cost (share)", {"no_load_cost": 200_000}),
        ("Hot ($/MW/start)", "start_cost (share)", {"start_cost": 200}),
        ("Hot cost per start", "start_cost", {"start_cost": 2}),
        ("Rise (%/min)", "ramp_up (share)", {"ramp_up": 120}),
        ("Warming minutes", "start_time", {"start_time": 2 / 60}),
    ],
)
def test_a_map_converts_what_it_can(file, heading, key, expected):
    (unit,) = sd.read_fleet(file(table(heading, "c1")), columns={3: key}).units
    assert {name: getattr(unit, name) for name in expected} == pytest.approx(expected)


def test_emissions_come_to_one_measure(file):
    path = file("p_max,c1,e0 (kg/h),Emissions (t/MWh)\n100,2,10,0.7\n")
    assert sd.read_fleet(path).units[0].emission == (10, 700)


def test_what_states_no_time_gets_a_note(file, notes):
    sd.read_fleet(file("p_max,c1,O&M,Ramp rate\n100,2,3,10\n"))
    assert "'O&M' is taken to be per unit of energy" in notes()
    assert "'Ramp rate' is taken to be per hour" in notes()
