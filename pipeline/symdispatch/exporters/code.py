"""The text of generated programs: comments, expressions and templates."""

import re
import textwrap
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any, NamedTuple

import jinja2
import numpy as np

from symdispatch import __version__
from symdispatch.runtime import Expression
from symdispatch.runtime.expressions import Operation
from symdispatch.runtime.printing import printable

_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2}


class Syntax(NamedTuple):
    """How a language writes a number, and the functions with {0}, {1} and {2} for arguments."""

    number: Callable[[float], str]
    clip: str
    min: str
    max: str
    times: str = " * "
    over: str = " / "

    def formula(self, node: Expression, binding: int = 0) -> str:
        """An expression without tables, bracketed so that it is worked out in the same order."""
        match node:
            case Operation("min", Operation("max", value, float(low)), float(high)) if low <= high:
                return self.clip.format(*map(self.formula, (value, low, high)))
            case Operation("min" | "max" as function, left, right):
                return getattr(self, function).format(self.formula(left), self.formula(right))
            case Operation(operator, left, right):
                own = _PRECEDENCE[operator]
                sign = {"*": self.times, "/": self.over}.get(operator, f" {operator} ")
                text = self.formula(left, own) + sign + self.formula(right, own + 1)
            case float():
                text = self.number(node)
                own = 1 if node < 0 else 3
            case _:
                return str(node)
        return f"({text})" if own < binding else text


def digits(value: float, precision: str = "float64") -> str:
    """The shortest decimal that reads back as this value in that precision. It has a point."""
    mantissa, mark, exponent = str(np.dtype(precision).type(value + 0.0)).partition("e")
    return (mantissa if "." in mantissa else f"{mantissa}.0") + mark + exponent


def comment(text: str) -> str:
    """A user's text on one line, unable to end, nest or continue a comment in any target."""
    return re.sub(r"[*\\{}]|\?(?=\?)", "_", printable(text))


def fact_lines(facts: Mapping[str, str]) -> list[str]:
    """Labelled facts as the aligned lines of a comment."""
    width = max(map(len, facts)) + 2
    return [
        line
        for label, text in facts.items()
        for line in textwrap.wrap(
            f"{label:<{width}}{comment(text)}", 94, subsequent_indent=" " * width
        )
    ]


def listed(items: Iterable[object], indent: int = 4) -> str:
    """Items between commas, on as many lines as they need."""
    lines = [""]
    for item in map(str, items):
        if lines[-1] and indent + len(lines[-1]) + len(item) > 96:
            lines.append("")
        lines[-1] += f"{item}, "
    return f"\n{' ' * indent}".join(line.rstrip() for line in lines).removesuffix(",")


def render(template: str, **values: Any) -> str:
    """Fill <template>.j2. It has `version`, and the filters `comment`, `listed` and `printable`."""
    return _environment().get_template(f"{template}.j2").render(values)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("symdispatch.exporters"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(comment=comment, listed=listed, printable=printable)
    environment.globals.update(version=__version__)
    return environment
