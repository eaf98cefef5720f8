"""Fills the page's template."""

import base64
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template
from matplotlib.figure import Figure

from symdispatch import __version__
from symdispatch.checks import Validation
from symdispatch.checks.wording import certificate_facts, first_equations, validation_facts
from symdispatch.views.plotting import figure_bytes
from symdispatch.views.report import running
from symdispatch.views.report.inputs import input_tables
from symdispatch.views.report.network import binding_table
from symdispatch.views.report.panels import MOST_PANELS
from symdispatch.views.report.plots import drawings
from symdispatch.views.report.saving import as_profile, savings
from symdispatch.views.report.slider import slider_data
from symdispatch.views.report.verdict import failures_of, verdict_on
from symdispatch.views.tables import ERROR_KEYS, unit_errors
from symdispatch.views.words import Grid

_MOST_EQUATION_LINES = 3000


def template(name: str) -> Template:
    """A page's template, which escapes all that is put into it."""
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template(name, globals={"version": __version__})


def image(figure: Figure) -> str:
    """A figure as the source of an image, which can hold no script, whatever units are called."""
    return f"data:image/svg+xml;base64,{base64.b64encode(figure_bytes(figure, 'svg')).decode()}"


def report_page(validation: Validation, profile: Any = None) -> str:
    """One HTML page that works offline: verdict, saving, who runs, a slider, inputs and proof.

    Parameters
    ----------
    validation
        What `validate` returned; it holds the surrogate.
    profile
        The Series of loads that was validated, whole or by a sample, if it was a profile. The
        saving is then its total.

    Returns
    -------
    str
        The page, with its styles, script and images inside it.
    """
    surrogate, failures = validation.surrogate, failures_of(validation)
    profile = as_profile(profile, surrogate)
    lines, count = first_equations(surrogate, _MOST_EQUATION_LINES)
    # Without a profile, these two would only repeat the plots of the outputs and the errors.
    skipped = ("profile", "comparison") if profile is None else ()
    return template("page.html.j2").render(
        fleet=surrogate.fleet,
        verdict=verdict_on(validation, failures, profile),
        savings=[] if failures else savings(surrogate, profile),
        line_ups=running.line_ups(surrogate),
        round_loads=running.round_loads(surrogate, not failures),
        slider=slider_data(surrogate),
        inputs=list(input_tables(surrogate.fleet)),
        plots={
            name: (title, text, image(draw()))
            for name, title, text, draw in drawings(validation, profile, not failures)
            if name not in skipped
        },
        binding=binding_table(surrogate),
        certificate=certificate_facts(surrogate),
        validation=validation_facts(validation),
        errors=_errors(validation),
        equations=lines[:_MOST_EQUATION_LINES],
        more_lines=max(count - _MOST_EQUATION_LINES, 0),
    )


def _errors(validation: Validation) -> Grid:
    units, many = unit_errors(validation, MOST_PANELS)
    power = validation.surrogate.fleet.power_unit
    rows = [
        [*(str(unit[key]) for key in ERROR_KEYS), f"{unit['worst_load']:.8g}"] for unit in units
    ]
    headings = ["Unit", f"Largest ({power})", f"Mean ({power})", "Largest (%)", "At load"]
    return Grid(headings, rows, f"The {MOST_PANELS} units that differ most." if many else "")
