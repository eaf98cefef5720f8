"""The sheet Dispatch: the load, its set-points, cost and fuel, and a chart, on one printed page.

Users' own formulas point at B3:B6, D4, the units from A9 and the facts from D8. So whatever else
it shows lies around those: the chart in row 2, costs in B7 and column C, and fuel from D5.
"""

from itertools import chain, count
from textwrap import wrap
from typing import Any

from xlsxwriter.utility import xl_col_to_name

from symdispatch.base.arrays import Array
from symdispatch.exporters.documents.excel.cells import LEADING, write_exact, write_text
from symdispatch.exporters.documents.excel.costs import fuel_kinds
from symdispatch.exporters.languages.listing import Listing
from symdispatch.fleet import Fleet

_MEANINGS = (
    "Done",
    "Below the range: no dispatch serves this load",
    "Above the range: no dispatch serves this load",
    "The load is not a number",
    "In a gap: no dispatch serves this load",
)
_FIRST = 8  # the row of the first unit, from 0
# A page is legible with this many rows of units, and this many such lists side by side.
_ROWS_ON_PAGE, _LISTS_ON_PAGE = 60, 4
_MOST_BARS = _ROWS_ON_PAGE * _LISTS_ON_PAGE
_CHART_PIXELS, _ROW_PIXELS, _CHARACTER_PIXELS = 240, 20, 7
_FACT_WIDTH = 68
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 14},
    "label": {"bold": True},
    "verdict": {"bold": True, "align": "right"},
    "input": {"bg_color": "#FFF2CC", "border": 1},
    "power": {"num_format": "0.000"},
    "amount": {"num_format": "#,##0.00"},
    "total": {"num_format": "#,##0.00", "bold": True},
    "heading": {"bold": True, "bottom": 1},
    "heading_right": {"bold": True, "bottom": 1, "align": "right", "text_wrap": True},
    "beside": {"indent": 1},
    "fact_label": {"bold": True, "indent": 2, "font_color": "#595959"},
    "fact": {"indent": 1, "text_wrap": True, "font_color": "#595959"},
    "alarm": {"font_color": "#C00000", "bold": True},
    "hidden": {"font_color": "#FFFFFF", "num_format": ";;;"},
}


def write_dispatch(book: Any, program: Listing, load: float, vectors: int) -> None:
    """Add the sheet, with this load typed in and a self-test of so many vectors."""
    surrogate = program.export.surrogate
    fleet, outputs, sheet = surrogate.fleet, surrogate(load), book.add_worksheet("Dispatch")
    styles = {name: book.add_format(style) for name, style in _STYLES.items()}
    sheet.hide_gridlines(2)
    write_text(sheet, 0, 0, f"Economic dispatch of {fleet.name}", styles["title"])
    _write_summary(sheet, styles, fleet, load, outputs, vectors)
    _write_units(sheet, styles, fleet, outputs)
    for row, (label, text) in enumerate(program.facts.items(), _FIRST - 1):
        write_text(sheet, row, 3, label, styles["fact_label"])
        write_text(sheet, row, 4, text, styles["fact"])
        lines = max(len(wrap(text, _FACT_WIDTH + 2)), 1 + (row == _FIRST - 1))
        sheet.set_row_pixels(row, lines * _ROW_PIXELS)
    below_facts = _FIRST + len(program.facts)
    fuel_rows = _write_fuels(sheet, styles, fleet, outputs, below_facts)
    _lay_out(book, sheet, styles, fleet, max(below_facts - 2, *fuel_rows, 0))

    # These cells keep the nearest feasible load's outputs for formulas, but must not be read off.
    results = ["B5", "B7", f"B9:C{_FIRST + len(outputs)}", *(f"D{row + 1}" for row in fuel_rows)]
    marked = [(cells, "$B$4<>0", "hidden") for cells in results]
    marked += [("B4", "$B$4<>0", "alarm"), ("D4", "$B$4<>0", "alarm")]
    for cells, wrong, style in [*marked, ("B6", '$B$6<>"passed"', "alarm")]:
        rule = {"type": "formula", "criteria": wrong, "format": styles[style]}
        sheet.conditional_format(cells, rule)


def _write_summary(
    sheet: Any, styles: dict[str, Any], fleet: Fleet, load: float, outputs: Array, vectors: int
) -> None:
    cost = f"Cost{' with emissions' if fleet.rules.emission_price else ''} ({fleet.currency}/h)"
    labels = f"Load ({fleet.power_unit})", "Status", "Total output", "Self-test", cost
    for row, label in enumerate(labels, 2):
        write_text(sheet, row, 0, label, styles["label"])
    write_exact(sheet, 2, 1, load, styles["input"])
    sheet.set_selection(2, 1, 2, 1)
    sheet.write_formula("B4", "=Calculation!B2", None, 0)
    meanings = ",".join(f'"{meaning}"' for meaning in _MEANINGS)
    sheet.write_formula("D4", f"=CHOOSE(B4+1,{meanings})", styles["beside"], _MEANINGS[0])
    last = _FIRST + len(outputs)
    sheet.write_formula("B5", f"=SUM(B9:B{last})", styles["power"], outputs.sum())
    # It has no stored result: only a spreadsheet that has run the formulas can say "passed".
    passed = f"COUNTIF('Self-test'!C2:C{vectors + 1},\"passed\")={vectors}"
    sheet.write_formula("B6", f'=IF({passed},"passed","FAILED")', styles["verdict"], "")
    sheet.write_formula("B7", f"=SUM(C9:C{last})", styles["total"], fleet.cost(outputs))


def _write_units(sheet: Any, styles: dict[str, Any], fleet: Fleet, outputs: Array) -> None:
    _write_headings(sheet, styles, fleet, 0)
    write_text(sheet, _FIRST - 1, 2, f"Cost ({fleet.currency}/h)", styles["heading_right"])
    for i, (name, cost) in enumerate(zip(fleet.unit_names, fleet.unit_costs(outputs), strict=True)):
        write_text(sheet, _FIRST + i, 0, name)
        source = f"=Calculation!{xl_col_to_name(len(LEADING) + i)}2"
        sheet.write_formula(_FIRST + i, 1, source, styles["power"], outputs[i])
        sheet.write_formula(_FIRST + i, 2, f"=Costs!D{i + 2}", styles["amount"], cost)


def _write_headings(sheet: Any, styles: dict[str, Any], fleet: Fleet, column: int) -> None:
    write_text(sheet, _FIRST - 1, column, "Unit", styles["heading"])
    write_text(
        sheet, _FIRST - 1, column + 1, f"Output ({fleet.power_unit})", styles["heading_right"]
    )


def _write_fuels(
    sheet: Any, styles: dict[str, Any], fleet: Fleet, outputs: Array, below_facts: int
) -> list[int]:
    """A total for each kind of fuel, in the free rows above the facts and then below them."""
    kinds, units, running = fuel_kinds(fleet), len(fleet.units), fleet.running(outputs)
    rows = dict(zip(chain(range(4, _FIRST - 1), count(below_facts)), kinds, strict=False))
    for number, (row, label) in enumerate(rows.items(), 1):
        own = kinds[label]
        burnt = sum(float(fleet.units[i].fuel_use(outputs[i])) for i in own if running[i])
        total = f"=SUMIF(Costs!G2:G{units + 1},{number},Costs!E2:E{units + 1})"
        sheet.write_formula(row, 3, total, styles["total"], burnt)
        among = f", in {len(own):,} of the {units:,} units" if len(own) < units else ""
        write_text(sheet, row, 4, label + among, styles["beside"])
    return list(rows)


def _lay_out(book: Any, sheet: Any, styles: dict[str, Any], fleet: Fleet, last_row: int) -> None:
    """Columns, the chart and the page. A long list of units is printed in parts, side by side."""
    names, shown = fleet.unit_names, min(len(fleet.units), _MOST_BARS)
    lists = -(-shown // _ROWS_ON_PAGE)
    length, name_width = -(-shown // lists), min(40, max(map(len, names)) + 2)
    first_width = max(name_width, 28 if fleet.rules.emission_price else 16)
    widths = [first_width, 16, 14, 16, _FACT_WIDTH, *[name_width, 13, 2] * (lists - 1)]
    for column, width in enumerate(widths):
        sheet.set_column(column, column, width)
    for i in range(length, shown):
        row, column = _FIRST + i % length, 2 + 3 * (i // length)
        _write_headings(sheet, styles, fleet, column)
        write_text(sheet, row, column, names[i])
        sheet.write_formula(row, column + 1, f'=IF(B4=0,B{_FIRST + i + 1},"")', styles["power"], "")
    if shown < len(names):
        rest = f"The chart and the printed page have the first {shown} of {len(names):,} units"
        write_text(sheet, 2, 3, rest, styles["beside"])

    width = sum(_CHARACTER_PIXELS * characters + 5 for characters in widths)
    sheet.set_row_pixels(1, _CHART_PIXELS + 10)
    chart = _chart(book, shown)
    chart.set_size({"width": width - 10, "height": _CHART_PIXELS})
    sheet.insert_chart("A2", chart, {"description": "Each unit's output and unused capacity"})
    last_row = max(last_row, _FIRST + length - 1)
    sheet.print_area(0, 0, last_row, len(widths) - 1)
    sheet.fit_to_pages(1, 1)
    sheet.set_margins(0.4, 0.4, 0.5, 0.5)
    if width > _CHART_PIXELS + _ROW_PIXELS * last_row:
        sheet.set_landscape()


def _chart(book: Any, units: int) -> Any:
    """Its texts are all taken from cells: one given here could be read as a formula."""
    chart, font = book.add_chart({"type": "column", "subtype": "stacked"}), {"size": 9}
    for column, colour in ((1, "#1F77B4"), (2, "#D9D9D9")):
        series = {
            "name": ["Costs", 0, column],
            "categories": ["Costs", 1, 7, units, 7],
            "values": ["Costs", 1, column, units, column],
        }
        chart.add_series(series | {"fill": {"color": colour}, "gap": 40})
    chart.set_x_axis({"num_font": font, "label_position": "low"})
    grid = {"visible": True, "line": {"color": "#E5E5E5"}}
    title = {"name": ["Dispatch", _FIRST - 1, 1], "name_font": font}
    chart.set_y_axis(title | {"num_font": font, "major_gridlines": grid, "line": {"none": True}})
    chart.set_legend({"position": "top", "font": font})
    chart.set_chartarea({"border": {"none": True}})
    return chart
