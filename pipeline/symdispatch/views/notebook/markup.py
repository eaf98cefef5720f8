"""HTML and MathML for a notebook's cell. Browsers typeset MathML, so it needs no script."""

import html
import re
from collections.abc import Callable, Iterable, Mapping, Sequence

from symdispatch.exporters.documents.regions import first_and_last
from symdispatch.runtime import Expression
from symdispatch.runtime.expressions import Table
from symdispatch.runtime.printing import cases, formula, printable
from symdispatch.solvers.convex.closed_form import PRICE
from symdispatch.views.tables import filled_columns
from symdispatch.views.words import capitalised

MOST_ROWS = 20
MOST_CASES = 12
_LONGEST_TEXT, _LONGEST_FORMULA = 400, 600
_LEFT = ' style="text-align:left"'
_CASE = '<mtd columnalign="left" style="text-align:-webkit-left;padding:0.15em 0.5em">'
_TOKEN = re.compile(r"\*\*(\d)|([\d.]+)e\+?(-?)0*(\d+)|([\d.]+)|([A-Za-z_]\w*)|(<=|\S)")
_SIGNS = {"*": "&#x22C5;", "-": "&#x2212;", "<=": "&#x2264;", "<": "&lt;"}


def text(value: str) -> str:
    """Any text as it stands. MathJax pairs no delimiters across tags, so each gets its own."""
    short = value if len(value) <= _LONGEST_TEXT else value[:_LONGEST_TEXT] + "…"
    return re.sub(r"[$\\`]", r"<span>\g<0></span>", html.escape(printable(short)))


def cell(title: str, *parts: str) -> str:
    """The whole output of a cell, under a title. The classes tell MathJax to leave it alone."""
    body = "\n".join(filter(None, parts))
    return f'<div class="tex2jax_ignore mathjax_ignore">\n{heading(title)}\n{body}\n</div>'


def heading(title: str) -> str:
    """A line in bold."""
    return f'<p style="margin:0.8em 0 0.3em"><strong>{text(title)}</strong></p>'


def remark(words: str) -> str:
    """A line in small print; nothing if there are no words."""
    return words and f'<p style="margin:0.3em 0"><small>{text(words)}</small></p>'


def facts(found: Mapping[str, str]) -> str:
    """A row per label."""
    rows = (
        f"<tr><th{_LEFT}>{text(capitalised(key))}</th><td{_LEFT}>{text(value)}</td></tr>"
        for key, value in found.items()
    )
    return _table("".join(rows))


def table(header: Sequence[str], rows: Iterable[Sequence[str | float]]) -> str:
    """Text to the left and numbers to the right. A column that is empty throughout is left out."""
    body = list(rows)
    used = filled_columns(len(header), body)
    sides = [_LEFT if isinstance(value, str) else "" for value in body[0]] if body else []

    def line(tag: str, row: Sequence[str | float]) -> str:
        texts = [text(value) if isinstance(value, str) else f"{value + 0:.7g}" for value in row]
        return f"<tr>{''.join(f'<{tag}{sides[k]}>{texts[k]}</{tag}>' for k in used)}</tr>"

    lines = "\n".join(line("td", row) for row in body)
    return _table(f"<thead>{line('th', header)}</thead><tbody>{lines}</tbody>")


def short_table(
    header: Sequence[str], count: int, row: Callable[[int], Sequence[str | float]], what: str
) -> str:
    """A table of `count` rows of `what`; of many, the first and the last."""
    rows = [row(place) for place in first_and_last(count, MOST_ROWS).tolist()]
    if count <= MOST_ROWS:
        return table(header, rows)
    rows.insert(MOST_ROWS // 2, ["…"] * len(header))
    return table(header, rows) + remark(f"The first and last {MOST_ROWS // 2} of {count:,} {what}.")


def equation(symbol: str, node: Expression, label: str = "") -> str:
    """One typeset equation, cut short if it is long, with a label beside it."""
    rows = list(cases(node, True)) if isinstance(node, Table) else [(formula(node), "")]
    right = _math(rows[0][0])
    if len(rows) > 1:
        lines = [
            (
                _math(value),
                "<mtext>otherwise</mtext>" if holds == "otherwise" else _condition(holds),
            )
            for value, holds in (rows[k] for k in first_and_last(len(rows), MOST_CASES))
        ]
        if (hidden := len(rows) - len(lines)) > 0:
            lines.insert(
                MOST_CASES // 2, ("<mo>&#x22EE;</mo>", f"<mtext>{hidden:,} more cases</mtext>")
            )
        grid = "".join(f"<mtr>{_CASE}{a}</mtd>{_CASE}{b}</mtd></mtr>" for a, b in lines)
        # A brace stretches only in a font for mathematics, which many machines lack.
        right = f'<mtable style="border-left:1.5px solid;border-radius:0.5em">{grid}</mtable>'
    math = f'<math style="font-size:1.1em">{_math(symbol)}<mo>=</mo>{right}</math>'
    beside = f'<small style="margin-left:2em">{text(label)}</small>' if label else ""
    return f'<div style="margin:0.5em 0;overflow-x:auto;overflow-y:hidden">{math}{beside}</div>'


def _table(content: str) -> str:
    return f'<table style="margin:0.5em 0;table-layout:auto">{content}</table>'


def _condition(holds: str) -> str:
    return f"<mtext>if&#xA0;</mtext>{_math(holds.removeprefix('if '))}"


def _math(line: str) -> str:
    """A formula that `printing` wrote, token by token."""
    parts: list[str] = []
    short = line[:_LONGEST_FORMULA].rpartition(" ")[0] + " …" if line[_LONGEST_FORMULA:] else line
    for power, mantissa, minus, exponent, plain, name, sign in _TOKEN.findall(short):
        if power:
            parts[-1] = f"<msup>{parts[-1]}<mn>{power}</mn></msup>"
        elif exponent:
            ten = f"<msup><mn>10</mn><mn>{_SIGNS['-'] if minus else ''}{exponent}</mn></msup>"
            parts.append(
                f'<mrow><mn>{mantissa}</mn><mo lspace="0" rspace="0">&#xD7;</mo>{ten}</mrow>'
            )
        elif plain:
            parts.append(f"<mn>{plain}</mn>")
        elif re.fullmatch(r"[Pf]\d+", name):
            parts.append(f"<msub><mi>{name[0]}</mi><mn>{name[1:]}</mn></msub>")
        elif name:
            parts.append(f"<mi>{'&#x3BB;' if name == PRICE else name}</mi>")
        else:
            parts.append(f'<mo stretchy="false">{_SIGNS.get(sign) or html.escape(sign)}</mo>')
    return f"<mrow>{''.join(parts)}</mrow>"
