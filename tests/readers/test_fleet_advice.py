"""Whoever pastes the options of a message gets the right fleet, or another message."""

import json
import random
import shlex

import pytest

import symdispatch as sd

FUEL = "Fuel price ($/kWh)"


def followed(cli, path, load):
    """The cost after pasting all that is offered, or None where the user has to name a key."""
    options = []
    for _ in range(3):
        try:
            sd.read_fleet(path, columns=dict(o.rsplit("=", 1) for o in options[1::2]))
        except sd.FleetError:
            message = cli("solve", path, load, *options, status=2).stderr
        else:
            return json.loads(cli("solve", path, load, *options, "--json").stdout)["cost"]
        offered = [line for line in message.splitlines() if line.startswith("  --")]
        if not offered or "=KEY" in offered[0]:
            return None
        options += shlex.split(offered[0])
    raise AssertionError("the messages do not end")


@pytest.mark.parametrize(
    ("header", "row", "cost"),
    [
        (f"Rating (kW),Eff 50%,Eff 100%,{FUEL}", "100,25,35,0.1", 20),
        (f"Rating (kW),η at 50% (%),η at 100% (%),{FUEL}", "100,25,35,0.1", 20),
        ("Rating (kW),Efficiency,Gas price ($/kWh)", "100,0.25,0.1", 20),
        ("Rating (kW),Fuel efficiency (kWh/L),Price ($/L)", "100,4,2", 25),
        ("Rating,c0,c1,Maintenance cost ($/h)", "100,5,2,12", 117),
        ("Rating,c1,Maintenance cost ($/MWh)", "100,2,1", 150),
        ("power_rated,No load fuel (L/h),fuel_slope,fuel_price", "100,5,0.2,2", 30),
        ("Rating,Marginal cost,Efficiency", "100,2,0.4", 100),
        ("Rating,Variable cost,Heat rate (Btu/kWh),Fuel price ($/MMBtu)", "100,3,7000,2", 850),
        ("Rating,c_var,c_fix", "100,2,5", 105),
        ("Rating,Pmax,Cost", "100,100,2", 100),
    ],
)
def test_what_is_offered_gives_the_right_cost(cli, file, header, row, cost):
    assert followed(cli, file(f"{header}\n{row}\n"), 50) == pytest.approx(cost)


@pytest.mark.parametrize(
    ("header", "row", "asked"),
    [
        ("Rating,fuel_intercept,fuel_slope,fuel_price", "100,0.05,0.24,2", "fuel_intercept"),
        ("Rating,intercept,slope,fuel_price", "100,5,0.24,2", "slope"),
        (f"Rating,Rendement,{FUEL}", "100,30,0.1", "Rendement"),
        ("Rating,Rendement,Fuel price", "100,30,0.1", "Fuel price"),
        (f"Rating,efficiency_50,efficiency_100,{FUEL}", "100,30,35,0.1", "efficiency_50"),
        ("Rating,c1,Fixed OM", "100,2,12000", "Fixed OM"),
        ("Rating,c1,Maintenance cost", "100,2,12", "Maintenance cost"),
        ("Rating,c1,Standby rating (kW)", "100,2,110", "Standby rating (kW)"),
        ("Rating,c1,Min reserve (MW)", "100,2,10", "Min reserve (MW)"),
        ("Rating,c1,Ramp cost", "100,2,10", "Ramp cost"),
        ("Rating,c1,Unavailable", "100,2,0", "Unavailable"),
        ("Rating,c1,Available (MW)", "100,2,1", "Available (MW)"),
        ("Rating,c1,Hilfsbedarf", "100,2,0.04", "Hilfsbedarf"),
        ("Rating,Water cost", "100,2", "Water cost"),
        ("Rating,Total cost", "100,2000", "Total cost"),
        ("Rating,Aux consumption,Fuel price", "100,4,2", "Aux consumption"),
        ("Capacity factor,c1", "0.6,2", "Capacity factor"),
        ("Load (MW),c1", "60,2", "Load (MW)"),
        ("Nameplate,Pmax,c1", "110,100,2", "Nameplate"),
        ("Rating,Variable cost,Heat rate,Fuel price", "100,17,7,2", "Variable cost"),
        ("Rating,Variable cost,Efficiency", "100,3,0.4", "Variable cost"),
    ],
)
def test_no_key_is_offered_for_what_may_be_something_else(cli, file, header, row, asked):
    message = cli("solve", file(f"{header}\n{row}\n"), 50, status=2).stderr
    (line,) = (line for line in message.splitlines() if line.startswith("  --"))
    assert f"{asked}=KEY" in shlex.split(line) and "--drop-others" not in message


def test_dropping_is_left_to_the_user_who_knows_the_column(cli, file):
    path = file("p_min,p_max,c0,c1,Cantidad\n0,100,5,2,3\n")
    assert followed(cli, path, 50) is None
    assert "a count of units, name it with --map" in cli("solve", path, 50, status=2).stderr


def test_a_price_of_fuel_is_no_cost_of_output_once_an_efficiency_is_dropped(file, notes):
    path = file(f"Rating (kW),Rendement,{FUEL}\n100,30,0.1\n")
    with pytest.raises(sd.FleetError, match="needs a fuel use or an efficiency"):
        sd.read_fleet(path, drop_others=True)
    sd.read_fleet(path, drop_columns=["Rendement"])
    assert "is read as per kWh of output" in notes()


def test_one_load_level_holds_everywhere_only_if_the_user_says_so(file):
    path = file(f"Rating (kW),Full load efficiency,{FUEL}\n100,25,0.1\n")
    with pytest.raises(sd.FleetError, match="one load level gives no curve"):
        sd.read_fleet(path)
    assert sd.read_fleet(path, columns={2: "efficiency"}).cost([50]) == pytest.approx(20)


def test_a_price_is_asked_for_with_its_measure(file):
    with pytest.raises(sd.FleetError, match="where PRICE is per MWh"):
        sd.read_fleet(file("Rating (kW),Efficiency\n100,0.25\n"))


def test_random_tables_of_one_set(cli, file):
    """100 kW at most, 20 at least; 5 L/h and 0.2 L/kWh at 2 $/L; and 3 $ an hour."""
    spellings = [
        {"Rating (kW)": 100, "maxcap_kw": 100, "Rated (kW)": 100, "Top (kW)": 100},
        {"Min load (%)": 20, "Lower bound (kW)": 20, "min_load_ratio": 0.2, "Suelo": 20},
        {"No load fuel (L/h)": 5, "Intercept (L/h/kW)": 0.05, "fuel_intercept": 0.05, "h0": 5},
        {"fuel_slope": 0.2, "Slope (L/kWh)": 0.2, "Heat rate (L/MWh)": 200, "slope": 0.2},
        {"Fuel price": 2, "Diesel price ($/L)": 2, "Price (ct/L)": 200, "Diesel price": 2},
        {"O&M ($/h)": 3, "Wear ($/day)": 72, "No-load cost": 3, "Upkeep": 3, "Fixed O&M ($/h)": 3},
    ]
    decoys = {"Bus": 4, "Capex ($/kW)": 500, "Capacity factor": 0.6, "Tank size": 900, "Year": 2019}
    rng, answers = random.Random(0), []
    for _ in range(60):
        chosen = [rng.choice([*one.items(), *list(one.items())[:2] * 2]) for one in spellings]
        chosen += rng.sample(list(decoys.items()), rng.randrange(2))
        rng.shuffle(chosen)
        path = file("".join(",".join(map(str, row)) + "\n" for row in zip(*chosen, strict=True)))
        answers.append(followed(cli, path, 50))
        assert answers[-1] is None or answers[-1] == pytest.approx(33), chosen
    assert sum(answer is not None for answer in answers) > 15
