"""A fleet from a table: a row per unit, per fuel band or per measured point."""

import re
import tomllib
from collections.abc import Collection
from typing import Any
from unicodedata import normalize

from symdispatch.base.errors import FleetError
from symdispatch.base.feedback import note
from symdispatch.base.words import argument
from symdispatch.fleet import values
from symdispatch.fleet.fleet import MAX_UNITS
from symdispatch.fleet.unit import COST_KEYS
from symdispatch.readers.fleets.plain import conversions, cost_order, fuel_rates, guesses
from symdispatch.readers.fleets.plain.columns import (
    GREEK,
    LATIN,
    TEXT_KEYS,
    FleetColumn,
    find_any_header,
    find_header,
)
from symdispatch.readers.fleets.plain.dimensions import RAMP_KEYS, SHARE_KEYS
from symdispatch.readers.fleets.plain.headings import ColumnChoices, assign_columns
from symdispatch.readers.fleets.plain.remarks import refuse_errors, without_remarks
from symdispatch.readers.fleets.plain.unit_rows import Record, units_of
from symdispatch.readers.tables import cells
from symdispatch.readers.tables.measures import MILLI, power_in_title
from symdispatch.readers.tables.table import CellTable, Row, TableKind

MAX_ROWS = 10 * MAX_UNITS
_LIST_KEYS = (*COST_KEYS, "valve", "zones", "emission", "emission_exp")
_POWER_OF_TEN = re.compile(r"\b10 ?(?:\^ ?\(?[-−]|⁻)\w+|[x×*] ?10[-−^]\d\b|\b1[eE]-\d+")
_TERM = re.compile(r"([+-](?:[\d.,]+(?:e[-+]?\d+)?))(?:[*·]?(p)(?:\^?([23]))?)?", re.ASCII)


KIND = TableKind(
    "fleet: a table needs headings such as name, p_min, p_max, c0, c1, c2",
    find_any_header,
    likely=lambda table: find_header([table.header]) is not None,
    may_be_turned=True,
)


def fleet_document(
    table: CellTable,
    power_unit: str | None,
    order: str | None,
    curve: str | None,
    choices: ColumnChoices,
    without: Collection[str] = (),
) -> dict[str, Any]:
    """Read a table whose columns are unit keys.

    Parameters
    ----------
    table
        With its header taken.
    power_unit, order, curve
        As `power_unit`, `cost_order` and `curve` of `read_fleet`.
    choices
        What the user says of its columns.
    without
        The units that are going to be left out, whose points need not give a curve.

    Returns
    -------
    dict
        A document for `fleet_from_dict`, but that each unit has the `row` it starts on.

    Raises
    ------
    InputError
        If a heading or a cell cannot be read, or two of them disagree.
    """
    if scaled := _POWER_OF_TEN.search(table.titles):
        raise FleetError(
            f"{table.label}: its title has the multiplier {scaled[0]!r}; multiply it into the "
            "numbers, and take it out of the title"
        )
    if any(map(MILLI.search, table.header)):
        table.note("mW is read as megawatts")
    rows = table.records(MAX_ROWS)
    while rows and not any(table.header) and _is_caption(rows[0][1]):
        refuse_errors(table, rows[:1], range(len(table.header)))
        table.note_skipped([f"row {rows.pop(0)[0]}"], 1)
    figured = [row for _, row in rows if any(map(cells.is_number, row))]
    columns = assign_columns(table, figured or [row for _, row in rows], choices)
    rows = without_remarks(table, rows, columns)
    columns = {i: _percentages(table, i, column, rows) for i, column in columns.items()}
    numeric = [i for i, c in columns.items() if c.key not in TEXT_KEYS]
    plain = [i for i in numeric if columns[i].key not in _LIST_KEYS[1:] or columns[i].key == "heat"]
    table.settle_decimal(row[i] for _, row in rows for i in plain)
    parsed = [{i: _value(table, n, i, c, row[i]) for i, c in columns.items()} for n, row in rows]
    try:
        columns = _without_letters(table.label, columns, parsed, order)
        columns = fuel_rates.without_efficiencies(columns, parsed)
        meanings = list(columns.values())
        stated = conversions.stated_power_unit(meanings)
        titled = power_in_title(table.titles)
        if titled and not (stated or power_unit or titled[1]):
            stated = titled[0]
            table.note(f"power is taken to be in {stated}, as its title says")
        headings = [table.header[i] for i in columns]
        unit = stated or power_unit or "MW"
        factors = conversions.factors(meanings, headings, unit, table.label)
        records = [
            _record(number, meanings, factors, list(row.values()))
            for (number, _), row in zip(rows, parsed, strict=True)
        ]
        fuel_rates.scale_bare_heat_rates(table.label, meanings, records, unit)
        _note_unlikely(table.label, meanings, records)
        figures = "".join(row[i] for _, row in rows for i in numeric)
        units = units_of(records, {c.key for c in meanings}, curve, table.label, without)
        if fuel := conversions.fuel_measure(meanings):
            for burner in (unit for unit in units if unit.keys() & {"heat", "heat_points"}):
                burner.setdefault("fuel_unit", conversions.fuel_symbol(fuel))
        currency = conversions.stated_currency(meanings, figures)
    except FleetError as error:
        raise FleetError(f"{table.label}: {error}") from None
    document = {"power_unit": stated, "currency": currency, "units": units}
    return {key: value for key, value in document.items() if value is not None}


def _is_caption(row: Row) -> bool:
    """Whether a row over a table without headings is a title, or numbers its columns."""
    filled = list(filter(None, row))
    counting = len(filled) > 2 and cells.is_counting(filled)
    return counting or sum(map(cells.is_number, filled)) < 2


def _percentages(
    table: CellTable, position: int, column: FleetColumn, rows: list[tuple[int, Row]]
) -> FleetColumn:
    """The column, in per cent if its cells say so. A workbook holds 25% as 0.25: that is undone."""
    filled = [row for _, row in rows if row[position]]
    if filled and column.key not in TEXT_KEYS and all(r[position].endswith("%") for r in filled):
        return column._replace(measure=column.measure._replace(percent=True))
    if not column.measure.percent:
        return column
    # A ramp may well be under 1% a minute, but no limit, output or efficiency is that low.
    decisive = column.key not in RAMP_KEYS
    texts = [row[position] for row in filled]
    stored = guesses.figures([t for t in texts if decisive or isinstance(t, cells.Stored)])
    if len(stored) == len(filled) and 0 < max(stored, default=0) <= 1:
        table.note(f"{table.headings([position])} holds fractions, so 0.25 is read as 25%")
        for row, fraction in zip(filled, stored, strict=True):
            row[position] = cells.Stored(_times(fraction, 100))
    return column


def _value(table: CellTable, row: int, position: int, column: FleetColumn, cell: str) -> Any:
    if column.key in TEXT_KEYS:
        return str(cell) if cell and (column.key in TEXT_KEYS[:2] or cell != "nan") else None
    if cells.is_missing(cell):
        return None
    decimal = table.decimal or "."
    text = cell.removesuffix("%") if column.measure.percent else cell
    value: Any = cells.number(text, decimal)
    if column.key in _LIST_KEYS and (value is None or column.key not in ("cost", "heat")):
        is_curve = column.key in ("cost", "heat", "emission") and "p" in cell.lower()
        value = _polynomial(cell, decimal) if is_curve else _list(cell, decimal)
    if value is None:
        raise table.not_a_number(row, position, cell)
    if isinstance(value, float) and abs(value) > values.MAX_MAGNITUDE:
        raise FleetError(f"{table.label}, row {row}: {cell} is beyond ±{values.MAX_MAGNITUDE:g}")
    return value


def _list(cell: str, decimal: str) -> list[Any] | None:
    """A list written as in TOML or Python, or as numbers parted in any usual way: 20-30; 50-60."""
    if "{" in cell:
        try:
            inline = re.sub(r"""(["']\w+["'])\s*:""", r"\1 =", cell)
            return list(tomllib.loads(f"list = [{inline.strip('[] ')}]")["list"])
        except (ValueError, RecursionError):
            return None
    commas = r",\s|,(?=[\[(])" if decimal == "," and not re.search(r"\d\.\d", cell) else ","
    parts = re.split(rf"{commas}|(?<=\d)\s*[-–](?=\d)(?<!\s-)|\s[-–]\s|to|and|[\s;:|()\[\]]", cell)
    found = [cells.number(part.replace(",", "."), ".") for part in parts if part]
    return None if None in found else found


def _polynomial(cell: str, decimal: str) -> list[float] | None:
    """The terms of a curve that is written out, as in 225 + 8.4P + 0.0025P²."""
    text = "".join(normalize("NFKC", cell).lower().replace("**", "^").replace("−", "-").split())
    text = text if text.startswith(("+", "-")) else f"+{text}"
    found = _TERM.findall(text)
    terms = {int(power or bool(p)): cells.number(size, decimal) for size, p, power in found}
    if _TERM.sub("", text) or len(terms) < len(found) or None in terms.values():
        return None
    return [terms.get(power) or 0.0 for power in range(max(terms) + 1)]


def _without_letters(
    label: str, columns: dict[int, FleetColumn], rows: list[dict[int, Any]], order: str | None
) -> dict[int, FleetColumn]:
    """Give columns such as a, b and c the keys that they stand for."""
    at = {column.key: i for i, column in columns.items()}
    if {"c1", "c2", "c3"} <= at.keys() and "c0" not in at:
        raise FleetError("with c1, c2, c3 and no c0 the powers are unclear; c0 is the constant")
    renamed: dict[str, str] = {}
    if "d" in at:
        if "e" not in at or "f" in at:
            raise FleetError("d is read only with e, as the valve term |d·sin(e·(p_min − P))|")
        renamed = {"d": "e", "e": "f"}
        note(f"{label}: d and e are read as the valve term |d·sin(e·(p_min − P))|")
    sets = [letters for letters in (LATIN, GREEK) if at.keys() & set(letters)]
    if order and not sets:
        raise FleetError(
            f"{argument('cost_order')} applies to columns headed a, b and c, and there are none"
        )
    if sets:
        letters = sets[0]
        if len(sets) > 1 or not at.keys() >= set(letters) or at.keys() & {"c0", "c1", "c2", "h1"}:
            raise FleetError(
                "give costs as all of a, b and c, or as c0, c1 and c2 for c0 + c1·P + c2·P², and "
                f"emissions as e0, e1 and e2; {argument('columns')} gives a column its key"
            )
        measures = {letter: columns[at[letter]].measure for letter in letters}
        heat = any(m.fuel for m in measures.values()) or (
            "fuel_price" in at and not any(m.money for m in measures.values())
        )
        reason = "as asked"
        if not order:
            keys = (*letters, "p_max")
            units = [[row.get(at.get(key, -1)) or 0.0 for key in keys] for row in rows]
            order, reason = cost_order.cost_order(letters, measures, units)
        formula = cost_order.ORDERS[order].format(*letters)
        what = "heat, which the fuel price multiplies," if heat else "cost"
        note(f"{label}: {what} is read as {formula}, {reason}")
        powers = (0, 1, 2) if order == "constant-first" else (2, 1, 0)
        renamed |= {k: f"{'h' if heat else 'c'}{p}" for k, p in zip(letters, powers, strict=True)}
        square = at[letters[powers.index(2)]]
        if (unit := columns[square].measure).degree == 1:  # papers often give it the unit of b
            form = f"{unit.form.partition('/')[0]}/power2"
            columns = columns | {square: columns[square]._replace(measure=unit._replace(form=form))}
    return {i: c._replace(key=renamed.get(c.key, c.key)) for i, c in columns.items()}


def _record(row: int, columns: list[FleetColumn], factors: list[float], found: list[Any]) -> Record:
    """One row's values by key, converted. Points given as per cent of p_max go under "levels"."""
    record: Record = {"row": row}
    given = [entry for entry in zip(columns, factors, found, strict=True) if entry[2] is not None]
    for column, factor, value in sorted(given, key=lambda entry: entry[0].key != "p_max"):
        if column.measure.percent or column.share or column.level is not None:
            if "p_max" not in record:
                raise FleetError(f"row {row}: a share or per cent needs the unit's p_max")
            factor *= record["p_max"] / 100 if column.measure.percent else 1
            factor *= record["p_max"] if column.share else 1
        if factor != 1 and isinstance(value, list):
            if column.key != "zones":
                raise FleetError(f"row {row}: a list under {column.key} cannot be converted")
            value = [_times(values.number(item, "zones"), factor) for item in value]
        elif factor != 1:
            value = _times(value, factor)
        if column.level is None:
            record[column.key] = value
        else:
            point = {"output": _times(record["p_max"], column.level), column.key: value}
            record.setdefault("levels", []).append(point)
    return record


def _note_unlikely(label: str, columns: list[FleetColumn], records: list[Record]) -> None:
    units = [[r.get(k, 0.0) for k in ("c0", "c1", "c2", "p_max")] for r in records]
    if cost_order.plausible_orders(units) == ["quadratic-first"]:
        note(f"{label}: c0 is the constant and c2 multiplies P², but they look swapped")
    # A workbook holds a cell that shows 30% as 0.3.
    sizes = [record.get("p_max", 0) for record in records]
    for key in (key for key in SHARE_KEYS if FleetColumn(key) in columns):
        figures = [record[key] for record in records if key in record]
        if cost_order.looks_like_shares(figures, sizes) and any(0 < f < 1 for f in figures):
            note(
                f"{label}: {key} is read as power; for shares of p_max, give "
                + argument("columns", {"HEADING": f"{key} (share)"})
            )


def _times(value: float, factor: float) -> float:
    """The product without the last digit's noise, so that 0.3 MW is 300 kW exactly."""
    return float(f"{value * factor:.15g}")
