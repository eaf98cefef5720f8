"""One self-contained HTML page about an audit: the owner's figures first, then their grounds."""

from collections.abc import Iterator

from symdispatch.plants.audit import Audit
from symdispatch.plants.audit.wording import per_cent, saves
from symdispatch.plants.simulation import rounded
from symdispatch.views.report import audit_plots, audit_tables
from symdispatch.views.report.inputs import input_tables
from symdispatch.views.report.page import image, template
from symdispatch.views.report.timeline import Track, timeline_data
from symdispatch.views.report.verdict import Verdict
from symdispatch.views.words import Tile, count, duration, listed


def audit_page(found: Audit) -> str:
    """The HTML of the page, with its styles, script and images inside it."""
    evidence = found.evidence
    plant, rows = evidence.plant, evidence.rows
    tracks = [
        Track("As logged", found.blocks("actual")),
        Track("With the controller", found.blocks("plant")),
    ]
    title, figure = audit_plots.saving_over_time(found)
    facts = {
        "Log": f"{_dates(found)}: {count(len(rows.places), 'step')} of "
        f"{duration(rows.seconds / 3600)}",
        "Series": listed(map(str, rows.log), 200),
    }
    return template("audit.html.j2").render(
        fleet=found.fleet,
        verdict=_verdict(found),
        tiles=list(_tiles(found)),
        caveats=found.caveats,
        remarks=found.remarks,
        plots={"when": (title, "", image(figure))},
        panels=[
            (one.unit.name, image(audit_plots.fuel_against_curves(one, sheet, plant.fleet)))
            for one, sheet in zip(evidence.calibrations, evidence.given.units, strict=True)
            if one.hours
        ],
        timeline=timeline_data(plant.fleet, evidence.operation.steps, tracks),
        facts=facts | plant.facts(),
        inputs=list(input_tables(evidence.given)),
        **{name: table(found) for name, table in audit_tables.TABLES.items()},
    )


def _dates(found: Audit) -> str:
    ends = (f"{day.day} {day:%b %Y}" for day in found.days.index[[0, -1]])
    return " to ".join(dict.fromkeys(ends))


def _verdict(found: Audit) -> Verdict:
    text = f"That is over {duration(found.hours)} of the site's own log, {_dates(found)}."
    logged, power = found.reserve.loc["actual"], found.fleet.power_unit
    text += (
        " The controller starts, stops and loads the sets by cost, and sees no future. It is asked "
        f"for a reserve of {rounded(logged['asked'])} {power} on average; the site held "
        f"{rounded(logged['mostly'])} {power} or more for 95 % of the time."
    )
    if found.caveats:
        text += f" Mind the {count(len(found.caveats), 'caution')} below."
    sure = saves(found.evidence) and not found.caveats
    return Verdict("passed" if sure else "caution", found.verdict, text, [])


def _tiles(found: Audit) -> Iterator[Tile]:
    table, currency = found.table, found.fleet.currency
    measures = {"cost": ("money", currency)}
    measures |= {key: (name, found.fuel_units[key]) for key, name in audit_tables.fuels(found)}
    for key, (name, unit) in measures.items():
        logged, ours = table[key][["actual", "plant"]]
        way = "saved" if logged >= ours else "added"
        share = per_cent(abs((logged - ours) / (logged or 1)))
        remark = f"{share} of {rounded(logged)} {unit}"
        yield Tile(f"{name} {way}", f"{rounded(abs(logged - ours))} {unit}", remark)
    if saves(found.evidence):
        cause = max(found.causes, key=lambda key: found.causes[key])
        money = f"{rounded(found.causes[cause])} {currency}"
        yield Tile("the largest cause", money, audit_tables.CAUSES[cause][0])
    starts = table["starts"]
    yield Tile("starts", f"{starts['plant']:,.0f}", f"in the log: {starts['actual']:,.0f}")
