"""The library's objects in a notebook: tables, typeset equations, plots and SymPy.

Their own methods, such as `_repr_html_`, import this on first use, and so need NumPy alone until
then.
"""

from symdispatch.views.notebook.forms import figure, rounded_text, sympy_expressions
from symdispatch.views.notebook.views import (
    fleet_html,
    plant_html,
    solution_html,
    surrogate_html,
    validation_html,
)

__all__ = [
    "figure",
    "fleet_html",
    "plant_html",
    "rounded_text",
    "solution_html",
    "surrogate_html",
    "sympy_expressions",
    "validation_html",
]
