"""The sheets Costs and Curves: what each unit costs and burns at the load that was typed.

Curves has a row per smooth piece. As in `Fleet.unit_costs`, the piece that applies is the cheapest
of those nearest to the output. Without a feasible load, every result is #N/A.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from xlsxwriter.utility import xl_col_to_name

from symdispatch.base.arrays import Array
from symdispatch.exporters.base import check_size
from symdispatch.exporters.documents.excel.cells import (
    LEADING,
    add_sheet,
    write_numbers,
    write_text,
)
from symdispatch.fleet import Fleet, Unit
from symdispatch.fleet.costs.curves import OFF, CostPiece

MAX_ROWS = 1_048_575  # below the headings
_LONGEST_LABEL = 16  # a longer name would squeeze the chart's bars
_PIECE = ("From", "To", "c0", "c1", "c2", "c3", "e", "f", "Origin", "k", "r")


def fuel_kinds(fleet: Fleet) -> dict[str, list[int]]:
    """The units whose fuel may be added up, under a label such as "L/h of diesel"."""
    kinds: dict[str, list[int]] = {}
    for i, unit in enumerate(fleet.units):
        if unit.has_fuel_curve:
            label = f"{unit.fuel_unit or 'units'}/h of {unit.fuel or 'fuel'}"
            kinds.setdefault(label, []).append(i)
    return kinds


def write_costs(book: Any, fleet: Fleet, outputs: Array) -> None:
    """Add both sheets. `outputs` are those of the first load, for the chart to start with."""
    fuel_curves = [_fuel_curve(unit) for unit in fleet.units]
    pieces = len(fleet.pieces) + sum(map(len, fuel_curves))
    check_size("excel", "pieces of cost and fuel curves", pieces, MAX_ROWS)
    headings = ["Unit", "Output", "Unused capacity", "Cost per hour", "Fuel per hour"]
    sheet = add_sheet(book, "Costs", [*headings, "Fuel", "Fuel's number", "In the chart"])
    curves = _Curves(book, fleet.rounding)
    for i, (name, curve) in enumerate(zip(fleet.unit_names, fleet.curves, strict=True)):
        row, output, top = i + 1, f"Costs!B{i + 2}", float(fleet.p_max[i])
        write_text(sheet, row, 0, name)
        source = f"Calculation!{xl_col_to_name(len(LEADING) + i)}2"
        sheet.write_formula(row, 1, f"=IF(Calculation!B2=0,{source},NA())", None, outputs[i])
        unused = f"=MAX({top:.15G}-MAX({output},0),0)"
        sheet.write_formula(row, 2, unused, None, max(top - max(outputs[i], 0), 0))
        costs = curves.add(name, "cost", curve, output)
        sheet.write_formula(row, 3, f"=MIN({costs})", None, "")
        if fuel_curves[i]:
            fuel = f"MIN({curves.add(name, 'fuel', fuel_curves[i], output)})"
            if OFF in curve:
                fuel = f"IF(MATCH(D{row + 1},{costs},0)={curve.index(OFF) + 1},0,{fuel})"
            sheet.write_formula(row, 4, f"={fuel}", None, "")
        write_text(
            sheet, row, 7, name[: _LONGEST_LABEL - 1] + "…" if name[_LONGEST_LABEL:] else name
        )
    for number, (label, units) in enumerate(fuel_kinds(fleet).items(), 1):
        for i in units:
            write_text(sheet, i + 1, 5, label)
            sheet.write_number(i + 1, 6, number)


class _Curves:
    """The sheet Curves, filled from the top."""

    def __init__(self, book: Any, rounding: float) -> None:
        results = ["Output P", "Distance to P", "Least distance", "Value at P"]
        self.sheet = add_sheet(book, "Curves", ["Unit", "Curve", *_PIECE, *results])
        self.rounding, self.next = rounding, 2

    def add(self, name: str, what: str, curve: Sequence[CostPiece], output: str) -> str:
        """Write a curve. Returns the range of its values, blank where a piece does not apply."""
        first, last = self.next, self.next + len(curve) - 1
        self.next = last + 1
        for n, piece in enumerate(curve, first):
            write_text(self.sheet, n - 1, 0, name)
            write_text(self.sheet, n - 1, 1, what if piece.running else "stopped")
            write_numbers(self.sheet, n - 1, 2, piece[:2])
            self.sheet.write_row(n - 1, 4, piece[2 : len(_PIECE)])
            value = (
                f"E{n}+N{n}*(F{n}+N{n}*(G{n}+N{n}*H{n}))"
                f"+ABS(I{n}*SIN(J{n}*(K{n}-N{n})))+L{n}*EXP(M{n}*N{n})"
            )
            formulas = (
                output,
                f"MAX(C{n}-N{n},N{n}-D{n},0)",
                f"MIN(O{first}:O{last})" if n == first else f"P{first}",
                f'IF(O{n}<=P{n}+{self.rounding:.15G},{value},"")',
            )
            for column, formula in enumerate(formulas, 2 + len(_PIECE)):
                self.sheet.write_formula(n - 1, column, f"={formula}", None, "")
        return f"Curves!Q{first}:Q{last}"


def _fuel_curve(unit: Unit) -> list[CostPiece]:
    """`Unit.fuel_use` as pieces; none if the cost is given in money."""
    if not (points := unit.heat_points):
        terms: Any = unit.heat
        return [CostPiece(unit.p_min, unit.p_max, *terms)] if terms else []
    pieces = []
    for (low, start), (high, end) in pairwise(points):
        slope = (end - start) / (high - low)
        pieces.append(CostPiece(low, high, start - slope * low, slope))
    return pieces or [CostPiece(unit.p_min, unit.p_max, points[0][1])]
