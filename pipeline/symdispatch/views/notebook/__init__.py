"""The library's objects in a notebook: tables, typeset equations, plots and SymPy.

Their own methods, such as `_repr_html_`, reach these names through `base.hook.views`.
"""

from symdispatch.views.notebook.cells import (
    fleet_html,
    plant_html,
    solution_html,
    surrogate_html,
    validation_html,
)
from symdispatch.views.notebook.forms import figure, rounded_text, study_figure, sympy_expressions

__all__ = [
    "figure",
    "fleet_html",
    "plant_html",
    "rounded_text",
    "solution_html",
    "study_figure",
    "surrogate_html",
    "sympy_expressions",
    "validation_html",
]
