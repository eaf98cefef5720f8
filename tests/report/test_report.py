import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import symdispatch as sd
from support import (
    built,
    fleet_of,
    loads_to_try,
    paper_equations,
    quadratic_fleet,
    random_surrogate,
)
from symdispatch.views.report import report_page, report_plots

DATA = Path(__file__).parents[2] / "data"
HOSTILE = [
    "<script>window.hacked=1</script>",
    "</script><img src=x>",
    "$\\frac{$",
    "=1+1",
    "_G",
    "发电机",
]


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a report, and afterwards checks that it fetched nothing and raised no error."""
    context, trouble = browser.new_context(offline=True), []

    def open_report(validation):
        (tmp_path / "report.html").write_text(report_page(validation), encoding="utf-8")
        page = context.new_page()
        page.on("pageerror", trouble.append)
        page.on("console", lambda message: trouble.append(message.text))
        page.on("request", lambda r: r.is_navigation_request() or trouble.append(r.url))
        page.goto((tmp_path / "report.html").as_uri())
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        return page

    yield open_report
    context.close()
    assert trouble == []


def figure(text):
    return 0.0 if text == "off" else float(text.split()[0].replace(",", ""))


def shown_outputs(page):
    return [figure(text) for text in page.locator("#dispatch td:nth-child(2)").all_inner_texts()]


def test_the_slider_shows_the_dispatch(visit):
    surrogate = built("ieee118_14")
    page = visit(sd.validate(surrogate, random=5))
    assert page.inner_text("#verdict").startswith("Passed")
    box = page.locator("#slider").bounding_box()
    page.locator("#slider").click(position={"x": 0.8 * box["width"], "y": box["height"] / 2})
    load = float(page.input_value("#load"))
    assert load == pytest.approx(3500, abs=60)
    assert shown_outputs(page) == pytest.approx(surrogate(load), abs=0.005)
    page.fill("#load", "699")
    assert "do not serve this load" in page.inner_text("#status")
    assert shown_outputs(page) == []


def test_after_back_the_figures_are_those_of_the_load_in_the_box(visit, tmp_path):
    surrogate = sd.build(quadratic_fleet(30))
    page, load = visit(sd.validate(surrogate, random=2)), round(surrogate.load_range[0]) + 7
    (tmp_path / "other.html").write_text("<p>Another page")
    page.fill("#load", str(load))
    page.fill("#filter", "G17")
    page.goto((tmp_path / "other.html").as_uri())
    for leave_and_return in page.go_back, page.reload:
        leave_and_return()
        boxed = float(page.input_value("#load"))
        assert boxed == load or leave_and_return == page.reload
        assert figure(page.inner_text("#totals b")) == pytest.approx(surrogate.cost(boxed), 1e-5)
        assert float(page.input_value("#slider")) == pytest.approx(boxed, rel=1e-4)
        assert len(shown_outputs(page)) == (1 if page.input_value("#filter") else 30)


def test_a_typed_load_is_read_as_it_was_meant_or_refused(visit):
    fleet = fleet_of({"p_min": -100, "p_max": 2e6, "cost": [0, 1]})  # so the cost is the load
    page = visit(sd.validate(sd.build(fleet), random=2))

    def typed(text):
        page.fill("#load", "")
        page.locator("#load").press_sequentially(text)
        return list(map(figure, page.locator("#totals b").all_inner_texts()[:1]))

    meant = {"85,5": 85.5, "85.5": 85.5, "-85,25": -85.25, "0,125": 0.125, "1400,125": 1400.125}
    meant |= {"1,400.5": 1400.5, "1,400,000": 1.4e6, "1 400": 1400, " 12 ": 12, "1e3": 1000}
    for text, load in meant.items():
        assert typed(text) == pytest.approx([load], rel=1e-5), text
    for text in "", "85,5,1", "1.400,5", "8 5", "85 kW", "0x10", "Infinity", "8-5":
        assert typed(text) == [] and "as a number" in page.inner_text("#status"), text
    assert typed("1,400") == [] and "1400 or 1.4:" in page.inner_text("#status")


def mixed_fleet():
    """Every kind of curve, with a step in cost, a zone, and units that stop."""
    litres = {"fuel": "diesel", "fuel_unit": "L", "fuel_price": 1.5}
    bands = [
        {"p_max": 20, "cost": [3, 2, 0.01]},
        {"p_max": 40, "cost": [20, 1.5], "valve": [2, 0.3]},
    ]
    return fleet_of(
        {"p_min": 10, "p_max": 50, "heat": [2, 1, 0.01, 1e-4], "zones": [[20, 30]], **litres},
        {"p_min": 5, "p_max": 30, "heat_points": [[5, 9], [15, 20], [30, 45]], **litres},
        {"p_min": 5, "p_max": 40, "fuels": bands, "emission_exp": [0.1, 0.05]},
    ).operated(allow_off=True, emission_price=2)


def lossy_fleet():
    units = [{"p_min": 10, "p_max": 90, "cost": [5, c, 0.02]} for c in (2, 3)]
    return fleet_of(*units, losses=sd.Losses([[3e-4, 1e-4], [0, 6e-4]], [0.01, -0.02]))


def starting_from_zero():
    units = sd.Unit("A", 0, 100, (50, 10, 0.02)), sd.Unit("B", 0, 100, (40, 20, 0.02))
    return sd.Fleet(units).operated(allow_off=True)


def test_a_start_at_no_load_leaves_no_trace_of_rounding():
    page = report_page(sd.validate(sd.build(starting_from_zero()), [10]))
    assert "<tr><th>0</th><td>none</td>" in page


@pytest.mark.parametrize(
    "make", [mixed_fleet, lossy_fleet, starting_from_zero, lambda: DATA / "five_buses.toml"]
)
def test_the_slider_s_cost_and_price_are_the_runtime_s_on_both_sides_of_each_jump(visit, make):
    surrogate = sd.build(make())
    page, loads = (
        visit(sd.validate(surrogate, [surrogate.load_range[0]])),
        loads_to_try(surrogate, 50),
    )
    script = """loads => loads.map(load => [
        cost(dispatch(load)), price(load, model.feasible.find(([, high]) => load <= high))])"""
    costs, prices = np.transpose(page.evaluate(script, loads.tolist()))
    assert costs == pytest.approx(surrogate.cost(loads), rel=1e-12)
    # Where no unit can move, the page gives no price, and the runtime 0.
    assert np.nan_to_num(prices) == pytest.approx(surrogate.marginal_cost(loads), rel=1e-4)


def test_the_slider_shows_cost_price_and_fuel(visit):
    surrogate = sd.build(mixed_fleet())
    page = visit(sd.validate(surrogate, [50.0]))
    for load in (12, 47, 88, 118):
        page.fill("#load", str(load))
        first, second, _ = outputs = surrogate(load)
        litres = bool(first) * np.polyval([1e-4, 0.01, 1, 2], first)
        litres += bool(second) * np.interp(second, [5, 15, 30], [9, 20, 45])
        shown = page.locator("#totals b").all_inner_texts()
        wanted = [surrogate.cost(load), surrogate.marginal_cost(load), litres]
        assert list(map(figure, shown)) == pytest.approx(wanted, rel=5e-4)
        assert [text.split()[1] for text in shown] == ["$/h", "$/MWh", "L/h"]
        assert page.inner_text("#dispatch").count("off") == (outputs == 0).sum()


def test_the_first_screen_is_plain_and_the_page_fits_a_phone(visit):
    fleet = sd.read_fleet(DATA / "gensets.csv").operated(allow_off=True, reserve=200)
    page = visit(sd.validate(sd.build(fleet), [1000.0]))
    above = page.inner_text("body").partition("Proof and checks")[0]
    assert not re.search(r"\de[-+]\d|min-plus|milp|surrogate|Load profile", above)
    assert "1,050 to 1,600\tGas1 and Gas2\t1,800" in above  # Gas1 and Diesel2 less 200 is 1,050
    assert "24 + 0.118 P + 0.000032 P²" in above
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_the_same_input_gives_the_same_page():
    validation = sd.validate(built("microgrid3"), random=3)
    assert report_page(validation) == report_page(validation)


def test_random_loads_are_no_profile():
    plots = {plot.name: plot for plot in report_plots(sd.validate(built("microgrid3"), random=3))}
    assert plots["profile"].title == "Loads checked"
    assert not plots["profile"].figure.axes[0].lines


def test_the_page_evaluates_any_expression_as_the_runtime_does(visit):
    surrogate = random_surrogate(3)
    page, loads = visit(sd.validate(surrogate, [1.0, 2.0])), [*surrogate.breakpoints, 0.3, 9.1]
    assert np.array_equal(page.evaluate("loads => loads.map(dispatch)", loads), surrogate(loads))


def test_a_gap_is_refused_on_the_page(visit):
    fleet = fleet_of({"p_min": 0, "p_max": 10, "cost": [1, 1], "zones": [[2, 6]]})
    page = visit(sd.validate(sd.build(fleet), random=3))
    page.fill("#load", "4")
    assert page.inner_text("#totals") == ""
    assert "lies in a gap" in page.inner_text("#status")
    assert "No dispatch serves a load inside 2 to 6" in page.inner_text("#verdict")


def test_names_stay_text(visit):
    same = {"p_min": -1, "p_max": 9, "fuel_price": 1}
    units = [
        {"name": n, "fuel": n, "fuel_unit": n, "heat": [0, i, 1], **same}
        for i, n in enumerate(HOSTILE)
    ]
    fleet = fleet_of(*units, name=HOSTILE[0], power_unit=HOSTILE[1], currency=HOSTILE[2])
    page = visit(sd.validate(sd.build(fleet), random=3))
    assert page.locator("#dispatch th").all_inner_texts() == HOSTILE
    assert page.locator("#input-1 tbody th").all_inner_texts() == HOSTILE
    assert page.inner_text("h1") == HOSTILE[0]
    assert page.evaluate("[window.hacked, document.scripts.length]") == [None, 2]


def test_a_thousand_units_stay_readable(visit):
    surrogate = sd.build(quadratic_fleet(1000))
    page = visit(sd.validate(surrogate, [sum(surrogate.load_range) / 2]))
    assert page.evaluate("document.body.scrollHeight") < 7000
    page.fill("#filter", "G987")
    output = surrogate(float(page.input_value("#load")))[986]
    assert shown_outputs(page) == pytest.approx([output], abs=0.005)


def test_a_failure_is_the_first_thing_on_the_page(cli):
    paper_equations(intercept=-1080).save("misprint.json")
    cli("report", "misprint.json", "--random", 5, status=1)
    text = Path("report.html").read_text(encoding="utf-8")
    assert text.index("Failed.") < text.index("miss the load by up to 3.33") < text.index("<h2>")
    assert "No saving is stated" in text
    assert "Passed" not in text


@pytest.mark.parametrize("kind", ["png", "svg"])
def test_plots_over_a_profile_are_saved(cli, kind):
    sd.build(sd.read_fleet(DATA / "gensets.csv")).save("s.json")
    cli(
        "report",
        "s.json",
        "--profile",
        DATA / "load.csv",
        "--plots",
        "plots",
        "--plot-format",
        kind,
    )
    names = {"outputs", "loading", "saving", "stack", "cost", "profile", "comparison", "errors"}
    assert {path.name for path in Path("plots").iterdir()} == {f"{n}.{kind}" for n in names}
    content = Path(f"plots/stack.{kind}").read_bytes()
    assert content[1:4] == b"PNG" if kind == "png" else "svg" in ElementTree.fromstring(content).tag


def test_the_cost_plot_draws_the_optimal_cost():
    plots = {plot.name: plot for plot in report_plots(sd.validate(built("thermal10"), [900]))}
    loads, costs = plots["cost"].figure.axes[0].lines[0].get_data()
    assert np.interp(2000, loads, costs) == pytest.approx(16579.75, rel=1e-5)


def test_units_rated_at_nothing_take_no_row_or_layer():
    units = (
        sd.Unit("Condenser", 0, 0, (0, 0)),
        sd.Unit("A", 0, 9, (0, 2)),
        sd.Unit("B", 0, 9, (0, 1)),
    )
    validation = sd.validate(sd.build(sd.Fleet(units)), [5])
    plots = {plot.name: plot for plot in report_plots(validation)}
    assert [tick.get_text() for tick in plots["loading"].figure.axes[0].get_yticklabels()] == [
        "B",
        "A",
    ]
    assert [key.get_text() for key in plots["stack"].figure.legends[0].get_texts()] == ["A", "B"]
    assert "1 unit rated at 0" in plots["loading"].text


def test_a_network_shows_its_prices_flows_and_binding_lines(visit):
    page = visit(sd.validate(sd.build(DATA / "five_buses.toml"), random=5))
    assert "can serve is 1,433.27" in page.inner_text("#verdict")
    page.fill("#load", "1000")
    prices = page.locator("#bus-prices td").all_inner_texts()
    assert [float(text.split()[0]) for text in prices] == pytest.approx(
        [16.977, 26.384, 30, 39.943, 10], abs=1e-3
    )
    assert page.inner_text("#line-flows tr:last-child >> nth=-1").split()[:2] == ["4-5", "-240"]
    assert "676.7719 to 1,433.272" in page.inner_text("#binding-lines")
    page.fill("#load", "1500")
    assert page.locator("#bus-prices td").count() == 0


@pytest.mark.parametrize("least", [0, 20])  # at 20, one load is feasible
def test_the_names_of_buses_stay_text(visit, least):
    buses = [sd.Bus(name, load=int(name == HOSTILE[2])) for name in HOSTILE]
    network = sd.Network(buses, [sd.Branch(HOSTILE[1], HOSTILE[2], 0.1, rating=20)])
    unit = {"p_min": least, "p_max": 50, "cost": [0, 1], "bus": HOSTILE[1]}
    page = visit(sd.validate(sd.build(fleet_of(unit, network=network)), random=2))
    assert page.locator("#bus-prices tbody th").all_inner_texts() == HOSTILE[1:3]
