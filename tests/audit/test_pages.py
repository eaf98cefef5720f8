"""The audit's page, and the timeline that it shares with a simulation's, in a real browser."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import symdispatch as sd
from audit_support import diesels, loads, worn_site
from symdispatch.control.reasons import Reason
from symdispatch.plants import Simulation
from symdispatch.plants.profiles import EvenSteps
from symdispatch.views.report.audit import audit_page
from symdispatch.views.report.page import template
from symdispatch.views.report.simulation import simulation_page, simulation_plots
from symdispatch.views.report.timeline import Track, timeline_data

DATA = Path(__file__).parents[2] / "data"


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a page, and afterwards checks that it fetched nothing and raised no error."""
    context, trouble = browser.new_context(offline=True, timezone_id="Asia/Tokyo"), []

    def open_page(html, width=1100):
        (tmp_path / "page.html").write_text(html, encoding="utf-8")
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 700})
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("console", lambda message: trouble.append(message.text))
        page.on("request", lambda r: r.is_navigation_request() or trouble.append(r.url))
        page.goto((tmp_path / "page.html").as_uri())
        page.wait_for_selector("#timeline[data-ready]")
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        return page

    yield open_page
    context.close()
    assert trouble == []


@pytest.fixture(scope="module")
def island():
    fleet = sd.read_fleet(DATA / "island_sets.csv", fuel_prices={"all": 1.3})
    fleet = replace(fleet, battery=sd.Battery(800, 400, 400, 0.9, 0.1))
    found = sd.audit(fleet, DATA / "island_log.csv", sd.Reserve(60, renewable_share=0.25))
    return found, audit_page(found)


def readout(page, time=None):
    """For each schedule, each row's power and its words."""
    if time is not None:
        page.fill("#time", time if isinstance(time, str) else f"{time:%Y-%m-%dT%H:%M}")
    tables = page.eval_on_selector_all(
        ".readout",
        "all => all.map(t => [...t.rows].map(r => [...r.cells].map(c => c.textContent)))",
    )
    return [
        {name: (float(power.split()[0].replace(",", "")), why) for name, power, why in rows}
        for rows in tables
    ]


@pytest.mark.parametrize("width", [1100, 390])
def test_the_money_and_the_fuel_are_on_the_first_screen(island, visit, width):
    found, html = island
    page = visit(html, width)
    for tile, figure in enumerate([f"{found.saving:,.0f} $", f"{found.fuel_saved['fuel']:,.0f} L"]):
        shown = page.locator(".tiles b").nth(tile)
        assert shown.inner_text() == figure and shown.bounding_box()["y"] < 650
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator(".panels img").count() == 4


def test_any_time_shows_the_log_beside_the_controller(island, visit):
    found, html = island
    page, ours = visit(html), found.schedule()
    log = pd.read_csv(DATA / "island_log.csv", index_col=0, parse_dates=True)
    for time in ours.index[[0, 300, 777, -1]]:
        logged, plant = readout(page, time)
        for name in found.fleet.unit_names:
            assert logged[name][0] == log[f"{name} (kW)"][time]
            assert plant[name][0] == pytest.approx(ours[f"P_{name}"][time], abs=0.51)
        assert logged["Battery"][0] == log["battery (kW)"][time]
        assert f"Charge {log['soc (%)'][time]:.0f} %" in logged["Battery"][1]
    assert readout(page, "2025-04-11T12:00") == [{}, {}]
    assert "left out" in page.inner_text("#moment")


def test_the_controls_move_the_time(island, visit):
    found, html = island
    page, runs = visit(html), [found.schedule(x).filter(like="run_") for x in ("actual", "plant")]

    def now():
        return pd.Timestamp(page.input_value("#time"))

    page.click("#later")
    assert now() == runs[0].index[1]
    page.click("#earlier")
    page.click("#next-change")
    changed = (pd.concat(runs, axis=1).diff().abs().sum(axis=1) > 0).to_numpy()
    assert now() == runs[0].index[changed][0]
    page.click("#worst a >> nth=0")
    assert now() == found.days["saving"].idxmax() + pd.Timedelta(hours=12)
    page.select_option("#span", label="everything")
    chart = page.locator("canvas").first
    chart.click(position={"x": chart.bounding_box()["width"] - 8, "y": 60})
    assert now() > runs[0].index[-12]
    page.locator("#scrub").press("Home")
    chart.press("ArrowRight")
    assert now() == runs[0].index[1]
    pixels = "c.getContext('2d').getImageData(0, 0, c.width, c.height).data.buffer"
    assert chart.evaluate(f"c => new Set(new Uint32Array({pixels})).size") > 20


def test_a_simulation_s_timeline_gives_the_controller_s_reasons(visit):
    plant = sd.build_plant("island5", reserve=150)
    index = pd.date_range("2025-06-01", periods=7 * 96, freq="15min")
    profile = pd.DataFrame(
        {"load": loads(index, 1000), "DG1 available": 1, "DG2 p_max": 650}, index
    )
    profile.loc["2025-06-07 10:00":"2025-06-07 14:00", "DG1 available"] = 0
    found = Simulation(plant, profile, foresight=False)
    page, schedule = visit(simulation_page(found)), found.schedule()
    assert "from 1 Jun 2025, 00:00 to 8 Jun 2025, 00:00" in page.inner_text("body")

    controller, before, changes = sd.PlantController(plant), None, {}
    for time, row in profile.iterrows():
        step = controller.step(
            row["load"], 900, available=[row["DG1 available"] > 0, *[True] * 4],
            p_max=[np.nan, 650, *[np.nan] * 3],
        )  # fmt: skip
        assert schedule.filter(like="reason_").loc[time].tolist() == list(step.reasons)
        for i in np.flatnonzero(step.run != before) if before is not None else ():
            changes[step.reasons[i]] = time, plant.unit_names[i], step.run[i]
        before = step.run
    changes.pop(Reason.UNAVAILABLE, None)
    assert len(changes) > 1
    for reason, (time, name, run) in changes.items():
        why = readout(page, time)[0][name][1]
        assert why.startswith(f"{'Running' if run else 'Stopped'} since {time:%H:%M}")
        if reason in (Reason.LOAD, Reason.RESERVE):
            assert ("in a change of sets, because" in why) == (not run)
        assert str(reason).removeprefix("it") in why
    for shown in readout(page, "2025-06-07T12:00"):
        assert shown["DG1"] == (0, "Not available since 10:00.")
        assert "Limited to 650 kW" in shown["DG2"][1]
    assert [plot.name for plot in simulation_plots(found)][2:] == ["plant", "rule", "hours"]


@pytest.mark.parametrize("profile", [[700], [700, 900, 1500]])
def test_a_profile_without_times_goes_by_the_hour(visit, profile):
    page = visit(simulation_page(Simulation(sd.build_plant("island5"), profile)), 390)
    for shown in readout(page, str(len(profile) - 0.5)):
        assert sum(power for power, _ in shown.values()) == pytest.approx(profile[-1], abs=2)


def test_names_stay_text(visit):
    site, text = worn_site(2, 2, "30min"), "</script><img src=x onerror=alert(1)>$\\frac"
    units = [replace(unit, name=text + unit.name, fuel=text) for unit in site.fleet.units]
    fleet = replace(site.fleet, units=units, name=text, currency=text)
    page = visit(audit_page(sd.audit(fleet, site.log.add_prefix(text))))
    assert list(readout(page)[0]) == fleet.unit_names and page.inner_text("h1") == text


def test_a_log_of_months_with_one_missing(visit):
    site = worn_site(2, 125, "3h")
    found = sd.audit(site.fleet, site.log[site.log.index.month != 3])
    page = visit(audit_page(found))
    assert page.locator("#months tbody th").all_inner_texts() == [
        f"{month} 2025" for month in ("Jan", "Feb", "Apr", "May")
    ]
    assert "31 days" in page.inner_text("#left-out") and "24.8 %" in page.inner_text("#caveats")


def test_too_many_starts_are_thinned_and_the_page_says_so():
    index = pd.date_range("2025-01-01", periods=200_000, freq="min")
    on = np.arange(len(index)) % 2.0
    frame = pd.DataFrame({"P_U1": on, "run_U1": on}, index)
    data = timeline_data(diesels(1), EvenSteps(index, on, on, on, 60.0), [Track("one", [frame])])
    assert 30_000 < data["tracks"][0]["sets"][0]["times"]["count"] <= 60_001
    assert "too many starts" in data["note"]


def test_a_noisy_year_of_minutes_is_small_and_can_be_read_to_its_end(visit):
    fleet, rng = diesels(10), np.random.default_rng(0)
    index = pd.date_range("2025-01-01", periods=525_600, freq="min", tz="UTC")
    outputs = rng.uniform(0, fleet.p_max, (len(index) // 5, 10)).repeat(5, axis=0)
    run = np.arange(len(index))[:, None] // (211 + np.arange(10)) % 2
    columns = [f"{kind}_{name}" for kind in ("P", "run") for name in fleet.unit_names]
    frame = pd.DataFrame(np.hstack([outputs, run]), index, columns)
    steps = EvenSteps(index, outputs.sum(axis=1), outputs[:, 0], outputs[:, 0], 60.0)
    blocks = [frame[first : first + 100_001] for first in range(0, len(frame), 100_001)]
    data = timeline_data(fleet, steps, [Track("one", blocks), Track("other", blocks)])
    html = '<meta charset="utf-8"><link rel="icon" href="data:,">'
    html += template("timeline.html.j2").render(timeline=data)
    assert len(html) < 2.4e6
    page = visit(html)
    assert "means over 15 min" in page.inner_text("#timeline")
    for first in 0, 99_990, len(index) - 15:
        shown = readout(page, index[first + 7])[1]
        means = outputs[first : first + 15].mean(axis=0)
        assert [shown[name][0] for name in fleet.unit_names] == pytest.approx(means, abs=0.51)
    last_start = index[(len(index) - 8) // 211 * 211]
    assert re.search(f"since {last_start:%H:%M}", shown["U1"][1])
